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

REPORT = "report.html"
WORKBOOK = "results.xlsx"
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
_OF_OBSERVATIONS = ("comparison", "errors")  # The tables that need later samples.
_BY_GROUP = ("totals", "yearly-totals")
_GROUPS_MARK = rb'<meta name="ctool-groups" content="([-\w%./~]*)">'
_ALWAYS_SHORT = (*_BY_GROUP, "errors")  # The tables that are CSV even in a large study.


def _has_parquet_columns(header: str, path: Path) -> bool:
    """Whether a file is Parquet, with columns that match one of the `_HEADERS`. False if Arrow is not installed."""
    if not has_extra("batch"):
        return False
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        return re.fullmatch(header, ",".join(pq.read_schema(path).names)) is not None
    except pa.ArrowException:
        return False


def groups_mark(study: Study) -> str:
    """The columns of `--by` as they end a CSV header, escaped for the page to record. "" without that option.

    A later study can then tell those columns from any that a user has added.
    """
    names = group_columns(study)
    if not names:
        return ""
    end_of_header = csv_text([["", *names]]).rstrip("\n")  # It begins with a comma.
    return urllib.parse.quote(end_of_header)


def _recorded_groups(page: Path) -> str:
    """The end of a CSV header that a study's page records with `groups_mark`, or "" if there is none."""
    if not page.is_file():
        return ""
    mark = re.search(_GROUPS_MARK, start_of(page))
    return urllib.parse.unquote(mark[1].decode()) if mark else ""


def _is_table_by_group(header: str, path: Path) -> bool:
    """Whether a table of totals has our columns, and no others but the groups that the page beside it records."""
    groups = _recorded_groups(path.with_name(REPORT))
    return begins_with(rf"{header}({re.escape(groups)})?\n")(path)


def _is_results_workbook(path: Path) -> bool:
    """Whether a file is a workbook that a study wrote, and may replace."""
    return start_of(path).startswith(ZIP) and workbook_in_the_way(path, STUDY) is None


def _csv_recogniser(table: str) -> Recogniser:
    """The test of whether a file is this table, as a study writes it in CSV."""
    if table in _BY_GROUP:
        return partial(_is_table_by_group, _HEADERS[table])
    return begins_with(_HEADERS[table] + r"\n")


RECOGNISERS: dict[str, Recogniser] = {
    REPORT: begins_with(r"(?s)<!DOCTYPE html>.*<title>Soil carbon: .*Made by ctool "),
    WORKBOOK: _is_results_workbook,
    **{f"{name}.csv": _csv_recogniser(name) for name in _HEADERS},
    **{f"{name}.parquet": partial(_has_parquet_columns, header) for name, header in _HEADERS.items()},
}
"""Every file that a study may write, and how it is told from a user's own file of that name."""


def is_large(study: Study) -> bool:
    """Whether the yearly table would be too long for a spreadsheet."""
    years_of_all_fields = int(study.fields.year_counts.sum())
    rows = years_of_all_fields * len(study.job.scenarios) * len(study.job.model_names)
    return rows >= _limits.SHEET_ROWS


def table_names(study: Study) -> dict[str, str]:
    """The name of the file for each table that the study has. A large study's long tables are Parquet."""
    has_samples = len(study.observed.stock) > 0
    long_suffix = ".parquet" if is_large(study) else ".csv"
    files = {}
    for table in TABLES:
        if has_samples or table not in _OF_OBSERVATIONS:
            suffix = ".csv" if table in _ALWAYS_SHORT else long_suffix
            files[table] = table + suffix
    return files


def file_names(study: Study) -> list[str]:
    """The names of all the files that the study writes to its output folder."""
    return [REPORT, WORKBOOK, *table_names(study).values()]


def write_tables(transaction: Transaction, folder: Path, results: Results) -> None:
    for table, file in table_names(results.study).items():
        write = write_parquet if file.endswith(".parquet") else write_csv
        write(transaction, folder / file, TABLES[table](results))
