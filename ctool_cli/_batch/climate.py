"""Checks the climate table, and keeps each series, and its factors, in the scratch folder.

The table is read twice: once for its names and dates, which give the steps, and once for its values.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from .. import _calendar, _limits
from .._arrays import Array, Indices, distinct
from .._errors import DeafLog, MessageLog, quoted
from .._model.description import Climate
from .._model.prepared_run import PreparedRun
from .._names import Names, difference
from .._setups.series import checks, drivers, quantities
from .._setups.series.dated import Period
from .._setups.series.microclimate import column_values, driven_climate
from .._text.columns import Column, Form, match_columns
from .._text.places import Lines
from . import scratch
from .blocks import RowBlock, first_rows
from .job import EVERY_FIELDS_CLIMATE, StoredClimate
from .routing import Routing, routing_of
from .tables import TableSource

_FORM = Form(["month"], ["climate", "date", "year", "day", "run"], {"station": "climate"}, strict=True, sheet="weather")
_VALUES = ("temperature", "water")
_SLAB_NUMBERS = 2**19


@dataclass
class ClimateTable:
    source: TableSource
    keys: dict[str, Column]  # The series' name, the run and the date.
    routing: Routing
    log: MessageLog
    periods: dict[str, Period] = field(default_factory=dict)  # Of each run that was scanned.
    series: dict[str, None] = field(default_factory=dict)

    @property
    def names(self) -> Names:
        return Names("climate", self.series)

    def dated(self, run: str, block: RowBlock) -> tuple[RowBlock, Indices] | None:
        """A block's rows for one run and within its period, with their dates. None if it has no row for the run."""
        own = dict(self.routing.split(block)).get(run)
        if own is None:
            return None
        if "climate" in own.columns:
            own = own.about("climate")
        else:
            own = replace(own, columns=own.columns | {"climate": pa.repeat(EVERY_FIELDS_CLIMATE, len(own))})
        within, dates, _ = own.dated(self.periods[run])
        return within, dates

    def scan(self, run: str, period: Period) -> Climate:
        """Read the names and dates of a run's period. The climate has no values."""
        source, log, places = self.source, self.log, dict[int, int]()
        self.periods[run] = period
        for block, found in filter(None, (self.dated(run, whole) for whole in source.blocks(self.keys, log))):
            self.series |= dict.fromkeys(block.names("climate")[0].to_pylist())
            dates, position = distinct(found)
            lines = block.lines.numbers[first_rows(position, len(dates))]
            places = dict(zip(dates.tolist(), lines.tolist(), strict=True)) | places
            if len(places) > _limits.STEPS:
                raise source.origin.error(
                    f"there are more dates than the limit of {_limits.STEPS:,}. Use a shorter period."
                )
        if not places:
            raise source.header.where.error(f"the table has no rows within the period of run {run}. Add some.")
        dates, average = np.array(sorted(places)), self.routing.average[run]
        checks.steps(dates, average, Lines(source.origin, np.array([places[date] for date in dates.tolist()])), log)
        log.raise_errors()
        return Climate(dates, average, None, None)


def _is_left_empty(source: TableSource, name: str, column: Column) -> bool:
    """Whether the column of stations or of years has nothing in it, as a study allows for one place or a mean year."""
    if name not in ("climate", "year"):
        return False
    return all(block.is_empty(name).all() for block in source.blocks({name: column}, DeafLog(), as_text=True))


def open_climate(path: Path, runs: Names, chain: list[str], log: MessageLog) -> ClimateTable:
    source = TableSource.of(path, replace(_FORM, optional=[*_FORM.optional, *_VALUES]), log)
    names = [name if _FORM.find(name) or not name else "note" for name in source.header.names]
    keys = match_columns(replace(source.header, names=names), _FORM, log)
    keys = {name: column for name, column in keys.items() if not _is_left_empty(source, name, column)}
    return ClimateTable(source, keys, routing_of(source, keys, runs, chain, log), log)


def _wanted(prepared_run: PreparedRun) -> list[str]:
    named = prepared_run.run.model.structure.drivers
    return list(named) or [
        name for name, response in zip(_VALUES, prepared_run.prepared_model.in_use, strict=True) if response
    ]


def _record(prepared_run: PreparedRun) -> np.dtype[np.void]:
    return np.dtype([("cell", "<i8"), ("line", "<i8"), ("values", "<f8", (len(_wanted(prepared_run)),))])


def _value_columns(table: ClimateTable, prepared_run: PreparedRun) -> dict[str, Column]:
    """The weather goes by the same names as in a microclimate file."""
    header, log, named = table.source.header, table.log, prepared_run.run.model.structure.drivers
    role_of = partial(drivers.role_of, named) if named else quantities.quantity_of
    roles = [None if _FORM.find(name) else role_of(name) for name in header.names]
    others = ["note" if role else name for name, role in zip(header.names, roles, strict=True)]
    match_columns(replace(header, names=others), _FORM, log)  # Refuses the columns that are not known.
    if named:
        return drivers.columns_for(named, header, roles, log)
    columns: dict[str, Column] = {}
    for name in _wanted(prepared_run):
        if not (of_name := quantities.columns_for(name, header, roles, log)):
            raise quantities.missing_column(name, header, roles, f"the {name} response")
        columns |= of_name
    return columns


