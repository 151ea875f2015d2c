"""Set-ups that are legal but almost surely not meant, from tests/cases/setup."""

import datetime
import math
import re

import pytest

from ctool_cli import load
from helpers import CASES, EXAMPLES, NO_RESPONSES, control, copy, ctool, edit, final, one_pool, rows, write


def estimates(folder):
    return {row["name"]: float(row["estimate"]) for row in rows(folder / "parameters.csv")}


def supplied(path):
    return float(re.search(r"Supplied +(\S+)", path.read_text(encoding="utf-8"))[1])


def test_soil_without_d13c(case):
    case("setup/d13c-default-zero")
    assert "no d13C is given for FOM_top" in ctool("check")


def test_the_2014_model_at_any_step(case):
    """Constant weather by day or by month gives the same stock within 0.5 t C/ha after ten years."""
    folder = case("setup/daily-weather-monthly-model", model=True)
    assert "steps of run yearly are too long for FOM_top" in ctool("run")
    days = [datetime.date(2001, 1, 1) + datetime.timedelta(day) for day in range(3652)]
    write(
        folder,
        daily_csv="date,temperature\n" + "".join(f"{day},8\n" for day in days),
        monthly_csv="date,temperature\n" + "".join(f"{day},8\n" for day in days if day.day == 1),
    )
    (folder / "setup.dat").write_text(re.sub(r"(?m)^EndYear.*", "", (folder / "setup.dat").read_text()))
    assert len(load(folder).simulate("daily")["Year"]) == 3652
    assert final(folder, "daily") == pytest.approx(final(folder, "monthly"), abs=0.5)


def test_a_stored_model_with_steps_per_year_is_warned_of(case):
    folder = case("setup/daily-weather-monthly-model")
    copy(CASES / "setup" / "supply-ends-early", folder / "model")
    assert "stepsPerYear is 12, but run daily needs 365" in ctool("run")


def test_incubation_by_day_and_by_date(case):
    """The synthetic data have k1 0.08, k2 0.0003 and f 0.04."""
    folder = case("setup/incubation")
    truth = pytest.approx({"k1": 0.08, "k2": 0.0003, "f": 0.04}, rel=0.02)
    ctool("fit", "fit-day.ini", "-o", "days", "--no-plot")
    assert estimates(folder / "days") == truth
    assert "give a StartDate" in ctool("fit", "fit-march.ini", "-o", "late", "--no-plot", status=None)
    text = re.sub(r"StartYear.*", "StartDate 2024-03-11", (folder / "setup.dat").read_text())
    ctool("fit", write(folder, setup=text) / "fit-march.ini", "-o", "dates", "--no-plot")
    assert estimates(folder / "dates") == truth


def test_the_incubation_example_finds_its_synthetic_values(tmp_path):
    ctool("fit", copy(EXAMPLES / "Incubation", tmp_path) / "fit.ini", "-o", tmp_path / "fit")
    truth = {"kFast": 0.08, "kSlow": 0.0003, "fastShare": 0.04}
    for row in rows(tmp_path / "fit" / "parameters.csv"):
        assert abs(float(row["estimate"]) - truth[row["name"]]) < 3 * float(row["sd"])


def test_slurry_under_an_inherited_scale(case):
    """0.9 t C/ha for 30 years is 27."""
    folder = case("setup/inherit-scales-slurry")
    assert "multiplies MANURE too" in ctool("check")
    text = re.sub(r"(Name +MANURE.*)", r"\1\nScaled N", (folder / "addtypes.dat").read_text())
    assert "MANURE" not in ctool("run", write(folder, addtypes=text))
    assert supplied(folder / "out/slurry/endstate.txt") - supplied(folder / "out/usual/endstate.txt") == pytest.approx(
        27
    )


def test_percent_as_stock(case):
    case("setup/percent-as-stock")
    said = ctool("run", "--set", "TotalC=1.6")
    assert "looks like percent carbon" in said
    assert "where 0.5 to 2 is usual" in said


def test_a_state_given_as_the_initialisation_file(case):
    case("setup/restart-from-endstate", model=True)
    ctool("run")
    said = ctool("run", "next.dat", status=1)
    assert "name it under StartFrom" in said
    assert len(said.splitlines()) == 1


def test_ten_percent_more_input(tmp_path):
    folder = copy(EXAMPLES / "SpinUp", tmp_path)
    assert "set SupplyFactor=1.1" in ctool("check", folder, "--set", "usual:SupplyScale=1.1")
    assert "MeasuredLayer topsoil" in ctool("check", folder, "--set", "topsoil=55", status=1)
    by_content = {f"usual:{product}.CarbonContent": 1.1 for product in ("PLANT_top", "PLANT_sub")}
    assert final(folder, "usual", SupplyFactor=1.1) == pytest.approx(final(folder, "usual", **by_content))
    assert "TemperatureShift warms" in ctool("check", folder, "--set", "Temperature=2", status=1)


