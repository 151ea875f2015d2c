"""Means over fields, by area: over all of them, or over each group that `--by` makes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices
from .._frozen import frozen
from .interval import Limits
from .portions import Part, StudyJob


@frozen
class Weighting:
    """How each field counts in the totals."""

    weights: Array  # [field]: its area, or 1 where there are none.
    group: Indices  # [field]
    groups: int

    def of(self, fields: slice) -> "Weighting":
        return Weighting(self.weights[fields], self.group[fields], self.groups)

    def as_a_whole(self) -> "Weighting":
        return Weighting(self.weights, np.zeros_like(self.group), 1)

    def sums(self, values: Array) -> Array:
        """From [field, ...] to [group, ...]: each field's values times its weight. NaN counts as 0."""
        known = np.where(np.isnan(values), 0.0, values).reshape(len(values), -1)
        sums = np.zeros((self.groups, known.shape[1]))
        for group in np.unique(self.group).tolist():
            own = self.group == group if self.groups > 1 else slice(None)
            sums[group] = self.weights[own] @ known[own]
        return sums.reshape(self.groups, *values.shape[1:])

    def area(self, values: Array) -> Array:
        """From [field, ...] to [group, ...]: the weight of the fields that have a value."""
        return self.sums((~np.isnan(values)).astype(float))

    def means(self, values: Array) -> Array:
        """From [field, ...] to [group, ...], over the fields that have a value. NaN if none has."""
        return _per_hectare(self.sums(values), self.area(values))


def _per_hectare(sums: Array, area: Array) -> Array:
    return np.asarray(sums / np.where(area > 0, area, np.nan))


class MeanCourse(NamedTuple):
    """Means by area, in t C/ha. The last axis is time: the start of some years, and then the end of each."""

    area: Array  # [group, scenario, model]: the weight of the fields that it is over.
    stock: Array  # [group, scenario, model, time]
    effect: Array
    limits: Limits  # [group, scenario, time]: of the mean's effect.

    @property
    def years(self) -> int:
        return int(self.stock.shape[-1]) - 1

    def as_a_whole(self, mean: int) -> "MeanCourse":
        """All groups as one. `mean` is the position of the mean among the models."""

        def joined(values: Array, area: Array) -> Array:
            weights = area[..., None]
            return _per_hectare(np.nansum(values * weights, axis=0, keepdims=True), weights.sum(axis=0, keepdims=True))

        return MeanCourse(
            area=self.area.sum(axis=0, keepdims=True),
            stock=joined(self.stock, self.area),
            effect=joined(self.effect, self.area),
            limits=Limits(*(joined(limit, self.area[:, :, mean]) for limit in self.limits)),
        )


class _Sums(NamedTuple):
    """Those of a `MeanCourse`, before they are divided by the area."""

    area: Array
    stock: Array
    effect: Array
    low: Array
    high: Array


@dataclass
class CourseAdder:
    """Is shown the parts in turn, and adds up some years of each field's run."""

    weighting: Weighting
    first_stock: Array  # [field]
    skipped: Indices  # [field]: the years of its run that come before those.
    years: int
    job: StudyJob
    _sums: _Sums | None = None

    def _window(self, by_year: Array, at_the_start: Array | float, fields: slice) -> Array:
        """From [field, ..., year of the run] to [field, ..., time]."""
        first = np.where(np.isnan(by_year[..., :1]), np.nan, at_the_start)
        with_start, skipped = np.concatenate([first, by_year], axis=-1), self.skipped[fields]
        window = np.empty((*by_year.shape[:-1], self.years + 1))
        for count in np.unique(skipped).tolist():
            window[skipped == count] = with_start[skipped == count, ..., count : count + self.years + 1]
        return window

    def add(self, part: Part, fields: slice) -> None:
        weighting = self.weighting.of(fields)
        stock = self._window(part.stocks, self.first_stock[fields, None, None, None], fields)
        sums = _Sums(
            area=weighting.area(stock[..., 0]),
            stock=weighting.sums(stock),
            effect=weighting.sums(stock - stock[:, [self.job.baseline]]),
            low=weighting.sums(self._window(part.limits.low, 0.0, fields)),
            high=weighting.sums(self._window(part.limits.high, 0.0, fields)),
        )
        self._sums = _Sums(*map(np.add, self._sums, sums)) if self._sums else sums

    def course(self) -> MeanCourse:
        assert self._sums is not None
        area, stock, effect, low, high = self._sums
        area_of_the_mean = area[:, :, self.job.mean, None]
        return MeanCourse(
            area=area,
            stock=_per_hectare(stock, area[..., None]),
            effect=_per_hectare(effect, area[..., None]),
            limits=Limits(_per_hectare(low, area_of_the_mean), _per_hectare(high, area_of_the_mean)),
        )
