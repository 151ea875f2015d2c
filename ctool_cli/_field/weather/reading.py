"""Reads a weather file into series of daily or monthly values, in °C and mm."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import _calendar
from ..._arrays import Array, Indices
from ..._errors import MessageLog, Where, quoted
from ..._frozen import frozen
from ..._setups.series.dated import Period
from ..._setups.series.weather_units import DAY, MONTH, TENTHS, bracketed, is_only_a_unit
from ..._text.cells import MISSING, NUMBER
from ..._text.columns import Column
from ..._text.dates import MONTHS
from ..._text.headings import words
from ..._text.lines import Text
from ..._text.places import Lines
from ..._text.sheets import choose_sheet, read_sheets
from ..._text.table import Table
from . import limits, times
from .finding import find_layout
from .layouts import DownloadLayout, Naming, position_of, without_unit
from .meanings import UNIT_SETS, Meaning, UnitOptions, meaning_of
from .sheet import Sheet, SheetRow, sheet_of

STAND_IN_YEAR = 2001
"""Stands in for the year of a table that has none."""
_HOURS_AS_SUMMER_TIME_ENDS = 25
_OF_EXTREMES = {"highest", "lowest", "absolute", "abs", "extreme", "record"}
_DRY_DAY_CODES = (0, -1, -0.1)


@frozen
class ReadingOptions:
    naming: Naming = field(default_factory=Naming)
    units: UnitOptions = field(default_factory=lambda: UnitOptions({}, None))
    missing: Sequence[float] = ()
    station: str | None = None
    period: Period | None = None


@frozen
class WeatherSeries:
    """One column's values that are present: by day, or else by month and dated on its first day."""

    quantity: str
    dates: Indices
    values: Array  # Rain and evaporation are for the day or the month.
    monthly: bool
    source: str  # The column and its unit.
    where: Where


@frozen
class Download:
    path: Path
    layout: str
    station: str | None
    has_years: bool
    series: list[WeatherSeries]
    meanings: list[Meaning]  # Of the same columns.


class _Column(NamedTuple):
    quantity: str
    heading: str
    table: Table  # With the parts of the date, perhaps a `time`, and the `value`.


class _Timed(NamedTuple):
    dates: Indices
    seconds: Array  # Of the day.
    readings: limits.Readings


def _table(
    rows: Sequence[SheetRow], columns: Mapping[str, Column], sheet: Sheet, layout: DownloadLayout, log: MessageLog
) -> Table:
    cells = {name: [row.cells[column.position or 0] for row in rows] for name, column in columns.items()}
    if "date" in cells:
        offset = (layout.utc_offset and sheet.value_above(layout.utc_offset)) or ""
        seconds = float(offset.replace(",", ".")) if NUMBER.fullmatch(offset) and offset.isascii() else 0.0
        dates = times.plain_dates(cells.pop("date"), layout.date_form, seconds)
        cells = dates | cells
    lines = Lines(replace(sheet.header.where, line=None), np.array([row.line for row in rows], np.int64))
    return Table.of(sheet.header, columns, cells, lines, log)


def _with_months_side_by_side(
    name: str, dates: Mapping[str, Column], sheet: Sheet, layout: DownloadLayout, log: MessageLog
) -> Table | None:
    """The values of the rows that have this name, as a row for each month."""
    label = position_of(layout.row_names or "", sheet.header.names) or 0
    own = [row for row in sheet.rows if row.cells[label] == name]
    months = [position_of(month[:3], sheet.header.names) or 0 for month in MONTHS]
    table = _table([row for row in own for _ in months], dates, sheet, layout, log)
    values = [row.cells[position] for row in own for position in months]
    return replace(table, cells={**table.cells, "month": list(MONTHS) * len(own), "value": values}) if own else None


def _columns(sheet: Sheet, layout: DownloadLayout, naming: Naming, log: MessageLog) -> Iterator[_Column]:
    """For each quantity that is there, the best of its columns."""
    headings = sheet.header.names
    dates = {part: Column(position_of(name, headings)) for part, name in layout.date.items()}
    days = {tuple(row.cells[column.position or 0] for column in dates.values()) for row in sheet.rows}
    has_repeated_days = len(days) < len(sheet.rows)
    needs_times = has_repeated_days or naming.time is not None
    if needs_times and layout.time and (position := position_of(layout.time, headings)) is not None:
        dates["time"] = Column(position)
    for quantity, names in layout.columns.items():
        for name in names:
            if layout.row_names:
                heading, table = name, _with_months_side_by_side(name, dates, sheet, layout, log)
            elif (position := position_of(name, headings)) is not None:
                heading, table = (
                    headings[position],
                    _table(sheet.rows, dates | {"value": Column(position)}, sheet, layout, log),
                )
            else:
                continue
            if table:
                yield _Column(quantity, heading, table)
                break


