"""Figures of runs over time: a panel for each quantity, with the runs compared and measurements on top."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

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

_GREY = "#555555"
_RANGE_ALPHA = 0.16
_EMPTY_POOL = 1e-20  # A pool with less carbon has no isotope value.
_YEARS_FOR_MEANS = 15  # Over so many years, the swings within each would be too dense to read.
_SAME_LINE = 0.004  # Lines that stay closer than this share of the panel's span hide each other.
_DASH = 4  # The length of a dash, in line widths.
_ISOTOPES = {"PM": "¹⁴C", "d14C": "Δ¹⁴C", "d13C": "δ¹³C", "TAG": "tag"}
_LACKING = {
    "layers": "no pool has a Layer. Give the pools one in the structure file",
    "isotope": "no run has an isotope. Set IsotopeType in the control file",
    "co2": "this output has no CO2. Plot its folder instead",
}

"""Why a kind of figure may have nothing to show, and what to do about it."""


class _Curve(NamedTuple):
    time: Array
    values: Array


class _Years(NamedTuple):
    """A quantity summed up by calendar year. Each field is [year]."""

    middle: Array  # The mean time of the year's rows.
    mean: Array
    lowest: Array
    highest: Array


def _distinct(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))


def _carbon_column(quantity: str) -> str:
    """The column of carbon that a quantity belongs to: "topsoil" for both "topsoil.PM" and "topsoil"."""
    if not style.unit_of(quantity):
        return quantity
    stem, _, _ = quantity.rpartition(".")
    return stem


def quantities(kind: str, courses: Sequence[RunCourse], observed: Observations | None) -> list[str]:
    """The columns of the `courses` that a `kind` of figure shows, one in each panel. There may be none."""
    present = _distinct(name for course in courses for name in course.columns)
    layers = _distinct(layer for course in courses for layer in course.layers)
    measured = [name for name in present if observed and name in observed.quantity]
    measured_isotopes = [name for name in measured if style.unit_of(name)]

    def isotopes_of(column: str) -> list[str]:
        return [name for name in present if style.unit_of(name) and _carbon_column(name) == column]

    isotopes = [name for column in ["TotalC", *layers] for name in isotopes_of(column)]
    main_isotopes = [name for name in isotopes if name.startswith("TotalC.")] or isotopes
    by_kind = {
        "overview": _distinct(["TotalC", *layers, *main_isotopes, *measured]),
        "total": ["TotalC"],
        "pools": _distinct(pool for course in courses for pool in course.pools),
        "layers": layers,
        "isotope": _distinct([*isotopes, *measured_isotopes]),
        "co2": ["CO2"] if "CO2" in present else [],
    }
    return by_kind[kind]


def _title(quantity: str, courses: Sequence[RunCourse]) -> str:
    """The title of a quantity's panel, such as "topsoil, 0-25 cm: ¹⁴C". It has the depths if the courses agree."""
    column = _carbon_column(quantity)
    depths = {course.layers[column] for course in courses if column in course.layers}
    title = "Whole soil" if column == "TotalC" else style.short(column)
    if column == "CO2":
        ways = {"since the row before" if course.co2_per_row else "cumulated" for course in courses}
        title = f"CO₂, {' or '.join(sorted(ways))}"
    elif len(depths) == 1 and "" not in depths:
        title += f", {style.short(depths.pop())}"
    unit = style.unit_of(quantity)
    return f"{title}: {_ISOTOPES[unit]}" if unit else title


def _is_seasonal(course: RunCourse) -> bool:
    """Whether the course has more than three rows a year, for about a year or more."""
    years = course.time[-1] - course.time[0] if len(course.time) else 0
    return bool(years >= 0.9 and len(course.time) > 3 * years)


def _needs_means(courses: Sequence[RunCourse]) -> bool:
    """Whether the swings within each year would be so dense as to hide the other runs."""
    times = np.concatenate([course.time for course in courses])
    return any(map(_is_seasonal, courses)) and bool(np.ptp(times) >= _YEARS_FOR_MEANS)


def _by_year(time: Array, values: Array) -> _Years:
    """Sum up the `values` for each year that their `time`, in years, covers whole."""
    years = np.floor(time + 1e-9)
    first_rows = np.flatnonzero(np.diff(years, prepend=-np.inf))
    counts = np.diff(first_rows, append=len(values))
    is_whole = counts >= 0.95 * np.median(counts)
    return _Years(
        middle=np.add.reduceat(time, first_rows)[is_whole] / counts[is_whole],
        mean=np.add.reduceat(values, first_rows)[is_whole] / counts[is_whole],
        lowest=np.fmin.reduceat(values, first_rows)[is_whole],
        highest=np.fmax.reduceat(values, first_rows)[is_whole],
    )


def _is_short(course: RunCourse) -> bool:
    """Whether the course has dates, and is short enough to be drawn against days."""
    return course.dates is not None and bool(course.dates.max(initial=0) - course.start <= style.SHORT_DAYS)


def _line(course: RunCourse, quantity: str, in_days: bool) -> _Curve:
    """A column of the course, against years or, with `in_days`, against days from its start."""
    values = course.columns[quantity]
    if style.unit_of(quantity):  # An empty pool has no isotope value, though the tables print 0.
        values = np.where(course.columns[_carbon_column(quantity)] < _EMPTY_POOL, np.nan, values)
    if in_days and course.dates is not None:
        return _Curve((course.dates - course.start).astype(float), values)
    return _Curve(course.time, values)


