"""Supply and microclimate files with a header.

Expected, in closed form: a pool of 10 that gains 2 a year, and loses 0.1 · 2^((T − 10)/10) · water factor of itself.
"""

from pathlib import Path

import pytest

from ctool_cli import load
from helpers import control, ctool, edit, final, one_pool, write

RESPONSES = "[Parameters]\nTemperatureResponse 5\nWaterResponse {}\nClayResponse 0\n"
DATED = {"MonthStep": None, "MicroClimateFile": "climate.dat", "EndYear": 2001}
AFTER_10_AND_20_DEGREES = (10 * 0.9 + 2) * 0.8 + 2


def with_climate(folder, text, water=0, **run):
    return one_pool(folder, run=DATED | run, parameters=RESPONSES.format(water), climate=text)


def with_supply(folder, text, **run):
    return one_pool(folder, run={"UseAverageAmounts": "N", "EndYear": 2001} | run, supply=text)


@pytest.mark.parametrize(
    "text",
    [
        "date,precip_mm,temp_c\n2000-01-01,1,10\n2001-01-01,1,20\n",
        "Tmean;Rainfall (mm);Date\n10,0;600;01.01.2000\n20,0;700;01.01.2001\n",
        "date,tmax,tmin\n20000101,15,5\n20010101,22,18\n",
        "date,tmin,tavg,tmax\n2000-01,0,10,12\n2001-01,0,20,22\n",
        "Station\tdate\twind\tAir temperature [°C]\tnote\n"
        "Askov 2\t2000-01-01\t\t10\twet/dry year\nAskov 2\t2001-01-01\t3\t20\n",
        "Year Month Day Rainfall (mm) Air temperature (°C)\n2000 1 1 600 10\n2001 1 1 700 20\n",
        "year,month,temperature_C,rain_mm\n2000,1,10,50\n2001,1,20,50\n",
        "year,month,rain,temp\n2000,Jan,50,10\n2001,January,50,20\n",
        "year,doy,rain,temp\n2000,1,50,10\n2001,1,50,20\n",
        "year,rain,temp\n2000,50,10\n2001,50,20\n",
        "day,month,year,temp\n1,1,2000,10\n1,1,2001,20\n",
        "date,temp (°F)\n2000-01-01,50\n2001-01-01,68\n",
        "date,temp\n,K\n2000-01-01,283.15\n2001-01-01,293.15\n",
        "date,TG (0.1 °C)\n2000-01-01,100\n2001-01-01,200\n",
        "date,soil temp,air temp\n2000-01-01,3,10\n2001-01-01,3,20\n",
        '"","date","rain","temp"\n"1",2000-01-01,3,10\n"2",2001-01-01,3,20\n',
        "år;måned;dag;nedbør;temperatur\n2000;1;1;3;10\n2001;1;1;3;20\n",
        "annee mois jour pluie temp\n2000 1 1 3 10\n2001 1 1 3 20\n",
        "# date,precip,temp\n2000-01-01,1,10\n2001-01-01,1,20\n",
        "date;temp\n1-Jan-2000;10\nJanuary 1, 2001;20\n",
        "date,value\n2000-01-01,10\n2001-01-01,20\n",
        "Temperature by year and month\n2000 1 1 10\n2001 1 1 20\n",
        "/ rain is left out\n2000 1 1 10 0.5\n2001 1 1 20 0.5\n",
        "20000101 10\n20010101 20\n",
        "2000-01;10\n2001-01;20\n",
        "2000\t1\t1\t10\n2001\t\t1\t1\t20\n",
    ],
)
def test_the_temperature_is_found(text, tmp_path):
    assert final(with_climate(tmp_path, text)) == pytest.approx(AFTER_10_AND_20_DEGREES)
    assert load(tmp_path).warnings == ()


def test_water_before_temperature(tmp_path):
    with_climate(tmp_path, "date,moisture,temp\n2000-01-01,0.5,10\n2001-01-01,0.25,20\n", water=2)
    assert final(tmp_path) == pytest.approx((10 * 0.95 + 2) * 0.95 + 2)


@pytest.mark.parametrize(
    ("text", "water", "message"),
    [
        ("date,precip\n2000-01-01,10\n", 0, "line 1: 'temperature' is missing in the header 'date, precip'"),
        ("date,tmax\n2000-01-01,10\n", 0, "give both the minimum and the maximum"),
        ("date,dew point temp\n2000-01-01,10\n", 0, "'temperature' is missing"),
        ("date,temp,rain\n2000-01-01,10,1\n", 2, "not rain"),
        ("date,temp north,temp south\n2000-01-01,10,12\n", 0, "both 'temp north' and 'temp south'"),
        ("Year Month Day Total rain fallen Temp\n2000 1 1 3 10\n", 0, "another order"),
        ("date\ttemp\twater\n2000-01-01\t\t30\n2001-01-01\t\t30\n", 0, "line 2: the temperature has no value"),
        ("2000\t1\t1\t\t30\n2001\t1\t1\t10\t30\n", 0, "line 1: '2000 1 1  30' has an empty cell"),
        (
            "date temp rain\n2000-01-01 10 3\n2001-01-01 3\n",
            0,
            "line 3: '2001-01-01 3' has 2 cells, and the header has 3",
        ),
        ("date,tmin,tmax\n2000-01-01,-99,20\n2001-01-01,1,2\n", 0, "line 2: the temperature is -99"),
        ("date,temp\n36526,10\n", 0, "a spreadsheet's count of days"),
        ("month,temp\n1,10\n", 0, "has no year, but UseAverageClimate is N"),
    ],
)
def test_a_climate_is_refused(text, water, message, tmp_path):
    assert message in ctool("check", with_climate(tmp_path, text, water), status=1)


