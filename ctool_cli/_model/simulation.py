"""Takes a plan's members through a run: its start, the supply's scale, the steady level, and the steps."""

from dataclasses import replace

import numpy as np

from .._arrays import Array, Indices, Mask, Number, Tick, no_tick
from .._engine import steady
from .._engine.stepping import advance
from .._engine.system import ORDER, Readout, System
from .._frozen import frozen
from .description import DEFICIT, SavedStart
from .layout import StateLayout
from .parameters import Values
from .prepared_run import Members, PreparedRun


@frozen
class Handover:
    """What a run passes on to one that starts from it."""

    prepared_run: PreparedRun
    final: Array
    scale: Array
    rates: dict[str, Number]  # Of its sub-pools, and its water deficit.

    def take(self, members: Indices) -> "Handover":
        rates = {name: rate[members] if isinstance(rate, np.ndarray) else rate for name, rate in self.rates.items()}
        return Handover(self.prepared_run, self.final[:, members], self.scale[members], rates)


@frozen
class Outcome:
    """What became of the members. Those that `values.verdict` refuses have no meaningful numbers."""

    prepared_run: PreparedRun
    system: System
    values: Values
    initial: Array  # [row, member], as given
    start: Array  # of the recorded period: the last cycle's in a steady-level run
    final: Array
    record: Array  # [quantity, member, kept step]
    scale: Array
    level: steady.Level | None

    @property
    def reached(self) -> Mask:
        return np.ones(self.system.members, bool) if self.level is None else self.level.reached

    @property
    def handover(self) -> Handover:
        numbers = self.values.numbers
        rates = {name: numbers[name] for name in (*self.prepared_run.layout.subpool, DEFICIT) if name in numbers}
        return Handover(self.prepared_run, self.final, self.scale, rates)


def _inherited(prepared_run: PreparedRun, earlier: Handover) -> Array:
    """The final pools of `earlier` in this plan's rows. Pools are matched by name, and sub-pools by `DecayRate`."""
    old, new, link = earlier.prepared_run.layout, prepared_run.layout, prepared_run.run.start_from
    assert link is not None
    old_pools = earlier.prepared_run.run.model.structure.pools
    state = np.zeros((new.rows, earlier.final.shape[1]))
    for row, (pool, rate) in enumerate(zip(old.pool.tolist(), old.rate, strict=True)):
        target = new.groups[link.pools[old_pools[pool].name]][0] if rate is None else new.subpool[link.rates[rate]]
        state[target] += earlier.final[row]
        if new.isotope:
            state[target + new.isotope_offset] += earlier.final[row + old.isotope_offset]
    return state


def saved_state(layout: StateLayout, saved: SavedStart, count: int) -> Array:
    state = np.zeros((layout.rows, count))
    for pool, rate, carbon, content in saved.amounts:
        row = layout.groups[pool][0] if rate is None else layout.subpool[rate]
        state[row] += carbon
        if layout.isotope:
            state[row + layout.isotope_offset] += content
    return state


def _with_carried_rates(prepared_run: PreparedRun, members: Members, earlier: Handover | None) -> Members:
    """A sub-pool whose product this run lacks keeps each member's rate from the earlier run. So does the deficit."""
    link = prepared_run.run.start_from
    if earlier is None or link is None or not link.carried:
        return members
    carried = {name: np.full(members.count, np.nan_to_num(earlier.rates[old])) for name, old in link.carried.items()}
    return replace(members, values={**members.values, **carried})


