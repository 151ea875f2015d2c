"""Says in words what each scenario does. That is worked out from its calendars, and never from its rows."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._arrays import Indices, Mask
from .._field.catalogue import Catalogue
from .calendars import Calendars
from .differences import DECIMALS, Difference, Topic, differences
from .fields import Fields
from .phrases import phrase
from .tallies import Tally
from .year_inputs import Codes

_MOST_PHRASES = 6  # For one scenario.
_MOST_VARIANTS = 2  # Of one topic. With more sets of amounts, a single phrase gives their range.


class _Variant(NamedTuple):
    """What a tally counts: a topic with one set of amounts, or without any amounts the topic as a whole."""

    topic: Topic
    amounts: tuple[float, ...] = ()


class _YearPairs(NamedTuple):
    """The distinct pairs of a baseline's year and a scenario's year in some fields."""

    codes: list[tuple[int, int]]  # [pair]: the baseline's and the scenario's, as positions in `Calendars.years`.
    of_year: Indices  # [field, year of the run]: its pair.


def _year_pairs(baseline: Codes, scenario: Codes, code_count: int) -> _YearPairs:
    """Finds the distinct pairs in two calendars [field, year of the run], so that each is compared only once."""
    as_one_number = baseline.astype(np.int64) * code_count + scenario
    distinct, of_year = np.unique(as_one_number, return_inverse=True)
    codes = [divmod(number, code_count) for number in distinct.tolist()]
    return _YearPairs(codes, of_year.reshape(baseline.shape))


@dataclass
class _ScenarioTallies:
    """All that is known so far of how one scenario differs from the baseline."""

    by_variant: dict[_Variant, Tally] = field(default_factory=lambda: defaultdict(Tally))

    def _variants_with_amounts(self, topic: Topic) -> list[_Variant]:
        return [variant for variant in self.by_variant if variant.topic == topic and variant.amounts]

    def add_difference(self, difference: Difference) -> list[_Variant]:
        """Counts a difference under its topic, and returns the variants that it was counted under.

        Amendments are also counted by their amounts, until there are too many of those to tell one by one.
        """
        topic = difference.topic
        variants = [_Variant(topic)]
        if topic.is_of_doses and len(self._variants_with_amounts(topic)) <= _MOST_VARIANTS:
            amounts = tuple(round(number, DECIMALS) for number in difference.numbers)
            variants.append(_Variant(topic, amounts))
        for variant in variants:
            self.by_variant[variant].add_difference(difference)
        return variants

    def _commonness(self, variant: _Variant) -> float:
        """About how many years of all fields together have the variant."""
        tally = self.by_variant[variant]
        return tally.field_count * tally.years_that_differ.high

    def _variants_to_tell(self) -> list[_Variant]:
        """Those that get a phrase, with the commonest first: each topic, or its sets of amounts if they are few."""
        to_tell = []
        for topic in dict.fromkeys(variant.topic for variant in self.by_variant):
            with_amounts = self._variants_with_amounts(topic)
            are_few = 0 < len(with_amounts) <= _MOST_VARIANTS
            to_tell += with_amounts if are_few else [_Variant(topic)]
        return sorted(to_tell, key=self._commonness, reverse=True)

    def phrases(self, fields_in_study: int) -> list[str]:
        """What the scenario does, with the commonest first. Of too many phrases, the last are only counted."""
        phrases = [phrase(each.topic, self.by_variant[each], fields_in_study) for each in self._variants_to_tell()]
        if len(phrases) <= _MOST_PHRASES:
            return phrases
        shown = phrases[: _MOST_PHRASES - 1]
        return [*shown, f"and {len(phrases) - len(shown)} more, which inputs.csv shows"]


@dataclass
class Describer:
    """Tells how each scenario differs from the baseline, once it has been given the calendars of every chunk."""

    fields: Fields
    scenarios: list[str]
    baseline: int  # A position among the scenarios.
    catalogue: Catalogue
    _tallies: dict[int, _ScenarioTallies] = field(init=False)  # For each scenario but the baseline, by its position.

    def __post_init__(self) -> None:
        others = [scenario for scenario in range(len(self.scenarios)) if scenario != self.baseline]
        self._tallies = {scenario: _ScenarioTallies() for scenario in others}

    def _add_scenario(self, scenario: int, calendars: Calendars) -> None:
        """Counts one scenario's differences, in those fields of a chunk that have both it and the baseline."""
        tallies = self._tallies[scenario]
        rows = np.flatnonzero(calendars.has_scenario[:, scenario] & calendars.has_scenario[:, self.baseline])
        years = calendars.years
        pairs = _year_pairs(calendars.codes[rows, self.baseline], calendars.codes[rows, scenario], len(years))

        pairs_with: dict[_Variant, Mask] = defaultdict(lambda: np.zeros(len(pairs.codes), bool))
        for pair, (before, after) in enumerate(pairs.codes):
            if before == after:
                continue
            for difference in differences(years[before], years[after], self.catalogue):
                for variant in tallies.add_difference(difference):
                    pairs_with[variant][pair] = True

        positions = calendars.fields.start + rows
        for variant, pair_has_it in pairs_with.items():
            year_has_it = pair_has_it[pairs.of_year]
            field_has_it = year_has_it.any(axis=1)
            tallies.by_variant[variant].add_fields(year_has_it[field_has_it], positions[field_has_it], self.fields)

    def add(self, calendars: Calendars) -> None:
        """Counts the differences in one chunk of fields."""
        for scenario in self._tallies:
            self._add_scenario(scenario, calendars)

    def unchanged(self) -> list[str]:
        """The scenarios that differ from the baseline in no field."""
        return [self.scenarios[scenario] for scenario, tallies in self._tallies.items() if not tallies.by_variant]

    def phrases(self) -> dict[str, list[str]]:
        """What each scenario but the baseline does, by its name. The commonest difference comes first."""
        no_difference = f"the same as {self.scenarios[self.baseline]}"
        return {
            self.scenarios[scenario]: tallies.phrases(len(self.fields.names)) or [no_difference]
            for scenario, tallies in self._tallies.items()
        }
