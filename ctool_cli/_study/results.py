"""What a study found: runs its chunks, and gathers what the tables and the report need of them."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Tick
from .._batch import executors
from .._errors import MessageLog
from .._frozen import frozen
from .._model.traps import odd_scales
from .chunk import run_chunk
from .interval import Limits
from .portions import Part, Portion, Starts, part_of, portion_of
from .preparation import Study
from .totals import CourseAdder, MeanCourse, Weighting

CO2_PER_CARBON = 44 / 12
FIELDS_DRAWN = 6


class _OfFields(NamedTuple):
    """What is kept of each field. See `Results`."""

    ends: Array
    low: Array
    high: Array
    needed: Array
    inputs: Array


class ShownCourse(NamedTuple):
    course: MeanCourse
    first_year: int | None  # None if its years count from each field's own start.


@frozen
class Results:
    """The models are those of `Job.model_names`. NaN stands where a scenario or a model does not concern a field."""

    study: Study
    ends: Array  # [field, scenario, model]: the stock, in t C/ha.
    limits: Limits  # [field, scenario]: of the mean's effect at the end.
    needed: Array  # [field, scenario, model]: the extra plant carbon that meets the target, in t C/ha a year.
    inputs: Array  # [field, scenario, one of `INPUT_COLUMNS`]: yearly means.
    scale: Array  # [field, single model]: of the plant input.
    by_calendar_year: MeanCourse  # For each group, over `Fields.shared_years`.
    by_counted_year: MeanCourse  # For all fields, from when each one's effects count, for as long as all run.
    drawn_stocks: dict[int, Array]  # [scenario, model, year of the run], for the first few fields with a sample.
    simulated: Array  # [observation, model]

    @cached_property
    def effects(self) -> Array:
        """[field, scenario, model]: the end stock minus the baseline's."""
        return np.asarray(self.ends - self.ends[:, [self.study.job.baseline]])

    @cached_property
    def shown_course(self) -> ShownCourse:
        """The course of all fields for charts: by calendar year, unless no year is in every field's run."""
        fields = self.study.fields
        if fields.count_from_one_year:
            return ShownCourse(self.by_counted_year, int(fields.counted_from[0]))
        if fields.shared_years:
            return ShownCourse(self.by_calendar_year.as_a_whole(self.study.job.mean), fields.shared_years.start)
        return ShownCourse(self.by_counted_year, None)


def weighting_of(study: Study) -> Weighting:
    fields = study.fields
    weights = fields.values["area_ha"] if fields.has_areas else np.ones(len(fields.names))
    return Weighting(weights, fields.groups.of_field, len(fields.groups.labels))


def _warn_of_starts(study: Study, starts: Starts, log: MessageLog) -> None:
    fields, where = study.fields, study.fields.lines.origin
    if starts.is_unfed.any():
        unfed = fields.some(starts.is_unfed.sum(axis=1) > 0)
        log.warn(where, f"the baseline brings no carbon to {unfed}, so each model starts from its usual shares.")
    for model, scale, is_unheld in zip(study.job.models, starts.scale.T, starts.is_unheld.T, strict=True):
        if is_unheld.any():
            log.warn(where, f"in {model.name}, no plant input holds the stock of {fields.some(is_unheld)}.")
        if (is_odd := odd_scales(scale)).any():
            factor = round(scale[is_odd][0], 6)
            log.warn(
                where,
                f"to hold the stock of {fields.some(is_odd)}, {model.name} multiplies plant input by {factor:.2g}.",
            )


def _of_fields(part: Part, portion: Portion) -> _OfFields:
    years = portion.last + 1 - portion.first
    return _OfFields(
        ends=portion.at_the_end(part.stocks),
        low=portion.at_the_end(part.limits.low),
        high=portion.at_the_end(part.limits.high),
        needed=part.needed,
        inputs=portion.inputs.by_column[portion.codes].sum(axis=2) / years[:, None, None],
    )


def _adders(study: Study) -> tuple[CourseAdder, CourseAdder]:
    """For the calendar years that all fields share, and for the years from which their effects count."""
    fields, weighting, shared = study.fields, weighting_of(study), study.fields.shared_years
    adder = partial(CourseAdder, first_stock=fields.values["stock_t_ha"], job=study.job)
    before_shared = shared.start - fields.first if shared else np.zeros_like(fields.first)
    before_counted = fields.counted_from - fields.first
    return (
        adder(weighting, skipped=before_shared, years=len(shared)),
        adder(weighting.as_a_whole(), skipped=before_counted, years=int(fields.counted_years.min())),
    )


def results_of(study: Study, workers: int | str, tick: Tick, say: Callable[[str], None], log: MessageLog) -> Results:
    """Runs the chunks, and sums them up."""
    job, observed = study.job, study.observed
    for _ in executors.execute(partial(run_chunk, job), range(study.chunks), workers, say):
        tick(1)

    by_calendar_year, by_counted_year = _adders(study)
    pieces, starts, drawn_stocks = list[_OfFields](), list[Starts](), dict[int, Array]()
    drawn = np.unique(observed.field)[:FIELDS_DRAWN].tolist()
    simulated = np.empty((len(observed.stock), len(job.model_names)))
    for chunk in range(study.chunks):
        part, portion = part_of(job, chunk), portion_of(job, chunk)
        fields = slice(portion.positions.start, portion.positions.stop)
        by_calendar_year.add(part, fields)
        by_counted_year.add(part, fields)
        pieces.append(_of_fields(part, portion))
        starts.append(part.starts)
        simulated[observed.is_of(portion.positions)] = part.simulated
        drawn_stocks |= {each: part.stocks[each - fields.start].copy() for each in drawn if each in portion.positions}

    found = _OfFields(*map(np.concatenate, zip(*pieces, strict=True)))
    all_starts = Starts(*map(np.concatenate, zip(*starts, strict=True)))
    _warn_of_starts(study, all_starts, log)
    return Results(
        study=study,
        ends=found.ends,
        limits=Limits(found.low, found.high),
        needed=found.needed,
        inputs=found.inputs,
        scale=all_starts.scale,
        by_calendar_year=by_calendar_year.course(),
        by_counted_year=by_counted_year.course(),
        drawn_stocks=drawn_stocks,
        simulated=simulated,
    )
