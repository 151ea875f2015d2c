"""A system as the compiled kernel takes it: named groups of plain arrays, always of the same types."""

from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Indices, Mask
from .system import ORDER, SERIES_REACH, Readout, System

BLOCK = 64
SERIES_LIMIT = 0.25  # Up to here, the kernel's series gives 1 − exp(−x) to the last digit.
SATURATED = 40.0  # From here on, that is 1.


class Method(NamedTuple):
    order: int  # 0 for the exact steps.
    supply_first: bool  # Supply enters before the step. Else it flows in during it or, for Euler, is added after it.
    reach: Array


class Rows(NamedTuple):
    rates: Array
    yearly: Array
    zone: Indices  # The row of its factor in the block.
    losing: Indices  # Those that lose anything.
    exponential: Mask
    twin: Indices  # An earlier row with the same loss, as carbon is to its isotope; else −1.


class Edges(NamedTuple):
    """Those of i are `first[i]:first[i + 1]`. Flows go by their target, and inflows by their inlet."""

    first: Indices
    other_end: Indices
    shares: Array


class Clock(NamedTuple):
    """A factor is at `factors[series[member] + phase[step] + zone · zone_stride]`."""

    factors: Array
    series: Indices
    phase: Indices
    zones: int
    zone_stride: int
    decays: Mask  # [step]: `yearly` acts after it.
    code: Indices  # Of the program, if there is one.
    constants: Array


class Events(NamedTuple):
    """An amount is at `amounts[channel[event] + owner[member]]`."""

    first: Indices  # [step + 1]
    channel: Indices
    inlet: Indices
    weight: Array
    amounts: Array
    owner: Indices


class Sums(NamedTuple):
    slots: Indices  # [step + 1]
    first: Indices  # [quantity + 1], into:
    rows: Indices


class Block(NamedTuple):
    """The members at hand. Each array of floats is flat: [row · BLOCK + member]."""

    state: Array
    source: Array  # The step's supply, where it flows in.
    lost: Array  # The share of each row that leaves.
    leaving: Array  # That times an estimate of the state,
    next_leaving: Array  # and times the next estimate.
    rates: Array
    yearly: Array
    flows: Array
    inflows: Array
    factors: Array  # [zone], and then the program's other registers.
    top_rates: Array  # Likewise.
    scratch: Array
    members: Indices
    series: Indices
    owners: Indices
    filled: Indices  # [row]: whether it ever holds anything.
    halvings: Indices  # [row]: that bring its highest rate so far within SERIES_LIMIT.
    active: Indices  # The rows that are filled and losing.


def _dense(*arrays: NDArray[Any]) -> Any:
    """One layout for every call, so that the kernel is compiled once."""
    return tuple(a if a.flags.carray and type(a) is np.ndarray else np.array(a, order="C") for a in arrays)


def _rows(system: System, losing: Mask) -> Rows:
    exponential, twin = system.exponential & (system.method in ORDER), np.full(system.rows, -1)
    if exponential.any():
        carbon, isotope = slice(system.rows // 2), slice(system.rows - system.rows // 2, None)
        same = (system.rates[carbon] == system.rates[isotope]).all(axis=1) & exponential[carbon] & exponential[isotope]
        twin[isotope] = np.where(same & (system.zone[carbon] == system.zone[isotope]), np.arange(len(same)), -1)
    zone = system.program.results[system.zone] if system.program else system.zone
    return Rows(*_dense(system.rates, system.yearly, zone, np.flatnonzero(losing), exponential, twin))


def _clock(system: System) -> Clock:
    series, phases, zones = system.factors.shape
    decays = system.year_end & (system.yearly != 1).any()
    program = system.program
    code = _dense(program.code, program.constants) if program else (np.zeros((0, 5), np.int64), np.zeros((0, 0)))
    if system.factors.flags.c_contiguous:
        flat, first, phase = _dense(system.factors.ravel(), system.series * phases * zones, system.phase * zones)
        return Clock(flat, first, phase, zones, 1, decays, *code)
    flat, first, phase = _dense(system.factors.transpose(1, 2, 0).ravel(), system.series, system.phase * zones * series)
    return Clock(flat, first, phase, zones, series, decays, *code)


def _block(system: System) -> Block:
    """Zeroed arrays, side by side and aligned to a cache line."""
    zones = system.factors.shape[2] + (
        len(system.program.constants) + len(system.program.code) if system.program else 0
    )
    heights = [system.rows] * 7 + [len(system.flows.share), len(system.inflows.share), zones, zones, 1]
    space = np.zeros(sum(heights) * BLOCK + 8)
    starts = accumulate((height * BLOCK for height in heights), initial=-space.ctypes.data % 64 // 8)
    floats: Any = [space[first:last] for first, last in pairwise(starts)]
    return Block(*floats, *np.zeros((6, max(BLOCK, system.rows)), np.int64))


def arrays_of(system: System, readout: Readout) -> tuple[Method, Rows, Edges, Edges, Clock, Events, Sums, Block]:
    flows, inflows, supply = system.flows, system.inflows, system.supply
    losing: Mask = np.count_nonzero(system.rates, axis=1) > 0
    live = np.flatnonzero(losing[flows.source])
    live = live[np.argsort(flows.target[live], kind="stable")]
    first_flow = np.searchsorted(flows.target[live], np.arange(system.rows + 1))
    first_inflow = np.searchsorted(inflows.source, np.arange(supply.inlets + 1))
    events = (supply.first_event(system.steps), supply.channel * supply.amounts.shape[1], supply.inlet, supply.weight)
    quantity, terms = np.nonzero(readout.sums)
    return (
        Method(ORDER.get(system.method, 0), system.method == "Exact", SERIES_REACH),
        _rows(system, losing),
        Edges(*_dense(first_flow, flows.source[live], flows.share[live])),
        Edges(*_dense(first_inflow, inflows.target, inflows.share)),
        _clock(system),
        Events(*_dense(*events, supply.amounts.ravel(), system.owner)),
        Sums(*_dense(readout.slots(system.steps), np.searchsorted(quantity, np.arange(len(readout.sums) + 1)), terms)),
        _block(system),
    )
