"""initstat.txt and endstate.txt, in the form of the manual's section 6.2."""

from collections.abc import Iterator

import numpy as np

from ..._arrays import Array
from ..._model import factors, turnover
from ..._model.description import DEFICIT, SCENARIO_KEYS, Pool
from ..._model.formula import Formula
from ..._model.simulation import Outcome, capped_pools, supplied
from ..._text.tables_out import as_text
from ..._version import __version__
from .saved_state import DRIVEN, EXACT_HEADING, POOLS_HEADING

_TEMPERATURE = {1: "Kirschbaum", 2: "RothC", 3: "DAISY", 4: "Arrhenius", 5: "Van't Hoff"}
_METHOD = {
    "Euler": "Euler integration used",
    "RungeKutta": "Fourth order Runge-Kutta integration used",
    "Exact": "Exact integration used",
    "Continuous": "Exact integration with continuous supply used",
}
_TEMPERATURE_KEYS = (
    *("Kirschbaum1", "Kirschbaum2", "KirschbaumTopt", "Arrhenius", "VantHoffQ10", "ReferenceTemperature"),
    *("TemperatureAmplitude", "DampingDepth", "TemperatureOffset"),
)
_WATER_KEYS = ("MinContent", "MaxContent", "W2Offset", "W3Offset", "Y1", "Y2", "m")
_CLAY_KEYS = ("ClayContentLimit", "ClayRateLimit", *(f"ClayParameter{i}" for i in range(1, 5)))


def _short(number: float | Array) -> str:
    return f"{float(number) + 0.0:.4g}"


def _is_driven(outcome: Outcome, name: str) -> bool:
    driven = outcome.prepared_run.prepared_model.driven
    return driven is not None and name in driven.values


def _shown(outcome: Outcome, name: str) -> str:
    """A parameter's value, or its formula if it follows the weather."""
    formula = outcome.prepared_run.run.model.parameters[name].value
    if _is_driven(outcome, name) and isinstance(formula, Formula):
        return "{" + " ".join(formula.text.split()) + "}"
    return _short(outcome.values.of_first(name))


def _keys(outcome: Outcome, names: tuple[str, ...]) -> Iterator[str]:
    """Those of the `names` that the run uses."""
    return (f"    {name} {_short(outcome.values.of_first(name))}" for name in names if name in outcome.values.read)


def _climate_lines(outcome: Outcome) -> Iterator[str]:
    numbers = outcome.values.numbers
    temperature, water = outcome.prepared_run.prepared_model.in_use
    if "TemperatureEffect" in numbers:
        yield f"Temperature effect fixed at {_short(numbers['TemperatureEffect'])}"
    elif temperature in _TEMPERATURE:
        yield f"{_TEMPERATURE[temperature]} type temperature response used"
        yield f"    TemperatureAdjust {_short(factors.temperature_adjust(temperature, numbers))}"
        yield from _keys(outcome, _TEMPERATURE_KEYS)
    else:
        yield "Temperature response read from file" if temperature else "Temperature responses not used"
    if "WaterEffect" in numbers:
        yield f"Water effect fixed at {_short(numbers['WaterEffect'])}"
    else:
        yield ("Water responses not used", "Johnsson type water response used", "Water response read from file")[water]
        yield from _keys(outcome, _WATER_KEYS)


def _clay_lines(outcome: Outcome) -> Iterator[str]:
    structure, values = outcome.prepared_run.run.model.structure, outcome.values
    if structure.clay_response == 0 or not {"ClayContent", "ClayEffect"} & values.numbers.keys():
        yield "Clay responses not used"
        return
    source = (
        "ClayEffect"
        if "ClayEffect" in values.numbers
        else ("DAISY", "RothC-26.3", "CN-SIM")[structure.clay_response - 1]
    )
    with np.errstate(all="ignore"):
        yield f"Potential clay effect according to {source}. Value is {_short(turnover.clay_effect(structure, values))}"
    yield from _keys(outcome, _CLAY_KEYS)


