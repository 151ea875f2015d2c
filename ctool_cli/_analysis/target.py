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
"""A function from values [member, unknown] to each member's result.

That is NaN where the model refuses the values, and a message log, if one is given, is told why.
"""
_MOST_DIGITS_OF_A_YEAR = 5


@frozen
class Target:
    """The result whose sensitivity is asked for."""

    title: str  # Such as "TotalC of straw minus control on 2040-01-01".
    runs: list[Run]  # The runs that are compared, and those that they start from.
    points: Points  # One point, or two, of which the second is subtracted from the first.
    every_run: Sequence[Run]  # All runs of the control file.

    def evaluator(self, unknowns: Sequence[Unknown], compiled: bool = False) -> Evaluate:
        """A function that gives the result for values of these `unknowns`. With `compiled`, it steps with Numba."""
        predict = Predictor(self.every_run, unknowns, self.points, compiled)
        signs = np.array([1.0, -1.0])[: len(self.points.run)]

        def evaluate(members: Array, log: MessageLog | None) -> Array:
            predicted, valid = predict(members, log)
            return np.where(valid, predicted @ signs, np.nan)

        return evaluate


def _date(text: str, where: Where) -> int:
    """The date that `text` gives. A year alone means its 1 January."""
    is_a_year = text.isascii() and text.isdigit() and len(text) <= _MOST_DIGITS_OF_A_YEAR
    if is_a_year:
        return int(_calendar.to_date(int(text)))
    log = MessageLog()
    date = single_date(text, where, log)
    log.raise_errors()
    assert date is not None
    return date


def _compared_runs(control: Control, name: str | None, minus: str | None) -> list[Run]:
    """The run with this `name`, or else the last, followed by the run `minus` if one is named."""
    run = control.run(name, Where("--run"))
    if not minus:
        return [run]
    subtracted = control.run(minus, Where("--minus"))
    if subtracted is run:
        raise Where("--minus").error(f"run {run.name} minus itself is 0. Choose another, or name the first with --run.")
    return [run, subtracted]


def _step_containing(day: int, run: Run) -> int:
    """The run's step that contains the `day`. The run's end counts as the start of one more step."""
    first, end = run.timeline.edges[[0, -1]].tolist()
    if not first <= day <= end:
        span = f"{_calendar.date_text(first)} to {_calendar.date_text(end)}"
        raise Where("--date").error(f"run {run.name} has no {_calendar.date_text(day)}. Give a date from {span}.")
    (step,) = run.timeline.step_of(np.array([day]))
    return int(step)


def target_of(control: Control, quantity: str, run: str | None, minus: str | None, date: str | None) -> Target:
    """The `quantity` in the named `run`, or else in the last, less that in the run `minus` if one is named.

    It is taken at the start of the step that contains the `date`, or a year's 1 January, or else at the run's end.
    """
    runs = _compared_runs(control, run, minus)
    edges = runs[0].timeline.edges
    day = int(edges[-1]) if date is None else _date(date, Where("--date"))
    steps = []
    for compared in runs:
        columns = columns_of([compared])[compared.name]
        quantity = Names("quantity", columns).require(quantity, Where("--quantity"))
        steps.append(_step_containing(day, compared))
    names = [compared.name for compared in runs]
    return Target(
        title=f"{quantity} of {' minus '.join(names)} on {_calendar.date_text(edges[steps[0]])}",
        runs=overrides.lineage(control.runs, names),
        points=Points(names, np.array(steps), [quantity] * len(runs)),
        every_run=control.runs,
    )


def _setting_that_holds(control: Control, run: Run) -> str:
    """The words for the setting that holds the run's supply at the scale that the files' own values give.

    They have no number if those values cannot be simulated, which may be so though an analysis's ranges can.
    """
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
