"""Takes members through a prepared run: its start, the supply's scale, the steady level, and the steps."""

from dataclasses import replace

import numpy as np

from .._arrays import Array, Indices, Mask, Number, Tick, no_tick
from .._engine import steady
from .._engine.stepping import advance
from .._engine.system import ORDER, Readout, System
from .._frozen import frozen
from .description import DEFICIT, Run, SavedStart, Steady
from .layout import Quantity, StateLayout
from .parameters import Values, Verdict
from .prepared_run import Members, PreparedRun


@frozen
class Handover:
    """What a run passes on to one that starts from it."""

    prepared_run: PreparedRun
    final: Array  # [row, member]: the state at its end.
    scale: Array  # [member]: the SupplyScale that it used.
    rates: dict[str, Number]  # The rates of its sub-pools, and its final water deficit, by name.

    def take(self, members: Indices) -> "Handover":
        """The handover of these members only, in this order. A member may be taken more than once."""
        rates = {name: rate[members] if isinstance(rate, np.ndarray) else rate for name, rate in self.rates.items()}
        return Handover(self.prepared_run, self.final[:, members], self.scale[members], rates)


@frozen
class Outcome:
    """What became of the members. Those that `values.verdict` refuses have no meaningful numbers."""

    prepared_run: PreparedRun
    system: System  # With the supply scaled as it was simulated.
    values: Values
    initial: Array  # [row, member]: the state that the run was given.
    start: Array  # [row, member]: where the record begins. That is `initial`, or the start of a level's last cycle.
    final: Array  # [row, member]
    record: Array  # [quantity, member, kept step]
    scale: Array  # [member]: the SupplyScale that was given, found or inherited, without the SupplyFactor.
    level: steady.Level | None  # None unless it is a steady-level run.

    @property
    def reached(self) -> Mask:
        """For each member, whether it reached its steady level. It is true for all if the run seeks none."""
        return np.ones(self.system.members, bool) if self.level is None else self.level.reached

    @property
    def handover(self) -> Handover:
        """What a run that starts from this one needs."""
        numbers = self.values.numbers
        rates = {name: numbers[name] for name in (*self.prepared_run.layout.subpool, DEFICIT) if name in numbers}
        return Handover(self.prepared_run, self.final, self.scale, rates)


def _inherited_state(prepared_run: PreparedRun, earlier: Handover) -> Array:
    """The `earlier` run's final pools in this run's rows. Pools are matched by name, and sub-pools by `DecayRate`."""
    link = prepared_run.run.start_from
    assert link is not None
    layout = prepared_run.layout
    old_layout = earlier.prepared_run.layout
    old_pools = earlier.prepared_run.run.model.structure.pools
    state = np.zeros((layout.rows, earlier.final.shape[1]))
    for old_row, (old_pool, old_rate) in enumerate(zip(old_layout.pool.tolist(), old_layout.rate, strict=True)):
        rate = None if old_rate is None else link.rates[old_rate]
        row = layout.row_of(link.pools[old_pools[old_pool].name], rate)
        state[row] += earlier.final[old_row]
        if layout.isotope:
            state[row + layout.isotope_offset] += earlier.final[old_row + old_layout.isotope_offset]
    return state


def saved_state(layout: StateLayout, saved: SavedStart, count: int) -> Array:
    """The amounts of a state file as a state [row, member], the same for each of `count` members."""
    state = np.zeros((layout.rows, count))
    for pool, rate, carbon, content in saved.amounts:
        row = layout.row_of(pool, rate)
        state[row] += carbon
        if layout.isotope:
            state[row + layout.isotope_offset] += content
    return state


def _with_carried_values(run: Run, members: Members, earlier: Handover | None) -> Members:
    """The members with the values that they keep from the `earlier` run.

    Those are the water deficit, and the rate of each sub-pool whose product this run lacks.
    """
    if earlier is None or not run.handed_on:
        return members
    values = dict(members.values)
    for name, earlier_name in run.handed_on.items():
        values[name] = _for_each_member(earlier.rates[earlier_name], members.count)
    return replace(members, values=values)


def _for_each_member(number: Number, count: int) -> Array:
    """A value as an array for `count` members. The NaN of a refused member becomes 0."""
    return np.asarray(np.nan_to_num(np.full(count, number)))


def _criteria(prepared_run: PreparedRun, settings: Steady) -> list[steady.Criterion]:
    """When a run's level counts as steady: its pools' carbon has settled, and so has their isotope, if it has one."""
    model = prepared_run.run.model

    def criterion(tolerance: float, of_isotope: bool) -> steady.Criterion:
        pools = [Quantity(pool.name, of_isotope) for pool in model.structure.pools]
        return steady.Criterion(prepared_run.layout.sums(pools), tolerance)

    criteria = [criterion(settings.carbon_tolerance, of_isotope=False)]
    if model.isotope:
        criteria.append(criterion(settings.isotope_tolerance, of_isotope=True))
    return criteria


