"""Dates as people type them. What is ambiguous is settled by the rest of the file, or refused."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from .. import _calendar, _limits
from .._arrays import Array, Indices, Mask
from .._errors import MessageLog, Where, quoted
from .._patterns import pattern
from .places import Lines

DATE = pattern(r"([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})(?:[ T]0?0:00(?::00)?(?:Z|[+]00:00)?)?(?![0-9.])")


COMPACT_DATE = pattern(r"([0-9]{4})(?:([0-9]{2})([0-9]{2})|-([0-9]{1,2}))")
_COMPACT_MONTH = pattern(r"([0-9]{4})([0-9]{2})")
_NAMED_MONTH = pattern(r"(?:([0-9]{1,2})[-. ]+([A-Za-z]+)|([A-Za-z]+)(?:[. ]+([0-9]{1,2}),?)?)[-. ]+(?P<year>[0-9]{4})")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_UNREAD = (np.nan, np.nan, np.nan)


def checked_dates(
    year: Indices, month: Indices, day: Indices, average: bool, lines: Lines, log: MessageLog
) -> tuple[Indices, Mask]:
    """The dates, and which were refused."""
    far = np.abs(year) > _limits.YEAR
    lines.refuse(far, log, lambda i: f"the year {year[i]} is over the limit of {_limits.YEAR:,}. Check it.")
    bad = _calendar.impossible(np.where(far, 0, year), month, day)
    lines.refuse(
        bad,
        log,
        lambda i: (
            f"{'' if average else f'year {year[i]}, '}month {month[i]}, day {day[i]} is not a date. "
            "Correct it; the month comes before the day."
        ),
    )
    bad |= far
    if bad.any():
        year, month, day = (np.where(bad, 1, part) for part in (year, month, day))
    return _calendar.to_date(year, month, day), bad


def is_date(text: str) -> bool:
    """Whether the text has one of the forms that can only be a date."""
    return bool(DATE.fullmatch(text) or COMPACT_DATE.fullmatch(text))


def month_number(text: str) -> str:
    """A month's English name, or its first three letters, as a number. Any other text is left as it is."""
    name = text.lower().rstrip(".")
    return next((str(i) for i, month in enumerate(MONTHS, 1) if name in (month, month[:3])), text)


class Dates:
    """Reads the dates of one file. `texts` gives all of them, in case the order of day and month must be found."""

    def __init__(self, texts: Callable[[], Iterable[str]]) -> None:
        self._texts = texts

    @cached_property
    def _day_first(self) -> bool | None:
        found = [match for text in self._texts() if (match := DATE.match(text)) and len(match[1]) < 3]
        first, second = (any(int(match[part]) > 12 for match in found) for part in (1, 3))
        return None if first == second else first

    def _parts(self, text: str) -> tuple[int, int, int] | str:
        """Year, month and day, which may still be impossible; or else the fault."""
        match = DATE.fullmatch(text)
        if match is None and (named := _NAMED_MONTH.fullmatch(text)):
            words = sorted(filter(None, named.groups()[:-1]), key=str.isdigit)
            if (month_name := month_number(words[0])).isdigit():
                return int(named["year"]), int(month_name), int([*words, "1"][1])
        if match is None and (short := COMPACT_DATE.fullmatch(text) or _COMPACT_MONTH.fullmatch(text)):
            year, month, day = [*filter(None, short.groups()), "1"][:3]
            return int(year), int(month), int(day)
        if match is None or 4 not in (len(match[1]), len(match[4])):
            return _not_a_date(text)
        first, second, third = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            return first, second, third
        day_first = True if match[2] == "." else self._day_first
        if day_first is None:
            return (
                f"the date {quoted(text)} is ambiguous: the day or the month could come first. "
                "Write it as year-month-day, like 2001-04-03."
            )
        return (third, second, first) if day_first else (third, first, second)

    def column(self, texts: Sequence[str], lines: Lines, log: MessageLog) -> Array:
        """[year, month and day; row], with NaN for each fault that is reported."""
        known = {text: self._parts(text) for text in set(texts)}
        found = [known[text] for text in texts]
        lines.refuse(np.array([isinstance(each, str) for each in found]), log, lambda row: str(found[row]))
        return np.array([_UNREAD if isinstance(each, str) else each for each in found], float).reshape(-1, 3).T


def _not_a_date(text: str) -> str:
    if not text:
        return "the date is empty. Fill it in."
    if re.fullmatch(r"[0-9]{5}", text):
        return f"the date is {text}, which looks like a spreadsheet's count of days. Format the column as dates."
    if re.search(r"[0-9]:[0-9]", text):
        return f"the date {quoted(text)} has a time of day. Give the day alone; 'ctool weather' averages hours."
    return f"{quoted(text)} is not a date in a known form. Write it like 2001-04-03, 20010403 or 2001-04."


def single_date(text: str, where: Where, log: MessageLog) -> int | None:
    """The date, or None after reporting the fault."""
    lines = Lines(where, np.array([where.line or 0]))
    parts = Dates(lambda: [text]).column([text], lines, log)
    if np.isnan(parts).any():
        return None
    year, month, day = parts.astype(np.int64)
    dates, bad = checked_dates(year, month, day, False, lines, log)
    return None if bad[0] else int(dates[0])
