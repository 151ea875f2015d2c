"""Reads a table of measurements, for a fit or a plot."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ... import _calendar, _limits
from ..._arrays import Array, Indices, Mask
from ..._errors import MessageLog, counted, quoted
from ..._frozen import frozen
from ..._model.description import Run
from ..._model.layout import lay_out
from ..._names import Names
from ..._text.cells import MISSING
from ..._text.places import RowPlaces
from ..._text.table import CellTable
from .carbon_units import TONNES_A_HECTARE, factor_between
from .observation_tables import LongTable, long_table, refuse_mixed_depths, refuse_mixed_series

_MISSING_CODES = (-99, -99.9, -999, -999.9, -9999)
_PLOTS_NAMED = 5
_CUMULATIVE_GROWTH = 2.5
"""A series that grows so many times over is a sum of CO2, and no stock."""
_MOST_DAYS_IN_A_YEAR = 366
_USUAL_WAIT_DAYS = 14  # From the start of an incubation to its first measurement of CO2.
_USUAL_WAIT_IN_INTERVALS = 10  # The same, in the shortest intervals between its measurements.


@frozen
class Observations:
    """Measurements. Each list and array has an item for each, and the values are in the unit of the set-up."""

    run: list[str]
    quantity: list[str]
    date: Indices
    value: Array
    sd: Array  # NaN where none is given.
    lines: RowPlaces
    other_files: Sequence[Path] = ()  # Those that were read beside the table itself.


@frozen
class Observable:
    """What a control file's runs offer for comparison with measurements."""

    quantities: Mapping[str, Sequence[str]]  # For each run, the columns of its detail table.
    starts: Mapping[str, int] | None = None  # Each run's first date, from which `days` count.
    stock: str | None = None  # The quantity that a soil sample is of, if it can only be one.
    carbon_unit: str | None = None  # That of all runs, if they state one.

    @classmethod
    def of(cls, runs: Sequence[Run]) -> "Observable":
        """What these runs offer. The stock and the unit are None unless all the runs agree on them."""
        units = {run.model.carbon_unit for run in runs}
        return cls(
            quantities=columns_of(runs),
            starts={run.name: int(run.timeline.edges[0]) for run in runs},
            stock=_sole_stock(runs),
            carbon_unit=units.pop() if len(units) == 1 else None,
        )

    @property
    def run_names(self) -> Names:
        return Names("run", self.quantities)

    @property
    def quantity_names(self) -> Names:
        """The quantities of all runs."""
        return Names("quantity", (name for names in self.quantities.values() for name in names))


def _looks_like_a_slip(name: str, runs: Names) -> bool:
    """Whether a name that is no run's is probably one mistyped. Numbered plots are alike without being so."""
    if runs.twin(name):
        return True
    is_numbered = any(map(str.isdigit, name))
    return bool(runs.nearest(name)) and not is_numbered


def _report_other_plots(
    table: CellTable, written: Sequence[str], run_of_row: Sequence[str | None], runs: Names
) -> None:
    """Report the names `written` in the column `run` that are no runs, for which `run_of_row` has None.

    One is a fault if it looks mistyped, or if no row is of any run. Otherwise a warning says that they are skipped.
    """
    place = table.place("run")
    other_rows = [row for row, run in enumerate(run_of_row) if run is None]
    first_row_by_name = {written[row]: row for row in reversed(other_rows)}
    is_any_of_a_run = any(run_of_row)
    for name, row in first_row_by_name.items():
        if not is_any_of_a_run or _looks_like_a_slip(name, runs):
            remedy = "" if len(runs.position) > 1 else " If the column names replicates, call it 'note'."
            table.log.error(place.at(row), f"unknown run {quoted(name)}. {runs.hint(name)}{remedy}")
    if other_rows and not table.log.errors:
        names = ", ".join(map(quoted, sorted(first_row_by_name)[:_PLOTS_NAMED]))
        more = ", ..." if len(first_row_by_name) > _PLOTS_NAMED else ""
        skipped = counted(len(other_rows), "row")
        table.log.warn(place.origin, f"skipped {skipped} of plots that are not in the control file: {names}{more}.")


