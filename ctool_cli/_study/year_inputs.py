"""What the models and the tables need of each distinct year of some calendars, as arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Mask
from .._field import allometry, labels
from .._field.calendars import Patch, Year
from .._field.carbon import KINDS, added_plant_carbon, carbon_of, cover_carbon, harvest_carbon
from .._field.catalogue import FALLOW, Catalogue
from .._frozen import frozen

SHOOTS, ROOTS = PARTS = range(2)
_TOPSOIL_SHARES, _USUAL_TOPSOIL_SHARE = {"winter_wheat": 0.7, "grass": 0.9}, 0.8
_COVERED = {"winter_wheat": (1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12), "grass": range(1, 13), FALLOW: ()}
_USUALLY_COVERED = range(4, 9)
_UNDER_A_COVER_CROP = range(9, allometry.COVER_MONTH + 1)


@frozen
class YearInputs:
    """The first axis is the distinct year. Carbon is in t C/ha."""

    amounts: Array  # [year, one of `KINDS`]
    crops: list[str]  # Those whose plant carbon is there. An empty name has the carbon of no crop.
    of_crops: Array  # [year, crop, one of `PARTS`]: what reaches the topsoil, with added straw among the shoots.
    of_covers: Array  # [year, one of `PARTS`]
    covered: Mask  # [year, month]: whether plants cover over half of the field.
    texts: dict[str, NDArray[np.object_]]  # [year]: the columns of inputs.csv that are words.


def _shoots_and_roots(top: float, sub: float, topsoil_share: float) -> tuple[float, float]:
    """Parts the topsoil's carbon. Its roots follow from the subsoil's carbon, and from their share in the topsoil."""
    roots = min(top, sub * topsoil_share / (1 - topsoil_share))
    return top - roots, roots


def _carbon_by_crop(patch: Patch, catalogue: Catalogue) -> list[tuple[str, tuple[float, float]]]:
    """Each crop's shoots and roots, for a hectare of the patch. Its crops share the added straw by their own carbon."""
    added = added_plant_carbon(patch)
    carbon = [harvest_carbon(harvest, catalogue) for harvest in patch.harvests]
    total = sum(each.top for each in carbon)
    found = [] if carbon else [("", (added, 0.0))]
    for crop, (top, sub) in zip(patch.crops, carbon, strict=True):
        part = top / total if total else 1 / len(carbon)
        share = _TOPSOIL_SHARES.get(crop, _USUAL_TOPSOIL_SHARE)
        found.append((crop, _shoots_and_roots(max(top + part * added, 0.0), sub, share)))
    return found


def _covered_shares(patch: Patch, catalogue: Catalogue) -> list[float]:
    """The part of a patch that is covered in each month."""
    by_crops = {month for crop in patch.crops or [""] for month in _COVERED.get(crop, _USUALLY_COVERED)}
    by_covers = min(1.0, sum(cover.share for cover in patch.covers if cover.shoots > 0))
    return [1.0 if month in by_crops else by_covers if month in _UNDER_A_COVER_CROP else 0.0 for month in range(1, 13)]


def inputs_of_years(years: Sequence[Year], catalogue: Catalogue) -> YearInputs:
    crops = sorted({"", *(crop for year in years for patch in year for crop in patch.crops)})
    position = {crop: number for number, crop in enumerate(crops)}
    of_crops = np.zeros((len(years), len(crops), len(PARTS)))
    of_covers = np.zeros((len(years), len(PARTS)))
    covered = np.zeros((len(years), 12))
    for code, year in enumerate(years):
        for patch in year:
            for crop, parts in _carbon_by_crop(patch, catalogue):
                of_crops[code, position[crop]] += np.multiply(patch.share, parts)
            for cover in patch.covers:
                parts = _shoots_and_roots(*cover_carbon(cover, catalogue), _USUAL_TOPSOIL_SHARE)
                of_covers[code] += np.multiply(patch.share, parts)
            covered[code] += np.multiply(patch.share, _covered_shares(patch, catalogue))
    texts = {
        "crop": map(labels.crops_text, years),
        "straw": (labels.straw_of_year_text(year, catalogue) for year in years),
        "cover_crop": map(labels.covers_text, years),
        "amendments": map(labels.doses_text, years),
    }
    return YearInputs(
        amounts=np.array([carbon_of(year, catalogue).amounts for year in years]).reshape(-1, len(KINDS)),
        crops=crops,
        of_crops=of_crops,
        of_covers=of_covers,
        covered=covered > 0.5 + 1e-9,
        texts={name: np.array(list(each), object) for name, each in texts.items()},
    )
