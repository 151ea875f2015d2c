"""Reads the microclimate file."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from ..._arrays import Array, Indices
from ..._errors import MessageLog
from ..._model.description import Climate, Structure
from ..._model.factors import ResponsesInUse
from ..._patterns import pattern
from ..._text.columns import Column
from ..._text.lines import Text
from ..._text.records import Header
from ..._text.table import CellTable
from . import checks, dated_columns, drivers, quantities
from .dated import DatedFile, DatedText, open_source
from .dated_columns import SplitRow
from .dated_header import LONGEST_DATE_PART, RoleOf

_VALUES = ("temperature", "water")
_MONTHS = {str(month) for month in range(1, 13)}
_DECIMAL_POINT = pattern(r"[0-9]\.[0-9]")


def _with_a_response(responses: tuple[int, int]) -> list[str]:
    """Those of "temperature" and "water" whose number in `responses` is not 0."""
    return [name for name, response in zip(_VALUES, responses, strict=True) if response]


def _open(
    sheets: list[Text], average: bool, role_of: RoleOf, values: Sequence[str], form: str, log: MessageLog
) -> DatedText:
    """Split a microclimate into rows, as `open_source` does. If it has none, the error names the columns in `form`."""
    source = open_source(
        sheets, average=average, average_key="UseAverageClimate", role_of=role_of, values=values, log=log
    )
    if not source.rows.cells:
        raise source.text.at().error(f"the file has no data lines. {source.how_to_write(form)}")
    return source


def _columns_in_words(responses: tuple[int, int]) -> str:
    """The columns that must follow the date, for a message."""
    return " and ".join(_with_a_response(responses)) or "and no more"


def _positions(value_count: int, responses: tuple[int, int], needed: list[str]) -> dict[str, int] | None:
    """The position of each `needed` column among those after the date, or None if they are too few or too many.

    A lone column is the temperature, unless TemperatureResponse is 0.
    """
    if value_count > len(_VALUES):
        return None
    temperature_response, _ = responses
    is_water_alone = value_count == 1 and not temperature_response
    held = ("water",) if is_water_alone else _VALUES[:value_count]
    if not set(needed) <= set(held):
        return None
    return {name: held.index(name) for name in needed}


def _months_as_years(rows: list[SplitRow]) -> bool:
    """Whether `month day temperature` was read as `year month day`: years from 1 to 12, and one month throughout."""
    dates = [date for date, _ in rows]
    if len(dates) <= 2 or not all(len(date) == 3 and date[0] in _MONTHS for date in dates):
        return False
    _, months, days = zip(*dates, strict=True)
    return len(set(months)) == 1 and len(set(days)) > 1


def _has_decimal_points(text: Text) -> bool:
    """Whether any number outside the comments is written with a point."""
    return any(_DECIMAL_POINT.search(line.partition("/")[0]) for line in text.lines)


def _mark_odd_rows(source: DatedText, rows: list[SplitRow], value_count: int, responses: tuple[int, int]) -> None:
    """Mark the rows that have not `value_count` values, and those whose two values may be one with a decimal comma."""
    has_a_spare_column = value_count == len(_VALUES) and not all(responses)
    may_be_split = has_a_spare_column and "," in source.rows.separators and not _has_decimal_points(source.text)
    date_sizes = (1, len(source.date_parts))
    for row, (date, values) in enumerate(rows):
        if len(values) != value_count or len(date) not in date_sizes:
            source.mark_flawed(row, "has another number of columns than the first data line. Give every line the same.")
        elif may_be_split and dated_columns.may_be_split_decimal(source.rows.separators[row], values[0], values[1:]):
            source.mark_flawed(row, dated_columns.SPLIT_DECIMAL)


def _by_position(source: DatedText, responses: tuple[int, int], needed: list[str], log: MessageLog) -> CellTable:
    """The `needed` columns of a file without a header. Its first sound row shows which columns it has."""
    rows = dated_columns.split_rows(source, len(_VALUES), log)
    first_row = next((row for row in range(len(rows)) if row not in source.rows.flaws), 0)
    date, values = rows[first_row]
    positions = _positions(len(values), responses, needed)

    may_lack_years = not source.average and len(date) > 1 and date[0] in _MONTHS
    if may_lack_years and (positions is None or not date[-1].isdigit() or _months_as_years(rows)):
        raise source.year_error(first_row)
    if positions is None:
        temperature_response, water_response = responses
        raise source.at(first_row).error(
            f"{source.quoted_line(first_row)} has too {'many' if len(values) > len(_VALUES) else 'few'} columns for "
            f"TemperatureResponse {temperature_response} and WaterResponse {water_response}. "
            f"{source.how_to_write(_columns_in_words(responses))} A response of 0 needs no column. "
            "With a header that names them, the columns may be any and in any order."
        )
    _mark_odd_rows(source, rows, len(values), responses)
    return dated_columns.by_position(source, rows, positions, log)


def _by_name(
    source: DatedText, header: Header, responses: tuple[int, int], needed: list[str], log: MessageLog
) -> CellTable:
    """The `needed` columns of a file with a header. Where a heading says nothing, the column's position counts."""
    first_row = source.rows.cells[0]
    date_size = 1 if len(first_row[0]) > LONGEST_DATE_PART else len(source.date_parts)
    has_room_for_both = len(first_row) >= date_size + len(_VALUES)
    after_the_date = _VALUES if has_room_for_both else _with_a_response(responses)
    roles = dated_columns.column_roles(source, quantities.quantity_of, after_the_date, log)
    columns: dict[str, Column] = {}
    for name in needed:
        its_columns = quantities.columns_for(name, header, roles, log)
        if not its_columns:
            raise quantities.missing_column(name, header, roles, f"the {name} response")
        columns |= its_columns
    return dated_columns.by_name(source, roles, columns, log)


