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
    """A column of texts, of which few are distinct."""

    texts: Sequence[str]
    codes: Indices | NDArray[np.int32]  # For each row, a position among the texts.


Columns: TypeAlias = dict[str, NDArray[Any] | Coded]


def _as_array(column: NDArray[Any] | Coded) -> NDArray[Any]:
    return np.array(column.texts, object)[column.codes] if isinstance(column, Coded) else column


def joined(parts: Iterable[Columns]) -> dict[str, NDArray[Any]]:
    """The whole table, as plain arrays."""
    found = list(parts)
    return {name: np.concatenate([_as_array(part[name]) for part in found]) for name in found[0]}


def rows_of(columns: Columns) -> Iterator[tuple[Any, ...]]:
    return zip(*(_as_array(column).tolist() for column in columns.values()), strict=True)


def _csv_cells(column: NDArray[Any] | Coded) -> list[str]:
    """As `csv_text` writes them. Each distinct text or number is formatted once."""
    if isinstance(column, Coded):
        cells, codes = [csv_text([[text]])[:-1] if text else "" for text in column.texts], column.codes
    else:
        numbers, codes = np.unique(column, return_inverse=True)
        cells = ["" if math.isnan(number) else f"{number + 0:.10g}" for number in numbers.tolist()]
    found: list[str] = np.array(cells, object)[codes].tolist()
    return found


def write_csv(transaction: Transaction, path: Path, parts: Iterator[Columns]) -> None:
    first = next(parts)
    blocks = [csv_text([list(first)])]
    for part in chain([first], parts):
        lines = map(",".join, zip(*map(_csv_cells, part.values()), strict=True))
        blocks.append("\n".join([*lines, ""]))
    transaction.write(path, "".join(blocks))


def write_parquet(transaction: Transaction, path: Path, parts: Iterator[Columns]) -> None:
    import pyarrow as pa

    from .parquet import write_parquet_file

    def arrow_column(column: NDArray[Any] | Coded) -> Any:
        if isinstance(column, Coded):
            return pa.DictionaryArray.from_arrays(column.codes.astype(np.int32), pa.array(column.texts, pa.string()))
        return pa.array(column, from_pandas=True)

    tables = (pa.table({name: arrow_column(column) for name, column in part.items()}) for part in parts)
    with transaction.path(path) as staged:
        write_parquet_file(staged, tables)
