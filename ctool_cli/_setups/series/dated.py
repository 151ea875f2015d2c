"""What the supply and microclimate files share: rows with a date, read by a header's names or else by position."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from ... import _calendar
from ..._errors import MessageLog, Where, counted, quoted
from ..._frozen import frozen
from ..._patterns import pattern
from ..._text.columns import Column
from ..._text.dates import is_date
from ..._text.headings import DATE_PARTS
from ..._text.lines import Text
from ..._text.places import Lines
from ..._text.records import Header, cells_of
from ..._text.rows import DataRows, data_rows, lines_above, uncommented
from ..._text.sheets import choose_sheet
from ..._text.table import Table
from . import dated_header
from .dated_header import REMARK, RoleOf

Period: TypeAlias = tuple[int, int]
"""The first date, and the one after the last."""
_T = TypeVar("_T")
_TITLES = {name: f"the {name}" for name in ("year", "month", "day", "amount", "temperature", "water")}
_GAP = pattern(r"\t *\t")
SPLIT_DECIMAL = (
    "is ambiguous: its commas separate the columns, so its last one could be a decimal comma or begin a column that "
    "is not used. Write decimals with a point, or separate the columns with semicolons."
)


def split_decimal(separator: str, last_needed: str, surplus: Sequence[str]) -> bool:
    """Whether `3,5` could be one number that was cut at its comma."""
    return separator == "," and bool(surplus) and last_needed.lstrip("-−").isdigit() and surplus[0].isdigit()


@frozen
class DatedText:
    """A file or sheet, split into rows. `average` says that it has no years, as the key `average_key` does."""

    text: Text
    rows: DataRows
    header: Header | None  # None if it is read by position.
    average: bool
    average_key: str

    @property
    def date_size(self) -> int:
        return 2 if self.average else 3

    @property
    def defaults(self) -> dict[str, int]:
        """The parts of a date that the rows do not give."""
        return {"year": _calendar.AVERAGE_YEAR} if self.average else {}

    def at(self, row: int) -> Where:
        return self.text.at(self.rows.numbers[row])

    def line(self, row: int) -> str:
        return self.text.lines[self.rows.numbers[row] - 1]

    def flaw(self, row: int, cause: str) -> None:
        self.rows.flaws.setdefault(row, f"{quoted(self.line(row).strip())} {cause}")

    def form(self, rest: str) -> str:
        return f"Write {'' if self.average else 'year, '}month, day, {rest}."

    def contradiction(self, row: int) -> Exception:
        has, value, remedy = ("a", "Y", "Remove the years") if self.average else ("no", "N", "Add the years")
        return self.at(row).error(
            f"{quoted(self.line(row).strip())} has {has} year, but {self.average_key} is "
            f"{value} in the control file. {remedy}, or set {self.average_key} {'N' if self.average else 'Y'}."
        )


def open_source(
    sheets: list[Text],
    average: tuple[str, bool],
    role_of: RoleOf,
    values: Sequence[str],
    log: MessageLog,
    names: Collection[str] = (),
) -> DatedText:
    """`average` is a key and its value. `values` follow the date by position, and `names` may stand in the data."""

    def suits(text: Text) -> int:
        with MessageLog().catching():
            above = lines_above(text, names, lambda line: dated_header.is_header(text, line, role_of))
            roles = (dated_header.roles_of(cells_of(line, "\t"), role_of) for _, line in above)
            return any(not set(found).isdisjoint((*values, "maximum")) for found in roles)
        return 0

    text = choose_sheet(sheets, suits)
    text.tell_doubts(log)
    rows = data_rows(text, log, names, lambda line: dated_header.is_header(text, line, role_of))
    return DatedText(text, rows, dated_header.find_header(text, rows, role_of, values, log), average[1], average[0])


def _table(
    source: DatedText, columns: Mapping[str, Column], cells: Mapping[str, Sequence[str]], log: MessageLog
) -> Table:
    separator = ";" if ";" in source.rows.separators else " "
    header = source.header or Header([], source.text.at(), separator)
    lines = Lines(source.text.at(), np.array(source.rows.numbers, np.int64))
    return replace(Table.of(header, columns, cells, lines, log), titles=_TITLES)


def _check_gaps(source: DatedText, most: int, log: MessageLog) -> None:
    """Two tabs in a row may only line up the columns. They hold a missing value if another row has one there."""
    gaps = [
        row
        for row, number in enumerate(source.rows.numbers)
        if "\t" in (line := source.text.lines[number - 1]) and _GAP.search(uncommented(line).strip())
    ]
    if not gaps:
        return
    tabbed = [cells_of(uncommented(source.line(row)).strip(), "\t") for row in range(len(source.rows.numbers))]
    shapes = {tuple(map(bool, cells)) for cells in tabbed}
    for row in gaps:
        own = tuple(map(bool, tabbed[row]))
        if any(len(shape) == len(own) and sum(shape) > sum(own) for shape in shapes):
            source.flaw(row, "has an empty cell. Fill it in.")
        elif len(shapes) == 1 and len(own) <= most and row == gaps[0]:
            log.warn(
                source.at(row),
                "every line has an empty cell between two tabs, which is passed over. If a column's values are "
                "missing there, the next is read in its place: fill them in, or name the columns in a header.",
            )


def dates_and_rests(source: DatedText, most_values: int, log: MessageLog) -> list[tuple[list[str], list[str]]]:
    """By position: each row's date cells, and its other cells."""
    _check_gaps(source, source.date_size + most_values, log)
    parts = []
    for row, cells in enumerate(source.rows.cells):
        size = 1 if len(cells[0]) > 5 and is_date(cells[0]) else source.date_size
        if source.average and (size == 1 or (len(cells[0]) == 4 and cells[0].isascii() and cells[0].isdigit())):
            raise source.contradiction(row)
        if "" in cells:
            source.flaw(row, "has an empty cell. Fill it in.")
        parts.append((cells[:size], cells[size:]))
    return parts


