"""Reads the supply, microclimate and radiocarbon files."""

import re
from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from .. import _limits
from .._arrays import Array, Indices, Mask
from .._errors import Report, Where, quoted
from .._model import calendar
from .._model.description import Climate, Supply
from .._model.isotopes import Atmosphere, Isotope
from .._names import Names, fold
from . import cells, driver_checks
from .cells import Dates, Numbers
from .driver_checks import Lines
from .rows import data_rows
from .text import Text


class _DatedTable:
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
            first = 1 if len(found[0]) > 5 and cells.DATE.fullmatch(found[0]) else size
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
            year = calendar.AVERAGE_YEAR if self.average else whole(date[0], where, "the year")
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
        dates, bad = driver_checks.dates(year, month, day, self.average, lines, self.report)
        self.faulty |= bool(bad.any())
        return dates, lines


def _split_decimal(separator: str, last_needed: str, surplus: Sequence[str]) -> bool:
    """Whether `3,5` could be one number that was cut at its comma."""
    return separator == "," and bool(surplus) and last_needed.lstrip("-−").isdigit() and surplus[0].isdigit()


_SPLIT_DECIMAL = (
    "is ambiguous: its commas separate the columns, so its last one could be a decimal comma or begin a column that "
    "is not used. Write decimals with a point, or separate the columns with semicolons."
)


def read_supply(text: Text, products: Sequence[str], average: bool, column: Isotope | None, report: Report) -> Supply:
    """`column` is the isotope that the lines give, if any."""
    table, names = _DatedTable(text, average, "UseAverageAmounts", report), Names("product", products)
    product, amount, label = array("q"), array("d"), array("d")
    form = table.form("product, amount" + (f" and {column.unit}" if column else ""))
    unused: Where | None = None
    for where, date, rest, separator in table.rows(products):
        if rest and rest[0] not in names.position and not cells.DATE.fullmatch(date[0]):
            shifted = rest[1:2] if average else date[-1:]
            if shifted and names.find(shifted[0], where) and cells.NUMBER.fullmatch(rest[0]):
                raise table.contradiction(where)
        if len(rest) < (3 if column else 2):
            table.refuse(where, f"has too few columns. {form}")
        elif len(rest) > 3 or (len(rest) == 3 and not column and not cells.NUMBER.fullmatch(rest[2])):
            table.refuse(where, f"has too many columns. {form} Begin a comment with '/'.")
        elif not column and _split_decimal(separator, rest[1], rest[2:]):
            table.refuse(where, _SPLIT_DECIMAL)
        else:
            with report.catching():
                position = names.index(rest[0], where)
                if table.accept(where, date):
                    product.append(position)
                    amount.append(table.numbers.parse(rest[1], where, "the amount"))
                    if column:
                        label.append(table.numbers.parse(rest[2], where, column.unit))
                    elif len(rest) == 3:
                        unused = unused or where
    dates, lines = table.finish()
    if not len(dates) and not report.errors:
        report.warn(text.at(), "the file has no data lines, so nothing is supplied.")
    if unused:
        report.warn(
            unused,
            "the column after the amount is not used. It is read for 13C, SupplyFileWith14C Y and ReadTAG Y only.",
        )
    amounts = np.array(amount)
    content = driver_checks.supply(amounts, np.array(label), column, lines, report)
    return Supply(average, dates, np.array(product, np.int64), amounts, content, np.zeros(len(dates), np.int64))


def _value_columns(count: int, responses: tuple[int, int], needed: tuple[bool, bool]) -> list[int | None] | None:
    """Which of `count` value columns hold the needed temperature and water, or None if they cannot."""
    held: list[int | None] = [0, 1]
    if count == 1:
        held = [0, None] if responses[0] else [None, 0]
    elif count == 0:
        held = [None, None]
    if count > 2 or any(need and position is None for need, position in zip(needed, held, strict=True)):
        return None
    return [position if need else None for need, position in zip(needed, held, strict=True)]


