"""Applies the rows of a table `changes` to a calendar. docs/management.md has the rules.

The order of the rows never matters: for each thing in each year, the most particular rows that concern it decide.
"""

import math
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from .._frozen import frozen
from .calendars import Cover, Dose, Harvest, Patch, Year, year_of_patches
from .carbon import added_plant_carbon, harvest_carbon, is_plant_carbon
from .catalogue import Catalogue
from .room import CoverRequest, room_between, with_covers

ALL = "all"
"""Stands for every kind of amendment. Added straw is not one."""
MOST_PARTS = 10
"""Rows with an area share that may meet in one year. Each doubles the work."""


class Factor(NamedTuple):
    kind: str  # Of amendment, or `ALL`.
    value: float


@frozen
class Change:
    """One row of the table. What it leaves alone is None, or empty."""

    line: int
    is_own: bool  # Whether it names a field.
    years: range
    only_with_crop: str | None
    area_share: float
    harvest: Harvest | None  # The new crop. Its straw is in `straw_removed`.
    dry_matter: float | None  # A new yield for the crop that is there.
    straw_removed: float | None
    covers: tuple[Cover, ...] | None  # Empty for "no".
    names_cover: bool  # False if it gives a cover crop's shoots alone.
    plant_factor: float | None
    amendment_factor: Factor | None
    additions: tuple[Dose, ...]
    removal: str | None  # A kind of amendment, or `ALL`.

    def is_for(self, *crops: str) -> bool:
        """Whether the row's only_with_crop is one of these crops, or is empty."""
        return self.only_with_crop is None or self.only_with_crop in crops

    @property
    def rank(self) -> tuple[bool, bool]:
        """The higher, the more particular."""
        return self.is_own, self.only_with_crop is not None

    @property
    def is_swap(self) -> bool:
        return self.removal is not None and bool(self.additions)


class Fault(NamedTuple):
    """Something that the rows make impossible."""

    change: Change
    column: str
    other: Change | None = None  # If that sets the same thing to another value.
    crop: str = ""  # Else the crop whose straw is not given, or from which too much carbon is taken.


class _Planted(NamedTuple):
    """A crop that results."""

    harvest: Harvest
    in_place_of: frozenset[str]  # The crops that the scenario started from. Its own name, if it stayed.
    planter: Change | None


def is_of_kind(dose: Dose, kind: str | None) -> bool:
    return kind == dose.kind or (kind == ALL and not is_plant_carbon(dose))


def share_with(patch: Patch, kind: str | None) -> float:
    """The part of a patch that gets this kind of amendment."""
    return 1 - math.prod(1 - dose.share for dose in patch.doses if is_of_kind(dose, kind))


def _most_particular(changes: Sequence[Change]) -> list[Change]:
    highest = max((change.rank for change in changes), default=None)
    return [change for change in changes if change.rank == highest]


def _is_blocked(change: Change, patch: Patch) -> bool:
    """A swap acts only where there is something to swap."""
    return change.is_swap and share_with(patch, change.removal) == 0


def _concerns(change: Change, planted: _Planted) -> bool:
    """A row with a crop is matched against the crops that were there, and any other against those that result."""
    names = planted.in_place_of if change.harvest else {planted.harvest.crop}
    return change.only_with_crop is None or change.only_with_crop in names


