"""Where there is room for a cover crop: not under a crop that stands all year, and not before an autumn-sown one.

With crop shares, nobody says which land gets which crop next. So as much land has room as next year's spring crops
take. The cover crops that are there keep theirs, and the rest goes to the crops for which one is asked.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .calendars import SHARE_DIGITS, Cover, Patch
from .catalogue import Catalogue
from .months import ALL_YEAR

_DECEMBER = 12
_FRACTION_DIGITS = 10  # Fewer than a share has, so that a ratio of rounded shares can still be exactly 1.


class CoverRequest(NamedTuple):
    """The cover crop that some changes ask for on a patch."""

    before: Patch  # The patch that the scenario started from.
    after: Patch  # The same with its changed crops and amendments, and as yet no cover crop.
    wanted: tuple[Cover, ...] | None  # Empty for "no", and None if no row says.

    @property
    def removes(self) -> bool:
        """Whether a row takes the cover crop away."""
        return self.wanted == ()


def _stands_all_year(patch: Patch, catalogue: Catalogue) -> bool:
    return any(catalogue.covered_months(crop) == ALL_YEAR for crop in patch.crops)


def _covers_december(patch: Patch, catalogue: Catalogue) -> bool:
    return any(_DECEMBER in catalogue.covered_months(crop) for crop in patch.crops)


def room_between(year: Sequence[Patch], next_year: Sequence[Patch], catalogue: Catalogue) -> float:
    """The share of the field with room for a cover crop after the `year`. With one crop a year, it is 0 or 1."""
    free_now = sum(patch.share for patch in year if not _stands_all_year(patch, catalogue))
    free_next = sum(patch.share for patch in next_year if not _covers_december(patch, catalogue))
    return round(min(free_now, free_next), SHARE_DIGITS)


def _covered_part(patch: Patch) -> float:
    """The share of a patch that has a cover crop."""
    return min(1.0, sum(cover.share for cover in patch.covers))


def _covered_area(patches: Sequence[Patch]) -> float:
    """The share of the field that has a cover crop on these patches."""
    return sum(patch.share * _covered_part(patch) for patch in patches)


def _share_that_fits(area: float, room: float) -> float:
    """The share of an area that fits into the room, from 0 to 1. An area of 0 fits wholly."""
    if area > 0:
        return min(1.0, max(0.0, round(room / area, _FRACTION_DIGITS)))
    return 1.0


def _with_covers_scaled(patch: Patch, factor: float) -> Patch:
    """The patch with each cover crop on `factor` times as much land. With a factor of 0 it has none."""
    if not factor:
        return patch._replace(covers=())
    return patch._replace(covers=tuple(cover._replace(share=factor * cover.share) for cover in patch.covers))


def _with_what_stays(
    requests: Sequence[CoverRequest], room: float, room_before: float, catalogue: Catalogue
) -> list[Patch]:
    """The changed patches with their old cover crops, as far as no change has removed those or taken their room.

    `room` and `room_before` are the shares of the field that have room with and without the changes. A cover crop
    that the management gives beyond `room_before` is believed, and needs no room now either.
    """
    patches = []
    for request in requests:
        is_a_ley = _stands_all_year(request.after, catalogue)
        has_become_a_ley = is_a_ley and not _stands_all_year(request.before, catalogue)
        old_covers = () if has_become_a_ley or request.removes else request.before.covers
        patches.append(request.after._replace(covers=old_covers))
    covered_before = _covered_area([request.before for request in requests])
    never_had_room = max(0.0, covered_before - room_before)
    staying = _share_that_fits(_covered_area(patches), room + never_had_room)
    return [_with_covers_scaled(patch, staying) for patch in patches]


def with_covers(requests: Sequence[CoverRequest], room: float, room_before: float, catalogue: Catalogue) -> list[Patch]:
    """The changed patches with their cover crops. What room the old ones leave is spread evenly over those that ask.

    `room` and `room_before` are the shares of the field that have room with and without the changes.
    """
    patches = _with_what_stays(requests, room, room_before, catalogue)
    wanted_on: dict[int, tuple[Cover, ...]] = {}  # By the position of the patch.
    for position, request in enumerate(requests):
        if request.wanted and room > 0 and not _stands_all_year(request.after, catalogue):
            wanted_on[position] = request.wanted

    asking = [patches[position] for position in wanted_on]
    bare_area = sum(patch.share * (1 - _covered_part(patch)) for patch in asking)
    room_taken = _covered_area([patch for patch in patches if not _stands_all_year(patch, catalogue)])
    granted = _share_that_fits(bare_area, room - room_taken)
    for position, wanted in wanted_on.items():
        covered = _covered_part(patches[position])
        share = covered + granted * (1 - covered)
        if share:
            covers = tuple(cover._replace(share=share) for cover in wanted)
            patches[position] = patches[position]._replace(covers=covers)
    return patches
