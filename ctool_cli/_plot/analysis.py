"""The figures of `ctool ages` and `ctool sensitivity`."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from .._analysis.ages import Ages
from .._arrays import Array
from .._palette import COLOURS
from . import style

_SHORTEST = 0.01


def distributions(ages: Ages, oldest: float) -> Figure:
    """On a logarithmic axis, since they span from days to millennia."""
    times = np.geomspace(min(_SHORTEST, oldest / 1000), oldest, 161)
    cohorts = [ages.cycle.cohort(time) for time in times.tolist()]
    kinds = {
        "Age of the stock": (np.array([held for _, held in cohorts]) / ages.transit_mean, ages.age_mean),
        "Transit time": (1 - np.array([left.sum() for left, _ in cohorts]), ages.transit_mean),
    }
    figure, (density, cumulated) = style.panels(2)
    for position, (name, (shares, mean)) in enumerate(kinds.items()):
        middles, by_decade = np.sqrt(times[1:] * times[:-1]), np.diff(shares) / np.diff(np.log10(times))
        density.plot(middles, by_decade, **style.line(position))
        cumulated.plot(times, shares, label=name, **style.line(position))
        for axes in (density, cumulated):
            axes.axvline(mean, color=style.line(position)["color"], linestyle=":", linewidth=1)
    cumulated.plot([], [], ":", color="#444444", label="Its mean")
    for position, (axes, title, label) in enumerate(
        [(density, "Distribution", "Share in a tenfold span of years"), (cumulated, "Cumulated", "Share below")]
    ):
        axes.set(xscale="log", xlabel="Years", ylabel=label, ylim=(0, None))
        axes.xaxis.set_major_formatter("{x:g}")
        style.title(axes, title, position)
    style.legend(figure, *cumulated.get_legend_handles_labels(), title=style.short(ages.name))
    return figure


def ranking(names: Sequence[str], bars: Mapping[str, Array], label: str, title: str) -> Figure:
    """Each of the `bars` is [value, or also low and high; name]."""
    figure = Figure(figsize=(7, 1.4 + (0.1 + 0.17 * len(bars)) * len(names)), layout="constrained")
    axes, height = figure.add_subplot(), 0.75 / len(bars)
    for position, (name, (values, *limits)) in enumerate(bars.items()):
        rows = np.arange(len(names)) + height * (position - (len(bars) - 1) / 2)
        axes.barh(rows, values, height, color=COLOURS[position], label=name)
        if limits:
            axes.hlines(rows, *limits, color="black", linewidth=1, label="95 % limits" * (position == len(bars) - 1))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(names)), [style.short(name) for name in names])
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=label)
    axes.grid(axis="y", visible=False)
    figure.suptitle(title, size=10.5, wrap=True)
    if len(bars) > 1:
        figure.legend(loc="outside lower center", ncols=3)
    return figure
