"""Bayesian calibration: samples the posterior, and sums up its draws."""

import math

import numpy as np
from scipy import stats

from .._arrays import Array
from . import sampler
from .estimate import LIMIT_SHARES, Estimate, Say
from .least_squares import inseparable_pairs
from .posterior import Posterior
from .problem import Problem

_WRITTEN_DRAWS = 10_000  # The chain is thinned to about so many draws, of all walkers together.
_FEWEST_WRITTEN_PER_WALKER = 20
_DRAWS_AT_ONCE = 256
_MODE_GRID_POINTS = 256


def goal_of(problem: Problem) -> sampler.Goal:
    """The sampler's settings from the fit file. By default there are more walkers the more unknowns there are."""
    settings = problem.settings
    size = len(problem.unknowns)
    walkers = settings.whole("walkers") or max(32, 4 * size + 4)
    fewest_walkers = 2 * size + 2
    if walkers < fewest_walkers:
        raise settings.where("walkers").error(
            f"{walkers} walkers are too few for {size} values. Use {fewest_walkers} or more."
        )
    return sampler.Goal(
        walkers=walkers,
        max_steps=settings.whole("max_steps") or 0,
        rhat=settings.real("rhat"),
        ess=settings.real("ess"),
        seed=settings.whole("seed") or 0,
    )


def _mode(values: Array) -> float:
    """The most likely value among one unknown's draws: the peak of a kernel density estimate."""
    values = values[:: max(1, len(values) // _WRITTEN_DRAWS)]
    are_all_alike = np.ptp(values) <= 1e-9 * np.abs(values).max()
    if are_all_alike:
        return float(values[0])
    grid = np.linspace(np.quantile(values, 0.001), np.quantile(values, 0.999), _MODE_GRID_POINTS)
    density = stats.gaussian_kde(values)
    return float(grid[density(grid).argmax()])


def summary(draws: Array, rhat: Array, ess: Array) -> dict[str, Array]:
    """The columns of parameters.csv that describe `draws[walker, draw, unknown]`, each as [unknown]."""
    pooled = draws.reshape(-1, draws.shape[-1])
    low, high = np.quantile(pooled, LIMIT_SHARES, axis=0)
    return {
        "sd": pooled.std(axis=0, ddof=1),
        "low": low,
        "high": high,
        "mean": pooled.mean(axis=0),
        "median": np.quantile(pooled, 0.5, axis=0),
        "mode": np.array([_mode(values) for values in pooled.T]),
        "rhat": rhat,
        "ess": ess,
    }


def _thinned(draws: Array) -> Array:
    """An evenly spaced choice of `draws[walker, draw, unknown]`, few enough to be written."""
    walkers, length, _ = draws.shape
    per_walker = max(_FEWEST_WRITTEN_PER_WALKER, _WRITTEN_DRAWS // walkers)
    return draws[:, :: math.ceil(length / per_walker)]


def _squares(posterior: Posterior, draws: Array) -> Array:
    """The weighted sums of squared errors of `draws[draw, unknown]`, as [draw, quantity]."""
    parts = []
    for first in range(0, len(draws), _DRAWS_AT_ONCE):
        squares, _ = posterior.squares(draws[first : first + _DRAWS_AT_ONCE])
        parts.append(squares)
    return np.vstack(parts)


def _errors(posterior: Posterior, squares: Array, goal: sampler.Goal) -> tuple[Array, dict[str, Array]]:
    """The sd of each observation's error, and draws [walker, draw] of each quantity's error scale if it is not known.

    `squares` is [draw, quantity], for one walker after another. Given the parameters, σ² is distributed as the sum of
    squares over a χ² variate.
    """
    relative_sd = 1 / np.sqrt(posterior.weights)
    if posterior.problem.errors_known:
        return relative_sd, {}
    variates = np.random.default_rng(goal.seed).chisquare(posterior.counts, squares.shape)
    scales = np.sqrt(squares / variates).reshape(goal.walkers, -1, len(posterior.counts))
    error_draws = dict(zip(posterior.problem.quantities(), np.moveaxis(scales, -1, 0), strict=True))
    return relative_sd * (posterior.member_of @ scales.mean(axis=(0, 1))), error_draws


def _point_estimate(posterior: Posterior, mean: Array, draws: Array, squares: Array) -> tuple[Array, list[str]]:
    """The values to report, and a warning if they are not the posterior `mean`.

    The mean is used unless it is invalid, or fits the data worse than nine in ten of the `draws[draw, unknown]`.
    Then the most central of the best-fitting tenth takes its place. `squares` is [draw, quantity].
    """
    misfit = posterior.misfit(squares)
    squares_at_mean, (mean_is_valid,) = posterior.squares(mean[None])
    if mean_is_valid:
        (misfit_at_mean,) = posterior.misfit(squares_at_mean)
        if misfit_at_mean <= np.quantile(misfit, 0.9) + 1e-9:
            return mean, []
    best_draws = draws[misfit <= np.quantile(misfit, 0.1)]
    distance = (((best_draws - np.median(draws, axis=0)) / draws.std(axis=0)) ** 2).sum(axis=1)
    cause = "do not fit the data, as happens on a curved ridge" if mean_is_valid else "are not a valid model"
    warning = f"the posterior means together {cause}, so the estimates are those of a likely draw."
    return best_draws[distance.argmin()], [warning]


def fit(problem: Problem, say: Say) -> Estimate:
    """Sample the posterior, starting near its mode, and sum up the draws as an estimate."""
    goal = goal_of(problem)
    posterior = Posterior(problem)
    centre, covariance = posterior.approximation(say)
    chain = sampler.sample(posterior.log_density, centre, covariance, problem.bounds, goal, say)
    columns = summary(chain.draws, chain.rhat, chain.ess)

    draws = _thinned(chain.draws)
    pooled = draws.reshape(-1, draws.shape[-1])
    squares = _squares(posterior, pooled)
    error_sd, error_draws = _errors(posterior, squares, goal)
    with np.errstate(all="ignore"):
        correlation = np.atleast_2d(np.corrcoef(pooled.T))

    values, warnings = _point_estimate(posterior, columns["mean"], pooled, squares)
    warnings += inseparable_pairs(problem, correlation)
    unconverged = np.flatnonzero(~goal.is_met(chain.rhat, chain.ess)).tolist()
    if not chain.converged:
        warnings.append(
            f"the chain has not converged for {', '.join(problem.unknowns[i].label for i in unconverged)} "
            f"(wanted: R-hat below {goal.rhat:g}, ESS above {goal.ess:g}). Raise max_steps, or narrow the priors."
        )
    return Estimate(
        values=values,
        columns=columns,
        notes=dict.fromkeys(unconverged, "not converged"),
        correlation=correlation,
        draws=draws,
        error_sd=error_sd,
        error_draws=error_draws,
        converged=chain.converged,
        facts=[
            f"{goal.walkers} walkers, {chain.steps:,} steps, seed {goal.seed}. "
            f"R-hat at most {chain.rhat.max():.3f}, ESS at least {chain.ess.min():.0f}."
        ],
        warnings=warnings,
    )