def _of_known_runs(table: CellTable, runs: Names) -> tuple[CellTable, list[str]]:
    """The table without the rows of plots that are no runs, and the run of each row that is left."""
    has_several_runs = len(runs.position) > 1
    if "run" not in table and has_several_runs:
        raise table.header.where.error("the column 'run' is missing, and the control file has several. Add it.")
    written = table.texts("run", required=has_several_runs)
    place = table.place("run")
    only_run = next(iter(runs.position))
    run_of_row = [runs.find(name, place.at(row)) if name else only_run for row, name in enumerate(written)]
    _report_other_plots(table, written, run_of_row, runs)
    known_rows = np.flatnonzero([run is not None for run in run_of_row])
    return table.take(known_rows), [run for run in run_of_row if run]


def _dates(table: CellTable, runs: Sequence[str], starts: Mapping[str, int] | None) -> Indices:
    """The date of each row: as given, by default on 1 January; or some days after the start of its run."""
    if "year" in table or "date" in table:
        dates, _ = table.dates({"month": 1, "day": 1})
        return dates
    if not starts:
        raise table.header.where.error("these runs have no start date to count days from. Give a year or date.")
    days = table.wholes("days" if "days" in table else "day", 0, _MOST_DAYS_IN_A_YEAR * _limits.YEAR)
    return np.array([starts[run] for run in runs], np.int64) + days


def _only_quantity(table: CellTable, dates: Indices, values: Array, stock: str | None) -> str:
    """What a table measures that does not say: CO2 if it counts days and rises steeply, or a stock if it has years."""
    has_years = "year" in table or "date" in table
    first = np.nan_to_num(values[dates == dates.min()]).mean()
    last = np.nan_to_num(values[dates == dates.max()]).mean()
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


def _as_the_runs_spell(
    written: Sequence[str], runs: Sequence[str], observable: Observable, table: CellTable
) -> list[str]:
    """Each row's quantity, which its run must have. After a fault it stays as it is written."""
    known = {run: Names("quantity", names) for run, names in observable.quantities.items()}
    quantities = list(written)
    for row, (run, quantity) in enumerate(zip(runs, written, strict=True)):
        if quantity:
            with table.log.catching():
                quantities[row] = known[run].require(quantity, table.place("quantity").at(row))
    return quantities


def _factors_of_rows(
    table: CellTable, series: Sequence[tuple[str, str]], is_carbon: Mask, setup_unit: str | None
) -> Array:
    """What brings each row from its cell under `unit` to the set-up's unit. `series` has its run and quantity.

    A unit of carbon that cannot be converted is warned of. It is a fault if its series has another too.
    """
    units = list(table.cells["unit"])
    factors = np.ones(len(table))
    for row in np.flatnonzero(is_carbon).tolist():
        unit = units[row]
        factor = 1.0 if unit in MISSING else factor_between(unit, setup_unit)
        if factor is None:
            of_setup = f"is in {setup_unit}" if setup_unit else "has no CarbonUnit"
            cause = f"the values in {unit} are compared as they stand, though the set-up {of_setup}."
            table.log.warn(table.lines.origin, cause)
            continue
        factors[row] = factor
        if unit not in MISSING:
            units[row] = setup_unit or TONNES_A_HECTARE
        if factor != 1:
            table.log.note(table.lines.origin, f"the values in {unit} are converted to {setup_unit}.")
    refuse_mixed_series(table, "unit", units, series)
    return factors


def observations_in(long: LongTable, observable: Observable) -> Observations:
    """The measurements in a table with a row for each, without the rows that have no value or are of other plots."""
    table = long.table
    log = table.log
    filled = table.filled("value")
    if not filled.any():
        raise table.header.where.error("the table has no values. Fill some in.")
    if not filled.all():
        log.note(table.lines.origin, f"skipped {counted(int((~filled).sum()), 'missing value')}.")
    table, runs = _of_known_runs(table.take(np.flatnonzero(filled)), observable.run_names)
    if not runs:
        log.raise_errors()

    dates = _dates(table, runs, observable.starts)
    value = table.numbers("value")
    sd = table.numbers("sd", default=math.nan)
    table.place("sd").refuse(sd <= 0, log, lambda row: f"sd is {sd[row]:g}. It must be above 0.")
    if "quantity" in table:
        written = table.texts("quantity")
    else:
        written = [_only_quantity(table, dates, value, observable.stock)] * len(runs)
    quantities = _as_the_runs_spell(written, runs, observable, table)

    is_carbon = np.array(["." not in quantity for quantity in quantities], bool)  # An isotope value may be -99.
    table.place("value").refuse(
        is_carbon & np.isin(value, _MISSING_CODES),
        log,
        lambda row: f"the value is {value[row]:g}. If that means 'no value', clear the cell.",
    )
    series = list(zip(runs, quantities, strict=True))
    refuse_mixed_depths(table, series)
    factor = np.where(is_carbon, long.factor, 1)
    if "unit" in table and long.factor == 1:
        factor = _factors_of_rows(table, series, is_carbon, observable.carbon_unit)
    table.finish()
    return Observations(
        run=runs, quantity=quantities, date=dates, value=factor * value, sd=factor * sd, lines=table.lines
    )


