"""initstat.txt and endstate.txt, in the form of the manual's section 6.2.

Each part of these files has a function that yields its lines. All take the outcome of a run with one member. A `state`
is that member's amounts at the start or the end, one for each row of the layout.
"""

from collections.abc import Iterator

import numpy as np

from ..._arrays import Array
from ..._model import factors, turnover
from ..._model.description import DEFICIT, SCENARIO_KEYS, Pool, Run
from ..._model.formula import Formula
from ..._model.parameters import Parameter
from ..._model.simulation import Outcome, capped_pools, supplied
from ..._text.tables_out import as_text
from ..._version import __version__
from .saved_state import DRIVEN, EXACT_HEADING, POOLS_HEADING

# The words for each TemperatureResponse, WaterResponse, ClayResponse and Integration.
_TEMPERATURE = {1: "Kirschbaum", 2: "RothC", 3: "DAISY", 4: "Arrhenius", 5: "Van't Hoff"}
_WATER = {0: "Water responses not used", 1: "Johnsson type water response used", 2: "Water response read from file"}
_CLAY = {1: "DAISY", 2: "RothC-26.3", 3: "CN-SIM"}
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
    """A number to four digits. Adding 0 turns −0 into 0."""
    return f"{float(number) + 0.0:.4g}"


def _in_braces(formula: Formula) -> str:
    """A formula as a file would give it, with single blanks."""
    return "{" + " ".join(formula.text.split()) + "}"


def _is_driven(outcome: Outcome, name: str) -> bool:
    """Whether a parameter follows the weather."""
    driven = outcome.prepared_run.prepared_model.driven
    return driven is not None and name in driven.values


def _shown(outcome: Outcome, name: str) -> str:
    """A parameter's value, or its formula if it follows the weather."""
    written = outcome.prepared_run.run.model.parameters[name].value
    if _is_driven(outcome, name) and isinstance(written, Formula):
        return _in_braces(written)
    return _short(outcome.values.of_first(name))


def _used_keys(outcome: Outcome, names: tuple[str, ...]) -> Iterator[str]:
    """An indented line for each of these parameters that the run uses."""
    for name in names:
        if name in outcome.values.read:
            yield f"    {name} {_short(outcome.values.of_first(name))}"


def _temperature_lines(outcome: Outcome) -> Iterator[str]:
    """How the temperature acts on the rates."""
    numbers = outcome.values.numbers
    response = outcome.prepared_run.prepared_model.in_use.temperature
    if "TemperatureEffect" in numbers:
        yield f"Temperature effect fixed at {_short(numbers['TemperatureEffect'])}"
    elif response in _TEMPERATURE:
        yield f"{_TEMPERATURE[response]} type temperature response used"
        yield f"    TemperatureAdjust {_short(factors.temperature_adjust(response, numbers))}"
        yield from _used_keys(outcome, _TEMPERATURE_KEYS)
    elif response:
        yield "Temperature response read from file"
    else:
        yield "Temperature responses not used"


def _water_lines(outcome: Outcome) -> Iterator[str]:
    """How the water content acts on the rates."""
    numbers = outcome.values.numbers
    if "WaterEffect" in numbers:
        yield f"Water effect fixed at {_short(numbers['WaterEffect'])}"
    else:
        yield _WATER[outcome.prepared_run.prepared_model.in_use.water]
        yield from _used_keys(outcome, _WATER_KEYS)


def _isotope_lines(outcome: Outcome) -> Iterator[str]:
    """Which isotope the run tracks, if any."""
    isotope = outcome.prepared_run.run.model.isotope
    if isotope is None:
        return
    if isotope.radioactive:
        yield "Carbon-14 simulation"
        yield f"    Half time {outcome.values.of_first('HalfTime'):g} years"
    elif isotope.unit == "d13C":
        yield "Carbon-13 simulation"
        yield f"    Rzs {isotope.standard:g}"
    else:
        yield "Tagging simulation"


def _clay_lines(outcome: Outcome) -> Iterator[str]:
    """How clay acts on the pools that have UseClayEffect."""
    structure = outcome.prepared_run.run.model.structure
    values = outcome.values
    knows_the_clay = "ClayContent" in values.numbers or "ClayEffect" in values.numbers
    if not structure.clay_response or not knows_the_clay:
        yield "Clay responses not used"
        return
    source = "ClayEffect" if "ClayEffect" in values.numbers else _CLAY[structure.clay_response]
    with np.errstate(all="ignore"):
        effect = turnover.clay_effect(structure, values)
    yield f"Potential clay effect according to {source}. Value is {_short(effect)}"
    yield from _used_keys(outcome, _CLAY_KEYS)


