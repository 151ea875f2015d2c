"""Reads the microclimate file."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from ... import _calendar
from ..._arrays import Array, Indices
from ..._errors import MessageLog, quoted
from ..._model.description import Climate, Structure
from ..._text.columns import Column
from ..._text.lines import Text
from ..._text.table import Table
from . import checks, dated, drivers, quantities
from .dated import DatedFile, DatedText

_VALUES = ("temperature", "water")


def _positions(count: int, responses: tuple[int, int], needed: list[str]) -> dict[str, int] | None:
    """Which of `count` value columns hold what is needed, or None if they cannot."""
    held = _VALUES if count == 2 else _VALUES[not responses[0] :][:count]
    if count > 2 or not set(needed) <= set(held):
        return None
    return {name: held.index(name) for name in needed}


def _months_as_years(parts: list[tuple[list[str], list[str]]]) -> bool:
    """Whether `month day temperature ...` was read as `year month day ...`."""
    if len(parts) <= 2 or not all(len(date) == 3 and date[0].isdigit() and len(date[0]) < 3 for date, _ in parts):
        return False
    years, months, days = zip(*(date for date, _ in parts), strict=True)
    return set(years) <= set(map(str, range(1, 13))) and len(set(months)) == 1 and len(set(days)) > 1


def _by_position(source: DatedText, responses: tuple[int, int], needed: list[str], form: str, log: MessageLog) -> Table:
    parts = dated.dates_and_rests(source, len(_VALUES), log)
    first = next((row for row in range(len(parts)) if row not in source.rows.flaws), 0)
    date, width = parts[first][0], len(parts[first][1])
    positions = _positions(width, responses, needed)
    starts_with_month = len(date) > 1 and date[0] in map(str, range(1, 13))
    if (
        not source.average
        and starts_with_month
        and (positions is None or not date[-1].isdigit() or _months_as_years(parts))
    ):
        raise source.contradiction(first)
    if positions is None:
        raise source.at(first).error(
            f"{quoted(source.line(first).strip())} has too {'many' if width > 2 else 'few'} columns for "
            f"TemperatureResponse {responses[0]} and WaterResponse {responses[1]}. {form} A response of 0 needs no "
            "column. With a header that names them, the columns may be any and in any order."
        )
    may_be_split = width == 2 and not all(responses) and "," in source.rows.separators and not _has_points(source.text)
    for row, (date, rest) in enumerate(parts):
        if len(rest) != width or len(date) not in (1, source.date_size):
            source.flaw(row, "has another number of columns than the first data line. Give every line the same.")
        elif may_be_split and dated.split_decimal(source.rows.separators[row], rest[0], rest[1:]):
            source.flaw(row, dated.SPLIT_DECIMAL)
    return dated.by_position(source, parts, positions, log)


def _has_points(text: Text) -> bool:
    return any(re.search(r"[0-9]\.[0-9]", line.partition("/")[0]) for line in text.lines)


def _by_name(source: DatedText, values: list[str], needed: list[str], log: MessageLog) -> Table:
    assert source.header is not None
    roles = dated.column_roles(source, quantities.quantity_of, values, log)
    columns: dict[str, Column] = {}
    for name in needed:
        found = quantities.columns_for(name, source.header, roles, log)
        if not found:
            raise quantities.missing_column(name, source.header, roles, f"the {name} response")
        columns |= found
    return dated.by_name(source, roles, columns, log)


def column_values(name: str, has: Callable[[str], bool], numbers: Callable[[str], Array]) -> Array:
    """A table's column of that name. A temperature may be given as minimum and maximum."""
    if name != "temperature" or has(name):
        return numbers(name)
    low, high = numbers("minimum"), numbers("maximum")
    return np.where(np.minimum(low, high) < checks.COLDEST, np.minimum(low, high), (low + high) / 2)


