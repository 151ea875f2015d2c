"""Each run's course at the estimates, with 95 % limits for the model and for a new observation."""

import math

import numpy as np

from .._arrays import Array, Indices
from .._frozen import frozen
from .._model.description import Run
from .._setups.observations import columns_of
from .estimate import Estimate
from .predictor import Points, Predictor
from .problem import Problem

_DRAWS = 1000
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


def _steps(run: Run) -> Indices:
    """The rows of the run's tables, thinned to one a year if they are many, and the final state."""
    steps = run.kept_steps()
    if len(steps) > _MOST_ROWS and not run.output.co2_per_step:
        steps = run.kept_steps("year")
    return np.append(steps, run.timeline.steps)


def _from_draws(draws: Array, predict: Predictor, error_sd: Array, seed: int | None) -> Array:
    random = np.random.default_rng(seed)
    chosen = random.permutation(draws.reshape(-1, draws.shape[-1]))[:_DRAWS]
    parts = [predict(chosen[first : first + _AT_ONCE]) for first in range(0, len(chosen), _AT_ONCE)]
    values = np.vstack([predicted[valid] for predicted, valid in parts])
    if not len(values):
        return np.full((4, len(error_sd)), np.nan)
    noise = random.standard_normal((len(values), 1)) * error_sd
    return np.vstack(
        [np.quantile(each, _LIMITS, axis=0) for each in (values, np.vstack([values + noise, values - noise]))]
    )


def _limits(problem: Problem, estimate: Estimate, predict: Predictor, centre: Array, error_sd: Array) -> Array:
    """[low and high of the model, then of an observation; point]: from posterior draws, or by linearising."""
    if estimate.draws is not None:
        return _from_draws(estimate.draws, predict, error_sd, problem.settings.whole("seed"))
    if estimate.covariance is None:
        return np.full((4, len(centre)), np.nan)
    from .least_squares import jacobian

    slopes, _ = jacobian(predict, estimate.values, problem)
    variance = np.maximum(((slopes @ estimate.covariance) * slopes).sum(axis=1), 0)
    reach = estimate.coverage * np.sqrt([variance, variance + error_sd**2])
    return np.array([centre - reach[0], centre + reach[0], centre - reach[1], centre + reach[1]])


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
            curves = np.vstack([centre, _limits(problem, estimate, predict, centre, error_sd)])
            for quantity, part in zip(quantities, np.hsplit(curves, len(quantities)), strict=True):
                found.append(Band(run.name, quantity, run.timeline.edges[steps], part[0], part[1:3], part[3:]))
    return found
