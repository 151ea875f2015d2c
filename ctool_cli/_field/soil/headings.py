"""The headings that a soil report may have, in the tables `fields` and `observed`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Mask
from ..._errors import MessageLog, quoted
from ..._text.columns import Column, Form, match_columns
from ..._text.headings import YEAR_IN_A_HEADING, Conversion
from ..._text.records import Header
from ..._text.table import CellTable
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
_OF_STONES = f"^(?!.*(sand|silt|_ha$)).*({_WORDS_OF_STONES})"  # "gravel_pct", but not "coarse_sand"
_OF_DENSITY = "^((soil_)?density|db|rho(_?b)?|trd|lagerungsdichte|volumenvægt)(_|$)"
_OF_DEPTH = "^((soil|sample|sampling)_)?(depth|layer|horizon)(_(cm|m|mm|in|inches))?$"
_HARMLESS = "silt|sand|n|nitrogen|p|k|mg|ca|s|lime|slope|moisture|water|saturation|porosity"
_OF_ANOTHER_SHARE = f"^(?!(.*_)?({_HARMLESS})_).*(pct|vol|g_kg)(_|$)"  # "x_pct", but not "silt_pct"

_LAYER = re.compile(  # As in "0-30 cm" or "0_30_cm".
    r"(?<![0-9.,])(?P<top>[0-9]{1,3})[ _]*(?:[-–_ ]|to)[ _]*(?P<bottom>[0-9]{1,3})[ _]*cm(?![a-z])", re.IGNORECASE
)
_SAME_DEPTH_CM = 0.5


def _soil_form(required: Sequence[str], optional: Sequence[str], other_names: Mapping[str, Sequence[str]]) -> Form:
    """The form of a soil report with these columns. `other_names` has the further headings that each may have."""
    return Form(
        required,
        optional,
        aliases={alias: name for name, aliases in other_names.items() for alias in aliases},
        converted={
            f"{name}_{unit}": ("stock_t_ha", Conversion(factor))
            for name in _STOCK_NAMES
            for unit, factor in (("kg_c_m2", 10), ("g_c_m2", 0.01))
        },
        matters={_OF_ORGANIC_MATTER: "could be organic matter. If it is, in percent, name it organic_matter_pct."},
        matters_by_heading={
            _OF_STONES: "could be the stones, which hold no carbon. "
            "If so, name it stones_pct, in percent of the volume; else 'note'.",
            _OF_DENSITY: "could be the soil's bulk density. If so, name it bulk_density_g_cm3; else 'note'.",
            _OF_DEPTH: "could be the sample's depth. If so, name it depth_cm, and give the lower end of a layer that "
            "begins at the surface; else 'note'.",
        },
        excused_by={_OF_STONES: "stones_pct", _OF_DENSITY: "bulk_density_g_cm3", _OF_DEPTH: "depth_cm"},
        doubted={
            "^(soc|stock|oc|carbon)_.*[0-9]_?cm": "Another column gives the carbon. To use this one, remove that.",
            _OF_ANOTHER_SHARE: "If it is the stones, carbon or clay, give it that column's name.",
            "density": "If it is the soil's, name it bulk_density_g_cm3.",
        },
        not_modelled=not_modelled.COLUMNS,
    )


FIELDS_FORM = _soil_form(
    ["field", "year", "depth_cm"], [*NUMBER_COLUMNS, "texture", "station"], _OTHER_NAMES | _OTHER_NAMES_IN_FIELDS
)
OBSERVED_FORM = _soil_form(["field", "year"], ["scenario", "date", "month", "depth_cm", *STOCK_COLUMNS], _OTHER_NAMES)


class _SoilHeading(NamedTuple):
    """A heading of carbon, density or stones."""

    position: int
    text: str  # With the cell above it, if that names a layer.
    column: str  # The one of the `STOCK_COLUMNS` that it stands for.
    top: int | None = None  # The upper end of the layer that it names, in cm. None if it names none.
    bottom: int | None = None  # The lower end, likewise.


def _soil_headings(header: Header) -> list[_SoilHeading]:
    """The headings that name one of the `STOCK_COLUMNS`, once any layer and year are taken out of them."""
    headings = []
    for position, name in enumerate(header.names):
        without_layer = _LAYER.sub(" ", name)
        match = FIELDS_FORM.find(re.sub(YEAR_IN_A_HEADING, " ", without_layer))
        if match is None or match.name not in STOCK_COLUMNS:
            continue
        above = header.above(position)
        text = f"{name} {above}" if _LAYER.fullmatch(above) else name
        heading = _SoilHeading(position, text, column=match.name)
        if layer := _LAYER.search(text):
            heading = heading._replace(top=int(layer["top"]), bottom=int(layer["bottom"]))
        headings.append(heading)
    return headings


def _layered_headings(header: Header) -> list[_SoilHeading]:
    """The headings that name a layer from the surface down, and are read.

    Beside a heading of the same kind without a layer, such a column is just more information, and is left unread.
    """

    def kind_of(heading: _SoilHeading) -> str:
        return "carbon" if heading.column in CARBON_COLUMNS else heading.column

    headings = _soil_headings(header)
    plain_kinds = {kind_of(heading) for heading in headings if heading.top is None}
    from_the_surface = [heading for heading in headings if heading.top == 0]
    return [
        heading
        for heading in from_the_surface
        if kind_of(heading) not in plain_kinds or FIELDS_FORM.find(header.names[heading.position])
    ]


def stated_depth(header: Header) -> int | None:
    """The depth in cm that the headings of carbon state, as "Stock 0-30 cm (t C/ha)" does. Raises if they differ."""
    of_carbon = [heading for heading in _layered_headings(header) if heading.column in CARBON_COLUMNS]
    text_by_depth = {heading.bottom: heading.text for heading in of_carbon}
    if len(text_by_depth) > 1:
        first, second, *_ = map(quoted, text_by_depth.values())
        raise header.where.error(f"{first} and {second} are of different depths. Keep one, and name the other 'note'.")
    return next(iter(text_by_depth), None)


def without_depths(header: Header) -> Header:
    """The header, with a layer such as "0-30 cm" taken out of the headings that are read."""
    names = list(header.names)
    for heading in _layered_headings(header):
        names[heading.position] = " ".join(_LAYER.sub(" ", names[heading.position]).split())
    return replace(header, names=names)


def _refuse_deeper_layers_alone(header: Header) -> None:
    """Raise if all the table's carbon is of layers that begin below the surface."""
    of_carbon = [heading for heading in _soil_headings(header) if heading.column in CARBON_COLUMNS]
    if of_carbon and all(heading.top for heading in of_carbon):
        raise header.where.error(
            f"{quoted(of_carbon[0].text)} is of a layer that begins below the surface. "
            "Give the carbon from the surface down."
        )


def match_soil_columns(header: Header, form: Form, log: MessageLog) -> dict[str, Column]:
    """The known columns of a soil report. A depth in the headings of its carbon may stand for `depth_cm`."""
    _refuse_deeper_layers_alone(header)
    if stated_depth(header):
        form = replace(form, required=[name for name in form.required if name != "depth_cm"], optional=form.names)
    return match_columns(without_depths(header), form, log)


def sampled_depth(table: CellTable, required: bool) -> Array:
    """The depth of each row's sample in cm, from the column `depth_cm` or the headings. NaN where neither gives it."""
    stated = stated_depth(table.header)
    depth = checked_column(table, "depth_cm", required=required and stated is None)
    sampled = np.where(np.isnan(depth), stated or np.nan, depth)
    for heading in _layered_headings(table.header):
        is_of_another_depth = differ_in_depth(sampled, np.array(heading.bottom)).any()
        if is_of_another_depth and heading.column not in CARBON_COLUMNS:
            table.log.warn(table.header.where, f"{quoted(heading.text)} is taken to hold for the whole sampled depth.")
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
