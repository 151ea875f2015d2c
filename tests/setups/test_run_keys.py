"""The keys for time units, scenarios and starts. Each expected value is a closed form for one or two pools."""

import math

import numpy as np
import pytest

from ctool_cli import InputError, load
from helpers import NO_RESPONSES, control, ctool, final, one_pool, pool, rows, table, write

EXACT = {"Integration": "Exact", "SupplyFile": "none", "AddTypeFile": None}
Q10 = "[Parameters]\nTemperatureResponse 5\nWaterResponse 0\nClayResponse 0\nRatesPer year\n"
AT_10_DEGREES = {"MicroClimateFile": "climate.dat", "UseAverageClimate": "Y", "MonthStep": None}
TWO_PRODUCTS = (
    "[OrganicProduct(0)]\nName P\nPool(0) A\nFraction(0) 1\n"
    "[OrganicProduct(1)]\nName M\nScaled N\nPool(0) A\nFraction(0) 1\n"
)


@pytest.mark.parametrize("step", [{"MonthStep": 12}, {"MonthStep": 1}, {"MonthStep": None, "DayStep": 1}], ids=str)
@pytest.mark.parametrize(("unit", "units"), [("year", 5), ("month", 60), ("day", 1827)])
def test_rates_per(unit, units, step, tmp_path):
    one_pool(tmp_path, 1 / units, EXACT | step, f"{NO_RESPONSES}RatesPer {unit}\n")
    assert final(tmp_path) == pytest.approx(10 / math.e, rel=1e-11)


def test_february_is_a_twelfth_of_a_year(tmp_path):
    one_pool(tmp_path, 1.2, EXACT | {"MonthStep": 1}, NO_RESPONSES + "RatesPer year\n")
    np.testing.assert_allclose(load(tmp_path).simulate()["TotalC"][:4], 10 * np.exp(-0.1 * np.arange(4)), rtol=1e-12)


def test_carbon_unit_is_on_the_axis_and_in_the_report(tmp_path):
    one_pool(tmp_path, initcond="TotalC 10\nA 1\nCarbonUnit mg C/kg\n")
    assert "10 mg C/kg" in ctool("check", tmp_path)
    ctool("plot", tmp_path, "-o", tmp_path / "a.svg")
    assert "mg C/kg" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def two_layers(folder, run):
    structure = pool("AddedMatter(0)", "A", {"B": 0.5, "CO2": 0.5}, DecompositionRate=0.1, Layer="top")
    structure += pool("Matter(0)", "B", {"CO2": 1}, DecompositionRate=0.02, Layer="sub") + NO_RESPONSES
    return one_pool(folder, run=run, structure=structure, initcond="TotalC 30\nMeasuredLayer top\nA 0.4\nB 0.6\n")


def test_measured_layer_at_a_given_start(tmp_path):
    result = load(two_layers(tmp_path, {})).simulate()
    assert (result["top"][0], result["TotalC"][0]) == pytest.approx((30, 30 / 0.4))


def test_measured_layer_under_auto(tmp_path):
    """A holds 2/0.1 for each unit of scale, and B 2.5 times as much as A."""
    two_layers(tmp_path, {"SupplyScale": "auto", "MaxIterations": 100000})
    assert (final(tmp_path, column="top"), final(tmp_path, column="sub")) == pytest.approx((30, 75))


