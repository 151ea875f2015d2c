"""Many members in NumPy: one time loop that advances them all.

For a linear system, Euler, RK4 and the exact steps are all the Horner loop `y ← x + f(y)/n` for n = N ... 1.
"""

import numpy as np

from .._arrays import Array, Tick, no_tick
from .system import ORDER, SERIES_REACH, Readout, System


class _Stepper:
    """Takes all members of a system through one step at a time. States, sources and losses are [row, member]."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._arrivals = np.eye(system.rows)[:, system.flows.target]  # [row, edge]: 1 where the flow ends.
        self._first_event = system.supply.first_event(system.steps)
        self._first_inflow = system.first_inflow()

    def _source(self, step: int, state: Array) -> Array:
        """What the supply of a step brings to each row, in an array like the `state`."""
        supply = self._system.supply
        inflows = self._system.inflows
        source = np.zeros_like(state)
        for event in range(self._first_event[step], self._first_event[step + 1]):
            inlet = supply.inlet[event]
            edges = slice(self._first_inflow[inlet], self._first_inflow[inlet + 1])
            amount = supply.weight[event] * supply.amounts[supply.channel[event], self._system.owner]
            source[inflows.target[edges]] += inflows.share[edges] * amount
        return source

    def _horner(self, state: Array, lost: Array, source: Array | float, terms: int) -> Array:
        """The state after a time in which the shares `lost` leave and `source` flows in, by a series of `terms`."""
        flows = self._system.flows
        estimate = state
        for n in range(terms, 0, -1):
            leaving = lost * estimate
            estimate = state + (self._arrivals @ (flows.share * leaving[flows.source]) - leaving + source) / n
        return estimate

    def _exact(self, state: Array, lost: Array, source: Array) -> Array:
        """The state after an exact step, which is taken in equal parts in which no rate is over 1."""
        fastest = lost.max()
        parts = max(1, int(np.ceil(fastest)))
        terms = 1 + int(np.searchsorted(SERIES_REACH, fastest / parts))
        flowing: Array | float = 0.0
        if self._system.method == "Exact":
            state = state + source
        else:
            flowing = source / parts
        for _ in range(parts):
            state = self._horner(state, lost / parts, flowing, terms)
        return state

    def after(self, step: int, state: Array) -> Array:
        """The state at the end of a step, from that at its start."""
        system = self._system
        source = self._source(step, state)
        lost = system.losses(system.rates * system.factors[system.series, system.phase[step]].T[system.zone])
        if system.method in ORDER:
            state = self._horner(state, lost, source, ORDER[system.method])
        else:
            state = self._exact(state, lost, source)
        return state * system.yearly if system.year_end[step] else state


def advance(system: System, start: Array, readout: Readout, tick: Tick = no_tick) -> tuple[Array, Array]:
    """Step all members from `start`. Returns the record [quantity, member, kept step] and final state [row, member]."""
    stepper = _Stepper(system)
    slots = readout.slots(system.steps)
    record = readout.empty_record(system.members)
    state = start
    for step in range(system.steps):
        if slots[step] >= 0:
            record[:, :, slots[step]] = readout.sums @ state
        state = stepper.after(step, state)
        tick(1)
    if slots[-1] >= 0:
        record[:, :, -1] = readout.sums @ state
    return record, state
