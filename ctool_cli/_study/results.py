"""What a study found: runs its chunks, and gathers what the tables and the report need of them."""

from collections.abc import Callable, Sequence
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
_MOST_FIELDS_DRAWN = 6


class ShownCourse(NamedTuple):
    """The mean over all fields in each year, as the charts show it. Its only group is all fields."""

    course: MeanCourse
    first_year: int | None  # The calendar year in which it begins. None if years count from each field's own start.


@frozen
class Results:
    """All that the tables and the report need of a study's runs, apart from each field's yearly stocks.

    The model axis is that of `StudyJob.model_names`. NaN stands where a scenario or a model does not concern a field.
    """

    study: Study
    ends: Array  # [field, scenario, model]: the stock at the end of the run, in t C/ha.
    limits: Limits  # [field, scenario]: the interval around the mean's effect at the end, in t C/ha.
    needed: Array  # [field, scenario, model]: the extra plant carbon that meets the target, in t C/ha a year.
    inputs: Array  # [field, scenario, one of `INPUT_COLUMNS`]: the mean input over the run, in t C/ha a year.
    scale: Array  # [field, single model]: the factor on plant input. It is 1 unless the start is "holding".
    by_calendar_year: MeanCourse  # Each group's means, over `Fields.shared_years`.
    by_counted_year: MeanCourse  # The means of all fields, from each one's `counted_from`, for as long as all run.
    drawn_stocks: dict[int, Array]  # For the first few fields with a later sample: [scenario, model, year of the run].
    simulated: Array  # [later sample, model]: the stock that each sample is compared with, in t C/ha.

    @cached_property
    def effects(self) -> Array:
        """[field, scenario, model]: the end stock minus the baseline's, in t C/ha."""
        return np.asarray(self.ends - self.ends[:, [self.study.job.baseline]])

    @cached_property
    def shown_course(self) -> ShownCourse:
        """The course of all fields for charts: by calendar year, unless no year is in every field's run."""
        fields = self.study.fields
        if fields.count_from_one_year:
            return ShownCourse(self.by_counted_year, first_year=int(fields.counted_from[0]))
        if fields.shared_years:
            course = self.by_calendar_year.as_a_whole(self.study.job.mean_model)
            return ShownCourse(course, first_year=fields.shared_years.start)
        return ShownCourse(self.by_counted_year, first_year=None)


def weighting_of(study: Study) -> Weighting:
    """How the fields count in the totals of their groups: by area, or equally if they have no areas."""
    fields = study.fields
    weights = fields.values["area_ha"] if fields.has_areas else np.ones(len(fields.names))
    return Weighting(weights, group=fields.groups.of_field, group_count=len(fields.groups.labels))


class _FieldResults(NamedTuple):
    """The arrays of `Results` that have a row for each field, for the fields of one chunk."""

    ends: Array
    limits: Limits
    needed: Array
    inputs: Array
    starts: Starts


def _field_results(part: Part, portion: Portion) -> _FieldResults:
    """Reduces a chunk's yearly values to those at the end of each field's run, and its inputs to yearly means."""
    inputs_in_all = portion.inputs.by_column[portion.codes].sum(axis=2)
    return _FieldResults(
        ends=portion.at_the_end(part.stocks),
        limits=part.limits.map(portion.at_the_end),
        needed=part.needed,
        inputs=inputs_in_all / portion.year_counts[:, None, None],
        starts=part.starts,
    )


def _joined(chunks: Sequence[_FieldResults]) -> _FieldResults:
    """The results of all chunks as one, in the order of the fields."""
    return _FieldResults(
        ends=np.concatenate([chunk.ends for chunk in chunks]),
        limits=Limits(
            low=np.concatenate([chunk.limits.low for chunk in chunks]),
            high=np.concatenate([chunk.limits.high for chunk in chunks]),
        ),
        needed=np.concatenate([chunk.needed for chunk in chunks]),
        inputs=np.concatenate([chunk.inputs for chunk in chunks]),
        starts=Starts.joined([chunk.starts for chunk in chunks]),
    )


