"""Consecutive rows of a large table, whose columns are taken as names, numbers or dates."""

import uuid
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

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
from .._text.places import Lines
from .._text.records import Header
from .._text.table import Table

_PLAIN = r"^-?[0-9]{1,20}([.,][0-9]+)?([eE][-+]?[0-9]{1,3})?$"
_THOUSANDS = f"^{THOUSANDS.pattern}$"


def _local_times(column: pa.Array) -> pa.Array:
    """In seconds, by the clock of the column's time zone. Python converts, since on Windows Arrow knows no zones."""
    column = column.cast(pa.timestamp("s", column.type.tz), safe=False)
    if column.type.tz is None:
        return column
    instants = column.unique()
    local = [moment and moment.replace(tzinfo=None) for moment in instants.to_pylist()]
    return pa.array(local, pa.timestamp("s")).take(pc.index_in(column.cast(pa.int64()), instants.cast(pa.int64())))


def _mask(array: pa.Array) -> Mask:
    return np.asarray(array.to_numpy(zero_copy_only=False), bool)


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def as_texts(column: pa.Array) -> pa.Array:
    """Identifiers as people write them: 12345678901 stored as a float keeps its digits, and a UUID has dashes."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if column.type == pa.binary(16):
        return pa.array([str(uuid.UUID(bytes=each)) if each else "" for each in column.to_pylist()], pa.string())
    texts = column.cast(pa.string())
    if pa.types.is_floating(column.type):
        whole = pc.and_(pc.equal(column, pc.floor(column)), pc.less(pc.abs(column), 2.0**53))
        texts = pc.if_else(whole, column.cast(pa.int64(), safe=False).cast(pa.string()), texts)
    return texts.fill_null("")


def first_rows(codes: Indices, count: int) -> Indices:
    rows = np.empty(count, np.int64)
    rows[codes[::-1]] = np.arange(len(codes))[::-1]
    return rows


def is_average(columns: Collection[str]) -> bool:
    """Whether a table with these columns repeats each year."""
    return "year" not in columns and "date" not in columns


@frozen
class RowBlock:
    """Consecutive rows. Faults in their cells go to the report."""

    columns: dict[str, pa.Array]
    layout: Mapping[str, Column]
    lines: Lines
    parser: Numbers
    date_reader: Dates
    log: MessageLog

    def __len__(self) -> int:
        return len(self.lines.numbers)

    def place(self, name: str) -> Lines:
        return self.lines.in_column(self.layout[name].position if name in self.layout else None)

    def take(self, rows: Indices) -> "RowBlock":
        """`rows` ascend."""
        if len(rows) == len(self):
            return self
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines.take(rows))

    def as_table(self, header: Header) -> Table:
        """The block with its cells as texts, for the readers of small tables."""
        cells = {name: as_texts(column).to_pylist() for name, column in self.columns.items()}
        return Table(header, self.layout, cells, self.lines, self.log, self.parser, self.date_reader)

    def about(self, name: str) -> "RowBlock":
        """The block, with each message naming the row's value in this column."""
        column = self.columns[name]
        return replace(
            self, lines=replace(self.lines, subject=lambda row: f"{name} {quoted(str(column[row].as_py()))}")
        )

    def distinct(self, name: str) -> tuple[pa.Array, Indices]:
        """The distinct texts of a column, and each row's position among them."""
        column = self.columns[name]
        try:
            if column.null_count or not pa.types.is_dictionary(column.type):
                column = as_texts(column).dictionary_encode()
            texts, codes = as_texts(column.dictionary), column.indices.to_numpy().astype(np.int64)
        except pa.ArrowException:
            raise self.lines.origin.error(f"the column {quoted(name)} holds {column.type}. Store it as text.") from None
        used = np.bincount(codes, minlength=len(texts)) > 0  # A row group's dictionary serves many blocks.
        return (texts, codes) if used.all() else (texts.filter(used), (np.cumsum(used) - 1)[codes])

    def names(self, name: str) -> tuple[pa.Array, Indices]:
        """As `distinct`, for a column in which every row must name something."""
        texts, codes = self.distinct(name)
        length, limit, place = pc.binary_length(texts).to_numpy(), _limits.FIELD_NAME, self.place(name)
        if len(length) and not 0 < length.min() <= length.max() <= limit:
            place.refuse(
                length[codes] > limit, self.log, lambda _: f"{name} is over the limit of {limit} bytes. Shorten it."
            )
            place.refuse(length[codes] == 0, self.log, lambda _: f"{name} is empty. Fill it in.")
        self.log.raise_errors()
        return texts, codes

    def coded(self, name: str, code: Callable[[str, Where], int]) -> Indices:
        """Each row's `code` for its text in a column with few distinct ones. `code` may raise for an unknown text."""
        texts, positions = self.names(name)
        first_row = first_rows(positions, len(texts))
        codes = np.zeros(len(texts), np.int64)
        for position, (text, row) in enumerate(zip(texts.to_pylist(), first_row.tolist(), strict=True)):
            with self.log.catching():
                codes[position] = code(text, self.place(name).at(row))
        self.log.raise_errors()
        return codes[positions]

    def show_forms(self, name: str) -> None:
        """Show the parser one plain number of each form, so that it can judge `1,234`."""
        texts = as_texts(self.columns[name])
        plain, doubtful = (_mask(pc.match_substring_regex(texts, form)) for form in (_PLAIN, _THOUSANDS))
        for mark in ".,":
            marked = plain & _mask(pc.match_substring(texts, mark))
            for row in (int(form.argmax()) for form in (marked & doubtful, marked & ~doubtful) if form.any()):
                self.parser.parse(texts[row].as_py(), self.place(name).at(row), name)

    def _parsed(self, texts: pa.Array, name: str) -> Array:
        """Plain numbers are cast at once, and the parser reads the rest."""
        self.show_forms(name)
        plain = _mask(pc.match_substring_regex(texts, _PLAIN))
        values: Array = np.array(pc.if_else(plain, pc.replace_substring(texts, ",", "."), "0").cast(pa.float64()))
        for row in np.flatnonzero(~plain).tolist():
            values[row] = self.parser.parse(texts[row].as_py().strip(), self.place(name).at(row), name)
        return values

    def numbers(self, name: str) -> Array:
        column = self.columns[name]
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if _is_text(column.type):
            values = self._parsed(column.fill_null(""), name)
            bad = np.abs(values) > _limits.MAGNITUDE
        elif any(
            test(column.type)
            for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)
        ):
            values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            bad = ~(np.abs(values) <= _limits.MAGNITUDE)
        else:
            raise self.lines.origin.error(f"the column {quoted(name)} holds {column.type}. It must hold numbers.")
        self.place(name).refuse(bad, self.log, lambda row: f"{name} is {values[row]:g} or empty. Give a finite number.")
        if (conversion := self.layout[name].conversion) is not SAME_UNIT:
            values = values * conversion.factor + conversion.offset
        return np.where(bad, np.nan, values) if bad.any() else values

    def _wholes(self, name: str) -> Indices:
        column = self.columns[name]
        if pa.types.is_signed_integer(column.type) and not column.null_count:
            return np.asarray(column.to_numpy(), np.int64)
        values = np.nan_to_num(self.numbers(name), nan=1)
        broken = (values != np.round(values)) | (np.abs(values) > 1e9)
        self.place(name).refuse(broken, self.log, lambda row: f"{name} is {values[row]:g}. It must be a whole number.")
        return np.where(broken, 1, values).astype(np.int64)

    def is_empty(self, name: str) -> Mask:
        column = self.columns[name]
        if _is_text(column.type) or pa.types.is_dictionary(column.type):
            return _mask(pc.equal(as_texts(column), ""))
        return _mask(column.is_null(nan_is_null=True))

    def _date_column(self) -> Array:
        column = self.columns["date"]
        if pa.types.is_timestamp(column.type):
            column = _local_times(column)
        texts, codes = replace(self, columns={"date": column.cast(pa.string()).fill_null("")}).distinct("date")
        places = self.place("date").take(first_rows(codes, len(texts)))
        return self.date_reader.column(texts.to_pylist(), places, self.log)[:, codes]

    def _date_parts(self) -> tuple[Indices, Indices, Indices]:
        if "date" in self.columns and not {"year", "month"} <= self.columns.keys():
            year, month, day = np.nan_to_num(self._date_column(), nan=1).astype(np.int64)
            self.log.raise_errors()
            return year, month, day
        year, month, day = (
            self._wholes(name) if name in self.columns else np.full(len(self), default)
            for name, default in (("year", _calendar.AVERAGE_YEAR), ("month", 1), ("day", 1))
        )
        return year, month, day

    def dated(self, period: Period) -> tuple["RowBlock", Indices, int]:
        """The rows within the period, their dates, and how many others there are. Nothing more is read of those."""
        year, month, day = self._date_parts()
        block, average = self, is_average(self.columns)
        if not average:
            rough = _calendar.to_date(
                np.clip(year, -_limits.YEAR, _limits.YEAR), np.clip(month, 1, 12), np.clip(day, 1, 31)
            )
            inside = ((rough >= period[0]) & (rough < period[1])) | (np.abs(year) > _limits.YEAR)
            if not inside.all():
                block, year, month, day = self.take(np.flatnonzero(inside)), year[inside], month[inside], day[inside]
        dates, _ = checked_dates(year, month, day, average, block.place("date"), self.log)
        return block, dates, len(self) - len(block)
