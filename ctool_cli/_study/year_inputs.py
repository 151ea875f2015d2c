"""What the models and the tables need of each distinct year of some calendars, as arrays."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Mask
from .._field import allometry, labels
from .._field.calendars import Dose, Harvest, Patch, Year
from .._field.carbon import (
    KINDS,
    added_plant_carbon,
    carbon_of,
    cover_growth,
    harvest_carbon,
    harvest_growth,
    is_plant_carbon,
)
from .._field.catalogue import MANURE_H, Catalogue
from .._frozen import frozen
from .models import ROOTS, SHOOTS

_UNDER_A_COVER_CROP = range(9, allometry.COVER_MONTH + 1)
Codes = NDArray[np.int32]
"""Positions among the distinct years."""


class PlantSource(NamedTuple):
    """A kind of plant carbon, by all that decides where and when it enters a model."""

    part: str  # Shoots or roots.
    crop: str = ""
    litter: str = ""
    topsoil_share: float | None = None  # Of roots, of which a layer gets a share by its depth. None if it gets all.
    is_cover: bool = False

    def reach(self, depth_cm: Array) -> Array:
        """The share of this carbon that a layer gets."""
        if self.topsoil_share is None:
            return np.ones_like(depth_cm)
        return allometry.share_of_roots(self.topsoil_share, depth_cm)


@frozen
class YearInputs:
    """The first axis of each array is the distinct year. Carbon is in t C/ha."""

    amounts: Array  # [year, one of `KINDS`]: the real carbon.
    plants: dict[PlantSource, Array]
    amendments: dict[str, Array]  # The real carbon of each kind.
    as_manure: Array  # All of those as the models get them: as so much cattle manure.
    covered: Mask  # [year, month]: whether plants cover over half of the field, north of the equator.
    texts: dict[str, NDArray[np.object_]]  # The columns of inputs.csv that are words.

    def plant_carbon(self, codes: Codes, depth_cm: Array) -> Array:
        """All that reaches a layer, in the years of `codes`. `depth_cm` must broadcast against those."""
        by_reach = defaultdict[PlantSource, Array](lambda: np.zeros(len(self.amounts)))
        for source, amounts in self.plants.items():
            by_reach[PlantSource("", topsoil_share=source.topsoil_share)] += amounts
        parts = (amounts[codes] * source.reach(depth_cm) for source, amounts in by_reach.items())
        return sum(parts, np.zeros(codes.shape))


def _of_harvest(harvest: Harvest, added: float, catalogue: Catalogue) -> Iterator[tuple[PlantSource, float]]:
    """A crop's shoots and roots, with the straw that is `added` among the shoots.

    Carbon that is given is all the layer's. Its roots follow from the subsoil's carbon and their share in the topsoil.
    """
    crop = catalogue.crops.get(harvest.crop, catalogue.stand_in)
    if growth := harvest_growth(harvest, catalogue):
        shoots, roots, topsoil_share = growth.shoots, growth.roots, growth.topsoil_share
        if shoots + added < 0:  # More is taken away than the shoots have, so the roots give the rest.
            shoots, roots, added = 0.0, max(roots + (shoots + added) / topsoil_share, 0.0), 0.0
        yield PlantSource(SHOOTS, harvest.crop, crop.litter), shoots + added
        yield PlantSource(ROOTS, harvest.crop, crop.litter, topsoil_share), roots
        return
    top, sub = harvest_carbon(harvest, catalogue)
    total = max(top + added, 0.0)
    roots = min(total, sub * crop.topsoil_share / max(1 - crop.topsoil_share, 1e-12))
    yield PlantSource(SHOOTS, harvest.crop, crop.litter), total - roots
    yield PlantSource(ROOTS, harvest.crop, crop.litter), roots


def _plant_sources(patch: Patch, catalogue: Catalogue) -> Iterator[tuple[PlantSource, float]]:
    """For a hectare of the patch. Two crops on it share the added straw in proportion to their own carbon."""
    added = added_plant_carbon(patch)
    own = [harvest_carbon(harvest, catalogue).top for harvest in patch.harvests] if added else []
    if not patch.harvests:
        yield PlantSource(SHOOTS), added
    for position, harvest in enumerate(patch.harvests):
        part = own[position] / sum(own) if sum(own) else 1 / len(patch.harvests)
        yield from _of_harvest(harvest, part * added, catalogue)
    for cover in patch.covers:
        growth = cover_growth(cover, catalogue)
        yield PlantSource(SHOOTS, is_cover=True), growth.shoots
        yield PlantSource(ROOTS, topsoil_share=growth.topsoil_share, is_cover=True), growth.roots


def _h_of(dose: Dose, catalogue: Catalogue) -> float:
    """An amendment of an unknown kind counts as farmyard manure."""
    if dose.h is not None:
        return dose.h
    return catalogue.amendments[dose.kind].h if dose.kind in catalogue.amendments else MANURE_H


def _covered_months(year: Year, catalogue: Catalogue) -> list[bool]:
    shares = [0.0] * 12
    for patch in year:
        by_crops = {month for crop in patch.crops or [""] for month in catalogue.covered_months(crop)}
        by_covers = min(1.0, sum(cover.share for cover in patch.covers if cover.shoots > 0))
        for month in by_crops:
            shares[month - 1] += patch.share
        for month in set(_UNDER_A_COVER_CROP) - by_crops:
            shares[month - 1] += patch.share * by_covers
    return [share > 0.5 + 1e-9 for share in shares]


def _crop_text(year: Year) -> str:
    """A cover crop stands here too if it is all that grows."""
    return labels.crops_text(year) if any(patch.harvests for patch in year) else labels.covers_text(year)


def _texts(years: Sequence[Year], catalogue: Catalogue) -> dict[str, NDArray[np.object_]]:
    texts = {
        "crop": map(_crop_text, years),
        "straw": (labels.straw_of_year_text(year, catalogue) for year in years),
        "cover_crop": map(labels.covers_text, years),
        "amendments": map(labels.doses_text, years),
    }
    return {name: np.array(list(each), object) for name, each in texts.items()}


def inputs_of_years(years: Sequence[Year], catalogue: Catalogue) -> YearInputs:
    plants = defaultdict[PlantSource, Array](lambda: np.zeros(len(years)))
    amendments = defaultdict[str, Array](lambda: np.zeros(len(years)))
    as_manure = np.zeros(len(years))
    for code, year in enumerate(years):
        for patch in year:
            for source, carbon in _plant_sources(patch, catalogue):
                plants[source][code] += patch.share * carbon
            for dose in patch.doses:
                if not is_plant_carbon(dose):
                    carbon = patch.share * dose.share * dose.carbon
                    amendments[dose.kind][code] += carbon
                    as_manure[code] += carbon * _h_of(dose, catalogue) / MANURE_H
    return YearInputs(
        amounts=np.array([carbon_of(year, catalogue).amounts for year in years]).reshape(-1, len(KINDS)),
        plants=dict(plants),
        amendments=dict(amendments),
        as_manure=as_manure,
        covered=np.array([_covered_months(year, catalogue) for year in years]),
        texts=_texts(years, catalogue),
    )
