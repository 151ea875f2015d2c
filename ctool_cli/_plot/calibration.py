"""Figures of a fit."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .. import _calendar
from .._arrays import Array, Indices, Mask
from .._fit.bands import Band
from .._fit.estimate import Estimate
from .._fit.outputs import Findings
from .._fit.unknowns import Unknown
from .._frozen import frozen
from .._palette import COLOURS
from . import style

_MANY = 5  # From so many series or runs on, a figure is laid out for a printed page.
_MOST_PANELS = 48
_MOST_PAIRED = 6  # Unknowns in the figure of pairs.
_DRAWS_IN_A_PAIR = 3000  # The draws are thinned to no fewer than this.
_BLUE, _ORANGE = COLOURS[:2]
_ORANGE_DOTS = style.points(1)
_OBSERVATION_BAND_ALPHA = 0.14
_MODEL_BAND_ALPHA = 0.35
_BOTH_BANDS_ALPHA = 0.45  # How the model's band looks, lying on the other.
_HISTOGRAM_ALPHA = 0.6


@frozen
class _TimeAxis:
    """How dates are drawn: as days from each run's start if all observed runs are short, and else as years."""

    starts: dict[str, int] | None  # Each observed run's first date. None if time is drawn in years.

    @classmethod
    def of(cls, findings: Findings) -> "_TimeAxis":
        """The axis that suits the runs that have observations."""
        problem = findings.problem
        edges = {run.name: run.timeline.edges for run in problem.runs if run.name in problem.observations.run}
        if any(dates[-1] - dates[0] > style.SHORT_DAYS for dates in edges.values()):
            return cls(starts=None)
        return cls(starts={name: int(dates[0]) for name, dates in edges.items()})

    @property
    def label(self) -> str:
        return style.DAYS_LABEL if self.starts else "Year"

    def places(self, dates: Indices, runs: Sequence[str]) -> Array:
        """Where the `dates` lie on the axis. `runs` names the run of each date, or one run for them all."""
        if not self.starts:
            return _calendar.decimal_year(dates)
        starts: Array = np.array([self.starts[run] for run in runs], float)
        return dates - starts


def _axis_label(findings: Findings, quantity: str) -> str:
    return style.axis_label(quantity, findings.problem.runs[0].model.carbon_unit)


def _observed_bands(findings: Findings) -> list[tuple[Band, Mask]]:
    """The bands that have observations, each with a mask of those observations."""
    runs = np.array(findings.problem.observations.run)
    quantities = np.array(findings.problem.observations.quantity)
    all_bands = [(band, (runs == band.run) & (quantities == band.quantity)) for band in findings.bands]
    return [(band, rows) for band, rows in all_bands if rows.any()]


def _draw_series(axes: Axes, findings: Findings, band: Band, rows: Mask, time_axis: _TimeAxis) -> None:
    """Draw a simulated course with its limits, and on top of it the observations that `rows` marks."""
    observed = findings.problem.observations
    time = time_axis.places(band.dates, [band.run])
    for (low, high), alpha in ((band.observation, _OBSERVATION_BAND_ALPHA), (band.model, _MODEL_BAND_ALPHA)):
        axes.fill_between(time, low, high, color=_BLUE, alpha=alpha, linewidth=0)
    axes.plot(time, band.estimate, color=_BLUE)
    axes.plot(time_axis.places(observed.date[rows], [band.run]), observed.value[rows], **_ORANGE_DOTS)


def _legend_of_fits(estimate: Estimate) -> dict[str, Artist]:
    """The symbols in the legend of `fits`, by their labels."""
    was_fitted = estimate.correlation is not None
    entries: dict[str, Artist] = {
        "fitted" if was_fitted else "simulated": Line2D([], [], color=_BLUE),
        "measured": Line2D([], [], **_ORANGE_DOTS),
    }
    if estimate.error_sd is not None:
        entries["95 %, model"] = Patch(color=_BLUE, alpha=_BOTH_BANDS_ALPHA, lw=0)
        entries["95 %, an observation"] = Patch(color=_BLUE, alpha=_OBSERVATION_BAND_ALPHA, lw=0)
    return entries


def _few_fits(findings: Findings, series: Sequence[tuple[Band, Mask]], time_axis: _TimeAxis) -> Figure:
    """Draw each of the `series`, a band with a mask of its observations, in a large panel with its own labels."""
    figure, panels = style.panels(len(series))
    for position, (axes, (band, rows)) in enumerate(zip(panels, series, strict=True)):
        _draw_series(axes, findings, band, rows, time_axis)
        title = f"{style.short(band.run)}: {style.short(band.quantity)}"
        style.title(axes, title, position if len(series) > 1 else None)
        style.year_axis(axes, time_axis.label)
        axes.set_ylabel(_axis_label(findings, band.quantity))
    legend = _legend_of_fits(findings.estimate)
    style.legend(figure, list(legend.values()), list(legend))
    return figure


