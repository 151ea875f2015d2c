"""ICBM's daily climate module (Menichetti et al. 2024), in the form of the authors' package reclim.

Temperatures are in °C, water in mm, contents in m³/m³, and days count from 1 on 1 January.
"""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices
from .._frozen import frozen
from .sun import LATENT_HEAT, sun

ULTUNA_MEAN = 0.1056855
"""The long-term mean daily response of Ultuna's treatment G. The calibrated rates are relative to it at every site."""
BELL_CROPS = ("spring_small_grains", "winter_small_grains", "spring_oil_seeds", "winter_oil_seeds", "root_crop")
"""The kinds of crop whose green area follows a bell curve. That of the others rises in a ramp until the harvest."""
RAMP_SLOPES = {"fodder": 0.0004615385, "fodder_maize": 0.00066625, "ley": 0.0018, "missing": 0.0}
"""The peak green area index of those others, for each kg/ha of yield. "missing" is a fallow."""
_ROOT_CROP_SLOPE = (4.9 / 5317 + 6.5 / 8080 + 5.4 / 8031) / 3 / 0.6  # The same for a root crop.
_HIGHEST_ROOT_CROP_PEAK = 5.6
_HIGHEST_RAMP_PEAK = 10
_RAMP_DAYS = 10  # The scale of the ramp's logistic curve.
DRIEST_SHARE = 0.7
"""Evaporation stops where the water content is this share of the wilting point."""


class IcbmSite(NamedTuple):
    latitude: float  # In degrees, with south below 0.
    altitude: float  # In m.


class WaterConstants(NamedTuple):
    """The water contents that describe a soil, in m³/m³."""

    porosity: float
    wilting_point: float
    field_capacity: float


class Plateau(NamedTuple):
    """The water contents between which decay is fastest."""

    dry_end: float
    wet_end: float


@frozen
class Soil:
    """The topsoil, as one store of water."""

    thickness: float  # mm
    porosity: float  # m³/m³, as are the next two.
    wilting_point: float
    field_capacity: float

    @property
    def threshold(self) -> float:
        """The water content below which nothing decays."""
        return 0.3 + 0.0965 * math.log(self.wilting_point)

    @property
    def plateau(self) -> Plateau:
        """The water contents of fastest decay, which lie between an optimum and the field capacity."""
        optimum = 0.2 + 1.26 * math.pow(self.field_capacity, 2.03)
        return Plateau(dry_end=min(optimum, self.field_capacity), wet_end=max(optimum, self.field_capacity))


@frozen
class CropYear:
    """The crop of one calendar year."""

    kind: str  # One of the `BELL_CROPS` or the `RAMP_SLOPES`.
    harvest: float  # The yield, in kg dry matter/ha.
    second_harvest: float  # The yield of a ley's second cut. NaN if it is not given.
    sowing_day: int  # For a winter crop, the day on which growth starts in spring.
    harvest_day: int
    second_harvest_day: int  # 0 if there is no second cut.
    tillage_day: int  # From this day on, there is no green area.
    variance: float  # The squared width of a bell curve, in days².
    minimum_cover: float  # The least green area index of a crop with a ramp, until the tillage.


@frozen
class DailyWeather:
    """Whole calendar years of weather. Each array has an item for each day, in order."""

    date: Indices  # As `_calendar` counts dates.
    day: Indices  # The day of the year.
    temperature: Array  # The mean of the air.
    precipitation: Array
    wind: Array  # In m/s, at a height of 10 m.
    humidity: Array  # Relative, in %.
    radiation: Array  # In MJ/m² a day.


def pedotransfer(sand: float, clay: float, carbon: float) -> WaterConstants:
    """Estimates a soil's water constants from its sand and clay as fractions, and its organic carbon in percent."""
    return WaterConstants(
        porosity=0.4115 + 0.0409 * carbon - 0.6089 * clay * sand - 0.0031 * carbon**2 * clay + 0.2276 * clay**3,
        wilting_point=0.0086 + 0.4473 * clay - 0.0157 * carbon * clay + 0.0123 * carbon * sand,
        field_capacity=0.4384 - 0.3839 * sand + 0.0796 * carbon * sand,
    )


