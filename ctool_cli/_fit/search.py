"""Finds the least sum of squares: scipy's bounded relative of Levenberg-Marquardt, from several starts."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import optimize

from .._arrays import Array, Mask
from .._frozen import frozen
from .estimate import Say
from .problem import Problem

Residuals: TypeAlias = Callable[[Array], tuple[Array, Mask]]
"""From [candidate, unknown] to [candidate, residual], and which candidates are valid."""
_STEP = 1e-5
_TRIED_FOR_A_START = 12
_EDGE_ROUNDS = 8
_GENERATIONS = 60


@frozen
class Optimum:
    point: Array
    squares: float
    converged: bool


def jacobian(function: Residuals, point: Array, problem: Problem) -> tuple[Array, Mask]:
    """[residual, unknown] by central differences in one call, and where an invalid candidate made them one-sided."""
    moves = np.diag(_STEP * np.maximum(np.abs(point), 0.1 * problem.scale))
    candidates = np.clip(np.vstack([point, point + moves, point - moves]), *problem.bounds)
    values, valid = function(candidates)
    candidates[~valid], values[~valid] = point, values[0]
    up, down = slice(1, len(point) + 1), slice(len(point) + 1, None)
    span = np.diag(candidates[up] - candidates[down])
    return (values[up] - values[down]).T / np.where(span == 0, 1, span), ~(valid[up] & valid[down])


def _squares(function: Residuals, candidates: Array) -> Array:
    values, valid = function(candidates)
    return np.where(valid, (values**2).sum(axis=1), np.inf)


def _descend(function: Residuals, start: Array, problem: Problem, tolerance: float, say: Say) -> Optimum:
    """An invalid candidate shrinks the trust region, so this may stall at the edge of the valid values."""
    lowest = np.inf

    def one(point: Array) -> Array:
        nonlocal lowest
        if not np.isfinite(point).all():  # Where nothing has any effect, there is no direction to go in.
            return np.full(size, np.inf)
        (values,), (valid,) = function(point[None])
        if not valid and (point != start).any():
            return np.full(size, np.inf)
        lowest = min(lowest, values @ values)
        say(f"sum of squares {lowest:.6g}")
        return np.asarray(values)

    low, high = problem.bounds
    inset = 1e-3 * np.minimum(problem.scale, high - low)  # From a bound itself, the first steps would be tiny.
    inside = np.clip(start, low + inset, high - inset)
    (values,), (valid,) = function(inside[None])
    start, size = inside if valid else start, len(values)
    with np.errstate(all="ignore"):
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
    return Optimum(result.x, 2 * float(result.cost), bool(result.status > 0))


def _evolve(function: Residuals, point: Array, problem: Problem) -> Array:
    """The best of a population around `point`, after differential evolution. It can move along an edge."""
    random, size = np.random.default_rng(problem.settings.whole("seed")), len(point)
    reach = np.maximum(np.abs(point), problem.scale)
    low, high = np.maximum(problem.bounds[0], point - reach), np.minimum(problem.bounds[1], point + reach)
    spread = reach * 10 ** random.uniform(-3, -0.5, (20 + 5 * size, 1))
    population = np.clip(point + spread * random.standard_normal(spread.shape), low, high)
    population[0] = point
    result = optimize.differential_evolution(
        lambda columns: _squares(function, columns.T),
        np.column_stack([low, high]),
        init=population,
        maxiter=_GENERATIONS,
        recombination=0.9,
        tol=1e-9,
        seed=random,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    return np.asarray(result.x)


def minimise(function: Residuals, start: Array, problem: Problem, tolerance: float, say: Say) -> Optimum:
    """The nearest optimum. At an edge of the valid values, the search goes on until nothing nearby is better."""
    best = _descend(function, start, problem, tolerance, say)
    for _ in range(_EDGE_ROUNDS):
        if not best.converged or not jacobian(function, best.point, problem)[1].any():
            return best
        with np.errstate(all="ignore"):
            found = _descend(function, _evolve(function, best.point, problem), problem, tolerance, say)
        if found.squares >= best.squares * (1 - 1e-6):
            return best
        best = found
    return Optimum(best.point, best.squares, converged=False)


def _other_starts(function: Residuals, problem: Problem, count: int) -> list[Array]:
    """Each is the best of a few points, drawn between the bounds, or else within a factor of 4 of the start."""
    random, (low, high) = np.random.default_rng(problem.settings.whole("seed")), problem.bounds
    bounded, starts = np.isfinite(high - low), []
    for _ in range(count):
        shares = random.random((_TRIED_FOR_A_START, len(low)))
        nearby = np.where(problem.start == 0, 2 * shares - 1, problem.start * 4 ** (2 * shares - 1))
        between = np.where(bounded, low, 0) + shares * np.where(bounded, high - low, 0)
        points = np.clip(np.where(bounded, between, nearby), low, high)
        if np.isfinite(squares := _squares(function, points)).any():
            starts.append(points[squares.argmin()])
    return starts


def optima(function: Residuals, problem: Problem, tolerance: float, say: Say) -> list[Optimum]:
    """From each start. The best comes first, and the user's own start wins a tie."""
    starts = [problem.start, *_other_starts(function, problem, (problem.settings.whole("starts") or 1) - 1)]
    found = []
    for number, start in enumerate(starts, 1):
        say_which = partial(_say_with, say, f"start {number} of {len(starts)}")
        found.append(minimise(function, start, problem, tolerance, say_which))
    least = min(optimum.squares for optimum in found)
    return sorted(found, key=lambda each: (each.squares > least * (1 + 1e-6) + 1e-20, not each.converged))


def _say_with(say: Say, prefix: str, text: str) -> None:
    say(f"{prefix}, {text}")
