"""A move whose proposals do not depend on where a walker is: they come from a density shaped like the chain so far.

One that is accepted is worth many short steps. They can also be evaluated in advance, many in one call of the model.
"""

from collections.abc import Callable

import emcee
import numpy as np
from scipy import special

from .._arrays import Array, Mask

_COMPONENTS = 4
_FREEDOM = 20  # Of Student's t, whose wide tails keep a walker from being stranded.
_FITTED_TO = 4000
_FIT_ROUNDS = 25
_AT_ONCE = 512


class _Mixture:
    """Student's t densities, placed on the `points` by expectation-maximisation."""

    def __init__(self, points: Array, random: np.random.RandomState) -> None:
        size, self.scale = points.shape[1], points.std(axis=0)
        scaled = points / self.scale
        overall = np.atleast_2d(np.cov(scaled.T)) + 1e-9 * np.eye(size)
        belonging = random.dirichlet(np.ones(_COMPONENTS), len(points)).T
        for _ in range(_FIT_ROUNDS):
            counts = belonging.sum(axis=1) + 1e-9
            self.shares, self.centres = counts / counts.sum(), belonging @ scaled / counts[:, None]
            offsets = scaled - self.centres[:, None]
            scatter = (offsets * belonging[:, :, None]).transpose(0, 2, 1) @ offsets
            self.roots = np.linalg.cholesky((scatter + size * overall) / (counts + size)[:, None, None])
            self.whitening = np.linalg.inv(self.roots).transpose(0, 2, 1)
            belonging = special.softmax(self._parts(points), axis=0)

    def _parts(self, points: Array) -> Array:
        """[component, point]: the log of its share times its density, up to a constant."""
        distance = (((points / self.scale - self.centres[:, None]) @ self.whitening) ** 2).sum(axis=2)
        height = np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return np.asarray(height[:, None] - (_FREEDOM + len(self.scale)) / 2 * np.log1p(distance / _FREEDOM))

    def log_density(self, points: Array) -> Array:
        return np.asarray(np.logaddexp.reduce(self._parts(points), axis=0))

    def draw(self, count: int, random: np.random.RandomState) -> Array:
        which = random.choice(_COMPONENTS, count, p=self.shares)
        offsets = (self.roots[which] @ random.standard_normal((count, len(self.scale), 1)))[:, :, 0]
        widths = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (count, 1)))
        return np.asarray((self.centres[which] + offsets * widths) * self.scale)


class Leap(emcee.moves.Move):  # type: ignore[misc]
    """Metropolis-Hastings with the mixture, cut off at the bounds. `history` is [point, unknown]."""

    def __init__(
        self, history: Array, bounds: Array, log_density: Callable[[Array], Array], random: np.random.RandomState
    ) -> None:
        self.mixture = _Mixture(random.permutation(history)[:_FITTED_TO], random)
        self.bounds, self.log_density = bounds, log_density
        self.stock = np.zeros((0, history.shape[1] + 2))  # A point, its own log density, and that of the mixture.
        self.accepted = self.tried = 0

    def _take(self, count: int, random: np.random.RandomState) -> tuple[Array, Array, Array]:
        while len(self.stock) < count:
            points = self.mixture.draw(_AT_ONCE, random)
            points = points[((points > self.bounds[0]) & (points < self.bounds[1])).all(axis=1)]
            fresh = np.column_stack([points, self.log_density(points), self.mixture.log_density(points)])
            self.stock = np.vstack([self.stock, fresh])
        taken, self.stock = self.stock[:count], self.stock[count:]
        return taken[:, :-2], taken[:, -2], taken[:, -1]

    def propose(self, model: emcee.model.Model, state: emcee.State) -> tuple[emcee.State, Mask]:
        points, density, proposal = self._take(len(state.coords), model.random)
        gain = (density - proposal) - (state.log_prob - self.mixture.log_density(state.coords))
        accepted = np.log(model.random.rand(len(points))) < gain
        self.accepted, self.tried = self.accepted + int(accepted.sum()), self.tried + len(points)
        return self.update(state, emcee.State(points, log_prob=density), accepted), accepted
