"""A value that cannot act as meant is warned of, wherever it is given. Expected: docs/files.md, and closed forms."""

from pathlib import Path

import pandas as pd
import pytest

from ctool_cli import load
from helpers import NO_RESPONSES, control, ctool, edit, one_pool, pool, write

BATCH = ("--fields", "sites.csv", "-o", "out.csv", "--workers", 1)


@pytest.fixture
def converted(case):
    case("keeping/rothc-batch-ignores-stock")
    ctool("example", "Legacy", "old")
    ctool("convert", "old/rothc", "-o", "new")


@pytest.mark.usefixtures("converted")
def test_stocks_that_a_steady_level_replaces():
    doubt = "does not set the stock, because run equilibrium replaces its start by a steady level"
    assert f"sites.csv, line 1: the column 'TotalC' {doubt}" in ctool("batch", "new", *BATCH)
    assert f"TotalC {doubt}" in ctool("run", "new", "--set", "TotalC=30")
    assert doubt in load("new").ensemble({"TotalC": [30, 90]}).warnings[0]


@pytest.mark.usefixtures("converted")
def test_the_inverse_mode_gives_each_site_its_stock_and_its_inert_pool():
    """IOM is 0.049 * stock ** 1.139 (Falloon et al. 1998)."""
    said = ctool("batch", "new/inverse.dat", *BATCH, "--columns", "TotalC,IOM")
    first = pd.read_csv("out.csv").groupby("field").first()
    assert list(first.TotalC) == pytest.approx([30, 90])
    assert list(first.IOM) == pytest.approx([0.049 * 30**1.139, 0.049 * 90**1.139])
    assert "the column" not in said


@pytest.mark.usefixtures("converted")
def test_an_inert_pool_that_cannot_follow_the_stock():
    edit(Path("new/inverse.dat"), "initcond-inverse.dat", "initcond.dat")
    assert "'TotalC' does not change inert, which has a number" in ctool("batch", "new/inverse.dat", *BATCH)
    write(Path(), sites_csv="field,TotalC,inert\npoor,60,2\nrich,90,8\n")
    assert "Warning" not in ctool("batch", "new/inverse.dat", *BATCH, "--columns", "IOM")
    assert list(pd.read_csv("out.csv").groupby("field").first().IOM) == pytest.approx([2, 8])


@pytest.mark.usefixtures("converted")
def test_a_value_that_acts_under_another_option_only():
    write(Path(), sites_csv="field,silt\na,10\nb,70\n")
    assert "the column 'silt' has no effect" in ctool("batch", "new", *BATCH)
    assert "Warning" not in ctool("batch", "new", *BATCH, "--set", "moistureOption=2")
    write(Path(), sites_csv="field,silt,moistureOption\na,10,1\nb,70,2\n")
    assert "Warning" not in ctool("batch", "new", *BATCH)


@pytest.fixture
def steady(tmp_path, monkeypatch):
    """An active pool A and an inert pool I, in a 13C run to their steady level."""
    structure = pool("AddedMatter(0)", "A", {"CO2": 1}, DecompositionRate=0.1)
    structure += pool("Matter(0)", "I", {"CO2": 1}, DecompositionRate=0) + NO_RESPONSES
    initial = "TotalC 20\nA 0.5\nI 0.5\nA.d13C -27\nI.d13C -27\n"
    run = {"MaxIterations": 10_000, "IsotopeType": 1}
    one_pool(tmp_path, run=run, structure=structure, initcond=initial, supply="1 1 P 2 -27\n")
    monkeypatch.chdir(write(tmp_path, sites_csv="field\na\n"))
    return tmp_path


@pytest.mark.parametrize(
    ("name", "doubt"),
    [
        ("A.d13C", "has no effect, because run out replaces its start"),
        ("I.d13C", None),
        ("Y1", "has no effect. No run reads it"),
    ],
)
def test_a_column_and_set_are_judged_alike(name, doubt, steady):
    observed = "run,year,quantity,value\nout,2001,TotalC,28\n"
    write(steady, observed_csv=observed, fit_ini="observations = observed.csv\nmethod = evaluate\n")
    setting = ("--set", f"{name}=0.5")
    said = [
        ctool("check", *setting),
        ctool("batch", *BATCH, *setting),
        ctool("fit", "fit.ini", "-o", "fit", "--no-plot", *setting),
    ]
    write(steady, sites_csv=f"field,{name}\na,0.5\n")
    said.append(ctool("batch", *BATCH))
    for text in said:
        assert doubt in text if doubt else "Warning" not in text


def test_a_setting_that_a_column_hides(steady):
    write(steady, sites_csv="field,I.d13C\na,-20\n")
    assert "I.d13C gives way to the column 'I.d13C'" in ctool("batch", *BATCH, "--set", "I.d13C=-25")


def test_a_column_that_replaces_an_automatic_scale(steady):
    edit(steady / "setup.dat", "MaxIterations", "SupplyScale auto\nMaxIterations")
    write(steady, sites_csv="field,SupplyScale\na,1.1\n")
    assert "the column 'SupplyScale' replaces 'SupplyScale auto'" in ctool("batch", *BATCH)


def test_an_idle_line_of_the_template(tmp_path, monkeypatch):
    monkeypatch.chdir(one_pool(tmp_path, setup=control({"TemperatureShift": 2}), sites_csv="field\na\n"))
    assert "TemperatureShift has no effect" in ctool("batch", *BATCH)
