"""What commit a9e21a1 released keeps working. Expected: the files that it wrote, kept in tests/stored."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ctool_cli
from helpers import STORED_2, copy, ctool, edit, table

WRITTEN = STORED_2 / "written"
BATCH = [
    *("batch", "batch", "--fields", "batch/fields.csv", "--yields", "batch/yields.csv", "--crops", "batch/crops.csv"),
    *("--run", "straw", "--columns", "TotalC,topsoil,SupplyScale", "--chunk-size", 1, "--workers", 1),
]
STUDIES = {  # The last number counts the runs of C-TOOL and Yasso20 at 25 cm without cover crop, slurry or compost.
    "template": ("farm", ["farm.xlsx", "--until", 2033], 12),
    "folder": ("farm", ["Farm", "--until", 2033], 12),
    "each kind of row": ("rows", ["rows", "--until", 2035, "--models", "C-TOOL-2014"], 0),
    "numbered years": ("numbered", ["numbered", "--until", 2030], 8),
    "own crops and model": ("own", ["own.xlsx"], 0),
}
LABELS = ["field", "scenario", "model", "year", "fields", "area_ha", "start_t_ha", "observed_t_ha"]


@pytest.fixture(autouse=True)
def stored_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(copy(STORED_2, tmp_path))


def assert_begins_with(found, stored, rtol=1e-8):
    """The stored columns come first, with the stored cells. New columns may follow."""
    assert list(found)[: len(stored.columns)] == list(stored)
    pd.testing.assert_frame_equal(found[list(stored)], stored, rtol=rtol, atol=1e-10, check_dtype=False)


def assert_same_file(path, stored, separator=",", rtol=1e-8):
    assert_begins_with(pd.read_csv(path, sep=separator), pd.read_csv(stored, sep=separator), rtol)


def stored_tables(name):
    return {path.stem: pd.read_csv(path) for path in (WRITTEN / name).glob("*.csv")}


def assert_same_study(found, stored):
    """Its tables have the stored columns and rows, and its inputs are the same but for the smaller cover crop.

    docs/upgrading.md lists the corrections to how models are fed. Where none applies, the stocks are the same too.
    """
    for name, old in stored.items():
        assert list(found[name])[: len(old.columns)] == list(old)
        assert_begins_with(found[name].filter(LABELS), old.filter(LABELS))
    new, old = found["inputs"], stored["inputs"]
    smaller_cover = old.assign(cover_top_c_t_ha=old.cover_top_c_t_ha * 1.5 / 2.8)
    assert_begins_with(new.drop(columns="plant_sub_c_t_ha"), smaller_cover.drop(columns="plant_sub_c_t_ha"))
    has_cover = old.cover_top_c_t_ha > 0
    assert new.plant_sub_c_t_ha[~has_cover].to_numpy() == pytest.approx(old.plant_sub_c_t_ha[~has_cover].to_numpy())

    is_fed_as_before = (
        ~has_cover
        & np.isclose(new.model_plant_c_t_ha, old.plant_top_c_t_ha)
        & np.isclose(new.model_manure_c_t_ha, old.manure_c_t_ha)
    )
    runs = is_fed_as_before.groupby([old.field, old.scenario]).all()
    ends = stored["summary"].join(runs.rename("is_same"), on=["field", "scenario"])
    starts_as_before = ends.field.map(runs.xs("usual", level="scenario"))
    same = ends.is_same & starts_as_before & ends.model.isin(["C-TOOL-2014", "Yasso20"])
    assert found["summary"].end_t_ha[same].to_numpy() == pytest.approx(ends.end_t_ha[same].to_numpy(), rel=1e-8)
    return same.sum()


@pytest.mark.parametrize(("name", "arguments", "uncorrected_runs"), STUDIES.values(), ids=STUDIES)
def test_a_study_is_read_the_same_and_replaces_its_old_tables(name, arguments, uncorrected_runs):
    ctool("study", *arguments, "-o", f"written/{name}", "--workers", 1)
    found = {path.stem: pd.read_csv(path) for path in Path(f"written/{name}").glob("*.csv")}
    assert assert_same_study(found, stored_tables(name)) == uncorrected_runs
    assert Path(f"written/{name}/report.html").is_file()


def test_the_template_gets_no_warning():
    assert "Warning" not in ctool("study", "farm.xlsx", "-o", "report", "--until", 2033, "--workers", 1)


@pytest.mark.parametrize("model", ["C-TOOL-2014", "RothC", "AMG", "Yasso20"])
def test_kept_set_ups_give_their_studys_stocks(model):
    summary = pd.read_csv(WRITTEN / "numbered/summary.csv").query("model == @model")
    column = "topsoil" if model == "C-TOOL-2014" else "TotalC"
    assert len(summary) == 4
    for row in summary.itertuples():
        result = ctool_cli.load(f"kept/{model}/{row.field}").simulate(row.scenario)
        assert result.final[column][0] == pytest.approx(row.end_t_ha, rel=1e-8)


def test_converted_folders_give_the_same_tables():
    ctool("run", "converted-rothc", "converted-2.3", "-o", "written/runs")
    for stored in (WRITTEN / "runs").glob("*/*.txt"):
        assert_same_file(stored.relative_to(STORED_2), stored, "\t")


def test_a_batch_on_yields_gives_the_same_tables():
    ctool(*BATCH, "-o", "written/batch", "--totals", "written/batch-totals.csv")
    assert_begins_with(pd.read_parquet("written/batch"), pd.read_parquet(WRITTEN / "batch"))
    assert_same_file("written/batch-totals.csv", WRITTEN / "batch-totals.csv")


def test_an_interrupted_batch_resumes():
    assert "Resuming: 2 of 3" in ctool(*BATCH, "-o", "written/interrupted")
    assert_begins_with(pd.read_parquet("written/interrupted"), pd.read_parquet(WRITTEN / "batch"))


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("batch.xlsx", [*BATCH, "--rows", "final"]),
        ("weather.xlsx", ["weather", "download.csv", "--latitude", 55.7]),
    ],
)
def test_a_workbook_is_replaced_by_the_same_table(name, command):
    ctool(*command, "-o", f"written/{name}")
    found, stored = (pd.read_excel(folder / name, engine="openpyxl") for folder in (Path("written"), WRITTEN))
    assert_begins_with(found, stored)


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("weather.csv", ["weather", "download.csv", "--latitude", 55.7]),
        ("supply.csv", ["supply", "batch/yields.csv", "--crops", "batch/crops.csv"]),
        ("ages.csv", ["ages", "batch", "--run", "straw", "--dpi", 30]),
    ],
)
def test_a_command_gives_the_same_table(name, command):
    ctool(*command, "-o", f"written/{name}")
    assert_same_file(f"written/{name}", WRITTEN / name)


def test_a_fit_gives_the_same_tables_in_place_of_its_old_ones():
    ctool("fit", "jar/fit.ini", "-o", "written/fit", "--dpi", 30)
    for stored in (WRITTEN / "fit").glob("*.csv"):
        found, expected = pd.read_csv(f"written/fit/{stored.name}"), pd.read_csv(stored)
        pd.testing.assert_frame_equal(found[list(expected)], expected, rtol=1e-4, atol=1e-5)


def test_the_python_call_of_a_study():
    result = ctool_cli.study(
        path="numbered", until=2030, baseline="usual", models=["C-TOOL-2014", "RothC", "AMG", "Yasso20"],
        warming=0, start="steady",
    )  # fmt: skip
    assert isinstance(result, ctool_cli.StudyResult)
    assert {"summary", "yearly", "totals", "inputs", "comparison"} <= result.keys()
    assert isinstance(result.warnings, tuple)
    assert isinstance(result.notes, tuple)
    assert assert_same_study({name: pd.DataFrame(result[name]) for name in result}, stored_tables("numbered"))


def test_the_python_call_for_ages():
    ages = ctool_cli.load("batch").ages(
        run="straw", products=(), quantiles=(0.05, 0.5, 0.95), years=(1, 20, 100, 500), ages=(0, 0.1, 1, 10, 100, 1000)
    )
    stored = pd.read_csv(WRITTEN / "ages.csv")
    assert isinstance(ages, ctool_cli.Table)
    assert list(ages)[: len(stored.columns)] == list(stored)
    assert ages["value"] == pytest.approx(stored["value"].to_numpy(), rel=1e-8)


def test_the_python_call_for_sensitivity():
    found = ctool_cli.load("batch").sensitivity(
        quantity="TotalC", run="straw", minus="usual", date=None, ranges=None, members=1000, seed=1
    )
    stored = pd.read_csv(WRITTEN / "sensitivity.csv").set_index("name")
    assert list(found)[:5] == ["name", *stored]
    assert isinstance(found.warnings, tuple)
    elasticities = pd.Series(found["elasticity"], found["name"])[stored.index]
    assert elasticities.to_numpy() == pytest.approx(stored["elasticity"].to_numpy(), abs=1e-6, nan_ok=True)


def test_a_converted_folder_gives_the_same_state_in_python():
    stored = table(WRITTEN / "runs/forward/results-end.txt")
    final = ctool_cli.load("converted-rothc").simulate().final
    assert final["TotalC"] == pytest.approx(stored["TotalC"], rel=1e-8)


def test_a_batch_of_another_format_is_not_resumed():
    edit(Path("written/interrupted.partial/manifest.json"), '"format": 1', '"format": 99')
    assert "has format 99" in ctool(*BATCH, "-o", "written/interrupted", status=1)
    assert "Resuming" not in ctool(*BATCH, "-o", "written/interrupted", "--restart")


@pytest.mark.parametrize(("cell", "status"), [("A2", 0), ("Z1", 1), ("A200", 1)])
def test_a_studys_workbook_that_was_saved_again_is_replaced_unless_it_has_grown(cell, status):
    book = openpyxl.load_workbook("written/farm/results.xlsx")
    book["summary"][cell] = "mine"
    book.save("written/farm/results.xlsx")
    said = ctool("study", "farm.xlsx", "-o", "written/farm", "--until", 2027, "--workers", 1, status=status)
    assert ("has gained rows or columns" in said) == bool(status)
