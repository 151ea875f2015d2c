"""What the models and the tables need of each distinct year of some calendars, as arrays."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Mask
from .._field import allometry, carbon, labels
from .._field.allometry import Crop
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

_UNDER_A_COVER_CROP = range(9, allometry.COVER_MONTH + 1)  # The months in which one covers the soil.
_OVER_HALF = 0.5 + 1e-9  # A share of the field, with room for errors of rounding.
_LEAST_SUBSOIL_SHARE = 1e-12  # Of a crop's roots. It is a divisor, and so must not be 0.
INPUT_COLUMNS = {
    "plant_top_c_t_ha": [carbon.TOP, carbon.ADDED_STRAW],
    "plant_sub_c_t_ha": [carbon.SUB, carbon.COVER_SUB],
    "cover_top_c_t_ha": [carbon.COVER_TOP],
    "manure_c_t_ha": [carbon.MANURE],
}
"""The columns of real carbon in inputs.csv, each with the kinds that it adds up."""
Codes = NDArray[np.int32]
"""Positions among the distinct years of some calendars, which store equal years only once."""


class PlantSource(NamedTuple):
    """A kind of plant carbon, by all that decides where and when it enters a model."""

    part: str  # `SHOOTS` or `ROOTS`.
    crop: str = ""  # Empty for cover crops, and for carbon that comes without a crop.
    litter: str = ""  # The kind of litter that the catalogue gives the crop.
    topsoil_share: float | None = None  # The share of these roots in the top 25 cm. None if any layer gets it all.
    is_cover: bool = False


def reach(topsoil_share: float | None, depth_cm: Array) -> Array:
    """The share of some plant carbon that layers of these depths get. See `PlantSource.topsoil_share`."""
    return np.ones_like(depth_cm) if topsoil_share is None else allometry.share_of_roots(topsoil_share, depth_cm)


@frozen
class YearInputs:
    """What each distinct year brings to the soil. That year is the first axis of each array. Carbon is in t C/ha."""

    by_column: Array  # [year, one of `INPUT_COLUMNS`]: the real carbon.
    plants: dict[PlantSource, Array]  # All plant carbon, with the roots at any depth.
    extra: Array  # The part of that which was given as extra plant carbon.
    straw_shares: dict[PlantSource, Array]  # How added straw and extra plant carbon are shared out. They sum to 1.
    amendments: dict[str, Array]  # The real carbon of each kind of amendment.
    as_manure: Array  # All amendments as the models get them: as so much carbon in cattle manure.
    covered: Mask  # [year, month]: whether plants cover over half of the field, north of the equator.
    texts: dict[str, list[str]]  # The columns of inputs.csv that are words.

    @property
    def year_count(self) -> int:
        """How many distinct years there are."""
        return len(self.extra)

    def plant_carbon(self, codes: Codes, depth_cm: Array) -> Array:
        """All plant carbon that reaches a layer in the years `codes`, in t C/ha. `depth_cm` broadcasts to those."""
        by_topsoil_share: dict[float | None, Array] = defaultdict(lambda: np.zeros(self.year_count))
        for source, amounts in self.plants.items():
            by_topsoil_share[source.topsoil_share] += amounts
        total = np.zeros(codes.shape)
        for topsoil_share, amounts in by_topsoil_share.items():
            total += amounts[codes] * reach(topsoil_share, depth_cm)
        return total


def _crop_of(harvest: Harvest, catalogue: Catalogue) -> Crop:
    """The catalogue's row for a harvest's crop, or its stand-in if it has no such row."""
    return catalogue.crops.get(harvest.crop, catalogue.stand_in)


def _shoots_and_roots(harvest: Harvest, catalogue: Catalogue) -> Iterator[tuple[PlantSource, float]]:
    """The carbon that a hectare of a crop leaves in its shoots and in its roots, in t C/ha.

    Carbon that is given, in place of a yield, is all the layer's. The roots in it follow from the subsoil's carbon and
    the share of the crop's roots that lies in the topsoil.
    """
    crop = _crop_of(harvest, catalogue)
    shoots = PlantSource(SHOOTS, harvest.crop, crop.litter)
    if growth := harvest_growth(harvest, catalogue):
        yield shoots, growth.shoots
        yield PlantSource(ROOTS, harvest.crop, crop.litter, growth.topsoil_share), growth.roots
        return
    given = harvest_carbon(harvest, catalogue)
    subsoil_share = max(1 - crop.topsoil_share, _LEAST_SUBSOIL_SHARE)
    in_roots = min(given.top, given.sub * crop.topsoil_share / subsoil_share)
    yield shoots, given.top - in_roots
    yield PlantSource(ROOTS, harvest.crop, crop.litter), in_roots


def _straw_shares(patch: Patch, catalogue: Catalogue) -> Iterator[tuple[PlantSource, float]]:
    """The sources that straw added to a patch counts as, each with its share.

    It counts as the crop's shoots. Two crops share it in proportion to their own carbon, or equally if they have none.
    """
    if not patch.harvests:
        yield PlantSource(SHOOTS), 1.0
        return
    amounts = [harvest_carbon(harvest, catalogue).top for harvest in patch.harvests]
    total = sum(amounts)
    for harvest, amount in zip(patch.harvests, amounts, strict=True):
        share = amount / total if total else 1 / len(amounts)
        yield PlantSource(SHOOTS, harvest.crop, _crop_of(harvest, catalogue).litter), share


def _plant_sources(patch: Patch, catalogue: Catalogue) -> Iterator[tuple[PlantSource, float]]:
    """All plant carbon of a hectare of the patch, in t C/ha: that of its crops, added straw and cover crops."""
    for harvest in patch.harvests:
        yield from _shoots_and_roots(harvest, catalogue)
    if added := added_plant_carbon(patch):
        for source, share in _straw_shares(patch, catalogue):
            yield source, share * added
    for cover in patch.covers:
        growth = cover_growth(cover, catalogue)
        yield PlantSource(SHOOTS, is_cover=True), growth.shoots
        yield PlantSource(ROOTS, topsoil_share=growth.topsoil_share, is_cover=True), growth.roots


def _h_of(dose: Dose, catalogue: Catalogue) -> float:
    """The share of a dose's carbon that becomes soil organic matter. An unknown kind counts as farmyard manure."""
    if dose.h is not None:
        return dose.h
    return catalogue.amendments[dose.kind].h if dose.kind in catalogue.amendments else MANURE_H


