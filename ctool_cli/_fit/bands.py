"""Each run's course at the estimates, with 95 % limits for the model and for a new observation."""

import math

import numpy as np

from .._arrays import Array, Indices, Mask
from .._frozen import frozen
from .._model.description import Run
from .._setups.measured.observations import columns_of
from .estimate import Estimate
from .predictor import Points, Predictor
from .problem import Problem

_DRAWS = 1000  # At least; more while they give no more than so many numbers:
_NUMBERS = 100_000
_UNMOVED = 1e-4  # Of a point's whole sensitivity: well above the error of the differences.
UNFIXED = "depends on values that the data do not fix"
_AT_ONCE = 250
_MOST_ROWS = 1500
_LIMITS = (0.025, 0.975)


@frozen
class Band:
    run: str
    quantity: str
    dates: Indices
    estimate: Array
    model: Array  # [low and high, date]; NaN where there are none, as in the next.
    observation: Array
    unfixed: Mask  # [date]: no limits, for the reason UNFIXED.


def _steps(run: Run) -> Indices:
    """The rows of the run's tables, thinned to one a year if they are many, and the final state."""
    steps = run.kept_steps()
    if len(steps) > _MOST_ROWS and not run.output.co2_per_step:
        steps = run.kept_steps("year")
    return np.append(steps, run.timeline.steps)


def _mixture_quantile(centres: Array, spreads: Array, share: float, guess: Array) -> Array:
    """For each point, the quantile of a mixture of normal densities [draw, point], by Newton's method."""
    from scipy.special import ndtr

    for _ in range(2):
        z = (guess - centres) / spreads
        density = (np.exp(-z * z / 2) / spreads).mean(axis=0) / math.sqrt(2 * math.pi)
        longest = spreads.mean(axis=0)
        guess = guess + np.clip((share - ndtr(z).mean(axis=0)) / np.maximum(density, 1e-300), -longest, longest)
    return guess


def _from_draws(estimate: Estimate, predict: Predictor, names: list[str], error_sd: Array, seed: int | None) -> Array:
    """Each draw has its own error scale, so a band for an observation is as wide as that is uncertain."""
    assert estimate.draws is not None
    random, draws = np.random.default_rng(seed), estimate.draws.reshape(-1, estimate.draws.shape[-1])
    chosen = random.permutation(len(draws))[: max(_DRAWS, _NUMBERS // len(names))]
    parts = [predict(draws[chosen[first : first + _AT_ONCE]]) for first in range(0, len(chosen), _AT_ONCE)]
    values, valid = (np.concatenate(each) for each in zip(*parts, strict=True))
    if not valid.any():
        return np.full((4, len(error_sd)), np.nan)
    values, chosen = values[valid], chosen[valid]
    spreads = np.tile(error_sd, (len(values), 1))
    for quantity, scales in estimate.error_draws.items():
        spreads[:, np.array(names) == quantity] *= scales.ravel()[chosen, None] / scales.mean()
    rough = np.quantile(values + random.standard_normal((len(values), 1)) * spreads, _LIMITS, axis=0)
    observation = [_mixture_quantile(values, spreads, *each) for each in zip(_LIMITS, rough, strict=True)]
    return np.vstack([np.quantile(values, _LIMITS, axis=0), *observation])


def _linearised(
    problem: Problem, estimate: Estimate, predict: Predictor, centre: Array, error_sd: Array
) -> tuple[Array, Mask]:
    """The limits, and the points that get none because they change along a direction that the data leave free."""
    from .search import jacobian

    assert estimate.covariance is not None and estimate.unfixed is not None
    slopes, _ = jacobian(predict, estimate.values, problem)
    variance = np.maximum(((slopes @ estimate.covariance) * slopes).sum(axis=1), 0)
    moves = estimate.unfixed / np.abs(estimate.unfixed / problem.scale).max(axis=1, keepdims=True)
    free = (np.abs(slopes @ moves.T) > _UNMOVED * (np.abs(slopes) @ problem.scale)[:, None]).any(axis=1)
    reach = estimate.coverage * np.sqrt([variance, variance + error_sd**2])
    limits = np.array([centre - reach[0], centre + reach[0], centre - reach[1], centre + reach[1]])
    return np.where(free, np.nan, limits), free


def _error_sd(problem: Problem, estimate: Estimate, run: str, quantity: str) -> float:
    """The root mean square over the run's observations of the quantity. NaN without any."""
    rows = (np.array(problem.observations.run) == run) & (np.array(problem.observations.quantity) == quantity)
    return (
        math.sqrt(np.mean(estimate.error_sd[rows] ** 2)) if rows.any() and estimate.error_sd is not None else math.nan
    )


def bands(problem: Problem, estimate: Estimate) -> list[Band]:
    """For every run, the observed quantities that it has, else TotalC. A run that the estimates break is left out."""
    found, columns = [], columns_of(problem.runs)
    for run in problem.runs:
        quantities = [name for name in problem.quantities() if name in columns[run.name]] or ["TotalC"]
        steps = _steps(run)
        names = np.repeat(quantities, len(steps)).tolist()
        points = Points([run.name] * len(names), np.tile(steps, len(quantities)), names)
        predict = Predictor(problem.runs, problem.unknowns, points, problem.compiled)
        (centre,), (valid,) = predict(estimate.values[None])
        if valid:
            error_sd = np.repeat([_error_sd(problem, estimate, run.name, name) for name in quantities], len(steps))
            limits, free = np.full((4, len(names)), np.nan), np.zeros(len(names), bool)
            if estimate.draws is not None:
                limits = _from_draws(estimate, predict, names, error_sd, problem.settings.whole("seed"))
            elif estimate.covariance is not None:
                limits, free = _linearised(problem, estimate, predict, centre, error_sd)
            curves, dates = np.vstack([centre, limits, free]), run.timeline.edges[steps]
            for quantity, part in zip(quantities, np.hsplit(curves, len(quantities)), strict=True):
                found.append(Band(run.name, quantity, dates, part[0], part[1:3], part[3:5], part[5] > 0))
    return found
