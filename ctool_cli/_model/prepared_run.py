"""Compiles a run for the engine. What does not depend on the members is done once, in a `PreparedRun`."""

from collections.abc import Collection, Mapping
from dataclasses import field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _limits
from .._arrays import Array, Indices, Mask, Number
from .._engine.system import ORDER, FactorProgram, Schedule, System
from .._frozen import frozen
from . import factors as climate_factors
from .description import Run
from .driven_factors import Zones, driven_factors, program_of, results_of
from .factors import Factors
from .layout import StateLayout
from .overrides import unshadowed
from .parameters import Values
from .prepared_model import PreparedModel
from .schedule import schedule
from .weather import DrivenEvaluator


@frozen
class Members:
    """Fields, candidates or draws: their own parameter values, climate series and supply."""

    series: Indices  # [member]: which of the run's climate series it has.
    owner: Indices  # [member]: whose supply events it gets.
    values: Mapping[str, Array] = field(default_factory=dict)  # [member], by the name of the parameter.

    @classmethod
    def alike(cls, count: int, values: Mapping[str, Array] | None = None) -> "Members":
        """Members that share the run's own climate and supply."""
        return cls(np.zeros(count, np.int64), np.zeros(count, np.int64), values or {})

    @property
    def count(self) -> int:
        return len(self.series)


class _RowTraits(NamedTuple):
    """What the engine must know of each row of the state, whichever the member."""

    exponential: Mask  # Whether its pool decays by the exponential of its rate.
    zone: Indices  # Which of the climate factors multiplies its rate.


class _MemberFactors(NamedTuple):
    """The factors of the temperature and water responses, for some members."""

    factors: Factors
    series: Indices  # [member]: which series of `factors` it has.
    unusable: Mask  # [series]: whether it has a factor that is not finite.


