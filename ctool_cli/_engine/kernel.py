"""Many members, compiled: the Horner loop of `sweep`, on blocks of members that fit the processor's cache.

Members are the innermost loop and its length is a constant, so that it becomes vector instructions. Arrays are indexed
without sign, so that Numba adds no test for negative indices. The loop carries what leaves each row. Rows that never
lose anything, or that stay empty in a whole block, take part in its last pass only.
"""

import math

import numpy as np

from .._arrays import Array, Indices
from .jit import entry, inline, part
from .kernel_arrays import BLOCK, SATURATED, SERIES_LIMIT, Block, Clock, Edges, Events, Method, Rows, Sums, arrays_of
from .kernel_program import at, execute
from .system import Readout, System

_EXPM1_TERMS = tuple(1 / math.factorial(n) for n in range(12, 0, -1))


@part
def _load(block: Array, full: Array, members: Indices) -> None:
    for row in range(len(full)):
        for m in range(BLOCK):
            block[at(row, m)] = full[np.uint64(row), np.uint64(members[m])]


@part
def _find_filled(block: Block, rows: int, flows: Edges, inflows: Edges, events: Events) -> None:
    for row in range(rows):
        block.filled[row] = flows.first[row + 1] > flows.first[row]
        for m in range(BLOCK):
            block.filled[row] |= block.state[at(row, m)] != 0
    for event in range(events.first[-1]):
        for m in range(BLOCK):
            if events.amounts[events.channel[event] + block.owners[m]] != 0:
                for edge in range(inflows.first[events.inlet[event]], inflows.first[events.inlet[event] + 1]):
                    block.filled[inflows.other_end[edge]] = 1
                break


@part
def _find_active(block: Block, rows: Rows) -> int:
    """Returns their number. Also finds each zone's highest rate."""
    count = 0
    for k in range(len(block.top_rates)):
        block.top_rates[k] = 0
    for row in rows.losing:
        if block.filled[row]:
            block.active[count], block.halvings[row] = row, 0
            count += 1
            for m in range(BLOCK):
                top = at(rows.zone[row], m)
                block.top_rates[top] = max(block.top_rates[top], block.rates[at(row, m)])
    for k in range(len(block.leaving)):
        block.leaving[k] = block.next_leaving[k] = 0
    return count


@part
def _record(record: Array, slot: int, first: int, size: int, block: Block, sums: Sums) -> None:
    total, state = block.scratch, block.state
    for quantity in range(len(sums.first) - 1):
        for m in range(BLOCK):
            total[m] = 0
        for row in sums.rows[sums.first[quantity] : sums.first[quantity + 1]]:
            for m in range(BLOCK):
                total[m] += state[at(row, m)]
        for m in range(size):
            record[quantity, np.uint64(first + m), np.uint64(slot)] = total[m]


@part
def _add_supply(to: Array, share: float, step: int, block: Block, inflows: Edges, events: Events) -> None:
    amount, amounts, owners, shares = block.scratch, events.amounts, block.owners, block.inflows
    for event in range(events.first[step], events.first[step + 1]):
        channel, weight, inlet = events.channel[event], share * events.weight[event], events.inlet[event]
        for m in range(BLOCK):
            amount[m] = weight * amounts[np.uint64(channel + owners[m])]
        for edge in range(inflows.first[inlet], inflows.first[inlet + 1]):
            row = inflows.other_end[edge]
            for m in range(BLOCK):
                to[at(row, m)] += shares[at(edge, m)] * amount[m]


@inline
def _load_factors(step: int, block: Block, clock: Clock) -> None:
    for zone in range(clock.zones):
        offset = clock.phase[step] + zone * clock.zone_stride
        for m in range(BLOCK):
            block.factors[at(zone, m)] = clock.factors[np.uint64(block.series[m] + offset)]
    for line in range(len(clock.code)):
        execute(
            block.factors,
            clock.code[line, 0],
            clock.code[line, 1],
            clock.code[line, 2],
            clock.code[line, 3],
            clock.code[line, 4],
        )


