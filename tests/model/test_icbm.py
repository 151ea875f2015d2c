"""The exact step and ICBM/3B. Each test names the source of its expected values."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from ctool_cli import load
from helpers import EXAMPLES, NO_RESPONSES, REFERENCE, control, copy, lines, one_pool, pool, rows, write

EXAMPLE = EXAMPLES / "ICBM"
EXACT = {"Integration": "Exact"}


def test_the_twin():
    """Expected: expected_forward.csv."""
    setup, expected = load(EXAMPLE), rows(REFERENCE / "icbm/expected_forward.csv")
    assert setup.warnings == ()
    simulated = np.concatenate([setup.simulate(run)["TotalC"] for run in setup.runs])
    assert_allclose(simulated, [float(row["soc_Mg_ha"]) for row in expected], rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("k1", "k2"), [(0.8, 0.0061), (0.3, 0.3), (0.3, 0), (0, 0.1), (40, 0.01), (1e9, 1e-4), (600, 600)]
)
def test_appendix_a(k1, k2, tmp_path):
    """Expected: the paper's Appendix A, and its limit for equal rates."""
    copy(EXAMPLE / "original", tmp_path)
    run = EXACT | {"StructureFile": "ICBM.dat", "MicroClimateFile": "r.dat", "MonthStep": None, "EndYear": 2000}
    write(tmp_path, setup=control(run), r="2000 1 1 1.1\n")
    final = load(tmp_path, {"k1": k1, "k2": k2}).simulate().final
    young, a, b = 43 * 0.05 + 2.5, math.exp(-1.1 * k1), math.exp(-1.1 * k2)
    humified = 0.125 * young * k1 * (1.1 * a if k1 == k2 else (a - b) / (k2 - k1))
    assert_allclose([final["Young"][0], final["Old"][0]], [young * a, 43 * 0.95 * b + humified], rtol=1e-12)


def test_yields_with_an_intercept_and_an_inert_pool(tmp_path):
    """Expected: one step worked by hand from Appendix A, with inputs 0.96525, 0.108 and 3.8."""
    copy(EXAMPLE, tmp_path)
    run = EXACT | {"StructureFile": "ICBM-3B.dat", "MonthStep": 12, "EndYear": 2000}
    initial = {"TotalC": 50, "Y_root": 0.02, "Y_shoot": 0.02, "Old": 0.76, "Inert": 0.2, "TemperatureEffect": 1.1}
    write(
        tmp_path,
        setup=control(run),
        initcond=lines(initial),
        supply="1 1 cereal 6\n1 1 cereal_grown 1\n1 1 farmyard_manure 3.8",
    )
    values = {
        "k1": 0.3,
        "k2": 0.01,
        "h_r": 0.35,
        "h_s": 0.1,
        "alpha": 0.5,
        "sr_cereal": 5,
        "gamma": 0.45,
        "stubble": 0.04,
    }
    final = load(tmp_path, values).simulate().final
    found = [final[name][0] for name in ("Y_root", "Y_shoot", "Y_fym", "Old", "Inert")]
    assert_allclose(found, [1.412865, 0.796567, 2.731910, 38.083569, 10], rtol=0, atol=1e-6)


def test_the_inert_pool_is_part_of_the_measured_stock():
    """Expected: Old = f_old·(C0 − G)."""
    result = load(EXAMPLE, {"G": 10}).simulate("A")
    assert_allclose([result[name][0] for name in ("TotalC", "Inert", "Old")], [43, 10, 0.952 * 33])


def test_steady_level_with_radiocarbon(tmp_path):
    """Expected: C = a(C + 2) and Z = λa(Z + 2), with a = exp(−k)."""
    run = EXACT | {
        "EndYear": 2000,
        "MaxIterations": 999,
        "IsotopeType": 2,
        "MaxDeltaCarbon": 1e-14,
        "MaxDeltaIsotope": 1e-14,
    }
    result = load(one_pool(tmp_path, 0.8, run | {"UsePercentModern": "Y"})).simulate()
    a, kept = math.exp(-0.8), math.exp(-0.8) * 0.5 ** (1 / 5568)
    assert_allclose(
        [result["A"][0], result["A.PM"][0]], [2 * a / (1 - a), 100 * kept / (1 - kept) * (1 - a) / a], rtol=1e-12
    )


@given(st.integers(0, 10**6), st.integers(1, 8), st.sampled_from([0.1, 5, 300]), st.sampled_from([1, 30]))
def test_against_expm(tmp_path_factory, seed, size, scale, members):
    """Expected: scipy's matrix exponential, on graphs with equal, zero and large rates."""
    rng = np.random.default_rng(seed)
    rates = rng.choice([0, scale, scale, scale * rng.random(), 1e-3], size)
    shares, start = rng.dirichlet(np.ones(size + 1), size), rng.dirichlet(np.ones(size))
    names = ["A", *(f"P{i}" for i in range(1, size)), "CO2"]
    structure = "".join(
        pool(f"Matter({i})", names[i], dict(zip(names, shares[i], strict=True)), DecompositionRate=rates[i])
        for i in range(size)
    )
    initial = lines({"TotalC": 10} | dict(zip(names, start, strict=False)))
    folder = one_pool(tmp_path_factory.mktemp("expm"), run=EXACT, structure=structure + NO_RESPONSES, initcond=initial)
    final = load(folder).ensemble({"SupplyScale": np.ones(members)}).final

    step = expm(np.column_stack([(shares.T - np.eye(size + 1, size)) * rates, np.zeros(size + 1)]))
    state = np.append(10 * start, 0)
    for _ in range(5):
        state = step @ (state + 2 * np.eye(size + 1)[0])
    assert_allclose([final[name][-1] for name in names], state, rtol=1e-10, atol=1e-12)
