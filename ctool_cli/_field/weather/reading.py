"""Reads a weather file into series of daily or monthly values, in °C and mm."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ... import _calendar
from ..._arrays import Array, Indices
from ..._errors import Report, Where, quoted
from ..._frozen import frozen
from ..._names import Names
from ..._setups import quantities
from ..._setups.dated import Period
from ..._text.cells import MISSING
from ..._text.columns import Column
from ..._text.dates import MONTHS
from ..._text.headings import FAHRENHEIT, KELVIN, SAME_UNIT, Conversion
from ..._text.lines import Text
from ..._text.places import Lines
from ..._text.records import Header, cells_of
from ..._text.sheets import choose_sheet, read_sheets
from ..._text.table import Table
from .layouts import Layout, Naming, find_layout, position_of

NO_YEAR = 2001
"""Stands in for the year of a table that has none."""
_UNITS = {"metric": (SAME_UNIT, SAME_UNIT), "us": (FAHRENHEIT, quantities.INCHES), "tenths": (quantities.TENTHS,) * 2}
_UNIT_NAMES = {FAHRENHEIT: "°F", KELVIN: "K", quantities.INCHES: "inches"}
_TIME = re.compile(r"[ T]+[0-9]{1,2}[:.][0-9]{2}.*")
_PER_DAY = re.compile(r"/\s*d(?:ay)?\b|per.day|mm.d(?:ay)?\b", re.IGNORECASE)
_TEMPERATURE_RANGE = (-90, 60)
_MOST_RAIN = 5000  # mm, even in a month


@frozen
class Options:
    naming: Naming
    units: str | None = None
    missing: Sequence[float] = ()
    station: str | None = None
    period: Period | None = None


@frozen
class Series:
    """One column's values that are present: by day, or else by month and dated on its first day."""

    quantity: str
    dates: Indices
    values: Array  # Rain and PET are for the day or the month.
    monthly: bool
    source: str  # The column and its unit.
    where: Where


@frozen
class Download:
    path: Path
    layout: str
    station: str | None
    has_years: bool
    series: list[Series]


def _rows(text: Text, header: Header, date_column: int, report: Report) -> list[tuple[int, list[str]]]:
    """Up to the next table. Lines of words alone, such as units or 'Site closed', are passed over."""
    rows: list[tuple[int, list[str]]] = []
    width, after_blank = len(header.names), False
    for number, line in enumerate(text.lines[header.where.line :], (header.where.line or 0) + 1):
        cells = cells_of(line, header.separator)
        if not any(cells) or line.lstrip().startswith(("# ", "/")) or cells == header.names:
            after_blank = bool(rows) and not any(cells)
            continue
        has_number = any(re.fullmatch(r"[-+0-9.,:/T ]*[0-9]", cell) for cell in cells)
        if not has_number and not re.match("[0-9]", "".join(cells[date_column : date_column + 1])):
            if after_blank:
                break
            continue
        after_blank = False
        if any(re.fullmatch(r"-?[0-9.]+", cell) for cell in cells[width : width + 1]) or (
            header.separator == " " and len(cells) < width
        ):
            report.error(
                text.at(number),
                f"{quoted(line.strip())} has {len(cells)} cells, and the header has {width}. Give one for each name, "
                "and where commas separate the cells, write decimals with a point.",
            )
        rows.append((number, cells + [""] * (width - len(cells))))
    if not rows:
        raise header.where.error("the table has no rows below its header. Is this the right file?")
    return rows


def _of_one_station(
    rows: list[tuple[int, list[str]]], layout: Layout, header: Header, wanted: str | None
) -> tuple[list[tuple[int, list[str]]], str | None]:
    positions = [position for name in layout.station if (position := position_of(name, header.names)) is not None]
    if not positions:
        return rows, None
    labels = [",".join(cells[position] for position in positions) for _, cells in rows]
    known = Names("station", labels)
    if wanted is None and len(known.position) > 1:
        raise header.where.error(
            f"the file has several stations. Choose one with --station: {', '.join(list(known.position)[:25])}."
        )
    chosen = labels[0] if wanted is None else known.require(wanted, header.where)
    return [row for row, label in zip(rows, labels, strict=True) if label == chosen], chosen


