"""When each reading of a weather file was made, and how several readings make a day."""

import datetime
import math
import re
from collections.abc import Sequence

import numpy as np

from ..._arrays import Array, Indices
from ..._errors import quoted
from ..._setups.series.weather_units import DAY
from ..._text.table import Table

_TIME_IN_A_DATE = re.compile(r"[ T]+([0-9]{1,2}[:.][0-9]{2}.*)")
_CLOCK = re.compile(
    r"(?P<hour>[0-9]{1,2})(?:[:.h]?(?P<minute>[0-9]{2})(?:[:.](?P<second>[0-9]{2})(?:\.[0-9]+)?)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?:z|utc|[-+][0-9:]+)?",
    re.IGNORECASE,
)
_LAST_YEAR_OF_THIS_CENTURY = 40
_LEAST_SHARE_OF_A_DAY = 0.9
_HOUR = 3600
_JITTER = 0.1  # The share by which a fixed interval may vary.
_UNEVEN_GAPS = 2.5  # Longest over shortest. One missing reading makes 2.
_NEIGHBOURS = 3  # Days on either side.


def _from_unix(text: str, offset: float) -> str:
    if not re.fullmatch(r"-?[0-9]{1,10}", text):
        return text
    return f"{datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=int(text) + offset):%Y-%m-%d %H:%M:%S}"


def _from_year_and_day(text: str) -> str:
    """From YYDDD or YYYYDDD."""
    if not re.fullmatch(r"[0-9]{5}|[12][0-9]{6}", text):
        return text
    year, day = int(text[:-3]), int(text[-3:])
    if len(text) == 5:
        year += 2000 if year <= _LAST_YEAR_OF_THIS_CENTURY else 1900
    date = datetime.date(year, 1, 1) + datetime.timedelta(day - 1)
    return date.isoformat() if date.year == year else text


def plain_dates(texts: Sequence[str], form: str | None, offset: float) -> dict[str, list[str]]:
    """The cells of `date`, and of `time` if they have one. `form` is the layout's; `offset` is in seconds from UTC."""
    if form == "unix":
        texts = [_from_unix(text, offset) for text in texts]
    elif form == "yyddd":
        texts = [_from_year_and_day(text) for text in texts]
    parts = [_TIME_IN_A_DATE.split(text)[:2] for text in texts]
    cells = {"date": [each[0] for each in parts]}
    if any(len(each) > 1 for each in parts):
        cells["time"] = ["".join(each[1:]) for each in parts]
    return cells


def _seconds(text: str) -> float:
    found = _CLOCK.fullmatch(text or "0")
    if found is None:
        return math.nan
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "pm")
    seconds = 3600 * hour + 60 * int(found["minute"] or 0) + int(found["second"] or 0)
    return seconds if seconds <= DAY else math.nan


def seconds_of_the_day(table: Table) -> Array:
    """Of each row. They are 0 without a time of day, and NaN after a fault."""
    texts = table.texts("time", required=False)
    known = {text: _seconds(text) for text in set(texts)}
    seconds = np.array([known[text] for text in texts], float)
    table.place("time").refuse(
        np.isnan(seconds), table.log, lambda i: f"{quoted(texts[i])} is no time of day. Write it like 06:00, or 6."
    )
    return seconds


def _usual(of_days: Array | Indices) -> Array:
    """For each day, the median of a figure over the days around it. So it follows a change of the interval."""
    padded = np.pad(of_days, _NEIGHBOURS, mode="reflect" if len(of_days) > 1 else "edge")
    return np.asarray(np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1))


def _gaps(seconds: Array) -> Array:
    """The time from each of a day's readings to the next. The last is followed by the first, a day later."""
    return np.diff(seconds, append=seconds[0] + DAY)


def _is_part_of_a_day(seconds: Array) -> bool:
    """Whether a day's readings come at a fixed interval, give or take a little, but for a part of the day only."""
    gaps = np.diff(seconds)
    if len(gaps) < 2:
        return False
    interval = np.median(gaps)
    is_regular = np.ptp(gaps) <= _JITTER * interval
    least_share = _LEAST_SHARE_OF_A_DAY if len(gaps) >= 5 else 0.5  # Stations were often read at 7, 14 and 21.
    return bool(is_regular and len(seconds) * interval < least_share * DAY)


def _is_uneven(seconds: Array) -> bool:
    """Whether some of a day's readings are much closer together than others, as when a logger speeds up in rain."""
    gaps = np.diff(seconds)
    gaps = gaps[gaps > 0]  # An hour comes twice as summer time ends.
    return len(gaps) >= 2 and bool(gaps.max() > _UNEVEN_GAPS * gaps.min())


def has_uneven_days(dates: Indices, seconds: Array) -> bool:
    """Whether any day's readings are so uneven that `by_day` weights them. They are in the order of time."""
    _, first = np.unique(dates, return_index=True)
    return any(map(_is_uneven, np.split(seconds, first[1:])))


def _weights(seconds: Array, how: str) -> Array:
    """How much each of a day's readings counts in its mean. They count alike, unless they are uneven.

    A rate then holds until the next reading. A temperature stands for half the time to each of its neighbours.
    """
    if how == "sum" or not _is_uneven(seconds):
        return np.ones(len(seconds))
    gaps = _gaps(seconds)
    return gaps if how == "rate" else (gaps + np.roll(gaps, 1)) / 2


def by_day(dates: Indices, seconds: Array, values: Array, how: str) -> tuple[Indices, Array]:
    """The days, and a value for each, from readings in the order of time.

    `how` is "temperature" or "rate" for a mean, or else "sum", "minimum" or "maximum". A day that lacks over a tenth of
    its readings is NaN. In a sum, the others stand in for those that it lacks.
    """
    days, first, counts = np.unique(dates, return_index=True, return_counts=True)
    seconds_by_day = np.split(seconds, first[1:])
    present = np.add.reduceat(~np.isnan(values), first)

    longest_gap = np.array([_gaps(each).max() for each in seconds_by_day])
    has_no_hole = longest_gap <= (1 + _JITTER) * np.minimum(_usual(longest_gap), _HOUR)
    expected = np.where(has_no_hole, counts, _usual(counts))

    if how in ("minimum", "maximum"):
        daily = (np.fmin if how == "minimum" else np.fmax).reduceat(values, first)
    else:
        weights = np.concatenate([_weights(each, how) for each in seconds_by_day]) * ~np.isnan(values)
        totals = np.add.reduceat(np.nan_to_num(values * weights), first)
        means = totals / np.maximum(np.add.reduceat(weights, first), 1)
        daily = means * np.maximum(expected, counts) if how == "sum" else means
    is_whole = (present >= _LEAST_SHARE_OF_A_DAY * expected) & ~np.array(list(map(_is_part_of_a_day, seconds_by_day)))
    return days, np.where(is_whole, daily, math.nan)
