"""Expected values: closed forms of the manual's equations, worked in each test."""

import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ctool_cli import load
from helpers import EXAMPLES, NO_RESPONSES, copy, ctool, edit, one_pool, pool, table, write

YEARS = np.arange(5)
RK4 = 1 - 0.5 + 0.5**2 / 2 - 0.5**3 / 6 + 0.5**4 / 24


@pytest.mark.parametrize(
    ("method", "kept", "of_supply"),
    [("Euler", 0.5, 1), ("RungeKutta", RK4, (1 - RK4) / 0.5), ("Exact", math.exp(-0.5), math.exp(-0.5))],
)
def test_one_pool(method, kept, of_supply, tmp_path):
    result = load(one_pool(tmp_path, 0.5, {"Integration": method})).simulate()
    assert_allclose(result["A"], 10 * kept**YEARS + 2 * of_supply * (1 - kept**YEARS) / (1 - kept), rtol=1e-14)


def test_a_rate_above_one_is_capped_and_reported(tmp_path):
    ctool(one_pool(tmp_path, 5))
    assert table(tmp_path / "out/results.txt")["TotalC"].tolist() == [10, 2, 2, 2, 2]
    assert "capped at 1 per step: A (up to 5)" in (tmp_path / "out/endstate.txt").read_text(encoding="utf-8")


def test_a_flow_into_added_matter_enters_its_default_subpool(tmp_path):
    structure = pool("AddedMatter(0)", "A", {"CO2": 1}, DecompositionRate=0.5)
    structure += pool("Matter(0)", "B", {"A": 1}, DecompositionRate=1) + NO_RESPONSES
    addtypes = "[OrganicProduct(0)]\nName P\nPool(0) A\nFraction(0) 1\nDecayRate(0) 0.1\n"
    one_pool(tmp_path, structure=structure, addtypes=addtypes, initcond="TotalC 8\nB 1\n", supply="")
    assert load(tmp_path).simulate()["A"].tolist() == [0, 8, 4, 2, 1]


def test_radiocarbon_age_is_the_time_since_the_start(tmp_path):
    run = {"IsotopeType": 2, "UsePercentModern": "Y", "MonthStep": 3}
    ctool(one_pool(tmp_path, run=run, supply="", initcond="TotalC 10\nA 1\nA.PM 50\nA.d14C 300\n"))
    result = table(tmp_path / "out/results.txt")
    assert list(result) == ["Year", "Month", "Day", "TotalC", "TotalC.PM", "RadiocarbonAge"]
    assert_allclose(result["RadiocarbonAge"], 5568 + result["Year"] - 2000, rtol=1e-9)


@pytest.mark.parametrize(("year", "expected"), [(1859, 100), (1964, 190.4), (2030, 100.0)])
def test_supply_takes_the_packaged_atmosphere(year, expected, tmp_path):
    """Expected: 100 before the table, the tabulated value, and the last one after it."""
    run = {"IsotopeType": 2, "UsePercentModern": "Y", "StartYear": year, "EndYear": year, "MonthStep": 6}
    setup = load(one_pool(tmp_path, run=run, initcond="TotalC 0\nA 1\n"))
    assert_allclose(setup.simulate()["A.PM"], [0, expected])
    assert any("ends in 2019" in warning for warning in setup.warnings) == (year > 2019)


@pytest.mark.parametrize("clay", [0, 0.12, 0.4])
def test_first_pass_humification_is_h_of_clay(clay, tmp_path):
    """With NOM inert, all plant carbon that ever reaches it does so on its first pass (Eq. 13)."""
    folder = copy(EXAMPLES / "CN-SIM", tmp_path)
    edit(folder / "CN-SIM.dat", "0.004438", "0")
    files = {"StructureFile": "CN-SIM.dat", "EndYear": 2200, "MonthStep": 1, "UseAverageAmounts": "N"}
    one_pool(
        folder,
        run=files,
        addtypes=(folder / "addtypes.dat").read_bytes(),
        supply="2000 1 1 PLANT 1\n",
        initcond=f"TotalC 0\nNOM 1\nClayContent {clay}\nTemperatureEffect 1\nWaterEffect 1\n",
    )
    h = 1 / (1 + 1.67 * (1.85 + 1.6 * math.exp(-7.86 * clay)))
    assert_allclose(load(folder).simulate().final["NOM"], h, rtol=1e-12)


