"""The 90 % interval for a scenario's true effect: its rule, its constants, and the evidence for them.

    low, high = E ∓ WIDTH · √(E² + t · ΔI²)

E is the effect by the mean of the models, t the years since the scenario began to differ, and ΔI the mean yearly
distance of its input from the baseline's. `benchmarks/validation.py` measures the evidence, and docs/validation.md
explains it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._frozen import frozen

WIDTH = 0.55
_LEAST_DISTANCE = 1e-12  # In t C/ha. Inputs that have differed by less are taken as the same.


@frozen
class Evidence:
    """How the interval fared in long-term trials. Its form and constants were chosen on the same data."""

    models: frozenset[str] = frozenset(("C-TOOL-2014", "RothC", "AMG", "Yasso20"))
    start: str = "steady"
    trials: int = 16
    sites: int = 9
    effects: int = 79  # How many effects were measured.
    held: int = 73  # How many of them lay within their interval, once their own noise was allowed for.
    excluded_zero: int = 58  # How many intervals did not hold 0.
    right_sign: int = 54  # How many of those had the sign of the measured effect.
    shortest_years: int = 13
    stock_error_pct: float = 13.5  # The root mean square error of the stocks, in percent of their mean.
    no_change_error_pct: float = 26.0  # The same error, if each first stock is simply kept.
    trials_outside_europe: int = 4
    lost_outside_europe: int = 3  # In how many of those "no change" was nearer the measured stocks.


EVIDENCE = Evidence()


class Departure(NamedTuple):
    """How a scenario's input differs from the baseline's, in t C/ha of the sampled layer. The last axis is years."""

    distance: Array  # The absolute difference in plant carbon, plus that in manure as the models get it.
    added: Array  # The real carbon that the scenario brings beyond the baseline's.
    taken: Array  # The real carbon of the baseline that the scenario withholds.


class Limits(NamedTuple):
    """The two ends of some intervals, in t C/ha."""

    low: Array
    high: Array

    def map(self, change: Callable[[Array], Array]) -> "Limits":
        """The same change applied to both ends."""
        return Limits(change(self.low), change(self.high))


def is_tested_set(shipped_models: Sequence[str]) -> bool:
    """Whether these models, all of them ctool's own, are those whose mean the interval was tested for."""
    return frozenset(shipped_models) == EVIDENCE.models


def half_width(effect: Array, years: Array, mean_distance: Array) -> Array:
    """Half the width of the uncut interval, in t C/ha. `mean_distance` is ΔI, in t C/ha a year."""
    return np.asarray(WIDTH * np.sqrt(effect**2 + years * mean_distance**2))


def limits(effect: Array, departure: Departure) -> Limits:
    """The interval around an effect [..., year] at the end of each year, in t C/ha.

    No soil gains more than was added, or loses more than was withheld. So the limits are cut to that, but never past
    the effect itself.
    """
    distance_so_far = np.cumsum(departure.distance, axis=-1)
    has_begun = distance_so_far > _LEAST_DISTANCE
    years = np.maximum(np.cumsum(has_begun, axis=-1), 1)
    reach = half_width(effect, years, mean_distance=distance_so_far / years)

    taken_so_far = np.cumsum(departure.taken, axis=-1)
    added_so_far = np.cumsum(departure.added, axis=-1)
    low = np.minimum(np.maximum(effect - reach, -taken_so_far), effect)
    high = np.maximum(np.minimum(effect + reach, added_so_far), effect)
    return Limits(low + 0.0, high + 0.0)  # Adding 0 turns −0 into 0.
