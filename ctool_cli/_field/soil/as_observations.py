"""Reads the measurements for a fit or a plot, which may be a study's table `observed` just as it is."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import _calendar
from ..._arrays import Array, Indices
from ..._errors import CtoolError, MessageLog, Where, quoted
from ..._setups.measured.carbon_units import TONNES_A_HECTARE, factor_between
from ..._setups.measured.observation_tables import LongTable
from ..._setups.measured.observations import Observable, Observations, observations_in, read_observations
from ..._text.columns import Column
from ..._text.headings import bare, before_brackets, spelling
from ..._text.lines import Text
from ..._text.records import Header, find_header
from ..._text.sheets import read_sheets
from ..._text.table import CellTable, header_of, table_below
from ..beside import table_beside
from .first_samples import DEEPEST_TOPSOIL_CM, Soils, read_soils
from .headings import (
    CARBON_COLUMNS,
    FIELDS_FORM,
    OBSERVED_FORM,
    match_soil_columns,
    sampled_depth,
    without_depths,
)
from .later_samples import compared_years, later_stocks
from .run_names import RunFinder
from .wide_samples import as_rows, match_samples, year_columns

_FORM = replace(
    OBSERVED_FORM, optional=[*OBSERVED_FORM.optional, "sd"], aliases={**OBSERVED_FORM.aliases, "run": "field"}
)
_OF_A_FIELD = ("depth_cm", "plough_depth_cm", "clay_pct", "sand_pct", "bulk_density_g_cm3", "stones_pct")


class _FirstSamples(NamedTuple):
    """The first sample of each field, from a study's table `fields`."""

    path: Path
    names: list[str]  # Of the fields, in the order of the `soils`.
    soils: Soils


def _is_a_studys_fields(text: Text) -> bool:
    """Whether a table has a field's year and carbon, as a batch's table of parameters has not."""
    header = find_header(text.lines, text.at(), FIELDS_FORM.count_known)
    headings = without_depths(header).names if header else []
    known = FIELDS_FORM.columns_among(headings)
    return {"field", "year"} <= known and not known.isdisjoint(CARBON_COLUMNS)


def _fields_beside(path: Path) -> Text | None:
    """The table `fields` of the study that the file or sheet at `path` belongs to. None if there is no such study."""
    fields = table_beside(path, "fields")
    if fields is None:
        return None
    with suppress(CtoolError):  # A file of that name may be anything, such as a batch's table of a million fields.
        text, *_ = read_sheets(fields, MessageLog())
        if _is_a_studys_fields(text):
            return text
    return None


def _read_first_samples(text: Text, log: MessageLog) -> _FirstSamples:
    """Read a study's table `fields`, and raise its faults. Its warnings are a study's concern, and are dropped."""
    dropped = MessageLog()
    header = header_of(text.lines, text.at(), FIELDS_FORM, dropped)
    table = table_below(text, header, match_soil_columns(header, FIELDS_FORM, dropped), dropped)
    first_samples = _FirstSamples(text.path, table.texts("field"), read_soils(table))
    table.finish()
    log.note(text.at(), "a sample takes its field's depth, density and stones from here, unless it has its own.")
    return first_samples


def _is_in_a_fits_form(header: Header, observable: Observable) -> bool:
    """Whether a table has a column `value` or `quantity`, or one that is named for a quantity or a run."""
    of_a_fit = {"value", "quantity", *map(bare, observable.quantity_names.position)}
    without_units = map(before_brackets, header.names)
    heads_a_run = any(name in observable.quantities for name in header.names)
    return heads_a_run or not of_a_fit.isdisjoint(map(bare, without_units))


def _has_soil_samples(header: Header, path: Path) -> bool:
    """Whether the table at `path` gives its carbon as a study's does.

    Headings that are years alone could be a fit's too. They count only beside a column `field`, and within a study.
    """
    of_years = year_columns(header)
    known = _FORM.columns_among(without_depths(header).names)
    if not known.isdisjoint(CARBON_COLUMNS) or any(not column.is_bare for column in of_years):
        return True
    has_fields = "field" in map(bare, header.names)
    return bool(of_years) and has_fields and _fields_beside(path) is not None


