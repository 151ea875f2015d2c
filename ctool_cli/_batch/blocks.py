"""Consecutive rows of a large table, whose columns are taken as names, numbers or dates."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import _calendar, _limits
from .._arrays import Array, Indices, Mask
from .._errors import MessageLog, Where, quoted
from .._frozen import frozen
from .._setups.series.dated import Period
from .._text.cells import THOUSANDS, Numbers
from .._text.columns import Column
from .._text.dates import Dates, checked_dates
from .._text.headings import SAME_UNIT
from .._text.places import RowPlaces
from .._text.records import Header
from .._text.table import CellTable
from .arrow_columns import as_mask, as_texts, holds_numbers, holds_text, local_times, matching

_PLAIN_NUMBER = r"^-?[0-9]{1,20}([.,][0-9]+)?([eE][-+]?[0-9]{1,3})?$"  # Arrow can cast these.
_PERHAPS_THOUSANDS = f"^{THOUSANDS.pattern}$"
_LARGEST_WHOLE_NUMBER = 1e9


class DistinctTexts(NamedTuple):
    """A column as the texts that occur in it, and a code for each row."""

    texts: pa.Array
    codes: Indices  # [row]: the position of its text in `texts`.

    def first_rows(self) -> Indices:
        """[text]: the first row that has it."""
        return first_rows(self.codes, len(self.texts))


class RowsInPeriod(NamedTuple):
    """The rows of a block that are dated within a run's period."""

    block: "RowBlock"
    dates: Indices  # [row]
    skipped: int  # How many other rows there were.


class _DateParts(NamedTuple):
    """The date of each row of a block, before it is checked."""

    year: Indices
    month: Indices
    day: Indices

    def needed_for(self, period: Period) -> Mask:
        """Which rows lie in the period. An absurd year counts as inside, so that its fault is reported."""
        start, end = period
        rough_dates = _calendar.to_date(
            np.clip(self.year, -_limits.YEAR, _limits.YEAR), np.clip(self.month, 1, 12), np.clip(self.day, 1, 31)
        )
        is_inside = (rough_dates >= start) & (rough_dates < end)
        return is_inside | (np.abs(self.year) > _limits.YEAR)


def first_rows(codes: Indices, count: int) -> Indices:
    """The position at which each of the codes 0 to `count` − 1 first comes. All of them must occur."""
    rows = np.empty(count, np.int64)
    rows[codes[::-1]] = np.arange(len(codes))[::-1]  # Backwards, since the last assignment to a place stays.
    return rows


def is_average(columns: Collection[str]) -> bool:
    """Whether a table with these columns repeats each year."""
    return "year" not in columns and "date" not in columns