@frozen
class _Changer:
    """Works on one patch at a time, with rows that hold for all of it."""

    catalogue: Catalogue
    faults: list[Fault]

    def _decider(self, rivals: Sequence[Change], column: str, value: Callable[[Change], Hashable]) -> Change | None:
        """The row that sets something. Equally particular ones must agree."""
        if not rivals:
            return None
        first, *others = sorted(_most_particular(rivals), key=lambda change: change.line)
        self.faults.extend(Fault(each, column, first) for each in others if value(each) != value(first))
        return first

    def planted(self, patch: Patch, changes: Sequence[Change]) -> list[_Planted]:
        with_crop = [change for change in changes if change.harvest and not _is_blocked(change, patch)]
        kept: list[_Planted] = []
        replaced: dict[Change, set[str]] = {}
        for old in patch.harvests or [None]:
            name = old.crop if old else ""
            rivals = [change for change in with_crop if change.only_with_crop in (None, name)]
            if planter := self._decider(rivals, "crop", lambda change: change.harvest):
                replaced.setdefault(planter, set()).add(name)
            elif old:
                kept.append(_Planted(old, frozenset([name]), None))
        new = [_Planted(each.harvest, frozenset(names), each) for each, names in replaced.items() if each.harvest]
        return kept + new

    def _with_yield(self, planted: _Planted, changes: Sequence[Change]) -> Harvest:
        old = planted.harvest
        rivals = [change for change in changes if change.dry_matter is not None]
        if not rivals:
            return old

        def yield_of(change: Change) -> float | None:
            return old.dry_matter if change is planted.planter else change.dry_matter

        decider = self._decider([*rivals, *filter(None, [planted.planter])], "yield_dm_t_ha", yield_of)
        if decider is None or decider.dry_matter is None:
            return old
        growth = decider.dry_matter / old.dry_matter if old.dry_matter else 1.0
        straw = old.straw_dry_matter and growth * old.straw_dry_matter
        return old._replace(dry_matter=decider.dry_matter, straw_dry_matter=straw, given=None)

    def _with_straw(self, harvest: Harvest, planted: _Planted, changes: Sequence[Change]) -> Harvest:
        if not self.catalogue.has_straw(harvest):
            return harvest
        setters = [change for change in changes if change.straw_removed is not None]
        if setter := self._decider(setters, "straw", lambda change: change.straw_removed):
            return harvest._replace(straw_removed=setter.straw_removed or 0.0)
        has_new_straw = planted.planter or planted.harvest.given
        if has_new_straw:
            cause = planted.planter or next(change for change in changes if change.dry_matter is not None)
            self.faults.append(Fault(cause, "straw", crop=harvest.crop))
        return harvest

    def _harvest(self, planted: _Planted, acting: Sequence[Change]) -> Harvest:
        changes = [change for change in acting if _concerns(change, planted)]
        harvest = self._with_straw(self._with_yield(planted, changes), planted, changes)
        multipliers = _most_particular([change for change in changes if change.plant_factor is not None])
        factors = sorted(change.plant_factor or 0.0 for change in multipliers)
        return harvest._replace(factor=math.prod(factors, start=harvest.factor))

    def _wanted_covers(self, patch: Patch, acting: Sequence[Change]) -> tuple[Cover, ...] | None:
        """A row that gives the shoots alone leaves the kind to another row, or else to the cover crop that is there."""
        setters = [change for change in acting if change.covers is not None]
        setter = self._decider(setters, "cover_crop", lambda change: change.covers)
        if setter is None or setter.names_cover:
            return setter.covers if setter else None
        namers = _most_particular([change for change in setters if change.names_cover and change.covers])
        kinds = sorted(cover.kind for change in namers for cover in change.covers or ())
        kinds += [cover.kind for cover in patch.covers]
        return tuple(cover._replace(kind=kinds[0]) if kinds else cover for cover in setter.covers or ())

    def _doses_of_kind(self, kind: str, patch: Patch, acting: Sequence[Change]) -> Iterator[Dose]:
        any_dose = Dose(kind, 0.0)

        def factor_of(change: Change) -> float | None:
            if is_of_kind(any_dose, change.removal):
                return 0.0
            factor = change.amendment_factor
            return factor.value if factor and is_of_kind(any_dose, factor.kind) else None

        def added_by(change: Change) -> list[Dose]:
            share = share_with(patch, change.removal) if change.is_swap else 1.0
            return [dose._replace(share=share) for dose in change.additions if dose.kind == kind]

        deciders = _most_particular([each for each in acting if factor_of(each) is not None or added_by(each)])
        factor = math.prod(sorted(each for each in map(factor_of, deciders) if each is not None))
        yield from (dose.times(factor) for dose in patch.doses if dose.kind == kind)
        yield from (dose for change in deciders for dose in added_by(change))

    def _doses(self, patch: Patch, acting: Sequence[Change]) -> list[Dose]:
        kinds = {dose.kind for doses in (patch.doses, *(change.additions for change in acting)) for dose in doses}
        return [dose for kind in kinds for dose in self._doses_of_kind(kind, patch, acting) if dose.carbon]

    def _check_extra(self, patch: Patch, acting: Sequence[Change]) -> None:
        takers = [change for change in acting if any(dose.carbon < 0 for dose in change.additions)]
        of_crops = sum(harvest_carbon(harvest, self.catalogue).top for harvest in patch.harvests) if takers else 0
        if takers and of_crops + added_plant_carbon(patch) < -1e-9:
            self.faults.append(Fault(takers[0], "extra_plant_c_t_ha", crop=" and ".join(patch.crops)))

    def request(self, patch: Patch, planted: Sequence[_Planted], changes: Sequence[Change]) -> CoverRequest:
        """The patch with its new crops and amendments, and the cover crop that is asked for on it."""
        acting = [
            change
            for change in changes
            if not _is_blocked(change, patch)
            and (change.only_with_crop is None or any(_concerns(change, each) for each in planted))
        ]
        harvests = tuple(self._harvest(each, acting) for each in planted)
        changed = Patch(patch.share, harvests, doses=tuple(self._doses(patch, acting)))
        self._check_extra(changed, acting)
        return CoverRequest(patch, changed, self._wanted_covers(patch, acting))


