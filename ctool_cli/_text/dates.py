"""Dates as people type them. What is ambiguous is settled by the rest of the file, or refused."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from .. import _calendar, _limits
from .._arrays import Indices, Mask
from .._errors import Report, Where, quoted
from .places import Lines

DATE = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})(?:[ T]0?0:00(?::00)?Z?)?(?![0-9.])")


def checked_dates(
    year: Indices, month: Indices, day: Indices, average: bool, lines: Lines, report: Report
) -> tuple[Indices, Mask]:
    """The dates, and which were refused."""
    far = np.abs(year) > _limits.YEAR
    lines.refuse(far, report, lambda i: f"the year {year[i]} is over the limit of {_limits.YEAR:,}. Check it.")
    bad = _calendar.impossible(np.where(far, 0, year), month, day)
    lines.refuse(
        bad,
        report,
        lambda i: (
            f"{'' if average else f'year {year[i]}, '}month {month[i]}, day {day[i]} is not a date. "
            "Correct it; the month comes before the day."
        ),
    )
    bad |= far
    if bad.any():
        year, month, day = (np.where(bad, 1, part) for part in (year, month, day))
    return _calendar.to_date(year, month, day), bad


class Dates:
    """Reads the dates of one file. `texts` gives all of them, in case the order of day and month must be found."""

    def __init__(self, texts: Callable[[], Iterable[str]]) -> None:
        self._texts = texts

    @cached_property
    def _day_first(self) -> bool | None:
        found = [match for text in self._texts() if (match := DATE.match(text)) and len(match[1]) < 3]
        first, second = (any(int(match[part]) > 12 for match in found) for part in (1, 3))
        return None if first == second else first

    def parse(self, text: str, where: Where) -> tuple[int, int, int]:
        """Year, month and day, which may still be impossible."""
        match = DATE.fullmatch(text)
        if match is None or 4 not in (len(match[1]), len(match[4])):
            raise where.error(f"{quoted(text)} is not a date with a four-digit year. Write it like 2001-04-03.")
        first, second, third = (int(match[part]) for part in (1, 3, 4))
        if len(match[1]) == 4:
            return first, second, third
        day_first = True if match[2] == "." else self._day_first
        if day_first is None:
            raise where.error(
                f"the date {quoted(text)} is ambiguous: the day or the month could come first. "
                "Write it as year-month-day, like 2001-04-03."
            )
        return (third, second, first) if day_first else (third, first, second)
