"""One member: each step as an affine map `x' = M·x + b`, with the matrices built for many steps at once."""

import numpy as np

from .._arrays import Array, Indices, Tick, distinct, no_tick
from .system import ORDER, Readout, System

_BLOCK_NUMBERS = 2**19


def iterate(maps: Array, which: Indices, offsets: Array, start: Array) -> Array:
    """The states [step + 1, row] of `x' = maps[which[t]] @ x + offsets[t]`, from `start` to the end.

    A state may also be a stack of columns, with a stack of matrices for each step.
    """
    states = np.empty((len(which) + 1, *start.shape))
    apply = np.dot if start.ndim == 1 else np.matmul
    states[0] = state = start
    matrices = list(maps)
    for step, (choice, offset) in enumerate(zip(which.tolist(), offsets, strict=True), 1):
        states[step] = state = apply(matrices[choice], state) + offset
    return states


def _series(a: Array, terms: int) -> Array:
    """I + A/2! + A²/3! + ..., with `terms` terms, for a stack of matrices."""
    identity = np.eye(a.shape[-1])
    total: Array = np.broadcast_to(identity, a.shape)
    for n in range(terms, 1, -1):
        total = identity + a @ total / n
    return total


def exponential(a: Array) -> Array:
    """exp(A) for a stack of compartment matrices, by scaling and squaring.

    The diagonal is carried both as d and as d − 1, and the rest is never negative. So nothing cancels, and slow
    and fast pools both keep their relative accuracy, however far apart their rates are.
    """
    halvings = max(0, int(np.ceil(np.log2(max(np.abs(a).max(), 1e-300) * 4))))
    small = a / 2.0**halvings
    rest = small @ _series(small, 16)
    i = np.arange(a.shape[-1])
    change = rest[:, i, i]
    kept = 1 + change
    for _ in range(halvings):
        rest[:, i, i] = 0
        rest = rest @ rest + rest * (kept[:, :, None] + kept[:, None, :])
        returned = rest[:, i, i]
        change, kept = change * (2 + change) + returned, kept * kept + returned
        change, kept = np.where(kept > 0.5, change, kept - 1), np.where(kept > 0.5, 1 + change, kept)
    rest[:, i, i] = kept
    return rest


def step_maps(system: System, member: int, phases: Indices) -> tuple[Array, Array]:
    """For each phase, the matrices that carry the state and the step's supply to the end of the step."""
    identity = np.eye(system.rows)
    factors = system.factors[system.series[member], phases].T[system.zone]
    lost = system.losses(system.rates[:, member, None] * factors)
    a = (system.flows.matrix(member, system.rows, system.rows) - identity) * lost.T[:, None, :]
    if system.method == "Exact":
        of_state = of_supply = exponential(a)
    elif system.method == "Continuous":  # The supply is one more pool for each row, which feeds it and never changes.
        both = exponential(np.block([[a, np.broadcast_to(identity, a.shape)], [np.zeros_like(a), np.zeros_like(a)]]))
        of_state, of_supply = np.split(both[:, : system.rows], 2, axis=2)
    else:
        of_supply = _series(a, ORDER[system.method])
        of_state = identity + a @ of_supply
    return np.maximum(of_state, 0), of_supply  # No entry is negative, but for rounding.


def advance(system: System, member: int, start: Array, readout: Readout, tick: Tick = no_tick) -> tuple[Array, Array]:
    """One member's record [quantity, kept step] and final state."""
    supply = system.supply
    inflows = system.inflows.matrix(member, system.rows, supply.inlets).T
    amounts = supply.weight * supply.amounts[supply.channel, system.owner[member]]
    record = np.empty((len(readout.sums), len(readout.steps)))
    block = max(1, _BLOCK_NUMBERS // system.rows**2)
    state = start
    for first in range(0, system.steps, block):
        steps = slice(first, min(first + block, system.steps))
        kinds, which = distinct(2 * system.phase[steps] + system.year_end[steps])
        of_state, of_supply = step_maps(system, member, kinds // 2)
        after = np.where(kinds[:, None] % 2 == 1, system.yearly[:, member], 1.0)[:, :, None]

        events = slice(*np.searchsorted(supply.step, [steps.start, steps.stop]))
        fed, position = distinct(supply.step[events] - first)
        by_inlet = np.zeros((len(fed), supply.inlets))
        np.add.at(by_inlet, (position, supply.inlet[events]), amounts[events])
        offsets = np.zeros((len(which), system.rows))
        offsets[fed] = np.einsum("tij,tj->ti", (after * of_supply)[which[fed]], by_inlet @ inflows)

        states = iterate(after * of_state, which, offsets, state)
        kept = slice(*np.searchsorted(readout.steps, [steps.start, steps.stop + 1]))
        record[:, kept] = readout.sums @ states[readout.steps[kept] - first].T
        state = states[-1]
        tick(len(which))
    return record, state
