"""Sorts runs into stacks, so that many runs can be compiled and stepped as one.

Runs that differ only in their numbers, supply and climate values form one *stack*. When it is simulated, a stack's
members are its runs times the candidates.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices, distinct
from .._engine.system import Readout
from .._frozen import frozen
from .._model import overrides
from .._model.description import Run, Supply
from .._model.layout import Selection
from .._model.prepared_model import PreparedModel
from .._model.prepared_run import PreparedRun
from .unknowns import Unknown


@frozen
class Points:
    """What to predict. Each point is a column of a run's detail table, at the start of a step."""

    run: Sequence[str]  # [point]
    step: Indices  # [point]
    quantity: Sequence[str]  # [point]: the column's name.


@frozen
class StackPoints:
    """The points that one stack predicts, and where each lies in the record of its simulation."""

    selection: Selection  # The columns that the points need.
    readout: Readout  # The sums and steps to record. A slot is a position among those steps.
    positions: Indices  # [point]: its position among the points of all stacks.
    run: Indices  # [point]: the position of its run in the stack.
    slot: Indices  # [point]: the slot of its step.
    slot_before: Indices  # [point]: the slot from which its CO2 is counted, if the run gives CO2 per step.
    column: Indices  # [point]: the position of its quantity among the selection's columns.


@frozen
class Stack:
    """Runs that are simulated together, and what tells them apart."""

    prepared_run: PreparedRun  # With a supply and a climate series for each run.
    size: int  # The number of runs.
    constants: dict[str, Array]  # [run]: the values of each parameter that differs between the runs but is not fitted.
    fitted: dict[str, Indices]  # [run]: for each fitted parameter, the position of the unknown that sets it.
    parent: int | None  # The position of the stack that the runs start from. None if they start from no other run.
    parent_runs: Indices  # [run]: the position, in the parent stack, of the run that it starts from.
    points: StackPoints


class _Place(NamedTuple):
    """Where a run is: the position of its stack, and its own position in that stack."""

    stack: int
    run: int


def _signature(run: Run, fitted: Collection[str], is_source: bool, parent: int | None) -> Hashable:
    """A key that is equal for runs that can share a stack.

    `fitted` names the run's fitted parameters, `is_source` says whether another run starts from it, and `parent` is
    the stack of the run that it starts from, if any.
    """
    model = run.model
    timeline = run.timeline
    link = run.start_from
    definitions = tuple(
        "number" if isinstance(parameter.value, float) or name in fitted else parameter.value
        for name, parameter in model.parameters.items()
    )
    climate_lines, _ = timeline.lines_of(np.arange(timeline.steps))
    steps = (
        timeline.edges.tobytes(),
        climate_lines.tobytes(),
        timeline.lengths("year").tobytes(),
        run.climate and run.climate.dates.tobytes(),
    )
    options = (
        model.method,
        model.isotope,
        model.measured_layer,
        run.scaling,
        run.steady and astuple(run.steady),
        run.output.co2_per_step,
    )
    supply = (run.supply.average, run.supply_isotope, run.atmosphere)
    taken_over = link and (tuple(link.pools.items()), tuple(link.rates.items()), tuple(link.carried))
    start = (parent, is_source, taken_over, run.saved)
    structure = (model.structure, model.products, model.subpools)
    return structure, definitions, tuple(sorted(fitted)), steps, options, supply, start


def _joined(arrays: Sequence[Array | None]) -> Array | None:
    """The arrays end to end, or None if the first is None. In one stack, either all runs have the array or none."""
    if arrays[0] is None:
        return None
    return np.concatenate([array for array in arrays if array is not None])


def _merged(runs: Sequence[Run]) -> Run:
    """The first run, holding the supply and the climate series of every run in turn."""
    first = runs[0]
    supplies = [run.supply for run in runs]
    merged_supply = Supply(
        average=first.supply.average,
        date=np.concatenate([supply.date for supply in supplies]),
        product=np.concatenate([supply.product for supply in supplies]),
        amount=np.concatenate([supply.amount for supply in supplies]),
        content=_joined([supply.content for supply in supplies]),
        owner=np.repeat(np.arange(len(runs)), [len(supply.date) for supply in supplies]),
        owners=len(runs),
    )
    if not first.climate:
        return replace(first, supply=merged_supply)
    climates = [run.climate for run in runs if run.climate]
    drivers = {name: np.concatenate([climate.drivers[name] for climate in climates]) for name in first.climate.drivers}
    merged_climate = replace(
        first.climate,
        temperature=_joined([climate.temperature for climate in climates]),
        water=_joined([climate.water for climate in climates]),
        drivers=drivers,
    )
    return replace(first, supply=merged_supply, climate=merged_climate)


