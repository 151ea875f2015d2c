"""A table in memory, whose columns are taken by name as texts, numbers or dates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from pathlib import Path

import numpy as np

from .. import _calendar, _limits
from .._arrays import Array, Indices, Mask
from .._errors import DeafLog, MessageLog, Where
from .._frozen import frozen
from .cells import MISSING, Numbers
from .columns import Column, Form, match_columns
from .dates import Dates, checked_dates, month_number
from .headings import SAME_UNIT, bare
from .lines import Text
from .places import Lines
from .records import Header, check_titles, find_header, no_header, rows_below
from .sheets import choose_sheet, read_sheets
from .tables_out import unescaped


@frozen
class Table:
    """Faults in the cells go to the report. After taking the columns, call `finish` to raise them."""

    header: Header
    columns: Mapping[str, Column]
    cells: Mapping[str, Sequence[str]]
    lines: Lines
    log: MessageLog
    parser: Numbers
    date_reader: Dates
    titles: Mapping[str, str] = field(default_factory=dict)  # What messages call a column, if not by its name.

    @classmethod
    def of(
        cls,
        header: Header,
        columns: Mapping[str, Column],
        cells: Mapping[str, Sequence[str]],
        lines: Lines,
        log: MessageLog,
    ) -> "Table":
        parser = Numbers(log, comma_expected=header.separator == ";")
        return cls(header, columns, cells, lines, log, parser, Dates(lambda: cells.get("date", ())))

    def __len__(self) -> int:
        return len(self.lines.numbers)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def take(self, rows: Indices) -> "Table":
        chosen = rows.tolist()
        cells = {name: [texts[row] for row in chosen] for name, texts in self.cells.items()}
        return replace(self, cells=cells, lines=self.lines.take(rows))

    def logging_to(self, log: MessageLog) -> "Table":
        return replace(self, log=log, parser=Numbers(log, self.parser.comma_expected))

    def place(self, name: str) -> Lines:
        """Where the column's cells stand."""
        return self.lines.in_column(self.columns[name].position if name in self.columns else None)

    def filled(self, name: str) -> Mask:
        if name not in self.cells:
            return np.zeros(len(self), bool)
        return np.array([text not in MISSING for text in self.cells[name]], bool)

    def texts(self, name: str, required: bool = True) -> list[str]:
        texts = [unescaped(text) for text in self.cells[name]] if name in self.cells else [""] * len(self)
        if required and "" in texts:
            empty = np.array([not text for text in texts])
            self.place(name).refuse(empty, self.log, lambda _: f"{name} is empty. Fill it in.")
        return texts

    def numbers(self, name: str, default: float | None = None) -> Array:
        """The column in the unit of its name. Without a `default`, an empty cell is a fault."""
        values = np.full(len(self), math.nan if default is None else default, float)
        rows = np.arange(len(self)) if default is None else np.flatnonzero(self.filled(name))
        if len(rows):
            texts = self.cells[name] if name in self.cells else [""] * len(self)
            texts = texts if len(rows) == len(self) else [texts[row] for row in rows.tolist()]
            found = self.parser.column(texts, self.place(name).take(rows), self.titles.get(name, name))
            conversion = self.columns[name].conversion if name in self.columns else SAME_UNIT
            values[rows] = found if conversion is SAME_UNIT else found * conversion.factor + conversion.offset
        return values

    def within(
        self, name: str, low: float, high: float = math.inf, default: float | None = None, hint: str = ""
    ) -> Array:
        """As `numbers`, with NaN for those that are refused."""
        values = self.numbers(name, default)
        wanted = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        outside = (values < low) | (values > high)
        self.place(name).refuse(
            outside, self.log, lambda i: f"{name} is {values[i]:g}. It must be {wanted}. {hint}".strip()
        )
        return np.where(outside, math.nan, values)

    def _whole(self, name: str, values: Array) -> Array:
        broken = (values != np.round(values)) & ~np.isnan(values)
        title = self.titles.get(name, name)
        self.place(name).refuse(broken, self.log, lambda i: f"{title} is {values[i]:g}. It must be a whole number.")
        return np.where(broken, math.nan, values)

    def wholes(self, name: str, low: int, high: int, default: int | None = None) -> Indices:
        values = self._whole(name, self.within(name, low, high, default))
        return np.nan_to_num(values, nan=low).astype(np.int64)

    def _named_months(self) -> "Table":
        numbers = {text: month_number(text) for text in set(self.cells.get("month", ())) if text[:1].isalpha()}
        if not numbers:
            return self
        return replace(self, cells={**self.cells, "month": [numbers.get(text, text) for text in self.cells["month"]]})

    def date_parts(self, defaults: Mapping[str, int]) -> Array:
        """[year, month and day; row], from a row's `date` or else its own columns. NaN where a fault is reported.

        A part that is empty or has no column is a fault, unless it has one of the `defaults`.
        """
        parts = np.empty((3, len(self)))
        dated = np.full(len(self), "date" in self and "year" not in self)
        if "date" in self and "year" in self:
            dated = self.filled("date") & ~(self.filled("year") & self.filled("month") & self.filled("day"))
        if "date" in self and (is_spelt_out := self.filled("date") & ~dated).any():
            self.take(np.flatnonzero(is_spelt_out))._doubt_other_dates()
        if dated.any():
            some = self if dated.all() else self.take(np.flatnonzero(dated))
            parts[:, dated] = self.date_reader.column(some.cells["date"], some.place("date"), self.log)
        if not dated.all():
            some = (self.take(np.flatnonzero(~dated)) if dated.any() else self)._named_months()
            year, month, day = (
                some._whole(name, some.numbers(name, defaults.get(name))) for name in ("year", "month", "day")
            )
            if "doy" in self and "month" not in self:
                month, day = some._from_day_of_year(year)
            parts[:, ~dated] = year, month, day
        return parts

    def _doubt_other_dates(self) -> None:
        """Where a row has both, its year, month and day win over its date."""
        quiet = self.logging_to(DeafLog())
        of_date = self.date_reader.column(self.cells["date"], self.place("date"), quiet.log)
        own = np.array([quiet._named_months().numbers(name) for name in ("year", "month", "day")])
        self.place("date").doubt(
            np.asarray((np.abs(own - of_date) > 0).any(axis=0)),
            self.log,
            lambda _: "this date is not that of the row's year, month and day, which are used. Correct one of them.",
        )

    def _from_day_of_year(self, year: Array) -> tuple[Array, Array]:
        day = self._whole("doy", self.numbers("doy"))
        years = np.clip(np.nan_to_num(year), -_limits.YEAR, _limits.YEAR).astype(np.int64)
        found, month, day_of_month = _calendar.from_date(
            _calendar.to_date(years, 1, np.clip(np.nan_to_num(day), 0, 999))
        )
        beyond = (found != years) & ~np.isnan(day)
        self.place("doy").refuse(beyond, self.log, lambda i: f"{years[i]} has no day {day[i]:g}. Correct it.")
        return np.where(found != years, math.nan, month), day_of_month.astype(float)

    def dates(self, defaults: Mapping[str, int]) -> tuple[Indices, Mask]:
        """The dates of `date_parts`, and which were refused. With a default year, they are those of an average year."""
        parts = self.date_parts(defaults)
        unread = np.isnan(parts).any(axis=0)
        year, month, day = np.where(unread, 1, np.clip(parts, -1e9, 1e9)).astype(np.int64)
        dates, bad = checked_dates(year, month, day, "year" in defaults, self.place("date"), self.log)
        return dates, bad | unread

    def in_period(self, first: int, end: int, defaults: Mapping[str, int]) -> Mask:
        """The rows from the date `first` until `end`, and those whose place in time is unknown. Reports nothing."""
        year, month, day = self.logging_to(DeafLog()).date_parts(defaults)
        year = np.clip(year, -_limits.YEAR - 1, _limits.YEAR + 1)
        earliest = _calendar.to_date(np.nan_to_num(year), _or(month, 12, 1), _or(day, 31, 1))
        latest = _calendar.to_date(np.nan_to_num(year), _or(month, 12, 12), _or(day, 31, 31))
        return np.asarray(np.isnan(year) | (np.abs(year) > _limits.YEAR) | ((latest >= first) & (earliest < end)))

    def finish(self) -> None:
        self.parser.finish()
        self.log.raise_errors()


