"""`check` on a study, and commands that are given another's file. Expected: the examples' own tables and READMEs."""

from pathlib import Path

import pytest

from helpers import EXAMPLES, copy, ctool, edit, write


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("Farm", "Incubation", "AMG", "Region"):
        copy(EXAMPLES / name, tmp_path / name)
    ctool("study", "--template", "farm.xlsx")
    return write(
        tmp_path,
        yields_csv="year,crop,yield_dm_t_ha\n2001,oat,5\n",
        days_csv="date,temp_C,rain_mm\n2001-01-01,3,0\n",
    )


@pytest.mark.parametrize("study", ["farm.xlsx", "Farm"])
def test_a_sound_study_is_described_and_nothing_is_written(study, files):
    before = set(files.rglob("*"))
    said = ctool("check", study)
    for fact in ("3: North, Meadow, Hill", "2026 to 2055", "straw left", "0 faults, 0 warnings."):
        assert fact in said
    assert set(files.rglob("*")) == before


def test_all_faults_of_a_study(files):
    edit(files / "Farm/fields.csv", "25,14,", "25,140,")
    edit(files / "Farm/management.csv", "oilseed_rape", "oilseed_rap")
    said = ctool("check", "Farm", status=1)
    for fault in ("fields.csv, line 3: clay_pct is 140", "Did you mean 'oilseed_rape'"):
        assert fault in said


@pytest.mark.parametrize(
    ("given", "right"),
    [
        ("run farm.xlsx", "study farm.xlsx -o report"),
        ("Farm", "study Farm -o report"),
        ("fit farm.xlsx -o out", "study farm.xlsx -o report"),
        ("batch Farm --fields Farm/fields.csv -o out.csv", "study Farm -o report"),
        ("study Farm/fields.csv -o out", "study Farm -o report"),
        ("study Incubation -o out", "run Incubation"),
        ("supply Incubation/setup.dat -o out.dat", "run Incubation/setup.dat"),
        ("run Incubation/fit.ini", "fit Incubation/fit.ini"),
        ("check Incubation/fit.ini", "fit Incubation/fit.ini"),
        ("fit AMG/study.ini -o out", "study farm.xlsx -o report --models AMG"),
        ("fit Incubation/observed.csv -o out", "plot setup.dat --observed Incubation/observed.csv"),
        ("weather yields.csv -o out.csv", "supply yields.csv"),
        ("supply days.csv -o out.dat", "weather days.csv"),
        ("check Farm/fields.csv", "check Farm"),
        ("fit Incubation -o out", "fit Incubation/fit.ini"),
        ("run Region/addtypes.dat", "run Region"),
        ("ages Region/fields.csv", "batch setup.dat --fields Region/fields.csv"),
    ],
)
def test_the_right_command_is_named(given, right, files):
    native = " ".join(str(Path(word)) for word in right.split())
    assert f"use: ctool {native}" in ctool(*given.split(), status=1)


@pytest.mark.parametrize(
    ("command", "text", "fault"),
    [
        ("supply", "year,crop,yield_dm_t_ha\n2001,oet,5\n", "unknown crop 'oet'"),
        ("supply", "field,year,crp,yield_dm_t_ha\nA,2001,oat,5\n", "Did you mean 'crop'"),
        ("weather", "station,year,month,value\nA,2001,1,5\n", "--temperature"),
    ],
)
def test_advice_never_hides_a_fault(command, text, fault, files):
    assert fault in ctool(command, write(files, t_csv=text) / "t.csv", "-o", "out.dat", status=1)


@pytest.mark.parametrize("command", [["check"], ["study", "-o", "out"]])
def test_a_folder_that_is_both_a_setup_and_a_study(command, files):
    edit(copy(EXAMPLES / "Farm", files / "AMG") / "fields.csv", "25,14,", "25,140,")
    said = ctool(*command, "AMG", status=1)
    assert "clay_pct is 140" in said
    assert "looks like" not in said


def test_faulty_weather_gets_its_error_alone(files):
    edit(files / "Farm/weather.csv", ",1,1.5,", ",1,x,")
    assert "the climate is" not in ctool("check", "Farm", status=1)
    write(files / "Farm", weather_csv="year,month,temperature_C\n" + "".join(f"2026,{m},9\n" for m in range(1, 12)))
    assert "mean year" not in ctool("check", "Farm", status=1)