def _covered_months(year: Year, catalogue: Catalogue) -> list[bool]:
    """For each month from January, whether crops or cover crops cover over half of the field, north of the equator."""
    covered_shares = [0.0] * 12
    for patch in year:
        crops = patch.crops or [""]
        months_of_crops = {month for crop in crops for month in catalogue.covered_months(crop)}
        for month in months_of_crops:
            covered_shares[month - 1] += patch.share
        share_with_cover = min(1.0, sum(cover.share for cover in patch.covers if cover.shoots > 0))
        for month in set(_UNDER_A_COVER_CROP) - months_of_crops:
            covered_shares[month - 1] += patch.share * share_with_cover
    return [share > _OVER_HALF for share in covered_shares]


def _crop_text(year: Year) -> str:
    """The year's crops in words, or its cover crops if they are all that grows."""
    has_harvest = any(patch.harvests for patch in year)
    return labels.crops_text(year) if has_harvest else labels.covers_text(year)


def _texts(years: Sequence[Year], catalogue: Catalogue) -> dict[str, list[str]]:
    """The columns of inputs.csv that are words, with an entry for each of the years."""
    return {
        "crop": [_crop_text(year) for year in years],
        "straw": [labels.straw_of_year_text(year, catalogue) for year in years],
        "cover_crop": [labels.covers_text(year) for year in years],
        "amendments": [labels.doses_text(year) for year in years],
    }


def _by_column(years: Sequence[Year], catalogue: Catalogue) -> Array:
    """[year, one of `INPUT_COLUMNS`]: the real carbon, in t C/ha."""
    by_kind = np.array([carbon_of(year, catalogue).amounts for year in years])
    return np.column_stack([by_kind[:, kinds].sum(axis=1) for kinds in INPUT_COLUMNS.values()])


def _summed_by_source(
    years: Sequence[Year],
    catalogue: Catalogue,
    sources_of: Callable[[Patch, Catalogue], Iterator[tuple[PlantSource, float]]],
) -> dict[PlantSource, Array]:
    """For each source, as [year]: the numbers that `sources_of` gives for the patches, as a mean by their area."""
    sums: dict[PlantSource, Array] = defaultdict(lambda: np.zeros(len(years)))
    for code, year in enumerate(years):
        for patch in year:
            for source, number in sources_of(patch, catalogue):
                sums[source][code] += patch.share * number
    return dict(sums)


def _doses_of(year: Year) -> Iterator[tuple[Dose, float]]:
    """Each of a year's doses, with its carbon in t for each hectare of the whole field."""
    for patch in year:
        for dose in patch.doses:
            yield dose, patch.share * dose.share * dose.carbon


def inputs_of_years(years: Sequence[Year], catalogue: Catalogue) -> YearInputs:
    """What each of some distinct years brings to the soil."""
    extra = np.zeros(len(years))
    as_manure = np.zeros(len(years))
    amendments: dict[str, Array] = defaultdict(lambda: np.zeros(len(years)))
    for code, year in enumerate(years):
        for dose, amount in _doses_of(year):
            if dose.kind == EXTRA:
                extra[code] += amount
            elif not is_plant_carbon(dose):
                amendments[dose.kind][code] += amount
                as_manure[code] += amount * _h_of(dose, catalogue) / MANURE_H
    return YearInputs(
        by_column=_by_column(years, catalogue),
        plants=_summed_by_source(years, catalogue, _plant_sources),
        extra=extra,
        straw_shares=_summed_by_source(years, catalogue, _straw_shares),
        amendments=dict(amendments),
        as_manure=as_manure,
        covered=np.array([_covered_months(year, catalogue) for year in years]),
        texts=_texts(years, catalogue),
    )
