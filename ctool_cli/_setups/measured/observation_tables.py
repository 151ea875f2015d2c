"""Turns a table of measurements, whichever way it is laid out, into a row for each value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._errors import MessageLog, quoted
from ..._names import Names
from ..._text.cells import MISSING
from ..._text.columns import Column, Form, known_columns, left_over, match_columns
from ..._text.headings import bare, spelling
from ..._text.lines import Text
from ..._text.records import Header
from ..._text.table import CellTable, open_table, table_below
from .carbon_units import TONNES_A_HECTARE, factor_between, units_of_stocks_in
from .wide_headings import ImpliedCells, value_headings

_LIKE_RUN = ("treatment", "plot", "field", "scenario")
_LIKE_A_REPLICATE = ("jar", "flask", "pot", "rep", "replicate", "sample")
_OF_DEPTHS = "depth|^layer|^horizon"
_DEPTHS = "depths "
"""Begins the name of each column of depths. Its cells are only compared with each other."""
_FORM = Form(
    ["year", "value"],
    ["quantity", "run", "date", "month", "day", "days", "sd"],
    doubted={_OF_DEPTHS: "Rows of several depths would count as replicates. Give each layer's as its quantity."},
)
_FORM_OF_THE_HEADER = replace(_FORM, aliases=dict.fromkeys((*_LIKE_RUN, *_LIKE_A_REPLICATE), "run"))
"""For finding the header, which may have nothing known but a column of plots or jars."""
# "SOC (t C/ha)" or "CO2 [mg kg-1]"
_WITH_A_UNIT = re.compile(r"(?P<name>.+?)\s*[(\[](?P<unit>.*(?:/|[-−⁻][12¹²]| per ).*)[)\]]")


class LongTable(NamedTuple):
    """A table with a row for each value. It has `value` and a time, and perhaps `run`, `quantity` and `sd`."""

    table: CellTable
    factor: float = 1.0  # Brings its values of carbon, and their sd, to the unit of the set-up.


def _form(header: Header, required: list[str]) -> Form:
    """The form for this header. Without a year or date, its `days` (or `day`) count from the run's start."""
    known = known_columns(header, _FORM, MessageLog()).keys()
    counts_days = known.isdisjoint({"year", "date", "month"}) and not known.isdisjoint({"days", "day"})
    needed = [name for name in required if name != "year" or not counts_days]
    return replace(_FORM, required=needed, optional=_FORM.names)


def _renamed(header: Header, new_names: Mapping[int, str]) -> Header:
    """The header with other headings at some positions."""
    return replace(header, names=[new_names.get(position, name) for position, name in enumerate(header.names)])


def _with_runs_named(text: Text, header: Header, runs: Names, log: MessageLog) -> Header:
    """The header with a column such as `plot` as its `run`, if it has none and there is anything to tell apart."""
    columns = known_columns(header, _FORM, MessageLog())
    unknown = left_over(header, columns)
    like_run = [position for name in _LIKE_RUN for position in unknown if bare(header.names[position]) == name]
    if "run" in columns or not like_run:
        return header
    position = like_run[0]
    labels = set(table_below(text, header, {"run": Column(position)}, log).cells["run"])
    has_nothing_to_tell_apart = len(labels) == 1 and len(runs.position) == 1
    return header if has_nothing_to_tell_apart else _renamed(header, {position: "run"})


def _value_headings(header: Header, runs: Names, quantities: Names) -> dict[int, ImpliedCells]:
    """The columns of a wide table that hold values. There are none if the table has a column `value`."""
    columns = known_columns(header, _FORM, MessageLog())
    if "value" in columns:
        return {}
    return value_headings(
        header, unknown=left_over(header, columns), known_columns=columns, runs=runs, quantities=quantities
    )


def _positions_of_values(header: Header, runs: Names, quantities: Names) -> set[int | None]:
    """The positions of the columns that hold values or their sd, in a table of either shape."""
    columns = known_columns(header, _FORM, MessageLog())
    by_name = {columns[name].position for name in ("value", "sd") if name in columns}
    return by_name | _value_headings(header, runs, quantities).keys()


def _without_units(
    header: Header, runs: Names, quantities: Names, setup_unit: str | None
) -> tuple[Header, dict[int, str]]:
    """The header without the units in brackets after the headings of values, and those units by their positions.

    Beside columns of values that state no unit, one in another unit than the set-up's is left unread.
    """
    known_as_they_stand = _value_headings(header, runs, quantities)
    names = {}
    units = {}
    for position, heading in enumerate(header.names):
        parts = _WITH_A_UNIT.fullmatch(heading)
        if parts is None or position in known_as_they_stand:
            continue
        if not known_as_they_stand or factor_between(parts["unit"], setup_unit) == 1:
            names[position] = parts["name"]
            units[position] = parts["unit"]

    of_values = _positions_of_values(_renamed(header, names), runs, quantities)
    names = {position: name for position, name in names.items() if position in of_values}
    return _renamed(header, names), {position: units[position] for position in names}


def _factor_of(units: Mapping[int, str], header: Header, setup_unit: str | None, log: MessageLog) -> float:
    """What brings the values to the set-up's unit. `units` has those that the headings of values state."""
    factors = set()
    for position, unit in units.items():
        factor = factor_between(unit, setup_unit)
        if factor is None:
            of_setup = f"the set-up is in {setup_unit}" if setup_unit else "the set-up has no CarbonUnit"
            raise header.at(position).error(
                f"{quoted(header.names[position])} is in {unit}, and {of_setup}. "
                "Give the values in the set-up's unit, and take the unit out of the heading."
            )
        factors.add(factor)
    if len(factors) > 1:
        raise header.where.error("the headings of the values state several units. Give all in one.")
    factor = next(iter(factors), 1.0)
    if factor != 1:
        first_unit = next(iter(units.values()))
        log.note(header.where, f"all values of carbon are converted from {first_unit} to {setup_unit}.")
    elif units and not setup_unit:
        log.note(header.where, f"the set-up has no CarbonUnit, and is taken to be in {TONNES_A_HECTARE}.")
    return factor


