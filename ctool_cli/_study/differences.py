"""How one year of a scenario differs from the baseline's, in parts that can be counted over years and fields.

Throughout, `before` is the baseline's year and `after` the scenario's.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from enum import StrEnum, auto
from typing import NamedTuple

from .._field import labels
from .._field.calendars import Dose, Harvest, Year
from .._field.carbon import carbon_of
from .._field.catalogue import Catalogue

_UNNAMED_CROP = "plant carbon as given"
DECIMALS = 9  # Numbers that agree to so many are taken as the same.
_NEGLIGIBLE = 1e-9


class Aspect(StrEnum):
    """What differs. Each comment says what `Difference.numbers` are. A pair is the value before, and that after."""

    CROP = auto()  # The share of the area that has another crop.
    YIELD = auto()  # A pair, in t dry matter/ha.
    ALL_STRAW = auto()  # None: the straw is now all left, or all removed.
    SOME_STRAW = auto()  # A pair of shares of the straw that is removed.
    GIVEN_CARBON = auto()  # A pair, in t C/ha.
    FACTOR = auto()  # A pair of factors on a crop's carbon.
    NEW_COVER = auto()  # The share of the area that has a cover crop, where there was none.
    NO_COVER = auto()  # None: the cover crop is left out.
    COVER_AREA = auto()  # A pair of shares of the area.
    COVER_KIND = auto()  # None: one kind of cover crop replaces another.
    COVER_SHOOTS = auto()  # A pair, in t dry matter/ha.
    FRESH_DOSES = auto()  # A pair for each amendment, in t/ha of fresh weight.
    CARBON_DOSES = auto()  # A pair for each amendment, in t C/ha.
    AMENDMENT_H = auto()  # None: some amendments have another share that becomes soil organic matter.
    OTHER_CARBON = auto()  # A pair of all the carbon input, in t C/ha. It stands only if nothing else differs.


class Topic(NamedTuple):
    """What a difference is about. Differences with the same topic are told in one phrase."""

    aspect: Aspect
    subjects: tuple[str, ...] = ()  # The crops or amendments that the phrase names, or what is done with the straw.
    rises: tuple[bool, ...] = ()  # Whether there is more of each amendment, or of the area with a cover crop.
    is_mean: bool = False  # Whether the amendments' amounts are means over land that gets different ones.

    @property
    def is_of_doses(self) -> bool:
        return self.aspect in (Aspect.FRESH_DOSES, Aspect.CARBON_DOSES)


class Difference(NamedTuple):
    """One way in which a scenario's year differs from the baseline's."""

    topic: Topic
    crops: tuple[str, ...] = ()  # The crops that it concerns, or that it replaces.
    numbers: tuple[float, ...] = ()  # `Aspect` says what they are.


class _Move(NamedTuple):
    """An amount in the baseline's year, and in the scenario's."""

    before: float
    after: float


_MEASURES_OF_A_HARVEST: dict[Aspect, Callable[[Harvest], float]] = {
    Aspect.YIELD: lambda harvest: harvest.dry_matter,
    Aspect.SOME_STRAW: lambda harvest: harvest.straw_removed,
    Aspect.GIVEN_CARBON: lambda harvest: harvest.given.top if harvest.given else 0.0,
    Aspect.FACTOR: lambda harvest: harvest.factor,
}


def _differ(first: float, second: float) -> bool:
    return not math.isclose(first, second, rel_tol=_NEGLIGIBLE, abs_tol=_NEGLIGIBLE)


def _crop_differences(before: Year, after: Year) -> Iterator[Difference]:
    """One difference if any crop gains or loses area."""
    old = labels.crop_shares(before)
    new = labels.crop_shares(after)
    changes = {crop: new.get(crop, 0) - old.get(crop, 0) for crop in sorted({*old, *new})}
    gained = {crop or _UNNAMED_CROP: change for crop, change in changes.items() if change > _NEGLIGIBLE}
    lost = {crop or _UNNAMED_CROP: -change for crop, change in changes.items() if change < -_NEGLIGIBLE}
    if gained or lost:
        share = min(1.0, max(sum(gained.values()), sum(lost.values())))
        yield Difference(Topic(Aspect.CROP, tuple(gained)), crops=tuple(lost), numbers=(share,))


def _mean_of_crop(year: Year, crop: str, measure: Callable[[Harvest], float]) -> float:
    """The mean of a measure over the area that has the crop. Two harvests of it on one patch add up."""
    total = sum(patch.share * measure(each) for patch in year for each in patch.harvests if each.crop == crop)
    return total / labels.crop_shares(year)[crop]


def _harvest_differences(crop: str, before: Year, after: Year) -> Iterator[Difference]:
    """How a crop that both years have differs: in its yield, its straw, its given carbon or its factor."""
    for aspect, measure in _MEASURES_OF_A_HARVEST.items():
        old = _mean_of_crop(before, crop, measure)
        new = _mean_of_crop(after, crop, measure)
        if not _differ(old, new):
            continue
        is_all_or_no_straw = aspect == Aspect.SOME_STRAW and round(new, DECIMALS) in (0, 1)
        if is_all_or_no_straw:
            yield Difference(Topic(Aspect.ALL_STRAW, (labels.straw_text(new),)), crops=(crop,))
        else:
            subjects = (crop,) if aspect == Aspect.YIELD else ()  # So each crop's yield gets a phrase of its own.
            yield Difference(Topic(aspect, subjects), crops=(crop,), numbers=(old, new))


def _cover_shoots(year: Year) -> float:
    """The shoots of a year's cover crops, in t dry matter for each hectare of the field."""
    return sum(patch.share * cover.share * cover.shoots for patch in year for cover in patch.covers)