def _row_before(run: Run, steps: Indices) -> Indices:
    """For each of the `steps`, the last earlier step that is a row of the run's table, or else the step itself."""
    row_steps = run.kept_steps()
    if not len(row_steps):
        return steps
    before = np.searchsorted(row_steps, steps) - 1
    return np.where(before < 0, steps, row_steps[before])


def _stack_points(runs: Sequence[Run], prepared_run: PreparedRun, points: Points) -> StackPoints:
    """Pick out the `points` that belong to the `runs` of one stack, and work out what must be recorded for them."""
    run_positions = {run.name: position for position, run in enumerate(runs)}
    positions = np.array([i for i, run in enumerate(points.run) if run in run_positions], np.int64)
    point_run = np.array([run_positions[points.run[i]] for i in positions], np.int64)
    quantities = [points.quantity[i] for i in positions]
    steps = points.step[positions]

    steps_before = steps.copy()
    for position, run in enumerate(runs):
        if run.output.co2_per_step:
            is_of_run = point_run == position
            steps_before[is_of_run] = _row_before(run, steps[is_of_run])
    recorded_steps, slots = distinct(np.concatenate([steps, steps_before]))

    selection = Selection.of(prepared_run.layout, list(dict.fromkeys(quantities)))
    column_positions = {name: position for position, name in enumerate(selection.columns)}
    return StackPoints(
        selection=selection,
        readout=Readout(recorded_steps, selection.sums),
        positions=positions,
        run=point_run,
        slot=slots[: len(positions)],
        slot_before=slots[len(positions) :],
        column=np.array([column_positions[quantity] for quantity in quantities], np.int64),
    )


def _differing_constants(runs: Sequence[Run], fitted: Collection[str]) -> dict[str, Array]:
    """Each run's value of the parameters that are not `fitted`, and are not the same in all the runs."""
    constants = {}
    for name, parameter in runs[0].model.parameters.items():
        if name in fitted:
            continue
        values = [run.model.parameters[name].value for run in runs]
        if any(value != parameter.value for value in values):
            constants[name] = np.array(values)
    return constants


def _stack(
    runs: Sequence[Run],
    unknown_positions: Mapping[str, Mapping[str, int]],
    is_source: bool,
    parents: Sequence[_Place],
    points: Points,
) -> Stack:
    """Prepare runs that have one signature to be simulated together.

    `unknown_positions[run][parameter]` is the position of the unknown that sets that parameter. `is_source` says
    whether other runs start from these. `parents` has the place of the run that each starts from, or is empty.
    """
    first = runs[0]
    fitted = {
        name: np.array([unknown_positions[run.name][name] for run in runs]) for name in unknown_positions[first.name]
    }
    constants = _differing_constants(runs, fitted)
    varied = {*fitted, *constants, *first.handed_on}
    is_linked = is_source or not first.has_own_start
    prepared_run = PreparedRun(_merged(runs), PreparedModel.of(first.model, varied, first.has_own_start, is_linked))
    return Stack(
        prepared_run=prepared_run,
        size=len(runs),
        constants=constants,
        fitted=fitted,
        parent=parents[0].stack if parents else None,
        parent_runs=np.array([parent.run for parent in parents], np.int64),
        points=_stack_points(runs, prepared_run, points),
    )


def stacks_of(runs: Sequence[Run], unknowns: Sequence[Unknown], points: Points) -> list[Stack]:
    """Stack the runs that have points, and those that they start from. A stack comes after its parent."""
    unknown_positions: dict[str, dict[str, int]] = {run.name: {} for run in runs}
    for position, unknown in enumerate(unknowns):
        for run_name in unknown.runs:
            unknown_positions[run_name][unknown.name] = position
    needed = [
        overrides.unshadowed(run, unknown_positions[run.name]) for run in overrides.lineage(runs, set(points.run))
    ]
    sources = overrides.sources(needed)

    stack_numbers: dict[Hashable, int] = {}
    groups: dict[int, list[Run]] = {}
    places: dict[str, _Place] = {}
    for run in needed:
        parent = places[run.start_from.run].stack if run.start_from else None
        signature = _signature(run, unknown_positions[run.name], run.name in sources, parent)
        number = stack_numbers.setdefault(signature, len(stack_numbers))
        group = groups.setdefault(number, [])
        places[run.name] = _Place(stack=number, run=len(group))
        group.append(run)

    stacks = []
    for group in groups.values():
        parents = [places[run.start_from.run] for run in group if run.start_from]
        is_source = group[0].name in sources
        stacks.append(_stack(group, unknown_positions, is_source, parents, points))
    return stacks
