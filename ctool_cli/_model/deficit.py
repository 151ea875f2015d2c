"""A water deficit D ≤ 0 with a state, after Coleman and Jenkinson (1996). Arrays are [step, member], in mm.

Each step, D ← max(min(limit, D), min(0, D + balance)): the soil dries no further than the limit, and if it is drier
already, it stays so until rain wets it.
"""

import numpy as np

from .._arrays import Array, Indices

_PLAIN_CYCLES = 3  # Most soils repeat themselves within so many cycles, and need no search.
_HALVINGS = 56  # Enough to narrow an interval to the last digit.
_SAME = 1e-11  # Deficits that differ by no more than this, in mm, count as equal.


def course(start: Array, balance: Array, limit: Array) -> Array:
    """The deficit after each step, from `start[member]`. An argument with one member serves for all."""
    deficits = np.empty(np.broadcast_shapes((1, len(start)), balance.shape, limit.shape))
    balance, limit, _ = np.broadcast_arrays(balance, limit, deficits)
    deficit = start
    driest = np.empty_like(deficits[0])
    for after, step_balance, step_limit in zip(deficits, balance, limit, strict=True):
        np.minimum(step_limit, deficit, out=driest)
        np.add(deficit, step_balance, out=after)
        np.minimum(after, 0, out=after)
        deficit = np.maximum(after, driest, out=after)
    return deficits


def _after_a_cycle(start: Array, balance: Array, limit: Array) -> Array:
    """Each member's deficit after the last of the steps."""
    deficits = course(start, balance, limit)
    return np.asarray(deficits[-1])


def _of_members(values: Array, members: Indices) -> Array:
    """These members' columns of `values`, or its only column if all members share one."""
    return values[:, members] if values.shape[1] > 1 else values


def _where_drift_stops(start: Array, direction: Array, balance: Array, limit: Array) -> Array:
    """The deficit at which a soil stops that gets wetter (`direction` 1) or drier (−1) each cycle from `start`.

    A cycle's change never rises with the deficit at its start, so that point can be found by halving.
    """
    near = start
    far = np.where(direction > 0, 0.0, np.minimum(limit.min(axis=0), near))
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        goes_on = direction * (_after_a_cycle(middle, balance, limit) - middle) > _SAME
        near = np.where(goes_on, middle, near)
        far = np.where(goes_on, far, middle)
    return far


def periodic(start: Array, balance: Array, limit: Array) -> Array:
    """Each member's deficit between two cycles, when the steps have been repeated for ever from `start[member]`.

    A soil may dry by a little each cycle for centuries, so the end of such a drift is searched for.
    """
    after = start
    for _ in range(_PLAIN_CYCLES):
        before = after
        after = _after_a_cycle(before, balance, limit)
        is_drifting = np.abs(after - before) > _SAME
        if not is_drifting.any():
            return after
    drifting = np.flatnonzero(is_drifting)
    after[drifting] = _where_drift_stops(
        start=before[drifting],
        direction=np.sign(after - before)[drifting],
        balance=_of_members(balance, drifting),
        limit=_of_members(limit, drifting),
    )
    return after
