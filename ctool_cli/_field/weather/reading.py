"""Reads a weather file into series of daily or monthly values, in °C and mm."""

import math
from collections.abc import Sequence
from dataclasses import field, replace
from pathlib import Path

import numpy as np

from ... import _calendar
from ..._arrays import Array, Indices
from ..._errors import InputError, MessageLog, Where
from ..._frozen import frozen
from ..._setups.series.dated import Period
from ..._setups.series.weather_units import TENTHS
from ..._text.cells import MISSING
from ..._text.lines import Text
from ..._text.sheets import choose_sheet, read_sheets
from ..._text.table import CellTable
from . import times
from .columns import WeatherColumn, weather_columns
from .finding import find_layout
from .layouts import DownloadLayout, Naming, has_column, position_of
from .limits import Readings
from .meanings import UNIT_SETS, Meaning, UnitOptions, meaning_of
from .series import TimedReadings, WeatherSeries, series_of
from .sheet import Sheet, sheet_of

STAND_IN_YEAR = 2001
"""Stands in for the year of a table that has none."""
_HOURS_AS_SUMMER_TIME_ENDS = 25
_DRY_DAY_CODES = (0, -1, -0.1)


@frozen
class ReadingOptions:
    """What the user says about how weather files are to be read."""

    naming: Naming = field(default_factory=Naming)
    units: UnitOptions = field(default_factory=lambda: UnitOptions(of_columns={}, of_the_rest=None))
    missing: Sequence[float] = ()  # Codes for "no value".
    station: str | None = None  # Which one to read, of a file with several.
    period: Period | None = None  # Rows outside it are passed over. None stands for all rows.


@frozen
class Download:
    """One weather file, as it was read."""

    path: Path
    layout: str  # The layout's name, such as "DWD, daily".
    station: str | None  # None if neither the rows nor the user name one.
    has_years: bool  # If not, its series are dated in the `STAND_IN_YEAR`.
    series: list[WeatherSeries]  # One for each column that was read.
    meanings: list[Meaning]  # Of the same columns.


def _numbers_in(table: CellTable, heading: str, flags: str) -> Array:
    """The numbers in a table's column "value", without the `flags` that stick to them. NaN stands for a missing one."""
    texts = []
    for cell in table.cells["value"]:
        text = cell.strip(flags + " ")
        is_missing = text in MISSING or not text.strip("-")
        texts.append("" if is_missing else text)
    cleaned = replace(table, cells={"value": texts}, titles={"value": heading})
    return cleaned.numbers("value", default=math.nan)


def _doubt_dry_days_as_missing(rain: Array, missing_codes: Sequence[float], table: CellTable) -> None:
    """Warn if one of the user's codes for "no value" is in the rain, and is one that often marks a dry day."""
    for code in missing_codes:
        if code in _DRY_DAY_CODES and (rain == code).any():
            table.log.warn(
                table.lines.origin,
                f"--missing {code:g} fills those days with the mean of the others. If they were dry, the rain is then "
                "far too much: write 0 for them, and leave the option out.",
            )


def _written_values(column: WeatherColumn, meaning: Meaning, layout: DownloadLayout, options: ReadingOptions) -> Array:
    """A column's numbers in the file's own unit, with NaN for a missing value and 0 for a trace of rain."""
    table = column.table
    written = _numbers_in(table, column.heading, layout.flags)
    if meaning.quantity == "rain":
        if layout.trace is not None:
            written[written == layout.trace] = 0
        _doubt_dry_days_as_missing(written, options.missing, table)
    written[np.isin(written, [*layout.missing, *options.missing])] = math.nan

    is_from_the_units_option = not meaning.is_stated and layout.units not in UNIT_SETS
    is_said_to_be_tenths = is_from_the_units_option and meaning.unit.conversion == TENTHS
    if is_said_to_be_tenths and (np.nan_to_num(written) % 1).any():
        table.log.warn(table.lines.origin, f"{column.heading} has decimals, so it is hardly in tenths. Check --units.")
    return written


def _rows_in_order(dates: Indices, seconds: Array, readings: Readings) -> Indices:
    """The rows in the order of time, without those that repeat another. Raises if a repeat has another value.

    On a day with 25 rows, an hour comes twice as summer time ends, and both rows are kept.
    """
    order = np.lexsort((seconds, dates))
    earlier = order[:-1]  # This and `later` pair each row with the next in time.
    later = order[1:]
    has_same_time = (dates[earlier] == dates[later]) & (seconds[earlier] == seconds[later])
    has_same_value = np.isclose(readings.written[earlier], readings.written[later], rtol=0, atol=0, equal_nan=True)
    _, day_of_row, rows_in_day = np.unique(dates, return_inverse=True, return_counts=True)
    summer_time_ends = rows_in_day[day_of_row[later]] == _HOURS_AS_SUMMER_TIME_ENDS
    is_a_repeat = has_same_time & ~summer_time_ends

    clashes = is_a_repeat & ~has_same_value
    if clashes.any():
        row = later[clashes].min()
        raise readings.lines.at(row).error(
            f"{_calendar.date_text(dates[row])} is there twice, with other values of {readings.heading}. If a column "
            "has the time of day, name it with --time; if one has the station, with --station-column."
        )
    return np.concatenate([order[:1], later[~is_a_repeat]])