def _soils_of_rows(table: CellTable, fields: Sequence[str], first: _FirstSamples | None) -> dict[str, Array]:
    """By each of `_OF_A_FIELD`, its value for every row's field, or NaN. `fields` has the field of each row.

    A field without a `first` sample is as deep as its first row in this table, and is taken as never ploughed.
    """
    first_row_of_field = {name: row for row, name in enumerate(first.names)} if first else {}
    first_rows = np.array([first_row_of_field.get(name, -1) for name in fields], np.int64)
    has_first_sample = first_rows >= 0
    soils = {name: np.full(len(table), np.nan) for name in _OF_A_FIELD}
    if first:
        for name in _OF_A_FIELD:
            soils[name] = np.where(has_first_sample, first.soils.values[name][first_rows], np.nan)

    depth_of_field: dict[str, float] = {}
    for name, depth in zip(fields, sampled_depth(table, required=False).tolist(), strict=True):
        if not np.isnan(depth):
            depth_of_field.setdefault(name, depth)
    own_depth = np.array([depth_of_field.get(name, np.nan) for name in fields])
    return soils | {"depth_cm": np.where(has_first_sample, soils["depth_cm"], own_depth)}


def _stocks(table: CellTable, soils: dict[str, Array]) -> Array:
    """The stock of each row in t C/ha, as a study works it out. `soils` are those of `_soils_of_rows`."""
    stocks = later_stocks(table, soils)
    table.finish()
    table.lines.refuse(
        np.isnan(stocks),
        table.log,
        lambda _: (
            "a stock cannot be worked out from the percent of carbon alone. Give depth_cm and bulk_density_g_cm3, "
            "or keep this table beside the study's table of fields."
        ),
    )
    table.log.raise_errors()
    if (soils["plough_depth_cm"] > soils["depth_cm"]).any():
        table.log.warn(
            table.lines.origin,
            "some fields are ploughed deeper than they were sampled, and these stocks are to the sampled depth. The "
            "set-ups of 'ctool study --keep' are of the ploughed layer: fit those to the observed.csv beside them.",
        )
    return stocks


def _sds(table: CellTable, stocks: Array) -> Array:
    """The sd of each row's stock in t C/ha, or NaN. Its cell is in the unit in which that row gives its carbon."""
    as_written = np.full(len(table), np.nan)
    for name in reversed(CARBON_COLUMNS):  # Where a row fills several, the first is the one that is used.
        if name in table:
            in_its_own_unit = table.numbers(name, default=np.nan) / table.columns[name].conversion.factor
            as_written = np.where(table.filled(name), in_its_own_unit, as_written)
    return np.asarray(table.numbers("sd", default=np.nan) * stocks / as_written)


def _dates(table: CellTable) -> Indices:
    """The date with which each sample is compared: the 1 January that follows the study's 31 December."""
    table.log.note(table.lines.origin, "each sample is compared with the nearest 31 December, as in a study.")
    return _calendar.to_date(compared_years(table) + 1)


def _runs(table: CellTable, fields: Sequence[str], first: _FirstSamples | None, observable: Observable) -> list[str]:
    """The run of each row. Where there is none, it is the name that such a run would have. Raises if no row has one."""
    pairs = list(zip(fields, table.texts("scenario", required=False), strict=True))
    all_fields = [*fields, *first.names] if first else fields
    finder = RunFinder(runs=list(observable.quantities), pairs=pairs, all_fields=all_fields)
    origin = table.lines.origin
    names = {}
    for field, scenario in dict.fromkeys(pairs):
        if twin := finder.twin_of(field):
            raise origin.error(f"the runs of {quoted(field)} and {quoted(twin)} cannot be told apart. Rename one.")
        run = finder.run_of(field, scenario)
        names[field, scenario] = run or "_".join(filter(None, (field, scenario)))
        if run is None or not field:
            continue
        if not spelling(run).startswith(spelling(field)):
            table.log.warn(origin, f"run {run} names no field, and is taken as {quoted(field)}. Check that it is.")
        elif not scenario and spelling(run) != spelling(field):
            table.log.note(origin, f"the samples of {quoted(field)} without a scenario are of run {run}.")
    if observable.quantities.keys().isdisjoint(names.values()):
        raise origin.error(
            f"no run is named for a field of this table, as {quoted(names[pairs[0]])} would be. Name the runs "
            "FIELD_SCENARIO. After 'ctool study --keep', the setup.dat in each model's own folder has such runs."
        )
    return [names[pair] for pair in pairs]