def test_unscaled_product_and_supply_factor(tmp_path):
    """The spin-up needs (2·s + 1)/0.1 = 40, so s is 1.5. Then 1.1·1.5·2 + 1 comes each year."""
    runs = (
        {"Name": "spin", "OutputDirectory": "spin", "SupplyScale": "auto", "MaxIterations": 100000},
        {"StartFrom": "spin", "SupplyScale": "inherit"},
    )
    one_pool(
        tmp_path, setup=control(*runs), addtypes=TWO_PRODUCTS, supply="1 1 P 2\n1 1 M 1\n", initcond="TotalC 40\nA 1\n"
    )
    expected = 43 - 3 * 0.9**5
    assert final(tmp_path, SupplyFactor=1.1) == pytest.approx(expected)
    assert final(tmp_path, "spin", SupplyFactor=1.1) == pytest.approx(40)
    assert load(tmp_path).ensemble({"SupplyFactor": [1, 1.1]}).final["TotalC"] == pytest.approx([40, expected])

    write(tmp_path, fields_csv="field,SupplyFactor\na,1.1\n")
    ctool("batch", tmp_path, "--fields", tmp_path / "fields.csv", "--rows", "final", "-o", tmp_path / "o.csv")
    assert float(rows(tmp_path / "o.csv")[0]["TotalC"]) == pytest.approx(expected)

    write(tmp_path, obs_csv=f"run,year,quantity,value\nout,2005,TotalC,{expected}\n")
    write(tmp_path, fit_ini="observations = obs.csv\n[parameters]\n[[SupplyFactor]]\n")
    ctool("fit", tmp_path / "fit.ini", "-o", tmp_path / "fit", "--no-plot")
    assert float(rows(tmp_path / "fit" / "parameters.csv")[0]["estimate"]) == pytest.approx(1.1)


def test_temperature_shift_and_trend(tmp_path):
    """Q10 is 2, and each year has the temperature of its start."""
    one_pool(tmp_path, 0.1, EXACT | AT_10_DEGREES | {"TemperatureShift": 10}, Q10, climate="1 1 10\n")
    assert final(tmp_path) == pytest.approx(10 * math.exp(-0.2 * 5))
    assert final(tmp_path, TemperatureShift=0, TemperatureTrend=10) == pytest.approx(10 * math.exp(-0.1 * 31))


def test_warming_from_outside_spares_the_spin_up(tmp_path):
    spin = AT_10_DEGREES | {"Name": "spin", "OutputDirectory": "spin", "MaxIterations": 100000, "MaxDeltaCarbon": 1e-13}
    one_pool(tmp_path, parameters=Q10, setup=control(spin, AT_10_DEGREES | {"StartFrom": "spin"}), climate="1 1 10\n")
    assert final(tmp_path, TemperatureShift=10) == pytest.approx(10 + 10 * 0.8**5)
    assert final(tmp_path, "spin", **{"spin:TemperatureShift": 10}) == pytest.approx(10)


@pytest.mark.parametrize("days", [1, 7])
def test_start_and_end_date(days, tmp_path):
    dates = {"StartYear": None, "EndYear": None, "StartDate": "2024-03-11", "EndDate": "2024-04-09"}
    one_pool(tmp_path, 0.01, EXACT | dates | {"MonthStep": None, "DayStep": days}, NO_RESPONSES + "RatesPer day\n")
    result = load(tmp_path).simulate()
    assert (result["Month"][0], result["Day"][0]) == (3, 11)
    assert result.final["TotalC"][0] == pytest.approx(10 * math.exp(-0.3))


def test_start_from_a_state_file(tmp_path):
    one_pool(tmp_path)
    ctool("run", tmp_path)
    later = {"StartFrom": "out/endstate.txt", "OutputDirectory": "later", "StartYear": 2005, "EndYear": 2009}
    write(tmp_path, later=control(later))
    assert final(tmp_path / "later.dat") == pytest.approx(20 - 10 * 0.9**10, rel=1e-14)


def test_a_state_file_with_other_pools_is_refused(tmp_path):
    ctool("run", two_layers(tmp_path / "first", {}))
    one_pool(tmp_path / "second", run={"StartFrom": "../first/out/endstate.txt"})
    with pytest.raises(InputError, match="pool B, and this run has not"):
        load(tmp_path / "second")


def test_no_supply_is_quiet(tmp_path):
    one_pool(tmp_path, run={"SupplyFile": "none", "AddTypeFile": None})
    assert load(tmp_path).warnings == ()
    assert final(tmp_path) == pytest.approx(10 * 0.9**5)


def test_the_printed_end_stock_is_in_the_output(tmp_path):
    expected = 20 - 10 * 0.9**5
    assert f"-> {expected:.6g}" in ctool("run", one_pool(tmp_path))
    end = table(tmp_path / "out" / "results-end.txt")
    assert (end["Year"][0], end["TotalC"][0]) == pytest.approx((2005, expected))
