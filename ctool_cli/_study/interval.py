"""The 90 % interval for a scenario's true effect: its rule, its constants, and the evidence for them.

    low, high = E ∓ WIDTH · √(E² + t · ΔI²)

E is the effect by the mean of the models, t the years since the scenario began to differ, and ΔI the mean yearly
distance of its input from the baseline's. `benchmarks/validation.py` measures the evidence, and docs/validation.md
explains it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._frozen import frozen

WIDTH = 0.55
PLOT_SD = 0.045
"""How much a plot's stock lastingly differs from its replicates', as a share of it."""
SAMPLING_SD = 0.069
"""The noise of one sampling of one plot, as a share of its stock."""
Z_OF_90_PERCENT = 1.645


@frozen
class Evidence:
    """How the interval fared in long-term trials. Its form and constants were chosen on the same data."""

    models: frozenset[str] = frozenset(("C-TOOL-2014", "RothC", "AMG", "Yasso20"))
    start: str = "steady"
    trials: int = 16
    sites: int = 9
    effects: int = 79
    held: int = 73
    excluded_zero: int = 58
    right_sign: int = 54  # Of those that excluded zero.
    shortest_years: int = 13
    stock_error_pct: float = 13.5  # The relative RMSE of the stocks,
    no_change_error_pct: float = 26.0  # and that of keeping each first stock.
    trials_outside_europe: int = 4
    lost_outside_europe: int = 3  # Those in which "no change" was nearer the measured stocks.


EVIDENCE = Evidence()


class Departure(NamedTuple):
    """How a scenario's input differs from the baseline's, in t C/ha of the sampled layer. The last axis is years."""

    distance: Array  # The absolute difference in plant carbon, plus that in manure as the models get it.
    added: Array  # Real carbon that it brings beyond the baseline's,
    taken: Array  # and that it withholds.


class Limits(NamedTuple):
    low: Array
    high: Array


def is_tested_set(shipped_models: Sequence[str]) -> bool:
    """Whether these models, all of them ctool's own, are those whose mean the interval was tested for."""
    return frozenset(shipped_models) == EVIDENCE.models


def half_width(effect: Array, years: Array, mean_distance: Array) -> Array:
    """Of the uncut interval, in t C/ha. `mean_distance` is ΔI, in t C/ha a year."""
    return np.asarray(WIDTH * np.sqrt(effect**2 + years * mean_distance**2))


def measurement_sd(stock: Array, plots: Array, samplings: Array) -> Array:
    """The noise of a measured effect, as the difference of two means over so many plots and samplings."""
    return np.asarray(stock * np.sqrt(2 / plots * (PLOT_SD**2 + SAMPLING_SD**2 / samplings)))


def limits(effect: Array, departure: Departure) -> Limits:
    """The interval at the end of each year, which is the last axis.

    No soil gains more than was added, or loses more than was withheld. So the limits are cut to that, but never past
    the effect itself.
    """
    distance = np.cumsum(departure.distance, axis=-1)
    has_begun = distance > 1e-12
    years = np.maximum(np.cumsum(has_begun, axis=-1), 1)
    reach = half_width(effect, years, distance / years)
    least, most = -np.cumsum(departure.taken, axis=-1), np.cumsum(departure.added, axis=-1)
    low = np.minimum(np.maximum(effect - reach, least), effect)
    high = np.maximum(np.minimum(effect + reach, most), effect)
    return Limits(low + 0.0, high + 0.0)
