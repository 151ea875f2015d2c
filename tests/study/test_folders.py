"""What a study does about other files, other studies and its own death. Expected: the files from before the command."""

import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from ctool_cli._study import chunk, outputs, results
from helpers import ctool, edit, snapshot, workbook

STUDY = ("study", "study", "--until", 2027, "--models", "C-TOOL-2014", "--workers", 1)
WRITTEN = ["inputs.csv", "report.html", "results.xlsx", "summary.csv", "totals.csv", "yearly-totals.csv", "yearly.csv"]
KILLED_AT_A_MOVE = """
import os, sys
from ctool_cli._cli import main
from ctool_cli._text import output

moves, plain_move = iter(range(int(sys.argv.pop(1)))), output.move
output.move = lambda *paths: plain_move(*paths) if next(moves, None) is not None else os._exit(137)
main()
"""


@pytest.fixture(autouse=True)
def folder(case):
    return case("keeping/output-over-own-files")


def names_in(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def refused(*arguments):
    """What the study says. It must fail, and leave every file as it was."""
    before = snapshot(Path())
    said = ctool(*STUDY, *arguments, status=1)
    assert snapshot(Path()) == before
    return said


@pytest.mark.parametrize("name", WRITTEN)
def test_a_users_file_is_left_alone(name):
    Path("mine").mkdir()
    Path("mine", name).write_text("my own table\n", encoding="utf-8")
    assert f"{name} is not as an earlier study wrote it" in refused("-o", "mine")


def test_a_users_workbook_is_left_alone():
    Path("mine").mkdir()
    workbook(Path("mine/results.xlsx"), totals=[["mine"]])
    assert "results.xlsx is a workbook that ctool did not write as such an output" in refused("-o", "mine")


def test_results_that_the_user_has_added_to_are_left_alone():
    ctool(*STUDY, "-o", "report")
    edit(Path("report/summary.csv"), "low,high", "low,high,my remark")
    assert "summary.csv is not as an earlier study wrote it" in refused("-o", "report")
    Path("report/summary.csv").unlink()
    book = openpyxl.load_workbook("report/results.xlsx")
    book.create_sheet("my sums")
    book.save("report/results.xlsx")
    assert "has gained the sheet 'my sums'" in refused("-o", "report")


@pytest.mark.parametrize("is_large", [False, True])
def test_an_earlier_study_is_replaced_and_other_files_stay(is_large, monkeypatch):
    monkeypatch.setattr(outputs, "is_large", lambda _: is_large)
    ctool(*STUDY, "-o", "report")
    Path("report/comparison.csv").write_text("mine\n", encoding="utf-8")
    assert "earlier study" not in ctool(*STUDY, "-o", "report", "--until", 2029)
    assert "2026 to 2029" in Path("report/report.html").read_text(encoding="utf-8")
    assert Path("report/comparison.csv").read_text(encoding="utf-8") == "mine\n"


def test_a_study_with_a_fault_leaves_no_folder():
    assert "nobody" in refused("-o", "new/report", "--keep", "new/kept", "--baseline", "nobody")


@pytest.mark.parametrize("second", [["-o", "report"], ["-o", "other", "--keep", "kept"]])
def test_a_second_study_on_one_folder_is_refused(second, monkeypatch):
    said = []

    def run_chunk(job, number):
        command = [sys.executable, "-m", "ctool_cli", *map(str, STUDY), *second]
        said.append(subprocess.run(command, capture_output=True, text=True))
        chunk.run_chunk(job, number)

    monkeypatch.setattr(results, "run_chunk", run_chunk)
    ctool(*STUDY, "-o", "report", "--keep", "kept")
    assert said[0].returncode == 1
    assert f"another study is writing {second[-1]}" in said[0].stderr
    assert names_in("report") == WRITTEN
    assert names_in(".") == ["kept", "report", "study"]


@pytest.mark.parametrize(("is_first", "moves"), [(True, 0), (True, 10), (False, 5), (False, 21)])
def test_a_killed_study_is_cleaned_up_after(is_first, moves):
    """It dies without any clean-up, after so many of its files have changed places."""
    ctool(*STUDY, "-o", "whole", "--keep", "whole-kept")
    if not is_first:
        ctool(*STUDY, "-o", "report", "--keep", "kept", "--until", 2030)
    arguments = [*map(str, STUDY), "-o", "report", "--keep", "kept"]
    Path("temp").mkdir()
    environment = os.environ | {"TMPDIR": str(Path("temp").absolute())}
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_A_MOVE, str(moves), *arguments], env=environment)
    assert killed.returncode == 137
    assert names_in("temp") == []

    ctool(*arguments)
    assert names_in("report") == WRITTEN
    assert snapshot(Path("kept")).keys() == snapshot(Path("whole-kept")).keys()
    supply = "C-TOOL-2014/Hill/supply-straw.dat"
    assert Path("kept", supply).read_bytes() == Path("whole-kept", supply).read_bytes()


@pytest.mark.parametrize("output", ["report", "kept", "kept/report"])
def test_untouched_set_ups_are_replaced_whole(output):
    ctool(*STUDY, "-o", output, "--keep", "kept")
    edit(Path("study/fields.csv"), "Hill", "Valley")
    ctool(*STUDY, "-o", output, "--keep", "kept")
    assert names_in("kept/C-TOOL-2014") == ["North", "Valley", "addtypes.dat", "structure.dat"]


def test_set_ups_that_were_edited_or_run_are_left_alone():
    ctool(*STUDY, "-o", "report", "--keep", "kept")
    edit(Path("kept/C-TOOL-2014/Hill/setup.dat"), "YearlyOutput", "MonthlyOutput")
    assert "setup.dat has been changed" in refused("-o", "report", "--keep", "kept")
    edit(Path("kept/C-TOOL-2014/Hill/setup.dat"), "MonthlyOutput", "YearlyOutput")
    ctool("run", "kept/C-TOOL-2014/Hill")
    assert "is not on its list of set-ups" in refused("-o", "report", "--keep", "kept")


def test_a_field_whose_name_changes_in_letter_case_alone():
    """Windows and macOS have one folder for both names."""
    ctool(*STUDY, "-o", "report", "--keep", "kept")
    edit(Path("study/fields.csv"), "Hill", "hill")
    for _ in range(2):
        ctool(*STUDY, "-o", "report", "--keep", "kept")
        assert [name.lower() for name in names_in("kept/C-TOOL-2014")].count("hill") == 1
        assert Path("kept/C-TOOL-2014/hill/setup.dat").is_file()


def test_a_hidden_file_of_the_users_is_no_leftover():
    Path("kept").mkdir()
    Path("kept/.notes.20240101.old").write_text("mine", encoding="utf-8")
    assert "kept is not empty" in refused("-o", "report", "--keep", "kept")


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX links")
def test_a_linked_folder_among_the_set_ups_is_the_users():
    Path("kept").mkdir()
    Path("kept/C-TOOL-2014").symlink_to("../study")
    assert "kept is not empty" in refused("-o", "report", "--keep", "kept")
