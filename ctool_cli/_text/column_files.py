"""Writes long tables column by column, as CSV or Parquet. They may come in parts, which all have the same columns."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import Indices
from .output import Transaction
from .tables_out import csv_text


class Coded(NamedTuple):
    """A column of texts of which few are distinct, so that each is stored only once."""

    texts: Sequence[str]
    codes: Indices | NDArray[np.int32]  # For each row, a position among the texts.


Columns: TypeAlias = dict[str, NDArray[Any] | Coded]
"""A table, or some of its rows, as columns by their headings."""


def _as_array(column: NDArray[Any] | Coded) -> NDArray[Any]:
    return np.array(column.texts, object)[column.codes] if isinstance(column, Coded) else column


def joined(parts: Iterable[Columns]) -> dict[str, NDArray[Any]]:
    """The rows of all the parts as one table of plain arrays."""
    all_parts = list(parts)
    headings = all_parts[0].keys()
    return {name: np.concatenate([_as_array(part[name]) for part in all_parts]) for name in headings}


def rows_of(columns: Columns) -> Iterator[tuple[Any, ...]]:
    """The table row by row, as plain Python values and without its header."""
    return zip(*(_as_array(column).tolist() for column in columns.values()), strict=True)


def _csv_cells(column: NDArray[Any] | Coded) -> list[str]:
    """A column's cells as `csv_text` writes them. For speed, each distinct text or number is formatted only once."""
    if isinstance(column, Coded):
        codes = column.codes
        distinct_cells = [csv_text([[text]]).removesuffix("\n") if text else "" for text in column.texts]
    else:
        numbers, codes = np.unique(column, return_inverse=True)
        # Adding 0 turns -0 into 0.
        distinct_cells = ["" if math.isnan(number) else f"{number + 0:.10g}" for number in numbers.tolist()]
    cells: list[str] = np.array(distinct_cells, object)[codes].tolist()
    return cells


def write_csv(transaction: Transaction, path: Path, parts: Iterator[Columns]) -> None:
    """Write one or more parts of a table as a CSV file, under one header."""
    first = next(parts)
    blocks = [csv_text([list(first)])]
    for part in chain([first], parts):
        columns = [_csv_cells(column) for column in part.values()]
        lines = map(",".join, zip(*columns, strict=True))
        blocks.append("\n".join([*lines, ""]))
    transaction.write(path, "".join(blocks))


def write_parquet(transaction: Transaction, path: Path, parts: Iterator[Columns]) -> None:
    """Write one or more parts of a table as a Parquet file, in which NaN becomes a missing value."""
    import pyarrow as pa

    from .parquet import write_parquet_file

    def arrow_column(column: NDArray[Any] | Coded) -> Any:
        if isinstance(column, Coded):
            return pa.DictionaryArray.from_arrays(column.codes.astype(np.int32), pa.array(column.texts, pa.string()))
        return pa.array(column, from_pandas=True)

    def arrow_table(part: Columns) -> Any:
        return pa.table({name: arrow_column(column) for name, column in part.items()})

    with transaction.path(path) as staged:
        write_parquet_file(staged, map(arrow_table, parts))
