"""Reads a table of yields and a table of crops, and gives the supply file."""

import math
from pathlib import Path

import numpy as np

from .._arrays import Array, Indices
from .._errors import Report, Where, quoted
from .._frozen import frozen
from .._names import Names
from .._resources import bundled
from .._text.table import MISSING, Table, read_table, spelling
from . import allometry
from .allometry import Crop

CROPS = bundled("data/crops.csv")
_YIELDS = {"yield_dm_t_ha": 1.0, "yield_dm_kg_ha": 1e-3, "yield_fresh_t_ha": 1.0, "yield_fresh_kg_ha": 1e-3}
_MANURE = ("manure_c_t_ha", "manure_fresh_t_ha", "manure_c_pct")
_NO_CROP = ("fallow", "none")
_STRAW = dict.fromkeys(("removed", "harvested", "baled"), 1.0) | dict.fromkeys(
    ("left", "incorporated", "retained"), 0.0
)


@frozen
class Inputs:
    years: Indices
    crops: list[str]
    carbon: Array  # [year, (plant to topsoil, plant to subsoil, manure)], t C/ha


def read_crops(own: Path | None, report: Report) -> dict[str, Crop]:
    """The packaged crops, and the user's, which win."""
    crops = {}
    for path in [CROPS, *([own] if own else [])]:
        required = ["crop", "harvest_index", "straw_ratio", "root_share", "topsoil_share"]
        table = read_table(path, required, ["carbon_share", "note"], report)
        shares = "It is a fraction, not percent."
        columns = (
            table.within("harvest_index", 0.01, 1, hint=shares),
            table.within("straw_ratio", 0),
            table.within("root_share", 0, 0.99, hint=shares),
            table.within("topsoil_share", 0, 1, hint=shares),
            table.within("carbon_share", 0, 1, default=0.45, hint=shares),
        )
        names = [spelling(name) for name in table.texts("crop")]
        for row, (name, *values) in enumerate(zip(names, *(column.tolist() for column in columns), strict=True)):
            crop = crops[name] = Crop(*values)
            if name in names[:row]:
                report.error(table.lines.at(row), f"the crop {quoted(name)} is there twice. Keep one.")
            if crop.harvest_index * (1 + crop.straw_ratio) > 1 + 1e-9:
                report.error(
                    table.lines.at(row), "main product and straw exceed the above-ground biomass. Lower one of them."
                )
        table.finish()
    return crops


def _dry_matter(table: Table, report: Report) -> Array:
    """t/ha, from the one yield column that each row fills. NaN where it fills none."""
    share = (
        table.within("dry_matter_pct", 1.01, 100, default=math.nan, hint="It is in percent: for 85 % write 85.") / 100
    )
    dry, filled = np.full(len(table), math.nan), np.zeros(len(table), int)
    for name, to_tonnes in _YIELDS.items():
        values = table.within(name, 0, default=math.nan) * to_tonnes
        given = ~np.isnan(values)
        if "fresh" in name:
            lacking = (values > 0) & np.isnan(share)
            table.lines.refuse(
                lacking, report, lambda _: "a fresh yield needs dry_matter_pct. Add it, such as 85 for grain."
            )
            values = values * np.nan_to_num(share)
        dry[given] = values[given]
        filled += given
    table.lines.refuse(filled > 1, report, lambda _: "the row has more than one yield. Keep one.")
    table.lines.refuse(
        dry > 100, report, lambda i: f"the yield is {dry[i]:g} t dry matter/ha. If it is in kg, name the column so."
    )
    table.lines.doubt(dry > 25, report, lambda i: f"the yield is {dry[i]:g} t dry matter/ha. Is it fresh weight?")
    table.lines.doubt(
        (dry > 0) & (dry < 0.05), report, lambda i: f"the yield is {dry[i]:g} t dry matter/ha. Check its unit."
    )
    return dry


def _manure(table: Table, report: Report) -> Array:
    carbon, fresh = table.within("manure_c_t_ha", 0, default=0.0), table.within("manure_fresh_t_ha", 0, default=0.0)
    share = table.within("manure_c_pct", 0.5, 60, default=math.nan, hint="It is in percent of the fresh weight.") / 100
    table.lines.refuse((fresh > 0) & np.isnan(share), report, lambda _: "manure_fresh_t_ha needs manure_c_pct. Add it.")
    table.lines.refuse(
        (fresh > 0) & (carbon > 0), report, lambda _: "manure is given both as carbon and fresh. Keep one."
    )
    total: Array = carbon + fresh * np.nan_to_num(share)
    table.lines.doubt(total > 12, report, lambda i: f"the manure is {total[i]:g} t carbon/ha. Is it fresh weight?")
    return total


