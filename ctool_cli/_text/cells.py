"""Numbers as people type them. What is ambiguous is settled by the rest of the file, or refused."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .. import _limits
from .._arrays import Array
from .._errors import MessageLog, Where, quoted
from .._patterns import pattern
from .headings import states_percent
from .places import Lines

NUMBER = pattern(r"[-+−–]?(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?")
GROUPED = pattern(r"[-+]?[1-9][0-9]{0,2}[ \u00a0\u202f\u2009][0-9]{3}(?![0-9])")
"""The start of a number whose thousands are set off by a blank."""
DIVISION = pattern(r"[0-9]/[0-9.]+\s*(?:$|/)")
DIVISION_WARNING = "'/' starts a comment, so the number before it is used undivided."
THOUSANDS = pattern(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


MISSING = frozenset(("", "NA", "N/A", "#N/A", "n/a", "na", "NaN", "nan", "#I/T", "#NV"))
SHEET_ERROR = pattern(r"#(?:[A-ZÆØÅ]+(?:/0)?[!?]|N/A|I/T|NV\b)")
UNCALCULATED = "#FORMULA!"
"""Stands for a workbook's formula that has no stored value."""
_PLAIN_COLUMN = pattern(r"[-+0-9.eE\n]*")


def not_a_number(text: str, what: str) -> str:
    """The message for a text that should be a number."""
    if not text:
        return f"{what} has no value. Fill it in."
    if text == UNCALCULATED:
        return f"{what} is a formula that was never calculated. Open the workbook in a spreadsheet, and save it."
    remedy = "Write it like 12.5, 12,5 or 1.25e1, without a unit or thousands separators."
    if SHEET_ERROR.fullmatch(text) or text in MISSING:
        remedy = "Give the cell a real value."
    return f"{what} is {quoted(text)}, which is not a number. {remedy}"


class Numbers:
    """Reads the numbers of one file. Call `finish` after the last, to judge forms such as `1,234`.

    `comma_expected` is for files whose separator is a semicolon, which is how decimal-comma spreadsheets save them.
    """

    def __init__(self, log: MessageLog, comma_expected: bool = False) -> None:
        self.log = log
        self.comma_expected = comma_expected
        self._marks: set[str] = set()  # Seen where they can only be decimal marks.
        self._doubtful: dict[str, tuple[str, Where]] = {}

    def parse(self, text: str, where: Where, what: str) -> float:
        """The number, or NaN after reporting the fault."""
        if text.endswith("%") and states_percent(what):
            text = text[:-1].rstrip()
        if not NUMBER.fullmatch(text):
            self.log.error(where, not_a_number(text, what))
            return math.nan
        if not text.isascii():
            text = text.replace("−", "-").replace("–", "-")
        mark = "," if "," in text else "." if "." in text else None
        if mark and mark not in self._marks:
            if THOUSANDS.fullmatch(text):
                self._doubtful.setdefault(mark, (text, where))
            else:
                self._marks.add(mark)
        elif mark == "," and mark not in self._doubtful and THOUSANDS.fullmatch(text):
            self._doubtful[mark] = (text, where)
        value = float(text.replace(",", "."))
        if abs(value) > _limits.MAGNITUDE:
            self.log.error(where, f"{what} is {quoted(text)}, over the limit of {_limits.MAGNITUDE:g}. Check it.")
            return math.nan
        return value

    def _plain_column(self, texts: Sequence[str], lines: Lines, what: str) -> Array | None:
        """All at once, if each text is a sound number without other marks than digits, signs and one decimal mark."""
        joined = "\n".join(texts)
        mark = "," if "," in joined else "."
        if (mark == "," and ("." in joined or re.search(r"(?<![0-9]),", joined))) or joined.count("\n") >= len(texts):
            return None
        pointed = joined.replace(",", ".")
        if not _PLAIN_COLUMN.fullmatch(pointed):
            return None
        try:
            values = np.array(list(map(float, pointed.split("\n"))))
        except ValueError:
            return None
        if np.abs(values).max() > _limits.MAGNITUDE:
            return None
        for doubtful in (True, False):  # One of each form is enough to judge `1,234`.
            rows = (i for i, text in enumerate(texts) if mark in text and bool(THOUSANDS.fullmatch(text)) == doubtful)
            if mark in joined and (row := next(rows, None)) is not None:
                self.parse(texts[row], lines.at(row), what)
        return values

    def column(self, texts: Sequence[str], lines: Lines, what: str) -> Array:
        """The numbers, with NaN for each fault that is reported."""
        values = self._plain_column(texts, lines, what)
        if values is None:
            values = np.array([self.parse(text, lines.at(row), what) for row, text in enumerate(texts)], float)
        return values

    def whole(self, text: str, where: Where, what: str) -> int | None:
        """The whole number, or None after reporting the fault."""
        if len(text) < 10 and text.isascii() and text.isdigit():
            return int(text)
        value = self.parse(text, where, what)
        if math.isnan(value):
            return None
        if value != int(value) or abs(value) > 2**53:
            self.log.error(where, f"{what} is {quoted(text)}. It must be a whole number.")
            return None
        return int(value)

    @property
    def marks_seen(self) -> set[str]:
        return self._marks | self._doubtful.keys()

    @property
    def likely_mark(self) -> str:
        """The decimal mark that the file has shown so far, or else that goes with its separator."""
        return min(self._marks) if len(self._marks) == 1 else "," if self.comma_expected else "."

    def finish(self) -> None:
        points = "." in self._marks or "." in self._doubtful
        commas = "," in self._marks or self.comma_expected
        for mark, (text, where) in self._doubtful.items():
            if (points or not commas) if mark == "," else (commas and "." not in self._marks):
                self.log.error(
                    where,
                    f"{quoted(text)} is ambiguous in this file: the {'comma' if mark == ',' else 'point'} could mark "
                    f"decimals or thousands. Write {text.replace(mark, '')} or {text}0, and use one decimal mark.",
                )
