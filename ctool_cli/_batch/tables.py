"""Reads a CSV file, Parquet file or sheet of any size, block by block."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .. import _calendar, _limits
from .._arrays import Array, Indices, Mask
from .._errors import Report, Where, quoted
from .._frozen import frozen
from .._setups.dated import Period
from .._text.cells import THOUSANDS, Numbers
from .._text.columns import Column, Form
from .._text.dates import Dates, checked_dates
from .._text.headings import SAME_UNIT
from .._text.lines import Text, opened, stream_lines
from .._text.places import Lines
from .._text.records import Header, rows_below
from .._text.sheets import is_workbook
from .._text.table import header_of, open_table

_PARQUET_ROWS = 2**18
_CSV_ROWS = 2**16
_PLAIN = r"^-?[0-9]{1,20}([.,][0-9]+)?([eE][-+]?[0-9]{1,3})?$"
_THOUSANDS = f"^{THOUSANDS.pattern}$"
_NAME_COLUMNS = ("field", "climate", "product")


def _mask(array: pa.Array) -> Mask:
    return np.asarray(array.to_numpy(zero_copy_only=False), bool)


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def first_rows(codes: Indices, count: int) -> Indices:
    rows = np.empty(count, np.int64)
    rows[codes[::-1]] = np.arange(len(codes))[::-1]
    return rows


def is_average(columns: Collection[str]) -> bool:
    """Whether a table with these columns repeats each year."""
    return "year" not in columns and "date" not in columns


@frozen
class Block:
    """Consecutive rows. Faults in their cells go to the report."""

    columns: dict[str, pa.Array]
    layout: Mapping[str, Column]
    lines: Lines
    parser: Numbers
    date_reader: Dates
    report: Report

    def __len__(self) -> int:
        return len(self.lines.numbers)

    def place(self, name: str) -> Lines:
        return self.lines.in_column(self.layout[name].position if name in self.layout else None)

    def take(self, rows: Indices) -> "Block":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines.take(rows))

    def about(self, name: str) -> "Block":
        """The block, with each message naming the row's value in this column."""
        column = self.columns[name]
        return replace(
            self, lines=replace(self.lines, subject=lambda row: f"{name} {quoted(str(column[row].as_py()))}")
        )

    def distinct(self, name: str) -> tuple[pa.Array, Indices]:
        """The distinct texts of a column, and each row's position among them."""
        column = self.columns[name]
        if column.null_count:
            column = column.cast(pa.string()).fill_null("")
        if not pa.types.is_dictionary(column.type):
            column = column.dictionary_encode()
        texts, codes = column.dictionary.cast(pa.string()).fill_null(""), column.indices.to_numpy().astype(np.int64)
        used = np.bincount(codes, minlength=len(texts)) > 0  # A row group's dictionary serves many blocks.
        return (texts, codes) if used.all() else (texts.filter(used), (np.cumsum(used) - 1)[codes])

    def names(self, name: str) -> tuple[pa.Array, Indices]:
        """As `distinct`, for a column in which every row must name something."""
        texts, codes = self.distinct(name)
        length, limit, place = pc.binary_length(texts).to_numpy(), _limits.FIELD_NAME, self.place(name)
        if len(length) and not 0 < length.min() <= length.max() <= limit:
            place.refuse(
                length[codes] > limit, self.report, lambda _: f"{name} is over the limit of {limit} bytes. Shorten it."
            )
            place.refuse(length[codes] == 0, self.report, lambda _: f"{name} is empty. Fill it in.")
        self.report.raise_errors()
        return texts, codes

    def coded(self, name: str, code: Callable[[str, Where], int]) -> Indices:
        """Each row's `code` for its text in a column with few distinct ones. `code` may raise for an unknown text."""
        texts, positions = self.names(name)
        first_row = first_rows(positions, len(texts))
        codes = np.zeros(len(texts), np.int64)
        for position, (text, row) in enumerate(zip(texts.to_pylist(), first_row.tolist(), strict=True)):
            with self.report.catching():
                codes[position] = code(text, self.place(name).at(row))
        self.report.raise_errors()
        return codes[positions]

    def _parsed(self, texts: pa.Array, name: str) -> Array:
        """Plain numbers are cast at once. The parser sees the rest, and one of each form, to judge `1,234`."""
        plain = _mask(pc.match_substring_regex(texts, _PLAIN))
        values: Array = np.array(pc.if_else(plain, pc.replace_substring(texts, ",", "."), "0").cast(pa.float64()))
        doubtful, rows = _mask(pc.match_substring_regex(texts, _THOUSANDS)), np.flatnonzero(~plain).tolist()
        for mark in ".,":
            marked = plain & _mask(pc.match_substring(texts, mark))
            rows += [int(form.argmax()) for form in (marked & doubtful, marked & ~doubtful) if form.any()]
        for row in rows:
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
        self.place(name).refuse(
            bad, self.report, lambda row: f"{name} is {values[row]:g} or empty. Give a finite number."
        )
        if (conversion := self.layout[name].conversion) is not SAME_UNIT:
            values = values * conversion.factor + conversion.offset
        return np.where(bad, np.nan, values) if bad.any() else values

    def _wholes(self, name: str) -> Indices:
        column = self.columns[name]
        if pa.types.is_signed_integer(column.type) and not column.null_count:
            return np.asarray(column.to_numpy(), np.int64)
        values = np.nan_to_num(self.numbers(name), nan=1)
        broken = (values != np.round(values)) | (np.abs(values) > 1e9)
        self.place(name).refuse(
            broken, self.report, lambda row: f"{name} is {values[row]:g}. It must be a whole number."
        )
        return np.where(broken, 1, values).astype(np.int64)

    def _date_column(self) -> Array:
        column = self.columns["date"]
        if pa.types.is_timestamp(column.type):
            column = pc.strftime(column.cast(pa.timestamp("s", column.type.tz), safe=False), "%Y-%m-%d %H:%M:%S")
        texts, codes = replace(self, columns={"date": column.cast(pa.string()).fill_null("")}).distinct("date")
        places = self.place("date").take(first_rows(codes, len(texts)))
        return self.date_reader.column(texts.to_pylist(), places, self.report)[:, codes]

    def _date_parts(self) -> tuple[Indices, Indices, Indices]:
        if "date" in self.columns and not {"year", "month"} <= self.columns.keys():
            year, month, day = np.nan_to_num(self._date_column(), nan=1).astype(np.int64)
            self.report.raise_errors()
            return year, month, day
        year, month, day = (
            self._wholes(name) if name in self.columns else np.full(len(self), default)
            for name, default in (("year", _calendar.AVERAGE_YEAR), ("month", 1), ("day", 1))
        )
        return year, month, day

    def dated(self, period: Period) -> tuple["Block", Indices, int]:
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
        dates, _ = checked_dates(year, month, day, average, block.place("date"), self.report)
        return block, dates, len(self) - len(block)


