"""Many members, compiled: the Horner loop of `sweep`, on blocks of members that fit the processor's cache.

Members are the innermost loop and its length is a constant, so that it becomes vector instructions. Arrays are indexed
without sign, so that Numba adds no test for negative indices. The loop carries what leaves each row. Rows that never
lose anything, or that stay empty in a whole block, take part in its last pass only. Throughout, `m` is a member's
position in the block, and `k` a position in one of the block's flat arrays.
"""

import math

import numpy as np

from .._arrays import Array, Indices
from .jit import entry, inline, part
from .kernel_arrays import BLOCK, SATURATED, SERIES_LIMIT, Block, Clock, Edges, Events, Method, Rows, Sums, arrays_of
from .kernel_program import at, execute
from .system import Readout, System

_EXPM1_TERMS = tuple(1 / math.factorial(n) for n in range(12, 0, -1))
"""The coefficients of the series of 1 − exp(−x), without their signs, from the highest power down."""


@part
def _load(to: Array, full: Array, members: Indices) -> None:
    """Copy the columns `members` of `full[row, member]` into `to`, one of a block's flat arrays."""
    for row in range(len(full)):
        for m in range(BLOCK):
            to[at(row, m)] = full[np.uint64(row), np.uint64(members[m])]


@part
def _find_filled(block: Block, row_count: int, flows: Edges, inflows: Edges, events: Events) -> None:
    """Mark in `block.filled` the rows that may ever hold anything: from a flow, from the start or from supply."""
    for row in range(row_count):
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
    """List in `block.active` the rows that are both filled and losing, and return how many they are.

    It also notes the highest of their rates in each zone, and clears what the last block left behind.
    """
    count = 0
    for k in range(len(block.top_rates)):
        block.top_rates[k] = 0
    for row in rows.losing:
        if block.filled[row]:
            block.active[count] = row
            block.halvings[row] = 0
            count += 1
            for m in range(BLOCK):
                top = at(rows.zone[row], m)
                block.top_rates[top] = max(block.top_rates[top], block.rates[at(row, m)])
    for k in range(len(block.leaving)):
        block.leaving[k] = block.next_leaving[k] = 0
    return count


@part
def _record(record: Array, slot: int, first_member: int, size: int, block: Block, sums: Sums) -> None:
    """Write the sums of the block's state into `record[quantity, member, slot]`, for its `size` real members."""
    total = block.scratch
    state = block.state
    for quantity in range(len(sums.first) - 1):
        for m in range(BLOCK):
            total[m] = 0
        for row in sums.rows[sums.first[quantity] : sums.first[quantity + 1]]:
            for m in range(BLOCK):
                total[m] += state[at(row, m)]
        for m in range(size):
            record[quantity, np.uint64(first_member + m), np.uint64(slot)] = total[m]


@part
def _add_supply(to: Array, share: float, step: int, block: Block, inflows: Edges, events: Events) -> None:
    """Add a `share` of the step's supply to the rows of `to`, which is the block's state or its source."""
    amount = block.scratch
    amounts = events.amounts
    owners = block.owners
    inflow_shares = block.inflows
    for event in range(events.first[step], events.first[step + 1]):
        channel = events.channel[event]
        weight = share * events.weight[event]
        inlet = events.inlet[event]
        for m in range(BLOCK):
            amount[m] = weight * amounts[np.uint64(channel + owners[m])]
        for edge in range(inflows.first[inlet], inflows.first[inlet + 1]):
            row = inflows.other_end[edge]
            for m in range(BLOCK):
                to[at(row, m)] += inflow_shares[at(edge, m)] * amount[m]


@inline
def _load_factors(step: int, block: Block, clock: Clock) -> None:
    """Fetch each member's stored factors for the step into `block.factors`, and run the program on them, if any."""
    for zone in range(clock.zones):
        offset = clock.phase[step] + zone * clock.zone_stride
        for m in range(BLOCK):
            block.factors[at(zone, m)] = clock.factors[np.uint64(block.series[m] + offset)]
    for line in range(len(clock.code)):
        execute(
            block.factors,
            clock.code[line, 0],  # The operation.
            clock.code[line, 1],  # The register of its result.
            clock.code[line, 2],  # The registers of its three operands.
            clock.code[line, 3],
            clock.code[line, 4],
        )


