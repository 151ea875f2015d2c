"""Agreement between simulated and observed values (Taghizadeh-Toosi et al. 2014, Eq. 10 to 13)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .problem import Problem

HEADER = ("scope", "name", "quantity", "n", "MBE", "RMSE", "R2", "EF")


class Agreement(NamedTuple):
    """How well simulated values match observed ones. The errors are in the unit of the values."""

    n: int  # The number of values.
    mean_bias: float  # MBE: simulated minus observed.
    rmse: float  # The root mean square error.
    r2_percent: float  # NaN unless both the observed and the simulated values vary.
    efficiency: float  # EF: 1 for a perfect match, 0 for one as good as the mean. NaN unless the observed values vary.


def _varies(values: Array) -> bool:
    """Whether the values differ by more than rounding error."""
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max())


def agreement(simulated: Array, observed: Array) -> Agreement:
    """Compare the simulated with the observed values of one quantity."""
    errors = simulated - observed
    r2_percent = math.nan
    efficiency = math.nan
    if _varies(observed):
        # The values are scaled first, because the squares of what is left in an emptied pool would underflow.
        span = np.ptp(observed)
        with np.errstate(over="ignore"):
            efficiency = float(1 - np.mean((errors / span) ** 2) / (observed / span).var())
        if _varies(simulated):
            correlation = np.corrcoef(simulated / np.ptp(simulated), observed / span)[0, 1]
            r2_percent = float(100 * correlation**2)
    return Agreement(
        n=len(errors),
        mean_bias=float(errors.mean()),
        rmse=math.sqrt(np.mean(errors**2)),
        r2_percent=r2_percent,
        efficiency=efficiency,
    )


def table(problem: Problem, simulated: Array) -> Iterator[tuple[object, ...]]:
    """The rows under `HEADER` for `simulated[observation]`: each quantity by run, by group, and overall."""
    runs = np.array(problem.observations.run)
    scopes = {("run", run.name): runs == run.name for run in problem.runs}
    scopes |= {("group", name): np.isin(runs, members) for name, members in problem.groups.items()}
    scopes["overall", ""] = np.ones(len(runs), bool)
    for quantity, of_quantity in problem.quantities().items():
        for (scope, name), in_scope in scopes.items():
            rows = in_scope & of_quantity
            if rows.any():
                yield scope, name, quantity, *agreement(simulated[rows], problem.observations.value[rows])
