"""Checks on columns of dates, supply and climate, whichever kind of table they came from."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ... import _calendar, _limits
from ..._arrays import Array, Indices
from ..._errors import MessageLog
from ..._model.isotopes import Isotope
from ..._model.timeline import in_years
from ..._text.places import Lines
from ..syntax import declarations

Place: TypeAlias = Callable[[str], Lines]
"""Where the cells of a named column stand."""
COLDEST = -90.0
"""A temperature below this, in °C, is a code for a missing value."""


def supply(amount: Array, label: Array, column: Isotope | None, place: Place, log: MessageLog) -> Array | None:
    """Check amounts and isotope values, and return the isotope content for each unit of carbon."""
    lines = place("isotope")
    place("amount").refuse(amount < 0, log, lambda i: f"the amount is {amount[i]:g}. It must be 0 or more.")
    if column is None:
        return None
    legal = declarations.declared("initial pool")[column.unit].range
    lines.refuse(np.asarray(legal.excludes(label)), log, lambda i: f"{column.unit} is {label[i]:g}. {legal.remedy()}")
    if column.unit == "PM":
        odd = (label > 0) & (label < 2.5)
        lines.doubt(odd, log, lambda i: f"PM is {label[i]:g}. It is in percent, so modern carbon is near 100.")
    return np.asarray(column.content(np.maximum(label, legal.low)))


def temperature_in_degrees(temperature: Array, lines: Lines, log: MessageLog) -> None:
    lines.refuse(
        (temperature < COLDEST) | (temperature > 900),
        log,
        lambda i: f"the temperature is {temperature[i]:g} °C. Replace a missing-value code with a real value.",
    )
    lines.doubt(
        (temperature > 55) & (temperature <= 900),
        log,
        lambda i: (
            f"the temperature is {temperature[i]:g} °C. "
            f"If it is in {'kelvin' if temperature[i] > 180 else 'Fahrenheit'}, convert it to °C."
        ),
    )


def climate(
    temperature: Array | None, water: Array | None, responses: tuple[int, int], place: Place, log: MessageLog
) -> None:
    def factor(values: Array, title: str, key: str) -> None:
        lines = place(title)
        lines.refuse(
            values < 0, log, lambda i: f"the {title} factor is {values[i]:g}. Under {key} it must be 0 or more."
        )
        lines.doubt(
            values > 10,
            log,
            lambda i: f"the {title} factor is {values[i]:g}. Under {key} this column multiplies the rates directly.",
        )

    if temperature is not None and responses[0] == 6:
        factor(temperature, "temperature", "TemperatureResponse 6")
    elif temperature is not None:
        temperature_in_degrees(temperature, place("temperature"), log)
    if water is not None and responses[1] == 2:
        factor(water, "water", "WaterResponse 2")
    elif water is not None and len(water):
        place("water").doubt(
            (water < 0) | (water > 100),
            log,
            lambda i: f"the water content is {water[i]:g}. It is normally in percent, like MinContent and MaxContent.",
        )
        if 0 < water.max() <= 1:
            log.warn(
                place("water").at(0),
                "no water content is above 1. WaterResponse 1 normally takes percent; "
                "if this column is a factor on the rates, use WaterResponse 2.",
            )


def steps(starts: Indices, average: bool, lines: Lines, log: MessageLog) -> bool:
    """Whether the dates of a microclimate rise without holes, by at most a year."""

    def text(row: int) -> str:
        return _calendar.date_text(starts[row % len(starts)], average)

    disorder = np.diff(starts, prepend=starts[0] - 1) <= 0
    remedy = "Sort the lines by date, with each date once and one station in a file."
    lines.refuse(disorder, log, lambda i: f"{text(i)} is not after {text(i - 1)}. {remedy}")
    if disorder.any():
        return False
    if average:
        in_common_year, exists = in_years(starts, np.array([2001]))
        if not exists.any():
            raise lines.at(0).error("29 February alone makes no average year. Add the other dates.")
        rows = np.flatnonzero(exists[0])
        lengths = np.diff(in_common_year[0, rows], append=in_common_year[0, rows[0]] + 365)
    else:
        rows, lengths = np.arange(len(starts) - 1), np.diff(starts)
    if not len(lengths):
        return True
    ranked = np.sort(lengths)
    median = (ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2
    holes = np.flatnonzero((lengths > 1.5 * median) | (lengths > 366))
    for hole in holes[: _limits.FAULTS + 1].tolist():
        row = int(rows[hole])
        usual = f"the usual step is {median:g}" if median <= 366 else "a step can be a year at most"
        log.error(
            lines.at(min(row + 1, len(starts) - 1)),
            f"there is a hole in the climate from {text(row)} to {text(row + 1)}: "
            f"{lengths[hole]} days, where {usual}. Add the missing lines.",
        )
    return not len(holes)
