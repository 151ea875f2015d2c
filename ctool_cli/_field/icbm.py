"""ICBM's daily climate module (Menichetti et al. 2024), in the form of the authors' package reclim.

Temperatures are in °C, water in mm, contents in m³/m³, and days count from 1 on 1 January.
"""

import math

import numpy as np

from .._arrays import Array, Indices
from .._frozen import frozen
from .sun import sun

ULTUNA_MEAN = 0.1056855
"""The long-term mean daily response of Ultuna's treatment G. The calibrated rates are relative to it at every site."""
BELL_CROPS = ("spring_small_grains", "winter_small_grains", "spring_oil_seeds", "winter_oil_seeds", "root_crop")
RAMP_SLOPES = {"fodder": 0.0004615385, "fodder_maize": 0.00066625, "ley": 0.0018, "missing": 0.0}
"""Peak green area index for each kg/ha of yield."""
_ROOT_CROP_SLOPE = (4.9 / 5317 + 6.5 / 8080 + 5.4 / 8031) / 3 / 0.6


@frozen
class Soil:
    thickness: float  # mm
    porosity: float
    wilting_point: float
    field_capacity: float

    @property
    def threshold(self) -> float:
        """The water content below which nothing decays."""
        return 0.3 + 0.0965 * math.log(self.wilting_point)

    @property
    def plateau(self) -> tuple[float, float]:
        """The water contents between which decay is fastest."""
        optimum = 0.2 + 1.26 * math.pow(self.field_capacity, 2.03)
        return min(optimum, self.field_capacity), max(optimum, self.field_capacity)


@frozen
class CropYear:
    kind: str
    harvest: float  # kg dry matter/ha, as is the next
    second_harvest: float
    sowing_day: int
    harvest_day: int
    second_harvest_day: int  # 0 for none
    tillage_day: int
    variance: float  # days²
    minimum_cover: float


@frozen
class DailyWeather:
    date: Indices
    day: Indices
    temperature: Array
    precipitation: Array
    wind: Array  # m/s at 10 m
    humidity: Array  # %
    radiation: Array  # MJ/m²/day


def pedotransfer(sand: float, clay: float, carbon: float) -> tuple[float, float, float]:
    """Porosity, wilting point and field capacity, from sand and clay as fractions and organic carbon in percent."""
    return (
        0.4115 + 0.0409 * carbon - 0.6089 * clay * sand - 0.0031 * carbon**2 * clay + 0.2276 * clay**3,
        0.0086 + 0.4473 * clay - 0.0157 * carbon * clay + 0.0123 * carbon * sand,
        0.4384 - 0.3839 * sand + 0.0796 * carbon * sand,
    )


def green_area_index(crop: CropYear, day: Indices) -> Array:
    """For the days of one calendar year."""

    def ramp(harvest: float, first: int, last: int) -> Array:
        return np.asarray(min(10, RAMP_SLOPES[crop.kind] * harvest) / (1 + np.exp(((first + last) / 2 - day) / 10)))

    sown, cut, recut = crop.sowing_day, crop.harvest_day, crop.second_harvest_day
    if crop.kind in BELL_CROPS:
        peak, standing = 0.0129 * (crop.harvest / 1000) ** 2 + 0.1964 * crop.harvest / 1000, day >= sown
        if crop.kind == "root_crop":
            peak, standing = min(5.6, _ROOT_CROP_SLOPE * crop.harvest), standing & (day <= cut)
        index = np.where(standing, peak * np.exp(-((day - (sown + cut) / 2) ** 2) / (2 * crop.variance)), 0.0)
    else:
        index = np.where((sown < day) & (day <= cut), ramp(crop.harvest, sown, cut), 0.0)
        if crop.kind == "ley" and recut:
            index = np.where((cut <= day) & (day < recut), ramp(crop.second_harvest, cut, recut), index)
        index = np.maximum(index, crop.minimum_cover)
    return np.where(day >= crop.tillage_day, 0.0, index)


def radiation_from_sunshine(fraction: Array, above_atmosphere: Array) -> Array:
    return 1.05 * (0.25 + 0.5 * fraction) * above_atmosphere


