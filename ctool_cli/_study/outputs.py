"""The files that a study writes, and how each is told from a user's own."""

import re
import urllib.parse
from functools import partial
from pathlib import Path

from .. import _limits
from .._resources import has_extra
from .._text.column_files import write_csv, write_parquet
from .._text.output import Transaction
from .._text.ownership import Recogniser, begins_with, start_of, workbook_in_the_way
from .._text.tables_out import csv_text
from .._text.workbook_kinds import STUDY, ZIP
from .preparation import Study
from .results import Results
from .tables import TABLES, group_columns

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
_GROUPS_MARK = rb'<meta name="ctool-groups" content="([-\w%./~]*)">'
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


def groups_mark(study: Study) -> str:
    """For the page to record, so that the columns of `--by` can later be told from those that a user has added."""
    names = group_columns(study)
    return urllib.parse.quote(csv_text([["", *names]]).rstrip("\n")) if names else ""


def _is_table_by_group(header: str, path: Path) -> bool:
    """Whether a table of totals has our columns, and no others but the groups that the page beside it records."""
    page = path.with_name(REPORT)
    recorded = re.search(_GROUPS_MARK, start_of(page)) if page.is_file() else None
    groups = urllib.parse.unquote(recorded[1].decode()) if recorded else ""
    return begins_with(rf"{header}({re.escape(groups)})?\n")(path)


RECOGNISERS: dict[str, Recogniser] = {
    REPORT: begins_with(r"(?s)<!DOCTYPE html>.*<title>Soil carbon: .*Made by ctool "),
    WORKBOOK: lambda path: start_of(path).startswith(ZIP) and workbook_in_the_way(path, STUDY) is None,
    **{f"{name}.csv": begins_with(header + r"\n") for name, header in _HEADERS.items()},
    **{f"{name}.csv": partial(_is_table_by_group, _HEADERS[name]) for name in _BY_GROUP},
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
