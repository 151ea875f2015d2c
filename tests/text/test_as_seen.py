"""A table is read as its user sees it. Expected: sums worked by hand, or the same table typed out plainly."""

import tracemalloc
from pathlib import Path

import openpyxl
import pytest

from ctool_cli import study
from ctool_cli._errors import MessageLog
from ctool_cli._text.sheets import read_sheets
from helpers import CASES, ctool, final, one_pool, rows, write

TABLES = CASES / "tables"
SHORT = ("--until", 2029, "--models", "C-TOOL-2014")


def summary(source):
    ctool("study", source, "-o", "report", *SHORT)
    return rows(Path("report") / "summary.csv")


@pytest.mark.parametrize("name", ["stones.xlsx", "all.xlsx", "all.ods", "all.xls"])
def test_cells_in_percent(name):
    """25 % of stones, and 1.45 % of carbon in 25 cm at 1.48 g/cm³."""
    result = study(TABLES / "percent-format" / name, models=["C-TOOL-2014"], until=2029)
    assert result["summary"]["start_t_ha"][0] == pytest.approx(1.45 * 1.48 * 25 * 0.75)


def test_a_share_in_percent_stays_a_share(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["straw", "clay_pct"])
    book.active.append([0.5, 0.14])
    for cell in book.active[2]:
        cell.number_format = "0%"
    book.save(tmp_path / "t.xlsx")
    assert read_sheets(tmp_path / "t.xlsx", MessageLog())[0].lines[1] == "0.5\t14"


def test_merged_cells_of_an_ods_file(case):
    folder = case("tables/ods-merged-cells")
    assert summary(folder / "farm.ods") == summary(folder / "farm.xlsx")


def test_merged_names_without_a_letter(case):
    folder = case("tables/merged-numeric-field")
    numbers, letters = (
        [row["end_t_ha"] for row in summary(folder / f"{name}.xlsx")] for name in ("numbers", "letters")
    )
    assert numbers == letters


def test_a_hidden_sheet_is_named(case):
    case("tables/hidden-settings")
    assert "sheet 'settings': this sheet is hidden" in ctool("study", "farm.xlsx", "-o", "report", *SHORT)


@pytest.mark.parametrize("name", ["~$fields.xlsx", "._fields.csv"])
def test_what_excel_and_macos_leave_in_a_folder(name, case):
    folder = case("tables/lock-file-in-folder") / "study"
    without = summary(folder)
    (folder / name).write_bytes(b"\0\5\26\7")
    assert summary(folder) == without


@pytest.mark.parametrize(("name", "last_column"), [("farm.xlsx", 16383), ("stray.ods", 16383), ("stray.xls", 255)])
def test_a_stray_far_cell_is_kept_and_costs_little(name, last_column):
    """Each sheet spans ten million cells, whose pointers alone would take 80 MB."""
    read_sheets(TABLES / "percent-format" / "all.xls", MessageLog())  # So that the readers are imported.
    tracemalloc.start()
    sheets = read_sheets(TABLES / "stray-far-cell" / name, MessageLog())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (20e6 if name.endswith(".xls") else 10e6)  # The reader of .xls keeps three lists for each row.
    assert max(line.count("\t") for sheet in sheets for line in sheet.lines) == last_column


def test_stones_under_another_name(case):
    case("tables/study-stones-dropped")
    assert "name it stones_pct" in ctool("study", "farm", "-o", "report", status=1)


def test_amendments_under_another_name(case):
    case("tables/supply-amendment-dropped")
    assert "'EOM_dose_1'" in ctool("supply", "y.csv", "-o", "s.dat", status=1)


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("extra (t/ha)", 30, "is an amount for a hectare"),
        ("applied", "pig slurry", "though it says 'pig slurry'"),
        ("Biogas residue", 30, "manure_c_t_ha"),
        ("Org. fert.", 30, "manure_c_t_ha"),
        ("unit", "tons/acre", "though it says 'tons/acre'"),
    ],
)
def test_an_unknown_column_is_judged_by_its_unit_and_cells(heading, cell, cause, tmp_path):
    write(tmp_path, y_csv=f"year,crop,yield_dm_t_ha,{heading}\n2001,winter wheat,7,{cell}\n")
    said = ctool("supply", tmp_path / "y.csv", "-o", tmp_path / "s.dat", status=1)
    assert cause in said
    assert "is not used" not in said


def test_unread_columns_are_named_once_and_last(tmp_path):
    write(tmp_path, y_csv="year,crop,yield_dm_t_ha,straw,variety,sown by\n2001,winter wheat,7,left,A,B\n")
    said = ctool("supply", tmp_path / "y.csv", "-o", tmp_path / "s.dat")
    assert said.count("variety") == 1
    assert said.splitlines()[-1].endswith("the columns 'variety', 'sown by' are not used.")


def test_a_fault_on_many_lines_is_one_message(tmp_path):
    many = "".join(f"{year},winter wheat,-{year},left\n" for year in range(1601, 2001))
    write(tmp_path, y_csv="year,crop,yield_dm_t_ha,straw\n" + many)
    said = ctool("supply", tmp_path / "y.csv", "-o", tmp_path / "s.dat", status=1)
    assert len(said.splitlines()) == 1
    assert "400 times, down to line 401" in said


def test_a_table_from_r(case):
    folder = case("tables/supply-blank-separated")
    write(folder, commas_csv="year,Ctop,Csub,Cman\n2001,2.9,0.41,0\n2002,3.4,0.52,0.8\n")
    for source in ("c.txt", "commas.csv"):
        ctool("supply", source, "-o", f"{source}.dat")
    from_r, from_commas = ((folder / name).read_text(encoding="utf-8") for name in ("c.txt.dat", "commas.csv.dat"))
    assert from_r.replace("c.txt", "commas.csv") == from_commas


def test_a_merged_amount_is_doubted_whatever_the_title(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Field trial no 3"], ["manure_c_t_ha", "year"], [2, 2001], [None, 2001]):
        book.active.append(row)
    book.active.merge_cells("A3:A4")
    book.save(tmp_path / "t.xlsx")
    ((_, doubt),) = read_sheets(tmp_path / "t.xlsx", MessageLog())[0].doubts
    assert "If it is their sum" in doubt


def test_year_and_month_under_the_heading_month_in_a_microclimate(tmp_path):
    months = [(year, month) for year in range(2000, 2005) for month in range(1, 13)]
    texts = {
        "joined": "month,temp\n" + "".join(f"{year}-{month:02},{month + year % 7}\n" for year, month in months),
        "apart": "year,month,temp\n" + "".join(f"{year},{month},{month + year % 7}\n" for year, month in months),
    }
    parameters = "[Parameters]\nTemperatureResponse 1\nWaterResponse 0\nClayResponse 0\n"
    run = {"MicroClimateFile": "w.csv"}
    joined, apart = (final(one_pool(tmp_path / name, 0.1, run, parameters, w_csv=text)) for name, text in texts.items())
    assert joined == apart


@pytest.mark.parametrize(("heading", "cell"), [("unit", "Mg/ha"), ("N unit", "kg N/ha")])
def test_a_column_of_units_that_changes_nothing(heading, cell, tmp_path):
    write(tmp_path, y_csv=f"year,crop,yield_dm_t_ha,straw,{heading}\n2001,winter wheat,7,left,{cell}\n")
    assert f"the column '{heading}' is not used" in ctool("supply", tmp_path / "y.csv", "-o", tmp_path / "s.dat")
