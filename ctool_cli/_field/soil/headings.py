"""The headings that a soil report may have, in the tables `fields` and `observed`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._arrays import Array, Mask
from ..._errors import MessageLog, quoted
from ..._text.columns import Column, Form, match_columns
from ..._text.headings import YEAR_IN_A_HEADING
from ..._text.records import Header
from ..._text.table import Table
from .. import not_modelled
from .limits import NUMBER_COLUMNS, checked_column

CARBON_COLUMNS = ("stock_t_ha", "carbon_pct", "organic_matter_pct")
"""The three ways to give a sample's carbon."""
STOCK_COLUMNS = (*CARBON_COLUMNS, "bulk_density_g_cm3", "stones_pct")

_STOCK_NAMES = ("stock", "soc", "soc_stock", "c_stock", "carbon_stock")
_OTHER_NAMES = {
    "field": ["plot"],
    "carbon_pct": ["soc_pct", "c_pct", "oc_pct", "toc_pct", "corg_pct", "org_c_pct", "organic_carbon_pct"],
    "organic_matter_pct": ["humus", "humus_pct", "om_pct", "som_pct"],
    "bulk_density_g_cm3": ["density_g_cm3", "bd_g_cm3", "bd", "dry_density", "dry_bulk_density"],
    "stock_t_ha": [f"{name}_{unit}" for name in _STOCK_NAMES for unit in ("t_ha", "t_c_ha", "mg_c_ha")],
}
_OTHER_NAMES_IN_FIELDS = {
    "cn": ["c_n", "cn_ratio"],
    "latitude_deg": ["latitude"],
    "ph": ["ph_h2o"],
    "plough_depth_cm": ["plow_depth_cm", "ploughing_depth_cm", "tillage_depth_cm"],
    "texture": ["texture_class", "soil_texture", "jb", "jb_nr"],
}

# Patterns for the unknown headings that would give a wrong stock if they were passed over.
_OF_ORGANIC_MATTER = "humus|^s?om$|^loi$|matter"
_WORDS_OF_STONES = "gravel|coarse|skelet|(^|_)(rocks?|cf|grus|sten|2_?mm)(_|$)|(^|_)ston[eiy]|fragment|stein|caillou"
_OF_STONES = f"^(?!.*(sand|silt|_ha$)).*({_WORDS_OF_STONES})"
_OF_DENSITY = "^(soil_)?density(_|$)"
_HARMLESS = "silt|sand|n|nitrogen|p|k|mg|ca|s|lime|slope|moisture|water|saturation|porosity"
_OF_ANOTHER_SHARE = f"^(?!(.*_)?({_HARMLESS})_).*(pct|vol|g_kg)(_|$)"

_FROM_THE_SURFACE = re.compile(r"(?<![0-9.,])0[ _]*(?:[-–_]|to)[ _]*([0-9]{1,3})[ _]*cm(?![a-z])", re.IGNORECASE)
_SAME_DEPTH_CM = 0.5


def _soil_form(required: Sequence[str], optional: Sequence[str], other_names: Mapping[str, Sequence[str]]) -> Form:
    return Form(
        required,
        optional,
        aliases={alias: name for name, aliases in other_names.items() for alias in aliases},
        matters={_OF_ORGANIC_MATTER: "could be organic matter. If it is, in percent, name it organic_matter_pct."},
        matters_by_heading={
            _OF_STONES: "could be the stones, which hold no carbon. "
            "If so, name it stones_pct, in percent of the volume; else 'note'.",
            _OF_DENSITY: "could be the soil's bulk density. If so, name it bulk_density_g_cm3; else 'note'.",
        },
        excused_by={_OF_STONES: "stones_pct", _OF_DENSITY: "bulk_density_g_cm3"},
        doubted={
            _OF_ANOTHER_SHARE: "If it is the stones, carbon or clay, give it that column's name.",
            "density": "If it is the soil's, name it bulk_density_g_cm3.",
        },
        not_modelled=not_modelled.COLUMNS,
    )


FIELDS_FORM = _soil_form(
    ["field", "year", "depth_cm"], [*NUMBER_COLUMNS, "texture", "station"], _OTHER_NAMES | _OTHER_NAMES_IN_FIELDS
)
OBSERVED_FORM = _soil_form(["field", "year"], ["scenario", "date", "month", "depth_cm", *STOCK_COLUMNS], _OTHER_NAMES)


def _depth_in(heading: str) -> int | None:
    """The depth in cm that a heading of carbon or density states, as "Stock 0-30 cm (t C/ha)" does."""
    depth = _FROM_THE_SURFACE.search(heading)
    if depth is None:
        return None
    known = FIELDS_FORM.find(re.sub(YEAR_IN_A_HEADING, " ", _FROM_THE_SURFACE.sub(" ", heading)))
    is_of_the_stock = known is not None and known[0] in STOCK_COLUMNS
    return int(depth[1]) if is_of_the_stock else None


def stated_depth(header: Header) -> int | None:
    """The depth in cm that the headings of carbon and density state. Raises if they state several."""
    headings = {depth: heading for heading in header.names if (depth := _depth_in(heading))}
    if len(headings) > 1:
        first, second, *_ = map(quoted, headings.values())
        raise header.where.error(f"{first} and {second} are of different depths. Keep one, and name the other 'note'.")
    return next(iter(headings), None)


def without_depths(header: Header) -> Header:
    """The header, with a depth such as "0-30 cm" taken out of the headings of carbon and density."""
    names = [" ".join(_FROM_THE_SURFACE.sub(" ", name).split()) if _depth_in(name) else name for name in header.names]
    return replace(header, names=names)


def match_soil_columns(header: Header, form: Form, log: MessageLog) -> dict[str, Column]:
    """The known columns of a soil report. A depth in the headings of its carbon may stand for `depth_cm`."""
    if stated_depth(header):
        form = replace(form, required=[name for name in form.required if name != "depth_cm"], optional=form.names)
    return match_columns(without_depths(header), form, log)


def sampled_depth(table: Table, required: bool) -> Array:
    """[row]: the depth in cm, from the column `depth_cm` or the headings. NaN where neither gives it."""
    stated = stated_depth(table.header)
    depth = checked_column(table, "depth_cm", required=required and stated is None)
    if stated is None:
        return depth
    table.place("depth_cm").refuse(
        differ_in_depth(depth, np.full(len(table), stated)),
        table.log,
        lambda i: f"depth_cm is {depth[i]:g}, but the heading of the carbon says 0 to {stated} cm. Correct one.",
    )
    return np.where(np.isnan(depth), stated, depth)


def differ_in_depth(first: Array, second: Array) -> Mask:
    """Where two depths in cm are known, and differ by more than a rounding."""
    return np.asarray(np.abs(first - second) > _SAME_DEPTH_CM)