def _coinciding(lines: Mapping[int, _Curve]) -> list[list[int]]:
    """The keys of the `lines` in groups, of which each holds lines that would hide each other."""
    if not lines:
        return []
    all_values = np.concatenate([line.values for line in lines.values()])
    finite_values = all_values[np.isfinite(all_values)]
    tolerance = _SAME_LINE * np.ptp(finite_values) if len(finite_values) else 0

    def coincide(line: _Curve, other: _Curve) -> bool:
        if not np.array_equal(line.time, other.time):
            return False
        return np.allclose(line.values, other.values, rtol=1e-9, atol=tolerance, equal_nan=True)

    groups: list[list[int]] = []
    for position, line in lines.items():
        for group in groups:
            if coincide(line, lines[group[0]]):
                group.append(position)
                break
        else:
            groups.append([position])
    return groups


def _draw_lines(axes: Axes, lines: Mapping[int, _Curve]) -> None:
    """Draw the `lines`, each in the style of the position that is its key. Those that coincide take turns by dashes."""
    for group in _coinciding(lines):
        gap = _DASH * (len(group) - 1)
        for turn, position in enumerate(group):
            line = lines[position]
            look = style.line(position)
            look["marker"] = "." if len(line.time) == 1 else ""
            if turn:
                look["linestyle"] = (_DASH * turn, (_DASH, gap))
            axes.plot(line.time, line.values, **look)


def _draw_yearly_range(axes: Axes, years: _Years, position: int) -> None:
    """Shade from each year's lowest to its highest value, out to both ends, in the colour for `position`."""
    across = np.concatenate([np.floor(years.middle[:1]), years.middle, np.ceil(years.middle[-1:])])
    lowest = np.pad(years.lowest, 1, mode="edge")
    highest = np.pad(years.highest, 1, mode="edge")
    axes.fill_between(across, lowest, highest, color=style.colour(position), alpha=_RANGE_ALPHA, linewidth=0)


def _draw_measurements(
    axes: Axes, observed: Observations, course: RunCourse, quantity: str, position: int, in_days: bool
) -> None:
    """Draw the measurements of a quantity in the course's run, with bars of one sd, in the style for `position`."""
    rows = (np.array(observed.run) == course.name) & (np.array(observed.quantity) == quantity)
    dates = observed.date[rows]
    time = dates - float(course.start) if in_days else _calendar.decimal_year(dates)
    sd = None if np.isnan(observed.sd[rows]).all() else np.nan_to_num(observed.sd[rows])
    axes.errorbar(time, observed.value[rows], sd, elinewidth=0.5, zorder=3, **style.points(position))


def _draw_panel(axes: Axes, quantity: str, courses: Sequence[RunCourse], observed: Observations | None) -> None:
    """Draw one quantity of every course that has it, with any measurements, and label the axes."""
    in_days = all(map(_is_short, courses))
    needs_means = _needs_means(courses)
    lines = {}
    for position, course in enumerate(courses):
        if quantity not in course.columns:
            continue
        line = _line(course, quantity, in_days)
        if needs_means and _is_seasonal(course):
            years = _by_year(course.time, line.values)
            _draw_yearly_range(axes, years, position)
            line = _Curve(years.middle, years.mean)
        lines[position] = line
        if observed:
            _draw_measurements(axes, observed, course, quantity, position, in_days)
    _draw_lines(axes, lines)
    units = _distinct(course.carbon_unit for course in courses if course.carbon_unit)
    axes.set_ylabel(style.axis_label(quantity, " or ".join(units)))
    style.year_axis(axes, style.DAYS_LABEL if in_days else courses[0].time_label)


def _legend_entries(
    courses: Sequence[RunCourse], observed: Observations | None, shown: Sequence[str]
) -> list[tuple[object, str]]:
    """The symbol and label of each course, and of the means and measurements if the `shown` quantities have any."""
    entries: list[tuple[object, str]] = []
    for position, course in enumerate(courses):
        symbols = [Line2D([], [], **style.line(position))]
        if observed and course.name in observed.run:
            symbols.append(Line2D([], [], **style.points(position)))
        entries.append((tuple(symbols), course.name))
    if _needs_means(courses):
        entries.append((Line2D([], [], color=_GREY), "yearly mean"))
        entries.append((Patch(color=_GREY, alpha=_RANGE_ALPHA, lw=0), "range in the year"))
    if observed and any(quantity in observed.quantity for quantity in shown):
        label = "measured" if np.isnan(observed.sd).all() else "measured ± 1 sd"
        entries.append((Line2D([], [], color=_GREY, marker="o", markersize=4.5, linestyle=""), label))
    return entries


def draw(kind: str, courses: Sequence[RunCourse], observed: Observations | None = None) -> Figure:
    """Draw a figure of the `kind` "overview", "total", "pools", "layers", "isotope" or "co2"."""
    shown = quantities(kind, courses, observed)
    if not shown:
        raise CtoolError(f"there is nothing to draw: {_LACKING[kind]}, or choose another --kind.")
    figure, panels = style.panels(len(shown))
    for position, (axes, quantity) in enumerate(zip(panels, shown, strict=True)):
        _draw_panel(axes, quantity, courses, observed)
        style.title(axes, _title(quantity, courses), position if len(shown) > 1 else None)
    handles, labels = zip(*_legend_entries(courses, observed, shown), strict=True)
    style.legend(figure, handles, labels)
    return figure
