"""The steady level (manual section 2.4): the whole period composed into one map `x' = A·x + b`, then repeated."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices, Mask
from .._frozen import frozen
from .stepping import advance
from .system import Readout, System

_SINGLE_CYCLES = 64  # After the first cycle, so many more are tested one by one.
_DOUBLINGS = 40  # What has not settled after 2 to this power of cycles is taken to grow for ever.
_SETTLED = 1e-13  # A relative change that counts as none.
_BATCH_NUMBERS = 2**17  # The matrices of the members that are solved together have about so many entries.


@frozen
class Criterion:
    """Met when the change of `sums @ x` over a cycle is below `tolerance` times its size (Eq. 20 and 21)."""

    sums: Array  # [quantity, row]
    tolerance: float


@frozen
class Aim:
    """Asks for the scale of each member's scalable supply at which `sums @ x` settles at its `stock`."""

    sums: Array  # [row]
    stock: Array  # [member]
    factor: Array  # [member]: multiplies the supply once more after the scale is found, and so moves the level.


@frozen
class Level:
    """Where the repeated cycles of each member ended."""

    start: Array  # [row, member]: the state before the last cycle. It is 0 in rows that no criterion looks at.
    cycles: Indices  # [member]: how many cycles there were, with the last.
    reached: Mask  # [member]: whether the last cycle met the criteria.
    scale: Array  # [member]: the scale that an `Aim` asked for, or 1 without one. NaN where none gives the stock.


class CycleMap(NamedTuple):
    """What one pass through the whole period does to each member: x' = matrix @ x + supplied + unscaled."""

    matrix: Array  # [member, row, row]
    supplied: Array  # [member, row]: what is left of the period's supply, or of its scalable part if it is split.
    unscaled: Array  # [member, row]: what is left of the other part. It is 0 if the supply is not split.


def _apply(matrices: Array, vectors: Array) -> Array:
    """Each member's matrix [member, row, row] times its vector [member, row]."""
    product: Array = np.einsum("mij,mj->mi", matrices, vectors)
    return product


def cycle_map(system: System, rows: Indices, split: bool, compiled: bool) -> CycleMap:
    """The map of the whole period on the given `rows`. With `split`, the scalable supply is kept apart from the rest.

    It is found by probes: each member is run from one unit in each row without supply, and from nothing with supply.
    """
    size = len(rows)
    probe_count = size + (2 if split else 1)
    is_probe = np.tile(np.eye(probe_count), system.members)  # [probe, member · probe]
    probes = system.take(np.repeat(np.arange(system.members), probe_count))
    probes = probes.scaled(is_probe[size], others=is_probe[-1])  # Without a split, these two are the same probe.
    start = np.zeros((system.rows, probe_count))
    start[rows, np.arange(size)] = 1
    _, final = advance(probes, np.tile(start, system.members), Readout.nothing(system.rows), compiled)
    ends = final[rows].reshape(size, system.members, probe_count).transpose(1, 0, 2)  # [member, row, probe]
    return CycleMap(
        matrix=np.ascontiguousarray(ends[:, :, :size]),
        supplied=ends[:, :, size].copy(),
        unscaled=ends[:, :, -1] * split,
    )


@frozen
class _Stride:
    """A leap over n cycles at once, where one cycle has the matrix A. The arrays are [member, row, row]."""

    cycles: int  # n
    power: Array  # Aⁿ
    total: Array  # I + A + ... + Aⁿ⁻¹

    def doubled(self) -> "_Stride":
        return _Stride(2 * self.cycles, power=self.power @ self.power, total=self.total + self.power @ self.total)


class _Search:
    """Repeats the cycle `x' = matrix @ x + offset` until each member meets the criteria, or has had `most` cycles.

    The change over a cycle is carried by itself, as `d' = matrix @ d`, to keep its digits.
    """

    def __init__(self, matrix: Array, offset: Array, start: Array, criteria: list[Criterion], most: int) -> None:
        self._matrix = matrix
        self._criteria = criteria
        self._most = most
        self.cycle = np.ones(len(start), np.int64)  # [member]: the number of the cycle that it has come to.
        self.state = start.copy()  # [member, row]: before that cycle.
        self._change = _apply(matrix, start) + offset - start  # [member, row]: over that cycle.

    def _passes(self, state: Array, change: Array) -> Mask:
        """For each member, whether a cycle from this `state` and with this `change` meets all criteria."""
        passes = np.ones(len(state), bool)
        for criterion in self._criteria:
            moved = np.linalg.norm(change @ criterion.sums.T, axis=1)
            size = np.linalg.norm((state + change) @ criterion.sums.T, axis=1)
            passes &= (moved < criterion.tolerance * size) | (moved == 0)
        return passes

    def _leap(self, members: Mask, stride: _Stride) -> Mask:
        """Move on those `members` whose cycle a stride ahead is allowed and still fails. Returns which moved."""
        state_ahead = self.state + _apply(stride.total, self._change)
        change_ahead = _apply(stride.power, self._change)
        is_allowed = self.cycle + stride.cycles <= self._most
        moves: Mask = members & is_allowed & ~self._passes(state_ahead, change_ahead)
        self.state[moves] = state_ahead[moves]
        self._change[moves] = change_ahead[moves]
        self.cycle[moves] += stride.cycles
        return moves

    def _go_to_last_failure(self, members: Mask) -> None:
        """Move the `members`, whose present cycle fails, on to the last allowed cycle that does.

        The first cycles are tested one by one. After them the change falls steadily, so the stride is doubled until
        it is too long, and then halved again.
        """
        identity = np.broadcast_to(np.eye(self._matrix.shape[1]), self._matrix.shape)
        strides = [_Stride(1, power=self._matrix, total=identity)]
        moving = members
        for _ in range(_SINGLE_CYCLES):
            moving = self._leap(moving, strides[0])
            if not moving.any():
                break
        too_long = np.zeros(len(members), np.int64)  # [member]: the position of the stride that stopped it.
        while moving.any():
            too_long[moving] = len(strides)
            strides.append(strides[-1].doubled())
            moving = self._leap(moving, strides[-1])
        for position in reversed(range(len(strides) - 1)):
            self._leap(too_long > position, strides[position])

    def finish(self) -> Mask:
        """Move each member to its first cycle that passes, or else its last allowed. Returns for which one passed."""
        fails_at_first = ~self._passes(self.state, self._change)
        self._go_to_last_failure(fails_at_first)
        next_passes = fails_at_first & (self.cycle < self._most)
        self.state[next_passes] += self._change[next_passes]
        self.cycle[next_passes] += 1
        return ~fails_at_first | next_passes


