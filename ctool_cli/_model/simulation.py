"""Takes a plan's members through a run: its start, the supply's scale, the steady level, and the steps."""

import numpy as np

from .._arrays import Array, Indices, Mask, Tick, no_tick
from .._engine import steady
from .._engine.stepping import advance
from .._engine.system import Readout, System
from .._frozen import frozen
from .parameters import Values
from .plan import Members, Plan


@frozen
class Handover:
    """What a run passes on to one that starts from it."""

    plan: Plan
    final: Array
    scale: Array

    def take(self, members: Indices) -> "Handover":
        return Handover(self.plan, self.final[:, members], self.scale[members])


@frozen
class Outcome:
    """What became of the members. Those that `values.verdict` refuses have no meaningful numbers."""

    plan: Plan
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
        return Handover(self.plan, self.final, self.scale)


def _inherited(plan: Plan, earlier: Handover) -> Array:
    """The final pools of `earlier` in this plan's rows. Pools are matched by name, and sub-pools by `DecayRate`."""
    old, new, link = earlier.plan.layout, plan.layout, plan.run.start_from
    assert link is not None
    old_pools = earlier.plan.run.model.structure.pools
    state = np.zeros((new.rows, earlier.final.shape[1]))
    for row, (pool, rate) in enumerate(zip(old.pool.tolist(), old.rate, strict=True)):
        target = new.groups[link.pools[old_pools[pool].name]][0] if rate is None else new.subpool[link.rates[rate]]
        state[target] += earlier.final[row]
        if new.isotope:
            state[target + new.isotope_offset] += earlier.final[row + old.isotope_offset]
    return state


def _level(plan: Plan, system: System, start: Array, values: Values, compiled: bool) -> steady.Level | None:
    run = plan.run
    if run.steady is None:
        return None
    tolerances = [run.steady.carbon_tolerance, run.steady.isotope_tolerance][: 2 if run.model.isotope else 1]
    criteria = [
        steady.Criterion(plan.layout.sums([(pool.name, bool(z)) for pool in run.model.structure.pools]), tolerance)
        for z, tolerance in enumerate(tolerances)
    ]
    stock = np.broadcast_to(values["TotalC"], system.members) if run.scaling == "auto" else None
    level = steady.level(system, start, criteria, run.steady.max_cycles, stock, compiled)
    values.verdict.refuse(
        np.isnan(level.scale) & ~values.verdict.refused(),
        values.where("SupplyScale"),
        "SupplyScale auto finds no factor that holds TotalC. It needs some supply that stays in the soil, "
        "and no flow into a pool that never loses carbon.",
    )
    return level


def simulate(
    plan: Plan,
    members: Members,
    readout: Readout | None = None,
    earlier: Handover | None = None,
    compiled: bool = False,
    tick: Tick = no_tick,
) -> Outcome:
    """Simulate the members. `earlier` comes, for the same members, from the run that this one starts from."""
    system, initial, values = plan.compile(members)
    scale = np.nan_to_num(np.full(members.count, values["SupplyScale"]))
    if earlier is not None:
        initial = _inherited(plan, earlier)
        if plan.run.scaling == "inherit":
            scale = earlier.scale
    with np.errstate(all="ignore"):
        if (scale != 1).any():
            system = system.scaled(scale)
        level = _level(plan, system, initial, values, compiled)
        if level is not None and plan.run.scaling == "auto":
            scale = np.nan_to_num(level.scale)
            system = system.scaled(scale)
        start = initial if level is None else level.start
        record, final = advance(system, start, readout or Readout.nothing(system.rows), compiled, tick)
    if not np.isfinite(final).all():
        values.verdict.refuse(
            ~np.isfinite(final).all(axis=0) & ~values.verdict.refused(),
            plan.run.where,
            f"run {plan.run.name} gives a stock that is not a finite number. Check the sizes of its amounts and rates.",
        )
    return Outcome(plan, system, values, initial, start, final, record, scale, level)


def supplied(system: System, member: int = 0) -> Array:
    """What passes through each inlet over the period, after carbon content and scale."""
    supply = system.supply
    amounts = np.bincount(
        supply.inlet, supply.weight * supply.amounts[supply.channel, system.owner[member]], supply.inlets
    )
    return np.asarray(
        amounts * np.bincount(system.inflows.source, system.inflows.share[:, member], supply.inlets), float
    )


def capped_pools(outcome: Outcome) -> dict[str, float]:
    """The first member's pools whose rate passes 1 in some step and is cut to that, with their highest rate."""
    system, pools = outcome.system, outcome.plan.run.model.structure.pools
    if system.method == "Exact":
        return {}
    peak = np.where(system.exponential, 0.0, system.peak_rates()[:, 0])
    highest = {pool.name: float(peak[outcome.plan.layout.groups[pool.name]].max()) for pool in pools}
    return {name: rate for name, rate in highest.items() if rate > 1}
