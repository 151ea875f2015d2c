"""Laws that hold for every pool graph. Expected values: conservation, linearity, and scipy's matrix exponential."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ctool_cli import load
from ctool_cli._engine import kernel, maps, sweep
from ctool_cli._engine.system import Readout
from ctool_cli._model.prepared_run import Members, PreparedRun
from graphs import METHODS, random_setup

seeds, methods = st.integers(0, 10**6), st.sampled_from(METHODS)


@given(seeds, methods)
def test_carbon_is_conserved_and_never_negative(tmp_path_factory, seed, method):
    folder = tmp_path_factory.mktemp("graph")
    names, supply = random_setup(folder, seed, method)
    result = load(folder).simulate()
    assert_allclose(result.final["TotalC"] + result.final["CO2"], 50 + sum(row[4] for row in supply), rtol=1e-10)
    assert all((result[name] >= 0).all() for name in names)
    assert_allclose(sum(result[name] for name in names), result["TotalC"], rtol=1e-13)


@given(seeds, methods)
def test_stocks_are_linear_in_supply(tmp_path_factory, seed, method):
    folder = tmp_path_factory.mktemp("graph")
    names, _ = random_setup(folder, seed, method)
    none, once, thrice = (load(folder, {"SupplyScale": scale}).simulate() for scale in (0, 1, 3))
    for name in [*names, "CO2"]:
        assert_allclose(thrice[name] - none[name], 3 * (once[name] - none[name]), atol=1e-10)


@given(seeds, methods, st.sampled_from([(1, "d13C", -27.0), (3, "TAG", 0.3)]))
def test_a_uniform_label_stays_uniform(tmp_path_factory, seed, method, isotope):
    folder = tmp_path_factory.mktemp("graph")
    kind, unit, label = isotope
    names, _ = random_setup(folder, seed, method, kind, label)
    result = load(folder).simulate()
    for name in [*names, "CO2", "TotalC"]:
        assert_allclose(result[f"{name}.{unit}"][result[name] > 1e-9], label, atol=1e-8)


@given(seeds, methods, st.integers(0, 3))
def test_the_three_ways_of_stepping_agree(tmp_path_factory, seed, method, isotope):
    """Dense matrices, NumPy over members and the compiled kernel are written apart from each other."""
    folder = tmp_path_factory.mktemp("graph")
    random_setup(folder, seed, method, isotope, tags=True)
    values = {"P0.DecompositionRate": np.linspace(0, 3, 70), "ClayContent": np.linspace(0.5, 0, 70)}
    system, start, _ = PreparedRun.of(load(folder)._control.runs[0], values).compile(Members.alike(70, values))
    readout = Readout(np.array([0, 7, 36]), np.eye(system.rows))
    swept, compiled = sweep.advance(system, start, readout), kernel.advance(system, start, readout)
    for member in (0, 33, 69):
        record, final = maps.advance(system, member, start[:, member], readout)
        for other in (swept, compiled):
            assert_allclose(other[0][:, member], record, rtol=1e-10, atol=1e-13)
            assert_allclose(other[1][:, member], final, rtol=1e-10, atol=1e-13)
