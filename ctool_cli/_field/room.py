"""Where there is room for a cover crop: not under a crop that stands all year, and not before an autumn-sown one."""

from collections.abc import Iterable, Sequence

from .._frozen import frozen
from .calendars import Harvest, Patch
from .catalogue import Catalogue
from .months import ALL_YEAR

_DECEMBER = 12


def _stands_all_year(harvests: Iterable[Harvest], catalogue: Catalogue) -> bool:
    return any(catalogue.covered_months(harvest.crop) == ALL_YEAR for harvest in harvests)


def _covers_december(harvests: Iterable[Harvest], catalogue: Catalogue) -> bool:
    return any(_DECEMBER in catalogue.covered_months(harvest.crop) for harvest in harvests)


@frozen
class Room:
    share: float  # Of the land that is free after its harvest, the part that stays free through the winter.
    catalogue: Catalogue

    def after(self, harvests: Iterable[Harvest]) -> float:
        """The part of a patch with these crops that has room."""
        return 0.0 if _stands_all_year(harvests, self.catalogue) else self.share


def room_between(year: Sequence[Patch], next_year: Sequence[Patch], catalogue: Catalogue) -> Room:
    """For a field with one crop a year, all or nothing. With crop shares, as much as next year's spring crops have."""
    free_now = sum(patch.share for patch in year if not _stands_all_year(patch.harvests, catalogue))
    free_next = sum(patch.share for patch in next_year if not _covers_december(patch.harvests, catalogue))
    return Room(min(1.0, round(free_next / free_now, 12)) if free_now else 0.0, catalogue)
