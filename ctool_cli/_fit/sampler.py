"""Samples a density with emcee's differential-evolution moves and leaps, without tuning by the user.

The walkers start in a small ball, because some get stuck if they are scattered over the prior. During warm-up,
stragglers are brought back, and each positive parameter that is skewed to the right is moved to its logarithm, which
straightens the ridges that products of parameters make. (A logit on each would bend them.)
"""

from collections.abc import Callable
from dataclasses import dataclass

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy import stats

from .._arrays import Array, Mask
from .._errors import CtoolError
from .._frozen import frozen
from .estimate import Say
from .leaps import Leap

_WARM_UP_STAGES = 6
_KEPT_DRAWS = 2000  # For each walker. Beyond that the chain is thinned further.


@frozen
class Goal:
    walkers: int
    max_steps: int
    rhat: float
    ess: float
    seed: int


@frozen
class Chain:
    draws: Array  # [walker, draw, unknown]
    rhat: Array
    ess: Array
    steps: int
    converged: bool


def _coordinates(values: Array, logged: Mask) -> Array:
    coordinates = values.copy()
    with np.errstate(divide="ignore"):
        coordinates[:, logged] = np.log(values[:, logged])
    return coordinates


@dataclass
class _Ensemble:
    log_density: Callable[[Array], Array]
    positions: Array
    random: np.random.RandomState
    bounds: tuple[Array, Array]
    say: Say
    steps: int = 0
    stage: str = "warming up"
    leap_share: float = 0.4

    def advance(self, logged: Mask, draws: int, thin: int, history: Array | None) -> Array:
        """So many further draws of each walker, `thin` steps apart. Earlier draws, the `history`, shape the leaps."""
        walkers, size = self.positions.shape

        def natural(coordinates: Array) -> Array:
            values = coordinates.copy()
            values[:, logged] = np.exp(np.minimum(coordinates[:, logged], 100))
            return values

        def log_density(coordinates: Array) -> Array:
            density: Array = self.log_density(natural(coordinates)) + coordinates[:, logged].sum(axis=1)
            return density

        optimal = 2.38 / np.sqrt(2 * size)  # For a normal density. Bounds and bends need shorter moves too.
        moves = [
            (emcee.moves.DEMove(0.1, share * optimal), weight * (1 - self.leap_share))
            for share, weight in ((1, 0.25), (0.65, 0.55), (0.3, 0.2))
        ]
        leap = None
        if history is not None and (np.ptp(history, axis=(0, 1)) > 0).all():
            points, bounds = (_coordinates(each, logged) for each in (history.reshape(-1, size), np.array(self.bounds)))
            leap = Leap(points, bounds, log_density, self.random)
            moves.append((leap, self.leap_share))
        sampler = emcee.EnsembleSampler(walkers, size, log_density, moves=moves, vectorize=True)
        sampler.log_prob_fn = log_density  # emcee's wrapper would print a traceback on Ctrl-C.
        start = emcee.State(_coordinates(self.positions, logged), random_state=self.random.get_state())
        kept = np.empty((walkers, draws, size))
        states = sampler.sample(start, iterations=draws, thin_by=thin, store=False, skip_initial_state_check=True)
        for draw, state in enumerate(states):
            kept[:, draw] = natural(state.coords)
            self.say(f"step {self.steps + (draw + 1) * thin:,}, {self.stage}")
        if leap and leap.tried:
            self.leap_share = float(np.clip(3 * leap.accepted / leap.tried, 0.1, 0.85))
        self.random.set_state(sampler.random_state)
        self.positions, self.steps = kept[:, -1].copy(), self.steps + draws * thin
        return kept

    def recall_stragglers(self) -> None:
        density = self.log_density(self.positions)
        lost = density < np.median(density) - 10 - 2 * self.positions.shape[1]
        self.positions[lost] = self.positions[self.random.choice(np.flatnonzero(~lost), lost.sum())]


