"""What a method makes of a problem."""

from collections.abc import Callable
from dataclasses import field
from typing import TypeAlias

from .._arrays import Array
from .._frozen import frozen
from .problem import Problem

Say: TypeAlias = Callable[[str], None]
"""Is told, often, how the work is going."""


@frozen
class Estimate:
    values: Array  # [unknown]
    columns: dict[str, Array] = field(default_factory=dict)  # Further columns of parameters.csv: sd, low, high, ...
    notes: dict[int, str] = field(default_factory=dict)  # On single unknowns.
    correlation: Array | None = None
    covariance: Array | None = None  # Least squares. Directions that the data do not fix are left out.
    unfixed: Array | None = None  # Least squares: [direction, unknown], the changes that fit just as well.
    coverage: float = 0.0  # Least squares: the standard errors from an estimate to its 95 % limits.
    draws: Array | None = None  # Bayes: [walker, draw, unknown].
    error_sd: Array | None = None  # [observation]
    error_draws: dict[str, Array] = field(default_factory=dict)  # Bayes: [walker, draw], for each quantity.
    converged: bool = True
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def evaluate(problem: Problem) -> Estimate:
    """The start values, as they are."""
    (predicted,), _ = problem.predict(problem.start[None])
    squares = problem.weights @ (predicted - problem.observations.value) ** 2
    return Estimate(problem.start, facts=[f"Weighted sum of squares {squares:.8g}."])
