"""Reads the site, weather and crop tables of ICBM's climate module."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices
from .._errors import MessageLog, Where, quoted
from .._names import Names
from .._setups.series import checks
from .._text.columns import Form
from .._text.headings import Conversion, bare
from .._text.table import CellTable, read_table
from . import icbm
from .icbm import CropYear, DailyWeather, IcbmSite, Soil, WaterConstants
from .sun import sun

_TEXTURE = ("sand_pct", "clay_pct", "soc_pct")
_MEASURED = ("porosity", "wilting_point", "field_capacity")
_RADIATION = ("solar_MJ_m2", "sunshine_h", "sunshine_fraction", "cloud_fraction")
_WIND_AT_2_METRES = 4.87 / math.log(672.58)  # As a share of the wind at 10 m (FAO-56, Eq. 47).
_KM_H_IN_A_M_S = 3.6
_SITE = Form(required=["latitude_deg", "altitude_m", "depth_cm"], optional=[*_TEXTURE, *_MEASURED])
_WEATHER = Form(
    required=["year", "air_temp_C", "precip_mm", "wind10_m_s", "rel_humidity_pct"],
    optional=["date", "month", "day", "doy", *_RADIATION],
    aliases={
        "temperature_C": "air_temp_C",
        "temp_C": "air_temp_C",
        "rain_mm": "precip_mm",
        "precipitation_mm": "precip_mm",
    },
    converted={
        "wind2_m_s": ("wind10_m_s", Conversion(1 / _WIND_AT_2_METRES)),
        "wind2_km_h": ("wind10_m_s", Conversion(1 / _WIND_AT_2_METRES / _KM_H_IN_A_M_S)),
    },
)
_CROPS = Form(
    required=["year", "crop", "yield_kg_ha", "seeding_doy", "harvest_doy", "tillage_doy"],
    optional=["treatment", "yield2_kg_ha", "harvest2_doy", "variance_d2", "min_cover"],
    aliases={"plot": "treatment", "field": "treatment"},
)
_FRACTION_HINT = "It is a fraction, not percent or eighths."
_CODE_HINT = "Replace a missing-value code with a real value."
_FALLOW = "missing"  # The module's name for a year without a crop.
_MOST_YEARS_NAMED = 10


def _doubt_unit(table: CellTable, finding: str) -> None:
    """Warns, at a table's header, of a `finding` that a wrong unit would explain."""
    table.log.warn(table.header.where, f"{finding} Check its unit.")


def _site_number(
    table: CellTable, column: str, low: float, high: float, default: float | None = None, hint: str = ""
) -> float:
    """The number in a column of the site's one row, from `low` to `high`. Without a `default`, it must be given."""
    (value,) = table.within(column, low, high, default, hint)
    return float(value)


def _doubt_site_units(table: CellTable, depth_cm: float, sand_and_clay_pct: float, carbon_pct: float) -> None:
    """Warns of a depth, a texture or a carbon content that is possible, but more likely in another unit."""
    if not 2 <= depth_cm <= 100:
        _doubt_unit(table, f"depth_cm is {depth_cm:g}.")
    if sand_and_clay_pct <= 1:
        _doubt_unit(table, f"sand_pct and clay_pct sum to {sand_and_clay_pct:g}, as fractions would.")
    if carbon_pct > 12 or 0 < carbon_pct < 0.1:
        _doubt_unit(table, f"soc_pct is {carbon_pct:g}, which is odd in a mineral soil.")


def _why_no_water_response(soil: Soil, beta: float) -> str | None:
    """Why the water balance or the water response is undefined for a soil. None if both are defined."""
    is_in_order = 0 < soil.wilting_point < soil.field_capacity < 1
    if not is_in_order or beta * soil.field_capacity <= icbm.DRIEST_SHARE * soil.wilting_point:
        return "no water is available between the wilting point and field capacity"
    dry_end, wet_end = soil.plateau
    if soil.porosity <= wet_end:
        return f"the porosity must be above the wet end of the optimum, {wet_end:.3f}"
    if soil.threshold >= dry_end:
        return f"decay would begin at {soil.threshold:.3f}, which is not below the optimum, {dry_end:.3f}"
    return None