def _many_fits(findings: Findings, series: Sequence[tuple[Band, Mask]], time_axis: _TimeAxis) -> Figure:
    """Draw each of the `series`, a band with a mask of its observations, in small panels that share their labels."""
    quantities = findings.problem.quantities()
    has_one_quantity = len(quantities) == 1
    figure, panels = style.small_panels(len(series))
    for position, (axes, (band, rows)) in enumerate(zip(panels, series, strict=True)):
        _draw_series(axes, findings, band, rows, time_axis)
        style.small_title(axes, [band.run] if has_one_quantity else [band.run, band.quantity], position)
    labels = dict.fromkeys(_axis_label(findings, quantity) for quantity in quantities)
    style.label_small_panels(figure, time_axis.label, "; ".join(labels), same_scale=has_one_quantity)
    legend = _legend_of_fits(findings.estimate)
    figure.legend(list(legend.values()), list(legend), loc="outside upper center", ncols=len(legend), handlelength=1.5)
    return figure


def fits(findings: Findings) -> Figure:
    """Draw the simulated course and the observations of each series, which is one quantity in one run."""
    series = _observed_bands(findings)
    time_axis = _TimeAxis.of(findings)
    if len(series) < _MANY:
        return _few_fits(findings, series, time_axis)
    figure = _many_fits(findings, series[:_MOST_PANELS], time_axis)
    if len(series) > _MOST_PANELS:
        figure.supxlabel(f"{time_axis.label}. The first {_MOST_PANELS} of {len(series)} series", fontsize="medium")
    return figure


def _draw_residuals(axes: Axes, findings: Findings, across: Array, of_quantity: Mask) -> None:
    """Draw the residuals that `of_quantity` marks against `across[observation]`, with a symbol for each run."""
    observed = findings.problem.observations
    errors = findings.simulated - observed.value
    axes.axhline(0, color=style.DARK_GREY, linewidth=0.8)
    for position, run in enumerate(dict.fromkeys(observed.run)):
        rows = of_quantity & (np.array(observed.run) == run)
        axes.plot(across[rows], errors[rows], **style.points(position))


