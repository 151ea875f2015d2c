"""Many members, compiled: the Horner loop of `sweep`, on blocks of members that fit the processor's cache.

Members are the innermost loop and its length is a constant, so that it becomes vector instructions. The work arrays
are flat, [row · BLOCK + member], and indexed without sign so that Numba adds no test for negative indices. The loop
carries what leaves each row, `u = lost · y`, and rows that never lose anything, or that stay empty in a whole block,
take part in its last pass only.
"""

import math
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Indices, Mask
from .jit import entry, inline
from .system import ORDER, SERIES_REACH, Readout, System

BLOCK = 64


@inline
def _at(row: Any, member: Any) -> Any:
    return np.uint64(row * BLOCK + member)


@inline
def _load(block: Array, full: Array, members: Indices) -> None:
    for row in range(len(full)):
        for m in range(BLOCK):
            block[_at(row, m)] = full[np.uint64(row), np.uint64(members[m])]


@inline
def _accumulate(out: Array, base: Array, row: int, w: Array, u: Array, source: Indices, first: int, last: int) -> None:
    """out[row] = base[row] − u[row] + the arrivals along edges `first` to `last`."""
    for m in range(BLOCK):
        out[_at(row, m)] = base[_at(row, m)] - u[_at(row, m)]
    for e in range(first, last - 1, 2):
        a, b = source[e], source[e + 1]
        for m in range(BLOCK):
            out[_at(row, m)] += w[_at(e, m)] * u[_at(a, m)] + w[_at(e + 1, m)] * u[_at(b, m)]
    if (last - first) % 2:
        a = source[last - 1]
        for m in range(BLOCK):
            out[_at(row, m)] += w[_at(last - 1, m)] * u[_at(a, m)]


@inline
def _stage(
    v: Array,
    u: Array,
    c: float,
    x: Array,
    s: Array,
    r: Array,
    w: Array,
    active: Indices,
    edges: Indices,
    source: Indices,
) -> None:
    """v = r · (x + c · f), in one loop for a row with up to two inflows."""
    for i in active:
        e, last = edges[i], edges[i + 1]
        if last == e:
            for m in range(BLOCK):
                k = _at(i, m)
                v[k] = r[k] * (x[k] + c * (s[k] - u[k]))
        elif last == e + 1:
            a = source[e]
            for m in range(BLOCK):
                k = _at(i, m)
                v[k] = r[k] * (x[k] + c * (s[k] - u[k] + w[_at(e, m)] * u[_at(a, m)]))
        elif last == e + 2:
            a, b = source[e], source[e + 1]
            for m in range(BLOCK):
                k = _at(i, m)
                v[k] = r[k] * (x[k] + c * (s[k] - u[k] + w[_at(e, m)] * u[_at(a, m)] + w[_at(e + 1, m)] * u[_at(b, m)]))
        else:
            _accumulate(v, s, i, w, u, source, e, last)
            for m in range(BLOCK):
                k = _at(i, m)
                v[k] = r[k] * (x[k] + c * v[k])


