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
from .columns import Column, Form, match_columns, with_date_parts
from .dates import Dates, checked_dates, month_number
from .headings import SAME_UNIT, bare
from .lines import Text
from .places import RowPlaces
from .records import Header, check_titles, find_header, no_header, rows_below
from .sheets import choose_sheet, read_sheets
from .tables_out import unescaped

_YEAR_MONTH_DAY = ("year", "month", "day")
_BEYOND_ANY_DATE_PART = 1e9  # Larger numbers are cut down to this, so that they fit in integers.
_BEYOND_ANY_DAY_OF_YEAR = 999


@frozen
class CellTable:
    """The cells of a table's known columns, which are asked for by their names in its `Form`.

    Faults in the cells go to the log. After taking the columns, call `finish` to raise them.
    """

    header: Header
    columns: Mapping[str, Column]  # Where each column stands in the file, and the conversion of its unit.
    cells: Mapping[str, Sequence[str]]  # Each column's texts, row by row.
    lines: RowPlaces  # Where each row stands in the file.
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
        lines: RowPlaces,
        log: MessageLog,
    ) -> "CellTable":
        """A table with new readers for its numbers and dates."""
        parser = Numbers(log, comma_expected=header.separator == ";")
        date_reader = Dates(lambda: cells.get("date", ()))
        return cls(header, columns, cells, lines, log, parser, date_reader)

    def __len__(self) -> int:
        return len(self.lines.numbers)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def take(self, rows: Indices) -> "CellTable":
        """A table of these rows alone. It shares this one's log, and its readers of numbers and dates."""
        chosen = rows.tolist()
        cells = {name: [texts[row] for row in chosen] for name, texts in self.cells.items()}
        return replace(self, cells=cells, lines=self.lines.take(rows))

    def logging_to(self, log: MessageLog) -> "CellTable":
        """The same table, with its messages going to another log."""
        return replace(self, log=log, parser=Numbers(log, self.parser.comma_expected))

    def place(self, name: str) -> RowPlaces:
        """Where a column's cells stand. If the table has no such column, where the rows do."""
        position = self.columns[name].position if name in self.columns else None
        return self.lines.in_column(position)

    def _cells_or_blanks(self, name: str) -> Sequence[str]:
        return self.cells[name] if name in self.cells else [""] * len(self)

    def _title(self, name: str) -> str:
        return self.titles.get(name, name)

    def filled(self, name: str) -> Mask:
        """Which rows have something in this column, other than a mark for a missing value such as NA."""
        if name not in self.cells:
            return np.zeros(len(self), bool)
        return np.array([text not in MISSING for text in self.cells[name]], bool)

    def texts(self, name: str, required: bool = True) -> list[str]:
        """A column's texts, all empty if there is no such column. If they are `required`, an empty one is a fault."""
        texts = [unescaped(text) for text in self._cells_or_blanks(name)]
        if required and "" in texts:
            empty = np.array([not text for text in texts])
            self.place(name).refuse(empty, self.log, lambda _: f"{name} is empty. Fill it in.")
        return texts

    def numbers(self, name: str, default: float | None = None) -> Array:
        """A column's numbers in the unit of its name, with NaN for each fault that is logged.

        A cell that is not filled gets the `default`. Without one, it is a fault.
        """
        if default is None:
            values = np.full(len(self), math.nan)
            rows = np.arange(len(self))
        else:
            values = np.full(len(self), default, float)
            rows = np.flatnonzero(self.filled(name))
        if not len(rows):
            return values
        texts = self._cells_or_blanks(name)
        if len(rows) < len(self):
            texts = [texts[row] for row in rows.tolist()]
        written = self.parser.column(texts, self.place(name).take(rows), self._title(name))
        conversion = self.columns[name].conversion if name in self.columns else SAME_UNIT
        values[rows] = written if conversion is SAME_UNIT else written * conversion.factor + conversion.offset
        return values

    def within(
        self, name: str, low: float, high: float = math.inf, default: float | None = None, hint: str = ""
    ) -> Array:
        """A column's `numbers`, which must be from `low` to `high`. Any other is a fault, and becomes NaN.

        `hint` is a sentence to end the message with.
        """
        values = self.numbers(name, default)
        wanted = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        outside = (values < low) | (values > high)
        self.place(name).refuse(
            outside, self.log, lambda row: f"{name} is {values[row]:g}. It must be {wanted}. {hint}".strip()
        )
        return np.where(outside, math.nan, values)

    def _whole(self, name: str, values: Array) -> Array:
        """A column's `values`, with a fault and NaN for each that is not a whole number."""
        is_fraction = (values != np.round(values)) & ~np.isnan(values)
        self.place(name).refuse(
            is_fraction, self.log, lambda row: f"{self._title(name)} is {values[row]:g}. It must be a whole number."
        )
        return np.where(is_fraction, math.nan, values)

    def wholes(self, name: str, low: int, high: int, default: int | None = None) -> Indices:
        """A column of whole numbers from `low` to `high`. A cell whose fault is logged gives `low`."""
        values = self._whole(name, self.within(name, low, high, default))
        return np.nan_to_num(values, nan=low).astype(np.int64)

    def _with_numbered_months(self) -> "CellTable":
        """The same table, with numbers for any names in its column `month`."""
        months = self.cells.get("month", ())
        numbers = {text: month_number(text) for text in set(months) if text[:1].isalpha()}
        if not numbers:
            return self
        numbered = [numbers.get(text, text) for text in months]
        return replace(self, cells={**self.cells, "month": numbered})

    def _rows_where(self, is_wanted: Mask) -> "CellTable":
        return self if is_wanted.all() else self.take(np.flatnonzero(is_wanted))

    def _goes_by_date(self) -> Mask:
        """Which rows take their date from the column `date`. A row that has a year, a month and a day does not."""
        if "date" not in self:
            return np.zeros(len(self), bool)
        if "year" not in self:
            return np.ones(len(self), bool)
        is_spelt_out = self.filled("year") & self.filled("month") & self.filled("day")
        return self.filled("date") & ~is_spelt_out

    def _spelt_out_dates(self, defaults: Mapping[str, int]) -> tuple[Array, Array, Array]:
        """The years, months and days from the columns of those names, or from `year` and `doy`."""
        year, month, day = (self._whole(name, self.numbers(name, defaults.get(name))) for name in _YEAR_MONTH_DAY)
        if "doy" in self and "month" not in self:
            month, day = self._from_day_of_year(year)
        return year, month, day

    def date_parts(self, defaults: Mapping[str, int]) -> Array:
        """The years, months and days as [3, row], from `date` or from columns of their own. NaN marks a logged fault.

        A part that is empty or has no column is a fault, unless it has one of the `defaults`, such as {"day": 1}.
        """
        by_date = self._goes_by_date()
        if "date" in self:
            has_unused_date = self.filled("date") & ~by_date
            if has_unused_date.any():
                self._rows_where(has_unused_date)._doubt_unused_dates()
        parts = np.empty((3, len(self)))
        if by_date.any():
            dated = self._rows_where(by_date)
            parts[:, by_date] = self.date_reader.column(dated.cells["date"], dated.place("date"), self.log)
        if not by_date.all():
            spelt_out = self._rows_where(~by_date)._with_numbered_months()
            parts[:, ~by_date] = spelt_out._spelt_out_dates(defaults)
        return parts

    def _doubt_unused_dates(self) -> None:
        """Warn if a row's `date` differs from its year, month and day, which win over it."""
        quiet = self.logging_to(DeafLog())._with_numbered_months()
        unused = self.date_reader.column(self.cells["date"], self.place("date"), quiet.log)
        used = np.array([quiet.numbers(name) for name in _YEAR_MONTH_DAY])
        part_differs = np.abs(used - unused) > 0  # Unlike !=, this is false for NaN.
        self.place("date").doubt(
            np.asarray(part_differs.any(axis=0)),
            self.log,
            lambda _: "this date is not that of the row's year, month and day, which are used. Correct one of them.",
        )

    def _from_day_of_year(self, year: Array) -> tuple[Array, Array]:
        """The month and day that the column `doy` gives in each row's `year`. The month is NaN where there is none."""
        day_of_year = self._whole("doy", self.numbers("doy"))
        safe_year = np.clip(np.nan_to_num(year), -_limits.YEAR, _limits.YEAR).astype(np.int64)
        safe_day = np.clip(np.nan_to_num(day_of_year), 0, _BEYOND_ANY_DAY_OF_YEAR)
        year_reached, month, day = _calendar.from_date(_calendar.to_date(safe_year, 1, safe_day))
        is_outside = year_reached != safe_year
        self.place("doy").refuse(
            is_outside & ~np.isnan(day_of_year),
            self.log,
            lambda row: f"{safe_year[row]} has no day {day_of_year[row]:g}. Correct it.",
        )
        return np.where(is_outside, math.nan, month), day.astype(float)

    def dates(self, defaults: Mapping[str, int]) -> tuple[Indices, Mask]:
        """The date of each row, and which rows were refused.

        `defaults` has the parts that may be left out. If the year is among them, the dates are of an average year.
        """
        parts = self.date_parts(defaults)
        unread = np.isnan(parts).any(axis=0)
        clipped = np.clip(parts, -_BEYOND_ANY_DATE_PART, _BEYOND_ANY_DATE_PART)
        year, month, day = np.where(unread, 1, clipped).astype(np.int64)
        dates, impossible = checked_dates(
            year, month, day, average="year" in defaults, lines=self.place("date"), log=self.log
        )
        return dates, impossible | unread

    def in_period(self, first: int, end: int, defaults: Mapping[str, int]) -> Mask:
        """Which rows may lie from the date `first` until just before `end`. Nothing is logged.

        A faulty year, month or day could be any, so its row counts if some value would put it in the period.
        """
        year, month, day = self.logging_to(DeafLog()).date_parts(defaults)
        has_no_year = np.isnan(year) | (np.abs(year) > _limits.YEAR)
        year = np.where(has_no_year, 0, year)
        has_month = (month >= 1) & (month <= 12)
        has_day = (day >= 1) & (day <= 31)
        earliest = _calendar.to_date(year, np.where(has_month, month, 1), np.where(has_day, day, 1))
        latest = _calendar.to_date(year, np.where(has_month, month, 12), np.where(has_day, day, 31))
        overlaps = (latest >= first) & (earliest < end)
        return np.asarray(has_no_year | overlaps)

    def finish(self) -> None:
        """Judge the ambiguous numbers, now that all are read, and raise all the faults in the log."""
        self.parser.finish()
        self.log.raise_errors()


