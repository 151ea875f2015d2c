"""Reads a table of measurements, for a fit or a plot."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices
from .._errors import Report
from .._frozen import frozen
from .._model.description import Run
from .._model.layout import lay_out
from .._names import Names
from .._text.dates import checked_dates
from .._text.places import Lines
from .._text.table import read_table


@frozen
class Observations:
    run: list[str]
    quantity: list[str]
    date: Indices
    value: Array
    sd: Array  # NaN where none is given.
    lines: Lines


def read_observations(path: Path, columns: dict[str, Sequence[str]], report: Report) -> Observations:
    """`columns` has the quantities of each run. With one run, the table may leave it out."""
    required = ["run", "year", "quantity", "value"][len(columns) == 1 :]
    table = read_table(path, required, ["run", "month", "day", "sd", "note"], report)
    month, day = table.wholes("month", 1, 12, default=1), table.wholes("day", 1, 31, default=1)
    dates, _ = checked_dates(table.wholes("year", -99999, 99999), month, day, False, table.lines, report)
    value, sd = table.numbers("value"), table.numbers("sd", default=math.nan)
    table.lines.refuse(sd <= 0, report, lambda row: f"sd is {sd[row]:g}. It must be above 0.")

    runs, quantities = table.texts("run", required="run" in required), table.texts("quantity")
    known_runs, known = Names("run", columns), {run: Names("quantity", names) for run, names in columns.items()}
    for row, (run, quantity) in enumerate(zip(runs, quantities, strict=True)):
        with report.catching():
            runs[row] = known_runs.require(run or next(iter(columns)), table.lines.at(row))
            quantities[row] = known[runs[row]].require(quantity, table.lines.at(row)) if quantity else ""
    table.finish()
    return Observations(runs, quantities, dates, value, sd, table.lines)


def columns_of(runs: Sequence[Run]) -> dict[str, Sequence[str]]:
    return {run.name: list(lay_out(run.model, (), share_subpools=True).columns()) for run in runs}


def steps_of(observations: Observations, runs: Sequence[Run], report: Report) -> Indices:
    """The step at whose start each was made. 1 January after the last year is the final state."""
    steps, names = np.zeros(len(observations.run), np.int64), np.array(observations.run)
    for run in runs:
        rows, timeline = np.flatnonzero(names == run.name), run.timeline
        dates = observations.date[rows]
        is_final = (dates == timeline.edges[-1]) | (
            dates == min(timeline.edges[-1], _calendar.to_date(timeline.years[1] + 1))
        )
        steps[rows] = np.where(is_final, timeline.steps, timeline.step_of(dates))
        for row in rows[(dates < timeline.edges[0]) | (dates > timeline.edges[-1])].tolist():
            report.error(
                observations.lines.at(row),
                f"{_calendar.date_text(observations.date[row])} is outside run {run.name}, which goes from "
                f"{_calendar.date_text(timeline.edges[0])} to {_calendar.date_text(timeline.edges[-1])}. "
                "Extend the run, or remove the row.",
            )
    report.raise_errors()
    return steps
