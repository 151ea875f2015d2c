"""Isotope values and the content Z that the model carries (manual section 2.3)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._arrays import Array, Indices, Number
from .._frozen import frozen

EMPTY = 1e-20
"""A pool with less carbon than this has isotope value 0."""


@dataclass(frozen=True)
class Isotope:
    """What a run tracks, named by the unit of its input and output."""

    unit: Literal["d13C", "d14C", "PM", "TAG"]
    standard: float = 0.0  # Rzs, the 13C/12C ratio of the standard. It is 0 for 14C and for tagging.

    @property
    def radioactive(self) -> bool:
        return self.unit in ("d14C", "PM")

    def content(self, value: Number) -> Number:
        """Z for each unit of carbon that has this isotope value (Eq. 14, 15 and 17)."""
        if self.unit == "TAG":
            return value
        if self.unit == "PM":
            return value / 100
        relative = 1 + value / 1000
        return relative * (1 + self.standard) / (1 + relative * self.standard)

    def value(self, content: Array, carbon: Array) -> Array:
        """The isotope value of these amounts of Z and carbon, which undoes `content`. It is 0 without carbon."""
        filled = carbon >= EMPTY
        share = content / np.where(filled, carbon, 1.0)
        if self.unit == "PM":
            share = 100 * share
        elif self.unit != "TAG":
            share = 1000 * (share / (1 + self.standard * (1 - share)) - 1)
        return np.where(filled, share, 0.0)


def yearly_survival(half_time: Number) -> Number:
    """The share of 14C left after a year, at a half-life of `half_time` years (Eq. 16)."""
    return np.exp(math.log(0.5) / half_time)


def radiocarbon_age(content: Array, carbon: Array, half_time: Number) -> Array:
    """The radiocarbon age in years of these amounts of Z and carbon, at a half-life of `half_time` years (Eq. 18).

    It is negative for bomb carbon, infinite without any 14C, and 0 without carbon.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(carbon >= EMPTY, half_time * np.log(content / carbon) / np.log(0.5), 0.0)


@frozen
class Atmosphere:
    """Atmospheric 14C in percent modern, for consecutive years."""

    first_year: int
    percent_modern: Array  # [year]

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.percent_modern) - 1

    def content(self, years: Indices) -> Array:
        """Z for each unit of carbon fixed in `years`: modern before the table, and its last value after it."""
        listed = self.percent_modern[np.clip(years - self.first_year, 0, len(self.percent_modern) - 1)]
        return np.where(years < self.first_year, 1.0, listed / 100)
