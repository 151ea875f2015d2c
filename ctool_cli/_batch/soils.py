"""The columns of a study's `fields` in a batch: its soil report, as values of the template's parameters."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Array
from .._errors import MessageLog, Where, quoted
from .._field.soil.first_samples import DEEPEST_TOPSOIL_CM, ESTIMATE_NOTES
from .._field.soil.headings import (
    CARBON_COLUMNS,
    FIELDS_FORM,
    differ_in_depth,
    match_soil_columns,
    sampled_depth,
    stated_depth,
)
from .._field.soil.limits import checked_column
from .._field.soil.parameters import PROPERTIES, SoilRules, soil_rules_of
from .._field.soil.stocks import Ground, read_stocks
from .._field.soil.texture import read_texture
from .._frozen import frozen
from .._model.description import Run
from .._setups.measured.carbon_units import TONNES_A_HECTARE, factor_between
from .._text.columns import Column
from .._text.records import Header
from .._text.table import CellTable

SOIL_FORM = replace(FIELDS_FORM, required=[], optional=FIELDS_FORM.names)
"""A batch needs only those columns that its template has a use for."""
SIGNS_OF_A_SOIL_REPORT = (*CARBON_COLUMNS, "clay_pct", "texture")
_PLAIN_PROPERTIES = ("cn", "ph", "caco3_pct", "latitude_deg")


@frozen
class SoilReport:
    """The soil columns of a batch's fields, and what they set."""

    columns: dict[str, Column]  # By their names in a study.
    rules: SoilRules  # Only for the parameters that those columns give.
    stock_factor: float  # From t C/ha to the template's unit.
    first_year: int  # The year for which the template takes each field's stock to hold.
    layer_cm: float | None  # The depth of the template's MeasuredLayer, if its LayerDepths say that.

    def _properties(self, table: CellTable) -> dict[str, Array]:
        """[row]: each of the `PROPERTIES`, with NaN where the table lacks it."""
        unknown = np.full(len(table), np.nan)
        properties = {name: checked_column(table, name) for name in _PLAIN_PROPERTIES}
        properties |= {"depth_cm": sampled_depth(table, required=False), "clay_pct": unknown, "stock_t_ha": unknown}
        sand = unknown
        estimated = {}
        if "clay_pct" in table or "texture" in table:
            texture = read_texture(table)
            properties["clay_pct"] = texture.clay
            sand = texture.sand
            estimated["clay_pct"] = texture.from_class
        if any(name in table for name in CARBON_COLUMNS):
            ground = Ground(properties["depth_cm"], properties["clay_pct"], sand, density=unknown, stones_pct=unknown)
            stocks = read_stocks(table, ground)
            properties["stock_t_ha"] = self.stock_factor * stocks.stock
            estimated["carbon_pct"] = stocks.from_organic_matter
            estimated["bulk_density_g_cm3"] = stocks.has_estimated_density
        for name, is_estimated in estimated.items():
            if is_estimated.any():
                table.log.note(table.lines.origin, ESTIMATE_NOTES[name].format("the fields that lack it"))
        return properties

    def _doubt_depth(self, table: CellTable, depth: Array) -> None:
        """Warn of samples that are not as deep as the template's soil, unless that takes its depth from them."""
        in_formulas = {name for formula in self.rules.formulas.values() for name in formula.names}
        if "stock_t_ha" not in in_formulas or "depth_cm" in in_formulas:
            return
        if self.layer_cm is None:
            is_doubted = depth > DEEPEST_TOPSOIL_CM
            cause = f"some samples are over {DEEPEST_TOPSOIL_CM} cm deep. Check that the template's soil is too."
        else:
            is_doubted = differ_in_depth(depth, np.array(self.layer_cm))
            cause = (
                f"some samples are not {self.layer_cm:g} cm deep, but each is taken as the template's layer, which is."
            )
        if is_doubted.any():
            table.log.warn(table.place("depth_cm").at(int(is_doubted.argmax())), cause)

    def _doubt_what_a_batch_ignores(self, table: CellTable, depth: Array) -> None:
        """Warn of the cells that a study follows and a batch cannot: a field's own year, and a deeper plough."""
        if (table.numbers("year", default=self.first_year) != self.first_year).any():
            table.log.warn(
                table.lines.origin,
                f"some fields have another year than {self.first_year}, but the template takes each stock for that "
                "year's. Set its StartYear, or give the fields of each year a batch of their own.",
            )
        if (checked_column(table, "plough_depth_cm") > depth).any():
            table.log.warn(
                table.lines.origin,
                "some fields are ploughed deeper than they were sampled. A study runs the ploughed layer, but a batch "
                "puts all input into the sampled one.",
            )

    def parameters(self, table: CellTable) -> dict[str, Array]:
        """[row]: the value of each parameter, for a part of the table of fields. Raises that part's faults."""
        properties = self._properties(table)
        self._doubt_depth(table, properties["depth_cm"])
        self._doubt_what_a_batch_ignores(table, properties["depth_cm"])
        table.log.raise_errors()
        for name, default in self.rules.defaults.items():
            if name in self.columns and np.isnan(properties[name]).any():
                table.log.note(table.lines.origin, f"{name} is taken as {default:g} where it is empty.")
        properties = self.rules.with_defaults(properties)
        for parameter, formula in self.rules.formulas.items():
            for name in formula.names:
                _refuse_missing(name, properties[name], parameter, table)
        table.log.raise_errors()
        return self.rules.parameters(properties, len(table))