def _run_lines(run: Run) -> Iterator[str]:
    """The run's period, start, units and method."""
    first_year, last_year = run.timeline.years
    if run.supply.average:
        yield "Using average added amounts"
    if run.climate and run.climate.average:
        yield "Using average microclimate"
    yield f"StartYear set to {first_year}"
    yield f"EndYear set to {last_year}"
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


def _opening_lines(outcome: Outcome, state: Array) -> Iterator[str]:
    """All that stands above the pools: the stock, and the run's settings."""
    yield f"Total carbon amount: {_short(state[: outcome.prepared_run.layout.co2].sum())}"
    yield from _run_lines(outcome.prepared_run.run)
    yield from _temperature_lines(outcome)
    yield from _water_lines(outcome)
    yield from _isotope_lines(outcome)
    yield from _clay_lines(outcome)


def _content_text(outcome: Outcome, pool: Pool, state: Array) -> str:
    """A pool's carbon, with its isotope value if the run tracks one, such as "12.5 (-26 d13C)"."""
    layout = outcome.prepared_run.layout
    rows = layout.groups[pool.name]
    carbon = state[rows].sum()
    if not layout.isotope:
        return _short(carbon)
    content = state[np.array(rows) + layout.isotope_offset].sum()
    return f"{_short(carbon)} ({_short(layout.isotope.value(content, carbon))} {layout.isotope.unit})"


def _subpool_lines(outcome: Outcome, pool: Pool, state: Array) -> Iterator[str]:
    """The sub-pools of an AddedMatter pool. Those with the same rate, or the same formula for it, are listed as one."""
    layout = outcome.prepared_run.layout
    carbon_by_rate: dict[float | str, float] = {}
    for row in layout.groups[pool.name]:
        name = layout.rate[row] or pool.key("DecompositionRate")
        rate = _shown(outcome, name) if _is_driven(outcome, name) else outcome.values.of_first(name)
        carbon_by_rate[rate] = carbon_by_rate.get(rate, 0.0) + state[row]
    yield f"Number of sub-pools {len(carbon_by_rate)}:"
    for rate, carbon in carbon_by_rate.items():
        yield "Type of pool          AOM"
        yield f"Name of pool          {pool.name}-subpool"
        yield f"Carbon content         {_short(carbon)}"
        yield f"Decomposition rate    {rate if isinstance(rate, str) else _short(rate)}"
        if pool.use_clay:
            yield "Clay effect is        ON"


def _pool_lines(outcome: Outcome, pool: Pool, state: Array) -> Iterator[str]:
    """A pool's carbon, rates, options and routes."""
    values = outcome.values
    yield f"\nType of pool          {pool.kind}"
    yield f"Name of pool          {pool.name}"
    yield f"Carbon content         {_content_text(outcome, pool, state)}"
    if pool.kind == "Matter":
        yield f"Decomposition rate    {_shown(outcome, pool.key('DecompositionRate'))}"
    elif pool.kind == "BioMatter":
        yield f"Death rate            {_shown(outcome, pool.key('DeathRate'))}"
        yield f"Maintenance           {_shown(outcome, pool.key('Maintenance'))}"
        yield f"Utilization efficiency {_short(values.of_first(pool.key('UtilizationEfficiency')))}"

    if pool.use_clay:
        yield "Clay effect is        ON"
    if pool.exponential:
        yield "Exponential decay is  ON"
    if pool.tag is not None:
        yield f"Outflow is tagged     {pool.tag}"
    if pool.layer is not None:
        yield f"Layer                 {pool.layer}"
    depth = values.get(pool.key("Depth"))
    if depth is not None:
        yield f"Depth                 {_short(depth)}"

    pools = outcome.prepared_run.run.model.structure.pools
    yield f"Number of connections {len(pool.routes)}:"
    for number, route in enumerate(pool.routes):
        target = "CO2" if route.pool is None else pools[route.pool].name
        yield f"{number}: {target}. Allocation fraction: {_short(values.of_first(route.fraction))}"
    if pool.kind == "AddedMatter":
        yield from _subpool_lines(outcome, pool, state)


def _is_set_from_outside(parameter: Parameter, run: Run) -> bool:
    """Whether a value comes from an option such as `--set`, or from a line of a file that is not one of the run's."""
    source = parameter.where.source
    if isinstance(source, str):
        return True
    return bool(parameter.where.line) and all(file.path != source for file in run.files)


