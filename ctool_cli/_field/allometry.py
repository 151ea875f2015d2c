"""Carbon input from crop yields (Taghizadeh-Toosi et al. 2014, Table 3). Dry matter is in t/ha and carbon in t C/ha."""

from .._frozen import frozen

PLANT_MONTHS = {4: 0.08, 5: 0.12, 6: 0.16, 7: 0.64}
MANURE_MONTH = 3
COVER_MONTH = 11
CARBON_SHARE = 0.45
"""Of dry matter, where no crop says otherwise."""


@frozen
class Crop:
    harvest_index: float  # α: the main product's share of the above-ground biomass
    straw_ratio: float  # δ: the secondary product for each unit of the main product
    root_share: float  # β: roots and exudates as a share of all assimilated carbon
    topsoil_share: float  # ξ: the share of those that is in the topsoil
    carbon_share: float  # ε: carbon in dry matter
    covered_months: frozenset[int]  # Those in which it covers the soil, north of the equator.
    source: str


@frozen
class CoverCrop:
    shoots: float  # Where none are measured.
    root_share: float
    topsoil_share: float
    source: str


def plant_carbon(crop: Crop, dry_matter: float, straw_removed: float, straw: float | None) -> tuple[float, float]:
    """Input to topsoil and subsoil from the main product. `straw_removed` is ζ.

    A measured `straw` yield takes the place of δ times the main product.
    """
    main = crop.carbon_share * dry_matter
    residues = (1 / crop.harvest_index - 1 - crop.straw_ratio * straw_removed) * main
    excess = 0.0 if straw is None else crop.carbon_share * straw - crop.straw_ratio * main
    below = crop.root_share / ((1 - crop.root_share) * crop.harvest_index) * main
    return residues + (1 - straw_removed) * excess + crop.topsoil_share * below, (1 - crop.topsoil_share) * below


def cover_carbon(cover: CoverCrop, shoots: float, removed: float) -> tuple[float, float]:
    """Input to topsoil and subsoil from a cover crop, of whose `shoots` a share may be `removed`."""
    above = CARBON_SHARE * shoots
    below = cover.root_share / (1 - cover.root_share) * above
    return (1 - removed) * above + cover.topsoil_share * below, (1 - cover.topsoil_share) * below