def cycles_of(folder):
    return int(re.search(r"reached after (\d+) cycles", (folder / "out/endstate.txt").read_text(encoding="utf-8"))[1])


@pytest.mark.parametrize("rate", [0.9, 0.3, 0.01, 7e-5])
def test_steady_level_and_its_number_of_cycles(rate, tmp_path):
    """x(n) = x* + (10 − x*)(1 − k)ⁿ with x* = 2/k. Eq. 20 first holds at the n found here by trying each."""
    ctool(one_pool(tmp_path, rate, {"EndYear": 2000, "MaxIterations": 1000000}))
    gap = (10 - 2 / rate) * (1 - rate) ** np.arange(400000)
    cycles = 1 + np.argmax(np.abs(rate * gap[:-1]) < 1e-9 * (2 / rate + gap[1:]))
    assert cycles_of(tmp_path) == cycles
    details = table(tmp_path / "out/details.txt")
    assert_allclose(details["A"], 2 / rate + gap[cycles - 1], rtol=1e-9)
    assert details["CO2"].tolist() == [0]


def test_steady_radiocarbon(tmp_path):
    """Z = λ((1 − k)Z + 2), with modern supply whatever the year."""
    run = {"StartYear": 1964, "EndYear": 1964, "MaxIterations": 100000, "IsotopeType": 2, "UsePercentModern": "Y"}
    result = load(one_pool(tmp_path, 0.01, run | {"MaxDeltaCarbon": 1e-14, "MaxDeltaIsotope": 1e-14})).simulate()
    survival = 0.5 ** (1 / 5568)
    assert_allclose(result["A.PM"], 100 * survival * 0.01 / (1 - survival * 0.99), rtol=1e-10)


@pytest.mark.parametrize("most", [1, 3, 64, 65, 200])
def test_a_level_that_is_not_reached(most, tmp_path):
    output = ctool(one_pool(tmp_path, 0.01, {"EndYear": 2000, "MaxIterations": most}), status=3)
    assert "Warning" in output and "MaxIterations" in output
    assert "not reached" in (tmp_path / "out/endstate.txt").read_text(encoding="utf-8")
    assert_allclose(table(tmp_path / "out/results.txt")["TotalC"], 200 - 190 * 0.99 ** (most - 1), rtol=1e-9)


def dates(result):
    return list(zip(*(result[name].tolist() for name in ("Year", "Month", "Day")), strict=True))


def test_output_thinning(tmp_path):
    """Expected: the calendar. Weeks from 1 January 2000 start on 5 February, 4 March and 3 June."""
    weekly = {"MonthStep": None, "DayStep": 7, "EndYear": 2001}
    yearly = load(one_pool(tmp_path, run=weekly | {"YearlyOutput": "Y", "WriteMonth": 6})).simulate()
    assert dates(yearly) == [(2000, 6, 3), (2001, 6, 2)]
    monthly = load(one_pool(tmp_path, run=weekly | {"MonthlyOutput": "Y"})).simulate()
    assert dates(monthly)[:3] == [(2000, 1, 1), (2000, 2, 5), (2000, 3, 4)] and len(dates(monthly)) == 24


def test_co2_per_step_is_the_release_since_the_row_before(tmp_path):
    run = {"MonthStep": 6, "YearlyOutput": "Y", "WriteCO2PerStep": "Y", "IsotopeType": 1}
    result = load(one_pool(tmp_path, run=run, supply="", initcond="TotalC 10\nA 1\nA.d13C -27\n")).simulate()
    assert_allclose(result["CO2"], [0, *(10 * 0.81 ** YEARS[:-1] * 0.19)], rtol=1e-13)
    assert_allclose(result["CO2.d13C"], [0, -27, -27, -27, -27], rtol=1e-10)


