"""A water deficit D ≤ 0 with a state, after Coleman and Jenkinson (1996). Arrays are [step, member], in mm.

Each step, D ← max(min(limit, D), min(0, D + balance)): the soil dries no further than the limit, and if it is drier
already, it stays so until rain wets it.
"""

import numpy as np

from .._arrays import Array

_PLAIN_CYCLES = 3
_HALVINGS = 56
_SAME = 1e-11


def course(start: Array, balance: Array, limit: Array) -> Array:
    """The deficit after each step."""
    found = np.empty(np.broadcast_shapes((1, len(start)), balance.shape, limit.shape))
    deficit, floor = start, np.empty_like(found[0])
    for after, gain, lowest in zip(found, *np.broadcast_arrays(balance, limit, found)[:2], strict=True):
        np.minimum(lowest, deficit, out=floor)
        np.add(deficit, gain, out=after)
        np.minimum(after, 0, out=after)
        deficit = np.maximum(after, floor, out=after)
    return found


def periodic(start: Array, balance: Array, limit: Array) -> Array:
    """The deficit that is reached from `start` when the steps are repeated for ever.

    A soil may dry by a little each cycle for centuries. A cycle's change never rises with the deficit at its start, so
    the point at which it stops can be found by halving.
    """
    for _ in range(_PLAIN_CYCLES):
        before, start = start, np.asarray(course(start, balance, limit)[-1])
        if not (np.abs(start - before) > _SAME).any():
            return start
    moving = np.flatnonzero(np.abs(start - before) > _SAME)
    balance, limit = (each[:, moving] if each.shape[1] > 1 else each for each in (balance, limit))
    direction, near = np.sign(start - before)[moving], np.broadcast_to(before, start.shape)[moving]
    far = np.where(direction > 0, 0.0, np.minimum(limit.min(axis=0), near))
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        goes_on = direction * (course(middle, balance, limit)[-1] - middle) > _SAME
        near, far = np.where(goes_on, middle, near), np.where(goes_on, far, middle)
    start[moving] = far
    return start