def _doubt_a_unit_in_the_titles(header: Header, setup_unit: str | None, log: MessageLog) -> None:
    """Warn if a line above the table names a unit of stocks that is not the set-up's. It may be of something else."""
    for unit in units_of_stocks_in(" ".join(header.titles)):
        if factor_between(unit, setup_unit) != 1:
            log.warn(
                header.where,
                f"a line above the table says {unit}, but the values are taken to be in the set-up's unit. If they "
                f"are in {unit}, say so in their heading, like 'value ({unit})'.",
            )


def _columns(header: Header, required: list[str], log: MessageLog) -> dict[str, Column]:
    """The known columns by name, with the first column of units as `unit`, and those of depths as `_DEPTHS`."""
    of_units = [position for position, name in enumerate(header.names) if bare(name) in ("unit", "units")][:1]
    header = _renamed(header, dict.fromkeys(of_units, "note"))
    columns = match_columns(header, _form(header, required), log)
    for position in left_over(header, columns):
        if re.search(_OF_DEPTHS, spelling(header.names[position])):
            columns[f"{_DEPTHS}{position}"] = Column(position)
    if of_units:
        columns["unit"] = Column(of_units[0])
    return columns


def _from_wide(text: Text, header: Header, implied: Mapping[int, ImpliedCells], log: MessageLog) -> CellTable:
    """A row for each value, from a table with a column for each run, quantity, time or replicate.

    `implied` has what the heading of each such column says of its values, by its position.
    """
    kinds = {kind for cells in implied.values() for kind in cells}
    if any(cells.keys() != kinds for cells in implied.values()):
        raise header.where.error("the headings of the values are of several forms. Write them all in one way.")
    if not kinds:
        names = ", ".join(quoted(header.names[position]) for position in implied)
        log.note(header.where, f"the columns {names} are read as replicates.")

    has_times_in_headings = not kinds.isdisjoint({"year", "date", "days"})
    others = _renamed(header, dict.fromkeys(implied, "note"))
    columns = _columns(others, [] if has_times_in_headings else ["year"], log)
    values = {f"value {position}": Column(position) for position in implied}
    wide = table_below(text, header, columns | values, log)

    all_rows_for_each_column = np.tile(np.arange(len(wide)), len(values))
    long = wide.take(all_rows_for_each_column)
    cells = {name: long.cells[name] for name in columns}
    cells["value"] = [cell for name in values for cell in wide.cells[name]]
    for kind in kinds:
        cells[kind] = [of_column[kind] for of_column in implied.values() for _ in range(len(wide))]
    lines = replace(long.lines, columns=np.repeat(list(implied), len(wide)))
    return CellTable.of(header, columns, cells, lines, log)


def long_table(path: Path, runs: Names, quantities: Names, setup_unit: str | None, log: MessageLog) -> LongTable:
    """Read a table of measurements in any layout. `setup_unit` is the `CarbonUnit` of the runs, if they have one."""
    text, header = open_table(path, _FORM_OF_THE_HEADER, log)
    header, units = _without_units(header, runs, quantities, setup_unit)
    factor = _factor_of(units, header, setup_unit, log)
    if not units:
        _doubt_a_unit_in_the_titles(header, setup_unit, log)
    implied = _value_headings(header, runs, quantities)
    named_value = {position for position, name in enumerate(header.names) if bare(name) == "value"}
    of_values = implied.keys() or named_value
    if factor != 1 and not of_values <= units.keys():
        raise header.where.error("only some headings of the values state their unit. State it in all.")
    has_runs_in_headings = any("run" in cells for cells in implied.values())
    if not has_runs_in_headings:
        header = _with_runs_named(text, header, runs, log)
    if implied:
        return LongTable(_from_wide(text, header, implied, log), factor)
    required = ["year", "value"] if len(runs.position) == 1 else ["run", "year", "value"]
    return LongTable(table_below(text, header, _columns(header, required, log), log), factor)


def refuse_mixed_series(table: CellTable, name: str, cells: Sequence[str], series: Sequence[tuple[str, str]]) -> None:
    """Report the column `name` if its `cells` differ within a series. `series` has each row's run and quantity."""
    heading = table.header.names[table.columns[name].position or 0]
    first_of_series: dict[tuple[str, str], str] = {}
    for row, (cell, (run, quantity)) in enumerate(zip(cells, series, strict=True)):
        if cell in MISSING:
            continue
        first = first_of_series.setdefault((run, quantity), cell)
        if spelling(cell) != spelling(first):
            table.log.error(
                table.place(name).at(row),
                f"{heading} is {quoted(cell)} here and {quoted(first)} above, but both rows would be compared with "
                f"{quantity}. Give each its own quantity. If they are comparable, name the column 'note'.",
            )
            return


def refuse_mixed_depths(table: CellTable, series: Sequence[tuple[str, str]]) -> None:
    """Report each column of depths whose cells differ among the rows of one run and quantity."""
    for name, cells in table.cells.items():
        if name.startswith(_DEPTHS):
            refuse_mixed_series(table, name, cells, series)