def _refuse_missing(name: str, values: Array, parameter: str, table: CellTable) -> None:
    """Report the rows in which a property that the `parameter` needs is NaN."""
    remedy = "Fill it in."
    if name == "stock_t_ha":
        remedy = "From a percent it takes depth_cm, and bulk_density_g_cm3 or the clay."
    table.place(name).refuse(
        np.isnan(values), table.log, lambda _: f"{name} is missing, and {parameter} needs it. {remedy}"
    )


def _given_properties(columns: dict[str, Column], header: Header) -> set[str]:
    """The `PROPERTIES` that a table with these columns gives."""
    given = set(PROPERTIES) & columns.keys()
    if "texture" in columns:
        given.add("clay_pct")
    if not columns.keys().isdisjoint(CARBON_COLUMNS):
        given.add("stock_t_ha")
    if stated_depth(header):
        given.add("depth_cm")
    return given


def _stock_factor(chain: Sequence[Run], where: Where) -> float:
    """What makes a topsoil's stock in t C/ha the template's `TotalC`. Raises if nothing can."""
    for run in chain:
        takes_a_stock = run.has_own_start or run.scaling == "auto"
        if takes_a_stock and run.model.structure.layers and not run.model.measured_layer:
            layer = next(iter(run.model.structure.layers))
            raise where.error(
                f"the fields' stocks are those of a sample, but TotalC in run {run.name} is that of all layers. Name "
                f"the sampled one in its initialisation file, with a line such as 'MeasuredLayer {layer}'."
            )
    unit = chain[0].model.carbon_unit
    factor = factor_between(TONNES_A_HECTARE, unit)
    if factor is None:
        raise where.error(f"the fields' stocks are in t C/ha, and the template is in {unit}. Give a column TotalC.")
    return factor


def _depth_of_the_measured_layer(run: Run) -> float | None:
    """Its lower end in cm, from a LayerDepths such as "0-25 cm". None if the run has no such layer or text.

    It only serves to warn of samples of another depth. No stock is adjusted to it.
    """
    layer = run.model.measured_layer
    texts = [pool.layer_depths or "" for pool in run.model.structure.pools if layer and pool.layer == layer]
    depths = re.search(r"0 ?[-–] ?([0-9]+) ?cm", " ".join(texts))
    return float(depths[1]) if depths else None


def soil_report(header: Header, chain: Sequence[Run], log: MessageLog) -> SoilReport:
    """Match a study's columns with the `chain` of runs that a field goes through. `header` names no parameter."""
    columns = match_soil_columns(header, SOIL_FORM, log)
    given = _given_properties(columns, header)
    rules = soil_rules_of(chain[-1], log)
    formulas = {name: formula for name, formula in rules.formulas.items() if given.issuperset(formula.names)}

    sources = [f"{name} from {' and '.join(map(quoted, formula.names))}" for name, formula in formulas.items()]
    log.note(header.where, f"each field gets {', '.join(sources) or 'nothing from its soil'}.")
    in_formulas = {name for formula in formulas.values() for name in formula.names}
    unused = [name for name in _PLAIN_PROPERTIES if name in columns and name not in in_formulas]
    if unused:
        log.note(header.where, f"the template has no use for {', '.join(unused)}.")
    run_from_the_stock = next((run for run in chain if not run.steady), chain[-1])
    first_year, _ = run_from_the_stock.timeline.years
    return SoilReport(
        columns=columns,
        rules=replace(rules, formulas=formulas),
        stock_factor=_stock_factor(chain, header.where) if "stock_t_ha" in given else 1.0,
        first_year=first_year,
        layer_cm=_depth_of_the_measured_layer(chain[0]),
    )
