"""`ctool weather` believes what a file states. Expected: each case's right.csv, or the sum that the test spells out."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from helpers import CASES, ctool, table, write

WEATHER = CASES / "weather"
METRIC = ["--units", "metric"]
OPTIONS = {
    "daily-rate-in-months": [*METRIC, "--unit", "rain=mm/day"],
    "evaporation-as-pet": [*METRIC, "--tmin", "mintp", "--tmax", "maxtp"],
    "layout-meteo-france": ["--station", "99001001"],
    "unnamed-date": METRIC,
}
DAYS_OF_2021 = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def download_of(name):
    return next(path for path in (WEATHER / name).iterdir() if path.name != "right.csv")


def days(header, cells):
    """2021, with the same cells on every day."""
    dates = np.arange("2021-01-01", "2022-01-01", dtype="datetime64[D]")
    return "\n".join([header, *(f"{date},{cells}" for date in dates), ""])


@pytest.fixture
def weather(tmp_path):
    """Runs the command on a text, and returns the monthly table and what was printed."""

    def running(text, *options, status=0):
        source, target = write(tmp_path, w_csv=text) / "w.csv", tmp_path / "months.csv"
        said = ctool("weather", source, *options, "-o", target, status=status)
        return (table(target, ",") if status == 0 else None), said

    return running


@pytest.mark.parametrize("name", sorted(path.parent.name for path in WEATHER.glob("*/right.csv")))
def test_case(name, tmp_path):
    ctool("weather", download_of(name), *OPTIONS.get(name, ()), "-o", tmp_path / "out.csv")
    found, right = table(tmp_path / "out.csv", ","), table(WEATHER / name / "right.csv", ",")
    assert list(found) == list(right)
    for column, values in right.items():
        assert_allclose(found[column], values, rtol=0, atol=0.000501)


@pytest.mark.parametrize(("name", "cause"), [("day-as-month", "2021-05"), ("smhi-extremes", "minim")])
def test_case_that_is_refused(name, cause):
    assert cause in ctool("weather", download_of(name), status=1)


def test_the_remedy_for_daily_means_in_a_monthly_table():
    assert "--unit rain=mm/day" in ctool("weather", download_of("daily-rate-in-months"), *METRIC)


def test_stations_are_never_averaged():
    source = download_of("station-ignored")
    assert "12.1 °C" in ctool("weather", source, "--date", "AAAAMMJJ", *METRIC, "--station", "99001001", "--mean-year")
    assert "several stations" in ctool("weather", source, status=1)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("rain (mm/h)", 0.1),
        ("rain (m)", 0.0024),
        ("rain_cm", 0.24),
        ("precip (mm d-1)", 2.4),
        ("precip [kg m-2 s-1]", 2.4 / 86400),
        ("rain (l/m²)", 2.4),
        ("rain (0.1 mm)", 24),
        ("rain (1/100 in)", 240 / 25.4),
        ("rain_mm_a", 2.4),
        ("rain (inch/day)", 2.4 / 25.4),
    ],
)
def test_unit_of_rain(heading, cell, weather):
    found, _ = weather(days(f"date,temp (K),{heading}", f"283.15,{cell:.15f}"))
    assert_allclose(found["rain_mm"], 2.4 * DAYS_OF_2021, rtol=1e-6)
    assert_allclose(found["temperature_C"], 10)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("date,temp,rain\n,K,m", []),
        ("date,temp,rain\n,K,m", METRIC),
        ("temp: air temperature (K)\nrain: precipitation (m)\ndate,temp,rain", METRIC),
        ("# temp: kelvin\n# rain (m)\ndate,temp,rain", METRIC),
        ("# temp: daily mean in K, max 3 hours missing\n# rain = rain in m per day, gauge 2\ndate,temp,rain", METRIC),
        ('"TOA5","St1"\n"TIMESTAMP","AirTC_Avg","Rain_Tot"\n"TS","K","m"\n"","Avg","Tot"', []),
        ("date,temp,rain", ["--unit", "temp=K", "--unit", "rain=m"]),
    ],
)
def test_unit_in_a_row_a_legend_or_an_option(header, options, weather):
    found, _ = weather(days(header, "283.15,0.002"), *options)
    assert_allclose(found["rain_mm"], 2 * DAYS_OF_2021)
    assert_allclose(found["temperature_C"], 10)


@pytest.mark.parametrize(
    ("header", "cells", "options", "cause"),
    [
        ("date,temp_C,rain (ft)", "9,0.01", METRIC, "which is not known"),
        ("date,temp_C,rain (mm/10)", "9,2", METRIC, "If it is in tenths"),
        ("date,temp_C,rain (10^-1 mm)", "9,2", METRIC, "which is not known"),
        ("date,temp (C*10),rain_mm", "35,2", METRIC, "which is not known"),
        ("date,temp_C,pet (mm/dekad)", "9,2", METRIC, "which is not known"),
        ("date,temp_C,pet (W m-2)", "9,2", METRIC, "which is not known"),
        ("date,temp_C,ET (mm),evaporation (mm)", "9,1,2", [], "could be the PET"),
        ("date,temp_C,pet_mm", "9,-0.5", [], "Reverse the sign"),
        ("date,temp (F),rain_mm", "-99,2", [], "--missing -99"),
        ("# Stations: A, B\ndate,temp_C", "9", ["--station", "A"], "cannot be applied"),
        ("date,temp,rain", "283.15,2", METRIC, "--unit temp=K"),
        ("date,temp_C,rain_mm", "9,999.9", [], "--missing 999.9"),
        ("date,temp_C,rain_mm,pet_mm", "9,2,999.9", [], "--missing 999.9"),
        ("date,temp_C,rain_mm", "9,-1", [], "replace it by 0"),
        ("date,temp_C,rain_mm", "9,2", ["--station", "A"], "cannot be applied"),
        ("date,temp_C,rain_mm", "9,2", ["--unit", "wind=mm"], "no column 'wind'"),
        ("date,temp_C,rain_mm", "9,2", ["--time", "clock"], "no column 'clock'"),
        ("date,minimum temperature (C),rain_mm", "4,2", [], "minim"),
    ],
)
def test_refusal(header, cells, options, cause, weather):
    assert cause in weather(days(header, cells), *options, status=1)[1]


@pytest.mark.parametrize(("cell", "yearly"), [(0.002, "1 mm a year"), (24, "8,760 mm a year")])
def test_a_yearly_sum_that_no_farmland_has(cell, yearly, weather):
    assert f"{yearly}, which hardly any farmland has" in weather(days("date,temp_C,rain_mm", f"9,{cell}"))[1]


def test_kinds_of_evaporation(weather):
    found, _ = weather(days("date,temp_C,pan evaporation (mm)", "9,2"))
    assert_allclose(found["pet_mm"], 0.75 * 2 * DAYS_OF_2021)
    found, _ = weather(days("date,temp_C,evap_mm,pet_mm", "9,3,2"))
    assert_allclose(found["pet_mm"], 2 * DAYS_OF_2021)
    found, said = weather(days("date,temp_C,actual evapotranspiration (mm)", "9,1"))
    assert "pet_mm" not in found
    assert "actual evaporation, not potential" in said


def test_a_logger_that_changes_its_interval(weather):
    """It rains 2.4 mm each day. The readings are hourly, and from September every ten minutes."""
    lines, time = ["date,temperature_C,rain_mm"], datetime.datetime(2021, 1, 1)
    while time.year == 2021:
        minutes = 60 if time.month < 9 else 10
        lines.append(f"{time:%Y-%m-%d %H:%M},9,{0.1 * minutes / 60:.9f}")
        time += datetime.timedelta(minutes=minutes)
    assert_allclose(weather("\n".join(lines))[0]["rain_mm"], 2.4 * DAYS_OF_2021, rtol=1e-6)


def test_the_columns_of_station_and_time_by_name(weather):
    rows = [
        f"{farm},2021-01-{day:02},{clock},{degrees + warmer}"
        for farm, warmer in (("A", 0), ("B", 5))
        for day in range(1, 32)
        for clock, degrees in (("06:00", 2), ("18:00", 6))
    ]
    text = "\n".join(["farm,date,clock,temp_C", *rows])
    assert "--station-column" in weather(text, status=1)[1]
    found, _ = weather(text, "--station-column", "farm", "--station", "B", "--time", "clock")
    assert found["temperature_C"] == [9]


@pytest.mark.parametrize(
    "text",
    [
        "month,temp_C\n2001-01,1\n2001-02,2\n2001-03,3\n",
        '"temp_C"\n"2001-01-01" 1\n"2001-02-01" 2\n"2001-03-01" 3\n',
        '"year" "month" "temp_C"\n"1" 2001 1 1\n"2" 2001 2 2\n"3" 2001 3 3\n',
    ],
)
def test_dates_as_r_and_pandas_write_them(text, weather):
    found, _ = weather(text)
    assert np.array(list(found.values())).T.tolist() == [[2001, month, month] for month in (1, 2, 3)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("date,srad,tmax,tmin,tmean,rain,pet", "10,20,10,13,2,1.5"),
        ("date,radn,maxt,mint,rain,pet", "10,16,10,2,1.5"),
        ("date,temp,HR (%),rain,pet,Rain days,Max rain", "13,85,2,1.5,1,7"),
        ("# rain: precipitation (rain/snow), from a gauge at 1 m\n# pet: 0.75 x pan\ndate,temp,rain,pet", "13,2,1.5"),
    ],
)
def test_names_and_prose_that_only_look_like_something_else(header, cells, weather):
    found, _ = weather(days(header, cells), *METRIC)
    assert_allclose(found["temperature_C"], 13)
    assert_allclose(found["rain_mm"], 2 * DAYS_OF_2021)
    assert_allclose(found["pet_mm"], 1.5 * DAYS_OF_2021)


def test_a_code_that_the_file_declares(weather):
    text = days("# missing value: -9.9\ndate,temp_C,wind", "10,3").replace("01-05,10", "01-05,-9.9")
    found, said = weather(text)
    assert_allclose(found["temperature_C"], 10)
    assert "1 day missing" in said
    assert said.endswith("the column 'wind' is not used.\n")


def january(header, hours, cells):
    """`cells` gives those of an hour."""
    return "\n".join(
        [header, *(f"2021-01-{day:02} {hour:02}:00,{cells(hour)}" for day in range(1, 32) for hour in hours)]
    )


def test_era5_with_some_of_the_hours(weather):
    text = january("valid_time,t2m,tp", range(0, 24, 6), lambda _: "283.15,0.0001")
    assert "--unit tp=m/h" in weather(text, status=1)[1]
    assert_allclose(weather(text, "--unit", "tp=m/h")[0]["rain_mm"], 0.1 * 24 * 31)


def test_a_running_total(weather):
    text = january("date,temp_C,rain_mm", range(24), lambda hour: f"9,{2 * (hour > 12)}")
    assert "running total" in weather(text, status=1)[1]


@pytest.mark.parametrize("hours", [range(8, 18), range(4)])
def test_readings_for_a_part_of_the_day(hours, weather):
    assert "only a part of each day" in weather(january("date,temp_C", hours, lambda _: 9), status=1)[1]


def test_a_station_that_was_renamed(weather):
    text = "station_id,station_name,year,month,temp_C\n7,Old,2001,1,1\n7,New,2001,2,2\n8,Other,2001,1,9\n"
    assert weather(text, "--station", "7")[0]["temperature_C"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("station_id,station_name", "7,Old", "7,New"), ("lat,lon", "56.49,9.57", "56.5,9.58")],
)
def test_one_station_under_two_labels(header, first, second, weather):
    text = f"{header},year,month,temp_C\n{first},2001,1,1\n{second},2001,2,2\n"
    months, said = weather(text)
    assert months["temperature_C"].tolist() == [1, 2]
    assert "read as one station that was renamed or moved" in said
    assert "several stations" in weather(f"{text}{second},2001,1,3\n", status=1)[1]


def test_two_places_in_turn_are_two_stations(weather):
    text = "lat,lon,year,month,temp_C\n56.49,9.57,2001,1,1\n56.49,12.3,2001,2,2\n"
    assert "several stations" in weather(text, status=1)[1]


@pytest.mark.parametrize(
    "header",
    [
        "date,Temperature,Temperature,Rain\n,Max,Min,Total\n,C,C,mm",
        "date,Temperature (C),,Rain (mm)\n,Max,Min,",
        ",Temperature,,Rain\ndate,Max,Min,Total\n,C,C,mm",
        ",Weather at the farm,,\ndate,tmax_C,tmin_C,rain_mm",
    ],
)
def test_headings_in_two_rows(header, weather):
    months, _ = weather(days(header, "15,5,2"))
    assert months["temperature_C"].tolist() == [10] * 12
    assert months["rain_mm"].tolist() == (2 * DAYS_OF_2021).tolist()


def test_a_second_row_that_says_maximum(weather):
    assert "maxim" in weather(days("date,Temperature (C),Rain (mm)\n,Max,Total", "15,2"), status=1)[1]


def test_the_remedy_for_two_columns_of_rain_is_the_option(weather):
    text = days("date,temp_C,rain_mm,precip_mm", "9,1,2")
    assert "Choose one with --rain" in weather(text, status=1)[1]
    assert weather(text, "--rain", "precip_mm")[0]["rain_mm"][0] == 62


def test_a_column_that_has_no_times_of_day(weather):
    assert "is no time of day" in weather(days("date,temp_C,sky", "9,clear"), "--time", "sky", status=1)[1]


@pytest.mark.parametrize(
    "header",
    [
        ",Maximum,Total\ndate,Temperature (C),Rain (mm)",
        "Obs,Max,Total\ndate,Temp (C),Rain (mm)",
        "date,temp,rain\n,C,mm\n,Max,Sum",
    ],
)
def test_a_maximum_in_another_row_is_no_mean(header, weather):
    assert "maxim" in weather(days(header, "15,2"), status=1)[1]


def test_soil_above_the_temperatures(weather):
    months, said = weather(days(",Soil 10 cm,,\ndate,Tmax (C),Tmin (C),Rain (mm)", "15,5,2"))
    assert months["rain_mm"][0] == 62
    assert "need that of the air" in said


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Temperature (C),,Rain (mm)\nDate,Max,Min,Rain (mm)", "15,5,2.54"),
        ('"Date Time, GMT+01:00","Temp, °C","Rain, mm"', "10,2.54"),
        ("# Precipitation in inches\ndate,temp (C),precip", "10,0.1"),
        ("# Temperature in tenths of degrees C, precipitation in tenths of mm\ndate,temp,precip", "100,25.4"),
        ("All rain and evaporation values are in inches; temperatures in degrees Fahrenheit\ndate,temp,rain", "50,0.1"),
    ],
)
def test_units_in_merged_cells_quotes_and_prose(header, cells, weather):
    months, _ = weather(days(header, cells))
    assert_allclose([months["temperature_C"][0], months["rain_mm"][0]], [10, 31 * 2.54])


def test_a_mean_daily_amount_in_a_monthly_table(weather):
    text = "year,month,temp_C,Mean daily rain (mm)\n" + "".join(f"2021,{month},9,2\n" for month in range(1, 13))
    assert weather(text)[0]["rain_mm"].tolist() == (2 * DAYS_OF_2021).tolist()


@pytest.mark.parametrize("remarks", [",accuracy 0.1,resolution 0.1", ",sensor F,gauge 2"])
def test_remarks_on_the_instruments_are_no_units(remarks, weather):
    months, _ = weather(days(f"date,temp_C,rain_mm\n{remarks}", "10,2"))
    assert (months["temperature_C"][0], months["rain_mm"][0]) == (10, 62)


def logged(header, cells_by_time):
    """January 2021, with the same readings on every day."""
    rows = (f"2021-01-{day:02} {time},{cells}" for day in range(1, 32) for time, cells in cells_by_time(day).items())
    return "\n".join([header, *rows])


def test_a_logger_that_speeds_up_in_rain(weather):
    """On most days it rains 1.2 mm from 03:00 to 04:00, and is then read every ten minutes."""
    dry = {f"{hour:02}:00": "10,0" for hour in range(24)}
    wet = dict(sorted((dry | {f"03:{minute}0": "10,1.2" for minute in range(6)}).items()))
    months, said = weather(logged("date,temp_C,rain (mm/h)", lambda day: wet if day % 4 else dry))
    assert months["rain_mm"][0] == pytest.approx(1.2 * 24)
    assert "each rate is taken to hold until the next" in said


def test_temperatures_that_are_read_more_often_at_night(weather):
    """5 °C from 0 to 6, and 15 °C from 12 to 18, with straight lines between them."""
    readings = {f"{hour:02}:00": 5 for hour in range(7)} | {"12:00": 15, "18:00": 15}
    assert weather(logged("date,temp_C", lambda _: readings))[0]["temperature_C"][0] == pytest.approx(10)


def test_office_hours_with_a_late_reading(weather):
    readings = {f"{hour:02}:0{int(hour == 10)}": 15 for hour in range(8, 18)}
    assert "only a part of each day" in weather(logged("date,temp_C", lambda _: readings), status=1)[1]


@pytest.mark.parametrize("options", [[], ["--station", "Farm"]])
def test_two_loggers_at_one_site(options, weather):
    readings = {f"{hour:02}:0{late}": f"Farm,{name},9" for hour in range(24) for late, name in enumerate("AB")}
    assert "several stations" in weather(logged("date,site,station,temp_C", lambda _: readings), *options, status=1)[1]


def test_a_remark_amid_the_rows(weather):
    text = days("date,temp_C", "9").replace("2021-07-01", "\nSite closed\n2021-07-01")
    assert len(weather(text)[0]["month"]) == 12


def test_a_studys_mean_year(weather):
    text = "year,month,temperature_C\n" + "".join(f",{month},{month}\n" for month in range(1, 13))
    assert weather(text)[0]["temperature_C"].tolist() == list(range(1, 13))


def test_minima_and_maxima_of_different_days(weather):
    text = "date,tmin (C),tmax (C)\n2020-01-01,1,\n2020-01-02,,5\n"
    assert "has both a minimum and a maximum" in weather(text, status=1)[1]


def test_a_third_column_of_a_name_that_two_have(weather):
    assert "there is no column 'T#3'" in weather(days("date,T,T", "1,2"), "--temperature", "T#3", status=1)[1]


@pytest.mark.parametrize(
    ("title", "footer"),
    [
        ("Temperature resolution: 0.1 °C", ""),
        ("Rain gauge diameter: 16 cm", ""),
        ("Max Planck Institute", "\nSummary\nMean,12,2\n"),
        ("Min and max temperature", "\nNotes:\n1. Gauge replaced in January\n"),
    ],
)
def test_ordinary_titles_and_footers(title, footer, weather):
    months, _ = weather(days(f"{title}\nDate,Temperature,Rain", "12,2") + footer, *METRIC)
    assert (months["temperature_C"][0], months["rain_mm"][0]) == (12, 62)


def test_a_row_of_units_below_a_blank_line(weather):
    text = days("date,Temperature,Temperature,Rain\n,Max,Min,Total\n\n,F,F,mm", "59,41,2")
    assert weather(text)[0]["temperature_C"][0] == pytest.approx(10)