@inline
def _parts_and_terms(block: Block, method: Method) -> tuple[int, int]:
    """An exact step is taken in parts in which no rate is over 1, each with as many terms as its series needs."""
    if method.order:
        return 1, method.order
    fastest = 0.0
    for k in range(len(block.factors)):
        fastest = max(fastest, block.top_rates[k] * block.factors[k])
    parts, terms = max(1, math.ceil(fastest)), 1
    while method.reach[terms] < fastest / parts:
        terms += 1
    return parts, terms + (not method.supply_first)


@inline
def _exponential_loss(lost: Array, row: int, halvings: Indices) -> None:
    """x becomes 1 − exp(−x): a series at x / 2ⁿ, and then n doublings. Unlike a call of expm1, this is vectorised."""
    while True:
        limit, above = SERIES_LIMIT * (1 << halvings[row]), 0
        for m in range(BLOCK):
            above += lost[at(row, m)] > limit
        if not above:
            break
        halvings[row] += 1
    shrink = 1 / (1 << halvings[row])
    for m in range(BLOCK):
        x, series = lost[at(row, m)] * shrink, 0.0
        for coefficient in _EXPM1_TERMS:
            series = coefficient - x * series
        lost[at(row, m)] = x * series
    for _ in range(halvings[row]):
        for m in range(BLOCK):
            lost[at(row, m)] *= 2 - lost[at(row, m)]


@part
def _set_losses(block: Block, active: Indices, rows: Rows, share: float, cap: float) -> None:
    lost, rates, factors = block.lost, block.rates, block.factors
    for row in active:
        zone, twin = rows.zone[row], rows.twin[row]
        if twin >= 0 and block.filled[twin]:
            for m in range(BLOCK):
                lost[at(row, m)] = lost[at(twin, m)]
            continue
        highest = SATURATED if rows.exponential[row] else cap
        for m in range(BLOCK):
            rate = rates[at(row, m)] * factors[at(zone, m)] * share
            lost[at(row, m)] = highest if rate > highest else rate
        if rows.exponential[row]:
            _exponential_loss(lost, row, block.halvings)


@inline
def _change(out: Array, base: Array, row: int, leaving: Array, shares: Array, flows: Edges) -> None:
    """out[row] = base[row] − what leaves it + what arrives."""
    first, last, source = flows.first[row], flows.first[row + 1], flows.other_end
    for m in range(BLOCK):
        out[at(row, m)] = base[at(row, m)] - leaving[at(row, m)]
    for e in range(first, last - 1, 2):
        a, b = source[e], source[e + 1]
        for m in range(BLOCK):
            out[at(row, m)] += shares[at(e, m)] * leaving[at(a, m)] + shares[at(e + 1, m)] * leaving[at(b, m)]
    if (last - first) % 2:
        a = source[last - 1]
        for m in range(BLOCK):
            out[at(row, m)] += shares[at(last - 1, m)] * leaving[at(a, m)]


@part
def _stage(v: Array, u: Array, c: float, block: Block, active: Indices, flows: Edges) -> None:
    """v = lost · (state + c · change), where u leaves the rows. One loop does a row with up to two inflows."""
    x, s, r, w, source = block.state, block.source, block.lost, block.flows, flows.other_end
    for i in active:
        e, count = flows.first[i], flows.first[i + 1] - flows.first[i]
        if count == 0:
            for m in range(BLOCK):
                k = at(i, m)
                v[k] = r[k] * (x[k] + c * (s[k] - u[k]))
        elif count == 1:
            a = source[e]
            for m in range(BLOCK):
                k = at(i, m)
                v[k] = r[k] * (x[k] + c * (s[k] - u[k] + w[at(e, m)] * u[at(a, m)]))
        elif count == 2:
            a, b = source[e], source[e + 1]
            for m in range(BLOCK):
                k = at(i, m)
                v[k] = r[k] * (x[k] + c * (s[k] - u[k] + w[at(e, m)] * u[at(a, m)] + w[at(e + 1, m)] * u[at(b, m)]))
        else:
            _change(v, s, i, u, w, flows)
            for m in range(BLOCK):
                k = at(i, m)
                v[k] = r[k] * (x[k] + c * v[k])


