"""One member: each step as an affine map `x' = M·x + b`, with the matrices built for many steps at once."""

import numpy as np

from .._arrays import Array, Indices, Tick, distinct, no_tick
from .._frozen import frozen
from .system import ORDER, Readout, System

_BLOCK_NUMBERS = 2**19  # The matrices that are built at once have at most about so many entries.
_SERIES_TERMS = 16  # These give exp(A) to the last digit while no entry of A is over _SERIES_LIMIT.
_SERIES_LIMIT = 0.25
_TINY = 1e-300  # Stands in for 0 under a logarithm.


def iterate(maps: Array, which: Indices, offsets: Array, start: Array) -> Array:
    """The states [step + 1, row] of `x' = maps[which[t]] @ x + offsets[t]`, from `start` to the end.

    A state may also be a stack of columns, with a stack of matrices for each step.
    """
    states = np.empty((len(which) + 1, *start.shape))
    apply = np.dot if start.ndim == 1 else np.matmul
    states[0] = state = start
    matrices = list(maps)  # A list is quicker to index than an array.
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
    """exp(A) for a stack of compartment matrices [matrix, row, row], by scaling and squaring.

    The diagonal is carried both as d and as d − 1, and the rest is never negative. So nothing cancels, and slow
    and fast pools both keep their relative accuracy, however far apart their rates are.
    """
    largest = max(np.abs(a).max(), _TINY)
    halvings = max(0, int(np.ceil(np.log2(largest / _SERIES_LIMIT))))
    small = a / 2.0**halvings
    rest = small @ _series(small, _SERIES_TERMS)  # exp(small) − I
    i = np.arange(a.shape[-1])
    change = rest[:, i, i]  # d − 1
    kept = 1 + change  # d
    for _ in range(halvings):
        rest[:, i, i] = 0
        rest = rest @ rest + rest * (kept[:, :, None] + kept[:, None, :])
        returned = rest[:, i, i]  # What left a row in the first half of the time, and came back in the second.
        change = change * (2 + change) + returned
        kept = kept * kept + returned
        # The one of the two that is nearer to 0 has more correct digits, so the other is taken from it.
        keeps_most = kept > 0.5
        change = np.where(keeps_most, change, kept - 1)
        kept = np.where(keeps_most, 1 + change, kept)
    rest[:, i, i] = kept
    return rest


def _continuous_maps(a: Array) -> tuple[Array, Array]:
    """For a stack of matrices A: exp(A), and the matrix that carries a supply which flows in evenly over the step.

    Both come from one exponential, in which each row has a further pool that feeds it and never changes.
    """
    rows = a.shape[-1]
    identity = np.broadcast_to(np.eye(rows), a.shape)
    zeros = np.zeros_like(a)
    both = exponential(np.block([[a, identity], [zeros, zeros]]))
    return both[:, :rows, :rows], both[:, :rows, rows:]


def step_maps(system: System, member: int, phases: Indices) -> tuple[Array, Array]:
    """The matrices [phase, row, row] that carry a member's state, and the step's supply, to the end of the step."""
    identity = np.eye(system.rows)
    factors = system.factors[system.series[member], phases].T[system.zone]  # [row, phase]
    lost = system.losses(system.rates[:, member, None] * factors)
    a = (system.flows.matrix(member, system.rows, system.rows) - identity) * lost.T[:, None, :]
    if system.method == "Exact":
        of_state = of_supply = exponential(a)
    elif system.method == "Continuous":
        of_state, of_supply = _continuous_maps(a)
    else:
        of_supply = _series(a, ORDER[system.method])
        of_state = identity + a @ of_supply
    return np.maximum(of_state, 0), of_supply  # No entry is negative, but for rounding.


@frozen
class _KindsOfStep:
    """A member's matrices for some steps. Steps are of one kind if they agree in phase, and in ending a year or not."""

    kind: Indices  # [step]
    of_state: Array  # [kind, row, row]: carries the state to the end of the step, with a year's end if it has one.
    of_supply: Array  # [kind, row, row]: does the same for the step's supply.


def _kinds_of_step(system: System, member: int, steps: slice) -> _KindsOfStep:
    """Build a member's matrices once for each kind of step among the `steps`."""
    codes, kind = distinct(2 * system.phase[steps] + system.year_end[steps])
    phases = codes // 2
    ends_year = codes % 2 == 1
    of_state, of_supply = step_maps(system, member, phases)
    yearly = np.where(ends_year[:, None], system.yearly[:, member], 1.0)[:, :, None]
    return _KindsOfStep(kind, of_state=yearly * of_state, of_supply=yearly * of_supply)


def _supply_by_step(system: System, member: int, steps: slice) -> tuple[Indices, Array]:
    """Which of the `steps` have supply, counted from the first, and what a member gets in those: [fed step, row]."""
    supply = system.supply
    events = slice(*np.searchsorted(supply.step, [steps.start, steps.stop]))
    amounts = supply.weight[events] * supply.amounts[supply.channel[events], system.owner[member]]
    fed_steps, position = distinct(supply.step[events] - steps.start)
    by_inlet = np.zeros((len(fed_steps), supply.inlets))
    np.add.at(by_inlet, (position, supply.inlet[events]), amounts)
    return fed_steps, by_inlet @ system.inflows.matrix(member, system.rows, supply.inlets).T


def _states(system: System, member: int, steps: slice, start: Array) -> Array:
    """A member's states [step + 1, row] over some consecutive `steps`, from its `start[row]` before the first."""
    maps = _kinds_of_step(system, member, steps)
    fed_steps, supplied = _supply_by_step(system, member, steps)
    offsets = np.zeros((len(maps.kind), system.rows))
    offsets[fed_steps] = np.einsum("tij,tj->ti", maps.of_supply[maps.kind[fed_steps]], supplied)
    return iterate(maps.of_state, maps.kind, offsets, start)


def advance(system: System, member: int, start: Array, readout: Readout, tick: Tick = no_tick) -> tuple[Array, Array]:
    """Step one member from `start[row]`. Returns its record [quantity, kept step] and its final state [row]."""
    record = np.empty((len(readout.sums), len(readout.steps)))
    steps_at_once = max(1, _BLOCK_NUMBERS // system.rows**2)
    state = start
    for first in range(0, system.steps, steps_at_once):
        end = min(first + steps_at_once, system.steps)
        states = _states(system, member, slice(first, end), state)
        slots = slice(*np.searchsorted(readout.steps, [first, end + 1]))
        record[:, slots] = readout.sums @ states[readout.steps[slots] - first].T
        state = states[-1]
        tick(end - first)
    return record, state
