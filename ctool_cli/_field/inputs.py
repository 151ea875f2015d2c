"""Yearly carbon input for each field or scenario, and its supplies month by month."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._arrays import Array, Indices
from .._errors import Where, quoted
from .._frozen import frozen
from .._names import Names, difference, loosely
from .._text.dated_out import dated_text
from .._text.table import Table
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
_SLOTS: list[tuple[int, str, dict[int, float]]] = [
    (allometry.MANURE_MONTH, "MANURE", {MANURE: 1}),
    *(
        slot
        for month, share in allometry.PLANT_MONTHS.items()
        for slot in ((month, "PLANT_top", {TOP: share, ADDED_STRAW: share}), (month, "PLANT_sub", {SUB: share}))
    ),
    (allometry.COVER_MONTH, "PLANT_top", {COVER_TOP: 1}),
    (allometry.COVER_MONTH, "PLANT_sub", {COVER_SUB: 1}),
]
"""Each supply of a year: its month and product, and the share that it has of each kind of carbon."""
_SHARES = np.array([[shares.get(kind, 0.0) for _, _, shares in _SLOTS] for kind in KINDS])


@frozen
class Inputs:
    """A row for each series (a field or scenario) and year, in that order and without gaps."""

    names: list[str]  # Of the series. One empty name if the table has none.
    series: Indices
    years: Indices
    crops: list[str]
    carbon: Array  # [row, kind], t C/ha
    labelled: Array | None  # The same, times its δ13C.
    defaults: list[str]


@frozen
class Supplies:
    series: Indices
    year: Indices
    month: Indices
    product: Indices  # Among `PRODUCTS`.
    amount: Array
    d13c: Array | None


def years_of(table: Table) -> Indices:
    """From the column `year`, or else `date`."""
    if "year" in table:
        return table.wholes("year", 0, 9999)
    return np.asarray(np.nan_to_num(table.date_parts({})[0]), np.int64)


def _chosen(table: Table, wanted: dict[str, str | None]) -> Table:
    for column, name in wanted.items():
        if name is not None:
            if column not in table:
                raise Where(f"--{column}").error(f"the table has no column '{column}'. Leave the option out.")
            texts = table.texts(column)
            name = Names(column, texts).require(name, Where(f"--{column}"))
            table = table.take(np.flatnonzero([text == name for text in texts]))
    return table


def _series(table: Table) -> tuple[list[str], Indices]:
    """With several scenarios for a field, each is named FIELD_SCENARIO."""
    columns = [table.texts(name) for name in SERIES if table.filled(name).any()]
    if len(columns) == 2 and len(set(columns[1])) == 1:
        columns.pop()
    codes: dict[tuple[str, ...], int] = {}
    series = [codes.setdefault(key, len(codes)) for key in zip(*columns, strict=True)] or [0] * len(table)
    names = ["_".join(key) for key in codes] or [""]
    seen: dict[str, int] = {}
    for code, name in enumerate(names):
        if (other := seen.setdefault(loosely(name), code)) != code:
            where = table.lines.at(series.index(code))
            if name == names[other]:
                raise where.error(f"two pairs of field and scenario would both be named {quoted(name)}. Rename one.")
            table.log.warn(where, f"{quoted(name)} is taken as a series of its own. {difference(name, names[other])}")
    return names, np.array(series, np.int64)


def _crops_text(year: Year) -> str:
    covers = [cover.kind for patch in year for cover in patch.covers]
    return " + ".join(filter(None, [crops_text(year), *dict.fromkeys(covers)]))


def inputs_of_calendars(calendars: Mapping[int, Calendar], maker: YearMaker, names: Sequence[str] = ()) -> Inputs:
    """The carbon of calendars that the `maker` has made, each under the number of its series."""
    codes: dict[Year, int] = {}
    rows = [codes.setdefault(year, len(codes)) for calendar in calendars.values() for year in calendar.years]
    carbon = np.array([carbon_of(year, maker.practice.catalogue) for year in codes]).reshape(-1, 2, len(KINDS))
    amounts, labelled = carbon[rows].transpose(1, 0, 2)
    crops = list(map(_crops_text, codes)) if names else None
    return Inputs(
        names=list(names),
        series=np.repeat(np.array(list(calendars), np.int64), [len(each.years) for each in calendars.values()]),
        years=np.array([year for calendar in calendars.values() for year in calendar.period], np.int64),
        crops=[crops[row] for row in rows] if crops else [],
        carbon=amounts,
        labelled=labelled if maker.has_labels else None,
        defaults=list(maker.practice.defaults),
    )


def inputs_of(
    table: Table, catalogue: Catalogue, period: tuple[int, int] | None, wanted: dict[str, str | None] | None = None
) -> Inputs:
    """The carbon of a table of yields, repeated over the `period`. `wanted` may name one field or scenario."""
    table = _chosen(table, wanted or {})
    names, series = _series(table)
    years = years_of(table).tolist()
    table.log.raise_errors()
    by_series: list[list[tuple[int, ManagementRow]]] = [[] for _ in names]
    for position, year, row in zip(series.tolist(), years, rows_of(table, years, row_columns(catalogue)), strict=True):
        by_series[position].append((year, row))

    maker = YearMaker(CellReader(table, table.log), Practice(catalogue, OWN_CROPS_HINT))
    calendars = {}
    for position, (name, rows) in enumerate(zip(names, by_series, strict=True)):
        rotation = Rotation.of(rows)
        span = range(period[0], period[1] + 1) if period else rotation.span
        calendars[position] = rotation.calendar(span, name, maker)
    maker.finish()
    table.finish()
    return inputs_of_calendars(calendars, maker, names)


def supplies_of(inputs: Inputs) -> Supplies:
    """Those that are not 0, by series and date. A year without any gets one of 0, to say that it is meant."""
    amounts = inputs.carbon @ _SHARES
    listed = amounts > 0
    listed[~listed.any(axis=1), 1] = True
    row, slot = np.nonzero(listed)
    return Supplies(
        series=inputs.series[row],
        year=inputs.years[row],
        month=np.array([month for month, _, _ in _SLOTS])[slot],
        product=np.array([PRODUCTS.index(product) for _, product, _ in _SLOTS])[slot],
        amount=amounts[row, slot],
        d13c=None
        if inputs.labelled is None
        else (inputs.labelled @ _SHARES)[row, slot] / np.where(amounts > 0, amounts, 1)[row, slot],
    )


def supply_rows(inputs: Inputs, named: bool) -> Iterator[Sequence[object]]:
    """A header and the supplies. If they are `named`, this is the supply table of a batch."""
    supplies = supplies_of(inputs)
    columns: dict[str, Sequence[object]] = (
        {"field": [inputs.names[i] for i in supplies.series.tolist()]} if named else {}
    )
    columns |= {
        "year": supplies.year.tolist(),
        "month": supplies.month.tolist(),
        "day": [1] * len(supplies.year),
        "product": [PRODUCTS[i] for i in supplies.product.tolist()],
        "amount": supplies.amount.tolist(),
    }
    if supplies.d13c is not None:
        columns["d13C"] = supplies.d13c.tolist()
    yield list(columns)
    yield from zip(*columns.values(), strict=True)


def supply_text(inputs: Inputs) -> str:
    """The supply file of one series."""
    _, *rows = supply_rows(inputs, named=False)
    comments = [
        "Carbon input by Taghizadeh-Toosi et al. (2014), Tables 2 and 3",
        "year, month, day, product, t C/ha" + ("" if inputs.labelled is None else ", d13C"),
    ]
    return dated_text(rows, comments, digits=10)
