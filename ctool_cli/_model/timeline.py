"""The steps of a run, and the lines of the microclimate that each step reads. Dates are counts of days."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Indices, Mask, distinct
from .._calendar import date_text, from_date, month_length, to_date, year_of
from .._frozen import frozen

_SHORTEST_MONTH = 28  # In days.
_TWO_YEARS = 730  # In days.


@frozen
class Timeline:
    """The steps of a run. A step reads one line of the microclimate, unless `lines` and `first_line` say otherwise."""

    edges: Indices  # [step + 1]: the date on which each step starts, and the day after the last step.
    phase: Indices  # [step]: its line of the microclimate, or the first of them if it has several.
    uncut: Indices | None = None  # The edges before the first and the last step were cut to the run's dates.
    lines: Indices | None = None  # The lines of the microclimate, in the order of time.
    first_line: Indices | None = None  # [step + 1]: step t reads `lines[first_line[t]:first_line[t + 1]]`.

    @property
    def steps(self) -> int:
        return len(self.phase)

    @property
    def years(self) -> tuple[int, int]:
        """The years in which the first and the last step start."""
        first, last = year_of(self.edges[[0, -2]]).tolist()
        return first, last

    @property
    def days(self) -> int:
        """The length of the whole period."""
        return int(self.edges[-1] - self.edges[0])

    @property
    def _whole_edges(self) -> Indices:
        """The edges that the steps would have if none had been cut short."""
        return self.edges if self.uncut is None else self.uncut

    @cached_property
    def years_gone(self) -> Array:
        """The time in years from the start of the run to the start of each step."""
        years = self.lengths("year")
        return np.cumsum(years) - years

    @property
    def lines_in_a_step(self) -> int:
        """How many lines of the microclimate there are for each step on average, rounded up."""
        return 1 if self.lines is None else math.ceil(len(self.lines) / self.steps)

    def lines_of(self, steps: Indices) -> tuple[Indices, Indices]:
        """The microclimate's lines in these steps, one step after the other, and how many each step has."""
        if self.lines is None or self.first_line is None:
            return self.phase[steps], np.ones(len(steps), np.int64)
        counts = self.first_line[steps + 1] - self.first_line[steps]
        first_in_result = np.cumsum(counts) - counts
        shifts = np.repeat(self.first_line[steps] - first_in_result, counts)
        return self.lines[shifts + np.arange(len(shifts))], counts

    def means(self, values: Array, steps: Indices) -> Array:
        """The means of `values[series, line]` over the lines of each of these `steps`, as [series, step]."""
        lines, counts = self.lines_of(steps)
        if len(lines) == len(steps):
            return values[:, lines]
        sums = np.add.reduceat(values[:, lines], np.cumsum(counts) - counts, axis=1)
        return np.asarray(sums / counts)

    def over(self, finer: "Timeline") -> "Timeline":
        """These steps, each reading the lines of those steps of `finer` that start within it. It may have none."""
        first_line = np.searchsorted(finer.edges[:-1], self._whole_edges)
        phase = finer.phase.take(first_line[:-1], mode="clip")
        return replace(self, phase=phase, lines=finer.phase, first_line=first_line)

    def year_end(self) -> Mask:
        """For each step, whether a calendar year ends within it or with it."""
        return np.diff(year_of(self.edges)) > 0

    def step_of(self, dates: Indices) -> Indices:
        """The step that contains each date: −1 before the first, `steps` after the last."""
        return np.searchsorted(self.edges, dates, side="right") - 1

    def contains(self, dates: Indices) -> Mask:
        """For each date, whether it lies in one of the steps."""
        return (dates >= int(self.edges[0])) & (dates < int(self.edges[-1]))

    def lengths(self, unit: str) -> Array:
        """The length of each step, in the `unit` "day", "month" or "year".

        If the steps are whole calendar months, each month is 1/12 year. Else a day is 1/365 or 1/366 year.
        """
        days = np.diff(self.edges).astype(float)
        if unit == "day":
            return days
        year, month, day = from_date(self._whole_edges)
        are_whole_months = (day == np.minimum(day.max(), month_length(year, month))).all()
        if are_whole_months:
            share_not_cut = days / np.diff(self._whole_edges)
            months: Array = np.diff(12 * year + month) * share_not_cut
            return months if unit == "month" else months / 12
        years = _years_between(self.edges)
        return 12 * years if unit == "month" else years

    def between(self, first: int, end: int, cut: bool) -> "Timeline":
        """The steps that have a day from the date `first` until `end`. With `cut`, the outer ones are cut to that."""
        first_step = max(int(np.searchsorted(self.edges, first, side="right")) - 1, 0)
        end_step = int(np.searchsorted(self.edges, end))
        edges = self.edges[first_step : end_step + 1]
        phase = self.phase[first_step:end_step]
        if cut:
            return Timeline(np.clip(edges, first, end), phase, uncut=edges)
        return Timeline(edges, phase)

    def typical_days(self) -> float:
        """The mean length of a step, in days."""
        return self.days / self.steps

    def first_steps(self, month: int | None) -> Indices:
        """The first step on or after the 1st of `month` in each year, or of every month if that is None."""
        first_year, last_year = self.years
        months = np.arange(1, 13) if month is None else np.array([month])
        dates = to_date(np.arange(first_year, last_year + 1)[:, None], months).ravel()
        steps, _ = distinct(np.searchsorted(self.edges[:-1], dates))
        return steps[steps < self.steps]


