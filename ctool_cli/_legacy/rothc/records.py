"""Numbers as Fortran's list-directed input takes them."""

import re
from collections.abc import Sequence

from ..._errors import quoted
from ..._text.lines import Text

_NUMBER = re.compile(r"(?:([0-9]{1,2})\*)?([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[dDeE][-+]?[0-9]{1,3})?)")
_SEPARATOR = re.compile(r"\s*,\s*|\s+")


def _words(line: str) -> list[str]:
    return _SEPARATOR.split(line.strip().rstrip(",")) if line.strip(", \t") else []


def leading_numbers(line: str) -> list[float]:
    """Up to the first word that is none. `3*0` is three zeros."""
    numbers: list[float] = []
    for word in _words(line):
        if not (match := _NUMBER.fullmatch(word)):
            break
        numbers += [float(match[2].lower().replace("d", "e"))] * int(match[1] or 1)
    return numbers


def read_record(text: Text, number: int, names: Sequence[str]) -> tuple[list[float], int]:
    """One number for each of the `names`, from the line `number` on. Also returns the number of the next line."""
    found: list[float] = []
    first = number
    while len(found) < len(names):
        if number > len(text.lines):
            raise text.at(min(first, len(text.lines))).error(f"the file ends before {names[len(found)]}. Add it.")
        line = text.lines[number - 1]
        numbers, where = leading_numbers(line), text.at(number)
        if len(line.split()) >= len(names) > 1 and re.search("[0-9],[0-9]", " ".join(line.split()[: len(names)])):
            raise where.error(
                "RothC takes a comma for a separator, so a decimal comma shifts the values. Write points."
            )
        if found and len(numbers) >= len(names):
            raise text.at(first).error(
                f"this line has {len(found)} numbers, so RothC would take the rest from the next. "
                f"Give {' '.join(names)}."
            )
        first = first if found else number
        found += numbers
        if len(found) < len(names) and len(numbers) < len(words := _words(line)):
            raise where.error(
                f"{names[len(found)]} is {quoted(words[len(numbers)])}, which is not a number. "
                f"Give {' '.join(names)}, with blanks, tabs or commas between."
            )
        number += 1
    return found[: len(names)], number
