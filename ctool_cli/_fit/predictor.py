"""Simulated values for many candidates at once.

Runs that differ only in their numbers, supply and climate values form one *stack*, so that a call compiles and steps
once for all of them. A stack's members are its runs times the candidates.
"""

from collections.abc import Hashable, Sequence
from dataclasses import astuple, replace

import numpy as np

from .._arrays import Array, Indices, Mask, distinct
from .._engine.system import Readout
from .._errors import MessageLog
from .._frozen import frozen
from .._model import overrides
from .._model.description import Run, Supply
from .._model.layout import Selection
from .._model.prepared_model import PreparedModel
from .._model.prepared_run import Members, PreparedRun
from .._model.simulation import Handover, simulate
from .unknowns import Unknown


@frozen
class Points:
    """What to predict: a detail column of a run, at the start of a step."""

    run: Sequence[str]
    step: Indices
    quantity: Sequence[str]


@frozen
class _Stack:
    prepared_run: PreparedRun
    size: int
    constants: dict[str, Array]  # [run]: the parameters in which its runs differ
    fitted: dict[str, Indices]  # [run]: the unknown that sets each parameter
    parent: int | None  # The stack that it starts from,
    parent_runs: Indices  # and each run's position in that.
    selection: Selection
    readout: Readout
    points: Indices  # Those that it predicts, and for each:
    point_run: Indices
    point_slot: Indices
    point_column: Indices
    slot_before: Indices  # the row from which per-step CO2 is counted.


