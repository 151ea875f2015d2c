"""The files that a study writes, and how each is told from a user's own."""

import re
from functools import partial
from pathlib import Path

from .. import _limits
from .._resources import has_extra
from .._text.column_files import write_csv, write_parquet
from .._text.output import Transaction
from .._text.ownership import STUDY, Recogniser, begins_with, start_of, workbook_in_the_way
from .._text.sheets import ZIP
from .preparation import Study
from .results import Results
from .tables import TABLES

REPORT, WORKBOOK = "report.html", "results.xlsx"
_HEADERS = {
    "summary": "field,scenario,model,start_t_ha,end_t_ha,effect_t_ha,effect_co2_t_ha_yr,low,high"
    "(,end_carbon_pct(,needed_c_t_ha_yr)?)?",
    "yearly": "field,scenario,model,year,stock_t_ha(,effect_t_ha)?",
    "totals": "scenario,model,fields,area_ha,start_t_ha,end_t_ha,effect_t_ha,low,high,effect_co2_t_ha_yr,effect_t,"
    "effect_co2_t_yr,low_co2_t_yr,high_co2_t_yr",
    "inputs": "field,scenario,year,crop,plant_top_c_t_ha,plant_sub_c_t_ha,cover_top_c_t_ha,manure_c_t_ha"
    "(,straw,cover_crop,amendments,model_plant_c_t_ha,model_manure_c_t_ha)?",
    "comparison": "field,scenario,year,observed_t_ha,.+,mean_t_ha(,updated_t_ha)?",
    "yearly-totals": "scenario,model,year,area_ha,stock_t_ha,change_t_ha,change_co2_t,effect_t_ha,effect_co2_t,"
    "low,high",
    "errors": "model,samples,bias_t_ha,rmse_t_ha",
}
"""A regular expression for each table's columns, as this release or any earlier one writes them."""
_OF_OBSERVATIONS = ("comparison", "errors")
_BY_GROUP = ("totals", "yearly-totals")
_ALWAYS_SHORT = (*_BY_GROUP, "errors")


def _has_parquet_columns(header: str, path: Path) -> bool:
    if not has_extra("batch"):
        return False
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        return re.fullmatch(header, ",".join(pq.read_schema(path).names)) is not None
    except pa.ArrowException:
        return False


def _group_columns(name: str, folder: Path) -> str | None:
    """What follows our own columns in the header of one of the tables `_BY_GROUP`. None if it is no such table."""
    path = folder / f"{name}.csv"
    text = start_of(path).decode("utf-8-sig", "replace") if path.is_file() else ""
    found = re.match(_HEADERS[name] + r"(,[^\r\n]*)?\r?\n", text)
    return (found[1] or "") if found else None


def _is_table_by_group(name: str, path: Path) -> bool:
    """Further columns are those of `--by` if both tables of totals have them, and else the user's own."""
    own = _group_columns(name, path.parent)
    return own == "" or (own is not None and all(_group_columns(each, path.parent) == own for each in _BY_GROUP))


RECOGNISERS: dict[str, Recogniser] = {
    REPORT: begins_with(r"(?s)<!DOCTYPE html>.*<title>Soil carbon: .*Made by ctool "),
    WORKBOOK: lambda path: start_of(path).startswith(ZIP) and workbook_in_the_way(path, STUDY) is None,
    **{f"{name}.csv": begins_with(header + r"\n") for name, header in _HEADERS.items()},
    **{f"{name}.csv": partial(_is_table_by_group, name) for name in _BY_GROUP},
    **{f"{name}.parquet": partial(_has_parquet_columns, header) for name, header in _HEADERS.items()},
}
"""Every file that a study may write, and how it is told from a user's own file of that name."""


def is_large(study: Study) -> bool:
    """Whether the yearly table would be too long for a spreadsheet."""
    years = int((study.fields.last - study.fields.first + 1).sum())
    return years * len(study.job.scenarios) * len(study.job.model_names) >= _limits.SHEET_ROWS


def table_names(study: Study) -> dict[str, str]:
    """The file of each table that the study has."""
    names = [name for name in TABLES if name not in _OF_OBSERVATIONS or len(study.observed.stock)]
    return {name: name + (".parquet" if is_large(study) and name not in _ALWAYS_SHORT else ".csv") for name in names}


def file_names(study: Study) -> list[str]:
    return [REPORT, WORKBOOK, *table_names(study).values()]


def write_tables(transaction: Transaction, folder: Path, results: Results) -> None:
    for name, file in table_names(results.study).items():
        write = write_parquet if file.endswith(".parquet") else write_csv
        write(transaction, folder / file, TABLES[name](results))