def _months_as_years(dates: Indices) -> bool:
    """Whether `month day temperature ...` was read as `year month day ...`."""
    year, month, day = calendar.from_date(dates)
    unchanged: Mask = month == month[0]
    return bool(len(dates) > 2 and year.min() >= 1 and year.max() <= 12 and unchanged.all() and np.ptp(day) > 0)


def read_climate(
    text: Text, average: bool, responses: tuple[int, int], needed: tuple[bool, bool], report: Report
) -> Climate | None:
    """`needed` tells which of temperature and water the run uses. None after a fault that leaves no timeline."""
    table = _DatedTable(text, average, "UseAverageClimate", report)
    titles = [title for title, response in zip(("temperature", "water"), responses, strict=True) if response]
    form = table.form(" and ".join(titles) or "and no more")
    values, width = (array("d"), array("d")), None
    held: list[int | None] | None = None
    for where, date, rest, separator in table.rows():
        if width is None:
            width, held = len(rest), _value_columns(len(rest), responses, needed)
            starts_with_month = len(date) > 1 and date[0] in map(str, range(1, 13))
            if not average and starts_with_month and (held is None or not date[-1].isdigit()):
                raise table.contradiction(where)
            if held is None:
                raise where.error(
                    f"{table.quote(where)} has too {'many' if width > 2 else 'few'} "
                    f"columns for TemperatureResponse {responses[0]} and WaterResponse {responses[1]}. "
                    f"{form} A response of 0 needs no column."
                )
        if len(rest) != width or len(date) not in (1, 3 - average):
            table.refuse(where, "has another number of columns than the first data line. Give every line the same.")
        elif width == 2 and len(titles) < 2 and _split_decimal(separator, rest[0], rest[1:]) and not table.has_points:
            table.refuse(where, _SPLIT_DECIMAL)
        elif table.accept(where, date):
            for title, position, column in zip(("the temperature", "the water"), held or (), values, strict=True):
                if position is not None:
                    column.append(table.numbers.parse(rest[position], where, title))
    dates, lines = table.finish()
    if width is None:
        raise text.at().error(f"the file has no data lines. {form}")
    if not average and not table.faulty and _months_as_years(dates):
        raise table.contradiction(lines.at(0))
    temperature, water = (np.array(column) if need else None for column, need in zip(values, needed, strict=True))
    driver_checks.climate(temperature, water, responses, lines, report)
    if table.faulty or not driver_checks.steps(dates, average, lines, report):
        return None
    return Climate(dates, average, _one_series(temperature), _one_series(water))


def _one_series(values: Array | None) -> Array | None:
    return None if values is None else np.nan_to_num(values)[None]


def read_atmosphere(text: Text, report: Report) -> Atmosphere:
    numbers = Numbers(report)
    first, values = None, array("d")
    for where, found, separator in data_rows(text, report):
        numbers.comma_expected |= separator == ";"
        if len(found) != 2:
            raise where.error(f"{quoted(' '.join(found))} is not a year and a percent-modern value. Write those two.")
        year, value = numbers.whole(found[0], where, "the year"), numbers.parse(found[1], where, "percent modern")
        if year is not None and abs(year) > _limits.YEAR:
            raise where.error(f"the year {year} is over the limit of {_limits.YEAR:,}. Check it.")
        if first is None:
            first = year
        elif year is not None and year != first + len(values):
            raise where.error(f"the year is {year}, but {first + len(values)} is due. List every year once, in order.")
        if value < 0:
            report.error(where, f"percent modern is {value:g}. It cannot be negative: write 100 + d14C/10.")
        elif not 50 < value < 300 and not values:
            report.warn(where, f"{value:g} is far from the atmosphere's 100 to 200 percent modern. Check the unit.")
        values.append(value)
    numbers.finish()
    if first is None:
        raise text.at().error("the file has no data lines. Write a year and its percent modern on each line.")
    return Atmosphere(first, np.nan_to_num(np.array(values)))
