"""Sets of months, as a table writes them: `Apr-Aug`, `Oct-Jul`, `4-8 10`, `all` or `none`."""

import re

from .._text.dates import month_number

ALL_YEAR = frozenset(range(1, 13))
_WORDS = {"all": ALL_YEAR, "all year": ALL_YEAR, "none": frozenset[int](), "never": frozenset[int]()}


def _month(word: str) -> int | None:
    number = str(month_number(word)) if word[:1].isalpha() else word
    return int(number) if number.isascii() and number.isdigit() and int(number) in ALL_YEAR else None


def months_in(text: str) -> frozenset[int] | None:
    """The months, from 1 to 12, that a text names. A span may cross New Year. None if the text names no months."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    found = set[int]()
    for span in re.split(r"[\s,;]+", re.sub(r"\s*(?:[-–]|\bto\b)\s*", "-", text.strip())):
        start, is_span, end = span.partition("-")
        first = _month(start)
        last = _month(end) if is_span else first
        if first is None or last is None:
            return None
        length = (last - first) % 12 + 1
        found.update((first - 1 + step) % 12 + 1 for step in range(length))
    return frozenset(found)
