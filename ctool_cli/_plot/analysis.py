"""The figures of `ctool ages` and `ctool sensitivity`."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analysis.ages import Ages
from .._arrays import Array
from .._palette import COLOURS
from . import style

_YOUNGEST = 0.01  # Years. The axis of ages begins here at the latest.
_AGES_DRAWN = 161
_BARS_HEIGHT = 0.75  # The share of a row that its bars fill.


def _label_distribution(axes: Axes, title: str, label: str, position: int) -> None:
    """Give the panel at `position` its title, a logarithmic axis of years, and the `label` of its upright axis."""
    axes.set(xscale="log", xlabel="Years", ylabel=label, ylim=(0, None))
    axes.xaxis.set_major_formatter("{x:g}")
    style.title(axes, title, position)


def distributions(ages: Ages, oldest: float) -> Figure:
    """Draw the distributions of age and transit time up to `oldest` years, as densities and cumulated.

    The axis of years is logarithmic, since they span from days to millennia.
    """
    times = np.geomspace(min(_YOUNGEST, oldest / 1000), oldest, _AGES_DRAWN)
    middles = np.sqrt(times[1:] * times[:-1])
    cohorts = [ages.cycle.cohort(time) for time in times.tolist()]
    younger = np.array([cohort.years_held for cohort in cohorts]) / ages.transit_mean
    gone = 1 - np.array([cohort.left.sum() for cohort in cohorts])
    curves = [("Age of the stock", younger, ages.age_mean), ("Transit time", gone, ages.transit_mean)]

    figure, (density, cumulated) = style.panels(2)
    for position, (name, shares, mean) in enumerate(curves):
        by_tenfold_span = np.diff(shares) / np.diff(np.log10(times))
        density.plot(middles, by_tenfold_span, **style.line(position))
        cumulated.plot(times, shares, label=name, **style.line(position))
        for axes in (density, cumulated):
            axes.axvline(mean, color=style.colour(position), linestyle=":", linewidth=1)
    cumulated.plot([], [], ":", color=style.DARK_GREY, label="Its mean")
    _label_distribution(density, "Distribution", "Share in a tenfold span of years", position=0)
    _label_distribution(cumulated, "Cumulated", "Share below", position=1)
    handles, labels = cumulated.get_legend_handles_labels()
    style.legend(figure, handles, labels, title=style.short(ages.name))
    return figure


def ranking(names: Sequence[str], bars: Mapping[str, Array], label: str, title: str) -> Figure:
    """Draw a row of level bars for each of the `names`, from the top down, along an axis with this `label`.

    `bars` has an array [row, name] for each entry of the legend. Its first row holds the values, and two more may
    hold their lower and upper 95 % limits.
    """
    row_inches = 0.1 + 0.17 * len(bars)
    figure = Figure(figsize=(7, 1.4 + row_inches * len(names)), layout="constrained")
    axes = figure.add_subplot()
    height = _BARS_HEIGHT / len(bars)
    last = len(bars) - 1
    for position, (name, (values, *limits)) in enumerate(bars.items()):
        levels = np.arange(len(names)) + height * (position - last / 2)
        axes.barh(levels, values, height, color=COLOURS[position], label=name)
        if limits:
            axes.hlines(levels, *limits, color="black", linewidth=1, label="95 % limits" if position == last else "")
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(names)), [style.short(name) for name in names])
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=label)
    axes.grid(axis="y", visible=False)
    figure.suptitle(title, size=10.5, wrap=True)
    if len(bars) > 1:
        figure.legend(loc="outside lower center", ncols=3)
    return figure
