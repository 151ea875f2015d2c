"""Lays rows without a yield over the rows of one year: their filled cells replace those that are there."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ...names import says_none
from ...rows import ManagementRow
from ...yield_columns import AREAS, YIELDS
from .doubts import Doubts
from .kinds import OF_THE_COVER, OF_THE_CROP, OF_THE_MANURE, Kinds, is_zero


def _with(row: ManagementRow, cells: Mapping[str, str], line: int) -> ManagementRow:
    """The row with cells from another line, so that a fault in them is named there."""
    borrowed = dict(row.borrowed) | dict.fromkeys(cells, line)
    return row._replace(texts=tuple((dict(row.texts) | dict(cells)).items()), borrowed=tuple(borrowed.items()))


def _new_row(change: ManagementRow, cells: Mapping[str, str]) -> ManagementRow:
    """Some cells of a change as a row of their own, for the same area."""
    areas = {column: text for column, text in change.texts if column in AREAS}
    return ManagementRow(change.line, change.year, tuple({**cells, **areas}.items()))


@dataclass
class Overlay:
    """The rows of one year, while changes of equal rank are laid over them. What those add is kept apart until the end.

    With `spares`, the year is a field's own and the changes are for all fields. They then fill only what is empty.
    """

    rows: list[ManagementRow]
    spares: bool
    kinds: Kinds
    doubts: Doubts
    dated_additions: Collection[int]  # The lines of the scenario's own amendments for this year alone.
    added: list[ManagementRow] = field(default_factory=list)

    def _has_any(self, columns: Collection[str]) -> bool:
        return any(column in columns for row in self.rows for column, _ in row.texts)

    def _set_beside(self, column: str, cells: Mapping[str, str], change: ManagementRow) -> None:
        """Give the cells to each row that fills the column."""
        of_the_old_kind = ["amendment_h"] if "amendment" in cells else []
        for position, row in enumerate(self.rows):
            if column in dict(row.texts):
                self.rows[position] = _with(row.without(of_the_old_kind), cells, change.line)

    def _set_crop_cells(self, change: ManagementRow) -> None:
        kind = self.kinds.of(change)
        given = {column: text for column, text in kind.cells.items() if column in OF_THE_CROP}
        if kind.is_cover or not given:
            return
        for position, row in enumerate(self.rows):
            old = self.kinds.of(row)
            if not old.has_main_crop or kind.crop not in ("", old.crop):
                continue
            cells = dict(given)
            if not self.kinds.has_straw(row) and "straw_dm_t_ha" not in cells:
                cells.pop("straw", None)
            if self.spares:
                cells = {column: text for column, text in cells.items() if column not in {*old.cells, *YIELDS}}
            self.doubts.of_cells_set_twice(change, row, cells)
            sets_yield = not cells.keys().isdisjoint(YIELDS)
            self.rows[position] = _with(row.without(YIELDS if sets_yield else ()), cells, change.line)

    def _add(self, change: ManagementRow, cells: Mapping[str, str]) -> None:
        self.added.append(_new_row(change, cells))

    def _set_cover(self, change: ManagementRow) -> None:
        kind = self.kinds.of(change)
        columns = OF_THE_COVER | ({"crop", "straw"} if kind.is_cover else set())
        given = {column: text for column, text in kind.cells.items() if column in columns}
        speaking = list(filter(self.kinds.speaks_of_cover, self.rows))
        from_rivals = [row for row in speaking if row.line in self.doubts.rivals]
        if not given or (self.spares and speaking != from_rivals):
            return
        if "cover_crop" not in given and not kind.is_cover and self._has_any({"cover_crop"}):
            self._set_beside("cover_crop", given, change)
            return
        for rival in from_rivals:
            self.doubts.of_cover_set_twice(change, rival)
        of_a_cover_row = OF_THE_COVER | OF_THE_CROP | {"crop"}
        self.rows = [row.without(of_a_cover_row if self.kinds.of(row).is_cover else OF_THE_COVER) for row in self.rows]
        self.rows.append(_new_row(change, given))

    def _clear_amendments(self, change: ManagementRow, columns: Collection[str], is_removal: bool) -> None:
        if is_removal:
            self.rows = [row.without(columns) for row in self.rows]
            self.added = [row.without(columns) for row in self.added]
            return
        amounts = self.kinds.amount_columns.intersection(columns)
        for position, row in enumerate(self.rows):
            if row.line not in self.dated_additions:
                if any(column in amounts and not is_zero(text) for column, text in row.texts):
                    self.doubts.of_replaced_amendment(change, row)
                self.rows[position] = row.without(columns)

    def _set_manure(self, change: ManagementRow, given: dict[str, str]) -> None:
        """The cells of the amendment that the column `amendment` names."""
        amounts = [text for column, text in given.items() if column in self.kinds.amount_columns]
        is_none = "amendment" in given and says_none(given["amendment"])
        is_whole_dose = "manure_c_t_ha" in given or ("manure_fresh_t_ha" in given and len(given) > 1)
        if is_none and not amounts:
            self._clear_amendments(change, OF_THE_MANURE | self.kinds.own_amendment_columns, is_removal=True)
        elif amounts and all(map(is_zero, amounts)):
            self._clear_amendments(change, OF_THE_MANURE, is_removal=True)
        elif not is_whole_dose and self._has_any({"manure_fresh_t_ha"}):  # Another kind or amount of the same.
            self._set_beside("manure_fresh_t_ha", given, change)
        elif not amounts and self._has_any({"manure_c_t_ha"}):
            self._set_beside("manure_c_t_ha", given, change)
        else:
            self._clear_amendments(change, OF_THE_MANURE, is_removal=False)
            self._add(change, given | self._label_of(change))

    def _label_of(self, change: ManagementRow) -> dict[str, str]:
        return {column: text for column, text in change.texts if column in ("d13C", "amendment_d13C")}

    def _set_amendments(self, change: ManagementRow) -> None:
        if self.spares and any(map(self.kinds.speaks_of_amendments, self.rows)):
            return
        if given := {column: text for column, text in change.texts if column in OF_THE_MANURE}:
            self._set_manure(change, given)
        for column, text in change.texts:
            if column in self.kinds.amount_columns and column not in OF_THE_MANURE:
                self._clear_amendments(change, {column}, is_removal=is_zero(text))
                if not is_zero(text):
                    self._add(change, {column: text} | self._label_of(change))

    def _brings_something(self, row: ManagementRow) -> bool:
        return bool(self.kinds.of(row).is_whole or self.kinds.has_cover(row) or self.kinds.has_amendment(row))

    def _refuse_for_one_share(self, change: ManagementRow) -> None:
        """A change's cover crop and amendments go to the whole field, so it cannot name one of several crop shares."""
        named = self.kinds.of(change)
        with_shares = {kind.crop for kind in map(self.kinds.of, self.rows) if kind.has_main_crop and kind.has_area}
        names_one_of_several = named.names_main_crop and named.crop in with_shares and len(with_shares) > 1
        is_for_the_whole_field = self.kinds.speaks_of_cover(change) or self.kinds.speaks_of_amendments(change)
        if names_one_of_several and is_for_the_whole_field:
            self.doubts.reader.refuse(
                change,
                "crop",
                f"{named.crop} has only a share of the field. Give this in the table changes, with {named.crop} under "
                "only_with_crop, or on the row that has the crop's yield.",
            )

    def laid(self, changes: Sequence[ManagementRow]) -> tuple[ManagementRow, ...]:
        self.doubts.rivals = {change.line for change in changes}
        for change in changes:
            self._refuse_for_one_share(change)
            self._set_crop_cells(change)
            self._set_cover(change)
            self._set_amendments(change)
        return tuple(filter(self._brings_something, (*self.rows, *self.added)))