def _calendar_year_adder(study: Study) -> CourseAdder:
    """Adds up each group of fields over the calendar years in which all fields run. There may be no such years."""
    fields = study.fields
    shared_years = fields.shared_years
    return CourseAdder(
        job=study.job,
        weighting=weighting_of(study),
        first_stock=fields.values["stock_t_ha"],
        skipped=shared_years.start - fields.first if shared_years else np.zeros_like(fields.first),
        years=len(shared_years),
    )


def _counted_year_adder(study: Study) -> CourseAdder:
    """Adds up all fields, each from the year in which its effects begin to count, for as long as all of them run."""
    fields = study.fields
    return CourseAdder(
        job=study.job,
        weighting=weighting_of(study).as_a_whole(),
        first_stock=fields.values["stock_t_ha"],
        skipped=fields.counted_from - fields.first,
        years=int(fields.counted_years.min()),
    )


def _gathered(study: Study) -> tuple[Results, Starts]:
    """Reads the finished chunks from the scratch folder one at a time, since together they may not fit in memory."""
    job = study.job
    observed = study.observed
    by_calendar_year = _calendar_year_adder(study)
    by_counted_year = _counted_year_adder(study)
    chunks: list[_FieldResults] = []
    drawn_fields = np.unique(observed.field)[:_MOST_FIELDS_DRAWN].tolist()
    drawn_stocks: dict[int, Array] = {}
    simulated = np.empty((len(observed.stock), len(job.model_names)))

    for chunk in range(study.chunks):
        part = part_of(job, chunk)
        portion = portion_of(job, chunk)
        fields = slice(portion.positions.start, portion.positions.stop)
        by_calendar_year.add(part, fields)
        by_counted_year.add(part, fields)
        chunks.append(_field_results(part, portion))
        simulated[observed.is_of(portion.positions)] = part.simulated
        for field in drawn_fields:
            if field in portion.positions:
                drawn_stocks[field] = part.stocks[field - fields.start].copy()

    all_fields = _joined(chunks)
    results = Results(
        study=study,
        ends=all_fields.ends,
        limits=all_fields.limits,
        needed=all_fields.needed,
        inputs=all_fields.inputs,
        scale=all_fields.starts.scale,
        by_calendar_year=by_calendar_year.course(),
        by_counted_year=by_counted_year.course(),
        drawn_stocks=drawn_stocks,
        simulated=simulated,
    )
    return results, all_fields.starts


def _warn_of_starts(study: Study, starts: Starts, log: MessageLog) -> None:
    """Warns of fields whose baseline has no input, and of stocks that no likely plant input would hold."""
    fields = study.fields
    where = fields.lines.origin
    if starts.is_unfed.any():
        names = fields.in_words(starts.is_unfed.sum(axis=1) > 0)
        log.warn(where, f"the baseline brings no carbon to {names}, so each model starts from its usual shares.")

    for position, model in enumerate(study.job.models):
        is_unheld = starts.is_unheld[:, position]
        if is_unheld.any():
            log.warn(where, f"in {model.name}, no plant input holds the stock of {fields.in_words(is_unheld)}.")
        scale = starts.scale[:, position]
        is_odd = odd_scales(scale)
        if is_odd.any():
            names = fields.in_words(is_odd)
            factor = round(scale[is_odd][0], 6)
            log.warn(where, f"to hold the stock of {names}, {model.name} multiplies plant input by {factor:.2g}.")


def results_of(study: Study, workers: int | str, tick: Tick, say: Callable[[str], None], log: MessageLog) -> Results:
    """Runs every chunk of a study, and gathers the results.

    `workers` is a number of processes, or the address of a cluster's scheduler. `tick` is told of each finished chunk,
    and `say` gets the executor's messages for the user.
    """
    for _ in executors.execute(partial(run_chunk, study.job), range(study.chunks), workers, say):
        tick(1)
    results, starts = _gathered(study)
    _warn_of_starts(study, starts, log)
    return results
