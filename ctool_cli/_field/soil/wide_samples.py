"""A table `observed` with a column for each year, such as `stock_t_ha 2030`, as a row for each sample."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._errors import MessageLog, quoted
from ..._text.columns import Column, Form, match_columns
from ..._text.headings import SAME_UNIT, YEAR_IN_A_HEADING, Conversion, spelling, words
from ..._text.records import Header
from ..._text.table import CellTable
from .headings import OBSERVED_FORM, STOCK_COLUMNS, match_soil_columns, without_depths
from .stocks import has_carbon

# "2030", "x2030", "stock_t_ha_2030" or "soc_2030_t_ha". It gives what is before the year, the year, and what is after.
_WITH_A_YEAR = re.compile(rf"(?:(.*?)_?)??x?{YEAR_IN_A_HEADING}(?:_(.*))?")
_OF_A_SAMPLE = (*STOCK_COLUMNS, "depth_cm")
_WORDS_OF_CARBON = {"stock", "soc", "oc", "toc", "carbon", "humus"}
_MOST_PERCENT = 21
"""The most organic matter that a mineral soil has. A number above that can only be a stock."""


class YearColumn(NamedTuple):
    """A column that holds one quantity of one year's samples."""

    position: int
    year: str
    quantity: str  # The name that its column has in a table with a row for each sample.
    conversion: Conversion
    is_bare: bool  # Whether its heading is the year alone, so that the quantity is assumed.

    @property
    def key(self) -> str:
        """Its name among the cells of the wide table."""
        return f"{self.quantity} of {self.year}"


def _year_column(position: int, heading: str) -> YearColumn | None:
    """What a heading such as "carbon_pct 2030" or "2030" stands for. None unless it is a sample's value in a year."""
    parts = _WITH_A_YEAR.fullmatch(spelling(heading))
    if parts is None:
        return None
    before, year, after = parts.groups()
    if not before and not after:
        return YearColumn(position, year, "stock_t_ha", SAME_UNIT, is_bare=True)
    match = OBSERVED_FORM.find(f"{before or ''} {after or ''}")
    if match is None or match.name not in _OF_A_SAMPLE:
        return None
    return YearColumn(position, year, match.name, match.conversion, is_bare=False)


def year_columns(header: Header) -> list[YearColumn]:
    """The columns that are of one year each. There are none if the table has a column of years or dates."""
    known = OBSERVED_FORM.columns_among(header.names)
    if not known.isdisjoint({"year", "date"}):
        return []
    columns = (_year_column(position, name) for position, name in enumerate(without_depths(header).names))
    return [column for column in columns if column]


def match_samples(header: Header, form: Form, log: MessageLog) -> dict[str, Column]:
    """The known columns of `observed`, and its `year_columns` under their keys. Give the table to `as_rows`."""
    of_years = year_columns(header)
    if not of_years:
        return match_soil_columns(header, form, log)
    other_names = list(header.names)
    for column in of_years:
        other_names[column.position] = "note"  # So that it is passed over without a warning.
    others = replace(header, names=other_names)
    for position, name in enumerate(others.names):
        if _WITH_A_YEAR.fullmatch(spelling(name)) and not _WORDS_OF_CARBON.isdisjoint(words(name)):
            raise header.at(position).error(
                f"the column {quoted(name)} would not be read. Name it like 'stock_t_ha 2030' or 'carbon_pct 2030', "
                "with its values in that unit; or else 'note'."
            )
    columns = match_columns(others, replace(form, required=["field"]), log)
    for column in of_years:
        if column.key in columns:
            raise header.at(column.position).error(f"{column.key} is there twice. Give a row for each sample.")
        columns[column.key] = Column(column.position, column.conversion)
    return columns


def _require_stocks(wide: CellTable, bare_columns: Sequence[YearColumn]) -> None:
    """Raise unless the numbers under the headings that are a year alone can only be stocks."""
    for column in bare_columns:
        if (wide.numbers(column.key, default=np.inf) <= _MOST_PERCENT).any():
            raise wide.header.at(column.position).error(
                f"the numbers under {quoted(column.year)} could be stocks, carbon or organic matter. Say which in the "
                f"heading, like 'carbon_pct {column.year}' or 'stock_t_ha {column.year}'."
            )
    if bare_columns:
        wide.log.note(wide.header.where, "the columns that have a year alone are read as stocks, in t C/ha.")


def _stacked_cells(wide: CellTable, of_quantity: Sequence[YearColumn], years: Sequence[str]) -> list[str]:
    """One quantity's cells, for all rows of the first year, then of the second, and so on."""
    by_year = {column.year: wide.cells[column.key] for column in of_quantity}
    return [cell for year in years for cell in by_year.get(year, [""] * len(wide))]


def as_rows(wide: CellTable) -> CellTable:
    """The table with a row for each sample. A year in which a field has no carbon gets none."""
    of_years = year_columns(wide.header)
    if not of_years:
        return wide
    _require_stocks(wide, [column for column in of_years if column.is_bare])
    years = sorted({column.year for column in of_years})
    keys = {column.key for column in of_years}

    all_rows_for_each_year = np.tile(np.arange(len(wide)), len(years))
    long = wide.take(all_rows_for_each_year)
    columns = {name: column for name, column in wide.columns.items() if name not in keys}
    cells = {name: long.cells[name] for name in columns}
    cells["year"] = [year for year in years for _ in range(len(wide))]
    for quantity in sorted({column.quantity for column in of_years}):
        of_quantity = [column for column in of_years if column.quantity == quantity]
        conversions = {column.conversion for column in of_quantity}
        if len(conversions) > 1 or quantity in columns:
            raise wide.header.where.error(
                f"{quantity} is given in more than one way. Give each year's in the same unit."
            )
        columns[quantity] = Column(None, conversions.pop())
        cells[quantity] = _stacked_cells(wide, of_quantity, years)
    long = replace(long, cells=cells, columns=columns)
    return long.take(np.flatnonzero(has_carbon(long)))
