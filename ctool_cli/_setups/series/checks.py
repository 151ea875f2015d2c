"""Checks on columns of dates, supply and climate, whichever kind of table they came from."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ... import _calendar, _limits
from ..._arrays import Array, Indices
from ..._errors import MessageLog
from ..._model.factors import TEMPERATURE_IS_A_FACTOR
from ..._model.isotopes import Isotope
from ..._model.timeline import in_years
from ..._text.places import RowPlaces
from ..syntax import declarations

Place: TypeAlias = Callable[[str], RowPlaces]
"""Where the cells of a named column stand."""
COLDEST = -90.0
"""A temperature below this, in °C, is a code for a missing value."""
# In °C. A higher temperature is probably in Fahrenheit, probably in kelvin, and a code for a missing value.
_WARMEST_LIKELY = 55
_WARMEST_FAHRENHEIT = 180
_WARMEST = 900
_LARGEST_LIKELY_FACTOR = 10
_LEAST_LIKELY_PM = 2.5  # A lower percent modern, unless it is 0, is probably a fraction.
_WATER_IS_A_FACTOR = 2  # The WaterResponse under which the microclimate gives the factor on the rates itself.
_LONGEST_STEP = 366  # In days.
_HOLE_RATIO = 1.5  # A step that is longer than this times the usual one has lines missing.


def supply(amount: Array, label: Array, column: Isotope | None, place: Place, log: MessageLog) -> Array | None:
    """Check a supply's amounts and isotope values, and return each line's isotope content for a unit of carbon.

    `label` has the isotope values, in the unit of `column`. If that is None, they are ignored and None is returned.
    """
    place("amount").refuse(amount < 0, log, lambda row: f"the amount is {amount[row]:g}. It must be 0 or more.")
    if column is None:
        return None
    lines = place("isotope")
    legal = declarations.declared("initial pool")[column.unit].range
    is_illegal = np.asarray(legal.excludes(label))
    lines.refuse(is_illegal, log, lambda row: f"{column.unit} is {label[row]:g}. {legal.remedy()}")
    if column.unit == "PM":
        lines.doubt(
            (label > 0) & (label < _LEAST_LIKELY_PM),
            log,
            lambda row: f"PM is {label[row]:g}. It is in percent, so modern carbon is near 100.",
        )
    return np.asarray(column.content(np.maximum(label, legal.low)))


def temperature_in_degrees(temperature: Array, lines: RowPlaces, log: MessageLog) -> None:
    """Refuse the codes for a missing value, and warn if the temperatures seem not to be in °C."""

    def in_another_unit(row: int) -> str:
        unit = "kelvin" if temperature[row] > _WARMEST_FAHRENHEIT else "Fahrenheit"
        return f"the temperature is {temperature[row]:g} °C. If it is in {unit}, convert it to °C."

    lines.refuse(
        (temperature < COLDEST) | (temperature > _WARMEST),
        log,
        lambda row: f"the temperature is {temperature[row]:g} °C. Replace a missing-value code with a real value.",
    )
    lines.doubt((temperature > _WARMEST_LIKELY) & (temperature <= _WARMEST), log, in_another_unit)


def _ready_factor(factors: Array, name: str, setting: str, lines: RowPlaces, log: MessageLog) -> None:
    """Check a column that multiplies the rates directly, as it does under a `setting` such as WaterResponse 2."""
    lines.refuse(
        factors < 0, log, lambda row: f"the {name} factor is {factors[row]:g}. Under {setting} it must be 0 or more."
    )
    lines.doubt(
        factors > _LARGEST_LIKELY_FACTOR,
        log,
        lambda row: (
            f"the {name} factor is {factors[row]:g}. Under {setting} this column multiplies the rates directly."
        ),
    )


def _water_in_percent(water: Array, lines: RowPlaces, log: MessageLog) -> None:
    """Warn if the water contents seem not to be in percent."""
    lines.doubt(
        (water < 0) | (water > 100),
        log,
        lambda row: f"the water content is {water[row]:g}. It is normally in percent, like MinContent and MaxContent.",
    )
    if 0 < water.max() <= 1:
        log.warn(
            lines.at(0),
            "no water content is above 1. WaterResponse 1 normally takes percent; "
            "if this column is a factor on the rates, use WaterResponse 2.",
        )


def climate(
    temperature: Array | None, water: Array | None, responses: tuple[int, int], place: Place, log: MessageLog
) -> None:
    """Check a microclimate's columns. One that the run does not use is None.

    `responses` has the TemperatureResponse and the WaterResponse, which say what the columns mean.
    """
    temperature_response, water_response = responses
    if temperature is not None:
        if temperature_response == TEMPERATURE_IS_A_FACTOR:
            _ready_factor(temperature, "temperature", "TemperatureResponse 6", place("temperature"), log)
        else:
            temperature_in_degrees(temperature, place("temperature"), log)
    if water is not None:
        if water_response == _WATER_IS_A_FACTOR:
            _ready_factor(water, "water", "WaterResponse 2", place("water"), log)
        elif len(water):
            _water_in_percent(water, place("water"), log)


def _average_steps(starts: Indices, lines: RowPlaces) -> tuple[Indices, Indices]:
    """The rows of an average climate that start a step in a year without 29 February, and those steps' days."""
    (dates,), (exists,) = in_years(starts, np.array([_calendar.COMMON_YEAR]))
    if not exists.any():
        raise lines.at(0).error("29 February alone makes no average year. Add the other dates.")
    rows = np.flatnonzero(exists)
    first_of_next_year = dates[rows[0]] + 365
    return rows, np.diff(dates[rows], append=first_of_next_year)


def _median(lengths: Indices) -> float:
    ranked = np.sort(lengths)
    return float(ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2


def steps(starts: Indices, average: bool, lines: RowPlaces, log: MessageLog) -> bool:
    """Check that the dates of a microclimate rise without holes, by at most a year. Returns whether they do."""

    def date_of(row: int) -> str:  # In an average year, the first row follows the last.
        return _calendar.date_text(starts[row % len(starts)], average)

    is_out_of_order = np.diff(starts, prepend=starts[0] - 1) <= 0
    remedy = "Sort the lines by date, with each date once and one station in a file."
    lines.refuse(is_out_of_order, log, lambda row: f"{date_of(row)} is not after {date_of(row - 1)}. {remedy}")
    if is_out_of_order.any():
        return False

    if average:
        rows, lengths = _average_steps(starts, lines)
    else:
        rows = np.arange(len(starts) - 1)
        lengths = np.diff(starts)
    if not len(lengths):
        return True
    median = _median(lengths)
    usual = f"the usual step is {median:g}" if median <= _LONGEST_STEP else "a step can be a year at most"
    holes = np.flatnonzero((lengths > _HOLE_RATIO * median) | (lengths > _LONGEST_STEP))
    for hole in holes[: _limits.FAULTS + 1].tolist():
        row = int(rows[hole])
        log.error(
            lines.at(min(row + 1, len(starts) - 1)),
            f"there is a hole in the climate from {date_of(row)} to {date_of(row + 1)}: "
            f"{lengths[hole]} days, where {usual}. Add the missing lines.",
        )
    return not len(holes)
