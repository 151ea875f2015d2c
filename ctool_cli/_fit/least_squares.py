"""Weighted least squares: the estimates, their standard errors, and what a user should know about them."""

import math

import numpy as np
from scipy import stats

from .._arrays import Array, Mask
from .._errors import counted
from .._frozen import frozen
from . import search
from .estimate import Estimate, Say
from .problem import Problem
from .search import Optimum, Residuals

_SINGULAR = 1e-7  # Relative to the largest singular value: about the accuracy of the differences.
_INSEPARABLE = 0.98
_FREEDOM_FOR_OWN_SCALE = 2


@frozen
class _Curvature:
    inverse: Array  # The pseudo-inverse of JᵀJ.
    unfixed: Array  # [direction, unknown]: changes without effect.
    loose: Mask  # The unknowns that take part in those.


def weighted_residuals(problem: Problem, weights: Array) -> Residuals:
    def residuals(candidates: Array) -> tuple[Array, Mask]:
        predicted, valid = problem.predict(candidates)
        return (predicted - problem.observations.value) * np.sqrt(weights), valid

    return residuals


def _curvature(slopes: Array, scale: Array) -> _Curvature:
    norms = np.linalg.norm(slopes, axis=0)
    norms = np.where(norms > 0, norms, max((norms * scale).max(), 1e-30) / scale)
    _, singular, directions = np.linalg.svd(slopes / norms, full_matrices=False)
    fixed = singular > _SINGULAR * singular[0]
    inverse = (directions[fixed].T / singular[fixed] ** 2) @ directions[fixed] / np.outer(norms, norms)
    return _Curvature(inverse, directions[~fixed] / norms, np.linalg.norm(directions[~fixed], axis=0) > 1e-3)


def _sandwich(slopes: Array, inverse: Array, variances: Array) -> Array:
    """The covariance of the estimates, for weighted residuals with these `variances`."""
    return np.asarray(inverse @ (slopes.T * variances) @ slopes @ inverse)


def _variances(problem: Problem, residuals: Array, slopes: Array, inverse: Array) -> tuple[Array, float]:
    """Of each weighted residual, and the degrees of freedom behind them.

    Series weights say how much a run counts, not how exact it is. So each quantity's errors get one variance, from its
    unweighted residuals and the share of an error that the fit leaves in them.
    """
    count, leverage = len(residuals), ((slopes @ inverse) * slopes).sum(axis=1)
    freedom = count - round(leverage.sum())
    if problem.errors_known:
        return np.ones(count), math.inf
    if not freedom:
        return np.full(count, math.nan), 0
    shape, groups = np.ones(count), [np.ones(count, bool)]
    if problem.settings.text("weights") == "series":
        quantities = list(problem.quantities().values())
        for rows in quantities:
            shape[rows] = problem.weights[rows] * problem.observations.value[rows].mean() ** 2
        if min((1 - leverage[rows]).sum() for rows in quantities) >= _FREEDOM_FOR_OWN_SCALE:
            groups = quantities
    left = 1 - 2 * leverage + ((slopes @ _sandwich(slopes, inverse, shape)) * slopes).sum(axis=1) / shape
    variances = np.empty(count)
    for rows in groups:
        variances[rows] = shape[rows] * (residuals**2 / shape)[rows].sum() / left[rows].sum()
    return variances, min(float((1 - leverage[rows]).sum()) for rows in groups)


def inseparable_pairs(problem: Problem, correlation: Array) -> list[str]:
    labels = [unknown.label for unknown in problem.unknowns]
    pairs = np.argwhere(np.triu(np.abs(correlation) > _INSEPARABLE, 1))[:10]
    return [
        f"{labels[i]} and {labels[j]} can hardly be told apart (correlation {correlation[i, j]:.3f}). "
        "Consider fixing one."
        for i, j in pairs.tolist()
    ]


