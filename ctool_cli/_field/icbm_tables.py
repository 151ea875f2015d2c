"""Reads the site, weather and crop tables of ICBM's climate module."""

import math
from pathlib import Path

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices
from .._errors import MessageLog, Where, quoted
from .._names import Names
from .._setups.series import checks
from .._text.columns import Form
from .._text.headings import Conversion, bare
from .._text.table import Table, read_table
from . import icbm
from .icbm import CropYear, DailyWeather, Soil
from .sun import sun

_TEXTURE = ("sand_pct", "clay_pct", "soc_pct")
_MEASURED = ("porosity", "wilting_point", "field_capacity")
_RADIATION = ("solar_MJ_m2", "sunshine_h", "sunshine_fraction", "cloud_fraction")
_AT_2_METRES = 4.87 / math.log(672.58)  # The wind there, for each unit at 10 m (FAO-56, Eq. 47).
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
        "wind2_m_s": ("wind10_m_s", Conversion(1 / _AT_2_METRES)),
        "wind2_km_h": ("wind10_m_s", Conversion(1 / _AT_2_METRES / 3.6)),
    },
)
_CROPS = Form(
    required=["year", "crop", "yield_kg_ha", "seeding_doy", "harvest_doy", "tillage_doy"],
    optional=["treatment", "yield2_kg_ha", "harvest2_doy", "variance_d2", "min_cover"],
    aliases={"plot": "treatment", "field": "treatment"},
)
_FRACTION = "It is a fraction, not percent or eighths."


def _suspect(table: Table, odd: object, finding: str, log: MessageLog) -> None:
    if odd:
        log.warn(table.header.where, f"{finding} Check its unit.")


def read_site(path: Path, beta: float, log: MessageLog) -> tuple[Soil, tuple[float, float]]:
    """The soil, and latitude and altitude. A measured constant replaces its pedotransfer function."""
    table = read_table(path, Form(["latitude_deg", "altitude_m", "depth_cm"], [*_TEXTURE, *_MEASURED]), log)
    if len(table) > 1:
        raise table.lines.at(1).error("there is a second site. Give one row, and run the command for each site.")
    where = table.lines.at(0)
    latitude, altitude = (
        float(table.within("latitude_deg", -90, 90)[0]),
        float(table.within("altitude_m", -500, 9000)[0]),
    )
    depth = float(table.within("depth_cm", 0.01, 1000)[0])
    sand, clay, carbon = (float(table.within(name, 0, 100, math.nan, "It is in percent.")[0]) for name in _TEXTURE)
    measured = [float(table.within(name, 0.001, 1, math.nan, "It is in m3/m3.")[0]) for name in _MEASURED]
    table.finish()
    _suspect(table, not 2 <= depth <= 100, f"depth_cm is {depth:g}.", log)
    _suspect(table, sand + clay <= 1, f"sand_pct and clay_pct sum to {sand + clay:g}, as fractions would.", log)
    _suspect(table, carbon > 12 or 0 < carbon < 0.1, f"soc_pct is {carbon:g}, which is odd in a mineral soil.", log)
    if sand + clay > 100:
        raise where.error(f"sand_pct and clay_pct sum to {sand + clay:g}. Correct them.")
    if sun(latitude, np.arange(1, 367))[1].min() == 0:
        raise where.error(
            f"latitude {latitude:g} has polar day or night, for which the radiation formulas are undefined. "
            "The module works up to 66.5 degrees."
        )

    estimated = icbm.pedotransfer(sand / 100, clay / 100, carbon)
    constants = [guess if math.isnan(known) else known for known, guess in zip(measured, estimated, strict=True)]
    if any(map(math.isnan, constants)):
        raise where.error(f"the soil is incomplete. Give {', '.join(_TEXTURE)}, or else {', '.join(_MEASURED)}.")
    soil = Soil(10 * depth, *constants)
    found = ", ".join(f"{name} {value:.3f}" for name, value in zip(_MEASURED, constants, strict=True))
    if not 0 < soil.wilting_point < soil.field_capacity < 1 or beta * soil.field_capacity <= 0.7 * soil.wilting_point:
        cause = "no water is available between the wilting point and field capacity"
    elif soil.porosity <= soil.plateau[1]:
        cause = f"the porosity must be above the wet end of the optimum, {soil.plateau[1]:.3f}"
    elif soil.threshold >= soil.plateau[0]:
        cause = f"decay would begin at {soil.threshold:.3f}, which is not below the optimum, {soil.plateau[0]:.3f}"
    else:
        return soil, (latitude, altitude)
    raise where.error(
        f"the water response is undefined for this soil ({found}): {cause}. Check it, or give measured constants."
    )


