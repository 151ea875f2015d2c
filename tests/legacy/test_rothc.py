"""RothC's own files. Expected values: the official Fortran in double precision, in tests/reference/rothc."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ctool_cli import load
from ctool_cli._errors import MessageLog
from ctool_cli._legacy.rothc.simulation import simulate
from ctool_cli._legacy.rothc.site import read_site
from helpers import REFERENCE, SHARED, copy, ctool, edit, needs_shared, table

CASES = sorted((REFERENCE / "rothc").iterdir())
each_case = pytest.mark.parametrize("folder", CASES, ids=lambda path: path.name)
INPUT = "RothC_input.dat"


def reference_rows(folder):
    """The reference has the equilibrium, 36 months, and then Decembers."""
    expected = table(folder / "expected.csv", ",")
    later = 12 * np.arange(4, len(expected["year"]) - 33)
    return expected, np.concatenate([np.arange(37), later])


@each_case
def test_unrounded_numbers(folder):
    expected, rows = reference_rows(folder)
    history = simulate(read_site(folder / INPUT, MessageLog()))
    assert history.months_to_equilibrium == expected["month"][0]
    for position, name in enumerate(("DPM", "RPM", "BIO", "HUM", "IOM")):
        assert_allclose(history.pools[rows, position], expected[name], rtol=1e-8, atol=1e-12)
    assert_allclose(history.delta14c[rows], expected["delta14C"], rtol=0, atol=1e-8)
    assert_allclose(history.co2[rows], expected.get("CO2", history.co2[rows]), rtol=1e-8)


@each_case
def test_converted_folder(folder, tmp_path):
    expected, rows = reference_rows(folder)
    said = ctool("convert", folder, "-o", tmp_path)
    setup = load(tmp_path)
    result = setup.simulate()
    stocks, deltas = (np.append(result[name], result.final[name])[rows] for name in ("TotalC", "TotalC.d14C"))
    assert_allclose(stocks, expected["SOC"], rtol=2e-5)
    if "100 % modern" not in said:  # Half a year's decay is 0.06 ‰, and IOM's 14C, which we let decay, up to 0.2 ‰.
        assert_allclose(deltas, expected["delta14C"], atol=0.3)
    assert setup.warnings == ()


@needs_shared
def test_the_files_look_as_the_official_ones(tmp_path):
    official = SHARED / "rothc/cases/official-example"
    ctool("run", copy(official, tmp_path))
    for ours, theirs in (
        ("year_results.out", "shipped-year_results.out"),
        ("month_results.out", "shipped-month_results-head.out"),
    ):
        written, shipped = (
            path.read_text(encoding="utf-8").splitlines()[:5] for path in (tmp_path / ours, official / theirs)
        )
        assert written == shipped


@pytest.mark.parametrize(
    "form",
    [
        lambda text: text.replace("\t", ","),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\t1.44\n", "\n\n1.44D0 and a remark\n"),
        lambda text: text.replace("\t0\t0\t0\t", "\t3*0\t"),
    ],
    ids=["commas", "CRLF", "wrapped", "repeated"],
)
@pytest.mark.parametrize("name", ["v1-frost-sand", "v20-m2b1-semiarid"])
def test_what_fortran_reads(name, form, tmp_path):
    source = REFERENCE / "rothc" / name
    (tmp_path / INPUT).write_bytes(form((source / INPUT).read_text(encoding="utf-8")).encode())
    stocks = simulate(read_site(tmp_path / INPUT, MessageLog())).stocks
    assert stocks[-1] == pytest.approx(table(source / "expected.csv", ",")["SOC"][-1], rel=1e-8)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3\t1\n", "4\t1\n", "line 5: opt_RMmoist is 4"),
        ("\t63\t", "\t0\t", "line 8: silt is 0"),
        ("\t444\t", "\t445\t", "nsteps is 445, but there are 444 rows"),
        ("\t56\t6.8\t0\t0\t0\t", "\t56\t6.8\t0\t0\t2\t", "line 11: PC is 2"),
        ("\t56\t6.8\t0\t0\t", "\t56\t6.8\t0\t1\t", "line 11: the shares of the amendment sum to 0"),
        ("\t56\t6.8\t", "\t-999\t6.8\t", "line 11: Rain is -999"),
        ("\t55.7\t10.1\t", "\t55.7\t", "line 12: this line has 14 numbers"),
        ("\t55.7\t", "\t55,7\t", "line 12: RothC takes a comma for a separator"),
        ("\t55.7\t", "\tNA\t", "line 12: Rain is 'NA'"),
        ("(-) (-)\nopt", "opt", "line 5: this is none of the layouts"),
    ],
)
def test_what_the_original_turns_into_nonsense(old, new, message, tmp_path):
    edit(copy(REFERENCE / "rothc/v21-m3b1-amendments", tmp_path) / INPUT, old, new)
    assert message in ctool("run", tmp_path, status=1)
    assert not (tmp_path / "year_results.out").exists()


def test_check_and_plot(tmp_path):
    copy(REFERENCE / "rothc/v1-frost-sand", tmp_path)
    assert "69.1249 t C/ha, the equilibrium after 3,092 years" in ctool("check", tmp_path)
    ctool("run", tmp_path, "--plot")
    assert {path.stem for path in (tmp_path / "plots").iterdir()} == {"overview", "pools", "co2", "diagram"}
    assert "ctool convert" in ctool("run", tmp_path, "--set", "kHUM=1", status=1)
