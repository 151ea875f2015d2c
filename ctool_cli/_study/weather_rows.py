"""The rows of the table `weather`, and the check that a station has each month once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices
from .._errors import MessageLog, quoted
from .._field import not_modelled
from .._field.weather import months
from .._setups.series import checks
from .._text.columns import Form
from .._text.places import RowPlaces
from .._text.table import CellTable
from .downloads import MEAN_YEAR

COLUMNS = tuple(months.COLUMNS.values())
"""The quantities of a month, in the order of the last axis of all arrays of weather: a mean, and two sums."""
_UNCLEAR_WATER = (
    "does not give its unit in a known way. If it is the month's sum of rain or of potential evaporation, in mm, name "
    "it rain_mm or pet_mm. Convert a rate or a pan's evaporation with 'ctool weather'. Name anything else 'note'."
)
WEATHER_FORM = Form(
    required=["month", "temperature_C"],
    optional=["station", "year", "date", "rain_mm", "pet_mm"],
    aliases={
        "temperature": "temperature_C",
        "temp_C": "temperature_C",
        "precipitation_mm": "rain_mm",
        "precip_mm": "rain_mm",
    },
    matters={"rain|prec|^pet$|evap": _UNCLEAR_WATER},
    not_modelled=not_modelled.COLUMNS,
)
_LEAST_PET = -50  # mm in a month
_MOST_WATER = 9000  # mm in a month, of rain or of PET
_MOST_EMPTY_CELLS_NAMED = 3  # For each station and column.


class WeatherRows(NamedTuple):
    """Rows of the table `weather`. Each array has an item for each row."""

    line: Indices
    station: Indices  # Its position among the stations' names.
    year: Indices  # `MEAN_YEAR` in a mean year.
    month: Indices  # From 1.
    values: Array  # [row, one of `COLUMNS`]

    def take(self, rows: Indices | slice) -> "WeatherRows":
        return WeatherRows._make(array[rows] for array in self)


def rows_of(table: CellTable, stations: dict[str, int]) -> WeatherRows:
    """Reads one part of the table, without the rows whose year or month is refused.

    `stations` has the position of each station that is named so far. New ones are added to it.
    """
    names = table.texts("station", required=any(table.filled("station")))
    station = np.array([stations.setdefault(name, len(stations)) for name in names], np.int64)
    year, month, _ = table.date_parts({"year": MEAN_YEAR, "day": 1})
    table.place("month").refuse((month < 1) | (month > 12), table.log, lambda _: "the month must be 1 to 12.")
    table.place("year").refuse((year < MEAN_YEAR) | (year > 9999), table.log, lambda _: "this is not a year.")

    temperature = table.numbers("temperature_C")
    checks.temperature_in_degrees(temperature, table.place("temperature_C"), table.log)
    hint = "It is the month's sum; replace a missing-value code."
    rain = table.within("rain_mm", 0, _MOST_WATER, default=math.nan, hint=hint)
    pet = table.within("pet_mm", _LEAST_PET, _MOST_WATER, default=math.nan, hint=hint)

    is_dated = (month >= 1) & (month <= 12) & (year >= MEAN_YEAR) & (year <= 9999)
    return WeatherRows(
        line=table.lines.numbers[is_dated],
        station=station[is_dated],
        year=year[is_dated].astype(np.int64),
        month=month[is_dated].astype(np.int64),
        values=np.column_stack([temperature, rain, pet])[is_dated],
    )


def in_order(parts: Sequence[WeatherRows]) -> WeatherRows:
    """The rows of all `parts` together, by station and then by time."""
    rows = WeatherRows._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return rows.take(np.lexsort((rows.month, rows.year, rows.station)))


def _refuse_wrong_months(rows: WeatherRows, of_station: str, lines: RowPlaces, log: MessageLog) -> None:
    """Reports one station's months that are repeated, missing or too few. `of_station` is like " of 'a'", or empty."""
    month_count = 12 * rows.year + rows.month
    steps = np.diff(month_count, prepend=month_count[0] - 1)
    repeated = f"this month{of_station} is there twice. 'ctool weather' turns days into months."
    lines.refuse(steps == 0, log, lambda _: repeated)

    has_years_in_part = rows.year[0] == MEAN_YEAR and rows.year[-1] != MEAN_YEAR
    if has_years_in_part:
        log.error(lines.at(0), f"the year is empty. Give it in every row{of_station}, or in none for a mean year.")
        return
    lines.refuse(steps > 1, log, lambda _: f"the month before this one is missing in the weather{of_station}. Add it.")
    if len(rows.month) < 12:
        log.error(lines.at(0), f"the weather{of_station} has under 12 months. Give a whole year at least.")


def check_station(rows: WeatherRows, name: str, table: CellTable, log: MessageLog) -> bool:
    """Reports the faults of one station's rows, which are in order, and returns whether there are none.

    A station needs each month once, and its rain and PET in every month or in none. `table` is any part of the table.
    """
    lines = RowPlaces(table.lines.origin, rows.line)
    of_station = f" of {quoted(name)}" if name else ""
    earlier_errors = len(log.errors)
    _refuse_wrong_months(rows, of_station, lines, log)

    for column in ("rain_mm", "pet_mm"):
        is_empty = np.isnan(rows.values[:, COLUMNS.index(column)])
        if not is_empty.all() and not earlier_errors:  # After a fault, NaN may stand for a cell that is reported.
            cells = lines.in_column(table.columns[column].position)
            for row in np.flatnonzero(is_empty)[:_MOST_EMPTY_CELLS_NAMED].tolist():
                log.error(cells.at(row), f"{column} is empty. Give it for every month{of_station}, or for none.")
    return len(log.errors) == earlier_errors
