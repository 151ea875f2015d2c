"""What one field gets in each year under one scenario: its crops, their straw, a cover crop and amendments.

Every table of management is read into these records, and the carbon for the models is worked out from them alone.
They compare by value, so that equal years are worked out once.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

_T = TypeVar("_T")
SHARE_DIGITS = 12
"""Shares of a field are rounded to so many decimals, so that sums which should be equal are."""


class PlantCarbon(NamedTuple):
    """What plants bring to the soil, in t C/ha."""

    top: float  # To the top 25 cm.
    sub: float  # To the soil below.


class Harvest(NamedTuple):
    """A main crop. Its carbon follows from its yield, unless that carbon is `given`."""

    crop: str  # As the catalogue names it, or "fallow". With given carbon it may be any text, or none.
    dry_matter: float = 0.0  # The yield of the main product, in t/ha.
    straw_removed: float = 0.0  # The share of the straw that is carted off, from 0 to 1.
    straw_dry_matter: float | None = None  # The straw yield in t/ha, if it was measured.
    given: PlantCarbon | None = None  # Its carbon, if the table gives that in place of a yield.
    factor: float = 1.0  # Multiplies its carbon.
    d13c: float | None = None  # The δ13C of its carbon in ‰, if that is given.


class Cover(NamedTuple):
    """A cover crop after the harvest."""

    kind: str  # As the catalogue names it.
    shoots: float  # The dry matter above ground, in t for a hectare on which it grows.
    removed: float = 0.0  # The share of the shoots that is carted off.
    share: float = 1.0  # The part of its patch on which it grows.
    d13c: float | None = None  # The δ13C of its carbon in ‰, if that is given.


class Dose(NamedTuple):
    """An amendment, or straw that is brought in. The amounts are for a hectare on which it is spread."""

    kind: str  # As the catalogue names it, or else the user.
    carbon: float  # t C/ha
    fresh: float | None = None  # t/ha, if it was given by its fresh weight.
    share: float = 1.0  # The part of its patch on which it is spread.
    h: float | None = None  # The share of its carbon that becomes soil organic matter, if the user gave that.
    d13c: float | None = None  # The δ13C of its carbon in ‰, if that is given.

    def times(self, factor: float) -> "Dose":
        """The dose with its carbon and its fresh weight multiplied by a factor."""
        fresh = factor * self.fresh if self.fresh else self.fresh
        return self._replace(carbon=factor * self.carbon, fresh=fresh)


class Patch(NamedTuple):
    """A part of a field that has the same crops. Two harvests on one patch follow each other within the year."""

    share: float  # Its part of the field, from 0 to 1.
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
    """One field's years under one scenario, one after another from a calendar year."""

    first_year: int
    years: tuple[Year, ...]

    @property
    def period(self) -> range:
        """The calendar years that it covers."""
        return range(self.first_year, self.first_year + len(self.years))


def _in_order(items: Iterable[_T]) -> tuple[_T, ...]:
    """The items in an order that depends on their values alone. They are sorted as text, since some hold None."""
    unsorted = tuple(items)
    return unsorted if len(unsorted) < 2 else tuple(sorted(unsorted, key=repr))


def year_of_patches(patches: Iterable[Patch]) -> Year:
    """The year that some patches make, in a form that does not depend on their order.

    Patches that differ only in size are joined, those without any area are dropped, and everything is sorted.
    """
    shares = defaultdict[Patch, float](float)
    for share, harvests, covers, doses in _in_order(patches):
        if share > 0:
            at_full_size = Patch(1.0, _in_order(harvests), _in_order(covers), _in_order(doses))
            shares[at_full_size] += share
    return _in_order(patch._replace(share=round(share, SHARE_DIGITS)) for patch, share in shares.items())
