"""Reads the microclimate file."""

from array import array

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Mask
from .._errors import Report
from .._model.description import Climate
from .._text.lines import Text
from . import checks
from .dated import SPLIT_DECIMAL, DatedTable, split_decimal


def _value_columns(count: int, responses: tuple[int, int], needed: tuple[bool, bool]) -> list[int | None] | None:
    """Which of `count` value columns hold the needed temperature and water, or None if they cannot."""
    held: list[int | None] = [0, 1]
    if count == 1:
        held = [0, None] if responses[0] else [None, 0]
    elif count == 0:
        held = [None, None]
    if count > 2 or any(need and position is None for need, position in zip(needed, held, strict=True)):
        return None
    return [position if need else None for need, position in zip(needed, held, strict=True)]


def _months_as_years(dates: Indices) -> bool:
    """Whether `month day temperature ...` was read as `year month day ...`."""
    year, month, day = _calendar.from_date(dates)
    unchanged: Mask = month == month[0]
    return bool(len(dates) > 2 and year.min() >= 1 and year.max() <= 12 and unchanged.all() and np.ptp(day) > 0)


def read_climate(
    text: Text, average: bool, responses: tuple[int, int], needed: tuple[bool, bool], report: Report
) -> Climate | None:
    """`needed` tells which of temperature and water the run uses. None after a fault that leaves no timeline."""
    table = DatedTable(text, average, "UseAverageClimate", report)
    titles = [title for title, response in zip(("temperature", "water"), responses, strict=True) if response]
    form = table.form(" and ".join(titles) or "and no more")
    values, width = (array("d"), array("d")), None
    held: list[int | None] | None = None
    for where, date, rest, separator in table.rows():
        if width is None:
            width, held = len(rest), _value_columns(len(rest), responses, needed)
            starts_with_month = len(date) > 1 and date[0] in map(str, range(1, 13))
            if not average and starts_with_month and (held is None or not date[-1].isdigit()):
                raise table.contradiction(where)
            if held is None:
                raise where.error(
                    f"{table.quote(where)} has too {'many' if width > 2 else 'few'} "
                    f"columns for TemperatureResponse {responses[0]} and WaterResponse {responses[1]}. "
                    f"{form} A response of 0 needs no column."
                )
        if len(rest) != width or len(date) not in (1, 3 - average):
            table.refuse(where, "has another number of columns than the first data line. Give every line the same.")
        elif width == 2 and len(titles) < 2 and split_decimal(separator, rest[0], rest[1:]) and not table.has_points:
            table.refuse(where, SPLIT_DECIMAL)
        elif table.accept(where, date):
            for title, position, column in zip(("the temperature", "the water"), held or (), values, strict=True):
                if position is not None:
                    column.append(table.numbers.parse(rest[position], where, title))
    dates, lines = table.finish()
    if width is None:
        raise text.at().error(f"the file has no data lines. {form}")
    if not average and not table.faulty and _months_as_years(dates):
        raise table.contradiction(lines.at(0))
    temperature, water = (np.array(column) if need else None for column, need in zip(values, needed, strict=True))
    checks.climate(temperature, water, responses, lines, report)
    if table.faulty or not checks.steps(dates, average, lines, report):
        return None
    return Climate(dates, average, _one_series(temperature), _one_series(water))


def _one_series(values: Array | None) -> Array | None:
    return None if values is None else np.nan_to_num(values)[None]