def test_29_february_in_average_files(tmp_path):
    days = np.arange("2000-01-01", "2001-01-01", dtype="datetime64[D]").tolist()
    run = {"MonthStep": None, "MicroClimateFile": "climate.dat", "UseAverageClimate": "Y", "EndYear": 2001}
    one_pool(tmp_path, 0, run, supply="2 29 P 1\n", climate="".join(f"{day.month} {day.day}\n" for day in days))
    result = load(tmp_path).simulate()
    assert len(result["A"]) == 366 + 365
    assert [dates(result)[i] for i in np.flatnonzero(np.diff(result["A"]))] == [(2000, 2, 29), (2001, 2, 28)]


def test_mid_month_climate_gets_each_average_supply_once_a_year(tmp_path):
    run = {"MonthStep": None, "MicroClimateFile": "climate.dat", "UseAverageClimate": "Y"}
    one_pool(tmp_path, 0, run, climate="".join(f"{month} 15\n" for month in range(1, 13)))
    assert load(tmp_path).simulate().final["A"] == 10 + 5 * 2


def test_supplies_in_one_step_keep_the_radiocarbon_of_their_own_years(tmp_path):
    """A step from July holds September 1962 (139.0 pM) and March 1963 (182.6 pM), and ends with a year's decay."""
    run = {"MonthStep": None, "MicroClimateFile": "climate.dat", "UseAverageClimate": "Y", "IsotopeType": 2}
    run |= {"UsePercentModern": "Y", "StartYear": 1962, "EndYear": 1962}
    one_pool(tmp_path, 0, run, climate="7 1\n", supply="3 1 P 1\n9 1 P 1\n", initcond="TotalC 0\nA 1\n")
    assert_allclose(load(tmp_path).simulate().final["A.PM"], (139.0 + 182.6) / 2 * 0.5 ** (1 / 5568))


def test_dated_climate_sets_the_period_and_supply_outside_is_counted(tmp_path):
    run = {"MonthStep": None, "MicroClimateFile": "climate.dat", "StartYear": None, "EndYear": None}
    write(tmp_path, climate="2001 1 1\n2001 2 1\n2001 3 1\n")
    supply = "2000 12 31 P 1\n2001 3 31 P 2\n2001 4 1 P 4\n"
    assert "skipped 2 lines of 3" in ctool(one_pool(tmp_path, 0, run | {"UseAverageAmounts": "N"}, supply=supply))
    assert load(tmp_path).simulate().final["A"] == 12


@pytest.mark.parametrize(
    ("responses", "line", "factor"),
    [
        ((1, 0), "10", 1),
        ((1, 0), "20 33", math.exp(0.168 * (20 * (1 - 10 / 36.9) - 10 * (1 - 5 / 36.9)))),
        ((2, 0), "-18.3", 0),
        ((3, 0), "25", math.exp(0.47 - 0.027 * 25 + 0.00193 * 625)),
        ((4, 0), "30", math.exp(6352 * 20 / (283.2 * 303.2))),
        ((5, 0), "20", 2),
        ((6, 2), "0.5 0.8", 0.4),
        ((0, 1), "10", 0.5),
        ((0, 1), "99 46", 0.8),
        ((0, 1), "70", 0.6),
    ],
)
def test_responses(responses, line, factor, tmp_path):
    run = {"MonthStep": None, "MicroClimateFile": "climate.dat", "UseAverageClimate": "Y"}
    parameters = "[Parameters]\nTemperatureResponse {}\nWaterResponse {}\n".format(*responses)
    one_pool(tmp_path, 0.1, run, parameters, supply="", climate=f"1 1 {line}\n")
    assert_allclose(load(tmp_path).simulate()["A"][1], 10 * (1 - 0.1 * factor), rtol=1e-13)
