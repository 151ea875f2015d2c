"""Dates as people type them. What is ambiguous is settled by the rest of the file, or refused."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .. import _calendar, _limits
from .._arrays import Array, Indices, Mask
from .._errors import MessageLog, Where, quoted
from .._patterns import pattern
from .places import RowPlaces

DATE = pattern(
    r"(?P<first>[0-9]{1,4})(?P<mark>[-/.])(?P<second>[0-9]{1,2})(?P=mark)(?P<third>[0-9]{1,4})"
    r"(?:[ T]0?0:00(?::00)?(?:Z|[+]00:00)?)?"  # Midnight may follow.
    r"(?![0-9.])"
)
"""Three numbers with the same mark between them, such as 2001-04-03, 3.4.2001 or 25/04/2001."""
_COMPACT_DATE = pattern(r"([0-9]{4})(?:([0-9]{2})([0-9]{2})|-([0-9]{1,2}))")  # 20010403 or 2001-04.
_COMPACT_MONTH = pattern(r"([0-9]{4})([0-9]{2})")  # 200104.
_NAMED_MONTH = pattern(
    r"(?:(?P<day_before>[0-9]{1,2})[-. ]+(?P<month_after>[A-Za-z]+)"  # 3 Apr 2001.
    r"|(?P<month>[A-Za-z]+)(?:[. ]+(?P<day>[0-9]{1,2}),?)?)"  # April 3, 2001, or April 2001.
    r"[-. ]+(?P<year>[0-9]{4})"
)
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_YEAR_DIGITS = 4

_YearMonthDay: TypeAlias = tuple[int, int, int]
_UNREAD = (np.nan, np.nan, np.nan)


def checked_dates(
    year: Indices, month: Indices, day: Indices, average: bool, lines: RowPlaces, log: MessageLog
) -> tuple[Indices, Mask]:
    """The date of each row, and which rows were refused for having no possible date. Those get 1 January of year 1.

    If the dates are those of an `average` year, the messages do not name the year.
    """

    def is_no_date(row: int) -> str:
        year_text = "" if average else f"year {year[row]}, "
        date_text = f"{year_text}month {month[row]}, day {day[row]}"
        return f"{date_text} is not a date. Correct it; the month comes before the day."

    too_far = np.abs(year) > _limits.YEAR
    lines.refuse(too_far, log, lambda row: f"the year {year[row]} is over the limit of {_limits.YEAR:,}. Check it.")
    impossible = _calendar.impossible(np.where(too_far, 0, year), month, day)
    lines.refuse(impossible, log, is_no_date)
    refused = impossible | too_far
    if refused.any():
        year = np.where(refused, 1, year)
        month = np.where(refused, 1, month)
        day = np.where(refused, 1, day)
    return _calendar.to_date(year, month, day), refused


def is_date(text: str) -> bool:
    """Whether the text has one of the forms that can only be a date."""
    return bool(DATE.fullmatch(text) or _COMPACT_DATE.fullmatch(text))


def month_number(text: str) -> str:
    """A month's English name, or its first three letters, as digits: "Apr." gives "4". Other texts stay as they are."""
    name = text.lower().rstrip(".")
    for number, month in enumerate(MONTHS, 1):
        if name in (month, month[:3]):
            return str(number)
    return text


def _with_named_month(text: str) -> _YearMonthDay | None:
    """A date such as 3 Apr 2001, or None if the text has another form. Without a day, it is the 1st."""
    match = _NAMED_MONTH.fullmatch(text)
    if match is None:
        return None
    month = month_number(match["month"] or match["month_after"])
    if not month.isdigit():
        return None
    day = match["day"] or match["day_before"] or "1"
    return int(match["year"]), int(month), int(day)


def _compact(text: str) -> _YearMonthDay | None:
    """A date such as 20010403, 2001-04 or 200104, or None if the text has another form. A month gives its 1st."""
    match = _COMPACT_DATE.fullmatch(text) or _COMPACT_MONTH.fullmatch(text)
    if match is None:
        return None
    year, month, *days = (int(part) for part in match.groups() if part)
    return year, month, days[0] if days else 1


class Dates:
    """Reads the dates of one file. `texts` gives all of them, in case the order of day and month must be found."""

    def __init__(self, texts: Callable[[], Iterable[str]]) -> None:
        self._texts = texts

    @cached_property
    def _is_day_first(self) -> bool | None:
        """Whether the day comes before the month, as a number over 12 shows. None if none does, or if they disagree."""
        matches = filter(None, map(DATE.match, self._texts()))
        with_year_last = [match for match in matches if len(match["first"]) <= 2]
        first_is_a_day = any(int(match["first"]) > len(MONTHS) for match in with_year_last)
        second_is_a_day = any(int(match["second"]) > len(MONTHS) for match in with_year_last)
        return None if first_is_a_day == second_is_a_day else first_is_a_day

    def _read(self, text: str) -> _YearMonthDay | str:
        """The year, month and day, which may still be impossible; or else the message that says what is wrong."""
        match = DATE.fullmatch(text)
        if match is None:
            return _with_named_month(text) or _compact(text) or _not_a_date(text)
        first, second, third = map(int, match.group("first", "second", "third"))
        if len(match["first"]) == _YEAR_DIGITS:
            return first, second, third
        if len(match["third"]) != _YEAR_DIGITS:
            return _not_a_date(text)
        if match["mark"] == "." or self._is_day_first:  # With points, the day always comes before the month.
            return third, second, first
        if self._is_day_first is None:
            return (
                f"the date {quoted(text)} is ambiguous: the day or the month could come first. "
                "Write it as year-month-day, like 2001-04-03."
            )
        return third, first, second

    def column(self, texts: Sequence[str], lines: RowPlaces, log: MessageLog) -> Array:
        """The years, months and days of a column of dates, as [3, row]. A row whose fault is logged has NaN."""
        by_text = {text: self._read(text) for text in set(texts)}
        readings = [by_text[text] for text in texts]
        is_faulty = np.array([isinstance(reading, str) for reading in readings])
        lines.refuse(is_faulty, log, lambda row: str(readings[row]))
        parts = [_UNREAD if isinstance(reading, str) else reading for reading in readings]
        return np.array(parts, float).reshape(-1, 3).T


def _not_a_date(text: str) -> str:
    """The message for a text that has none of the forms of a date."""
    if not text:
        return "the date is empty. Fill it in."
    if re.fullmatch(r"[0-9]{5}", text):
        return f"the date is {text}, which looks like a spreadsheet's count of days. Format the column as dates."
    if re.search(r"[0-9]:[0-9]", text):
        return f"the date {quoted(text)} has a time of day. Give the day alone; 'ctool weather' averages hours."
    return f"{quoted(text)} is not a date in a known form. Write it like 2001-04-03, 20010403 or 2001-04."


def single_date(text: str, where: Where, log: MessageLog) -> int | None:
    """A date that stands alone, such as an option's value. None after logging its fault."""
    lines = RowPlaces(where, np.array([where.line or 0]))
    parts = Dates(lambda: [text]).column([text], lines, log)
    if np.isnan(parts).any():
        return None
    year, month, day = parts.astype(np.int64)
    dates, refused = checked_dates(year, month, day, average=False, lines=lines, log=log)
    return None if refused[0] else int(dates[0])
