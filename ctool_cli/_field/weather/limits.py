"""Which values no weather has: single readings that must be codes or in another unit, and yearly sums."""

import re
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Indices
from ..._errors import MessageLog, Where
from ..._setups.series.weather_units import INCHES, TENTHS
from ..._text.headings import Conversion
from ..._text.places import RowPlaces
from .layouts import without_unit
from .meanings import Meaning


class _Extent(NamedTuple):
    """The least and the most that a value can be."""

    least: float
    most: float

    def surrounds(self, value: float) -> bool:
        return bool(self.least < value < self.most)


# Common codes for "no value", such as -999, 99.9, -8888, 9998, -32768 and 1e+20
_CODE = re.compile(r"-?9{2,}(\.9+|\.0)?|-9(\.9+)?|-?8{3,}|-88(\.8+)?|-?9{3,}8|-?3276[78]|-?1e\+?[0-9]+")
_CODES_OF_COLD = (-88, -88.8, -99, -99.9, -99.99)  # They could pass for temperatures in °C or °F.
_CELSIUS = _Extent(-90, 60)
_MEDIAN_IN_KELVIN = _Extent(180, 335)
_WARMEST_IN_FAHRENHEIT = _Extent(60, 125)

# Amounts of water, in mm
_MOST_IN_A_DAY = {"rain": 600, "pet": 30, "pan": 40}
_MOST_IN_A_MONTH = {"rain": 5000, "pet": 600, "pan": 800}
_MOST_IN_A_YEAR = 15_000
_USUAL_IN_A_YEAR = {"rain": _Extent(100, 4500), "pet": _Extent(100, 3000)}
_MOST_DEW_IN_A_DAY = 1  # Dew is negative evaporation.
_MOST_DEW_IN_A_MONTH = 31

_WET_SEASON_FACTOR = 3  # How much wetter than the usual limit a part of a year may be.
_SHARE_OF_A_WRONG_UNIT = 0.2  # If more of a column's readings are impossible, the fault is not in single cells.
_SHARE_OF_A_WRONG_SIGN = 0.6  # If more of the evaporation is negative, its sign is reversed.

# The signs of a running total
_LEAST_RISES = 20
_RISES_FOR_EACH_FALL = 8
_LEAST_READINGS_OF_A_DAY = 6
_LEAST_DAYS_WITH_RAIN = 10
_SHARE_OF_DAYS_THAT_ONLY_RISE = 0.9


class Readings(NamedTuple):
    """The numbers in one column of a weather file, with what is needed to name them in a message."""

    heading: str
    meaning: Meaning
    written: Array  # In the file's own unit. NaN stands for a missing value.
    lines: RowPlaces  # Where each of them stands.

    def take(self, rows: Indices) -> "Readings":
        """The readings at these positions, in this order."""
        return self._replace(written=self.written[rows], lines=self.lines.take(rows))


def _remedy_for_the_unit(readings: Readings) -> str:
    """What to do about a column that is evidently in another unit. That unit is named if the values show it."""
    name = without_unit(readings.heading)
    if readings.meaning.is_water:
        return f"Check the unit. Give another like --unit {name}=0.1mm."
    if _MEDIAN_IN_KELVIN.surrounds(np.nanmedian(readings.written)):
        return f"If it is in kelvin, give --unit {name}=K, and check the unit of the rain too."
    if _WARMEST_IN_FAHRENHEIT.surrounds(np.nanmax(readings.written)):
        return f"If it is in Fahrenheit, give --unit {name}=F, and check the unit of the rain too."
    return f"Check the unit. Give another like --unit {name}=C."


def _remedy(value: float, readings: Readings, are_many_impossible: bool) -> str:
    """What to do about an impossible `value`, which is as the file writes it.

    It never suggests --missing for a value that may be real, since the other days would then stand in for it.
    """
    if _CODE.fullmatch(f"{value:g}"):
        return f"If it means 'no value', give --missing {value:g}; else check the unit."
    if readings.meaning.quantity == "rain" and value < 0:
        return "If it marks a dry day or a trace, replace it by 0."
    if are_many_impossible:
        return _remedy_for_the_unit(readings)
    return "Check the unit, and correct or clear the cell."


def _possible_extent(meaning: Meaning, are_months: bool) -> _Extent:
    """What a value of this quantity can be: in °C, or in mm for a day or a month."""
    if not meaning.is_water:
        return _CELSIUS
    most_by_quantity = _MOST_IN_A_MONTH if are_months else _MOST_IN_A_DAY
    most_dew = _MOST_DEW_IN_A_MONTH if are_months else _MOST_DEW_IN_A_DAY
    least = 0 if meaning.quantity == "rain" else -most_dew
    return _Extent(least, most_by_quantity[meaning.quantity])