@inline
def _parts_and_terms(block: Block, method: Method) -> tuple[int, int]:
    """In how many equal parts to take the step, and how many terms of the series of exp(A) each part needs.

    Euler and Runge-Kutta take it whole. An exact step is divided until no rate in a part is over 1.
    """
    if method.order:
        return 1, method.order
    fastest = 0.0
    for k in range(len(block.factors)):
        fastest = max(fastest, block.top_rates[k] * block.factors[k])
    parts = max(1, math.ceil(fastest))
    terms = 1
    while method.reach[terms] < fastest / parts:
        terms += 1
    return parts, terms + (not method.supply_first)  # The series of a supply that flows in is one term behind.


@inline
def _exponential_loss(lost: Array, row: int, halvings: Indices) -> None:
    """Replace each rate x in a row of `lost` by 1 − exp(−x). Unlike a call of expm1, this is vectorised.

    It sums a series at x / 2ⁿ, and then doubles n times. `halvings[row]` is n, and is raised here if it is too low.
    """
    while True:
        limit = SERIES_LIMIT * (1 << halvings[row])
        above = 0
        for m in range(BLOCK):
            above += lost[at(row, m)] > limit
        if not above:
            break
        halvings[row] += 1
    shrink = 1 / (1 << halvings[row])
    for m in range(BLOCK):
        x = lost[at(row, m)] * shrink
        series = 0.0
        for coefficient in _EXPM1_TERMS:
            series = coefficient - x * series
        lost[at(row, m)] = x * series
    for _ in range(halvings[row]):
        for m in range(BLOCK):
            lost[at(row, m)] *= 2 - lost[at(row, m)]


@part
def _set_losses(block: Block, active: Indices, rows: Rows, share: float, cap: float) -> None:
    """Put into `block.lost` what each active row loses in a `share` of the step, for each unit that it holds.

    That is its rate times its factor, up to `cap`. An exponential row loses 1 − exp(−that) instead.
    """
    lost = block.lost
    rates = block.rates
    factors = block.factors
    for row in active:
        zone = rows.zone[row]
        twin = rows.twin[row]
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
    """Set out[row] to base[row], less what leaves that row, plus its `shares` of what leaves the others."""
    first = flows.first[row]
    end = flows.first[row + 1]
    origin = flows.other_end
    for m in range(BLOCK):
        out[at(row, m)] = base[at(row, m)] - leaving[at(row, m)]
    for edge in range(first, end - 1, 2):  # Two edges at a time, to pass over the row half as often.
        a = origin[edge]
        b = origin[edge + 1]
        for m in range(BLOCK):
            out[at(row, m)] += shares[at(edge, m)] * leaving[at(a, m)] + shares[at(edge + 1, m)] * leaving[at(b, m)]
    if (end - first) % 2:
        a = origin[end - 1]
        for m in range(BLOCK):
            out[at(row, m)] += shares[at(end - 1, m)] * leaving[at(a, m)]


@part
def _stage(out: Array, leaving: Array, weight: float, block: Block, active: Indices, flows: Edges) -> None:
    """One pass of the Horner loop: from what is `leaving` the rows, put the next estimate of that into `out`.

    out = lost · (state + weight · (source − leaving + arrivals)). For speed, a row that up to two others flow into
    is done in a single loop.
    """
    state = block.state
    source = block.source
    lost = block.lost
    shares = block.flows
    origin = flows.other_end
    for row in active:
        edge = flows.first[row]
        edge_count = flows.first[row + 1] - flows.first[row]
        if edge_count == 0:
            for m in range(BLOCK):
                k = at(row, m)
                out[k] = lost[k] * (state[k] + weight * (source[k] - leaving[k]))
        elif edge_count == 1:
            a = origin[edge]
            for m in range(BLOCK):
                k = at(row, m)
                change = source[k] - leaving[k] + shares[at(edge, m)] * leaving[at(a, m)]
                out[k] = lost[k] * (state[k] + weight * change)
        elif edge_count == 2:
            a = origin[edge]
            b = origin[edge + 1]
            for m in range(BLOCK):
                k = at(row, m)
                change = source[k] - leaving[k] + shares[at(edge, m)] * leaving[at(a, m)]
                change += shares[at(edge + 1, m)] * leaving[at(b, m)]
                out[k] = lost[k] * (state[k] + weight * change)
        else:
            _change(out, source, row, leaving, shares, flows)
            for m in range(BLOCK):
                k = at(row, m)
                out[k] = lost[k] * (state[k] + weight * out[k])


