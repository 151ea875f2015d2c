"""The work of one task: some fields through every scenario and model. The same on every executor."""

import numpy as np

from .._arrays import Array, Mask, mean_of_known
from .._errors import CtoolError
from .._frozen import frozen
from . import interval, keep
from .cohort import Cohort, Ran, cohorts_of
from .portions import Part, Portion, Starts, StudyJob, portion_of, save_part

_MODEL_AXIS = 2  # In arrays that are [field, scenario, model, ...].
_LEAST_RESPONSE = 1e-9  # In t C/ha. Extra plant carbon that adds less comes too late to reach any target.


@frozen
class _ByModel:
    """What the single models gave for a portion. NaN stands where a scenario or a model does not concern a field."""

    stocks: Array  # [field, scenario, model, year of the run]: at the end of the year, in t C/ha.
    response: Array  # [field, scenario, model]: what 1 t C/ha of extra plant carbon a year adds to the end stock.
    starts: Starts
    kept: list[keep.KeptField]

    @classmethod
    def blank(cls, portion: Portion, model_count: int) -> "_ByModel":
        """Room for the results, before any model has run."""
        field_count, scenario_count, year_count = portion.codes.shape
        return cls(
            stocks=np.full((field_count, scenario_count, model_count, year_count), np.nan),
            response=np.full((field_count, scenario_count, model_count), np.nan),
            starts=Starts.plain(field_count, model_count),
            kept=[],
        )


def _kept_set_ups(cohort: Cohort, ran: Ran) -> list[keep.KeptField]:
    """The set-ups that `--keep` writes for a cohort's fields."""
    portion = cohort.portion
    runs = [
        keep.KeptRun(portion.folders[field], cohort.job.scenarios[scenario], portion.sampled_share[field])
        for field, scenario in zip(cohort.fields_of(cohort.runs), cohort.runs.scenario, strict=True)
    ]
    return keep.kept_fields(cohort.model, ran.outcome, ran.members, runs)


def _run_cohort(cohort: Cohort, model: int, into: _ByModel) -> None:
    """Runs a cohort, and fills in its results. `model` is the position of its model."""
    into.starts.scale[cohort.fields, model] = cohort.start.scale
    into.starts.is_unfed[cohort.fields, model] = cohort.start.is_unfed
    into.starts.is_unheld[cohort.fields, model] = cohort.start.is_unheld

    ran = cohort.run()
    fields = cohort.fields_of(cohort.runs)
    scenarios = cohort.runs.scenario
    into.stocks[fields, scenarios, model, : cohort.years] = ran.stocks
    if cohort.job.target is not None:
        into.response[fields, scenarios, model] = cohort.run(extra=1).end_stocks - ran.end_stocks
    if cohort.job.keeps:
        into.kept.extend(_kept_set_ups(cohort, ran))


def _run_models(job: StudyJob, portion: Portion) -> _ByModel:
    """Runs each single model on the fields of the portion that have the data for it."""
    by_model = _ByModel.blank(portion, len(job.models))
    for model in range(len(job.models)):
        for cohort in cohorts_of(job, portion, model):
            _run_cohort(cohort, model, into=by_model)
    return by_model


def _with_model(by_model: Array, added: Array) -> Array:
    """Appends one more model, [field, scenario, ...], to an array that is [field, scenario, model, ...]."""
    return np.concatenate([by_model, np.expand_dims(added, _MODEL_AXIS)], axis=_MODEL_AXIS)


def _with_mean(by_model: Array) -> Array:
    """Appends the mean of the models that ran to an array that is [field, scenario, model, ...]."""
    return _with_model(by_model, mean_of_known(by_model, axis=_MODEL_AXIS))


def _at_samples(stocks: Array, portion: Portion) -> Array:
    """From [field, scenario, model, year of the run] to [sample, model]: the stock to compare each later sample with.

    A sample from January to June of the first year is compared with the measured stock at the start.
    """
    samples = portion.samples
    year = samples.year - portion.first[samples.field]
    at_year_end = stocks[samples.field, samples.scenario, :, np.maximum(year, 0)]
    is_at_the_start: Mask = (year < 0)[:, None] & ~np.isnan(at_year_end)
    return np.where(is_at_the_start, portion.sampled_stock[samples.field, None], at_year_end)


def _mean_misfit(simulated: Array, portion: Portion) -> Array:
    """[field]: the mean of its observed stocks minus the `simulated` ones [sample], in t C/ha. 0 without samples."""
    misfit = portion.samples.stock - simulated
    is_known = ~np.isnan(misfit)
    fields = portion.samples.field[is_known]
    sums = np.bincount(fields, weights=misfit[is_known], minlength=len(portion.names))
    counts = np.bincount(fields, minlength=len(portion.names))
    return np.asarray(sums / np.maximum(counts, 1))


def _needed(ends: Array, response: Array, portion: Portion, permille: float | None) -> Array:
    """[field, scenario, model]: the extra plant carbon, in t C/ha a year, for a yearly growth of so many `permille`.

    The end stocks `ends` are linear in that carbon, and rise by `response` for each t C/ha a year. The result is NaN
    without a target, and where the carbon comes too late to act.
    """
    if permille is None:
        return np.full(ends.shape, np.nan)
    target_stock = portion.sampled_stock * (1 + permille / 1000) ** portion.year_counts
    shortfall = target_stock[:, None, None] - ends
    return np.asarray(shortfall / np.where(response > _LEAST_RESPONSE, response, np.nan))


def _simulated_part(job: StudyJob, portion: Portion) -> Part:
    """Runs the single models on a portion, and adds their mean, its update and its interval."""
    by_model = _run_models(job, portion)
    stocks = _with_mean(by_model.stocks)
    response = _with_mean(by_model.response)
    simulated = _at_samples(stocks, portion)
    mean_stocks = stocks[:, :, job.mean_model]

    if job.updates:
        shift = _mean_misfit(simulated[:, job.mean_model], portion)
        stocks = _with_model(stocks, mean_stocks + shift[:, None, None])
        response = _with_model(response, response[:, :, job.mean_model])
        simulated = np.column_stack([simulated, simulated[:, job.mean_model] + shift[portion.samples.field]])

    mean_effects = mean_stocks - mean_stocks[:, [job.baseline]]
    return Part(
        stocks=stocks,
        limits=interval.limits(mean_effects, portion.departure(job.baseline)),
        needed=_needed(portion.at_the_end(stocks), response, portion, job.target),
        simulated=simulated,
        starts=by_model.starts,
        kept=by_model.kept,
    )


def run_chunk(job: StudyJob, chunk: int) -> None:
    """Reads a chunk's portion from the scratch folder, simulates it, and writes its part there."""
    if not job.scratch.is_dir():
        raise CtoolError(f"a worker cannot see {job.scratch}. Put the output on a file system that all workers share.")
    save_part(job, chunk, _simulated_part(job, portion_of(job, chunk)))
