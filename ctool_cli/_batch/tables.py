"""Reads a CSV file, Parquet file or sheet of any size, block by block."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Literal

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
from .._text.places import Lines
from .._text.records import Header, rows_below
from .._text.sheets import is_workbook
from .._text.table import header_of, open_table
from .blocks import RowBlock, as_texts
from .csv_parts import TEXT_COLUMNS, CsvReader, Part, part_of

_PARQUET_ROWS = 2**18
_SHEET_ROWS = 2**16


def _index_ranges(schema: pa.Schema) -> dict[str, range]:
    """Columns that pandas made its index and keeps in the metadata alone, as it does with consecutive years."""
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    return {
        str(each["name"]): range(each["start"], each["stop"], each["step"])
        for each in indexes
        if isinstance(each, dict) and each.get("name") and each["name"] not in schema.names
    }


@frozen
class TableSource:
    """A table whose header has been read."""

    path: Path
    header: Header
    kind: Literal["parquet", "csv", "sheet"]
    sheet: Text | None = None
    encoding: str = ""

    @classmethod
    def of(cls, path: Path, form: Form, log: MessageLog) -> "TableSource":
        if is_workbook(path):
            sheet, header = open_table(path, form, log)
            return cls(path, header, "sheet", sheet)
        with opened(path) as file:
            if file.read(4) == b"PAR1":
                try:
                    schema = pq.read_schema(file)
                    return cls(
                        path, Header([*schema.names, *_index_ranges(schema)], Where(path, unit="row"), ""), "parquet"
                    )
                except (pa.ArrowException, OSError, ValueError) as error:
                    raise _damaged(path, error) from None
            file.seek(0)
            encoding = encoding_of(file, path)
        head = list(islice(stream_lines(path, log, encoding), _limits.TITLE_LINES + 1))
        return cls(path, header_of(head, Where(path), form, log), "csv", encoding=encoding)

    @property
    def origin(self) -> Where:
        """The file or sheet."""
        return replace(self.header.where, line=None)

    def blocks(self, layout: Mapping[str, Column], log: MessageLog, as_text: bool = False) -> Iterator[RowBlock]:
        """With `as_text`, the numbers of a CSV file are not converted."""
        parser = Numbers(log, comma_expected=self.header.separator == ";")
        dates = Dates(lambda: self._distinct_dates(layout["date"]))
        positions, reader = {name: column.position or 0 for name, column in layout.items()}, None
        if self.kind == "csv":
            reader = CsvReader(self.path, self.encoding, self.header, positions, None if as_text else parser, log)
        parts = reader.parts() if reader else self._sheet(positions, log) if self.sheet else self._parquet(positions)
        for columns, numbers in parts:
            yield RowBlock(columns, layout, Lines(self.origin, numbers), parser, dates, log)
        if reader and reader.marks_used and len(reader.marks_used | parser.marks_seen) > 1:
            self._show_every_number(layout, parser)
        parser.finish()
        log.raise_errors()

    def _show_every_number(self, layout: Mapping[str, Column], parser: Numbers) -> None:
        """A file with both decimal marks is read again, so that the parser can judge forms such as `1,234`."""
        with suppress(InputError):  # Those faults are reported already.
            for block in self.blocks(layout, MessageLog(), as_text=True):
                for name in layout.keys() - set(TEXT_COLUMNS):
                    replace(block, parser=parser).show_forms(name)

    def _distinct_dates(self, column: Column) -> set[str]:
        found: set[str] = set()
        with suppress(InputError):  # The reading proper reports it.
            for block in self.blocks({"date": column}, MessageLog()):
                found.update(as_texts(block.columns["date"]).unique().to_pylist())
        return found - {""}

    def _sheet(self, positions: dict[str, int], log: MessageLog) -> Iterator[Part]:
        rows = rows_below(self.sheet.lines if self.sheet else (), self.header, log)
        while found := list(islice(rows, _SHEET_ROWS)):
            yield part_of(found, positions)

    def _parquet(self, positions: dict[str, int]) -> Iterator[Part]:
        written = {name: self.header.names[position] for name, position in positions.items()}
        try:
            with pa.OSFile(str(self.path)) as source:
                ranges = _index_ranges(pq.read_schema(source))
                stored = [column for column in written.values() if column not in ranges]
                is_long = not {"month", "date", "year"}.isdisjoint(written)
                coded = [written[name] for name in TEXT_COLUMNS if is_long and written.get(name) in stored]
                file, first = pq.ParquetFile(source, read_dictionary=coded, buffer_size=2**20, pre_buffer=False), 0
                for batch in file.iter_batches(_PARQUET_ROWS, columns=stored, use_threads=False):
                    rows = np.arange(first, first := first + batch.num_rows)
                    found = {name: pa.array(each.start + each.step * rows) for name, each in ranges.items()}
                    found |= {column: batch.column(column) for column in stored}
                    if len(rows):
                        yield {name: found[column] for name, column in written.items()}, rows + 1
        except (pa.ArrowException, OSError) as error:
            raise _damaged(self.path, error) from None


def _damaged(path: Path, error: Exception) -> Exception:
    return Where(path).error(f"cannot be read as Parquet ({error}). Write it again.")
