"""Reads a workbook in Excel's old format, .xls.

The reader of the other formats fills the whole rectangle of each sheet as it opens such a file, which takes hundreds of
megabytes if one cell is far from the rest.
"""

import io
from typing import Any, NamedTuple

import xlrd

from .workbook_survey import Position, Survey, is_percent_format

_DAYS_UNTIL_9999 = 2_957_000  # A larger number is no date, whatever its format.


class XlsSheet(NamedTuple):
    """A sheet's cells that are in use, as numbers, texts, dates or times."""

    values: dict[Position, object]
    is_visible: bool


def _value(cell: Any, date_mode: int) -> object:
    """What a cell shows. A date under one day is a time of day."""
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _DAYS_UNTIL_9999:
        moment = xlrd.xldate_as_datetime(cell.value, date_mode)
        return moment.time() if cell.value < 1 else moment
    return cell.value


def _read_sheet(book: Any, sheet: Any, survey: Survey) -> XlsSheet:
    surveyed = survey.sheets[sheet.name]
    values: dict[Position, object] = {}
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            survey.add(sheet.name, (row, column), len(str(cell.value)))
            values[row, column] = _value(cell, book.datemode)
            number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
            if cell.ctype == xlrd.XL_CELL_ERROR:
                surveyed.faults[row, column] = xlrd.error_text_from_code[cell.value]
            elif cell.ctype == xlrd.XL_CELL_NUMBER and is_percent_format(number_format):
                surveyed.percents.add((row, column))
    for top, below, left, _ in sheet.merged_cells:
        surveyed.merged[top, left] = below - 1
    return XlsSheet(values, is_visible=sheet.visibility == 0)


def read_xls(data: bytes, survey: Survey) -> dict[str, XlsSheet]:
    """The sheets by name. Their faults, percent formats and merged cells go into the `survey`."""
    with xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True, formatting_info=True) as book:
        return {sheet.name: _read_sheet(book, sheet, survey) for sheet in book.sheets()}
