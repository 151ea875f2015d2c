"""Finds the least sum of squares: scipy's bounded relative of Levenberg-Marquardt, from several starts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import optimize

from .._arrays import Array, Mask
from .._frozen import frozen
from .estimate import Say
from .problem import Problem

Residuals: TypeAlias = Callable[[Array], tuple[Array, Mask]]
"""A function that takes [candidate, unknown], and gives [candidate, residual] and which candidates are valid."""

_DIFFERENCE_STEP = 1e-5  # As a share of the unknown's size.
_TRIED_FOR_A_START = 12
_EDGE_ROUNDS = 8
_GENERATIONS = 60
_SAME_SQUARES = 1e-6  # Two sums of squares that differ by a smaller share count as equal.


@frozen
class Optimum:
    """Where one search ended."""

    point: Array  # [unknown]
    squares: float  # The sum of the squared residuals there.
    converged: bool


class Jacobian(NamedTuple):
    """The derivatives of the residuals at one point."""

    slopes: Array  # [residual, unknown]
    at_edge: Mask  # [unknown]: whether a small move up or down gives an invalid candidate.


def jacobian(function: Residuals, point: Array, problem: Problem) -> Jacobian:
    """Differentiate `function` at `point` by central differences, in one call of it.

    A difference is one-sided at a bound, or where a move is invalid. If neither move can be made, the slope is 0.
    """
    moves = np.diag(_DIFFERENCE_STEP * np.maximum(np.abs(point), 0.1 * problem.scale))
    candidates = np.clip(np.vstack([point, point + moves, point - moves]), *problem.bounds)
    values, valid = function(candidates)
    candidates[~valid] = point
    values[~valid] = values[0]
    up = slice(1, len(point) + 1)
    down = slice(len(point) + 1, None)
    span = np.diag(candidates[up] - candidates[down])
    slopes = (values[up] - values[down]).T / np.where(span == 0, 1, span)
    return Jacobian(slopes, at_edge=~(valid[up] & valid[down]))


def _squares(function: Residuals, candidates: Array) -> Array:
    """Each candidate's sum of squared residuals, or ∞ if it is not valid."""
    values, valid = function(candidates)
    return np.where(valid, (values**2).sum(axis=1), np.inf)


def _descend(function: Residuals, start: Array, problem: Problem, tolerance: float, say: Say) -> Optimum:
    """Go downhill from `start`, until the sum of squares or the point changes by less than the share `tolerance`.

    An invalid candidate shrinks the trust region, so the descent may stall at the edge of the valid values.
    """
    low, high = problem.bounds
    inset = 1e-3 * np.minimum(problem.scale, high - low)  # From a bound itself, the first steps would be tiny.
    inside = np.clip(start, low + inset, high - inset)
    (residuals_inside,), (inside_is_valid,) = function(inside[None])
    if inside_is_valid:
        start = inside
    residual_count = len(residuals_inside)
    lowest_squares = np.inf

    def residuals_at(point: Array) -> Array:
        """The residuals of one candidate. They are infinite if it is invalid, except at the start."""
        nonlocal lowest_squares
        if not np.isfinite(point).all():  # Where nothing has any effect, there is no direction to go in.
            return np.full(residual_count, np.inf)
        (residuals,), (is_valid,) = function(point[None])
        if not is_valid and (point != start).any():
            return np.full(residual_count, np.inf)
        lowest_squares = min(lowest_squares, residuals @ residuals)
        say(f"sum of squares {lowest_squares:.6g}")
        return np.asarray(residuals)

    with np.errstate(all="ignore"):
        result = optimize.least_squares(
            residuals_at,
            start,
            jac=lambda point: jacobian(function, point, problem).slopes,
            bounds=(low, high),
            x_scale="jac",
            ftol=tolerance,
            xtol=tolerance,
            gtol=None,
            max_nfev=min(problem.settings.whole("max_steps") or 0, 200 * (len(start) + 1)),
        )
    return Optimum(result.x, squares=2 * float(result.cost), converged=bool(result.status > 0))


def _evolve(function: Residuals, point: Array, problem: Problem) -> Array:
    """The best of a population around `point`, after differential evolution, which can move along an edge."""
    random = np.random.default_rng(problem.settings.whole("seed"))
    reach = np.maximum(np.abs(point), problem.scale)
    lower_bounds, upper_bounds = problem.bounds
    low = np.maximum(lower_bounds, point - reach)
    high = np.minimum(upper_bounds, point + reach)
    population_size = 20 + 5 * len(point)
    spread = reach * 10 ** random.uniform(-3, -0.5, (population_size, 1))  # Some members lie near, and some far.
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
    """The optimum nearest to `start`. At an edge of the valid values, it searches until nothing nearby is better."""
    best = _descend(function, start, problem, tolerance, say)
    for _ in range(_EDGE_ROUNDS):
        may_have_stalled = best.converged and jacobian(function, best.point, problem).at_edge.any()
        if not may_have_stalled:
            return best
        with np.errstate(all="ignore"):
            evolved = _evolve(function, best.point, problem)
            further = _descend(function, evolved, problem, tolerance, say)
        if further.squares >= best.squares * (1 - _SAME_SQUARES):
            return best
        best = further
    return Optimum(best.point, best.squares, converged=False)


def _random_points(problem: Problem, count: int, random: np.random.Generator) -> Array:
    """Points [point, unknown] drawn evenly between the bounds.

    An unknown with an infinite bound lies within a factor of 4 of its start, or between −1 and 1 if that is 0.
    """
    low, high = problem.bounds
    is_bounded = np.isfinite(high - low)
    shares = random.random((count, len(low)))
    signed_shares = 2 * shares - 1
    near_start = np.where(problem.start == 0, signed_shares, problem.start * 4**signed_shares)
    between_bounds = np.where(is_bounded, low, 0) + shares * np.where(is_bounded, high - low, 0)
    return np.clip(np.where(is_bounded, between_bounds, near_start), low, high)


def _other_starts(function: Residuals, problem: Problem, count: int) -> list[Array]:
    """Up to `count` further starts. Each is the best of a few random points, and is left out if none is valid."""
    random = np.random.default_rng(problem.settings.whole("seed"))
    starts = []
    for _ in range(count):
        points = _random_points(problem, _TRIED_FOR_A_START, random)
        squares = _squares(function, points)
        if np.isfinite(squares).any():
            starts.append(points[squares.argmin()])
    return starts


def _say_with_prefix(say: Say, prefix: str, text: str) -> None:
    say(f"{prefix}, {text}")


def optima(function: Residuals, problem: Problem, tolerance: float, say: Say) -> list[Optimum]:
    """The optimum from each start, with the best first. In a tie a converged one wins, and then the user's start."""
    wanted_starts = problem.settings.whole("starts") or 1
    starts = [problem.start, *_other_starts(function, problem, wanted_starts - 1)]
    ends = []
    for number, start in enumerate(starts, 1):
        say_of_start = partial(_say_with_prefix, say, f"start {number} of {len(starts)}")
        ends.append(minimise(function, start, problem, tolerance, say_of_start))
    least = min(optimum.squares for optimum in ends)
    tied_up_to = least * (1 + _SAME_SQUARES) + 1e-20
    return sorted(ends, key=lambda optimum: (optimum.squares > tied_up_to, not optimum.converged))
