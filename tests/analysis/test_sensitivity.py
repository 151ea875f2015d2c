"""`ctool sensitivity`. Each expected value is a closed form."""

import math
import re

import pandas as pd
import pytest

from ctool_cli import load
from helpers import EXAMPLES, NO_RESPONSES, control, ctool, one_pool, pool, write

NO_SUPPLY = {"SupplyFile": "none", "AddTypeFile": None, "Integration": "Exact"}


def by_name(table):
    return pd.DataFrame(table).set_index("name")


def test_elasticities_of_decay(tmp_path):
    """C·exp(−k·t) has the elasticities 1 and −k·t."""
    setup = load(one_pool(tmp_path, "{k}", NO_SUPPLY, NO_RESPONSES + "[Values]\nk 0.3\n"))
    found = by_name(setup.sensitivity())
    assert set(found.index) == set(setup.parameters())
    assert list(found.elasticity[:3]) == pytest.approx([-1.5, -1.5, 1], rel=1e-7)
    assert found.slope["k"] == pytest.approx(-50 * math.exp(-1.5), rel=1e-7)
    assert found.note["A.Fraction(0)"] == "any other value is refused"
    assert by_name(setup.sensitivity(date=2002)).elasticity["k"] == pytest.approx(-0.6)


def test_a_share_changes_at_the_others_cost(tmp_path):
    """After one Euler step, B holds the stock times the rate times the share."""
    structure = pool("AddedMatter(0)", "A", {"B": 0.001, "CO2": 0.999}, DecompositionRate=0.1)
    structure += pool("Matter(0)", "B", {"CO2": 1}, DecompositionRate=0) + NO_RESPONSES
    setup = load(one_pool(tmp_path, structure=structure))
    assert by_name(setup.sensitivity("B", date=2001)).elasticity["A.Fraction(0)"] == pytest.approx(1)
    assert by_name(setup.sensitivity("CO2", date=2001)).elasticity["A.Fraction(0)"] == pytest.approx(-0.001 / 0.999)


def test_the_difference_of_two_runs(tmp_path):
    """It is proportional to the extra supply, whatever the first stock."""
    one_pool(tmp_path, setup=control({"Name": "usual"}, {"Name": "more", "OutputDirectory": "more", "SupplyScale": 2}))
    ctool("sensitivity", tmp_path, "--minus", "usual", "-o", tmp_path / "s.csv")
    found = by_name(pd.read_csv(tmp_path / "s.csv")).elasticity
    assert (found["SupplyScale"], found["TotalC"]) == pytest.approx((1, 0), abs=1e-8)
    assert (tmp_path / "s.png").exists()
    assert by_name(load(tmp_path).sensitivity(ranges={"TotalC": (1, 2)})).total["TotalC"] == pytest.approx(1, abs=0.01)


def product_of_values(folder):
    return one_pool(
        folder, 0, NO_SUPPLY, NO_RESPONSES + "[Values]\na 1\nb 1\nidle 1\n", initcond="TotalC {a * b}\nA 1\n"
    )


def test_sobol_indices_of_a_product(tmp_path):
    """For a·b, uniform on (0, 1) and (1, 2): the variances are 9/48 and 1/48 alone, and 1/144 together."""
    found = by_name(load(product_of_values(tmp_path)).sensitivity(ranges={"a": (0, 1), "b": (1, 2), "idle": (0, 1)}))
    assert list(found.first_order) == pytest.approx([27 / 31, 3 / 31, 0], abs=0.002)
    assert list(found.total) == pytest.approx([28 / 31, 4 / 31, 0], abs=0.002)
    assert found.total_low["b"] < 4 / 31 < found.total_high["b"]


def test_a_fit_files_priors(tmp_path):
    """Log-normal factors whose logarithms have the variances s and t: the first's index is (eˢ − 1)/(eˢ⁺ᵗ − 1)."""
    write(
        product_of_values(tmp_path),
        fit_ini="[parameters]\n[[a]]\nprior = lognormal, 0, 0.4\n[[b]]\nprior = lognormal, 1, 0.2\n",
    )
    ctool("sensitivity", tmp_path, "--ranges", tmp_path / "fit.ini", "-o", tmp_path / "s.csv", "--format", "svg")
    first = by_name(pd.read_csv(tmp_path / "s.csv")).first_order["a"]
    assert first == pytest.approx(math.expm1(0.16) / math.expm1(0.2), abs=0.005)
    assert "first order" in (tmp_path / "s.svg").read_text(encoding="utf-8")


def test_refused_members_are_counted(tmp_path):
    """A quarter of the range is negative."""
    said = ctool("sensitivity", product_of_values(tmp_path), "--range", "a=-1,3", "--range", "b=1,2", "--members", 4096)
    assert "the model refuses 1,024 of 4,096 members" in said
    assert "TotalC is -" in said


def test_a_supply_that_is_solved_anew_is_said_and_can_be_held():
    """Expected: more respiration keeps less of the same straw, but `SupplyScale auto` answers it with more straw."""
    setup = load(EXAMPLES / "SpinUp")
    solved = setup.sensitivity(run="straw", minus="usual")
    (note,) = [note for note in solved.notes if "solved anew" in note]
    name, scale = re.search(r"set (\S+)=([0-9.]+)\.$", note).groups()
    held = setup.with_values({name: float(scale)}).sensitivity(run="straw", minus="usual")

    solved, held = (pd.DataFrame(table).set_index("name").loc["fCO2"] for table in (solved, held))
    assert solved.elasticity > 0 > held.elasticity
    assert (solved.note, held.note) == ("the supply is solved anew", "")


@pytest.mark.parametrize("options", [[], ["--range", "fCO2=0.6,0.7", "--members", 100]])
def test_the_command_says_so_too(options):
    assert "the supply is solved anew for each" in ctool("sensitivity", EXAMPLES / "SpinUp", *options)


def test_ranges_that_have_a_scale_where_the_files_own_stock_has_none(tmp_path):
    """The unscaled product alone holds 10, so no scale gives the files' stock of 9."""
    products = "".join(
        f"[OrganicProduct({i})]\nName {name}\nScaled {scaled}\nPool(0) A\nFraction(0) 1\n"
        for i, (name, scaled) in enumerate(["PY", "MN"])
    )
    run = {"SupplyScale": "auto", "MaxIterations": 10**5}
    one_pool(tmp_path, run=run, addtypes=products, supply="1 1 P 2\n1 1 M 1\n", initcond="TotalC 9\nA 1\n")
    table = load(tmp_path).sensitivity(ranges={"TotalC": (30, 40)}, members=100)
    assert table["total"][0] == pytest.approx(1, abs=0.05)
    assert "SupplyScale to a number" in table.notes[0]
