"""Dates on the Gregorian calendar. A date is a count of days from 1 January 1970."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, Indices, Mask, distinct

AVERAGE_YEAR = 2000
"""The dates of an average file are kept in this leap year."""


def _month_start(months: ArrayLike) -> Indices:
    return np.asarray(months, np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def to_date(year: ArrayLike, month: ArrayLike = 1, day: ArrayLike = 1) -> Indices:
    """The date of a day. A month past 12, or a day past the month's end, counts on."""
    months = (np.asarray(year, np.int64) - 1970) * 12 + np.asarray(month, np.int64) - 1
    if months.size > 4096:  # Long tables repeat few months, and NumPy's calendar is slow.
        keys, position = distinct(months.ravel())
        starts = _month_start(keys)[position].reshape(months.shape)
    else:
        starts = _month_start(months)
    return starts + np.asarray(day, np.int64) - 1


def from_date(date: ArrayLike) -> tuple[Indices, Indices, Indices]:
    """Year, month and day."""
    days = np.asarray(date, np.int64)
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return months // 12 + 1970, months % 12 + 1, days - _month_start(months) + 1


def year_of(date: ArrayLike) -> Indices:
    return from_date(date)[0]


def month_length(year: ArrayLike, month: ArrayLike) -> Indices:
    return to_date(year, np.asarray(month) + 1) - to_date(year, month)


def impossible(year: Indices, month: Indices, day: Indices) -> Mask:
    """Which of these are not dates."""
    bad: Mask = (month < 1) | (month > 12) | (day < 1)
    late = np.flatnonzero(~bad & (day > 28))
    bad[late] = day[late] > month_length(year[late], month[late])
    return bad


def date_text(date: int, average: bool = False) -> str:
    year, month, day = map(int, from_date(date))
    return f"month {month}, day {day}" if average else f"{year:04d}-{month:02d}-{day:02d}"


def decimal_year(date: Indices) -> Array:
    year = year_of(date)
    first = to_date(year)
    return np.asarray(year + (date - first) / (to_date(year + 1) - first), float)
