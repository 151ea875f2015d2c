"""Yearly carbon input for each field or scenario, and its supplies month by month."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices
from .._errors import Where, quoted
from .._frozen import frozen
from .._names import Names, difference, loosely
from .._text.dated_out import dated_text
from .._text.table import CellTable
from . import allometry
from .calendars import Calendar, Year
from .carbon import ADDED_STRAW, COVER_SUB, COVER_TOP, KINDS, MANURE, SUB, TOP, carbon_of
from .catalogue import Catalogue
from .labels import crops_text
from .practice import Practice
from .rotations import Rotation
from .rows import CellReader, ManagementRow, rows_of
from .years import YearMaker
from .yield_columns import SERIES, row_columns

OWN_CROPS_HINT = "--crops adds your own."
PRODUCTS = ("MANURE", "PLANT_top", "PLANT_sub")
"""The products of a supply file, as the 2014 model names them."""


class _SupplySlot(NamedTuple):
    """One of the supplies that a year can have."""

    month: int
    product: str
    shares: dict[int, float]  # The share that it gets of the year's carbon of each of the `KINDS`.


def _supply_slots() -> list[_SupplySlot]:
    """All the supplies that a year can have, by date."""
    slots = [_SupplySlot(allometry.MANURE_MONTH, "MANURE", {MANURE: 1})]
    for month, share in allometry.PLANT_MONTHS.items():
        slots.append(_SupplySlot(month, "PLANT_top", {TOP: share, ADDED_STRAW: share}))
        slots.append(_SupplySlot(month, "PLANT_sub", {SUB: share}))
    slots.append(_SupplySlot(allometry.COVER_MONTH, "PLANT_top", {COVER_TOP: 1}))
    slots.append(_SupplySlot(allometry.COVER_MONTH, "PLANT_sub", {COVER_SUB: 1}))
    return slots


_SLOTS = _supply_slots()
_SHARES = np.array([[slot.shares.get(kind, 0.0) for slot in _SLOTS] for kind in KINDS])  # [kind, slot]
_FIRST_PLANT_SLOT = 1


@frozen
class Inputs:
    """The yearly carbon of some series, each of which is a field or a scenario.

    It has a row for each series and year, in that order and without gaps.
    """

    names: list[str]  # The name of each series. There is one empty name if the table has none.
    series: Indices  # [row]: the number of its series.
    years: Indices  # [row]
    crops: list[str]  # [row]: its crops and cover crops in words. Empty if there are no `names`.
    carbon: Array  # [row, one of `KINDS`], in t C/ha.
    labelled: Array | None  # The same, times its δ13C. None if no row has a δ13C.
    defaults: list[str]  # The figures behind the carbon that came from the catalogue, in words.


@frozen
class Supplies:
    """Dated supplies of carbon, each on the first day of a month. Each array has an item for each supply."""

    series: Indices  # The number of its series.
    year: Indices
    month: Indices  # From 1.
    product: Indices  # A position among the `PRODUCTS`.
    amount: Array  # In t C/ha.
    d13c: Array | None  # In ‰. None if no row has a δ13C.


def years_of(table: CellTable) -> Indices:
    """[row]: its year, from the column `year` or else `date`. It is 0 after a fault, which is reported."""
    if "year" in table:
        return table.wholes("year", 0, 9999)
    years, _, _ = table.date_parts({})
    return np.asarray(np.nan_to_num(years), np.int64)


def _chosen_rows(table: CellTable, wanted: Mapping[str, str | None]) -> CellTable:
    """The rows that have the `wanted` name in each column, as --field or --scenario gives it. None takes any name."""
    for column, written in wanted.items():
        if written is None:
            continue
        option = Where(f"--{column}")
        if column not in table:
            raise option.error(f"the table has no column '{column}'. Leave the option out.")
        texts = table.texts(column)
        name = Names(column, texts).require(written, option)
        table = table.take(np.flatnonzero([text == name for text in texts]))
    return table


def _check_series_names(names: Sequence[str], series: list[int], table: CellTable) -> None:
    """Raises if two series have one name, and warns if they nearly do. `series` has each row's place in `names`."""
    first_alike: dict[str, int] = {}
    for number, name in enumerate(names):
        other = first_alike.setdefault(loosely(name), number)
        if other == number:
            continue
        where = table.lines.at(series.index(number))
        if name == names[other]:
            raise where.error(f"two pairs of field and scenario would both be named {quoted(name)}. Rename one.")
        table.log.warn(where, f"{quoted(name)} is taken as a series of its own. {difference(name, names[other])}")


def _find_series(table: CellTable) -> tuple[list[str], list[int]]:
    """The names of the table's series, and for each row the position of its own.

    If the table has fields and several scenarios, each pair is named FIELD_SCENARIO. If it has neither, the name is "".
    """
    columns = [table.texts(name) for name in SERIES if table.filled(name).any()]
    if not columns:
        return [""], [0] * len(table)
    if len(columns) == len(SERIES):
        fields, scenarios = columns
        if len(set(scenarios)) == 1:
            columns = [fields]
    number_of: dict[tuple[str, ...], int] = {}
    series = [number_of.setdefault(key, len(number_of)) for key in zip(*columns, strict=True)]
    names = ["_".join(key) for key in number_of]
    _check_series_names(names, series, table)
    return names, series