def _written(table: Table, heading: str, meaning: Meaning, layout: DownloadLayout, options: ReadingOptions) -> Array:
    """The numbers as the file has them, with NaN for what is missing."""
    texts = [text.strip(layout.flags + " ") for text in table.cells["value"]]
    texts = ["" if text in MISSING or not text.strip("-") else text for text in texts]
    written = replace(table, cells={"value": texts}, titles={"value": heading}).numbers("value", default=math.nan)
    if meaning.quantity == "rain" and layout.trace is not None:
        written[written == layout.trace] = 0
    for code in (code for code in options.missing if code in _DRY_DAY_CODES and meaning.quantity == "rain"):
        if (written == code).any():
            table.log.warn(
                table.lines.origin,
                f"--missing {code:g} fills those days with the mean of the others. If they were dry, the rain is then "
                "far too much: write 0 for them, and leave the option out.",
            )
    written[np.isin(written, [*layout.missing, *options.missing])] = math.nan
    is_said_to_be_tenths = meaning.unit.conversion == TENTHS and not meaning.is_stated and layout.units not in UNIT_SETS
    if is_said_to_be_tenths and (np.nan_to_num(written) % 1).any():
        table.log.warn(table.lines.origin, f"{heading} has decimals, so it is hardly in tenths. Check --units.")
    return written


def _each_once(dates: Indices, seconds: Array, readings: limits.Readings) -> Indices:
    """The rows in the order of time, without those that repeat another."""
    order = np.lexsort((seconds, dates))
    earlier, later = order[:-1], order[1:]
    repeats = (dates[earlier] == dates[later]) & (seconds[earlier] == seconds[later])
    is_same = np.isclose(readings.written[earlier], readings.written[later], rtol=0, atol=0, equal_nan=True)
    _, day_of_row, rows_of_day = np.unique(dates, return_inverse=True, return_counts=True)
    is_an_hour_twice = rows_of_day[day_of_row[later]] == _HOURS_AS_SUMMER_TIME_ENDS
    if (clashes := repeats & ~is_same & ~is_an_hour_twice).any():
        row = later[clashes].min()
        raise readings.lines.at(row).error(
            f"{_calendar.date_text(dates[row])} is there twice, with other values of {readings.heading}. If a column "
            "has the time of day, name it with --time; if one has the station, with --station-column."
        )
    return np.concatenate([order[:1], later[~repeats | is_an_hour_twice]])


def _are_months(dates: Indices, layout: DownloadLayout) -> bool:
    """Whether each row is a month's. One or two days in the midst of theirs are more likely single days."""
    if layout.step:
        return layout.step == "month"
    year, month, day = _calendar.from_date(dates)
    has_one_row_a_month = len(np.unique(12 * year + month)) == len(dates)
    return has_one_row_a_month and (len(dates) > 2 or bool((day == 1).all()))


def _amounts(values: Array, dates: Indices, per_seconds: float | None, are_months: bool) -> Array:
    """For each day or month, from mean rates. Without `per_seconds`, the values are such amounts already."""
    if per_seconds is None:
        return values
    year, month, _ = _calendar.from_date(dates)
    month_seconds = _calendar.month_length(year, month) * DAY
    span = month_seconds if are_months else DAY
    return np.asarray(values * span / (month_seconds if per_seconds == MONTH else per_seconds))


def _in_order(column: _Column, meaning: Meaning, layout: DownloadLayout, options: ReadingOptions) -> _Timed:
    """The readings of the period, each once."""
    table = column.table
    defaults = {"day": 1} | ({} if {"date", "year"} & table.cells.keys() else {"year": STAND_IN_YEAR})
    defaults |= {"month": 1} if "doy" in table else {}
    if options.period and "year" not in defaults:
        table = table.take(np.flatnonzero(table.in_period(*options.period, defaults)))
    dates, seconds = table.dates(defaults)[0], times.seconds_of_the_day(table)
    written = _written(table, column.heading, meaning, layout, options)
    table.finish()
    readings = limits.Readings(column.heading, meaning, written, table.place("value"))
    rows = _each_once(dates, seconds, readings)
    return _Timed(dates[rows], seconds[rows], readings._replace(written=written[rows], lines=readings.lines.take(rows)))


def _with_the_layouts_span(timed: _Timed, layout: DownloadLayout, are_months: bool) -> Meaning:
    """Some services give a rate, or one hour's amount, without saying so."""
    heading, meaning, _, lines = timed.readings
    if meaning.unit.per_seconds or meaning.option:
        return meaning
    said = set(words(heading))
    is_a_daily_mean = meaning.is_water and "daily" in said and not said.isdisjoint({"mean", "average", "avg"})
    if are_months and (heading in layout.per_day or is_a_daily_mean):
        return meaning._replace(unit=meaning.unit._replace(per_seconds=DAY))
    hours = np.unique(timed.seconds)
    if heading in layout.per_hour and hours.any() and len(hours) < 24:
        raise lines.origin.error(
            f"the file has {len(hours)} of each day's 24 hours. If {heading} is one hour's amount, as in the hourly "
            f"data of {layout.name}, give --unit {heading}=m/h. If it is all since the row before, --unit {heading}=m."
        )
    return meaning


