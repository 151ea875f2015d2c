"""The Python API. Expected values: x' = (1 − k)·x + 2, from 10."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ctool_cli import CtoolError, InputError, load
from helpers import REFERENCE, control, one_pool, snapshot


def test_simulate_is_silent_and_gives_a_data_frame(tmp_path, capsys):
    before = snapshot(one_pool(tmp_path, initcond="TotalC 10\nA 1\nStray 1\n"))
    setup = load(str(tmp_path))
    frame = pd.DataFrame(setup.with_values({"a.decompositionrate": 0.5}).simulate("OUT"))
    assert list(frame) == ["Year", "Month", "Day", "A", "CO2", "TotalC"]
    assert frame["A"].tolist() == [10, 7, 5.5, 4.75, 4.375]
    assert setup.parameters()["A.DecompositionRate"] == 0.1 and "Stray" in setup.warnings[0]
    assert capsys.readouterr() == ("", "") and snapshot(tmp_path) == before


@pytest.mark.parametrize("members", [3, 100])
def test_ensemble(members, tmp_path):
    rates = np.linspace(0.1, 0.9, members)
    result = load(one_pool(tmp_path)).ensemble(
        {"A.DecompositionRate": rates, "TotalC": 20, "Y1": 0}, columns=["totalc"]
    )
    expected = 2 / rates[:, None] + (20 - 2 / rates[:, None]) * (1 - rates[:, None]) ** np.arange(6)
    assert list(pd.DataFrame(result)) == ["member", "Year", "Month", "Day", "TotalC"]
    assert_allclose(result["TotalC"].reshape(members, -1), expected[:, :5], rtol=1e-13)
    assert_allclose(result.final["TotalC"], expected[:, 5], rtol=1e-13)
    assert result.warnings == (
        "values['Y1']: this has no effect. No run reads it, or only under other values than these.",
    )


def test_a_scenario_knows_that_its_spin_up_did_not_converge(tmp_path):
    result = load(one_pool(tmp_path, setup=control({"MaxIterations": 2}, {"StartFrom": 0}))).simulate()
    assert not result.converged and "did not reach a steady level" in result.warnings[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda setup: setup.simulate("other"), "unknown run 'other'"),
        (lambda setup: setup.with_values({"TotalX": 1}), "Did you mean 'TotalC'"),
        (lambda setup: setup.with_values({"TotalC": [1, 2]}), "use `ensemble`"),
        (lambda setup: setup.with_values({"TotalC": float("nan")}), "finite"),
        (lambda setup: setup.ensemble({"TotalC": [1, -2]}), "for member 1, TotalC is -2"),
        (lambda setup: setup.ensemble({"TotalC": [1, 2], "SupplyScale": [1, 2, 3]}), "same length"),
        (lambda setup: setup.ensemble({"TotalC": ["a"]}), "must be numbers"),
        (lambda setup: setup.ensemble({}), "one or more arrays"),
        (lambda setup: setup.ensemble({"TotalC": [1]}, columns=["B"]), "unknown column 'B'"),
        (lambda setup: load("nowhere"), "no such file"),
        (lambda setup: load(REFERENCE / "v2.3/cold-monthly"), "C-TOOL 2.3"),
    ],
)
def test_faults_are_ours(call, message, tmp_path):
    with pytest.raises(InputError, match=message) as caught:
        call(load(one_pool(tmp_path)))
    assert isinstance(caught.value, CtoolError) and caught.value.faults
