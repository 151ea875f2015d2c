"""Applies the rows of a table `changes` to one patch: its crops, yields, straw and amendments.

The order of the rows never matters: for each thing, the most specific rows that concern it decide.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from .._frozen import frozen
from .calendars import Cover, Dose, Harvest, Patch
from .carbon import added_plant_carbon, harvest_carbon
from .catalogue import Catalogue
from .changes import Change, Fault, is_of_kind, share_with
from .room import CoverRequest

_ROUNDING = 1e-9  # t C/ha


class Planted(NamedTuple):
    """A crop that grows on a patch, once the rows with a new crop have acted."""

    harvest: Harvest
    in_place_of: frozenset[str]  # The names of the crops that it has replaced, or its own if it was there before.
    planter: Change | None  # The row that put it there. None if it was there before.


def _most_specific(changes: Sequence[Change]) -> list[Change]:
    """Those of the rows that have the highest rank among them."""
    highest = max((change.rank for change in changes), default=None)
    return [change for change in changes if change.rank == highest]


def _is_blocked(change: Change, patch: Patch) -> bool:
    """Whether a row is a swap of amendments that finds nothing to swap on a patch. None of its cells acts then."""
    return change.is_swap and share_with(patch, change.removal) == 0


def _concerns(change: Change, planted: Planted) -> bool:
    """Whether a row's only_with_crop admits a crop. For a row with a new crop, it means the one that was replaced."""
    if change.harvest:
        return change.is_for(*planted.in_place_of)
    return change.is_for(planted.harvest.crop)


def _acts_on(change: Change, patch: Patch, crops: Sequence[Planted]) -> bool:
    """Whether a row acts on a patch, which now has these crops."""
    if _is_blocked(change, patch):
        return False
    return change.only_with_crop is None or any(_concerns(change, planted) for planted in crops)


def _factor_on(kind: str, change: Change) -> float | None:
    """What a row multiplies the usual amount of an amendment by: 0 if it removes it, and None if it leaves it alone."""
    dose = Dose(kind, 0.0)
    if is_of_kind(dose, change.removal):
        return 0.0
    factor = change.amendment_factor
    return factor.value if factor and is_of_kind(dose, factor.kind) else None


def _added_by(change: Change, kind: str, patch: Patch) -> list[Dose]:
    """The doses of one kind that a row adds to a patch. A swap adds them only to the part that had the old kind."""
    share = share_with(patch, change.removal) if change.is_swap else 1.0
    return [dose._replace(share=share) for dose in change.additions if dose.kind == kind]


def _doses_of_kind(kind: str, patch: Patch, acting: Sequence[Change]) -> list[Dose]:
    """A patch's doses of one kind after the most specific rows for it: the usual ones multiplied, and new ones."""
    rivals = [change for change in acting if _factor_on(kind, change) is not None or _added_by(change, kind, patch)]
    deciders = _most_specific(rivals)
    factors = [_factor_on(kind, change) for change in deciders]
    product = math.prod(sorted(factor for factor in factors if factor is not None))
    usual = [dose.times(product) for dose in patch.doses if dose.kind == kind]
    added = [dose for change in deciders for dose in _added_by(change, kind, patch)]
    return usual + added


def _changed_doses(patch: Patch, acting: Sequence[Change]) -> tuple[Dose, ...]:
    """All of a patch's doses after the rows that act on it, in no set order. Those without carbon are dropped."""
    kinds = {dose.kind for dose in patch.doses}
    kinds.update(dose.kind for change in acting for dose in change.additions)
    doses = [dose for kind in kinds for dose in _doses_of_kind(kind, patch, acting)]
    return tuple(dose for dose in doses if dose.carbon)


