"""Bayesian calibration: samples the posterior, and sums up its draws."""

import numpy as np
from scipy import stats

from .._arrays import Array
from . import sampler
from .estimate import Estimate, Say
from .least_squares import inseparable_pairs
from .posterior import Posterior
from .problem import Problem

_WRITTEN_DRAWS = 10_000
_AT_ONCE = 256


def goal_of(problem: Problem) -> sampler.Goal:
    settings, size = problem.settings, len(problem.unknowns)
    walkers = settings.whole("walkers") or max(32, 4 * size + 4)
    if walkers < 2 * size + 2:
        raise settings.where("walkers").error(
            f"{walkers} walkers are too few for {size} values. Use {2 * size + 2} or more."
        )
    return sampler.Goal(
        walkers,
        settings.whole("max_steps") or 0,
        settings.real("rhat"),
        settings.real("ess"),
        settings.whole("seed") or 0,
    )


def _mode(values: Array) -> float:
    """The peak of a kernel density estimate."""
    values = values[:: max(1, len(values) // _WRITTEN_DRAWS)]
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        return float(values[0])
    grid = np.linspace(np.quantile(values, 0.001), np.quantile(values, 0.999), 256)
    return float(grid[stats.gaussian_kde(values)(grid).argmax()])


def summary(draws: Array, rhat: Array, ess: Array) -> dict[str, Array]:
    flat = draws.reshape(-1, draws.shape[-1])
    low, median, high = np.quantile(flat, [0.025, 0.5, 0.975], axis=0)
    modes = np.array([_mode(values) for values in flat.T])
    return {
        "sd": flat.std(axis=0, ddof=1),
        "low": low,
        "high": high,
        "mean": flat.mean(axis=0),
        "median": median,
        "mode": modes,
        "rhat": rhat,
        "ess": ess,
    }


def _squares(posterior: Posterior, draws: Array) -> Array:
    """[draw, quantity]."""
    return np.vstack(
        [posterior.squares(draws[first : first + _AT_ONCE])[0] for first in range(0, len(draws), _AT_ONCE)]
    )


def _point(posterior: Posterior, mean: Array, draws: Array, squares: Array) -> tuple[Array, list[str]]:
    """The mean, if it fits the data as well as most draws do. Else a draw that fits well, from the middle."""
    misfit, (at_mean, valid) = posterior.misfit(squares), posterior.squares(mean[None])
    if valid[0] and posterior.misfit(at_mean)[0] <= np.quantile(misfit, 0.9) + 1e-9:
        return mean, []
    good = draws[misfit <= np.quantile(misfit, 0.1)]
    distance = (((good - np.median(draws, axis=0)) / draws.std(axis=0)) ** 2).sum(axis=1)
    cause = "do not fit the data, as happens on a curved ridge" if valid[0] else "are not a valid model"
    return good[distance.argmin()], [
        f"the posterior means together {cause}, so the estimates are those of a likely draw."
    ]


def fit(problem: Problem, say: Say) -> Estimate:
    goal, posterior = goal_of(problem), Posterior(problem)
    chain = sampler.sample(posterior.log_density, *posterior.approximation(say), problem.bounds, goal, say)
    columns = summary(chain.draws, chain.rhat, chain.ess)
    draws = chain.draws[:, :: -(-chain.draws.shape[1] // max(20, _WRITTEN_DRAWS // goal.walkers))]

    flat = draws.reshape(-1, draws.shape[-1])
    squares = _squares(posterior, flat)

    error_sd, error_draws = 1 / np.sqrt(posterior.weights), {}
    if not problem.errors_known:  # Given the parameters, σ² is the sum of squares over a χ² variate.
        variates = np.random.default_rng(goal.seed).chisquare(posterior.counts, squares.shape)
        scales = np.sqrt(squares / variates).reshape(*draws.shape[:2], -1)
        error_draws = dict(zip(problem.quantities(), np.moveaxis(scales, -1, 0), strict=True))
        error_sd = error_sd * (posterior.member_of @ scales.mean(axis=(0, 1)))
    with np.errstate(all="ignore"):
        correlation = np.atleast_2d(np.corrcoef(flat.T))

    values, warnings = _point(posterior, columns["mean"], flat, squares)
    warnings += inseparable_pairs(problem, correlation)
    failing = ~((chain.rhat < goal.rhat) & (chain.ess > goal.ess))
    if not chain.converged:
        warnings.append(
            f"the chain has not converged for {', '.join(problem.unknowns[i].label for i in np.flatnonzero(failing))} "
            f"(wanted: R-hat below {goal.rhat:g}, ESS above {goal.ess:g}). Raise max_steps, or narrow the priors."
        )
    return Estimate(
        values=values,
        columns=columns,
        notes=dict.fromkeys(np.flatnonzero(failing).tolist(), "not converged"),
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