@part
def _horner(block: Block, active: Indices, flows: Edges, terms: int) -> None:
    """Advances the state, but for the supply itself."""
    state, lost, leaving, following = block.state, block.lost, block.leaving, block.next_leaving
    for row in active:
        for m in range(BLOCK):
            leaving[at(row, m)] = lost[at(row, m)] * state[at(row, m)]
    for term in range(terms, 1, -2):
        _stage(following, leaving, 1 / term, block, active, flows)
        if term > 2:
            _stage(leaving, following, 1 / (term - 1), block, active, flows)
    for row in range(len(flows.first) - 1):
        if terms % 2:
            _change(state, state, row, leaving, block.flows, flows)
        else:
            _change(state, state, row, following, block.flows, flows)


@inline
def _step(
    step: int, block: Block, active: Indices, method: Method, rows: Rows, flows: Edges, inflows: Edges, events: Events
) -> None:
    state, source = block.state, block.source
    parts, terms = _parts_and_terms(block, method)
    is_fed = events.first[step + 1] > events.first[step]
    flows_in = is_fed and terms > 1 and not method.supply_first
    if flows_in or (is_fed and method.supply_first):
        _add_supply(source if flows_in else state, 1 / parts if flows_in else 1.0, step, block, inflows, events)
    _set_losses(block, active, rows, 1 / parts, 1.0 if method.order else math.inf)
    for _ in range(parts):
        _horner(block, active, flows, terms)
        if flows_in:
            for k in range(len(state)):
                state[k] += source[k]
    if flows_in:
        for k in range(len(source)):
            source[k] = 0
    elif is_fed and not method.supply_first:
        _add_supply(state, 1.0, step, block, inflows, events)


@entry
def _run(
    method: Method,
    rows: Rows,
    flows: Edges,
    inflows: Edges,
    clock: Clock,
    events: Events,
    sums: Sums,
    block: Block,
    state: Array,
    record: Array,
) -> None:
    """Advance `state` in place, and fill `record`."""
    height, count = state.shape
    for first in range(0, count, BLOCK):
        size = min(BLOCK, count - first)
        for m in range(BLOCK):  # A short last block is filled up with copies of its last member.
            block.members[m] = member = first + min(m, size - 1)
            block.series[m], block.owners[m] = clock.series[member], events.owner[member]
        _load(block.state, state, block.members)
        _load(block.rates, rows.rates, block.members)
        _load(block.yearly, rows.yearly, block.members)
        _load(block.flows, flows.shares, block.members)
        _load(block.inflows, inflows.shares, block.members)
        _load(block.factors[clock.zones * BLOCK :], clock.constants, block.members)
        _find_filled(block, height, flows, inflows, events)
        active = block.active[: _find_active(block, rows)]

        for step in range(len(sums.slots)):
            if sums.slots[step] >= 0:
                _record(record, sums.slots[step], first, size, block, sums)
            if step < len(clock.phase):
                _load_factors(step, block, clock)
                _step(step, block, active, method, rows, flows, inflows, events)
                if clock.decays[step]:
                    for k in range(len(block.state)):
                        block.state[k] *= block.yearly[k]

        for row in range(height):
            for m in range(size):
                state[row, first + m] = block.state[at(row, m)]
        for register in range(len(clock.constants)):
            for m in range(size):
                clock.constants[register, first + m] = block.factors[at(clock.zones + register, m)]


def advance(system: System, start: Array, readout: Readout) -> tuple[Array, Array]:
    """The record [quantity, member, kept step] and the final state [row, member]."""
    state = np.array(start, order="C")
    record = np.empty((len(readout.sums), system.members, len(readout.steps)))
    _run(*arrays_of(system, readout), state, record)
    return record, state
