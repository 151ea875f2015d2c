"""A soil report as it comes: from carbon or organic matter, clay or a texture class, to a stock in t C/ha."""

import math
from functools import cache

import numpy as np

from .._arrays import Array, Mask
from .._errors import MessageLog, quoted
from .._frozen import frozen
from .._names import Names
from .._resources import bundled
from .._text.cells import MISSING
from .._text.columns import Form
from .._text.headings import spelling
from .._text.table import Table, read_table

CARBON_IN_ORGANIC_MATTER = 0.58
USUAL_SAND_PCT = 40
DENSITY_ERROR = 0.22
"""How far such a function as `estimated_density` is off, in g/cm³ (Chen et al. 2024)."""
STOCK_COLUMNS = ("stock_t_ha", "carbon_pct", "organic_matter_pct", "bulk_density_g_cm3", "stones_pct")
LEGAL = {
    "clay_pct": (0, 100, "It is in percent."),
    "sand_pct": (0, 100, "It is in percent."),
    "depth_cm": (2, 100, "It is the depth of the sampled topsoil, in cm."),
    "plough_depth_cm": (0, 100, "It is in cm, and 0 for grass that is never ploughed."),
    "area_ha": (0, 1e10, ""),
    "cn": (3, 100, "It is the soil's ratio of carbon to nitrogen."),
    "ph": (2.5, 10.5, "It is measured in water."),
    "caco3_pct": (0, 100, "It is in percent."),
    "latitude_deg": (-90, 90, "It is in decimal degrees."),
    "stock_t_ha": (0.1, 5000, "It is carbon, in t/ha."),
    "carbon_pct": (0.01, 100, "It is organic carbon, in percent of the dry fine earth."),
    "organic_matter_pct": (0.02, 100, "It is in percent of the dry fine earth."),
    "bulk_density_g_cm3": (0.05, 2.3, "It is in g/cm3."),
    "stones_pct": (0, 95, "It is in percent of the volume."),
}
_USUAL = {
    "clay_pct": (1, 60, "The trials had 10 to 39 %. It is in percent, not a fraction."),
    "plough_depth_cm": (0, 45, "Few ploughs go below 35 cm."),
    "cn": (6, 25, "Arable soils have 8 to 15."),
    "ph": (4.5, 8.8, "The trials had 6.1 to 7.5."),
    "bulk_density_g_cm3": (0.85, 1.85, "Mineral topsoils have 1.0 to 1.7."),
}
_MISTAKEN_FOR_FRACTIONS = ("stones_pct", "sand_pct")
_WIDEST_CLASS = 15  # Percent of clay from its middle.
_PEAT_PCT, _RICH_PCT, _POOR_PCT, _USUAL_DENSITY = 12, 5, 0.3, 1.2
_PEAT = "That is peat, which none of the models describes. Check the unit, or leave the field out."
_CLASSES_WITHOUT_CLAY = {
    "jb10": "JB10 can have any clay. Give clay_pct.",
    "jb11": f"JB11 has over 10 % organic matter. {_PEAT}",
    "jb12": "JB12 can have any clay. Give clay_pct.",
    "peat": _PEAT,
}
_PEAT_CLASSES = ("jb11", "peat")


def column(table: Table, name: str, required: bool = False) -> Array:
    """One of the `LEGAL` columns, with NaN where it is empty or refused."""
    low, high, hint = LEGAL[name]
    values = table.within(name, low, high, None if required else math.nan, hint)
    if name in _USUAL:
        usual_low, usual_high, remark = _USUAL[name]
        odd = (values < usual_low) | (values > usual_high)
        table.place(name).doubt(odd, table.log, lambda i: f"{name} is {values[i]:g}. {remark}")
    if name in _MISTAKEN_FOR_FRACTIONS:
        table.place(name).doubt(
            (values > 0) & (values < 1),
            table.log,
            lambda i: f"{name} is read as {values[i]:g} %. For {100 * values[i]:g} %, write {100 * values[i]:g}.",
        )
    return values


def estimated_density(carbon_pct: Array, clay_pct: Array, sand_pct: Array) -> Array:
    """The bulk density of a cultivated topsoil, in g/cm³ (Hollis et al. 2012)."""
    return np.asarray(0.80806 + 0.82384 * np.exp(-0.27993 * carbon_pct) + 0.0014065 * sand_pct - 0.0010299 * clay_pct)