def _suitability(sheet: Text, form: Form) -> int:
    """A score for how well a sheet suits a form.

    Having all the required columns counts most, then having one or two known ones. The sheet's name breaks a tie.
    """
    header = find_header(sheet.lines, sheet.at(), form.count_known)
    known = form.columns_among(header.names if header else ())
    score = 2 * min(len(known), 2)
    if with_date_parts(known).issuperset(form.required):
        score += 4
    if form.sheet and bare(sheet.sheet) == form.sheet:
        score += 1
    return score


def open_table(path: Path, form: Form, log: MessageLog) -> tuple[Text, Header]:
    """The text file, or the workbook's sheet that best suits the `form`, and its header."""
    text = choose_sheet(read_sheets(path, log), lambda sheet: _suitability(sheet, form))
    return text, header_of(text.lines, text.at(), form, log)


def header_of(head: Sequence[str], origin: Where, form: Form, log: MessageLog) -> Header:
    """The header among `head`, the first lines of the file or sheet `origin`. Raises if there is none."""
    header = find_header(head, origin, form.count_known)
    if header is None:
        needed = form.required if len(form.required) > 1 else form.names
        raise no_header(head[: _limits.TITLE_LINES], origin, needed)
    check_titles(head, header, log)
    return header


def table_below(text: Text, header: Header, columns: Mapping[str, Column], log: MessageLog) -> CellTable:
    """The table of these `columns` in the rows below the header. Raises if there are no rows."""
    text.tell_doubts(log)
    rows = list(rows_below(text.lines, header, log))
    if not rows:
        log.raise_errors()
        raise header.where.error("the table has no rows below its header. Add some.")
    cells = {name: [row[column.position or 0] for _, row in rows] for name, column in columns.items()}
    lines = RowPlaces(text.at(), np.array([number for number, _ in rows]))
    return CellTable.of(header, columns, cells, lines, log)


def read_table(path: Path, form: Form, log: MessageLog) -> CellTable:
    """The table in a text file or workbook. Raises if its header does not suit the `form`."""
    text, header = open_table(path, form, log)
    columns = match_columns(header, form, log)
    return table_below(text, header, columns, log)
