"""Yearly carbon input for each field or scenario, and its supplies month by month."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Array, Indices
from .._errors import Where, quoted
from .._frozen import frozen
from .._names import Names, difference, loosely
from .._text.table import Table
from . import allometry
from .catalogue import Catalogue
from .yield_columns import SERIES
from .yields import ADDED_STRAW, COVER_SUB, COVER_TOP, KINDS, MANURE, SUB, TOP, Carbon, carbon_of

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
            table.report.warn(
                where, f"{quoted(name)} is taken as a series of its own. {difference(name, names[other])}"
            )
    return names, np.array(series, np.int64)


def _spans(series: Indices, years: Indices) -> tuple[Indices, Indices]:
    """Each series' first and last year."""
    first, last = np.full(series.max() + 1, years.max()), np.zeros(series.max() + 1, np.int64)
    np.minimum.at(first, series, years)
    np.maximum.at(last, series, years)
    return first, last


def _by_year(table: Table, names: list[str], series: Indices, years: Indices, carbon: Carbon) -> Inputs:
    keys, row_of = np.unique(series * 10_000 + years, return_inverse=True)
    for gap in np.flatnonzero((np.diff(keys) > 1) & (np.diff(keys // 10_000) == 0)).tolist():
        name, year = names[keys[gap] // 10_000], keys[gap] % 10_000 + 1
        table.report.error(
            table.lines.origin,
            f"there is no row for {year}{f' in {quoted(name)}' if name else ''}. "
            "Add one; write 'fallow' for a year without a crop.",
        )
    crops: list[list[str]] = [[] for _ in keys]
    for row, (position, crop) in enumerate(zip(row_of.tolist(), carbon.crops, strict=True)):
        if crop in crops[position] and carbon.amounts[row, TOP] > 0:
            table.report.warn(
                table.lines.at(row), f"{crop or 'plant carbon'} is there twice in {years[row]}. The rows are added up."
            )
        if crop or carbon.amounts[row, TOP] > 0:
            crops[position].append(crop)
    table.finish()

    def summed(amounts: Array) -> Array:
        return np.column_stack([np.bincount(row_of, column) for column in amounts.T])

    return Inputs(
        names=names,
        series=keys // 10_000,
        years=keys % 10_000,
        crops=[" + ".join(filter(None, each)) for each in crops],
        carbon=summed(carbon.amounts),
        labelled=None if carbon.d13c is None else summed(carbon.amounts * carbon.d13c),
        defaults=carbon.defaults,
    )


def repeated(rotations: Inputs, first: int, last: int) -> Inputs:
    """Each rotation over a period. Calendar years keep their crops; years counted from 0 or 1 start in `first`."""
    lengths = np.bincount(rotations.series)
    starts = np.cumsum(lengths) - lengths
    years, origins = np.arange(first, last + 1), np.where(rotations.years[starts] > 1, rotations.years[starts], first)
    rows = (starts[:, None] + (years - origins[:, None]) % lengths[:, None]).ravel()
    return replace(
        rotations,
        series=rotations.series[rows],
        years=np.tile(years, len(lengths)),
        crops=[rotations.crops[row] for row in rows.tolist()],
        carbon=rotations.carbon[rows],
        labelled=None if rotations.labelled is None else rotations.labelled[rows],
    )


def inputs_of(
    table: Table, catalogue: Catalogue, period: tuple[int, int] | None, wanted: dict[str, str | None] | None = None
) -> Inputs:
    """Rows of one year add up. The table is repeated over the `period`; `wanted` may name one field or scenario."""
    table = _chosen(table, wanted or {})
    (names, series), years = _series(table), years_of(table)
    table.report.raise_errors()
    if period:
        first, last = _spans(series, years)
        covered = (first > 1) & (first <= period[0]) & (last >= period[1])
        used = np.flatnonzero(~covered[series] | ((years >= period[0]) & (years <= period[1])))
        has_both_ends = all(np.bincount(series[years == year], minlength=len(names))[covered].all() for year in period)
        if has_both_ends:
            table, series, years = table.take(used), series[used], years[used]
    inputs = _by_year(table, names, series, years, carbon_of(table, catalogue))
    return repeated(inputs, *period) if period else inputs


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
    lines = [
        "/ Carbon input by Taghizadeh-Toosi et al. (2014), Tables 2 and 3",
        "/ year, month, day, product, t C/ha" + ("" if inputs.labelled is None else ", d13C"),
    ]
    lines += ["\t".join(f"{cell:.10g}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows]
    return "\n".join([*lines, ""])