def by_position(
    source: DatedText, parts: Sequence[tuple[list[str], list[str]]], positions: Mapping[str, int], log: MessageLog
) -> Table:
    """`positions` are those of the values, counted from the first cell after the date."""
    names = ("year", "month", "day")[-source.date_size :]
    cells = {name: [rest[i] if i < len(rest) else "" for _, rest in parts] for name, i in positions.items()}
    sizes = {len(date) for date, _ in parts}
    if sizes - {1} or source.average:
        cells |= {
            name: [date[i] if len(date) == len(names) else "" for date, _ in parts] for i, name in enumerate(names)
        }
    if 1 in sizes and not source.average:
        cells["date"] = [date[0] if len(date) == 1 else "" for date, _ in parts]
    return _table(source, {}, cells, log)


def column_roles(source: DatedText, role_of: RoleOf, values: Sequence[str], log: MessageLog) -> list[str | None]:
    """What each column holds: as its name says, or else, under a name that says nothing, as its position does."""
    assert source.header is not None
    header, first = source.header, _aligned(source, 0, dated_header.roles_of(source.header.names, role_of))
    roles = [
        None if role == "date" and len(cell) < 5 and cell.isdigit() else role  # As in Month Date Temperature.
        for role, cell in zip(dated_header.roles_of(header.names, role_of), first, strict=True)
    ]
    if "month" in roles and "year" not in roles and is_date(first[roles.index("month")]):
        roles[roles.index("month")] = "date"  # As in 2001-01.
    named = [position for position, name in enumerate(header.names) if name]
    usual = ["date"] if is_date(first[named[0]]) else ["year", "month", "day"][-source.date_size :]
    dates = [roles[position] for position in named]
    is_usual = all(role in (None, part) for role, part in zip(dates, usual, strict=False))
    if not is_usual or len(named) <= len(usual) or set(dates[len(usual) :]) & set(DATE_PARTS):
        usual = [""] * max((i + 1 for i, role in enumerate(dates) if role in DATE_PARTS), default=0)
    taken = {*roles, *(["temperature"] if {"minimum", "maximum"} & set(roles) else [])}
    for position, role in zip(named, [*usual, *values], strict=False):
        if role and roles[position] is None and role not in taken:
            roles[position] = role
            if role not in DATE_PARTS:
                log.note(header.at(position), f"the column {quoted(header.names[position])} is taken as the {role}.")
    if "day" in roles and not {"month", "date"} & set(roles):
        roles[roles.index("day")] = "doy"
    if source.average == bool({"year", "date"} & set(roles)):
        raise source.contradiction(0)
    return roles