def _disagreement(problem: Problem, optima: list[Optimum], sd: Array) -> list[str]:
    """The other starts that converged to a point outside the best one's limits."""
    best, reach = optima[0], 2 * sd + 1e-3 * np.maximum(np.abs(optima[0].point), 0.1 * problem.scale)
    apart = [each for each in optima[1:] if each.converged and (np.abs(each.point - best.point) > reach).any()]
    if not apart:
        return []
    rival = min(apart, key=lambda each: each.squares)
    position = int(np.nanargmax(np.abs(rival.point - best.point) / reach))
    advice = (
        "That fits about as well, so the limits are too narrow. Narrow the bounds to what is plausible."
        if rival.squares < 1.05 * best.squares
        else "The better fit is reported. Raise 'starts' to look for a still better one."
    )
    return [
        f"the starts disagree: {len(apart)} of {len(optima)} ended elsewhere, at best with a sum of squares of "
        f"{rival.squares:.6g} and {problem.unknowns[position].label} {rival.point[position]:.4g}. {advice}"
    ]


def _remarks(problem: Problem, best: Array, at_edge: Mask, loose: Mask) -> tuple[dict[int, str], list[str]]:
    """Notes on single unknowns, and the warnings that go with them."""
    (low, high), labels = problem.bounds, [unknown.label for unknown in problem.unknowns]
    near = 1e-4 * np.minimum(problem.scale, high - low)
    notes = dict.fromkeys(np.flatnonzero(at_edge).tolist(), "at the edge of the valid values")
    notes |= dict.fromkeys(np.flatnonzero(best - low < near).tolist(), "on its lower bound")
    notes |= dict.fromkeys(np.flatnonzero(high - best < near).tolist(), "on its upper bound")
    warnings = [f"{labels[i]} is {note}, so its standard error does not hold." for i, note in notes.items()]
    if unfixed := np.flatnonzero(loose).tolist():
        warnings.append(
            f"{', '.join(labels[i] for i in unfixed)} cannot be told apart: other values fit just as well. "
            "They get no standard error. Fix some of them, or use 'method = bayes'."
        )
        notes |= {i: "; ".join(filter(None, (notes.get(i), "not fixed by the data"))) for i in unfixed}
    return notes, warnings


def fit(problem: Problem, say: Say) -> Estimate:
    function, (low, high) = weighted_residuals(problem, problem.weights), problem.bounds
    optima = search.optima(function, problem, 1e-12, say)
    best, converged = optima[0].point, optima[0].converged
    (residuals,), _ = function(best[None])
    slopes, at_edge = search.jacobian(function, best, problem)
    curvature = _curvature(slopes, problem.scale)
    variances, freedom = _variances(problem, residuals, slopes, curvature.inverse)
    covariance = _sandwich(slopes, curvature.inverse, variances)
    sd = np.where(curvature.loose, np.nan, np.sqrt(np.maximum(np.diag(covariance), 0)))
    shape = covariance if variances.min() > 0 else curvature.inverse
    spread = np.where(curvature.loose, np.nan, np.sqrt(np.diag(shape)))
    correlation = shape / np.outer(spread, spread)
    coverage = float(stats.t.ppf(0.975, freedom))

    notes, warnings = _remarks(problem, best, at_edge, curvature.loose)
    if not freedom:
        warnings.append(
            "no observation is left over to show the errors, so there are no limits. An 'sd' would give some."
        )
    if not converged:
        warnings.append("the search stopped before it converged. Start from these estimates, or fit fewer parameters.")
    left_over = len(residuals) - len(best) + len(curvature.unfixed)
    return Estimate(
        values=best,
        columns={
            "sd": sd,
            "low": np.maximum(best - coverage * sd, low),
            "high": np.minimum(best + coverage * sd, high),
        },
        notes=notes,
        correlation=correlation,
        covariance=covariance,
        unfixed=curvature.unfixed,
        coverage=coverage,
        error_sd=np.sqrt(variances / problem.weights),
        converged=converged,
        facts=[f"Weighted sum of squares {residuals @ residuals:.8g}, with {counted(left_over, 'degree')} of freedom."],
        warnings=warnings + _disagreement(problem, optima, sd) + inseparable_pairs(problem, correlation),
    )
