"""The carbon that a year of a calendar brings to the soil, in t C for each hectare of the field."""

from collections.abc import Iterator
from typing import NamedTuple

from . import allometry
from .allometry import Growth
from .calendars import Cover, Dose, Harvest, Patch, PlantCarbon, Year
from .catalogue import EXTRA, STRAW, Catalogue

TOP = 0  # From the main crops to the topsoil.
SUB = 1  # From the main crops to the subsoil.
COVER_TOP = 2  # From cover crops to the topsoil.
COVER_SUB = 3  # From cover crops to the subsoil.
ADDED_STRAW = 4  # Straw that is brought in, and extra plant carbon.
MANURE = 5  # All other amendments.
KINDS = (TOP, SUB, COVER_TOP, COVER_SUB, ADDED_STRAW, MANURE)
"""The kinds of carbon input. Each is a position in the lists of a `YearCarbon`."""


class _Input(NamedTuple):
    """Some carbon from one source."""

    kind: int  # One of the `KINDS`.
    amount: float  # In t C for a hectare of its patch.
    d13c: float | None  # In ‰, if it is given.


class YearCarbon(NamedTuple):
    """The carbon input of one year. Each list has an item for each of the `KINDS`."""

    amounts: list[float]  # In t C/ha.
    labelled: list[float]  # The sum of each amount times its δ13C. Carbon without one counts as 0 ‰.


def harvest_growth(harvest: Harvest, catalogue: Catalogue) -> Growth | None:
    """The shoots and roots of a hectare of a crop with a yield. None for a fallow, and for carbon that is given."""
    crop = catalogue.crops.get(harvest.crop)
    if crop is None or harvest.given:
        return None
    growth = allometry.crop_growth(
        crop, dry_matter=harvest.dry_matter, straw_removed=harvest.straw_removed, straw=harvest.straw_dry_matter
    )
    return growth._replace(shoots=harvest.factor * growth.shoots, roots=harvest.factor * growth.roots)


def harvest_carbon(harvest: Harvest, catalogue: Catalogue) -> PlantCarbon:
    """The carbon of a hectare of a crop, from its yield or as it was given."""
    if growth := harvest_growth(harvest, catalogue):
        return PlantCarbon(growth.top, growth.sub)
    given = harvest.given or PlantCarbon(top=0.0, sub=0.0)
    return PlantCarbon(harvest.factor * given.top, harvest.factor * given.sub)


def cover_growth(cover: Cover, catalogue: Catalogue) -> Growth:
    """The shoots and roots of a cover crop, for a hectare of the patch that it grows on."""
    figures = catalogue.covers[cover.kind]
    return allometry.cover_growth(figures, shoots=cover.share * cover.shoots, removed=cover.removed)


def is_plant_carbon(dose: Dose) -> bool:
    """Whether a dose is added straw or extra plant carbon, which decay as a crop's residues do and not as manure."""
    return dose.kind in (STRAW, EXTRA)


def added_plant_carbon(patch: Patch) -> float:
    """The added straw and extra plant carbon on a patch, in t C for a hectare of it."""
    return sum(dose.share * dose.carbon for dose in patch.doses if is_plant_carbon(dose))


def _inputs(patch: Patch, catalogue: Catalogue) -> Iterator[_Input]:
    """Yields all the carbon that a patch gets: from its crops, its cover crops and its amendments."""
    for harvest in patch.harvests:
        top, sub = harvest_carbon(harvest, catalogue)
        yield _Input(TOP, top, harvest.d13c)
        yield _Input(SUB, sub, harvest.d13c)
    for cover in patch.covers:
        growth = cover_growth(cover, catalogue)
        yield _Input(COVER_TOP, growth.top, cover.d13c)
        yield _Input(COVER_SUB, growth.sub, cover.d13c)
    for dose in patch.doses:
        kind = ADDED_STRAW if is_plant_carbon(dose) else MANURE
        yield _Input(kind, dose.share * dose.carbon, dose.d13c)


def carbon_of(year: Year, catalogue: Catalogue) -> YearCarbon:
    """The carbon input of a year, with each patch weighted by its share of the field."""
    carbon = YearCarbon(amounts=[0.0] * len(KINDS), labelled=[0.0] * len(KINDS))
    for patch in year:
        for kind, amount, d13c in _inputs(patch, catalogue):
            carbon.amounts[kind] += patch.share * amount
            carbon.labelled[kind] += patch.share * amount * (d13c or 0.0)
    return carbon
