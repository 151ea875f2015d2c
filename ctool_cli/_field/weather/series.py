"""Turns the readings of one column into daily or monthly values in °C and mm, and checks them on the way."""

from typing import NamedTuple

import numpy as np

from ... import _calendar
from ..._arrays import Array, Indices
from ..._errors import MessageLog, Where, quoted
from ..._frozen import frozen
from ..._setups.series.weather_units import DAY, MONTH, bracketed, is_only_a_unit
from ..._text.headings import words
from . import limits, times
from .layouts import DownloadLayout, without_unit
from .limits import Readings
from .meanings import Meaning

_WORDS_OF_A_MEAN = {"mean", "average", "avg"}
_WORDS_OF_AN_EXTREME = {"highest", "lowest", "absolute", "abs", "extreme", "record"}
_HOURS_IN_A_DAY = 24


class TimedReadings(NamedTuple):
    """A column's readings in the order of time, with the date and the time of each."""

    dates: Indices
    seconds: Array  # Since midnight. They are 0 if the file has no time of day.
    readings: Readings


@frozen
class WeatherSeries:
    """The values of one quantity, by day or by month. Days and months without a value are left out."""

    quantity: str
    dates: Indices  # A month is dated on its first day.
    values: Array  # In °C, or in mm for the day or the month.
    monthly: bool
    source: str  # For the user: the column and its unit, such as "TMK in °C".
    where: Where  # The file.


def _are_months(dates: Indices, layout: DownloadLayout) -> bool:
    """Whether each row stands for a month: as the layout says, or else because no two rows share a month.

    Just one or two rows are more likely single days, unless they are dated on the first.
    """
    if layout.step:
        return layout.step == "month"
    year, month, day = _calendar.from_date(dates)
    has_one_row_a_month = len(np.unique(12 * year + month)) == len(dates)
    are_all_on_the_first = bool((day == 1).all())
    return has_one_row_a_month and (len(dates) > 2 or are_all_on_the_first)


def _is_a_daily_mean(readings: Readings, layout: DownloadLayout) -> bool:
    """Whether a column of a monthly table has water in mm a day, as the layout knows or its heading says."""
    said = set(words(readings.heading))
    says_so = readings.meaning.is_water and "daily" in said and not said.isdisjoint(_WORDS_OF_A_MEAN)
    return says_so or readings.heading in layout.per_day


def _refuse_missing_hours(timed: TimedReadings, layout: DownloadLayout) -> None:
    """Raise if the service gives one hour's amount in this column, and the file has only some hours of the day."""
    heading = timed.readings.heading
    hours = np.unique(timed.seconds)
    has_times_of_day = hours.any()
    if heading in layout.per_hour and has_times_of_day and len(hours) < _HOURS_IN_A_DAY:
        raise timed.readings.lines.origin.error(
            f"the file has {len(hours)} of each day's 24 hours. If {heading} is one hour's amount, as in the hourly "
            f"data of {layout.name}, give --unit {heading}=m/h. If it is all since the row before, --unit {heading}=m."
        )


def _with_implied_rate(timed: TimedReadings, layout: DownloadLayout, are_months: bool) -> Meaning:
    """The column's meaning, as a rate per day if it is one though its unit does not say so.

    A unit that is a rate already, or that the user gave, stays. Otherwise single hours that cannot be added up raise.
    """
    meaning = timed.readings.meaning
    if meaning.unit.per_seconds or meaning.option:
        return meaning
    if are_months and _is_a_daily_mean(timed.readings, layout):
        return meaning._replace(unit=meaning.unit._replace(per_seconds=DAY))
    _refuse_missing_hours(timed, layout)
    return meaning