def _whole_years(table: Table, log: MessageLog) -> tuple[Indices, Indices]:
    """The dates in order, and the row of each."""
    dates, _ = table.dates({})
    log.raise_errors()
    order = np.argsort(dates, kind="stable")
    dates = dates[order]
    for i in np.flatnonzero(np.diff(dates) != 1).tolist():
        before, after = _calendar.date_text(dates[i]), _calendar.date_text(dates[i + 1])
        cause = (
            f"{after} is there twice. Keep one"
            if before == after
            else f"there is a gap from {before} to {after}. Fill it"
        )
        log.error(table.lines.at(order[i + 1]), f"{cause}.")
    for i, edge, word in ((0, dates[0], "begins"), (-1, dates[-1] + 1, "ends")):
        if _calendar.to_date(_calendar.year_of(edge)) != edge:
            log.error(
                table.lines.at(order[i]),
                f"the weather {word} on {_calendar.date_text(dates[i])}. Give whole calendar years.",
            )
    log.raise_errors()
    return dates, order


def _radiation(table: Table, latitude: float, day: Indices, log: MessageLog) -> Array:
    """From the first of the radiation columns that each row fills."""
    above, daylight = sun(latitude, day)
    radiation = table.within("solar_MJ_m2", 0, default=math.nan)
    measured = radiation[~np.isnan(radiation)]
    if len(measured):
        odd = not 0.2 < measured.mean() / above[~np.isnan(radiation)].mean() < 0.85
        finding = f"solar_MJ_m2 averages {measured.mean():.3g}, where 5 to 25 MJ/m2 a day is usual."
        _suspect(table, odd, f"{finding} A column named solar_kWh_m2 or solar_W_m2 is converted.", log)
    for fraction in (
        np.minimum(table.within("sunshine_h", 0, 24, math.nan) / daylight, 1),
        table.within("sunshine_fraction", 0, 1, math.nan, _FRACTION),
        1 - table.within("cloud_fraction", 0, 1, math.nan, _FRACTION),
    ):
        radiation = np.where(np.isnan(radiation), icbm.radiation_from_sunshine(fraction, above), radiation)
    if not log.errors:
        table.lines.refuse(
            np.isnan(radiation), log, lambda _: f"there is no radiation. Give one of {', '.join(_RADIATION)}."
        )
    return radiation


def read_weather(path: Path, latitude: float, log: MessageLog) -> DailyWeather:
    table = read_table(path, _WEATHER, log)
    if not any(name in table for name in _RADIATION):
        raise table.header.where.error(f"there is no radiation column. Add one of {', '.join(_RADIATION)}.")
    dates, order = _whole_years(table, log)
    day = dates - _calendar.to_date(_calendar.year_of(dates)) + 1
    code = "Replace a missing-value code with a real value."
    temperature = table.within("air_temp_C", -90, 400, hint=code)
    rain, wind = table.within("precip_mm", 0, 2000, hint=code), table.within("wind10_m_s", 0, 400, hint=code)
    humidity = table.within("rel_humidity_pct", 0, 105, hint=code)
    radiation = _radiation(table, latitude, day[np.argsort(order)], log)
    table.finish()

    checks.climate(temperature, None, (1, 0), lambda _: table.place("air_temp_C"), log)
    _suspect(table, not 50 < 365 * rain.mean() < 5000, f"precip_mm adds up to {365 * rain.mean():.3g} mm a year.", log)
    _suspect(table, wind.mean() > 9, f"wind10_m_s averages {wind.mean():.3g}, which looks like km/h.", log)
    _suspect(table, humidity.max() <= 1.05, "rel_humidity_pct is never above 1, which looks like a fraction.", log)
    return DailyWeather(dates, day, *(column[order] for column in (temperature, rain, wind, humidity, radiation)))


