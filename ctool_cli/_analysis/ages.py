"""How old a model's carbon is, and how long it stays (Metzler and Sierra 2018; Sierra et al. 2021).

Age is the time since an atom entered the soil, and transit time is its age on leaving.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._arrays import Array, Indices
from .._engine.maps import exponential, step_maps
from .._errors import Where, quoted
from .._frozen import frozen
from .._model.simulation import Outcome
from .._names import Names
from .cycle import Cycle, periodic_states, reachable

HEADER = ("quantity", "pool", "at", "value")
OLDEST = 1e9
Row: TypeAlias = tuple[str, str, float, float]
_NOWHERE = float("nan")
_MOST_NUMBERS = 2**25


def least_age(share_by: Callable[[float], float], share: float) -> float:
    """At which a rising function reaches the `share`."""
    low, high = 0.0, 1.0
    while share_by(high) < share and high < OLDEST:
        low, high = high, 8 * high
    while high - low > 1e-12 * high and high > 1e-15:
        middle = (low + high) / 2
        low, high = (middle, high) if share_by(middle) < share else (low, middle)
    return high


@frozen
class Ages:
    name: str
    unit: str | None
    cycle: Cycle  # Over the compartments that the supply reaches. Under constant conditions it is one year.
    is_constant: bool
    pools: dict[str, Indices]  # Their compartments.
    lost_at_entry: float  # A year.
    inert_stock: float
    at_start: tuple[float, float]  # The stock and its mean age, as the run's own steps give them.

    @cached_property
    def _means(self) -> tuple[Array, Array]:
        return self.cycle.means()

    @property
    def stock(self) -> float:
        return float(self._means[0].sum())

    @property
    def transit_mean(self) -> float:
        return self.stock / self.cycle.yearly_supply

    @property
    def age_mean(self) -> float:
        return float(self._means[1].sum()) / self.stock

    def gone_by(self, age: float) -> float:
        """The distribution function of the transit time."""
        return 1 - float(self.cycle.cohort(age)[0].sum())

    def younger_than(self, age: float) -> float:
        """That of the age."""
        return self.cycle.cohort(age)[1] / self.transit_mean

    def rows(self, quantiles: Sequence[float], years: Sequence[float], ages: Sequence[float]) -> Iterator[Row]:
        supply, (stocks, aged) = self.cycle.yearly_supply, self._means
        totals = {
            "input_per_year": supply,
            "lost_at_entry_per_year": self.lost_at_entry,
            "inert_stock": self.inert_stock,
        }
        totals |= {"stock": self.stock, "transit_mean": self.transit_mean, "age_mean": self.age_mean}
        yield from ((name, "", _NOWHERE, value) for name, value in totals.items())
        yield from (("transit_quantile", "", share, least_age(self.gone_by, share)) for share in quantiles)
        yield from (("age_quantile", "", share, least_age(self.younger_than, share)) for share in quantiles)

        left = {age: self.cycle.cohort(age)[0] for age in ages}
        at_each_age = left if self.is_constant else {}  # Otherwise these densities jump at each step.
        leaving = -self.cycle.rates[0].sum(axis=0)
        yield from (("transit_density", "", age, float(leaving @ each)) for age, each in at_each_age.items())
        yield from (("age_density", "", age, float(each.sum()) / self.transit_mean) for age, each in left.items())
        yield from (("remaining", "", span, float(self.cycle.cohort(span)[0].sum())) for span in years)
        yield from (("sequestration", "", span, supply * self.cycle.cohort(span)[1]) for span in years)
        for pool, rows in self.pools.items():
            stock = float(stocks[rows].sum())
            yield "pool_stock", pool, _NOWHERE, stock
            yield "pool_age_mean", pool, _NOWHERE, float(aged[rows].sum()) / stock
            yield from (
                ("pool_age_density", pool, age, supply * float(each[rows].sum()) / stock)
                for age, each in at_each_age.items()
            )
        yield "stock_at_start", "", _NOWHERE, self.at_start[0]
        yield "age_mean_at_start", "", _NOWHERE, self.at_start[1]


def _supply(outcome: Outcome, products: Sequence[str]) -> Array:
    """[step, row], of all products or those named."""
    system, supply = outcome.system, outcome.system.supply
    known = Names("product", (product.name for product in outcome.prepared_run.run.model.products))
    chosen = [known.index(name, Where("--product")) for name in products] or list(known.position.values())
    by_inlet = np.zeros((system.steps, supply.inlets))
    np.add.at(by_inlet, (supply.step, supply.inlet), supply.weight * supply.amounts[supply.channel, 0])
    inflows = system.inflows.matrix(0, system.rows, supply.inlets).T
    return np.asarray((by_inlet * np.isin(np.arange(supply.inlets), chosen)) @ inflows)


def _inert_stock(rates: Array, lengths: Array, trapped: Indices, start: Array) -> float:
    """What stays for ever of the run's first stock."""
    if not len(trapped):
        return 0.0
    whole, others = np.eye(len(start)), np.setdiff1d(np.arange(len(start)), trapped)
    for matrix in exponential(rates * lengths[:, None, None]):
        whole = matrix @ whole
    passing = np.linalg.solve(np.eye(len(others)) - whole[np.ix_(others, others)], start[others])
    return float(start[trapped].sum() + (whole[np.ix_(trapped, others)] @ passing).sum())


