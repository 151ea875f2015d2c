"""Checks a run's numbers without simulating it."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._errors import Report
from .description import Model, Run
from .overrides import Override, sources
from .parameters import Values
from .plan import Blueprint, compile_alone


def check_model(model: Model, has_start: bool, report: Report) -> None:
    """For a run whose other files are faulty, so that its numbers are checked all the same."""
    with report.catching():
        Blueprint.of(model, (), has_start, linked=False).build(1, {})[0].verdict.tell(report)


def names_in_use(run: Run, values: Values) -> set[str]:
    """The parameters that can change the run's results."""
    if run.scaling == "auto":
        values.read.add("TotalC")
    return values.used()


def _warn_of_idle_keys(run: Run, report: Report) -> None:
    model = run.model
    for pool in model.structure.pools:
        if pool.exponential and model.method != "Euler":
            effect = "is not recommended with Runge-Kutta" if model.method == "RungeKutta" else "has no effect"
            report.warn(pool.where, f"ExponentialDecay in {pool.name} {effect} in run {run.name}.")
        depth, amplitude = model.parameters[pool.key("Depth")], model.parameters["TemperatureAmplitude"]
        if depth.value is not None and amplitude.value == 0 and amplitude.where.line is None:
            report.warn(depth.where, "Depth has no effect without TemperatureAmplitude in [Parameters].")


def check_runs(runs: Sequence[Run], chosen: Mapping[str, Mapping[str, Override]], report: Report) -> None:
    """Report each run's faults, and each override that changes no run."""
    starts = sources(runs)
    idle = {override.name: override for overrides in chosen.values() for override in overrides.values()}
    for run in runs:
        with report.catching():
            system, values = compile_alone(run, is_source=run.name in starts)
            values.verdict.tell(report)
            _warn_of_idle_keys(run, report)
            if run.scaling == "auto" and not values.verdict.faults and not np.any(system.supply.amounts):
                report.error(values.where("SupplyScale"), "SupplyScale auto needs some supply in the run's period.")
            for name in names_in_use(run, values) & chosen.get(run.name, {}).keys():
                idle.pop(chosen[run.name][name].name, None)
    if not report.errors:
        for override in idle.values():
            report.warn(
                override.where, f"{override.name} has no effect on any run. 'ctool check' lists those that have."
            )
