"""The few figures by which a user can judge a run before it is simulated."""

import math

import numpy as np

from .._arrays import Array
from .._engine.system import System
from .._frozen import frozen
from .description import SCENARIO_KEYS, Run, is_temperature
from .prepared_run import Members, PreparedRun
from .simulation import saved_state, supplied


@frozen
class Overview:
    """A run in a few figures. Amounts are in the run's own unit of carbon."""

    years: float  # The length of its period.
    turnover: dict[str, float]  # The turnover time in years of each pool and further sub-pool.
    supply: dict[str, float]  # Each product's carbon over the period, before a SupplyScale that is found or inherited.
    temperature: float | None  # The mean in °C, or None if the run reads no temperature.
    stocks: dict[str, float]  # TotalC and each layer at the start. Empty if the start is another run's end.


def _compartment_names(prepared_run: PreparedRun) -> list[str]:
    """A name for each compartment: its pool's, and for a further sub-pool also the section that gives its rate."""
    pools = prepared_run.run.model.structure.pools
    names = []
    for position, rate in zip(prepared_run.layout.pool.tolist(), prepared_run.layout.rate, strict=True):
        name = pools[position].name
        if rate:
            section, _, _ = rate.rpartition(".")
            name += f" from {section}"
        names.append(name)
    return names


def _turnover_times(prepared_run: PreparedRun, system: System, years: float) -> dict[str, float]:
    """The years in which each compartment's outflow, at its mean rate over the run's `years`, equals its stock.

    What a compartment sends straight back to itself is no outflow. Without any outflow, the time is infinite.
    """
    factors = system.factors[0]  # [phase, zone]
    steps_in_phase = np.bincount(system.phase, minlength=len(factors))
    summed_factors = steps_in_phase @ factors
    returned = np.diag(system.flows.matrix(0, system.rows, system.rows))
    yearly_rates = system.rates[:, 0] * summed_factors[system.zone] * (1 - returned) / years
    named_rates = zip(_compartment_names(prepared_run), yearly_rates.tolist(), strict=False)
    return {name: 1 / rate if rate > 0 else math.inf for name, rate in named_rates}


def _temperatures(prepared_run: PreparedRun) -> Array | None:
    """The run's first driver that is a temperature, else its response's, as °C [series, line]. None without either."""
    climate = prepared_run.run.climate
    if climate is None:
        return None
    for name, values in climate.drivers.items():
        if is_temperature(name):
            return values
    return climate.temperature if prepared_run.prepared_model.in_use.reads_degrees else None


def _mean_temperature(prepared_run: PreparedRun, shift: float, trend: float) -> float | None:
    """The mean in °C over the run's time, with a `shift` in °C and a `trend` in °C a year. None if it reads none."""
    temperatures = _temperatures(prepared_run)
    if temperatures is None:
        return None
    timeline = prepared_run.run.timeline
    by_step = timeline.means(temperatures, np.arange(timeline.steps))
    warmed = by_step[0] + shift + trend * timeline.years_gone
    return float(np.average(warmed, weights=timeline.lengths("year")))


def overview(run: Run) -> Overview:
    """The figures of a run, with its own values."""
    model = run.model
    prepared_run = PreparedRun.of(run)
    system, start, values = prepared_run.compile(Members.alike(1))
    factor, shift, trend = (float(values[model.run_key(name)]) for name in SCENARIO_KEYS)
    by_inlet = supplied(system.scaled(np.array([factor * values["SupplyScale"]])))
    if run.saved:
        start = saved_state(prepared_run.layout, run.saved, count=1)
    groups = [] if run.start_from else ["TotalC", *model.structure.layers]
    years = float(run.timeline.lengths("year").sum())
    return Overview(
        years=years,
        turnover=_turnover_times(prepared_run, system, years),
        supply={product.name: float(by_inlet[inlet]) for inlet, product in enumerate(model.products)},
        temperature=_mean_temperature(prepared_run, shift, trend),
        stocks={name: float(start[prepared_run.layout.groups[name]].sum()) for name in groups},
    )