def _at_start(outcome: Outcome, cycle: Cycle, kept: Indices) -> tuple[float, float]:
    system, lengths = outcome.system, cycle.lengths[:, None]
    onward, of_supply = (each[:, kept][:, :, kept] for each in step_maps(system, 0, system.phase))
    arrived = np.einsum("tij,tj->ti", of_supply, cycle.supply)
    stocks = periodic_states(onward, arrived)
    fresh = {"Euler": 0 * arrived, "Exact": lengths * arrived}.get(system.method)
    ageing = lengths * np.einsum("tij,tj->ti", onward, stocks[:-1]) + (cycle.aged_inflow() if fresh is None else fresh)
    stock = float(stocks[0].sum())
    return stock, float(periodic_states(onward, ageing)[0].sum()) / stock if stock else _NOWHERE


def ages_of(outcome: Outcome, products: Sequence[str]) -> Ages:
    """For a single run, with the losses that its steps really have."""
    system, layout, run = outcome.system, outcome.prepared_run.layout, outcome.prepared_run.run
    co2, lengths = layout.co2, run.timeline.lengths("year")
    if system.steps * (4 * co2) ** 2 > _MOST_NUMBERS:
        raise run.where.error(f"run {run.name} has too many steps and pools for this. Give it a shorter period.")
    lost = system.losses(system.rates[:, :1] * system.factors[system.series[0], system.phase].T[system.zone])[:co2]
    shares = system.flows.matrix(0, system.rows, system.rows)[: co2 + 1, :co2] - np.eye(co2 + 1, co2)
    rates, supply = shares[:co2] * (lost / lengths).T[:, None, :], _supply(outcome, products)
    edges = (shares > 0) & (lost.max(axis=1) > 0)
    reached, leaks = reachable(supply[:, :co2].sum(axis=0) > 0, edges[:co2]), reachable(edges[co2], edges[:co2].T)
    pools = {pool.name: np.array(layout.groups[pool.name]) for pool in run.model.structure.pools}
    if not reached.any():
        which = f" of {', '.join(map(quoted, products))}" if products else ""
        raise run.where.error(
            f"run {run.name} has no supply{which} that enters a pool, so there are no ages. Give it some."
        )
    if stuck := [name for name, rows in pools.items() if (reached & ~leaks)[rows].any()]:
        raise run.where.error(
            f"supply reaches {', '.join(stuck)}, from which no carbon becomes CO2. So there is no steady state, and "
            "the mean age and transit time are infinite. Give that a rate and a path to CO2."
        )

    kept = np.flatnonzero(reached)
    own = Cycle(rates[:, kept][:, :, kept], lengths, supply[:, kept])
    is_constant = bool(np.allclose(own.rates, own.rates[0], rtol=1e-12, atol=0))
    return Ages(
        name=run.name + (f", {' and '.join(products)}" if products else ""),
        unit=run.model.carbon_unit,
        cycle=Cycle(own.rates[:1], np.ones(1), own.supply.sum(axis=0, keepdims=True) / lengths.sum())
        if is_constant
        else own,
        is_constant=is_constant,
        pools={name: np.flatnonzero(np.isin(kept, rows)) for name, rows in pools.items() if reached[rows].any()},
        lost_at_entry=float(supply[:, co2].sum() / lengths.sum()),
        inert_stock=_inert_stock(rates, lengths, np.flatnonzero(~leaks), outcome.initial[:co2, 0]),
        at_start=_at_start(outcome, own, kept),
    )


def checked(numbers: Sequence[float], name: str, where: Where) -> list[float]:
    """`name` is quantiles, years or ages."""
    for number in numbers:
        if not (0 < number < 1 if name == "quantiles" else 0 <= number <= OLDEST):
            wanted = "between 0 and 1: for 95 % write 0.95" if name == "quantiles" else f"from 0 to {OLDEST:g} years"
            raise where.error(f"{number:g} is out of range. Give {name} {wanted}.")
    return list(dict.fromkeys(map(float, numbers)))
