"""Plain files of records in the scratch folder.

None is mapped into memory: on a full disk that ends in a bus error, and Windows cannot remove a mapped file.
"""

from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from .._arrays import Array, Indices
from .._errors import CtoolError


def _incomplete(path: Path) -> CtoolError:
    return CtoolError(f"the scratch file {path} is incomplete. Run the batch again.")


def numbered(stem: Path, number: int) -> Path:
    """The file STEM-<number>."""
    return stem.with_name(f"{stem.name}-{number}")


def append(path: Path, array: np.ndarray) -> None:
    """Add an array's bare bytes to the end of a file, which need not exist yet."""
    with path.open("ab") as file:
        file.write(np.ascontiguousarray(array).data)


def deal(records: np.ndarray, pile: Indices, pile_count: int, stem: Path) -> Indices:
    """Append each record to the file STEM-<its `pile`>, keeping their order. Returns how many each pile got."""
    is_out_of_order = (pile[1:] < pile[:-1]).any()
    if is_out_of_order:
        narrowest = np.min_scalar_type(pile_count)  # NumPy sorts small integers in linear time.
        records = records.take(np.argsort(pile.astype(narrowest), kind="stable"))
    sizes = np.bincount(pile, minlength=pile_count)
    ends = np.cumsum(sizes)
    starts = ends - sizes
    for number in np.flatnonzero(sizes).tolist():
        append(numbered(stem, number), records[starts[number] : ends[number]])
    return sizes


def read(path: Path, kind: DTypeLike, count: int, first: int = 0) -> np.ndarray:
    """`count` records of this `kind`, from record number `first` on. For a count of 0, the file need not exist."""
    if not count:
        return np.zeros(0, kind)
    records = np.fromfile(path, kind, count, offset=first * np.dtype(kind).itemsize)
    if len(records) != count:
        raise _incomplete(path)
    return records


def read_rows(path: Path, shape: tuple[int, ...], rows: Indices) -> Array:
    """Some `rows`, which must ascend, of a file of floats in which each row has this `shape`.

    Each stretch of consecutive rows is read at once.
    """
    values = np.empty((len(rows), *shape))
    starts_a_stretch = np.diff(rows, prepend=-2) != 1  # No row follows −2, so the first always starts one.
    starts = np.flatnonzero(starts_a_stretch).tolist()
    ends = [*starts[1:], len(rows)]
    with path.open("rb") as file:
        for start, end in zip(starts, ends, strict=True):
            stretch = values[start:end]
            file.seek(int(rows[start]) * values[0].nbytes)
            if file.readinto(stretch.data) != stretch.nbytes:
                raise _incomplete(path)
    return values
