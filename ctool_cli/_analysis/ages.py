"""How old a model's carbon is, and how long it stays (Metzler and Sierra 2018; Sierra et al. 2021).

Age is the time since an atom entered the soil, and transit time is its age on leaving.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from .._arrays import Array, Indices, Mask
from .._engine.maps import exponential, step_maps
from .._errors import Where, quoted
from .._frozen import frozen
from .._model.description import Run
from .._model.simulation import Outcome
from .._names import Names
from .cycle import Cycle, Means, apply_each, periodic_states, reachable

HEADER = ("quantity", "pool", "at", "value")
OLDEST = 1e9  # Years.
Row: TypeAlias = tuple[str, str, float, float]
"""A row under `HEADER`. Its pool is empty for the whole soil, and `at` is an age, a span of years or a share."""
_NOWHERE = float("nan")  # The `at` of a quantity that has none.
_MOST_NUMBERS = 2**25  # In the maps of all steps together.


def least_age(share_by: Callable[[float], float], share: float) -> float:
    """The age in years at which the rising function `share_by` reaches `share`, found by bisection.

    If it does not by the age `OLDEST`, the result is a little above that.
    """
    low = 0.0
    high = 1.0
    while share_by(high) < share and high < OLDEST:
        low = high
        high *= 8
    while high - low > 1e-12 * high and high > 1e-15:
        middle = (low + high) / 2
        if share_by(middle) < share:
            low = middle
        else:
            high = middle
    return high


class StartOfPeriod(NamedTuple):
    """The settled stock at the start of a run's period, as the run's own method of stepping gives it."""

    stock: float
    mean_age: float  # Years. NaN if there is no stock.


@frozen
class Ages:
    """The ages and transit times of a run's carbon, in years, once its period has been repeated to a steady state."""

    name: str  # The run's name, and the products' if only some are followed.
    unit: str | None  # The unit of carbon, if the model states one.
    cycle: Cycle  # Over the compartments that the supply reaches. With constant rates it is one step of a year.
    is_constant: bool  # Whether all steps have the same rates.
    pools: dict[str, Indices]  # The positions of each pool's compartments in the cycle.
    lost_at_entry: float  # The yearly supply that becomes CO2 without entering a pool.
    inert_stock: float  # The part of the run's first stock that never becomes CO2.
    at_start: StartOfPeriod

    @cached_property
    def _means(self) -> Means:
        return self.cycle.means()

    @property
    def stock(self) -> float:
        """The stock that the supply holds up, averaged over the cycle."""
        return float(self._means.stock.sum())

    @property
    def transit_mean(self) -> float:
        return self.stock / self.cycle.yearly_supply

    @property
    def age_mean(self) -> float:
        return float(self._means.stock_times_age.sum()) / self.stock

    def gone_by(self, age: float) -> float:
        """The share of the supply that has left the soil by this age: the distribution function of the transit time."""
        return 1 - float(self.cycle.cohort(age).left.sum())

    def younger_than(self, age: float) -> float:
        """The share of the stock that is younger than this: the distribution function of the age."""
        return self.cycle.cohort(age).years_held / self.transit_mean

    def _pool_rows(self, left_by_age: Mapping[float, Array]) -> Iterator[Row]:
        """Each pool's stock and mean age, and its age density at the ages of `left_by_age`.

        That gives, for each age, the share of a unit of supply that is left in each compartment.
        """
        supply = self.cycle.yearly_supply
        for pool, compartments in self.pools.items():
            stock = float(self._means.stock[compartments].sum())
            yield "pool_stock", pool, _NOWHERE, stock
            yield "pool_age_mean", pool, _NOWHERE, float(self._means.stock_times_age[compartments].sum()) / stock
            for age, left in left_by_age.items():
                yield "pool_age_density", pool, age, supply * float(left[compartments].sum()) / stock

    def rows(self, quantiles: Sequence[float], years: Sequence[float], ages: Sequence[float]) -> Iterator[Row]:
        """The table of `ctool ages`.

        `quantiles` are shares, `years` the spans for the share left and the sequestration, and `ages` those of the
        densities.
        """
        supply = self.cycle.yearly_supply
        yield "input_per_year", "", _NOWHERE, supply
        yield "lost_at_entry_per_year", "", _NOWHERE, self.lost_at_entry
        yield "inert_stock", "", _NOWHERE, self.inert_stock
        yield "stock", "", _NOWHERE, self.stock
        yield "transit_mean", "", _NOWHERE, self.transit_mean
        yield "age_mean", "", _NOWHERE, self.age_mean
        for share in quantiles:
            yield "transit_quantile", "", share, least_age(self.gone_by, share)
        for share in quantiles:
            yield "age_quantile", "", share, least_age(self.younger_than, share)

        left_by_age = {age: self.cycle.cohort(age).left for age in ages}
        # If the rates change, the densities of the transit time and of single pools jump at each step.
        left_if_constant = left_by_age if self.is_constant else {}
        respiration_rates = -self.cycle.rates[0].sum(axis=0)
        for age, left in left_if_constant.items():
            yield "transit_density", "", age, float(respiration_rates @ left)
        for age, left in left_by_age.items():
            yield "age_density", "", age, float(left.sum()) / self.transit_mean

        for span in years:
            yield "remaining", "", span, float(self.cycle.cohort(span).left.sum())
        for span in years:
            yield "sequestration", "", span, supply * self.cycle.cohort(span).years_held
        yield from self._pool_rows(left_if_constant)
        yield "stock_at_start", "", _NOWHERE, self.at_start.stock
        yield "age_mean_at_start", "", _NOWHERE, self.at_start.mean_age