def _aligned(source: DatedText, row: int, roles: Sequence[str | None]) -> list[str]:
    """A row's cells, one for each of the header's."""
    assert source.header is not None
    names, cells, line = source.header.names, source.rows.cells[row], source.line(row)
    separator = source.header.separator if source.header.separator in line.strip() else source.rows.separators[row]
    if separator == " " and _GAP.search(line):
        separator = "\t"
    pieces = cells if separator == " " else cells_of(line if source.text.sheet else uncommented(line), separator)
    if len(pieces) == len(names):
        return pieces
    only_remarks_lack = len(pieces) < len(names) and set(roles[len(pieces) :]) <= {REMARK} and separator != " "
    if len(cells) == len(names) - names.count("") and "" not in cells and not (source.text.sheet or only_remarks_lack):
        filled = iter(cells)
        return [next(filled) if name else "" for name in names]
    spare = roles[min(len(pieces), len(names) - 1) :]
    is_short = separator == " " and len(pieces) < len(names)
    if (is_short or any(pieces[len(names) :])) and set(spare) - {REMARK, *(["isotope"] if is_short else [])}:
        source.flaw(
            row,
            f"has {counted(len(pieces), 'cell')}, and the header has {len(names)}. Give one for each name, "
            "and where commas separate the cells, write decimals with a point.",
        )
    return (pieces + [""] * len(names))[: len(names)]


def by_name(source: DatedText, roles: Sequence[str | None], values: Mapping[str, Column], log: MessageLog) -> Table:
    """The `values`, and the columns of the date."""
    assert source.header is not None
    for part in DATE_PARTS:
        if roles.count(part) > 1:
            raise source.header.where.error(f"two columns give the {part}. Remove one.")
    columns = {part: Column(roles.index(part)) for part in DATE_PARTS if part in roles} | dict(values)
    rows = [_aligned(source, row, roles) for row in range(len(source.rows.cells))]
    cells = {name: [row[column.position or 0] for row in rows] for name, column in columns.items()}
    return _table(source, columns, cells, log)


@dataclass
class DatedFile(Generic[_T]):
    """A table whose faults count only within the period that a run uses.

    `parse` makes something of the rows that have no flaw, and is told whether those are all.
    """

    source: DatedText
    table: Table
    parse: Callable[[Table, Mapping[str, int], bool], _T | None]
    _parsed: dict[Period | None, tuple[_T | None, MessageLog]] = field(default_factory=dict)

    @property
    def _defaults(self) -> dict[str, int]:
        absent = [part for part in ("month", "day") if part not in self.table and self.source.header]
        return self.source.defaults | dict.fromkeys(absent, 1)

    def _parse(self, period: Period | None) -> tuple[_T | None, MessageLog]:
        if period not in self._parsed:
            log, found, flaws = MessageLog(), None, self.source.rows.flaws
            wanted = np.ones(len(self.table), bool) if period is None else self.table.in_period(*period, self._defaults)
            flawed = np.zeros(len(wanted), bool)
            flawed[list(flaws)] = True
            with log.catching(outermost=True):
                self.table.lines.refuse(wanted & flawed, log, lambda row: flaws[row])
                rows = np.flatnonzero(wanted & ~flawed)
                table = self.table if len(rows) == len(wanted) else self.table.take(rows)
                found = self.parse(table.logging_to(log), self._defaults, not log.errors)
            self._parsed[period] = found, log
        return self._parsed[period]

    def read(self, period: Period | None, log: MessageLog) -> _T | None:
        """The whole file if it is sound, else its part within the period."""
        found, whole = self._parse(None)
        if not whole.errors or period is None or self.source.average:
            log.adopt(whole)
            return found
        found, part = self._parse(period)
        log.adopt(whole if found is None and not part.errors else part)
        if found is not None and not part.errors:
            where = whole.errors.first.where or self.source.text.at()
            place = where.within_source or str(where)
            log.note(self.source.text.at(), f"faults outside the run's period are passed over, as at {place}.")
        return found
