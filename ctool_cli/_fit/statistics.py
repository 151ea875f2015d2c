"""Agreement between simulated and observed values (Taghizadeh-Toosi et al. 2014, Eq. 10 to 13)."""

import math
from collections.abc import Iterator

import numpy as np

from .._arrays import Array
from .problem import Problem

HEADER = ("scope", "name", "quantity", "n", "MBE", "RMSE", "R2", "EF")


def agreement(simulated: Array, observed: Array) -> tuple[int, float, float, float, float]:
    """n, MBE (simulated minus observed), RMSE, R² in percent, and EF. The last two need values that vary."""
    errors = simulated - observed
    varies = [np.ptp(values) > 1e-12 * np.abs(values).max() for values in (simulated, observed)]
    r2 = 100 * np.corrcoef(simulated, observed)[0, 1] ** 2 if all(varies) else math.nan
    efficiency = 1 - np.mean(errors**2) / observed.var() if varies[1] else math.nan
    return len(errors), float(errors.mean()), math.sqrt(np.mean(errors**2)), float(r2), float(efficiency)


def table(problem: Problem, simulated: Array) -> Iterator[tuple[object, ...]]:
    """For each quantity apart: by run, by group, and overall."""
    runs = np.array(problem.observations.run)
    scopes = [("run", run.name, runs == run.name) for run in problem.runs]
    scopes += [("group", name, np.isin(runs, members)) for name, members in problem.groups.items()]
    for quantity, of_quantity in problem.quantities().items():
        for scope, name, rows in [*scopes, ("overall", "", of_quantity)]:
            if (chosen := rows & of_quantity).any():
                yield scope, name, quantity, *agreement(simulated[chosen], problem.observations.value[chosen])
