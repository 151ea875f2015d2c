"""Compiles a microclimate into the factor F_T · F_W on the rates, and the steps' lengths into it."""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Number, distinct
from .._frozen import frozen
from . import responses
from .description import Model, Run
from .layout import StateLayout
from .parameters import Values
from .timeline import Timeline

_SCALED: dict[int, tuple[Callable[..., Number], tuple[str, ...]]] = {
    1: (responses.kirschbaum, ("Kirschbaum1", "Kirschbaum2", "KirschbaumTopt")),
    4: (responses.arrhenius, ("Arrhenius", "ReferenceTemperature")),
    5: (responses.vant_hoff, ("VantHoffQ10", "ReferenceTemperature")),
}
_UNSCALED = {2: responses.rothc, 3: responses.daisy}
_WAVE = ("TemperatureAmplitude", "DampingDepth", "TemperatureOffset")
_WATER = ("MinContent", "MaxContent", "W2Offset", "W3Offset", "Y1", "Y2", "m")


@frozen
class Factors:
    table: Array  # [series, phase, zone]
    phase: Indices  # [step]
    steps: Indices  # [phase]: one that has it.


def responses_in_use(model: Model, varied: Collection[str] = ()) -> tuple[int, int]:
    """The temperature and water responses, with 0 for one that a fixed effect replaces."""

    def fixed(name: str) -> bool:
        return name in varied or model.parameters[name].value is not None

    structure = model.structure
    return (
        0 if fixed("TemperatureEffect") else structure.temperature_response,
        0 if fixed("WaterEffect") else structure.water_response,
    )


def response_parameters(model: Model, layout: StateLayout, in_use: tuple[int, int]) -> list[str]:
    """The names on which the factors depend."""
    temperature, water = in_use
    names: list[str] = list(_WATER) if water == 1 else []
    if temperature not in (0, 6):
        names += [model.run_key("TemperatureShift"), model.run_key("TemperatureTrend")]
        names += ["TemperatureAdjust", *(_SCALED[temperature][1] if temperature in _SCALED else ())]
        depths = [depth for depth in layout.depths if depth is not None]
        if depths:
            names += [*depths, *_WAVE]
        elif any(model.parameters[pool.key("Depth")].value is not None for pool in model.structure.pools):
            names.append("TemperatureAmplitude")
    return names


def water_limits(numbers: Mapping[str, Number]) -> tuple[Number, Number, Number, Number]:
    """W1 to W4 of Eq. 10."""
    w1, w4 = numbers["MinContent"], numbers["MaxContent"]
    return w1, w1 + numbers["W2Offset"], w4 + numbers["W3Offset"], w4


def check_water_limits(values: Values) -> None:
    _, w2, w3, _ = water_limits(values.numbers)
    places = [values.where(name) for name in _WATER[:4]]
    values.verdict.refuse(
        w3 < w2,
        next((place for place in places if place.line), places[0]),
        "W3 (MaxContent + W3Offset) is below W2 (MinContent + W2Offset) by",
        w2 - w3,
        ". Move MinContent and MaxContent apart (they are in percent), or make the offsets smaller.",
    )


def temperature_adjust(response: int, numbers: Mapping[str, Number]) -> Number:
    """A of Eq. 5 to 9: as given, else what makes Eq. 5, 6 or 7 equal 1 at 10 °C."""
    if "TemperatureAdjust" in numbers:
        return numbers["TemperatureAdjust"]
    if response not in _SCALED:
        return 1.0
    function, names = _SCALED[response]
    return 1 / function(10.0, *(numbers[name] for name in names))


def _temperature_factor(response: int, temperature: Number, numbers: Mapping[str, Number]) -> Number:
    if response in _UNSCALED:
        return temperature_adjust(response, numbers) * _UNSCALED[response](temperature)
    function, names = _SCALED[response]
    return temperature_adjust(response, numbers) * function(temperature, *(numbers[name] for name in names))


def _season(timeline: Timeline) -> tuple[Indices, Indices]:
    """Each step's middle, in half days from 1 January, and the days of its year."""
    year = _calendar.year_of(timeline.edges[:-1])
    first = _calendar.to_date(year)
    return timeline.edges[:-1] + timeline.edges[1:] - 2 * first, _calendar.to_date(year + 1) - first


def _phases(traits: Sequence[Indices]) -> tuple[Indices, Indices]:
    """Steps that are alike in all `traits` share a phase. Returns each step's phase, and a step for each phase."""
    phase = np.zeros(len(traits[0]), np.int64)
    for trait in traits:
        values, codes = distinct(trait)
        phase = distinct(phase * len(values) + codes)[1]
    example = np.empty(phase.max() + 1, np.int64)
    example[phase] = np.arange(len(phase))
    return phase, example


def factors(
    run: Run, layout: StateLayout, in_use: tuple[int, int], numbers: Mapping[str, Number], each_step: bool = False
) -> Factors:
    """The factors of every series. `numbers` are the response parameters, each a scalar or one for each series."""
    climate, timeline, rates_per = run.climate, run.timeline, run.model.structure.rates_per
    temperature_response, water_response = in_use if climate else (0, 0)
    numbers = {name: value[:, None] if isinstance(value, np.ndarray) else value for name, value in numbers.items()}
    shift, trend = (numbers.get(run.model.run_key(f"Temperature{name}"), 0.0) for name in ("Shift", "Trend"))
    has_wave, has_trend = "DampingDepth" in numbers, isinstance(trend, np.ndarray) or trend != 0
    lengths = timeline.lengths(rates_per) if rates_per else np.ones(timeline.steps)

    structure = run.model.structure
    reads_lines = temperature_response or water_response or structure.drivers
    traits = [timeline.phase if reads_lines else np.zeros(timeline.steps, np.int64)]
    traits += [] if timeline.first_line is None else [np.diff(timeline.first_line)]
    traits += [np.unique(lengths, return_inverse=True)[1]] if rates_per else []
    traits += _season(timeline) if has_wave else []
    phase, steps = _phases([np.arange(timeline.steps)] if has_trend or each_step else traits)

    common: Number = lengths[None, steps]
    if water_response and climate and climate.water is not None:
        water = timeline.means(climate.water, steps)
        if water_response == 1:
            water = np.asarray(
                responses.johnsson(water, water_limits(numbers), numbers["Y1"], numbers["Y2"], numbers["m"])
            )
        common = common * water
    zones = []
    for depth in layout.depths:
        warmth: Number = 1.0
        if temperature_response and climate and climate.temperature is not None:
            warmth = timeline.means(climate.temperature, steps) + shift
            if has_trend:
                warmth = warmth + trend * timeline.years_gone
            if has_wave and depth is not None:
                half_days, year_length = (part[steps] for part in _season(timeline))
                angle = 2 * np.pi * (half_days / 2 + numbers["TemperatureOffset"]) / year_length
                relative_depth = numbers[depth] / numbers["DampingDepth"]
                warmth = responses.soil_temperature(warmth, angle, numbers["TemperatureAmplitude"], relative_depth)
            if temperature_response != 6:
                warmth = _temperature_factor(temperature_response, warmth, numbers)
        zones.append(warmth * common)
    return Factors(np.ascontiguousarray(np.stack(np.broadcast_arrays(*zones), axis=-1)), phase, steps)