def residuals(findings: Findings) -> Figure:
    """Draw simulated minus measured values in two panels for each quantity: by time, and by the simulated value."""
    observed = findings.problem.observations
    quantities = list(findings.problem.quantities().items())[: _MOST_PANELS // 2]
    time_axis = _TimeAxis.of(findings)
    time = time_axis.places(observed.date, observed.run)
    figure, panels = style.panels(2 * len(quantities), columns=2)
    for (quantity, of_quantity), by_time, by_value in zip(quantities, panels[::2], panels[1::2], strict=True):
        label = _axis_label(findings, quantity)
        for axes, across, across_name in ((by_time, time, "time"), (by_value, findings.simulated, "value")):
            _draw_residuals(axes, findings, across, of_quantity)
            axes.set_ylabel(f"Simulated − measured\n{label}")
            style.title(axes, f"{style.short(quantity)}, by {across_name}", panels.index(axes))
        style.year_axis(by_time, time_axis.label)
        by_value.set_xlabel(f"Simulated: {label}")

    runs = list(dict.fromkeys(observed.run))
    symbols = [Line2D([], [], **style.points(position)) for position in range(len(runs))]
    if len(runs) < _MANY:
        style.legend(figure, symbols, runs)
    elif len(runs) <= _MOST_PANELS:
        style.legend_below(figure, symbols, runs)
    return figure


def _prior_density(unknown: Unknown, grid: Array) -> Array:
    """The density of the unknown's prior, cut off at its bounds, at the values of a `grid` between them."""
    from scipy import stats

    prior = unknown.prior
    if prior.kind == "uniform":
        return np.full(len(grid), 1 / (unknown.high - unknown.low))
    if prior.kind == "normal":
        distribution = stats.norm(prior.mean, prior.sd)
    else:
        distribution = stats.lognorm(prior.sd, scale=math.exp(prior.mean))
    share_within_bounds = distribution.cdf(unknown.high) - distribution.cdf(unknown.low)
    return np.asarray(distribution.pdf(grid) / max(share_within_bounds, 1e-300))


def posterior(findings: Findings, draws: Array) -> Figure:
    """Draw a histogram of each unknown's `draws[draw, unknown]`, with its prior.

    Each panel spans the draws and as much again on either side, within the bounds.
    """
    unknowns = findings.problem.unknowns
    figure, panels = style.panels(min(len(unknowns), _MOST_PANELS))
    for position, (axes, unknown, values) in enumerate(zip(panels, unknowns, draws.T, strict=False)):
        span = np.ptp(values) or 1e-6
        grid = np.linspace(max(unknown.low, values.min() - span), min(unknown.high, values.max() + span), 300)
        axes.hist(values, bins=40, density=True, color=_BLUE, alpha=_HISTOGRAM_ALPHA)
        axes.plot(grid, _prior_density(unknown, grid), color=_ORANGE)
        axes.set(xlabel="Value", ylabel="Density")
        style.title(axes, style.short(unknown.label), position if len(panels) > 1 else None)
        axes.locator_params(axis="x", nbins=5)
    symbols = [Line2D([], [], color=_ORANGE), Patch(color=_BLUE, alpha=_HISTOGRAM_ALPHA, lw=0)]
    style.legend(figure, symbols, ["prior", "posterior"])
    if len(unknowns) > _MOST_PANELS:
        figure.suptitle(f"The first {_MOST_PANELS} of {len(unknowns)} parameters")
    return figure


def _draw_ellipse(axes: Axes, estimate: Estimate, across: int, up: int, correlation: float) -> None:
    """Draw the ellipse that reaches the 95 % limits of the unknowns at the positions `across` and `up`."""
    reach = estimate.coverage * estimate.columns["sd"]
    angle = np.linspace(0, 2 * np.pi, 200)
    phase = math.acos(np.clip(correlation, -1, 1))
    x = estimate.values[across] + reach[across] * np.cos(angle)
    y = estimate.values[up] + reach[up] * np.cos(angle + phase)
    axes.fill(x, y, color=_BLUE, alpha=0.3)


def _draw_cloud(axes: Axes, draws: Array, across: int, up: int) -> None:
    """Draw dots for some of the `draws[draw, unknown]` of the unknowns at the positions `across` and `up`."""
    thinned = draws[:: max(1, len(draws) // _DRAWS_IN_A_PAIR)]
    axes.plot(thinned[:, across], thinned[:, up], ".", color=_BLUE, alpha=0.25, markersize=2.5, markeredgewidth=0)


def pairs(findings: Findings, correlation: Array, draws: Array | None, chosen: list[int]) -> Figure:
    """Draw a triangle of panels, one for each pair of the unknowns at the `chosen` positions.

    A panel shows the `draws[draw, unknown]`. For least squares, which has none, it shows an ellipse.
    """
    estimate = findings.estimate
    labels = [style.short(unknown.label) for unknown in findings.problem.unknowns]
    side = len(chosen) - 1  # The number of rows, and of columns.
    inches = max(5.5, 2.1 * side)
    figure = Figure(figsize=(inches, inches), layout="constrained")
    for row, up in enumerate(chosen[1:]):
        for column, across in enumerate(chosen[: row + 1]):
            axes = figure.add_subplot(side, side, row * side + column + 1)
            if draws is None:
                _draw_ellipse(axes, estimate, across, up, correlation[across, up])
            else:
                _draw_cloud(axes, draws, across, up)
            axes.plot(estimate.values[across], estimate.values[up], **_ORANGE_DOTS)
            style.title(axes, f"r = {correlation[across, up]:.2f}", len(figure.axes) - 1 if side > 1 else None)
            axes.set_xlabel(labels[across] if row == side - 1 else "")
            axes.set_ylabel(labels[up] if column == 0 else "")
            axes.locator_params(nbins=3)

    if draws is None:
        title = "Estimates, with ellipses out to their 95 % limits"
    else:
        title = "Posterior draws, and the estimates"
    if len(chosen) < len(labels):
        title += f": the {len(chosen)} most correlated parameters"
    figure.suptitle(title)
    return figure


def _most_correlated(correlation: Array, sd: Array) -> list[int]:
    """The positions, in order, of the few unknowns that are most correlated with another and have an `sd` above 0."""
    with_others = np.nan_to_num(np.abs(correlation) - np.eye(len(correlation)))
    strongest_first = np.argsort(-with_others.max(axis=1), kind="stable").tolist()
    ranked = [position for position in strongest_first if sd[position] > 0]
    return sorted(ranked[:_MOST_PAIRED])


def figures(findings: Findings) -> dict[str, Callable[[], Figure]]:
    """A function that draws each figure that the method and the problem allow, by the stem of its file name."""
    estimate = findings.estimate
    drawers: dict[str, Callable[[], Figure]] = {
        "fits": partial(fits, findings),
        "residuals": partial(residuals, findings),
    }
    draws = None
    if estimate.draws is not None:
        draws = estimate.draws.reshape(-1, len(estimate.values))
        drawers["posterior"] = partial(posterior, findings, draws)
    if estimate.correlation is not None:
        chosen = _most_correlated(estimate.correlation, estimate.columns["sd"])
        if len(chosen) > 1:
            drawers["pairs"] = partial(pairs, findings, estimate.correlation, draws, chosen)
    return drawers