def _soil_of(depth_cm: float, measured: WaterConstants, estimated: WaterConstants, beta: float, where: Where) -> Soil:
    """The soil with each measured constant, or the estimated one where that is NaN. Raises if it cannot be used."""
    constants = [estimate if math.isnan(value) else value for value, estimate in zip(measured, estimated, strict=True)]
    if any(map(math.isnan, constants)):
        raise where.error(f"the soil is incomplete. Give {', '.join(_TEXTURE)}, or else {', '.join(_MEASURED)}.")
    thickness_mm = 10 * depth_cm
    soil = Soil(thickness_mm, *constants)
    if cause := _why_no_water_response(soil, beta):
        values = ", ".join(f"{name} {value:.3f}" for name, value in zip(_MEASURED, constants, strict=True))
        raise where.error(
            f"the water response is undefined for this soil ({values}): {cause}. Check it, or give measured constants."
        )
    return soil


def read_site(path: Path, beta: float, log: MessageLog) -> tuple[Soil, IcbmSite]:
    """Reads the table of the site, which has one row. A water constant that is not measured follows from the texture.

    `beta` is that of `icbm.water_balance`, which the soil must suit.
    """
    table = read_table(path, _SITE, log)
    if len(table) > 1:
        raise table.lines.at(1).error("there is a second site. Give one row, and run the command for each site.")
    where = table.lines.at(0)
    site = IcbmSite(
        latitude=_site_number(table, "latitude_deg", -90, 90),
        altitude=_site_number(table, "altitude_m", -500, 9000),
    )
    depth_cm = _site_number(table, "depth_cm", 0.01, 1000)
    sand_pct, clay_pct, carbon_pct = (
        _site_number(table, name, 0, 100, default=math.nan, hint="It is in percent.") for name in _TEXTURE
    )
    measured = WaterConstants._make(
        _site_number(table, name, 0.001, 1, default=math.nan, hint="It is in m3/m3.") for name in _MEASURED
    )
    table.finish()

    _doubt_site_units(table, depth_cm, sand_pct + clay_pct, carbon_pct)
    if sand_pct + clay_pct > 100:
        raise where.error(f"sand_pct and clay_pct sum to {sand_pct + clay_pct:g}. Correct them.")
    shortest_day_hours = sun(site.latitude, day=np.arange(1, 367)).hours.min()
    if shortest_day_hours == 0:
        raise where.error(
            f"latitude {site.latitude:g} has polar day or night, for which the radiation formulas are undefined. "
            "The module works up to 66.5 degrees."
        )
    estimated = icbm.pedotransfer(sand=sand_pct / 100, clay=clay_pct / 100, carbon=carbon_pct)
    return _soil_of(depth_cm, measured, estimated, beta, where), site


def _new_year_of(date: Indices) -> Indices:
    """The 1 January of each date's year."""
    return _calendar.to_date(_calendar.year_of(date))


def _dates_in_order(table: CellTable, log: MessageLog) -> tuple[Indices, Indices]:
    """The table's dates in order, and the row of each. Raises unless they are each day of whole calendar years."""
    dates, _ = table.dates({})
    log.raise_errors()
    rows = np.argsort(dates, kind="stable")
    dates = dates[rows]
    for position in np.flatnonzero(np.diff(dates) != 1).tolist():
        before = _calendar.date_text(dates[position])
        after = _calendar.date_text(dates[position + 1])
        where = table.lines.at(rows[position + 1])
        if before == after:
            log.error(where, f"{after} is there twice. Keep one.")
        else:
            log.error(where, f"there is a gap from {before} to {after}. Fill it.")

    remedy = "Give whole calendar years."
    if dates[0] != _new_year_of(dates[0]):
        log.error(table.lines.at(rows[0]), f"the weather begins on {_calendar.date_text(dates[0])}. {remedy}")
    day_after = dates[-1] + 1
    if day_after != _new_year_of(day_after):
        log.error(table.lines.at(rows[-1]), f"the weather ends on {_calendar.date_text(dates[-1])}. {remedy}")
    log.raise_errors()
    return dates, rows


def _doubt_radiation_unit(table: CellTable, measured: Array, above_atmosphere: Array) -> None:
    """Warns if an unlikely share of the sun's radiation is `measured`. Both are [row], and NaN is not measured."""
    is_measured = ~np.isnan(measured)
    if not is_measured.any():
        return
    mean = measured[is_measured].mean()
    share_at_ground = mean / above_atmosphere[is_measured].mean()
    if not 0.2 < share_at_ground < 0.85:
        finding = f"solar_MJ_m2 averages {mean:.3g}, where 5 to 25 MJ/m2 a day is usual."
        _doubt_unit(table, f"{finding} A column named solar_kWh_m2 or solar_W_m2 is converted.")


