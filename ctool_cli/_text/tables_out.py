"""Writes tables that open correctly in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Tick, no_tick
from .output import Transaction

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 4096


def as_text(name: str) -> str:
    """A user's text, with an apostrophe in front if a spreadsheet would otherwise take it for a formula."""
    return "'" + name if name.startswith(_FORMULA_STARTS) else name


def unescaped(text: str) -> str:
    """A cell of one of our own tables, without the apostrophe that `as_text` may have put in front."""
    is_escaped = text.startswith("'") and text[1:].startswith(_FORMULA_STARTS)
    return text[1:] if is_escaped else text


def _csv_cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.10g}"  # Adding 0 turns -0 into 0.
    return as_text(value) if isinstance(value, str) else value


def csv_text(rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    """The rows as CSV. A text cannot pass for a formula, a float gets 10 significant digits, and NaN is left empty."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(_csv_cell, row) for row in rows)
    return buffer.getvalue()


def write_table(
    transaction: Transaction, path: Path, columns: Mapping[str, NDArray[Any]], tick: Tick = no_tick
) -> None:
    """Write columns of numbers under one header line, with tabs between them, or as a workbook if `path` names one.

    While text is written, `tick` is told the number of rows in each block.
    """
    if is_workbook_name(path):
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        write_rows(transaction, path, chain([list(columns)], rows))
        return
    header = csv_text([list(columns)], "\t")
    line_format = "\t".join(["%.10g"] * len(columns)) + "\n"
    with transaction.open(path, ascii_only=header.isascii()) as file:
        file.write(header)
        first_column = next(iter(columns.values()))
        for first in range(0, len(first_column), _ROWS_AT_ONCE):
            block = np.column_stack([column[first : first + _ROWS_AT_ONCE] for column in columns.values()])
            numbers = (block + 0.0).ravel().tolist()  # Adding 0 turns -0 into 0.
            block_format = line_format * len(block)
            file.write(block_format % tuple(numbers))
            tick(len(block))


def is_workbook_name(path: Path) -> bool:
    """Whether an output of this name is a workbook."""
    return path.suffix.lower() == ".xlsx"


def write_rows(transaction: Transaction, path: Path, rows: Iterable[Sequence[object]]) -> None:
    """Write rows, of which the first is the header, as a workbook if `path` names one, and else as CSV."""
    if is_workbook_name(path):
        from .workbook_out import write_workbook

        with transaction.path(path) as staged:
            write_workbook(staged, {path.stem: rows}, path)
    else:
        transaction.write(path, csv_text(rows))
