"""Writes .xlsx workbooks, in which text is always text."""

import datetime
import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from .. import _limits
from .._errors import CtoolError, shown
from .own_workbooks import Mark, SheetSize, sheet_name
from .workbook_kinds import TABLE

_OPTIONS = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}

# The widths of columns, in characters.
_NARROWEST = 9
_WIDEST = 60
_MARGIN = 3


def check_rows(count: int, target: Path) -> None:
    """Raises if `count` rows do not fit in a sheet of the workbook `target`."""
    if count > _limits.SHEET_ROWS:
        raise CtoolError(
            f"{shown(target)} would have more than the {_limits.SHEET_ROWS:,} rows that a sheet holds. "
            "Ask for fewer rows, or write a text or CSV file."
        )


def _mark_as_output(book: Any, kind: str) -> None:
    """Record in a finished workbook that ctool wrote it, and how large its sheets are."""
    sizes = {}
    for sheet in book.worksheets():
        last_row = sheet.dim_rowmax or 0  # It is None in an empty sheet.
        last_column = sheet.dim_colmax or 0
        sizes[sheet.name] = SheetSize(last_row + 1, last_column + 1)
    mark = Mark(kind, sizes, charts=len(book.charts))
    for name, value in mark.properties().items():
        book.set_custom_property(name, value)


@contextmanager
def new_workbook(path: Path, kind: str | None) -> Iterator[Any]:
    """An XlsxWriter workbook, whose rows must be written in order.

    A later output of the same `kind` may replace it. One without a kind is the user's to fill in, and never is.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(path, _OPTIONS | {"tmpdir": scratch})
        try:
            yield book
            if kind:
                _mark_as_output(book, kind)
        finally:
            try:
                book.close()
            except FileCreateError as error:
                raise error.args[0] from None  # The system's own error, which says what is wrong.


def write_cell(sheet: Any, row: int, column: int, value: object, style: Any = None) -> None:
    """Write a text or a number. Infinity becomes the text "inf". NaN, "" and other types leave the cell empty."""
    if isinstance(value, str):
        if value:
            sheet.write_string(row, column, value, style)
    elif isinstance(value, int | float) and not math.isnan(value):
        if math.isinf(value):
            sheet.write_string(row, column, str(value), style)
        else:
            sheet.write_number(row, column, value, style)


def add_table(book: Any, name: str, rows: Iterable[Sequence[object]], target: Path, number: str = "General") -> Any:
    """Add and return a sheet whose first row is a header that stays in view. Its columns are as wide as their texts.

    `target` names the workbook in messages. `number` is Excel's format for fractional numbers, such as "0.00".
    """
    sheet = book.add_worksheet(sheet_name(name))
    header_style = book.add_format({"bold": True, "bottom": 1, "align": "center"})
    date_style = book.add_format({"num_format": "yyyy-mm-dd"})
    fraction_style = book.add_format({"num_format": number})
    sheet.freeze_panes(1, 0)
    widths: dict[int, int] = {}
    for row, cells in enumerate(rows):
        check_rows(row + 1, target)
        for column, value in enumerate(cells):
            if isinstance(value, datetime.date):
                sheet.write_datetime(row, column, value, date_style)
            elif row == 0:
                write_cell(sheet, row, column, value, header_style)
            elif isinstance(value, float):
                write_cell(sheet, row, column, value, fraction_style)
            else:
                write_cell(sheet, row, column, value)
            if isinstance(value, str):
                needed = min(len(value), _WIDEST)
                widths[column] = max(widths.get(column, _NARROWEST), needed)
    for column, width in widths.items():
        sheet.set_column(column, column, width + _MARGIN)
    return sheet


def write_workbook(path: Path, sheets: Mapping[str, Iterable[Sequence[object]]], target: Path) -> None:
    """Write a sheet for each table to the temporary `path`. `target` is the name under which the user will find it."""
    with new_workbook(path, TABLE) as book:
        for name, rows in sheets.items():
            add_table(book, name, rows, target)
