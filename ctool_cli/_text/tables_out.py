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

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_BLOCK = 4096


def as_text(name: str) -> str:
    """A user's text, kept from being taken for a formula."""
    return "'" + name if name.startswith(FORMULA_STARTS) else name


def csv_text(rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    """Text stays text; numbers get 10 significant digits, and a missing one an empty cell."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value + 0.0:.10g}"
        return as_text(value) if isinstance(value, str) else value

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return buffer.getvalue()


def write_table(
    transaction: Transaction, path: Path, columns: Mapping[str, NDArray[Any]], tick: Tick = no_tick
) -> None:
    """Tab-separated numbers under one header line, or a workbook."""
    if is_workbook_name(path):
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        write_rows(transaction, path, chain([list(columns)], rows))
        return
    header = csv_text([list(columns)], "\t")
    line = "\t".join(["%.10g"] * len(columns)) + "\n"
    with transaction.open(path, header.isascii()) as file:
        file.write(header)
        for first in range(0, len(next(iter(columns.values()))), _BLOCK):
            block = np.column_stack([column[first : first + _BLOCK] for column in columns.values()]) + 0.0
            file.write((line * len(block)) % tuple(block.ravel().tolist()))
            tick(len(block))


def unescaped(text: str) -> str:
    """Without the apostrophe of `as_text`."""
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def is_workbook_name(path: Path) -> bool:
    """Whether an output of this name is a workbook."""
    return path.suffix.lower() == ".xlsx"


def write_rows(transaction: Transaction, path: Path, rows: Iterable[Sequence[object]]) -> None:
    """A header and rows, as a workbook or else as CSV."""
    if is_workbook_name(path):
        from .workbook_out import write_workbook

        with transaction.path(path) as staged:
            write_workbook(staged, {path.stem: rows}, path)
    else:
        transaction.write(path, csv_text(rows))
