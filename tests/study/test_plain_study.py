"""A whole small study. Expected values: a separate implementation, in plain_study.py and plain_models.py."""

import math
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import plain_study
import pytest
from plain_study import Field, Practice, Station

from ctool_cli import study
from helpers import write

FIRST_YEAR = 2026
FIRST_COMPOST_YEAR = 2029
WEATHER_YEARS = 22
LAST_YEARS = [2037, 2047]  # One run is shorter than the 20 years that give the start, and one is longer.
TOLERANCE = 1e-8  # t C/ha

FIELDS_CSV = """\
field,year,station,latitude_deg,depth_cm,plough_depth_cm,stock_t_ha,clay_pct,organic_matter_pct,texture,ph,cn
plain,2026,north,55.5,25,,58,14,,,6.5,11.5
shallow,2026,north,55.5,10,22,,,3.1,sandy loam,6.1,
southern,2026,south,-36.5,30,,71,27,,,7.2,9
"""
MANAGEMENT_CSV = """\
scenario,year,crop,yield_dm_t_ha,straw,amendment,amendment_fresh_t_ha
usual,2026,oilseed_rape,3.4,removed,,
usual,2027,winter_wheat,7.2,removed,,
usual,2028,silage_maize,12.5,,cattle_slurry,40
usual,2029,spring_barley,5.1,removed,cattle_slurry,25
usual,2030,grass,8.6,,,
"""
CHANGES_CSV = """\
scenario,first_year,every_years,straw,cover_crop,amendment,amendment_fresh_t_ha,remove_amendment
straw left,,,left,,,,
cover crop,,,,yes,,,
compost,2029,3,,,compost,15,
no slurry,,,,,,,cattle_slurry
"""

ROTATION = [
    Practice("oilseed_rape", 3.4, {}),
    Practice("winter_wheat", 7.2, {}),
    Practice("silage_maize", 12.5, {"cattle_slurry": 40}),
    Practice("spring_barley", 5.1, {"cattle_slurry": 25}),
    Practice("grass", 8.6, {}),
]
SCENARIOS = ["usual", "straw left", "cover crop", "compost", "no slurry"]


def invented_station(latitude_deg, mean_temperature, warmest_month):
    """No two years are alike, and summers are dry enough to slow RothC."""
    dice = np.random.default_rng(warmest_month)
    summer = np.cos(2 * math.pi * (np.arange(1, 13) - warmest_month) / 12)
    temperature = mean_temperature + 8 * summer + dice.uniform(-2, 2, (WEATHER_YEARS, 12))
    rain = (62 - 15 * summer) * dice.uniform(0.4, 1.6, (WEATHER_YEARS, 12))
    return Station(latitude_deg, temperature.round(1).tolist(), rain.round().tolist())


NORTH = invented_station(55.5, mean_temperature=8, warmest_month=7)
SOUTH = invented_station(-36.5, mean_temperature=13, warmest_month=1)
SHALLOW_STOCK = plain_study.stock_from_organic_matter(3.1, clay_pct=10, sand_pct=65, depth_cm=10)
FIELDS = {
    "plain": Field(58, sampled_cm=25, ploughed_cm=20, clay_pct=14, ph=6.5, cn=11.5, station=NORTH),
    "shallow": Field(SHALLOW_STOCK, sampled_cm=10, ploughed_cm=22, clay_pct=10, ph=6.1, cn=10, station=NORTH),
    "southern": Field(71, sampled_cm=30, ploughed_cm=20, clay_pct=27, ph=7.2, cn=9, station=SOUTH),
}


def weather_csv():
    lines = ["station,year,month,temperature_C,rain_mm"]
    for name, station in [("north", NORTH), ("south", SOUTH)]:
        for index, month in product(range(WEATHER_YEARS), range(12)):
            temperature = station.temperature[index][month]
            rain = station.rain[index][month]
            lines.append(f"{name},{FIRST_YEAR + index},{month + 1},{temperature},{rain}")
    return "\n".join(lines) + "\n"


