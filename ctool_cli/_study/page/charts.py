"""Lays out the page's charts. Places are in percent, so that a chart fits any screen with its text unshrunk."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._palette import COLOURS
from ..sentences import number

_SOLID = "none"
_DASHED = "6 3"
_DASHES = (_SOLID, _DASHED, "2 2", "8 2 2 2")
_MOST_STEPS = 6  # Between the ticks of an axis, over the span of its values.
_LEAST_SPAN = 0.05  # Values that lie closer get the ticks of this span.
_SLACK = 1e-9  # In steps. It keeps an error of rounding from adding or dropping a tick.


class Pen(NamedTuple):
    """How a line is drawn."""

    colour: str
    dashes: str = _SOLID  # As SVG's `stroke-dasharray` takes them.

    def dashed(self) -> "Pen":
        return Pen(self.colour, _DASHED)


def pen(position: int) -> Pen:
    """The pen of the scenario at this position. When the colours run out, they come again with other dashes."""
    round_of_colours, colour = divmod(position, len(COLOURS))
    return Pen(COLOURS[colour], _DASHES[round_of_colours % len(_DASHES)])


class AxisTick(NamedTuple):
    place: float  # In percent of the axis.
    text: str
    is_zero: bool


class Axis(NamedTuple):
    """The values along one side of a chart, from `start` at 0 % to `end` at 100 %."""

    start: float
    end: float
    step: float  # Between its ticks.

    def place(self, value: float) -> float:
        """Where a value lies, in percent of the axis."""
        return round(100 * (value - self.start) / (self.end - self.start), 2)

    def upright(self) -> "Axis":
        """The axis turned round to stand upright. SVG counts from the top, so it starts with its highest value."""
        return Axis(start=self.end, end=self.start, step=self.step)

    def ticks(self, are_years: bool = False) -> list[AxisTick]:
        """A tick at each multiple of the step, from the lowest. Years are written without a comma."""
        lowest, highest = sorted((self.start / self.step, self.end / self.step))
        decimals = max(0, -math.floor(math.log10(self.step)))
        ticks = []
        for multiple in range(math.ceil(lowest - _SLACK), math.floor(highest + _SLACK) + 1):
            value = multiple * self.step
            text = f"{value:.0f}" if are_years else number(value, decimals)
            ticks.append(AxisTick(self.place(value), text, is_zero=value == 0))
        return ticks


def _step(span: float) -> float:
    """The least of 1, 2 and 5 times a power of ten that cuts a span into few enough steps."""
    power = 10.0 ** math.floor(math.log10(span / _MOST_STEPS))
    round_steps = [power * factor for factor in (1, 2, 5, 10)]
    return next(step for step in round_steps if span / step <= _MOST_STEPS)


def _axis_around(values: Array) -> Axis:
    """An axis between round numbers that holds all the values but NaN. It is at least one step long."""
    low = float(np.nanmin(values))
    high = float(np.nanmax(values))
    step = _step(max(high - low, _LEAST_SPAN))
    first_multiple = math.floor(low / step + _SLACK)
    last_multiple = max(math.ceil(high / step - _SLACK), first_multiple + 1)
    return Axis(first_multiple * step, last_multiple * step, step)


class ChartLine(NamedTuple):
    """A line to draw, with a value for each of the chart's times."""

    label: str
    pen: Pen
    values: Array


class ChartBand(NamedTuple):
    """A shaded range to draw, with its two edges at each of the chart's times."""

    label: str
    pen: Pen
    low: Array
    high: Array


class Dot(NamedTuple):
    time: float
    value: float
    pen: Pen


class LineChart(NamedTuple):
    """Values over time, laid out for the macro `lines` in charts.html."""

    times: Array  # In years.
    lines: list[ChartLine]
    band: ChartBand | None
    dots: list[Dot]
    across: Axis
    up: Axis

    def _points(self, values: Array) -> list[str]:
        """The point "x,y" of the value at each time, in percent."""
        pairs = zip(self.times.tolist(), values.tolist(), strict=True)
        return [f"{self.across.place(time)},{self.up.place(value)}" for time, value in pairs]

    def polyline(self, line: ChartLine) -> str:
        """The `points` of a line, for SVG."""
        return " ".join(self._points(line.values))

    def polygon(self, band: ChartBand) -> str:
        """The `points` of a band's outline, for SVG. It goes out along the lower edge, and back along the upper."""
        return " ".join([*self._points(band.low), *reversed(self._points(band.high))])


def line_chart(
    times: Array, lines: Sequence[ChartLine], band: ChartBand | None = None, dots: Sequence[Dot] = ()
) -> LineChart:
    """A chart with axes that hold all it shows. A line that has any NaN is left out."""
    drawn = [line for line in lines if not np.isnan(line.values).any()]
    values = [line.values for line in drawn]
    if band:
        values += [band.low, band.high]
    values.append(np.array([dot.value for dot in dots]))
    years_between_ticks = max(1.0, _step(times[-1] - times[0]))
    return LineChart(
        times=times,
        lines=drawn,
        band=band,
        dots=list(dots),
        across=Axis(times[0], times[-1], years_between_ticks),
        up=_axis_around(np.concatenate(values)).upright(),
    )


class BarEnds(NamedTuple):
    low: float
    high: float


class Bar(NamedTuple):
    """A range with a mark in it, and perhaps a darker range within."""

    label: str
    pen: Pen
    mark: float
    outer: BarEnds
    inner: BarEnds | None = None


class BarChart(NamedTuple):
    """Level bars above one axis, laid out for the macro `bars` in charts.html."""

    bars: list[Bar]
    across: Axis


def bar_chart(bars: Sequence[Bar]) -> BarChart:
    """A chart whose axis holds 0 and all the bars. A bar whose mark is NaN is left out."""
    drawn = [bar for bar in bars if not math.isnan(bar.mark)]
    ends = [end for bar in drawn for end in bar.outer]
    return BarChart(drawn, _axis_around(np.array([0.0, *ends])))
