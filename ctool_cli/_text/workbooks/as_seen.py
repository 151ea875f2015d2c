"""Turns a sheet's values into lines of text, in which each cell reads as the user sees it."""

import datetime
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeAlias

from ... import _limits
from ..._errors import Where
from ..._patterns import pattern
from ..cells import MISSING, NUMBER
from ..headings import date_part, states_percent, words
from ..lines import Text
from .survey import Position, SheetSurvey

_CellTexts: TypeAlias = dict[Position, str]
"""The texts of the cells that are in use."""

_CONTROL_CHARACTERS = pattern(r"[\x00-\x1f]|_x000D_")  # The last is how Excel stores a carriage return.
_LABEL_WORDS = {"field", "plot", "scenario", "treatment", "station", "run", "block", "id", "no", "nr", "number", "name"}
_WHOLE_NUMBERS_BELOW = 1e15  # A spreadsheet keeps 15 digits.


def _cell_text(value: object) -> str:
    """A value as a CSV file would have it: 3.0 is "3", midnight is left off a date, and quotation marks are doubled."""
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < _WHOLE_NUMBERS_BELOW
        return f"{value:.0f}" if is_whole else repr(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    text = _CONTROL_CHARACTERS.sub(" ", str(value)).strip()
    if '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return text


def _may_be_a_heading(text: str) -> bool:
    """Whether a cell is neither a number, such as 25 or 25 %, nor a missing value."""
    if text in MISSING or text == "-":
        return False
    return not NUMBER.fullmatch(text.rstrip("% ") or text)


class _Headings:
    """Finds the headings above cells. It goes down each column only once, so ask for its cells from the top down."""

    def __init__(self, cells: _CellTexts) -> None:
        self._cells = cells
        self._searched: dict[int, tuple[int, list[str]]] = {}  # By column: down to which row, and what was found.

    def above(self, row: int, column: int) -> list[str]:
        """The two nearest texts above a cell that may be headings. Two, since a heading may have its unit below it."""
        first_unsearched, headings = self._searched.get(column, (0, []))
        for row_above in range(first_unsearched, row):
            text = self._cells.get((row_above, column), "")
            if _may_be_a_heading(text):
                headings = [*headings[-1:], text]
        self._searched[column] = (row, headings)
        return headings


def _scale_percents(cells: _CellTexts, shown_as_percent: Iterable[Position]) -> None:
    """A cell that shows 25 % holds 0.25. Change it to 25 if it stands under a heading in percent."""
    headings = _Headings(cells)
    for position in sorted(shown_as_percent):
        text = cells.get(position, "")
        if NUMBER.fullmatch(text) and any(map(states_percent, headings.above(*position))):
            percent = 100 * float(text.replace(",", "."))
            rounded = float(f"{percent:.14g}")  # Or 0.07 would give 7.000000000000001.
            cells[position] = _cell_text(rounded)


def _columns_of_labels(cells: _CellTexts) -> set[int]:
    """The columns with a heading such as field or year, under which a number is no amount."""
    columns = set()
    for (row, column), text in cells.items():
        is_near_the_top = row <= _limits.TITLE_LINES
        if is_near_the_top and (date_part(text) or _LABEL_WORDS.issuperset(words(text))):
            columns.add(column)
    return columns


def _fill_merged(cells: _CellTexts, last_rows: dict[Position, int], origin: Where) -> list[tuple[Where, str]]:
    """Copy each merged cell into the rows in use that it spans, down to its entry in `last_rows`.

    Returns a warning for each merged number that may be the sum of its rows.
    """
    if not last_rows:
        return []
    label_columns = _columns_of_labels(cells)
    used_rows = sorted({row for row, _ in cells})
    doubts = []
    for (top, column), bottom in sorted(last_rows.items()):
        text = cells.get((top, column))
        if bottom <= top or not text:
            continue
        if NUMBER.fullmatch(text) and column not in label_columns:
            where = Where(origin.source, top + 1, sheet=origin.sheet, column=column)
            doubts.append((where, "this merged number is read for each of its rows. If it is their sum, split it."))
        for row in used_rows[bisect_right(used_rows, top) : bisect_right(used_rows, bottom)]:
            cells[row, column] = text
    return doubts


def _tabbed_lines(cells: _CellTexts) -> list[str]:
    """A line for each row down to the last in use, with tabs between its cells."""
    rows: dict[int, list[str]] = {}
    for (row, column), text in cells.items():
        if text:
            texts = rows.setdefault(row, [])
            texts += [""] * (column + 1 - len(texts))
            texts[column] = text
    row_count = max(rows, default=-1) + 1
    return ["\t".join(rows.get(row, ())) for row in range(row_count)]


def sheet_as_seen(values: Mapping[Position, object], surveyed: SheetSurvey, blank: Text) -> Text:
    """A sheet as lines with tabs between the cells. `blank` names the file and the sheet, and has no lines yet."""
    cells = {position: _cell_text(value) for position, value in values.items() if value != ""}
    cells |= surveyed.faults
    _scale_percents(cells, surveyed.percents)
    doubts = _fill_merged(cells, surveyed.merged, blank.at())
    return replace(blank, lines=_tabbed_lines(cells), doubts=tuple(doubts))
