"""From a sample's carbon or organic matter, its density and its stones, to a stock in t C/ha."""

import math

import numpy as np

from ..._arrays import Array, Mask
from ..._frozen import frozen
from ..._text.table import CellTable
from .headings import CARBON_COLUMNS
from .limits import checked_column
from .texture import PEAT_REMEDY

CARBON_IN_ORGANIC_MATTER = 0.58
"""The share of a soil's organic matter that is taken to be carbon."""
DENSITY_ERROR = 0.22
"""How far such a function as `estimated_density` is off, in g/cm³ (Chen et al. 2024)."""
_USUAL_DENSITY = 1.2  # g/cm³. It only serves to judge a bare stock.
# The percent of carbon above which a soil is peat, above which it is rich, and below which it is poor
_PEAT_PCT = 12
_RICH_PCT = 5
_POOR_PCT = 0.3
_ROUNDING = 0.02  # The share by which a stock may differ from that of its own measured carbon and density.
_SPREAD_OF_ORGANIC_MATTER = 0.25  # The share by which its carbon may differ from the measured.


def estimated_density(carbon_pct: Array, clay_pct: Array, sand_pct: Array) -> Array:
    """The bulk density of a cultivated topsoil, in g/cm³ (Hollis et al. 2012)."""
    return np.asarray(0.80806 + 0.82384 * np.exp(-0.27993 * carbon_pct) + 0.0014065 * sand_pct - 0.0010299 * clay_pct)


@frozen
class Ground:
    """What a sample's stock needs beside its own cells. Each array has a value for every row, or NaN if unknown."""

    depth_cm: Array
    clay_pct: Array
    sand_pct: Array
    density: Array  # That of an earlier sample, in g/cm³.
    stones_pct: Array  # Those of an earlier sample.


@frozen
class Stocks:
    """The carbon stock of each row, and how it was found."""

    stock: Array  # t C/ha
    density: Array  # g/cm³, as given, implied or estimated. NaN for a bare stock.
    stones_pct: Array
    from_organic_matter: Mask
    has_estimated_density: Mask


def _carbon_pct(table: CellTable) -> Array:
    """Each row's percent of carbon, as measured or else from its organic matter. NaN if it has neither."""
    carbon = checked_column(table, "carbon_pct")
    from_matter = CARBON_IN_ORGANIC_MATTER * checked_column(table, "organic_matter_pct")
    table.place("organic_matter_pct").doubt(
        np.abs(from_matter - carbon) > _SPREAD_OF_ORGANIC_MATTER * carbon,
        table.log,
        lambda i: f"the organic matter means {from_matter[i]:.3g} % carbon, but carbon_pct {carbon[i]:g} is used.",
    )
    return np.where(np.isnan(carbon), from_matter, carbon)


def _judge_carbon_in(name: str, rows: Mask, percent: Array, table: CellTable) -> None:
    """Refuse peat, and doubt a soil that is very rich or poor. `percent` is the carbon that the column `name` means."""
    place = table.place(name)
    has = "has" if name == "carbon_pct" else "must have about"

    def finding(row: int) -> str:
        return f"the soil {has} {percent[row]:.3g} % carbon."

    place.refuse(rows & (percent > _PEAT_PCT), table.log, lambda i: f"{finding(i)} {PEAT_REMEDY}")
    place.doubt(
        rows & (percent > _RICH_PCT) & (percent <= _PEAT_PCT),
        table.log,
        lambda i: f"{finding(i)} The trials had about 5 % at most; a wet or peaty soil is beyond them.",
    )
    place.doubt(rows & (percent < _POOR_PCT), table.log, lambda i: f"{finding(i)} That is very little: check the unit.")


def _judge_carbon(table: CellTable, percent: Array) -> None:
    """Judge each row's percent of carbon, in the first of its cells that says it."""
    unjudged = np.ones(len(table), bool)
    for name in ("carbon_pct", "organic_matter_pct", "stock_t_ha"):
        _judge_carbon_in(name, unjudged & table.filled(name), percent, table)
        unjudged = unjudged & ~table.filled(name)


def _judge_both(table: CellTable, stock: Array, derived: Array, density: Array, ground: Ground) -> Mask:
    """Compare the two stocks of a row that has both a stock and percent carbon. Returns where they are far apart.

    `derived` is the stock by the percent carbon and that `density`. With a measured density the two must agree.
    """
    has_fields_stones = ~table.filled("stones_pct") & (ground.stones_pct > 0)
    is_measured = table.filled("bulk_density_g_cm3") & table.filled("carbon_pct") & ~has_fields_stones
    table.place("stock_t_ha").refuse(
        is_measured & (np.abs(derived - stock) > _ROUNDING * stock),
        table.log,
        lambda i: f"stock_t_ha is {stock[i]:g}, but carbon_pct and the density give {derived[i]:.4g}. Keep one.",
    )
    density_gap = np.abs(stock / derived - 1) * density  # By how much the density would have to be wrong.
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


def has_carbon(table: CellTable) -> Mask:
    """The rows that give their carbon in any of the three ways."""
    return np.asarray(np.any([table.filled(name) for name in CARBON_COLUMNS], axis=0))


def _own_or(table: CellTable, name: str, earlier: Array) -> Array:
    """A column's values, with those of an `earlier` sample in its empty cells."""
    return np.where(table.filled(name), checked_column(table, name), earlier)


def read_stocks(table: CellTable, ground: Ground) -> Stocks:
    """Each row's stock in t C/ha: as given, or else percent carbon · density · depth · the share that is not stones.

    The depth and texture are always those of the `ground`. Its density and stones stand in for empty cells, and a
    density that is still missing is estimated. Faults go to the table's log.
    """
    stock = checked_column(table, "stock_t_ha")
    carbon = _carbon_pct(table)
    table.place("stock_t_ha").refuse(
        ~has_carbon(table),
        table.log,
        lambda _: "the stock is missing. Give carbon_pct, organic_matter_pct or stock_t_ha.",
    )

    stones = _own_or(table, "stones_pct", ground.stones_pct)
    fine_earth_cm = ground.depth_cm * (1 - np.nan_to_num(stones) / 100)
    known_density = _own_or(table, "bulk_density_g_cm3", ground.density)
    lacks_density = np.isnan(known_density)
    density = np.where(lacks_density, estimated_density(carbon, ground.clay_pct, ground.sand_pct), known_density)
    derived = carbon * density * fine_earth_cm

    are_far_apart = _judge_both(table, stock, derived, density, ground)
    carbon_of_stock = stock / ground.depth_cm / np.nan_to_num(known_density, nan=_USUAL_DENSITY)
    _judge_carbon(table, np.where(np.isnan(carbon), carbon_of_stock, carbon))
    has_stock = table.filled("stock_t_ha")
    if (has_stock & ~np.isnan(carbon) & ~are_far_apart).any():
        table.log.note(table.lines.origin, "where a row has both a stock and percent carbon, the stock is used.")

    implied_density = np.where(are_far_apart, math.nan, stock / (carbon * fine_earth_cm))
    is_derived = ~has_stock & ~np.isnan(carbon)
    return Stocks(
        stock=np.where(has_stock, stock, derived),
        density=np.where(has_stock & lacks_density, implied_density, density),
        stones_pct=stones,
        from_organic_matter=is_derived & ~table.filled("carbon_pct"),
        has_estimated_density=is_derived & lacks_density,
    )
