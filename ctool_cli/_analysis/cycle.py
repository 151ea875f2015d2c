"""A run's period as a cycle of linear systems x' = A·x, in years, and the fate of the carbon that enters it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices, Mask
from .._engine.maps import exponential

_STRIDE_LEVELS = 60  # The longest stride has fewer than 2 to this power steps.
_Block = tuple[int, int]  # A row and a column, in a matrix made of square blocks.


class Means(NamedTuple):
    """The carbon in each compartment, averaged over the time of a cycle that has settled."""

    stock: Array  # [compartment]
    stock_times_age: Array  # [compartment]: the stock times its mean age in years.


class AgedSupply(NamedTuple):
    """What has become of one unit of supply after some time."""

    left: Array  # [compartment]: the share that each holds now.
    years_held: float  # The integral of the whole share left, from its entry until now.


def reachable(starts: Mask, edges: Mask) -> Mask:
    """Which compartments are among the `starts`, or can be reached from them along the `edges[to, from]`."""
    reached = starts
    while True:
        wider = reached | edges[:, reached].any(axis=1)
        if (wider == reached).all():
            return reached
        reached = wider


def apply_each(maps: Array, states: Array) -> Array:
    """Each of the `maps[step, to, from]` applied to its own one of the `states[step, from]`."""
    return np.asarray(np.einsum("tij,tj->ti", maps, states))


def periodic_states(maps: Array, offsets: Array) -> Array:
    """The states of `x' = maps[step] @ x + offsets[step]` that end where they start.

    The result is [step, row], with the state at the start of each step, and one more for the end.
    """
    size = maps.shape[1]
    whole_map = np.eye(size)
    whole_offset = np.zeros(size)
    for matrix, offset in zip(maps, offsets, strict=True):
        whole_map = matrix @ whole_map
        whole_offset = matrix @ whole_offset + offset
    states = [np.linalg.solve(np.eye(size) - whole_map, whole_offset)]
    for matrix, offset in zip(maps, offsets, strict=True):
        states.append(matrix @ states[-1] + offset)
    return np.array(states)


@dataclass
class Cycle:
    """Steps that repeat for ever, each with constant rates and with a supply that enters at its start."""

    rates: Array  # [step, to, from]: the matrix A, per year.
    lengths: Array  # [step], in years.
    supply: Array  # [step, compartment]
    _strides: list[Array] = field(default_factory=list)  # What `_stride` has worked out, by level.

    @property
    def yearly_supply(self) -> float:
        return float(self.supply.sum() / self.lengths.sum())

    def _block_maps(self, count: int, rates_at: Sequence[_Block], identity_at: Sequence[_Block]) -> Array:
        """Each step's map exp(G·length), for a system G that has `count` copies of the compartments.

        G has the step's rates in the blocks `rates_at`, the identity in the blocks `identity_at`, and 0 elsewhere.
        """
        size = self.rates.shape[1]
        generator = np.zeros((len(self.lengths), count, size, count, size))
        for row, column in rates_at:
            generator[:, row, :, column] = self.rates
        for row, column in identity_at:
            generator[:, row, :, column] = np.eye(size)
        return exponential(generator.reshape(-1, count * size, count * size) * self.lengths[:, None, None])

    def means(self) -> Means:
        """Each compartment's stock x, and that times its mean age y, averaged over the cycle.

        They follow x' = A·x and y' = A·y + x, and two more copies of the compartments integrate them over each step.
        """
        maps = self._block_maps(4, rates_at=[(0, 0), (1, 1)], identity_at=[(1, 0), (2, 0), (3, 1)])
        size = 2 * self.rates.shape[1]  # x and y together.
        onward = maps[:, :size, :size]
        integrating = maps[:, size:, :size]
        entering = np.hstack([self.supply, 0 * self.supply])  # New carbon has the age 0.
        starts = periodic_states(onward, apply_each(onward, entering))[:-1] + entering
        stock, stock_times_age = np.split(np.einsum("tij,tj->i", integrating, starts) / self.lengths.sum(), 2)
        return Means(stock, stock_times_age)

    def aged_inflow(self) -> Array:
        """What is left at each step's end of a supply that flows in evenly, times its age, as [step, compartment].

        The three copies of the compartments are the stock, the stock times its age, and the constant inflow.
        """
        size = self.rates.shape[1]
        maps = self._block_maps(3, rates_at=[(0, 0), (1, 1)], identity_at=[(1, 0), (0, 2)])
        from_inflow_to_aged = maps[:, size : 2 * size, 2 * size :]
        return apply_each(from_inflow_to_aged, self.supply) / self.lengths[:, None]

    @cached_property
    def _integrating_rates(self) -> Array:
        """The rates with one more compartment, which integrates the whole stock over time."""
        rates = np.pad(self.rates, ((0, 0), (0, 1), (0, 1)))
        rates[:, -1, :-1] = 1
        return rates

    def _stride(self, level: int) -> Array:
        """The maps [step, to, from] of `_integrating_rates` over 2 ** `level` steps, from each step on."""
        if not self._strides:
            self._strides.append(exponential(self._integrating_rates * self.lengths[:, None, None]))
        while len(self._strides) <= level:
            first_half = self._strides[-1]
            half_steps = 2 ** (len(self._strides) - 1)
            second_half = np.roll(first_half, -(half_steps % len(first_half)), axis=0)
            self._strides.append(second_half @ first_half)
        return self._strides[level]

    def cohort(self, age: float) -> AgedSupply:
        """Follow one unit of supply, spread over the steps as the real supply is, for `age` years.

        Each step's part is an entry. It moves in strides of 1, 2, 4, ... whole steps, and then through part of a step.
        """
        steps = len(self.lengths)
        edges = np.append(0, np.cumsum(self.lengths))
        step: Indices = np.flatnonzero(self.supply.any(axis=1))  # [entry]: the step at whose start it now is.
        state = np.pad(self.supply[step], ((0, 0), (0, 1))) / self.supply.sum()
        cycles, end_time = np.divmod(edges[step] + age, edges[-1])
        end_step = np.minimum(np.searchsorted(edges, end_time, "right") - 1, steps - 1)
        whole_steps = cycles.astype(np.int64) * steps + end_step - step

        levels = min(int(whole_steps.max()).bit_length(), _STRIDE_LEVELS)
        for level in range(levels):
            strides = (whole_steps >> level) % 2 == 1
            state[strides] = apply_each(self._stride(level)[step[strides]], state[strides])
            step = np.where(strides, (step + 2**level % steps) % steps, step)

        time_left = end_time - edges[end_step]
        last_maps = exponential(self._integrating_rates[end_step] * time_left[:, None, None])
        end_state = np.einsum("tij,tj->i", last_maps, state)
        return AgedSupply(left=end_state[:-1], years_held=float(end_state[-1]))