@entry
def _run(
    order: int,
    zones: int,
    reach: Array,
    rows: tuple[Array, Array, Mask, Indices, Indices],
    flows: tuple[Indices, Indices, Array],
    inflows: tuple[Indices, Indices, Array],
    climate: tuple[Array, Indices, Indices, Mask],
    supply: tuple[Indices, Indices, Indices, Array, Array, Indices],
    readout: tuple[Indices, Indices, Indices],
    work: tuple[Array, ...],
    lanes: tuple[Indices, ...],
    state: Array,
    record: Array,
) -> None:
    """Advance `state` in place and fill `record`. `order` 0 is the exact step.

    `factors` and `amounts` are flat, and `series` and `channel` are offsets into them.
    """
    rates, yearly, exponential, zone, losing = rows
    edges, source, shares = flows
    first_inflow, inflow_target, inflow_shares = inflows
    factors, series, phase, decays = climate
    first_event, channel, inlet, weight, amounts, owner = supply
    slots, first_term, term_row = readout
    x, s, r, u, v, rate, decay, w, inflow, factor, top, scratch = work
    members, own_factors, own_amounts, filled, live = lanes
    n, count = state.shape

    for first in range(0, count, BLOCK):
        size = min(BLOCK, count - first)
        for m in range(BLOCK):  # A short last block is filled up with copies of its last member.
            members[m] = first + min(m, size - 1)
            own_factors[m] = series[members[m]]
            own_amounts[m] = owner[members[m]]
        _load(x, state, members)
        _load(rate, rates, members)
        _load(decay, yearly, members)
        _load(w, shares, members)
        _load(inflow, inflow_shares, members)
        for i in range(n):
            filled[i] = edges[i + 1] > edges[i]
            for m in range(BLOCK):
                filled[i] |= x[_at(i, m)] != 0
                u[_at(i, m)] = v[_at(i, m)] = 0
        for event in range(first_event[-1]):
            for m in range(BLOCK):
                if amounts[channel[event] + own_amounts[m]] != 0:
                    for e in range(first_inflow[inlet[event]], first_inflow[inlet[event] + 1]):
                        filled[inflow_target[e]] = 1
                    break
        size_of_active = 0
        for i in losing:
            live[size_of_active] = i
            size_of_active += filled[i]
        active = live[:size_of_active]
        for k in range(zones * BLOCK):
            top[k] = 0
        for i in active:
            for m in range(BLOCK):
                top[_at(zone[i], m)] = max(top[_at(zone[i], m)], rate[_at(i, m)])

        for t in range(len(slots)):
            if slots[t] >= 0:
                for q in range(len(first_term) - 1):
                    for m in range(BLOCK):
                        scratch[m] = 0
                    for i in term_row[first_term[q] : first_term[q + 1]]:
                        for m in range(BLOCK):
                            scratch[m] += x[_at(i, m)]
                    for m in range(size):
                        record[q, np.uint64(first + m), np.uint64(slots[t])] = scratch[m]
            if t == len(phase):
                break

            for event in range(first_event[t], first_event[t + 1]):
                offset, scale = channel[event], weight[event]
                for m in range(BLOCK):
                    scratch[m] = scale * amounts[np.uint64(offset + own_amounts[m])]
                for e in range(first_inflow[inlet[event]], first_inflow[inlet[event] + 1]):
                    i = inflow_target[e]
                    if order:
                        for m in range(BLOCK):
                            s[_at(i, m)] += inflow[_at(e, m)] * scratch[m]
                    else:
                        for m in range(BLOCK):
                            x[_at(i, m)] += inflow[_at(e, m)] * scratch[m]

            for g in range(zones):
                offset = phase[t] * zones + g
                for m in range(BLOCK):
                    factor[_at(g, m)] = factors[np.uint64(own_factors[m] + offset)]
            terms, parts, cap, part = order, 1, 1.0, 1.0
            if not order:
                fastest = 0.0
                for k in range(zones * BLOCK):
                    fastest = max(fastest, top[k] * factor[k])
                parts = max(1, math.ceil(fastest))
                terms, cap, part = 1, math.inf, 1 / parts
                while reach[terms] < fastest * part:
                    terms += 1

            for _ in range(parts):
                for i in active:
                    g = zone[i]
                    if order and exponential[i]:
                        for m in range(BLOCK):
                            r[_at(i, m)] = -math.expm1(-rate[_at(i, m)] * factor[_at(g, m)])
                            u[_at(i, m)] = r[_at(i, m)] * x[_at(i, m)]
                    else:
                        for m in range(BLOCK):
                            lost = rate[_at(i, m)] * factor[_at(g, m)] * part
                            r[_at(i, m)] = lost = lost if lost < cap else cap
                            u[_at(i, m)] = lost * x[_at(i, m)]
                for term in range(terms, 1, -2):
                    _stage(v, u, 1 / term, x, s, r, w, active, edges, source)
                    if term > 2:
                        _stage(u, v, 1 / (term - 1), x, s, r, w, active, edges, source)
                if terms % 2:
                    for i in range(n):
                        _accumulate(x, x, i, w, u, source, edges[i], edges[i + 1])
                else:
                    for i in range(n):
                        _accumulate(x, x, i, w, v, source, edges[i], edges[i + 1])

            if order and first_event[t + 1] > first_event[t]:
                for k in range(n * BLOCK):
                    x[k] += s[k]
                    s[k] = 0
            if decays[t]:
                for k in range(n * BLOCK):
                    x[k] *= decay[k]

        for i in range(n):
            for m in range(size):
                state[i, first + m] = x[_at(i, m)]


def _dense(*arrays: NDArray[Any]) -> Any:
    """One layout for every call, so that the kernel is compiled once."""
    return tuple(a if a.flags.carray and type(a) is np.ndarray else np.array(a, order="C") for a in arrays)


def _work_arrays(heights: list[int]) -> tuple[Array, ...]:
    """Zeroed arrays of so many rows each, side by side and aligned to a cache line."""
    space = np.zeros(sum(heights) * BLOCK + 8)
    starts = accumulate((height * BLOCK for height in heights), initial=-space.ctypes.data % 64 // 8)
    return tuple(space[first:last] for first, last in pairwise(starts))


def advance(system: System, start: Array, readout: Readout) -> tuple[Array, Array]:
    """The record [quantity, member, kept step] and the final state [row, member]."""
    flows, inflows, supply = system.flows, system.inflows, system.supply
    losing = np.count_nonzero(system.rates, axis=1) > 0
    _, phases, zones = system.factors.shape
    heights = [system.rows] * 7 + [len(flows.share), len(inflows.share), zones, zones, 1]
    live = np.flatnonzero(losing[flows.source])
    live = live[np.argsort(flows.target[live], kind="stable")]
    quantity, term_row = np.nonzero(readout.sums)
    state = np.array(start, order="C")
    record = np.empty((len(readout.sums), system.members, len(readout.steps)))
    _run(
        ORDER.get(system.method, 0),
        zones,
        SERIES_REACH,
        _dense(system.rates, system.yearly, system.exponential, system.zone, np.flatnonzero(losing)),
        _dense(np.searchsorted(flows.target[live], np.arange(system.rows + 1)), flows.source[live], flows.share[live]),
        _dense(np.searchsorted(inflows.source, np.arange(supply.inlets + 1)), inflows.target, inflows.share),
        _dense(
            system.factors.ravel(),
            system.series * phases * zones,
            system.phase,
            system.year_end & (system.yearly != 1).any(),
        ),
        _dense(
            supply.first_event(system.steps),
            supply.channel * supply.amounts.shape[1],
            supply.inlet,
            supply.weight,
            supply.amounts.ravel(),
            system.owner,
        ),
        _dense(readout.slots(system.steps), np.searchsorted(quantity, np.arange(len(readout.sums) + 1)), term_row),
        _work_arrays(heights),
        _dense(*np.zeros((5, max(BLOCK, system.rows)), np.int64)),
        state,
        record,
    )
    return record, state
