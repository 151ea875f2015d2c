"""The soil of each row of the table `fields`, which is the field's first sample."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Mask
from ..._text.table import CellTable
from .headings import sampled_depth
from .limits import checked_column
from .stocks import CARBON_IN_ORGANIC_MATTER, DENSITY_ERROR, Ground, read_stocks
from .texture import read_texture

USUAL_PLOUGH_DEPTH_CM = 20
ESTIMATE_NOTES = {
    "carbon_pct": f"carbon is taken as {CARBON_IN_ORGANIC_MATTER} of the organic matter for {{}}.",
    "clay_pct": "the clay is the middle of the texture class for {}.",
    "bulk_density_g_cm3": "the bulk density is estimated from carbon and texture for {} (Hollis et al. 2012). That "
    f"errs by about {DENSITY_ERROR} g/cm3, which moves the stock and its trend, but hardly an effect.",
}
"""What to say of the fields in which a column was not measured. Their names go between the braces."""
DEEPEST_TOPSOIL_CM = 30
_SHALLOWEST_PLOUGH_CM = 2
_PLAIN_COLUMNS = ("area_ha", "cn", "ph", "caco3_pct", "latitude_deg")


class Soils(NamedTuple):
    """The soils of some fields, by the names of the columns of `fields`. Each array has a value for every field."""

    values: dict[str, Array]  # NaN where a value is neither given nor estimated.
    estimated: dict[str, Mask]  # Where it was not measured, for each of the `ESTIMATE_NOTES`.


def _plough_depth(table: CellTable, depth: Array) -> Array:
    """Each field's plough depth in cm, with the usual one for an empty cell. `depth` is that of its sample."""
    given = checked_column(table, "plough_depth_cm")
    table.place("plough_depth_cm").refuse(
        (given > 0) & (given < _SHALLOWEST_PLOUGH_CM),
        table.log,
        lambda i: f"plough_depth_cm is {given[i]:g}. It is in cm, not m.",
    )
    table.place("depth_cm").doubt(
        ~table.filled("plough_depth_cm") & (depth < USUAL_PLOUGH_DEPTH_CM),
        table.log,
        lambda i: (
            f"the sample is {depth[i]:g} cm deep, and the field is taken as ploughed to {USUAL_PLOUGH_DEPTH_CM} cm. "
            "Give plough_depth_cm for each such field; it is 0 for grass that is never ploughed."
        ),
    )
    table.place("depth_cm").doubt(
        depth > DEEPEST_TOPSOIL_CM,
        table.log,
        lambda i: (
            f"the sample is {depth[i]:g} cm deep. Below {DEEPEST_TOPSOIL_CM} cm much of the carbon is old, and the "
            "models take it for topsoil. So the field's own trend is unreliable, though effects are less so."
        ),
    )
    return np.nan_to_num(given, nan=USUAL_PLOUGH_DEPTH_CM)


def read_soils(table: CellTable) -> Soils:
    """The soils of a table `fields`, or of a part of one. Each row needs its depth, clay and carbon."""
    values = {name: checked_column(table, name) for name in _PLAIN_COLUMNS}
    depth = sampled_depth(table, required=True)
    texture = read_texture(table)
    unknown = np.full(len(table), np.nan)
    stocks = read_stocks(table, Ground(depth, texture.clay, texture.sand, density=unknown, stones_pct=unknown))
    values |= {
        "depth_cm": depth,
        "plough_depth_cm": _plough_depth(table, depth),
        "clay_pct": texture.clay,
        "sand_pct": texture.sand,
        "stock_t_ha": stocks.stock,
        "bulk_density_g_cm3": stocks.density,
        "stones_pct": stocks.stones_pct,
    }
    estimated = {
        "carbon_pct": stocks.from_organic_matter,
        "clay_pct": texture.from_class,
        "bulk_density_g_cm3": stocks.has_estimated_density,
    }
    return Soils(values, estimated)