def _plants_text(year: Year) -> str:
    """Lists a year's crops, and then each kind of its cover crops."""
    covers = dict.fromkeys(cover.kind for patch in year for cover in patch.covers)
    return " + ".join(text for text in (crops_text(year), *covers) if text)


def inputs_of_calendars(calendars: Mapping[int, Calendar], maker: YearMaker, names: Sequence[str] = ()) -> Inputs:
    """The yearly carbon of calendars that the `maker` has made, each under the number of its series.

    The crops are put into words only if the series have `names`.
    """
    code_of: dict[Year, int] = {}  # Each distinct year is worked out once.
    codes = [code_of.setdefault(year, len(code_of)) for calendar in calendars.values() for year in calendar.years]
    carbon = [carbon_of(year, maker.practice.catalogue) for year in code_of]
    amounts = np.array([of_year.amounts for of_year in carbon]).reshape(-1, len(KINDS))
    labelled = np.array([of_year.labelled for of_year in carbon]).reshape(-1, len(KINDS))
    crops = []
    if names:
        texts = [_plants_text(year) for year in code_of]
        crops = [texts[code] for code in codes]
    year_counts = [len(calendar.years) for calendar in calendars.values()]
    return Inputs(
        names=list(names),
        series=np.repeat(np.array(list(calendars), np.int64), year_counts),
        years=np.array([year for calendar in calendars.values() for year in calendar.period], np.int64),
        crops=crops,
        carbon=amounts[codes],
        labelled=labelled[codes] if maker.has_labels else None,
        defaults=list(maker.practice.defaults),
    )


def inputs_of(
    table: CellTable, catalogue: Catalogue, period: tuple[int, int] | None, wanted: dict[str, str | None] | None = None
) -> Inputs:
    """The yearly carbon of a table of yields. Raises the table's faults.

    Each series is repeated as a rotation from the first to the last year of the `period`, or keeps its own years if
    that is None. `wanted` may give, under "field" or "scenario", the one name whose rows are to be read.
    """
    table = _chosen_rows(table, wanted or {})
    names, series = _find_series(table)
    years = years_of(table).tolist()
    table.log.raise_errors()
    rows = rows_of(table, years, row_columns(catalogue))
    dated_rows: list[list[tuple[int, ManagementRow]]] = [[] for _ in names]
    for number, year, row in zip(series, years, rows, strict=True):
        dated_rows[number].append((year, row))

    maker = YearMaker(CellReader(table, table.log), Practice(catalogue, OWN_CROPS_HINT))
    calendars = {}
    for number, name in enumerate(names):
        rotation = Rotation.of(dated_rows[number])
        first_year, last_year = period or (rotation.span[0], rotation.span[-1])
        calendars[number] = rotation.calendar(range(first_year, last_year + 1), name, maker)
    maker.finish()
    table.finish()
    return inputs_of_calendars(calendars, maker, names)


def supplies_of(inputs: Inputs) -> Supplies:
    """Spreads each year's carbon over its months, by series and date.

    Supplies of 0 are left out. But a year without any carbon keeps one, to show that it was not forgotten.
    """
    amounts = inputs.carbon @ _SHARES  # [row, slot]
    is_listed = amounts > 0
    has_no_supply = ~is_listed.any(axis=1)
    is_listed[has_no_supply, _FIRST_PLANT_SLOT] = True
    rows, slots = np.nonzero(is_listed)
    amount = amounts[rows, slots]

    d13c = None
    if inputs.labelled is not None:
        labelled = (inputs.labelled @ _SHARES)[rows, slots]
        d13c = labelled / np.where(amount > 0, amount, 1)
    months = np.array([slot.month for slot in _SLOTS])
    products = np.array([PRODUCTS.index(slot.product) for slot in _SLOTS])
    return Supplies(
        series=inputs.series[rows],
        year=inputs.years[rows],
        month=months[slots],
        product=products[slots],
        amount=amount,
        d13c=d13c,
    )


def supply_rows(inputs: Inputs, named: bool) -> Iterator[Sequence[object]]:
    """Yields a header and then each supply. If they are `named`, a column `field` makes this a batch's supply table."""
    supplies = supplies_of(inputs)
    columns: dict[str, Sequence[object]] = {}
    if named:
        columns["field"] = [inputs.names[number] for number in supplies.series.tolist()]
    columns |= {
        "year": supplies.year.tolist(),
        "month": supplies.month.tolist(),
        "day": [1] * len(supplies.year),
        "product": [PRODUCTS[position] for position in supplies.product.tolist()],
        "amount": supplies.amount.tolist(),
    }
    if supplies.d13c is not None:
        columns["d13C"] = supplies.d13c.tolist()
    yield list(columns)
    yield from zip(*columns.values(), strict=True)


def supply_text(inputs: Inputs) -> str:
    """The text of a supply file, for inputs that have one series."""
    _, *rows = supply_rows(inputs, named=False)
    headings = "year, month, day, product, t C/ha"
    if inputs.labelled is not None:
        headings += ", d13C"
    comments = ["Carbon input by Taghizadeh-Toosi et al. (2014), Tables 2 and 3", headings]
    return dated_text(rows, comments, digits=10)
