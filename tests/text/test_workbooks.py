"""Workbooks in and out. Expected: what the cells state, and closed forms of one pool."""

import datetime
import zipfile

import openpyxl
import pytest

from ctool_cli import load
from helpers import CASES, ctool, final, one_pool, sheet_rows, workbook, write

SAVED = sorted((CASES / "workbooks").iterdir())
RESPONSES = "[Parameters]\nTemperatureResponse 5\nWaterResponse 0\nClayResponse 0\n"
YIELDS = [["year", "crop", "yield_dm_t_ha", "manure_c_t_ha"], [2001, "grass", 7, 1.5]]


@pytest.mark.parametrize("sheet", ["", "#Weather"])
@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.suffix)
def test_a_microclimate_with_a_title_date_cells_and_formulas(path, sheet, tmp_path):
    one_pool(tmp_path, run={"MonthStep": None, "MicroClimateFile": f"{path}{sheet}"}, parameters=RESPONSES)
    stock = 10
    for temperature in range(10, 15):
        stock = stock * (1 - 0.1 * 2 ** ((temperature - 10) / 10)) + 2
    assert final(tmp_path) == pytest.approx(stock)


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.suffix)
def test_a_sheet_by_name_and_an_error_in_an_optional_column(path):
    assert " 1.500 " in ctool("supply", f"{path}#yields")
    assert "sheet 'broken', cell D2: manure_c_t_ha is '#DIV/0!'" in ctool("supply", f"{path}#broken", status=1)
    assert "any of the sheets 'yields', 'broken'" in ctool("supply", path, status=1)
    assert "unknown sheet 'yeilds'. Did you mean 'yields'" in ctool("supply", f"{path}#yeilds", status=1)


def test_a_formula_that_was_never_calculated(tmp_path):
    path = workbook(tmp_path / "y.xlsx", y=[YIELDS[0], [2001, "grass", 7, "=3/2"]])
    assert "cell D2: manure_c_t_ha is a formula that was never calculated" in ctool("supply", path, status=1)


def test_a_label_in_merged_cells_holds_for_each_row(tmp_path):
    path = workbook(tmp_path / "y.xlsx", y=[["field", *YIELDS[0]], ["north", *YIELDS[1]], [None, 2002, "grass", 7, 0]])
    book = openpyxl.load_workbook(path)
    book.active.merge_cells("A2:A3")
    book.save(path)
    assert "2002" in ctool("supply", path)


def test_a_supply_without_a_header_and_a_fault_in_one(tmp_path):
    one_pool(tmp_path, run={"SupplyFile": "s.xlsx", "EndYear": 2000})
    workbook(tmp_path / "s.xlsx", s=[[8, 1, "P", 1.234]])
    assert final(tmp_path) == pytest.approx(10.234)
    workbook(tmp_path / "s.xlsx", s=[["amount", "month", "product"], [-1, 8, "P"]])
    assert "s.xlsx, sheet 's', cell A2: the amount is -1" in ctool("check", tmp_path, status=1)


def test_a_batch_from_sheets_to_a_workbook_keeps_text_as_text(tmp_path):
    path = workbook(
        one_pool(tmp_path) / "farm.xlsx",
        fields=[["field", "area", "TotalC"], ["007", 2, 10], ["+1+1", 1, 20]],
        supply=[["field", "date", "product", "amount"], ["007", datetime.date(2004, 8, 1), "P", 3]],
    )
    tables = ["--fields", f"{path}#fields", "--supply", path, "--rows", "final", "--columns", "TotalC"]
    ctool("batch", tmp_path, *tables, "-o", tmp_path / "o.xlsx", "--totals", tmp_path / "t.xlsx")
    header, first, second = sheet_rows(tmp_path / "o.xlsx")
    assert header == ["field", "Year", "Month", "Day", "TotalC"]
    assert first == ["007", 2005, 1, 1, pytest.approx(10 * 0.9**5 + 3)]
    assert second[0] == "+1+1"
    assert sheet_rows(tmp_path / "t.xlsx")[1][4] == pytest.approx(40 * 0.9**5 + 6)
    assert "also an input" in ctool("batch", tmp_path, *tables, "-o", path, status=1)


def test_a_name_like_a_formula_is_written_as_text(tmp_path):
    write(tmp_path, y_csv="field,year,crop,yield_dm_t_ha\n=1+1,2001,grass,7\nb,2001,grass,7\n")
    ctool("supply", tmp_path / "y.csv", "-o", tmp_path / "s.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "s.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_detail_file_as_a_workbook(tmp_path):
    ctool(one_pool(tmp_path, run={"DetailFile": "details.xlsx"}))
    header, *rows = sheet_rows(tmp_path / "out/details.xlsx")
    assert header == list(load(tmp_path).simulate())
    assert [row[3] for row in rows] == pytest.approx([20 - 10 * 0.9**year for year in range(5)])


def test_a_workbook_that_unpacks_beyond_the_limit(tmp_path):
    path = workbook(tmp_path / "y.xlsx", y=YIELDS)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("more", "w") as file,
    ):
        for _ in range(201):
            file.write(bytes(2**20))
    assert "unpacks to over the limit of 200 MiB" in ctool("supply", path, status=1)


def test_a_stray_cell_in_the_far_corner(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "y.xlsx", y=YIELDS))
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "y.xlsx")
    assert "cell XFD1048576: with this cell the workbook spans over" in ctool("supply", tmp_path / "y.xlsx", status=1)


def test_a_workbook_that_is_cut_short(tmp_path):
    path = workbook(tmp_path / "y.xlsx", y=YIELDS)
    path.write_bytes(path.read_bytes()[:900])
    assert "a workbook that cannot be read" in ctool("supply", path, status=1)
