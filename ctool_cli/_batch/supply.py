"""Checks the supply table, and deals its rows out to one scratch file for each chunk, so it need not fit in memory."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .. import _calendar
from .._arrays import Indices
from .._errors import MessageLog, Where, counted, quoted
from .._model import traps
from .._model.description import Run
from .._names import Names
from .._setups.reading import check_supply_years
from .._setups.series import checks
from .._setups.series.supply import check_isotope_heading
from .._text.columns import Column, Form, match_columns
from .blocks import RowBlock
from .fields import FieldIndex
from .job import StoredSupply, supply_record
from .routing import Routing
from .scratch import deal
from .tables import TableSource

FORM = Form(
    required=["field", "month", "product", "amount"],
    optional=["date", "year", "day", "isotope", "run"],
    aliases=dict.fromkeys(("d13C", "d14C", "PM", "TAG"), "isotope"),
    strict=True,
)


@dataclass
class Dealer:
    """Takes one run's supply records, and remembers what is needed to judge them as a whole."""

    run: Run
    average: bool
    index: FieldIndex
    chunk_size: int
    stem: Path  # The files are STEM-<chunk>.
    skipped: int = 0
    rows: Indices = field(init=False)

    def __post_init__(self) -> None:
        count, edges = len(self.index.position), self.run.timeline.edges
        self.rows = np.zeros(-(-count // self.chunk_size), np.int64)
        self._first, self._last = np.full(count, np.iinfo(np.int32).max), np.full(count, min(edges[0], -1))
        self._has_scaled = np.zeros(count, bool)

    def add(self, records: np.ndarray) -> None:
        fields, dates = (records[name].astype(np.int64) for name in ("field", "date"))
        np.minimum.at(self._first, fields, dates)
        np.maximum.at(self._last, fields, dates)
        if self.run.scaling == "auto":
            scaled = np.array([product.scaled is not False for product in self.run.model.products])
            self._has_scaled[fields[scaled[records["product"]] & (records["amount"] > 0)]] = True
        self.rows += deal(records, fields // self.chunk_size, len(self.rows), self.stem)

    def _some(self, fields: Indices) -> str:
        return f"{counted(len(fields), 'field')}, such as {', '.join(quoted(self.index.name(i)) for i in fields[:3])}"

    def finish(self, where: Where, log: MessageLog) -> StoredSupply:
        run, years, supplied = self.run, self.run.timeline.years, self._first <= self._last
        if self.skipped:
            skipped = counted(self.skipped, "row")
            log.note(where, f"skipped {skipped} outside the period {years[0]} to {years[1]} of run {run.name}.")
        if run.scaling == "auto" and len(lacking := np.flatnonzero(~self._has_scaled)):
            raise where.error(
                f"SupplyScale auto needs some scaled supply in run {run.name}, and there is none for "
                f"{self._some(lacking)}. Add rows for them, or leave them out."
            )
        if len(bare := np.flatnonzero(~supplied)):
            log.warn(where, f"no supply in the period for {self._some(bare)}. They get none in run {run.name}.")
        first = np.where(supplied, self._first, self._last)
        for found, cause in zip(traps.bare_years(first, self._last, run), ("starts late", "ends early"), strict=True):
            if not self.average and len(bare := np.flatnonzero(found & supplied)):
                remedy = "If that fallow is meant, add rows with amount 0."
                log.warn(where, f"the supply {cause} for {self._some(bare)}, in run {run.name}. {remedy}")
        check_supply_years(run, years[1] if self.average else int(_calendar.year_of(self._last.max())), log)
        return StoredSupply(self.stem, self.rows, self.average)


def read_columns(source: TableSource, log: MessageLog) -> dict[str, Column]:
    return match_columns(source.header, FORM, log)


def _with_isotope(
    source: TableSource, columns: dict[str, Column], runs: list[Run], log: MessageLog
) -> dict[str, Column]:
    """The columns, with `isotope` only if a run reads it."""
    isotopes = [run.supply_isotope for run in runs if run.supply_isotope]
    for isotope in isotopes:
        match_columns(source.header, replace(FORM, required=[*FORM.required, "isotope"]), log)
        check_isotope_heading(source.header, columns["isotope"].position or 0, isotope)
    if "isotope" in columns and not isotopes:
        log.warn(source.header.where, "the column 'isotope' is read for 13C, SupplyFileWith14C Y and ReadTAG Y only.")
    return {name: column for name, column in columns.items() if name != "isotope" or isotopes}


def _records(whole: RowBlock, dealer: Dealer, log: MessageLog) -> np.ndarray:
    """Those within the run's period."""
    run = dealer.run
    block, dates, outside = whole.about("field").dated((int(run.timeline.edges[0]), int(run.timeline.edges[-1])))
    dealer.skipped += outside
    records = np.empty(len(block), supply_record(run.supply_isotope is not None))
    records["field"] = dealer.index.fields_of(block)
    records["date"] = dates
    records["product"] = block.coded("product", Names("product", (p.name for p in run.model.products)).index)
    records["amount"] = amount = block.numbers("amount")
    label = block.numbers("isotope") if run.supply_isotope else amount
    if (content := checks.supply(amount, label, run.supply_isotope, block.place, log)) is not None:
        records["content"] = content
    log.raise_errors()
    return records


def supply_records(
    source: TableSource, columns: dict[str, Column], routing: Routing, dealers: Mapping[str, Dealer], log: MessageLog
) -> Iterator[tuple[str, np.ndarray]]:
    columns = _with_isotope(source, columns, [dealer.run for dealer in dealers.values()], log)
    for block in source.blocks(columns, log):
        for run, own in routing.split(block):
            yield run, _records(own, dealers[run], log)
