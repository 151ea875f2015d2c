"""The few figures by which a user can judge a run before it is simulated."""

import math

import numpy as np

from .._engine.system import System
from .._frozen import frozen
from .description import SCENARIO_KEYS, Run, is_temperature
from .prepared_run import Members, PreparedRun
from .simulation import saved_state, supplied


@frozen
class Overview:
    years: float
    turnover: dict[str, float]  # Years, for each pool and further sub-pool.
    supply: dict[str, float]  # In all, before a SupplyScale that is found or inherited.
    temperature: float | None  # The mean.
    stocks: dict[str, float]  # At the start: TotalC and the layers. Empty if that is another run's end.


def _turnover(prepared_run: PreparedRun, system: System, years: float) -> dict[str, float]:
    """The time in which a pool's outflow, at the run's mean rate, equals its stock. What returns is no outflow."""
    layout, pools = prepared_run.layout, prepared_run.run.model.structure.pools
    factors = np.bincount(system.phase, minlength=system.factors.shape[1]) @ system.factors[0]
    returned = np.diag(system.flows.matrix(0, system.rows, system.rows))
    yearly = system.rates[:, 0] * factors[system.zone] * (1 - returned) / years
    names = [
        pools[pool].name + (f" from {rate.rpartition('.')[0]}" if rate else "")
        for pool, rate in zip(layout.pool.tolist(), layout.rate, strict=True)
    ]
    return {name: 1 / rate if rate > 0 else math.inf for name, rate in zip(names, yearly.tolist(), strict=False)}


def _temperature(prepared_run: PreparedRun, shift: float, trend: float) -> float | None:
    climate, timeline = prepared_run.run.climate, prepared_run.run.timeline
    if climate is None:
        return None
    in_degrees = None if prepared_run.prepared_model.in_use[0] in (0, 6) else climate.temperature
    values = next((each for name, each in climate.drivers.items() if is_temperature(name)), in_degrees)
    if values is None:
        return None
    means = timeline.means(values, np.arange(timeline.steps))[0]
    return float(np.average(means + shift + trend * timeline.years_gone, weights=timeline.lengths("year")))


def overview(run: Run) -> Overview:
    prepared_run, model = PreparedRun.of(run), run.model
    system, start, values = prepared_run.compile(Members.alike(1))
    factor, shift, trend = (float(values[model.run_key(name)]) for name in SCENARIO_KEYS)
    totals = supplied(system.scaled(np.array([factor * values["SupplyScale"]])))
    if run.saved:
        start = saved_state(prepared_run.layout, run.saved, 1)
    groups = [] if run.start_from else ["TotalC", *model.structure.layers]
    years = float(run.timeline.lengths("year").sum())
    return Overview(
        years=years,
        turnover=_turnover(prepared_run, system, years),
        supply={product.name: float(total) for product, total in zip(model.products, totals, strict=False)},
        temperature=_temperature(prepared_run, shift, trend),
        stocks={name: float(start[prepared_run.layout.groups[name]].sum()) for name in groups},
    )
