"""Compiles a microclimate into the factor on the rates in each step: F_T · F_W · the step's length (Eq. 4)."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Number, distinct
from .._frozen import frozen
from . import responses
from .description import Model, Run
from .layout import StateLayout
from .parameters import Values
from .timeline import Timeline

_NO_RESPONSE = 0
TEMPERATURE_IS_A_FACTOR = 6  # The TemperatureResponse under which the microclimate gives F_T itself.
_WATER_PLATEAU = 1  # The WaterResponse of Eq. 10. Under 2, the microclimate gives F_W itself.
_STANDARD_TEMPERATURE = 10.0  # °C
_WAVE = ("TemperatureAmplitude", "DampingDepth", "TemperatureOffset")
_WATER_LIMITS = ("MinContent", "MaxContent", "W2Offset", "W3Offset")
_WATER_SHAPE = ("Y1", "Y2", "m")


@frozen
class _TemperatureResponse:
    """One of the equations for F_T."""

    function: Callable[..., Number]
    parameters: tuple[str, ...] = ()  # Those whose values the function takes after the temperature.
    is_normalised: bool = True  # Whether it is scaled to 1 at the standard temperature, unless the user scales it.

    def at(self, temperature: Number, numbers: Mapping[str, Number]) -> Number:
        """The response before scaling, at a temperature in °C. `numbers` has the values of its parameters."""
        return self.function(temperature, *(numbers[name] for name in self.parameters))


_TEMPERATURE_RESPONSES = {
    1: _TemperatureResponse(responses.kirschbaum, ("Kirschbaum1", "Kirschbaum2", "KirschbaumTopt")),
    2: _TemperatureResponse(responses.rothc, is_normalised=False),
    3: _TemperatureResponse(responses.daisy, is_normalised=False),
    4: _TemperatureResponse(responses.arrhenius, ("Arrhenius", "ReferenceTemperature")),
    5: _TemperatureResponse(responses.vant_hoff, ("VantHoffQ10", "ReferenceTemperature")),
}


@frozen
class Factors:
    """The factors on the rates. Steps that are sure to have the same factors share a phase, which stores them once."""

    table: Array  # [series, phase, zone]
    phase: Indices  # [step]
    steps: Indices  # [phase]: one of the steps that have it.


class ResponsesInUse(NamedTuple):
    """The numbers of the TemperatureResponse and the WaterResponse that read the microclimate. 0 means none."""

    temperature: int
    water: int

    @property
    def reads_degrees(self) -> bool:
        """Whether the microclimate's temperature is read in °C, and not as a ready factor."""
        return self.temperature not in (_NO_RESPONSE, TEMPERATURE_IS_A_FACTOR)

    @property
    def reads_water_content(self) -> bool:
        """Whether the microclimate's water is read as a content in percent, and not as a ready factor."""
        return self.water == _WATER_PLATEAU


def responses_in_use(model: Model, varied: Collection[str] = ()) -> ResponsesInUse:
    """A model's responses, with 0 for one that is replaced by a TemperatureEffect or WaterEffect, given or `varied`."""

    def is_set(name: str) -> bool:
        return name in varied or model.parameters[name].value is not None

    return ResponsesInUse(
        temperature=_NO_RESPONSE if is_set("TemperatureEffect") else model.structure.temperature_response,
        water=_NO_RESPONSE if is_set("WaterEffect") else model.structure.water_response,
    )


def response_parameters(model: Model, layout: StateLayout, in_use: ResponsesInUse) -> list[str]:
    """The names of the parameters on which the factors depend."""
    names = [*_WATER_LIMITS, *_WATER_SHAPE] if in_use.reads_water_content else []
    if in_use.reads_degrees:
        names += [*model.warming_keys, "TemperatureAdjust", *_TEMPERATURE_RESPONSES[in_use.temperature].parameters]
        depths = [depth for depth in layout.depths if depth is not None]
        if depths:
            names += [*depths, *_WAVE]
        elif any(model.parameters[pool.key("Depth")].value is not None for pool in model.structure.pools):
            names.append("TemperatureAmplitude")  # It is 0 now, but any other value would act.
    return names


class _WaterLimits(NamedTuple):
    """The water contents of Eq. 10, in percent. Decay rises from W1 to W2, and falls from W3 to W4."""

    w1: Number
    w2: Number
    w3: Number
    w4: Number

    @classmethod
    def of(cls, numbers: Mapping[str, Number]) -> "_WaterLimits":
        w1 = numbers["MinContent"]
        w4 = numbers["MaxContent"]
        return cls(w1, w1 + numbers["W2Offset"], w4 + numbers["W3Offset"], w4)


def check_water_limits(values: Values) -> None:
    """Refuse the members for which the plateau of the water response ends before it begins."""
    limits = _WaterLimits.of(values.numbers)
    values.verdict.refuse(
        limits.w3 < limits.w2,
        values.first_line_of(_WATER_LIMITS),
        before="W3 (MaxContent + W3Offset) is below W2 (MinContent + W2Offset) by",
        value=limits.w2 - limits.w3,
        after=". Move MinContent and MaxContent apart (they are in percent), or make the offsets smaller.",
    )