def refuse_impossible(readings: Readings, values: Array, are_months: bool) -> None:
    """Raise for the first reading that no weather has, and for evaporation whose sign is reversed.

    `values` are the readings in °C, or in mm for a reading's own span, which is a month or at most a day.
    """
    meaning = readings.meaning
    if meaning.quantity in ("pet", "pan") and (values < 0).mean() > _SHARE_OF_A_WRONG_SIGN:
        raise readings.lines.origin.error(
            f"{readings.heading} is mostly negative, as ERA5 writes evaporation. Reverse the sign of the column."
        )
    possible = _possible_extent(meaning, are_months)
    is_impossible = (values < possible.least) | (values > possible.most)
    if not meaning.is_water and meaning.unit.conversion != TENTHS:
        is_impossible |= np.isin(readings.written, _CODES_OF_COLD)
    if not is_impossible.any():
        return

    row = int(is_impossible.argmax())
    value = readings.written[row]
    unit = meaning.unit_text
    if meaning.is_water:
        unit += " in a month" if are_months else " in a day"
    remedy = _remedy(value, readings, are_many_impossible=is_impossible.mean() > _SHARE_OF_A_WRONG_UNIT)
    raise readings.lines.at(row).error(f"{readings.heading} is {value:g}, which cannot be in {unit}. {remedy}")


def _codes_like_rain(conversion: Conversion, are_months: bool) -> list[float]:
    """The common codes for "no value" that could also be the rain of a day or a month, in the unit of `conversion`."""
    if conversion == TENTHS:
        return [9999] if are_months else [999]
    codes = [999, 999.9, 999.99] if are_months else [99, 99.9, 99.99]
    if conversion == INCHES:
        codes += [99, 99.9, 99.99] if are_months else [9.99]
    return codes


def doubt_codes(readings: Readings, are_months: bool, log: MessageLog) -> None:
    """Warn of rain that is possible, but is more likely a code for "no value". Other quantities are passed over."""
    if readings.meaning.quantity != "rain":
        return

    def warning(row: int) -> str:
        value = readings.written[row]
        return (
            f"{readings.heading} is {value:g}, and is read as rain. If it means 'no value', give --missing {value:g}."
        )

    codes = _codes_like_rain(readings.meaning.unit.conversion, are_months)
    readings.lines.doubt(np.isin(readings.written, codes), log, warning)


def _rises_throughout(written: Array) -> bool:
    """Whether readings in the order of time rise often and hardly ever fall, as a total over a month or a year does."""
    changes = np.diff(written)
    rises = (changes > 0).sum()
    falls = (changes < 0).sum()
    return bool(rises >= _LEAST_RISES and falls < rises / _RISES_FOR_EACH_FALL)


def _rises_within_days(dates: Indices, written: Array) -> bool:
    """Whether the readings of nearly every day with rain never fall, as with a total that starts anew each day.

    A day's first reading is left out, as that of midnight may end the day before.
    """
    _, first_rows = np.unique(dates, return_index=True)
    days_with_rain = 0
    days_that_only_rise = 0
    for of_one_day in np.split(written, first_rows[1:]):
        if len(of_one_day) < _LEAST_READINGS_OF_A_DAY:
            continue
        changes = np.diff(of_one_day[1:])
        if (np.abs(changes) > 0).any():
            days_with_rain += 1
            if not (changes < 0).any():
                days_that_only_rise += 1
    has_enough_days = days_with_rain >= _LEAST_DAYS_WITH_RAIN
    return has_enough_days and days_that_only_rise > _SHARE_OF_DAYS_THAT_ONLY_RISE * days_with_rain


def refuse_running_totals(readings: Readings, dates: Indices) -> None:
    """Raise if rain by the day or the hour is a total so far. The readings and `dates` are in the order of time."""
    if _rises_throughout(readings.written) or _rises_within_days(dates, readings.written):
        raise readings.lines.origin.error(
            f"{readings.heading} hardly ever falls, so it is a running total. Give what fell since the reading "
            "before; or, if the total starts anew each day, one row for each day."
        )


def doubt_yearly_sum(quantity: str, monthly: Array, source: str, is_daily: bool, where: Where, log: MessageLog) -> None:
    """Warn if a year's rain or PET is unusual for farmland, and record a fault if it is beyond belief.

    `monthly` has each month's mm, or NaN. With under twelve months, only far too much is warned of.
    `source` names the column and its unit, and `is_daily` says whether the months were made from days.
    """
    known = monthly[~np.isnan(monthly)]
    if quantity not in _USUAL_IN_A_YEAR or not len(known):
        return
    usual = _USUAL_IN_A_YEAR[quantity]
    yearly = 12 * known.mean()
    has_a_year = len(known) >= 12
    most = usual.most if has_a_year else _WET_SEASON_FACTOR * usual.most
    is_too_much = yearly > most
    is_too_little = has_a_year and yearly < usual.least
    if not (is_too_much or is_too_little):
        return

    could_be_daily_means = is_too_little and not is_daily and source.endswith(" in mm")
    if could_be_daily_means:
        remedy = f"If these are daily means, give --unit {quantity}=mm/day."
    else:
        remedy = "If it is in another unit, give that with --unit."
    cause = f"the {quantity} comes to {yearly:,.0f} mm a year, which hardly any farmland has ({source}). {remedy}"
    if has_a_year and yearly > _MOST_IN_A_YEAR:
        log.error(where, cause)
    else:
        log.warn(where, cause)
