"""Parameter values given from outside the files: `NAME` for every run that has it, `RUN:NAME` for one run."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from .._errors import Where, quoted
from .._frozen import frozen
from .._names import Names, fold
from .description import SCENARIO_KEYS, Run
from .parameters import as_constant

Assigned: TypeAlias = dict[str, dict[str, str]]
"""For each run's name, the written name that sets each of its parameters."""


@frozen
class Override:
    name: str
    value: float
    where: Where


def _is_spared(run: Run, name: str) -> bool:
    return run.steady is not None and name in map(run.model.run_key, SCENARIO_KEYS)


def parameter_named(name: str, runs: Sequence[Run], where: Where) -> str:
    known = Names("parameter", (name for run in runs for name in run.model.parameters))
    if known.find(name, where) is None:
        if layer := Names("layer", (layer for run in runs for layer in run.model.structure.layers)).find(name, where):
            raise where.error(
                f"{quoted(name)} is a layer. To give its stock, write 'MeasuredLayer {layer}' in the initialisation "
                "file, and give the stock as TotalC."
            )
        if fold(name) in ("temperature", "temp", "warming"):
            raise where.error(f"unknown parameter {quoted(name)}. TemperatureShift warms the microclimate, in °C.")
    return known.require(name, where)


def resolve(written: str, runs: Sequence[Run], where: Where) -> dict[str, str]:
    """For each run that `written` applies to, the parameter's exact name."""
    name = written
    if ":" in written and not any(written in run.model.parameters for run in runs):
        run_name, name = (part.strip() for part in written.split(":", 1))
        runs = [runs[Names("run", (run.name for run in runs)).index(run_name, where)]]
    for_all = name == written
    name = parameter_named(name, runs, where)
    return {run.name: name for run in runs if name in run.model.parameters and not (for_all and _is_spared(run, name))}


def assign(names: Iterable[tuple[str, Where]], runs: Sequence[Run]) -> Assigned:
    """For each run, which written name sets which parameter. `RUN:NAME` wins over `NAME`."""
    assigned: dict[str, dict[str, str]] = {run.name: {} for run in runs}
    for written, where in sorted(names, key=lambda pair: ":" in pair[0]):
        for run, name in resolve(written, runs, where).items():
            other = assigned[run].get(name)
            if other is not None and (":" in other) == (":" in written):
                raise where.error(f"{quoted(written)} and {quoted(other)} set the same parameter. Keep one.")
            assigned[run][name] = written
    return assigned


def set_by(written: str, assigned: Assigned) -> dict[str, str]:
    """The parameter that a written name sets in each run, by the run's name."""
    return {run: name for run, of_run in assigned.items() for name, each in of_run.items() if each == written}


def unshadowed(run: Run, names: Collection[str]) -> Run:
    """The run without what would hide the parameters `names`.

    That is a pool's `.PM`, `SupplyScale auto` or `inherit`, or the rate of a sub-pool in the earlier run.
    """
    parameters = dict(run.model.parameters)
    for pool in run.model.structure.pools:
        if pool.key("d14C") in names and pool.key("PM") not in names:
            parameters[pool.key("PM")] = replace(parameters[pool.key("PM")], value=None)
    scaling = "given" if "SupplyScale" in names else run.scaling
    link = run.start_from
    if link:
        link = replace(link, carried={name: old for name, old in link.carried.items() if name not in names})
    return replace(run, model=replace(run.model, parameters=parameters), scaling=scaling, start_from=link)


def _with_values(run: Run, overrides: Mapping[str, Override]) -> Run:
    if not overrides:
        return run
    parameters = dict(run.model.parameters)
    for name, override in overrides.items():
        parameters[name] = replace(parameters[name], value=override.value, where=override.where, instead_of=None)
    return unshadowed(replace(run, model=replace(run.model, parameters=parameters)), overrides)


def _following(run: Run, earlier: Mapping[str, Run]) -> Run:
    """The run with the present rates of the sub-pools that it takes over, so that they show as they will act."""
    link = run.start_from
    if link is None or not link.carried or link.run not in earlier:
        return run
    parameters = dict(run.model.parameters)
    for name, old in link.carried.items():
        if old in earlier[link.run].model.parameters:
            parameters[name] = as_constant(earlier[link.run].model.parameters, old)
    return replace(run, model=replace(run.model, parameters=parameters))


def overridden(runs: Sequence[Run], overrides: Sequence[Override]) -> tuple[list[Run], dict[str, dict[str, Override]]]:
    """The runs with these values, and what was set in each."""
    for override in overrides:
        if not math.isfinite(override.value):
            raise override.where.error(f"{override.name} is {override.value}. Give a finite number.")
    by_name = {override.name: override for override in overrides}
    assigned = assign(((override.name, override.where) for override in overrides), runs)
    chosen = {run: {name: by_name[written] for name, written in names.items()} for run, names in assigned.items()}
    changed: dict[str, Run] = {}
    for run in runs:
        changed[run.name] = _following(_with_values(run, chosen[run.name]), changed)
    return list(changed.values()), chosen


def lineage(runs: Sequence[Run], wanted: Collection[str]) -> list[Run]:
    """The `wanted` runs and those that they start from, in the control file's order."""
    needed = set(wanted)
    for run in reversed(runs):
        if run.name in needed and run.start_from:
            needed.add(run.start_from.run)
    return [run for run in runs if run.name in needed]


def sources(runs: Iterable[Run]) -> set[str]:
    """The names of the runs that others start from."""
    return {run.start_from.run for run in runs if run.start_from}
