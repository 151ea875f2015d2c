"""Carbon input from crop yields (Taghizadeh-Toosi et al. 2014, Table 3). Dry matter is in t/ha and carbon in t C/ha."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._frozen import frozen

PLANT_MONTHS = {4: 0.08, 5: 0.12, 6: 0.16, 7: 0.64}
"""The share of a main crop's carbon that reaches the soil in each month, north of the equator."""
MANURE_MONTH = 3  # The month in which amendments are spread.
COVER_MONTH = 11  # The month in which a cover crop's carbon reaches the soil.
TOPSOIL_CM = 25
CARBON_SHARE = 0.45
"""The share of carbon in dry matter, where no crop says otherwise."""


@frozen
class Crop:
    """A main crop's figures. The Greek letters are those of the publication."""

    harvest_index: float  # α: the main product's share of the above-ground biomass
    straw_ratio: float  # δ: the straw or tops for each unit of the main product
    root_share: float  # β: roots and exudates as a share of all assimilated carbon
    topsoil_share: float  # ξ: the share of roots and exudates that lies in the top 25 cm
    carbon_share: float  # ε: the share of carbon in dry matter
    covered_months: frozenset[int]  # The months, from 1, in which it covers the soil north of the equator.
    litter: str  # The section of a model's study.ini that says which products its carbon is.
    source: str  # Whom to cite, or the name of the user's file.
    borrowed: str = ""  # A remark, if a user's row left the months or the litter to another crop's.


@frozen
class CoverCrop:
    """The figures of a kind of cover crop."""

    shoots: float  # The dry matter to assume where none is measured, in t/ha.
    root_share: float  # β, as for a `Crop`
    topsoil_share: float  # ξ, as for a `Crop`
    source: str  # Whom to cite.


class Growth(NamedTuple):
    """The carbon that a plant leaves in the field, in t C/ha."""

    shoots: float
    roots: float  # At all depths, with exudates.
    topsoil_share: float  # The share of the roots that lies in the top 25 cm.

    @property
    def top(self) -> float:
        """The carbon that goes to the top 25 cm: all shoots, and the roots that lie there."""
        return self.shoots + self.topsoil_share * self.roots

    @property
    def sub(self) -> float:
        """The carbon of the roots below 25 cm."""
        return (1 - self.topsoil_share) * self.roots


def crop_growth(crop: Crop, dry_matter: float, straw_removed: float, straw: float | None) -> Growth:
    """The carbon that a crop leaves, from the `dry_matter` of its main product in t/ha (Taghizadeh-Toosi et al. 2014).

    `straw_removed` is ζ, the share of the straw that is carted off. `straw` is the measured straw yield in t dry
    matter/ha, which takes the place of δ times the main product, or None if it was not measured.
    """
    main_product = crop.carbon_share * dry_matter
    residues = (1 / crop.harvest_index - 1 - crop.straw_ratio * straw_removed) * main_product
    straw_beyond_usual = 0.0 if straw is None else crop.carbon_share * straw - crop.straw_ratio * main_product
    return Growth(
        shoots=residues + (1 - straw_removed) * straw_beyond_usual,
        roots=crop.root_share / ((1 - crop.root_share) * crop.harvest_index) * main_product,
        topsoil_share=crop.topsoil_share,
    )


def cover_growth(cover: CoverCrop, shoots: float, removed: float) -> Growth:
    """The carbon that a cover crop leaves, from its `shoots` in t dry matter/ha, of which a share is `removed`."""
    above_ground = CARBON_SHARE * shoots
    return Growth(
        shoots=(1 - removed) * above_ground,
        roots=cover.root_share / (1 - cover.root_share) * above_ground,
        topsoil_share=cover.topsoil_share,
    )


def share_of_roots(topsoil_share: float, depth_cm: Array) -> Array:
    """The share of a plant's roots above each depth, if they thin out exponentially and the top 25 cm has its share."""
    return np.asarray(1 - (1 - topsoil_share) ** (depth_cm / TOPSOIL_CM))
