"""How one year of a scenario differs from the baseline's, in parts that can be counted over years and fields."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .._field import labels
from .._field.calendars import Harvest, Year
from .._field.carbon import carbon_of
from .._field.catalogue import Catalogue

_UNNAMED_CROP = "plant carbon as given"


class Topic(NamedTuple):
    """Differences with the same topic are told in one phrase."""

    kind: str  # One of those that `descriptions` has words for.
    subjects: tuple[str, ...] = ()
    rises: tuple[bool, ...] = ()  # For each of some amendments, whether there is more of it.
    is_mean: bool = False  # Whether their amounts are means over land that gets different ones.


class Difference(NamedTuple):
    topic: Topic
    crops: tuple[str, ...] = ()  # Those that it concerns, or replaces.
    numbers: tuple[float, ...] = ()  # What they are depends on the kind.


def _differ(first: float, second: float) -> bool:
    return not math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-9)


def _of_crops(before: Year, after: Year) -> Iterator[Difference]:
    """The crops that come and go. The number is the share of the area that has another crop."""
    old, new = labels.crop_shares(before), labels.crop_shares(after)
    moves = {crop: new.get(crop, 0) - old.get(crop, 0) for crop in sorted({*old, *new})}
    gained = {crop or _UNNAMED_CROP: move for crop, move in moves.items() if move > 1e-9}
    lost = {crop or _UNNAMED_CROP: -move for crop, move in moves.items() if move < -1e-9}
    if gained or lost:
        share = min(1.0, max(sum(gained.values()), sum(lost.values())))
        yield Difference(Topic("crop", tuple(gained)), tuple(lost), (share,))


def _mean(year: Year, crop: str, value: Callable[[Harvest], float]) -> float:
    """The mean of a value over the area that has the crop. Two harvests of it on one patch add up."""
    total = sum(patch.share * value(each) for patch in year for each in patch.harvests if each.crop == crop)
    return total / labels.crop_shares(year)[crop]


def _of_a_crop_in_both(crop: str, before: Year, after: Year) -> Iterator[Difference]:
    """How a crop that both years have differs. The two numbers are its value before and after."""
    measures: dict[str, Callable[[Harvest], float]] = {
        "yield": lambda harvest: harvest.dry_matter,
        "straw": lambda harvest: harvest.straw_removed,
        "given carbon": lambda harvest: harvest.given.top if harvest.given else 0.0,
        "factor": lambda harvest: harvest.factor,
    }
    for kind, value in measures.items():
        old, new = _mean(before, crop, value), _mean(after, crop, value)
        if not _differ(old, new):
            continue
        if kind == "straw" and round(new, 9) in (0, 1):
            yield Difference(Topic("all straw", (labels.straw_text(new),)), (crop,))
        else:
            yield Difference(Topic(kind, (crop,) if kind == "yield" else ()), (crop,), (old, new))


def _shoots(year: Year) -> float:
    """Of cover crops, in t dry matter for each hectare of the field."""
    return sum(patch.share * cover.share * cover.shoots for patch in year for cover in patch.covers)


def _of_covers(before: Year, after: Year) -> Iterator[Difference]:
    old, new = labels.cover_shares(before), labels.cover_shares(after)
    crops = tuple(sorted({crop for patch in after if patch.covers for crop in patch.crops if crop}))
    old_area, new_area = (min(1.0, sum(shares.values())) for shares in (old, new))
    if old and not new:
        yield Difference(Topic("no cover"))
    elif new and not old:
        yield Difference(Topic("cover", tuple(new)), crops, (new_area,))
    elif _differ(old_area, new_area):
        yield Difference(Topic("cover area", rises=(new_area > old_area,)), numbers=(old_area, new_area))
    elif gained := tuple(kind for kind in new if new[kind] > old.get(kind, 0) + 1e-9):
        lost = tuple(kind for kind in old if old[kind] > new.get(kind, 0) + 1e-9)
        yield Difference(Topic("cover kind", gained), lost)
    elif _differ(_shoots(before), _shoots(after)):
        yield Difference(Topic("cover shoots"), numbers=(_shoots(before), _shoots(after)))


def _is_uneven(year: Year, kind: str) -> bool:
    """Whether parts of the field get different amounts of an amendment."""
    by_patch = {tuple(dose for dose in patch.doses if dose.kind == kind) for patch in year}
    return len(by_patch) > 1 or any(dose.share < 1 for doses in by_patch for dose in doses)


def _of_doses(before: Year, after: Year) -> Iterator[Difference]:
    """One for the amendments that have a fresh weight, and one for the rest. Each kind has two numbers."""
    old, new = labels.doses_by_kind(before), labels.doses_by_kind(after)
    changed: dict[str, dict[str, tuple[float, float]]] = {"fresh doses": {}, "carbon doses": {}}
    for kind in sorted({*old, *new}, key=lambda kind: (kind not in old, kind)):
        carbon = [each[kind].carbon if kind in each else 0.0 for each in (old, new)]
        was, now = (each[kind].fresh if kind in each else 0.0 for each in (old, new))
        if was is not None and now is not None and _differ(was, now):
            changed["fresh doses"][kind] = was, now
        elif _differ(*carbon):
            changed["carbon doses"][kind] = carbon[0], carbon[1]
    for name, amounts in changed.items():
        if amounts:
            numbers = tuple(number for pair in amounts.values() for number in pair)
            rises = tuple(now > was for was, now in amounts.values())
            is_mean = any(_is_uneven(year, kind) for year in (before, after) for kind in amounts)
            yield Difference(Topic(name, tuple(amounts), rises, is_mean), numbers=numbers)


def _own_h(year: Year) -> dict[str, float | None]:
    return {dose.kind: dose.h for patch in year for dose in patch.doses}


def _of_h(before: Year, after: Year) -> Iterator[Difference]:
    old, new = _own_h(before), _own_h(after)
    if kinds := tuple(kind for kind in sorted(old.keys() & new.keys()) if old[kind] != new[kind]):
        yield Difference(Topic("h", kinds))


def differences(before: Year, after: Year, catalogue: Catalogue) -> list[Difference]:
    found = list(_of_crops(before, after))
    for crop in sorted(labels.crop_shares(before).keys() & labels.crop_shares(after).keys()):
        found += _of_a_crop_in_both(crop, before, after)
    found += [*_of_covers(before, after), *_of_doses(before, after), *_of_h(before, after)]
    if not found:
        old, new = (sum(carbon_of(year, catalogue).amounts) for year in (before, after))
        found += [Difference(Topic("other carbon"), numbers=(old, new))] if _differ(old, new) else []
    return found
