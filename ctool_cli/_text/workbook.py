"""Reads the sheets of an .xlsx, .xls or .ods workbook as lines of text, so that every reader of tables takes them."""

import datetime
import hashlib
import io
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import python_calamine as calamine

from .. import _limits
from .._errors import InputError, Where
from .._names import Names
from .._patterns import pattern
from .cells import MISSING, NUMBER
from .headings import date_part, states_percent, words
from .lines import Text, read_bytes
from .workbook_kinds import ZIP
from .workbook_survey import Position, SheetSurvey, Survey, survey_archive

Cells: TypeAlias = dict[Position, str]
"""The texts of the cells that are in use."""
_NOT_IN_CELLS = pattern(r"[\x00-\x1f]|_x000D_")
_OF_LABELS = {"field", "plot", "scenario", "treatment", "station", "run", "block", "id", "no", "nr", "number", "name"}


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else repr(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    text = _NOT_IN_CELLS.sub(" ", str(value)).strip()
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


class _OpenWorkbook(NamedTuple):
    """A workbook in any of the three formats."""

    is_visible: dict[str, bool]  # For each sheet of cells, in their order.
    values_of: Callable[[str], Mapping[Position, object]]  # Reads the cells that are in use, given a sheet's name.


def _open_xls(data: bytes, survey: Survey) -> _OpenWorkbook:
    from .xls import read_xls

    sheets = read_xls(data, survey)
    return _OpenWorkbook({name: sheet.is_visible for name, sheet in sheets.items()}, lambda name: sheets[name].values)


def _open_archive(data: bytes, survey: Survey) -> _OpenWorkbook:
    """Open an .xlsx or .ods file."""
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(survey_archive(data, survey)))

    def values_of(name: str) -> dict[Position, object]:
        sheet = book.get_sheet_by_name(name)
        surveyed = survey.sheets[name]
        surveyed.merged |= {first: bottom for first, (bottom, _) in sheet.merged_cell_ranges or ()}
        values: dict[Position, object] = {}
        for row, whole_row in enumerate(sheet.to_python(skip_empty_area=False)):
            in_use = whole_row[: surveyed.widths.get(row, 0)]  # The reader fills the sheet's whole rectangle.
            values.update(((row, column), value) for column, value in enumerate(in_use) if value != "")
        return values | surveyed.far_cells

    is_visible = {
        sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    }
    return _OpenWorkbook(is_visible, values_of)


class _Headings:
    """Finds the texts above a cell. Ask for the cells of a column from the top down."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._searched: dict[int, tuple[int, list[str]]] = {}  # By column: down to which row, and what was found.

    def above(self, row: int, column: int) -> list[str]:
        """The two nearest that are neither numbers nor missing values, as a heading may have its unit below it."""
        first, texts = self._searched.get(column, (0, []))
        for text in (self._cells.get((each, column), "") for each in range(first, row)):
            if text not in MISSING and text != "-" and not NUMBER.fullmatch(text.rstrip("% ") or text):
                texts = [*texts[-1:], text]
        self._searched[column] = row, texts
        return texts


def _read_percents(cells: Cells, found: SheetSurvey) -> None:
    """A cell that shows 25 % holds 0.25. Under a heading in percent, it means 25."""
    headings = _Headings(cells)
    for position in sorted(found.percents):
        text = cells.get(position, "")
        if NUMBER.fullmatch(text) and any(map(states_percent, headings.above(*position))):
            cells[position] = _cell_text(float(f"{100 * float(text.replace(',', '.')):.14g}"))


def _columns_of_labels(cells: Cells) -> set[int]:
    """Those with a heading such as field or year, under which a number is no amount."""
    near_the_top = ((column, text) for (row, column), text in cells.items() if row <= _limits.TITLE_LINES)
    return {column for column, text in near_the_top if date_part(text) or _OF_LABELS.issuperset(words(text))}


def _fill_merged(cells: Cells, merged: dict[Position, int], origin: Where) -> list[tuple[Where, str]]:
    """A cell that spans rows holds for each. `merged` has its last row. Returns a doubt if one may be a sum."""
    labels, doubts = _columns_of_labels(cells) if merged else set(), []
    used_rows = sorted({row for row, _ in cells})
    for (top, column), bottom in sorted(merged.items()):
        if bottom > top and (text := cells.get((top, column))):
            if NUMBER.fullmatch(text) and column not in labels:
                where = Where(origin.source, top + 1, sheet=origin.sheet, column=column)
                doubts.append((where, "this merged number is read for each of its rows. If it is their sum, split it."))
            rows = used_rows[bisect_right(used_rows, top) : bisect_right(used_rows, bottom)]
            cells.update(((row, column), text) for row in rows)
    return doubts


def _lines(cells: Cells) -> list[str]:
    rows: dict[int, list[str]] = {}
    for (row, column), text in cells.items():
        if text:
            texts = rows.setdefault(row, [])
            texts += [""] * (column + 1 - len(texts))
            texts[column] = text
    return ["\t".join(rows.get(row, ())) for row in range(max(rows, default=-1) + 1)]


def _text_of(values: Mapping[Position, object], found: SheetSurvey, empty: Text) -> Text:
    """A sheet as lines with tabs between the cells. `empty` is the same text, still without lines and doubts."""
    cells = {position: _cell_text(value) for position, value in values.items() if value != ""} | found.faults
    _read_percents(cells, found)
    doubts = _fill_merged(cells, found.merged, empty.at())
    return replace(empty, lines=_lines(cells), doubts=tuple(doubts))


@contextmanager
def _damage_as_error(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # Each library has errors of its own, and a Rust panic is no `Exception`.
        raise Where(path).error(
            f"this is a workbook that cannot be read, or another kind of file ({str(error)[:100]}). "
            "Save it again as .xlsx without a password, or as CSV."
        ) from None


def read_workbook(path: Path, wanted: str | None) -> list[Text]:
    """The `wanted` sheet, or else all that are neither hidden nor empty."""
    data = read_bytes(path)
    digest = hashlib.sha256(data).hexdigest()
    survey = Survey(path)
    with _damage_as_error(path):
        book = _open_archive(data, survey) if data.startswith(ZIP) else _open_xls(data, survey)
        if wanted is None:
            names = [name for name, is_visible in book.is_visible.items() if is_visible]
            hidden = tuple(name for name in book.is_visible if name not in names and survey.sheets[name].widths)
        else:
            names = [Names("sheet", book.is_visible).require(wanted, Where(path))]
            hidden = ()
        texts = [
            _text_of(book.values_of(name), survey.sheets[name], Text(path, [], digest, name, hidden_sheets=hidden))
            for name in names
        ]
    if not texts:
        raise Where(path).error("the workbook has no sheet of cells. Add the table.")
    return [text for text in texts if any(text.lines)] or texts[:1]