def _signature(run: Run, fitted: Sequence[str], is_source: bool, parent: int | None) -> Hashable:
    model, link = run.model, run.start_from
    shapes = tuple(
        "number" if isinstance(p.value, float) or name in fitted else p.value for name, p in model.parameters.items()
    )
    steps = (
        run.timeline.edges.tobytes(),
        run.timeline.lines_of(np.arange(run.timeline.steps))[0].tobytes(),
        run.timeline.lengths("year").tobytes(),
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
    start = (
        parent,
        is_source,
        link and (tuple(link.pools.items()), tuple(link.rates.items()), tuple(link.carried)),
        run.saved,
    )
    return model.structure, model.products, model.subpools, shapes, tuple(sorted(fitted)), steps, options, supply, start


def _merged(runs: Sequence[Run]) -> Run:
    """The first run, with a supply and a climate series for each."""
    first, supplies = runs[0], [run.supply for run in runs]

    def joined(arrays: Sequence[Array | None]) -> Array | None:
        return None if arrays[0] is None else np.concatenate([array for array in arrays if array is not None])

    supply = Supply(
        average=first.supply.average,
        date=np.concatenate([each.date for each in supplies]),
        product=np.concatenate([each.product for each in supplies]),
        amount=np.concatenate([each.amount for each in supplies]),
        content=joined([each.content for each in supplies]),
        owner=np.repeat(np.arange(len(runs)), [len(each.date) for each in supplies]),
        owners=len(runs),
    )
    climate, climates = first.climate, [run.climate for run in runs if run.climate]
    if climate:
        climate = replace(
            climate,
            temperature=joined([c.temperature for c in climates]),
            water=joined([c.water for c in climates]),
            drivers={name: np.concatenate([c.drivers[name] for c in climates]) for name in climate.drivers},
        )
    return replace(first, supply=supply, climate=climate)


def _row_before(run: Run, steps: Indices) -> Indices:
    kept = run.kept_steps()
    before = np.searchsorted(kept, steps) - 1
    return np.where(before < 0, steps, kept[before]) if len(kept) else steps


def _stack(
    runs: Sequence[Run],
    fitted: dict[str, dict[str, int]],
    is_source: bool,
    parents: Sequence[tuple[int, int]],
    points: Points,
) -> _Stack:
    first = runs[0]
    setters = {name: np.array([fitted[run.name][name] for run in runs]) for name in fitted[first.name]}
    constants = {}
    for name, parameter in first.model.parameters.items():
        if name not in setters and any(run.model.parameters[name].value != parameter.value for run in runs):
            constants[name] = np.array([run.model.parameters[name].value for run in runs])
    varied = {*setters, *constants, *first.handed_on}
    prepared_run = PreparedRun(
        _merged(runs), PreparedModel.of(first.model, varied, first.has_own_start, is_source or not first.has_own_start)
    )

    position = {run.name: i for i, run in enumerate(runs)}
    own = np.array([i for i, run in enumerate(points.run) if run in position], np.int64)
    point_run, steps = np.array([position[points.run[i]] for i in own], np.int64), points.step[own]
    before = steps.copy()
    for i, run in enumerate(runs):
        if run.output.co2_per_step:
            before[point_run == i] = _row_before(run, steps[point_run == i])
    kept, slots = distinct(np.concatenate([steps, before]))
    selection = Selection.of(prepared_run.layout, list(dict.fromkeys(points.quantity[i] for i in own)))
    columns = {name: i for i, name in enumerate(selection.columns)}
    return _Stack(
        prepared_run=prepared_run,
        size=len(runs),
        constants=constants,
        fitted=setters,
        parent=parents[0][0] if parents else None,
        parent_runs=np.array([place for _, place in parents], np.int64),
        selection=selection,
        readout=Readout(kept, selection.sums),
        points=own,
        point_run=point_run,
        point_slot=slots[: len(own)],
        point_column=np.array([columns[points.quantity[i]] for i in own], np.int64),
        slot_before=slots[len(own) :],
    )


class Predictor:
    def __init__(self, runs: Sequence[Run], unknowns: Sequence[Unknown], points: Points, compiled: bool) -> None:
        fitted: dict[str, dict[str, int]] = {run.name: {} for run in runs}
        for position, unknown in enumerate(unknowns):
            for name in unknown.runs:
                fitted[name][unknown.name] = position
        needed = [overrides.unshadowed(run, fitted[run.name]) for run in overrides.lineage(runs, set(points.run))]
        sources = overrides.sources(needed)
        groups: dict[Hashable, tuple[int, list[Run]]] = {}
        places: dict[str, tuple[int, int]] = {}
        for run in needed:
            parent = places[run.start_from.run][0] if run.start_from else None
            signature = _signature(run, list(fitted[run.name]), run.name in sources, parent)
            number, group = groups.setdefault(signature, (len(groups), []))
            places[run.name] = (number, len(group))
            group.append(run)
        self._stacks = [
            _stack(
                group,
                fitted,
                group[0].name in sources,
                [places[r.start_from.run] for r in group if r.start_from],
                points,
            )
            for _, group in groups.values()
        ]
        self._points, self._compiled = len(points.run), compiled

    def __call__(self, candidates: Array, log: MessageLog | None = None) -> tuple[Array, Mask]:
        """The values [candidate, point] for `candidates[candidate, unknown]`, and which are valid.

        A candidate is not valid if a run refuses its values or reaches no steady level. A `log` is told why.
        """
        count = len(candidates)
        predicted, valid = np.empty((count, self._points)), np.ones(count, bool)
        handovers: list[Handover] = []
        for stack in self._stacks:
            values = {name: np.repeat(own, count) for name, own in stack.constants.items()}
            values |= {name: candidates.T[setters].ravel() for name, setters in stack.fitted.items()}
            run = np.repeat(np.arange(stack.size), count)
            earlier = None
            if stack.parent is not None:
                earlier = handovers[stack.parent].take((stack.parent_runs[:, None] * count + np.arange(count)).ravel())
            outcome = simulate(stack.prepared_run, Members(run, run, values), stack.readout, earlier, self._compiled)
            handovers.append(outcome.handover)
            valid &= (outcome.reached & ~outcome.values.verdict.refused()).reshape(-1, count).all(axis=0)
            if log:
                outcome.values.verdict.tell(log)
                if not outcome.reached.all():
                    log.error(
                        stack.prepared_run.run.where,
                        "no steady level is reached with these values. Raise MaxIterations.",
                    )
            if len(stack.points):
                predicted[:, stack.points] = _pick(stack, outcome.record, count).T
        return predicted, valid


def _pick(stack: _Stack, record: Array, count: int) -> Array:
    """[point, candidate]."""
    by_run = record.reshape(len(record), stack.size, count, -1).transpose(0, 1, 3, 2)
    amounts = by_run[:, stack.point_run, stack.point_slot]
    if stack.prepared_run.run.output.co2_per_step:
        for position, (group, _) in enumerate(stack.selection.quantities):
            if group == "CO2":
                amounts[position] -= by_run[position, stack.point_run, stack.slot_before]
    columns = np.array(list(stack.selection.table(amounts).values()))
    return columns[stack.point_column, np.arange(len(stack.points))]
