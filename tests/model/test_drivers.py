"""Weather in formulas. Each expected value is a closed form for one pool."""

import math

import numpy as np
import pytest

from ctool_cli import InputError, load
from ctool_cli._engine import stepping
from ctool_cli._model import deficit, prepared_run
from helpers import control, ctool, final, one_pool, pool, rows, table, write

RUN = {"MicroClimateFile": "climate.dat", "EndYear": 2000, "SupplyFile": "none", "Integration": "Exact"}
MONTHS = "".join(f"2000 {month} 1 {month} {10 * month}\n" for month in range(1, 13))
T = np.arange(1, 13)
DRYING = "WaterBalance {-T}\nDeficitLimit -100\n"


def driven(folder, rate, more="", run=None, climate=MONTHS, **files):
    parameters = "[Parameters]\nDrivers T P\nRatesPer year\n" + more
    return one_pool(folder, rate, RUN | (run or {}), parameters, climate=climate, **files)


@pytest.mark.parametrize(
    ("formula", "rate"),
    [
        ("0.01 * T**2", 0.01 * T.mean() ** 2),
        ("0.01 * mean(T**2)", 0.01 * (T**2).mean()),
        ("0.01 * mean(square)", 0.01 * (T**2).mean()),
        ("0.01 * mean((T - mean(T))**2)", 0.01 * T.var()),
        ("mean(if(T <= 3, 1, 0)) + if(P > 65, 9, 0) + if(P >= 65, 0.5, 9)", 0.75),
        ("minus * log(T / 10)", -0.5 * math.log(0.65)),
        ("1 / P / 2", 1 / 130),
    ],
)
def test_formulas_over_a_year_of_months(formula, rate, tmp_path):
    driven(tmp_path, f"{{{formula}}}", "[Values]\nsquare {T**2}\nminus -0.5\n")
    assert final(tmp_path) == pytest.approx(10 * math.exp(-rate), rel=1e-12)


def test_without_a_step_each_line_is_one(tmp_path):
    driven(tmp_path, "{0.01 * mean(T**2)}", run={"MonthStep": None})
    assert final(tmp_path) == pytest.approx(10 * math.exp(-0.01 * (T**2).mean()))
    assert "mean does nothing" in load(tmp_path).warnings[0]


def test_columns_by_name_and_by_kind(tmp_path):
    text = "year,month,pet_mm,rain_mm,temperature_C\n" + "".join(f"2000,{t},1,{10 * t},{t}\n" for t in T)
    assert final(driven(tmp_path, "{T / P}", climate=text)) == pytest.approx(10 * math.exp(-0.1))
    with pytest.raises(InputError, match="the driver P is missing"):
        load(driven(tmp_path, "{T / P}", climate=text.replace("rain_mm", "wind")))


@pytest.mark.parametrize("name", ["M", "D", "Y"])
def test_a_driver_may_be_named_like_a_part_of_the_date(name, tmp_path):
    text = f"date,{name}\n" + "".join(f"2000-{month:02}-01,{month}\n" for month in T)
    one_pool(tmp_path, f"{{0.1 * {name}}}", RUN, f"[Parameters]\nDrivers {name}\nRatesPer year\n", climate=text)
    assert final(tmp_path) == pytest.approx(10 * math.exp(-0.65))


def test_members_and_warming(tmp_path):
    driven(tmp_path, "{0.1 * mean(exp(b * T)) * P / 65}", "[Values]\nb 0.1\n")
    b, shift = np.linspace(0, 0.2, 40), np.linspace(0, 3, 40)
    rates = 0.1 * np.exp(b[:, None] * (T + shift[:, None])).mean(axis=1)
    stocks = load(tmp_path).ensemble({"b": b, "TemperatureShift": shift}).final["TotalC"]
    assert stocks == pytest.approx(10 * np.exp(-rates))


def test_a_fit_finds_a_value_inside_a_mean(tmp_path):
    stock = 10 * math.exp(-0.1 * np.exp(0.15 * T).mean())
    driven(
        tmp_path, "{0.1 * mean(exp(b * T))}", "[Values]\nb 0.1\n", obs_csv=f"year,quantity,value\n2001,TotalC,{stock}\n"
    )
    write(tmp_path, fit_ini="observations = obs.csv\n[parameters]\n[[b]]\n")
    ctool("fit", tmp_path / "fit.ini", "-o", tmp_path / "fit", "--no-plot")
    assert float(rows(tmp_path / "fit/parameters.csv")[0]["estimate"]) == pytest.approx(0.15)


@pytest.mark.parametrize("members", [1, 30])
@pytest.mark.parametrize("rate", [0, 1e-9, 0.5, 20, 500])
def test_continuous_supply(rate, members, tmp_path):
    one_pool(tmp_path, rate, {"Integration": "Continuous", "EndYear": 2000})
    expected = 10 * math.exp(-rate) + 2 * (-math.expm1(-rate) / rate if rate else 1)
    assert load(tmp_path).ensemble({"TotalC": [10] * members}).final["TotalC"] == pytest.approx(expected, rel=1e-12)


