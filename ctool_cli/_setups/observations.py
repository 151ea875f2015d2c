"""Reads a table of measurements, for a fit or a plot."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import _calendar, _limits
from .._arrays import Array, Indices
from .._errors import Report, counted, quoted
from .._frozen import frozen
from .._model.description import Run
from .._model.layout import lay_out
from .._names import Names
from .._text.columns import Column, Form, known_columns, left_over, match_columns
from .._text.headings import bare
from .._text.lines import Text
from .._text.places import Lines
from .._text.records import Header
from .._text.table import Table, open_table, table_below

_LIKE_RUN = ("treatment", "plot", "field", "scenario")
_FORM = Form(["year", "quantity", "value"], ["run", "date", "month", "day", "days", "sd"])


@frozen
class Observations:
    run: list[str]
    quantity: list[str]
    date: Indices
    value: Array
    sd: Array  # NaN where none is given.
    lines: Lines


def _with_days(header: Header, form: Form) -> Form:
    """Without a year or date, `days` (or `day`) counts from the run's start."""
    found = {known[0] for name in header.names if (known := form.find(name))}
    if found.isdisjoint({"year", "date"}) and not found.isdisjoint({"days", "day"}) and "month" not in found:
        return replace(form, required=[name for name in form.required if name != "year"])
    return form


def _long(text: Text, header: Header, runs: Names, report: Report) -> Table:
    """A row for each value. Without a column `run`, one such as `plot` names the runs."""
    columns = known_columns(header, _FORM, report)
    like_run = [i for name in _LIKE_RUN for i in left_over(header, columns) if bare(header.names[i]) == name]
    if "run" not in columns and like_run:
        labels = set(table_below(text, header, {"run": Column(like_run[0])}, report).cells["run"])
        if len(labels) > 1 or len(runs.position) > 1:
            header = replace(header, names=["run" if i == like_run[0] else name for i, name in enumerate(header.names)])
    form = _FORM if len(runs.position) == 1 else replace(_FORM, required=["run", *_FORM.required])
    return table_below(text, header, match_columns(header, _with_days(header, form), report), report)


def _wide(text: Text, header: Header, positions: Mapping[int, tuple[str, str]], report: Report) -> Table:
    """A column for each run or each quantity, as a row for each value. `positions` says what each one's heading is."""
    names = ["note" if position in positions else name for position, name in enumerate(header.names)]
    kinds = {kind for kind, _ in positions.values()}
    required = ["year"] if "quantity" in kinds else ["year", "quantity"]
    columns = match_columns(replace(header, names=names), _with_days(header, replace(_FORM, required=required)), report)
    values = {f"value {position}": Column(position) for position in positions}
    wide = table_below(text, header, columns | values, report)
    long = wide.take(np.tile(np.arange(len(wide)), len(values)))
    cells = {name: long.cells[name] for name in columns} | {
        "value": [cell for name in values for cell in wide.cells[name]]
    }
    (kind,) = kinds
    cells[kind] = [name for _, name in positions.values() for _ in range(len(wide))]
    places = replace(long.lines, columns=np.repeat(list(positions), len(wide)))
    return replace(long, cells=cells, columns=columns, lines=places)


def _table(path: Path, runs: Names, quantities: Names, report: Report) -> Table:
    text, header = open_table(path, _FORM, report)
    columns = known_columns(header, _FORM, Report())
    if "value" not in columns:
        for known in (runs, quantities):
            found = {i: known.find(header.names[i], header.at(i)) for i in left_over(header, columns)}
            positions = {i: (known.kind, name) for i, name in found.items() if name}
            if positions and known.kind not in columns:
                return _wide(text, header, positions, report)
    return _long(text, header, runs, report)


