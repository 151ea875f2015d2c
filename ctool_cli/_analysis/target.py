"""The one number whose sensitivity is asked for: a quantity on a date, in a run or as the difference of two."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from .. import _calendar
from .._arrays import Array
from .._errors import InputError, MessageLog, Where
from .._fit.predictor import Points, Predictor
from .._fit.unknowns import Unknown
from .._frozen import frozen
from .._model import overrides
from .._model.description import Run
from .._names import Names
from .._running import Control, simulate_runs
from .._setups.measured.observations import columns_of
from .._text.dates import single_date

Evaluate: TypeAlias = Callable[[Array, MessageLog | None], Array]
"""From [member, unknown] to [member], with NaN where the model refuses. A report is told why."""


@frozen
class Target:
    title: str
    runs: list[Run]  # Those that are compared, and those that they start from.
    points: Points
    every_run: Sequence[Run]

    def evaluator(self, unknowns: Sequence[Unknown], compiled: bool = False) -> Evaluate:
        predict = Predictor(self.every_run, unknowns, self.points, compiled)
        signs = np.array([1.0, -1.0])[: len(self.points.run)]

        def evaluate(members: Array, log: MessageLog | None) -> Array:
            predicted, valid = predict(members, log)
            return np.where(valid, predicted @ signs, np.nan)

        return evaluate


def _date(text: str, where: Where) -> int:
    if text.isascii() and text.isdigit() and len(text) <= 5:
        return int(_calendar.to_date(int(text)))
    log = MessageLog()
    date = single_date(text, where, log)
    log.raise_errors()
    assert date is not None
    return date


def target_of(control: Control, quantity: str, run: str | None, minus: str | None, date: str | None) -> Target:
    """A date, or a year's 1 January, means the start of the step that contains it. By default it is the run's end."""
    runs = [control.run(run, Where("--run")), *([control.run(minus, Where("--minus"))] if minus else [])]
    if len(runs) == 2 and runs[0] is runs[1]:
        raise Where("--minus").error(
            f"run {runs[0].name} minus itself is 0. Choose another, or name the first with --run."
        )
    day, steps = int(runs[0].timeline.edges[-1]) if date is None else _date(date, Where("--date")), []
    for each in runs:
        quantity = Names("quantity", columns_of([each])[each.name]).require(quantity, Where("--quantity"))
        first, end = each.timeline.edges[[0, -1]].tolist()
        if not first <= day <= end:
            span = f"{_calendar.date_text(first)} to {_calendar.date_text(end)}"
            raise Where("--date").error(f"run {each.name} has no {_calendar.date_text(day)}. Give a date from {span}.")
        steps.append(int(each.timeline.step_of(np.array([day]))[0]))
    names, shown_day = [each.name for each in runs], _calendar.date_text(runs[0].timeline.edges[steps[0]])
    points = Points(names, np.array(steps), [quantity] * len(runs))
    title = f"{quantity} of {' minus '.join(names)} on {shown_day}"
    return Target(title, overrides.lineage(control.runs, names), points, control.runs)


def _setting_that_holds(control: Control, run: Run) -> str:
    """The scale that the files' own values give, which may have none though the ranges of an analysis do."""
    try:
        (finished,) = simulate_runs(control, [run.name], columns=[])
    except InputError:
        return f"{run.name}:SupplyScale to a number"
    return f"{run.name}:SupplyScale={finished.outcome.scale[0]:.7g}"


def note_solved_supply(control: Control, target: Target, varied: Sequence[Unknown], log: MessageLog) -> None:
    """Say that `SupplyScale auto` answers each change of a parameter with another supply, and how to hold it."""
    given_a_scale = {run for unknown in varied if unknown.name == "SupplyScale" for run in unknown.runs}
    for run in target.runs:
        if run.scaling == "auto" and run.name not in given_a_scale:
            log.note(
                run.where,
                f"run {run.name} has 'SupplyScale auto', so the supply is solved anew for each parameter value. "
                "Faster decay then brings more supply, which can turn an effect's sign. To hold the supply as it is, "
                f"set {_setting_that_holds(control, run)}.",
            )
