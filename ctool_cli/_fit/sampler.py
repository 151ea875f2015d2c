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
_FEWEST_NEW_DRAWS = 50  # For each walker, between two tests of convergence.
_BALL_ATTEMPTS = 60
_LARGEST_LOGARITHM = 100  # A wild proposal is cut to this, so that its exponential does not overflow.
_MOVE_JITTER = 0.1  # The relative sd of the length of a differential-evolution move.
_MOVE_WEIGHTS = {1: 0.25, 0.65: 0.55, 0.3: 0.2}
"""How often a differential-evolution move has each share of the length that is best for a normal density.

Bounds and bends need the shorter ones.
"""


@frozen
class Goal:
    """How to sample, and when to stop."""

    walkers: int
    max_steps: int  # For each walker, warm-up included.
    rhat: float  # Every unknown's R-hat is to be below this.
    ess: float  # Every unknown's effective sample size is to be above this.
    seed: int

    def is_met(self, rhat: Array, ess: Array) -> Mask:
        """Which unknowns have converged, given the R-hat and the effective sample size of each."""
        return (rhat < self.rhat) & (ess > self.ess)


@frozen
class Chain:
    """The draws that are kept, and how well they have converged."""

    draws: Array  # [walker, draw, unknown]
    rhat: Array  # [unknown]
    ess: Array  # [unknown]: the effective sample size.
    steps: int  # How many each walker took, warm-up included.
    converged: bool


def _to_coordinates(values: Array, logged: Mask) -> Array:
    """The sampler's coordinates for `values[point, unknown]`: the `logged` unknowns become their logarithms."""
    coordinates = values.copy()
    with np.errstate(divide="ignore"):
        coordinates[:, logged] = np.log(values[:, logged])
    return coordinates


def _to_values(coordinates: Array, logged: Mask) -> Array:
    """The values [point, unknown] at the sampler's `coordinates`, in which the `logged` unknowns are logarithms."""
    values = coordinates.copy()
    values[:, logged] = np.exp(np.minimum(coordinates[:, logged], _LARGEST_LOGARITHM))
    return values


def _better_logged(draws: Array, positive: Mask) -> Mask:
    """Which of the `positive` unknowns have `draws[draw, unknown]` that are less skewed as logarithms."""
    varies = np.ptp(draws, axis=0) > 1e-9 * np.abs(draws).max(axis=0)
    eligible = positive & varies
    values = draws[:, eligible]
    logged = np.zeros(len(positive), bool)
    logged[eligible] = np.abs(stats.skew(np.log(values))) < np.abs(stats.skew(values))
    return logged


