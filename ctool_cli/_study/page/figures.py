"""What the page's figures show."""

import numpy as np

from ..._arrays import Array
from ..._palette import COLOURS
from ..answer import Answer, trends
from ..results import Results
from .charts import Bar, BarChart, ChartLine, Dot, LineChart, Pen, bar_chart, line_chart, pen

_GREY = Pen("#777777")


def _times(results: Results) -> Array:
    """Calendar years, each at its 1 January, or else the years from the start."""
    course, first_year = results.shown_course
    return np.asarray((first_year or 0) + np.arange(course.years + 1.0))


def effects_in_time(results: Results, answer: Answer) -> LineChart | None:
    """With the interval, for a sole alternative. None if there are more lines than colours."""
    course, mean = results.shown_course.course, results.study.job.mean
    if not 0 < len(answer.alternatives) < len(COLOURS):
        return None
    lines = [
        ChartLine(each.name, pen(each.position), course.effect[0, each.position, mean]) for each in answer.alternatives
    ]
    band = None
    if len(lines) == 1:
        low, high = (
            ChartLine("its interval", lines[0].pen, each[0, answer.alternatives[0].position]) for each in course.limits
        )
        band = low, high
    has_land = not any(np.isnan(line.values).any() for line in lines)
    return line_chart(_times(results), lines, band) if has_land else None


def effects_at_the_end(answer: Answer) -> BarChart:
    return bar_chart(
        [Bar(each.name, pen(0), each.end.value, (each.end.low, each.end.high)) for each in answer.alternatives]
    )


def _range_of_models(stocks: Array, of: Pen) -> tuple[ChartLine, ChartLine]:
    """`stocks` is [single model, time]."""
    label = "the models’ range"
    return ChartLine(label, of, np.nanmin(stocks, axis=0)), ChartLine(label, of, np.nanmax(stocks, axis=0))


def stock_in_time(results: Results) -> LineChart:
    """The baseline's, with the range of the models that ran every field."""
    job, course = results.study.job, results.shown_course.course
    stocks, own = course.stock[0, job.baseline], pen(job.baseline)
    ran_every_field = ~np.isnan(results.ends[:, job.baseline, : job.mean]).any(axis=0)
    band = _range_of_models(stocks[: job.mean][ran_every_field], own) if ran_every_field.sum() > 1 else None
    lines = [ChartLine("the mean", own, stocks[job.mean])]
    if job.updates:
        lines.append(ChartLine("updated", own._replace(dashes="6 3"), stocks[job.answer]))
    return line_chart(_times(results), lines, band)


def stocks_with_samples(results: Results) -> dict[str, LineChart]:
    """By field: the scenarios that were sampled, with their samples."""
    study, charts = results.study, {}
    job, fields, observed = study.job, study.fields, study.observed
    for field, by_year in results.drawn_stocks.items():
        years = fields.last[field] + 1 - fields.first[field]
        stocks = np.insert(by_year[:, :, :years], 0, fields.values["stock_t_ha"][field], axis=2)
        own = observed.take(observed.field == field)
        lines = []
        for scenario in np.unique(own.scenario).tolist():
            lines.append(ChartLine(job.scenarios[scenario], pen(scenario), stocks[scenario, job.mean]))
            if job.updates:
                lines.append(ChartLine("updated", pen(scenario)._replace(dashes="6 3"), stocks[scenario, job.answer]))
        dots = [
            Dot(year + 1, stock, pen(each)) for year, stock, each in zip(own.year, own.stock, own.scenario, strict=True)
        ]
        charts[fields.names[field]] = line_chart(fields.first[field] + np.arange(years + 1.0), lines, dots=dots)
    return charts


def _spread(label: str, of: Pen, values: Array) -> Bar:
    low, lower_quarter, median, upper_quarter, high = np.nanquantile(values, [0.05, 0.25, 0.5, 0.75, 0.95]).tolist()
    return Bar(label, of, median, (low, high), (lower_quarter, upper_quarter))


def spread_of_trends(results: Results, answer: Answer) -> BarChart:
    return bar_chart([_spread(answer.baseline, _GREY, trends(results))])


def spread_of_effects(results: Results, answer: Answer) -> BarChart:
    effects = results.effects[:, :, results.study.job.mean]
    return bar_chart(
        [_spread(each.name, pen(each.position), effects[:, each.position]) for each in answer.alternatives]
    )
