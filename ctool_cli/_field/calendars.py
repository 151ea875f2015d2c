"""What one field gets in each year under one scenario: its crops, their straw, a cover crop and amendments.

Every table of management is read into these records, and the carbon for the models is worked out from them alone.
They compare by value, so that equal years are worked out once.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

_T = TypeVar("_T")


class PlantCarbon(NamedTuple):
    """What plants bring to the soil, in t C/ha."""

    top: float
    sub: float


class Harvest(NamedTuple):
    """A main crop. Its carbon follows from its yield, unless that carbon is `given`."""

    crop: str  # As the catalogue names it, or "fallow". With given carbon it may be any text, or none.
    dry_matter: float = 0.0  # The yield, t/ha.
    straw_removed: float = 0.0  # A share, from 0 to 1.
    straw_dry_matter: float | None = None  # t/ha, if it was measured.
    given: PlantCarbon | None = None
    factor: float = 1.0  # Multiplies its carbon.
    d13c: float | None = None


class Cover(NamedTuple):
    """A cover crop after the harvest."""

    kind: str
    shoots: float  # Dry matter, t/ha.
    removed: float = 0.0  # The share of the shoots that is carted off.
    share: float = 1.0  # Of its patch.
    d13c: float | None = None


class Dose(NamedTuple):
    """An amendment, or straw that is brought in. The amounts are for a hectare on which it is spread."""

    kind: str
    carbon: float  # t C/ha
    fresh: float | None = None  # t/ha, if it was given by its fresh weight.
    share: float = 1.0  # Of its patch.
    h: float | None = None  # The share of its carbon that becomes soil organic matter, if the user gave that.
    d13c: float | None = None

    def times(self, factor: float) -> "Dose":
        return self._replace(carbon=factor * self.carbon, fresh=self.fresh and factor * self.fresh)


class Patch(NamedTuple):
    """A part of a field that has the same crops. Two harvests on one patch follow each other within the year."""

    share: float  # Of the field.
    harvests: tuple[Harvest, ...] = ()
    covers: tuple[Cover, ...] = ()
    doses: tuple[Dose, ...] = ()

    @property
    def crops(self) -> list[str]:
        return [harvest.crop for harvest in self.harvests]


Year = tuple[Patch, ...]
"""A field in one year. The shares sum to 1, and most years have one patch."""

BARE_YEAR: Year = (Patch(1.0),)


class Calendar(NamedTuple):
    first_year: int
    years: tuple[Year, ...]

    @property
    def period(self) -> range:
        return range(self.first_year, self.first_year + len(self.years))


def _in_order(items: Iterable[_T]) -> tuple[_T, ...]:
    found = tuple(items)
    return found if len(found) < 2 else tuple(sorted(found, key=repr))


def year_of_patches(patches: Iterable[Patch]) -> Year:
    """The one form of a year, whatever order its rows had: patches that are alike are joined, and all is sorted."""
    shares = defaultdict[Patch, float](float)
    for share, harvests, covers, doses in _in_order(patches):
        if share > 0:
            shares[Patch(1.0, _in_order(harvests), _in_order(covers), _in_order(doses))] += share
    return _in_order(patch._replace(share=round(share, 12)) for patch, share in shares.items())
