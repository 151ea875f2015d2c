"""What the supply and microclimate files share: lines that begin with a date."""

import re
from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from .. import _calendar
from .._arrays import Indices
from .._errors import Report, Where, quoted
from .._names import fold
from .._text.cells import Numbers
from .._text.dates import DATE, Dates, checked_dates
from .._text.lines import Text
from .._text.places import Lines
from .._text.rows import data_rows


class DatedTable:
    """Walks a table whose lines begin with `[year] month day` or a date, and keeps the dates of those accepted."""

    def __init__(self, text: Text, average: bool, average_key: str, report: Report) -> None:
        self.text, self.average, self.average_key, self.report = text, average, average_key, report
        self.numbers = Numbers(report)
        self.faulty = False
        self._dates = Dates(lambda: (line.lstrip(' \t"') for line in text.lines))
        self._parts = array("q")

    @cached_property
    def has_points(self) -> bool:
        return any(re.search(r"[0-9]\.[0-9]", line.partition("/")[0]) for line in self.text.lines)

    def quote(self, where: Where) -> str:
        return quoted(self.text.lines[(where.line or 1) - 1].strip())

    def contradiction(self, where: Where) -> Exception:
        has, value, remedy = ("a", "Y", "Remove the years") if self.average else ("no", "N", "Add the years")
        return where.error(
            f"{self.quote(where)} has {has} year, but {self.average_key} is "
            f"{value} in the control file. {remedy}, or set {self.average_key} {'N' if self.average else 'Y'}."
        )

    def rows(self, names: Sequence[str] = ()) -> Iterator[tuple[Where, list[str], list[str], str]]:
        """Each line's place, date cells, other cells and separator."""
        size = 2 if self.average else 3
        for where, found, separator in data_rows(self.text, self.report, {fold(name) for name in names}):
            self.numbers.comma_expected |= separator == ";"
            first = 1 if len(found[0]) > 5 and DATE.fullmatch(found[0]) else size
            if self.average and (first == 1 or (found[0].isascii() and found[0].isdigit() and len(found[0]) == 4)):
                raise self.contradiction(where)
            yield where, found[:first], found[first:], separator

    def refuse(self, where: Where, cause: str) -> None:
        self.faulty = True
        self.report.error(where, f"{self.quote(where)} {cause}")

    def form(self, rest: str) -> str:
        return f"Write {'' if self.average else 'year, '}month, day, {rest}."

    def accept(self, where: Where, date: list[str]) -> bool:
        parts: Sequence[int | None] = (None,)
        if len(date) == 1:
            with self.report.catching():
                parts = self._dates.parse(date[0], where)
        else:
            whole = self.numbers.whole
            year = _calendar.AVERAGE_YEAR if self.average else whole(date[0], where, "the year")
            parts = (year, whole(date[-2], where, "the month"), whole(date[-1], where, "the day"))
        known = [part for part in parts if part is not None]
        if len(known) == 3:
            self._parts.extend((*known, where.line or 0))
        self.faulty |= len(known) < 3
        return len(known) == 3

    def finish(self) -> tuple[Indices, Lines]:
        self.numbers.finish()
        year, month, day, line = np.array(self._parts, np.int64).reshape(-1, 4).T
        lines = Lines(self.text.path, line)
        dates, bad = checked_dates(year, month, day, self.average, lines, self.report)
        self.faulty |= bool(bad.any())
        return dates, lines


def split_decimal(separator: str, last_needed: str, surplus: Sequence[str]) -> bool:
    """Whether `3,5` could be one number that was cut at its comma."""
    return separator == "," and bool(surplus) and last_needed.lstrip("-−").isdigit() and surplus[0].isdigit()


SPLIT_DECIMAL = (
    "is ambiguous: its commas separate the columns, so its last one could be a decimal comma or begin a column that "
    "is not used. Write decimals with a point, or separate the columns with semicolons."
)
