"""Turns a table of yields into supply records, through the calendars that `ctool supply` and a study have too.

The rows are first dealt out to one scratch file for each chunk of fields, so the table need not fit in memory.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import _calendar
from .._errors import MessageLog, Where, counted, quoted
from .._field.calendars import Calendar
from .._field.catalogue import Catalogue
from .._field.inputs import PRODUCTS, inputs_of_calendars, supplies_of, years_of
from .._field.piles import Piles
from .._field.practice import Practice
from .._field.rotations import Rotation
from .._field.rows import CellReader, ManagementRow, rows_of
from .._field.years import YearMaker
from .._field.yield_columns import form_of, refuse_hidden_series, row_columns
from .._model.description import Run
from .._names import Names
from .._text.columns import Column, Form
from .._text.table import Table
from .blocks import RowBlock, as_texts
from .job import supply_record
from .routing import Routing
from .supply import Dealer
from .tables import TableSource


def form(catalogue: Catalogue) -> Form:
    plain = form_of(catalogue)
    return replace(plain, required=["field", *plain.required], optional=[*plain.optional, "run"])


def _blocks(source: TableSource, columns: Mapping[str, Column], log: MessageLog) -> Iterator[RowBlock]:
    """With several scenarios, a row's field is FIELD_SCENARIO, as `ctool supply` names it."""
    scenarios: set[str] = set()
    if "scenario" in columns:
        for block in source.blocks({"scenario": columns["scenario"]}, log, as_text=True):
            scenarios.update(block.distinct("scenario")[0].to_pylist())
    for block in source.blocks(columns, log, as_text=True):
        if len(scenarios) > 1:
            parts = (as_texts(block.columns[name]) for name in ("field", "scenario"))
            block = replace(
                block, columns=block.columns | {"field": pc.binary_join_element_wise(*parts, pa.scalar("_"))}
            )
        yield block.about("field")


def _calendar_of(rows: list[ManagementRow], name: str, dealer: Dealer, maker: YearMaker) -> Calendar:
    """Years that count from 0 or 1 are repeated over the run. Calendar years are not."""
    run, rotation = dealer.run, Rotation.of((row.year or 0, row) for row in rows)
    first, last = run.timeline.years
    period = range(first, last + 1)
    if not rotation.is_numbered:
        dealer.skipped += sum(row.year not in period for row in rows)
        period = range(max(first, rotation.span.start), min(last + 1, rotation.span.stop))
    elif run.steady and len(period) % len(rotation.span):
        maker.reader.doubt(
            rows[0],
            "",
            "cut short",
            f"run {run.name} repeats {counted(len(period), 'year')}, which cuts the rotation of {quoted(name)} short. "
            "Give it a whole number of rotations.",
        )
    return rotation.calendar(period, name, maker)


def records_of(calendars: Mapping[int, Calendar], run: Run, maker: YearMaker, origin: Where) -> np.ndarray:
    """The supplies of some fields within the run's period."""
    supplies = supplies_of(inputs_of_calendars(calendars, maker))
    records = np.empty(len(supplies.year), supply_record(run.supply_isotope is not None))
    records["field"] = supplies.series
    records["amount"] = supplies.amount
    records["date"] = _calendar.to_date(supplies.year, supplies.month)
    known = Names("product", (product.name for product in run.model.products))
    for code in np.unique(supplies.product).tolist():
        records["product"][supplies.product == code] = known.index(PRODUCTS[code], origin)
    if run.supply_isotope and len(records):
        if supplies.d13c is None or run.supply_isotope.unit != "d13C":
            remedy = "Fill in a column d13C." if run.supply_isotope.unit == "d13C" else "Use --supply."
            raise origin.error(f"run {run.name} needs {run.supply_isotope.unit} with each supply. {remedy}")
        records["content"] = run.supply_isotope.content(supplies.d13c)
    return records.compress((records["date"] >= run.timeline.edges[0]) & (records["date"] < run.timeline.edges[-1]))


def yield_records(
    source: TableSource,
    columns: dict[str, Column],
    routing: Routing,
    dealers: Mapping[str, Dealer],
    practice: Practice,
    log: MessageLog,
) -> Iterator[tuple[str, np.ndarray]]:
    """The supply records of each run, by its name, chunk by chunk."""
    piles = {run: Piles(each.stem.with_suffix(".rows"), each.chunk_size) for run, each in dealers.items()}
    layouts: dict[str, Table] = {}
    for block in _blocks(source, columns, log):
        for run, own in routing.split(block):
            table = own.as_table(source.header)
            refuse_hidden_series(table)
            fields = dealers[run].index.fields_of(own).tolist()
            rows = rows_of(table, years_of(table).tolist(), row_columns(practice.catalogue))
            piles[run].add(zip(fields, table.cells["field"], rows, strict=True))
            layouts[run] = table.take(np.zeros(0, np.int64))
    log.raise_errors()

    for run, layout in layouts.items():
        dealer, maker = dealers[run], YearMaker(CellReader(layout, log), practice)
        for chunk in range(len(dealer.rows)):
            calendars = {}
            for field, by_name in sorted(piles[run].take(chunk).items()):
                name, rows = next(iter(by_name)), [row for each in by_name.values() for row in each]
                maker.reader.subject = f"field {quoted(name)}"
                calendars[field] = _calendar_of(rows, name, dealer, maker)
            log.raise_errors()
            yield run, records_of(calendars, dealer.run, maker, source.origin)
        maker.finish()