def _ball(
    log_density: Callable[[Array], Array],
    centre: Array,
    covariance: Array,
    bounds: tuple[Array, Array],
    walkers: int,
    random: np.random.RandomState,
) -> Array:
    """Valid starting points around `centre`, mirrored at the bounds."""
    (low, high), spread = bounds, np.sqrt(np.diag(covariance))
    shape = np.linalg.cholesky(covariance / np.outer(spread, spread) + 1e-9 * np.eye(len(centre))) * spread[:, None]
    found = np.zeros((0, len(centre)))
    for attempt in range(60):
        points = centre + 0.2 * 0.85**attempt * random.standard_normal((2 * walkers, len(centre))) @ shape.T
        points = np.where(points < low, 2 * low - points, np.where(points > high, 2 * high - points, points))
        found = np.vstack([found, points[np.isfinite(log_density(points))]])
        if len(found) >= walkers:
            return found[:walkers]
    raise CtoolError(
        "almost no valid parameter values lie near the best fit. Narrow the bounds to values that the model allows."
    )


def _better_logged(draws: Array, positive: Mask) -> Mask:
    logged: Mask = positive & (np.ptp(draws, axis=0) > 1e-9 * np.abs(draws).max(axis=0))
    values = draws[:, logged]
    logged[logged] = np.abs(stats.skew(np.log(values))) < np.abs(stats.skew(values))
    return logged


def diagnose(draws: Array) -> tuple[Array, Array]:
    """Rank-normalised split R-hat, and the smaller of the bulk and tail ESS, with the walkers as chains."""
    series = np.moveaxis(draws, -1, 0)
    with np.errstate(all="ignore"):
        ess = np.minimum(array_stats.ess(series), array_stats.ess(series, method="tail", prob=(0.05, 0.95)))
        return np.asarray(array_stats.rhat(series)), ess


def sample(
    log_density: Callable[[Array], Array],
    centre: Array,
    covariance: Array,
    bounds: tuple[Array, Array],
    goal: Goal,
    say: Say,
) -> Chain:
    """Warm up, then lengthen the chain until it meets the `goal` or has `max_steps`. Its first quarter is dropped."""
    random, size = np.random.RandomState(goal.seed), len(centre)
    ensemble = _Ensemble(
        log_density, _ball(log_density, centre, covariance, bounds, goal.walkers, random), random, bounds, say
    )
    logged, stage = np.zeros(size, bool), max(2, min(25 + 4 * size, goal.max_steps // (2 * _WARM_UP_STAGES)))
    draws, warm_up = None, np.zeros((goal.walkers, 0, size))
    for _ in range(_WARM_UP_STAGES):
        warm_up = np.hstack([warm_up, ensemble.advance(logged, stage, 1, draws)])
        draws = warm_up[:, warm_up.shape[1] // 3 :]
        logged = _better_logged(draws.reshape(-1, size), bounds[0] >= 0)
        ensemble.recall_stragglers()

    ensemble.stage = "sampling"
    thin = max(1, min(size // 4, (goal.max_steps - ensemble.steps) // 100))
    chain = np.zeros((goal.walkers, 0, size))
    while True:
        room = (goal.max_steps - ensemble.steps) // thin
        chain = np.hstack(
            [
                chain,
                ensemble.advance(logged, min(room, max(50, chain.shape[1] // 4)), thin, draws),
            ]
        )
        draws = chain[:, chain.shape[1] // 4 :]
        rhat, ess = diagnose(draws)
        ensemble.stage = f"R-hat {rhat.max():.3f} (wanted {goal.rhat:g}), ESS {ess.min():.0f} (wanted {goal.ess:g})"
        converged = bool((rhat < goal.rhat).all() and (ess > goal.ess).all())
        if chain.shape[1] > _KEPT_DRAWS:
            chain, thin = chain[:, ::2], 2 * thin
        if converged or goal.max_steps - ensemble.steps < thin:
            return Chain(draws, rhat, ess, ensemble.steps, converged)