def _read_radiation(table: CellTable, latitude: float, day: Indices, log: MessageLog) -> Array:
    """[row]: its radiation in MJ/m², from the first of the columns that it fills. `day` is its day of the year."""
    sunlight = sun(latitude, day)
    radiation = table.within("solar_MJ_m2", 0, default=math.nan)
    _doubt_radiation_unit(table, radiation, sunlight.radiation)
    sunny_fractions = [
        np.minimum(table.within("sunshine_h", 0, 24, default=math.nan) / sunlight.hours, 1),
        table.within("sunshine_fraction", 0, 1, default=math.nan, hint=_FRACTION_HINT),
        1 - table.within("cloud_fraction", 0, 1, default=math.nan, hint=_FRACTION_HINT),
    ]
    for fraction in sunny_fractions:
        estimated = icbm.radiation_from_sunshine(fraction, sunlight.radiation)
        radiation = np.where(np.isnan(radiation), estimated, radiation)
    if not log.errors:  # After a fault, NaN may stand for a cell that is reported.
        message = f"there is no radiation. Give one of {', '.join(_RADIATION)}."
        table.lines.refuse(np.isnan(radiation), log, lambda _: message)
    return radiation


def _doubt_weather_units(table: CellTable, rain: Array, wind: Array, humidity: Array) -> None:
    """Warns of daily rain (mm), wind (m/s) or humidity (%) that as a whole seems to be in another unit."""
    yearly_rain = 365 * rain.mean()
    if not 50 < yearly_rain < 5000:
        _doubt_unit(table, f"precip_mm adds up to {yearly_rain:.3g} mm a year.")
    if wind.mean() > 9:
        _doubt_unit(table, f"wind10_m_s averages {wind.mean():.3g}, which looks like km/h.")
    if humidity.max() <= 1.05:
        _doubt_unit(table, "rel_humidity_pct is never above 1, which looks like a fraction.")


def read_weather(path: Path, latitude: float, log: MessageLog) -> DailyWeather:
    """Reads the daily weather, whose rows may be in any order. The `latitude` turns sunshine into radiation."""
    table = read_table(path, _WEATHER, log)
    if not any(name in table for name in _RADIATION):
        raise table.header.where.error(f"there is no radiation column. Add one of {', '.join(_RADIATION)}.")
    dates, rows = _dates_in_order(table, log)
    day = dates - _new_year_of(dates) + 1
    day_of_row = day[np.argsort(rows)]
    temperature = table.within("air_temp_C", -90, 400, hint=_CODE_HINT)
    rain = table.within("precip_mm", 0, 2000, hint=_CODE_HINT)
    wind = table.within("wind10_m_s", 0, 400, hint=_CODE_HINT)
    humidity = table.within("rel_humidity_pct", 0, 105, hint=_CODE_HINT)
    radiation = _read_radiation(table, latitude, day_of_row, log)
    table.finish()

    checks.temperature_in_degrees(temperature, table.place("air_temp_C"), log)
    _doubt_weather_units(table, rain, wind, humidity)
    return DailyWeather(
        date=dates,
        day=day,
        temperature=temperature[rows],
        precipitation=rain[rows],
        wind=wind[rows],
        humidity=humidity[rows],
        radiation=radiation[rows],
    )


def _of_treatment(table: CellTable, wanted: str | None) -> tuple[str, CellTable]:
    """The name and the rows of the `wanted` treatment, or with None of the only one. It is "" if none is named."""
    treatments = table.texts("treatment", required="treatment" in table)
    names = Names("treatment", treatments)
    if wanted is None and len(names.position) > 1:
        raise table.header.where.error(
            f"there are several treatments. Choose one with --treatment: {', '.join(names.position)}."
        )
    chosen = treatments[0] if wanted is None else names.require(wanted, Where("--treatment"))
    rows = [row for row, treatment in enumerate(treatments) if treatment == chosen]
    return chosen, table.take(np.array(rows))


def _check_days(crop: CropYear, where: Where, log: MessageLog) -> None:
    """Reports a crop whose days of sowing, harvest and tillage are missing or out of order. A fallow needs none."""
    is_sown_in_autumn = crop.kind.startswith("winter") and crop.sowing_day > crop.harvest_day > 0
    is_undated_fallow = crop.kind == _FALLOW and crop.sowing_day == crop.harvest_day == 0
    is_in_order = 0 < crop.sowing_day < crop.harvest_day <= crop.tillage_day
    if is_sown_in_autumn:
        log.error(
            where,
            f"seeding_doy is {crop.sowing_day}, in the autumn before. The module has no growth before New Year: write "
            "the day on which growth starts in spring, such as 90. Green area peaks midway from then to the harvest.",
        )
    elif not (is_undated_fallow or is_in_order):
        days = f"seeding {crop.sowing_day}, harvest {crop.harvest_day}, tillage {crop.tillage_day}"
        remedy = "Seeding must precede harvest, and tillage may not."
        log.error(where, f"the days are missing or out of order ({days}). {remedy}")


