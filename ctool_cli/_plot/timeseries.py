"""Figures of runs over time: a panel for each quantity, with the runs compared and measurements on top."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .. import _calendar
from .._arrays import Array
from .._errors import CtoolError
from .._setups.observations import Observations
from . import style
from .courses import Course

_LACKING = {
    "layers": "no pool has a Layer. Give the pools one in the structure file",
    "isotope": "no run has an isotope. Set IsotopeType in the control file",
    "co2": "this output has no CO2. Plot its folder instead",
}


def quantities(kind: str, courses: Sequence[Course], observed: Observations | None) -> list[str]:
    """The columns that a kind of figure shows. It may be none."""
    present = list(dict.fromkeys(name for course in courses for name in course.columns))
    layers = list(dict.fromkeys(layer for course in courses for layer in course.layers))
    isotopes = [
        name
        for group in ["TotalC", *layers]
        for name in present
        if style.unit_of(name) and name.rpartition(".")[0] == group
    ]
    measured = [name for name in present if observed and name in observed.quantity]
    of_total = [name for name in isotopes if name.startswith("TotalC.")] or isotopes
    return {
        "overview": list(dict.fromkeys(["TotalC", *layers, *of_total, *measured])),
        "total": ["TotalC"],
        "pools": list(dict.fromkeys(pool for course in courses for pool in course.pools)),
        "layers": layers,
        "isotope": list(dict.fromkeys(isotopes + [name for name in measured if style.unit_of(name)])),
        "co2": [name for name in present if name == "CO2"],
    }[kind]


def _title(quantity: str, courses: Sequence[Course]) -> str:
    group = quantity.rpartition(".")[0] if style.unit_of(quantity) else quantity
    if group == "CO2":
        ways = {"since the row before" if course.co2_per_row else "cumulated" for course in courses}
        return f"CO₂, {' or '.join(sorted(ways))}"
    return "Whole soil" if group == "TotalC" else style.short(group)


def _is_seasonal(course: Course, years: float) -> bool:
    """Whether the course has several rows a year, for at least so many years."""
    span = course.time[-1] - course.time[0] if len(course.time) else 0
    return bool(span >= years and len(course.time) > 3 * span)


def _needs_means(courses: Sequence[Course]) -> bool:
    """Whether the swings within each year would be so dense as to hide the other runs."""
    return any(_is_seasonal(course, 15) for course in courses)


def _yearly_means(course: Course, values: Array) -> Array:
    """Over the years that the rows cover whole."""
    year = np.floor(course.time).astype(np.int64) - math.floor(course.time[0])
    counts = np.bincount(year)
    whole = counts >= 0.95 * np.median(counts)
    return np.asarray(np.bincount(year, values)[whole] / counts[whole], float)


def _panel(axes: Axes, quantity: str, courses: Sequence[Course], observed: Observations | None) -> None:
    for position, course in enumerate(courses):
        if quantity not in course.columns:
            continue
        values = course.columns[quantity]
        if style.unit_of(quantity):  # An empty pool has no isotope value, though the tables print 0.
            values = np.where(course.columns[quantity.rpartition(".")[0]] < 1e-20, np.nan, values)
        if _needs_means(courses) and _is_seasonal(course, 0.9):
            axes.plot(course.time, values, color=style.line(position)["color"], alpha=0.25, linewidth=0.6, zorder=1)
            middles, means = _yearly_means(course, course.time), _yearly_means(course, values)
            axes.plot(middles, means, marker="." if len(means) == 1 else "", **style.line(position))
        else:
            axes.plot(course.time, values, **style.line(position))
        if observed:
            rows = (np.array(observed.run) == course.name) & (np.array(observed.quantity) == quantity)
            sd = None if np.isnan(observed.sd[rows]).all() else np.nan_to_num(observed.sd[rows])
            time = _calendar.decimal_year(observed.date[rows])
            axes.errorbar(time, observed.value[rows], sd, elinewidth=0.5, zorder=3, **style.points(position))
    axes.set(title=_title(quantity, courses), ylabel=style.axis_label(quantity, courses[0].carbon_unit))
    style.year_axis(axes, courses[0].time_label)


def draw(kind: str, courses: Sequence[Course], observed: Observations | None = None) -> Figure:
    shown = quantities(kind, courses, observed)
    if not shown:
        raise CtoolError(f"there is nothing to draw: {_LACKING[kind]}, or choose another --kind.")
    figure, panels = style.panels(len(shown))
    for axes, quantity in zip(panels, shown, strict=True):
        _panel(axes, quantity, courses, observed)
    handles = [
        (
            Line2D([], [], **style.line(i)),
            *([Line2D([], [], **style.points(i))] if observed and course.name in observed.run else []),
        )
        for i, course in enumerate(courses)
    ]
    title = "Bold: yearly means\nFaint: every row" if _needs_means(courses) else None
    style.legend(figure, handles, [course.name for course in courses], title)
    return figure
