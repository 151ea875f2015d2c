"""C-TOOL 2.3 folders. Expected values: the files that the real program wrote (tests/reference/v2.3)."""

import re
from pathlib import Path

import numpy as np
import pytest

from helpers import REFERENCE, copy, ctool, edit, snapshot, write

CASE = REFERENCE / "v2.3/manure-radiocarbon"
FILES = ("input.txt", "data.txt", "temperature.txt")


def assert_same(folder, case=CASE):
    for path in (case / "expected").iterdir():
        expected, actual = (p.read_text(encoding="utf-8").split("\n")[:-1] for p in (path, folder / path.name))
        assert actual[0] == expected[0]
        assert len(actual) == len(expected) or (case.name, path.name) == ("cold-monthly", "C02.xls")  # Cut short there.
        for want, got in zip(expected[1:], actual[1:], strict=False):
            assert got.count("\t") == want.count("\t") and "e" not in got
            np.testing.assert_allclose(np.array(got.split(), float), np.array(want.split(), float), rtol=0, atol=1e-9)


def scenarios(*groups):
    return "".join(f"label\t{path}\r\n" for group in groups for path in group)


@pytest.mark.parametrize("case", sorted((REFERENCE / "v2.3").iterdir()), ids=lambda path: path.name)
def test_case(case, tmp_path):
    output = ctool("run", case, "-o", tmp_path)
    assert_same(tmp_path / case.name, case)
    assert ("December alone" in output) == (case.name != "cold-monthly")
    assert ("initial 14C" in output) == (case.name != "plant-only-high-cn")


@pytest.mark.parametrize(
    "form",
    [
        lambda text: text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text).encode(),
        lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text).replace("\t", ";").encode(),
        lambda text: text.replace("\t", "   ").encode(),
        lambda text: text.replace("\t", ",").encode(),
        lambda text: text.replace("\n", "\r\r\n").encode(),
    ],
    ids=["lf", "utf-16", "decimal commas", "semicolons", "blanks", "commas", "blank lines"],
)
def test_what_the_program_could_not_read(form, tmp_path):
    copy(CASE, tmp_path)
    for name in (*FILES, "mode.txt", "runsenarios.txt"):
        (tmp_path / name).write_bytes(form((CASE / name).read_text(encoding="utf-8")))
    ctool(tmp_path)
    assert_same(tmp_path)


def test_stale_windows_paths_and_missing_output_folders(tmp_path):
    folder = tmp_path / "moved"
    copy(CASE, folder / "Input Files")
    old = "C:\\Users\\someone\\ctool\\"
    groups = [[*(f"{old}input files\\{name}" for name in FILES), f"{old}out\\{run}\\"] for run in "ab"]
    ctool(write(folder, mode_txt="0", runsenarios_txt=scenarios(*groups)))
    assert_same(folder / "out/a")
    assert_same(folder / "out/b")


def test_relative_paths_start_from_the_previous_output_folder_else_from_the_top(tmp_path):
    groups = [[*FILES, "a"], [*(f"..\\{name}" for name in FILES), "..\\b"], [*FILES, "c"], FILES]
    assert "fewer than four lines" in ctool(write(copy(CASE, tmp_path), runsenarios_txt=scenarios(*groups)))
    for name in "abc":
        assert_same(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("mode.txt", "0", "3", "mode.txt, line 1: the mode is '3'"),
        ("input.txt", "clayfraction\t0.14", "clayfraction\t14", "input.txt, line 15: the clay content is 14"),
        ("input.txt", "offset\t25\n", "", "by position"),
        ("input.txt", "FOMdecompositionrate\t0.12", "FOMdecompositionrate\t9", "per month, not per year"),
        ("data.txt", "2.246", "x", "data.txt, line 3: topsoil plant carbon is 'x'"),
        (
            "data.txt",
            "Year\tplant C topsoil\tplant C subsoil\tmanure C\tpM plant\tpM manure\n",
            "",
            "skips the first line",
        ),
        ("data.txt", "1974", "\n".join(f"{year}\t1\t1\t1\t1\t1" for year in range(1974, 1990)) + "\n1990", "need 432"),
        ("temperature.txt", "-0.94", "NA", "temperature.txt, line 1"),
        ("runsenarios.txt", "data.txt", "gone.txt", "line 2: the yearly input file 'gone.txt' was not found"),
    ],
)
def test_fault(name, old, new, message, tmp_path):
    edit(copy(CASE, tmp_path) / name, old, new)
    before = snapshot(tmp_path)
    assert message in ctool(tmp_path, status=1)
    assert snapshot(tmp_path) == before


def test_swapped_columns_are_warned_of(tmp_path):
    edit(copy(CASE, tmp_path) / "data.txt", "plant C subsoil\tmanure C", "manure C\tplant C subsoil")
    assert "data.txt, line 1: the header suggests another order" in ctool("check", tmp_path)


def test_check():
    assert "20 years from 1955" in ctool("check", CASE)


def test_a_scenario_list_under_another_name(tmp_path):
    (copy(CASE, tmp_path) / "runsenarios.txt").rename(tmp_path / "runSiteA.txt")
    ctool("run", tmp_path / "runSiteA.txt")
    assert_same(tmp_path)


def test_the_case_of_a_scenario_list_under_another_name(case):
    case("input/scenario-list-other-name")
    assert "C-TOOL 2.3, 1 year" in ctool("run", "runSiteA.txt")


def test_many_folders_list_their_parent_once_and_warn_once(case, monkeypatch):
    top = case("input/many-23-folders")
    folders = [copy(top / "one", top / "all" / f"s{number}") for number in range(20)]
    for folder in folders:
        old = f"E:\\work\\runs\\{folder.name}\\"
        write(folder, runsenarios_txt=scenarios([old + name for name in ("input.txt", "data.txt", "temp.txt", "")]))
    listed, iterdir = [], Path.iterdir
    monkeypatch.setattr(Path, "iterdir", lambda path: listed.append(path) or iterdir(path))
    output = ctool("run", *folders)
    assert listed.count(top / "all") == 1
    assert output.count("Warning") == 1
    assert "(20 times; also in" in output
