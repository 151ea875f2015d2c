"""Figures of runs over time: a panel for each quantity, with the runs compared and measurements on top."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .. import _calendar
from .._arrays import Array
from .._errors import CtoolError
from .._setups.measured.observations import Observations
from . import style
from .courses import RunCourse

_GREY, _BAND = "#555555", 0.16
_ISOTOPES = {"PM": "¹⁴C", "d14C": "Δ¹⁴C", "d13C": "δ¹³C", "TAG": "tag"}
_LACKING = {
    "layers": "no pool has a Layer. Give the pools one in the structure file",
    "isotope": "no run has an isotope. Set IsotopeType in the control file",
    "co2": "this output has no CO2. Plot its folder instead",
}


def quantities(kind: str, courses: Sequence[RunCourse], observed: Observations | None) -> list[str]:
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


def _title(quantity: str, courses: Sequence[RunCourse]) -> str:
    unit = style.unit_of(quantity)
    group = quantity.rpartition(".")[0] if unit else quantity
    depths = {course.layers[group] for course in courses if group in course.layers}
    name = "Whole soil" if group == "TotalC" else style.short(group)
    if group == "CO2":
        ways = {"since the row before" if course.co2_per_row else "cumulated" for course in courses}
        name = f"CO₂, {' or '.join(sorted(ways))}"
    elif len(depths) == 1 and "" not in depths:
        name += f", {style.short(depths.pop())}"
    return name + (f": {_ISOTOPES[unit]}" if unit else "")


def _is_seasonal(course: RunCourse, years: float) -> bool:
    """Whether the course has several rows a year, for at least so many years."""
    span = course.time[-1] - course.time[0] if len(course.time) else 0
    return bool(span >= years and len(course.time) > 3 * span)


def _needs_means(courses: Sequence[RunCourse]) -> bool:
    """Whether the swings within each year would be so dense as to hide the other runs."""
    times = np.concatenate([course.time for course in courses])
    return any(_is_seasonal(course, 0.9) for course in courses) and bool(np.ptp(times) >= 15)


def _by_year(course: RunCourse, values: Array) -> tuple[Array, Array, Array, Array]:
    """The middle, mean, lowest and highest of each year that the rows cover whole."""
    first = np.flatnonzero(np.diff(np.floor(course.time + 1e-9), prepend=-np.inf))
    counts = np.diff(first, append=len(values))
    whole = counts >= 0.95 * np.median(counts)
    middles, means = (np.add.reduceat(each, first)[whole] / counts[whole] for each in (course.time, values))
    return middles, means, np.fmin.reduceat(values, first)[whole], np.fmax.reduceat(values, first)[whole]


def _is_short(courses: Sequence[RunCourse]) -> bool:
    return all(
        each.dates is not None and each.dates.max(initial=0) - each.start <= style.SHORT_DAYS for each in courses
    )


def _draw_lines(axes: Axes, lines: dict[int, tuple[Array, Array]]) -> None:
    """Lines that would hide each other share their course, dash by dash."""
    drawn = [values[np.isfinite(values)] for _, values in lines.values()]
    close = 0.004 * np.ptp(np.concatenate([*drawn, drawn[0][:1]])) if any(map(len, drawn)) else 0
    groups: list[list[int]] = []
    for position, (time, values) in lines.items():
        for group in groups:
            other_time, other = lines[group[0]]
            if np.array_equal(time, other_time) and np.allclose(values, other, rtol=1e-9, atol=close, equal_nan=True):
                group.append(position)
                break
        else:
            groups.append([position])
    for group in groups:
        for turn, position in enumerate(group):
            dashes = {"linestyle": (4 * turn, (4, 4 * (len(group) - 1)))} if turn else {}
            look: dict[str, Any] = (
                style.line(position) | dashes | {"marker": "." if len(lines[position][0]) == 1 else ""}
            )
            axes.plot(*lines[position], **look)


def _panel(axes: Axes, quantity: str, courses: Sequence[RunCourse], observed: Observations | None) -> None:
    lines, in_days = dict[int, tuple[Array, Array]](), _is_short(courses)
    for position, course in enumerate(courses):
        if quantity not in course.columns:
            continue
        values = course.columns[quantity]
        if style.unit_of(quantity):  # An empty pool has no isotope value, though the tables print 0.
            values = np.where(course.columns[quantity.rpartition(".")[0]] < 1e-20, np.nan, values)
        time = (course.dates - course.start).astype(float) if in_days and course.dates is not None else course.time
        if _needs_means(courses) and _is_seasonal(course, 0.9):
            time, values, lowest, highest = _by_year(course, values)
            across = np.concatenate([np.floor(time[:1]), time, np.ceil(time[-1:])])
            lowest, highest = (np.pad(each, 1, mode="edge") for each in (lowest, highest))
            axes.fill_between(across, lowest, highest, color=style.line(position)["color"], alpha=_BAND, linewidth=0)
        lines[position] = time, values
        if observed:
            rows = (np.array(observed.run) == course.name) & (np.array(observed.quantity) == quantity)
            sd = None if np.isnan(observed.sd[rows]).all() else np.nan_to_num(observed.sd[rows])
            time = observed.date[rows] - float(course.start) if in_days else _calendar.decimal_year(observed.date[rows])
            axes.errorbar(time, observed.value[rows], sd, elinewidth=0.5, zorder=3, **style.points(position))
    _draw_lines(axes, lines)
    units = list(dict.fromkeys(course.carbon_unit for course in courses if course.carbon_unit))
    axes.set_ylabel(style.axis_label(quantity, " or ".join(units)))
    style.year_axis(axes, style.DAYS_LABEL if in_days else courses[0].time_label)


def _keys(
    courses: Sequence[RunCourse], observed: Observations | None, shown: Sequence[str]
) -> list[tuple[object, str]]:
    keys: list[tuple[object, str]] = []
    for position, course in enumerate(courses):
        points = [Line2D([], [], **style.points(position))] if observed and course.name in observed.run else []
        keys.append(((Line2D([], [], **style.line(position)), *points), course.name))
    if _needs_means(courses):
        keys += [
            (Line2D([], [], color=_GREY), "yearly mean"),
            (Patch(color=_GREY, alpha=_BAND, lw=0), "range in the year"),
        ]
    if observed and not set(shown).isdisjoint(observed.quantity):
        points_are = "measured" if np.isnan(observed.sd).all() else "measured ± 1 sd"
        keys.append((Line2D([], [], color=_GREY, marker="o", markersize=4.5, linestyle=""), points_are))
    return keys


def draw(kind: str, courses: Sequence[RunCourse], observed: Observations | None = None) -> Figure:
    shown = quantities(kind, courses, observed)
    if not shown:
        raise CtoolError(f"there is nothing to draw: {_LACKING[kind]}, or choose another --kind.")
    figure, panels = style.panels(len(shown))
    for position, (axes, quantity) in enumerate(zip(panels, shown, strict=True)):
        _panel(axes, quantity, courses, observed)
        style.title(axes, _title(quantity, courses), position if len(shown) > 1 else None)
    handles, labels = zip(*_keys(courses, observed, shown), strict=True)
    style.legend(figure, handles, labels)
    return figure