class _Flows(NamedTuple):
    """How carbon moves between the compartments of a run."""

    rates: Array  # [step, to, from], per year, with each compartment's own loss on the diagonal.
    edges: Mask  # [to, from]: whether carbon moves that way in some step.
    respires: Mask  # [from]: whether some of its loss goes straight to CO2.


def _flows(outcome: Outcome, lengths: Array) -> _Flows:
    """The flows of a single run, from the losses that its steps really have. `lengths[step]` is in years."""
    system = outcome.system
    co2 = outcome.prepared_run.layout.co2  # The row of CO2, which follows those of the compartments.
    factors = system.factors[system.series[0], system.phase].T[system.zone]  # [row, step]
    lost = system.losses(system.rates[:, :1] * factors)[:co2]
    shares = system.flows.matrix(0, system.rows, system.rows)[: co2 + 1, :co2] - np.eye(co2 + 1, co2)
    edges = (shares > 0) & (lost.max(axis=1) > 0)
    return _Flows(rates=shares[:co2] * (lost / lengths).T[:, None, :], edges=edges[:co2], respires=edges[co2])


def _supply(outcome: Outcome, products: Sequence[str]) -> Array:
    """The carbon that a single run gets from the named `products`, or from all if none is named, as [step, row]."""
    system = outcome.system
    supply = system.supply
    known = Names("product", (product.name for product in outcome.prepared_run.run.model.products))
    chosen = [known.index(name, Where("--product")) for name in products] or list(known.position.values())
    is_chosen = np.isin(np.arange(supply.inlets), chosen)
    by_inlet = np.zeros((system.steps, supply.inlets))
    np.add.at(by_inlet, (supply.step, supply.inlet), supply.weight * supply.amounts[supply.channel, 0])
    inflows = system.inflows.matrix(0, system.rows, supply.inlets).T
    return np.asarray((by_inlet * is_chosen) @ inflows)


def _inert_stock(rates: Array, lengths: Array, trapped: Indices, start: Array) -> float:
    """How much of the stock `start[compartment]` is, or ends up, in the `trapped` compartments, which never respire.

    `rates[step, to, from]` is per year, and `lengths[step]` is in years.
    """
    if not len(trapped):
        return 0.0
    others = np.setdiff1d(np.arange(len(start)), trapped)
    period_map = np.eye(len(start))
    for step_map in exponential(rates * lengths[:, None, None]):
        period_map = step_map @ period_map
    # What the others hold at the start of each period, summed over all periods.
    summed_stock = np.linalg.solve(np.eye(len(others)) - period_map[np.ix_(others, others)], start[others])
    arriving = period_map[np.ix_(trapped, others)] @ summed_stock
    return float(start[trapped].sum() + arriving.sum())


def _among(matrices: Array, compartments: Indices) -> Array:
    """The part of `matrices[step, to, from]` that leads from and to these compartments."""
    return matrices[:, compartments][:, :, compartments]


