"""`ctool climate`. Each test names the source of its expected values."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ctool_cli._field import icbm
from ctool_cli._field.sun import sun
from helpers import EXAMPLES, SHARED, copy, ctool, edit, needs_shared, rows, write

EXAMPLE, RECLIM = EXAMPLES / "ICBM/weather", SHARED / "icbm/climate"


def climate(folder, out, *options, status=0):
    tables = (folder / "weather.csv", "--site", folder / "site.csv", "--crops", folder / "crops.csv")
    return ctool("climate", *tables, "-o", out / "r.dat", "--daily", out / "daily.csv", *options, status=status)


def column(records, name):
    return np.array([float(row[name]) for row in records])


@needs_shared
@pytest.mark.parametrize("treatment", ["CONVENTIONAL", "MIXED", "ORGANIC"])
def test_against_reclim(treatment, tmp_path):
    """Expected: the output of the authors' package, at both values of β."""
    annual, daily = (
        [r for r in rows(RECLIM / f"expected_{n}.csv") if r["treatment"] == treatment] for n in ("annual", "daily")
    )
    for options, name in (((), "r_clim_beta090"), (("--beta", 0.95), "r_clim")):
        output = climate(RECLIM, tmp_path, "--treatment", treatment, *options)
        assert_allclose(np.loadtxt(tmp_path / "r.dat")[:, 3], column(annual, name), rtol=0, atol=1e-6)
    found = rows(tmp_path / "daily.csv")
    assert [row["date"] for row in found] == [row["date"] for row in daily]
    for name in list(daily[0])[2:]:
        assert_allclose(column(found, name), column(daily, name), rtol=0, atol=1e-5)
    soil = list(map(float, re.findall(r"(?:Porosity|point|capacity) ([0-9.]+)", output)))
    assert_allclose(soil, list(map(float, rows(RECLIM / "expected_soil.csv")[0].values())), rtol=0, atol=1e-6)


def test_sun():
    """Expected at the equator: 12 hours, and Ra = (1440/π)·0.082·dr·cos δ."""
    day = np.arange(1, 366)
    radiation, hours = sun(0, day)
    angle = 2 * np.pi * day / 365
    assert_allclose(hours, 12)
    assert_allclose(
        radiation, 1440 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * np.cos(0.409 * np.sin(angle - 1.39))
    )


def still_year(folder, radiation="cloud_fraction", value=0.25):
    """Steady 10 °C and 1 mm of rain a day, on a fallow at the equator with measured soil constants."""
    days = np.arange("2001-01-01", "2002-01-01", dtype="datetime64[D]")
    return write(
        folder,
        weather_csv=f"date,air_temp_C,precip_mm,wind10_m_s,rel_humidity_pct,{radiation}\n"
        + "".join(f"{d},10,1,2,80,{value}\n" for d in days),
        site_csv="latitude_deg,altitude_m,depth_cm,porosity,wilting_point,field_capacity\n0,0,20,0.5,0.15,0.35\n",
        crops_csv="year,crop,yield_kg_ha,seeding_doy,harvest_doy,tillage_doy\n2001,fallow,0,,,300\n",
    )


def test_cloud_sunshine_and_measured_radiation_are_one_quantity(tmp_path):
    """Expected: 9 of 12 hours is a sunshine fraction of 0.75, and Rs = 1.05·(0.25 + 0.5·0.75)·Ra."""
    found = []
    for name, value in (("cloud_fraction", 0.25), ("sunshine_fraction", 0.75), ("sunshine_h", 9)):
        climate(still_year(tmp_path, name, value), tmp_path)
        found.append(column(rows(tmp_path / "daily.csv"), "et0_mm")[0])
    climate(still_year(tmp_path, "solar_MJ_m2", 1.05 * 0.625 * sun(0, np.array([1]))[0][0]), tmp_path)
    assert_allclose(found, column(rows(tmp_path / "daily.csv"), "et0_mm")[0], rtol=1e-9)


def test_simple_soil_temperature(tmp_path):
    """Expected: 0.92·10 °C, and its response."""
    climate(still_year(tmp_path), tmp_path, "--soil-temperature", "simple")
    assert_allclose(column(rows(tmp_path / "daily.csv"), "r_temp"), (12.98 / 33.78) ** 2, rtol=1e-9)


