"""The work of one task: some fields through every scenario and model. The same on every executor."""

import numpy as np

from .._arrays import Array, Mask, mean_of_known
from .._errors import CtoolError
from .._frozen import frozen
from . import interval, keep
from .cohort import Cohort, Ran, cohorts_of
from .portions import Part, Portion, Starts, StudyJob, portion_of, save

_LEAST_RESPONSE = 1e-9


@frozen
class _ByModel:
    """What the single models gave. NaN stands where a scenario or a model does not concern a field."""

    stocks: Array  # [field, scenario, model, year of the run]
    response: Array  # [field, scenario, model]: what 1 t C/ha of extra plant carbon a year adds to the end stock.
    starts: Starts
    kept: list[keep.KeptField]


def _kept(cohort: Cohort, ran: Ran) -> list[keep.KeptField]:
    portion, scenarios = cohort.portion, cohort.job.scenarios
    runs = [
        keep.KeptRun(portion.folders[field], scenarios[scenario], portion.sampled_share[field])
        for field, scenario in zip(cohort.fields[cohort.runs.field], cohort.runs.scenario, strict=True)
    ]
    return keep.kept_fields(cohort.model, ran.outcome, ran.members, runs)


def _by_model(job: StudyJob, portion: Portion) -> _ByModel:
    count, scenario_count, years = portion.codes.shape
    stocks = np.full((count, scenario_count, len(job.models), years), np.nan)
    response = np.full(stocks.shape[:-1], np.nan)
    shape = count, len(job.models)
    starts = Starts(np.ones(shape), np.zeros(shape, bool), np.zeros(shape, bool))
    found = _ByModel(stocks, response, starts, kept=[])
    for model in range(len(job.models)):
        for cohort in cohorts_of(job, portion, model):
            starts.scale[cohort.fields, model] = cohort.start.scale
            starts.is_unfed[cohort.fields, model] = cohort.start.is_unfed
            starts.is_unheld[cohort.fields, model] = cohort.start.is_unheld

            ran = cohort.run()
            fields, scenarios = cohort.fields[cohort.runs.field], cohort.runs.scenario
            stocks[fields, scenarios, model, : cohort.years] = ran.stocks
            if job.target is not None:
                response[fields, scenarios, model] = cohort.run(extra=1).stocks[:, -1] - ran.stocks[:, -1]
            if job.keeps:
                found.kept.extend(_kept(cohort, ran))
    return found


def _with_mean(by_model: Array) -> Array:
    """Adds the mean of the models that ran, along the third axis."""
    return np.concatenate([by_model, np.expand_dims(mean_of_known(by_model, axis=2), 2)], axis=2)


def _at_samples(stocks: Array, portion: Portion) -> Array:
    """[sample, model]. A sample from the first half of the first year meets the start."""
    samples = portion.samples
    year = samples.year - portion.first[samples.field]
    found = stocks[samples.field, samples.scenario, :, np.maximum(year, 0)]
    is_at_the_start: Mask = (year < 0)[:, None] & ~np.isnan(found)
    return np.where(is_at_the_start, portion.sampled_stock[samples.field, None], found)


def _mean_misfit(simulated: Array, portion: Portion) -> Array:
    """[field]: its observed stocks minus the `simulated` ones, on average. 0 without any."""
    misfit = portion.samples.stock - simulated
    count = len(portion.names)
    fields = portion.samples.field[~np.isnan(misfit)]
    sums = np.bincount(fields, misfit[~np.isnan(misfit)], count)
    return np.asarray(sums / np.maximum(np.bincount(fields, minlength=count), 1))


def _needed(ends: Array, response: Array, portion: Portion, permille: float) -> Array:
    """[field, scenario, model]: the yearly extra plant carbon that meets the target. The models are linear in it."""
    wanted = portion.sampled_stock * (1 + permille / 1000) ** (portion.last + 1 - portion.first)
    return np.asarray((wanted[:, None, None] - ends) / np.where(response > _LEAST_RESPONSE, response, np.nan))


def _part(job: StudyJob, portion: Portion) -> Part:
    found = _by_model(job, portion)
    stocks, response = _with_mean(found.stocks), _with_mean(found.response)
    simulated = _at_samples(stocks, portion)
    mean = stocks[:, :, job.mean]
    if job.updates:
        shift = _mean_misfit(simulated[:, job.mean], portion)
        stocks = np.concatenate([stocks, (mean + shift[:, None, None])[:, :, None]], axis=2)
        simulated = np.column_stack([simulated, simulated[:, job.mean] + shift[portion.samples.field]])
        response = np.concatenate([response, response[:, :, [job.mean]]], axis=2)
    ends = portion.at_the_end(stocks)
    return Part(
        stocks=stocks,
        limits=interval.limits(mean - mean[:, [job.baseline]], portion.departure(job.baseline)),
        needed=np.full(ends.shape, np.nan) if job.target is None else _needed(ends, response, portion, job.target),
        simulated=simulated,
        starts=found.starts,
        kept=found.kept,
    )


def run_chunk(job: StudyJob, chunk: int) -> None:
    if not job.scratch.is_dir():
        raise CtoolError(f"a worker cannot see {job.scratch}. Put the output on a file system that all workers share.")
    save(job.scratch / f"part-{chunk}", _part(job, portion_of(job, chunk)))