def _by_day(timed: _Timed, amounts: Array, log: MessageLog) -> tuple[Indices, Array]:
    """The days and their values, from several readings a day. A rate's `amounts` are for a whole day at that rate."""
    heading, meaning, _, lines = timed.readings
    how = meaning.quantity
    if meaning.is_water:
        how = "rate" if meaning.unit.per_seconds else "sum"
    if how == "rate" and times.has_uneven_days(timed.dates, timed.seconds):
        log.warn(
            lines.origin,
            f"the readings of {quoted(heading)} come at uneven intervals, and each rate is taken to hold until the "
            "next. If it is that since the reading before, give amounts in mm instead.",
        )
    dates, daily = times.by_day(timed.dates, timed.seconds, amounts, how)
    if np.isnan(daily).all() and not np.isnan(amounts).all():
        raise lines.origin.error(
            f"the readings of {quoted(heading)} cover only a part of each day. Add the rest, or give daily values."
        )
    return dates, daily


def _short_name(heading: str) -> str:
    """A heading without its unit, but with a "Max" or the like that tells it from its neighbours."""
    remarks = [f"({text})" for text in bracketed(heading) if text.isalpha() and not is_only_a_unit(text)]
    return " ".join([without_unit(heading), *remarks])


def _series(timed: _Timed, layout: DownloadLayout, log: MessageLog) -> WeatherSeries:
    are_months = _are_months(timed.dates, layout)
    meaning = _with_the_layouts_span(timed, layout, are_months)
    readings, (conversion, per_seconds) = timed.readings._replace(meaning=meaning), meaning.unit
    values = readings.written * conversion.factor + conversion.offset
    dates, amounts = timed.dates, _amounts(values, timed.dates, per_seconds, are_months)
    has_several_a_day = len(np.unique(dates)) < len(dates)

    if meaning.quantity == "rain" and not are_months:
        limits.refuse_running_totals(readings, dates)
    limits.refuse_impossible(readings, np.minimum(values, amounts) if has_several_a_day else amounts, are_months)
    limits.doubt_codes(readings, are_months, log)
    if are_months and not _OF_EXTREMES.isdisjoint(words(readings.heading)):
        log.warn(
            readings.lines.origin,
            f"{quoted(readings.heading)} is taken as a mean over the month's days. A month's extreme would be wrong.",
        )

    source = f"{_short_name(readings.heading)} in {meaning.unit_text}"
    if has_several_a_day:
        dates, amounts = _by_day(timed, amounts, log)
        source += ", from several readings a day"
    if are_months:
        dates = _calendar.to_date(*_calendar.from_date(dates)[:2])
    is_there = ~np.isnan(amounts)
    return WeatherSeries(
        meaning.quantity, dates[is_there], amounts[is_there], are_months, source, readings.lines.origin
    )


def _without_an_empty_year(layout: DownloadLayout, sheet: Sheet) -> DownloadLayout:
    """The layout without its column of years if that has nothing in it, as in a study's mean year."""
    position = position_of(layout.date["year"], sheet.header.names) if "year" in layout.date else None
    if position is None or any(row.cells[position] for row in sheet.rows):
        return layout
    return replace(layout, date={part: name for part, name in layout.date.items() if part != "year"})


def read_download(path: Path, options: ReadingOptions, log: MessageLog) -> Download:
    def suits(text: Text) -> int:
        with MessageLog().catching():
            find_layout(text, options.naming, MessageLog())
            return 1
        return 0

    text = choose_sheet(read_sheets(path, log), suits)
    layout, header = find_layout(text, options.naming, log)
    text.tell_doubts(log)
    sheet = sheet_of(text, header, layout, options.station, log)
    layout = replace(layout, missing=[*layout.missing, *sheet.missing_codes])
    layout = _without_an_empty_year(layout, sheet)
    columns = list(_columns(sheet, layout, options.naming, log))
    if not columns:
        wanted = ", ".join(name for names in layout.columns.values() for name in names)
        raise header.where.error(f"this is a download from {layout.name}, but without any of {wanted}. Download those.")

    meanings = [meaning_of(each.quantity, each.heading, sheet, layout, options.units, log) for each in columns]
    if options.units.of_the_rest not in (None, layout.units) and layout.units in UNIT_SETS:
        log.note(header.where, f"--units is not used, because the units of {layout.name} are known.")
    elif options.units.of_the_rest in ("us", "tenths") and all(meaning.is_stated for meaning in meanings):
        log.note(header.where, "--units is not used, because the file states each column's unit.")
    for name, caution in layout.cautions.items():
        for column in (each for each in columns if position_of(name, [each.heading]) == 0):
            log.warn(header.where, f"{column.heading} {caution}")
    timed = [_in_order(column, meaning, layout, options) for column, meaning in zip(columns, meanings, strict=True)]
    series = [_series(each, layout, log) for each in timed]
    has_years = bool({"date", "year"} & layout.date.keys())
    return Download(path, layout.name, sheet.station, has_years, series, meanings)