def _tables(
    rows: Sequence[tuple[int, list[str]]], layout: Layout, header: Header, report: Report
) -> Mapping[str, tuple[str, Table]]:
    """For each quantity that is there: its column's name, and a table of dates and `value`."""
    dates = {part: Column(position_of(name, header.names)) for part, name in layout.date.items()}
    origin, found = replace(header.where, line=None), {}

    def table(
        some: Sequence[tuple[int, list[str]]], columns: Mapping[str, Column], cells: Mapping[str, list[str]]
    ) -> Table:
        taken = {name: [row[column.position or 0] for _, row in some] for name, column in columns.items()}
        return Table.of(header, columns, taken | dict(cells), Lines(origin, np.array([n for n, _ in some])), report)

    for quantity, names in layout.columns.items():
        for name in reversed(names):
            if layout.row_names:
                label = position_of(layout.row_names, header.names) or 0
                own = [row for row in rows if row[1][label] == name]
                months = [position_of(month[:3], header.names) or 0 for month in MONTHS]
                values = [cells[position] for _, cells in own for position in months]
                if own:
                    cells = {"month": list(MONTHS) * len(own), "value": values}
                    found[quantity] = name, table([row for row in own for _ in months], dates, cells)
            elif (position := position_of(name, header.names)) is not None:
                found[quantity] = header.names[position], table(rows, dates | {"value": Column(position)}, {})
    return found


def _unit(heading: str, quantity: str, layout: Layout, options: Options, header: Header) -> Conversion:
    """What the file states, else what the user does. It is never guessed."""
    is_water = quantity not in quantities.TEMPERATURES
    stated = quantities.stated_unit(heading, quantity)
    if layout.units in _UNITS and not (stated and heading.endswith((")", "]"))):
        return _UNITS[layout.units][is_water]
    if stated:
        return stated
    if options.units is None:
        raise header.where.error(
            f"the file does not state the unit of {quoted(heading)}. Give it with --units: "
            "metric (°C and mm), us (°F and inches) or tenths (of °C and mm)."
        )
    return _UNITS[options.units][is_water]


def _unit_name(unit: Conversion, quantity: str) -> str:
    base = "°C" if quantity in quantities.TEMPERATURES else "mm"
    return base if unit is SAME_UNIT else _UNIT_NAMES.get(unit, f"{unit.factor:g} {base}")


def _values(table: Table, heading: str, quantity: str, unit: Conversion, layout: Layout, options: Options) -> Array:
    """In °C or mm, with NaN for what is missing."""
    texts = [text.rstrip(layout.flags) for text in table.cells["value"]]
    texts = ["" if text in MISSING or not text.strip("-") else text for text in texts]
    raw = replace(table, cells={"value": texts}, titles={"value": heading}).numbers("value", default=math.nan)
    raw[np.isin(raw, [*layout.missing, *options.missing])] = math.nan
    if quantity == "rain" and layout.trace is not None:
        raw[raw == layout.trace] = 0
    place, values = table.place("value"), raw * unit.factor + unit.offset
    low, high = (
        _TEMPERATURE_RANGE if quantity in quantities.TEMPERATURES else (-1 if quantity == "pet" else 0, _MOST_RAIN)
    )
    odd = (values < low) | (values > high)
    if odd.any():
        row = int(odd.argmax())
        raise place.at(row).error(
            f"{heading} is {raw[row]:g}, which cannot be in {_unit_name(unit, quantity)}. "
            f"If it means 'no value', give --missing {raw[row]:g}; else check the unit."
        )
    if unit is quantities.TENTHS and layout.units not in _UNITS and (np.nan_to_num(raw) % 1).any():
        table.report.warn(place.origin, f"{heading} has decimals, so it is hardly in tenths. Check --units.")
    return values