def practice(scenario, year):
    """What the management and the changes mean for one year."""
    usual = ROTATION[(year - FIRST_YEAR) % len(ROTATION)]
    following = ROTATION[(year + 1 - FIRST_YEAR) % len(ROTATION)]
    is_compost_year = year >= FIRST_COMPOST_YEAR and (year - FIRST_COMPOST_YEAR) % 3 == 0
    if scenario == "straw left":
        return usual._replace(straw_left=True)
    if scenario == "cover crop":
        return usual._replace(cover_crop=plain_study.has_room_for_cover(usual.crop, following.crop))
    if scenario == "compost" and is_compost_year:
        return usual._replace(amendments=usual.amendments | {"compost": 15})
    if scenario == "no slurry":
        return usual._replace(amendments={})
    return usual


@cache
def plain_outcome(field, scenario, until):
    years = range(FIRST_YEAR, until + 1)
    calendar = [practice(scenario, year) for year in years]
    baseline_calendar = [practice("usual", year) for year in years]
    return plain_study.simulate(FIELDS[field], calendar, baseline_calendar)


def plain_interval(field, scenario, until):
    return plain_study.interval(plain_outcome(field, scenario, until), plain_outcome(field, "usual", until))


@pytest.fixture(scope="module")
def ctool_rows(tmp_path_factory):
    """A function that gives one of ctool's tables for a field and a scenario. Each last year is run only once."""
    folder = write(
        tmp_path_factory.mktemp("study"),
        fields_csv=FIELDS_CSV,
        weather_csv=weather_csv(),
        management_csv=MANAGEMENT_CSV,
        changes_csv=CHANGES_CSV,
    )
    run = cache(lambda until: study(folder, until=until))

    def rows(table, field, scenario, until):
        frame = pd.DataFrame(run(until)[table])
        return frame[(frame.field == field) & (frame.scenario == scenario)]

    return rows


def ctool_interval(ctool_rows, field, scenario, until):
    mean = ctool_rows("summary", field, scenario, until).set_index("model").loc["mean"]
    return mean.low, mean.high


def close_to(expected):
    return pytest.approx(expected, rel=0, abs=TOLERANCE)


@pytest.mark.parametrize("until", LAST_YEARS)
@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("field", FIELDS)
def test_every_yearly_stock_of_each_model_and_their_mean(ctool_rows, field, scenario, until):
    stocks = ctool_rows("yearly", field, scenario, until).pivot(index="year", columns="model", values="stock_t_ha")
    expected = plain_outcome(field, scenario, until).stocks
    assert list(stocks.index) == list(range(FIRST_YEAR, until + 1))
    assert set(stocks.columns) == set(expected)
    for model in expected:
        assert stocks[model].to_numpy() == close_to(expected[model]), model


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("field", FIELDS)
def test_the_real_carbon_and_what_the_models_get(ctool_rows, field, scenario):
    inputs = ctool_rows("inputs", field, scenario, LAST_YEARS[0])
    expected = plain_outcome(field, scenario, LAST_YEARS[0])
    real_plant = inputs.plant_top_c_t_ha + inputs.cover_top_c_t_ha + inputs.plant_sub_c_t_ha
    assert inputs.model_plant_c_t_ha.to_numpy() == close_to(expected.model_plant)
    assert inputs.model_manure_c_t_ha.to_numpy() == close_to(expected.model_manure)
    assert real_plant.to_numpy() == close_to(expected.real_plant)
    assert inputs.manure_c_t_ha.to_numpy() == close_to(expected.real_manure)


@pytest.mark.parametrize("until", LAST_YEARS)
@pytest.mark.parametrize("scenario", SCENARIOS[1:])
@pytest.mark.parametrize("field", FIELDS)
def test_the_interval(ctool_rows, field, scenario, until):
    assert ctool_interval(ctool_rows, field, scenario, until) == close_to(plain_interval(field, scenario, until))


@pytest.mark.parametrize(
    ("field", "scenario", "until"),
    [
        pytest.param("plain", "compost", 2028, id="no year differs yet"),
        pytest.param("shallow", "straw left", 2028, id="adding loses nothing"),
        pytest.param("shallow", "no slurry", 2028, id="taking away gains nothing"),
        pytest.param("southern", "compost", 2029, id="no more is gained than was spread"),
        pytest.param("shallow", "compost", 2029, id="some is ploughed below"),
        pytest.param("plain", "cover crop", 2028, id="some roots grow below"),
    ],
)
def test_the_interval_is_cut_in_the_first_years(ctool_rows, field, scenario, until):
    assert ctool_interval(ctool_rows, field, scenario, until) == close_to(plain_interval(field, scenario, until))
