"""Each run's course at the estimates, with 95 % limits for the model and for a new observation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices, Mask
from .._frozen import frozen
from .._model.description import Run
from .._setups.measured.observations import columns_of
from .estimate import LIMIT_SHARES, Estimate
from .predictor import Points, Predictor
from .problem import Problem

UNFIXED = "depends on values that the data do not fix"
_FEWEST_DRAWS = 1000  # So many posterior draws are simulated, if there are that many.
_MOST_VALUES = 100_000  # More are simulated as long as draws times points stay within this.
_DRAWS_AT_ONCE = 250
_UNMOVED = 1e-4  # A negligible share of a point's whole sensitivity, yet well above the error of the differences.
_MOST_ROWS = 1500  # A run with more rows gets one a year.
_NEWTON_STEPS = 2


@frozen
class Band:
    """The course of one quantity in one run, with its 95 % limits. These are NaN where they cannot be given."""

    run: str
    quantity: str
    dates: Indices
    estimate: Array  # [date]: simulated with the estimated values.
    model: Array  # [low and high, date]: the limits from the uncertainty of those values.
    observation: Array  # [low and high, date]: the limits for a new observation, with its own error too.
    unfixed: Mask  # [date]: where there are no limits because the course depends on values that the data do not fix.


class _PointLimits(NamedTuple):
    """The 95 % limits at some points. The fields are those of a `Band`, with points in place of dates."""

    model: Array
    observation: Array
    unfixed: Mask


def _no_limits(count: int) -> _PointLimits:
    return _PointLimits(np.full((2, count), np.nan), np.full((2, count), np.nan), np.zeros(count, bool))


def _steps(run: Run) -> Indices:
    """The steps of the rows of the run's tables, thinned to one a year if they are many, and of the final state."""
    steps = run.kept_steps()
    if len(steps) > _MOST_ROWS and not run.output.co2_per_step:
        steps = run.kept_steps("year")
    return np.append(steps, run.timeline.steps)


def _mixture_quantile(centres: Array, spreads: Array, share: float, guess: Array) -> Array:
    """For each point, the value below which lies the `share` of an equal mixture of normal densities.

    `centres` and `spreads` are their means and sds as [draw, point]. Newton's method refines the `guess[point]`.
    """
    from scipy.special import ndtr

    longest_step = spreads.mean(axis=0)
    for _ in range(_NEWTON_STEPS):
        z = (guess - centres) / spreads
        density = (np.exp(-z * z / 2) / spreads).mean(axis=0) / math.sqrt(2 * math.pi)
        step = (share - ndtr(z).mean(axis=0)) / np.maximum(density, 1e-300)
        guess = guess + np.clip(step, -longest_step, longest_step)
    return guess


def _predict_in_parts(predict: Predictor, draws: Array) -> tuple[Array, Mask]:
    """What `predict` gives for the `draws`, worked out a few at a time to save memory."""
    parts = [predict(draws[first : first + _DRAWS_AT_ONCE]) for first in range(0, len(draws), _DRAWS_AT_ONCE)]
    values, valid = zip(*parts, strict=True)
    return np.concatenate(values), np.concatenate(valid)


