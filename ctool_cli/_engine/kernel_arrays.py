"""A system as the compiled kernel takes it: named groups of plain arrays, always of the same types."""

from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Indices, Mask
from .system import ORDER, SERIES_REACH, Readout, System

BLOCK = 64  # How many members the kernel steps at a time.
SERIES_LIMIT = 0.25  # Up to this x, the kernel's series gives 1 − exp(−x) to the last digit.
SATURATED = 40.0  # From this x on, 1 − exp(−x) is 1 to the last digit.
_CACHE_LINE_BYTES = 64
_FLOAT_BYTES = 8
_NO_TWIN = -1
_AnyArray = TypeVar("_AnyArray", bound=NDArray[Any])


class Method(NamedTuple):
    """How a step is integrated."""

    order: int  # The terms of the series: 1 for Euler and 4 for Runge-Kutta. 0 means as many as an exact step needs.
    supply_first: bool  # Supply enters before the step. Else it flows in during it or, for Euler, is added after it.
    reach: Array  # [terms]: the highest rate for which a series of that length is exact.


class Rows(NamedTuple):
    """How each row of the state loses what it holds."""

    rates: Array  # [row, member]: per step, before the climate factor.
    yearly: Array  # [row, member]: multiplies the state after the last step of a year.
    zone: Indices  # [row]: the row of `Block.factors` that multiplies its rate.
    losing: Indices  # The rows whose rate is not 0 for every member.
    exponential: Mask  # [row]: whether it loses 1 − exp(−rate).
    twin: Indices  # [row]: an earlier row with the same loss, as carbon is to its isotope; else −1.


class Edges(NamedTuple):
    """Edges in groups: flows by the row that they reach, and inflows by the inlet that they leave."""

    first: Indices  # [group + 1]: the edges of group i are `first[i]:first[i + 1]`.
    other_end: Indices  # [edge]: the row that a flow leaves, or that an inflow reaches.
    shares: Array  # [edge, member]


class Clock(NamedTuple):
    """What changes from step to step. A factor is at `factors[series[member] + phase[step] + zone · zone_stride]`."""

    factors: Array  # `System.factors`, flat.
    series: Indices  # [member]: an offset into `factors`.
    phase: Indices  # [step]: an offset into `factors`.
    zones: int
    zone_stride: int
    decays: Mask  # [step]: whether `Rows.yearly` acts after it.
    code: Indices  # The lines of the `FactorProgram`. Empty if there is none.
    constants: Array  # [register, member]: the program's constants.


class Events(NamedTuple):
    """The supply events, in step order. An amount is at `amounts[channel[event] + owner[member]]`."""

    first: Indices  # [step + 1]: the events of step t are `first[t]:first[t + 1]`.
    channel: Indices  # [event]: an offset into `amounts`.
    inlet: Indices  # [event]
    weight: Array  # [event]: multiplies the amount.
    amounts: Array  # `Schedule.amounts`, flat.
    owner: Indices  # [member]


class Sums(NamedTuple):
    """What to record: when, and which rows add up to each quantity."""

    slots: Indices  # [step + 1]: the position in the record of the state before that step, or −1 if it is not kept.
    first: Indices  # [quantity + 1]: quantity q is the sum of `rows[first[q]:first[q + 1]]`.
    rows: Indices


class Block(NamedTuple):
    """Working space for the members at hand. Each array of floats is flat: [row · BLOCK + member]."""

    state: Array
    source: Array  # The step's supply, if it flows in during the step; else 0.
    lost: Array  # The share of each row that leaves.
    leaving: Array  # `lost` times an estimate of the state.
    next_leaving: Array  # `lost` times the next estimate.
    rates: Array
    yearly: Array
    flows: Array  # The shares, with a row for each edge.
    inflows: Array  # The shares, with a row for each edge.
    factors: Array  # A row for each zone, and then for each of the program's other registers.
    top_rates: Array  # For each row of `factors`, the highest rate that it multiplies.
    scratch: Array  # A single row, for any use.
    members: Indices  # [member]: its position in the whole system.
    series: Indices  # [member]: its `Clock.series`.
    owners: Indices  # [member]: its `Events.owner`.
    filled: Indices  # [row]: 1 if it may ever hold anything, else 0.
    halvings: Indices  # [row]: how many halvings bring its highest rate so far within SERIES_LIMIT.
    active: Indices  # The rows that are both filled and losing.


def _dense(array: _AnyArray) -> _AnyArray:
    """The array if it is plain, writable and in C order, else such a copy. Any other kind would be compiled anew."""
    if array.flags.carray and type(array) is np.ndarray:
        return array
    return cast("_AnyArray", np.array(array, order="C"))


def _twins(system: System, exponential: Mask) -> Indices:
    """For each row, the row half the state earlier if both have the same exponential loss; else −1.

    The kernel copies such a loss, which is dear to work out. In practice the pairs are carbon and its isotope.
    """
    twin = np.full(system.rows, _NO_TWIN)
    if exponential.any():
        half = system.rows // 2
        earlier = slice(half)
        later = slice(system.rows - half, None)
        same_rates = (system.rates[earlier] == system.rates[later]).all(axis=1)
        same_zone = system.zone[earlier] == system.zone[later]
        both_exponential = exponential[earlier] & exponential[later]
        twin[later] = np.where(same_rates & same_zone & both_exponential, np.arange(half), _NO_TWIN)
    return twin


