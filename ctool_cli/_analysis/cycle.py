"""A run's period as a cycle of linear systems x' = A·x, in years, and the fate of the carbon that enters it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._arrays import Array, Indices, Mask
from .._engine.maps import exponential

_LONGEST_STRIDE = 60


def reachable(starts: Mask, edges: Mask) -> Mask:
    """From the `starts`, along `edges[to, from]`."""
    while ((wider := starts | edges[:, starts].any(axis=1)) != starts).any():
        starts = wider
    return starts


def periodic_states(maps: Array, offsets: Array) -> Array:
    """[step + 1, row]: the states of `x' = maps[step] @ x + offsets[step]` that end where they start."""
    whole, gained = np.eye(maps.shape[1]), np.zeros(maps.shape[1])
    for matrix, offset in zip(maps, offsets, strict=True):
        whole, gained = matrix @ whole, matrix @ gained + offset
    states = [np.linalg.solve(np.eye(len(whole)) - whole, gained)]
    for matrix, offset in zip(maps, offsets, strict=True):
        states.append(matrix @ states[-1] + offset)
    return np.array(states)


@dataclass
class Cycle:
    """Each step's `supply` enters at its start."""

    rates: Array  # [step, to, from]: A, per year.
    lengths: Array  # [step], in years.
    supply: Array  # [step, compartment]
    _strides: list[Array] = field(default_factory=list)  # [n][step]: the map over 2ⁿ steps from that one on.

    @property
    def yearly_supply(self) -> float:
        return float(self.supply.sum() / self.lengths.sum())

    def _blocks(self, count: int, links: dict[tuple[int, int], bool]) -> Array:
        """exp(G·length) for a G of `count` blocks. Each link is A if true, and else the identity."""
        size = self.rates.shape[1]
        generator = np.zeros((len(self.lengths), count, size, count, size))
        for (row, column), is_rates in links.items():
            generator[:, row, :, column] = self.rates if is_rates else np.eye(size)
        return exponential(generator.reshape(-1, count * size, count * size) * self.lengths[:, None, None])

    def means(self) -> tuple[Array, Array]:
        """Over the cycle's time: each compartment's stock x, and y, which is that times its mean age.

        They follow x' = A·x and y' = A·y + x, and two more blocks add them up over each step.
        """
        maps = self._blocks(4, {(0, 0): True, (1, 1): True, (1, 0): False, (2, 0): False, (3, 1): False})
        size = 2 * self.rates.shape[1]
        entering = np.hstack([self.supply, 0 * self.supply])
        onward, summing = maps[:, :size, :size], maps[:, size:, :size]
        starts = periodic_states(onward, np.einsum("tij,tj->ti", onward, entering))[:-1] + entering
        stocks, aged = np.split(np.einsum("tij,tj->i", summing, starts) / self.lengths.sum(), 2)
        return stocks, aged

    def aged_inflow(self) -> Array:
        """[step, compartment]: what is left at a step's end of a supply that flows in evenly, times its age."""
        size = self.rates.shape[1]
        maps = self._blocks(3, {(0, 0): True, (1, 1): True, (1, 0): False, (0, 2): False})
        return np.asarray(
            np.einsum("tij,tj->ti", maps[:, size : 2 * size, 2 * size :], self.supply) / self.lengths[:, None]
        )

    @cached_property
    def _summing_rates(self) -> Array:
        """With one more row, which adds up the stock over time."""
        rates = np.pad(self.rates, ((0, 0), (0, 1), (0, 1)))
        rates[:, -1, :-1] = 1
        return rates

    def _stride(self, level: int) -> Array:
        if not self._strides:
            self._strides.append(exponential(self._summing_rates * self.lengths[:, None, None]))
        while len(self._strides) <= level:
            last = self._strides[-1]
            self._strides.append(np.roll(last, -(2 ** (len(self._strides) - 1) % len(last)), axis=0) @ last)
        return self._strides[level]

    def cohort(self, age: float) -> tuple[Array, float]:
        """Of one unit of supply after so many years: what each compartment has, and the integral of their sum."""
        edges, steps = np.append(0, np.cumsum(self.lengths)), len(self.lengths)
        at: Indices = np.flatnonzero(self.supply.any(axis=1))
        state = np.pad(self.supply[at], ((0, 0), (0, 1))) / self.supply.sum()
        cycles, time = np.divmod(edges[at] + age, edges[-1])
        last = np.minimum(np.searchsorted(edges, time, "right") - 1, steps - 1)
        whole_steps = cycles.astype(np.int64) * steps + last - at
        for level in range(min(int(whole_steps.max()).bit_length(), _LONGEST_STRIDE)):
            moves = (whole_steps >> level) % 2 == 1
            state[moves] = np.einsum("tij,tj->ti", self._stride(level)[at[moves]], state[moves])
            at = np.where(moves, (at + 2**level % steps) % steps, at)
        rest = exponential(self._summing_rates[last] * (time - edges[last])[:, None, None])
        found = np.einsum("tij,tj->i", rest, state)
        return found[:-1], float(found[-1])
