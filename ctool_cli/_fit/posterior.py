"""The posterior density: independent priors, and independent normal errors.

An error scale that is not given has the prior 1/σ, one for each quantity, and is integrated out. So the sampler has no
further dimensions, and the scales are drawn afterwards.
"""

import numpy as np

from .._arrays import Array, Mask
from . import least_squares, search
from .estimate import Say
from .problem import Problem

_TINY = 1e-300  # Stands in for 0 where a logarithm is taken.
_MODE_TOLERANCE = 1e-6  # A rough mode is enough to start the sampler from.
_RESCALING_ROUNDS = 2  # How often the mode is sought again with the error scales that fit at the last one.


class Posterior:
    """The posterior density of a problem's unknowns. Its methods take `candidates[candidate, unknown]`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.low, self.high = problem.bounds
        priors = [unknown.prior for unknown in problem.unknowns]
        self._prior_mean = np.array([prior.mean for prior in priors])
        self._prior_sd = np.array([prior.sd for prior in priors])
        self._lognormal = np.flatnonzero([prior.kind == "lognormal" for prior in priors])
        # [observation, quantity]: 1 where the observation measures that quantity, and else 0.
        self.member_of = np.array(list(problem.quantities().values()), float).T
        self.counts = self.member_of.sum(axis=0)  # [quantity]: the number of its observations.
        self.weights = problem.weights
        if not problem.errors_known:  # An error scale is to be the sd of an observation of average weight.
            mean_weights = self.weights @ self.member_of / self.counts
            self.weights = self.weights / (self.member_of @ mean_weights)
        self._weights_by_quantity = self.member_of * self.weights[:, None]

    def _prior_residuals(self, candidates: Array) -> Array:
        """How many prior sds each value lies above its prior mean, as [candidate, unknown]. 0 for a uniform prior."""
        values = candidates.copy()
        values[:, self._lognormal] = np.log(np.maximum(values[:, self._lognormal], _TINY))
        return np.asarray((values - self._prior_mean) / self._prior_sd)

    def _prior_misfit(self, candidates: Array) -> Array:
        """−2 times the logarithm of each candidate's prior density, up to a constant."""
        squares = (self._prior_residuals(candidates) ** 2).sum(axis=1)
        return np.asarray(squares + 2 * np.log(candidates[:, self._lognormal]).sum(axis=1))

    def squares(self, candidates: Array) -> tuple[Array, Mask]:
        """The weighted sum of squared errors as [candidate, quantity], and which candidates are valid."""
        predicted, valid = self.problem.predict(candidates)
        errors = predicted - self.problem.observations.value
        return np.maximum(errors**2 @ self._weights_by_quantity, _TINY), valid

    def misfit(self, squares: Array) -> Array:
        """−2 times the logarithm of each candidate's likelihood, up to a constant, from its `squares`."""
        if self.problem.errors_known:
            return np.asarray(squares.sum(axis=1))
        return np.asarray(np.log(squares) @ self.counts)

    def log_density(self, candidates: Array) -> Array:
        """The logarithm of the density, up to a constant. It is −∞ outside the bounds and for invalid candidates."""
        density = np.full(len(candidates), -np.inf)
        is_inside = ((candidates > self.low) & (candidates < self.high)).all(axis=1)
        if is_inside.any():
            inside = candidates[is_inside]
            squares, valid = self.squares(inside)
            misfit = self.misfit(squares) + self._prior_misfit(inside)
            density[is_inside] = np.where(valid, -0.5 * misfit, -np.inf)
        return density

    def _residuals(self, point: Array) -> search.Residuals:
        """A function that gives the residuals of the observations and of the priors, for seeking the mode.

        Error scales that are not known are held at the values that fit best at `point`.
        """
        weights = self.weights
        if not self.problem.errors_known:
            (squares,), _ = self.squares(point[None])
            variances = np.maximum(squares / self.counts, 1e-20)
            weights = weights / (self.member_of @ variances)
        data_residuals = least_squares.weighted_residuals(self.problem, weights)

        def residuals(candidates: Array) -> tuple[Array, Mask]:
            errors, valid = data_residuals(candidates)
            return np.hstack([errors, self._prior_residuals(candidates)]), valid

        return residuals

    def approximation(self, say: Say) -> tuple[Array, Array]:
        """A point near a mode, and the covariance of the normal density that has the same curvature there."""
        problem = self.problem
        best, *_ = search.optima(self._residuals(problem.start), problem, _MODE_TOLERANCE, say)
        point = best.point
        if not problem.errors_known:
            for _ in range(_RESCALING_ROUNDS):
                point = search.minimise(self._residuals(point), point, problem, _MODE_TOLERANCE, say).point
        slopes, _ = search.jacobian(self._residuals(point), point, problem)
        bounds_precision = 12 / (self.high - self.low) ** 2  # One over the variance of a uniform density.
        precision = slopes.T @ slopes + np.diag(bounds_precision)
        # The matrix is inverted with 1 on its diagonal, because the unknowns may differ greatly in size.
        roots = np.sqrt(np.diag(precision))
        sizes = np.outer(roots, roots)
        return point, np.linalg.inv(precision / sizes + 1e-10 * np.eye(len(point))) / sizes
