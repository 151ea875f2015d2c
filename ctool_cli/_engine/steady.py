"""The steady level (manual section 2.4): the whole period composed into one map `x' = A·x + b`, then repeated."""

import numpy as np

from .._arrays import Array, Indices, Mask
from .._frozen import frozen
from .stepping import advance
from .system import Readout, System

_SINGLE_CYCLES = 64
_DOUBLINGS = 40
_BATCH_NUMBERS = 2**17


@frozen
class Criterion:
    """Met when the change of `sums @ x` over a cycle is below `tolerance` times its size (Eq. 20 and 21)."""

    sums: Array
    tolerance: float


@frozen
class Aim:
    """Find the scale of each member's scalable supply at which `sums @ x` settles at its `stock`.

    The level is then that of the scale times the member's `factor`.
    """

    sums: Array
    stock: Array
    factor: Array


@frozen
class Level:
    """Each member's last cycle."""

    start: Array  # [row, member]
    cycles: Indices
    reached: Mask
    scale: Array  # Of the supply. NaN where none gives the wanted stock.


def _apply(matrices: Array, vectors: Array) -> Array:
    product: Array = np.einsum("mij,mj->mi", matrices, vectors)
    return product


def cycle_map(system: System, rows: Indices, split: bool, compiled: bool) -> tuple[Array, Array, Array]:
    """A [member, row, row] on `rows`, from runs of each unit state; and b [member, row], from runs of the supply alone.

    With `split`, b comes in two parts: the scalable supply's and the rest's. Otherwise the second is 0.
    """
    count = len(rows) + 1 + split
    probes = system.take(np.repeat(np.arange(system.members), count))
    which = np.tile(np.eye(count), system.members)
    probes = probes.scaled(which[len(rows)], which[-1])
    start = np.zeros((system.rows, count))
    start[rows, np.arange(len(rows))] = 1
    _, final = advance(probes, np.tile(start, system.members), Readout.nothing(system.rows), compiled)
    both = final[rows].reshape(len(rows), system.members, count).transpose(1, 0, 2)
    return np.ascontiguousarray(both[:, :, : len(rows)]), both[:, :, len(rows)].copy(), both[:, :, -1] * split


def _repeat(a: Array, b: Array, start: Array, criteria: list[Criterion], most: int) -> tuple[Array, Indices, Mask]:
    """The state before the first cycle that meets the criteria, its number, and whether there was one.

    The first cycles are tested one by one. After them the change falls steadily, so the first cycle to pass is found
    by doubling and halving the stride. The change is carried by itself, `d' = A·d`, to keep its digits.
    """

    def passes(state: Array, change: Array) -> Mask:
        passed = np.ones(len(state), bool)
        for criterion in criteria:
            moved = np.linalg.norm(change @ criterion.sums.T, axis=1)
            size = np.linalg.norm((state + change) @ criterion.sums.T, axis=1)
            passed &= (moved < criterion.tolerance * size) | (moved == 0)
        return passed

    state, change = start.copy(), _apply(a, start) + b - start
    cycle = np.ones(len(start), np.int64)
    searching = ~passes(state, change)
    strides = [(1, a, np.broadcast_to(np.eye(a.shape[1]), a.shape))]  # n, Aⁿ, I + A + ... + Aⁿ⁻¹

    def leap(members: Mask, length: int, power: Array, total: Array) -> Mask:
        """Move those `members` on whose cycle `length` ahead still fails."""
        ahead, change_ahead = state + _apply(total, change), _apply(power, change)
        moves: Mask = members & (cycle + length <= most) & ~passes(ahead, change_ahead)
        state[moves], change[moves] = ahead[moves], change_ahead[moves]
        cycle[moves] += length
        return moves

    moving = searching
    for _ in range(_SINGLE_CYCLES):
        if (moving := leap(moving, *strides[0])).sum() == 0:
            break
    highest = np.zeros(len(start), np.int64)
    while moving.any():
        length, power, total = strides[-1]
        highest[moving] = len(strides)
        strides.append((2 * length, power @ power, total + power @ total))
        moving = leap(moving, *strides[-1])
    for level in reversed(range(len(strides) - 1)):
        leap(highest > level, *strides[level])

    one_more = searching & (cycle < most)
    state[one_more] += change[one_more]
    return state, cycle + one_more, ~searching | one_more


def _limits(a: Array, b: Array, start: Array) -> tuple[Array, Array]:
    """After endless cycles: what is left of `start`, and what the supply builds up (NaN if it grows for ever)."""
    left, built = _apply(a, start), b
    settled = np.zeros(len(start), bool)
    for _ in range(_DOUBLINGS):
        next_left, gain = _apply(a, left), _apply(a, built)
        settled |= (np.abs(next_left - left).sum(axis=1) <= 1e-13 * start.sum(axis=1)) & (
            gain.sum(axis=1) <= 1e-13 * built.sum(axis=1)
        )
        if settled.all():
            break
        left, built = np.where(settled[:, None], left, next_left), np.where(settled[:, None], built, built + gain)
        a = a @ a
    return left, np.where(settled[:, None], built, np.nan)


def level(system: System, start: Array, criteria: list[Criterion], most: int, aim: Aim | None, compiled: bool) -> Level:
    """Repeat the period from `start` until all `criteria` hold, or `most` times.

    With an `aim`, the level is known in closed form, and a member that reaches it starts its last cycle exactly there.
    """
    rows = np.flatnonzero(sum(criterion.sums.sum(axis=0) for criterion in criteria))
    criteria = [Criterion(criterion.sums[:, rows], criterion.tolerance) for criterion in criteria]
    count, split = system.members, aim is not None and not system.scalable.all()
    found = Level(np.zeros_like(start), np.zeros(count, np.int64), np.zeros(count, bool), np.ones(count))
    size = max(1, _BATCH_NUMBERS // len(rows) ** 2)
    for first in range(0, count, size):
        members = np.arange(first, min(first + size, count))
        a, b, unscaled = cycle_map(system.take(members), rows, split, compiled)
        state = start[np.ix_(rows, members)].T
        if aim is not None:
            left, built = _limits(a, b, state)
            if split:
                left = left + _limits(a, unscaled, state)[1]
            scale = (aim.stock[members] - left @ aim.sums[rows]) / (built @ aim.sums[rows])
            found.scale[members] = np.where(np.isfinite(scale) & (scale >= 0), scale, np.nan)
            usable = (np.nan_to_num(found.scale[members]) * aim.factor[members])[:, None]
            b, limit = b * usable + unscaled, np.nan_to_num(left) + usable * np.nan_to_num(built)
        state, found.cycles[members], reached = _repeat(a, b, state, criteria, most)
        if aim is not None:
            state[reached] = limit[reached]
        found.reached[members] = reached
        found.start[np.ix_(rows, members)] = np.maximum(state.T, 0)
    return found
