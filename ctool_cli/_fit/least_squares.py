"""Weighted least squares, by scipy's trust-region relative of Levenberg-Marquardt, which keeps to bounds."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import optimize, stats

from .._arrays import Array, Mask, Tick
from .._errors import counted
from .estimate import Estimate
from .problem import Problem

Residuals: TypeAlias = Callable[[Array], tuple[Array, Mask]]
"""From [candidate, unknown] to [candidate, residual], and which candidates are valid."""
_STEP = 1e-5
_SINGULAR = 1e-7  # Relative to the largest singular value: about the accuracy of the differences.
_INSEPARABLE = 0.98


def jacobian(function: Residuals, point: Array, problem: Problem) -> tuple[Array, Mask]:
    """[residual, unknown] by central differences in one call, and where an invalid candidate made them one-sided."""
    moves = np.diag(_STEP * np.maximum(np.abs(point), 0.1 * problem.scale))
    candidates = np.clip(np.vstack([point, point + moves, point - moves]), *problem.bounds)
    values, valid = function(candidates)
    candidates[~valid], values[~valid] = point, values[0]
    up, down = slice(1, len(point) + 1), slice(len(point) + 1, None)
    span = np.diag(candidates[up] - candidates[down])
    return (values[up] - values[down]).T / np.where(span == 0, 1, span), ~(valid[up] & valid[down])


def minimise(function: Residuals, start: Array, problem: Problem, tick: Tick, tolerance: float) -> tuple[Array, bool]:
    """The optimum, and whether it was reached. An invalid candidate shrinks the trust region."""

    def one(point: Array) -> Array:
        values, valid = function(point[None])
        tick(1)
        return values[0] if valid[0] or (point == start).all() else np.full(values.shape[1], np.inf)

    low, high = problem.bounds
    inset = 1e-3 * np.minimum(problem.scale, high - low)  # From a bound itself, the first steps would be tiny.
    inside = np.clip(start, low + inset, high - inset)
    start = inside if function(inside[None])[1][0] else start
    result = optimize.least_squares(
        one,
        start,
        jac=lambda point: jacobian(function, point, problem)[0],
        bounds=(low, high),
        x_scale="jac",
        ftol=tolerance,
        xtol=tolerance,
        gtol=None,
        max_nfev=min(problem.settings.whole("max_steps") or 0, 200 * (len(start) + 1)),
    )
    return result.x, bool(result.status > 0)


def weighted_residuals(problem: Problem, weights: Array) -> Residuals:
    def residuals(candidates: Array) -> tuple[Array, Mask]:
        predicted, valid = problem.predict(candidates)
        return (predicted - problem.observations.value) * np.sqrt(weights), valid

    return residuals


def _inverse(slopes: Array) -> tuple[Array, Mask, int]:
    """The pseudo-inverse of JᵀJ, the unknowns that take part in a direction without effect, and the rank."""
    norms = np.linalg.norm(slopes, axis=0)
    norms[norms == 0] = 1
    _, singular, directions = np.linalg.svd(slopes / norms, full_matrices=False)
    fixed = singular > _SINGULAR * singular[0]
    inverse = (directions[fixed].T / singular[fixed] ** 2) @ directions[fixed] / np.outer(norms, norms)
    return inverse, np.linalg.norm(directions[~fixed], axis=0) > 1e-3, int(fixed.sum())


def inseparable_pairs(problem: Problem, correlation: Array) -> list[str]:
    labels = [unknown.label for unknown in problem.unknowns]
    pairs = np.argwhere(np.triu(np.abs(correlation) > _INSEPARABLE, 1))[:10]
    return [
        f"{labels[i]} and {labels[j]} can hardly be told apart (correlation {correlation[i, j]:.3f}). "
        "Consider fixing one."
        for i, j in pairs.tolist()
    ]


def fit(problem: Problem, tick: Tick) -> Estimate:
    function, (low, high) = weighted_residuals(problem, problem.weights), problem.bounds
    best, converged = minimise(function, problem.start, problem, tick, 1e-12)
    squares = float((function(best[None])[0] ** 2).sum())
    slopes, at_edge = jacobian(function, best, problem)
    inverse, loose, rank = _inverse(slopes)
    freedom = len(problem.weights) - rank
    variance = 1.0 if problem.errors_known else squares / freedom if freedom else math.nan
    spread = np.where(loose, np.nan, np.sqrt(np.diag(inverse)))
    sd, correlation = spread * np.sqrt(variance), inverse / np.outer(spread, spread)
    coverage = float(stats.norm.ppf(0.975) if problem.errors_known else stats.t.ppf(0.975, freedom))
    reach = coverage * sd

    labels, near = [unknown.label for unknown in problem.unknowns], 1e-4 * np.minimum(problem.scale, high - low)
    notes = dict.fromkeys(np.flatnonzero(at_edge).tolist(), "at the edge of the valid values")
    notes |= dict.fromkeys(np.flatnonzero(best - low < near).tolist(), "on its lower bound")
    notes |= dict.fromkeys(np.flatnonzero(high - best < near).tolist(), "on its upper bound")
    warnings = [f"{labels[i]} is {note}, so its standard error does not hold." for i, note in notes.items()]
    if loose.any():
        warnings.append(
            f"{', '.join(labels[i] for i in np.flatnonzero(loose))} cannot be told apart: "
            "other values fit just as well. "
            "They get no standard error. Fix some of them, or use 'method = bayes'."
        )
        notes |= {
            i: "; ".join(filter(None, (notes.get(i), "not fixed by the data"))) for i in np.flatnonzero(loose).tolist()
        }
    if not freedom and not problem.errors_known:
        warnings.append(
            "no observation is left over to show the errors, so there are no limits. An 'sd' would give some."
        )
    if not converged:
        warnings.append("the search stopped before it converged. Start from these estimates, or fit fewer parameters.")
    return Estimate(
        values=best,
        columns={"sd": sd, "low": np.maximum(best - reach, low), "high": np.minimum(best + reach, high)},
        notes=notes,
        correlation=correlation,
        covariance=inverse * variance,
        coverage=coverage,
        error_sd=np.sqrt(variance / problem.weights),
        converged=converged,
        facts=[f"Weighted sum of squares {squares:.8g}, with {counted(freedom, 'degree')} of freedom."],
        warnings=warnings + inseparable_pairs(problem, correlation),
    )