def _limits_from_draws(
    estimate: Estimate, predict: Predictor, quantities: Sequence[str], error_sd: Array, seed: int | None
) -> _PointLimits:
    """The limits from simulating a random choice of the posterior draws. `quantities` and `error_sd` are [point].

    Each draw has its own error scale, so the limits for an observation allow for the uncertainty of that too.
    """
    assert estimate.draws is not None
    random = np.random.default_rng(seed)
    draws = estimate.draws.reshape(-1, estimate.draws.shape[-1])
    chosen = random.permutation(len(draws))[: max(_FEWEST_DRAWS, _MOST_VALUES // len(quantities))]
    values, valid = _predict_in_parts(predict, draws[chosen])
    if not valid.any():
        return _no_limits(len(quantities))
    values = values[valid]
    chosen = chosen[valid]

    spreads = np.tile(error_sd, (len(values), 1))
    for quantity, scales in estimate.error_draws.items():
        spreads[:, np.array(quantities) == quantity] *= scales.ravel()[chosen, None] / scales.mean()
    with_errors = values + random.standard_normal((len(values), 1)) * spreads
    guesses = np.quantile(with_errors, LIMIT_SHARES, axis=0)
    observation = [
        _mixture_quantile(values, spreads, share, guess) for share, guess in zip(LIMIT_SHARES, guesses, strict=True)
    ]
    return _PointLimits(
        model=np.quantile(values, LIMIT_SHARES, axis=0),
        observation=np.array(observation),
        unfixed=np.zeros(len(quantities), bool),
    )


def _changes_along(directions: Array, slopes: Array, scale: Array) -> Mask:
    """Which points change along any of the `directions[direction, unknown]`, given `slopes[point, unknown]`."""
    moves = directions / np.abs(directions / scale).max(axis=1, keepdims=True)
    whole_sensitivity = np.abs(slopes) @ scale
    return np.asarray((np.abs(slopes @ moves.T) > _UNMOVED * whole_sensitivity[:, None]).any(axis=1))


def _linearised_limits(
    problem: Problem, estimate: Estimate, predict: Predictor, centre: Array, error_sd: Array
) -> _PointLimits:
    """The limits around `centre[point]` from the covariance of least squares, taking the model as linear there.

    A point gets none if it changes along a direction that the data leave free.
    """
    from .search import jacobian

    assert estimate.covariance is not None and estimate.unfixed is not None
    slopes, _ = jacobian(predict, estimate.values, problem)
    variance = np.maximum(((slopes @ estimate.covariance) * slopes).sum(axis=1), 0)
    unfixed = _changes_along(estimate.unfixed, slopes, problem.scale)

    def limits(variance: Array) -> Array:
        reach = estimate.coverage * np.sqrt(variance)
        return np.where(unfixed, np.nan, [centre - reach, centre + reach])

    return _PointLimits(model=limits(variance), observation=limits(variance + error_sd**2), unfixed=unfixed)


def _error_sd(problem: Problem, estimate: Estimate, run: str, quantity: str) -> float:
    """The root mean square of the error sds of a run's observations of a quantity. It is NaN if there are none."""
    observations = problem.observations
    rows = (np.array(observations.run) == run) & (np.array(observations.quantity) == quantity)
    if estimate.error_sd is None or not rows.any():
        return math.nan
    return math.sqrt(np.mean(estimate.error_sd[rows] ** 2))


def _bands_of_run(problem: Problem, estimate: Estimate, run: Run, quantities: Sequence[str]) -> list[Band]:
    """A band for each of the `quantities` in one run, or none at all if the estimates are not valid for that run."""
    steps = _steps(run)
    point_quantities = np.repeat(quantities, len(steps)).tolist()
    points = Points([run.name] * len(point_quantities), np.tile(steps, len(quantities)), point_quantities)
    predict = Predictor(problem.runs, problem.unknowns, points, problem.compiled)
    (centre,), (is_valid,) = predict(estimate.values[None])
    if not is_valid:
        return []

    error_sd = np.repeat([_error_sd(problem, estimate, run.name, name) for name in quantities], len(steps))
    if estimate.draws is not None:
        limits = _limits_from_draws(estimate, predict, point_quantities, error_sd, problem.settings.whole("seed"))
    elif estimate.covariance is not None:
        limits = _linearised_limits(problem, estimate, predict, centre, error_sd)
    else:
        limits = _no_limits(len(centre))

    def band(position: int, quantity: str) -> Band:
        part = slice(position * len(steps), (position + 1) * len(steps))
        return Band(
            run=run.name,
            quantity=quantity,
            dates=run.timeline.edges[steps],
            estimate=centre[part],
            model=limits.model[:, part],
            observation=limits.observation[:, part],
            unfixed=limits.unfixed[part],
        )

    return [band(position, quantity) for position, quantity in enumerate(quantities)]


def bands(problem: Problem, estimate: Estimate) -> list[Band]:
    """For every run, a band for each observed quantity that is among its columns, or else one for TotalC.

    A run for which the estimates are not valid is left out.
    """
    columns = columns_of(problem.runs)
    all_bands = []
    for run in problem.runs:
        quantities = [name for name in problem.quantities() if name in columns[run.name]]
        all_bands += _bands_of_run(problem, estimate, run, quantities or ["TotalC"])
    return all_bands