def _after_endless_cycles(matrix: Array, offset: Array, start: Array) -> tuple[Array, Array]:
    """What is left of `start`, and what the offsets build up, when `x' = matrix @ x + offset` is repeated for ever.

    Both are [member, row]. What is built up is NaN for a member that never settles.
    """
    left = _apply(matrix, start)
    built = offset
    settled = np.zeros(len(start), bool)
    for _ in range(_DOUBLINGS):
        next_left = _apply(matrix, left)
        gain = _apply(matrix, built)
        stopped_losing = np.abs(next_left - left).sum(axis=1) <= _SETTLED * start.sum(axis=1)
        stopped_gaining = gain.sum(axis=1) <= _SETTLED * built.sum(axis=1)
        settled |= stopped_losing & stopped_gaining
        if settled.all():
            break
        left = np.where(settled[:, None], left, next_left)
        built = np.where(settled[:, None], built, built + gain)
        matrix = matrix @ matrix
    return left, np.where(settled[:, None], built, np.nan)


@frozen
class _Scaling:
    """The answer to an `Aim`."""

    scale: Array  # [member]: NaN where no scale of 0 or more gives the stock.
    offset: Array  # [member, row]: what a cycle's supply leaves, at that scale times the aim's factor.
    limit: Array  # [member, row]: the state after endless cycles of that supply.


def _scaling(cycle: CycleMap, start: Array, aim: Aim, split: bool) -> _Scaling:
    """Solve for the scale that meets the `aim`, from `start[member, row]`. With `split`, some supply is not scaled."""
    fixed, built = _after_endless_cycles(cycle.matrix, cycle.supplied, start)
    if split:
        _, built_unscaled = _after_endless_cycles(cycle.matrix, cycle.unscaled, start)
        fixed = fixed + built_unscaled
    scale = (aim.stock - fixed @ aim.sums) / (built @ aim.sums)
    scale = np.where(np.isfinite(scale) & (scale >= 0), scale, np.nan)
    multiplier = (np.nan_to_num(scale) * aim.factor)[:, None]
    return _Scaling(
        scale=scale,
        offset=cycle.supplied * multiplier + cycle.unscaled,
        limit=np.nan_to_num(fixed) + multiplier * np.nan_to_num(built),
    )


def level(system: System, start: Array, criteria: list[Criterion], most: int, aim: Aim | None, compiled: bool) -> Level:
    """Repeat the period from `start[row, member]` until all `criteria` hold, or `most` times.

    With an `aim`, the level is known in closed form, and a member that reaches it starts its last cycle exactly there.
    """
    rows = np.flatnonzero(sum(criterion.sums.sum(axis=0) for criterion in criteria))  # Those that a criterion sums.
    criteria = [Criterion(criterion.sums[:, rows], criterion.tolerance) for criterion in criteria]
    split = aim is not None and not system.scalable.all()
    count = system.members
    result = Level(
        start=np.zeros_like(start),
        cycles=np.zeros(count, np.int64),
        reached=np.zeros(count, bool),
        scale=np.ones(count),
    )
    members_at_once = max(1, _BATCH_NUMBERS // len(rows) ** 2)
    for first in range(0, count, members_at_once):
        members = np.arange(first, min(first + members_at_once, count))
        cycle = cycle_map(system.take(members), rows, split, compiled)
        state = start[np.ix_(rows, members)].T
        scaling = None
        if aim is not None:
            scaling = _scaling(cycle, state, Aim(aim.sums[rows], aim.stock[members], aim.factor[members]), split)
        search = _Search(cycle.matrix, scaling.offset if scaling else cycle.supplied, state, criteria, most)
        reached = search.finish()
        if scaling:
            search.state[reached] = scaling.limit[reached]
            result.scale[members] = scaling.scale
        result.start[np.ix_(rows, members)] = np.maximum(search.state.T, 0)
        result.cycles[members] = search.cycle
        result.reached[members] = reached
    return result