@part
def _horner(block: Block, active: Indices, flows: Edges, terms: int) -> None:
    """Advance the block's state by a series of so many `terms`.

    What becomes of `block.source` during the step is counted, but the caller must add the source itself.
    """
    state = block.state
    lost = block.lost
    leaving = block.leaving
    following = block.next_leaving
    for row in active:
        for m in range(BLOCK):
            leaving[at(row, m)] = lost[at(row, m)] * state[at(row, m)]
    for term in range(terms, 1, -2):  # The two arrays take turns to hold the latest estimate.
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
    """Take the block through one step, whose factors are already loaded.

    The supply enters before the step (Exact), flows in during it (Runge-Kutta, Continuous) or comes after it (Euler).
    """
    state = block.state
    source = block.source
    parts, terms = _parts_and_terms(block, method)
    is_fed = events.first[step + 1] > events.first[step]
    flows_in = is_fed and terms > 1 and not method.supply_first
    if flows_in or (is_fed and method.supply_first):  # One call for both, since each call is compiled in line.
        to = source if flows_in else state
        share = 1 / parts if flows_in else 1.0
        _add_supply(to, share, step, block, inflows, events)
    cap = 1.0 if method.order else math.inf
    _set_losses(block, active, rows, 1 / parts, cap)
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
    """Advance `state[row, member]` in place through all steps, and fill `record[quantity, member, kept step]`."""
    row_count, member_count = state.shape
    for first in range(0, member_count, BLOCK):
        # Load the next members. A short last block is filled up with copies of its last member.
        size = min(BLOCK, member_count - first)
        for m in range(BLOCK):
            member = first + min(m, size - 1)
            block.members[m] = member
            block.series[m] = clock.series[member]
            block.owners[m] = events.owner[member]
        _load(block.state, state, block.members)
        _load(block.rates, rows.rates, block.members)
        _load(block.yearly, rows.yearly, block.members)
        _load(block.flows, flows.shares, block.members)
        _load(block.inflows, inflows.shares, block.members)
        _load(block.factors[clock.zones * BLOCK :], clock.constants, block.members)
        _find_filled(block, row_count, flows, inflows, events)
        active = block.active[: _find_active(block, rows)]

        # Take them through all steps. The last turn only records the final state.
        for step in range(len(sums.slots)):
            if sums.slots[step] >= 0:
                _record(record, sums.slots[step], first, size, block, sums)
            if step < len(clock.phase):
                _load_factors(step, block, clock)
                _step(step, block, active, method, rows, flows, inflows, events)
                if clock.decays[step]:
                    for k in range(len(block.state)):
                        block.state[k] *= block.yearly[k]

        # Store their final state, and the program's constants, among which the deficit has changed.
        for row in range(row_count):
            for m in range(size):
                state[row, first + m] = block.state[at(row, m)]
        for register in range(len(clock.constants)):
            for m in range(size):
                clock.constants[register, first + m] = block.factors[at(clock.zones + register, m)]


def advance(system: System, start: Array, readout: Readout) -> tuple[Array, Array]:
    """Step all members from `start`. Returns the record [quantity, member, kept step] and final state [row, member]."""
    state = np.array(start, order="C")
    record = readout.empty_record(system.members)
    _run(*arrays_of(system, readout), state, record)
    return record, state
