"""The sun's radiation, and evaporation from temperature alone."""

from typing import NamedTuple

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices

_SOLAR_CONSTANT = 0.082  # MJ/m² a minute
_MINUTES_IN_A_DAY = 1440
LATENT_HEAT = 2.45
"""The energy that evaporates water, in MJ/kg. So much radiation on a square metre evaporates 1 mm."""


class Sunlight(NamedTuple):
    radiation: Array  # Above the atmosphere, in MJ/m² a day.
    hours: Array  # From sunrise to sunset.


def sun(latitude: float | Array, day: Indices) -> Sunlight:
    """The sunlight at a latitude in degrees, on days that count from 1 on 1 January (FAO-56)."""
    phi = np.radians(latitude)
    year_angle = 2 * np.pi * day / 365
    declination = 0.409 * np.sin(year_angle - 1.39)
    nearness = 1 + 0.033 * np.cos(year_angle)  # The inverse relative distance to the sun.
    # The sunset angle is 0 in polar night, and π in polar day.
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    height = sunset * np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return Sunlight(
        radiation=_MINUTES_IN_A_DAY / np.pi * _SOLAR_CONSTANT * nearness * height,
        hours=24 / np.pi * sunset,
    )


def oudin(temperature: Array, month: Indices, latitude: float | Array) -> Array:
    """Potential evapotranspiration in mm a day, at a month's mean `temperature` in °C (Oudin et al. 2005).

    Months count from 1, and the latitude is in degrees. The radiation is that of the 15th, in a year of 365 days.
    """
    day = _calendar.to_date(_calendar.COMMON_YEAR, month, 15) - _calendar.to_date(_calendar.COMMON_YEAR) + 1
    radiation = sun(latitude, day).radiation
    return np.asarray(radiation / LATENT_HEAT * np.maximum(temperature + 5, 0) / 100)
