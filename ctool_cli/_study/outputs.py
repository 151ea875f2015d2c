"""The tables that a study writes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from .. import _limits
from .._resources import has_extra
from .._text.output import Transaction
from .._text.ownership import STUDY, Recogniser, begins_with, start_of, workbook_in_the_way
from .._text.sheets import ZIP
from .._text.tables_out import csv_text
from .._text.workbook_out import add_table, new_workbook
from .models import MEAN
from .preparation import Study
from .results import Columns, Results, joined

REPORT, WORKBOOK = "report.html", "results.xlsx"
_HEADERS = {
    "summary": "field,scenario,model,start_t_ha,end_t_ha,effect_t_ha,effect_co2_t_ha_yr,low,high",
    "yearly": "field,scenario,model,year,stock_t_ha",
    "totals": "scenario,model,fields,area_ha,start_t_ha,end_t_ha,effect_t_ha,low,high,effect_co2_t_ha_yr,effect_t,"
    "effect_co2_t_yr,low_co2_t_yr,high_co2_t_yr",
    "inputs": "field,scenario,year,crop,plant_top_c_t_ha,plant_sub_c_t_ha,cover_top_c_t_ha,manure_c_t_ha"
    "(,straw,cover_crop,amendments,model_plant_c_t_ha,model_manure_c_t_ha)?",
    "comparison": "field,scenario,year,observed_t_ha,.+,mean_t_ha",
}
"""A regular expression for each table's columns, as this release or any earlier one writes them."""
_KEY = {
    "start_t_ha": "The measured stock, t C/ha, on 1 January of the field's year.",
    "end_t_ha": "The stock at the end of the last year.",
    "effect_t_ha": "The end stock minus the baseline's. Above 0, the soil holds more carbon.",
    "effect_co2_t_ha_yr": "The effect as CO2 (44/12 of it), over the years of the run.",
    "low, high": "t C/ha. The 90 % interval for the true effect.",
    "effect_t, effect_co2_t_yr": "The same for the whole area, as are low_co2_t_yr and high_co2_t_yr.",
    "mean": "The plain mean of the models. It is the answer; report.html says how sure it is.",
    "yearly means": "The mean's stock, t C/ha, at the end of each year.",
}


def _has_parquet_columns(header: str, path: Path) -> bool:
    if not has_extra("batch"):
        return False
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        return re.fullmatch(header, ",".join(pq.read_schema(path).names)) is not None
    except pa.ArrowException:
        return False


RECOGNISERS: dict[str, Recogniser] = {
    REPORT: begins_with(r"(?s)<!DOCTYPE html>.*<title>Soil carbon: .*Made by ctool "),
    WORKBOOK: lambda path: start_of(path).startswith(ZIP) and workbook_in_the_way(path, STUDY) is None,
    **{f"{name}.csv": begins_with(header + r"\n") for name, header in _HEADERS.items()},
    **{f"{name}.parquet": partial(_has_parquet_columns, header) for name, header in _HEADERS.items()},
}
"""Every file that a study may write, and how it is told from a user's own file of that name."""


def is_large(study: Study) -> bool:
    """Whether the yearly table would be too long for a spreadsheet."""
    years = int((study.fields.last - study.fields.first + 1).sum())
    return years * len(study.job.scenarios) * (len(study.job.models) + 1) >= _limits.SHEET_ROWS


def table_names(study: Study) -> dict[str, str]:
    names = [name for name in _HEADERS if name != "comparison" or len(study.observed.stock)]
    return {name: name + (".parquet" if is_large(study) and name != "totals" else ".csv") for name in names}


def file_names(study: Study) -> list[str]:
    return [REPORT, WORKBOOK, *table_names(study).values()]


def rows_of(columns: Columns) -> Iterator[Sequence[object]]:
    return chain([list(columns)], zip(*(column.tolist() for column in columns.values()), strict=True))


def _write_parquet(transaction: Transaction, path: Path, parts: Iterator[Columns]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = (pa.table({name: pa.array(column, from_pandas=True) for name, column in part.items()}) for part in parts)
    first = next(tables)
    texts = [column.name for column in first.schema if column.type == pa.string()]
    with transaction.path(path) as staged, pq.ParquetWriter(staged, first.schema, use_dictionary=texts) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _yearly_means(results: Results) -> Iterable[Sequence[object]]:
    """A column for each scenario."""
    job = results.study.job
    if is_large(results.study):
        yield ["year of the run", *(f"effect of {name}, t C/ha" for name in job.scenarios)]
        yield from ([year, *row] for year, row in enumerate(results.gains[:, -1].T.tolist(), 1))
        return
    yearly, rows = joined(results.yearly()), dict[tuple[object, ...], dict[object, object]]()
    for field, scenario, _, year, stock in list(rows_of({n: c[yearly["model"] == MEAN] for n, c in yearly.items()}))[
        1:
    ]:
        rows.setdefault((field, year), {})[scenario] = stock
    yield ["field", "year", *job.scenarios]
    yield from ([*key, *(stocks.get(name, np.nan) for name in job.scenarios)] for key, stocks in rows.items())


def _write_workbook(transaction: Transaction, path: Path, results: Results) -> None:
    sheets: dict[str, Iterable[Sequence[object]]] = {"totals": rows_of(results.totals())}
    sheets |= {} if is_large(results.study) else {"summary": rows_of(results.summary())}
    sheets |= {"yearly means": _yearly_means(results), "key": [("name", "meaning"), *_KEY.items()]}
    with transaction.path(path) as staged, new_workbook(staged, STUDY) as book:
        for name, rows in sheets.items():
            sheet = add_table(book, name, rows, path, "#,##0.00")
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            if name != "key":
                sheet.autofilter(0, 0, sheet.dim_rowmax, sheet.dim_colmax)


def write_tables(transaction: Transaction, folder: Path, results: Results) -> None:
    parts = {"yearly": results.yearly(), "inputs": results.yearly_inputs()}
    for name, file in table_names(results.study).items():
        found = parts.get(name) or iter([getattr(results, name)()])
        if file.endswith(".parquet"):
            _write_parquet(transaction, folder / file, found)
        else:
            transaction.write(folder / file, csv_text(rows_of(joined(found))))
    _write_workbook(transaction, folder / WORKBOOK, results)