def _say_what_is_compared(depth_cm: Array, quantity: str, where: Where, log: MessageLog) -> None:
    """Tell the user to which depths the stocks go, and with which quantity they are compared.

    A set-up does not say how deep its soil is, so the user must see that the samples' depths suit it.
    """
    depths = sorted(set(depth_cm[~np.isnan(depth_cm)].tolist()))
    listed = " and ".join(f"{depth:g}" for depth in depths)
    to_depth = f" to {listed} cm" if depths else ""
    compared = f"the stocks{to_depth} are compared with {quantity}."
    if depths and depths[-1] > DEEPEST_TOPSOIL_CM:
        log.warn(where, f"{compared} That is deeper than a topsoil: check that the model's {quantity} is as deep.")
    else:
        log.note(where, compared)


def _as_long_table(table: CellTable, first: _FirstSamples | None, observable: Observable) -> LongTable:
    """A study's samples, in the columns of a fit's own table."""
    where = table.header.where
    factor = factor_between(TONNES_A_HECTARE, observable.carbon_unit)
    if factor is None:
        raise where.error(f"these stocks are in t C/ha, and the set-up is in {observable.carbon_unit}. Convert them.")
    if observable.stock is None:
        raise where.error(
            "the set-up does not say which of its layers a soil sample is of. Give each run a MeasuredLayer in its "
            "initialisation file, such as 'MeasuredLayer topsoil'."
        )

    fields = table.texts("field", required="field" in table)
    soils = _soils_of_rows(table, fields, first)
    _say_what_is_compared(soils["depth_cm"], observable.stock, where, table.log)
    runs = _runs(table, fields, first, observable)
    stocks = _stocks(table, soils)
    cells = {
        "run": runs,
        "value": [repr(stock) for stock in stocks.tolist()],
        "date": [_calendar.date_text(date) for date in _dates(table).tolist()],
        "quantity": [observable.stock] * len(table),
        "sd": ["" if np.isnan(sd) else repr(sd) for sd in _sds(table, stocks).tolist()],
    }
    columns = {"run": table.columns.get("field", Column(None))}
    header = replace(table.header, separator=",")  # The cells above have decimal points, whatever the file has.
    return LongTable(CellTable.of(header, columns, cells, table.lines, table.log), factor)


def _sheet_of_samples(path: Path, observable: Observable, log: MessageLog) -> Text | None:
    """The file or sheet with a study's later samples, which among several sheets is the one named `observed`.

    None if the table is in a fit's own form.
    """
    sheets = read_sheets(path, log)
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if bare(sheet.sheet) == "observed"]
    for text in sheets:
        header = find_header(text.lines, text.at(), _FORM.count_known)
        if header and not _is_in_a_fits_form(header, observable) and _has_soil_samples(header, path):
            return text
    return None


def read_measurements(path: Path, observable: Observable, log: MessageLog) -> Observations:
    """The measurements in a file or sheet, whether it is a fit's own table or a study's `observed`."""
    text = _sheet_of_samples(path, observable, log)
    if text is None:
        return read_observations(path, observable, log)
    fields = _fields_beside(path)
    first = _read_first_samples(fields, log) if fields else None
    header = header_of(text.lines, text.at(), _FORM, log)
    form = _FORM if len(observable.quantities) > 1 else replace(_FORM, required=["year"], optional=_FORM.names)
    table = as_rows(table_below(text, header, match_samples(header, form, log), log))
    observations = observations_in(_as_long_table(table, first, observable), observable)
    return replace(observations, other_files=(first.path,) if first else ())
