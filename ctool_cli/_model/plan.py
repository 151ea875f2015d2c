"""Compiles a run for the engine. What does not depend on the members is done once, in a `Plan`."""

from collections.abc import Collection, Mapping
from dataclasses import field, replace
from functools import cached_property

import numpy as np

from .. import _limits
from .._arrays import Array, Indices, Mask, Number
from .._engine.system import Schedule, System
from .._frozen import frozen
from . import factors as climate_factors
from .description import Model, Run
from .factors import Factors
from .layout import Layout, lay_out
from .network import Network, initial_state, network
from .overrides import unshadowed
from .parameters import Finding, Values, Verdict, closed_limits, dependents, ordered
from .schedule import schedule


@frozen
class Members:
    """Fields, candidates or draws: their own parameter values, climate series and supply."""

    series: Indices
    owner: Indices
    values: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def alike(cls, count: int, values: Mapping[str, Array] | None = None) -> "Members":
        """Members that share the run's own climate and supply."""
        return cls(np.zeros(count, np.int64), np.zeros(count, np.int64), values or {})

    @property
    def count(self) -> int:
        return len(self.series)


@frozen
class Blueprint:
    """A model made ready for members that give their own values of the `varied` parameters."""

    model: Model
    layout: Layout
    constants: dict[str, Number]
    faults: list[Finding]  # Among the constants.
    order: list[str]  # What is evaluated for each member.
    limits: Array  # Of those.
    in_use: tuple[int, int]  # The temperature and water responses.
    response_names: list[str]
    has_start: bool  # False if the start is another run's end.

    @classmethod
    def of(cls, model: Model, varied: Collection[str], has_start: bool, linked: bool) -> "Blueprint":
        order = ordered(model.parameters, varied)
        varying = dependents(model.parameters, order, varied)
        values = Values(model.parameters, {}, Verdict(1))
        with np.errstate(all="ignore"):
            values.evaluate([name for name in order if name not in varying], {})
        layout = lay_out(model, varied, share_subpools=not linked)
        if layout.co2 > _limits.COMPARTMENTS:
            raise model.structure.where.error(
                f"pools and sub-pools come to {layout.co2:,}, over the limit of {_limits.COMPARTMENTS}. "
                "Use fewer distinct DecayRate values."
            )
        own = [name for name in order if name in varying]
        in_use = climate_factors.responses_in_use(model, varied)
        return cls(
            model,
            layout,
            values.numbers,
            values.verdict.faults,
            own,
            closed_limits(model.parameters, own),
            in_use,
            climate_factors.response_parameters(model, layout, in_use),
            has_start,
        )

    @property
    def responses_vary(self) -> bool:
        return not set(self.order).isdisjoint(self.response_names)

    def response_numbers(self, numbers: Mapping[str, Number]) -> dict[str, Number]:
        return {name: numbers[name] for name in self.response_names if name in numbers}

    def build(self, count: int, given: Mapping[str, Array]) -> tuple[Values, Network, Array]:
        """The values, network and initial state of `count` members. Faults are in the values' verdict."""
        verdict = Verdict(count)
        verdict.faults += [replace(fault, mask=np.ones(count, bool)) for fault in self.faults]
        values = Values(self.model.parameters, dict(self.constants), verdict)
        with np.errstate(all="ignore"):
            if not values.evaluate_if_sound(self.order, given, self.limits):
                values.evaluate(self.order, given)
            values.read.update(self.response_names, ["SupplyScale", self.model.run_key("SupplyFactor")])
            if self.in_use[1] == 1:
                climate_factors.check_water_limits(values)
            compiled = network(self.model, self.layout, values)
            if self.has_start:
                return values, compiled, initial_state(self.model, self.layout, values)
        return values, compiled, np.zeros((self.layout.rows, count))