def _of_known_runs(table: Table, runs: Names, report: Report) -> tuple[Table, list[str]]:
    """Without the rows of other plots. A name that nearly matches a run may be a slip, and is pointed out."""
    if "run" not in table and len(runs.position) > 1:
        raise table.header.where.error("the column 'run' is missing, and the control file has several. Add it.")
    written, place = table.texts("run", required=len(runs.position) > 1), table.place("run")
    found = [runs.find(name, place.at(row)) if name else next(iter(runs.position)) for row, name in enumerate(written)]
    others = {written[row]: row for row in reversed(range(len(table))) if found[row] is None}
    for name, row in others.items():
        if not any(found) or runs.twin(name) or (runs.nearest(name) and not any(map(str.isdigit, name))):
            remedy = " If the column names replicates, call it 'note'." if len(runs.position) == 1 else ""
            report.error(place.at(row), f"unknown run {quoted(name)}. {runs.hint(name)}{remedy}")
    if others and not report.errors:
        names = ", ".join(map(quoted, sorted(others)[:5])) + (", ..." if len(others) > 5 else "")
        report.warn(
            place.origin,
            f"skipped {counted(found.count(None), 'row')} of plots that are not in the control file: {names}.",
        )
    return table.take(np.flatnonzero([name is not None for name in found])), [name for name in found if name]


def read_observations(
    path: Path, columns: Mapping[str, Sequence[str]], report: Report, starts: Mapping[str, int] | None = None
) -> Observations:
    """`columns` has each run's quantities, and `starts` its first date. With one run, the table need not name it."""
    known = {run: Names("quantity", names) for run, names in columns.items()}
    table = _table(
        path, Names("run", columns), Names("quantity", (n for names in columns.values() for n in names)), report
    )
    filled = table.filled("value")
    if not filled.any():
        raise table.header.where.error("the table has no values. Fill some in.")
    if not filled.all():
        report.note(table.lines.origin, f"skipped {counted(int((~filled).sum()), 'missing value')}.")
    table, runs = _of_known_runs(table.take(np.flatnonzero(filled)), Names("run", columns), report)

    if "year" in table or "date" in table:
        dates, _ = table.dates({"month": 1, "day": 1})
    elif starts:
        days = table.wholes("days" if "days" in table else "day", 0, 366 * _limits.YEAR)
        dates = np.array([starts[run] for run in runs], np.int64) + days
    else:
        raise table.header.where.error("these runs have no start date to count days from. Give a year or date.")
    value, sd = table.numbers("value"), table.numbers("sd", default=math.nan)
    table.place("sd").refuse(sd <= 0, report, lambda row: f"sd is {sd[row]:g}. It must be above 0.")
    quantities = table.texts("quantity")
    for row, (run, quantity) in enumerate(zip(runs, quantities, strict=True)):
        with report.catching():
            quantities[row] = known[run].require(quantity, table.place("quantity").at(row)) if quantity else ""
    table.finish()
    return Observations(runs, quantities, dates, value, sd, table.lines)


def columns_of(runs: Sequence[Run]) -> dict[str, Sequence[str]]:
    return {run.name: list(lay_out(run.model, (), share_subpools=True).columns()) for run in runs}


def starts_of(runs: Sequence[Run]) -> dict[str, int]:
    return {run.name: int(run.timeline.edges[0]) for run in runs}


def _warn_of_late_start(observations: Observations, rows: Indices, run: Run, report: Report) -> None:
    """CO2 counts from the run's start, which for an incubation is seldom 1 January."""
    dates = observations.date[[row for row in rows.tolist() if observations.quantity[row] == "CO2"]]
    first = int(run.timeline.edges[0])
    if len(dates) > 2 and not run.output.co2_per_step and not len(run.supply.date) and run.has_own_start:
        wait = int(dates.min()) - first
        if 14 < wait < 366 and wait > 10 * np.diff(np.unique(dates)).min(initial=366):
            report.warn(
                run.where,
                f"run {run.name} starts on {_calendar.date_text(first)}, {wait} days before the first CO2 was "
                "measured, and its CO2 counts from then. If the incubation began later, give a StartDate.",
            )


def steps_of(observations: Observations, runs: Sequence[Run], report: Report) -> Indices:
    """The step at whose start each was made. 1 January after the last year is the final state."""
    steps, names = np.zeros(len(observations.run), np.int64), np.array(observations.run)
    for run in runs:
        rows, timeline = np.flatnonzero(names == run.name), run.timeline
        _warn_of_late_start(observations, rows, run, report)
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
