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
        """So many members that share the run's own climate and supply, and differ only in their `values`."""
        return cls(series=np.zeros(count, np.int64), owner=np.zeros(count, np.int64), values=values or {})

    @property
    def count(self) -> int:
        return len(self.series)


class CompiledRun(NamedTuple):
    """A run as the engine takes it, for some members."""

    system: System  # With the supply as it is given, before SupplyScale and SupplyFactor.
    start: Array  # [row, member]: the model's own initial state. It is 0 if the start comes from elsewhere.
    values: Values  # With the faults in their verdict.


class _RowTraits(NamedTuple):
    """What the engine must know of each row of the state, whichever the member."""

    exponential: Mask  # Whether its pool decays by the exponential of its rate.
    zone: Indices  # Which of the climate factors multiplies its rate.


class _MemberFactors(NamedTuple):
    """The factors on the rates of some members."""

    factors: Factors  # With a program, these are only its inputs.
    series: Indices  # [member]: which series of `factors` it has.
    program: FactorProgram | None = None  # Makes each member's factors in the kernel.


@frozen
class PreparedRun:
    """A prepared model with one run's supply and climate."""

    run: Run
    prepared_model: PreparedModel
    given_factors: Factors | None = None  # A `by_series` that was worked out earlier, to use in place of the climate.

    @classmethod
    def of(cls, run: Run, varied: Collection[str] = (), is_source: bool = False) -> "PreparedRun":
        """Prepare for members that give their own values of the `varied` parameters.

        `is_source` says that another run starts from this one.
        """
        if varied:
            run = unshadowed(run, varied)
        prepared_model = PreparedModel.of(
            run.model,
            varied={*varied, *run.handed_on},
            has_start=run.has_own_start,
            linked=is_source or not run.has_own_start,
        )
        return cls(run, prepared_model)

    @property
    def layout(self) -> StateLayout:
        return self.prepared_model.layout

    @cached_property
    def supply(self) -> Schedule:
        """The run's supply, as the engine's events."""
        return schedule(self.run, self.run.supply)

    @cached_property
    def shared_factors(self) -> Factors:
        """The responses' factors for each climate series, where no member has response parameters of its own."""
        if self.given_factors and not self.prepared_model.driven:
            return self.given_factors
        return self._factors(self.run, self.prepared_model.constants)

    @cached_property
    def _shared_nodes(self) -> list[int] | None:
        """The nodes of the driven formulas that tell members all that they need of their climate series.

        It is None if there are no drivers, or if members need the series itself.
        """
        driven = self.prepared_model.driven
        zones = self.prepared_model.zones
        if driven is None or zones is None or any(self.prepared_model.in_use):
            return None
        results = results_of(zones, driven, self.run.model)
        return driven.shared_by_series(results, lines_are_steps=self.run.timeline.lines_in_a_step == 1)

    @cached_property
    def by_series(self) -> Factors | None:
        """All that members need of their climate series, or None if they need the series itself or nothing of it.

        Without drivers, that is the factors. With drivers, the table has a shared node in the place of each zone.
        """
        prepared_model = self.prepared_model
        climate = self.run.climate
        if self.given_factors or climate is None:
            return self.given_factors
        if prepared_model.driven is None:
            shares_responses = any(prepared_model.in_use) and not prepared_model.responses_vary
            return self.shared_factors if shares_responses else None
        if not self._shared_nodes:
            return None
        base = self.shared_factors
        weather = DrivenEvaluator(
            prepared_model.driven,
            self.run,
            steps=base.steps,
            numbers=prepared_model.constants,
            series=np.zeros(0, np.int64),  # There are no members yet.
        )
        with np.errstate(all="ignore"):
            return replace(base, table=weather.by_series(self._shared_nodes, climate.series))

    @cached_property
    def _unusable_series(self) -> Mask:
        """For each series of the `shared_factors`, whether it has a factor that is not finite."""
        return _unusable(self.shared_factors)

    @cached_property
    def _row_traits(self) -> _RowTraits:
        """The traits of the pools and their zones, spread over all rows of the state."""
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
        drivers_have_trend = trend in prepared_model.driven_inputs and prepared_model.constants.get(trend) != 0
        steps_never_recur = drivers_have_trend or run.model.structure.has_deficit
        numbers = prepared_model.response_numbers(numbers)
        with np.errstate(all="ignore"):
            return climate_factors.factors(run, self.layout, prepared_model.in_use, numbers, steps_never_recur)

    def _response_factors(self, members: Members, values: Values) -> _MemberFactors:
        """The responses' factors. Members share their series', unless they have response parameters of their own."""
        climate = self.run.climate
        if climate is None or not self.prepared_model.responses_vary:
            factors = self.shared_factors
            return _MemberFactors(factors, _series_of(members, len(factors.table)))
        series_for_each_member = replace(
            climate,
            temperature=None if climate.temperature is None else climate.temperature[members.series],
            water=None if climate.water is None else climate.water[members.series],
        )
        factors = self._factors(replace(self.run, climate=series_for_each_member), values.numbers)
        return _MemberFactors(factors, np.arange(members.count))

    def _checked_response_factors(self, members: Members, values: Values) -> _MemberFactors:
        """The factors of a model without drivers. A member that meets one which is not finite is refused."""
        unchecked = self._response_factors(members, values)
        factors = unchecked.factors
        are_shared = self.run.climate is None or not self.prepared_model.responses_vary
        unusable = self._unusable_series if are_shared else _unusable(factors)
        if not unusable.any():
            return unchecked
        values.verdict.refuse(
            unusable[unchecked.series] & ~values.verdict.refused(),
            self.run.model.structure.where,
            "the temperature or water response is not a finite number for this microclimate. "
            "Check the response's parameters and the microclimate's units.",
        )
        harmless = replace(factors, table=np.where(unusable[:, None, None], 0.0, factors.table))
        return _MemberFactors(harmless, unchecked.series)

    def _driven_factors(self, members: Members, values: Values, zones: Zones, for_kernel: bool) -> _MemberFactors:
        """The factors of a model with drivers or, `for_kernel` and where that pays, a program that makes them."""
        driven = self.prepared_model.driven
        assert driven is not None and self.run.climate is not None
        shared = self.by_series
        base = self._response_factors(members, values).factors
        known: dict[int, Array] = {}
        if shared:
            known = dict(zip(self._shared_nodes or (), shared.table.transpose(2, 0, 1), strict=True))
        series_count = len(shared.table) if shared else self.run.climate.series
        series = _series_of(members, series_count)
        weather = DrivenEvaluator(driven, self.run, base.steps, values.numbers, series, known)
        # Exact steps and steady levels need the factors beforehand, and a refused member's are not to be trusted.
        allows_a_program = self.run.model.method in ORDER and not self.run.steady and not values.verdict.faults
        suits_a_program = for_kernel and allows_a_program and bool(driven.own)
        with np.errstate(all="ignore"):
            if shared and suits_a_program and np.ptp(base.table) == 0:  # A program takes one constant base factor.
                program = program_of(weather, zones, base_factor=float(base.table.flat[0]), values=values)
                return _MemberFactors(shared, series, program)
            factors, series = driven_factors(
                weather,
                zones,
                base,
                base_is_own=self.prepared_model.responses_vary,
                series_count=series_count,
                values=values,
            )
        return _MemberFactors(factors, series)

    def compile(self, members: Members, for_kernel: bool = False) -> CompiledRun:
        """The run's arrays for these members. A refused member is left in, with nothing in it and no flows.

        A system `for_kernel` may have a program, whose faults show only as a final state that is not finite.
        """
        values, network, start = self.prepared_model.build(members.count, members.values)
        if zones := self.prepared_model.zones:
            factors, series, program = self._driven_factors(members, values, zones, for_kernel)
        else:
            factors, series, program = self._checked_response_factors(members, values)
        if values.verdict.faults:
            refused = values.verdict.refused()
            for array in (network.rates, network.flows.share, network.inflows.share, network.yearly, start):
                array[:, refused] = 0
        system = System(
            method=self.run.model.method,
            rates=network.rates,
            exponential=self._row_traits.exponential,
            zone=self._row_traits.zone,
            flows=network.flows,
            inflows=network.inflows,
            yearly=network.yearly,
            year_end=self._year_end,
            phase=factors.phase,
            factors=factors.table,
            series=series,
            supply=self.supply,
            scalable=self._scalable,
            owner=members.owner,
            program=program,
        )
        return CompiledRun(system, start, values)


def compile_alone(run: Run, is_source: bool = False) -> tuple[System, Values]:
    """A run's system and values for one member, to look at. `is_source` says that another run starts from it."""
    compiled = PreparedRun.of(run, is_source=is_source).compile(Members.alike(1))
    return compiled.system, compiled.values


def _series_of(members: Members, series_count: int) -> Indices:
    """Which series each member has, in a table of `series_count` series. A single one serves them all."""
    return members.series if series_count > 1 else np.zeros(members.count, np.int64)


def _unusable(factors: Factors) -> Mask:
    """For each series, whether one of its factors is NaN or beyond any sensible size."""
    highest: Array = factors.table.max(axis=(1, 2))
    return ~(highest <= _limits.MAGNITUDE)
