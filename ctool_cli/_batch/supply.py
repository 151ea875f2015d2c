"""Checks the supply table, and deals its rows out to one scratch file for each chunk, so it need not fit in memory."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import _calendar
from .._arrays import Indices
from .._errors import Report, counted, quoted
from .._model import traps
from .._model.description import Run
from .._names import Names
from .._setups import checks
from .._setups.reading import check_supply_years
from .._setups.supply import check_isotope_heading
from .._text.columns import Column, Form, match_columns
from .fields import FieldIndex
from .job import supply_record
from .tables import Block, Source, is_average

FORM = Form(
    required=["field", "month", "product", "amount"],
    optional=["date", "year", "day", "isotope"],
    aliases=dict.fromkeys(("d13C", "d14C", "PM", "TAG"), "isotope"),
    strict=True,
)


def read_columns(source: Source, run: Run, report: Report) -> dict[str, Column]:
    form = replace(FORM, required=[*FORM.required, "isotope"]) if run.supply_isotope else FORM
    columns = match_columns(source.header, form, report)
    if run.supply_isotope:
        check_isotope_heading(source.header, columns["isotope"].position or 0, run.supply_isotope)
    elif columns.pop("isotope", None):
        report.warn(
            source.header.where, "the column 'isotope' is read for 13C, SupplyFileWith14C Y and ReadTAG Y only."
        )
    return columns


def _records(whole: Block, run: Run, index: FieldIndex, report: Report) -> tuple[np.ndarray, int]:
    """Those within the run's period, and the number of others."""
    block, dates, outside = whole.about("field").dated((int(run.timeline.edges[0]), int(run.timeline.edges[-1])))
    texts, codes = block.names("field")
    records = np.empty(len(block), supply_record(run.supply_isotope is not None))
    records["field"] = field = index.find(texts)[codes]
    block.place("field").refuse(field < 0, report, lambda row: index.why_not(texts[codes[row]].as_py()))
    records["date"] = dates
    records["product"] = block.coded("product", Names("product", (p.name for p in run.model.products)).index)
    records["amount"] = amount = block.numbers("amount")
    label = block.numbers("isotope") if run.supply_isotope else amount
    if (content := checks.supply(amount, label, run.supply_isotope, block.place, report)) is not None:
        records["content"] = content
    report.raise_errors()
    return records, outside


def store_supply(
    source: Source,
    positions: dict[str, Column],
    run: Run,
    index: FieldIndex,
    chunk_size: int,
    scratch: Path,
    report: Report,
) -> Indices:
    """Write "supply-<chunk>", and return the number of rows in each."""
    count, average = len(index.position), is_average(positions)
    rows, skipped = np.zeros(-(-count // chunk_size), np.int64), 0
    first, last = (np.full(count, date) for date in (run.timeline.edges[-1], run.timeline.edges[0]))
    for block in source.blocks(positions, report):
        records, outside = _records(block, run, index, report)
        skipped += outside
        if not len(records):
            continue
        dates = records["date"].astype(np.int64)
        np.minimum.at(first, records["field"], dates)
        np.maximum.at(last, records["field"], dates)
        chunk = records["field"] // chunk_size
        if (np.diff(chunk) < 0).any():
            records = records.take(np.argsort(chunk.astype(np.min_scalar_type(len(rows))), kind="stable"))
        sizes = np.bincount(chunk, minlength=len(rows))
        ends = np.cumsum(sizes)
        for number in np.flatnonzero(sizes).tolist():
            with (scratch / f"supply-{number}").open("ab") as file:
                file.write(records[ends[number] - sizes[number] : ends[number]].data)
        rows += sizes

    where, years = source.origin, run.timeline.years
    if skipped:
        report.note(where, f"skipped {counted(skipped, 'row')} outside the period {years[0]} to {years[1]}.")
    supplied = first <= last
    for found, cause in zip(traps.bare_years(first, last, run), ("starts late", "ends early"), strict=True):
        if not average and len(bare := np.flatnonzero(found & supplied)):
            report.warn(
                where,
                f"the supply {cause} for {counted(len(bare), 'field')}, such as {quoted(index.name(bare[0]))}. "
                "If that fallow is meant, add rows with amount 0.",
            )
    if not supplied.all():
        bare = np.flatnonzero(~supplied)
        examples = ", ".join(quoted(index.name(field)) for field in bare[:3])
        report.warn(
            where, f"no supply in the period for {counted(len(bare), 'field')}, such as {examples}. They get none."
        )
    check_supply_years(run, years[1] if average else int(_calendar.year_of(last.max())), report)
    return rows