def _years_between(dates: Indices) -> Array:
    """The time in years from each date to the next. A day counts as 1/365 or 1/366, according to its own year."""
    year = year_of(dates)
    new_year = to_date(year)
    year_length = to_date(year + 1) - new_year
    within_a_year = np.diff(dates) / year_length[:-1]
    across_years = np.diff(year) + np.diff((dates - new_year) / year_length)
    return np.where(np.diff(year) == 0, within_a_year, across_years)


def regular(first: int, end: int, months: int | None, days: int | None) -> Timeline:
    """Steps of `months`, or else of `days`, from the date `first` until one reaches `end`. They ignore year ends."""
    if months is not None:
        year, month, day = from_date(first)
        enough_months = (end - first) // _SHORTEST_MONTH + 2 * months
        edge_months = month + np.arange(0, enough_months, months)  # These count on past 12.
        edges = to_date(year, edge_months, np.minimum(day, month_length(year, edge_months)))
        edges = edges[: np.searchsorted(edges, end) + 1]
    else:
        assert days is not None
        edges = np.arange(first, end + days, days)
    return Timeline(edges, phase=np.zeros(len(edges) - 1, np.int64))


def in_years(dates: Indices, years: Indices) -> tuple[Indices, Mask]:
    """The month and day of each date, placed in each of the `years`, and whether it exists there. Both: [year, date].

    In a year without 29 February, that date falls on the 28th.
    """
    _, month, day = from_date(dates)
    length = month_length(years[:, None], month)
    return to_date(years[:, None], month, np.minimum(day, length)), day <= length


def repeated(dates: Indices, first_year: int, last_year: int) -> Timeline:
    """One step for each of the `dates` of an average climate, in every year in which that date exists."""
    starts, exists = in_years(dates, np.arange(first_year, last_year + 2))  # One more year gives the last step's end.
    steps = int(exists[:-1].sum())
    _, lines = np.nonzero(exists)
    return Timeline(edges=starts[exists][: steps + 1], phase=lines[:steps])


def end_of_last(dates: Indices) -> int:
    """The end of the last of the steps that start on `dates`, if it is as long as the one before it.

    That length is in months if the last three dates share their day or end their months, and else in days.
    A lone step lasts a year.
    """
    year, month, day = from_date(dates[-3:])
    are_month_ends = bool((day == month_length(year, month)).all())
    share_their_day = bool((day == day[-1]).all())
    if not are_month_ends and not share_their_day:
        return int(2 * dates[-1] - dates[-2])
    month_count = 12 * year + month
    end_month = month[-1] + (12 if len(dates) == 1 else month_count[-1] - month_count[-2])
    last_day = month_length(year[-1], end_month)
    end_day = last_day if are_month_ends else min(day[-1], last_day)
    return int(to_date(year[-1], end_month, end_day))


def period_text(timeline: Timeline) -> str:
    """A run's first and last year, or its first and last day if it lasts up to two years and not whole ones."""
    _, month, day = from_date(timeline.edges[[0, -1]])
    has_whole_years = ((month == 1) & (day == 1)).all()
    if timeline.days > _TWO_YEARS or has_whole_years:
        first_year, last_year = timeline.years
        return f"{first_year}-{last_year}"
    return f"{date_text(timeline.edges[0])} to {date_text(timeline.edges[-1] - 1)}"
