"""The tables `fields` and `observed`, and whether each soil lies within the models' ground."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._arrays import Array, Indices, Mask
from .._errors import Report, Where, counted, quoted
from .._frozen import frozen
from .._names import Names
from .._text.columns import Form
from .._text.places import Lines
from .._text.table import Table
from .options import YEARS, Options
from .sources import Sources

_STOCK = ("stock_t_ha", "carbon_pct", "bulk_density_g_cm3", "stones_pct")
_LEGAL = {
    "clay_pct": (0, 100, "It is in percent."),
    "depth_cm": (2, 100, "It is the depth of the sampled topsoil, in cm."),
    "area_ha": (0, 1e10, ""),
    "cn": (3, 100, "It is the soil's ratio of carbon to nitrogen."),
    "ph": (2.5, 10.5, "It is measured in water."),
    "caco3_pct": (0, 100, "It is in percent."),
    "latitude_deg": (-90, 90, "It is in decimal degrees."),
    "stock_t_ha": (0.1, 5000, "It is carbon, in t/ha."),
    "carbon_pct": (0.01, 100, "It is organic carbon, in percent of the dry fine earth."),
    "bulk_density_g_cm3": (0.05, 2.3, "It is in g/cm3."),
    "stones_pct": (0, 95, "It is in percent of the volume."),
}
_USUAL = {
    "clay_pct": (1, 60, "The trials had 10 to 37 %. It is in percent, not a fraction."),
    "depth_cm": (10, 40, "The trials had 20 to 25 cm, and no model is adjusted for depth."),
    "cn": (6, 25, "Arable soils have 8 to 15."),
    "ph": (4.5, 8.8, "The trials had 6.1 to 7.5."),
    "bulk_density_g_cm3": (0.85, 1.85, "Mineral topsoils have 1.0 to 1.7."),
}
PROPERTIES = ("stock_t_ha", "clay_pct", "depth_cm", "cn", "ph", "caco3_pct", "latitude_deg")
"""What a model may take from a field."""
_ALIASES = {"plot": "field", "soc_pct": "carbon_pct", "c_pct": "carbon_pct", "soc_t_ha": "stock_t_ha"}
FIELDS_FORM = Form(
    ["field", "year", "clay_pct", "depth_cm"],
    [*_LEGAL, "station"],
    _ALIASES | {"c_n": "cn", "cn_ratio": "cn", "latitude": "latitude_deg", "ph_h2o": "ph"},
    matters={"humus|^s?om$|^loi$|matter": "is organic matter. Give carbon_pct, which is about 0.58 of it."},
)
OBSERVED_FORM = Form(["field", "year"], ["scenario", "month", "depth_cm", *_STOCK], _ALIASES)
_PEAT_PCT, _RICH_PCT, _POOR_PCT, _USUAL_DENSITY = 12, 5, 0.3, 1.2
_PEAT = "That is peat, which none of the models describes. Check the unit, or leave the field out."
_LONGEST = 500


@frozen
class Fields:
    names: list[str]
    stations: list[str]
    first: Indices  # [field]: the first year,
    last: Indices  # and the last.
    values: dict[str, Array]  # NaN where not given.
    lines: Lines
    changes_from: int | None  # The year in which changes begin, unless they say otherwise. None if there are none.

    @cached_property
    def counted_from(self) -> Indices:
        """[field]: the year from which horizons and yearly rates count."""
        return self.first if self.changes_from is None else np.maximum(self.first, self.changes_from)

    @cached_property
    def position(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    def find(self, name: str, where: Where) -> int:
        if name not in self.position:
            raise where.error(f"{quoted(name)} is not in the table of fields. {Names('field', self.names).hint(name)}")
        return self.position[name]

    def some(self, chosen: Mask) -> str:
        """For a message."""
        if chosen.all() and len(chosen) > 1:
            return "every field"
        names = [quoted(self.names[field]) for field in np.flatnonzero(chosen)[:3]]
        return ", ".join(names) if chosen.sum() <= 3 else f"{counted(int(chosen.sum()), 'field')}, such as {names[0]}"


@frozen
class Observed:
    field: Indices
    scenario: Indices
    year: Indices  # At whose end the sample is compared.
    stock: Array


def _column(table: Table, name: str, required: bool = False) -> Array:
    low, high, hint = _LEGAL[name]
    values = table.within(name, low, high, None if required else math.nan, hint)
    if name in _USUAL:
        odd = (values < _USUAL[name][0]) | (values > _USUAL[name][1])
        table.place(name).doubt(odd, table.report, lambda i: f"{name} is {values[i]:g}. {_USUAL[name][2]}")
    return values


def _stock(table: Table, depth: Array) -> Array:
    """t C/ha = percent carbon · density · depth · the share of the volume that is not stones."""
    stock, carbon, density, stones = (_column(table, name) for name in _STOCK)
    given, report = {name: table.filled(name) for name in _STOCK}, table.report
    table.place("stock_t_ha").refuse(
        ~given["stock_t_ha"] & ~given["carbon_pct"],
        report,
        lambda _: "the stock is missing. Give stock_t_ha, or carbon_pct with bulk_density_g_cm3.",
    )
    table.place("bulk_density_g_cm3").refuse(
        given["carbon_pct"] & ~given["bulk_density_g_cm3"] & ~given["stock_t_ha"],
        report,
        lambda _: "carbon_pct needs bulk_density_g_cm3. Give it.",
    )
    derived = carbon * density * depth * (1 - np.nan_to_num(stones) / 100)
    table.place("stock_t_ha").refuse(
        np.abs(derived - stock) > 0.02 * stock,
        report,
        lambda i: f"stock_t_ha is {stock[i]:g}, but carbon_pct and the density give {derived[i]:.4g}. Keep one.",
    )
    percent = np.where(np.isnan(carbon), stock / depth / np.nan_to_num(density, nan=_USUAL_DENSITY), carbon)
    for name, rows in (("carbon_pct", given["carbon_pct"]), ("stock_t_ha", ~given["carbon_pct"])):
        place, has = table.place(name), "has" if name == "carbon_pct" else "must have about"

        def finding(row: int, has: str = has) -> str:
            return f"the soil {has} {percent[row]:.3g} % carbon."

        place.refuse(rows & (percent > _PEAT_PCT), report, lambda i: f"{finding(i)} {_PEAT}")
        rich, poor = rows & (percent > _RICH_PCT) & (percent <= _PEAT_PCT), rows & (percent < _POOR_PCT)
        place.doubt(
            rich, report, lambda i: f"{finding(i)} The trials had under 4 %; a wet or peaty soil is beyond them."
        )
        place.doubt(poor, report, lambda i: f"{finding(i)} That is very little: check the unit.")
    return np.where(given["stock_t_ha"], stock, derived)


def _part(table: Table) -> dict[str, Array]:
    values = {name: _column(table, name, name in FIELDS_FORM.required) for name in _LEGAL if name not in _STOCK}
    return values | {"stock_t_ha": _stock(table, values["depth_cm"]), "year": table.within("year", 1, 9000)}


def _changes_from(first: Indices, options: Options, has_changes: bool, report: Report) -> int | None:
    """By default the year of the latest sample, so that nothing changes in the past of an older one."""
    given, where = options.changes_from, options.where("changes_from")
    if not has_changes:
        if given is not None:
            report.warn(where, "changes_from has no effect, because the table changes has no rows.")
        return None
    if given is not None and not first.min() <= given < first.min() + _LONGEST - YEARS:
        report.error(
            where,
            f"changes_from is {given}, and the earliest stock is of {first.min()}. "
            f"Give a year that is 0 to {_LONGEST - YEARS - 1} years after that.",
        )
        given = None
    return int(first.max()) if given is None else given


def _last_years(first: Indices, changes_from: int | None, options: Options, report: Report) -> Indices:
    """A study with changes ends in the same year for all fields."""
    until = options.until
    if until is None and changes_from is not None:
        until = changes_from + YEARS - 1
    last = first + YEARS - 1 if until is None else np.full(len(first), until)
    if (last < first).any() or (last - first >= _LONGEST).any():
        report.error(
            options.where("until"),
            f"until is {until}, and the stocks are of {first.min()} to {first.max()}. "
            f"Give a year that is 0 to {_LONGEST - 1} years after each.",
        )
        return first
    if changes_from is not None and last[0] < changes_from:
        report.error(
            options.where("until"), f"until is {until}, before changes_from {changes_from}. Give a later year."
        )
    return last


def read_fields(sources: Sources, options: Options, has_changes: bool, report: Report) -> Fields:
    names, stations, parts, numbers = list[str](), list[str](), [], []
    for table in sources.tables("fields", FIELDS_FORM):
        names += table.texts("field")
        stations += table.texts("station", required=False)
        parts.append(_part(table))
        numbers.append(table.lines.numbers)
        table.wholes("year", 1, 9000)
    values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    lines, seen = Lines(table.lines.origin, np.concatenate(numbers)), dict[str, int]()
    twice = np.array([bool(name) and seen.setdefault(name, row) != row for row, name in enumerate(names)])
    lines.refuse(
        twice, report, lambda i: f"the field {quoted(names[i])} is there twice. Later stocks go in 'observed'."
    )
    if (lacking := np.isnan(values["area_ha"])).any() and not lacking.all() and not report.errors:
        column = table.columns["area_ha"].position
        lines.in_column(column).refuse(lacking, report, lambda _: "area_ha is empty. Give it for every field, or none.")

    years = values.pop("year")
    first = np.nan_to_num(years, nan=np.nanmax([*years, 2000])).astype(np.int64)
    changes_from = _changes_from(first, options, has_changes, report)
    return Fields(
        names, stations, first, _last_years(first, changes_from, options, report), values, lines, changes_from
    )


def read_observed(sources: Sources, fields: Fields, scenarios: Sequence[str], baseline: int) -> Observed:
    """A sample from January to June meets the end of the year before, and any other the end of its own."""
    parts, known = [[np.zeros(0, np.int64)] * 3 + [np.zeros(0)]], Names("scenario", scenarios)
    for table in sources.tables("observed", OBSERVED_FORM):
        field, scenario, report = np.zeros(len(table), np.int64), np.full(len(table), baseline), table.report
        for row, (name, of) in enumerate(zip(table.texts("field"), table.texts("scenario", False), strict=True)):
            with report.catching():
                field[row] = fields.find(name, table.place("field").at(row))
                scenario[row] = known.index(of, table.place("scenario").at(row)) if of else baseline
        depth, sampled = fields.values["depth_cm"][field], table.numbers("depth_cm", math.nan)
        table.place("depth_cm").refuse(
            np.abs(sampled - depth) > 0.5, report, lambda _: "the depth is not that of the field. Stocks need the same."
        )
        year = table.wholes("year", 1, 9999) - (table.wholes("month", 1, 12, default=12) <= 6)
        inside = (year >= fields.first[field] - 1) & (year <= fields.last[field])
        table.lines.doubt(~inside, report, lambda _: "samples outside the years of the study are not used.")
        parts.append([each[inside] for each in (field, scenario, year, _stock(table, depth))])
    return Observed(*map(np.concatenate, zip(*parts, strict=True)))
