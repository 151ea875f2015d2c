"""Checks the values of the climate table, and keeps each series, or its factors, in the scratch folder.

The rows may come in any order, and may not fit in memory. So they are first dealt out to one file for each *slab*,
which is a group of consecutive series. Each slab is then put in order by itself.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Mask, distinct
from .._errors import quoted
from .._model.description import Climate
from .._model.prepared_run import PreparedRun
from .._names import difference
from .._setups.series import checks, drivers, quantities
from .._setups.series.microclimate import column_values, driven_climate
from .._text.columns import Column, match_columns
from .._text.places import RowPlaces
from . import scratch
from .blocks import RowBlock
from .climate import KEY_FORM, RESPONSE_COLUMNS, ClimateTable
from .job import StoredClimate, groups_needed
from .tables import IGNORED_HEADING

_SLAB_NUMBERS = 2**19  # The most that a slab has of series times dates, or of series times steps.


def _scanned_climate(prepared_run: PreparedRun) -> Climate:
    """The dates, without values, that `ClimateTable.scan` gave to a run."""
    assert prepared_run.run.climate is not None
    return prepared_run.run.climate


def _needed_columns(prepared_run: PreparedRun) -> list[str]:
    """The weather that a run reads: its structure's drivers, or else the input of each response that is in use."""
    driver_names = prepared_run.run.model.structure.drivers
    if driver_names:
        return list(driver_names)
    in_use = prepared_run.prepared_model.in_use
    return [name for name, response in zip(RESPONSE_COLUMNS, in_use, strict=True) if response]


def _record_type(prepared_run: PreparedRun) -> np.dtype[np.void]:
    """The type of a row in a slab's file. Its `cell` is a flat index into the slab's [series, date]."""
    column_count = len(_needed_columns(prepared_run))
    return np.dtype([("cell", "<i8"), ("line", "<i8"), ("values", "<f8", (column_count,))])


def _value_columns(table: ClimateTable, prepared_run: PreparedRun) -> dict[str, Column]:
    """Where the table has the weather that a run reads. It goes by the same names as in a microclimate file."""
    header = table.source.header
    driver_names = prepared_run.run.model.structure.drivers
    role_of = partial(drivers.role_of, driver_names) if driver_names else quantities.quantity_of
    roles = [None if KEY_FORM.find(name) else role_of(name) for name in header.names]
    without_weather = [IGNORED_HEADING if role else name for name, role in zip(header.names, roles, strict=True)]
    match_columns(replace(header, names=without_weather), KEY_FORM, table.log)  # Refuses the unknown columns.
    if driver_names:
        return drivers.columns_for(driver_names, header, roles, table.log)
    columns: dict[str, Column] = {}
    for name in _needed_columns(prepared_run):
        columns_of_name = quantities.columns_for(name, header, roles, table.log)
        if not columns_of_name:
            raise quantities.missing_column(name, header, roles, f"the {name} response")
        columns |= columns_of_name
    return columns


def _checked_values(block: RowBlock, columns: dict[str, Column], prepared_run: PreparedRun) -> dict[str, Array]:
    """[row]: each kind of weather that a run reads, from these `columns` of the block. Faults go to its log."""
    structure = prepared_run.run.model.structure
    values = {name: column_values(name, columns.__contains__, block.numbers) for name in _needed_columns(prepared_run)}
    if structure.drivers:
        drivers.check(values, block.place, block.log)
    else:
        responses = (structure.temperature_response, structure.water_response)
        checks.climate(values.get("temperature"), values.get("water"), responses, block.place, block.log)
    return values


