"""`ctool ages`. Expected values: SoilR and two separate calculations, in tests/reference/ages, or a closed form."""

import math

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ctool_cli import load
from helpers import EXAMPLES, NO_RESPONSES, REFERENCE, ctool, one_pool, pool

KEYS = ["quantity", "pool", "at"]


def values(setup, **options):
    table = setup.ages(**options)
    return {
        (name, pool or (None if math.isnan(at) else at)): value
        for name, pool, at, value in zip(*table.values(), strict=True)
    }


@pytest.mark.parametrize("case", sorted((REFERENCE / "ages").iterdir()), ids=lambda path: path.name)
def test_reference_case(case, tmp_path):
    ctool("ages", case, "-o", tmp_path / "ages.csv", "--no-plot")
    expected, found = (
        pd.read_csv(path).fillna({"pool": "", "at": -1}) for path in (case / "expected.csv", tmp_path / "ages.csv")
    )
    both = expected.merge(found, how="left", on=KEYS)
    assert_allclose(both.value_y, both.value_x, rtol=1e-8, atol=1e-15)
    assert set(found.quantity) == set(expected.quantity)
    assert set(found.pool) == set(expected.pool)


@pytest.mark.parametrize(
    ("method", "stock", "age"),
    [("Euler", 20, 9), ("Continuous", 20, 10), ("Exact", 2 / math.expm1(0.1), -1 / math.expm1(-0.1))],
)
def test_one_pool_and_its_snapshot(method, stock, age, tmp_path):
    found = values(load(one_pool(tmp_path, run={"Integration": method})))
    assert (found["age_mean", None], found["transit_quantile", 0.5]) == pytest.approx((10, 10 * math.log(2)))
    assert (found["stock_at_start", None], found["age_mean_at_start", None]) == pytest.approx((stock, age))


def test_one_product(tmp_path):
    structure = pool("AddedMatter(0)", "A", {"CO2": 1}, DecompositionRate=0.5) + NO_RESPONSES
    products = "[OrganicProduct(0)]\nName P\nPool(0) A\nFraction(0) 1\n"
    products += (
        "[OrganicProduct(1)]\nName M\nPool(0) A\nFraction(0) 0.75\nDecayRate(0) 0.05\nPool(1) CO2\nFraction(1) 0.25\n"
    )
    one_pool(tmp_path, structure=structure, addtypes=products, supply="1 1 P 2\n1 1 M 4\n")
    found = values(load(tmp_path), products=["M"])
    assert (found["transit_mean", None], found["lost_at_entry_per_year", None]) == pytest.approx((20, 1))
    assert found["sequestration", 20] == pytest.approx(3 * 20 * (1 - 1 / math.e))


def test_a_cycle_of_several_years_equals_one_of_them(tmp_path):
    one_pool(
        tmp_path,
        0.02,
        {"MicroClimateFile": "c.dat", "UseAverageClimate": "Y", "MonthStep": None},
        NO_RESPONSES.replace("0", "1", 1),
        c="1 1 2\n7 1 15\n",
    )
    five = values(load(tmp_path))
    (tmp_path / "setup.dat").write_text((tmp_path / "setup.dat").read_text().replace("2004", "2000"))
    assert values(load(tmp_path)) == pytest.approx(five, rel=1e-9)


def test_no_steady_state_gives_no_figure(tmp_path):
    assert "no steady state" in ctool("ages", one_pool(tmp_path, rate=0), "-o", tmp_path / "a.csv", status=1)
    assert not (tmp_path / "a.csv").exists()
    assert "for 95 % write 0.95" in ctool("ages", tmp_path, "--quantiles", "95", status=1)


def test_a_driven_model_with_its_figure(tmp_path):
    """The inverse mode holds 52 t C/ha on 1 January, with the IOM of Falloon et al. (1998)."""
    assert "An inert stock of 4.413" in ctool("ages", EXAMPLES / "RothC", "--run", "inverse", "-o", tmp_path / "a.csv")
    found = pd.read_csv(tmp_path / "a.csv").set_index("quantity").value
    assert found.stock_at_start + found.inert_stock == pytest.approx(52)
    assert (tmp_path / "a.png").exists()
