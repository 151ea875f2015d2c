"""Warns where rows of the management could well mean something else, and says how `changes` says either meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...._errors import counted, quoted
from ...rows import CellReader, ManagementRow
from ...yield_columns import DIRECT
from .kinds import Kinds


@dataclass
class Doubts:
    """Each kind of doubt is raised once for each scenario."""

    reader: CellReader
    kinds: Kinds
    scenario: str = ""  # The one whose rows are being laid.
    is_usual: bool = False  # Whether that is the first, which the table changes cannot change.
    rivals: set[int] = field(default_factory=set)  # The lines of the changes of equal rank that are being laid.

    def _warn(self, row: ManagementRow, kind: str, message: str) -> None:
        self.reader.doubt(row, "", (self.scenario, kind), message)

    def of_coming_round(self, row: ManagementRow, year: int, length: int) -> None:
        """`year` is the row's, and `length` that of the rotation within which it lies."""
        how_often = "every year" if length == 1 else f"every {length} years"
        self._warn(
            row,
            "comes round",
            f"{year} lies within the rotation, so {quoted(self.scenario)} is read as doing this {how_often} from then "
            f"on. To say that, give it a row in the table changes with first_year {year} and every_years {length}. "
            f"For once only, give first_year and last_year {year}.",
        )

    def of_other_length(self, row: ManagementRow, span: range, usual_length: int) -> None:
        length = len(span)
        reading = "in every year" if length == 1 else f"as a rotation of {length} years, again and again,"
        if self.is_usual:
            self._warn(
                row,
                "other length",
                f"this field's own crops are read {reading} from {span[0]} on, where the rotation for all fields has "
                f"{counted(usual_length, 'year')}. If that is not meant, give the field every year of its rotation.",
            )
            return
        self._warn(
            row,
            "other length",
            f"the crops of {quoted(self.scenario)} are read {reading} from {span[0]} on, where the usual rotation has "
            f"{counted(usual_length, 'year')}. To say that, give each a row in the table changes with its first_year "
            f"and every_years {length}. To keep the usual rotation beside them, give every_years {usual_length}; to "
            f"go back to it afterwards, give last_year {span[-1]}.",
        )

    def of_replaced_amendment(self, change: ManagementRow, replaced: ManagementRow) -> None:
        remedy = (
            "To say that, give it a row in the table changes, with the other under remove_amendment. To add it to "
            "the other, leave remove_amendment empty."
        )
        if self.is_usual:
            remedy = "To have both, give each a row with its year, beside that year's crop."
        other = self.reader.where(replaced)
        self._warn(
            change, "replaced amendment", f"this amendment is read as taking the place of the one in {other}. {remedy}"
        )

    def of_cover_set_twice(self, change: ManagementRow, rival: ManagementRow) -> None:
        other = self.reader.where(rival)
        self._warn(change, "set twice", f"a cover crop is also given in {other}. The later row is used; keep one.")

    def of_cells_set_twice(self, change: ManagementRow, row: ManagementRow, cells: Mapping[str, str]) -> None:
        for column, line in row.borrowed:
            if line in self.rivals and cells.get(column, dict(row.texts).get(column)) != dict(row.texts).get(column):
                other = self.reader.where(row, column)
                self._warn(change, "set twice", f"{column} is also given in {other}. The later row is used; keep one.")

    def of_replaced_year(self, new: Sequence[ManagementRow], old: Sequence[ManagementRow]) -> None:
        """`new` are whole rows that give only a part of their scenario, and `old` are those that they replace."""
        kinds = self.kinds
        if given := next((row for row in new if DIRECT[0] in kinds.of(row).cells), None):
            self._warn(
                given,
                "plant carbon",
                "this plant carbon is read as all that there is, in place of the usual crop's. To say that, give it a "
                f"row in the table changes under {DIRECT[0]}. To add it to the crop's, give extra_plant_c_t_ha there.",
            )
        if not any(kinds.of(row).has_main_crop for row in new):
            self._warn(
                new[0],
                "cover crop alone",
                "this cover crop has a yield, so it is read as taking the place of the year's crop. To say that, give "
                "it a row in the table changes with the crop fallow. To keep the crop, give cover_crop alone there.",
            )
        dropped = {
            "amendment": any(map(kinds.has_amendment, old)) and not any(map(kinds.speaks_of_amendments, new)),
            "cover crop": any(map(kinds.has_cover, old)) and not any(map(kinds.speaks_of_cover, new)),
        }
        for what in (what for what, is_dropped in dropped.items() if is_dropped):
            self._warn(
                new[0],
                f"dropped {what}",
                f"this row is read as the whole year, so it takes away the usual {what}. A row with this crop in the "
                "table changes keeps it; with remove_amendment 'all' or cover_crop 'no', that takes it away.",
            )

    def of_year_without_crop(self, row: ManagementRow) -> None:
        self._warn(
            row,
            "no crop",
            f"{row.year} has no crop, so it is read as lying bare, and as a year of the rotation. If that is meant, "
            "write 'fallow' as its crop. Else give the year its crop.",
        )
