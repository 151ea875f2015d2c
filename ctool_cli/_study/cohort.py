"""Fields that one model runs together, since they have the same years and seasons. The engine's members are theirs."""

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

_LEAST_SCALE = 1e-9


class Runs(NamedTuple):
    """Some fields, each under a scenario. Each array has one entry for each such run."""

    field: Indices  # A position in the cohort.
    scenario: Indices


class Ran(NamedTuple):
    outcome: Outcome
    members: Members
    stocks: Array  # [run, year]: of the sampled layer, at the end of each year.


class _Alike(NamedTuple):
    """The distinct rows of a table."""

    examples: Indices  # One row of each kind.
    kind: Indices  # For each row, its position among those.


def _alike(*columns: Array | Indices | Codes) -> _Alike:
    table = np.ascontiguousarray(np.column_stack(columns), float)
    rows = table.view(np.dtype((np.void, table.itemsize * table.shape[1]))).ravel()
    _, examples, kind = np.unique(rows, return_index=True, return_inverse=True)
    return _Alike(examples, kind)


@frozen
class Cohort:
    job: StudyJob
    portion: Portion
    model: StudyModel
    fields: Indices  # Their positions in the portion.

    @property
    def first_year(self) -> int:
        return int(self.portion.first[self.fields[0]])

    @property
    def years(self) -> int:
        return int(self.portion.last[self.fields[0]]) + 1 - self.first_year

    @property
    def is_southern(self) -> bool:
        return bool(self.portion.is_southern[self.fields[0]])

    @cached_property
    def runs(self) -> Runs:
        """Every scenario of every field."""
        return Runs(*np.nonzero(self.portion.has[self.fields]))

    @cached_property
    def _soil(self) -> dict[str, Array]:
        """[field]: the model's parameters that follow from the soil."""
        given = {
            name: np.nan_to_num(each[self.fields], nan=self.model.defaults.get(name, np.nan))
            for name, each in self.portion.values.items()
        }
        return {name: np.full(len(self.fields), formula.evaluate(given)) for name, formula in self.model.soil.items()}

    def _weather(self, fields: Indices, warming: float) -> dict[str, Array]:
        """[field, year, month] for these fields of the portion. The warming is 0 at first, and whole at the end."""
        job, portion = self.job, self.portion
        stations, position = np.unique(portion.station[fields], return_inverse=True)
        skipped = self.first_year - job.weather_from
        months = scratch.read_rows(job.scratch / "weather", job.weather_shape, stations)[:, skipped:][:, : self.years]
        temperature, rain, pet = (months[..., column][position] for column in range(len(COLUMNS)))
        from_the_last_year = np.linspace(warming, 0, self.years)  # So that a run of one year gets all of it.
        temperature += from_the_last_year[::-1, None]
        if "pet_mm" in self.model.needs and (lacking := np.isnan(pet[:, 0, 0])).any():
            pet[lacking] = evaporation(temperature[lacking], portion.values["latitude_deg"][fields][lacking])
        return dict(zip(COLUMNS, (temperature, rain, pet), strict=True))

    def _climates(self, fields: Indices, codes: Codes, warming: float) -> tuple[dict[str, Array], Indices]:
        """The distinct weathers of some runs, as [series, year, month], and each run's series."""
        portion, columns = self.portion, self.model.weather.values()
        traits: list[Array | Indices] = [portion.station[fields]]
        if "pet_mm" in columns:
            traits.append(np.nan_to_num(portion.values["latitude_deg"][fields]))
        if COVER in columns:
            months_as_bits = portion.inputs.covered @ 2 ** np.arange(12)
            traits.append(months_as_bits[codes])
        examples, series = _alike(*traits)
        weather = {name: each[:, : codes.shape[1]] for name, each in self._weather(fields[examples], warming).items()}
        if COVER in columns:
            weather[COVER] = covered_months(portion.inputs, self.is_southern)[codes[examples]]
        return weather, series

    def _prepared_run(
        self, runs: Runs, more_plant: MorePlant, warming: float, own: dict[str, Array]
    ) -> tuple[PreparedRun, Members]:
        """Runs that have the same weather or supply share it. `more_plant` has the years to run."""
        portion, fields = self.portion, self.fields[runs.field]
        codes = portion.codes[fields, runs.scenario, : more_plant.extra.shape[1]]
        codes_before = portion.codes[fields, self.job.baseline, min(self.years, CYCLE_YEARS) - 1]
        depth_cm = portion.values["depth_cm"][fields]
        weather, series = self._climates(fields, codes, warming)
        examples, owner = _alike(codes, codes_before, depth_cm, *more_plant)
        feed = Feed(
            first_year=self.first_year,
            weather=weather,
            codes=codes[examples],
            codes_before=codes_before[examples],
            more_plant=MorePlant(*(each[examples] for each in more_plant)),
            depth_cm=depth_cm[examples],
            inputs=portion.inputs,
            is_southern=self.is_southern,
        )
        return self.model.prepared_run(run_of(self.model, feed), own), Members(series, owner, own)

    def _sampled_layer(self, prepared_run: PreparedRun) -> Array:
        """[1, row]: adds up the rows of the state that stand for the sampled soil."""
        return prepared_run.layout.sums([(self.model.layer or "TotalC", False)])

    def _raise_faults(self, values: Values, runs: Runs) -> None:
        """Raises what the model refuses."""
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
        runs = Runs(np.arange(count), np.full(count, self.job.baseline))
        no_more_plant = MorePlant.none(count, min(self.years, CYCLE_YEARS))
        prepared_run, members = self._prepared_run(runs, no_more_plant, 0, self._soil | {"SupplyScale": np.ones(count)})
        system, given, values = prepared_run.compile(members)
        self._raise_faults(values, runs)
        start = start_of(system, given, self._sampled_layer(prepared_run)[0], self.job.holding, self.job.compiled)
        return replace(start, scale=np.maximum(start.scale, _LEAST_SCALE))

    def _more_plant(self, extra: float) -> MorePlant:
        """For each of the `runs` to get so much extra plant carbon, once the changes begin.

        The engine multiplies plant carbon by the start's scale, which must not act on that or a scenario's own.
        """
        fields = self.fields[self.runs.field]
        of_calendars = self.portion.inputs.extra[self.portion.codes[:, :, : self.years]]
        beyond_baseline = of_calendars[fields, self.runs.scenario] - of_calendars[fields, self.job.baseline]
        years = self.first_year + np.arange(self.years)
        added = np.broadcast_to(extra * (years >= (self.job.changes_from or 0)), beyond_baseline.shape)
        scale = self.start.scale[self.runs.field, None]
        return MorePlant(added, (beyond_baseline + added) * (1 / scale - 1))

    def run(self, extra: float = 0.0) -> Ran:
        """Takes all `runs` through their years, with so many t C/ha of extra plant carbon once the changes begin."""
        runs, start = self.runs, self.start
        own = {name: values[runs.field] for name, values in (self._soil | {"SupplyScale": start.scale}).items()}
        prepared_run, members = self._prepared_run(runs, self._more_plant(extra), self.job.warming, own)
        year_ends = np.arange(1, self.years + 1) * (12 // self.model.months)
        readout = Readout(year_ends, self._sampled_layer(prepared_run))
        outcome = simulate(prepared_run, members, readout, compiled=self.job.compiled, start=start.state[:, runs.field])
        self._raise_faults(outcome.values, runs)
        return Ran(outcome, members, outcome.record[0] * self.portion.sampled_share[self.fields[runs.field], None])


def cohorts_of(job: StudyJob, portion: Portion, model: int) -> Iterator[Cohort]:
    """The cohorts into which those fields of a portion fall that a model can run."""
    kind = _alike(portion.first, portion.last, portion.is_southern.astype(float)).kind
    for each in range(kind.max() + 1):
        if len(fields := np.flatnonzero((kind == each) & portion.usable[:, model])):
            yield Cohort(job, portion, job.models[model], fields)