class Occasion(NamedTuple):
    """A year that the scenario starts from, with the rows that are due in it, and what follows it."""

    year: Year
    changes: tuple[Change, ...]
    next_year: Year
    next_crops: tuple[Change, ...]  # The rows with a crop that are due in the next year.

    @property
    def parts(self) -> list[Change]:
        """The rows that hold for a part of the area only."""
        return [change for change in dict.fromkeys((*self.changes, *self.next_crops)) if change.area_share < 1]

    def without(self, left_out: Collection[Change]) -> "Occasion":
        return self._replace(
            changes=tuple(change for change in self.changes if change not in left_out),
            next_crops=tuple(change for change in self.next_crops if change not in left_out),
        )


def _with_crops(year: Year, planted: Sequence[Sequence[_Planted]]) -> list[Patch]:
    return [Patch(patch.share, tuple(each.harvest for each in own)) for patch, own in zip(year, planted, strict=True)]


def _changed_patches(occasion: Occasion, changer: _Changer) -> list[Patch]:
    """The patches that result if each row that is due holds for the whole area."""
    year, changes, next_year, next_crops = occasion
    planted = [changer.planted(patch, changes) for patch in year]
    ahead = _Changer(changer.catalogue, faults=[])  # The next year's faults are found in its own turn.
    following = _with_crops(next_year, [ahead.planted(patch, next_crops) for patch in next_year])
    room = room_between(_with_crops(year, planted), following, changer.catalogue)
    room_before = room_between(year, next_year, changer.catalogue)
    requests = [changer.request(patch, own, changes) for patch, own in zip(year, planted, strict=True)]
    return with_covers(requests, room, room_before, changer.catalogue)


def changed_year(occasion: Occasion, catalogue: Catalogue) -> tuple[Year, list[Fault]]:
    """The year under the rows that are due.

    Rows with an area share cut the field into pieces, one for each choice of them, as their parts are independent.
    """
    changer, parts, patches = _Changer(catalogue, faults=[]), occasion.parts, list[Patch]()
    for choice in product((True, False), repeat=len(parts)):
        pairs = list(zip(parts, choice, strict=True))
        size = math.prod(sorted(part.area_share if holds else 1 - part.area_share for part, holds in pairs))
        piece = occasion.without({part for part, holds in pairs if not holds})
        if size > 0:
            patches += [patch._replace(share=size * patch.share) for patch in _changed_patches(piece, changer)]
    return year_of_patches(patches), changer.faults