@frozen
class PreparedRun:
    """A run's blueprint with its supply and climate. `given_factors` stands in for that climate's `by_series`."""

    run: Run
    prepared_model: PreparedModel
    given_factors: Factors | None = None

    @classmethod
    def of(cls, run: Run, varied: Collection[str] = (), is_source: bool = False) -> "PreparedRun":
        """`is_source` says that another run starts from this one."""
        run = unshadowed(run, varied) if varied else run
        varied = {*varied, *run.handed_on}
        return cls(
            run, PreparedModel.of(run.model, varied, run.has_own_start, linked=is_source or not run.has_own_start)
        )

    @property
    def layout(self) -> StateLayout:
        return self.prepared_model.layout

    @cached_property
    def supply(self) -> Schedule:
        return schedule(self.run, self.run.supply)

    @cached_property
    def shared_factors(self) -> Factors:
        """The responses' factors for each climate series, where no member has response parameters of its own."""
        given = None if self.prepared_model.driven else self.given_factors
        return given or self._factors(self.run, self.prepared_model.constants)

    @cached_property
    def _shared_nodes(self) -> list[int] | None:
        """The nodes of the driven formulas that are the same for all members with one climate series."""
        driven, zones = self.prepared_model.driven, self.prepared_model.zones
        if driven is None or zones is None or any(self.prepared_model.in_use):
            return None
        return driven.shared_by_series(
            results_of(zones, driven, self.run.model), self.run.timeline.lines_in_a_step == 1
        )

    @cached_property
    def by_series(self) -> Factors | None:
        """All that members need of their climate series, if that is less than the series itself."""
        driven, climate = self.prepared_model.driven, self.run.climate
        if self.given_factors or climate is None:
            return self.given_factors
        if driven is None:
            return (
                self.shared_factors
                if any(self.prepared_model.in_use) and not self.prepared_model.responses_vary
                else None
            )
        if not self._shared_nodes:
            return None
        base = self.shared_factors
        weather = DrivenEvaluator(driven, self.run, base.steps, self.prepared_model.constants, np.zeros(0, np.int64))
        with np.errstate(all="ignore"):
            return replace(base, table=weather.by_series(self._shared_nodes, climate.series))

    @cached_property
    def _unusable_series(self) -> Mask:
        return _unusable(self.shared_factors)

    @cached_property
    def _row_traits(self) -> _RowTraits:
        layout = self.layout
        zones = self.prepared_model.zones
        pool = np.resize(np.append(layout.pool, 0), layout.rows)  # CO2 counts as pool 0, and the isotope's rows repeat.
        zone = np.resize(np.append(zones.of_compartment, 0), layout.rows) if zones else layout.zone[pool]
        is_exponential = np.array([each.exponential for each in self.run.model.structure.pools])
        return _RowTraits(exponential=is_exponential[pool], zone=zone)

    @cached_property
    def _year_end(self) -> Mask:
        return self.run.timeline.year_end()

    @cached_property
    def _scalable(self) -> Mask:
        """For each inlet of the supply, whether `SupplyScale` multiplies it."""
        of_products = np.array([product.scaled is not False for product in self.run.model.products], bool)
        return np.resize(of_products, self.supply.inlets)

    def _factors(self, run: Run, numbers: Mapping[str, Number]) -> Factors:
        """The responses' factors for the climate of `run`, with these values of the parameters."""
        prepared_model = self.prepared_model
        trend = self.run.model.run_key("TemperatureTrend")
        has_trend = trend in prepared_model.driven_inputs and prepared_model.constants.get(trend) != 0
        each_step = has_trend or run.model.structure.has_deficit
        with np.errstate(all="ignore"):
            numbers = prepared_model.response_numbers(numbers)
            return climate_factors.factors(run, self.layout, prepared_model.in_use, numbers, each_step)

    def _driven_factors(
        self, members: Members, values: Values, zones: Zones, for_kernel: bool
    ) -> tuple[Factors, Indices, FactorProgram | None]:
        """For rates that follow formulas of the weather: the factors, each member's series, and perhaps a program.

        With a program, the factors are only what the members of a series share, and the kernel works out the rest.
        """
        driven = self.prepared_model.driven
        shared = self.by_series
        base = self._member_factors(members, values).factors
        assert driven is not None and self.run.climate is not None
        count = len(shared.table) if shared else self.run.climate.series
        series = members.series if count > 1 else np.zeros(members.count, np.int64)
        known = dict(zip(self._shared_nodes or (), shared.table.transpose(2, 0, 1), strict=True)) if shared else {}
        weather = DrivenEvaluator(driven, self.run, base.steps, values.numbers, series, known)
        is_plain = self.run.model.method in ORDER and not self.run.steady and not values.verdict.faults
        with np.errstate(all="ignore"):
            suits_a_program = for_kernel and is_plain and bool(driven.own)
            if shared and suits_a_program and np.ptp(base.table) == 0:  # A program takes one constant base factor.
                return shared, series, program_of(weather, zones, float(base.table.flat[0]), values)
            return *driven_factors(weather, zones, base, self.prepared_model.responses_vary, count, values), None

    def _member_factors(self, members: Members, values: Values) -> _MemberFactors:
        """Members share their series' factors, unless they have response parameters of their own."""
        climate = self.run.climate
        if climate is None or not self.prepared_model.responses_vary:
            factors = self.shared_factors
            series = members.series if len(factors.table) > 1 else np.zeros(members.count, np.int64)
            return _MemberFactors(factors, series, self._unusable_series)
        temperature, water = (None if c is None else c[members.series] for c in (climate.temperature, climate.water))
        own = replace(self.run, climate=replace(climate, temperature=temperature, water=water))
        factors = self._factors(own, values.numbers)
        return _MemberFactors(factors, np.arange(members.count), _unusable(factors))

    def compile(self, members: Members, for_kernel: bool = False) -> tuple[System, Array, Values]:
        """The system, initial state and values. A refused member is left in, with nothing in it and no flows.

        A system `for_kernel` may have a program, whose faults show only as a final state that is not finite.
        """
        values, parts, start = self.prepared_model.build(members.count, members.values)
        if zones := self.prepared_model.zones:
            factors, series, program = self._driven_factors(members, values, zones, for_kernel)
            unusable = np.zeros(1, bool)
        else:
            factors, series, unusable = self._member_factors(members, values)
            program = None
        table = factors.table
        verdict = values.verdict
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
        system = System(
            method=self.run.model.method,
            rates=parts.rates,
            exponential=self._row_traits.exponential,
            zone=self._row_traits.zone,
            flows=parts.flows,
            inflows=parts.inflows,
            yearly=parts.yearly,
            year_end=self._year_end,
            phase=factors.phase,
            factors=table,
            series=series,
            supply=self.supply,
            scalable=self._scalable,
            owner=members.owner,
            program=program,
        )
        return system, start, values


def compile_alone(run: Run, is_source: bool = False) -> tuple[System, Values]:
    """A run with its own values, for looking at without simulating it."""
    system, _, values = PreparedRun.of(run, is_source=is_source).compile(Members.alike(1))
    return system, values


def _unusable(factors: Factors) -> Mask:
    """For each series, whether one of its factors is NaN or beyond any sensible size."""
    highest: Array = factors.table.max(axis=(1, 2))
    return ~(highest <= _limits.MAGNITUDE)
