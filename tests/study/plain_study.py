"""A study in plain loops, from a field's calendar to its stocks and their interval. It shares nothing with ctool.

It knows five crops, one cover crop and two amendments. Carbon is in t C/ha, and months are numbered from 1.
"""

import math
from typing import NamedTuple

import numpy as np
from plain_models import MODELS, Layer, Residue, Year


class Crop(NamedTuple):
    harvest_index: float
    straw_ratio: float
    root_share: float
    topsoil_share: float
    covered_months: set
    litter: str


class Amendment(NamedTuple):
    carbon_share: float
    humified_share: float


class Station(NamedTuple):
    """`temperature` and `rain` have twelve months for each year of the run."""

    latitude_deg: float
    temperature: list
    rain: list


class Field(NamedTuple):
    stock: float
    sampled_cm: float
    ploughed_cm: float
    clay_pct: float
    ph: float
    cn: float
    station: Station

    @property
    def modelled_cm(self):
        return max(self.sampled_cm, self.ploughed_cm)

    @property
    def sampled_share(self):
        return self.sampled_cm / self.modelled_cm


class Practice(NamedTuple):
    """One year of a calendar. `amendments` has the fresh tonnes of each kind."""

    crop: str
    yield_dm: float
    amendments: dict
    straw_left: bool = False
    cover_crop: bool = False


class Plant(NamedTuple):
    """The carbon that a crop or cover crop leaves, with its roots at any depth."""

    shoots: float
    roots: float
    topsoil_share: float
    litter: str
    input_months: dict


class Outcome(NamedTuple):
    """A scenario on a field, year by year, in the sampled layer. `stocks` has each model, and their mean."""

    stocks: dict
    model_plant: np.ndarray
    model_manure: np.ndarray
    real_plant: np.ndarray
    real_manure: np.ndarray
    sampled_share: float  # Of the layer that the models run.


ALL_YEAR = set(range(1, 13))
DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
CYCLE_YEARS = 20

# The four ratios, the carbon in dry matter and the months of input: Taghizadeh-Toosi et al. (2014).
CROPS = {
    "winter_wheat": Crop(0.45, 0.55, 0.25, 0.7, ALL_YEAR - {9}, "winter_wheat"),
    "oilseed_rape": Crop(0.37, 0.90, 0.25, 0.7, ALL_YEAR - {8}, "other"),
    "silage_maize": Crop(0.85, 0, 0.15, 0.8, {6, 7, 8, 9}, "other"),
    "spring_barley": Crop(0.45, 0.55, 0.17, 0.8, {4, 5, 6, 7, 8}, "other"),
    "grass": Crop(0.70, 0, 0.45, 0.9, ALL_YEAR, "grass"),
}
CARBON_IN_DRY_MATTER = 0.45
CROP_INPUT_MONTHS = {4: 0.08, 5: 0.12, 6: 0.16, 7: 0.64}
MANURE_INPUT_MONTHS = {3: 1}

COVER_SHOOTS_DM = 1.5
COVER_ROOT_SHARE = 0.26  # Seitz et al. (2022)
COVER_TOPSOIL_SHARE = 0.8
COVER_INPUT_MONTHS = {11: 1}
COVER_COVERED_MONTHS = {9, 10, 11}

# Levavasseur et al. (2020)
AMENDMENTS = {"cattle_slurry": Amendment(0.030, 0.45), "compost": Amendment(0.120, 0.82)}
CATTLE_MANURE_HUMIFIED = 0.64


def stock_from_organic_matter(organic_matter_pct, clay_pct, sand_pct, depth_cm):
    """The stock of a soil without stones, at the density that Hollis et al. (2012) estimate."""
    carbon_pct = 0.58 * organic_matter_pct
    density = 0.80806 + 0.82384 * math.exp(-0.27993 * carbon_pct) + 0.0014065 * sand_pct - 0.0010299 * clay_pct
    return carbon_pct * density * depth_cm


def has_room_for_cover(crop, next_crop):
    stands_all_year = CROPS[crop].covered_months == ALL_YEAR
    next_is_sown_in_autumn = 12 in CROPS[next_crop].covered_months
    return not stands_all_year and not next_is_sown_in_autumn


def radiation(latitude_deg, month):
    """MJ/m² above the atmosphere on the month's 15th day (Allen et al. 1998, FAO-56)."""
    season = 2 * math.pi * (sum(DAYS[: month - 1]) + 15) / 365
    latitude = math.radians(latitude_deg)
    nearness = 1 + 0.033 * math.cos(season)
    declination = 0.409 * math.sin(season - 1.39)
    sunset = math.acos(-math.tan(latitude) * math.tan(declination))
    height = sunset * math.sin(latitude) * math.sin(declination)
    height += math.cos(latitude) * math.cos(declination) * math.sin(sunset)
    return 24 * 60 / math.pi * 0.082 * nearness * height


def evaporation(latitude_deg, month, temperature):
    """The month's potential evapotranspiration in mm (Oudin et al. 2005)."""
    return DAYS[month - 1] * radiation(latitude_deg, month) / 2.45 * max(temperature + 5, 0) / 100


