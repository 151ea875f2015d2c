"""Numbers as people type them. What is ambiguous is settled by the rest of the file, or refused."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _limits
from .._arrays import Array
from .._errors import MessageLog, Where, quoted
from .._patterns import pattern
from .headings import states_percent
from .places import RowPlaces

NUMBER = pattern(r"[-+−–]?(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?")
"""A number with a decimal point or comma, such as 12, -0,5, .5 or 1.25e1. Its minus may be a Unicode one."""
GROUPED = pattern(r"[-+]?[1-9][0-9]{0,2}[ \u00a0\u202f\u2009][0-9]{3}(?![0-9])")
"""The start of a number whose thousands are set off by a blank, such as `1 234`."""
DIVISION = pattern(r"[0-9]/[0-9.]+\s*(?:$|/)")
"""The end of a value such as `1.44/12`, from the digit before the slash."""
DIVISION_WARNING = "'/' starts a comment, so the number before it is used undivided."
THOUSANDS = pattern(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""A number such as `1,234` or `1.234`, whose mark could set off either decimals or thousands."""

MISSING = frozenset(("", "NA", "N/A", "#N/A", "n/a", "na", "NaN", "nan", "#I/T", "#NV"))
"""The texts that stand for no value. The last two are #N/A in Danish and in German."""
SHEET_ERROR = pattern(r"#(?:[A-ZÆØÅ]+(?:/0)?[!?]|N/A|I/T|NV\b)")
"""A spreadsheet's error, such as #DIV/0!, #NAME? or #VÆRDI!."""
UNCALCULATED = "#FORMULA!"
"""Stands for a workbook's formula that has no stored value."""

_PLAIN_COLUMN = pattern(r"[-+0-9.eE\n]*")
_COMMA_AFTER_NO_DIGIT = pattern(r"(?<![0-9]),")
_SHORT_NUMBER_DIGITS = 9  # A whole number of this length is within every limit.
_LARGEST_EXACT_WHOLE = 2**53


def not_a_number(text: str, what: str) -> str:
    """The message for a `text` that should be a number. `what` names the value, and begins the message."""
    if not text:
        return f"{what} has no value. Fill it in."
    if text == UNCALCULATED:
        return f"{what} is a formula that was never calculated. Open the workbook in a spreadsheet, and save it."
    remedy = "Write it like 12.5, 12,5 or 1.25e1, without a unit or thousands separators."
    if SHEET_ERROR.fullmatch(text) or text in MISSING:
        remedy = "Give the cell a real value."
    return f"{what} is {quoted(text)}, which is not a number. {remedy}"


def _plain_values(texts: Sequence[str], joined: str) -> Array | None:
    """The numbers of a column, read all at once. `joined` is the `texts` with line ends between them.

    None unless each is a sound number in ASCII, and all have the same decimal mark.
    """
    if "," in joined and ("." in joined or _COMMA_AFTER_NO_DIGIT.search(joined)):
        return None
    has_line_end_in_a_cell = joined.count("\n") >= len(texts)
    with_points = joined.replace(",", ".")
    if has_line_end_in_a_cell or not _PLAIN_COLUMN.fullmatch(with_points):
        return None
    try:
        values = np.array(list(map(float, with_points.split("\n"))))
    except ValueError:
        return None
    return None if np.abs(values).max() > _limits.MAGNITUDE else values


def _first_with_mark(texts: Sequence[str], mark: str, is_doubtful: bool) -> int | None:
    """The first row that has this decimal mark, and that is (or is not) of the doubtful form `1,234`."""
    for row, text in enumerate(texts):
        if mark in text and bool(THOUSANDS.fullmatch(text)) == is_doubtful:
            return row
    return None


