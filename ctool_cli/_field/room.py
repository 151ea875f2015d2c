"""Where there is room for a cover crop: not under a crop that stands all year, and not before an autumn-sown one.

With crop shares, nobody says which land gets which crop next. So as much land has room as next year's spring crops
take. The cover crops that are there keep theirs, and the rest goes to the crops for which one is asked.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .calendars import Cover, Patch
from .catalogue import Catalogue
from .months import ALL_YEAR

_DECEMBER = 12


class CoverRequest(NamedTuple):
    """The cover crop that some changes ask for on a patch."""

    before: Patch  # As the scenario started.
    after: Patch  # With the crops that result.
    wanted: tuple[Cover, ...] | None  # Empty for "no", and None if no row says.

    @property
    def removes(self) -> bool:
        return self.wanted == ()


def _stands_all_year(patch: Patch, catalogue: Catalogue) -> bool:
    return any(catalogue.covered_months(crop) == ALL_YEAR for crop in patch.crops)


def _covers_december(patch: Patch, catalogue: Catalogue) -> bool:
    return any(_DECEMBER in catalogue.covered_months(crop) for crop in patch.crops)


def room_between(year: Sequence[Patch], next_year: Sequence[Patch], catalogue: Catalogue) -> float:
    """The share of the field that has room. With one crop a year, that is all or nothing."""
    free_now = sum(patch.share for patch in year if not _stands_all_year(patch, catalogue))
    free_next = sum(patch.share for patch in next_year if not _covers_december(patch, catalogue))
    return round(min(free_now, free_next), 12)


def _covered_part(patch: Patch) -> float:
    return min(1.0, sum(cover.share for cover in patch.covers))


def _covered_area(patches: Sequence[Patch]) -> float:
    return sum(patch.share * _covered_part(patch) for patch in patches)


def _fraction(part: float, whole: float) -> float:
    """How much of the `whole` fits into the `part`, from 0 to 1. All of nothing does."""
    return min(1.0, max(0.0, round(part / whole, 10))) if whole > 0 else 1.0


def _with_what_stays(
    requests: Sequence[CoverRequest], room: float, room_before: float, catalogue: Catalogue
) -> list[Patch]:
    """The patches with those of their old cover crops whose room no change has taken."""
    patches = []
    for request in requests:
        before, after = request.before, request.after
        has_become_a_ley = _stands_all_year(after, catalogue) and not _stands_all_year(before, catalogue)
        patches.append(after._replace(covers=() if has_become_a_ley or request.removes else before.covers))
    never_had_room = max(0.0, _covered_area([each.before for each in requests]) - room_before)
    staying = _fraction(room + never_had_room, _covered_area(patches))
    return [
        patch._replace(covers=tuple(cover._replace(share=staying * cover.share) for cover in patch.covers if staying))
        for patch in patches
    ]


def with_covers(requests: Sequence[CoverRequest], room: float, room_before: float, catalogue: Catalogue) -> list[Patch]:
    """The patches that result, with their cover crops. The rooms are those of `room_between`."""
    patches = _with_what_stays(requests, room, room_before, catalogue)
    asking = {
        position: wanted
        for position, (_, after, wanted) in enumerate(requests)
        if wanted and room > 0 and not _stands_all_year(after, catalogue)
    }
    bare_area = sum(patches[position].share * (1 - _covered_part(patches[position])) for position in asking)
    taken = _covered_area([patch for patch in patches if not _stands_all_year(patch, catalogue)])
    granted = _fraction(room - taken, bare_area)
    for position, wanted in asking.items():
        covered = _covered_part(patches[position])
        if share := covered + granted * (1 - covered):
            patches[position] = patches[position]._replace(covers=tuple(each._replace(share=share) for each in wanted))
    return patches