def plants(practice):
    """The year's crop, and its cover crop if it has one."""
    crop = CROPS[practice.crop]
    harvested = CARBON_IN_DRY_MATTER * practice.yield_dm
    above_ground = harvested / crop.harvest_index
    straw_taken = 0 if practice.straw_left else crop.straw_ratio * harvested
    shoots = above_ground - harvested - straw_taken
    roots = above_ground * crop.root_share / (1 - crop.root_share)
    grown = [Plant(shoots, roots, crop.topsoil_share, crop.litter, CROP_INPUT_MONTHS)]
    if practice.cover_crop:
        shoots = CARBON_IN_DRY_MATTER * COVER_SHOOTS_DM
        roots = shoots * COVER_ROOT_SHARE / (1 - COVER_ROOT_SHARE)
        grown.append(Plant(shoots, roots, COVER_TOPSOIL_SHARE, "other", COVER_INPUT_MONTHS))
    return grown


def real_plant_carbon(practice):
    return sum(plant.shoots + plant.roots for plant in plants(practice))


def real_manure_carbon(practice):
    return sum(tonnes * AMENDMENTS[kind].carbon_share for kind, tonnes in practice.amendments.items())


def as_cattle_manure(practice):
    """The carbon in cattle manure that would give as much humus as the year's amendments."""
    humus = 0
    for kind, tonnes in practice.amendments.items():
        humus += tonnes * AMENDMENTS[kind].carbon_share * AMENDMENTS[kind].humified_share
    return humus / CATTLE_MANURE_HUMIFIED


def model_year(field, index, practice):
    """What the models get in the run's year `index`, which is 0 for the first."""
    station = field.station
    is_southern = station.latitude_deg < 0
    northern_months = [7, 8, 9, 10, 11, 12, 1, 2, 3, 4, 5, 6] if is_southern else range(1, 13)

    residues = []
    for plant in plants(practice):
        share_in_layer = 1 - (1 - plant.topsoil_share) ** (field.modelled_cm / 25)
        monthly_shares = [plant.input_months.get(month, 0) for month in northern_months]
        residues.append(Residue(plant.shoots, plant.roots * share_in_layer, plant.litter, monthly_shares))

    covered_months = CROPS[practice.crop].covered_months
    if practice.cover_crop:
        covered_months = covered_months | COVER_COVERED_MONTHS

    temperature = station.temperature[index]
    return Year(
        temperature=temperature,
        rain=station.rain[index],
        evaporation=[evaporation(station.latitude_deg, month, temperature[month - 1]) for month in range(1, 13)],
        covered=[month in covered_months for month in northern_months],
        manure=[as_cattle_manure(practice) * MANURE_INPUT_MONTHS.get(month, 0) for month in northern_months],
        residues=residues,
    )


def simulate(field, calendar, baseline_calendar):
    """The `Outcome` of a calendar, from the start that the baseline's first years give."""
    share = field.sampled_share
    layer = Layer(field.stock / share, field.modelled_cm, field.clay_pct, field.ph, field.cn)
    cycle = [model_year(field, index, practice) for index, practice in enumerate(baseline_calendar[:CYCLE_YEARS])]
    years = [model_year(field, index, practice) for index, practice in enumerate(calendar)]
    stocks = {name: share * np.array(model(layer, cycle, years)) for name, model in MODELS.items()}
    return Outcome(
        stocks=stocks | {"mean": sum(stocks.values()) / len(stocks)},
        model_plant=share * np.array([sum(map(year.plant_carbon, range(12))) for year in years]),
        model_manure=share * np.array([sum(year.manure) for year in years]),
        real_plant=np.array([real_plant_carbon(practice) for practice in calendar]),
        real_manure=np.array([real_manure_carbon(practice) for practice in calendar]),
        sampled_share=share,
    )


def interval(scenario, baseline):
    """The low and high limit of the mean's effect, at the end of the run.

    They are cut at the real carbon that reaches the sampled layer.
    """
    distances = []
    added = 0
    taken = 0
    for year in range(len(scenario.model_plant)):
        distance = abs(scenario.model_plant[year] - baseline.model_plant[year])
        distance += abs(scenario.model_manure[year] - baseline.model_manure[year])
        has_begun = distance > 0 or len(distances) > 0
        if has_begun:
            distances.append(distance)
        more_plant = scenario.model_plant[year] - baseline.model_plant[year]
        more_manure = scenario.sampled_share * (scenario.real_manure[year] - baseline.real_manure[year])
        added += max(more_plant, 0) + max(more_manure, 0)
        taken += max(-more_plant, 0) + max(-more_manure, 0)
    if not distances:
        return 0, 0

    effect = scenario.stocks["mean"][-1] - baseline.stocks["mean"][-1]
    half_width = 0.55 * math.sqrt(effect**2 + len(distances) * np.mean(distances) ** 2)
    low = max(effect - half_width, -taken)
    high = min(effect + half_width, added)
    return min(low, effect), max(high, effect)
