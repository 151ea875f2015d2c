"""A move whose proposals do not depend on where a walker is: they come from a density shaped like the chain so far.

One that is accepted is worth many short steps. They can also be evaluated in advance, many in one call of the model.
"""

from collections.abc import Callable
from typing import NamedTuple

import emcee
import numpy as np
from scipy import special

from .._arrays import Array, Mask

_COMPONENTS = 4
_FREEDOM = 20  # The degrees of freedom of Student's t, whose wide tails keep a walker from being stranded.
_MOST_POINTS_FITTED = 4000
_FIT_ROUNDS = 25
_PROPOSALS_AT_ONCE = 512


class _Mixture:
    """A mixture of Student's t densities, fitted to `points[point, unknown]` by expectation-maximisation.

    The components are held in scaled units, in which the points have an sd of 1 along each axis.
    """

    scale: Array  # [unknown]: the sd of the points.
    shares: Array  # [component]: weights that add up to 1.
    centres: Array  # [component, unknown]
    roots: Array  # [component, unknown, unknown]: the Cholesky factor of the component's scatter matrix.
    whitening: Array  # [component, unknown, unknown]: turns an offset from the centre into uncorrelated units.

    def __init__(self, points: Array, random: np.random.RandomState) -> None:
        self.scale = points.std(axis=0)
        scaled = points / self.scale
        overall_covariance = np.atleast_2d(np.cov(scaled.T)) + 1e-9 * np.eye(len(self.scale))
        belonging = random.dirichlet(np.ones(_COMPONENTS), len(points)).T
        for _ in range(_FIT_ROUNDS):
            self._place_components(scaled, belonging, overall_covariance)
            belonging = special.softmax(self._log_parts(points), axis=0)

    def _place_components(self, scaled: Array, belonging: Array, overall_covariance: Array) -> None:
        """Fit each component to the `scaled` points, of which it has the shares `belonging[component, point]`.

        Its scatter is drawn towards the `overall_covariance`, so that a component with few points cannot collapse.
        """
        size = len(self.scale)
        counts = belonging.sum(axis=1) + 1e-9
        self.shares = counts / counts.sum()
        self.centres = belonging @ scaled / counts[:, None]
        offsets = scaled - self.centres[:, None]
        scatter = (offsets * belonging[:, :, None]).transpose(0, 2, 1) @ offsets
        covariances = (scatter + size * overall_covariance) / (counts + size)[:, None, None]
        self.roots = np.asarray(np.linalg.cholesky(covariances), np.float64)
        self.whitening = np.asarray(np.linalg.inv(self.roots), np.float64).transpose(0, 2, 1)

    def _log_parts(self, points: Array) -> Array:
        """The logarithm of each component's share times its density, up to a constant, as [component, point]."""
        offsets = points / self.scale - self.centres[:, None]
        squared_distance = ((offsets @ self.whitening) ** 2).sum(axis=2)
        log_height = np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        exponent = (_FREEDOM + len(self.scale)) / 2
        return np.asarray(log_height[:, None] - exponent * np.log1p(squared_distance / _FREEDOM))

    def log_density(self, points: Array) -> Array:
        """The logarithm of the mixture's density at each point, up to a constant."""
        return np.asarray(np.logaddexp.reduce(self._log_parts(points), axis=0))

    def draw(self, count: int, random: np.random.RandomState) -> Array:
        """Random points from the mixture, as [point, unknown]."""
        components = random.choice(_COMPONENTS, count, p=self.shares)
        normal = random.standard_normal((count, len(self.scale), 1))
        offsets = (self.roots[components] @ normal)[:, :, 0]
        widths = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (count, 1)))
        return np.asarray((self.centres[components] + offsets * widths) * self.scale)


class _Proposals(NamedTuple):
    """Points that walkers may leap to, with the logarithms of two densities there."""

    points: Array  # [proposal, unknown]
    log_target: Array  # [proposal]: the density that is being sampled.
    log_mixture: Array  # [proposal]: the density that the points were drawn from.


class Leap(emcee.moves.Move):  # type: ignore[misc]
    """A Metropolis-Hastings move for sampling `log_density`, with proposals from a mixture fitted to earlier draws.

    Those draws are the `history[point, unknown]`. The mixture is cut off at the `bounds[low and high, unknown]`.
    """

    def __init__(
        self, history: Array, bounds: Array, log_density: Callable[[Array], Array], random: np.random.RandomState
    ) -> None:
        self.mixture = _Mixture(random.permutation(history)[:_MOST_POINTS_FITTED], random)
        self.low, self.high = bounds
        self.log_density = log_density
        self.waiting = np.zeros((0, history.shape[1] + 2))  # Unused proposals. A row has the fields of `_Proposals`.
        self.accepted = 0
        self.tried = 0

    def _take(self, count: int, random: np.random.RandomState) -> _Proposals:
        """The next `count` proposals. When too few are waiting, many more are drawn and evaluated at once."""
        while len(self.waiting) < count:
            points = self.mixture.draw(_PROPOSALS_AT_ONCE, random)
            is_inside = ((points > self.low) & (points < self.high)).all(axis=1)
            points = points[is_inside]
            fresh = np.column_stack([points, self.log_density(points), self.mixture.log_density(points)])
            self.waiting = np.vstack([self.waiting, fresh])
        taken = self.waiting[:count]
        self.waiting = self.waiting[count:]
        return _Proposals(points=taken[:, :-2], log_target=taken[:, -2], log_mixture=taken[:, -1])

    def propose(self, model: emcee.model.Model, state: emcee.State) -> tuple[emcee.State, Mask]:
        """Offer each walker a leap. emcee calls this, and gets the new state and which walkers moved."""
        walkers = len(state.coords)
        proposals = self._take(walkers, model.random)
        log_ratio_there = proposals.log_target - proposals.log_mixture
        log_ratio_here = state.log_prob - self.mixture.log_density(state.coords)
        accepted = np.log(model.random.rand(walkers)) < log_ratio_there - log_ratio_here
        self.accepted += int(accepted.sum())
        self.tried += walkers
        proposed_state = emcee.State(proposals.points, log_prob=proposals.log_target)
        return self.update(state, proposed_state, accepted), accepted