def temperature_adjust(response: int, numbers: Mapping[str, Number]) -> Number:
    """The scale A of a TemperatureResponse (Eq. 5 to 9), which is TemperatureAdjust if `numbers` has that.

    Else it is what makes Eq. 5, 6 or 7 equal 1 at 10 °C, and 1 for the other responses.
    """
    if "TemperatureAdjust" in numbers:
        return numbers["TemperatureAdjust"]
    equation = _TEMPERATURE_RESPONSES.get(response)
    if equation is None or not equation.is_normalised:
        return 1.0
    return 1 / equation.at(_STANDARD_TEMPERATURE, numbers)


def _season(timeline: Timeline) -> tuple[Indices, Indices]:
    """For each step, its middle in half days from 1 January, and the length of its year in days."""
    starts = timeline.edges[:-1]
    ends = timeline.edges[1:]
    year = _calendar.year_of(starts)
    new_year = _calendar.to_date(year)
    return starts + ends - 2 * new_year, _calendar.to_date(year + 1) - new_year


def _has_trend(model: Model, numbers: Mapping[str, Number]) -> bool:
    """Whether `numbers` has a TemperatureTrend that may be other than 0."""
    trend = numbers.get(model.run_key("TemperatureTrend"), 0.0)
    return isinstance(trend, np.ndarray) or trend != 0


def _step_traits(run: Run, in_use: ResponsesInUse, lengths: Array, has_wave: bool) -> list[Indices]:
    """All that can make the factors of two steps differ, apart from a trend, as arrays [step] of whole numbers."""
    timeline = run.timeline
    structure = run.model.structure
    reads_lines = any(in_use) or structure.drivers
    traits = [timeline.phase if reads_lines else np.zeros(timeline.steps, np.int64)]
    if timeline.first_line is not None:
        traits.append(np.diff(timeline.first_line))  # How many lines the step has.
    if structure.rates_per:
        _, rank_of_length = np.unique(lengths, return_inverse=True)
        traits.append(rank_of_length)
    if has_wave:
        traits += _season(timeline)
    return traits


def _phases(traits: Sequence[Indices]) -> tuple[Indices, Indices]:
    """Give one phase to the steps that are alike in all `traits`. Returns each step's phase, and a step of each."""
    phase = np.zeros(len(traits[0]), np.int64)
    for trait in traits:
        values, codes = distinct(trait)
        _, phase = distinct(phase * len(values) + codes)
    example = np.empty(phase.max() + 1, np.int64)
    example[phase] = np.arange(len(phase))
    return phase, example


def _water_factor(run: Run, in_use: ResponsesInUse, numbers: Mapping[str, Number], steps: Indices) -> Number:
    """F_W in these `steps`, as [series, step]. It is 1 if no response reads the water."""
    if not in_use.water or run.climate is None or run.climate.water is None:
        return 1.0
    water = run.timeline.means(run.climate.water, steps)
    if not in_use.reads_water_content:
        return water
    return responses.johnsson(water, _WaterLimits.of(numbers), y1=numbers["Y1"], y2=numbers["Y2"], m=numbers["m"])


def _temperature_factor(
    run: Run, in_use: ResponsesInUse, numbers: Mapping[str, Number], steps: Indices, depth: str | None
) -> Number:
    """F_T in these `steps`, as [series, step]. It is 1 if no response reads the temperature.

    `depth` is the parameter that holds the pools' depth, or None for the air. With a trend, `steps` must be all steps.
    """
    if not in_use.temperature or run.climate is None or run.climate.temperature is None:
        return 1.0
    shift, trend = (numbers.get(key, 0.0) for key in run.model.warming_keys)
    temperature: Number = run.timeline.means(run.climate.temperature, steps) + shift
    if _has_trend(run.model, numbers):
        temperature = temperature + trend * run.timeline.years_gone
    if depth is not None and "DampingDepth" in numbers:
        half_days, year_length = _season(run.timeline)
        temperature = responses.soil_temperature(
            air=temperature,
            angle=2 * np.pi * (half_days[steps] / 2 + numbers["TemperatureOffset"]) / year_length[steps],
            amplitude=numbers["TemperatureAmplitude"],
            relative_depth=numbers[depth] / numbers["DampingDepth"],
        )
    if not in_use.reads_degrees:
        return temperature
    equation = _TEMPERATURE_RESPONSES[in_use.temperature]
    return temperature_adjust(in_use.temperature, numbers) * equation.at(temperature, numbers)


def factors(
    run: Run, layout: StateLayout, in_use: ResponsesInUse, numbers: Mapping[str, Number], each_step: bool = False
) -> Factors:
    """The factors for every series of a run's climate. With `each_step`, no two steps share a phase.

    `numbers` has the values of the `response_parameters`, each a scalar or one for each series.
    """
    timeline = run.timeline
    if run.climate is None:
        in_use = ResponsesInUse(temperature=_NO_RESPONSE, water=_NO_RESPONSE)
    numbers = {name: value[:, None] if isinstance(value, np.ndarray) else value for name, value in numbers.items()}
    rates_per = run.model.structure.rates_per
    lengths = timeline.lengths(rates_per) if rates_per else np.ones(timeline.steps)
    if each_step or _has_trend(run.model, numbers):
        traits = [np.arange(timeline.steps)]
    else:
        traits = _step_traits(run, in_use, lengths, has_wave="DampingDepth" in numbers)
    phase, steps = _phases(traits)

    at_all_depths = lengths[None, steps] * _water_factor(run, in_use, numbers, steps)
    zones = [_temperature_factor(run, in_use, numbers, steps, depth) * at_all_depths for depth in layout.depths]
    table = np.ascontiguousarray(np.stack(np.broadcast_arrays(*zones), axis=-1))
    return Factors(table, phase, steps)
