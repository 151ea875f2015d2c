"""Formulas, --set, Depth, SupplyScale and StartFrom. Expected values: closed forms, worked in each test."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ctool_cli import InputError, load
from graphs import METHODS, random_setup
from helpers import NO_RESPONSES, control, ctool, one_pool, pool, table, write


def with_values(folder, values, **files):
    return one_pool(folder, "{k}", parameters=f"{NO_RESPONSES}[Values]\n{values}\n", **files)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("8 / 4 / 2 - 3 - 1", -3),
        ("-2 ** 2 + 2 ** -1 + 2 ** 3 ** 2", 508.5),
        ("EXP(log(3)) * sqrt(16) + min(5, 2, 7) + max(1, .5e1)", 19),
        ("totalc * K", 1),
    ],
)
def test_formula(formula, value, tmp_path):
    setup = load(with_values(tmp_path, f"x {{{formula}}} /a comment\nk 0.1"))
    assert setup.parameters()["x"] == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ("k {a}\na {b}\nb {k}", "form a cycle"),
        ("k {rat}\nrate 1", "unknown name 'rat'. Did you mean 'rate'"),
        ("k {1 / 0}", "gives inf, not a finite number"),
        ("k {log(-1)}", "gives nan"),
        ("k {9 ** 9 ** 9}", "the limit on exponents"),
        ("k {__import__('os')}", "is not a function"),
        ("k {TotalC.real}", "'.' is out of place"),
        ("k {0,5 * 2}", "',' is out of place"),
        ("k {min(0,5 * 2, 1)}", "ambiguous"),
        ("k {1 +}", "the end comes too early"),
        ("k {1 + 2", "no closing brace"),
        ("k {1} * 2", "goes on after its formula"),
        ("k {" + "(" * 50 + "1" + ")" * 50 + "}", "nesting"),
        ("k {" + "1+" * 600 + "1}", "1,000 characters"),
        ("k {ClayContent}", "ClayContent is missing, and the formula for k"),
        ("k {0.1 - 1}", "A.DecompositionRate is -0.9"),
        ("k 1\nA 2", "already names a pool"),
    ],
)
def test_faulty_formula(values, message, tmp_path):
    with pytest.raises(InputError, match=message) as caught:
        load(with_values(tmp_path, values))
    assert len(caught.value.faults) == 1 and "structure.dat, line" in str(caught.value)


def test_a_long_chain_of_values(tmp_path):
    chain = "".join(f"v{i} {{v{i + 1}}}\n" for i in range(1500))
    assert load(with_values(tmp_path, f"k {{v0}}\n{chain}v1500 0.5")).simulate()["A"][1] == 7


def test_a_site_sets_a_named_value_and_set_wins(tmp_path):
    with_values(tmp_path, "k 0.1", initcond="TotalC 10\nA 1\nk 0.2\n", setup=control({}, {"OutputDirectory": "b"}))
    ctool("run", tmp_path, "--set", "b:K=0,5", "--set", "P.CarbonContent=0.5", "--set", "SupplyScale=3")
    assert [table(tmp_path / name / "results.txt")["TotalC"][1] for name in ("out", "b")] == [11, 8]
    assert "--set b:K=0,5" in (tmp_path / "b/initstat.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("setting", "status", "message"),
    [
        ("TotalCC=1", 1, "Did you mean 'TotalC'"),
        ("TotalC", 1, "NAME=VALUE"),
        ("TotalC=-1", 1, "--set TotalC=-1: TotalC is -1"),
        ("x:TotalC=1", 1, "unknown run 'x'"),
        ("Arrhenius=1", 0, "has no effect"),
    ],
)
def test_faulty_set(setting, status, message, tmp_path):
    assert message in ctool("run", one_pool(tmp_path), "--set", setting, status=status)


def test_set_d14c_is_not_hidden_by_the_files_pm(tmp_path):
    one_pool(tmp_path, run={"IsotopeType": 2}, initcond="TotalC 10\nA 1\nA.PM 80\n")
    assert_allclose(load(tmp_path, {"A.d14C": 50}).simulate()["A.d14C"][0], 50)


def test_depth(tmp_path):
    """Eq. 3 of the 2014 paper in the middle of January and February 2001, under Q10 = 2."""
    structure = pool("Matter(0)", "A", {"CO2": 1}, DecompositionRate=0.1, Depth=0.5)
    structure += "[Parameters]\nTemperatureResponse 5\nWaterResponse 0\nTemperatureAmplitude 8\nTemperatureOffset 20\n"
    run = {"MonthStep": None, "MicroClimateFile": "climate.dat", "UseAverageClimate": "Y", "StartYear": 2001}
    one_pool(tmp_path, run=run, structure=structure, supply="", climate="".join(f"{m} 1 10\n" for m in range(1, 13)))
    wave = 8 * math.exp(-0.5 / 1.87) * np.sin(2 * np.pi * (np.array([15.5, 45]) + 20) / 365 - 0.5 / 1.87)
    assert_allclose(load(tmp_path).simulate()["A"][1:3], 10 * np.cumprod(1 - 0.1 * 2 ** (wave / 10)), rtol=1e-13)


def spin_up(folder, to_inert=0, **files):
    structure = pool("AddedMatter(0)", "A", {"CO2": 1 - to_inert, "I": to_inert}, DecompositionRate=0.001)
    structure += pool("Matter(0)", "I", {"I": 1}, DecompositionRate=0) + NO_RESPONSES
    later = [
        {"OutputDirectory": "b", "StartFrom": "out", "SupplyScale": "inherit"},
        {"OutputDirectory": "c", "StartFrom": 0},
    ]
    setup = control({"EndYear": 2000, "MaxIterations": 100000, "SupplyScale": "auto"}, *later)
    return one_pool(folder, setup=setup, structure=structure, initcond="TotalC 100\nA 0.6\nI 0.4\n", **files)


def test_auto_and_inherit(tmp_path):
    """The inert pool holds 40, so the supply must hold 60 = s·2/0.001."""
    assert "SupplyScale 0.03," in ctool(spin_up(tmp_path))
    setup = load(tmp_path)
    assert_allclose(setup.simulate("b").supply_scale, 0.03, rtol=1e-11)
    assert_allclose(setup.simulate("b")["TotalC"], 100, rtol=1e-12)
    assert_allclose(setup.simulate("c")["A"][1], 60 * 0.999 + 2, rtol=1e-11)


def test_auto_without_a_solution(tmp_path):
    assert "finds no factor" in ctool(spin_up(tmp_path, to_inert=0.1), status=1)
    assert "needs some supply" in ctool(spin_up(tmp_path, supply=""), status=1)
    assert not (tmp_path / "out").exists()


@given(st.integers(0, 10**6), st.sampled_from(METHODS), st.integers(0, 3))
def test_a_run_split_in_two_equals_the_unbroken_run(tmp_path_factory, seed, method, isotope):
    folder = tmp_path_factory.mktemp("split")
    runs = [{"Name": "whole"}, {"Name": "first", "EndYear": 2000}, {"StartYear": 2001, "StartFrom": "first"}]
    random_setup(folder, seed, method, isotope, tags=True, runs=runs)
    setup = load(folder)
    whole, second = setup.simulate("whole"), setup.simulate()
    for name in whole:
        if not name.startswith("CO2"):
            filled = whole[name.partition(".")[0]][12:] > 1e-9
            assert_allclose(second[name][filled], whole[name][12:][filled], rtol=1e-10, atol=1e-9)


def test_a_subpool_keeps_its_rate_without_its_product(tmp_path):
    slow = "[OrganicProduct(0)]\nName Q\nPool(0) A\nFraction(0) 1\nDecayRate(0) 0.25\n"
    first = {"EndYear": 2000, "AddTypeFile": "slow.dat", "SupplyFile": "once.dat"}
    one_pool(tmp_path, 0.5, setup=control(first, {"StartFrom": 0}), slow=slow, once="1 1 Q 8\n", supply="")
    assert load(tmp_path).simulate()["A"][:2].tolist() == [5 + 8, 2.5 + 6]


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ({"StartFrom": 1}, "not an earlier run"),
        ({"StartFrom": "ot"}, "unknown run 'ot'"),
        ({"StartFrom": 0, "IsotopeType": 2}, "does not track this run's isotope"),
        ({"StartFrom": 0, "StructureFile": "other.dat"}, "its carbon would be lost"),
        ({"SupplyScale": "inherit"}, "Add StartFrom"),
        ({"SupplyScale": "auto"}, "needs a steady-level run"),
        ({"SupplyScale": "automatic"}, "auto, inherit or a number"),
    ],
)
def test_faulty_chain(later, message, tmp_path):
    one_pool(tmp_path, setup=control({}, later))
    write(tmp_path, other=pool("Matter(0)", "A", {"CO2": 1}, DecompositionRate=1) + NO_RESPONSES)
    with pytest.raises(InputError, match=message):
        load(tmp_path)