def test_a_carried_subpool_follows_given_values(case):
    """30 yearly inputs of 2, and then 20 years of decay, at k = 0.02."""
    folder, k = case("setup/startfrom-frozen-rate"), 0.02
    expected = pytest.approx(2 * math.exp(-21 * k) * math.expm1(-30 * k) / math.expm1(-k))
    assert final(folder, kFYM=k) == expected
    assert load(folder).ensemble({"kFYM": [0.1, k]}).final["TotalC"][1] == expected
    ctool("batch", "--fields", "f.csv", "--rows", "final", "--columns", "TotalC", "-o", "o.csv")
    assert float(rows(folder / "o.csv")[0]["TotalC"]) == expected
    ctool("fit", "fit.ini", "-o", "fit", "--no-plot")
    assert estimates(folder / "fit")["kFYM"] == pytest.approx(k, rel=1e-5)


def test_supply_that_ends_early(case):
    case("setup/supply-ends-early")
    assert "the supply ends in 2074, so run usual gets none in 2075-2100" in ctool("check")


@pytest.mark.parametrize(
    ("years", "warning"),
    [
        ({2002: 2, 2003: 2, 2004: 2}, "starts in 2002"),
        ({2000: 2, 2001: 2}, "gets none in 2002-2004"),
        ({2000: 2, 2001: 2, 2002: 0, 2003: 0, 2004: 0}, None),
        ({2000: 2, 2002: 2, 2004: 2}, None),
    ],
)
def test_years_without_supply(years, warning, tmp_path):
    supply = "".join(f"{year} 7 1 P {amount}\n" for year, amount in years.items())
    warnings = load(one_pool(tmp_path, run={"UseAverageAmounts": "N"}, supply=supply)).warnings
    assert [warning in text for text in warnings] == [True] * bool(warning)


def test_one_topsoil_stock_fixes_the_total(case):
    folder = case("setup/topsoil-only-fit")
    ctool("fit", "fit.ini", "-o", "fit", "--no-plot")
    (row,) = rows(folder / "fit" / "residuals.csv")
    assert float(row["simulated"]) == pytest.approx(float(row["observed"]))


def test_rates_per_step_in_runs_of_different_steps(tmp_path):
    one_pool(tmp_path, setup=control({}, {"OutputDirectory": "monthly", "MonthStep": 1}))
    assert "share rates that are per step" in ctool("check", tmp_path)
    edit(tmp_path / "structure.dat", "[Parameters]\n", "[Parameters]\nRatesPer year\n")
    assert "0 warnings" in ctool("check", tmp_path)


@pytest.mark.parametrize("name", ["ThreePoolModel", "CN-SIM", "C-TOOL-2014", "SpinUp", "Incubation", "ICBM"])
def test_the_examples_give_no_warning(name):
    assert load(EXAMPLES / name).warnings == ()


def test_check_leads_with_what_can_be_judged(tmp_path):
    """A rate of 0.1 a year is a turnover time of 10 years."""
    said = ctool("check", one_pool(tmp_path, parameters=NO_RESPONSES + "RatesPer year\n"))
    places = [
        re.search(pattern, said).start()
        for pattern in ("2000-01-01 to 2004-12-31", r"years +A 10\b", "A.DecompositionRate")
    ]
    assert places == sorted(places)


def test_a_batch_warns_of_the_same(case):
    folder = case("setup/percent-as-stock")
    write(
        folder,
        f_csv="field,TotalC\nlow,1.6\nsound,125\n",
        s_csv="field,year,month,product,amount\nlow,2025,7,MANURE,1\n",
    )
    said = ctool("batch", "--fields", "f.csv", "--supply", "s.csv", "-o", "o.csv")
    assert "field 'low': TotalC is 1.6, which looks like percent" in said
    assert "SupplyScale auto found 0.0142 for field 'low'" in said
    assert "the supply ends early for 1 field" in said


def test_a_saved_sub_pool_keeps_its_rate_where_the_later_site_has_another(case):
    """Expected: the closed form for 30 years of 2 a year and then 20 without, all at the rate 0.1."""
    folder = case("keeping/carried-sub-pool-crashes")
    ctool("run")
    later = {"StructureFile": "model.dat", "AddTypeFile": "plantonly.dat", "ConditionFile": "site.dat"}
    later |= {"SupplyFile": "none.dat", "EndYear": 2019, "Integration": "Exact"}
    write(folder, site="TotalC 0\nA 1\nkFYM 0.5\n", setup=control(later | {"StartFrom": "out/manured/endstate.txt"}))
    expected = pytest.approx(2 * math.exp(-2.1) * math.expm1(-3) / math.expm1(-0.1))
    assert final(folder) == expected
    write(folder, site="TotalC 0\nA 1\n")
    assert final(folder, kFYM=0.5) == expected
    assert "kFYM has no effect" in load(folder, {"kFYM": 0.5}).warnings[0]
