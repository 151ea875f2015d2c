"""The numbers of a soil report, with the values that are refused and those that are doubted."""

import math
from typing import NamedTuple

from ..._arrays import Array
from ..._text.table import CellTable


class _Range(NamedTuple):
    """The lowest and highest value of a column, and what a message says of a value outside them."""

    low: float
    high: float
    remark: str


_LEGAL = {
    "clay_pct": _Range(0, 100, "It is in percent."),
    "sand_pct": _Range(0, 100, "It is in percent."),
    "depth_cm": _Range(2, 100, "It is the depth of the sampled topsoil, in cm."),
    "plough_depth_cm": _Range(0, 100, "It is in cm, and 0 for grass that is never ploughed."),
    "area_ha": _Range(0, 1e10, ""),
    "cn": _Range(3, 100, "It is the soil's ratio of carbon to nitrogen."),
    "ph": _Range(2.5, 10.5, "It is measured in water."),
    "caco3_pct": _Range(0, 100, "It is in percent."),
    "latitude_deg": _Range(-90, 90, "It is in decimal degrees."),
    "stock_t_ha": _Range(0.1, 5000, "It is carbon, in t/ha."),
    "carbon_pct": _Range(0.01, 100, "It is organic carbon, in percent of the dry fine earth."),
    "organic_matter_pct": _Range(0.02, 100, "It is in percent of the dry fine earth."),
    "bulk_density_g_cm3": _Range(0.05, 2.3, "It is in g/cm3."),
    "stones_pct": _Range(0, 95, "It is in percent of the volume."),
}
NUMBER_COLUMNS = tuple(_LEGAL)
_USUAL = {
    "clay_pct": _Range(1, 60, "The trials had 10 to 39 %. It is in percent, not a fraction."),
    "plough_depth_cm": _Range(0, 45, "Few ploughs go below 35 cm."),
    "cn": _Range(6, 25, "Arable soils have 8 to 15."),
    "ph": _Range(4.5, 8.8, "The trials had 6.1 to 7.5."),
    "bulk_density_g_cm3": _Range(0.85, 1.85, "Mineral topsoils have 1.0 to 1.7."),
}
_MISTAKEN_FOR_FRACTIONS = ("stones_pct", "sand_pct")


def checked_column(table: CellTable, name: str, required: bool = False) -> Array:
    """The values in one of the `NUMBER_COLUMNS`, with NaN where a cell is empty or refused."""
    legal = _LEGAL[name]
    values = table.within(name, legal.low, legal.high, None if required else math.nan, legal.remark)
    if usual := _USUAL.get(name):
        is_unusual = (values < usual.low) | (values > usual.high)
        table.place(name).doubt(is_unusual, table.log, lambda i: f"{name} is {values[i]:g}. {usual.remark}")
    if name in _MISTAKEN_FOR_FRACTIONS:
        table.place(name).doubt(
            (values > 0) & (values < 1),
            table.log,
            lambda i: f"{name} is read as {values[i]:g} %. For {100 * values[i]:g} %, write {100 * values[i]:g}.",
        )
    return values