def _at_start(outcome: Outcome, cycle: Cycle, compartments: Indices) -> StartOfPeriod:
    """Settle the run's own step maps for these `compartments`, whose steps and supply the `cycle` has."""
    system = outcome.system
    lengths = cycle.lengths[:, None]
    state_maps, supply_maps = step_maps(system, 0, system.phase)
    onward = _among(state_maps, compartments)
    arrived = apply_each(_among(supply_maps, compartments), cycle.supply)
    stocks = periodic_states(onward, arrived)

    # What is left of a step's supply at the step's end, times its age then.
    if system.method == "Euler":  # The supply comes at the end.
        aged_supply = 0 * arrived
    elif system.method == "Exact":  # It comes at the start.
        aged_supply = lengths * arrived
    else:
        aged_supply = cycle.aged_inflow()
    ageing = lengths * apply_each(onward, stocks[:-1]) + aged_supply

    stock = float(stocks[0].sum())
    if not stock:
        return StartOfPeriod(stock, mean_age=float("nan"))
    stocks_times_age = periodic_states(onward, ageing)
    return StartOfPeriod(stock, mean_age=float(stocks_times_age[0].sum()) / stock)


def _require_steady_state(
    run: Run, products: Sequence[str], pools: Mapping[str, Indices], reached: Mask, leaks: Mask
) -> None:
    """Raise an error unless the supply of the `products` has `reached` some compartments, all of which lose carbon.

    `leaks` marks the compartments that have a path to CO2, and `pools` has the compartments of each pool.
    """
    if not reached.any():
        which = f" of {', '.join(map(quoted, products))}" if products else ""
        raise run.where.error(
            f"run {run.name} has no supply{which} that enters a pool, so there are no ages. Give it some."
        )
    piles_up = reached & ~leaks
    stuck_pools = [name for name, compartments in pools.items() if piles_up[compartments].any()]
    if stuck_pools:
        raise run.where.error(
            f"supply reaches {', '.join(stuck_pools)}, from which no carbon becomes CO2. So there is no steady state, "
            "and the mean age and transit time are infinite. Give that a rate and a path to CO2."
        )


def _as_one_year(cycle: Cycle) -> Cycle:
    """A cycle with constant rates as one step of a year, with the mean yearly supply."""
    yearly_supply = cycle.supply.sum(axis=0, keepdims=True) / cycle.lengths.sum()
    return Cycle(rates=cycle.rates[:1], lengths=np.ones(1), supply=yearly_supply)


def ages_of(outcome: Outcome, products: Sequence[str]) -> Ages:
    """The ages of a single run's carbon from the named `products`, or from all if none is named."""
    layout = outcome.prepared_run.layout
    run = outcome.prepared_run.run
    co2 = layout.co2  # The row of CO2, which follows those of the compartments.
    if outcome.system.steps * (4 * co2) ** 2 > _MOST_NUMBERS:  # `Cycle.means` has four copies of the compartments.
        raise run.where.error(f"run {run.name} has too many steps and pools for this. Give it a shorter period.")
    lengths = run.timeline.lengths("year")
    flows = _flows(outcome, lengths)
    supply = _supply(outcome, products)
    reached = reachable(supply[:, :co2].sum(axis=0) > 0, flows.edges)
    leaks = reachable(flows.respires, flows.edges.T)
    pools = {pool.name: np.array(layout.groups[pool.name]) for pool in run.model.structure.pools}
    _require_steady_state(run, products, pools, reached, leaks)

    kept = np.flatnonzero(reached)
    cycle = Cycle(rates=_among(flows.rates, kept), lengths=lengths, supply=supply[:, kept])
    is_constant = bool(np.allclose(cycle.rates, cycle.rates[0], rtol=1e-12, atol=0))
    return Ages(
        name=run.name + (f", {' and '.join(products)}" if products else ""),
        unit=run.model.carbon_unit,
        cycle=_as_one_year(cycle) if is_constant else cycle,
        is_constant=is_constant,
        pools={name: np.flatnonzero(np.isin(kept, rows)) for name, rows in pools.items() if reached[rows].any()},
        lost_at_entry=float(supply[:, co2].sum() / lengths.sum()),
        inert_stock=_inert_stock(flows.rates, lengths, trapped=np.flatnonzero(~leaks), start=outcome.initial[:co2, 0]),
        at_start=_at_start(outcome, cycle, kept),
    )


def checked_numbers(numbers: Sequence[float], name: str, where: Where) -> list[float]:
    """The `numbers` without repeats, if they are in the range for `name`, which is "quantiles", "years" or "ages"."""
    for number in numbers:
        if name == "quantiles":
            is_in_range = 0 < number < 1
            wanted = "between 0 and 1: for 95 % write 0.95"
        else:
            is_in_range = 0 <= number <= OLDEST
            wanted = f"from 0 to {OLDEST:g} years"
        if not is_in_range:
            raise where.error(f"{number:g} is out of range. Give {name} {wanted}.")
    return list(dict.fromkeys(map(float, numbers)))