def _deal(table: ClimateTable, prepared_run: PreparedRun, slab_size: int, stem: Path) -> Indices:
    """Deal a run's rows out to the files STEM-<slab>, each for `slab_size` series. Returns how many rows each got."""
    dates = _scanned_climate(prepared_run).dates
    names = table.names
    columns = _value_columns(table, prepared_run)
    row_counts = np.zeros(groups_needed(len(table.series), slab_size), np.int64)
    for block, row_dates, _ in table.rows_of(prepared_run.run.name, table.keys | columns):
        distinct_dates, position = distinct(row_dates)
        series = block.coded("climate", names.index)
        values = _checked_values(block, columns, prepared_run)
        records = np.empty(len(block), _record_type(prepared_run))
        records["cell"] = series % slab_size * len(dates) + np.searchsorted(dates, distinct_dates)[position]
        records["line"] = block.lines.numbers
        for number, column in enumerate(values.values()):
            records["values"][:, number] = column
        row_counts += scratch.deal(records, series // slab_size, len(row_counts), stem)
    return row_counts


def _refuse_repeats(table: ClimateTable, records: np.ndarray, names: list[str], date_count: int) -> None:
    """Report each of a slab's records whose series and date an earlier one has. `names` are those of its series."""
    cells = records["cell"]
    _, first_of_each = np.unique(cells, return_index=True)
    is_repeat = np.ones(len(cells), bool)
    is_repeat[first_of_each] = False
    lines = RowPlaces(
        table.source.origin, records["line"], lambda row: f"climate {quoted(names[cells[row] // date_count])}"
    )
    lines.refuse(is_repeat, table.log, lambda _: "this date is there twice. Keep one row for each date.")


def _refuse_gaps(table: ClimateTable, prepared_run: PreparedRun, has_row: Mask, names: list[str]) -> None:
    """Report the first date that each series lacks, of those that the run needs. `has_row` is [series, date]."""
    climate = _scanned_climate(prepared_run)
    timeline = prepared_run.run.timeline
    dates_of_steps, _ = timeline.lines_of(np.arange(timeline.steps))
    needed, _ = distinct(dates_of_steps)
    has_needed = has_row[:, needed]
    for series in np.flatnonzero(~has_needed.all(axis=1)).tolist():
        name = names[series]
        first_gap = needed[has_needed[series].argmin()]
        date = _calendar.date_text(climate.dates[first_gap], climate.average)
        twin = table.names.twin(name)
        remedy = difference(name, twin) if twin else "Every series needs the same dates; add it."
        table.log.error(table.source.origin, f"climate {quoted(name)} has no row for {date}. {remedy}")


def _assemble(
    table: ClimateTable, prepared_run: PreparedRun, records: np.ndarray, names: list[str], used: Indices
) -> Array:
    """A slab's records as [series, column, date], with 0 where there is no row.

    `names` are those of the slab's series. Only those at the positions `used` must have every date.
    """
    date_count = len(_scanned_climate(prepared_run).dates)
    column_count = records["values"].shape[1]
    rows_in_cell = np.bincount(records["cell"], minlength=len(names) * date_count).reshape(len(names), date_count)
    if rows_in_cell.max() > 1:
        _refuse_repeats(table, records, names, date_count)
    _refuse_gaps(table, prepared_run, rows_in_cell[used] > 0, [names[series] for series in used.tolist()])
    values = np.zeros((rows_in_cell.size, column_count))
    values[records["cell"]] = records["values"]
    return values.reshape(len(names), date_count, column_count).transpose(0, 2, 1)


def with_values(prepared_run: PreparedRun, values: Array) -> PreparedRun:
    """The prepared run with the climate series `values[series, column, date]`."""
    scanned = _scanned_climate(prepared_run)
    structure = prepared_run.run.model.structure
    columns = dict(zip(_needed_columns(prepared_run), values.transpose(1, 0, 2), strict=True))
    if structure.drivers:
        climate = driven_climate(scanned.dates, scanned.average, columns, structure, prepared_run.prepared_model.in_use)
    else:
        climate = replace(scanned, temperature=columns.get("temperature"), water=columns.get("water"))
    return replace(prepared_run, run=replace(prepared_run.run, climate=climate))


def store_climate(table: ClimateTable, used: Indices, prepared_run: PreparedRun, path: Path) -> StoredClimate:
    """Write every series to `path`: its factors if all fields with that series share them, and else its values.

    `used` has the positions of the series that some field has. Raises the faults in the run's rows.
    """
    names = list(table.series)
    numbers_in_a_series = max(len(_scanned_climate(prepared_run).dates), prepared_run.run.timeline.steps)
    slab_size = max(1, _SLAB_NUMBERS // numbers_in_a_series)
    row_counts = _deal(table, prepared_run, slab_size, path)

    shape: tuple[int, ...] = (0,)
    phase = None
    for slab, row_count in enumerate(row_counts.tolist()):
        slab_file = scratch.numbered(path, slab)
        records = scratch.read(slab_file, _record_type(prepared_run), row_count)
        slab_file.unlink(missing_ok=True)
        first = slab * slab_size
        used_in_slab = used[used // slab_size == slab] - first
        by_series = _assemble(table, prepared_run, records, names[first : first + slab_size], used_in_slab)
        if factors := with_values(prepared_run, by_series).by_series:
            by_series = factors.table
            phase = factors.phase
        scratch.append(path, by_series)
        shape = by_series.shape[1:]
    table.log.raise_errors()
    return StoredClimate(path, shape, phase)