def _bell_green_area(crop: CropYear, day: Indices) -> Array:
    """[day]: a green area index that peaks midway from sowing to harvest. Only a root crop's ends at the harvest."""
    is_standing = day >= crop.sowing_day
    if crop.kind == "root_crop":
        peak = min(_HIGHEST_ROOT_CROP_PEAK, _ROOT_CROP_SLOPE * crop.harvest)
        is_standing &= day <= crop.harvest_day
    else:
        peak = 0.0129 * (crop.harvest / 1000) ** 2 + 0.1964 * crop.harvest / 1000
    midway = (crop.sowing_day + crop.harvest_day) / 2
    bell = np.exp(-((day - midway) ** 2) / (2 * crop.variance))
    return np.where(is_standing, peak * bell, 0.0)


def _ramp(kind: str, harvest: float, first_day: int, last_day: int, day: Indices) -> Array:
    """[day]: a green area index that rises to the peak for this `harvest` in kg/ha, fastest midway between two days."""
    peak = min(_HIGHEST_RAMP_PEAK, RAMP_SLOPES[kind] * harvest)
    midway = (first_day + last_day) / 2
    return np.asarray(peak / (1 + np.exp((midway - day) / _RAMP_DAYS)))


def _ramp_green_area(crop: CropYear, day: Indices) -> Array:
    """[day]: a green area index that rises until the harvest, and for a ley again until its second cut."""
    sown = crop.sowing_day
    cut = crop.harvest_day
    cut_again = crop.second_harvest_day
    first_growth = _ramp(crop.kind, crop.harvest, sown, cut, day)
    index = np.where((sown < day) & (day <= cut), first_growth, 0.0)
    if crop.kind == "ley" and cut_again:
        regrowth = _ramp(crop.kind, crop.second_harvest, cut, cut_again, day)
        index = np.where((cut <= day) & (day < cut_again), regrowth, index)
    return np.maximum(index, crop.minimum_cover)


def green_area_index(crop: CropYear, day: Indices) -> Array:
    """[day]: a crop's green area for each unit of ground, on these days of its year."""
    index = _bell_green_area(crop, day) if crop.kind in BELL_CROPS else _ramp_green_area(crop, day)
    return np.where(day >= crop.tillage_day, 0.0, index)


def radiation_from_sunshine(fraction: Array, above_atmosphere: Array) -> Array:
    """The radiation at the ground, in the unit of that `above_atmosphere`, with sun for a `fraction` of the day."""
    return 1.05 * (0.25 + 0.5 * fraction) * above_atmosphere


def reference_evapotranspiration(weather: DailyWeather, site: IcbmSite) -> Array:
    """[day]: the evapotranspiration of grass in mm, by Penman-Monteith without soil heat flux (FAO-56)."""
    temperature = weather.temperature
    wind_at_2_m = 4.87 * weather.wind / math.log(672.58)
    relative_pressure = math.pow((293 - 0.0065 * site.altitude) / 293, 5.26)  # It is 1 at sea level.
    psychrometric = 0.001013 * 101.3 * relative_pressure / (0.622 * LATENT_HEAT)  # kPa/°C

    saturated_vapour = 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))  # kPa
    actual_vapour = saturated_vapour * weather.humidity / 100
    vapour_slope = 4098 * saturated_vapour / (temperature + 237.3) ** 2  # kPa/°C

    clear_sky = (0.75 + 0.00002 * site.altitude) * sun(site.latitude, weather.day).radiation
    clearness = np.minimum(1, weather.radiation / clear_sky)
    black_body = 4.903e-9 * (temperature + 273.15) ** 4
    outgoing = black_body * (0.34 - 0.14 * np.sqrt(actual_vapour)) * (1.35 * clearness - 0.35)
    net_radiation = 0.77 * weather.radiation - outgoing  # MJ/m²

    by_radiation = 0.408 * vapour_slope * net_radiation
    by_wind = 900 * psychrometric * wind_at_2_m * (saturated_vapour - actual_vapour) / (temperature + 273)
    evapotranspiration = (by_radiation + by_wind) / (vapour_slope + psychrometric * (1 + 0.34 * wind_at_2_m))
    return np.asarray(np.maximum(0, evapotranspiration))


def lagged_soil_temperature(air: Array, green_area: Array, thickness: float) -> Array:
    """[day]: the soil's temperature at the start of the day, from the `air`'s and the green area index.

    It is 0 on the first day. Each day it moves a part of the way to that of the surface, and less if the topsoil,
    whose `thickness` is in mm, is thick or shaded.
    """
    shading = 0.95 + 0.05 * np.exp(-0.4 * (0.8 * green_area - 3))
    surface = np.where(air < 0, 0.2 * air, air * shading)
    coupling = 0.24 * math.exp(-0.017 * thickness / 20) * np.exp(-0.15 * green_area)
    temperatures = []
    temperature = 0.0
    for target, share in zip(surface.tolist(), coupling.tolist(), strict=True):
        temperatures.append(temperature)
        temperature += share * (target - temperature)
    return np.array(temperatures)


