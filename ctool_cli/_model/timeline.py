"""The steps of a run."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Indices, Mask, distinct
from .._calendar import date_text, from_date, month_length, to_date, year_of
from .._frozen import frozen


@frozen
class Timeline:
    """The steps of a run."""

    edges: Indices  # [step + 1]: the start of each step, and the end of the last
    phase: Indices  # [step]: its line of the microclimate
    uncut: Indices | None = None  # The edges before the first and last step were cut to the run's dates.
    lines: Indices | None = None  # Where a step may have several: the lines of the microclimate in the order of time,
    first_line: Indices | None = None  # and [step + 1] the position among them of each step's first.

    @property
    def steps(self) -> int:
        return len(self.phase)

    @property
    def years(self) -> tuple[int, int]:
        """The years in which the first and the last step start."""
        first, last = year_of(self.edges[[0, -2]]).tolist()
        return first, last

    @cached_property
    def years_gone(self) -> Array:
        """At the start of each step."""
        years = self.lengths("year")
        return np.cumsum(years) - years

    @property
    def lines_in_a_step(self) -> int:
        return 1 if self.lines is None else -(-len(self.lines) // self.steps)

    def lines_of(self, steps: Indices) -> tuple[Indices, Indices]:
        """The lines of these steps, one step after the other, and how many each has."""
        if self.lines is None or self.first_line is None:
            return self.phase[steps], np.ones(len(steps), np.int64)
        counts = self.first_line[steps + 1] - self.first_line[steps]
        shifts = np.repeat(self.first_line[steps] - (np.cumsum(counts) - counts), counts)
        return self.lines[shifts + np.arange(len(shifts))], counts

    def means(self, values: Array, steps: Indices) -> Array:
        """From [series, line] to [series, each of the steps]."""
        lines, counts = self.lines_of(steps)
        if len(lines) == len(steps):
            return values[:, lines]
        return np.asarray(np.add.reduceat(values[:, lines], np.cumsum(counts) - counts, axis=1) / counts)

    def over(self, finer: "Timeline") -> "Timeline":
        """These steps, each with those lines of `finer` whose date it contains. It may have none."""
        first_line = np.searchsorted(finer.edges[:-1], self.edges if self.uncut is None else self.uncut)
        return replace(
            self, phase=finer.phase.take(first_line[:-1], mode="clip"), lines=finer.phase, first_line=first_line
        )

    def year_end(self) -> Mask:
        return np.diff(year_of(self.edges)) > 0

    def step_of(self, dates: Indices) -> Indices:
        """The step that contains each date: −1 before the first, `steps` after the last."""
        return np.searchsorted(self.edges, dates, side="right") - 1

    def lengths(self, unit: str) -> Array:
        """Of each step in days, months or years. A calendar month is 1/12 year, and a day 1/365 or 1/366."""
        days = np.diff(self.edges).astype(float)
        if unit == "day":
            return days
        whole = self.edges if self.uncut is None else self.uncut
        year, month, day = from_date(whole)
        if (day == np.minimum(day.max(), month_length(year, month))).all():
            months: Array = np.diff(12 * year + month) * (days / np.diff(whole))
            return months if unit == "month" else months / 12
        year = year_of(self.edges)
        first, length = to_date(year), to_date(year + 1) - to_date(year)
        across = np.diff(year) + np.diff((self.edges - first) / length)
        years: Array = np.where(np.diff(year) == 0, days / length[:-1], across)
        return 12 * years if unit == "month" else years

    def between(self, first: int, end: int, cut: bool) -> "Timeline":
        """The steps that have a day from `first` until `end`. With `cut`, the outer ones are shortened to that."""
        low, high = int(np.searchsorted(self.edges, first, "right")) - 1, int(np.searchsorted(self.edges, end))
        edges = self.edges[max(low, 0) : high + 1]
        phase = self.phase[max(low, 0) : high]
        return Timeline(np.clip(edges, first, end), phase, edges) if cut else Timeline(edges, phase)

    def typical_days(self) -> float:
        return float(self.edges[-1] - self.edges[0]) / self.steps

    def first_steps(self, month: int | None) -> Indices:
        """The first step on or after the 1st of `month` in each year, or of every month."""
        first, last = self.years
        months = np.arange(1, 13) if month is None else np.array([month])
        dates = to_date(np.arange(first, last + 1)[:, None], months).ravel()
        steps = distinct(np.searchsorted(self.edges[:-1], dates))[0]
        return steps[steps < self.steps]


def regular(first: int, end: int, months: int | None, days: int | None) -> Timeline:
    """Steps of `months`, or else `days`, that start from the date `first` until `end`, straight across year ends."""
    if months is not None:
        year, month, day = from_date(first)
        ahead = month + np.arange(0, (end - first) // 28 + 2 * months, months)
        edges = to_date(year, ahead, np.minimum(day, month_length(year, ahead)))
        edges = edges[: np.searchsorted(edges, end) + 1]
    else:
        assert days is not None
        edges = np.arange(first, end + days, days)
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


def period_text(timeline: Timeline) -> str:
    """The years, or the first and last day of a run that is shorter than two years and not made of whole ones."""
    _, month, day = from_date(timeline.edges[[0, -1]])
    if timeline.edges[-1] - timeline.edges[0] > 730 or ((month == 1) & (day == 1)).all():
        return "{}-{}".format(*timeline.years)
    return f"{date_text(timeline.edges[0])} to {date_text(timeline.edges[-1] - 1)}"
