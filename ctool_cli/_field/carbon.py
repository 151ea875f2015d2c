"""The carbon that a year of a calendar brings to the soil, in t C for each hectare of the field."""

from collections.abc import Iterator
from typing import NamedTuple

from . import allometry
from .allometry import Growth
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


def harvest_growth(harvest: Harvest, catalogue: Catalogue) -> Growth | None:
    """The shoots and roots of a hectare of a crop with a yield. None for a fallow, and for carbon that is given."""
    crop = catalogue.crops.get(harvest.crop)
    if crop is None or harvest.given:
        return None
    growth = allometry.crop_growth(crop, harvest.dry_matter, harvest.straw_removed, harvest.straw_dry_matter)
    return growth._replace(shoots=harvest.factor * growth.shoots, roots=harvest.factor * growth.roots)


def harvest_carbon(harvest: Harvest, catalogue: Catalogue) -> PlantCarbon:
    """The carbon of a hectare of a crop, from its yield or as it was given."""
    if growth := harvest_growth(harvest, catalogue):
        return PlantCarbon(growth.top, growth.sub)
    top, sub = harvest.given or (0.0, 0.0)
    return PlantCarbon(harvest.factor * top, harvest.factor * sub)


def cover_growth(cover: Cover, catalogue: Catalogue) -> Growth:
    """The shoots and roots of a cover crop, for a hectare of the patch that it grows on."""
    return allometry.cover_growth(catalogue.covers[cover.kind], cover.share * cover.shoots, cover.removed)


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
        growth = cover_growth(cover, catalogue)
        yield _Input(COVER_TOP, growth.top, cover.d13c)
        yield _Input(COVER_SUB, growth.sub, cover.d13c)
    for dose in patch.doses:
        yield _Input(ADDED_STRAW if is_plant_carbon(dose) else MANURE, dose.share * dose.carbon, dose.d13c)


def carbon_of(year: Year, catalogue: Catalogue) -> YearCarbon:
    carbon = YearCarbon([0.0] * len(KINDS), [0.0] * len(KINDS))
    for patch in year:
        for kind, amount, d13c in _inputs(patch, catalogue):
            carbon.amounts[kind] += patch.share * amount
            carbon.labelled[kind] += patch.share * amount * (d13c or 0.0)
    return carbon
