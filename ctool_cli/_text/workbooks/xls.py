"""Reads a workbook in Excel's old format, .xls, with xlrd.

Calamine, which reads the other formats, fills the whole rectangle of each sheet as it opens such a file. That takes
hundreds of megabytes if one cell is far from the rest.
"""

import io
from typing import Any

import xlrd

from .survey import OpenWorkbook, Position, Survey, is_percent_format

_DAYS_UNTIL_9999 = 2_957_000  # A larger number is no date, whatever its format.
_VISIBLE = 0


def _value(cell: Any, date_mode: int) -> object:
    """What a cell shows. A date under one day is a time of day. `date_mode` says if days count from 1900 or 1904."""
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _DAYS_UNTIL_9999:
        moment = xlrd.xldate_as_datetime(cell.value, date_mode)
        return moment.time() if cell.value < 1 else moment
    return cell.value


def _number_format(book: Any, cell: Any) -> str:
    """The code of a cell's number format, such as `0.0%`."""
    style = book.xf_list[cell.xf_index]
    return book.format_map[style.format_key].format_str or ""


def _read_sheet(book: Any, sheet: Any, survey: Survey) -> dict[Position, object]:
    """The values of a sheet's cells that are in use. Its faults, percents and merged cells go into the `survey`."""
    surveyed = survey.sheets[sheet.name]
    values: dict[Position, object] = {}
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            survey.add(sheet.name, (row, column), len(str(cell.value)))
            values[row, column] = _value(cell, book.datemode)
            number_format = _number_format(book, cell)
            if cell.ctype == xlrd.XL_CELL_ERROR:
                surveyed.faults[row, column] = xlrd.error_text_from_code[cell.value]
            elif cell.ctype == xlrd.XL_CELL_NUMBER and is_percent_format(number_format):
                surveyed.percents.add((row, column))
    for top, row_below, left, _ in sheet.merged_cells:
        surveyed.merged[top, left] = row_below - 1
    return values


def open_xls(data: bytes, survey: Survey) -> OpenWorkbook:
    """Read all the sheets of an .xls file, and fill in the `survey`. Raises if the file is over a limit."""
    with xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True, formatting_info=True) as book:
        values = {sheet.name: _read_sheet(book, sheet, survey) for sheet in book.sheets()}
        is_visible = {sheet.name: sheet.visibility == _VISIBLE for sheet in book.sheets()}
    return OpenWorkbook(is_visible, values_of=lambda sheet_name: values[sheet_name])
