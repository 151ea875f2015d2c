"""Reads a table of measurements, for a fit or a plot."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ... import _calendar, _limits
from ..._arrays import Array, Indices
from ..._errors import MessageLog, counted, quoted
from ..._frozen import frozen
from ..._model.description import Run
from ..._model.layout import lay_out
from ..._names import Names
from ..._text.places import Lines
from ..._text.table import Table
from .observation_tables import long_table

_MISSING_CODES = (-99, -99.9, -999, -999.9, -9999)
_CUMULATIVE_GROWTH = 2.5
"""A series that grows so many times over is a sum of CO2, and no stock."""


@frozen
class Observations:
    run: list[str]
    quantity: list[str]
    date: Indices
    value: Array
    sd: Array  # NaN where none is given.
    lines: Lines


def _of_known_runs(table: Table, runs: Names, log: MessageLog) -> tuple[Table, list[str]]:
    """Without the rows of other plots. A name that nearly matches a run may be a slip, and is pointed out."""
    if "run" not in table and len(runs.position) > 1:
        raise table.header.where.error("the column 'run' is missing, and the control file has several. Add it.")
    written, place = table.texts("run", required=len(runs.position) > 1), table.place("run")
    found = [runs.find(name, place.at(row)) if name else next(iter(runs.position)) for row, name in enumerate(written)]
    others = {written[row]: row for row in reversed(range(len(table))) if found[row] is None}
    for name, row in others.items():
        if not any(found) or runs.twin(name) or (runs.nearest(name) and not any(map(str.isdigit, name))):
            remedy = " If the column names replicates, call it 'note'." if len(runs.position) == 1 else ""
            log.error(place.at(row), f"unknown run {quoted(name)}. {runs.hint(name)}{remedy}")
    if others and not log.errors:
        names = ", ".join(map(quoted, sorted(others)[:5])) + (", ..." if len(others) > 5 else "")
        log.warn(
            place.origin,
            f"skipped {counted(found.count(None), 'row')} of plots that are not in the control file: {names}.",
        )
    return table.take(np.flatnonzero([name is not None for name in found])), [name for name in found if name]


def _only_quantity(table: Table, dates: Indices, values: Array, stock: str | None) -> str:
    """For a table that names none: CO2 if it counts days and rises from near nothing, and a stock if it has years."""
    has_years = "year" in table or "date" in table
    first, last = (np.nan_to_num(values[dates == date]).mean() for date in (dates.min(), dates.max()))
    if has_years and stock and last < _CUMULATIVE_GROWTH * first:
        quantity = stock
    elif not has_years and last > _CUMULATIVE_GROWTH * first:
        quantity = "CO2"
    else:
        raise table.header.where.error(
            "the table does not say what was measured, and it could be several things. Add a column 'quantity', with "
            "a name such as TotalC, topsoil or CO2."
        )
    what = "the carbon in all CO2 so far" if quantity == "CO2" else "the stock"
    table.log.note(
        table.header.where, f"the values are read as {quantity}, {what}. A column 'quantity' says otherwise."
    )
    return quantity


def read_observations(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    log: MessageLog,
    starts: Mapping[str, int] | None = None,
    stock: str | None = None,
) -> Observations:
    """`columns` has each run's quantities, and `starts` its first date. With one run, the table need not name it.

    `stock` is the only quantity that a soil sample can be of, if there is such a one.
    """
    known = {run: Names("quantity", names) for run, names in columns.items()}
    table = long_table(
        path, Names("run", columns), Names("quantity", (n for names in columns.values() for n in names)), log
    )
    filled = table.filled("value")
    if not filled.any():
        raise table.header.where.error("the table has no values. Fill some in.")
    if not filled.all():
        log.note(table.lines.origin, f"skipped {counted(int((~filled).sum()), 'missing value')}.")
    table, runs = _of_known_runs(table.take(np.flatnonzero(filled)), Names("run", columns), log)

    if "year" in table or "date" in table:
        dates, _ = table.dates({"month": 1, "day": 1})
    elif starts:
        days = table.wholes("days" if "days" in table else "day", 0, 366 * _limits.YEAR)
        dates = np.array([starts[run] for run in runs], np.int64) + days
    else:
        raise table.header.where.error("these runs have no start date to count days from. Give a year or date.")
    value, sd = table.numbers("value"), table.numbers("sd", default=math.nan)
    table.place("sd").refuse(sd <= 0, log, lambda row: f"sd is {sd[row]:g}. It must be above 0.")
    quantities = (
        table.texts("quantity") if "quantity" in table else [_only_quantity(table, dates, value, stock)] * len(runs)
    )
    for row, (run, quantity) in enumerate(zip(runs, quantities, strict=True)):
        with log.catching():
            quantities[row] = known[run].require(quantity, table.place("quantity").at(row)) if quantity else ""
    is_carbon = np.array(["." not in quantity for quantity in quantities], bool)  # An isotope value may be -99.
    table.place("value").refuse(
        is_carbon & np.isin(value, _MISSING_CODES),
        log,
        lambda row: f"the value is {value[row]:g}. If that means 'no value', clear the cell.",
    )
    table.finish()
    return Observations(runs, quantities, dates, value, sd, table.lines)


def columns_of(runs: Sequence[Run]) -> dict[str, Sequence[str]]:
    return {run.name: list(lay_out(run.model, (), share_subpools=True).columns()) for run in runs}


def sole_stock(runs: Sequence[Run]) -> str | None:
    """The quantity that a soil sample is of: the measured layer, or all carbon if there are no layers."""
    stocks = {run.model.measured_layer or (None if run.model.structure.layers else "TotalC") for run in runs}
    return stocks.pop() if len(stocks) == 1 else None


def starts_of(runs: Sequence[Run]) -> dict[str, int]:
    return {run.name: int(run.timeline.edges[0]) for run in runs}


def _warn_of_late_start(observations: Observations, rows: Indices, run: Run, log: MessageLog) -> None:
    """CO2 counts from the run's start, which for an incubation is seldom 1 January."""
    dates = observations.date[[row for row in rows.tolist() if observations.quantity[row] == "CO2"]]
    first = int(run.timeline.edges[0])
    if len(dates) > 2 and not run.output.co2_per_step and not len(run.supply.date) and run.has_own_start:
        wait = int(dates.min()) - first
        if 14 < wait < 366 and wait > 10 * np.diff(np.unique(dates)).min(initial=366):
            log.warn(
                run.where,
                f"run {run.name} starts on {_calendar.date_text(first)}, {wait} days before the first CO2 was "
                "measured, and its CO2 counts from then. If the incubation began later, give a StartDate.",
            )


def steps_of(observations: Observations, runs: Sequence[Run], log: MessageLog) -> Indices:
    """The step at whose start each was made. 1 January after the last year is the final state."""
    steps, names = np.zeros(len(observations.run), np.int64), np.array(observations.run)
    for run in runs:
        rows, timeline = np.flatnonzero(names == run.name), run.timeline
        _warn_of_late_start(observations, rows, run, log)
        dates = observations.date[rows]
        is_final = (dates == timeline.edges[-1]) | (
            dates == min(timeline.edges[-1], _calendar.to_date(timeline.years[1] + 1))
        )
        steps[rows] = np.where(is_final, timeline.steps, timeline.step_of(dates))
        for row in rows[(dates < timeline.edges[0]) | (dates > timeline.edges[-1])].tolist():
            log.error(
                observations.lines.at(row),
                f"{_calendar.date_text(observations.date[row])} is outside run {run.name}, which goes from "
                f"{_calendar.date_text(timeline.edges[0])} to {_calendar.date_text(timeline.edges[-1])}. "
                "Extend the run, or remove the row.",
            )
    log.raise_errors()
    return steps