@frozen
class RowBlock:
    """Consecutive rows of a table. Faults in their cells go to the log."""

    columns: dict[str, pa.Array]  # By the names that ctool uses, whatever the headings are.
    layout: Mapping[str, Column]  # Where each of those is in the file, and how its unit is converted.
    lines: RowPlaces
    parser: Numbers  # All blocks of a table share this, and the reader of dates.
    date_reader: Dates
    log: MessageLog

    def __len__(self) -> int:
        return len(self.lines.numbers)

    def place(self, name: str) -> RowPlaces:
        """Where the cells of a column are, for messages. If the table has no such column, these are whole rows."""
        return self.lines.in_column(self.layout[name].position if name in self.layout else None)

    def take(self, rows: Indices) -> "RowBlock":
        """A block of only these `rows`, which must ascend without repeats."""
        if len(rows) == len(self):
            return self
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines.take(rows))

    def with_column(self, name: str, column: pa.Array) -> "RowBlock":
        """The block with this column added, or in the place of the one of that name."""
        return replace(self, columns=self.columns | {name: column})

    def without_column(self, name: str) -> "RowBlock":
        return replace(self, columns={other: column for other, column in self.columns.items() if other != name})

    def as_table(self, header: Header) -> CellTable:
        """The block with its cells as texts, for the readers of small tables."""
        cells = {name: as_texts(column).to_pylist() for name, column in self.columns.items()}
        return CellTable(header, self.layout, cells, self.lines, self.log, self.parser, self.date_reader)

    def about(self, name: str) -> "RowBlock":
        """The block, with each message naming the row's value in this column, as in "field 'north'"."""
        column = self.columns[name]

        def subject(row: int) -> str:
            return f"{name} {quoted(str(column[row].as_py()))}"

        return replace(self, lines=replace(self.lines, subject=subject))

    def is_empty(self, name: str) -> Mask:
        """Which cells of a column are empty. A stored NaN counts as empty."""
        column = self.columns[name]
        if holds_text(column) or pa.types.is_dictionary(column.type):
            return as_mask(pc.equal(as_texts(column), ""))
        return as_mask(column.is_null(nan_is_null=True))

    def distinct(self, name: str) -> DistinctTexts:
        """The distinct texts of a column, and each row's position among them."""
        column = self.columns[name]
        try:
            if column.null_count or not pa.types.is_dictionary(column.type):
                column = as_texts(column).dictionary_encode()
            texts = as_texts(column.dictionary)
            codes = column.indices.to_numpy().astype(np.int64)
        except pa.ArrowException:
            raise self.lines.origin.error(f"the column {quoted(name)} holds {column.type}. Store it as text.") from None
        is_used = np.bincount(codes, minlength=len(texts)) > 0  # A Parquet row group's dictionary serves many blocks.
        if is_used.all():
            return DistinctTexts(texts, codes)
        new_codes = np.cumsum(is_used) - 1
        return DistinctTexts(texts.filter(is_used), new_codes[codes])

    def names(self, name: str) -> DistinctTexts:
        """The distinct texts of a column in which every row must name something. Raises the faults so far."""
        names = self.distinct(name)
        lengths = pc.binary_length(names.texts).to_numpy()
        limit = _limits.FIELD_NAME
        if ((lengths == 0) | (lengths > limit)).any():
            of_rows = lengths[names.codes]
            place = self.place(name)
            place.refuse(of_rows > limit, self.log, lambda _: f"{name} is over the limit of {limit} bytes. Shorten it.")
            place.refuse(of_rows == 0, self.log, lambda _: f"{name} is empty. Fill it in.")
        self.log.raise_errors()
        return names

    def coded(self, name: str, code_of: Callable[[str, Where], int]) -> Indices:
        """[row]: the number that `code_of` gives for its text in a column, such as the position of its product.

        `code_of` is called once for each distinct text, with its first place, and may raise for an unknown one.
        """
        names = self.names(name)
        rows = names.first_rows().tolist()
        code_of_text = np.zeros(len(names.texts), np.int64)
        for position, text in enumerate(names.texts.to_pylist()):
            with self.log.catching():
                code_of_text[position] = code_of(text, self.place(name).at(rows[position]))
        self.log.raise_errors()
        return code_of_text[names.codes]

    def show_forms(self, name: str) -> Mask:
        """Let the parser read one number of each form in a column, so that it can judge what `1,234` means.

        The forms are: with a point or with a comma, and where that mark may or may not separate thousands.
        Returns which of the column's cells are plain numbers.
        """
        texts = as_texts(self.columns[name])
        is_plain = matching(texts, _PLAIN_NUMBER)
        is_doubtful = matching(texts, _PERHAPS_THOUSANDS)
        for mark in ".,":
            has_mark = is_plain & as_mask(pc.match_substring(texts, mark))
            for has_form in (has_mark & is_doubtful, has_mark & ~is_doubtful):
                if has_form.any():
                    row = int(has_form.argmax())
                    self.parser.parse(texts[row].as_py(), self.place(name).at(row), name)
        return is_plain

    def _parsed(self, texts: pa.Array, name: str) -> Array:
        """The `texts` of the column `name` as numbers. Arrow casts the plain ones, and the parser reads the rest."""
        is_plain = self.show_forms(name)
        with_points = pc.if_else(is_plain, pc.replace_substring(texts, ",", "."), "0")
        values: Array = np.array(with_points.cast(pa.float64()))
        for row in np.flatnonzero(~is_plain).tolist():
            values[row] = self.parser.parse(texts[row].as_py().strip(), self.place(name).at(row), name)
        return values

    def numbers(self, name: str) -> Array:
        """[row]: a column's numbers, converted to ctool's unit. NaN marks a cell whose fault is in the log."""
        column = self.columns[name]
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if holds_text(column):
            values = self._parsed(column.fill_null(""), name)
            is_bad = np.abs(values) > _limits.MAGNITUDE  # The parser has reported each NaN already.
        elif holds_numbers(column):
            values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            is_bad = ~(np.abs(values) <= _limits.MAGNITUDE)  # An empty cell is NaN, and so is bad too.
        else:
            raise self.lines.origin.error(f"the column {quoted(name)} holds {column.type}. It must hold numbers.")
        self.place(name).refuse(
            is_bad, self.log, lambda row: f"{name} is {values[row]:g} or empty. Give a finite number."
        )
        conversion = self.layout[name].conversion
        if conversion is not SAME_UNIT:
            values = values * conversion.factor + conversion.offset
        return np.where(is_bad, np.nan, values) if is_bad.any() else values

    def _whole_numbers(self, name: str, default: int) -> Indices:
        """[row]: a column's whole numbers, with 1 in a faulty cell. Without that column, all are the `default`."""
        if name not in self.columns:
            return np.full(len(self), default)
        column = self.columns[name]
        if pa.types.is_signed_integer(column.type) and not column.null_count:
            return np.asarray(column.to_numpy(), np.int64)
        values = np.nan_to_num(self.numbers(name), nan=1)
        is_bad = (values != np.round(values)) | (np.abs(values) > _LARGEST_WHOLE_NUMBER)
        self.place(name).refuse(is_bad, self.log, lambda row: f"{name} is {values[row]:g}. It must be a whole number.")
        return np.where(is_bad, 1, values).astype(np.int64)

    def _date_column(self) -> Array:
        """The column `date` as [year, month or day; row], with NaN for a fault. Each distinct text is read once."""
        column = self.columns["date"]
        if pa.types.is_timestamp(column.type):
            column = local_times(column)
        dates = self.with_column("date", column.cast(pa.string()).fill_null("")).distinct("date")
        places = self.place("date").take(dates.first_rows())
        return self.date_reader.column(dates.texts.to_pylist(), places, self.log)[:, dates.codes]

    def _date_parts(self) -> _DateParts:
        """Each row's year, month and day. A column `date` is used unless there are columns of years and of months."""
        has_year_and_month = "year" in self.columns and "month" in self.columns
        if "date" in self.columns and not has_year_and_month:
            year, month, day = np.nan_to_num(self._date_column(), nan=1).astype(np.int64)
            self.log.raise_errors()
            return _DateParts(year, month, day)
        return _DateParts(
            year=self._whole_numbers("year", default=_calendar.AVERAGE_YEAR),
            month=self._whole_numbers("month", default=1),
            day=self._whole_numbers("day", default=1),
        )

    def dated(self, period: Period) -> RowsInPeriod:
        """The rows within the period, with their checked dates. Rows that repeat each year are all within it."""
        parts = self._date_parts()
        block = self
        average = is_average(self.columns)
        if not average:
            is_needed = parts.needed_for(period)
            if not is_needed.all():
                block = self.take(np.flatnonzero(is_needed))
                parts = _DateParts(*(part[is_needed] for part in parts))
        dates, _ = checked_dates(parts.year, parts.month, parts.day, average, block.place("date"), self.log)
        return RowsInPeriod(block, dates, skipped=len(self) - len(block))
