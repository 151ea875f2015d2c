"""Parameter values given from outside the files: `NAME` for every run that has it, `RUN:NAME` for one run."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from .._errors import Where, quoted
from .._frozen import frozen
from .._names import Names, fold
from .description import SCENARIO_KEYS, Run
from .parameters import Parameters, as_constant

Assigned: TypeAlias = dict[str, dict[str, str]]
"""By the name of a run and then of a parameter, the name under which a value for it was written."""


@frozen
class Override:
    """A number that takes the place of a parameter's value in the files."""

    name: str  # As it was written: NAME or RUN:NAME.
    value: float
    where: Where


def _names_a_run(written: str) -> bool:
    """Whether a name has the form RUN:NAME."""
    return ":" in written


def _is_spared(run: Run, name: str) -> bool:
    """Whether a value for all runs leaves this run's parameter alone, as a scenario leaves a steady level."""
    return run.steady is not None and name in map(run.model.run_key, SCENARIO_KEYS)


def _refuse_common_mistakes(name: str, runs: Sequence[Run], where: Where) -> None:
    """Raise with a remedy if a name, which is no parameter, is that of a layer or a word for the temperature."""
    layers = Names("layer", (layer for run in runs for layer in run.model.structure.layers))
    if layer := layers.find(name, where):
        raise where.error(
            f"{quoted(name)} is a layer. To give its stock, write 'MeasuredLayer {layer}' in the initialisation "
            "file, and give the stock as TotalC."
        )
    if fold(name) in ("temperature", "temp", "warming"):
        raise where.error(f"unknown parameter {quoted(name)}. TemperatureShift warms the microclimate, in °C.")


def parameter_named(name: str, runs: Sequence[Run], where: Where) -> str:
    """The exact name of the parameter that a user means by `name`. Raises if none of the runs has one."""
    known = Names("parameter", (parameter for run in runs for parameter in run.model.parameters))
    if known.find(name, where) is None:
        _refuse_common_mistakes(name, runs, where)
    return known.require(name, where)


def resolve(written: str, runs: Sequence[Run], where: Where) -> dict[str, str]:
    """The exact name of the parameter that NAME or RUN:NAME sets, by the name of each run in which it does."""
    is_a_parameter = any(written in run.model.parameters for run in runs)  # Its own name may have a colon.
    if _names_a_run(written) and not is_a_parameter:
        run_name, _, name = written.partition(":")
        run_names = Names("run", (run.name for run in runs))
        named_run = runs[run_names.index(run_name.strip(), where)]
        return {named_run.name: parameter_named(name.strip(), [named_run], where)}
    name = parameter_named(written, runs, where)
    return {run.name: name for run in runs if name in run.model.parameters and not _is_spared(run, name)}


def assign(names: Iterable[tuple[str, Where]], runs: Sequence[Run]) -> Assigned:
    """Work out which of the written `names` sets which parameter in each run.

    RUN:NAME wins over NAME. Raises if two names of the same form set the same parameter.
    """
    assigned: Assigned = {run.name: {} for run in runs}
    general_first = sorted(names, key=lambda name_and_place: _names_a_run(name_and_place[0]))
    for written, where in general_first:
        for run, parameter in resolve(written, runs, where).items():
            other = assigned[run].get(parameter)
            if other is not None and _names_a_run(other) == _names_a_run(written):
                raise where.error(f"{quoted(written)} and {quoted(other)} set the same parameter. Keep one.")
            assigned[run][parameter] = written
    return assigned


def set_by(written: str, assigned: Assigned) -> dict[str, str]:
    """The parameter that a written name sets in each run, by the run's name."""
    parameters = {}
    for run, setters in assigned.items():
        for parameter, setter in setters.items():
            if setter == written:
                parameters[run] = parameter
    return parameters


def _with_parameters(run: Run, parameters: Parameters) -> Run:
    return replace(run, model=replace(run.model, parameters=parameters))


def unshadowed(run: Run, names: Collection[str]) -> Run:
    """The run without what would keep new values for the parameters `names` from acting.

    A pool's PM would hide its d14C, `SupplyScale auto` or `inherit` would hide a SupplyScale, and a value carried
    from the earlier run would hide this run's.
    """
    parameters = dict(run.model.parameters)
    for pool in run.model.structure.pools:
        if pool.key("d14C") in names and pool.key("PM") not in names:
            parameters[pool.key("PM")] = replace(parameters[pool.key("PM")], value=None)
    scaling = "given" if "SupplyScale" in names else run.scaling
    link = run.start_from
    if link:
        still_carried = {name: earlier_name for name, earlier_name in link.carried.items() if name not in names}
        link = replace(link, carried=still_carried)
    return replace(_with_parameters(run, parameters), scaling=scaling, start_from=link)


def _with_values(run: Run, overrides: Mapping[str, Override]) -> Run:
    """The run with the values of these `overrides`, which are listed by the exact names of their parameters."""
    if not overrides:
        return run
    parameters = dict(run.model.parameters)
    for name, override in overrides.items():
        parameters[name] = replace(parameters[name], value=override.value, where=override.where, instead_of=None)
    return unshadowed(_with_parameters(run, parameters), overrides)


def _with_carried_rates(run: Run, earlier_runs: Mapping[str, Run]) -> Run:
    """The run with the present rates of the sub-pools that it takes over, so that they are shown as they will act."""
    link = run.start_from
    if link is None or not link.carried or link.run not in earlier_runs:
        return run
    earlier_parameters = earlier_runs[link.run].model.parameters
    parameters = dict(run.model.parameters)
    for name, earlier_name in link.carried.items():
        if earlier_name in earlier_parameters:  # The deficit is carried too, but is no parameter.
            parameters[name] = as_constant(earlier_parameters, earlier_name)
    return _with_parameters(run, parameters)


def overridden(runs: Sequence[Run], overrides: Sequence[Override]) -> tuple[list[Run], dict[str, dict[str, Override]]]:
    """The runs with these values, and the override that was used, by the name of the run and then of the parameter."""
    for override in overrides:
        if not math.isfinite(override.value):
            raise override.where.error(f"{override.name} is {override.value}. Give a finite number.")
    by_name = {override.name: override for override in overrides}
    assigned = assign(((override.name, override.where) for override in overrides), runs)
    chosen: dict[str, dict[str, Override]] = {}
    changed: dict[str, Run] = {}
    for run in runs:
        chosen[run.name] = {parameter: by_name[written] for parameter, written in assigned[run.name].items()}
        changed[run.name] = _with_carried_rates(_with_values(run, chosen[run.name]), earlier_runs=changed)
    return list(changed.values()), chosen


def lineage(runs: Sequence[Run], wanted: Collection[str]) -> list[Run]:
    """The `wanted` runs and those that they start from, directly or not, in the control file's order."""
    needed = set(wanted)
    for run in reversed(runs):
        if run.name in needed and run.start_from:
            needed.add(run.start_from.run)
    return [run for run in runs if run.name in needed]


def sources(runs: Iterable[Run]) -> set[str]:
    """The names of the runs that others start from."""
    return {run.start_from.run for run in runs if run.start_from}
