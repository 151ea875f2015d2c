"""Fields that one model runs together, since they have the same years and seasons."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices
from .._batch import scratch
from .._engine.system import Readout
from .._errors import MessageLog, quoted
from .._frozen import frozen
from .._model.parameters import Values
from .._model.prepared_run import Members, PreparedRun
from .._model.simulation import Outcome, simulate
from .feeding import Feed, MorePlant, covered_months, run_of
from .models import COVER, StudyModel
from .portions import Portion, StudyJob
from .start import CYCLE_YEARS, Start, start_of
from .weather import evaporation
from .weather_rows import COLUMNS
from .year_inputs import Codes

_LEAST_SCALE = 1e-9  # Extra plant carbon is divided by the scale, which therefore must not be 0.
_BIT_OF_EACH_MONTH = 2 ** np.arange(12)


class Runs(NamedTuple):
    """Some fields, each under a scenario. Each such run is a member for the engine, and an entry in these arrays."""

    field: Indices  # A position in the cohort.
    scenario: Indices


class Ran(NamedTuple):
    """A cohort's runs, once the engine has taken them through their years."""

    outcome: Outcome
    members: Members
    stocks: Array  # [run, year]: the stock of the sampled layer at the end of each year, in t C/ha.

    @property
    def end_stocks(self) -> Array:
        """[run]: the stock at the end of the last year, in t C/ha."""
        return self.stocks[:, -1]


class _Alike(NamedTuple):
    """The rows of a table, sorted into kinds of equal rows."""

    examples: Indices  # [kind]: the first row of that kind.
    kind: Indices  # [row]: its kind.


def _alike(*columns: Array | Indices | Codes) -> _Alike:
    """Finds the equal rows of a table, whose parts are each [row] or [row, column]."""
    table = np.ascontiguousarray(np.column_stack(columns), float)
    row_as_bytes = np.dtype((np.void, table.itemsize * table.shape[1]))  # Far quicker than comparing along an axis.
    _, examples, kind = np.unique(table.view(row_as_bytes).ravel(), return_index=True, return_inverse=True)
    return _Alike(examples, kind)


