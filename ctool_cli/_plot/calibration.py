"""Figures of a fit."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .. import _calendar
from .._arrays import Array, Indices
from .._fit.outputs import Findings
from .._fit.unknowns import Unknown
from .._palette import COLOURS
from . import style

_MANY_PANELS, _MOST_PANELS = 5, 48
_MOST_PAIRED = 6
_BLUE, _ORANGE = COLOURS[:2]


def _unit(findings: Findings) -> str | None:
    return findings.problem.runs[0].model.carbon_unit


def _starts_if_short(findings: Findings) -> dict[str, int] | None:
    """Each run's first date, if they are all so short that time is drawn in days."""
    edges = {
        run.name: run.timeline.edges for run in findings.problem.runs if run.name in findings.problem.observations.run
    }
    is_short = all(each[-1] - each[0] <= style.SHORT_DAYS for each in edges.values())
    return {name: int(each[0]) for name, each in edges.items()} if is_short else None


def _time(dates: Indices, runs: Sequence[str], starts: dict[str, int] | None) -> Array:
    """`runs` has that of each date, or one for all."""
    return dates - np.array([starts[run] for run in runs], float) if starts else _calendar.decimal_year(dates)


def _say_if_cut(figure: Figure, total: int, noun: str) -> None:
    if total > _MOST_PANELS:
        figure.suptitle(f"The first {_MOST_PANELS} of {total} {noun}")


def _key_of_fits(findings: Findings) -> dict[str, Artist]:
    line = "fitted" if findings.estimate.correlation is not None else "simulated"
    entries: dict[str, Artist] = {line: Line2D([], [], color=_BLUE), "measured": Line2D([], [], **style.points(1))}
    if findings.estimate.error_sd is not None:
        entries["95 %, model"] = Patch(color=_BLUE, alpha=0.45, lw=0)
        entries["95 %, an observation"] = Patch(color=_BLUE, alpha=0.14, lw=0)
    return entries


def fits(findings: Findings) -> Figure:
    """A panel for each series. Many get small panels that share their labels, so that they fit a printed page."""
    observed = findings.problem.observations
    runs, names = np.array(observed.run), np.array(observed.quantity)
    bands = [(band, rows) for band in findings.bands if (rows := (runs == band.run) & (names == band.quantity)).any()]
    count, starts = min(len(bands), _MOST_PANELS), _starts_if_short(findings)
    are_many, has_one_quantity = count >= _MANY_PANELS, len(set(observed.quantity)) == 1
    figure, panels = style.small_panels(count) if are_many else style.panels(count)
    time_label = style.DAYS_LABEL if starts else "Year"
    for position, (axes, (band, rows)) in enumerate(zip(panels, bands, strict=False)):
        time = _time(band.dates, [band.run], starts)
        for limits, alpha in ((band.observation, 0.14), (band.model, 0.35)):
            axes.fill_between(time, limits[0], limits[1], color=_BLUE, alpha=alpha, linewidth=0)
        axes.plot(time, band.estimate, color=_BLUE)
        axes.plot(_time(observed.date[rows], [band.run], starts), observed.value[rows], **style.points(1))
        if are_many:
            style.small_title(axes, [band.run] if has_one_quantity else [band.run, band.quantity], position)
        else:
            style.title(axes, f"{style.short(band.run)}: {style.short(band.quantity)}", position if count > 1 else None)
            style.year_axis(axes, time_label)
            axes.set_ylabel(style.axis_label(band.quantity, _unit(findings)))

    key = _key_of_fits(findings)
    if are_many:
        labels = dict.fromkeys(style.axis_label(quantity, _unit(findings)) for quantity in observed.quantity)
        style.label_small_panels(figure, time_label, "; ".join(labels), same_scale=has_one_quantity)
        figure.legend(list(key.values()), list(key), loc="outside upper center", ncols=len(key), handlelength=1.5)
    else:
        style.legend(figure, list(key.values()), list(key))
    if len(bands) > count:
        figure.supxlabel(f"{time_label}. The first {count} of {len(bands)} series", fontsize="medium")
    return figure