def _check_crop(crop: CropYear, where: Where, log: MessageLog) -> None:
    """Reports what a crop's row lacks for its kind, and warns of a yield that seems to be in tonnes."""
    _check_days(crop, where, log)
    second_cut = crop.second_harvest_day
    if crop.kind == "ley" and second_cut:
        if second_cut <= crop.harvest_day:
            log.error(where, f"the second cut, on day {second_cut}, is not after the first. Write 0 for none.")
        if math.isnan(crop.second_harvest):
            log.error(where, "the second cut has no yield2_kg_ha. Give it.")
    if crop.kind in icbm.BELL_CROPS and not crop.variance > 0:
        log.error(where, f"{crop.kind} needs variance_d2 above 0: the squared width of its growth curve, such as 250.")
    if 0 < crop.harvest < 30:
        log.warn(where, f"yield_kg_ha is {crop.harvest:g}, which looks like tonnes. Check its unit.")


def _read_crop_rows(table: CellTable) -> list[CropYear]:
    """A crop for each row, whose kind and days are not yet checked. Raises the faults of its numbers."""
    our_spelling = {bare(kind): kind for kind in (*icbm.BELL_CROPS, *icbm.RAMP_SLOPES)} | {"fallow": _FALLOW}
    kinds = [our_spelling.get(bare(written), written) for written in table.texts("crop")]
    harvest = table.within("yield_kg_ha", 0)
    second_harvest = table.within("yield2_kg_ha", 0, default=math.nan)
    sowing_day = table.wholes("seeding_doy", 0, 366, default=0)
    harvest_day = table.wholes("harvest_doy", 0, 366, default=0)
    second_harvest_day = table.wholes("harvest2_doy", 0, 366, default=0)
    tillage_day = table.wholes("tillage_doy", 1, 999)
    variance = table.within("variance_d2", 0, default=0.0)
    minimum_cover = table.within("min_cover", 0, 10, default=0.0)
    table.finish()
    return [
        CropYear(
            kind=kind,
            harvest=harvest[row],
            second_harvest=second_harvest[row],
            sowing_day=int(sowing_day[row]),
            harvest_day=int(harvest_day[row]),
            second_harvest_day=int(second_harvest_day[row]),
            tillage_day=int(tillage_day[row]),
            variance=variance[row],
            minimum_cover=minimum_cover[row],
        )
        for row, kind in enumerate(kinds)
    ]


def _crops_by_year(table: CellTable, years: list[int], log: MessageLog) -> dict[int, CropYear]:
    """Reads and checks the crops of a table, whose rows have these `years`. Raises their faults."""
    known_kinds = Names("crop", [*icbm.BELL_CROPS, *icbm.RAMP_SLOPES])
    crops: dict[int, CropYear] = {}
    for row, unchecked in enumerate(_read_crop_rows(table)):
        where = table.lines.at(row)
        if years[row] in crops:
            log.error(where, f"{years[row]} has a crop already. Give one record for each year.")
        with log.catching():
            crop = replace(unchecked, kind=known_kinds.require(unchecked.kind, where))
            _check_crop(crop, where, log)
            crops[years[row]] = crop
    log.raise_errors()
    return crops


def read_crop_years(path: Path, treatment: str | None, years: range, log: MessageLog) -> tuple[str, list[CropYear]]:
    """The treatment's name, and its crop in each of the `years`. `treatment` may be None if the table has just one."""
    name, table = _of_treatment(read_table(path, _CROPS, log), treatment)
    year_of_row = table.wholes("year", 0, 9999)
    log.raise_errors()
    in_use = np.flatnonzero(np.isin(year_of_row, years))
    if len(in_use) < len(table):
        log.note(table.lines.origin, f"the weather covers {years[0]} to {years[-1]}, so the other years are left out.")
    crops = _crops_by_year(table.take(in_use), year_of_row[in_use].tolist(), log)

    lacking = [str(year) for year in years if year not in crops]
    if lacking:
        subject = quoted(name) if name else "the table"
        raise table.lines.origin.error(
            f"{subject} has no crop for {', '.join(lacking[:_MOST_YEARS_NAMED])}, which the weather covers. "
            "Add a row for each year; the crop 'missing' is a fallow."
        )
    return name, [crops[year] for year in years]
