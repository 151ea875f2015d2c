"""The series that could give temperature, rain or PET, from all the weather files together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import _calendar
from ..._setups.series.quantities import PET_OF_A_PAN
from .series import WeatherSeries

_LARGEST_DISAGREEMENT = 1e-9  # In °C or mm, between two files' values for one date.


def _joined(parts: Sequence[WeatherSeries]) -> WeatherSeries:
    """One series from several files' series of the same quantity. Raises if they overlap and do not agree."""
    dates = np.concatenate([part.dates for part in parts])
    values = np.concatenate([part.values for part in parts])
    part_of_row = np.repeat(np.arange(len(parts)), [len(part.dates) for part in parts])
    days, first_row_of_day, day_of_row = np.unique(dates, return_index=True, return_inverse=True)

    first_of_same_day = first_row_of_day[day_of_row]
    disagrees = np.abs(values - values[first_of_same_day]) > _LARGEST_DISAGREEMENT
    if disagrees.any():
        row = int(disagrees.argmax())
        later = parts[part_of_row[row]]
        earlier = parts[part_of_row[first_of_same_day[row]]]
        raise later.where.error(
            f"the {later.quantity} of {_calendar.date_text(dates[row])} is another than in {earlier.where}. "
            "Give the files of one station, without overlap."
        )
    sources = dict.fromkeys(part.source for part in parts)
    return replace(parts[0], dates=days, values=values[first_row_of_day], source="; ".join(sources))


def _all_of(quantity: str, monthly: bool, all_series: Sequence[WeatherSeries]) -> WeatherSeries | None:
    """All the daily values of a quantity, or all the `monthly` ones, as one series. None if there are none."""
    of_the_quantity = [series for series in all_series if series.quantity == quantity]
    parts = [series for series in of_the_quantity if series.monthly == monthly and len(series.dates)]
    return _joined(parts) if parts else None


def _from_extremes(monthly: bool, all_series: Sequence[WeatherSeries]) -> WeatherSeries | None:
    """The temperature as the mean of minimum and maximum, on the dates that have both. None if either is absent."""
    low = _all_of("minimum", monthly, all_series)
    high = _all_of("maximum", monthly, all_series)
    if low is None or high is None:
        return None
    dates, low_rows, high_rows = np.intersect1d(low.dates, high.dates, return_indices=True)
    values = (low.values[low_rows] + high.values[high_rows]) / 2
    source = f"the mean of {low.source} and {high.source}"
    return replace(low, quantity="temperature", dates=dates, values=values, source=source)


def _from_a_pan(monthly: bool, all_series: Sequence[WeatherSeries]) -> WeatherSeries | None:
    """PET as a fixed share of a pan's evaporation. None if that is absent."""
    pan = _all_of("pan", monthly, all_series)
    if pan is None:
        return None
    source = f"{PET_OF_A_PAN} of the pan evaporation {pan.source}"
    return replace(pan, quantity="pet", values=PET_OF_A_PAN * pan.values, source=source)


def candidates_for(quantity: str, all_series: Sequence[WeatherSeries]) -> list[WeatherSeries]:
    """The series that could give "temperature", "rain" or "pet", the best first. None of them is empty.

    The quantity itself is better than what is worked out from others, and then days are better than months.
    """
    daily_then_monthly = (False, True)
    candidates = [_all_of(quantity, monthly, all_series) for monthly in daily_then_monthly]
    if quantity == "pet":
        candidates += [_from_a_pan(monthly, all_series) for monthly in daily_then_monthly]
    elif quantity == "temperature":
        candidates += [_from_extremes(monthly, all_series) for monthly in daily_then_monthly]
    return [series for series in candidates if series is not None and len(series.dates)]