def _settings(outcome: Outcome, state: Array) -> Iterator[str]:
    run = outcome.prepared_run.run
    yield f"Total carbon amount: {_short(state[: outcome.prepared_run.layout.co2].sum())}"
    if run.supply.average:
        yield "Using average added amounts"
    if run.climate and run.climate.average:
        yield "Using average microclimate"
    yield f"StartYear set to {run.timeline.years[0]}"
    yield f"EndYear set to {run.timeline.years[1]}"
    if run.steady:
        yield f"Steady level sought, in at most {run.steady.max_cycles} cycles"
    if run.start_from:
        yield f"Starting from the end of run {run.start_from.run}"
    if run.saved:
        yield f"Starting from the state in {run.saved.path}"
    if run.model.structure.rates_per:
        yield f"Rates are per {run.model.structure.rates_per}"
    if run.model.carbon_unit:
        yield f"Carbon is in {run.model.carbon_unit}"
    yield _METHOD[run.model.method]
    if run.model.structure.drivers:
        yield f"Drivers {' '.join(run.model.structure.drivers)}"
    yield from _climate_lines(outcome)
    if (isotope := run.model.isotope) and isotope.radioactive:
        yield "Carbon-14 simulation"
        yield f"    Half time {outcome.values.of_first('HalfTime'):g} years"
    elif isotope and isotope.unit == "d13C":
        yield "Carbon-13 simulation"
        yield f"    Rzs {isotope.standard:g}"
    elif isotope:
        yield "Tagging simulation"
    yield from _clay_lines(outcome)


def _pool(outcome: Outcome, pool: Pool, state: Array) -> Iterator[str]:
    layout, values = outcome.prepared_run.layout, outcome.values
    pools, rows = outcome.prepared_run.run.model.structure.pools, layout.groups[pool.name]
    carbon = state[rows].sum()
    label = ""
    if layout.isotope:
        content = state[np.array(rows) + layout.isotope_offset].sum()
        label = f" ({_short(layout.isotope.value(content, carbon))} {layout.isotope.unit})"
    clay = ["Clay effect is        ON"] if pool.use_clay else []

    yield f"\nType of pool          {pool.kind}"
    yield f"Name of pool          {pool.name}"
    yield f"Carbon content         {_short(carbon)}{label}"
    if pool.kind == "Matter":
        yield f"Decomposition rate    {_shown(outcome, pool.key('DecompositionRate'))}"
    elif pool.kind == "BioMatter":
        yield f"Death rate            {_shown(outcome, pool.key('DeathRate'))}"
        yield f"Maintenance           {_shown(outcome, pool.key('Maintenance'))}"
        yield f"Utilization efficiency {_short(values.of_first(pool.key('UtilizationEfficiency')))}"
    yield from clay
    if pool.exponential:
        yield "Exponential decay is  ON"
    if pool.tag is not None:
        yield f"Outflow is tagged     {pool.tag}"
    if pool.layer is not None:
        yield f"Layer                 {pool.layer}"
    if (depth := values.get(pool.key("Depth"))) is not None:
        yield f"Depth                 {_short(depth)}"
    yield f"Number of connections {len(pool.routes)}:"
    for number, route in enumerate(pool.routes):
        target = "CO2" if route.pool is None else pools[route.pool].name
        yield f"{number}: {target}. Allocation fraction: {_short(values.of_first(route.fraction))}"
    if pool.kind == "AddedMatter":
        by_rate: dict[float | str, float] = {}
        for row in rows:
            name = layout.rate[row] or pool.key("DecompositionRate")
            rate = _shown(outcome, name) if _is_driven(outcome, name) else values.of_first(name)
            by_rate[rate] = by_rate.get(rate, 0.0) + state[row]
        yield f"Number of sub-pools {len(by_rate)}:"
        for rate, amount in by_rate.items():
            yield "Type of pool          AOM"
            yield f"Name of pool          {pool.name}-subpool"
            yield f"Carbon content         {_short(amount)}"
            yield f"Decomposition rate    {rate if isinstance(rate, str) else _short(rate)}"
            yield from clay