def _by_day(dates: Indices, values: Array, is_total: bool) -> tuple[Indices, Array]:
    """From several readings a day. A day that lacks over a tenth of the usual number is missing."""
    days, position, counts = np.unique(dates, return_inverse=True, return_counts=True)
    usual, present = np.median(counts), np.bincount(position, ~np.isnan(values))
    means = np.bincount(position, np.nan_to_num(values)) / np.maximum(present, 1)
    return days, np.where(present >= 0.9 * usual, means * (usual if is_total else 1), math.nan)


def _series(quantity: str, heading: str, table: Table, layout: Layout, options: Options) -> Series:
    defaults = {"day": 1} | ({} if {"date", "year"} & table.cells.keys() else {"year": NO_YEAR})
    if "doy" in table:
        defaults["month"] = 1
    if "date" in table:
        days = [_TIME.sub("", text) for text in table.cells["date"]]
        table = Table.of(
            table.header,
            table.columns,
            {**table.cells, "date": days, "time": table.cells["date"]},
            table.lines,
            table.report,
        )
    if options.period and "year" not in defaults:
        table = table.take(np.flatnonzero(table.in_period(*options.period, defaults)))
    unit = _unit(heading, quantity, layout, options, table.header)
    dates, _ = table.dates(defaults)
    values = _values(table, heading, quantity, unit, layout, options)
    table.finish()

    stamps = list(zip(dates.tolist(), table.cells.get("time", [""] * len(table)), strict=True))
    first_rows = {stamp: row for row, stamp in reversed(list(enumerate(stamps)))}
    for row, stamp in enumerate(stamps):
        if first_rows[stamp] != row and not np.array_equal(values[row], values[first_rows[stamp]], equal_nan=True):
            raise table.lines.at(row).error(
                f"{_calendar.date_text(dates[row])} is there twice, with other values of {heading}. "
                "Give one station, with a row for each day or month, or with the time of day in the date."
            )
    rows = np.array(sorted(first_rows.values()), np.int64)
    dates, values, is_total = dates[rows], values[rows], quantity not in quantities.TEMPERATURES
    source = f"{heading.partition(' (')[0]} in {_unit_name(unit, quantity)}"
    if len(set(dates.tolist())) < len(dates):
        dates, values = _by_day(dates, values, is_total)
        source += ", from several readings a day"

    year, month, _ = _calendar.from_date(dates)
    starts = _calendar.to_date(year, month)
    monthly = layout.step == "month" or (layout.step is None and len(set(starts.tolist())) == len(dates))
    if monthly and is_total and (heading in layout.per_day or (layout.units == "heading" and _PER_DAY.search(heading))):
        values, source = values * _calendar.month_length(year, month), source + " a day"
    if caution := next((text for name, text in layout.cautions.items() if position_of(name, [heading]) == 0), None):
        table.report.warn(table.header.where, f"{heading} {caution}")
    present = ~np.isnan(values)
    return Series(
        quantity, (starts if monthly else dates)[present], values[present], monthly, source, table.lines.origin
    )


def read_download(path: Path, options: Options, report: Report) -> Download:
    def suits(text: Text) -> int:
        with Report().catching():
            return len(find_layout(text, options.naming))
        return 0

    text = choose_sheet(read_sheets(path, report), suits)
    layout, header = find_layout(text, options.naming)
    rows = _rows(text, header, position_of(next(iter(layout.date.values())), header.names) or 0, report)
    rows, station = _of_one_station(rows, layout, header, options.station)
    tables = _tables(rows, layout, header, report)
    if not tables:
        wanted = ", ".join(name for names in layout.columns.values() for name in names)
        raise header.where.error(f"this is a download from {layout.name}, but without any of {wanted}. Download those.")
    if options.units and layout.units in _UNITS and options.units != layout.units:
        report.note(header.where, f"--units is not used, because the units of {layout.name} are known.")
    series = [_series(quantity, heading, table, layout, options) for quantity, (heading, table) in tables.items()]
    return Download(path, layout.name, station, bool({"date", "year"} & layout.date.keys()), series)