def residuals(findings: Findings) -> Figure:
    observed, quantities = (
        findings.problem.observations,
        list(findings.problem.quantities().items())[: _MOST_PANELS // 2],
    )
    runs, errors = list(dict.fromkeys(observed.run)), findings.simulated - observed.value
    figure, panels = style.panels(2 * len(quantities), columns=2)
    starts = _starts_if_short(findings)
    time = _time(observed.date, observed.run, starts)
    for (quantity, of_quantity), by_time, by_value in zip(quantities, panels[::2], panels[1::2], strict=True):
        label = style.axis_label(quantity, _unit(findings))
        for axes, across, by in ((by_time, time, "time"), (by_value, findings.simulated, "value")):
            axes.axhline(0, color="#444444", linewidth=0.8)
            for position, run in enumerate(runs):
                rows = of_quantity & (np.array(observed.run) == run)
                axes.plot(across[rows], errors[rows], **style.points(position))
            axes.set_ylabel(f"Simulated − measured\n{label}")
            style.title(axes, f"{style.short(quantity)}, by {by}", panels.index(axes))
        style.year_axis(by_time, style.DAYS_LABEL if starts else "Year")
        by_value.set_xlabel(f"Simulated: {label}")
    if len(runs) <= _MOST_PANELS:
        place_legend = style.legend_below if len(runs) >= _MANY_PANELS else style.legend
        place_legend(figure, [Line2D([], [], **style.points(position)) for position in range(len(runs))], runs)
    return figure


def _prior_density(unknown: Unknown, grid: Array) -> Array:
    from scipy import stats

    prior = unknown.prior
    if prior.kind == "uniform":
        return np.full(len(grid), 1 / (unknown.high - unknown.low))
    shape = (
        stats.norm(prior.mean, prior.sd)
        if prior.kind == "normal"
        else stats.lognorm(prior.sd, scale=math.exp(prior.mean))
    )
    return np.asarray(shape.pdf(grid) / max(shape.cdf(unknown.high) - shape.cdf(unknown.low), 1e-300))


def posterior(findings: Findings, draws: Array) -> Figure:
    """Each panel spans the draws and as much again on either side, within the bounds."""
    unknowns = findings.problem.unknowns
    figure, panels = style.panels(min(len(unknowns), _MOST_PANELS))
    for axes, unknown, values in zip(panels, unknowns, draws.T, strict=False):
        span = np.ptp(values) or 1e-6
        grid = np.linspace(max(unknown.low, values.min() - span), min(unknown.high, values.max() + span), 300)
        axes.hist(values, 40, density=True, color=_BLUE, alpha=0.6)
        axes.plot(grid, _prior_density(unknown, grid), color=_ORANGE)
        axes.set(xlabel="Value", ylabel="Density")
        style.title(axes, style.short(unknown.label), panels.index(axes) if len(panels) > 1 else None)
        axes.locator_params(axis="x", nbins=5)
    style.legend(figure, [Line2D([], [], color=_ORANGE), Patch(color=_BLUE, alpha=0.6, lw=0)], ["prior", "posterior"])
    _say_if_cut(figure, len(unknowns), "parameters")
    return figure


def pairs(findings: Findings, correlation: Array, draws: Array | None, chosen: list[int]) -> Figure:
    """Posterior draws, or for least squares the region within which both lie at the 95 % limits' distance."""
    estimate, labels = findings.estimate, [style.short(unknown.label) for unknown in findings.problem.unknowns]
    side = len(chosen) - 1
    figure = Figure(figsize=(max(5.5, 2.1 * side),) * 2, layout="constrained")
    angle = np.linspace(0, 2 * np.pi, 200)
    for row, j in enumerate(chosen[1:]):
        for column, i in enumerate(chosen[: row + 1]):
            axes = figure.add_subplot(side, side, row * side + column + 1)
            if draws is None:
                reach = estimate.coverage * estimate.columns["sd"]
                turn = math.acos(np.clip(correlation[i, j], -1, 1))
                outline = (
                    estimate.values[i] + reach[i] * np.cos(angle),
                    estimate.values[j] + reach[j] * np.cos(angle + turn),
                )
                axes.fill(*outline, color=_BLUE, alpha=0.3)
            else:
                some = draws[:: max(1, len(draws) // 3000)]
                axes.plot(some[:, i], some[:, j], ".", color=_BLUE, alpha=0.25, markersize=2.5, markeredgewidth=0)
            axes.plot(estimate.values[i], estimate.values[j], **style.points(1))
            style.title(axes, f"r = {correlation[i, j]:.2f}", len(figure.axes) - 1 if side > 1 else None)
            axes.set(xlabel=labels[i] if row == side - 1 else "", ylabel="" if column else labels[j])
            axes.locator_params(nbins=3)
    what = (
        "Estimates, with ellipses out to their 95 % limits" if draws is None else "Posterior draws, and the estimates"
    )
    figure.suptitle(what + (f": the {len(chosen)} most correlated parameters" if len(chosen) < len(labels) else ""))
    return figure


def figures(findings: Findings) -> dict[str, Callable[[], Figure]]:
    """Those that the method and the problem allow, by file name."""
    estimate = findings.estimate
    found: dict[str, Callable[[], Figure]] = {
        "fits": partial(fits, findings),
        "residuals": partial(residuals, findings),
    }
    draws = None if estimate.draws is None else estimate.draws.reshape(-1, len(estimate.values))
    if draws is not None:
        found["posterior"] = partial(posterior, findings, draws)
    if estimate.correlation is not None:
        strength = np.nan_to_num(np.abs(estimate.correlation) - np.eye(len(estimate.values))).max(axis=1)
        ranked = [i for i in np.argsort(-strength, kind="stable").tolist() if estimate.columns["sd"][i] > 0]
        if len(ranked) > 1:
            found["pairs"] = partial(pairs, findings, estimate.correlation, draws, sorted(ranked[:_MOST_PAIRED]))
    return found
