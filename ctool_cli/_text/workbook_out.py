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


def check_rows(count: int, target: Path) -> None:
    if count > _limits.SHEET_ROWS:
        raise CtoolError(
            f"{shown(target)} would have more than the {_limits.SHEET_ROWS:,} rows that a sheet holds. "
            "Ask for fewer rows, or write a text or CSV file."
        )


def _mark_as_output(book: Any, kind: str) -> None:
    sizes = {
        sheet.name: SheetSize((sheet.dim_rowmax or 0) + 1, (sheet.dim_colmax or 0) + 1) for sheet in book.worksheets()
    }
    for name, value in Mark(kind, sizes, len(book.charts)).properties().items():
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
                raise error.args[0] from None


def write_cell(sheet: Any, row: int, column: int, value: object, style: Any = None) -> None:
    if isinstance(value, str):
        if value:
            sheet.write_string(row, column, value, style)
    elif isinstance(value, int | float) and not math.isnan(value):
        if math.isinf(value):
            sheet.write_string(row, column, str(value), style)
        else:
            sheet.write_number(row, column, value, style)


def add_table(book: Any, name: str, rows: Iterable[Sequence[object]], target: Path, number: str = "General") -> Any:
    """A sheet whose first row is a header that stays in view. `number` is the format of fractional numbers."""
    sheet = book.add_worksheet(sheet_name(name))
    bold, dates, fraction = (
        book.add_format(style)
        for style in (
            {"bold": True, "bottom": 1, "align": "center"},
            {"num_format": "yyyy-mm-dd"},
            {"num_format": number},
        )
    )
    sheet.freeze_panes(1, 0)
    widths: dict[int, int] = {}
    for row, cells in enumerate(rows):
        check_rows(row + 1, target)
        for column, value in enumerate(cells):
            if isinstance(value, datetime.date):
                sheet.write_datetime(row, column, value, dates)
            else:
                write_cell(
                    sheet, row, column, value, bold if row == 0 else fraction if isinstance(value, float) else None
                )
            if isinstance(value, str):
                widths[column] = max(widths.get(column, 9), min(len(value), 60))
    for column, width in widths.items():
        sheet.set_column(column, column, width + 3)
    return sheet


def write_workbook(path: Path, sheets: Mapping[str, Iterable[Sequence[object]]], target: Path) -> None:
    """`target` is the name under which the user will find it."""
    with new_workbook(path, TABLE) as book:
        for name, rows in sheets.items():
            add_table(book, name, rows, target)
