"""Sets of months, as a table writes them: `Apr-Aug`, `Oct-Jul`, `4-8 10`, `all` or `none`."""

import re

from .._text.dates import month_number

ALL_YEAR = frozenset(range(1, 13))
_WORDS = {"all": ALL_YEAR, "all year": ALL_YEAR, "none": frozenset[int](), "never": frozenset[int]()}


def _month(word: str) -> int | None:
    """The month, from 1 to 12, that a name or a number stands for. None if it is neither."""
    digits = str(month_number(word)) if word[:1].isalpha() else word
    is_number = digits.isascii() and digits.isdigit()
    return int(digits) if is_number and int(digits) in ALL_YEAR else None


def months_in(text: str) -> frozenset[int] | None:
    """The months, from 1 to 12, that a text names. A span may cross New Year. None if the text is not understood."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    with_plain_hyphens = re.sub(r"\s*(?:[-–]|\bto\b)\s*", "-", text.strip())
    months = set[int]()
    for span in re.split(r"[\s,;]+", with_plain_hyphens):
        start, hyphen, end = span.partition("-")
        first = _month(start)
        last = _month(end) if hyphen else first
        if first is None or last is None:
            return None
        length = (last - first) % 12 + 1
        months.update((first - 1 + step) % 12 + 1 for step in range(length))
    return frozenset(months)
