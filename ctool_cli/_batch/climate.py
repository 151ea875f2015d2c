"""Checks the climate table, and keeps each series, and its factors, in the scratch folder.

The table is read twice: once for its names and dates, which give the steps, and once for its values.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.lib.format import open_memmap

from .. import _calendar, _limits
from .._arrays import Indices, distinct
from .._errors import Report, quoted
from .._model.description import Climate
from .._model.plan import Plan
from .._names import Names, difference
from .._setups import checks, quantities
from .._setups.dated import Period
from .._setups.microclimate import column_values
from .._text.columns import Column, Form, match_columns
from .._text.places import Lines
from .tables import Source, first_rows, is_average

_FORM = Form(["climate", "month"], ["date", "year", "day"], {"station": "climate"}, strict=True)
VALUES = ("temperature", "water")
_SLAB_NUMBERS = 2**18


@dataclass
class ClimateTable:
    """`scan` fills in what depends on the period."""

    source: Source
    keys: dict[str, Column]  # The series' name and the date.
    roles: list[str | None]  # What each column holds.
    report: Report
    period: Period = (0, 0)
    names: Names = field(init=False)
    outline: Climate = field(init=False)  # The dates alone.

    def scan(self, period: Period) -> Climate:
        """Read the names and dates of the period."""
        source, report = self.source, self.report
        names: dict[str, None] = {}
        places: dict[int, int] = {}
        for whole in source.blocks(self.keys, report):
            block, found, _ = whole.about("climate").dated(period)
            names |= dict.fromkeys(block.names("climate")[0].to_pylist())
            dates, position = distinct(found)
            for date, number in zip(
                dates.tolist(), block.lines.numbers[first_rows(position, len(dates))].tolist(), strict=True
            ):
                places.setdefault(date, number)
            if len(places) > _limits.STEPS:
                raise source.origin.error(
                    f"there are more dates than the limit of {_limits.STEPS:,}. Use a shorter period."
                )
        if not names:
            raise source.header.where.error("the table has no rows within the run's period. Add some.")
        dates, average = np.array(sorted(places)), is_average(self.keys)
        checks.steps(dates, average, Lines(source.origin, np.array([places[date] for date in dates.tolist()])), report)
        report.raise_errors()
        self.period, self.names, self.outline = period, Names("climate", names), Climate(dates, average, None, None)
        return self.outline


def open_climate(path: Path, report: Report) -> ClimateTable:
    """The weather columns go by the same names as in a microclimate file."""
    source = Source.of(path, replace(_FORM, optional=[*_FORM.optional, *VALUES]), report)
    roles = [None if _FORM.find(name) else quantities.quantity_of(name) for name in source.header.names]
    names = ["note" if role else name for name, role in zip(source.header.names, roles, strict=True)]
    return ClimateTable(source, match_columns(replace(source.header, names=names), _FORM, report), roles, report)


def _fill(table: ClimateTable, wanted: list[str], plan: Plan, scratch: Path, report: Report) -> np.ndarray:
    """Write each of the `wanted` columns as [series, date], and return which cells have a row."""
    dates, structure = table.outline.dates, plan.run.model.structure
    columns: dict[str, Column] = {}
    for name in wanted:
        if not (of_name := quantities.columns_for(name, table.source.header, table.roles, report)):
            raise quantities.missing_column(name, table.source.header, table.roles, f"the {name} response")
        columns |= of_name
    shape = (len(table.names.position), len(dates))
    arrays = {name: open_memmap(scratch / f"{name}.npy", "w+", float, shape).reshape(-1) for name in wanted}
    seen = open_memmap(scratch / "seen.npy", "w+", bool, shape)
    for whole in table.source.blocks(table.keys | columns, report):
        block, own_dates, _ = whole.about("climate").dated(table.period)
        found, position = distinct(own_dates)
        cell = block.coded("climate", table.names.index) * len(dates) + np.searchsorted(dates, found)[position]
        repeated = np.array(seen.reshape(-1)[cell])
        if (np.diff(cell) <= 0).any():
            order = np.argsort(cell, kind="stable")
            repeated[order[1:][np.diff(cell[order]) == 0]] = True
        block.lines.refuse(repeated, report, lambda _: "this date is there twice. Keep one row for each date.")
        seen.reshape(-1)[cell] = True
        values = {name: column_values(name, columns.__contains__, block.numbers) for name in wanted}
        responses = (structure.temperature_response, structure.water_response)
        checks.climate(values.get("temperature"), values.get("water"), responses, block.place, report)
        for name, column in values.items():
            arrays[name][cell] = column
    return seen


def series_of(scratch: Path, outline: Climate, plan: Plan, series: Indices | slice) -> Climate:
    temperature, water = (
        np.array(np.load(scratch / f"{name}.npy", mmap_mode="r")[series]) if response else None
        for name, response in zip(VALUES, plan.blueprint.in_use, strict=True)
    )
    return replace(outline, temperature=temperature, water=water)


def shares_factors(plan: Plan) -> bool:
    """Whether fields with one climate have the same factors, so that these are computed once for each series."""
    return any(plan.blueprint.in_use) and not plan.blueprint.responses_vary


def store_climate(table: ClimateTable, used: Indices, plan: Plan, scratch: Path, report: Report) -> None:
    """Write "temperature.npy" and "water.npy", and "factors.npy" and "phase.npy" if fields share them."""
    wanted = [name for name, response in zip(VALUES, plan.blueprint.in_use, strict=True) if response]
    seen, names = _fill(table, wanted, plan, scratch, report), list(table.names.position)
    needed = distinct(plan.run.timeline.phase)[0]
    for series in used.tolist():
        if not (present := seen[series, needed]).all():
            date = _calendar.date_text(table.outline.dates[needed[present.argmin()]], table.outline.average)
            twin = table.names.twin(names[series])
            remedy = difference(names[series], twin) if twin else "Every series needs the same dates; add it."
            report.error(table.source.origin, f"climate {quoted(names[series])} has no row for {date}. {remedy}")
    report.raise_errors()

    if shares_factors(plan):
        slab, stored = max(1, _SLAB_NUMBERS // max(len(table.outline.dates), plan.run.timeline.steps)), None
        for first in range(0, len(names), slab):
            climate = series_of(scratch, table.outline, plan, slice(first, first + slab))
            factors = replace(plan, run=replace(plan.run, climate=climate)).shared_factors
            if stored is None:
                stored = open_memmap(scratch / "factors.npy", "w+", float, (len(names), *factors.table.shape[1:]))
                np.save(scratch / "phase.npy", factors.phase)
            stored[first : first + slab] = factors.table
    for path in scratch.glob("*.npy"):
        np.load(path, mmap_mode="r+").flush()  # Other machines must see what was written through memory.
