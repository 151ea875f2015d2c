"""Lays rows without a yield over the rows of one year: their filled cells replace those that are there."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ...names import says_none
from ...rows import ManagementRow
from ...yield_columns import AREAS, YIELDS
from .doubts import Doubts
from .kinds import COVER_COLUMNS, CROP_COLUMNS, MANURE_COLUMNS, Kinds, is_zero

_COLUMNS_OF_A_COVER_ROW = COVER_COLUMNS | CROP_COLUMNS | {"crop"}  # For a cover crop that stands under `crop`.
_LABELS_OF_A_DOSE = ("d13C", "amendment_d13C")


def _cells_among(row: ManagementRow, columns: Collection[str]) -> dict[str, str]:
    """The row's filled cells in these columns."""
    return {column: text for column, text in row.texts if column in columns}


def _with_cells(row: ManagementRow, cells: Mapping[str, str], line: int) -> ManagementRow:
    """The row with cells that come from another `line`, which is remembered so that their faults are named there."""
    texts = {**dict(row.texts), **cells}
    borrowed = dict(row.borrowed) | dict.fromkeys(cells, line)
    return row._replace(texts=tuple(texts.items()), borrowed=tuple(borrowed.items()))


def _new_row(change: ManagementRow, cells: Mapping[str, str]) -> ManagementRow:
    """Some cells of a change as a row of their own, for the same area."""
    texts = {**cells, **_cells_among(change, AREAS)}
    return ManagementRow(change.line, change.year, tuple(texts.items()))


