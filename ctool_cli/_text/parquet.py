"""Writes Parquet files. It needs pyarrow, so import it only when there is one to write."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq


def write_parquet_file(path: Path, tables: Iterable[pa.Table], compress_floats: bool = True) -> None:
    """Write one or more `tables` with the same columns into one file, each as it comes.

    Names and dates repeat, and are stored as dictionaries, which read back as plain values. Stocks with all their
    digits do not get smaller, so time is saved by not trying to `compress_floats`.
    """
    remaining = iter(tables)
    first = next(remaining)
    repeating = [column.name for column in first.schema if column.type != pa.float64()]
    compressed = first.schema.names if compress_floats else repeating
    whole_numbers = [column.name for column in first.schema if pa.types.is_integer(column.type)]
    with pq.ParquetWriter(
        path,
        first.schema,
        use_dictionary=repeating,
        compression=dict.fromkeys(compressed, "snappy"),
        write_statistics=whole_numbers,
        store_schema=False,
    ) as writer:
        for table in chain([first], remaining):
            writer.write_table(table)
