"""The words for one way in which a scenario differs from the baseline: what, how often, when and where."""

from collections.abc import Sequence

from .._errors import quoted
from .._field.catalogue import ANY_COVER
from .differences import Aspect, Topic
from .tallies import MOST_NAMES, Extent, Tally

_READS_AS_ALL = 0.9995  # A share from which the percentage is rounded to 100.


def _listed(names: Sequence[str]) -> str:
    """Names as in "a, b and c". Of too many, the last are only counted."""
    if len(names) > MOST_NAMES:
        shown = names[: MOST_NAMES - 1]
        return f"{', '.join(shown)} and {len(names) - len(shown)} more"
    if len(names) > 1:
        return f"{', '.join(names[:-1])} and {names[-1]}"
    return names[0] if names else ""


def _on_a_part(share: Extent) -> str:
    """Words to append if something is done on less than the whole area, and else none."""
    return f" on {share.percent_text()} % of the area" if share.low < _READS_AS_ALL else ""


def _change_of_crops(gained: str, lost: str) -> str:
    """Words for crops that gain and lose area. Either may be "", but not both."""
    if gained and lost:
        return f"{gained} for {lost}"
    return gained or f"no {lost}"


def _change_of_doses(topic: Topic, amounts: Sequence[Extent]) -> str:
    """Words such as "compost 0 → 15 t/ha". `amounts` has two for each amendment: before, and after."""
    moves = [
        f"{kind} {before.text()} → {after.text()}"
        for kind, before, after in zip(topic.subjects, amounts[::2], amounts[1::2], strict=True)
    ]
    unit = "t/ha" if topic.aspect == Aspect.FRESH_DOSES else "t C/ha"
    remark = " as a mean of the area" if topic.is_mean else ""
    return f"{' and '.join(moves)} {unit}{remark}"


def _what(topic: Topic, tally: Tally) -> str:
    """What differs, as in "straw left after winter_wheat"."""
    subjects = _listed(topic.subjects)
    crops = _listed(sorted(tally.crops - {""}))
    after_crops = f" after {crops}" if crops else ""
    move = " → ".join(extent.text() for extent in tally.numbers)
    move_in_percent = " → ".join(extent.percent_text() for extent in tally.numbers)
    match topic.aspect:
        case Aspect.CROP:
            (share,) = tally.numbers
            return _change_of_crops(gained=subjects, lost=crops) + _on_a_part(share)
        case Aspect.YIELD:
            return f"a yield of {move} t dry matter/ha for {subjects}"
        case Aspect.ALL_STRAW:
            return f"straw {subjects}{after_crops}"
        case Aspect.SOME_STRAW:
            return f"{move_in_percent} % of the straw removed{after_crops}"
        case Aspect.GIVEN_CARBON:
            return f"plant carbon {move} t C/ha"
        case Aspect.FACTOR:
            before, after = tally.numbers
            return f"the crops' carbon times {after.text()}" if before.text() == "1" else f"a factor of {move}"
        case Aspect.NEW_COVER:
            (share,) = tally.numbers
            cover = "a cover crop" if topic.subjects == (ANY_COVER,) else f"{subjects} as a cover crop"
            return cover + after_crops + _on_a_part(share)
        case Aspect.NO_COVER:
            return "the cover crop left out"
        case Aspect.COVER_AREA:
            return f"a cover crop on {move_in_percent} % of the area"
        case Aspect.COVER_KIND:
            return f"{subjects} in place of {crops} as the cover crop".replace(ANY_COVER, "an unnamed kind")
        case Aspect.COVER_SHOOTS:
            return f"a cover crop of {move} t dry matter/ha"
        case Aspect.FRESH_DOSES | Aspect.CARBON_DOSES:
            return _change_of_doses(topic, tally.numbers)
        case Aspect.AMENDMENT_H:
            return f"another amendment_h for {subjects}"
        case Aspect.OTHER_CARBON:
            return f"carbon input {move} t C/ha"


def _how_often(tally: Tally) -> str:
    """Words such as "in 4 of 15 years", with ranges where the fields differ."""
    years = "year" if tally.years_in_all.high == 1 else "years"
    return f"in {tally.years_that_differ.text()} of {tally.years_in_all.text()} {years}"


def _when(tally: Tally) -> str:
    """The calendar years that differ, in words. The last is left out if the difference lasts to the end of a run."""
    first = int(tally.calendar_years.low)
    last = int(tally.calendar_years.high)
    if first == last:
        return f"in {first}"
    if tally.goes_on:
        return f"from {first}"
    return f"from {first} to {last}"


def _on_which_fields(tally: Tally, fields_in_study: int) -> str:
    """The fields that have the difference: by name if they are few, and else by their number."""
    if tally.field_count < MOST_NAMES:
        return f"on {_listed([quoted(name) for name in tally.first_fields])}"
    return f"on {tally.field_count:,} of {fields_in_study:,} fields"


def phrase(topic: Topic, tally: Tally, fields_in_study: int) -> str:
    """What differs, how often and when, and on which fields unless it is on all."""
    what = _what(topic, tally)
    how_often = _how_often(tally)
    parts = [how_often, what] if topic.is_of_doses else [f"{what} {how_often}"]
    parts.append(_when(tally))
    if tally.field_count < fields_in_study:
        parts.append(_on_which_fields(tally, fields_in_study))
    return ", ".join(parts)
