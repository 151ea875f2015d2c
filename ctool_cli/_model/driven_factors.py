"""The engine's factors for a model whose rates follow the weather, and the faults in them."""

import numpy as np

from .. import _calendar, _limits
from .._arrays import Array, Indices, Mask, Number
from .._engine.system import OPERATIONS, FactorProgram
from .._errors import quoted
from .._frozen import frozen
from .description import DEFICIT, INITIAL_DEFICIT, Model, Run
from .driven import WeatherFormulas
from .factors import Factors
from .formula import Formula
from .layout import StateLayout
from .parameters import Values
from .weather import DrivenEvaluator

_NAMED_ONE_BY_ONE = 3


@frozen
class Zones:
    """Compartments that share a depth and a driven factor."""

    of_compartment: Indices
    depth: list[int]  # [zone]: its zone in the layout.
    rate: list[str | None]  # [zone]: one of its driven rates, if it has any.


def _microbial_rate(model: Model, driven: WeatherFormulas, position: int) -> str | None:
    """A pool has one rate in the engine, so death and maintenance must keep their ratio."""
    pool = model.structure.pools[position]
    names = [name for name in map(pool.key, ("DeathRate", "Maintenance")) if model.parameters[name].value != 0]
    if len({driven.factors.get(name) for name in names}) > 1:
        raise model.parameters[names[1]].where.error(
            f"DeathRate and Maintenance of {pool.name} follow the weather in different ways. "
            "Write each as a constant times the same named value."
        )
    return names[0] if names else None


def zones_of(model: Model, layout: StateLayout, driven: WeatherFormulas) -> Zones:
    known: dict[tuple[int, int | None], str | None] = {}
    keys = []
    for position, own in zip(layout.pool.tolist(), layout.rate, strict=True):
        pool = model.structure.pools[position]
        rate = (
            _microbial_rate(model, driven, position)
            if pool.kind == "BioMatter"
            else own or pool.key("DecompositionRate")
        )
        is_inert = rate is None or driven.parameters[rate].value == 0
        keys.append(None if is_inert else (int(layout.zone[position]), driven.factors.get(rate or "")))
        if key := keys[-1]:
            known.setdefault(key, rate if rate in driven.factors else None)
    known = known or {(0, None): None}
    zone = np.array([0 if key is None else list(known).index(key) for key in keys])
    return Zones(zone, [depth for depth, _ in known], list(known.values()))


def results_of(zones: Zones, driven: WeatherFormulas, model: Model) -> list[int]:
    """The nodes that a run needs: each zone's factor, and the deficit, which it hands on."""
    factors = [driven.factors[rate] for rate in zones.rate if rate]
    return factors + ([driven.values[DEFICIT]] if model.structure.has_deficit else [])


def _refuse(table: Array, columns: Indices, zones: Zones, base: Factors, run: Run, values: Values) -> None:
    """`table` is [phase, zone, column], and `columns` has each member's."""
    bad: Mask = ~((table >= 0) & (table <= _limits.MAGNITUDE))
    members = np.flatnonzero((np.count_nonzero(bad, axis=(0, 1)) > 0)[columns] & ~values.verdict.refused())
    for position, member in enumerate(members[: _NAMED_ONE_BY_ONE + 1].tolist()):
        step, zone = np.argwhere(bad[base.phase, :, columns[member]])[0].tolist()
        rate, value = zones.rate[zone], table[base.phase[step], zone, columns[member]]
        parameter = run.model.parameters[rate] if rate else None
        formula = quoted("{" + parameter.value.text + "}") if parameter and isinstance(parameter.value, Formula) else ""
        mask = np.zeros(len(columns), bool)
        mask[member if position < _NAMED_ONE_BY_ONE else members[position:]] = True
        values.verdict.refuse(
            mask,
            parameter.where if parameter else run.model.structure.where,
            f"{f'the formula {formula} for {rate}' if rate else 'the response'} gives a rate that is "
            f"{'negative' if value < 0 else 'not a finite number'} in the step from "
            f"{_calendar.date_text(run.timeline.edges[step])}. Check the microclimate there, or limit the formula "
            "with max or if.",
        )
    table[bad] = 0


def driven_factors(
    weather: DrivenEvaluator, zones: Zones, base: Factors, base_is_own: bool, series: int, values: Values
) -> tuple[Factors, Indices]:
    """The `base` factors times the driven ones, and each member's place among them. Leaves the deficit in `values`."""
    run, members = weather.run, len(weather.series)
    results = results_of(zones, weather.driven, run.model)
    is_own = base_is_own or not weather.driven.own.isdisjoint(results)
    columns = np.arange(members) if is_own else weather.series
    table, is_sound = np.empty((len(base.steps), len(zones.rate), members if is_own else series)), True
    for some, found in weather.blocks(results, table.shape[2], is_own):
        factors = iter(found)
        for zone, (depth, rate) in enumerate(zip(zones.depth, zones.rate, strict=True)):
            common: Number = base.table[:, some, depth].T
            common = weather.for_members(common) if is_own and not base_is_own else common
            np.multiply(common, next(factors) if rate else 1.0, out=table[some, zone])
        is_sound &= bool(table[some].min() >= 0 and table[some].max() <= _limits.MAGNITUDE)
    if not is_sound:
        _refuse(table, columns, zones, base, run, values)
    if weather.deficit is not None:
        values.numbers[DEFICIT] = np.broadcast_to(weather.deficit, members)
    return Factors(table.transpose(2, 0, 1), base.phase, base.steps), columns


def program_of(weather: DrivenEvaluator, zones: Zones, length: float, values: Values) -> FactorProgram:
    """The members' own part of the graph, for the kernel. Its inputs are the `known` nodes.

    `length` is the base factor, the same in every step. The deficit in `values` is the register that will hold it.
    """
    driven, members = weather.driven, len(weather.series)
    order = driven.needed_for(results_of(zones, driven, weather.run.model), weather.known)
    held = {node: weather.constants[node] for node in order if node in weather.constants}
    held |= {node: values.numbers.get(INITIAL_DEFICIT, 0.0) for node in order if driven.nodes[node].kind == "deficit"}
    register = {node: position for position, node in enumerate([*weather.known, *held])}
    constants = np.array([np.broadcast_to(each, members) for each in (*held.values(), length, 1.0)], float)
    of_length, of_one, first_free = len(register), len(register) + 1, len(register) + 2

    code: list[list[int]] = []
    for node in (node for node in order if node not in weather.known and node not in weather.constants):
        kind, word, operands = driven.nodes[node]
        given = [register[operand] for operand in operands]
        if kind in ("mean", "spread"):
            register[node] = given[0]
        else:
            name = "negative" if (kind, word) == ("unary", "-") else str(word) or kind
            code.append([OPERATIONS.index(name), register.setdefault(node, first_free + len(code)), *(given * 3)[:3]])
        if kind == "deficit":
            values.numbers[DEFICIT] = constants[register[node] - len(weather.known)]
    for rate in zones.rate:
        factor = register[driven.factors[rate]] if rate else of_one
        code.append([OPERATIONS.index("factor"), first_free + len(code), factor, of_length, of_length])
    return FactorProgram(np.array(code), constants, np.array(code)[-len(zones.rate) :, 1])
