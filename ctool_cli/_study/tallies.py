"""Counts of where and when a scenario differs from the baseline in one way, over all fields and years."""

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Indices, Mask
from .._field.labels import number_text
from .differences import Difference
from .fields import Fields

MOST_NAMES = 4
"""How many fields or crops a phrase has room for."""


@dataclass
class Extent:
    """The least and the most that a number has been so far."""

    low: float = np.inf
    high: float = -np.inf

    def widen(self, low: float, high: float) -> None:
        self.low = min(self.low, low)
        self.high = max(self.high, high)

    def text(self, scale: float = 1) -> str:
        """The ends times `scale`, as in "2-3" or "-1 to 3". Ends that read the same are given once."""
        low = number_text(scale * self.low)
        high = number_text(scale * self.high)
        if low == high:
            return low
        return f"{low}-{high}" if self.low >= 0 else f"{low} to {high}"

    def percent_text(self) -> str:
        """The ends of a share in percent, without the sign %."""
        return self.text(scale=100)


@dataclass
class Tally:
    """Where and when a scenario has the differences of one topic."""

    crops: set[str] = field(default_factory=set)  # All of their `Difference.crops`.
    numbers: list[Extent] = field(default_factory=list)  # One for each of their `Difference.numbers`.
    field_count: int = 0
    first_fields: list[str] = field(default_factory=list)  # The names of the first few of those fields.
    years_that_differ: Extent = field(default_factory=Extent)  # How many a field has.
    years_in_all: Extent = field(default_factory=Extent)  # Out of how many years in that field.
    calendar_years: Extent = field(default_factory=Extent)  # The first and the last that differ in any field.
    goes_on: bool = False  # Whether the last year of some field's run differs.

    def add_difference(self, difference: Difference) -> None:
        """Takes in the crops and numbers of one more difference."""
        self.crops.update(difference.crops)
        if not self.numbers:
            self.numbers = [Extent() for _ in difference.numbers]
        for extent, number in zip(self.numbers, difference.numbers, strict=True):
            extent.widen(number, number)

    def add_fields(self, differs: Mask, positions: Indices, fields: Fields) -> None:
        """Counts the fields at these `positions`. `differs` is [field, year of the run], and each has such a year.

        A field's years in all run from when its effects count, or from the first that differs if that is earlier.
        """
        first_year = fields.first[positions]
        last_year = fields.last[positions]
        final_column = differs.shape[1] - 1
        earliest = first_year + differs.argmax(axis=1)
        latest = first_year + final_column - differs[:, ::-1].argmax(axis=1)
        years_that_differ = differs.sum(axis=1)
        years_in_all = last_year + 1 - np.minimum(earliest, fields.counted_from[positions])

        self.field_count += len(positions)
        room_for_names = MOST_NAMES - len(self.first_fields)
        self.first_fields += [fields.names[position] for position in positions[:room_for_names]]
        self.years_that_differ.widen(years_that_differ.min(), years_that_differ.max())
        self.years_in_all.widen(years_in_all.min(), years_in_all.max())
        self.calendar_years.widen(earliest.min(), latest.max())
        self.goes_on |= bool((latest == last_year).any())
