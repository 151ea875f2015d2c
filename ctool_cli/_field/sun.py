"""The sun's radiation, and evaporation from temperature alone."""

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices


def sun(latitude: float | Array, day: Indices) -> tuple[Array, Array]:
    """Radiation above the atmosphere [MJ/m²/day] and hours of daylight (FAO-56), on a day of the year."""
    phi, angle = np.radians(latitude), 2 * np.pi * day / 365
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))  # 0 in polar night, and π in polar day.
    height = sunset * np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return 1440 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * height, 24 / np.pi * sunset


def oudin(temperature: Array, month: Indices, latitude: float | Array) -> Array:
    """Potential evapotranspiration [mm/day] at a month's mean `temperature` [°C] (Oudin et al. 2005).

    The radiation is that of the 15th, in a year of 365 days.
    """
    day = _calendar.to_date(2001, month, 15) - _calendar.to_date(2001) + 1
    return np.asarray(sun(latitude, day)[0] / 2.45 * np.maximum(temperature + 5, 0) / 100)