def _amounts(values: Array, dates: Indices, per_seconds: float | None, are_months: bool) -> Array:
    """The mm of a whole day, or of a whole month, at rates that are given in mm for each `per_seconds`.

    If `per_seconds` is None, the values are no rates, and are returned as they are.
    """
    if per_seconds is None:
        return values
    year, month, _ = _calendar.from_date(dates)
    month_seconds = _calendar.month_length(year, month) * DAY
    wanted_seconds = month_seconds if are_months else DAY
    given_seconds = month_seconds if per_seconds == MONTH else per_seconds
    return np.asarray(values * wanted_seconds / given_seconds)


def _way_to_combine(meaning: Meaning) -> str:
    """How several readings of a column make a day, as `times.by_day` names it."""
    if not meaning.is_water:
        return meaning.quantity
    return "rate" if meaning.unit.per_seconds else "sum"


def _by_day(timed: TimedReadings, amounts: Array, log: MessageLog) -> tuple[Indices, Array]:
    """The days and their values, from several readings a day. Raises if no day has enough readings.

    `amounts` has each reading in °C or mm. That of a rate is for a whole day at the rate.
    """
    readings = timed.readings
    how = _way_to_combine(readings.meaning)
    if how == "rate" and times.has_uneven_days(timed.dates, timed.seconds):
        log.warn(
            readings.lines.origin,
            f"the readings of {quoted(readings.heading)} come at uneven intervals, and each rate is taken to hold "
            "until the next. If it is that since the reading before, give amounts in mm instead.",
        )
    dates, daily = times.by_day(timed.dates, timed.seconds, amounts, how)
    if np.isnan(daily).all() and not np.isnan(amounts).all():
        raise readings.lines.origin.error(
            f"the readings of {quoted(readings.heading)} cover only a part of each day. "
            "Add the rest, or give daily values."
        )
    return dates, daily


def _doubt_monthly_extremes(readings: Readings, log: MessageLog) -> None:
    """Warn if the heading of a monthly column suggests the month's most extreme day, as "Highest max" does."""
    if not _WORDS_OF_AN_EXTREME.isdisjoint(words(readings.heading)):
        log.warn(
            readings.lines.origin,
            f"{quoted(readings.heading)} is taken as a mean over the month's days. A month's extreme would be wrong.",
        )


def _short_name(heading: str) -> str:
    """A heading without its unit, but with a "(Max)" or the like that tells it from its neighbours."""
    remarks = [f"({text})" for text in bracketed(heading) if text.isalpha() and not is_only_a_unit(text)]
    return " ".join([without_unit(heading), *remarks])


def series_of(timed: TimedReadings, layout: DownloadLayout, log: MessageLog) -> WeatherSeries:
    """A column's values for each day or month, in °C or mm. Raises if they cannot be weather."""
    dates = timed.dates
    are_months = _are_months(dates, layout)
    has_several_a_day = len(np.unique(dates)) < len(dates)
    meaning = _with_implied_rate(timed, layout, are_months)
    readings = timed.readings._replace(meaning=meaning)
    conversion = meaning.unit.conversion
    converted = readings.written * conversion.factor + conversion.offset
    values = _amounts(converted, dates, meaning.unit.per_seconds, are_months)

    if meaning.quantity == "rain" and not are_months:
        limits.refuse_running_totals(readings, dates)
    # A shower may be heavier for an hour than any rain is for a whole day.
    to_check = np.minimum(converted, values) if has_several_a_day else values
    limits.refuse_impossible(readings, to_check, are_months)
    limits.doubt_codes(readings, are_months, log)
    if are_months:
        _doubt_monthly_extremes(readings, log)

    source = f"{_short_name(readings.heading)} in {meaning.unit_text}"
    if has_several_a_day:
        dates, values = _by_day(timed, values, log)
        source += ", from several readings a day"
    if are_months:
        year, month, _ = _calendar.from_date(dates)
        dates = _calendar.to_date(year, month)
    has_a_value = ~np.isnan(values)
    return WeatherSeries(
        quantity=meaning.quantity,
        dates=dates[has_a_value],
        values=values[has_a_value],
        monthly=are_months,
        source=source,
        where=readings.lines.origin,
    )
