"""The steps of a run."""

import numpy as np

from .._arrays import Indices, Mask, distinct
from .._calendar import from_date, month_length, to_date, year_of
from .._frozen import frozen


@frozen
class Timeline:
    """The steps of a run."""

    edges: Indices  # [step + 1]: the start of each step, and the end of the last
    phase: Indices  # [step]: its line of the microclimate

    @property
    def steps(self) -> int:
        return len(self.phase)

    @property
    def years(self) -> tuple[int, int]:
        """The years in which the first and the last step start."""
        first, last = year_of(self.edges[[0, -2]]).tolist()
        return first, last

    def year_end(self) -> Mask:
        return np.diff(year_of(self.edges)) > 0

    def step_of(self, dates: Indices) -> Indices:
        """The step that contains each date: −1 before the first, `steps` after the last."""
        return np.searchsorted(self.edges, dates, side="right") - 1

    def typical_days(self) -> float:
        return float(self.edges[-1] - self.edges[0]) / self.steps

    def first_steps(self, month: int | None) -> Indices:
        """The first step on or after the 1st of `month` in each year, or of every month."""
        first, last = self.years
        months = np.arange(1, 13) if month is None else np.array([month])
        dates = to_date(np.arange(first, last + 1)[:, None], months).ravel()
        steps = distinct(np.searchsorted(self.edges[:-1], dates))[0]
        return steps[steps < self.steps]


def regular(first_year: int, last_year: int, months: int | None, days: int | None) -> Timeline:
    """Steps of `months`, or else `days`, from 1 January, straight across year ends."""
    if months is not None:
        edges = to_date(first_year, 1 + np.arange(0, 12 * (last_year + 1 - first_year) + months, months))
    else:
        assert days is not None
        edges = np.arange(int(to_date(first_year)), int(to_date(last_year + 1)) + days, days)
    return Timeline(edges, np.zeros(len(edges) - 1, np.int64))


def in_years(dates: Indices, years: Indices) -> tuple[Indices, Mask]:
    """Average dates in each of `years`, as [year, date], and which exist. 29 February else falls on the 28th."""
    _, month, day = from_date(dates)
    length = month_length(years[:, None], month)
    return to_date(years[:, None], month, np.minimum(day, length)), day <= length


def repeated(dates: Indices, first_year: int, last_year: int) -> Timeline:
    """One step for each line of an average climate, in every year in which its date exists."""
    starts, exists = in_years(dates, np.arange(first_year, last_year + 2))
    steps = int(exists[:-1].sum())
    return Timeline(starts[exists][: steps + 1], np.nonzero(exists)[1][:steps])


def end_of_last(dates: Indices) -> int:
    """The end of a last step that is as long as the one before it, in calendar terms. A lone step lasts a year."""
    year, month, day = from_date(dates[-3:])
    month_ends = bool((day == month_length(year, month)).all())
    if len(dates) > 1 and not month_ends and (day != day[-1]).any():
        return int(2 * dates[-1] - dates[-2])
    ahead = month[-1] + (12 if len(dates) == 1 else np.diff(12 * year + month)[-1])
    length = month_length(year[-1], ahead)
    return int(to_date(year[-1], ahead, length if month_ends else min(day[-1], length)))
