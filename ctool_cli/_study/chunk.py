"""The work of one task: some fields through every scenario and model. The same on every executor."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._arrays import Array, Indices
from .._batch import scratch
from .._engine.system import Readout
from .._errors import CtoolError, Report, quoted
from .._frozen import frozen
from .._model.description import Run
from .._model.parameters import Values
from .._model.plan import Members, Plan
from .._model.simulation import Outcome, simulate
from . import interval, keep
from .feeding import Feed, run_of
from .models import StudyModel
from .portions import Job, Part, Portion, portion_of, save
from .start import CYCLE_YEARS, Start, start_of
from .weather import COLUMNS, evaporation


@frozen
class _Group:
    """Fields of a portion that one model runs together, since they have the same years and seasons."""

    job: Job
    portion: Portion
    model: StudyModel
    fields: Indices  # Their positions in the portion.

    @property
    def first_year(self) -> int:
        return int(self.portion.first[self.fields[0]])

    @property
    def years(self) -> int:
        return int(self.portion.last[self.fields[0]]) + 1 - self.first_year

    def weather(self, warming: float) -> dict[str, Array]:
        """[field, year, month]. The warming is 0 in the first year, and whole in the last."""
        job, portion = self.job, self.portion
        stations, position = np.unique(portion.station[self.fields], return_inverse=True)
        skipped = self.first_year - job.weather_from
        months = scratch.read_rows(job.scratch / "weather", job.weather_shape, stations)[:, skipped:][:, : self.years]
        temperature, rain, pet = (months[..., column][position] for column in range(len(COLUMNS)))
        temperature += np.linspace(warming, 0, self.years)[::-1, None]
        if (lacking := np.isnan(pet[:, 0, 0])).any():
            pet[lacking] = evaporation(temperature[lacking], portion.values["latitude_deg"][self.fields][lacking])
        return dict(zip(COLUMNS, (temperature, rain, pet), strict=True))

    def soil(self) -> dict[str, Array]:
        """[field]: the model's parameters that follow from the soil."""
        given = {
            name: np.nan_to_num(each[self.fields], nan=self.model.defaults.get(name, np.nan))
            for name, each in self.portion.values.items()
        }
        return {name: np.full(len(self.fields), formula.evaluate(given)) for name, formula in self.model.soil.items()}

    def run(self, members: Indices, scenarios: Indices, years: int, warming: float) -> Run:
        """The first years of the `scenarios`. `members` has the position of each one's field in the group."""
        portion, fields = self.portion, self.fields[members]
        last_of_the_cycle = min(self.years, CYCLE_YEARS) - 1
        feed = Feed(
            first_year=self.first_year,
            weather={name: values[members, :years] for name, values in self.weather(warming).items()},
            codes=portion.codes[fields, scenarios, :years],
            codes_before=portion.codes[fields, self.job.baseline, last_of_the_cycle],
            inputs=portion.inputs,
            depth_cm=portion.values["depth_cm"][fields],
            is_southern=bool(portion.is_southern[fields[0]]),
        )
        run = run_of(self.model, feed)
        return replace(run, model=replace(run.model, measured_layer=self.model.layer))

    def raise_faults(self, values: Values, members: Indices) -> None:
        """Raises what the model refuses. `members` has the position of each member's field in the group."""
        report = Report()
        for fault in values.verdict.faults:
            member = int(fault.mask.argmax())
            field = self.fields[members[member]]
            subject = f"{self.model.name} cannot run {quoted(self.portion.names[field])}"
            report.error(self.portion.lines.at(field), f"{subject}: {fault.message(member)} ({fault.where})")
        report.raise_errors()


def _groups(job: Job, portion: Portion, model: int) -> Iterator[_Group]:
    keys = np.column_stack([portion.first, portion.last, portion.is_southern])
    _, group_of = np.unique(keys, axis=0, return_inverse=True)
    for group in range(group_of.max() + 1):
        if len(fields := np.flatnonzero((group_of.ravel() == group) & portion.usable[:, model])):
            yield _Group(job, portion, job.models[model], fields)


def _sampled_layer(plan: Plan, model: StudyModel) -> Array:
    """[1, row]: adds up the rows of the state that stand for the sampled soil."""
    return plan.layout.sums([(model.layer or "TotalC", False)])


def _start(group: _Group) -> Start:
    """Each field's first pools, from the first years of its baseline, without any warming."""
    each, soil = np.arange(len(group.fields)), group.soil()
    cycle = group.run(each, np.full(len(each), group.job.baseline), min(group.years, CYCLE_YEARS), warming=0)
    plan = Plan.of(cycle, soil)
    system, given, values = plan.compile(Members(each, each, soil))
    group.raise_faults(values, each)
    return start_of(system, given, _sampled_layer(plan, group.model)[0], group.job.holding, group.job.compiled)


def _outcome(group: _Group, start: Start, members: Indices, scenarios: Indices) -> Outcome:
    """Runs the scenarios. Its record has the layer's stock at the end of each year."""
    own = {name: values[members] for name, values in (group.soil() | {"SupplyScale": start.scale}).items()}
    plan = Plan.of(group.run(members, scenarios, group.years, group.job.warming), own)
    year_ends = np.arange(1, group.years + 1) * (12 // group.model.months)
    each = np.arange(len(members))
    outcome = simulate(
        plan,
        Members(each, each, own),
        Readout(year_ends, _sampled_layer(plan, group.model)),
        compiled=group.job.compiled,
        start=start.state[:, members],
    )
    group.raise_faults(outcome.values, members)
    return outcome


def _with_mean(stocks: Array) -> Array:
    """Adds the mean of the models that ran, to [field, scenario, model, year]."""
    ran = (~np.isnan(stocks)).sum(axis=2, keepdims=True)
    mean = np.nansum(stocks, axis=2, keepdims=True) / np.where(ran > 0, ran, np.nan)
    return np.concatenate([stocks, mean], axis=2)


def _part(job: Job, portion: Portion) -> Part:
    count, scenario_count, years = portion.codes.shape
    stocks = np.full((count, scenario_count, len(job.models), years), np.nan)
    scale = np.ones((count, len(job.models)))
    is_unfed, is_unheld = np.zeros(scale.shape, bool), np.zeros(scale.shape, bool)
    kept: dict[str, str] = {}
    for model in range(len(job.models)):
        for group in _groups(job, portion, model):
            start = _start(group)
            scale[group.fields, model] = start.scale
            is_unfed[group.fields, model] = start.is_unfed
            is_unheld[group.fields, model] = start.is_unheld

            members, scenarios = np.nonzero(portion.has[group.fields])
            outcome, fields = _outcome(group, start, members, scenarios), group.fields[members]
            stocks[fields, scenarios, model, : group.years] = outcome.record[0] * portion.sampled_share[fields, None]
            if job.keeps:
                runs = [
                    keep.KeptRun(portion.folders[field], job.scenarios[scenario], portion.sampled_share[field])
                    for field, scenario in zip(fields, scenarios, strict=True)
                ]
                kept |= keep.set_ups(group.model, outcome, runs)

    stocks = _with_mean(stocks)
    effect = stocks[:, :, -1] - stocks[:, [job.baseline], -1]
    return Part(stocks, interval.limits(effect, portion.departure(job.baseline)), scale, is_unfed, is_unheld, kept)


def run_chunk(job: Job, chunk: int) -> None:
    if not job.scratch.is_dir():
        raise CtoolError(f"a worker cannot see {job.scratch}. Put the output on a file system that all workers share.")
    save(job.scratch / f"part-{chunk}", _part(job, portion_of(job, chunk)))