def read_observations(path: Path, observable: Observable, log: MessageLog) -> Observations:
    """The measurements in a file or sheet. With one run, the table need not name it."""
    long = long_table(path, observable.run_names, observable.quantity_names, observable.carbon_unit, log)
    return observations_in(long, observable)


def columns_of(runs: Sequence[Run]) -> dict[str, Sequence[str]]:
    """The columns of each run's detail table, by the name of the run."""
    return {run.name: list(lay_out(run.model, (), share_subpools=True).columns()) for run in runs}


def _sampled_stock(run: Run) -> str | None:
    """The quantity that a soil sample is of: the measured layer, or all carbon if there are no layers; or None."""
    if run.model.measured_layer:
        return run.model.measured_layer
    return None if run.model.structure.layers else "TotalC"


def _sole_stock(runs: Sequence[Run]) -> str | None:
    """The `_sampled_stock` of all the runs. None if they differ in it."""
    stocks = {_sampled_stock(run) for run in runs}
    return stocks.pop() if len(stocks) == 1 else None


def _warn_of_late_start(observations: Observations, rows: Indices, run: Run, log: MessageLog) -> None:
    """Warn if an incubation's first CO2 was measured long after the run starts. `rows` are the run's measurements.

    CO2 counts from the run's start, which is 1 January unless it is given, and an incubation seldom starts then.
    """
    rows_of_co2 = [row for row in rows.tolist() if observations.quantity[row] == "CO2"]
    dates = observations.date[rows_of_co2]
    is_an_incubation = run.has_own_start and not len(run.supply.date)
    if len(dates) <= 2 or run.output.co2_per_step or not is_an_incubation:
        return
    start = int(run.timeline.edges[0])
    wait = int(dates.min()) - start
    shortest_interval = np.diff(np.unique(dates)).min(initial=_MOST_DAYS_IN_A_YEAR)
    usual_wait = max(_USUAL_WAIT_DAYS, _USUAL_WAIT_IN_INTERVALS * shortest_interval)
    if usual_wait < wait < _MOST_DAYS_IN_A_YEAR:
        log.warn(
            run.where,
            f"run {run.name} starts on {_calendar.date_text(start)}, {wait} days before the first CO2 was "
            "measured, and its CO2 counts from then. If the incubation began later, give a StartDate.",
        )


def _steps_on(dates: Indices, run: Run) -> Indices:
    """The run's step on each date. Its end, and 1 January after its last year, give the number of steps."""
    timeline = run.timeline
    end = timeline.edges[-1]
    _, last_year = timeline.years
    new_year = _calendar.to_date(last_year + 1)
    is_final = (dates == end) | (dates == min(end, new_year))
    return np.where(is_final, timeline.steps, timeline.step_of(dates))


def _refuse_dates_outside(observations: Observations, rows: Indices, run: Run, log: MessageLog) -> None:
    """Record a fault for each of these `rows` that is dated before the run starts or after it ends."""
    start = run.timeline.edges[0]
    end = run.timeline.edges[-1]
    dates = observations.date[rows]
    for row in rows[(dates < start) | (dates > end)].tolist():
        log.error(
            observations.lines.at(row),
            f"{_calendar.date_text(observations.date[row])} is outside run {run.name}, which goes from "
            f"{_calendar.date_text(start)} to {_calendar.date_text(end)}. Extend the run, or remove the row.",
        )


def steps_of(observations: Observations, runs: Sequence[Run], log: MessageLog) -> Indices:
    """For each measurement, the step of its run with whose start it is compared. Raises for one outside its run.

    1 January after the last year stands for the final state, which is numbered as one step more.
    """
    steps = np.zeros(len(observations.run), np.int64)
    run_names = np.array(observations.run)
    for run in runs:
        rows = np.flatnonzero(run_names == run.name)
        _warn_of_late_start(observations, rows, run, log)
        steps[rows] = _steps_on(observations.date[rows], run)
        _refuse_dates_outside(observations, rows, run, log)
    log.raise_errors()
    return steps
