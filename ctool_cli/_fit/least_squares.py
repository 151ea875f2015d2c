"""Weighted least squares: the estimates, their standard errors, and what a user should know about them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._arrays import Array, Mask
from .._errors import counted
from .._frozen import frozen
from . import search
from .estimate import Estimate, Say
from .problem import Problem
from .search import Optimum, Residuals

_TOLERANCE = 1e-12
_SINGULAR = 1e-7  # A singular value below this share of the largest counts as 0: about the accuracy of the differences.
_LEAST_PART = 1e-3  # An unknown with a smaller part in the directions without effect is still taken as fixed.
_INSEPARABLE = 0.98  # A stronger correlation between two estimates gets a warning.
_MOST_PAIRS_WARNED_OF = 10
_FREEDOM_FOR_OWN_SCALE = 2  # The degrees of freedom that every quantity needs, for each to get its own error variance.
_ABOUT_AS_GOOD = 1.05  # A sum of squares below so many times the best.
_ON_A_BOUND = 1e-4  # The distance from a bound that counts as none, as a share of the unknown's scale or range.


@frozen
class _Curvature:
    """How firmly the data fix the unknowns at the optimum, from the Jacobian J of the weighted residuals."""

    inverse: Array  # [unknown, unknown]: the pseudo-inverse of JᵀJ.
    unfixed: Array  # [direction, unknown]: changes of the unknowns that have no effect on the residuals.
    loose: Mask  # [unknown]: which take part in those changes.


class _Errors(NamedTuple):
    """The size of the observations' errors."""

    variances: Array  # [observation]: that of its weighted residual. NaN if no degree of freedom is left.
    freedom: float  # The degrees of freedom behind the variances. Infinite if they are known.


def weighted_residuals(problem: Problem, weights: Array) -> Residuals:
    """A function that gives simulated minus observed values, each times the square root of its weight."""

    def residuals(candidates: Array) -> tuple[Array, Mask]:
        predicted, valid = problem.predict(candidates)
        return (predicted - problem.observations.value) * np.sqrt(weights), valid

    return residuals


def _curvature(slopes: Array, scale: Array) -> _Curvature:
    """Decompose the Jacobian `slopes[observation, unknown]`, with its columns brought to one length first.

    `scale` is each unknown's typical size, from which a column of zeros gets a length.
    """
    norms = np.linalg.norm(slopes, axis=0)
    largest_effect = max((norms * scale).max(), 1e-30)
    norms = np.where(norms > 0, norms, largest_effect / scale)
    _, singular_values, directions = np.linalg.svd(slopes / norms, full_matrices=False)
    is_fixed = singular_values > _SINGULAR * singular_values[0]
    fixed = directions[is_fixed]
    unfixed = directions[~is_fixed]
    return _Curvature(
        inverse=(fixed.T / singular_values[is_fixed] ** 2) @ fixed / np.outer(norms, norms),
        unfixed=unfixed / norms,
        loose=np.linalg.norm(unfixed, axis=0) > _LEAST_PART,
    )


def _sandwich(slopes: Array, inverse: Array, variances: Array) -> Array:
    """The covariance of the estimates, (JᵀJ)⁻¹·JᵀVJ·(JᵀJ)⁻¹.

    J is `slopes`, (JᵀJ)⁻¹ is `inverse`, and V has the `variances` of the weighted residuals on its diagonal.
    """
    return np.asarray(inverse @ (slopes.T * variances) @ slopes @ inverse)


def _errors(problem: Problem, residuals: Array, slopes: Array, inverse: Array) -> _Errors:
    """Estimate the variances of the weighted `residuals`, given their Jacobian `slopes` and the `inverse` of JᵀJ.

    Series weights say how much a run counts, not how exact it is. So each quantity's errors get one variance, from its
    unweighted residuals and the share of an error that the fit leaves in them.
    """
    count = len(residuals)
    leverage = ((slopes @ inverse) * slopes).sum(axis=1)
    if problem.errors_known:
        return _Errors(np.ones(count), freedom=math.inf)
    if count == round(leverage.sum()):
        return _Errors(np.full(count, math.nan), freedom=0)

    def freedom_of(rows: Mask) -> float:
        return float((1 - leverage[rows]).sum())

    relative = np.ones(count)  # The variances, up to one factor for each group of observations.
    groups = [np.ones(count, bool)]
    if problem.settings.text("weights") == "series":
        quantities = list(problem.quantities().values())
        for rows in quantities:
            relative[rows] = problem.weights[rows] * problem.observations.value[rows].mean() ** 2
        if min(map(freedom_of, quantities)) >= _FREEDOM_FOR_OWN_SCALE:
            groups = quantities

    variance_of_fitted = ((slopes @ _sandwich(slopes, inverse, relative)) * slopes).sum(axis=1)
    share_left = 1 - 2 * leverage + variance_of_fitted / relative
    squares = residuals**2 / relative
    variances = np.empty(count)
    for rows in groups:
        variances[rows] = relative[rows] * squares[rows].sum() / share_left[rows].sum()
    return _Errors(variances, freedom=min(map(freedom_of, groups)))


def _correlation(covariance: Array, curvature: _Curvature, errors: _Errors) -> Array:
    """The correlations of the estimates, with NaN for unknowns that the data do not fix.

    If an error variance is 0 or cannot be estimated, they come from the curvature alone.
    """
    shape = covariance if errors.variances.min() > 0 else curvature.inverse
    spread = np.where(curvature.loose, np.nan, np.sqrt(np.diag(shape)))
    return np.asarray(shape / np.outer(spread, spread))