def _date_defaults(table: CellTable) -> dict[str, int]:
    """What stands in for the parts of a date that a table may lack."""
    defaults = {"day": 1}
    if table.cells.keys().isdisjoint({"date", "year"}):
        defaults["year"] = STAND_IN_YEAR
    if "doy" in table:
        defaults["month"] = 1
    return defaults


def _timed_readings(
    column: WeatherColumn, meaning: Meaning, layout: DownloadLayout, options: ReadingOptions
) -> TimedReadings:
    """A column's readings within the user's period, each once and in the order of time. Raises for bad cells."""
    table = column.table
    defaults = _date_defaults(table)
    has_years = "year" not in defaults
    if options.period and has_years:
        table = table.take(np.flatnonzero(table.in_period(*options.period, defaults)))
    dates, _ = table.dates(defaults)
    seconds = times.seconds_of_the_day(table)
    written = _written_values(column._replace(table=table), meaning, layout, options)
    table.finish()

    readings = Readings(column.heading, meaning, written, table.place("value"))
    rows = _rows_in_order(dates, seconds, readings)
    return TimedReadings(dates[rows], seconds[rows], readings.take(rows))


def _text_with_the_weather(path: Path, naming: Naming, log: MessageLog) -> Text:
    """The text of a file; or of a workbook, that of the sheet which has a table of weather."""

    def suitability(text: Text) -> int:
        try:
            find_layout(text, naming, MessageLog())
        except InputError:
            return 0
        return 1

    return choose_sheet(read_sheets(path, log), suitability)


def _without_an_empty_year(layout: DownloadLayout, sheet: Sheet) -> DownloadLayout:
    """The layout without its column of years if that has nothing in it, as in a study's mean year."""
    if "year" not in layout.date:
        return layout
    position = position_of(layout.date["year"], sheet.header.names)
    if position is None or any(row.cells[position] for row in sheet.rows):
        return layout
    return replace(layout, date={part: name for part, name in layout.date.items() if part != "year"})


def _note_unused_units(
    unit_set: str | None, layout: DownloadLayout, meanings: Sequence[Meaning], header: Where, log: MessageLog
) -> None:
    """Tell the user if the `unit_set` from --units has no effect, where they may expect one."""
    if unit_set is None:
        return
    if layout.units in UNIT_SETS and unit_set != layout.units:
        log.note(header, f"--units is not used, because the units of {layout.name} are known.")
    elif unit_set in ("us", "tenths") and all(meaning.is_stated for meaning in meanings):
        log.note(header, "--units is not used, because the file states each column's unit.")


def _warn_of_cautions(layout: DownloadLayout, columns: Sequence[WeatherColumn], header: Where, log: MessageLog) -> None:
    """Give the layout's cautions for the columns that are read, such as that one of them leaves out snow."""
    for name, caution in layout.cautions.items():
        for column in columns:
            if has_column(name, [column.heading]):
                log.warn(header, f"{column.heading} {caution}")


def read_download(path: Path, options: ReadingOptions, log: MessageLog) -> Download:
    """Read one weather file, whether it is a service's download or any other table or workbook."""
    text = _text_with_the_weather(path, options.naming, log)
    layout, header = find_layout(text, options.naming, log)
    text.tell_doubts(log)
    sheet = sheet_of(text, header, layout, options.station, log)
    layout = replace(layout, missing=[*layout.missing, *sheet.missing_codes])
    layout = _without_an_empty_year(layout, sheet)

    columns = weather_columns(sheet, layout, options.naming, log)
    meanings = [meaning_of(column.quantity, column.heading, sheet, layout, options.units, log) for column in columns]
    _note_unused_units(options.units.of_the_rest, layout, meanings, header.where, log)
    _warn_of_cautions(layout, columns, header.where, log)

    timed_columns = [
        _timed_readings(column, meaning, layout, options) for column, meaning in zip(columns, meanings, strict=True)
    ]
    return Download(
        path=path,
        layout=layout.name,
        station=sheet.station,
        has_years="date" in layout.date or "year" in layout.date,
        series=[series_of(timed, layout, log) for timed in timed_columns],
        meanings=meanings,
    )
