"""No command replaces a file that is the user's. Expected: the file's own bytes, from before the command."""

import zipfile
from pathlib import Path

import matplotlib
import openpyxl
import pytest
from matplotlib.figure import Figure

from ctool_cli._batch import chunk, completion
from ctool_cli._fit.outputs import RECOGNISERS
from helpers import CASES, copy, ctool, one_pool, sheet_rows, snapshot, workbook, write

WEATHER = ("weather", "download.csv", "-o")
BATCH = ("batch", "--fields", "fields.csv", "--workers", 1)
WRITERS = {
    "weather": WEATHER,
    "supply": ("supply", "yields.csv", "-o"),
    "ages": ("ages", "--no-plot", "-o"),
    "sensitivity": ("sensitivity", "--no-plot", "-o"),
    "batch": (*BATCH, "-o"),
    "totals": (*BATCH, "--totals"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    yields = "year,crop,yield_dm_t_ha\n2020,grass,8\n"
    one_pool(tmp_path, fields_csv="field,area\na,1\nb,2\n", yields_csv=yields)
    monkeypatch.chdir(copy(CASES / "keeping/weather-over-workbook", tmp_path))
    return tmp_path


def refused(*command):
    """What the command says. It must fail, and leave every file as it was."""
    before = snapshot(Path())
    said = ctool(*command, status=1)
    assert snapshot(Path()) == before
    return said


def saved_again(path, change=lambda book: None):
    book = openpyxl.load_workbook(path)
    change(book)
    book.save(path)


@pytest.mark.parametrize("command", WRITERS.values(), ids=WRITERS)
def test_the_template_is_never_replaced(command):
    ctool("study", "--template", "farm.xlsx")
    assert "farm.xlsx is a workbook that ctool did not write as such an output" in refused(*command, "farm.xlsx")


@pytest.mark.parametrize("command", WRITERS.values(), ids=WRITERS)
def test_a_command_replaces_its_own_workbook(command):
    ctool(*command, "table.xlsx")
    first = sheet_rows(Path("table.xlsx"))
    saved_again("table.xlsx", lambda book: book.active.cell(2, 1, "stale"))
    ctool(*command, "table.xlsx")
    assert sheet_rows(Path("table.xlsx")) == first


def test_a_users_workbook_that_looks_like_ours():
    workbook(Path("weather.xlsx"), weather=[["year", "month", "temperature_C"], [2020, 1, 3]])
    assert "did not write" in refused(*WEATHER, "weather.xlsx")


@pytest.mark.parametrize("name", ["saved.xls", "saved.ods", "saved.xlsx"])
def test_a_workbook_is_known_by_its_content_under_any_name(name):
    content = (CASES / "workbooks" / name).read_bytes()
    for target in (name, "mine.csv"):
        Path(target).write_bytes(content)
        assert "left as it is" in refused(*WEATHER, target)


@pytest.mark.parametrize(
    ("change", "gain"),
    [
        (lambda book: book.create_sheet("fields"), "the sheet 'fields'"),
        (lambda book: book.active.cell(1, 9, "my note"), "rows or columns"),
        (lambda book: book.active.append([2021, 1, 4]), "rows or columns"),
        (lambda book: book.active.add_chart(openpyxl.chart.LineChart()), "a chart"),
    ],
)
def test_our_workbook_is_the_users_once_it_has_gained_something(change, gain):
    ctool(*WEATHER, "weather.xlsx")
    saved_again("weather.xlsx", change)
    assert f"has gained {gain}" in refused(*WEATHER, "weather.xlsx")


def test_a_damaged_workbook_is_left_alone():
    with zipfile.ZipFile("weather.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<cut short")
    assert "did not write" in refused(*WEATHER, "weather.xlsx")


@pytest.mark.parametrize("command", [WEATHER, (*BATCH, "-o")], ids=lambda command: command[0])
def test_a_sheet_is_no_output(command):
    ctool("study", "--template", "farm.xlsx")
    assert "names a sheet" in refused(*command, "farm.xlsx#weather")


def test_a_detail_file_that_is_a_users_workbook(folder):
    one_pool(folder, run={"DetailFile": "mine.xlsx", "OutputDirectory": "."})
    workbook(Path("mine.xlsx"), notes=[["mine"]])
    assert "did not write" in refused("run")


def test_a_workbook_saved_during_the_work_is_spared_and_so_is_the_work(monkeypatch):
    def saving(job, number):
        workbook(Path("out.xlsx"), notes=[["mine"]])
        return chunk.run_chunk(job, number)

    monkeypatch.setattr(completion, "run_chunk", saving)
    assert "The new results are kept as out-new-" in ctool(*BATCH, "-o", "out.xlsx", status=1)
    assert sheet_rows(Path("out.xlsx")) == [["mine"]]
    assert sheet_rows(next(Path().glob("out-new-*.xlsx")))[1][0] == "a"


def test_a_named_text_output_is_replaced(folder):
    write(folder, mine_csv="my own table\n")
    ctool(*WEATHER, "mine.csv")
    assert Path("mine.csv").read_text(encoding="utf-8").startswith("year,month")


def users_figure(path):
    figure = Figure()
    figure.subplots().set_title("Mine")
    Path(path).parent.mkdir(exist_ok=True)
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):  # As journals ask.
        figure.savefig(path, dpi=40)


FIT = ("fit", "fit.ini", "-o", ".")


@pytest.fixture
def fit_file(folder):
    observed = "run,year,quantity,value\nout,2001,TotalC,11\nout,2002,TotalC,12\nout,2003,TotalC,12.5\n"
    write(folder, observed_csv=observed, fit_ini="observations = observed.csv\n[parameters]\n[[TotalC]]\n")


@pytest.mark.usefixtures("fit_file")
@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["ages", "-o", "ages.csv"], "ages.png"),
        (["ages", "-o", "ages.csv", "--format", "svg"], "ages.svg"),
        (["sensitivity", "-o", "ranks.csv", "--format", "pdf"], "ranks.pdf"),
        (["plot"], "overview.png"),
        (["run", "--plot"], "plots/pools.png"),
        (FIT, "residuals.png"),
    ],
)
def test_a_figure_that_the_user_did_not_name_replaces_only_ours(command, name):
    users_figure(name)
    assert f"{Path(name)} is not as" in refused(*command, "--dpi", 40)
    Path(name).unlink()
    ctool(*command, "--dpi", 40)
    ctool(*command, "--dpi", 30)
    assert b"Drawn by ctool" in Path(name).read_bytes()


@pytest.mark.usefixtures("fit_file")
@pytest.mark.parametrize("name", [name for name in RECOGNISERS if name not in ("draws.csv", "posterior.nc")])
def test_a_fit_replaces_only_an_earlier_fits_files(name):
    ctool(*FIT, "--no-plot")
    ctool(*FIT, "--no-plot")
    Path(name).write_text("name,value\nmine,1\n", encoding="utf-8")
    assert f"{name} is not as an earlier fit wrote it" in refused(*FIT, "--no-plot")


@pytest.mark.usefixtures("fit_file")
def test_a_users_file_is_not_called_an_earlier_fits(folder):
    write(folder, draws_csv="mine\n")
    assert "earlier fit" not in ctool(*FIT, "--no-plot")


def test_a_run_replaces_legacy_results_but_no_other_file(folder):
    write(folder / "out", results_txt="from the old program\n")
    ctool("run")
    assert Path("out/results.txt").read_text(encoding="utf-8").startswith("Year")
    Path("out/results-end.txt").write_text("mine\n", encoding="utf-8")
    assert "results-end.txt is not as an earlier run wrote it" in refused("run")