def _crops_with_a_cover(year: Year) -> tuple[str, ...]:
    """The named crops that a cover crop follows, in the order of the alphabet."""
    crops = {crop for patch in year if patch.covers for crop in patch.crops}
    return tuple(sorted(crops - {""}))


def _with_more_area(shares: Mapping[str, float], than: Mapping[str, float]) -> tuple[str, ...]:
    """The kinds of cover crop that have a greater share of the field in `shares` than in `than`."""
    return tuple(kind for kind, share in shares.items() if share > than.get(kind, 0) + _NEGLIGIBLE)


def _cover_differences(before: Year, after: Year) -> Iterator[Difference]:
    """The first of these that differs: whether there is a cover crop, its area, its kind, and its shoots."""
    old = labels.cover_shares(before)
    new = labels.cover_shares(after)
    area = _Move(before=min(1.0, sum(old.values())), after=min(1.0, sum(new.values())))
    shoots = _Move(_cover_shoots(before), _cover_shoots(after))
    if old and not new:
        yield Difference(Topic(Aspect.NO_COVER))
    elif new and not old:
        yield Difference(Topic(Aspect.NEW_COVER, tuple(new)), crops=_crops_with_a_cover(after), numbers=(area.after,))
    elif _differ(*area):
        yield Difference(Topic(Aspect.COVER_AREA, rises=(area.after > area.before,)), numbers=area)
    elif gained := _with_more_area(new, than=old):
        yield Difference(Topic(Aspect.COVER_KIND, gained), crops=_with_more_area(old, than=new))
    elif _differ(*shoots):
        yield Difference(Topic(Aspect.COVER_SHOOTS), numbers=shoots)


def _is_uneven(year: Year, kind: str) -> bool:
    """Whether parts of the field get different amounts of an amendment."""
    distinct_doses = {tuple(dose for dose in patch.doses if dose.kind == kind) for patch in year}
    if len(distinct_doses) > 1:
        return True
    return any(dose.share < 1 for doses in distinct_doses for dose in doses)


def _difference_in_doses(aspect: Aspect, moves: Mapping[str, _Move], before: Year, after: Year) -> Difference:
    """One difference for several amendments. `moves` has the amounts of each, by its kind."""
    topic = Topic(
        aspect,
        subjects=tuple(moves),
        rises=tuple(move.after > move.before for move in moves.values()),
        is_mean=any(_is_uneven(year, kind) for year in (before, after) for kind in moves),
    )
    return Difference(topic, numbers=tuple(amount for move in moves.values() for amount in move))


def _dose_differences(before: Year, after: Year) -> Iterator[Difference]:
    """One difference for the amendments whose fresh weight differs, and one for those that differ in carbon alone."""
    old_doses = labels.doses_by_kind(before)
    new_doses = labels.doses_by_kind(after)
    in_fresh_weight: dict[str, _Move] = {}
    in_carbon: dict[str, _Move] = {}
    for kind in [*sorted(old_doses), *sorted(new_doses.keys() - old_doses.keys())]:
        nothing = Dose(kind, carbon=0.0, fresh=0.0)
        old = old_doses.get(kind, nothing)
        new = new_doses.get(kind, nothing)
        if old.fresh is not None and new.fresh is not None and _differ(old.fresh, new.fresh):
            in_fresh_weight[kind] = _Move(old.fresh, new.fresh)
        elif _differ(old.carbon, new.carbon):
            in_carbon[kind] = _Move(old.carbon, new.carbon)
    if in_fresh_weight:
        yield _difference_in_doses(Aspect.FRESH_DOSES, in_fresh_weight, before, after)
    if in_carbon:
        yield _difference_in_doses(Aspect.CARBON_DOSES, in_carbon, before, after)


def _given_h(year: Year) -> dict[str, float | None]:
    """The `amendment_h` of each of a year's amendments, or None where the user gave none."""
    return {dose.kind: dose.h for patch in year for dose in patch.doses}


def _h_differences(before: Year, after: Year) -> Iterator[Difference]:
    """One difference if any amendment that both years have has another `amendment_h`."""
    old = _given_h(before)
    new = _given_h(after)
    kinds = tuple(kind for kind in sorted(old.keys() & new.keys()) if old[kind] != new[kind])
    if kinds:
        yield Difference(Topic(Aspect.AMENDMENT_H, kinds))


def _carbon_differences(before: Year, after: Year, catalogue: Catalogue) -> Iterator[Difference]:
    """One difference if the years bring different amounts of carbon in all."""
    old = sum(carbon_of(before, catalogue).amounts)
    new = sum(carbon_of(after, catalogue).amounts)
    if _differ(old, new):
        yield Difference(Topic(Aspect.OTHER_CARBON), numbers=(old, new))


def differences(before: Year, after: Year, catalogue: Catalogue) -> list[Difference]:
    """All the ways in which two years differ. Their whole carbon input is compared only if nothing else differs."""
    found = list(_crop_differences(before, after))
    crops_in_both = labels.crop_shares(before).keys() & labels.crop_shares(after).keys()
    for crop in sorted(crops_in_both):
        found += _harvest_differences(crop, before, after)
    found += _cover_differences(before, after)
    found += _dose_differences(before, after)
    found += _h_differences(before, after)
    return found or list(_carbon_differences(before, after, catalogue))
