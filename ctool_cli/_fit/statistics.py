"""Agreement between simulated and observed values (Taghizadeh-Toosi et al. 2014, Eq. 10 to 13)."""

import math
from collections.abc import Iterator

import numpy as np

from .._arrays import Array
from .problem import Problem

HEADER = ("scope", "name", "quantity", "n", "MBE", "RMSE", "R2", "EF")


def _varies(values: Array) -> bool:
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max())


def agreement(simulated: Array, observed: Array) -> tuple[int, float, float, float, float]:
    """n, MBE (simulated minus observed), RMSE, R² in percent, and EF. The last two need values that vary."""
    errors = simulated - observed
    r2 = efficiency = math.nan
    if _varies(observed):
        size = np.ptp(observed)  # The squares of what is left in an emptied pool would be too small for a number.
        with np.errstate(over="ignore"):
            efficiency = float(1 - np.mean((errors / size) ** 2) / (observed / size).var())
        if _varies(simulated):
            r2 = float(100 * np.corrcoef(simulated / np.ptp(simulated), observed / size)[0, 1] ** 2)
    return len(errors), float(errors.mean()), math.sqrt(np.mean(errors**2)), r2, efficiency


def table(problem: Problem, simulated: Array) -> Iterator[tuple[object, ...]]:
    """For each quantity apart: by run, by group, and overall."""
    runs = np.array(problem.observations.run)
    scopes = [("run", run.name, runs == run.name) for run in problem.runs]
    scopes += [("group", name, np.isin(runs, members)) for name, members in problem.groups.items()]
    for quantity, of_quantity in problem.quantities().items():
        for scope, name, rows in [*scopes, ("overall", "", of_quantity)]:
            if (chosen := rows & of_quantity).any():
                yield scope, name, quantity, *agreement(simulated[chosen], problem.observations.value[chosen])
