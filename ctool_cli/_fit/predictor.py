"""Simulated values for many candidates at once. A candidate is one value for each unknown."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array, Mask
from .._errors import MessageLog
from .._model.description import Run
from .._model.prepared_run import Members
from .._model.simulation import Handover, Outcome, simulate
from .stacks import Points, Stack, stacks_of
from .unknowns import Unknown

__all__ = ["Points", "Predictor"]


def _members(stack: Stack, candidates: Array) -> Members:
    """A member for each run of the stack with each candidate: first all those of the first run, and so on."""
    count = len(candidates)
    values = {name: np.repeat(by_run, count) for name, by_run in stack.constants.items()}
    values |= {name: candidates.T[unknowns].ravel() for name, unknowns in stack.fitted.items()}
    run_of_member = np.repeat(np.arange(stack.size), count)
    return Members(series=run_of_member, owner=run_of_member, values=values)


def _start_of(stack: Stack, handovers: Sequence[Handover], count: int) -> Handover | None:
    """What each member takes over from the same candidate in the parent stack, or None if there is no parent.

    `handovers` are those of the stacks simulated so far, and `count` is the number of candidates.
    """
    if stack.parent is None:
        return None
    parent_members = stack.parent_runs[:, None] * count + np.arange(count)
    return handovers[stack.parent].take(parent_members.ravel())


def _values_at_points(stack: Stack, record: Array, count: int) -> Array:
    """The stack's points as [point, candidate], from the `record[sum, member, slot]` of `count` candidates."""
    points = stack.points
    by_run = record.reshape(len(record), stack.size, count, -1).transpose(0, 1, 3, 2)  # [sum, run, slot, candidate]
    amounts = by_run[:, points.run, points.slot]
    if stack.prepared_run.run.output.co2_per_step:
        for position, (group, _) in enumerate(points.selection.quantities):
            if group == "CO2":
                amounts[position] -= by_run[position, points.run, points.slot_before]
    columns = np.array(list(points.selection.table(amounts).values()))
    return columns[points.column, np.arange(len(points.positions))]


def _log_faults(outcome: Outcome, log: MessageLog) -> None:
    """Log why members' values were refused or doubted, and whether any member missed its steady level."""
    outcome.values.verdict.tell(log)
    if not outcome.reached.all():
        log.error(outcome.prepared_run.run.where, "no steady level is reached with these values. Raise MaxIterations.")


class Predictor:
    """A function from candidate values of the `unknowns` to the simulated values at the `points`.

    The runs are prepared once, here. With `compiled`, they are stepped with Numba.
    """

    def __init__(self, runs: Sequence[Run], unknowns: Sequence[Unknown], points: Points, compiled: bool) -> None:
        self._stacks = stacks_of(runs, unknowns, points)
        self._point_count = len(points.run)
        self._compiled = compiled

    def __call__(self, candidates: Array, log: MessageLog | None = None) -> tuple[Array, Mask]:
        """The values [candidate, point] for `candidates[candidate, unknown]`, and which candidates are valid.

        A candidate is not valid if a run refuses its values or reaches no steady level. A `log` is told why.
        """
        count = len(candidates)
        predicted = np.empty((count, self._point_count))
        valid = np.ones(count, bool)
        handovers: list[Handover] = []
        for stack in self._stacks:
            members = _members(stack, candidates)
            start = _start_of(stack, handovers, count)
            outcome = simulate(stack.prepared_run, members, stack.points.readout, start, self._compiled)
            handovers.append(outcome.handover)
            member_is_valid = outcome.reached & ~outcome.values.verdict.refused()
            valid &= member_is_valid.reshape(-1, count).all(axis=0)
            if log:
                _log_faults(outcome, log)
            if len(stack.points.positions):
                predicted[:, stack.points.positions] = _values_at_points(stack, outcome.record, count).T
        return predicted, valid
