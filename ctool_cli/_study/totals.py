"""Means over fields, by area: over all of them, or over each group that `--by` makes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices
from .._frozen import frozen
from .interval import Limits
from .portions import Part, StudyJob

ALL_FIELDS = 0
"""The position on the group axis, where all fields are taken as one group."""


@frozen
class Weighting:
    """How much each field counts in the totals, and in which group."""

    weights: Array  # [field]: its area in ha, or 1 if the fields have no areas.
    group: Indices  # [field]: the position of its group.
    group_count: int

    def of(self, fields: slice) -> "Weighting":
        """The weighting of some of the fields. The groups keep their positions."""
        return Weighting(self.weights[fields], self.group[fields], self.group_count)

    def as_a_whole(self) -> "Weighting":
        """The same weights, with all fields in one group."""
        return Weighting(self.weights, np.zeros_like(self.group), group_count=1)

    def sums(self, values: Array) -> Array:
        """From [field, ...] to [group, ...]: the sum of each field's values times its weight. NaN counts as 0."""
        rows = np.where(np.isnan(values), 0.0, values).reshape(len(values), -1)
        sums = np.zeros((self.group_count, rows.shape[1]))
        for group in np.unique(self.group).tolist():
            in_group = self.group == group if self.group_count > 1 else slice(None)  # A slice copies nothing.
            sums[group] = self.weights[in_group] @ rows[in_group]
        return sums.reshape(self.group_count, *values.shape[1:])

    def area(self, values: Array) -> Array:
        """From [field, ...] to [group, ...]: the weight of the fields whose value is not NaN."""
        has_value = ~np.isnan(values)
        return self.sums(has_value.astype(float))

    def means(self, values: Array) -> Array:
        """From [field, ...] to [group, ...]: the weighted mean of the fields that have a value, or NaN if none has."""
        return _per_hectare(self.sums(values), self.area(values))


def _per_hectare(sums: Array, area: Array) -> Array:
    """The sums divided by their area, or NaN where that is 0."""
    return np.asarray(sums / np.where(area > 0, area, np.nan))


def _mean_of_groups(means: Array, area: Array) -> Array:
    """From [group, ..., time] to [1, ..., time]: the mean of all groups, weighted by their `area` [group, ...]."""
    weights = area[..., None]
    sums = np.nansum(means * weights, axis=0, keepdims=True)
    return _per_hectare(sums, weights.sum(axis=0, keepdims=True))


class MeanCourse(NamedTuple):
    """The stocks and effects of groups of fields over some years, as means by area in t C/ha.

    Time 0 is the start of the first of those years, and time n the end of the nth.
    """

    area: Array  # [group, scenario, model]: the weight of the fields that each mean is over.
    stock: Array  # [group, scenario, model, time]
    effect: Array  # [group, scenario, model, time]: the stock minus the baseline's.
    limits: Limits  # [group, scenario, time]: the interval around the mean's effect.

    @property
    def years(self) -> int:
        return int(self.stock.shape[-1]) - 1

    def as_a_whole(self, mean: int) -> "MeanCourse":
        """All groups as one. `mean` is the position of the mean among the models."""
        return MeanCourse(
            area=self.area.sum(axis=0, keepdims=True),
            stock=_mean_of_groups(self.stock, self.area),
            effect=_mean_of_groups(self.effect, self.area),
            limits=self.limits.map(lambda limit: _mean_of_groups(limit, self.area[:, :, mean])),
        )


class _CourseSums(NamedTuple):
    """The arrays of a `MeanCourse` as weighted sums, before they are divided by the area."""

    area: Array
    stock: Array
    effect: Array
    low: Array
    high: Array

    def plus(self, other: "_CourseSums") -> "_CourseSums":
        return _CourseSums(*map(np.add, self, other))


@dataclass
class CourseAdder:
    """Builds a `MeanCourse` from a study's chunks, one at a time. It takes a window of years from each field's run."""

    job: StudyJob
    weighting: Weighting
    first_stock: Array  # [field]: the measured stock at the start of its run, in t C/ha.
    skipped: Indices  # [field]: how many years of its run come before the window.
    years: int  # The length of the window.
    _sums: _CourseSums | None = None  # None until the first chunk is added.

    def _window(self, by_year: Array, fields: slice, at_the_start: Array | float) -> Array:
        """From [field, ..., year of the run] to [field, ..., time], for these `fields` of the study.

        `by_year` has the values at the end of each year, and `at_the_start` those before the run's first year.
        """
        was_not_run = np.isnan(by_year[..., :1])
        start = np.where(was_not_run, np.nan, at_the_start)
        whole_run = np.concatenate([start, by_year], axis=-1)
        skipped = self.skipped[fields]
        window = np.empty((*by_year.shape[:-1], self.years + 1))
        for first in np.unique(skipped).tolist():
            begins_here = skipped == first
            window[begins_here] = whole_run[begins_here, ..., first : first + self.years + 1]
        return window

    def add(self, part: Part, fields: slice) -> None:
        """Adds a chunk's results. `fields` are the positions of its fields in the study."""
        weighting = self.weighting.of(fields)
        stock = self._window(part.stocks, fields, at_the_start=self.first_stock[fields, None, None, None])
        sums = _CourseSums(
            area=weighting.area(stock[..., 0]),
            stock=weighting.sums(stock),
            effect=weighting.sums(stock - stock[:, [self.job.baseline]]),
            low=weighting.sums(self._window(part.limits.low, fields, at_the_start=0.0)),
            high=weighting.sums(self._window(part.limits.high, fields, at_the_start=0.0)),
        )
        self._sums = sums if self._sums is None else self._sums.plus(sums)

    def course(self) -> MeanCourse:
        """The means over the chunks that were added, of which there must be at least one."""
        sums = self._sums
        assert sums is not None
        area_of_the_mean = sums.area[:, :, self.job.mean_model, None]
        return MeanCourse(
            area=sums.area,
            stock=_per_hectare(sums.stock, sums.area[..., None]),
            effect=_per_hectare(sums.effect, sums.area[..., None]),
            limits=Limits(_per_hectare(sums.low, area_of_the_mean), _per_hectare(sums.high, area_of_the_mean)),
        )
