"""Plain files of records in the scratch folder.

None is mapped into memory: on a full disk that ends in a bus error, and Windows cannot remove a mapped file.
"""

from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from .._arrays import Array, Indices
from .._errors import CtoolError


def numbered(stem: Path, number: int) -> Path:
    return stem.with_name(f"{stem.name}-{number}")


def append(path: Path, array: np.ndarray) -> None:
    with path.open("ab") as file:
        file.write(np.ascontiguousarray(array).data)


def deal(records: np.ndarray, pile: Indices, piles: int, stem: Path) -> Indices:
    """Append each record to the file of its pile, and return how many each got."""
    if (pile[1:] < pile[:-1]).any():
        records = records.take(np.argsort(pile.astype(np.min_scalar_type(piles)), kind="stable"))
    sizes = np.bincount(pile, minlength=piles)
    ends = np.cumsum(sizes)
    for number in np.flatnonzero(sizes).tolist():
        append(numbered(stem, number), records[ends[number] - sizes[number] : ends[number]])
    return sizes


def read(path: Path, kind: DTypeLike, count: int, first: int = 0) -> np.ndarray:
    found = np.fromfile(path, kind, count, offset=first * np.dtype(kind).itemsize) if count else np.zeros(0, kind)
    if len(found) != count:
        raise CtoolError(f"the scratch file {path} is incomplete. Run the batch again.")
    return found


def read_rows(path: Path, shape: tuple[int, ...], rows: Indices) -> Array:
    """The `rows`, which ascend, of a file of floats in which each row has this `shape`."""
    found = np.empty((len(rows), *shape))
    starts = np.flatnonzero(np.diff(rows, prepend=-2) != 1).tolist()
    with path.open("rb") as file:
        for first, last in zip(starts, [*starts[1:], len(rows)], strict=True):
            file.seek(int(rows[first]) * found[0].nbytes)
            if file.readinto(found[first:last].data) != found[first:last].nbytes:
                raise CtoolError(f"the scratch file {path} is incomplete. Run the batch again.")
    return found