def _treatment_rows(table: Table, wanted: str | None) -> tuple[str, list[int]]:
    labels = table.texts("treatment", required="treatment" in table)
    names = Names("treatment", labels)
    if wanted is None and len(names.position) > 1:
        raise table.header.where.error(
            f"there are several treatments. Choose one with --treatment: {', '.join(names.position)}."
        )
    chosen = labels[0] if wanted is None else names.require(wanted, Where("--treatment"))
    return chosen, [row for row, label in enumerate(labels) if label == chosen]


def _check_crop(crop: CropYear, where: Where, log: MessageLog) -> None:
    days = f"seeding {crop.sowing_day}, harvest {crop.harvest_day}, tillage {crop.tillage_day}"
    undated_fallow = crop.kind == "missing" and crop.sowing_day == crop.harvest_day == 0
    if crop.sowing_day > crop.harvest_day > 0 and crop.kind.startswith("winter"):
        log.error(
            where,
            f"seeding_doy is {crop.sowing_day}, in the autumn before. The module has no growth before New Year: write "
            "the day on which growth starts in spring, such as 90. Green area peaks midway from then to the harvest.",
        )
    elif not (undated_fallow or 0 < crop.sowing_day < crop.harvest_day <= crop.tillage_day):
        log.error(
            where, f"the days are missing or out of order ({days}). Seeding must precede harvest, and tillage may not."
        )
    if crop.kind == "ley" and crop.second_harvest_day:
        if crop.second_harvest_day <= crop.harvest_day:
            log.error(
                where, f"the second cut, on day {crop.second_harvest_day}, is not after the first. Write 0 for none."
            )
        if math.isnan(crop.second_harvest):
            log.error(where, "the second cut has no yield2_kg_ha. Give it.")
    if crop.kind in icbm.BELL_CROPS and not crop.variance > 0:
        log.error(where, f"{crop.kind} needs variance_d2 above 0: the squared width of its growth curve, such as 250.")
    if 0 < crop.harvest < 30:
        log.warn(where, f"yield_kg_ha is {crop.harvest:g}, which looks like tonnes. Check its unit.")


def read_crop_years(path: Path, treatment: str | None, years: range, log: MessageLog) -> tuple[str, list[CropYear]]:
    """The treatment's name, and its record for each of the `years`."""
    table = read_table(path, _CROPS, log)
    name, rows = _treatment_rows(table, treatment)
    table = table.take(np.array(rows))
    year = table.wholes("year", 0, 9999)
    log.raise_errors()
    in_use = np.flatnonzero(np.isin(year, years))
    if len(in_use) < len(table):
        log.note(table.lines.origin, f"the weather covers {years[0]} to {years[-1]}, so the other years are left out.")
    table, year = table.take(in_use), year[in_use]
    spelt = {bare(kind): kind for kind in (*icbm.BELL_CROPS, *icbm.RAMP_SLOPES, "fallow")}
    kinds = [spelt.get(bare(kind), kind) for kind in table.texts("crop")]
    harvests = table.within("yield_kg_ha", 0), table.within("yield2_kg_ha", 0, default=math.nan)
    days = [table.wholes(f"{event}_doy", 0, 366, default=0) for event in ("seeding", "harvest", "harvest2")]
    tillage = table.wholes("tillage_doy", 1, 999)
    variance, cover = table.within("variance_d2", 0, default=0.0), table.within("min_cover", 0, 10, default=0.0)
    table.finish()

    known = Names("crop", [*icbm.BELL_CROPS, *icbm.RAMP_SLOPES])
    crops: dict[int, CropYear] = {}
    for row in range(len(table)):
        where = table.lines.at(row)
        if year[row] in crops:
            log.error(where, f"{year[row]} has a crop already. Give one record for each year.")
        with log.catching():
            kind = known.require("missing" if kinds[row] == "fallow" else kinds[row], where)
            (first, second), (sown, cut, recut) = (h[row] for h in harvests), (int(d[row]) for d in days)
            crop = CropYear(kind, first, second, sown, cut, recut, int(tillage[row]), variance[row], cover[row])
            _check_crop(crop, where, log)
            crops[int(year[row])] = crop
    log.raise_errors()
    if lacking := [str(wanted) for wanted in years if wanted not in crops]:
        raise table.lines.origin.error(
            f"{quoted(name) if name else 'the table'} has no crop for {', '.join(lacking[:10])}, which the "
            "weather covers. "
            "Add a row for each year; the crop 'missing' is a fallow."
        )
    return name, [crops[wanted] for wanted in years]