@frozen
class Texture:
    """The clay and sand of each row, in percent."""

    clay: Array
    sand: Array
    from_class: Mask  # Whether the clay is the middle of a class.


def _class_key(text: str) -> str:
    """The same for JB4, JB 4 and jb-4, but not for JB1-2 and JB12."""
    return spelling(text).replace("jb_", "jb")


@cache
def _classes() -> dict[str, tuple[float, float]]:
    """The clay and sand of each texture class. The sand is NaN where the class does not say."""
    table = read_table(bundled("data/textures.csv"), Form(["texture", "clay_pct", "sand_pct"]), MessageLog())
    figures = zip(table.numbers("clay_pct").tolist(), table.numbers("sand_pct", math.nan).tolist(), strict=True)
    return dict(zip(map(_class_key, table.texts("texture")), figures, strict=True))


def _of_classes(table: Table) -> Array:
    """[row, clay and sand], from the column `texture`. NaN where that gives none."""
    figures = np.full((len(table), 2), math.nan)
    if "texture" not in table:
        return figures
    heading = spelling(table.header.names[table.columns["texture"].position or 0])
    has_clay, classes = table.filled("clay_pct"), _classes()
    for row, text in enumerate(table.texts("texture", required=False)):
        key = _class_key(f"jb{text}" if heading.startswith("jb") and text[:1].isdigit() else text)
        if key in classes:
            figures[row] = classes[key]
        elif text not in MISSING and (key in _PEAT_CLASSES or not has_clay[row]):
            hint = f"{Names('texture', classes).hint(key)} Or give clay_pct."
            message = _CLASSES_WITHOUT_CLAY.get(key, hint)
            table.log.error(table.place("texture").at(row), f"texture is {quoted(text)}. {message}")
    return figures


def read_texture(table: Table) -> Texture:
    """Measured figures win over those of the class."""
    clay, sand = column(table, "clay_pct"), column(table, "sand_pct")
    class_clay, class_sand = _of_classes(table).T
    table.place("clay_pct").refuse(
        ~table.filled("clay_pct") & ~table.filled("texture"),
        table.log,
        lambda _: "the clay is missing. Give clay_pct, or a class under texture, such as 'sandy loam' or JB4.",
    )
    table.place("sand_pct").refuse(
        clay + sand > 100.5, table.log, lambda i: f"clay and sand sum to {clay[i] + sand[i]:g} %. Correct one."
    )
    is_beyond_its_class = np.abs(np.minimum(clay, 50) - class_clay) > _WIDEST_CLASS
    table.place("texture").doubt(
        is_beyond_its_class,
        table.log,
        lambda i: (
            f"this class has about {class_clay[i]:g} % clay, but clay_pct {clay[i]:g} is used. Clear one of them."
        ),
    )
    return Texture(
        clay=np.where(np.isnan(clay), class_clay, clay),
        sand=np.where(np.isnan(sand), np.nan_to_num(class_sand, nan=USUAL_SAND_PCT), sand),
        from_class=np.isnan(clay) & ~np.isnan(class_clay),
    )


@frozen
class Ground:
    """[row]: what a sample's stock needs beside its own cells. NaN where it is not known."""

    depth_cm: Array
    texture: Texture
    density: Array  # That of an earlier sample, as are the stones.
    stones_pct: Array


@frozen
class Stocks:
    """The carbon stock of each row, and how it was found."""

    stock: Array  # t C/ha
    density: Array  # g/cm³, as given, implied or estimated. NaN for a bare stock.
    stones_pct: Array
    from_organic_matter: Mask
    has_estimated_density: Mask


def _carbon_pct(table: Table) -> Array:
    carbon = column(table, "carbon_pct")
    from_matter = CARBON_IN_ORGANIC_MATTER * column(table, "organic_matter_pct")
    table.place("organic_matter_pct").doubt(
        np.abs(from_matter - carbon) > 0.25 * carbon,
        table.log,
        lambda i: f"the organic matter means {from_matter[i]:.3g} % carbon, but carbon_pct {carbon[i]:g} is used.",
    )
    return np.where(np.isnan(carbon), from_matter, carbon)