def _or(part: Array, highest: int, stand_in: int) -> Array:
    return np.where((part >= 1) & (part <= highest), part, stand_in)


def open_table(path: Path, form: Form, log: MessageLog) -> tuple[Text, Header]:
    """The file or sheet that has the table, and its header."""

    def suits(text: Text) -> int:
        header = find_header(text.lines, text.at(), form.count_known)
        found = {known[0] for name in (header.names if header else ()) if (known := form.find(name))}
        is_whole = (found | {"year", "month", "day"} if "date" in found else found).issuperset(form.required)
        merit = min(len(found), 2) + 2 * is_whole
        has_its_name = bool(form.sheet) and bare(text.sheet) == form.sheet
        return 2 * merit + has_its_name

    text = choose_sheet(read_sheets(path, log), suits)
    return text, header_of(text.lines, text.at(), form, log)


def header_of(head: Sequence[str], origin: Where, form: Form, log: MessageLog) -> Header:
    header = find_header(head, origin, form.count_known)
    if header is None:
        raise no_header(head[: _limits.TITLE_LINES], origin, form.required if len(form.required) > 1 else form.names)
    check_titles(head, header, log)
    return header


def table_below(text: Text, header: Header, columns: Mapping[str, Column], log: MessageLog) -> Table:
    text.tell_doubts(log)
    rows = list(rows_below(text.lines, header, log))
    if not rows:
        log.raise_errors()
        raise header.where.error("the table has no rows below its header. Add some.")
    cells = {name: [row[column.position or 0] for _, row in rows] for name, column in columns.items()}
    return Table.of(header, columns, cells, Lines(text.at(), np.array([number for number, _ in rows])), log)


def read_table(path: Path, form: Form, log: MessageLog) -> Table:
    text, header = open_table(path, form, log)
    return table_below(text, header, match_columns(header, form, log), log)