@frozen
class PatchChanger:
    """Changes one patch at a time, with rows that hold for all of its area. What they make impossible is collected."""

    catalogue: Catalogue
    faults: list[Fault]

    def _decider(self, rivals: Sequence[Change], column: str, value: Callable[[Change], Hashable]) -> Change | None:
        """The one of the `rivals` that sets a column: the first of the most specific. None if there are no rivals.

        An equally specific row that has another `value` is a fault.
        """
        if not rivals:
            return None
        first, *others = sorted(_most_specific(rivals), key=lambda change: change.line)
        for other in others:
            if value(other) != value(first):
                self.faults.append(Fault(other, column, other=first))
        return first

    def planted(self, patch: Patch, changes: Sequence[Change]) -> list[Planted]:
        """The crops of a patch after the rows with a new crop. A row that replaces two crops plants its own once."""
        planters = [change for change in changes if change.harvest and not _is_blocked(change, patch)]
        crops: list[Planted] = []
        replaced_by: dict[Change, set[str]] = {}
        for old in patch.harvests or [None]:  # A patch without any crop can get one too.
            name = old.crop if old else ""
            rivals = [change for change in planters if change.is_for(name)]
            if planter := self._decider(rivals, "crop", lambda change: change.harvest):
                replaced_by.setdefault(planter, set()).add(name)
            elif old:
                crops.append(Planted(old, in_place_of=frozenset([name]), planter=None))
        for planter, names in replaced_by.items():
            assert planter.harvest is not None
            crops.append(Planted(planter.harvest, in_place_of=frozenset(names), planter=planter))
        return crops

    def _with_yield(self, planted: Planted, changes: Sequence[Change]) -> Harvest:
        """A crop with the yield that the rows set. A measured straw yield grows in proportion.

        The row that planted the crop gives a yield too, and so is one of the rivals.
        """
        old = planted.harvest
        rivals = [change for change in changes if change.dry_matter is not None]
        if not rivals:
            return old
        if planted.planter:
            rivals.append(planted.planter)

        def yield_of(change: Change) -> float | None:
            return old.dry_matter if change is planted.planter else change.dry_matter

        decider = self._decider(rivals, "yield_dm_t_ha", yield_of)
        if decider is None or decider.dry_matter is None:  # The row that planted the crop has won.
            return old
        straw = old.straw_dry_matter
        if straw and old.dry_matter:
            straw = decider.dry_matter / old.dry_matter * straw
        return old._replace(dry_matter=decider.dry_matter, straw_dry_matter=straw, given=None)

    def _with_straw(self, harvest: Harvest, planted: Planted, changes: Sequence[Change]) -> Harvest:
        """The `harvest` of a planted crop, with what the rows do to its straw.

        Some row must say that if the straw is new: if the crop is, or if a yield has replaced its given carbon.
        """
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

    def _changed_harvest(self, planted: Planted, acting: Sequence[Change]) -> Harvest:
        """A crop with the yield, the straw and the factor on its carbon that the rows for it give."""
        changes = [change for change in acting if _concerns(change, planted)]
        harvest = self._with_yield(planted, changes)
        harvest = self._with_straw(harvest, planted, changes)
        multipliers = _most_specific([change for change in changes if change.plant_factor is not None])
        factors = sorted(change.plant_factor or 0.0 for change in multipliers)  # So that rounding ignores their order.
        return harvest._replace(factor=math.prod(factors, start=harvest.factor))

    def _wanted_covers(self, patch: Patch, acting: Sequence[Change]) -> tuple[Cover, ...] | None:
        """The cover crop that the rows ask for on a patch. The tuple is empty for "no", and None if no row says.

        A row that gives the shoots alone leaves the kind to another row, or else to the cover crop that is there.
        """
        setters = [change for change in acting if change.covers is not None]
        setter = self._decider(setters, "cover_crop", lambda change: change.covers)
        if setter is None:
            return None
        if setter.names_cover or not setter.covers:
            return setter.covers
        namers = _most_specific([change for change in setters if change.names_cover and change.covers])
        named_kinds = sorted(cover.kind for change in namers for cover in change.covers or ())
        kinds = named_kinds or [cover.kind for cover in patch.covers]
        if not kinds:
            return setter.covers
        return tuple(cover._replace(kind=kinds[0]) for cover in setter.covers)

    def _check_carbon_taken(self, changed: Patch, acting: Sequence[Change]) -> None:
        """Records a fault if negative extra plant carbon takes more than the patch's topsoil gets from its crops."""
        takers = [change for change in acting if any(dose.carbon < 0 for dose in change.additions)]
        if not takers:
            return
        from_crops = sum(harvest_carbon(harvest, self.catalogue).top for harvest in changed.harvests)
        if from_crops + added_plant_carbon(changed) < -_ROUNDING:
            self.faults.append(Fault(takers[0], "extra_plant_c_t_ha", crop=" and ".join(changed.crops)))

    def request(self, patch: Patch, crops: Sequence[Planted], changes: Sequence[Change]) -> CoverRequest:
        """Changes a patch, whose `crops` are planted already. Its cover crop is only asked for, as that needs room."""
        acting = [change for change in changes if _acts_on(change, patch, crops)]
        harvests = tuple(self._changed_harvest(planted, acting) for planted in crops)
        changed = Patch(patch.share, harvests, doses=_changed_doses(patch, acting))
        self._check_carbon_taken(changed, acting)
        return CoverRequest(before=patch, after=changed, wanted=self._wanted_covers(patch, acting))
