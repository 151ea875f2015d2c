"""Turns a table of yields into supply records, block by block, by the rules of `ctool supply`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from zlib import crc32

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import _calendar
from .._arrays import Indices
from .._errors import Report, counted, quoted
from .._field.catalogue import Catalogue
from .._field.inputs import PRODUCTS, Inputs, supplies_of, years_of
from .._field.yield_columns import form_of, match_yield_columns, refuse_hidden_series
from .._field.yields import TOP, Carbon, carbon_of
from .._names import Names
from .._text.columns import Column, Form
from .._text.table import Table
from .blocks import Block, as_texts
from .job import supply_record
from .routing import Routing
from .supply import Dealer
from .tables import Source

_KEYS = ("field", "scenario", "run", "year", "date")
_NO_CROP = 1


def form(catalogue: Catalogue) -> Form:
    plain = form_of(catalogue)
    return replace(plain, required=["field", *plain.required], optional=[*plain.optional, "run"])


def read_columns(source: Source, catalogue: Catalogue, report: Report) -> dict[str, Column]:
    """Those that are not known are kept too, because they may tell plots apart."""
    columns, unknown = match_yield_columns(source.header, form(catalogue), report)
    return columns | {f"column {position}": Column(position) for position in unknown}


def table_of(source: Source, block: Block) -> Table:
    cells = {name: as_texts(column).to_pylist() for name, column in block.columns.items()}
    return Table(source.header, block.layout, cells, block.lines, block.report, block.parser, block.date_reader)


@dataclass
class _Record:
    """What one run has got of the table. A field whose years count from 0 or 1 has a rotation, which is repeated."""

    dealer: Dealer
    first: Indices = field(init=False)  # [field]: its first and last year in the table.
    last: Indices = field(init=False)

    def __post_init__(self) -> None:
        count, (start, end) = len(self.dealer.index.position), self.dealer.run.timeline.years
        self.first, self.last, self.years = np.full(count, 10_000), np.full(count, -1), np.arange(start, end + 1)
        self.crops = np.zeros((count, len(self.years)), np.uint8)  # 0 without a row, else a checksum of the crop.

    def occasions(self, fields: Indices, years: Indices) -> tuple[Indices, Indices]:
        """Each use of a row in the run, as the row and the year."""
        rotating = self.first[fields] <= 1
        dated = np.flatnonzero(~rotating & (years >= self.years[0]) & (years <= self.years[-1]))
        self.dealer.skipped += int((~rotating).sum()) - len(dated)
        rows = np.flatnonzero(rotating)
        first, last = self.first[fields[rows], None], self.last[fields[rows], None]
        row, year = np.nonzero(np.arange(len(self.years)) % (last - first + 1) == years[rows, None] - first)
        return np.concatenate([dated, rows[row]]), np.concatenate([years[dated], self.years[year]])

    def note_crops(self, table: Table, carbon: Carbon, rows: Indices, fields: Indices, years: Indices) -> None:
        codes = {crop: 2 + crc32(crop.encode()) % 254 for crop in set(carbon.crops)}
        code = np.where(carbon.amounts[:, TOP] > 0, [codes[crop] for crop in carbon.crops], _NO_CROP)[rows]
        cell, seen = fields * len(self.years) + years - self.years[0], self.crops.reshape(-1)
        twice = np.ones(len(rows), bool)
        twice[np.unique(cell * 256 + code, return_index=True)[1]] = False
        twice = (twice | (seen[cell] == code)) & (code != _NO_CROP)
        table.lines.take(rows).doubt(
            twice,
            table.report,
            lambda i: f"{carbon.crops[rows[i]] or 'plant carbon'} is there twice in {years[i]}. The rows are added up.",
        )
        np.maximum.at(seen, cell, code.astype(np.uint8))

    def doubt_rotations(self, source: Source, report: Report) -> None:
        cut = (self.first <= 1) & (len(self.years) % np.maximum(self.last - self.first + 1, 1) > 0)
        if self.dealer.run.steady and cut.any():
            report.warn(
                source.origin,
                f"run {self.dealer.run.name} repeats {counted(len(self.years), 'year')}, which cuts the rotation of "
                f"{quoted(self.dealer.index.name(int(cut.argmax())))} short. Give it a whole number of rotations.",
            )

    def refuse_gaps(self, source: Source, report: Report) -> None:
        for position, year in enumerate(self.years.tolist()):
            due = np.where(self.first <= 1, self.last >= 0, (self.first < year) & (year < self.last))
            for gap in np.flatnonzero(due & (self.crops[:, position] == 0))[:3].tolist():
                report.error(
                    source.origin,
                    f"there is no row for {year} in {quoted(self.dealer.index.name(gap))}. "
                    "Add one; write 'fallow' for a year without a crop.",
                )


def _records(
    table: Table, record: _Record, fields: Indices, catalogue: Catalogue, defaults: dict[str, None]
) -> np.ndarray:
    run, report = record.dealer.run, table.report
    rows, years = record.occasions(fields, years_of(table))
    used, rows = np.unique(rows, return_inverse=True)
    if not len(used):
        return np.zeros(0, supply_record(run.supply_isotope is not None))
    table, fields = table.take(used), fields[used][rows]
    carbon = carbon_of(table, catalogue)
    report.raise_errors()
    defaults |= dict.fromkeys(carbon.defaults)
    record.note_crops(table, carbon, rows, fields, years)
    labelled = None if carbon.d13c is None else (carbon.amounts * carbon.d13c)[rows]
    supplies = supplies_of(Inputs([], fields, years, [], carbon.amounts[rows], labelled, []))

    records = np.empty(len(supplies.year), supply_record(run.supply_isotope is not None))
    records["field"], records["amount"] = supplies.series, supplies.amount
    records["date"] = _calendar.to_date(supplies.year, supplies.month)
    known = Names("product", (product.name for product in run.model.products))
    for code in np.unique(supplies.product).tolist():
        records["product"][supplies.product == code] = known.index(PRODUCTS[code], table.lines.origin)
    if run.supply_isotope:
        if supplies.d13c is None or run.supply_isotope.unit != "d13C":
            remedy = "Fill in a column d13C." if run.supply_isotope.unit == "d13C" else "Use --supply."
            raise table.lines.at(0).error(f"run {run.name} needs {run.supply_isotope.unit} with each supply. {remedy}")
        records["content"] = run.supply_isotope.content(supplies.d13c)
    return records.compress((records["date"] >= run.timeline.edges[0]) & (records["date"] < run.timeline.edges[-1]))


def yield_records(
    source: Source,
    columns: dict[str, Column],
    routing: Routing,
    dealers: Mapping[str, Dealer],
    catalogue: Catalogue,
    report: Report,
) -> Iterator[tuple[str, np.ndarray]]:
    """With several scenarios, a series is the field FIELD_SCENARIO, as `ctool supply` names it."""
    keys = {name: column for name, column in columns.items() if name in _KEYS}
    scenarios: set[str] = set()
    for block in source.blocks(keys, report, as_text=True) if "scenario" in keys else ():
        scenarios.update(block.distinct("scenario")[0].to_pylist())

    def tables(layout: Mapping[str, Column]) -> Iterator[tuple[str, Table, Indices]]:
        for block in source.blocks(layout, report, as_text=True):
            if len(scenarios) > 1:
                names = pc.binary_join_element_wise(*(as_texts(block.columns[n]) for n in _KEYS[:2]), pa.scalar("_"))
                block = replace(block, columns=block.columns | {"field": names})
            for run, own in routing.split(block.about("field")):
                yield run, table_of(source, own), dealers[run].index.fields_of(own)

    found, defaults = {run: _Record(dealer) for run, dealer in dealers.items()}, dict[str, None]()
    for run, table, fields in tables(keys):
        years = years_of(table)
        np.minimum.at(found[run].first, fields, years)
        np.maximum.at(found[run].last, fields, years)
    for run, table, fields in tables(columns):
        refuse_hidden_series(table, {name: column for name, column in columns.items() if name.startswith("column ")})
        yield run, _records(table, found[run], fields, catalogue, defaults)
    for record in found.values():
        record.doubt_rotations(source, report)
        record.refuse_gaps(source, report)
    if defaults:
        report.note(source.origin, "defaults used: " + "; ".join(defaults) + ".")
