"""Lays out the page's charts. Places are in percent, so that a chart fits any screen with its text unshrunk."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._palette import COLOURS
from ..sentences import number

_DASHES = ("none", "6 3", "2 2", "8 2 2 2")
_MOST_TICKS = 6


class Pen(NamedTuple):
    colour: str
    dashes: str = "none"


def pen(position: int) -> Pen:
    """The colour and dashes of the scenario at this position."""
    return Pen(COLOURS[position % len(COLOURS)], _DASHES[position // len(COLOURS) % len(_DASHES)])


class Tick(NamedTuple):
    place: float
    text: str
    is_zero: bool


class Axis(NamedTuple):
    """It runs from `start`, at 0 %, to `end`. A vertical one starts at the top, with its highest value."""

    start: float
    end: float
    step: float  # Between its ticks.

    def place(self, value: float) -> float:
        return round(100 * (value - self.start) / (self.end - self.start), 2)

    def upright(self) -> "Axis":
        return Axis(self.end, self.start, self.step)

    def ticks(self, are_years: bool = False) -> list[Tick]:
        low, high = sorted((self.start / self.step, self.end / self.step))
        values = [count * self.step for count in range(math.ceil(low - 1e-9), math.floor(high + 1e-9) + 1)]
        decimals = max(0, -math.floor(math.log10(self.step)))
        return [
            Tick(self.place(each), f"{each:.0f}" if are_years else number(each, decimals), each == 0) for each in values
        ]


def _step(span: float) -> float:
    """The least of 1, 2 and 5 times a power of ten that gives few enough ticks."""
    power = 10.0 ** math.floor(math.log10(span / _MOST_TICKS))
    return next(power * factor for factor in (1, 2, 5, 10) if span / (power * factor) <= _MOST_TICKS)


def axis_around(values: Array) -> Axis:
    """Between round numbers. NaN is passed over."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    step = _step(max(high - low, 0.05))
    start = math.floor(low / step + 1e-9)
    return Axis(start * step, max(math.ceil(high / step - 1e-9), start + 1) * step, step)


class ChartLine(NamedTuple):
    """A line to draw, with a value for each time."""

    label: str
    pen: Pen
    values: Array


class Dot(NamedTuple):
    time: float
    value: float
    pen: Pen


class LineChart(NamedTuple):
    times: Array
    lines: list[ChartLine]
    band: tuple[ChartLine, ChartLine] | None  # Its lower and upper edge.
    dots: list[Dot]
    across: Axis
    up: Axis

    def points(self, *edges: ChartLine) -> str:
        """For SVG: one line, or the outline of a band, which goes out along one edge and back along the other."""
        pairs = []
        for edge, direction in zip(edges, (1, -1), strict=False):
            pairs += list(zip(self.times.tolist(), edge.values.tolist(), strict=True))[::direction]
        return " ".join(f"{self.across.place(time)},{self.up.place(value)}" for time, value in pairs)


def line_chart(
    times: Array,
    lines: Sequence[ChartLine],
    band: tuple[ChartLine, ChartLine] | None = None,
    dots: Sequence[Dot] = (),
) -> LineChart:
    """A line without values is left out."""
    drawn = [line for line in lines if not np.isnan(line.values).any()]
    values = [*(each.values for each in (*drawn, *(band or ()))), np.array([dot.value for dot in dots])]
    across = Axis(times[0], times[-1], max(1.0, _step(times[-1] - times[0])))
    return LineChart(times, drawn, band, list(dots), across, axis_around(np.concatenate(values)).upright())


class Bar(NamedTuple):
    """A range with a mark in it, and perhaps a darker range within."""

    label: str
    pen: Pen
    mark: float
    outer: tuple[float, float]
    inner: tuple[float, float] | None = None


class BarChart(NamedTuple):
    bars: list[Bar]
    across: Axis


def bar_chart(bars: Sequence[Bar]) -> BarChart:
    """Its axis includes 0. A bar without a value is left out."""
    drawn = [bar for bar in bars if not math.isnan(bar.mark)]
    return BarChart(drawn, axis_around(np.array([0.0, *(end for bar in drawn for end in bar.outer)])))