@frozen
class Source:
    """A table whose header has been read."""

    path: Path
    header: Header
    kind: Literal["parquet", "csv", "sheet"]
    sheet: Text | None = None

    @classmethod
    def of(cls, path: Path, form: Form, report: Report) -> "Source":
        if is_workbook(path):
            sheet, header = open_table(path, form, report)
            return cls(path, header, "sheet", sheet)
        with opened(path) as file:
            is_parquet = file.read(4) == b"PAR1"
        if not is_parquet:
            head = list(islice(stream_lines(path, report), _limits.TITLE_LINES + 1))
            return cls(path, header_of(head, Where(path), form, report), "csv")
        try:
            return cls(path, Header(pq.read_schema(path).names, Where(path, unit="row"), ""), "parquet")
        except (pa.ArrowException, OSError) as error:
            raise _damaged(path, error) from None

    @property
    def origin(self) -> Where:
        """The file or sheet."""
        return replace(self.header.where, line=None)

    def blocks(self, layout: Mapping[str, Column], report: Report) -> Iterator[Block]:
        parser = Numbers(report, comma_expected=self.header.separator == ";")
        dates = Dates(lambda: self._distinct_dates(layout["date"]))
        for columns, numbers in self._parts(layout, report):
            yield Block(columns, layout, Lines(self.origin, numbers), parser, dates, report)
        parser.finish()
        report.raise_errors()

    def _distinct_dates(self, column: Column) -> set[str]:
        parts = self._parts({"date": column}, Report())
        return {text for columns, _ in parts for text in columns["date"].cast(pa.string()).unique().to_pylist() if text}

    def _parts(self, layout: Mapping[str, Column], report: Report) -> Iterator[tuple[dict[str, pa.Array], Indices]]:
        positions = {name: column.position or 0 for name, column in layout.items()}
        return self._parquet(positions) if self.kind == "parquet" else self._text(positions, report)

    def _text(self, positions: dict[str, int], report: Report) -> Iterator[tuple[dict[str, pa.Array], Indices]]:
        rows = rows_below(self.sheet.lines if self.sheet else stream_lines(self.path, report), self.header, report)
        while found := list(islice(rows, _CSV_ROWS)):
            columns = {name: pa.array([row[i] for _, row in found], pa.string()) for name, i in positions.items()}
            yield columns, np.array([number for number, _ in found])

    def _parquet(self, positions: dict[str, int]) -> Iterator[tuple[dict[str, pa.Array], Indices]]:
        written = {name: self.header.names[position] for name, position in positions.items()}
        is_long = not {"month", "date"}.isdisjoint(written)
        repeating = [written[name] for name in _NAME_COLUMNS if name in written and is_long]
        first = 1
        try:
            with pq.ParquetFile(self.path, read_dictionary=repeating, buffer_size=2**20, pre_buffer=False) as file:
                for batch in file.iter_batches(_PARQUET_ROWS, columns=list(written.values()), use_threads=False):
                    if batch.num_rows:
                        columns = {name: batch.column(column) for name, column in written.items()}
                        yield columns, np.arange(first, first + batch.num_rows)
                    first += batch.num_rows
        except (pa.ArrowException, OSError) as error:
            raise _damaged(self.path, error) from None


def _damaged(path: Path, error: Exception) -> Exception:
    return Where(path).error(f"cannot be read as Parquet ({error}). Write it again.")
