"""The arrays that the engine steps.

Axes: a *row* is one entry of the state (a compartment, CO2, or the isotope content of either); a *member* is one
field, candidate or draw; a *phase* is one distinct set of climate values; a *zone* is a group of rows that share
a climate factor; a *series* is one climate, which members may share; an *inlet* is one way in for supply, such as the
carbon of a product.
"""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from .._arrays import Array, Indices, Mask
from .._frozen import frozen

Method: TypeAlias = Literal["Euler", "RungeKutta", "Exact", "Continuous"]
ORDER: dict[Method, int] = {"Euler": 1, "RungeKutta": 4}
"""How many terms of the Taylor series of exp(A) a method amounts to. The two exact methods are not listed."""


@frozen
class Routes:
    """An edge list: `share[edge, member]` of what leaves `source[edge]` arrives in row `target[edge]`."""

    source: Indices
    target: Indices
    share: Array

    def matrix(self, member: int, rows: int, sources: int) -> Array:
        """One member's shares as a matrix [row, source] with so many `rows` and `sources`."""
        dense = np.zeros((rows, sources))
        dense[self.target, self.source] = self.share[:, member]
        return dense

    def take(self, members: Indices) -> "Routes":
        """The same edges, with the shares of these members only."""
        return replace(self, share=self.share.take(members, axis=1))


@frozen
class Schedule:
    """Supply events in step order: `weight · amounts[channel, owner]` passes through `inlet` in `step`."""

    step: Indices  # [event]
    channel: Indices  # [event]: its row of `amounts`, which events that recur have in common.
    inlet: Indices  # [event]
    weight: Array  # [event]
    amounts: Array  # [channel, owner]
    inlets: int  # How many inlets there are, used or not.

    def first_event(self, steps: int) -> Indices:
        """The positions `first[step + 1]` such that the events of step t are `first[t]:first[t + 1]`."""
        return np.searchsorted(self.step, np.arange(steps + 1))


OPERATIONS = (
    "+",
    "-",
    "*",
    "/",
    "min",
    "max",
    "if",
    "deficit",
    "factor",
    "**",
    "<",
    "<=",
    ">",
    ">=",
    "negative",
    "exp",
    "log",
    "sqrt",
)
"""What a line of a `FactorProgram` can do. `kernel_program` numbers them in this order."""


@frozen
class FactorProgram:
    """Makes each member's factors in each step, so that they need not be stored. Only the kernel runs one.

    Its registers are the columns of `System.factors`, then the `constants`, and then one for each line of the `code`.
    A "deficit" changes its constant in place. A "factor" is a product, or NaN if that is negative or not finite.
    """

    code: Indices  # [line, 5]: a position in OPERATIONS, the register of the result, and those of three operands.
    constants: Array  # [register, member]
    results: Indices  # [zone]: the register of its factor.


@frozen
class System:
    """Everything about a simulation but its start."""

    method: Method
    rates: Array  # [row, member]: per step, before the climate factor.
    exponential: Mask  # [row]: whether it loses 1 − exp(−k) at the rate k, in place of min(k, 1).
    zone: Indices  # [row]
    flows: Routes  # Where the loss of each row goes.
    inflows: Routes  # Where the supply through each inlet goes. Sorted by inlet.
    yearly: Array  # [row, member]: multiplies the state after the last step of a year.
    year_end: Mask  # [step]: whether it is the last of a year.
    phase: Indices  # [step]
    factors: Array  # [series, phase, zone]: multiplies the rates. In memory, the series is the first or the last axis.
    series: Indices  # [member]
    supply: Schedule
    scalable: Mask  # [inlet]: whether what passes through it takes the `factor` of `scaled`.
    owner: Indices  # [member]: its column of `supply.amounts`.
    program: FactorProgram | None = None  # If there is one, `factors` are its inputs, and it makes the real ones.

    @property
    def rows(self) -> int:
        return len(self.rates)

    @property
    def members(self) -> int:
        return len(self.series)

    @property
    def steps(self) -> int:
        return len(self.phase)

    def first_inflow(self) -> Indices:
        """The positions `first[inlet + 1]` such that the edges of inlet i in `inflows` are `first[i]:first[i + 1]`."""
        return np.searchsorted(self.inflows.source, np.arange(self.supply.inlets + 1))

    def take(self, members: Indices) -> "System":
        """The system of these members only, in this order. A member may be taken more than once."""
        return replace(
            self,
            rates=self.rates.take(members, axis=1),
            flows=self.flows.take(members),
            inflows=self.inflows.take(members),
            yearly=self.yearly.take(members, axis=1),
            series=self.series[members],
            owner=self.owner[members],
        )

    def scaled(self, factor: Array, others: Array | float = 1.0) -> "System":
        """The system with each member's scalable supply multiplied by its `factor`, and the rest by `others`."""
        factors = np.where(self.scalable[self.inflows.source, None], factor, others)
        return replace(self, inflows=replace(self.inflows, share=self.inflows.share * factors))

    def peak_rates(self) -> Array:
        """The largest rate per step that each [row, member] reaches, with its climate factor."""
        peak: Array = self.rates * self.factors.max(axis=1)[self.series].T[self.zone]
        return peak

    def losses(self, rates: Array) -> Array:
        """The share that a step removes at `rates[row, ...]` (manual Eq. 2 and 3). Exact steps take them as is."""
        if self.method not in ORDER:
            return rates
        lost = np.minimum(rates, 1.0)
        lost[self.exponential] = -np.expm1(-rates[self.exponential])
        return lost


@frozen
class Readout:
    """What to keep: the sums `sums[quantity, row] @ state` at the start of each of `steps`.

    `steps` ascend, and the step after the last stands for the final state.
    """

    steps: Indices
    sums: Array

    @classmethod
    def nothing(cls, rows: int) -> "Readout":
        """A readout that keeps nothing of a state with so many `rows`."""
        return cls(steps=np.zeros(0, np.int64), sums=np.zeros((0, rows)))

    def empty_record(self, members: int) -> Array:
        """An array [quantity, member, kept step] that is yet to be filled."""
        return np.empty((len(self.sums), members, len(self.steps)))

    def slots(self, steps: int) -> Indices:
        """For each of a run's `steps` and for its end, the position in the record, or −1 if it is not kept."""
        slot = np.full(steps + 1, -1)
        slot[self.steps] = np.arange(len(self.steps))
        return slot


_POWERS = np.arange(1.0, 26.0)  # n + 1, for series of n = 0 to 24 terms.
SERIES_REACH: Array = 0.5 * (1e-13 * np.cumprod(_POWERS)) ** (1 / _POWERS)
"""A series of n terms gives exp(A) to 1e-13 while the largest rate is below SERIES_REACH[n].

That is because ‖A‖ is at most twice that rate, and the remainder is about ‖A‖^(n+1) / (n+1)!.
"""
