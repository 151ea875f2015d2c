"""Checks the supply table, and deals its rows out to one scratch file for each chunk, so it need not fit in memory."""

from pathlib import Path

import numpy as np

from .. import _calendar
from .._arrays import Indices
from .._errors import Report, Where, counted, quoted
from .._model.description import Run
from .._names import Names
from .._setups import checks
from .._setups.reading import check_supply_years
from .._text.table import match_columns
from .fields import FieldIndex
from .job import supply_record
from .tables import Block, Source

COLUMNS = ("field", "month", "day", "product", "amount", "year", "isotope")


def read_columns(source: Source, run: Run, report: Report) -> dict[str, int]:
    required = [*COLUMNS[:5], *(["isotope"] if run.supply_isotope else [])]
    positions = match_columns(source.header, required, COLUMNS[5:], report, {}, strict=True)
    if not run.supply_isotope and positions.pop("isotope", None) is not None:
        report.warn(
            source.header.where, "the column 'isotope' is read for 13C, SupplyFileWith14C Y and ReadTAG Y only."
        )
    return positions


def _records(unnamed: Block, run: Run, index: FieldIndex, report: Report) -> np.ndarray:
    texts, codes = unnamed.names("field")
    block = unnamed.about("field")
    records = np.empty(len(block), supply_record(run.supply_isotope is not None))
    records["field"] = field = index.find(texts)[codes]
    block.lines.refuse(field < 0, report, lambda _: "it is not in the fields table. Add it there, or remove this row.")
    records["date"] = block.dates()
    records["product"] = block.coded("product", Names("product", (p.name for p in run.model.products)).index)
    records["amount"] = amount = block.numbers("amount")
    label = block.numbers("isotope") if run.supply_isotope else amount
    if (content := checks.supply(amount, label, run.supply_isotope, block.lines, report)) is not None:
        records["content"] = content
    report.raise_errors()
    return records


def store_supply(
    source: Source,
    positions: dict[str, int],
    run: Run,
    index: FieldIndex,
    chunk_size: int,
    scratch: Path,
    report: Report,
) -> Indices:
    """Write "supply-<chunk>", and return the number of rows in each."""
    count, average = len(index.position), "year" not in positions
    rows, supplied = np.zeros(-(-count // chunk_size), np.int64), np.zeros(count, bool)
    first, end = run.timeline.edges[[0, -1]].tolist()
    skipped, latest = 0, first
    for block in source.blocks(positions, report):
        records = _records(block, run, index, report)
        if not average and not (inside := (records["date"] >= first) & (records["date"] < end)).all():
            skipped += len(records) - int(inside.sum())
            records = records[inside]
        if not len(records):
            continue
        latest = max(latest, int(records["date"].max()))
        supplied[records["field"]] = True
        chunk = records["field"] // chunk_size
        if (np.diff(chunk) < 0).any():
            records = records.take(np.argsort(chunk.astype(np.min_scalar_type(len(rows))), kind="stable"))
        sizes = np.bincount(chunk, minlength=len(rows))
        ends = np.cumsum(sizes)
        for number in np.flatnonzero(sizes).tolist():
            with (scratch / f"supply-{number}").open("ab") as file:
                file.write(records[ends[number] - sizes[number] : ends[number]].data)
        rows += sizes

    where, years = Where(source.path), run.timeline.years
    if skipped:
        report.note(where, f"skipped {counted(skipped, 'row')} outside the period {years[0]} to {years[1]}.")
    if not supplied.all():
        bare = np.flatnonzero(~supplied)
        examples = ", ".join(quoted(index.name(field)) for field in bare[:3])
        report.warn(
            where, f"no supply in the period for {counted(len(bare), 'field')}, such as {examples}. They get none."
        )
    check_supply_years(run, years[1] if average else int(_calendar.year_of(latest)), report)
    return rows