def test_a_column_that_is_empty_throughout_is_pointed_out(tmp_path):
    output = ctool("check", with_climate(tmp_path, "2000\t1\t1\t\t10\n2001\t1\t1\t\t20\n"))
    assert "line 1: every line has an empty cell between two tabs" in output


@pytest.mark.parametrize(
    "text",
    [
        "amount,product,date\n3,P,2000-08-01\n5,P,2001-08\n",
        "Product;Year;Month;Carbon (t C/ha);Comment\nP;2000;8;3;first\nP;2001;8;5;\n",
        "field,year,month,day,product,amount\nnorth,2000,8,1,P,3\nnorth,2001,8,1,P,5\n",
        "20000801 P 3\n20010801 P 5\n",
        "2000\t8\t1\tP\t\t3\n2001\t8\t1\tP\t5\n",
        "1998 2 30 P 3\n1999 8 1 Q #DIV/0!\n1999 8 1\n2000 8 1 P 3\n2001 8 1 P 5\n",
    ],
)
def test_the_supply_is_found(text, tmp_path):
    assert final(with_supply(tmp_path, text)) == pytest.approx((10 * 0.9 + 3) * 0.9 + 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("plot,date,product,amount\na,2000-08-01,P,3\nb,2001-08-01,P,3\n", "'plot' tells several fields"),
        ("date,product,amount,rep\n2000-08-01,P,3,1\n2000-08-01,P,3,2\n", "'rep' tells several fields"),
        ("date,product,amount,slurry\n2000-08-01,P,3,1\n", "'slurry' would not be read"),
        ("date,product,yield\n2000-08-01,P,3\n", "has no column for the amount"),
        ("2000\t8\t1\tP\t3\t0.2\n2001\t8\t1\tP\t\t0.2\n", "line 2: '2001 8 1 P  0.2' has an empty cell"),
    ],
)
def test_a_supply_is_refused(text, message, tmp_path):
    assert message in ctool("check", with_supply(tmp_path, text), status=1)


def test_an_isotope_column_must_be_the_runs(tmp_path):
    with_supply(tmp_path, "date,d14C,product,amount\n2000-08-01,50,P,3\n", IsotopeType=2, SupplyFileWith14C="Y")
    assert final(tmp_path, column="TotalC.d14C") == pytest.approx(1000 * ((9 + 3 * 1.05) / 12 * 0.5 ** (2 / 5568) - 1))
    edit(tmp_path / "setup.dat", "[end]", "UsePercentModern Y")
    assert "'d14C' holds d14C, but the run reads PM" in ctool("check", tmp_path, status=1)


def test_a_fault_blocks_only_the_runs_that_use_its_year(tmp_path):
    climate = "date,temp\n1998-01-01,-999\n2000-01-01,10\n2001-01-01,20\n2002-01-01,NA\n"
    assert final(with_climate(tmp_path, climate)) == pytest.approx(AFTER_10_AND_20_DEGREES)
    write(tmp_path, setup=control(DATED, DATED | {"OutputDirectory": "b", "EndYear": 2002}))
    output = ctool("check", tmp_path, status=1)
    assert "line 5: the temperature is 'NA'" in output
    assert "-999" not in output


def test_rain_is_not_read_as_temperature(case):
    """Expected: the same stock as from the file that has the temperatures alone."""
    case("input/rain-read-as-temperature", model=True)
    assert final(".", "rain") == final(".", "water") == final(".", "good")


def test_precipitation_before_temperature(case):
    """Expected: the stock that the case states."""
    assert final(case("input/climate-wrong-column")) == pytest.approx(42.9645, abs=5e-5)


def test_bad_weather_outside_the_period(case):
    """Expected: what the file gives without its lines of 1999."""
    found, path = final(case("input/bad-weather-outside-period", model=True)), Path("w.csv")
    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    path.write_text("".join(line for line in lines if not line.startswith("1999")), encoding="utf-8")
    assert found == final(".")


def test_compact_dates(case):
    case("input/compact-dates", model=True)
    result = load(".").simulate()
    assert (result["Year"][13], result["Month"][13], result["Day"][13]) == (2002, 2, 1)
    assert "2001  spring_small_grains" in ctool("climate", "daily.csv", "--site", "site.csv", "--crops", "crops.csv")


def test_spreadsheet_errors_are_named(case):
    output = ctool("check", case("input/dat-excel-error"), status=1)
    assert "line 2: the amount is '#DIV/0!'" in output
    assert "line 3: the amount is 'n/a'" in output


def test_check_says_that_reading_stopped(case):
    output = ctool("check", case("input/check-fault-count"), status=1)
    assert "reading stopped after 500 faults" in output
    assert "Over 500 faults" in output
    assert "outside the period" not in output
