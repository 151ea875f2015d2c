"""Writes a chunk's rows, and joins the parts into one file."""

import codecs
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as pa_csv
import pyarrow.parquet as pq

from .._arrays import Array, Indices
from .._model.description import DATE_COLUMNS
from .._text.output import Transaction
from .._text.tables_out import as_text, csv_text, write_rows

KEYS = ["field", *DATE_COLUMNS]


def _parquet_writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    """Stocks neither repeat nor compress, so only the keys are encoded. `field` reads back as plain text."""
    compression = dict.fromkeys(KEYS, "snappy")
    return pq.ParquetWriter(
        path, schema, use_dictionary=KEYS, compression=compression, write_statistics=KEYS[1:2], store_schema=False
    )


def write_part(
    path: Path, kind: str, names: Sequence[str], dates: Sequence[Indices], table: Mapping[str, Array]
) -> None:
    """`table` has each column as [field, row]. A CSV part has no header."""
    texts = pa.array([as_text(name) for name in names] if kind == "csv" else names, pa.string())
    field = pa.DictionaryArray.from_arrays(np.repeat(np.arange(len(names), dtype=np.int32), len(dates[0])), texts)
    columns = [
        field,
        *(np.tile(part.astype(np.int32), len(names)) for part in dates),
        *(c.ravel() for c in table.values()),
    ]
    rows = pa.table(columns, names=[*KEYS, *table])
    if kind == "csv":
        plain = rows.set_column(0, "field", field.dictionary_decode())
        pa_csv.write_csv(plain, str(path), pa_csv.WriteOptions(include_header=False))
    else:
        with (
            _parquet_writer(path, rows.schema)
            if kind == "parquet"
            else pa.ipc.new_file(str(path), rows.schema) as writer
        ):
            writer.write_table(rows)


def join_csv(path: Path, parts: Iterable[Path], columns: Sequence[str], ascii_names: bool) -> None:
    header = csv_text([[*KEYS, *columns]])
    with path.open("wb") as file:
        file.write((b"" if ascii_names and header.isascii() else codecs.BOM_UTF8) + header.encode())
        for part in parts:
            with part.open("rb") as source:
                shutil.copyfileobj(source, file)
            part.unlink()


def join_parquet(path: Path, parts: Iterable[Path]) -> None:
    writer = None
    try:
        for part in parts:
            with pa.OSFile(str(part)) as source:
                rows = pa.ipc.open_file(source).read_all()
            writer = writer or _parquet_writer(path, rows.schema)
            writer.write_table(rows)
            part.unlink()
    finally:
        if writer:
            writer.close()


def rows_of(parts: Iterable[Path], columns: Sequence[str]) -> Iterator[Sequence[object]]:
    """The header and rows of Arrow parts."""
    yield [*KEYS, *columns]
    for part in parts:
        with pa.OSFile(str(part)) as source:
            table = pa.ipc.open_file(source).read_all()
        yield from zip(*(column.to_pylist() for column in table.columns), strict=True)


def write_columns(transaction: Transaction, path: Path, columns: Mapping[str, Sequence[object]]) -> None:
    """As Parquet, a workbook or CSV, by the name's ending."""
    if path.suffix.lower() == ".parquet":
        with transaction.path(path) as staged, staged.open("wb") as file:
            pq.write_table(pa.table(dict(columns)), file)
    else:
        write_rows(transaction, path, [list(columns), *zip(*columns.values(), strict=True)])


def is_whole(part: Path) -> bool:
    """Whether a Parquet part is there to its end."""
    try:
        pq.read_metadata(part)
    except (pa.ArrowException, OSError):
        return False
    return True