def _judge_carbon_in(name: str, rows: Mask, percent: Array, table: Table) -> None:
    """Refuse peat, and doubt a soil that is very rich or poor. `percent` is the carbon that the column `name` means."""
    place, has = table.place(name), "has" if name == "carbon_pct" else "must have about"

    def finding(row: int) -> str:
        return f"the soil {has} {percent[row]:.3g} % carbon."

    place.refuse(rows & (percent > _PEAT_PCT), table.log, lambda i: f"{finding(i)} {_PEAT}")
    place.doubt(
        rows & (percent > _RICH_PCT) & (percent <= _PEAT_PCT),
        table.log,
        lambda i: f"{finding(i)} The trials had about 5 % at most; a wet or peaty soil is beyond them.",
    )
    place.doubt(rows & (percent < _POOR_PCT), table.log, lambda i: f"{finding(i)} That is very little: check the unit.")


def _judge_carbon(table: Table, percent: Array) -> None:
    """Judge each row's percent of carbon, in the first of its cells that says it."""
    unjudged = np.ones(len(table), bool)
    for name in ("carbon_pct", "organic_matter_pct", "stock_t_ha"):
        _judge_carbon_in(name, unjudged & table.filled(name), percent, table)
        unjudged = unjudged & ~table.filled(name)


def _judge_both(table: Table, stock: Array, derived: Array, density: Array, ground: Ground) -> Mask:
    """A row with both a stock and percent carbon gives the stock twice. Returns where the two are far apart.

    `derived` is the stock by the percent carbon and that `density`.
    """
    has_fields_stones = ~table.filled("stones_pct") & (ground.stones_pct > 0)
    is_measured = table.filled("bulk_density_g_cm3") & table.filled("carbon_pct") & ~has_fields_stones
    table.place("stock_t_ha").refuse(
        is_measured & (np.abs(derived - stock) > 0.02 * stock),
        table.log,
        lambda i: f"stock_t_ha is {stock[i]:g}, but carbon_pct and the density give {derived[i]:.4g}. Keep one.",
    )
    density_gap = np.abs(stock / derived - 1) * density  # How much other a density would make them agree.
    are_far_apart = density_gap > 2 * DENSITY_ERROR
    table.place("stock_t_ha").doubt(
        ~is_measured & are_far_apart,
        table.log,
        lambda i: (
            f"stock_t_ha {stock[i]:g} is used, but the percent of carbon gives about {derived[i]:.0f} t C/ha. "
            "If the stock is left from another field, clear it."
        ),
    )
    return np.asarray(are_far_apart)


def read_stocks(table: Table, ground: Ground) -> Stocks:
    """t C/ha = percent carbon · density · depth · the share of the volume that is not stones."""
    stock, carbon = column(table, "stock_t_ha"), _carbon_pct(table)
    table.place("stock_t_ha").refuse(
        ~table.filled("stock_t_ha") & ~table.filled("carbon_pct") & ~table.filled("organic_matter_pct"),
        table.log,
        lambda _: "the stock is missing. Give carbon_pct, organic_matter_pct or stock_t_ha.",
    )
    stones = np.where(table.filled("stones_pct"), column(table, "stones_pct"), ground.stones_pct)
    fine_earth_cm = ground.depth_cm * (1 - np.nan_to_num(stones) / 100)
    known = np.where(table.filled("bulk_density_g_cm3"), column(table, "bulk_density_g_cm3"), ground.density)
    density = np.where(np.isnan(known), estimated_density(carbon, ground.texture.clay, ground.texture.sand), known)
    derived = carbon * density * fine_earth_cm
    are_far_apart = _judge_both(table, stock, derived, density, ground)
    of_stock = stock / ground.depth_cm / np.nan_to_num(known, nan=_USUAL_DENSITY)
    _judge_carbon(table, np.where(np.isnan(carbon), of_stock, carbon))

    has_stock = table.filled("stock_t_ha")
    if (has_stock & ~np.isnan(carbon) & ~are_far_apart).any():
        table.log.note(table.lines.origin, "where a row has both a stock and percent carbon, the stock is used.")
    implied = np.where(are_far_apart, math.nan, stock / (carbon * fine_earth_cm))
    return Stocks(
        stock=np.where(has_stock, stock, derived),
        density=np.where(has_stock & np.isnan(known), implied, density),
        stones_pct=stones,
        from_organic_matter=~has_stock & ~table.filled("carbon_pct"),
        has_estimated_density=~has_stock & np.isnan(known),
    )
