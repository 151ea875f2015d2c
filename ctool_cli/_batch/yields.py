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
from .._field.yield_columns import form_of, refuse_unread_columns_that_matter, row_columns
from .._model.description import Run
from .._setups.measured.carbon_units import TONNES_A_HECTARE, factor_between
from .._text.columns import Column, Form
from .._text.table import CellTable
from .arrow_columns import as_texts
from .blocks import RowBlock
from .job import supply_record
from .routing import Routing
from .supply import Dealer, product_names
from .tables import TableSource


def form(catalogue: Catalogue) -> Form:
    """The columns of a batch's yields: those of `ctool supply`, with a `field` and perhaps a `run`."""
    plain = form_of(catalogue)
    return replace(plain, required=["field", *plain.required], optional=[*plain.optional, "run"])


def _blocks(source: TableSource, columns: Mapping[str, Column], log: MessageLog) -> Iterator[RowBlock]:
    """The table's rows as text. With several scenarios, a row's field is FIELD_SCENARIO, as `ctool supply` names it."""
    scenarios: set[str] = set()
    if "scenario" in columns:
        for block in source.blocks({"scenario": columns["scenario"]}, log, as_text=True):
            scenarios.update(block.distinct("scenario").texts.to_pylist())
    for block in source.blocks(columns, log, as_text=True):
        block.place("field").refuse(
            block.is_empty("field"),
            log,
            lambda _: "field is empty. Fill it in; or for a study's table, use --management.",
        )
        log.raise_errors()
        if len(scenarios) > 1:
            field = as_texts(block.columns["field"])
            scenario = as_texts(block.columns["scenario"])
            block = block.with_column("field", pc.binary_join_element_wise(field, scenario, pa.scalar("_")))
        yield block.about("field")


def _calendar_of(rows: list[ManagementRow], name: str, dealer: Dealer, maker: YearMaker) -> Calendar:
    """The calendar of the field `name` in the dealer's run.

    Years that count from 0 or 1 are a rotation, which is repeated over the run. Calendar years are not repeated.
    """
    run = dealer.run
    rotation = Rotation.of((row.year or 0, row) for row in rows)
    first_year, last_year = run.timeline.years
    period = range(first_year, last_year + 1)
    if not rotation.is_numbered:
        dealer.skipped += sum(row.year not in period for row in rows)
        period = range(max(period.start, rotation.span.start), min(period.stop, rotation.span.stop))
    elif run.steady and len(period) % len(rotation.span):
        maker.reader.doubt(
            rows[0],
            "",
            "cut short",
            f"run {run.name} repeats {counted(len(period), 'year')}, which cuts the rotation of {quoted(name)} short. "
            "Give it a whole number of rotations.",
        )
    return rotation.calendar(period, name, maker)


def _chunk_calendars(piles: Piles, chunk: int, dealer: Dealer, maker: YearMaker) -> dict[int, Calendar]:
    """The calendar of each field in a chunk that has rows in the `piles`, by the field's position."""
    calendars = {}
    for field, rows_by_name in sorted(piles.take(chunk).items()):
        [(name, rows)] = rows_by_name.items()  # The rows were piled under the field's name, and it has only one.
        maker.reader.subject = f"field {quoted(name)}"
        calendars[field] = _calendar_of(rows, name, dealer, maker)
    return calendars


def _position_of_product(name: str, run: Run, origin: Where) -> int:
    """The position among the run's products of one that yields are turned into. Raises if the run lacks it."""
    products = product_names(run)
    if products.find(name, origin) is None:
        raise origin.error(
            f"crops and amendments become the products {', '.join(PRODUCTS)}, and run {run.name} has no {name}. Add "
            "it to the AddTypeFile, or give --supply. To run another model on a study's tables, use 'ctool study'."
        )
    return products.index(name, origin)


def _to_the_runs_unit(run: Run, origin: Where, log: MessageLog) -> float:
    """What a supply in t C/ha is multiplied by for this run.

    It is 1 if a product has a CarbonContent, since the template may then convert the unit by that.
    """
    unit = run.model.carbon_unit
    factor = factor_between(TONNES_A_HECTARE, unit)
    of_yields = [product for product in run.model.products if product.name.lower() in map(str.lower, PRODUCTS)]
    contents = {run.model.parameters[product.carbon_content].value for product in of_yields}
    if factor == 1 or contents == {factor}:
        return 1.0
    if factor is None or contents != {1}:
        log.warn(origin, f"this gives carbon in t C/ha, which is not converted, though the template is in {unit}.")
        return 1.0
    log.note(origin, f"the carbon is converted from t C/ha to the template's {unit}.")
    return factor


def records_of(calendars: Mapping[int, Calendar], run: Run, maker: YearMaker, origin: Where) -> np.ndarray:
    """The `supply_record`s within the run's period, for some fields' calendars. `origin` is their table."""
    supplies = supplies_of(inputs_of_calendars(calendars, maker))
    records = np.empty(len(supplies.year), supply_record(run))
    records["field"] = supplies.series
    records["amount"] = supplies.amount
    records["date"] = _calendar.to_date(supplies.year, supplies.month)
    for code in np.unique(supplies.product).tolist():
        records["product"][supplies.product == code] = _position_of_product(PRODUCTS[code], run, origin)
    records["amount"] *= _to_the_runs_unit(run, origin, maker.reader.log)
    isotope = run.supply_isotope
    if isotope and len(records):
        if supplies.d13c is None or isotope.unit != "d13C":
            remedy = "Fill in a column d13C." if isotope.unit == "d13C" else "Use --supply."
            raise origin.error(f"run {run.name} needs {isotope.unit} with each supply. {remedy}")
        records["content"] = isotope.content(supplies.d13c)
    return records.compress(run.timeline.contains(records["date"]))


def yield_records(
    source: TableSource,
    columns: dict[str, Column],
    routing: Routing,
    dealers: Mapping[str, Dealer],
    practice: Practice,
    log: MessageLog,
) -> Iterator[tuple[str, np.ndarray]]:
    """The supply records of each run, by its name, chunk by chunk."""
    piles = {run: Piles(dealer.stem.with_suffix(".rows"), dealer.chunk_size) for run, dealer in dealers.items()}
    empty_tables: dict[
        str, CellTable
    ] = {}  # For each run with rows: the columns that are needed to read its cells later.
    for block in _blocks(source, columns, log):
        for run, rows_of_run in routing.split(block):
            table = rows_of_run.as_table(source.header)
            refuse_unread_columns_that_matter(table)
            fields = dealers[run].index.fields_of(rows_of_run).tolist()
            rows = rows_of(table, years_of(table).tolist(), row_columns(practice.catalogue))
            piles[run].add(zip(fields, table.cells["field"], rows, strict=True))
            empty_tables[run] = table.take(np.zeros(0, np.int64))
    log.raise_errors()

    for run, empty_table in empty_tables.items():
        dealer = dealers[run]
        maker = YearMaker(CellReader(empty_table, log), practice)
        for chunk in range(len(dealer.rows)):
            calendars = _chunk_calendars(piles[run], chunk, dealer, maker)
            log.raise_errors()
            yield run, records_of(calendars, dealer.run, maker, source.origin)
        maker.finish()
