"""Checks the climate table, and keeps each series, and its factors, in the scratch folder.

The table is read twice: once for its names and dates, which give the steps, and once for its values.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.lib.format import open_memmap

from .. import _calendar, _limits
from .._arrays import Indices, distinct
from .._errors import Report, Where, quoted
from .._frozen import frozen
from .._model.description import Climate
from .._model.plan import Plan
from .._names import Names
from .._setups import checks
from .._text.places import Lines
from .._text.table import match_columns
from .tables import Source

_KEYS = ("climate", "month", "day", "year")
VALUES = ("temperature", "water")
_SLAB_NUMBERS = 2**18


@frozen
class ClimateTable:
    source: Source
    positions: dict[str, int]
    names: Names
    outline: Climate  # The dates alone.


def scan(path: Path, report: Report) -> ClimateTable:
    source = Source.of(path, [*_KEYS, *VALUES], report)
    positions = match_columns(source.header, _KEYS[:3], [*_KEYS[3:], *VALUES], report, {}, strict=True)
    names: dict[str, None] = {}
    places: dict[int, int] = {}
    for block in source.blocks({name: positions[name] for name in _KEYS if name in positions}, report):
        names |= dict.fromkeys(block.names("climate")[0].to_pylist())
        dates, position = distinct(block.about("climate").dates())
        line = np.empty(len(dates), np.int64)
        line[position[::-1]] = block.lines.numbers[::-1]
        for date, number in zip(dates.tolist(), line.tolist(), strict=True):
            places.setdefault(date, number)
        if len(places) > _limits.STEPS:
            raise Where(path).error(f"there are more dates than the limit of {_limits.STEPS:,}. Use a shorter period.")
    if not names:
        raise source.header.where.error("the table has no rows below its header. Add some.")
    dates, average = np.array(sorted(places)), "year" not in positions
    lines = Lines(path, np.array([places[date] for date in dates.tolist()]), source.line_word)
    checks.steps(dates, average, lines, report)
    report.raise_errors()
    return ClimateTable(source, positions, Names("climate", names), Climate(dates, average, None, None))


def _fill(table: ClimateTable, wanted: list[str], plan: Plan, scratch: Path, report: Report) -> np.ndarray:
    """Write each of the `wanted` columns as [series, date], and return which cells have a row."""
    dates, structure = table.outline.dates, plan.run.model.structure
    shape = (len(table.names.position), len(dates))
    arrays = {name: open_memmap(scratch / f"{name}.npy", "w+", float, shape).reshape(-1) for name in wanted}
    seen = open_memmap(scratch / "seen.npy", "w+", bool, shape)
    for unnamed in table.source.blocks(table.positions, report):
        block = unnamed.about("climate")
        found, position = distinct(block.dates())
        cell = block.coded("climate", table.names.index) * len(dates) + np.searchsorted(dates, found)[position]
        repeated = np.array(seen.reshape(-1)[cell])
        if (np.diff(cell) <= 0).any():
            order = np.argsort(cell, kind="stable")
            repeated[order[1:][np.diff(cell[order]) == 0]] = True
        block.lines.refuse(repeated, report, lambda _: "this date is there twice. Keep one row for each date.")
        seen.reshape(-1)[cell] = True
        values = {name: block.numbers(name) for name in wanted}
        responses = (structure.temperature_response, structure.water_response)
        checks.climate(values.get("temperature"), values.get("water"), responses, block.lines, report)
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
    for name in wanted:
        if name not in table.positions:
            raise table.source.header.where.error(
                f"the column '{name}' is missing, and the {name} response needs it. Add it."
            )
    seen, names = _fill(table, wanted, plan, scratch, report), list(table.names.position)
    needed = distinct(plan.run.timeline.phase)[0]
    for series in used.tolist():
        if not (present := seen[series, needed]).all():
            date = _calendar.date_text(table.outline.dates[needed[present.argmin()]], table.outline.average)
            report.error(
                Where(table.source.path),
                f"climate {quoted(names[series])} has no row for {date}. Every series needs the same dates; add it.",
            )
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
