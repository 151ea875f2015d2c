"""Figures. Expected: each format's signature, the labels in the SVG, and x' = 0.9·x + 2 in the lines."""

import sys

import pytest
from numpy.testing import assert_allclose

from ctool_cli import load
from ctool_cli._errors import MessageLog
from ctool_cli._legacy.v23.amounts import read_amounts
from ctool_cli._plot import courses, timeseries
from ctool_cli._running import simulate_runs
from ctool_cli._setups.measured.observations import Observable, read_observations
from helpers import EXAMPLES, REFERENCE, ctool, one_pool, table, write

V23 = REFERENCE / "v2.3"


@pytest.mark.parametrize(
    ("control", "kind", "labels"),
    [
        (EXAMPLES / "ThreePoolModel", "overview", ["Year", "percent modern", "δ¹³C", "Tagged share", "carbon13"]),
        (EXAMPLES / "ICBM", "total", ["Whole soil", "Carbon (t C/ha)", ">O</text>"]),
        (REFERENCE / "v1.1/cases/03_eleven_pools_arrhenius_rk4_d14c", "pools", ["LEAF", "CHAR"]),
        (EXAMPLES / "SpinUp", "layers", ["topsoil", "subsoil"]),
        (EXAMPLES / "C-TOOL-2014", "isotope", ["subsoil", "percent modern"]),
        # SMB2 gets 0.688 of the residue's loss, and keeps 0.6 of that.
        (EXAMPLES / "CN-SIM", "diagram", [f">{0.688 * 0.6:.3f}<", "to CO₂ 0.4", "per month", "FYM 0.297 (rate 0.091)"]),
        (EXAMPLES / "ThreePoolModel", "diagram", [">0.195<", "to CO₂ 0.805"]),  # Petersen (2003): h of the clay.
        (V23 / "manure-radiocarbon", "co2", ["cumulated"]),
        (V23 / "cold-monthly/expected/totalAmount.xls", "pools", ["HUM+ROM_sub", "Years from the start"]),
    ],
)
def test_kind(control, kind, labels, tmp_path):
    ctool("plot", control, "--kind", kind, "-o", tmp_path / "figure.svg")
    drawn = (tmp_path / "figure.svg").read_text(encoding="utf-8")
    assert [label for label in labels if label not in drawn] == []


def test_lines_and_points_are_where_the_numbers_are(tmp_path):
    setup = load(one_pool(tmp_path, o_csv="year,month,quantity,value\n2002,7,TotalC,13\n"))
    observed = read_observations(tmp_path / "o.csv", Observable.of(setup._control.runs), MessageLog())
    points, line = (
        timeseries.draw("total", [courses.of_result(next(simulate_runs(setup._control, setup.runs)))], observed)
        .axes[0]
        .lines
    )
    assert_allclose(line.get_xydata(), [(2000 + t, 20 - 10 * 0.9**t) for t in range(6)])
    assert_allclose(points.get_xydata(), [(2002 + 181 / 365, 13)])


def test_2_3_output_is_read_as_the_program_summed_it():
    path = V23 / "manure-radiocarbon/expected/totalAmount.xls"
    course = courses.of_layers("x", *read_amounts(path, MessageLog()), "")
    assert_allclose(course.columns["topsoil"], table(path)["total(1,1)"], rtol=1e-13)
    assert_allclose(course.columns["subsoil.PM"], table(path)["%"], rtol=1e-13)


@pytest.mark.parametrize(("suffix", "signature"), [("PNG", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_formats_and_names_as_plain_text(suffix, signature, tmp_path):
    ctool("plot", one_pool(tmp_path, run={"Name": "_a $x^$ 土"}), "-o", tmp_path / f"f.{suffix}")
    drawn = (tmp_path / f"f.{suffix}").read_bytes()
    assert drawn.startswith(signature) and (suffix != "svg" or b"_a $x^$" in drawn)


def test_run_and_fit_draw_their_figures(tmp_path):
    ctool("run", one_pool(tmp_path), "--plot")
    assert sorted(path.stem for path in (tmp_path / "plots").iterdir()) == ["co2", "diagram", "overview", "pools"]
    parameters = "[parameters]\n[[TotalC]]\nprior = normal, 10, 2\n[[SupplyScale]]\nprior = lognormal, 0, 1\n"
    write(tmp_path, o_csv="year,quantity,value\n2000,A,9\n2002,A,12\n2003,A,12\n2004,A,14\n")
    for method, expected in (("evaluate", 2), ("least-squares", 3), ("bayes", 4)):
        write(tmp_path, f_ini=f"observations = o.csv\nmethod = {method}\nmax_steps = 60\n{parameters}")
        ctool("fit", tmp_path / "f.ini", "-o", tmp_path / method, status=3 if method == "bayes" else 0)
        assert len(list((tmp_path / method).glob("*.png"))) == expected


def test_faults(tmp_path, monkeypatch):
    monkeypatch.chdir(one_pool(tmp_path, o_csv="run,year,quantity,value\nx,2002,TotalC,13\n"))
    assert "no pool has a Layer" in ctool("plot", "--kind", "layers", status=1)
    assert "o.csv, line 2: unknown run 'x'" in ctool("plot", "--observed", "o.csv", status=1)
    assert ".png, .svg, .pdf" in ctool("plot", "-o", "a.gif", status=2)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    (message,) = ctool("run", "--plot", status=1).splitlines()
    assert "pip install" in message and "[plot]" in message
    assert not list(tmp_path.glob("*.png")) and not (tmp_path / "out").exists()
