"""When each reading of a weather file was made, and how several readings make a day."""

import datetime
import math
import re
from collections.abc import Sequence

import numpy as np

from ..._arrays import Array, Indices
from ..._errors import quoted
from ..._setups.series.weather_units import DAY, HOUR, MINUTE
from ..._text.table import CellTable

_TIME_IN_A_DATE = re.compile(r"[ T]+(?P<time>[0-9]{1,2}[:.][0-9]{2}.*)")  # The "T06:00" of "2020-01-31T06:00"
_CLOCK = re.compile(  # "6", "0600", "06:00:30.5", "6h30", "6:30 pm" or "06:00+01:00"
    r"(?P<hour>[0-9]{1,2})(?:[:.h]?(?P<minute>[0-9]{2})(?:[:.](?P<second>[0-9]{2})(?:\.[0-9]+)?)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?:z|utc|[-+][0-9:]+)?",
    re.IGNORECASE,
)
_UNIX_TIME = re.compile(r"-?[0-9]{1,10}")
_YEAR_AND_DAY = re.compile(r"(?P<year>[0-9]{2}|[12][0-9]{3})(?P<day>[0-9]{3})")  # "98032" or "1998032"
_LAST_YEAR_OF_THIS_CENTURY = 40  # A year of two digits is from 1941 to 2040.

_LEAST_SHARE_OF_A_DAY = 0.9  # Of its readings, and of its hours, for a day to count.
_LEAST_SHARE_WITH_FEW_READINGS = 0.5  # Stations were often read at 7, 14 and 21 only.
_MOST_OF_FEW_READINGS = 5
_JITTER = 0.1  # The share by which a fixed interval may vary.
_UNEVEN_GAPS = 2.5  # The longest gap over the shortest, above which readings are uneven. One missing reading makes 2.
_NEIGHBOURS = 3  # The days on either side that show what is usual for a day.


def _from_unix(text: str, utc_offset: float) -> str:
    """Seconds since 1970 as a local date and time, such as "2020-01-31 06:00:00". Any other text stays as it is."""
    if not _UNIX_TIME.fullmatch(text):
        return text
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=int(text) + utc_offset)
    return f"{moment:%Y-%m-%d %H:%M:%S}"


def _from_year_and_day(text: str) -> str:
    """A year and its day, such as "98032" or "1998032", as "1998-02-01". What is no such date stays as it is."""
    match = _YEAR_AND_DAY.fullmatch(text)
    if match is None:
        return text
    year = int(match["year"])
    if len(match["year"]) == 2:
        year += 2000 if year <= _LAST_YEAR_OF_THIS_CENTURY else 1900
    date = datetime.date(year, 1, 1) + datetime.timedelta(days=int(match["day"]) - 1)
    return date.isoformat() if date.year == year else text


def date_and_time(text: str) -> tuple[str, str]:
    """A cell such as "2020-01-31T06:00", split into its date and its time of day. The time is empty if it has none."""
    match = _TIME_IN_A_DATE.search(text)
    if match is None:
        return text, ""
    return text[: match.start()], match["time"]


def plain_dates(texts: Sequence[str], form: str | None, utc_offset: float) -> dict[str, list[str]]:
    """The cells of a column of dates, as a column "date" that a `CellTable` can read, and a "time" if any has one.

    `form` is the layout's `date_form`. Unix times are shifted by the `utc_offset`, in seconds.
    """
    if form == "unix":
        texts = [_from_unix(text, utc_offset) for text in texts]
    elif form == "yyddd":
        texts = [_from_year_and_day(text) for text in texts]
    pairs = [date_and_time(text) for text in texts]
    dates = [date for date, _ in pairs]
    times = [time for _, time in pairs]
    return {"date": dates, "time": times} if any(times) else {"date": dates}


def _seconds_since_midnight(text: str) -> float:
    """A time of day in seconds, without regard to its zone. An empty text is 0, and what is no time of day is NaN."""
    clock = _CLOCK.fullmatch(text or "0")
    if clock is None:
        return math.nan
    hour = int(clock["hour"])
    if clock["half"]:
        hour %= 12
        if clock["half"].lower() == "pm":
            hour += 12
    seconds = HOUR * hour + MINUTE * int(clock["minute"] or 0) + int(clock["second"] or 0)
    return seconds if seconds <= DAY else math.nan


def seconds_of_the_day(table: CellTable) -> Array:
    """Each row's "time", in seconds since midnight. It is 0 for a row without one, and NaN after a fault."""
    texts = table.texts("time", required=False)
    seconds_by_text = {text: _seconds_since_midnight(text) for text in set(texts)}
    seconds = np.array([seconds_by_text[text] for text in texts], float)
    table.place("time").refuse(
        np.isnan(seconds), table.log, lambda row: f"{quoted(texts[row])} is no time of day. Write it like 06:00, or 6."
    )
    return seconds