def _value_lines(outcome: Outcome) -> Iterator[str]:
    """The named values, the scenario keys that the run gives, and each value that was set from outside its files."""
    run = outcome.prepared_run.run
    value_of = outcome.values.of_first
    scenario_keys = {run.model.run_key(name) for name in SCENARIO_KEYS}
    for name, parameter in run.model.parameters.items():
        if _is_driven(outcome, name):
            if "." not in name:  # The rates of pools and products are listed with the pools.
                yield f"Value {name} {_shown(outcome, name)}"
        elif _is_set_from_outside(parameter, run):
            yield f"Set by {parameter.where}: {name} {value_of(name):.10g}"
        elif name in scenario_keys and parameter.where.line:
            yield f"{name} {value_of(name):.10g}"
        elif name in run.model.structure.named_values:
            yield f"Value {name} {value_of(name):.10g}"


def _record_lines(outcome: Outcome) -> Iterator[str]:
    """What is needed to repeat the run: the version, each file with its checksum, and the values."""
    run = outcome.prepared_run.run
    yield "\n----- RUN RECORD -----\n"
    yield f"ctool {__version__}, run {run.name}"
    for file in run.files:
        yield f"{file.key:<17} {file.path}"
        yield f"{'    SHA-256':<17} {file.sha256}"
    yield from _value_lines(outcome)
    scale = outcome.scale[0]
    if run.scaling != "given" or scale != 1:
        yield f"SupplyScale {scale:.10g} ({run.scaling})"


def _balance_lines(outcome: Outcome) -> Iterator[str]:
    """Whether a steady level was reached, the carbon balance, and the pools whose rate was capped."""
    prepared_run = outcome.prepared_run
    level = outcome.level
    if level:
        yield f"Steady level {'reached' if level.reached[0] else 'not reached'} after {level.cycles[0]} cycles"

    co2_row = prepared_run.layout.co2  # The rows before it hold the soil's carbon.
    initial = outcome.start[:co2_row].sum()
    final = outcome.final[:co2_row].sum()
    lost = outcome.final[co2_row, 0]
    added = supplied(outcome.system)[: len(prepared_run.run.model.products)].sum()
    yield "Carbon balance of the last cycle" if level else "Carbon balance"
    for title, amount in (("Initial", initial), ("Supplied", added), ("Final", final), ("CO2", lost)):
        yield f"    {title:<10} {amount:.10g}"
    yield f"    {'Residual':<10} {initial + added - final - lost + 0.0:.2g}"

    capped = [f"{name} (up to {_short(rate)})" for name, rate in capped_pools(prepared_run, outcome.system).items()]
    yield f"Pools whose rate was capped at 1 per step: {', '.join(capped) or 'none'}"


def _subpool_cells(outcome: Outcome, rate: str) -> list[str]:
    """For the exact amounts: the name of a sub-pool's `rate`, its value, and its formula if it has one."""
    written = outcome.prepared_run.run.model.parameters[rate].value
    value = DRIVEN if _is_driven(outcome, rate) else repr(outcome.values.of_first(rate))
    formula = _in_braces(written) if isinstance(written, Formula) else ""
    return [as_text(rate), value, formula]


def _exact_lines(outcome: Outcome) -> Iterator[str]:
    """What a later run needs to go on from the final state without loss."""
    run = outcome.prepared_run.run
    structure = run.model.structure
    layout = outcome.prepared_run.layout
    time_unit = structure.rates_per or f"{run.timeline.typical_days():.6g} days"
    yield f"\n{EXACT_HEADING}\n"
    yield f"Rates per {time_unit}"
    if layout.isotope and layout.isotope.unit == "d13C":
        yield f"Exact Rzs {layout.isotope.standard!r}"
    if structure.has_deficit:
        yield f"Water deficit {outcome.values.of_first(DEFICIT)!r}"

    state = outcome.final[:, 0].tolist()
    yield "\tPool\tCarbon\tIsotope content\tSub-pool\tRate\tFormula"
    for row, (pool, rate) in enumerate(zip(layout.pool.tolist(), layout.rate, strict=True)):
        content = state[row + layout.isotope_offset] if layout.isotope else 0.0
        cells = ["Compartment", as_text(structure.pools[pool].name), repr(state[row]), repr(content)]
        if rate is not None:
            cells += _subpool_cells(outcome, rate)
        yield "\t".join(cells)


def state_text(outcome: Outcome, final: bool) -> str:
    """The text of endstate.txt if `final`, and else that of initstat.txt."""
    states = outcome.final if final else outcome.initial
    state = states[:, 0]
    lines = [*_opening_lines(outcome, state), "\n" + POOLS_HEADING]
    for pool in outcome.prepared_run.run.model.structure.pools:
        lines += _pool_lines(outcome, pool, state)
    lines += _record_lines(outcome)
    if final:
        lines += _balance_lines(outcome)
        lines += _exact_lines(outcome)
    return "\n".join(lines) + "\n"
