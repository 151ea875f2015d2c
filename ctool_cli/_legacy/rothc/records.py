"""Numbers as Fortran's list-directed input takes them."""

import re
from collections.abc import Sequence

from ..._errors import quoted
from ..._text.lines import Text

_NUMBER = re.compile(
    r"(?:(?P<repeats>[0-9]{1,2})\*)?"
    r"(?P<value>[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[dDeE][-+]?[0-9]{1,3})?)"
)
_SEPARATOR = re.compile(r"\s*,\s*|\s+")


def is_blank(line: str) -> bool:
    return not line.strip(", \t")


def _words(line: str) -> list[str]:
    if is_blank(line):
        return []
    return _SEPARATOR.split(line.strip().rstrip(","))


def leading_numbers(line: str) -> list[float]:
    """The numbers on a line, up to its first word that is not one. `3*0` is three zeros, and `1d3` is 1000."""
    numbers: list[float] = []
    for word in _words(line):
        match = _NUMBER.fullmatch(word)
        if not match:
            break
        value = float(match["value"].lower().replace("d", "e"))
        numbers += [value] * int(match["repeats"] or 1)
    return numbers


def _has_decimal_comma(line: str, count: int) -> bool:
    """Whether blanks alone part the line into the `count` values wanted, and one has a comma between its digits."""
    words = line.split()
    if count < 2 or len(words) < count:
        return False
    return any(re.search("[0-9],[0-9]", word) for word in words[:count])


def read_record(text: Text, number: int, names: Sequence[str]) -> tuple[list[float], int]:
    """Read one value for each of the `names`, from the line `number` on. Also returns the number of the next line.

    As in Fortran, a record may go on over several lines, and the rest of its last line is ignored.
    """
    values: list[float] = []
    first_line = number  # Becomes the first line that has values.
    while len(values) < len(names):
        if number > len(text.lines):
            raise text.at(min(first_line, len(text.lines))).error(f"the file ends before {names[len(values)]}. Add it.")
        line = text.lines[number - 1]
        if _has_decimal_comma(line, len(names)):
            raise text.at(number).error(
                "RothC takes a comma for a separator, so a decimal comma shifts the values. Write points."
            )
        on_line = leading_numbers(line)
        if not values:
            first_line = number
        elif len(on_line) >= len(names):  # This is a whole record of its own, so the one before was short.
            raise text.at(first_line).error(
                f"this line has {len(values)} numbers, so RothC would take the rest from the next. "
                f"Give {' '.join(names)}."
            )
        values += on_line
        unread_words = _words(line)[len(on_line) :]
        if len(values) < len(names) and unread_words:
            raise text.at(number).error(
                f"{names[len(values)]} is {quoted(unread_words[0])}, which is not a number. "
                f"Give {' '.join(names)}, with blanks, tabs or commas between."
            )
        number += 1
    return values[: len(names)], number
