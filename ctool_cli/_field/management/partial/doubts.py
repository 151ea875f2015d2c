"""Warns where rows of the management could well mean something else, and says how `changes` says either meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...._errors import counted, quoted
from ...crop_cells import PLANT_TOP
from ...rows import CellReader, ManagementRow
from .kinds import Kinds
from .slots import Laid, comes_round, has_calendar_year


@dataclass
class Doubts:
    """Has a method for each doubtful reading. Each kind of warning is given once for each scenario."""

    reader: CellReader
    kinds: Kinds
    scenario: str = ""  # The one whose rows are being laid.
    is_usual: bool = False  # Whether that is the first, which the table changes cannot change.
    rivals: set[int] = field(default_factory=set)  # The lines of the changes of equal rank that are being laid.

    def _warn(self, row: ManagementRow, kind: str, message: str) -> None:
        self.reader.doubt(row, "", (self.scenario, kind), message)

    def of_coming_round(self, row: ManagementRow, row_year: int, laid: Laid, period: range) -> None:
        """Warns if a row with a calendar year acts again within the run, since the rotation repeats its year.

        `laid` has the years that the row is laid over, for the `period`: the run and the year after it.
        """
        if not has_calendar_year(row):
            return
        run = zip(period[:-1], laid.slots, strict=False)
        if not any(comes_round(row, row_year, year, slot) for year, slot in run):
            return
        length = next(len(years) for years, _ in reversed(laid.first_rounds) if row_year in years)
        how_often = "every year" if length == 1 else f"every {length} years"
        self._warn(
            row,
            "comes round",
            f"{row_year} lies within the rotation, so {quoted(self.scenario)} is read as doing this {how_often} from "
            f"then on. To say that, give it a row in the table changes with first_year {row_year} and every_years "
            f"{length}. For once only, give first_year and last_year {row_year}.",
        )

    def of_other_length(self, row: ManagementRow, span: range, usual_length: int) -> None:
        """Warns that the rows for the years `span` are repeated, though the rotation below has another length."""
        length = len(span)
        reading = "in every year" if length == 1 else f"as a rotation of {length} years, again and again,"
        usual_years = counted(usual_length, "year")
        if self.is_usual:
            message = (
                f"this field's own crops are read {reading} from {span[0]} on, where the rotation for all fields has "
                f"{usual_years}. If that is not meant, give the field every year of its rotation."
            )
        else:
            message = (
                f"the crops of {quoted(self.scenario)} are read {reading} from {span[0]} on, where the usual rotation "
                f"has {usual_years}. To say that, give each a row in the table changes with its first_year and "
                f"every_years {length}. To keep the usual rotation beside them, give every_years {usual_length}; to "
                f"go back to it afterwards, give last_year {span[-1]}."
            )
        self._warn(row, "other length", message)

    def of_replaced_amendment(self, change: ManagementRow, replaced: ManagementRow) -> None:
        """Warns that a change's amendment takes the place of another row's, and is not added to it."""
        if self.is_usual:
            remedy = "To have both, give each a row with its year, beside that year's crop."
        else:
            remedy = (
                "To say that, give it a row in the table changes, with the other under remove_amendment. To add it to "
                "the other, leave remove_amendment empty."
            )
        cause = f"this amendment is read as taking the place of the one in {self.reader.where(replaced)}."
        self._warn(change, "replaced amendment", f"{cause} {remedy}")

    def of_cover_set_twice(self, change: ManagementRow, rival: ManagementRow) -> None:
        """Warns that a change's cover crop replaces that of an earlier change of equal rank."""
        other = self.reader.where(rival)
        self._warn(change, "set twice", f"a cover crop is also given in {other}. The later row is used; keep one.")

    def of_cells_set_twice(self, change: ManagementRow, row: ManagementRow, new_cells: Mapping[str, str]) -> None:
        """Warns if a change's `new_cells` for a row differ from what a change of equal rank has given that row."""
        for column, line in row.borrowed:
            is_set_again = line in self.rivals and column in new_cells
            if is_set_again and new_cells[column] != dict(row.texts).get(column):
                other = self.reader.where(row, column)
                self._warn(change, "set twice", f"{column} is also given in {other}. The later row is used; keep one.")

    def _of_dropped(self, row: ManagementRow, what: str) -> None:
        """Warns that a whole row takes away the year's usual amendment or cover crop, whichever `what` names."""
        self._warn(
            row,
            f"dropped {what}",
            f"this row is read as the whole year, so it takes away the usual {what}. A row with this crop in the "
            "table changes keeps it; with remove_amendment 'all' or cover_crop 'no', that takes it away.",
        )

    def of_replaced_year(self, new: Sequence[ManagementRow], old: Sequence[ManagementRow]) -> None:
        """Warns if the `new` rows of a year, which replace the `old` ones wholly, may be meant to keep some of them."""
        kinds = self.kinds
        with_plant_carbon = [row for row in new if PLANT_TOP in kinds.of(row).cells]
        if with_plant_carbon:
            self._warn(
                with_plant_carbon[0],
                "plant carbon",
                "this plant carbon is read as all that there is, in place of the usual crop's. To say that, give it a "
                f"row in the table changes under {PLANT_TOP}. To add it to the crop's, give extra_plant_c_t_ha there.",
            )
        if not any(kinds.of(row).has_main_crop for row in new):
            self._warn(
                new[0],
                "cover crop alone",
                "this cover crop has a yield, so it is read as taking the place of the year's crop. To say that, give "
                "it a row in the table changes with the crop fallow. To keep the crop, give cover_crop alone there.",
            )
        if any(map(kinds.has_amendment, old)) and not any(map(kinds.speaks_of_amendments, new)):
            self._of_dropped(new[0], "amendment")
        if any(map(kinds.has_cover, old)) and not any(map(kinds.speaks_of_cover, new)):
            self._of_dropped(new[0], "cover crop")

    def of_year_without_crop(self, row: ManagementRow) -> None:
        """Warns that a row's year, in which no row names a crop, is read as a bare year of the rotation."""
        self._warn(
            row,
            "no crop",
            f"{row.year} has no crop, so it is read as lying bare, and as a year of the rotation. If that is meant, "
            "write 'fallow' as its crop. Else give the year its crop.",
        )
