"""Checks the supply table, and deals its rows out to one scratch file for each chunk, so it need not fit in memory."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import _calendar
from .._arrays import Mask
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
from .job import StoredSupply, groups_needed, supply_record
from .routing import Routing
from .scratch import deal
from .tables import TableSource

FORM = Form(
    required=["field", "month", "product", "amount"],
    optional=["date", "year", "day", "isotope", "run"],
    aliases=dict.fromkeys(("d13C", "d14C", "PM", "TAG"), "isotope"),
    strict=True,
)
_FIELDS_NAMED = 3


class Dealer:
    """Deals one run's supply records out to the files STEM-<chunk>, and remembers enough to judge them as a whole."""

    def __init__(self, run: Run, average: bool, index: FieldIndex, chunk_size: int, stem: Path) -> None:
        self.run = run
        self.average = average  # Whether the records have no years, and so come each year.
        self.index = index
        self.chunk_size = chunk_size
        self.stem = stem
        self.skipped = 0  # How many rows were outside the run's period. The table's reader counts them.
        self.rows = np.zeros(groups_needed(index.count, chunk_size), np.int64)  # [chunk]: its records so far.
        # The rest are [field]. Until a field has a record, its first date is later than its last.
        self._first_date = np.full(index.count, np.iinfo(np.int32).max)
        self._last_date = np.full(index.count, min(run.timeline.edges[0], -1))
        self._has_scaled_supply = np.zeros(index.count, bool)

    def add(self, records: np.ndarray) -> None:
        """Write some `supply_record`s, which may be of any fields and in any order."""
        fields = records["field"].astype(np.int64)
        dates = records["date"].astype(np.int64)
        np.minimum.at(self._first_date, fields, dates)
        np.maximum.at(self._last_date, fields, dates)
        if self.run.scaling == "auto":
            is_scaled_product = np.array([product.scaled is not False for product in self.run.model.products])
            is_scaled = is_scaled_product[records["product"]] & (records["amount"] > 0)
            self._has_scaled_supply[fields[is_scaled]] = True
        self.rows += deal(records, fields // self.chunk_size, len(self.rows), self.stem)

    def _described(self, is_meant: Mask) -> str:
        """Some fields in words, as in "5 fields, such as 'a', 'b', 'c'"."""
        fields = np.flatnonzero(is_meant)
        examples = ", ".join(quoted(self.index.name(field)) for field in fields[:_FIELDS_NAMED])
        return f"{counted(len(fields), 'field')}, such as {examples}"

    def _warn_of_fallow(self, where: Where, log: MessageLog) -> None:
        """Warn of the fields that have no supply at all, or none for over a year at either end of the run."""
        name = self.run.name
        is_supplied = self._first_date <= self._last_date
        if not is_supplied.all():
            log.warn(
                where, f"no supply in the period for {self._described(~is_supplied)}. They get none in run {name}."
            )
        if self.average:
            return
        first_date = np.where(is_supplied, self._first_date, self._last_date)
        starts_late, ends_early = traps.bare_years(first_date, self._last_date, self.run)
        for cause, is_bare in (("starts late", starts_late & is_supplied), ("ends early", ends_early & is_supplied)):
            if is_bare.any():
                remedy = "If that fallow is meant, add rows with amount 0."
                log.warn(where, f"the supply {cause} for {self._described(is_bare)}, in run {name}. {remedy}")

    def finish(self, where: Where, log: MessageLog) -> StoredSupply:
        """Judge the supply once all records are added, and say how it is stored. `where` is the table."""
        run = self.run
        first_year, last_year = run.timeline.years
        if self.skipped:
            skipped = counted(self.skipped, "row")
            log.note(where, f"skipped {skipped} outside the period {first_year} to {last_year} of run {run.name}.")
        if run.scaling == "auto" and not self._has_scaled_supply.all():
            raise where.error(
                f"SupplyScale auto needs some scaled supply in run {run.name}, and there is none for "
                f"{self._described(~self._has_scaled_supply)}. Add rows for them, or leave them out."
            )
        self._warn_of_fallow(where, log)
        last_supplied_year = last_year if self.average else int(_calendar.year_of(self._last_date.max()))
        check_supply_years(run, last_supplied_year, log)
        return StoredSupply(self.stem, self.rows, self.average)


def read_columns(source: TableSource, log: MessageLog) -> dict[str, Column]:
    """Match the header of a table of supplies with the columns that one may have."""
    return match_columns(source.header, FORM, log)


def product_names(run: Run) -> Names:
    """The names of a run's products. A supply record gives its product by the position among these."""
    return Names("product", (product.name for product in run.model.products))


def _columns_to_read(
    source: TableSource, columns: dict[str, Column], runs: list[Run], log: MessageLog
) -> dict[str, Column]:
    """The `columns`, with `isotope` only if one of the runs reads it. In that case the table must have it."""
    isotopes = [run.supply_isotope for run in runs if run.supply_isotope]
    for isotope in isotopes:
        match_columns(source.header, replace(FORM, required=[*FORM.required, "isotope"]), log)
        check_isotope_heading(source.header, columns["isotope"].position or 0, isotope)
    if isotopes or "isotope" not in columns:
        return columns
    log.warn(source.header.where, "the column 'isotope' is read for 13C, SupplyFileWith14C Y and ReadTAG Y only.")
    return {name: column for name, column in columns.items() if name != "isotope"}


def _records(rows_of_run: RowBlock, dealer: Dealer, log: MessageLog) -> np.ndarray:
    """The `supply_record`s of those rows that lie within the period of the dealer's run. Raises their faults."""
    run = dealer.run
    period = (int(run.timeline.edges[0]), int(run.timeline.edges[-1]))
    block, dates, skipped = rows_of_run.about("field").dated(period)
    dealer.skipped += skipped
    records = np.empty(len(block), supply_record(run))
    records["field"] = dealer.index.fields_of(block)
    records["date"] = dates
    records["product"] = block.coded("product", product_names(run).index)
    amount = block.numbers("amount")
    records["amount"] = amount
    isotope_values = block.numbers("isotope") if run.supply_isotope else amount  # Not read without an isotope.
    content = checks.supply(amount, isotope_values, run.supply_isotope, block.place, log)
    if content is not None:
        records["content"] = content
    log.raise_errors()
    return records


def supply_records(
    source: TableSource, columns: dict[str, Column], routing: Routing, dealers: Mapping[str, Dealer], log: MessageLog
) -> Iterator[tuple[str, np.ndarray]]:
    """The supply records of each run, by its name, block by block."""
    columns = _columns_to_read(source, columns, [dealer.run for dealer in dealers.values()], log)
    for block in source.blocks(columns, log):
        for run, rows_of_run in routing.split(block):
            yield run, _records(rows_of_run, dealers[run], log)
