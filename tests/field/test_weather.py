"""`ctool weather`. Expected: tests/reference/weather, or the closed form that the test gives."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from helpers import REFERENCE, ctool, final, one_pool, table, workbook, write

SAMPLES = REFERENCE / "weather"
UNITS = {"ghcn-cdo-metric": ["--units", "metric"], "ghcn-cdo-standard": ["--units", "us"]}


def downloads(name):
    return [path for path in sorted((SAMPLES / name).iterdir()) if path.name != "expected.csv"]


def weather(folder, *arguments):
    ctool("weather", *arguments, "-o", folder / "months.csv")
    return table(folder / "months.csv", ",")


def assert_as_expected(found, name):
    expected = table(SAMPLES / name / "expected.csv", ",")
    assert list(found) == list(expected)
    for column, values in expected.items():
        assert_allclose(found[column], values, rtol=0, atol=0.000501)


def daily(header, row, first="2001-01-01", end="2002-01-01"):
    """A table with the same values on every day."""
    days = np.arange(first, end, dtype="datetime64[D]").tolist()
    return "\n".join([header, *(row.format(day) for day in days), ""])


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.iterdir()))
def test_layout(name, tmp_path):
    assert_as_expected(weather(tmp_path, *downloads(name), *UNITS.get(name, ())), name)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("nasa-power-daily", lambda text: text.replace(",", ";").replace(".", ",")),
        ("nasa-power-monthly", lambda text: text.replace("\n", "\r\n")),
        ("knmi-daily", lambda text: re.sub(r"(?m)^# (?!STN,)", "", text).replace("EV24\n ", "EV24\n\n ")),
        ("met-office-monthly", lambda text: text + "Site closed\n"),
        (
            "open-meteo-daily",
            lambda text: text.replace("\ntime,", "\ntime,temperature_2m (°C)\n2019-01-01T00:00,99\n\ntime,"),
        ),
    ],
)
def test_variant_of_a_layout(name, change, tmp_path):
    write(tmp_path, w_txt=change(downloads(name)[0].read_text(encoding="utf-8")))
    assert_as_expected(weather(tmp_path, tmp_path / "w.txt"), name)


def test_it_says_what_it_took():
    output = ctool("weather", *downloads("knmi-daily"))
    assert "KNMI, daily, station 991" in output
    assert "TG in 0.1 °C; 4 days missing" in output


def test_units_are_never_guessed():
    (path,) = downloads("ghcn-cdo-standard")
    assert "does not state the unit of 'TAVG'. Give it with --units" in ctool("weather", path, status=1)
    assert "cannot be in °C" in ctool("weather", path, "--units", "metric", status=1)


def test_units_in_the_headings(tmp_path):
    write(tmp_path, w_csv=daily("time,temperature_2m_mean (°F),precipitation_sum (inch)", "{},50,0.1"))
    found = weather(tmp_path, tmp_path / "w.csv")
    assert (found["temperature_C"][1], found["rain_mm"][1]) == pytest.approx((10, 28 * 2.54))


def test_nasas_monthly_extremes_are_not_averaged(tmp_path):
    text = downloads("nasa-power-monthly")[0].read_text(encoding="utf-8")
    write(tmp_path, w_csv=re.sub(r"(?m)^T2M,.*\n", "", text))
    assert "no temperatures" in ctool("weather", tmp_path / "w.csv", status=1)


def test_smhis_minimum_and_maximum(tmp_path):
    header = "Från;Representativt dygn;Lufttemperatur;Kvalitet;Lufttemperatur;Kvalitet"
    write(tmp_path, w_csv=daily(header, "x;{};2.0;G;7.0;G"))
    assert weather(tmp_path, tmp_path / "w.csv")["temperature_C"].tolist() == [4.5] * 12


def test_files_with_one_quantity_each(tmp_path):
    write(
        tmp_path, rr_txt=daily("STAID, SOUID, DATE, RR, Q_RR", "99901,1,{:%Y%m%d}, 20, 0", "2019-01-01", "2021-01-01")
    )
    assert weather(tmp_path, *downloads("ecad-daily"), tmp_path / "rr.txt")["rain_mm"][:2].tolist() == [62, 56]


def test_columns_named_by_hand(tmp_path):
    path = (
        write(tmp_path, w_csv="Our own gauge\n" + daily("a;b;c2;lo;hi;q", "{0.year};{0.month};{0.day};1,5;4,5;2"))
        / "w.csv"
    )
    options = ["--date", "a,b,c2", "--tmin", "lo", "--tmax", "hi", "--rain", "q", "--units", "metric"]
    found = weather(tmp_path, path, *options)
    assert (found["temperature_C"][0], found["rain_mm"][0]) == (3, 62)
    assert "Name them with --date" in ctool("weather", path, status=1)
    assert "there is no column 'low'" in ctool("weather", path, *options, "--tmin", "low", status=1)


def test_hours_and_a_workbook(tmp_path):
    hours = np.arange("2001-01-01", "2001-03-01", dtype="datetime64[h]").tolist()
    rows = [["Date", "Temp (°C)", "Rain (mm)"], *([hour, hour.hour, 0.5] for hour in hours)]
    found = weather(tmp_path, workbook(tmp_path / "w.xlsx", about=[["Synthetic"]], logger=rows))
    assert (found["temperature_C"][1], found["rain_mm"][1]) == (11.5, 28 * 12)


def test_a_month_with_too_few_days(tmp_path):
    text = daily("date,temp_C", "{},5", end="2003-01-10")
    path = write(tmp_path, w_csv=re.sub(r"2001-03-[12].*\n", "", text)) / "w.csv"
    assert "too few days of temperature in 2001-03 (11 of 31 days)" in ctool("weather", path, status=1)
    assert len(weather(tmp_path, path, "--years", 2002, 2002)["year"]) == 12
    assert "left out for too few days of some quantity: 2003-01" in ctool("weather", path, "--max-missing", 20)
    assert weather(tmp_path, path, "--mean-year")["temperature_C"].tolist() == [5] * 12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,temp_C\n2001-01-01,-999\n", "line 2: temp_C is -999, which cannot be in °C. If it means 'no value'"),
        ("date,temp_C\n2001-01-01,5\n2001-01-01,6\n", "line 3: 2001-01-01 is there twice"),
        ("station,date,temp_C\na,2001-01-01,5\nb,2001-01-01,6\n", "Choose one with --station: a, b"),
        ("date,temp_C\n2001-01-01,5,5\n", "line 2: '2001-01-01,5,5' has 3 cells"),
        ("date,temp_C\n2001-02-30,5\n", "is not a date"),
        ("2001-01-01,5\n", "found no header line"),
    ],
)
def test_refusal(text, message, tmp_path):
    assert message in ctool("weather", write(tmp_path, w_csv=text) / "w.csv", "-o", tmp_path / "o.csv", status=1)
    assert not (tmp_path / "o.csv").exists()


def test_pet_from_the_latitude(tmp_path):
    """Expected at the equator on 15 January: days · Ra/2.45 · (T + 5)/100, with Ra = (1440/π)·0.082·dr·cos δ."""
    angle = 2 * np.pi * 15 / 365
    radiation = 1440 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * np.cos(0.409 * np.sin(angle - 1.39))
    path = write(tmp_path, w_csv=daily("date,temp_C", "{},15")) / "w.csv"
    assert weather(tmp_path, path, "--latitude", 0)["pet_mm"][0] == pytest.approx(31 * radiation / 2.45 * 0.2)
    assert weather(tmp_path, path, "--latitude", 80)["pet_mm"][0] == 0


@pytest.mark.parametrize("name", ["climate.dat", "climate.csv", "climate.xlsx"])
@pytest.mark.parametrize("mean_year", [False, True])
def test_each_output_is_a_microclimate(name, mean_year, tmp_path):
    """Expected: at 20 °C and Q10 2, a rate of 0.01 takes 2 % a month."""
    run = {"MonthStep": None, "MicroClimateFile": name, "StartYear": 2001, "EndYear": 2001}
    responses = "[Parameters]\nTemperatureResponse 5\nWaterResponse 0\nClayResponse 0\n"
    one_pool(tmp_path, 0.01, run | {"UseAverageClimate": "NY"[mean_year]}, responses, supply="1 1 P 0\n")
    write(tmp_path, w_csv=daily("date,rain_mm,temp_C", "{},1,20"))
    ctool("weather", tmp_path / "w.csv", "-o", tmp_path / name, *["--mean-year"] * mean_year)
    assert final(tmp_path) == pytest.approx(10 * 0.98**12)
