"""The headings that a soil report may have, in the tables `fields` and `observed`."""

from collections.abc import Mapping, Sequence

from .._field import not_modelled
from .._text.columns import Form

_ALIASES = {"plot": "field", "soc_pct": "carbon_pct", "c_pct": "carbon_pct", "soc_t_ha": "stock_t_ha"}
_ALIASES |= dict.fromkeys(("humus", "humus_pct", "om_pct", "som_pct"), "organic_matter_pct")
_ALIASES |= dict.fromkeys(("oc_pct", "toc_pct", "corg_pct", "org_c_pct", "organic_carbon_pct"), "carbon_pct")
_ALIASES |= dict.fromkeys(("density_g_cm3", "bd_g_cm3", "bd", "dry_density", "dry_bulk_density"), "bulk_density_g_cm3")
_STOCK_NAMES = ("stock", "soc", "soc_stock", "c_stock", "carbon_stock")
_ALIASES |= {f"{name}_{unit}": "stock_t_ha" for name in _STOCK_NAMES for unit in ("t_ha", "t_c_ha", "mg_c_ha")}
_MATTERS = {
    "humus|^s?om$|^loi$|matter": "could be organic matter. If it is, in percent, name it organic_matter_pct.",
}
"""The words of headings that would give a wrong stock if they were passed over, each with the remedy."""
_WORDS_OF_STONES = "gravel|coarse|skelet|(^|_)(rocks?|cf|grus|sten)(_|$)|(^|_)ston[eiy]|fragment|stein|caillou"
_OF_STONES = f"^(?!.*(sand|silt|_ha$)).*({_WORDS_OF_STONES})"
_STONES = {
    _OF_STONES: (
        "could be the stones, which hold no carbon. If so, name it stones_pct, in percent of the volume; else 'note'."
    )
}
_HARMLESS = "silt|sand|n|nitrogen|p|k|mg|ca|s|lime|slope|moisture|water|saturation|porosity"
_OF_ANOTHER_SHARE = f"^(?!(.*_)?({_HARMLESS})_).*(pct|vol|g_kg)(_|$)"
_DOUBTED = {
    _OF_ANOTHER_SHARE: "If it is the stones, carbon or clay, give it that column's name.",
    "density": "If it is the soil's, name it bulk_density_g_cm3.",
}


def soil_form(required: Sequence[str], optional: Sequence[str], aliases: Mapping[str, str]) -> Form:
    """Of a table with samples. `aliases` are its own, beside those of any soil report."""
    return Form(
        required,
        optional,
        _ALIASES | dict(aliases),
        matters=_MATTERS,
        matters_by_heading=_STONES,
        excused_by="stones_pct",
        doubted=_DOUBTED,
        not_modelled=not_modelled.COLUMNS,
    )