def reference_evapotranspiration(weather: DailyWeather, latitude: float, altitude: float) -> Array:
    """FAO-56 Penman-Monteith on daily means, without soil heat flux [mm/day]."""
    t = weather.temperature
    wind = 4.87 * weather.wind / math.log(672.58)
    psychrometric = 0.001013 * 101.3 * math.pow((293 - 0.0065 * altitude) / 293, 5.26) / (0.622 * 2.45)
    saturated = 0.6108 * np.exp(17.27 * t / (t + 237.3))
    actual = saturated * weather.humidity / 100
    slope = 4098 * saturated / (t + 237.3) ** 2
    clearness = np.minimum(1, weather.radiation / ((0.75 + 0.00002 * altitude) * sun(latitude, weather.day)[0]))
    outgoing = 4.903e-9 * (t + 273.15) ** 4 * (0.34 - 0.14 * np.sqrt(actual)) * (1.35 * clearness - 0.35)
    by_radiation = 0.408 * slope * (0.77 * weather.radiation - outgoing)
    by_wind = 900 * psychrometric * wind * (saturated - actual) / (t + 273)
    return np.asarray(np.maximum(0, (by_radiation + by_wind) / (slope + psychrometric * (1 + 0.34 * wind))))


def lagged_soil_temperature(air: Array, green_area: Array, thickness: float) -> Array:
    """At the start of each day, from 0 on the first: a day's weather sets the next day's value."""
    surface = np.where(air < 0, 0.2 * air, air * (0.95 + 0.05 * np.exp(-0.4 * (0.8 * green_area - 3))))
    coupling = 0.24 * math.exp(-0.017 * thickness / 20) * np.exp(-0.15 * green_area)
    soil = [0.0]
    for target, share in zip(surface.tolist(), coupling.tolist(), strict=True):
        soil.append(soil[-1] + share * (target - soil[-1]))
    return np.array(soil[:-1])


def simple_soil_temperature(air: Array) -> Array:
    """The form printed in the paper."""
    return np.maximum(-2, 0.92 * air)


def water_balance(rain: Array, reference: Array, green_area: Array, soil: Soil, beta: float) -> tuple[Array, Array]:
    """The store at the start of each day, from field capacity on the first, and the day's actual evapotranspiration.

    Unlike reclim, evaporation stays 0 in very dry soil, and the store cannot fall below 0.
    """
    demand = reference * (1.3 - 0.5 * np.exp(-0.17 * green_area))
    intercepted = np.minimum(np.minimum(rain, demand), 0.2 * green_area)
    capacity, dry = soil.field_capacity * soil.thickness, 0.7 * soil.wilting_point
    stores, evaporated = [capacity], []
    for arriving, wanted in zip((rain - intercepted).tolist(), (demand - intercepted).tolist(), strict=True):
        store = stores[-1]
        wetness = (store / soil.thickness - dry) / (beta * soil.field_capacity - dry)
        evaporated.append(min(1.0, max(0.0, wetness) ** 2) * wanted)
        stores.append(max(0.0, min(store, capacity) + arriving - evaporated[-1]))
    return np.array(stores[:-1]), np.array(evaporated)


def temperature_response(soil_temperature: Array) -> Array:
    return (np.maximum(soil_temperature + 3.78, 0) / 33.78) ** 2


def water_response(content: Array, soil: Soil) -> Array:
    low, high = soil.plateau
    rising = (content - soil.threshold) / (low - soil.threshold)
    falling = 1 - 0.5 * (content - high) / (soil.porosity - high)
    return np.clip(np.minimum(rising, falling), 0, 1)


def daily_series(
    weather: DailyWeather, crops: list[CropYear], soil: Soil, place: tuple[float, float], beta: float, lagged: bool
) -> dict[str, Array]:
    """`crops` has one record for each year of the weather, and `place` is latitude and altitude."""
    years = np.split(weather.day, np.flatnonzero(weather.day == 1)[1:])
    green_area = np.concatenate([green_area_index(crop, days) for crop, days in zip(crops, years, strict=True)])
    reference = reference_evapotranspiration(weather, *place)
    air = weather.temperature
    warmth = lagged_soil_temperature(air, green_area, soil.thickness) if lagged else simple_soil_temperature(air)
    store, evaporated = water_balance(weather.precipitation, reference, green_area, soil, beta)
    return {
        "gai": green_area,
        "et0_mm": reference,
        "soil_temp_C": warmth,
        "water_mm": store,
        "et_actual_mm": evaporated,
        "r_wat": water_response(store / soil.thickness, soil),
        "r_temp": temperature_response(warmth),
    }


def yearly_means(daily: dict[str, Array], day: Indices) -> dict[str, Array]:
    """`r_clim` is the mean of the daily products, not the product of the means."""
    year = np.cumsum(day == 1) - 1
    series = {
        "r_wat": daily["r_wat"],
        "r_temp": daily["r_temp"],
        "r_clim": daily["r_wat"] * daily["r_temp"] / ULTUNA_MEAN,
    }
    return {name: np.asarray(np.bincount(year, values) / np.bincount(year), float) for name, values in series.items()}
