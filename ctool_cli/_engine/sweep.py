"""Many members in NumPy: one time loop that advances them all.

For a linear system, Euler, RK4 and the exact steps are all the Horner loop `y ← x + f(y)/n` for n = N ... 1.
"""

import numpy as np

from .._arrays import Array, Tick, no_tick
from .system import ORDER, SERIES_REACH, Readout, System


def advance(system: System, start: Array, readout: Readout, tick: Tick = no_tick) -> tuple[Array, Array]:
    """The record [quantity, member, kept step] and the final state [row, member]."""
    flows, inflows, supply = system.flows, system.inflows, system.supply
    arrivals = np.eye(system.rows)[:, flows.target]
    first_event = supply.first_event(system.steps)
    first_inflow = np.searchsorted(inflows.source, np.arange(supply.inlets + 1))
    slots = readout.slots(system.steps)
    record = np.empty((len(readout.sums), system.members, len(readout.steps)))

    def horner(state: Array, lost: Array, source: Array | float, terms: int) -> Array:
        estimate = state
        for n in range(terms, 0, -1):
            leaving = lost * estimate
            estimate = state + (arrivals @ (flows.share * leaving[flows.source]) - leaving + source) / n
        return estimate

    state = start
    for step in range(system.steps):
        if slots[step] >= 0:
            record[:, :, slots[step]] = readout.sums @ state
        source = np.zeros_like(state)
        for event in range(first_event[step], first_event[step + 1]):
            edges = slice(first_inflow[supply.inlet[event]], first_inflow[supply.inlet[event] + 1])
            amount = supply.weight[event] * supply.amounts[supply.channel[event], system.owner]
            source[inflows.target[edges]] += inflows.share[edges] * amount
        lost = system.losses(system.rates * system.factors[system.series, system.phase[step]].T[system.zone])
        if system.method in ORDER:
            state = horner(state, lost, source, ORDER[system.method])
        else:
            parts = max(1, int(np.ceil(lost.max())))
            terms = 1 + int(np.searchsorted(SERIES_REACH, lost.max() / parts))
            state, flowing = (state + source, 0.0) if system.method == "Exact" else (state, source / parts)
            for _ in range(parts):
                state = horner(state, lost / parts, flowing, terms)
        if system.year_end[step]:
            state = state * system.yearly
        tick(1)
    if slots[-1] >= 0:
        record[:, :, -1] = readout.sums @ state
    return record, state