def _straw_removed(text: str, crop: Crop, where: Where) -> float:
    if spelling(text) in _STRAW:
        return _STRAW[spelling(text)]
    if text in MISSING and not crop.straw_ratio:
        return 0.0
    try:
        share = float(text.replace(",", "."))
    except ValueError:
        share = math.nan
    if not 0 <= share <= 1:
        raise where.error(f"straw is {quoted(text)}. Write 'removed', 'left', or the share removed, from 0 to 1.")
    return share


def read_yields(path: Path, crops: dict[str, Crop], report: Report) -> Inputs:
    """Rows of the same year, such as a main crop and a catch crop, add up."""
    vague = {"yield": "yield_dm_t_ha, or yield_fresh_t_ha with dry_matter_pct", "manure": " or ".join(_MANURE[:2])}
    optional = [*_YIELDS, "dry_matter_pct", "straw", *_MANURE, "note"]
    table = read_table(path, ["year", "crop"], optional, report, {"straw_removed": "straw"})
    for name in table.header.names:
        for stem, choices in vague.items():
            if spelling(name).startswith(stem) and spelling(name) not in optional:
                raise table.header.where.error(
                    f"the column {quoted(name)} does not give its unit in a known way. Name it {choices}."
                )
    if not any(name in table for name in _YIELDS):
        raise table.header.where.error(f"there is no yield column. Add {vague['yield']}.")

    years, dry = table.wholes("year", 0, 9999), _dry_matter(table, report)
    carbon = np.column_stack([np.zeros((len(table), 2)), _manure(table, report)])
    known, names = Names("crop", [*crops, *_NO_CROP]), [spelling(name) for name in table.texts("crop")]
    for row, (name, straw) in enumerate(zip(names, table.texts("straw", required=False), strict=True)):
        where = table.lines.at(row)
        with report.catching():
            if name in crops:
                if math.isnan(dry[row]):
                    raise where.error(f"{name} has no yield. Give one; 0 is a failed crop.")
                carbon[row, :2] = allometry.plant_carbon(
                    crops[name], dry[row], _straw_removed(straw, crops[name], where)
                )
            elif name not in _NO_CROP:
                raise where.error(f"unknown crop {quoted(name)}. {known.hint(name)} --crops adds your own.")
            elif dry[row] > 0:
                raise where.error(f"{name} has a yield. Name the crop, or remove the yield.")
    table.finish()

    span = np.arange(years.min(), years.max() + 1)
    if missing := sorted(set(span.tolist()) - set(years.tolist())):
        raise Where(path).error(f"there is no row for {missing[0]}. Add one; write 'fallow' for a year without a crop.")
    pairs = list(zip(years.tolist(), names, strict=True))
    repeated = np.array([pair in pairs[:row] for row, pair in enumerate(pairs)])
    table.lines.doubt(repeated, report, lambda i: f"{names[i]} is there twice in {years[i]}. The rows are added up.")
    labels = [" + ".join(name for year, name in pairs if year == wanted) for wanted in span.tolist()]
    return Inputs(span, labels, np.array([carbon[years == year].sum(axis=0) for year in span]))


def repeated(rotation: Inputs, first: int, last: int) -> Inputs:
    """The rotation over a period. Calendar years keep their crops; years counted from 0 or 1 start in `first`."""
    years = np.arange(first, last + 1)
    rows = (years - (rotation.years[0] if rotation.years[0] > 1 else first)) % len(rotation.years)
    return Inputs(years, [rotation.crops[row] for row in rows], rotation.carbon[rows])


def supply_text(inputs: Inputs) -> str:
    lines = ["/ Carbon input by Taghizadeh-Toosi et al. (2014), Tables 2 and 3", "/ year, month, day, product, t C/ha"]
    for year, (top, sub, manure) in zip(inputs.years.tolist(), inputs.carbon.tolist(), strict=True):
        entries = [(allometry.MANURE_MONTH, "MANURE", manure)]
        for month, share in allometry.PLANT_MONTHS.items():
            entries += [(month, "PLANT_top", share * top), (month, "PLANT_sub", share * sub)]
        lines += [f"{year}\t{month}\t1\t{product}\t{amount:.10g}" for month, product, amount in entries if amount]
    return "\n".join([*lines, ""])