def _level(
    prepared_run: PreparedRun, system: System, start: Array, factor: Array, values: Values, compiled: bool
) -> steady.Level | None:
    """The members' steady level from `start[row, member]`, or None if the run seeks none.

    Under `SupplyScale auto` the `system` must be unscaled, and `factor[member]` multiplies the scale that is found.
    """
    run = prepared_run.run
    if run.steady is None:
        return None
    aim = None
    if run.scaling == "auto":
        (measured,) = prepared_run.layout.sums([Quantity(run.model.measured_layer or "TotalC", of_isotope=False)])
        aim = steady.Aim(sums=measured, stock=np.broadcast_to(values["TotalC"], system.members), factor=factor)
    criteria = _criteria(prepared_run, run.steady)
    level = steady.level(system, start, criteria, most=run.steady.max_cycles, aim=aim, compiled=compiled)
    values.verdict.refuse(
        np.isnan(level.scale) & ~values.verdict.refused(),
        values.where("SupplyScale"),
        "SupplyScale auto finds no factor that holds TotalC. It needs some scaled supply that stays in the soil, "
        "no flow into a pool that never loses carbon, and a stock above what the unscaled products hold alone.",
    )
    return level


def _start_and_scale(
    prepared_run: PreparedRun, earlier: Handover | None, own_start: Array, own_scale: Array
) -> tuple[Array, Array]:
    """The initial state [row, member] and SupplyScale [member]: the run's own, the `earlier` run's or a saved one."""
    run = prepared_run.run
    inherits_scale = run.scaling == "inherit"
    if earlier is not None:
        scale = earlier.scale if inherits_scale else own_scale
        return _inherited_state(prepared_run, earlier), scale
    if run.saved is not None:
        count = len(own_scale)
        scale = np.full(count, run.saved.scale) if inherits_scale else own_scale
        return saved_state(prepared_run.layout, run.saved, count), scale
    return own_start, own_scale


def _refuse_non_finite(run: Run, final: Array, verdict: Verdict) -> None:
    """Refuse the members whose state `final[row, member]` is not finite, unless they have a fault already."""
    verdict.refuse(
        ~np.isfinite(final).all(axis=0) & ~verdict.refused(),
        run.where,
        f"run {run.name} gives a stock that is not a finite number. Check the sizes of its amounts and rates.",
    )


def simulate(
    prepared_run: PreparedRun,
    members: Members,
    readout: Readout | None = None,
    earlier: Handover | None = None,
    compiled: bool = False,
    tick: Tick = no_tick,
    start: Array | None = None,
) -> Outcome:
    """Simulate the members, and record what the `readout` asks for. `compiled` uses the Numba kernel.

    `earlier` comes, for the same members, from the run that this one starts from. A `start` [row, member] takes the
    place of any other. Faults in the members' values are not raised, but left in the outcome's verdict.
    """
    run = prepared_run.run
    members = _with_carried_values(run, members, earlier)
    system, own_start, values = prepared_run.compile(members, for_kernel=compiled and members.count > 1)
    scale = _for_each_member(values["SupplyScale"], members.count)
    factor = _for_each_member(values[run.model.run_key("SupplyFactor")], members.count)
    if start is None:
        initial, scale = _start_and_scale(prepared_run, earlier, own_start, scale)
    else:
        initial = start

    seeks_scale = run.scaling == "auto"
    with np.errstate(all="ignore"):
        if not seeks_scale and (scale * factor != 1).any():
            system = system.scaled(scale * factor)
        level = _level(prepared_run, system, initial, factor, values, compiled)
        if seeks_scale and level is not None:
            scale = np.nan_to_num(level.scale)
            system = system.scaled(scale * factor)
        start = initial if level is None else level.start
        record, final = advance(system, start, readout or Readout.nothing(system.rows), compiled, tick)

    if not np.isfinite(final).all():
        if system.program:  # Compiling without a program is slower, but says which formula failed, and when.
            values.verdict.faults += prepared_run.compile(members).values.verdict.faults
        _refuse_non_finite(run, final, values.verdict)
    return Outcome(
        prepared_run=prepared_run,
        system=system,
        values=values,
        initial=initial,
        start=start,
        final=final,
        record=record,
        scale=scale,
        level=level,
    )


def supplied(system: System, member: int = 0) -> Array:
    """How much carbon or isotope a member gets through each inlet over the whole period, at the system's scale."""
    supply = system.supply
    inflows = system.inflows
    event_amounts = supply.weight * supply.amounts[supply.channel, system.owner[member]]
    amounts = np.bincount(supply.inlet, weights=event_amounts, minlength=supply.inlets)
    carbon_per_unit = np.bincount(inflows.source, weights=inflows.share[:, member], minlength=supply.inlets)
    return np.asarray(amounts * carbon_per_unit, float)


def capped_pools(prepared_run: PreparedRun, system: System) -> dict[str, float]:
    """The first member's pools whose rate passes 1 in some step and is cut to that, with their highest rate."""
    if system.method not in ORDER:
        return {}
    peak = np.where(system.exponential, 0.0, system.peak_rates()[:, 0])
    capped = {}
    for pool in prepared_run.run.model.structure.pools:
        highest = float(peak[prepared_run.layout.groups[pool.name]].max())
        if highest > 1:
            capped[pool.name] = highest
    return capped