@dataclass
class Overlay:
    """The rows of one year, while changes of equal rank are laid over them. It serves for one call of `laid`."""

    rows: list[ManagementRow]
    only_fills_gaps: bool  # Whether what the rows say must stay, as a field's own do under changes for all fields.
    kinds: Kinds
    doubts: Doubts
    dated_additions: Collection[int]  # The lines of the layer's amendments for single years, which are not replaced.
    added: list[ManagementRow] = field(default_factory=list)  # The changes' amendments, kept apart so that they add up.

    def _is_filled(self, column: str) -> bool:
        """Whether any of the year's rows fills this column."""
        return any(column == filled for row in self.rows for filled, _ in row.texts)

    def _set_beside(self, column: str, cells: Mapping[str, str], change: ManagementRow) -> None:
        """Gives a change's `cells` to each row that fills the column. A new kind of amendment drops the old one's h."""
        outdated = ["amendment_h"] if "amendment" in cells else []
        for position, row in enumerate(self.rows):
            if column in dict(row.texts):
                self.rows[position] = _with_cells(row.without(outdated), cells, change.line)

    def _crop_cells_for(self, row: ManagementRow, offered: Mapping[str, str]) -> dict[str, str]:
        """Those of a change's cells that a main crop's row takes. A crop without straw ignores the cell `straw`."""
        cells = dict(offered)
        if not self.kinds.has_straw(row) and "straw_dm_t_ha" not in cells:
            cells.pop("straw", None)
        if self.only_fills_gaps:
            settled = {*self.kinds.of(row).cells, *YIELDS}
            return {column: text for column, text in cells.items() if column not in settled}
        return cells

    def _set_crop_cells(self, change: ManagementRow) -> None:
        """Gives a change's yield, straw and the like to the main crop that it names, or to each if it names none."""
        change_kind = self.kinds.of(change)
        offered = _cells_among(change, CROP_COLUMNS)
        if change_kind.is_cover or not offered:
            return
        for position, row in enumerate(self.rows):
            row_kind = self.kinds.of(row)
            if not row_kind.has_main_crop or change_kind.crop not in ("", row_kind.crop):
                continue
            cells = self._crop_cells_for(row, offered)
            self.doubts.of_cells_set_twice(change, row, cells)
            sets_yield = not cells.keys().isdisjoint(YIELDS)
            outdated = YIELDS if sets_yield else ()  # The old yield may stand in another column than the new.
            self.rows[position] = _with_cells(row.without(outdated), cells, change.line)

    def _without_cover(self, row: ManagementRow) -> ManagementRow:
        return row.without(_COLUMNS_OF_A_COVER_ROW if self.kinds.of(row).is_cover else COVER_COLUMNS)

    def _set_cover(self, change: ManagementRow) -> None:
        """Puts a change's cover crop in place of the year's. Shoots alone go to the cover crop that is there."""
        is_cover_row = self.kinds.of(change).is_cover
        cells = _cells_among(change, COVER_COLUMNS | {"crop", "straw"} if is_cover_row else COVER_COLUMNS)
        if not cells:
            return
        with_cover = [row for row in self.rows if self.kinds.speaks_of_cover(row)]
        from_rivals = [row for row in with_cover if row.line in self.doubts.rivals]
        year_has_its_own = len(with_cover) > len(from_rivals)
        if self.only_fills_gaps and year_has_its_own:
            return
        names_cover = is_cover_row or "cover_crop" in cells
        if not names_cover and self._is_filled("cover_crop"):
            self._set_beside("cover_crop", cells, change)
            return
        for rival in from_rivals:
            self.doubts.of_cover_set_twice(change, rival)
        self.rows = [self._without_cover(row) for row in self.rows]
        self.rows.append(_new_row(change, cells))

    def _remove_amendments(self, columns: Collection[str]) -> None:
        """Empties these columns in all rows, also in those that other changes have added."""
        self.rows = [row.without(columns) for row in self.rows]
        self.added = [row.without(columns) for row in self.added]

    def _replace_amendments(self, columns: Collection[str], cells: Mapping[str, str], change: ManagementRow) -> None:
        """Adds a change's amendment, which has these `cells`, in place of what the year has in the `columns`."""
        amount_columns = self.kinds.amount_columns.intersection(columns)
        for position, row in enumerate(self.rows):
            if row.line in self.dated_additions:
                continue
            if any(column in amount_columns and not is_zero(text) for column, text in row.texts):
                self.doubts.of_replaced_amendment(change, row)
            self.rows[position] = row.without(columns)
        self.added.append(_new_row(change, {**cells, **_cells_among(change, _LABELS_OF_A_DOSE)}))

    def _set_manure(self, change: ManagementRow, cells: Mapping[str, str]) -> None:
        """Applies a change's `cells` among the `MANURE_COLUMNS`: they remove, adjust or replace the year's manure."""
        amounts = [text for column, text in cells.items() if column in self.kinds.amount_columns]
        says_no_amendment = "amendment" in cells and says_none(cells["amendment"])
        is_whole_dose = "manure_c_t_ha" in cells or ("manure_fresh_t_ha" in cells and len(cells) > 1)
        if says_no_amendment and not amounts:
            self._remove_amendments(MANURE_COLUMNS | self.kinds.own_amendment_columns)
        elif amounts and all(map(is_zero, amounts)):
            self._remove_amendments(MANURE_COLUMNS)
        elif not is_whole_dose and self._is_filled("manure_fresh_t_ha"):  # Just another kind, or another amount.
            self._set_beside("manure_fresh_t_ha", cells, change)
        elif not amounts and self._is_filled("manure_c_t_ha"):
            self._set_beside("manure_c_t_ha", cells, change)
        else:
            self._replace_amendments(MANURE_COLUMNS, cells, change)

    def _set_amendments(self, change: ManagementRow) -> None:
        """Applies all of a change's amendments. One with a column of its own replaces that column, and 0 removes it."""
        if self.only_fills_gaps and any(map(self.kinds.speaks_of_amendments, self.rows)):
            return
        if manure_cells := _cells_among(change, MANURE_COLUMNS):
            self._set_manure(change, manure_cells)
        for column, text in change.texts:
            if column in MANURE_COLUMNS or column not in self.kinds.amount_columns:
                continue
            if is_zero(text):
                self._remove_amendments({column})
            else:
                self._replace_amendments({column}, {column: text}, change)

    def _brings_something(self, row: ManagementRow) -> bool:
        return self.kinds.of(row).is_whole or self.kinds.has_cover(row) or self.kinds.has_amendment(row)

    def _refuse_for_one_share(self, change: ManagementRow) -> None:
        """Refuses a change that names one of several crop shares but has a cover crop or amendment, which go to all."""
        change_kind = self.kinds.of(change)
        with_shares = {kind.crop for kind in map(self.kinds.of, self.rows) if kind.has_main_crop and kind.has_area}
        crop = change_kind.crop
        names_one_of_several = change_kind.names_main_crop and crop in with_shares and len(with_shares) > 1
        if names_one_of_several and (self.kinds.speaks_of_cover(change) or self.kinds.speaks_of_amendments(change)):
            self.doubts.reader.refuse(
                change,
                "crop",
                f"{crop} has only a share of the field. Give this in the table changes, with {crop} under "
                "only_with_crop, or on the row that has the crop's yield.",
            )

    def laid(self, changes: Sequence[ManagementRow]) -> tuple[ManagementRow, ...]:
        """The year's rows once the changes are laid over them in turn, without any that then bring nothing."""
        self.doubts.rivals = {change.line for change in changes}
        for change in changes:
            self._refuse_for_one_share(change)
            self._set_crop_cells(change)
            self._set_cover(change)
            self._set_amendments(change)
        return tuple(row for row in (*self.rows, *self.added) if self._brings_something(row))
