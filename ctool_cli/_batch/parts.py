"""Writes a chunk's rows, and joins the parts into one file."""

import codecs
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.parquet as pq

from .._arrays import Array, Indices
from .._model.description import DATE_COLUMNS
from .._text.locks import patiently
from .._text.output import Transaction
from .._text.parquet import write_parquet_file
from .._text.tables_out import as_text, csv_text, write_rows
from .job import PartFormat

_KEYS = ["field", *DATE_COLUMNS]
_CSV_NUMBERS = 2**15  # So many are written at once, so that they stay in the processor's cache.
_COPIED_BYTES = 2**20


def _csv_cell(name: str) -> bytes:
    """A field's name as the first cell of a line, in quotation marks and with its comma."""
    escaped = as_text(name).replace('"', '""')
    return f'"{escaped}",'.encode()


def _csv_lines(names: Sequence[str], dates: Sequence[Indices], table: Mapping[str, Array]) -> bytes:
    """A line for each field and date. The arguments are as for `write_part`."""
    years, months, days = (part.tolist() for part in dates)
    date_cells = [f"{year},{month},{day},".encode() for year, month, day in zip(years, months, days, strict=True)]
    numbers = np.stack(list(table.values()), axis=-1).reshape(-1, len(table))  # [line, column]
    # orjson writes the shortest exact form of a float, as Arrow does, but three times as fast. It gives [[1,2],[3,4]].
    number_cells = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2].split(b"],[")

    pieces = [b"\n"] * (4 * len(numbers))  # A line has four: the name, the date, the numbers and the line end.
    pieces[0::4] = [name_cell for name_cell in map(_csv_cell, names) for _ in date_cells]
    pieces[1::4] = date_cells * len(names)
    pieces[2::4] = number_cells
    return b"".join(pieces)


def _write_csv(path: Path, names: Sequence[str], dates: Sequence[Indices], table: Mapping[str, Array]) -> None:
    """Write a CSV part, a few fields at a time. The arguments are as for `write_part`."""
    numbers_of_a_field = len(dates[0]) * len(table)
    fields_at_once = max(1, _CSV_NUMBERS // numbers_of_a_field)
    with path.open("wb") as file:
        for first in range(0, len(names), fields_at_once):
            fields = slice(first, first + fields_at_once)
            file.write(_csv_lines(names[fields], dates, {name: column[fields] for name, column in table.items()}))


def _arrow_rows(names: Sequence[str], dates: Sequence[Indices], table: Mapping[str, Array]) -> pa.Table:
    """A table with a row for each field and date. The arguments are as for `write_part`."""
    field_of_row = np.repeat(np.arange(len(names), dtype=np.int32), len(dates[0]))
    name_column = pa.DictionaryArray.from_arrays(field_of_row, pa.array(names, pa.string()))
    date_columns = [np.tile(part.astype(np.int32), len(names)) for part in dates]
    value_columns = [column.ravel() for column in table.values()]
    return pa.table([name_column, *date_columns, *value_columns], names=[*_KEYS, *table])


def write_part(
    path: Path, part_format: PartFormat, names: Sequence[str], dates: Sequence[Indices], table: Mapping[str, Array]
) -> None:
    """Write the rows of the fields with these `names`. A CSV part has no header.

    `dates` are the year, the month and the day, each as [row]. `table` has each output column as [field, row].
    """
    if part_format == "csv":
        _write_csv(path, names, dates, table)
        return
    rows = _arrow_rows(names, dates, table)
    if part_format == "parquet":
        write_parquet_file(path, [rows], compress_floats=False)
    else:
        with pa.ipc.new_file(str(path), rows.schema) as writer:
            writer.write_table(rows)


def join_csv(path: Path, parts: Iterable[Path], columns: Sequence[str], ascii_names: bool) -> None:
    """Join CSV parts under a header, and remove each once it is copied. Text beyond ASCII gets a byte order mark."""
    header = csv_text([[*_KEYS, *columns]])
    with path.open("wb") as file:
        if not (ascii_names and header.isascii()):
            file.write(codecs.BOM_UTF8)
        file.write(header.encode())
        for part in parts:
            with part.open("rb") as source:
                shutil.copyfileobj(source, file, _COPIED_BYTES)
            patiently(part.unlink)


def _read_arrow(part: Path) -> pa.Table:
    with pa.OSFile(str(part)) as source:
        return pa.ipc.open_file(source).read_all()


def join_parquet(path: Path, parts: Iterable[Path]) -> None:
    """Join Arrow parts into one Parquet file, and remove each once it is written."""

    def tables() -> Iterator[pa.Table]:
        for part in parts:
            yield _read_arrow(part)
            patiently(part.unlink)

    write_parquet_file(path, tables(), compress_floats=False)


def rows_of(parts: Iterable[Path], columns: Sequence[str]) -> Iterator[Sequence[object]]:
    """A header, and then the rows of Arrow parts that have these output `columns`."""
    yield [*_KEYS, *columns]
    for part in parts:
        table = _read_arrow(part)
        yield from zip(*(column.to_pylist() for column in table.columns), strict=True)


def write_columns(transaction: Transaction, path: Path, columns: Mapping[str, Sequence[object]]) -> None:
    """Write a table as Parquet, a workbook or CSV, according to the ending of its name."""
    if path.suffix.lower() == ".parquet":
        with transaction.path(path) as staged:
            write_parquet_file(staged, [pa.table(dict(columns))])
    else:
        write_rows(transaction, path, [list(columns), *zip(*columns.values(), strict=True)])


def is_whole(part: Path) -> bool:
    """Whether a Parquet part is there to its end."""
    try:
        pq.read_metadata(part.absolute())
    except (pa.ArrowException, OSError):
        return False
    return True
