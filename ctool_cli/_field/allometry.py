"""Carbon input from crop yields (Taghizadeh-Toosi et al. 2014, Table 3)."""

from .._frozen import frozen

PLANT_MONTHS = {4: 0.08, 5: 0.12, 6: 0.16, 7: 0.64}
MANURE_MONTH = 3


@frozen
class Crop:
    harvest_index: float  # α: the main product's share of the above-ground biomass
    straw_ratio: float  # δ: the secondary product for each unit of the main product
    root_share: float  # β: roots and exudates as a share of all assimilated carbon
    topsoil_share: float  # ξ: the share of those that is in the topsoil
    carbon_share: float  # ε: carbon in dry matter


def plant_carbon(crop: Crop, dry_matter: float, straw_removed: float) -> tuple[float, float]:
    """Input to topsoil and subsoil [t C/ha] from the main product [t dry matter/ha]. `straw_removed` is ζ."""
    main = crop.carbon_share * dry_matter
    residues = (1 / crop.harvest_index - 1 - crop.straw_ratio * straw_removed) * main
    below = crop.root_share / ((1 - crop.root_share) * crop.harvest_index) * main
    return residues + crop.topsoil_share * below, (1 - crop.topsoil_share) * below