def inseparable_pairs(problem: Problem, correlation: Array) -> list[str]:
    """Warnings about the first few pairs of unknowns whose estimates are almost fully correlated."""
    labels = [unknown.label for unknown in problem.unknowns]
    pairs = np.argwhere(np.triu(np.abs(correlation) > _INSEPARABLE, 1))
    return [
        f"{labels[i]} and {labels[j]} can hardly be told apart (correlation {correlation[i, j]:.3f}). "
        "Consider fixing one."
        for i, j in pairs[:_MOST_PAIRS_WARNED_OF].tolist()
    ]


def _disagreement(problem: Problem, optima: list[Optimum], sd: Array) -> list[str]:
    """A warning if other starts converged more than about two standard errors `sd` from the first of the `optima`."""
    best, *others = optima
    reach = 2 * sd + 1e-3 * np.maximum(np.abs(best.point), 0.1 * problem.scale)
    elsewhere = [other for other in others if other.converged and (np.abs(other.point - best.point) > reach).any()]
    if not elsewhere:
        return []
    rival = min(elsewhere, key=lambda optimum: optimum.squares)
    farthest = int(np.nanargmax(np.abs(rival.point - best.point) / reach))
    if rival.squares < _ABOUT_AS_GOOD * best.squares:
        advice = "That fits about as well, so the limits are too narrow. Narrow the bounds to what is plausible."
    else:
        advice = "The better fit is reported. Raise 'starts' to look for a still better one."
    return [
        f"the starts disagree: {len(elsewhere)} of {len(optima)} ended elsewhere, at best with a sum of squares of "
        f"{rival.squares:.6g} and {problem.unknowns[farthest].label} {rival.point[farthest]:.4g}. {advice}"
    ]


def _remarks(problem: Problem, values: Array, at_edge: Mask, loose: Mask) -> tuple[dict[int, str], list[str]]:
    """Notes, by position, on the unknowns whose standard errors do not hold, and the warnings that go with them.

    Those are the ones whose `values` lie on a bound, those `at_edge` of what the model takes, and the `loose` ones.
    """
    low, high = problem.bounds
    labels = [unknown.label for unknown in problem.unknowns]
    near = _ON_A_BOUND * np.minimum(problem.scale, high - low)
    notes = dict.fromkeys(np.flatnonzero(at_edge).tolist(), "at the edge of the valid values")
    notes |= dict.fromkeys(np.flatnonzero(values - low < near).tolist(), "on its lower bound")
    notes |= dict.fromkeys(np.flatnonzero(high - values < near).tolist(), "on its upper bound")
    warnings = [f"{labels[i]} is {note}, so its standard error does not hold." for i, note in notes.items()]
    unfixed = np.flatnonzero(loose).tolist()
    if unfixed:
        warnings.append(
            f"{', '.join(labels[i] for i in unfixed)} cannot be told apart: other values fit just as well. "
            "They get no standard error. Fix some of them, or use 'method = bayes'."
        )
    for i in unfixed:
        earlier_note = f"{notes[i]}; " if i in notes else ""
        notes[i] = f"{earlier_note}not fixed by the data"
    return notes, warnings


def fit(problem: Problem, say: Say) -> Estimate:
    """Find the values with the least weighted sum of squares, and their standard errors and 95 % limits."""
    function = weighted_residuals(problem, problem.weights)
    optima = search.optima(function, problem, _TOLERANCE, say)
    best = optima[0]
    (residuals,), _ = function(best.point[None])
    slopes, at_edge = search.jacobian(function, best.point, problem)

    curvature = _curvature(slopes, problem.scale)
    errors = _errors(problem, residuals, slopes, curvature.inverse)
    covariance = _sandwich(slopes, curvature.inverse, errors.variances)
    sd = np.where(curvature.loose, np.nan, np.sqrt(np.maximum(np.diag(covariance), 0)))
    correlation = _correlation(covariance, curvature, errors)
    coverage = float(stats.t.ppf(0.975, errors.freedom))

    notes, warnings = _remarks(problem, best.point, at_edge, curvature.loose)
    if not errors.freedom:
        warnings.append(
            "no observation is left over to show the errors, so there are no limits. An 'sd' would give some."
        )
    if not best.converged:
        warnings.append("the search stopped before it converged. Start from these estimates, or fit fewer parameters.")
    warnings += _disagreement(problem, optima, sd)
    warnings += inseparable_pairs(problem, correlation)

    low, high = problem.bounds
    left_over = len(residuals) - len(best.point) + len(curvature.unfixed)
    return Estimate(
        values=best.point,
        columns={
            "sd": sd,
            "low": np.maximum(best.point - coverage * sd, low),
            "high": np.minimum(best.point + coverage * sd, high),
        },
        notes=notes,
        correlation=correlation,
        covariance=covariance,
        unfixed=curvature.unfixed,
        coverage=coverage,
        error_sd=np.sqrt(errors.variances / problem.weights),
        converged=best.converged,
        facts=[f"Weighted sum of squares {residuals @ residuals:.8g}, with {counted(left_over, 'degree')} of freedom."],
        warnings=warnings,
    )
