"""Carbon input from crop yields (Taghizadeh-Toosi et al. 2014, Table 3). Dry matter is in t/ha and carbon in t C/ha."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._frozen import frozen

PLANT_MONTHS = {4: 0.08, 5: 0.12, 6: 0.16, 7: 0.64}
MANURE_MONTH = 3
COVER_MONTH = 11
TOPSOIL_CM = 25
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
    litter: str  # The section of a model's study.ini that says which products its carbon is.
    source: str
    borrowed: str = ""  # A remark, if a user's row left the months or the litter to another crop's.


@frozen
class CoverCrop:
    shoots: float  # Where none are measured.
    root_share: float
    topsoil_share: float
    source: str


class Growth(NamedTuple):
    """The carbon that a plant leaves in the field, in t C/ha."""

    shoots: float
    roots: float  # At all depths, with exudates.
    topsoil_share: float  # The share of the roots that lies in the top 25 cm.

    @property
    def top(self) -> float:
        return self.shoots + self.topsoil_share * self.roots

    @property
    def sub(self) -> float:
        return (1 - self.topsoil_share) * self.roots


def crop_growth(crop: Crop, dry_matter: float, straw_removed: float, straw: float | None) -> Growth:
    """From the yield of the main product. `straw_removed` is ζ.

    A measured `straw` yield takes the place of δ times the main product.
    """
    main = crop.carbon_share * dry_matter
    residues = (1 / crop.harvest_index - 1 - crop.straw_ratio * straw_removed) * main
    excess = 0.0 if straw is None else crop.carbon_share * straw - crop.straw_ratio * main
    roots = crop.root_share / ((1 - crop.root_share) * crop.harvest_index) * main
    return Growth(residues + (1 - straw_removed) * excess, roots, crop.topsoil_share)


def cover_growth(cover: CoverCrop, shoots: float, removed: float) -> Growth:
    """From a cover crop's dry `shoots`, of which a share may be `removed`."""
    above = CARBON_SHARE * shoots
    return Growth((1 - removed) * above, cover.root_share / (1 - cover.root_share) * above, cover.topsoil_share)


def share_of_roots(topsoil_share: float, depth_cm: Array) -> Array:
    """The share of a plant's roots that lies above a depth, if they thin out exponentially."""
    return np.asarray(1 - (1 - topsoil_share) ** (depth_cm / TOPSOIL_CM))