def _usual(of_days: Array | Indices) -> Array:
    """For each day, the median of a figure over the days around it. So it follows a change of a logger's interval."""
    padded = np.pad(of_days, _NEIGHBOURS, mode="reflect" if len(of_days) > 1 else "edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
    return np.asarray(np.median(windows, axis=1))


def _gaps(seconds: Array) -> Array:
    """The seconds from each of a day's readings to the next. The last is followed by the first, a day later."""
    return np.diff(seconds, append=seconds[0] + DAY)


def _is_part_of_a_day(seconds: Array) -> bool:
    """Whether a day's readings come at a fixed interval, give or take a little, but for a part of the day only."""
    gaps = np.diff(seconds)
    if len(gaps) < 2:
        return False
    interval = np.median(gaps)
    is_regular = np.ptp(gaps) <= _JITTER * interval
    are_few = len(seconds) <= _MOST_OF_FEW_READINGS
    least_share = _LEAST_SHARE_WITH_FEW_READINGS if are_few else _LEAST_SHARE_OF_A_DAY
    seconds_covered = len(seconds) * interval
    return bool(is_regular and seconds_covered < least_share * DAY)


def _is_uneven(seconds: Array) -> bool:
    """Whether some of a day's readings are much closer together than others, as when a logger speeds up in rain."""
    gaps = np.diff(seconds)
    gaps = gaps[gaps > 0]  # An hour comes twice as summer time ends.
    return len(gaps) >= 2 and bool(gaps.max() > _UNEVEN_GAPS * gaps.min())


def has_uneven_days(dates: Indices, seconds: Array) -> bool:
    """Whether any day's readings are so uneven that `by_day` weights them. They are in the order of time."""
    _, first_rows = np.unique(dates, return_index=True)
    return any(map(_is_uneven, np.split(seconds, first_rows[1:])))


def _weights(seconds: Array, how: str) -> Array:
    """How much each of a day's readings counts in its mean. They count alike in a "sum", or if they are even.

    Otherwise a "rate" holds until the next reading, and a temperature stands for half the time to each neighbour.
    """
    if how == "sum" or not _is_uneven(seconds):
        return np.ones(len(seconds))
    until_the_next = _gaps(seconds)
    if how == "rate":
        return until_the_next
    since_the_last = np.roll(until_the_next, 1)
    return (until_the_next + since_the_last) / 2


def _expected_counts(seconds_by_day: Sequence[Array], row_counts: Indices) -> Array:
    """How many readings each day should have, given how many rows it has.

    That is as many as is usual around it; or just its own, if no gap in it is longer than usual or than an hour.
    """
    longest_gap = np.array([_gaps(seconds).max() for seconds in seconds_by_day])
    has_no_hole = longest_gap <= (1 + _JITTER) * np.minimum(_usual(longest_gap), HOUR)
    return np.where(has_no_hole, row_counts, _usual(row_counts))


def _daily_means(values: Array, weights: Array, first_rows: Indices) -> Array:
    """The weighted mean of each day's values that are not NaN, or 0 without any. The days begin at `first_rows`."""
    weights = np.where(np.isnan(values), 0.0, weights)
    totals = np.add.reduceat(np.nan_to_num(values * weights), first_rows)
    total_weights = np.add.reduceat(weights, first_rows)
    return np.asarray(totals / np.maximum(total_weights, 1))


def by_day(dates: Indices, seconds: Array, values: Array, how: str) -> tuple[Indices, Array]:
    """The days, and a value for each, from readings in the order of time.

    `how` is "temperature" or "rate" for a mean, or else "sum", "minimum" or "maximum". A day that lacks over a tenth of
    its readings is NaN. In a sum, the others stand in for those that it lacks.
    """
    days, first_rows, row_counts = np.unique(dates, return_index=True, return_counts=True)
    seconds_by_day = np.split(seconds, first_rows[1:])
    expected_counts = _expected_counts(seconds_by_day, row_counts)

    if how == "minimum":
        daily = np.fmin.reduceat(values, first_rows)
    elif how == "maximum":
        daily = np.fmax.reduceat(values, first_rows)
    else:
        weights = np.concatenate([_weights(of_one_day, how) for of_one_day in seconds_by_day])
        daily = _daily_means(values, weights, first_rows)
        if how == "sum":
            daily = daily * np.maximum(expected_counts, row_counts)

    value_counts = np.add.reduceat(~np.isnan(values), first_rows)
    has_enough_values = value_counts >= _LEAST_SHARE_OF_A_DAY * expected_counts
    is_partial = np.array([_is_part_of_a_day(of_one_day) for of_one_day in seconds_by_day])
    return days, np.where(has_enough_values & ~is_partial, daily, math.nan)
