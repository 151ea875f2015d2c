"""Which values no weather has: single readings that must be codes or in another unit, and yearly sums."""

import re
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Indices
from ..._errors import MessageLog, Where
from ..._setups.series.weather_units import INCHES, TENTHS
from ..._text.places import Lines
from .layouts import without_unit
from .meanings import Meaning

_CODE = re.compile(r"-?9{2,}(\.9+|\.0)?|-9(\.9+)?|-?8{3,}|-88(\.8+)?|-?9{3,}8|-?3276[78]|-?1e\+?[0-9]+")
_TEMPERATURES = (-90, 60)
_MOST_IN_A_DAY = {"rain": 600, "pet": 30, "pan": 40}
_MOST_IN_A_MONTH = {"rain": 5000, "pet": 600, "pan": 800}
_LEAST_EVAPORATION = -1  # Dew, in a day.
_YEARLY_SUMS = {"rain": (100, 4500), "pet": (100, 3000)}
_MOST_IN_A_YEAR = 15_000
_CODES_OF_COLD = (-88, -88.8, -99, -99.9, -99.99)
_KELVIN = (180, 335)
_FAHRENHEIT = (60, 125)  # For the warmest reading.


class Readings(NamedTuple):
    """One column of a file. NaN stands for a missing value."""

    heading: str
    meaning: Meaning
    written: Array  # As the file has them.
    lines: Lines


def _remedy(value: float, readings: Readings, is_common: bool) -> str:
    """It never suggests `--missing` for a value that may be real, since the other days would then stand in for it."""
    name = without_unit(readings.heading)
    if _CODE.fullmatch(f"{value:g}"):
        return f"If it means 'no value', give --missing {value:g}; else check the unit."
    if readings.meaning.quantity == "rain" and value < 0:
        return "If it marks a dry day or a trace, replace it by 0."
    if not readings.meaning.is_water and _KELVIN[0] < np.nanmedian(readings.written) < _KELVIN[1] and is_common:
        return f"If it is in kelvin, give --unit {name}=K, and check the unit of the rain too."
    if not readings.meaning.is_water and is_common and _FAHRENHEIT[0] < np.nanmax(readings.written) < _FAHRENHEIT[1]:
        return f"If it is in Fahrenheit, give --unit {name}=F, and check the unit of the rain too."
    if is_common:
        return f"Check the unit. Give another like --unit {name}={'0.1mm' if readings.meaning.is_water else 'C'}."
    return "Check the unit, and correct or clear the cell."


def refuse_impossible(readings: Readings, values: Array, are_months: bool) -> None:
    """`values` are in °C, or in mm for a reading's own span, which is a month or at most a day."""
    quantity = readings.meaning.quantity
    low, high = _TEMPERATURES
    if readings.meaning.is_water:
        low = 0 if quantity == "rain" else _LEAST_EVAPORATION * (31 if are_months else 1)
        high = (_MOST_IN_A_MONTH if are_months else _MOST_IN_A_DAY)[quantity]
    if quantity in ("pet", "pan") and (values < 0).mean() > 0.6:
        raise readings.lines.origin.error(
            f"{readings.heading} is mostly negative, as ERA5 writes evaporation. Reverse the sign of the column."
        )
    is_impossible = (values < low) | (values > high)
    if not readings.meaning.is_water and readings.meaning.unit.conversion != TENTHS:
        is_impossible |= np.isin(readings.written, _CODES_OF_COLD)
    if is_impossible.any():
        row = int(is_impossible.argmax())
        value, span = readings.written[row], " in a month" if are_months else " in a day"
        raise readings.lines.at(row).error(
            f"{readings.heading} is {value:g}, which cannot be in {readings.meaning.unit_text}"
            f"{span if readings.meaning.is_water else ''}. {_remedy(value, readings, is_impossible.mean() > 0.2)}"
        )


def doubt_codes(readings: Readings, are_months: bool, log: MessageLog) -> None:
    """Rain that is possible, but is more likely a code."""
    if readings.meaning.quantity == "rain":
        codes = [999, 999.9, 999.99] if are_months else [99, 99.9, 99.99]
        if readings.meaning.unit.conversion == INCHES:
            codes += [99, 99.9, 99.99] if are_months else [9.99]
        elif readings.meaning.unit.conversion == TENTHS:
            codes = [9999] if are_months else [999]
        readings.lines.doubt(
            np.isin(readings.written, codes),
            log,
            lambda i: (
                f"{readings.heading} is {readings.written[i]:g}, and is read as rain. "
                f"If it means 'no value', give --missing {readings.written[i]:g}."
            ),
        )


def _rises_within_days(dates: Indices, written: Array) -> bool:
    """Whether nearly no day's readings ever fall. That of midnight is left out, as it may end the day before."""
    days = np.split(written, np.unique(dates, return_index=True)[1][1:])
    changes = [np.diff(day[1:]) for day in days if len(day) >= 6]
    never_falls = [not (each < 0).any() for each in changes if (np.abs(each) > 0).any()]
    return len(never_falls) >= 10 and sum(never_falls) > 0.9 * len(never_falls)


def refuse_running_totals(readings: Readings, dates: Indices) -> None:
    """Of rain by day or hour, in the order of time."""
    rises, falls = ((sign * np.diff(readings.written) > 0).sum() for sign in (1, -1))
    if (rises >= 20 and falls < rises / 8) or _rises_within_days(dates, readings.written):
        raise readings.lines.origin.error(
            f"{readings.heading} hardly ever falls, so it is a running total. Give what fell since the reading "
            "before; or, if the total starts anew each day, one row for each day."
        )


def doubt_yearly_sum(quantity: str, monthly: Array, source: str, is_daily: bool, where: Where, log: MessageLog) -> None:
    """`monthly` are the sums of the months, with NaN for those that are missing. Under a year shows only too much."""
    known = monthly[~np.isnan(monthly)]
    if quantity not in _YEARLY_SUMS or not len(known):
        return
    (least, most), yearly, has_a_year = _YEARLY_SUMS[quantity], 12 * known.mean(), len(known) >= 12
    is_too_much = yearly > most * (1 if has_a_year else 3)
    is_too_little = has_a_year and yearly < least
    if not (is_too_much or is_too_little):
        return
    remedy = "If it is in another unit, give that with --unit."
    if is_too_little and not is_daily and source.endswith(" in mm"):
        remedy = f"If these are daily means, give --unit {quantity}=mm/day."
    say = log.error if has_a_year and yearly > _MOST_IN_A_YEAR else log.warn
    say(where, f"the {quantity} comes to {yearly:,.0f} mm a year, which hardly any farmland has ({source}). {remedy}")