@frozen
class Cohort:
    """Those fields of a portion that one model can run together: they share their years and their hemisphere."""

    job: StudyJob
    portion: Portion
    model: StudyModel
    fields: Indices  # Their positions in the portion.

    @property
    def first_year(self) -> int:
        return int(self.portion.first[self.fields[0]])

    @property
    def years(self) -> int:
        """How many years the runs have."""
        return int(self.portion.last[self.fields[0]]) + 1 - self.first_year

    @property
    def _cycle_years(self) -> int:
        """How many of the baseline's first years decide the start."""
        return min(self.years, CYCLE_YEARS)

    @property
    def is_southern(self) -> bool:
        return bool(self.portion.is_southern[self.fields[0]])

    @cached_property
    def runs(self) -> Runs:
        """Every field under every scenario that concerns it."""
        return Runs(*np.nonzero(self.portion.has_scenario[self.fields]))

    def fields_of(self, runs: Runs) -> Indices:
        """[run]: the position of its field in the portion."""
        return self.fields[runs.field]

    @cached_property
    def _soil_parameters(self) -> dict[str, Array]:
        """The model's parameters that follow from the soil, each as [field]. Its defaults fill any gaps."""
        properties = {name: values[self.fields] for name, values in self.portion.values.items()}
        rules = self.model.soil
        return rules.parameters(rules.with_defaults(properties), count=len(self.fields))

    def _parameters(self, runs: Runs, scale: Array) -> dict[str, Array]:
        """The parameters that differ between fields, each as [run]. `scale` [field] is the factor on plant input."""
        by_field = self._soil_parameters | {"SupplyScale": scale}
        return {name: values[runs.field] for name, values in by_field.items()}

    def _weather(self, fields: Indices, warming: float) -> dict[str, Array]:
        """Each column of the weather as [field, year, month], for these fields of the portion.

        The `warming`, in °C, rises in a line from 0 in the first year to all of it in the last. If the model needs
        evaporation and a station has none, that follows from the warmed temperature.
        """
        job = self.job
        stations, station_of_field = np.unique(self.portion.station[fields], return_inverse=True)
        all_years = scratch.read_rows(job.scratch / "weather", job.weather_shape, stations)
        skipped = self.first_year - job.weather_from
        months = all_years[:, skipped:][:, : self.years]
        weather = {name: months[..., column][station_of_field] for column, name in enumerate(COLUMNS)}

        temperature = weather["temperature_C"]
        from_the_last_year = np.linspace(warming, 0, self.years)  # So that a run of one year gets all of it.
        temperature += from_the_last_year[::-1, None]

        lacks_evaporation = np.isnan(weather["pet_mm"][:, 0, 0])
        if "pet_mm" in self.model.needs and lacks_evaporation.any():
            latitude = self.portion.values["latitude_deg"][fields][lacks_evaporation]
            weather["pet_mm"][lacks_evaporation] = evaporation(temperature[lacks_evaporation], latitude)
        return weather

    def _alike_in_weather(self, fields: Indices, codes: Codes) -> _Alike:
        """Finds the runs that can share a climate series: those that agree in all that this model takes from one.

        `fields` [run] are positions in the portion, and `codes` [run, year] the runs' calendars.
        """
        portion = self.portion
        columns = self.model.weather.values()
        traits: list[Array | Indices] = [portion.station[fields]]
        if "pet_mm" in columns:
            traits.append(np.nan_to_num(portion.values["latitude_deg"][fields]))
        if COVER in columns:
            months_as_bits = portion.inputs.covered @ _BIT_OF_EACH_MONTH
            traits.append(months_as_bits[codes])
        return _alike(*traits)

    def _climate_series(self, fields: Indices, codes: Codes, warming: float) -> dict[str, Array]:
        """Each column of the weather, and the plant cover if the model takes it, as [series, year, month].

        `fields` [series] are positions in the portion, and `codes` [series, year] their calendars in the years to run.
        """
        years = codes.shape[1]
        weather = {name: values[:, :years] for name, values in self._weather(fields, warming).items()}
        if COVER in self.model.weather.values():
            weather[COVER] = covered_months(self.portion.inputs, self.is_southern)[codes]
        return weather

    def _prepare(self, runs: Runs, more_plant: MorePlant, scale: Array, warming: float) -> tuple[PreparedRun, Members]:
        """What the engine needs for some runs, over as many years as `more_plant` has.

        `scale` [field] is the factor on plant input. Runs that have the same weather or the same supply share it.
        """
        portion = self.portion
        fields = self.fields_of(runs)
        codes = portion.codes[fields, runs.scenario, : more_plant.years]
        codes_before = portion.codes[
            fields, self.job.baseline, self._cycle_years - 1
        ]  # As if the cycle had just ended.
        depth_cm = portion.values["depth_cm"][fields]

        climates = self._alike_in_weather(fields, codes)
        supplies = _alike(codes, codes_before, depth_cm, more_plant.extra, more_plant.against_the_scale)
        feed = Feed(
            first_year=self.first_year,
            weather=self._climate_series(fields[climates.examples], codes[climates.examples], warming),
            codes=codes[supplies.examples],
            codes_before=codes_before[supplies.examples],
            more_plant=more_plant.take(supplies.examples),
            depth_cm=depth_cm[supplies.examples],
            inputs=portion.inputs,
            is_southern=self.is_southern,
        )
        parameters = self._parameters(runs, scale)
        prepared_run = self.model.prepared_run(run_of(self.model, feed), varied=parameters)
        return prepared_run, Members(series=climates.kind, owner=supplies.kind, values=parameters)

    def _layer_weights(self, prepared_run: PreparedRun) -> Array:
        """[1, row]: the weights that add up the rows of the state to the stock of the layer that the study is of."""
        return prepared_run.layout.sums([(self.model.layer or "TotalC", False)])

    def _raise_faults(self, values: Values, runs: Runs) -> None:
        """Raises if the model refuses the values of some runs. Each fault is told for the first field that has it."""
        log = MessageLog()
        for fault in values.verdict.faults:
            member = int(fault.mask.argmax())
            field = self.fields[runs.field[member]]
            subject = f"{self.model.name} cannot run {quoted(self.portion.names[field])}"
            log.error(self.portion.lines.at(field), f"{subject}: {fault.message(member)} ({fault.where})")
        log.raise_errors()

    @cached_property
    def start(self) -> Start:
        """Each field's first pools, from the first years of its baseline, without any warming."""
        count = len(self.fields)
        runs = Runs(field=np.arange(count), scenario=np.full(count, self.job.baseline))
        no_more_plant = MorePlant.none(count, self._cycle_years)
        prepared_run, members = self._prepare(runs, no_more_plant, scale=np.ones(count), warming=0)
        cycle, usual_state, values = prepared_run.compile(members)
        self._raise_faults(values, runs)
        (in_layer,) = self._layer_weights(prepared_run)
        start = start_of(cycle, usual_state, in_layer, holding=self.job.holding, compiled=self.job.compiled)
        return replace(start, scale=np.maximum(start.scale, _LEAST_SCALE))

    def _more_plant(self, extra: float) -> MorePlant:
        """What gives each of the `runs` so many t C/ha of `extra` plant carbon a year, once the changes begin.

        The engine multiplies plant carbon by the start's scale. That must act neither on this carbon, nor on the extra
        plant carbon that a scenario's calendar has beyond the baseline's, so a correction cancels it for both.
        """
        fields = self.fields_of(self.runs)
        in_calendars = self.portion.inputs.extra[self.portion.codes[:, :, : self.years]]
        beyond_baseline = in_calendars[fields, self.runs.scenario] - in_calendars[fields, self.job.baseline]
        calendar_years = self.first_year + np.arange(self.years)
        changes_have_begun = calendar_years >= (self.job.changes_from or 0)
        added = np.broadcast_to(extra * changes_have_begun, beyond_baseline.shape)
        scale = self.start.scale[self.runs.field, None]
        return MorePlant(extra=added, against_the_scale=(beyond_baseline + added) * (1 / scale - 1))

    def run(self, extra: float = 0.0) -> Ran:
        """Takes all `runs` through their years, with `extra` t C/ha of plant carbon a year once the changes begin."""
        runs = self.runs
        start = self.start
        prepared_run, members = self._prepare(runs, self._more_plant(extra), start.scale, self.job.warming)
        steps_in_a_year = 12 // self.model.months
        year_ends = np.arange(1, self.years + 1) * steps_in_a_year
        readout = Readout(year_ends, self._layer_weights(prepared_run))
        outcome = simulate(prepared_run, members, readout, compiled=self.job.compiled, start=start.state[:, runs.field])
        self._raise_faults(outcome.values, runs)
        layer_stocks = outcome.record[0]
        sampled_share = self.portion.sampled_share[self.fields_of(runs), None]
        return Ran(outcome, members, stocks=layer_stocks * sampled_share)


def cohorts_of(job: StudyJob, portion: Portion, model: int) -> Iterator[Cohort]:
    """Divides a portion into cohorts for the model at this position, leaving out the fields that it cannot run."""
    kind_of_field = _alike(portion.first, portion.last, portion.is_southern.astype(float)).kind
    for kind in range(kind_of_field.max() + 1):
        fields = np.flatnonzero((kind_of_field == kind) & portion.usable[:, model])
        if len(fields):
            yield Cohort(job, portion, job.models[model], fields)
