"""Takes each quantity's cells out of a weather file's table, together with those that date them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._errors import MessageLog
from ..._text.cells import NUMBER
from ..._text.columns import Column
from ..._text.dates import MONTHS
from ..._text.places import RowPlaces
from ..._text.table import CellTable
from . import times
from .layouts import DownloadLayout, Naming, position_of
from .sheet import Sheet, SheetRow


class WeatherColumn(NamedTuple):
    """The cells of one quantity, still as text."""

    quantity: str  # What the layout or the user takes it for.
    heading: str
    table: CellTable  # With the parts of the date, perhaps a "time", and the "value".


def _utc_offset(sheet: Sheet, layout: DownloadLayout) -> float:
    """The seconds by which the site's time is ahead of UTC, from a table above the weather. 0 if none gives them."""
    text = sheet.value_above(layout.utc_offset) if layout.utc_offset else None
    if text and text.isascii() and NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    return 0.0


def _table_of(
    rows: Sequence[SheetRow], columns: Mapping[str, Column], sheet: Sheet, layout: DownloadLayout, log: MessageLog
) -> CellTable:
    """A table of these rows and columns. A time of day within the dates becomes "time", unless a column has that."""
    cells = {}
    for name, column in columns.items():
        cells[name] = [row.cells[column.position or 0] for row in rows]
    if "date" in cells:
        dates_and_times = times.plain_dates(cells.pop("date"), layout.date_form, _utc_offset(sheet, layout))
        cells = dates_and_times | cells
    whole_file = replace(sheet.header.where, line=None)
    lines = RowPlaces(whole_file, np.array([row.line for row in rows], np.int64))
    return CellTable.of(sheet.header, columns, cells, lines, log)


def _from_months_side_by_side(
    name: str, dating: Mapping[str, Column], sheet: Sheet, layout: DownloadLayout, log: MessageLog
) -> CellTable | None:
    """A table with a row for each month, from the rows that have this name and twelve months side by side.

    `dating` has the column of their year. The result is None if no row has the name.
    """
    headings = sheet.header.names
    name_position = position_of(layout.row_names or "", headings) or 0
    year_rows = [row for row in sheet.rows if row.cells[name_position] == name]
    if not year_rows:
        return None
    month_positions = [position_of(month[:3], headings) or 0 for month in MONTHS]
    month_rows = [row for row in year_rows for _ in MONTHS]
    table = _table_of(month_rows, dating, sheet, layout, log)
    months = list(MONTHS) * len(year_rows)
    values = [row.cells[position] for row in year_rows for position in month_positions]
    return replace(table, cells={**table.cells, "month": months, "value": values})


def _dating_columns(sheet: Sheet, layout: DownloadLayout, naming: Naming) -> dict[str, Column]:
    """The column of each part of the date; and that of the "time", if the user names it or a date has several rows."""
    headings = sheet.header.names
    dating = {part: Column(position_of(name, headings)) for part, name in layout.date.items()}
    date_positions = [column.position or 0 for column in dating.values()]
    different_dates = {tuple(row.cells[position] for position in date_positions) for row in sheet.rows}
    has_repeated_dates = len(different_dates) < len(sheet.rows)
    needs_times = has_repeated_dates or naming.time is not None
    time_position = position_of(layout.time, headings) if layout.time else None
    if needs_times and time_position is not None:
        dating["time"] = Column(time_position)
    return dating


def _best_column(
    quantity: str, dating: Mapping[str, Column], sheet: Sheet, layout: DownloadLayout, log: MessageLog
) -> WeatherColumn | None:
    """The first of the layout's columns for a quantity that the sheet has, with the `dating` columns; or None."""
    for name in layout.columns[quantity]:
        if layout.row_names:
            table = _from_months_side_by_side(name, dating, sheet, layout, log)
            if table is not None:
                return WeatherColumn(quantity, name, table)
            continue
        position = position_of(name, sheet.header.names)
        if position is not None:
            table = _table_of(sheet.rows, {**dating, "value": Column(position)}, sheet, layout, log)
            return WeatherColumn(quantity, sheet.header.names[position], table)
    return None


def weather_columns(sheet: Sheet, layout: DownloadLayout, naming: Naming, log: MessageLog) -> list[WeatherColumn]:
    """For each of the layout's quantities that the sheet has, the best of its columns. Raises if it has none."""
    dating = _dating_columns(sheet, layout, naming)
    best = [_best_column(quantity, dating, sheet, layout, log) for quantity in layout.columns]
    columns = [column for column in best if column is not None]
    if not columns:
        wanted = ", ".join(layout.weather_headings)
        raise sheet.header.where.error(
            f"this is a download from {layout.name}, but without any of {wanted}. Download those."
        )
    return columns