def test_the_deficit_is_handed_on(tmp_path):
    """It falls by 1, 2, 3 ... mm a month, to −78 after a year, and stops at −100."""
    run = RUN | {"MonthStep": None}
    later = run | {"StartFrom": 0, "OutputDirectory": "later"}
    driven(tmp_path, "{-Deficit / 100}", DRYING, setup=control(run, later))
    ctool("run", tmp_path)
    first, second = -np.cumsum(T), np.maximum(-78 - np.cumsum(T), -100)
    assert table(tmp_path / "later/factors.txt")["Deficit"] == pytest.approx(second)
    expected = pytest.approx(10 * math.exp((first.mean() + second.mean()) / 100))
    assert final(tmp_path) == expected
    assert final(write(tmp_path, setup=control(later | {"StartFrom": "out/endstate.txt"}))) == expected


def test_a_deficit_that_takes_centuries_to_settle():
    balance, limit = np.array([[-5.01], [5.0]]), np.array([[-40.0, -30.0], [-40.0, -30.0]])
    assert deficit.periodic(np.zeros(1), balance, limit) == pytest.approx([-35, -25], abs=1e-9)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (
            "{5.5 - T}",
            r"line 3: the formula '\{5.5 - T\}' for A.DecompositionRate .* negative in the step from 2000-06-01",
        ),
        ("{1 / (T - 3)**2}", "not a finite number in the step from 2000-03-01"),
        ("{if(log(2.5 - T) < 0, 1, 2)}", "not a finite number in the step from 2000-03-01"),
        ("{if(T = 1, 1, 2)}", "if needs a comparison"),
        ("{Deficit}", "unknown name 'Deficit'"),
    ],
)
def test_faults_name_the_formula_and_the_date(rate, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load(driven(tmp_path, rate, run={"MonthStep": None}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"addtypes": "[OrganicProduct(0)]\nName P\nPool(0) A\nFraction(0) {T / T}\n"}, "depends on the weather"),
        ({"run": {"MonthStep": None, "DayStep": 7}}, "the step from 2000-01-08 has no line"),
        ({"climate": MONTHS.replace(" 30\n", " -999\n")}, "line 3: P is -999"),
        ({"climate": MONTHS.replace(" 30\n", "\n")}, "line 3: .* one value for each of the Drivers"),
        ({"more": "WaterBalance {Deficit}\nDeficitLimit -1\n"}, "form a cycle"),
    ],
)
def test_faults_in_the_set_up(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load(driven(tmp_path, "{T}", **change))


def test_death_and_maintenance_must_follow_the_weather_alike(tmp_path):
    rates = {"DeathRate": "{T}", "Maintenance": 0.1, "UtilizationEfficiency": 0.5}
    driven(tmp_path, 0, structure=pool("BioMatter(0)", "A", {"CO2": 1}, **rates) + "[Parameters]\nDrivers T P\n")
    with pytest.raises(InputError, match="follow the weather in different ways"):
        load(tmp_path)


def test_a_number_in_place_of_a_driven_formula_is_warned_of(tmp_path):
    setup = load(driven(tmp_path, "{T}"), {"A.DecompositionRate": 0.1})
    assert "no longer follows the weather" in setup.warnings[0]
    assert setup.simulate().final["TotalC"][0] == pytest.approx(10 * math.exp(-0.1))


EVERY_OPERATION = (
    "{if(T < b, 1, 2) * if(T >= b, 1, 3) * if(b > T, 2, 1) * if(b <= T, 1, 0.5) * sqrt(b + T) * log(b * T + 1) "
    "/ (T + b) ** b * exp(-(b - T) / 9) * min(max(T - b, 1), 4) * -(Deficit - 1) / 999}"
)


def test_the_kernels_program_equals_numpy(tmp_path, monkeypatch):
    """The two are written apart from each other. The second run shows that the deficit is handed on."""
    run = RUN | {"MonthStep": None, "Integration": "Euler"}
    setup = control(run, run | {"StartFrom": 0, "OutputDirectory": "later"})
    driven(tmp_path, EVERY_OPERATION, "WaterBalance {-b * T}\nDeficitLimit -100\n[Values]\nb 1\n", setup=setup)
    values = {"b": np.linspace(0.5, 3, 71)}
    loaded = load(tmp_path)
    expected = loaded.ensemble(values)["TotalC"]
    monkeypatch.setattr(stepping, "_COMPILE_FROM", 0)
    monkeypatch.setattr(prepared_run, "driven_factors", None)
    assert loaded.ensemble(values)["TotalC"] == pytest.approx(expected, rel=1e-12)


def test_a_fault_in_the_kernel_names_the_member_and_date(tmp_path, monkeypatch):
    driven(tmp_path, "{0.01 * (b - T)}", "[Values]\nb 20\n", {"MonthStep": None, "Integration": "Euler"})
    monkeypatch.setattr(stepping, "_COMPILE_FROM", 0)
    with pytest.raises(InputError, match=r"for member 1, .* negative in the step from 2000-08-01"):
        load(tmp_path).ensemble({"b": [20, 7.5]})
