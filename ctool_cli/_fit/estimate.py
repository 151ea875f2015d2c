"""What a method makes of a problem."""

from dataclasses import field

from .._arrays import Array
from .._frozen import frozen


@frozen
class Estimate:
    values: Array  # [unknown]
    columns: dict[str, Array] = field(default_factory=dict)  # Further columns of parameters.csv: sd, low, high, ...
    notes: dict[int, str] = field(default_factory=dict)  # On single unknowns.
    correlation: Array | None = None
    covariance: Array | None = None  # Least squares. Directions that the data do not fix are left out.
    coverage: float = 0.0  # Least squares: the standard errors from an estimate to its 95 % limits.
    draws: Array | None = None  # Bayes: [walker, draw, unknown].
    error_sd: Array | None = None  # [observation]
    error_draws: dict[str, Array] = field(default_factory=dict)  # Bayes: [walker, draw], for each quantity.
    converged: bool = True
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