def _level(
    prepared_run: PreparedRun, system: System, start: Array, factor: Array, values: Values, compiled: bool
) -> steady.Level | None:
    run = prepared_run.run
    if run.steady is None:
        return None
    tolerances = [run.steady.carbon_tolerance, run.steady.isotope_tolerance][: 2 if run.model.isotope else 1]
    criteria = [
        steady.Criterion(
            prepared_run.layout.sums([(pool.name, bool(z)) for pool in run.model.structure.pools]), tolerance
        )
        for z, tolerance in enumerate(tolerances)
    ]
    aim = None
    if run.scaling == "auto":
        (measured,) = prepared_run.layout.sums([(run.model.measured_layer or "TotalC", False)])
        aim = steady.Aim(measured, np.broadcast_to(values["TotalC"], system.members), factor)
    level = steady.level(system, start, criteria, run.steady.max_cycles, aim, compiled)
    values.verdict.refuse(
        np.isnan(level.scale) & ~values.verdict.refused(),
        values.where("SupplyScale"),
        "SupplyScale auto finds no factor that holds TotalC. It needs some scaled supply that stays in the soil, "
        "no flow into a pool that never loses carbon, and a stock above what the unscaled products hold alone.",
    )
    return level


def simulate(
    prepared_run: PreparedRun,
    members: Members,
    readout: Readout | None = None,
    earlier: Handover | None = None,
    compiled: bool = False,
    tick: Tick = no_tick,
    start: Array | None = None,
) -> Outcome:
    """Simulate the members. `earlier` comes, for the same members, from the run that this one starts from.

    A `start` [row, member] takes the place of the model's own.
    """
    run, count = prepared_run.run, members.count
    members = _with_carried_rates(prepared_run, members, earlier)
    system, initial, values = prepared_run.compile(members, for_kernel=compiled and count > 1)
    scale, factor = (
        np.nan_to_num(np.full(count, values[name])) for name in ("SupplyScale", run.model.run_key("SupplyFactor"))
    )
    if start is not None:
        initial = start
    elif earlier is not None:
        initial, scale = _inherited(prepared_run, earlier), earlier.scale if run.scaling == "inherit" else scale
    elif run.saved is not None:
        initial = saved_state(prepared_run.layout, run.saved, count)
        scale = np.full(count, run.saved.scale) if run.scaling == "inherit" else scale
    with np.errstate(all="ignore"):
        if run.scaling != "auto" and (scale * factor != 1).any():
            system = system.scaled(scale * factor)
        level = _level(prepared_run, system, initial, factor, values, compiled)
        if level is not None and run.scaling == "auto":
            scale = np.nan_to_num(level.scale)
            system = system.scaled(scale * factor)
        start = initial if level is None else level.start
        record, final = advance(system, start, readout or Readout.nothing(system.rows), compiled, tick)
    if not np.isfinite(final).all():
        if system.program:  # The slower way says which formula failed, and when.
            values.verdict.faults += prepared_run.compile(members)[2].verdict.faults
        values.verdict.refuse(
            ~np.isfinite(final).all(axis=0) & ~values.verdict.refused(),
            prepared_run.run.where,
            f"run {prepared_run.run.name} gives a stock that is not a finite number. "
            "Check the sizes of its amounts and rates.",
        )
    return Outcome(prepared_run, system, values, initial, start, final, record, scale, level)


def supplied(system: System, member: int = 0) -> Array:
    """What passes through each inlet over the period, after carbon content and scale."""
    supply = system.supply
    amounts = np.bincount(
        supply.inlet, supply.weight * supply.amounts[supply.channel, system.owner[member]], supply.inlets
    )
    return np.asarray(
        amounts * np.bincount(system.inflows.source, system.inflows.share[:, member], supply.inlets), float
    )


def capped_pools(prepared_run: PreparedRun, system: System) -> dict[str, float]:
    """The first member's pools whose rate passes 1 in some step and is cut to that, with their highest rate."""
    if system.method not in ORDER:
        return {}
    peak = np.where(system.exponential, 0.0, system.peak_rates()[:, 0])
    highest = {
        pool.name: float(peak[prepared_run.layout.groups[pool.name]].max())
        for pool in prepared_run.run.model.structure.pools
    }
    return {name: rate for name, rate in highest.items() if rate > 1}
