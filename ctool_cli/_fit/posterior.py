"""The posterior density: independent priors, and independent normal errors.

An error scale that is not given has the prior 1/σ, one for each quantity, and is integrated out. So the sampler has no
further dimensions, and the scales are drawn afterwards.
"""

import numpy as np

from .._arrays import Array, Mask
from . import least_squares, search
from .estimate import Say
from .problem import Problem


class Posterior:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.low, self.high = problem.bounds
        priors = [unknown.prior for unknown in problem.unknowns]
        self._mean, self._sd = np.array([prior.mean for prior in priors]), np.array([prior.sd for prior in priors])
        self._logged = np.flatnonzero([prior.kind == "lognormal" for prior in priors])
        self.member_of = np.array(list(problem.quantities().values()), float).T  # [observation, quantity]
        self.counts = self.member_of.sum(axis=0)
        self.weights = problem.weights
        if not problem.errors_known:  # So that a scale is the sd of an observation of average weight.
            self.weights = self.weights / (self.member_of @ (self.weights @ self.member_of / self.counts))
        self._summing = self.member_of * self.weights[:, None]

    def _prior_residuals(self, candidates: Array) -> Array:
        values = candidates.copy()
        values[:, self._logged] = np.log(np.maximum(values[:, self._logged], 1e-300))
        return np.asarray((values - self._mean) / self._sd)

    def squares(self, candidates: Array) -> tuple[Array, Mask]:
        """The weighted sum of squared errors as [candidate, quantity], and which candidates are valid."""
        predicted, valid = self.problem.predict(candidates)
        return np.maximum((predicted - self.problem.observations.value) ** 2 @ self._summing, 1e-300), valid

    def misfit(self, squares: Array) -> Array:
        """−2 · the log of the likelihood, up to a constant."""
        return np.asarray(squares.sum(axis=1) if self.problem.errors_known else np.log(squares) @ self.counts)

    def log_density(self, candidates: Array) -> Array:
        """Up to a constant. −∞ outside the bounds and for invalid candidates."""
        density = np.full(len(candidates), -np.inf)
        inside = np.flatnonzero(((candidates > self.low) & (candidates < self.high)).all(axis=1))
        if len(inside):
            kept = candidates[inside]
            squares, valid = self.squares(kept)
            prior = (self._prior_residuals(kept) ** 2).sum(axis=1) + 2 * np.log(kept[:, self._logged]).sum(axis=1)
            density[inside] = np.where(valid, -0.5 * (self.misfit(squares) + prior), -np.inf)
        return density

    def _residuals(self, point: Array) -> search.Residuals:
        """Of the observations, with the error scales that fit at `point`, and of the priors."""
        weights = self.weights
        if not self.problem.errors_known:
            weights = weights / (self.member_of @ np.maximum(self.squares(point[None])[0][0] / self.counts, 1e-20))
        of_data = least_squares.weighted_residuals(self.problem, weights)

        def residuals(candidates: Array) -> tuple[Array, Mask]:
            errors, valid = of_data(candidates)
            return np.hstack([errors, self._prior_residuals(candidates)]), valid

        return residuals

    def approximation(self, say: Say) -> tuple[Array, Array]:
        """A point near a mode, and the covariance of the normal density that has the same curvature there."""
        point = search.optima(self._residuals(self.problem.start), self.problem, 1e-6, say)[0].point
        for _ in range(0 if self.problem.errors_known else 2):
            point = search.minimise(self._residuals(point), point, self.problem, 1e-6, say).point
        slopes, _ = search.jacobian(self._residuals(point), point, self.problem)
        precision = slopes.T @ slopes + np.diag(12 / (self.high - self.low) ** 2)
        size = np.outer(np.sqrt(np.diag(precision)), np.sqrt(np.diag(precision)))
        return point, np.linalg.inv(precision / size + 1e-10 * np.eye(len(point))) / size