@dataclass
class _Ensemble:
    """The walkers, and what has been learnt about how to move them."""

    log_density: Callable[[Array], Array]  # From values [point, unknown] to [point].
    positions: Array  # [walker, unknown]: values, not coordinates.
    logged: Mask  # [unknown]: which are sampled as logarithms.
    bounds: tuple[Array, Array]
    random: np.random.RandomState
    say: Say
    steps: int = 0  # How many each walker has taken.
    stage: str = "warming up"  # Is shown with the progress.
    leap_share: float = 0.4  # The share of the moves that are leaps.

    def _log_density_of_coordinates(self, coordinates: Array) -> Array:
        """The logarithm of the density over the sampler's coordinates, with the Jacobian of the logged unknowns."""
        log_jacobian = coordinates[:, self.logged].sum(axis=1)
        return np.asarray(self.log_density(_to_values(coordinates, self.logged)) + log_jacobian)

    def _leap(self, history: Array | None) -> Leap | None:
        """A leap shaped like the `history[walker, draw, unknown]`. None until every unknown has varied in that."""
        if history is None or not (np.ptp(history, axis=(0, 1)) > 0).all():
            return None
        points = _to_coordinates(history.reshape(-1, history.shape[-1]), self.logged)
        bounds = _to_coordinates(np.array(self.bounds), self.logged)
        return Leap(points, bounds, self._log_density_of_coordinates, self.random)

    def _sampler(self, leap: Leap | None) -> emcee.EnsembleSampler:
        """An emcee sampler that mixes differential-evolution moves with the `leap`, if there is one."""
        walkers, size = self.positions.shape
        best_length = 2.38 / np.sqrt(2 * size)  # For a normal density.
        moves = [
            (emcee.moves.DEMove(_MOVE_JITTER, share * best_length), weight * (1 - self.leap_share))
            for share, weight in _MOVE_WEIGHTS.items()
        ]
        if leap:
            moves.append((leap, self.leap_share))
        sampler = emcee.EnsembleSampler(walkers, size, self._log_density_of_coordinates, moves=moves, vectorize=True)
        sampler.log_prob_fn = self._log_density_of_coordinates  # emcee's wrapper would print a traceback on Ctrl-C.
        return sampler

    def advance(self, count: int, thin: int, history: Array | None) -> Array:
        """Move the walkers on, and return `count` draws of each, `thin` steps apart, as [walker, draw, unknown].

        Earlier draws, the `history`, shape the leaps. The more leaps are accepted, the more are tried next time.
        """
        walkers, size = self.positions.shape
        leap = self._leap(history)
        sampler = self._sampler(leap)
        start = emcee.State(_to_coordinates(self.positions, self.logged), random_state=self.random.get_state())
        draws = np.empty((walkers, count, size))
        states = sampler.sample(start, iterations=count, thin_by=thin, store=False, skip_initial_state_check=True)
        for draw, state in enumerate(states):
            draws[:, draw] = _to_values(state.coords, self.logged)
            self.say(f"step {self.steps + (draw + 1) * thin:,}, {self.stage}")
        if leap and leap.tried:
            self.leap_share = float(np.clip(3 * leap.accepted / leap.tried, 0.1, 0.85))
        self.random.set_state(sampler.random_state)
        self.positions = draws[:, -1].copy()
        self.steps += count * thin
        return draws

    def recall_stragglers(self) -> None:
        """Move each walker whose density is far below the median to the place of one of the others."""
        size = self.positions.shape[1]
        log_density = self.log_density(self.positions)
        is_lost = log_density < np.median(log_density) - 10 - 2 * size
        hosts = self.random.choice(np.flatnonzero(~is_lost), is_lost.sum())
        self.positions[is_lost] = self.positions[hosts]

    def warm_up(self, max_steps: int) -> Array:
        """Advance in stages, tuning after each, for about half of `max_steps` at most.

        Returns the last two thirds of the draws, as [walker, draw, unknown].
        """
        walkers, size = self.positions.shape
        low, _ = self.bounds
        stage_steps = max(2, min(25 + 4 * size, max_steps // (2 * _WARM_UP_STAGES)))
        draws = np.zeros((walkers, 0, size))
        recent = None
        for _ in range(_WARM_UP_STAGES):
            draws = np.hstack([draws, self.advance(stage_steps, thin=1, history=recent)])
            recent = draws[:, draws.shape[1] // 3 :]
            self.logged = _better_logged(recent.reshape(-1, size), positive=low >= 0)
            self.recall_stragglers()
        assert recent is not None
        return recent


def _mirrored(points: Array, low: Array, high: Array) -> Array:
    """The points, with each value that lies beyond a bound reflected in that bound."""
    below_high = np.where(points > high, 2 * high - points, points)
    return np.where(points < low, 2 * low - points, below_high)


def _ball(
    log_density: Callable[[Array], Array],
    centre: Array,
    covariance: Array,
    bounds: tuple[Array, Array],
    walkers: int,
    random: np.random.RandomState,
) -> Array:
    """Valid starting points [walker, unknown] close around `centre`, in the shape of the `covariance`.

    The ball shrinks with each attempt, until enough points with a finite density are found.
    """
    size = len(centre)
    sd = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(sd, sd)
    shape = np.linalg.cholesky(correlation + 1e-9 * np.eye(size)) * sd[:, None]
    valid_points = np.zeros((0, size))
    for attempt in range(_BALL_ATTEMPTS):
        radius = 0.2 * 0.85**attempt  # In standard deviations.
        points = _mirrored(centre + radius * random.standard_normal((2 * walkers, size)) @ shape.T, *bounds)
        valid_points = np.vstack([valid_points, points[np.isfinite(log_density(points))]])
        if len(valid_points) >= walkers:
            return valid_points[:walkers]
    raise CtoolError(
        "almost no valid parameter values lie near the best fit. Narrow the bounds to values that the model allows."
    )


def diagnose(draws: Array) -> tuple[Array, Array]:
    """Each unknown's rank-normalised split R-hat, and the smaller of its bulk and tail effective sample sizes.

    `draws` is [walker, draw, unknown], and the walkers count as chains.
    """
    by_unknown = np.moveaxis(draws, -1, 0)
    with np.errstate(all="ignore"):
        bulk_ess = array_stats.ess(by_unknown)
        tail_ess = array_stats.ess(by_unknown, method="tail", prob=(0.05, 0.95))
        return np.asarray(array_stats.rhat(by_unknown)), np.minimum(bulk_ess, tail_ess)


def sample(
    log_density: Callable[[Array], Array],
    centre: Array,
    covariance: Array,
    bounds: tuple[Array, Array],
    goal: Goal,
    say: Say,
) -> Chain:
    """Warm up, then lengthen the chain until it meets the `goal` or has `max_steps`. Its first quarter is dropped.

    `log_density` takes values [point, unknown]. `centre` and `covariance` roughly describe it, and place the start.
    """
    random = np.random.RandomState(goal.seed)
    size = len(centre)
    ensemble = _Ensemble(
        log_density=log_density,
        positions=_ball(log_density, centre, covariance, bounds, goal.walkers, random),
        logged=np.zeros(size, bool),
        bounds=bounds,
        random=random,
        say=say,
    )
    recent = ensemble.warm_up(goal.max_steps)

    ensemble.stage = "sampling"
    steps_left = goal.max_steps - ensemble.steps
    thin = max(1, min(size // 4, steps_left // 100))
    chain = np.zeros((goal.walkers, 0, size))
    while True:
        wanted_draws = max(_FEWEST_NEW_DRAWS, chain.shape[1] // 4)
        new_draws = ensemble.advance(min(steps_left // thin, wanted_draws), thin, history=recent)
        steps_left = goal.max_steps - ensemble.steps
        chain = np.hstack([chain, new_draws])
        recent = chain[:, chain.shape[1] // 4 :]
        rhat, ess = diagnose(recent)
        ensemble.stage = f"R-hat {rhat.max():.3f} (wanted {goal.rhat:g}), ESS {ess.min():.0f} (wanted {goal.ess:g})"
        converged = bool(goal.is_met(rhat, ess).all())
        if chain.shape[1] > _KEPT_DRAWS:
            chain = chain[:, ::2]
            thin *= 2
        if converged or steps_left < thin:
            return Chain(draws=recent, rhat=rhat, ess=ess, steps=ensemble.steps, converged=converged)