def test_a_dry_soil_stops_evaporating():
    """Expected: the first day empties the store, and nothing evaporates below 0.7 of the wilting point."""
    store, evaporated = icbm.water_balance(
        np.zeros(3), np.full(3, 50.0), np.zeros(3), icbm.Soil(50, 0.5, 0.15, 0.35), 0.9
    )
    assert store.tolist() == [17.5, 0, 0] and evaporated.tolist() == [40, 0, 0]


def test_the_examples_factor_is_current_and_spreadsheet_forms_give_the_same(tmp_path):
    copy(EXAMPLE, tmp_path)
    for name in ("weather", "site", "crops"):
        text = (EXAMPLE / f"{name}.csv").read_text(encoding="utf-8").replace(",", ";").replace(".", ",")
        write(tmp_path, **{f"{name}_csv": re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3-\2-\1", text).encode("utf-16")})
    assert "Warning" not in climate(tmp_path, tmp_path)
    assert_allclose(np.loadtxt(tmp_path / "r.dat"), np.loadtxt(EXAMPLE / "climate.dat"), rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("weather", "2015-03-01,", "2015-03-02,", "a gap from 2015-02-28 to 2015-03-02"),
        ("weather", "2015-01-01,", "2018-01-01,", "whole calendar years"),
        ("weather", "2015-03-01,", "2015-02-30,", "is not a date"),
        ("weather", "air_temp_C", "air_temp", "Did you mean 'air_temp_C'"),
        ("site", "59.8", "69.6", "site.csv, line 2: latitude 69.6 has polar day"),
        ("site", "22,36,1.5", "90,3,8", "the water response is undefined"),
        ("site", "22,36,1.5", "22,,1.5", "the soil is incomplete"),
        ("crops", "ley", "lay", "crops.csv, line 3: unknown crop 'lay'"),
        ("crops", "125,235", "240,235", "line 2: the days are missing or out of order"),
        ("crops", "235,0,285", "235,0,200", "out of order"),
        ("crops", "285,600", "285,0", "needs variance_d2"),
        ("crops", "2016,", "2019,", "no crop for 2016"),
    ],
)
def test_refusal(name, old, new, message, tmp_path):
    edit(copy(EXAMPLE, tmp_path) / f"{name}.csv", old, new)
    assert message in climate(tmp_path, tmp_path, status=1)
    assert not (tmp_path / "r.dat").exists()


@pytest.mark.parametrize(
    ("new", "message", "status"),
    [
        (",283,1,2,80,", "kelvin", 0),
        (",10,0.001,2,80,", "precip_mm adds up", 0),
        (",10,1,15,80,", "km/h", 0),
        (",10,1,2,0.8,", "like a fraction", 0),
        (",10,,2,80,", "line 2: precip_mm has no value", 1),
    ],
)
def test_odd_values(new, message, status, tmp_path):
    path = still_year(tmp_path) / "weather.csv"
    path.write_text(path.read_text(encoding="utf-8").replace(",10,1,2,80,", new), encoding="utf-8")
    assert message in climate(tmp_path, tmp_path, status=status)


def test_wind_at_two_metres_and_radiation_in_kwh(case):
    """Expected: u2 = 0.748·u10 (FAO-56, Eq. 47), and 1 kWh = 3.6 MJ."""
    folder = case("input/unit-hint-wind-height")

    def factor(name):
        return ctool("climate", name, "--site", "site.csv", "--crops", "crops.csv").split()[-1]

    at_2_metres = factor("daily.csv")
    text = (folder / "daily.csv").read_text(encoding="utf-8")
    write(folder, ten_csv=text.replace("wind2", "wind10").replace(",3,80,", f",{3 / 0.748},80,"))
    assert factor("ten.csv") == at_2_metres
    write(folder, five_csv=text.replace("wind2", "wind5"))
    output = ctool("climate", "five.csv", "--site", "site.csv", "--crops", "crops.csv", status=1)
    assert "another unit or height. Convert the values" in output
    assert "Did you mean" not in output
    assert "solar_MJ_m2 averages 2.86" in ctool("climate", "kwh.csv", "--site", "site.csv", "--crops", "crops.csv")


def test_a_winter_crops_sowing_day(case):
    case("input/winter-crop-sowing-day")
    output = ctool("climate", "daily.csv", "--site", "site.csv", "--crops", "crops.csv", status=1)
    assert "write the day on which growth starts in spring" in output