def _climate(
    responses: tuple[int, int], needed: list[str], table: Table, defaults: Mapping[str, int], is_whole: bool
) -> Climate | None:
    if not len(table):
        return None
    dates, bad = table.dates(defaults)
    values = {name: column_values(name, table.__contains__, table.numbers) for name in needed}
    table.parser.finish()
    checks.climate(values.get("temperature"), values.get("water"), responses, table.place, table.log)
    average = defaults.get("year") == _calendar.AVERAGE_YEAR
    if bad.any() or not is_whole or not checks.steps(dates, average, table.lines, table.log):
        return None
    temperature, water = (np.nan_to_num(values[name])[None] if name in values else None for name in _VALUES)
    return Climate(dates, average, temperature, water)


def read_climate(
    sheets: list[Text], average: bool, responses: tuple[int, int], in_use: tuple[bool, bool], log: MessageLog
) -> DatedFile[Climate]:
    """`in_use` tells which of temperature and water the run uses. A fault that leaves no timeline gives no climate."""
    needed = [name for name, used in zip(_VALUES, in_use, strict=True) if used]
    source = dated.open_source(sheets, ("UseAverageClimate", average), quantities.quantity_of, _VALUES, log)
    titles = [title for title, response in zip(_VALUES, responses, strict=True) if response]
    form = source.form(" and ".join(titles) or "and no more")
    if not source.rows.cells:
        raise source.text.at().error(f"the file has no data lines. {form}")
    if source.header:
        has_both = len(source.rows.cells[0]) >= (1 if len(source.rows.cells[0][0]) > 5 else source.date_size) + 2
        table = _by_name(source, list(_VALUES) if has_both else titles, needed, log)
    else:
        table = _by_position(source, responses, needed, form, log)
    return DatedFile(source, table, partial(_climate, responses, needed))


def driven_climate(
    dates: Indices, average: bool, values: Mapping[str, Array], structure: Structure, in_use: Sequence[object]
) -> Climate:
    """`values` has each driver as [series, line]."""
    names = drivers.for_responses(structure, in_use, structure.where)
    temperature, water = (values[name] if name else None for name in names)
    return Climate(dates, average, temperature, water, values)


def _drivers_by_position(source: DatedText, names: Sequence[str], log: MessageLog) -> Table:
    parts = dated.dates_and_rests(source, len(names), log)
    if not source.average and parts[0][0][0] in map(str, range(1, 13)) and len(parts[0][1]) == len(names) - 1:
        raise source.contradiction(0)
    for row, (date, rest) in enumerate(parts):
        if len(rest) != len(names) or len(date) not in (1, source.date_size):
            source.flaw(row, f"does not have one value for each of the Drivers. {source.form(', '.join(names))}")
    return dated.by_position(source, parts, {name: position for position, name in enumerate(names)}, log)


def read_drivers(
    sheets: list[Text], average: bool, structure: Structure, in_use: tuple[bool, bool], log: MessageLog
) -> DatedFile[Climate]:
    """The microclimate of a structure that names its `Drivers`."""
    names, role_of = structure.drivers, partial(drivers.role_of, structure.drivers)
    source = dated.open_source(sheets, ("UseAverageClimate", average), role_of, names, log)
    if not source.rows.cells:
        raise source.text.at().error(f"the file has no data lines. {source.form(', '.join(names))}")
    if source.header:
        roles = dated.column_roles(source, role_of, names, log)
        table = dated.by_name(source, roles, drivers.columns_for(names, source.header, roles, log), log)
    else:
        table = _drivers_by_position(source, names, log)

    def parse(table: Table, defaults: Mapping[str, int], is_whole: bool) -> Climate | None:
        if not len(table):
            return None
        (dates, bad), values = table.dates(defaults), {name: table.numbers(name) for name in names}
        table.parser.finish()
        drivers.check(values, table.place, table.log)
        if bad.any() or not is_whole or not checks.steps(dates, average, table.lines, table.log):
            return None
        return driven_climate(dates, average, {n: np.nan_to_num(v)[None] for n, v in values.items()}, structure, in_use)

    return DatedFile(source, table, parse)
