"""Array types, and the array helpers that several layers share."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Number: TypeAlias = float | Array
"""One value for all members, or one for each."""
Tick: TypeAlias = Callable[[int], None]
"""Told how many more units of work are done."""


def no_tick(_: int) -> None:
    """The `Tick` of work that nobody watches."""


def distinct(keys: Indices) -> tuple[Indices, Indices]:
    """The sorted distinct keys, and each key's position among them. Linear in time where the keys are dense."""
    if not len(keys):
        return keys, keys
    low = int(keys.min())
    if int(keys.max()) - low > 8 * len(keys) + 4096:
        return np.unique(keys, return_inverse=True)
    shifted = keys - low
    present = np.bincount(shifted) > 0
    return np.flatnonzero(present) + low, (np.cumsum(present) - 1)[shifted]


def mean_of_known(values: Array, axis: int) -> Array:
    """The mean of the values that are not NaN. Where all are, it is NaN, without a warning."""
    count = (~np.isnan(values)).sum(axis)
    return np.asarray(np.nansum(values, axis) / np.where(count > 0, count, np.nan))