def simple_soil_temperature(air: Array) -> Array:
    """The soil's temperature from the same day's `air` alone, as Menichetti et al. (2024) print it."""
    return np.maximum(-2, 0.92 * air)


def water_balance(rain: Array, reference: Array, green_area: Array, soil: Soil, beta: float) -> tuple[Array, Array]:
    """[day]: the soil's water at the start of the day, and the evapotranspiration from it, both in mm.

    `reference` is the evapotranspiration of grass. The soil starts at field capacity, and evaporates less once it is
    below `beta` times that. Unlike in reclim, evaporation stays 0 in very dry soil, and the store cannot fall below 0.
    """
    crop_factor = 1.3 - 0.5 * np.exp(-0.17 * green_area)
    demand = reference * crop_factor
    intercepted = np.minimum(np.minimum(rain, demand), 0.2 * green_area)  # It evaporates from the leaves.
    capacity = soil.field_capacity * soil.thickness
    driest = DRIEST_SHARE * soil.wilting_point

    stores = []
    evaporation = []
    store = capacity
    for arriving, wanted in zip((rain - intercepted).tolist(), (demand - intercepted).tolist(), strict=True):
        wetness = (store / soil.thickness - driest) / (beta * soil.field_capacity - driest)
        evaporated = min(1.0, max(0.0, wetness) ** 2) * wanted
        stores.append(store)
        evaporation.append(evaporated)
        after_draining = min(store, capacity)
        store = max(0.0, after_draining + arriving - evaporated)
    return np.array(stores), np.array(evaporation)


def temperature_response(soil_temperature: Array) -> Array:
    """The factor on decay at a soil temperature. It is 0 up to −3.78 °C, and 1 at 30 °C."""
    return (np.maximum(soil_temperature + 3.78, 0) / 33.78) ** 2


def water_response(content: Array, soil: Soil) -> Array:
    """The factor on decay at a water content: 0 up to the soil's threshold, 1 on its plateau, and 0.5 if saturated."""
    dry_end, wet_end = soil.plateau
    rising = (content - soil.threshold) / (dry_end - soil.threshold)
    falling = 1 - 0.5 * (content - wet_end) / (soil.porosity - wet_end)
    return np.clip(np.minimum(rising, falling), 0, 1)


def daily_series(
    weather: DailyWeather, crops: list[CropYear], soil: Soil, place: IcbmSite, beta: float, lagged: bool
) -> dict[str, Array]:
    """The module's results for each day, under the headings of its daily table. `crops` has one for each year.

    `beta` is that of `water_balance`, and `lagged` chooses the lagged soil temperature over the simple one.
    """
    new_years_days = np.flatnonzero(weather.day == 1)
    days_by_year = np.split(weather.day, new_years_days[1:])
    green_area = np.concatenate([green_area_index(crop, days) for crop, days in zip(crops, days_by_year, strict=True)])
    reference = reference_evapotranspiration(weather, place)
    if lagged:
        soil_temperature = lagged_soil_temperature(weather.temperature, green_area, soil.thickness)
    else:
        soil_temperature = simple_soil_temperature(weather.temperature)
    store, evaporated = water_balance(weather.precipitation, reference, green_area, soil, beta)
    return {
        "gai": green_area,
        "et0_mm": reference,
        "soil_temp_C": soil_temperature,
        "water_mm": store,
        "et_actual_mm": evaporated,
        "r_wat": water_response(store / soil.thickness, soil),
        "r_temp": temperature_response(soil_temperature),
    }


def yearly_means(daily: dict[str, Array], day: Indices) -> dict[str, Array]:
    """[year]: the means of the two responses of `daily_series`, and the climate factor `r_clim`.

    That is the mean of their daily products, relative to Ultuna's. `day` has the day of the year for each item.
    """
    year = np.cumsum(day == 1) - 1  # A position, from 0.
    days_in_year = np.bincount(year)
    series = {
        "r_wat": daily["r_wat"],
        "r_temp": daily["r_temp"],
        "r_clim": daily["r_wat"] * daily["r_temp"] / ULTUNA_MEAN,
    }
    return {name: np.asarray(np.bincount(year, values) / days_in_year, float) for name, values in series.items()}
