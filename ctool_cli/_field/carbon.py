"""The carbon that a year of a calendar brings to the soil, in t C for each hectare of the field."""

from collections.abc import Iterator
from typing import NamedTuple

from . import allometry
from .calendars import Cover, Dose, Harvest, Patch, PlantCarbon, Year
from .catalogue import EXTRA, STRAW, Catalogue

TOP, SUB, COVER_TOP, COVER_SUB, ADDED_STRAW, MANURE = KINDS = range(6)
"""The kinds of carbon input: the crops' to topsoil and subsoil, the same for cover crops, and what is brought in."""


class _Input(NamedTuple):
    kind: int
    amount: float
    d13c: float | None


class YearCarbon(NamedTuple):
    amounts: list[float]  # Of each of the `KINDS`.
    labelled: list[float]  # The same, each times its δ13C. Carbon without one counts as 0 ‰.


def harvest_carbon(harvest: Harvest, catalogue: Catalogue) -> PlantCarbon:
    """For a hectare of the crop."""
    if harvest.given:
        top, sub = harvest.given
    elif crop := catalogue.crops.get(harvest.crop):
        top, sub = allometry.plant_carbon(crop, harvest.dry_matter, harvest.straw_removed, harvest.straw_dry_matter)
    else:
        top = sub = 0.0
    return PlantCarbon(harvest.factor * top, harvest.factor * sub)


def cover_carbon(cover: Cover, catalogue: Catalogue) -> PlantCarbon:
    """For a hectare of its patch."""
    top, sub = allometry.cover_carbon(catalogue.covers[cover.kind], cover.shoots, cover.removed)
    return PlantCarbon(cover.share * top, cover.share * sub)


def is_plant_carbon(dose: Dose) -> bool:
    """Whether it decays as a crop's residues do, and not as manure."""
    return dose.kind in (STRAW, EXTRA)


def added_plant_carbon(patch: Patch) -> float:
    """Added straw and extra plant carbon, for a hectare of the patch."""
    return sum(dose.share * dose.carbon for dose in patch.doses if is_plant_carbon(dose))


def _inputs(patch: Patch, catalogue: Catalogue) -> Iterator[_Input]:
    for harvest in patch.harvests:
        top, sub = harvest_carbon(harvest, catalogue)
        yield _Input(TOP, top, harvest.d13c)
        yield _Input(SUB, sub, harvest.d13c)
    for cover in patch.covers:
        top, sub = cover_carbon(cover, catalogue)
        yield _Input(COVER_TOP, top, cover.d13c)
        yield _Input(COVER_SUB, sub, cover.d13c)
    for dose in patch.doses:
        yield _Input(ADDED_STRAW if is_plant_carbon(dose) else MANURE, dose.share * dose.carbon, dose.d13c)


def carbon_of(year: Year, catalogue: Catalogue) -> YearCarbon:
    carbon = YearCarbon([0.0] * len(KINDS), [0.0] * len(KINDS))
    for patch in year:
        for kind, amount, d13c in _inputs(patch, catalogue):
            carbon.amounts[kind] += patch.share * amount
            carbon.labelled[kind] += patch.share * amount * (d13c or 0.0)
    return carbon
