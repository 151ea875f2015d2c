"""Reads a CSV file, Parquet file or sheet of any size, block by block."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from .. import _limits
from .._errors import InputError, MessageLog, Where
from .._frozen import frozen
from .._text.cells import Numbers
from .._text.columns import Column, Form
from .._text.dates import Dates
from .._text.lines import Text, encoding_of, opened, stream_lines
from .._text.places import RowPlaces
from .._text.records import Header, rows_below
from .._text.sheets import is_workbook
from .._text.table import header_of, open_table
from .arrow_columns import as_texts
from .blocks import RowBlock
from .csv_parts import TEXT_COLUMNS, CsvReader, RawRows, part_of

IGNORED_HEADING = "note"
"""Every reader passes over a column with this heading. So renaming a column to it hides that column from one."""
_PARQUET_SIGNATURE = b"PAR1"
_PARQUET_BUFFER_BYTES = 2**20
_PARQUET_ROWS = 2**18  # In a block.
_SHEET_ROWS = 2**16  # In a block.


def _damaged(path: Path, error: Exception) -> Exception:
    return Where(path).error(f"cannot be read as Parquet ({error}). Write it again.")


def _index_ranges(schema: pa.Schema) -> dict[str, range]:
    """Columns that pandas made its index and keeps in the metadata alone, as it does with consecutive years."""
    ranges = {}
    for index in (schema.pandas_metadata or {}).get("index_columns", []):
        is_a_named_range = isinstance(index, dict) and index.get("name")
        if is_a_named_range and index["name"] not in schema.names:
            ranges[str(index["name"])] = range(index["start"], index["stop"], index["step"])
    return ranges


def _parquet_header(file: IO[bytes], path: Path) -> Header:
    """The names of a Parquet file's columns, with those that pandas keeps as an index."""
    try:
        schema = pq.read_schema(file)
        return Header([*schema.names, *_index_ranges(schema)], Where(path, unit="row"), "")
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damaged(path, error) from None


def _parquet_rows(source: pa.NativeFile, headings: Mapping[str, str]) -> Iterator[RawRows]:
    """The rows of a Parquet file, numbered from 1. `headings` has the file's name for each column that is wanted."""
    ranges = _index_ranges(pq.read_schema(source))
    stored = [heading for heading in headings.values() if heading not in ranges]
    with_repeated_texts = []
    if any(name in headings for name in ("month", "date", "year")):  # Each field or station then has many rows.
        with_repeated_texts = [headings[name] for name in TEXT_COLUMNS if headings.get(name) in stored]
    file = pq.ParquetFile(
        source, read_dictionary=with_repeated_texts, buffer_size=_PARQUET_BUFFER_BYTES, pre_buffer=False
    )
    first = 0
    for batch in file.iter_batches(_PARQUET_ROWS, columns=stored, use_threads=False):
        rows = np.arange(first, first + batch.num_rows)
        first += batch.num_rows
        by_heading = {heading: pa.array(index.start + index.step * rows) for heading, index in ranges.items()}
        by_heading |= {heading: batch.column(heading) for heading in stored}
        if len(rows):
            yield RawRows({name: by_heading[heading] for name, heading in headings.items()}, rows + 1)


@frozen
class TableSource:
    """A table whose header has been read. Its rows can be read any number of times."""

    path: Path
    header: Header
    kind: Literal["parquet", "csv", "sheet"]
    sheet: Text | None = None  # All lines of a workbook's sheet.
    encoding: str = ""  # That of a CSV file.

    @classmethod
    def of(cls, path: Path, form: Form, log: MessageLog) -> "TableSource":
        """Open a table of any of the three kinds. The `form` serves to find its sheet and its header."""
        if is_workbook(path):
            sheet, header = open_table(path, form, log)
            return cls(path, header, "sheet", sheet)
        with opened(path) as file:
            if file.read(len(_PARQUET_SIGNATURE)) == _PARQUET_SIGNATURE:
                return cls(path, _parquet_header(file, path), "parquet")
            file.seek(0)
            encoding = encoding_of(file, path)
        first_lines = list(islice(stream_lines(path, log, encoding), _limits.TITLE_LINES + 1))
        return cls(path, header_of(first_lines, Where(path), form, log), "csv", encoding=encoding)

    @property
    def origin(self) -> Where:
        """The file or sheet as a whole, for messages."""
        return replace(self.header.where, line=None)

    def blocks(self, layout: Mapping[str, Column], log: MessageLog, as_text: bool = False) -> Iterator[RowBlock]:
        """Read the columns in the `layout`, and raise the log's faults after the last block.

        With `as_text`, the numbers of a CSV file are not converted.
        """
        parser = Numbers(log, comma_expected=self.header.separator == ";")
        dates = Dates(lambda: self._distinct_dates(layout["date"]))
        positions = {name: column.position or 0 for name, column in layout.items()}
        marks_unseen_by_parser: set[str] = set()
        if self.kind == "csv":
            reader = CsvReader(self.path, self.encoding, self.header, positions, None if as_text else parser, log)
            marks_unseen_by_parser = reader.marks_used  # The reader adds to this set as it goes.
            parts = reader.parts()
        elif self.sheet:
            parts = self._sheet_parts(self.sheet, positions, log)
        else:
            parts = self._parquet_parts(positions)
        for part in parts:
            yield RowBlock(
                columns=part.columns,
                layout=layout,
                lines=RowPlaces(self.origin, part.line_numbers),
                parser=parser,
                date_reader=dates,
                log=log,
            )
        if marks_unseen_by_parser and len(marks_unseen_by_parser | parser.marks_seen) > 1:
            self._show_every_number(layout, parser)
        parser.finish()
        log.raise_errors()

    def _show_every_number(self, layout: Mapping[str, Column], parser: Numbers) -> None:
        """Read a file with both decimal marks again, so that the parser can judge forms such as `1,234`."""
        with suppress(InputError):  # Those faults are reported already.
            for block in self.blocks(layout, MessageLog(), as_text=True):
                for name in layout.keys() - set(TEXT_COLUMNS):
                    replace(block, parser=parser).show_forms(name)

    def _distinct_dates(self, column: Column) -> set[str]:
        """Every text in the table's column of dates. Together they show whether the day or the month comes first."""
        texts: set[str] = set()
        with suppress(InputError):  # The reading proper reports it.
            for block in self.blocks({"date": column}, MessageLog()):
                texts.update(as_texts(block.columns["date"]).unique().to_pylist())
        return texts - {""}

    def _sheet_parts(self, sheet: Text, positions: dict[str, int], log: MessageLog) -> Iterator[RawRows]:
        """The rows below a sheet's header as text, some at a time."""
        rows = rows_below(sheet.lines, self.header, log)
        while some_rows := list(islice(rows, _SHEET_ROWS)):
            yield part_of(some_rows, positions)

    def _parquet_parts(self, positions: dict[str, int]) -> Iterator[RawRows]:
        """The rows of a Parquet file, some at a time. Raises if the file turns out to be damaged."""
        headings = {name: self.header.names[position] for name, position in positions.items()}
        try:
            with pa.OSFile(str(self.path)) as source:
                yield from _parquet_rows(source, headings)
        except (pa.ArrowException, OSError) as error:
            raise _damaged(self.path, error) from None