@frozen
class Plan:
    """A run's blueprint with its drivers. `given_factors` stands in for those of the run's own climate."""

    run: Run
    blueprint: Blueprint
    given_factors: Factors | None = None

    @classmethod
    def of(cls, run: Run, varied: Collection[str] = (), is_source: bool = False) -> "Plan":
        """`is_source` says that another run starts from this one."""
        run = unshadowed(run, varied) if varied else run
        varied = {*varied, *(run.start_from.carried if run.start_from else ())}
        return cls(run, Blueprint.of(run.model, varied, run.has_own_start, linked=is_source or not run.has_own_start))

    @property
    def layout(self) -> Layout:
        return self.blueprint.layout

    @cached_property
    def supply(self) -> Schedule:
        return schedule(self.run, self.run.supply)

    @cached_property
    def shared_factors(self) -> Factors:
        """The factors of each climate series, where no member has response parameters of its own."""
        return self.given_factors or self._factors(self.run, self.blueprint.constants)

    @cached_property
    def _unusable_series(self) -> Mask:
        return _unusable(self.shared_factors)

    @cached_property
    def _row_traits(self) -> tuple[Mask, Indices, Mask]:
        layout, pools = self.layout, self.run.model.structure.pools
        pool = np.resize(np.append(layout.pool, 0), layout.rows)
        return np.array([p.exponential for p in pools])[pool], layout.zone[pool], self.run.timeline.year_end()

    @cached_property
    def _scalable(self) -> Mask:
        return np.resize(
            np.array([product.scaled is not False for product in self.run.model.products], bool), self.supply.inlets
        )

    def _factors(self, run: Run, numbers: Mapping[str, Number]) -> Factors:
        blueprint = self.blueprint
        with np.errstate(all="ignore"):
            return climate_factors.factors(run, self.layout, blueprint.in_use, blueprint.response_numbers(numbers))

    def _member_factors(self, members: Members, values: Values) -> tuple[Factors, Indices, Mask]:
        climate = self.run.climate
        if climate is None or not self.blueprint.responses_vary:
            factors = self.shared_factors
            series = members.series if len(factors.table) > 1 else np.zeros(members.count, np.int64)
            return factors, series, self._unusable_series
        temperature, water = (None if c is None else c[members.series] for c in (climate.temperature, climate.water))
        own = replace(self.run, climate=replace(climate, temperature=temperature, water=water))
        factors = self._factors(own, values.numbers)
        return factors, np.arange(members.count), _unusable(factors)

    def compile(self, members: Members) -> tuple[System, Array, Values]:
        """The system, initial state and values. A refused member is left in, with nothing in it and no flows."""
        values, parts, start = self.blueprint.build(members.count, members.values)
        factors, series, unusable = self._member_factors(members, values)
        table, verdict = factors.table, values.verdict
        if unusable.any():
            verdict.refuse(
                unusable[series] & ~verdict.refused(),
                self.run.model.structure.where,
                "the temperature or water response is not a finite number for this microclimate. "
                "Check the response's parameters and the microclimate's units.",
            )
            table = np.where(unusable[:, None, None], 0.0, table)
        if verdict.faults:
            refused = verdict.refused()
            for array in (parts.rates, parts.flows.share, parts.inflows.share, parts.yearly, start):
                array[:, refused] = 0
        exponential, zone, year_end = self._row_traits
        system = System(
            method=self.run.model.method,
            rates=parts.rates,
            exponential=exponential,
            zone=zone,
            flows=parts.flows,
            inflows=parts.inflows,
            yearly=parts.yearly,
            year_end=year_end,
            phase=factors.phase,
            factors=table,
            series=series,
            supply=self.supply,
            scalable=self._scalable,
            owner=members.owner,
        )
        return system, start, values


def compile_alone(run: Run, is_source: bool = False) -> tuple[System, Values]:
    """A run with its own values, for looking at without simulating it."""
    system, _, values = Plan.of(run, is_source=is_source).compile(Members.alike(1))
    return system, values


def _unusable(factors: Factors) -> Mask:
    highest: Array = factors.table.max(axis=(1, 2))
    return ~(highest <= _limits.MAGNITUDE)
