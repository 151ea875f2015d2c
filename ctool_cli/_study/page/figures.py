"""What the page's figures show. Stocks and effects are in t C/ha."""

import numpy as np

from ..._arrays import Array
from ..._palette import COLOURS
from ..answer import Answer, trends
from ..results import Results
from ..totals import ALL_FIELDS
from .charts import Bar, BarChart, BarEnds, ChartBand, ChartLine, Dot, LineChart, Pen, bar_chart, line_chart, pen

_GREY = Pen("#777777")


def _times(results: Results) -> Array:
    """The times of the course of all fields: calendar years, each at its 1 January, or else years from the start."""
    course, first_year = results.shown_course
    return np.asarray((first_year or 0) + np.arange(course.years + 1.0))


def effects_in_time(results: Results, answer: Answer) -> LineChart | None:
    """Each alternative's effect over the years, with the interval if there is only one.

    It is None if there is no alternative, if there are too many for the colours, or if one concerns no land.
    """
    if not 0 < len(answer.alternatives) < len(COLOURS):
        return None
    course = results.shown_course.course
    effects = course.effect[ALL_FIELDS, :, results.study.job.mean_model]  # [scenario, time]
    lines = [ChartLine(each.name, pen(each.position), effects[each.position]) for each in answer.alternatives]
    if any(np.isnan(line.values).any() for line in lines):
        return None

    band = None
    if len(answer.alternatives) == 1:
        scenario = answer.alternatives[0].position
        low = course.limits.low[ALL_FIELDS, scenario]
        high = course.limits.high[ALL_FIELDS, scenario]
        band = ChartBand("its interval", pen(scenario), low, high)
    return line_chart(_times(results), lines, band)


def effects_at_the_end(answer: Answer) -> BarChart:
    """Each alternative's effect at the end, within its interval. All have one colour."""
    bars = [
        Bar(each.name, pen(0), mark=each.end.value, outer=BarEnds(each.end.low, each.end.high))
        for each in answer.alternatives
    ]
    return bar_chart(bars)


def _range_of_models(results: Results, stocks: Array) -> ChartBand | None:
    """The range of the baseline's `stocks` [model, time] by the single models that ran every field.

    It is None unless there are at least two such models.
    """
    job = results.study.job
    single_models = slice(len(job.models))
    ran_every_field = ~np.isnan(results.ends[:, job.baseline, single_models]).any(axis=0)
    if ran_every_field.sum() < 2:
        return None
    compared = stocks[single_models][ran_every_field]
    return ChartBand("the models’ range", pen(job.baseline), np.nanmin(compared, axis=0), np.nanmax(compared, axis=0))


def stock_in_time(results: Results) -> LineChart:
    """The baseline's stock over the years, as the mean of all fields, with the single models' range."""
    job = results.study.job
    stocks = results.shown_course.course.stock[ALL_FIELDS, job.baseline]  # [model, time]
    lines = [ChartLine("the mean", pen(job.baseline), stocks[job.mean_model])]
    if job.updates:
        lines.append(ChartLine("updated", pen(job.baseline).dashed(), stocks[job.answer_model]))
    return line_chart(_times(results), lines, _range_of_models(results, stocks))


def _stock_with_samples(results: Results, field: int) -> LineChart:
    """One field's stock under each scenario that was sampled, with a dot for each later sample."""
    study = results.study
    job = study.job
    first_year = study.fields.first[field]
    years = study.fields.year_counts[field]
    at_year_ends = results.drawn_stocks[field][:, :, :years]
    stocks = np.insert(at_year_ends, 0, study.fields.values["stock_t_ha"][field], axis=2)  # [scenario, model, time]
    samples = study.observed.take(study.observed.field == field)

    lines = []
    for scenario in np.unique(samples.scenario).tolist():
        lines.append(ChartLine(job.scenarios[scenario], pen(scenario), stocks[scenario, job.mean_model]))
        if job.updates:
            lines.append(ChartLine("updated", pen(scenario).dashed(), stocks[scenario, job.answer_model]))
    dots = [
        Dot(time=year + 1, value=stock, pen=pen(scenario))  # The end of a year is the start of the next.
        for year, stock, scenario in zip(samples.year, samples.stock, samples.scenario, strict=True)
    ]
    return line_chart(first_year + np.arange(years + 1.0), lines, dots=dots)


def stocks_with_samples(results: Results) -> dict[str, LineChart]:
    """A chart for each of the first few fields that have later samples, by the field's name."""
    names = results.study.fields.names
    return {names[field]: _stock_with_samples(results, field) for field in results.drawn_stocks}


def _spread(label: str, bar_pen: Pen, by_field: Array) -> Bar:
    """A bar that marks the median of the fields' values. It holds nine in ten of them, and its inner part half."""
    quantiles = np.nanquantile(by_field, [0.05, 0.25, 0.5, 0.75, 0.95]).tolist()
    low, lower_quartile, median, upper_quartile, high = quantiles
    return Bar(label, bar_pen, mark=median, outer=BarEnds(low, high), inner=BarEnds(lower_quartile, upper_quartile))


def spread_of_trends(results: Results, answer: Answer) -> BarChart:
    """How the fields differ in the yearly change of their stock under the baseline."""
    return bar_chart([_spread(answer.baseline, _GREY, trends(results))])


def spread_of_effects(results: Results, answer: Answer) -> BarChart:
    """How the fields differ in each alternative's effect at the end."""
    effects = results.effects[:, :, results.study.job.mean_model]
    bars = [_spread(each.name, pen(each.position), effects[:, each.position]) for each in answer.alternatives]
    return bar_chart(bars)
