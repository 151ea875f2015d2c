"""Dates on the Gregorian calendar. A date is a count of days from 1 January 1970."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, Indices, Mask, distinct

COMMON_YEAR = 2001
"""Any year of 365 days."""
AVERAGE_YEAR = 2000
"""The dates of an average file are kept in this leap year."""
_FIRST_YEAR = 1970
_SHORTEST_MONTH = 28  # In days.
_MANY_DATES = 4096


def _month_start(months: ArrayLike) -> Indices:
    """The date on which each month begins. The `months` are counted from January 1970."""
    return np.asarray(months, np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def to_date(year: ArrayLike, month: ArrayLike = 1, day: ArrayLike = 1) -> Indices:
    """The date of a day. A month past 12, or a day past the month's end, counts on."""
    months = (np.asarray(year, np.int64) - _FIRST_YEAR) * 12 + np.asarray(month, np.int64) - 1
    if months.size > _MANY_DATES:  # Long tables repeat few months, and NumPy's calendar is slow.
        distinct_months, position = distinct(months.ravel())
        starts = _month_start(distinct_months)[position].reshape(months.shape)
    else:
        starts = _month_start(months)
    return starts + np.asarray(day, np.int64) - 1


def from_date(date: ArrayLike) -> tuple[Indices, Indices, Indices]:
    """The year, the month and the day of each date. Months and days count from 1."""
    days = np.asarray(date, np.int64)
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    year = months // 12 + _FIRST_YEAR
    month = months % 12 + 1
    day = days - _month_start(months) + 1
    return year, month, day


def year_of(date: ArrayLike) -> Indices:
    year, _, _ = from_date(date)
    return year


def month_length(year: ArrayLike, month: ArrayLike) -> Indices:
    """The number of days in a month."""
    return to_date(year, np.asarray(month) + 1) - to_date(year, month)


def impossible(year: Indices, month: Indices, day: Indices) -> Mask:
    """For each year, month and day, whether the calendar has no such date."""
    is_impossible: Mask = (month < 1) | (month > 12) | (day < 1)
    late = np.flatnonzero(~is_impossible & (day > _SHORTEST_MONTH))  # Only these need their month's length.
    is_impossible[late] = day[late] > month_length(year[late], month[late])
    return is_impossible


def date_text(date: int, average: bool = False) -> str:
    """A date for a message: "2001-04-03", or "month 4, day 3" in an `average` year."""
    year, month, day = map(int, from_date(date))
    return f"month {month}, day {day}" if average else f"{year:04d}-{month:02d}-{day:02d}"


def decimal_year(date: Indices) -> Array:
    """The start of each day as a year with a fraction. 1 January 2001 is 2001.0."""
    year = year_of(date)
    new_year = to_date(year)
    year_length = to_date(year + 1) - new_year
    return np.asarray(year + (date - new_year) / year_length, float)