def _record(outcome: Outcome) -> Iterator[str]:
    run, values = outcome.prepared_run.run, outcome.values
    yield "\n----- RUN RECORD -----\n"
    yield f"ctool {__version__}, run {run.name}"
    for file in run.files:
        yield f"{file.key:<17} {file.path}\n{'    SHA-256':<17} {file.sha256}"
    for name, parameter in run.model.parameters.items():
        if _is_driven(outcome, name):
            yield from [f"Value {name} {_shown(outcome, name)}"] * ("." not in name)
        elif isinstance(parameter.where.source, str) or (
            parameter.where.line and parameter.where.source not in {f.path for f in run.files}
        ):
            yield f"Set by {parameter.where}: {name} {values.of_first(name):.10g}"
        elif name in map(run.model.run_key, SCENARIO_KEYS) and parameter.where.line:
            yield f"{name} {values.of_first(name):.10g}"
        elif name in run.model.structure.named_values:
            yield f"Value {name} {values.of_first(name):.10g}"
    if run.scaling != "given" or outcome.scale[0] != 1:
        yield f"SupplyScale {outcome.scale[0]:.10g} ({run.scaling})"


def _ending(outcome: Outcome) -> Iterator[str]:
    co2 = outcome.prepared_run.layout.co2
    if level := outcome.level:
        yield f"Steady level {'reached' if level.reached[0] else 'not reached'} after {level.cycles[0]} cycles"
    first, last, lost = outcome.start[:co2].sum(), outcome.final[:co2].sum(), outcome.final[co2, 0]
    added = supplied(outcome.system)[: len(outcome.prepared_run.run.model.products)].sum()
    yield "Carbon balance" + (" of the last cycle" if level else "")
    for title, amount in (("Initial", first), ("Supplied", added), ("Final", last), ("CO2", lost)):
        yield f"    {title:<10} {amount:.10g}"
    yield f"    {'Residual':<10} {first + added - last - lost + 0.0:.2g}"
    capped = ", ".join(
        f"{name} (up to {_short(rate)})" for name, rate in capped_pools(outcome.prepared_run, outcome.system).items()
    )
    yield f"Pools whose rate was capped at 1 per step: {capped or 'none'}"


def _exact(outcome: Outcome) -> Iterator[str]:
    """What a later run needs to go on from here without loss."""
    run, layout, state = outcome.prepared_run.run, outcome.prepared_run.layout, outcome.final[:, 0].tolist()
    yield f"\n{EXACT_HEADING}\n"
    yield f"Rates per {run.model.structure.rates_per or f'{run.timeline.typical_days():.6g} days'}"
    if layout.isotope and layout.isotope.unit == "d13C":
        yield f"Exact Rzs {layout.isotope.standard!r}"
    if run.model.structure.has_deficit:
        yield f"Water deficit {outcome.values.of_first(DEFICIT)!r}"
    yield "\tPool\tCarbon\tIsotope content\tSub-pool\tRate\tFormula"
    for row, (pool, rate) in enumerate(zip(layout.pool.tolist(), layout.rate, strict=True)):
        content = state[row + layout.isotope_offset] if layout.isotope else 0.0
        cells = ["Compartment", as_text(run.model.structure.pools[pool].name), repr(state[row]), repr(content)]
        if rate is not None:
            written = run.model.parameters[rate].value
            formula = "{" + " ".join(written.text.split()) + "}" if isinstance(written, Formula) else ""
            cells += [
                as_text(rate),
                DRIVEN if _is_driven(outcome, rate) else repr(outcome.values.of_first(rate)),
                formula,
            ]
        yield "\t".join(cells)


def state_text(outcome: Outcome, final: bool) -> str:
    state = (outcome.final if final else outcome.initial)[:, 0]
    lines = [*_settings(outcome, state), "\n" + POOLS_HEADING]
    for pool in outcome.prepared_run.run.model.structure.pools:
        lines += _pool(outcome, pool, state)
    return "\n".join([*lines, *_record(outcome), *([*_ending(outcome), *_exact(outcome)] if final else ()), ""])