def _rows(system: System, is_losing: Mask) -> Rows:
    """The rows' losses. `is_losing[row]` says whether any member has a rate there."""
    exponential = system.exponential & (system.method in ORDER)  # The exact methods take every rate as it is.
    zone = system.program.results[system.zone] if system.program else system.zone
    return Rows(
        rates=_dense(system.rates),
        yearly=_dense(system.yearly),
        zone=_dense(zone),
        losing=_dense(np.flatnonzero(is_losing)),
        exponential=_dense(exponential),
        twin=_dense(_twins(system, exponential)),
    )


def _flows(system: System, is_losing: Mask) -> Edges:
    """The flows, grouped by the row that they reach. Those from a row that loses nothing are left out."""
    flows = system.flows
    live = np.flatnonzero(is_losing[flows.source])
    live = live[np.argsort(flows.target[live], kind="stable")]
    first = np.searchsorted(flows.target[live], np.arange(system.rows + 1))
    return Edges(first=_dense(first), other_end=_dense(flows.source[live]), shares=_dense(flows.share[live]))


def _inflows(system: System) -> Edges:
    """The inflows, grouped by their inlet."""
    inflows = system.inflows
    return Edges(first=_dense(system.first_inflow()), other_end=_dense(inflows.target), shares=_dense(inflows.share))


def _clock(system: System) -> Clock:
    """The factors and the program. The factors stay in the order that they have in memory, to spare a large copy."""
    series_count, phase_count, zone_count = system.factors.shape
    if system.factors.flags.c_contiguous:
        factors = system.factors.ravel()
        series_stride = phase_count * zone_count
        zone_stride = 1
    else:
        factors = system.factors.transpose(1, 2, 0).ravel()
        series_stride = 1
        zone_stride = series_count
    program = system.program
    return Clock(
        factors=_dense(factors),
        series=_dense(system.series * series_stride),
        phase=_dense(system.phase * zone_count * zone_stride),
        zones=zone_count,
        zone_stride=zone_stride,
        decays=system.year_end & (system.yearly != 1).any(),
        code=_dense(program.code) if program else np.zeros((0, 5), np.int64),
        constants=_dense(program.constants) if program else np.zeros((0, 0)),
    )


def _events(system: System) -> Events:
    """The supply, with its amounts flat."""
    supply = system.supply
    owner_count = supply.amounts.shape[1]
    return Events(
        first=_dense(supply.first_event(system.steps)),
        channel=_dense(supply.channel * owner_count),
        inlet=_dense(supply.inlet),
        weight=_dense(supply.weight),
        amounts=_dense(supply.amounts.ravel()),
        owner=_dense(system.owner),
    )


def _sums(readout: Readout, steps: int) -> Sums:
    """The readout of a run of so many `steps`, as lists of rows. Every weight that is not 0 counts as 1."""
    quantity, rows = np.nonzero(readout.sums)
    first = np.searchsorted(quantity, np.arange(len(readout.sums) + 1))
    return Sums(slots=_dense(readout.slots(steps)), first=_dense(first), rows=_dense(rows))


def _aligned_zeros(heights: dict[str, int]) -> dict[str, Array]:
    """Flat arrays with so many rows of BLOCK zeros, side by side in memory from the start of a cache line."""
    space = np.zeros(sum(heights.values()) * BLOCK + _CACHE_LINE_BYTES // _FLOAT_BYTES)
    padding = -space.ctypes.data % _CACHE_LINE_BYTES // _FLOAT_BYTES
    starts = accumulate((height * BLOCK for height in heights.values()), initial=padding)
    return {name: space[start:end] for name, (start, end) in zip(heights, pairwise(starts), strict=True)}


def _block(system: System) -> Block:
    """Zeroed working space of the size that the system needs."""
    _, _, registers = system.factors.shape
    if system.program:
        registers += len(system.program.constants) + len(system.program.code)
    heights = dict.fromkeys(("state", "source", "lost", "leaving", "next_leaving", "rates", "yearly"), system.rows)
    heights |= {
        "flows": len(system.flows.share),
        "inflows": len(system.inflows.share),
        "factors": registers,
        "top_rates": registers,
        "scratch": 1,
    }
    arrays: dict[str, Any] = _aligned_zeros(heights)
    for name in ("members", "series", "owners", "filled", "halvings", "active"):
        arrays[name] = np.zeros(max(BLOCK, system.rows), np.int64)
    return Block(**arrays)


class KernelArguments(NamedTuple):
    """What the kernel takes before the state and the record, in its order."""

    method: Method
    rows: Rows
    flows: Edges
    inflows: Edges
    clock: Clock
    events: Events
    sums: Sums
    block: Block


def arrays_of(system: System, readout: Readout) -> KernelArguments:
    """The system and its readout, in the form that the kernel takes."""
    is_losing: Mask = np.count_nonzero(system.rates, axis=1) > 0
    return KernelArguments(
        method=Method(order=ORDER.get(system.method, 0), supply_first=system.method == "Exact", reach=SERIES_REACH),
        rows=_rows(system, is_losing),
        flows=_flows(system, is_losing),
        inflows=_inflows(system),
        clock=_clock(system),
        events=_events(system),
        sums=_sums(readout, system.steps),
        block=_block(system),
    )
