"""Applies the rows of a table `changes` to one year of a calendar. docs/management.md has the rules."""

import math
from collections.abc import Collection, Sequence
from itertools import product
from typing import NamedTuple

from .calendars import Patch, Year, year_of_patches
from .catalogue import Catalogue
from .changes import Change, Fault
from .patch_changes import PatchChanger, Planted
from .room import room_between, with_covers

MOST_PARTS = 10
"""How many rows with an area share may meet in one year. Each doubles the work."""


class Occasion(NamedTuple):
    """All that decides a changed year. The next year is part of it, since its crops decide the room for cover crops."""

    year: Year  # As the scenario starts from it.
    changes: tuple[Change, ...]  # The rows that are due in it.
    next_year: Year  # Also as the scenario starts from it.
    next_crops: tuple[Change, ...]  # The rows with a crop that are due in the next year.

    @property
    def parts(self) -> list[Change]:
        """The rows, of either year, that hold for a part of the area only."""
        distinct = dict.fromkeys((*self.changes, *self.next_crops))
        return [change for change in distinct if change.area_share < 1]

    def without(self, left_out: Collection[Change]) -> "Occasion":
        """The same occasion, as if these rows were not in the table."""
        return self._replace(
            changes=tuple(change for change in self.changes if change not in left_out),
            next_crops=tuple(change for change in self.next_crops if change not in left_out),
        )


def _with_crops_alone(year: Year, crops_by_patch: Sequence[Sequence[Planted]]) -> list[Patch]:
    """Patches of the sizes of the year's, which have these crops and nothing else."""
    return [
        Patch(patch.share, tuple(planted.harvest for planted in crops))
        for patch, crops in zip(year, crops_by_patch, strict=True)
    ]


def _changed_patches(occasion: Occasion, changer: PatchChanger) -> list[Patch]:
    """The patches that result if each row that is due holds for the whole area."""
    year, changes, next_year, next_crops = occasion
    catalogue = changer.catalogue
    crops_now = [changer.planted(patch, changes) for patch in year]
    looking_ahead = PatchChanger(catalogue, faults=[])  # The next year's faults are found in its own turn.
    crops_next = [looking_ahead.planted(patch, next_crops) for patch in next_year]

    room = room_between(_with_crops_alone(year, crops_now), _with_crops_alone(next_year, crops_next), catalogue)
    room_before = room_between(year, next_year, catalogue)
    requests = [changer.request(patch, crops, changes) for patch, crops in zip(year, crops_now, strict=True)]
    return with_covers(requests, room, room_before, catalogue)


def changed_year(occasion: Occasion, catalogue: Catalogue) -> tuple[Year, list[Fault]]:
    """The year under the rows that are due, and what those make impossible.

    The parts of the area that rows hold for are independent. So they cut the field into pieces: one for each choice
    of which of those rows hold.
    """
    changer = PatchChanger(catalogue, faults=[])
    parts = occasion.parts
    patches = []
    for choice in product((True, False), repeat=len(parts)):
        left_out = {part for part, holds in zip(parts, choice, strict=True) if not holds}
        shares = [1 - part.area_share if part in left_out else part.area_share for part in parts]
        size = math.prod(sorted(shares))  # Sorted, so that rounding does not depend on the order of the rows.
        if size > 0:
            for patch in _changed_patches(occasion.without(left_out), changer):
                patches.append(patch._replace(share=size * patch.share))
    return year_of_patches(patches), changer.faults
