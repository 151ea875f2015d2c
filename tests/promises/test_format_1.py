"""What commit 995a57a released keeps working. Expected: the files that it wrote, kept in tests/stored."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ctool_cli
from helpers import STORED, copy, ctool, edit, rows, table

BATCH = [
    *("batch", "--fields", "fields.csv", "--supply", "field-supply.csv", "--climate", "field-climate.csv"),
    *("--run", "straw", "--columns", "TotalC,topsoil", "--chunk-size", 1, "--workers", 1),
]
WRITTEN = Path("written")


@pytest.fixture
def spin_up(tmp_path, monkeypatch):
    monkeypatch.chdir(copy(STORED / "SpinUp", tmp_path))


def assert_same_table(path, stored, delimiter="\t"):
    found, expected = table(Path(path), delimiter), table(stored, delimiter)
    assert list(found) == list(expected)
    for name in expected:
        assert_allclose(found[name], expected[name], rtol=2e-9)


def assert_has_lines_of(path, stored):
    """Lines may be added. The version, the paths and the rounding residual may differ."""
    found = iter(Path(path).read_text(encoding="utf-8").splitlines())
    for line in stored.read_text(encoding="utf-8").splitlines():
        if not re.search(r"^ctool |\.dat$|Residual", line):
            assert line in found


@pytest.mark.usefixtures("spin_up")
def test_a_setup_gives_the_same_tables_and_state():
    ctool("run")
    for name in ("spin-up/results.txt", "straw/results.txt", "straw/details.txt"):
        assert_same_table(f"out/{name}", WRITTEN / name)
    for run in ("spin-up", "straw"):
        assert_has_lines_of(f"out/{run}/endstate.txt", WRITTEN / run / "endstate.txt")


def test_a_setup_with_isotopes_gives_the_same_states(tmp_path):
    ctool("run", STORED / "ThreePoolModel", "-o", tmp_path)
    for run in ("npk1", "carbon13", "tag"):
        assert_has_lines_of(tmp_path / run / "endstate.txt", STORED / "ThreePoolModel/written" / run / "endstate.txt")


@pytest.mark.usefixtures("spin_up")
def test_a_yield_table_gives_the_same_supply():
    ctool("supply", "yields.csv", "--years", 2001, 2008, "-o", "supply.dat")
    assert Path("supply.dat").read_text(encoding="utf-8") == (WRITTEN / "supply.dat").read_text(encoding="utf-8")


@pytest.mark.usefixtures("spin_up")
def test_a_fit_file_gives_the_same_estimates_from_its_own_start():
    """The stored estimates are a local optimum, and other starts find a better one."""
    assert "The better fit is reported" in ctool(
        "fit", "fit.ini", "-o", "fit", "--no-plot", "--set", "ClayContent=0.14"
    )
    edit(Path("fit.ini"), "[parameters]", "starts = 1\n[parameters]")
    ctool("fit", "fit.ini", "-o", "fit", "--no-plot", "--set", "ClayContent=0.14")
    for found, stored in zip(rows(Path("fit/parameters.csv")), rows(WRITTEN / "fit/parameters.csv"), strict=True):
        assert list(found) == list(stored)
        assert found["name"] == stored["name"]
        for column in ("estimate", "sd", "low", "high"):
            assert float(found[column] or 0) == pytest.approx(float(stored[column] or 0), rel=1e-5)


@pytest.mark.usefixtures("spin_up")
def test_a_fits_parameters_give_the_same_run():
    ctool("run", "--values", WRITTEN / "fit/parameters.csv")
    assert_same_table("out/straw/results.txt", WRITTEN / "fitted/results.txt")


@pytest.mark.usefixtures("spin_up")
def test_a_batch_folder_is_replaced_by_the_same_table():
    stored = pd.read_parquet(WRITTEN / "batch")
    ctool(*BATCH, "-o", WRITTEN / "batch", "--totals", "totals.csv")
    pd.testing.assert_frame_equal(pd.read_parquet(WRITTEN / "batch"), stored, rtol=1e-10)
    assert_same_table("totals.csv", WRITTEN / "totals.csv", ",")


@pytest.mark.usefixtures("spin_up")
def test_an_interrupted_batch_resumes():
    assert "Resuming: 2 of 3" in ctool(*BATCH, "-o", WRITTEN / "interrupted")
    found, stored = (pd.read_parquet(WRITTEN / name) for name in ("interrupted", "batch"))
    pd.testing.assert_frame_equal(found, stored, rtol=1e-10)


def test_the_python_calls():
    stored = table(STORED / "SpinUp/written/straw/details.txt")
    setup = ctool_cli.load(control=STORED / "SpinUp", values={"TotalC": 100})
    assert isinstance(setup, ctool_cli.Setup)
    assert setup.runs == ("spin-up", "usual", "straw", "manure")
    assert isinstance(setup.warnings, tuple)
    assert setup.parameters(run="spin-up")["kHUM"] == 0.0336

    result = setup.with_values(values={"TotalC": 130}).simulate(run="straw")
    assert isinstance(result, ctool_cli.Result)
    assert list(result) == list(stored)
    assert_allclose(result["topsoil"], stored["topsoil"], rtol=1e-9)
    assert (result.name, result.converged) == ("straw", True)
    assert isinstance(result.warnings, tuple)
    assert_allclose(result.supply_scale, [1.568334782], rtol=1e-9)

    members = setup.ensemble(values={"TotalC": np.array([100, 130])}, run="straw", columns=["topsoil"])
    assert list(members) == ["member", "Year", "Month", "Day", "topsoil"]
    assert_allclose(members.final["topsoil"][1], result.final["topsoil"][0], rtol=1e-10)


def test_the_python_errors():
    with pytest.raises(ctool_cli.CtoolError) as caught:
        ctool_cli.load(STORED / "SpinUp", {"nothing": 1})
    assert isinstance(caught.value, ctool_cli.InputError)
    assert len(caught.value.faults) == 1
    assert isinstance(ctool_cli.__version__, str)


@pytest.mark.parametrize(("settings", "rate"), [([], 0.1), (["--set", "kFYM=0.2"], 0.2)])
def test_a_run_that_carries_a_sub_pool_whose_rate_is_a_formula(settings, rate, case):
    """Expected: the closed form for 30 years of 2 a year and then 20 without, which 995a57a gave too."""
    case("keeping/carried-sub-pool-crashes")
    ctool("run", *settings)
    kept = np.exp(-rate)
    built_up = 2 * kept * (1 - kept**30) / (1 - kept)
    assert table(Path("out/after/results-end.txt"))["TotalC"] == pytest.approx(built_up * kept**20)
    for name in ("initstat.txt", "endstate.txt"):
        assert f"Decomposition rate    {rate}" in Path("out/after", name).read_text(encoding="utf-8")
