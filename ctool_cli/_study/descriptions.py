"""Says in words what each scenario does. That is worked out from its calendars, and never from its rows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Indices, Mask
from .._errors import quoted
from .._field.catalogue import ANY_COVER, Catalogue
from .._field.labels import number_text
from .calendars import Calendars
from .differences import Difference, Topic, differences
from .fields import Fields

_MOST_PHRASES = 6
_MOST_NAMES = 4
_MOST_VARIANTS = 2
_Variant = tuple[Topic, tuple[float, ...]]
"""A topic with one set of amounts. Without any, it stands for the topic as a whole."""


@dataclass
class Extent:
    """The least and the most of a number."""

    low: float = np.inf
    high: float = -np.inf

    def widen(self, low: float, high: float) -> None:
        self.low, self.high = min(self.low, low), max(self.high, high)

    def text(self, scale: float = 1) -> str:
        return ("-" if self.low >= 0 else " to ").join(
            dict.fromkeys(number_text(scale * end) for end in (self.low, self.high))
        )


@dataclass
class _Tally:
    """Where and when a scenario has the differences of one topic."""

    crops: set[str] = field(default_factory=set)
    numbers: list[Extent] = field(default_factory=list)
    fields: int = 0
    first_fields: list[str] = field(default_factory=list)
    count: Extent = field(default_factory=Extent)  # Of the years that differ, in a field.
    out_of: Extent = field(default_factory=Extent)
    years: Extent = field(default_factory=Extent)
    goes_on: bool = False  # Whether it is there in the last year of some field's run.

    def add_difference(self, difference: Difference) -> None:
        self.crops.update(difference.crops)
        self.numbers = self.numbers or [Extent() for _ in difference.numbers]
        for span, number in zip(self.numbers, difference.numbers, strict=True):
            span.widen(number, number)

    def add_fields(self, differs: Mask, positions: Indices, fields: Fields) -> None:
        """`differs` is [field, year of the run], for the fields at these `positions`, each of which has such a year."""
        first, last = fields.first[positions], fields.last[positions]
        count = differs.sum(axis=1)
        earliest = first + differs.argmax(axis=1)
        latest = first + differs.shape[1] - 1 - differs[:, ::-1].argmax(axis=1)
        out_of = last + 1 - np.minimum(earliest, fields.counted_from[positions])
        self.fields += len(positions)
        unnamed = _MOST_NAMES - len(self.first_fields)
        self.first_fields += [fields.names[each] for each in positions[:unnamed]]
        self.count.widen(count.min(), count.max())
        self.out_of.widen(out_of.min(), out_of.max())
        self.years.widen(earliest.min(), latest.max())
        self.goes_on |= bool((latest == last).any())


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMES:
        return f"{', '.join(names[: _MOST_NAMES - 1])} and {len(names) - _MOST_NAMES + 1} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _on_a_part(share: Extent) -> str:
    return f" on {share.text(100)} % of the area" if share.low < 0.9995 else ""


def _what(topic: Topic, tally: _Tally) -> str:
    subjects, crops, numbers = _listed(topic.subjects), _listed(sorted(filter(None, tally.crops))), tally.numbers
    move = " → ".join(span.text() for span in numbers)
    after_crops = f" after {crops}" if crops else ""
    match topic.kind:
        case "crop":
            words = f"{subjects} for {crops}" if subjects and crops else subjects or f"no {crops}"
            return words + _on_a_part(numbers[0])
        case "yield":
            return f"a yield of {move} t dry matter/ha for {subjects}"
        case "all straw":
            return f"straw {subjects}{after_crops}"
        case "straw":
            return f"{numbers[0].text(100)} → {numbers[1].text(100)} % of the straw removed{after_crops}"
        case "given carbon":
            return f"plant carbon {move} t C/ha"
        case "factor":
            return f"the crops' carbon times {numbers[1].text()}" if numbers[0].text() == "1" else f"a factor of {move}"
        case "cover":
            words = "a cover crop" if topic.subjects == (ANY_COVER,) else f"{subjects} as a cover crop"
            return words + after_crops + _on_a_part(numbers[0])
        case "cover area":
            return f"a cover crop on {numbers[0].text(100)} → {numbers[1].text(100)} % of the area"
        case "cover kind":
            return f"{subjects} in place of {crops} as the cover crop".replace(ANY_COVER, "an unnamed kind")
        case "no cover":
            return "the cover crop left out"
        case "cover shoots":
            return f"a cover crop of {move} t dry matter/ha"
        case "h":
            return f"another amendment_h for {subjects}"
        case "fresh doses" | "carbon doses":
            pairs = zip(topic.subjects, numbers[::2], numbers[1::2], strict=True)
            moves = " and ".join(f"{kind} {before.text()} → {after.text()}" for kind, before, after in pairs)
            unit = "t/ha" if topic.kind == "fresh doses" else "t C/ha"
            return f"{moves} {unit}{' as a mean of the area' if topic.is_mean else ''}"
    return f"carbon input {move} t C/ha"


def _phrase(topic: Topic, tally: _Tally, fields: int) -> str:
    """What differs, how often, when and where. `fields` is how many the study has."""
    how_often = f"in {tally.count.text()} of {tally.out_of.text()} year{'' if tally.out_of.high == 1 else 's'}"
    what = _what(topic, tally)
    parts = [how_often, what] if topic.kind.endswith("doses") else [f"{what} {how_often}"]
    first, last = int(tally.years.low), int(tally.years.high)
    parts.append(f"in {first}" if first == last else f"from {first}" if tally.goes_on else f"from {first} to {last}")
    if tally.fields < fields:
        is_few = tally.fields < _MOST_NAMES
        parts.append(
            f"on {_listed(list(map(quoted, tally.first_fields)))}"
            if is_few
            else f"on {tally.fields:,} of {fields:,} fields"
        )
    return ", ".join(parts)


@dataclass
class Describer:
    """Is shown the calendars chunk by chunk, and then tells how each scenario differs from the baseline."""

    fields: Fields
    scenarios: list[str]
    baseline: int
    catalogue: Catalogue
    _tallies: dict[int, dict[_Variant, _Tally]] = field(init=False)  # By scenario.

    def __post_init__(self) -> None:
        self._tallies = defaultdict(lambda: defaultdict(_Tally))

    def _variants(self, scenario: int, topic: Topic) -> list[_Variant]:
        return [(each, numbers) for each, numbers in self._tallies[scenario] if each == topic and numbers]

    def _counted_under(self, scenario: int, difference: Difference) -> list[_Variant]:
        """Amendments are also counted by their amounts, until there are too many of those to tell one by one."""
        topic, variant = difference.topic, (difference.topic, tuple(round(each, 9) for each in difference.numbers))
        if topic.kind.endswith("doses") and len(self._variants(scenario, topic)) <= _MOST_VARIANTS:
            return [(topic, ()), variant]
        return [(topic, ())]

    def _add_scenario(self, scenario: int, calendars: Calendars) -> None:
        rows = np.flatnonzero(calendars.has[:, scenario] & calendars.has[:, self.baseline])
        before, after = (calendars.codes[rows, each].astype(np.int64) for each in (self.baseline, scenario))
        pairs, pair_of_year = np.unique(before * len(calendars.years) + after, return_inverse=True)
        tallies, has_variant = self._tallies[scenario], defaultdict[_Variant, Mask](lambda: np.zeros(len(pairs), bool))
        for position, pair in enumerate(pairs.tolist()):
            old, new = divmod(pair, len(calendars.years))
            if old == new:
                continue
            for difference in differences(calendars.years[old], calendars.years[new], self.catalogue):
                for variant in self._counted_under(scenario, difference):
                    has_variant[variant][position] = True
                    tallies[variant].add_difference(difference)
        for variant, of_pairs in has_variant.items():
            differs = of_pairs[pair_of_year.reshape(before.shape)]
            some = np.flatnonzero(differs.any(axis=1))
            tallies[variant].add_fields(differs[some], calendars.fields.start + rows[some], self.fields)

    def _told(self, scenario: int) -> list[tuple[Topic, _Tally]]:
        """What gets a phrase, with the commonest first."""
        tallies, told = self._tallies[scenario], []
        for topic in dict.fromkeys(topic for topic, _ in tallies):
            variants = self._variants(scenario, topic)
            are_few = 0 < len(variants) <= _MOST_VARIANTS
            told += [(topic, tallies[each]) for each in (variants if are_few else [(topic, ())])]
        return sorted(told, key=lambda item: -item[1].fields * item[1].count.high)

    def add(self, calendars: Calendars) -> None:
        for scenario in range(len(self.scenarios)):
            if scenario != self.baseline:
                self._add_scenario(scenario, calendars)

    def unchanged(self) -> list[str]:
        """The scenarios whose calendars are the baseline's in every field."""
        return [name for each, name in enumerate(self.scenarios) if each != self.baseline and not self._tallies[each]]

    def phrases(self) -> dict[str, list[str]]:
        """For each scenario but the baseline, what it does: the commonest first."""
        found = {}
        for scenario, name in enumerate(self.scenarios):
            phrases = [_phrase(topic, tally, len(self.fields.names)) for topic, tally in self._told(scenario)]
            if len(phrases) > _MOST_PHRASES:
                phrases[_MOST_PHRASES - 1 :] = [f"and {len(phrases) - _MOST_PHRASES + 1} more, which inputs.csv shows"]
            if scenario != self.baseline:
                found[name] = phrases or [f"the same as {self.scenarios[self.baseline]}"]
        return found