def column_values(name: str, has: Callable[[str], bool], numbers: Callable[[str], Array]) -> Array:
    """The numbers of a table's column. `has` tells whether the table has a column, and `numbers` reads one.

    A table without a temperature gives the mean of its minimum and maximum. Where one of those is a code for a missing
    value, the code is kept, so that the checks see it.
    """
    if name != "temperature" or has(name):
        return numbers(name)
    minimum = numbers("minimum")
    maximum = numbers("maximum")
    lower = np.minimum(minimum, maximum)
    return np.where(lower < checks.COLDEST, lower, (minimum + maximum) / 2)


def _as_one_series(columns: Mapping[str, Array]) -> dict[str, Array]:
    """Each column as [series, line], with 0 for the numbers whose faults are reported."""
    return {name: np.nan_to_num(column)[None] for name, column in columns.items()}


def read_climate(
    sheets: list[Text], average: bool, responses: tuple[int, int], in_use: ResponsesInUse, log: MessageLog
) -> DatedFile[Climate]:
    """Find the temperature and water columns of a microclimate, ready for each run to read its period.

    `responses` has the structure's TemperatureResponse and WaterResponse, which say what columns the file has. Only
    those `in_use` are read. A fault in the dates, or a flawed row, gives no climate.
    """
    needed = _with_a_response(in_use)
    source = _open(sheets, average, quantities.quantity_of, _VALUES, _columns_in_words(responses), log)
    if source.header:
        table = _by_name(source, source.header, responses, needed, log)
    else:
        table = _by_position(source, responses, needed, log)

    def parse(rows: CellTable, date_defaults: Mapping[str, int], is_whole: bool) -> Climate | None:
        """The climate in these rows of the table, or None if they give no steps."""
        if not len(rows):
            return None
        dates, has_bad_date = rows.dates(date_defaults)
        columns = {name: column_values(name, rows.__contains__, rows.numbers) for name in needed}
        rows.parser.finish()
        checks.climate(columns.get("temperature"), columns.get("water"), responses, rows.place, rows.log)
        if has_bad_date.any() or not is_whole or not checks.steps(dates, average, rows.lines, rows.log):
            return None
        series = _as_one_series(columns)
        return Climate(dates, average, temperature=series.get("temperature"), water=series.get("water"))

    return DatedFile(source, table, parse)


def driven_climate(
    dates: Indices, average: bool, values: Mapping[str, Array], structure: Structure, in_use: ResponsesInUse
) -> Climate:
    """The climate of a structure with `Drivers`. `values` has each driver as [series, line].

    The built-in responses that are `in_use` get the drivers that are the temperature and the water.
    """
    temperature = values[drivers.read_by_response(structure, "temperature")] if in_use.temperature else None
    water = values[drivers.read_by_response(structure, "water")] if in_use.water else None
    return Climate(dates, average, temperature=temperature, water=water, drivers=values)


def _drivers_by_position(source: DatedText, names: Sequence[str], log: MessageLog) -> CellTable:
    """The table of a file without a header, in which the drivers follow the date in the order of their `names`."""
    rows = dated_columns.split_rows(source, len(names), log)
    first_date, first_values = rows[0]
    seems_to_lack_years = first_date[0] in _MONTHS and len(first_values) == len(names) - 1
    if seems_to_lack_years and not source.average:
        raise source.year_error(0)
    remedy = source.how_to_write(", ".join(names))
    date_sizes = (1, len(source.date_parts))
    for row, (date, values) in enumerate(rows):
        if len(values) != len(names) or len(date) not in date_sizes:
            source.mark_flawed(row, f"does not have one value for each of the Drivers. {remedy}")
    positions = {name: position for position, name in enumerate(names)}
    return dated_columns.by_position(source, rows, positions, log)


def read_drivers(
    sheets: list[Text], average: bool, structure: Structure, in_use: ResponsesInUse, log: MessageLog
) -> DatedFile[Climate]:
    """Find the column of each of a structure's `Drivers` in a microclimate, ready for each run to read its period."""
    names = structure.drivers
    role_of = partial(drivers.role_of, names)
    source = _open(sheets, average, role_of, names, ", ".join(names), log)
    if source.header:
        roles = dated_columns.column_roles(source, role_of, names, log)
        table = dated_columns.by_name(source, roles, drivers.columns_for(names, source.header, roles, log), log)
    else:
        table = _drivers_by_position(source, names, log)

    def parse(rows: CellTable, date_defaults: Mapping[str, int], is_whole: bool) -> Climate | None:
        """The climate in these rows of the table, or None if they give no steps."""
        if not len(rows):
            return None
        dates, has_bad_date = rows.dates(date_defaults)
        columns = {name: rows.numbers(name) for name in names}
        rows.parser.finish()
        drivers.check(columns, rows.place, rows.log)
        if has_bad_date.any() or not is_whole or not checks.steps(dates, average, rows.lines, rows.log):
            return None
        return driven_climate(dates, average, _as_one_series(columns), structure, in_use)

    return DatedFile(source, table, parse)
