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

KEYS = ["field", *DATE_COLUMNS]
_CSV_NUMBERS = 2**15  # Written at once, so that they stay in the processor's cache.


def _csv_lines(names: Sequence[str], dates: Sequence[Indices], table: Mapping[str, Array]) -> bytes:
    """orjson writes the shortest exact form of a float, as Arrow does, but three times as fast."""
    starts = ['"' + as_text(name).replace('"', '""') + '",' for name in names]
    days = [
        f"{year},{month},{day},".encode() for year, month, day in zip(*(part.tolist() for part in dates), strict=True)
    ]
    numbers = np.stack(list(table.values()), axis=-1).reshape(-1, len(table))
    pieces = [b"\n"] * (4 * len(numbers))
    pieces[0::4] = [start for start in map(str.encode, starts) for _ in days]
    pieces[1::4] = days * len(names)
    pieces[2::4] = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2].split(b"],[")
    return b"".join(pieces)


def write_part(
    path: Path, kind: str, names: Sequence[str], dates: Sequence[Indices], table: Mapping[str, Array]
) -> None:
    """`table` has each column as [field, row]. A CSV part has no header."""
    if kind == "csv":
        size = max(1, _CSV_NUMBERS // (len(dates[0]) * len(table)))
        with path.open("wb") as file:
            for some in (slice(first, first + size) for first in range(0, len(names), size)):
                file.write(_csv_lines(names[some], dates, {name: column[some] for name, column in table.items()}))
        return
    field = pa.DictionaryArray.from_arrays(
        np.repeat(np.arange(len(names), dtype=np.int32), len(dates[0])), pa.array(names, pa.string())
    )
    keys = [field, *(np.tile(part.astype(np.int32), len(names)) for part in dates)]
    rows = pa.table([*keys, *(column.ravel() for column in table.values())], names=[*KEYS, *table])
    if kind == "parquet":
        write_parquet_file(path, [rows], compress_floats=False)
    else:
        with pa.ipc.new_file(str(path), rows.schema) as writer:
            writer.write_table(rows)


def join_csv(path: Path, parts: Iterable[Path], columns: Sequence[str], ascii_names: bool) -> None:
    header = csv_text([[*KEYS, *columns]])
    with path.open("wb") as file:
        file.write((b"" if ascii_names and header.isascii() else codecs.BOM_UTF8) + header.encode())
        for part in parts:
            with part.open("rb") as source:
                shutil.copyfileobj(source, file, 2**20)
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
    """The header and rows of Arrow parts."""
    yield [*KEYS, *columns]
    for part in parts:
        table = _read_arrow(part)
        yield from zip(*(column.to_pylist() for column in table.columns), strict=True)


def write_columns(transaction: Transaction, path: Path, columns: Mapping[str, Sequence[object]]) -> None:
    """As Parquet, a workbook or CSV, by the name's ending."""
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
