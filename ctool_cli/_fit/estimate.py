"""The result of a fit, in the one shape that every method gives."""

from collections.abc import Callable
from dataclasses import field
from typing import TypeAlias

from .._arrays import Array
from .._frozen import frozen
from .problem import Problem

Say: TypeAlias = Callable[[str], None]
"""A function that is called often with a few words on how the work is going."""

LIMIT_SHARES = (0.025, 0.975)
"""The quantiles that bound a 95 % interval."""


@frozen
class Estimate:
    """The fitted values and their uncertainty. A field that the method does not give keeps its default."""

    values: Array  # [unknown]
    columns: dict[str, Array] = field(default_factory=dict)  # [unknown]: sd, low, high and others of parameters.csv.
    notes: dict[int, str] = field(default_factory=dict)  # Remarks on single unknowns, by their position.
    correlation: Array | None = None  # [unknown, unknown]
    error_sd: Array | None = None  # [observation]: the standard deviation of its error, in its own unit.
    converged: bool = True
    facts: list[str] = field(default_factory=list)  # Sentences on the fit, for the terminal and summary.txt.
    warnings: list[str] = field(default_factory=list)

    # From least squares only:
    covariance: Array | None = None  # [unknown, unknown], without the directions that the data do not fix.
    unfixed: Array | None = None  # [direction, unknown]: changes of the values that fit just as well.
    coverage: float = 0.0  # How many standard errors lie between an estimate and each of its 95 % limits.

    # From Bayesian calibration only:
    draws: Array | None = None  # [walker, draw, unknown]
    error_draws: dict[str, Array] = field(default_factory=dict)  # [walker, draw]: each quantity's error sd, if unknown.


def evaluate(problem: Problem) -> Estimate:
    """Take the start values as the estimate, without fitting, and state their weighted sum of squares."""
    (predicted,), _ = problem.predict(problem.start[None])
    squares = problem.weights @ (predicted - problem.observations.value) ** 2
    return Estimate(problem.start, facts=[f"Weighted sum of squares {squares:.8g}."])