def _deal(table: ClimateTable, prepared_run: PreparedRun, dates: Indices, slab: int, stem: Path) -> Indices:
    """Deal the rows out to one file for each `slab` series, and return how many each got."""
    structure, log, names = prepared_run.run.model.structure, table.log, table.names
    columns = _value_columns(table, prepared_run)
    sizes = np.zeros(-(-len(table.series) // slab), np.int64)
    blocks = (table.dated(prepared_run.run.name, whole) for whole in table.source.blocks(table.keys | columns, log))
    for block, own_dates in filter(None, blocks):
        (found, position), series = distinct(own_dates), block.coded("climate", names.index)
        values = {name: column_values(name, columns.__contains__, block.numbers) for name in _wanted(prepared_run)}
        responses = (structure.temperature_response, structure.water_response)
        if structure.drivers:
            drivers.check(values, block.place, log)
        else:
            checks.climate(values.get("temperature"), values.get("water"), responses, block.place, log)
        records = np.empty(len(block), _record(prepared_run))
        records["cell"] = series % slab * len(dates) + np.searchsorted(dates, found)[position]
        records["line"] = block.lines.numbers
        for place, column in enumerate(values.values()):
            records["values"][:, place] = column
        sizes += scratch.deal(records, series // slab, len(sizes), stem)
    return sizes


def _assemble(
    table: ClimateTable, prepared_run: PreparedRun, records: np.ndarray, names: list[str], used: Indices
) -> Array:
    """[series, column, date] for the series with these `names`, of which the `used` must be whole."""
    outline, log, cell = prepared_run.run.climate, table.log, records["cell"]
    assert outline is not None
    counts = np.bincount(cell, minlength=len(names) * len(outline.dates))
    if counts.max() > 1:
        repeated = np.ones(len(cell), bool)
        repeated[np.unique(cell, return_index=True)[1]] = False
        lines = Lines(
            table.source.origin, records["line"], lambda i: f"climate {quoted(names[cell[i] // len(outline.dates)])}"
        )
        lines.refuse(repeated, log, lambda _: "this date is there twice. Keep one row for each date.")
    needed = distinct(prepared_run.run.timeline.lines_of(np.arange(prepared_run.run.timeline.steps))[0])[0]
    present = counts.reshape(len(names), -1)[np.ix_(used, needed)] > 0
    for row in np.flatnonzero(~present.all(axis=1)).tolist():
        name, date = (
            names[used[row]],
            _calendar.date_text(outline.dates[needed[present[row].argmin()]], outline.average),
        )
        twin = table.names.twin(name)
        remedy = difference(name, twin) if twin else "Every series needs the same dates; add it."
        log.error(table.source.origin, f"climate {quoted(name)} has no row for {date}. {remedy}")
    values = np.zeros((len(counts), records["values"].shape[1]))
    values[cell] = records["values"]
    return values.reshape(len(names), len(outline.dates), -1 if values.size else 0).transpose(0, 2, 1)


def with_values(prepared_run: PreparedRun, values: Array) -> PreparedRun:
    """The plan with the climate series `values[series, column, date]`."""
    assert prepared_run.run.climate is not None
    columns = dict(zip(_wanted(prepared_run), values.transpose(1, 0, 2), strict=True))
    outline, structure = prepared_run.run.climate, prepared_run.run.model.structure
    if structure.drivers:
        climate = driven_climate(outline.dates, outline.average, columns, structure, prepared_run.prepared_model.in_use)
    else:
        climate = replace(outline, temperature=columns.get("temperature"), water=columns.get("water"))
    return replace(prepared_run, run=replace(prepared_run.run, climate=climate))


def store_climate(table: ClimateTable, used: Indices, prepared_run: PreparedRun, path: Path) -> StoredClimate:
    """Write each series' values to `path`, or its factors if fields share those."""
    assert prepared_run.run.climate is not None
    dates, names = prepared_run.run.climate.dates, list(table.series)
    slab, shape, phase = max(1, _SLAB_NUMBERS // max(len(dates), prepared_run.run.timeline.steps)), (0,), None
    for number, size in enumerate(_deal(table, prepared_run, dates, slab, path).tolist()):
        records, first = scratch.read(scratch.numbered(path, number), _record(prepared_run), size), number * slab
        scratch.numbered(path, number).unlink(missing_ok=True)
        rows = _assemble(
            table, prepared_run, records, names[first : first + slab], used[used // slab == number] - first
        )
        if factors := with_values(prepared_run, rows).by_series:
            rows, phase = factors.table, factors.phase
        scratch.append(path, rows)
        shape = rows.shape[1:]
    table.log.raise_errors()
    return StoredClimate(path, shape, phase)
