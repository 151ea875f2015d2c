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
"""A function that is told how many more units of work are done, so that progress can be shown."""

# Keys are dense if their span is at most so much for each key, plus a span that is always cheap to count over.
_SPAN_FOR_EACH_KEY = 8
_CHEAP_SPAN = 4096


def no_tick(_: int) -> None:
    """The `Tick` of work that nobody watches."""


def distinct(keys: Indices) -> tuple[Indices, Indices]:
    """The sorted distinct keys, and each key's position among them. Linear in time where the keys are dense."""
    if not len(keys):
        return keys, keys
    lowest = int(keys.min())
    span = int(keys.max()) - lowest
    if span > _SPAN_FOR_EACH_KEY * len(keys) + _CHEAP_SPAN:
        return np.unique(keys, return_inverse=True)
    offsets = keys - lowest
    is_present = np.bincount(offsets) > 0
    position_of_offset = np.cumsum(is_present) - 1
    return np.flatnonzero(is_present) + lowest, position_of_offset[offsets]


def mean_of_known(values: Array, axis: int) -> Array:
    """The mean along an axis of the values that are not NaN. Where all are, it is NaN, without a warning."""
    count = (~np.isnan(values)).sum(axis)
    return np.asarray(np.nansum(values, axis) / np.where(count > 0, count, np.nan))
