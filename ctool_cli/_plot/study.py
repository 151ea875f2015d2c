"""The figures of a study's report. They are narrow, so that they can be read on a phone."""

import textwrap

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._study.results import Results
from . import style

_WIDTH = 5.6
_GREY = "#555555"
_MODEL_MARKERS = "os^DvP<>"


def _others(results: Results) -> list[int]:
    return [each for each in range(len(results.study.job.scenarios)) if each != results.study.job.baseline]


def effects(results: Results) -> Figure:
    """Each scenario's effect over all its fields, with the interval and the single models."""
    totals, names = results.totals(), [results.study.job.scenarios[each] for each in _others(results)]
    figure = Figure(figsize=(_WIDTH, 1.5 + 0.62 * len(names)), layout="constrained")
    axes = figure.add_subplot()
    axes.use_sticky_edges = False
    for row, (scenario, name) in enumerate(zip(_others(results), names, strict=True)):
        colour = style.line(scenario)["color"]
        for line in np.flatnonzero(totals["scenario"] == name).tolist():
            model, effect = results.models.index(totals["model"][line]), totals["effect_t_ha"][line]
            if model < len(results.models) - 1:
                axes.plot(effect, row + 0.27, _MODEL_MARKERS[model % 8], mfc="none", color=_GREY, markersize=4.5)
            else:
                axes.barh(
                    row, totals["high"][line] - totals["low"][line], 0.26, totals["low"][line], color=colour, alpha=0.3
                )
                axes.plot([effect] * 2, [row - 0.13, row + 0.13], color=colour, linewidth=3, solid_capstyle="butt")
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(names)), [textwrap.fill(style.short(name), 16) for name in names])
    axes.set(ylim=(len(names) - 0.4, -0.5), xlabel="Effect on the stock (t C/ha)")
    axes.grid(axis="y", visible=False)
    keys = {
        "mean": Line2D([], [], color=_GREY, marker="|", markersize=9, mew=3, ls=""),
        "interval": Patch(color=_GREY, alpha=0.3, lw=0),
    }
    keys |= {
        style.short(name): Line2D(
            [], [], marker=_MODEL_MARKERS[model % 8], mfc="none", color=_GREY, ls="", markersize=4.5
        )
        for model, name in enumerate(results.models[:-1])
        if name in totals["model"]
    }
    figure.legend(list(keys.values()), list(keys), loc="outside lower center", ncols=3, handlelength=1.5)
    return figure


def _legend(figure: Figure, results: Results, scenarios: list[int], with_points: bool = False) -> None:
    handles = [Line2D([], [], **style.line(each)) for each in scenarios]
    labels = [style.short(results.study.job.scenarios[each]) for each in scenarios]
    if with_points:
        handles, labels = (
            [*handles, Line2D([], [], color=_GREY, marker="o", markersize=4.5, ls="")],
            [*labels, "measured"],
        )
    figure.legend(handles, labels, loc="outside lower center", ncols=2 if max(map(len, labels)) > 16 else 3)


def gains(results: Results) -> Figure:
    figure = Figure(figsize=(_WIDTH, 3.2 + 0.1 * len(_others(results))), layout="constrained")
    axes = figure.add_subplot()
    for scenario in _others(results):
        axes.plot(np.append(0, results.gains[scenario, -1]), **style.line(scenario))
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_ylabel("Effect on the stock (t C/ha)")
    changes_from = results.study.fields.changes_from
    style.year_axis(axes, f"Years from {changes_from or 'the start'}")
    _legend(figure, results, _others(results))
    return figure


def stocks(results: Results) -> Figure:
    """A panel for each of the first fields: the mean of the models, and the baseline's range among them."""
    fields, job, observed, count = results.study.fields, results.study.job, results.study.observed, len(results.courses)
    columns = 1 if count < 4 else 2
    rows = -(-count // columns)
    figure = Figure(
        figsize=(_WIDTH, 0.6 + 0.1 * len(job.scenarios) + (3 if count == 1 else 2.1) * rows), layout="constrained"
    )
    for field, courses in enumerate(results.courses):
        axes, years = figure.add_subplot(rows, columns, field + 1), results.years[field]
        time, start = fields.first[field] + np.arange(years + 1), fields.values["stock_t_ha"][field]
        courses = np.insert(courses[:, :, :years], 0, start, axis=2)
        span = courses[job.baseline][~np.isnan(courses[job.baseline, :, -1])]
        axes.fill_between(
            time, span.min(axis=0), span.max(axis=0), color=style.line(job.baseline)["color"], alpha=0.13, lw=0
        )
        for scenario, course in enumerate(courses):
            axes.plot(time, course[-1], **style.line(scenario))
            own = (observed.field == field) & (observed.scenario == scenario)
            axes.plot(observed.year[own] + 1, observed.stock[own], **style.points(scenario))
        axes.set_ylabel("Stock (t C/ha)")
        style.title(axes, style.short(fields.names[field]), field if count > 1 else None)
        style.year_axis(axes, "")
    _legend(figure, results, list(range(len(job.scenarios))), bool((observed.field < count).any()))
    return figure


def spread(results: Results) -> Figure:
    """How the effect differs between fields."""
    figure = Figure(figsize=(_WIDTH, 3.2 + 0.1 * len(_others(results))), layout="constrained")
    axes, found = figure.add_subplot(), results.effects[:, _others(results), -1]
    edges = np.histogram_bin_edges(found[~np.isnan(found)], min(60, 10 + len(found) // 5))
    for scenario, values in zip(_others(results), found.T, strict=True):
        axes.stairs(np.histogram(values[~np.isnan(values)], edges)[0], edges, linewidth=1.4, **style.line(scenario))
    axes.set(xlabel="Effect on the stock (t C/ha)", ylabel="Fields")
    _legend(figure, results, _others(results))
    return figure