class Numbers:
    """Reads the numbers of one file. Call `finish` after the last, to judge forms such as `1,234`.

    `comma_expected` is for files whose separator is a semicolon, which is how decimal-comma spreadsheets save them.
    """

    def __init__(self, log: MessageLog, comma_expected: bool = False) -> None:
        self.log = log
        self.comma_expected = comma_expected
        self._sure_marks: set[str] = set()  # The point or comma, once seen where it can only be a decimal mark.
        self._doubtful: dict[str, tuple[str, Where]] = {}  # For each mark, the first number like `1,234` and its place.

    def parse(self, text: str, where: Where, what: str) -> float:
        """The number, or NaN after logging the fault.

        `what` names the value in messages. If it says that the value is in percent, the text may end with %.
        """
        if text.endswith("%") and states_percent(what):
            text = text[:-1].rstrip()
        if not NUMBER.fullmatch(text):
            self.log.error(where, not_a_number(text, what))
            return math.nan
        if not text.isascii():
            text = text.replace("−", "-").replace("–", "-")
        if "," in text:
            if "," not in self._sure_marks or "," not in self._doubtful:  # With both, there is no more to learn.
                self._note_mark(",", text, where)
        elif "." in text and "." not in self._sure_marks:  # Once a point is sure to be decimal, all points are.
            self._note_mark(".", text, where)
        value = float(text.replace(",", "."))
        if abs(value) > _limits.MAGNITUDE:
            self.log.error(where, f"{what} is {quoted(text)}, over the limit of {_limits.MAGNITUDE:g}. Check it.")
            return math.nan
        return value

    def _note_mark(self, mark: str, text: str, where: Where) -> None:
        """Remember whether a number shows that its point or comma is a decimal mark, or leaves that in doubt."""
        if THOUSANDS.fullmatch(text):
            self._doubtful.setdefault(mark, (text, where))
        else:
            self._sure_marks.add(mark)

    def column(self, texts: Sequence[str], lines: RowPlaces, what: str) -> Array:
        """The numbers of a column, with NaN for each fault that is logged. `what` names the column in messages."""
        joined = "\n".join(texts)
        values = _plain_values(texts, joined)
        if values is None:
            return np.array([self.parse(text, lines.at(row), what) for row, text in enumerate(texts)], float)
        mark = "," if "," in joined else "."
        if mark in joined:
            for is_doubtful in (True, False):  # One number of each form is all that `finish` needs to have seen.
                row = _first_with_mark(texts, mark, is_doubtful)
                if row is not None:
                    self.parse(texts[row], lines.at(row), what)
        return values

    def whole(self, text: str, where: Where, what: str) -> int | None:
        """The whole number, or None after logging the fault."""
        if len(text) <= _SHORT_NUMBER_DIGITS and text.isascii() and text.isdigit():
            return int(text)
        value = self.parse(text, where, what)
        if math.isnan(value):
            return None
        if value != int(value) or abs(value) > _LARGEST_EXACT_WHOLE:
            self.log.error(where, f"{what} is {quoted(text)}. It must be a whole number.")
            return None
        return int(value)

    @property
    def marks_seen(self) -> set[str]:
        """Which of the point and the comma the numbers so far have had, whether in doubt or not."""
        return self._sure_marks | self._doubtful.keys()

    @property
    def likely_mark(self) -> str:
        """The decimal mark that the file has shown so far, or else that goes with its separator."""
        if len(self._sure_marks) == 1:
            (mark,) = self._sure_marks
            return mark
        return "," if self.comma_expected else "."

    def _may_mark_thousands(self, mark: str) -> bool:
        """Whether the rest of the file leaves open what this mark means in a number like `1,234` or `1.234`."""
        has_decimal_commas = "," in self._sure_marks or self.comma_expected
        if mark == ",":
            return "." in self.marks_seen or not has_decimal_commas
        return has_decimal_commas and "." not in self._sure_marks

    def finish(self) -> None:
        """Log a fault for the first number like `1,234`, and the first like `1.234`, unless the file has settled it."""
        for mark, (text, where) in self._doubtful.items():
            if self._may_mark_thousands(mark):
                mark_name = "comma" if mark == "," else "point"
                self.log.error(
                    where,
                    f"{quoted(text)} is ambiguous in this file: the {mark_name} could mark "
                    f"decimals or thousands. Write {text.replace(mark, '')} or {text}0, and use one decimal mark.",
                )
