"""What the models and the tables need of each distinct year of some calendars, as arrays."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Mask
from .._field import allometry, carbon, labels
from .._field.calendars import Dose, Harvest, Patch, Year
from .._field.carbon import (
    added_plant_carbon,
    carbon_of,
    cover_growth,
    harvest_carbon,
    harvest_growth,
    is_plant_carbon,
)
from .._field.catalogue import EXTRA, MANURE_H, Catalogue
from .._frozen import frozen
from .models import ROOTS, SHOOTS

_UNDER_A_COVER_CROP = range(9, allometry.COVER_MONTH + 1)
INPUT_COLUMNS = {
    "plant_top_c_t_ha": [carbon.TOP, carbon.ADDED_STRAW],
    "plant_sub_c_t_ha": [carbon.SUB, carbon.COVER_SUB],
    "cover_top_c_t_ha": [carbon.COVER_TOP],
    "manure_c_t_ha": [carbon.MANURE],
}
"""The columns of real carbon in inputs.csv, each with the kinds that it adds up."""
Codes = NDArray[np.int32]
"""Positions among the distinct years."""


class PlantSource(NamedTuple):
    """A kind of plant carbon, by all that decides where and when it enters a model."""

    part: str  # Shoots or roots.
    crop: str = ""
    litter: str = ""
    topsoil_share: float | None = None  # Of roots, of which a layer gets a share by its depth. None if it gets all.
    is_cover: bool = False


def reach(topsoil_share: float | None, depth_cm: Array) -> Array:
    """The share of a `PlantSource`'s carbon that a layer gets."""
    return np.ones_like(depth_cm) if topsoil_share is None else allometry.share_of_roots(topsoil_share, depth_cm)


@frozen
class YearInputs:
    """The first axis of each array is the distinct year. Carbon is in t C/ha."""

    by_column: Array  # [year, one of `INPUT_COLUMNS`]: the real carbon.
    plants: dict[PlantSource, Array]
    extra: Array  # The part of that which was given as extra plant carbon.
    straw_shares: dict[PlantSource, Array]  # How added straw and extra plant carbon are shared out. They sum to 1.
    amendments: dict[str, Array]  # The real carbon of each kind.
    as_manure: Array  # All of those as the models get them: as so much cattle manure.
    covered: Mask  # [year, month]: whether plants cover over half of the field, north of the equator.
    texts: dict[str, list[str]]  # The columns of inputs.csv that are words.

    def plant_carbon(self, codes: Codes, depth_cm: Array) -> Array:
        """All that reaches a layer, in the years of `codes`. `depth_cm` must broadcast against those."""
        by_share = defaultdict[float | None, Array](lambda: np.zeros(len(self.extra)))
        for source, amounts in self.plants.items():
            by_share[source.topsoil_share] += amounts
        parts = (amounts[codes] * reach(share, depth_cm) for share, amounts in by_share.items())
        return sum(parts, np.zeros(codes.shape))


def _litter_of(harvest: Harvest, catalogue: Catalogue) -> str:
    return catalogue.crops.get(harvest.crop, catalogue.stand_in).litter


def _of_harvest(harvest: Harvest, catalogue: Catalogue) -> Iterator[tuple[PlantSource, float]]:
    """A crop's shoots and roots, for a hectare of it.

    Carbon that is given is all the layer's. Its roots follow from the subsoil's carbon and their share in the topsoil.
    """
    litter = _litter_of(harvest, catalogue)
    if growth := harvest_growth(harvest, catalogue):
        yield PlantSource(SHOOTS, harvest.crop, litter), growth.shoots
        yield PlantSource(ROOTS, harvest.crop, litter, growth.topsoil_share), growth.roots
        return
    top, sub = harvest_carbon(harvest, catalogue)
    topsoil_share = catalogue.crops.get(harvest.crop, catalogue.stand_in).topsoil_share
    roots = min(top, sub * topsoil_share / max(1 - topsoil_share, 1e-12))
    yield PlantSource(SHOOTS, harvest.crop, litter), top - roots
    yield PlantSource(ROOTS, harvest.crop, litter), roots


def _straw_shares(patch: Patch, catalogue: Catalogue) -> Iterator[tuple[PlantSource, float]]:
    """Added straw counts as the crop's shoots. Two crops on a patch share it in proportion to their own carbon."""
    own = [harvest_carbon(harvest, catalogue).top for harvest in patch.harvests]
    for harvest, amount in zip(patch.harvests, own, strict=True):
        share = amount / sum(own) if sum(own) else 1 / len(own)
        yield PlantSource(SHOOTS, harvest.crop, _litter_of(harvest, catalogue)), share
    if not own:
        yield PlantSource(SHOOTS), 1.0


def _plant_sources(patch: Patch, catalogue: Catalogue) -> Iterator[tuple[PlantSource, float]]:
    """All plant carbon of a hectare of the patch: of its crops, added straw and cover crops."""
    for harvest in patch.harvests:
        yield from _of_harvest(harvest, catalogue)
    if added := added_plant_carbon(patch):
        yield from ((source, share * added) for source, share in _straw_shares(patch, catalogue))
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


def _texts(years: Sequence[Year], catalogue: Catalogue) -> dict[str, list[str]]:
    return {
        "crop": [_crop_text(year) for year in years],
        "straw": [labels.straw_of_year_text(year, catalogue) for year in years],
        "cover_crop": [labels.covers_text(year) for year in years],
        "amendments": [labels.doses_text(year) for year in years],
    }


def inputs_of_years(years: Sequence[Year], catalogue: Catalogue) -> YearInputs:
    def zeros() -> Array:
        return np.zeros(len(years))

    plants, straw_shares = defaultdict[PlantSource, Array](zeros), defaultdict[PlantSource, Array](zeros)
    amendments, as_manure, extra = defaultdict[str, Array](zeros), zeros(), zeros()
    for code, year in enumerate(years):
        for patch in year:
            for source, amount in _plant_sources(patch, catalogue):
                plants[source][code] += patch.share * amount
            for source, share in _straw_shares(patch, catalogue):
                straw_shares[source][code] += patch.share * share
            for dose in patch.doses:
                amount = patch.share * dose.share * dose.carbon
                if dose.kind == EXTRA:
                    extra[code] += amount
                elif not is_plant_carbon(dose):
                    amendments[dose.kind][code] += amount
                    as_manure[code] += amount * _h_of(dose, catalogue) / MANURE_H
    by_kind = np.array([carbon_of(year, catalogue).amounts for year in years])
    return YearInputs(
        by_column=np.column_stack([by_kind[:, kinds].sum(axis=1) for kinds in INPUT_COLUMNS.values()]),
        plants=dict(plants),
        extra=extra,
        straw_shares=dict(straw_shares),
        amendments=dict(amendments),
        as_manure=as_manure,
        covered=np.array([_covered_months(year, catalogue) for year in years]),
        texts=_texts(years, catalogue),
    )
