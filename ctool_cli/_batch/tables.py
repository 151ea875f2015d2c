"""Reads a CSV or Parquet table of any size, block by block."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .. import _calendar, _limits
from .._arrays import Array, Indices, Mask
from .._errors import Report, Where, quoted
from .._frozen import frozen
from .._text.cells import THOUSANDS, Numbers
from .._text.dates import checked_dates
from .._text.lines import opened, stream_lines
from .._text.places import Lines
from .._text.table import Header, read_rows

_PARQUET_ROWS = 2**18
_CSV_ROWS = 2**16
_PLAIN = r"^-?[0-9]{1,20}([.,][0-9]+)?([eE][-+]?[0-9]{1,3})?$"
_THOUSANDS = f"^{THOUSANDS.pattern}$"
_NAME_COLUMNS = ("field", "climate", "product")


def _mask(array: pa.Array) -> Mask:
    return np.asarray(array.to_numpy(zero_copy_only=False), bool)


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


@frozen
class Block:
    """Consecutive rows. Faults in their cells go to the report."""

    columns: dict[str, pa.Array]
    lines: Lines
    parser: Numbers
    report: Report

    def __len__(self) -> int:
        return len(self.lines.numbers)

    def about(self, name: str) -> "Block":
        """The block, with each message naming the row's value in this column."""
        column = self.columns[name]
        return replace(
            self, lines=replace(self.lines, subject=lambda row: f"{name} {quoted(str(column[row].as_py()))}")
        )

    def names(self, name: str) -> tuple[pa.Array, Indices]:
        """The distinct texts of a column, and each row's position among them."""
        column = self.columns[name]
        if not pa.types.is_dictionary(column.type):
            column = column.dictionary_encode()
        texts, codes = column.dictionary.cast(pa.string()), column.indices.fill_null(0).to_numpy().astype(np.int64)
        empty = _mask(column.is_null())
        if len(texts):
            used = np.bincount(codes, minlength=len(texts)) > 0  # A row group's dictionary serves many blocks.
            texts, codes = texts.filter(used), (np.cumsum(used) - 1)[codes]
            length = pc.binary_length(texts).fill_null(0).to_numpy()[codes]
            empty = empty | (length == 0)
            limit = _limits.FIELD_NAME
            self.lines.refuse(
                length > limit, self.report, lambda _: f"{name} is over the limit of {limit} bytes. Shorten it."
            )
        self.lines.refuse(empty, self.report, lambda _: f"{name} is empty. Fill it in.")
        self.report.raise_errors()
        return texts, codes

    def coded(self, name: str, code: Callable[[str, Where], int]) -> Indices:
        """Each row's `code` for its text in a column with few distinct ones. `code` may raise for an unknown text."""
        texts, positions = self.names(name)
        first_row = np.empty(len(texts), np.int64)
        first_row[positions[::-1]] = np.arange(len(self))[::-1]
        codes = np.zeros(len(texts), np.int64)
        for position, (text, row) in enumerate(zip(texts.to_pylist(), first_row.tolist(), strict=True)):
            with self.report.catching():
                codes[position] = code(text, self.lines.at(row))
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
            values[row] = self.parser.parse(texts[row].as_py().strip(), self.lines.at(row), name)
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
            raise Where(self.lines.path).error(f"the column {quoted(name)} holds {column.type}. It must hold numbers.")
        self.lines.refuse(bad, self.report, lambda row: f"{name} is {values[row]:g} or empty. Give a finite number.")
        return np.where(bad, np.nan, values) if bad.any() else values

    def _wholes(self, name: str) -> Indices:
        column = self.columns[name]
        if pa.types.is_signed_integer(column.type) and not column.null_count:
            return np.asarray(column.to_numpy(), np.int64)
        values = np.nan_to_num(self.numbers(name), nan=1)
        broken = (values != np.round(values)) | (np.abs(values) > 1e9)
        self.lines.refuse(broken, self.report, lambda row: f"{name} is {values[row]:g}. It must be a whole number.")
        return np.where(broken, 1, values).astype(np.int64)

    def dates(self) -> Indices:
        """From the columns [year], month and day."""
        average = "year" not in self.columns
        year = np.full(len(self), _calendar.AVERAGE_YEAR) if average else self._wholes("year")
        return checked_dates(year, self._wholes("month"), self._wholes("day"), average, self.lines, self.report)[0]


@frozen
class Source:
    """A table whose header has been read."""

    path: Path
    header: Header
    is_parquet: bool
    expected: Collection[str]

    @classmethod
    def of(cls, path: Path, expected: Collection[str], report: Report) -> "Source":
        with opened(path) as file:
            is_parquet = file.read(4) == b"PAR1"
        if not is_parquet:
            return cls(path, read_rows(stream_lines(path), path, expected, report)[0], False, expected)
        try:
            return cls(path, Header(pq.read_schema(path).names, Where(path), ""), True, expected)
        except (pa.ArrowException, OSError) as error:
            raise _damaged(path, error) from None

    @property
    def line_word(self) -> str:
        return "row" if self.is_parquet else "line"

    def blocks(self, positions: dict[str, int], report: Report) -> Iterator[Block]:
        """The columns at these `positions`, by their keys."""
        parser = Numbers(report, comma_expected=self.header.separator == ";")
        for columns, lines in self._parquet(positions) if self.is_parquet else self._csv(positions, report):
            yield Block(columns, lines, parser, report)
        parser.finish()
        report.raise_errors()

    def _csv(self, positions: dict[str, int], report: Report) -> Iterator[tuple[dict[str, pa.Array], Lines]]:
        _, rows = read_rows(stream_lines(self.path), self.path, self.expected, report)
        while found := list(islice(rows, _CSV_ROWS)):
            columns = {name: pa.array([row[i] for _, row in found], pa.string()) for name, i in positions.items()}
            yield columns, Lines(self.path, np.array([number for number, _ in found]))

    def _parquet(self, positions: dict[str, int]) -> Iterator[tuple[dict[str, pa.Array], Lines]]:
        written = {name: self.header.names[position] for name, position in positions.items()}
        repeating = [written[name] for name in _NAME_COLUMNS if name in written and "month" in written]
        first = 1
        try:
            with pq.ParquetFile(self.path, read_dictionary=repeating, buffer_size=2**20, pre_buffer=False) as file:
                for batch in file.iter_batches(_PARQUET_ROWS, columns=list(written.values()), use_threads=False):
                    if batch.num_rows:
                        lines = Lines(self.path, np.arange(first, first + batch.num_rows), "row")
                        yield {name: batch.column(column) for name, column in written.items()}, lines
                    first += batch.num_rows
        except (pa.ArrowException, OSError) as error:
            raise _damaged(self.path, error) from None


def _damaged(path: Path, error: Exception) -> Exception:
    return Where(path).error(f"cannot be read as Parquet ({error}). Write it again.")
