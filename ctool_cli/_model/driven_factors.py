"""The engine's factors for a model whose rates follow the weather, and the faults in them."""

import numpy as np

from .. import _calendar, _limits
from .._arrays import Indices, Mask, Number
from .._engine.system import OPERATIONS, FactorProgram
from .._errors import Where
from .._frozen import frozen
from .description import DEFICIT, INITIAL_DEFICIT, Model, Pool, Run
from .driven import FormulaNode, WeatherFormulas
from .factors import Factors
from .formula import Formula
from .layout import StateLayout
from .parameters import Values, Verdict
from .weather import DrivenEvaluator

_NAMED_ONE_BY_ONE = 3  # So many faulty members get a message each. The rest share that of the next.
_OPERANDS_IN_A_LINE = 3


@frozen
class Zones:
    """The groups of compartments that have the same depth and the same driven factor."""

    of_compartment: Indices  # [compartment]: its zone. One whose rate is 0 is put in zone 0.
    depth: list[int]  # [zone]: its zone in the `StateLayout`, which goes by depth alone.
    rate: list[str | None]  # [zone]: one of its driven rates, or None if its rates are constant.


def _microbial_rate(model: Model, driven: WeatherFormulas, pool: Pool) -> str | None:
    """The first of a BioMatter pool's DeathRate and Maintenance that is not 0, or None if both are.

    A pool has one rate in the engine, so this raises if the two follow the weather in different ways.
    """
    maintenance = pool.key("Maintenance")
    rates = [name for name in (pool.key("DeathRate"), maintenance) if model.parameters[name].value != 0]
    if len({driven.factors.get(name) for name in rates}) > 1:
        raise model.parameters[maintenance].where.error(
            f"DeathRate and Maintenance of {pool.name} follow the weather in different ways. "
            "Write each as a constant times the same named value."
        )
    return rates[0] if rates else None


def zones_of(model: Model, layout: StateLayout, driven: WeatherFormulas) -> Zones:
    """Group a model's compartments by their depth and by the factor of their rate. There is at least one zone."""
    zones = Zones(of_compartment=np.zeros(len(layout.pool), np.int64), depth=[], rate=[])
    zone_of: dict[tuple[int, int | None], int] = {}  # By the depth, and the factor's node or None.
    for compartment, position in enumerate(layout.pool.tolist()):
        pool = model.structure.pools[position]
        if pool.kind == "BioMatter":
            rate = _microbial_rate(model, driven, pool)
        else:
            rate = layout.rate[compartment] or pool.key("DecompositionRate")
        if rate is None or driven.parameters[rate].value == 0:
            continue
        depth = int(layout.zone[position])
        factor = driven.factors.get(rate)
        if (depth, factor) not in zone_of:
            zone_of[depth, factor] = len(zone_of)
            zones.depth.append(depth)
            zones.rate.append(None if factor is None else rate)
        zones.of_compartment[compartment] = zone_of[depth, factor]
    return zones if zone_of else Zones(zones.of_compartment, depth=[0], rate=[None])


def results_of(zones: Zones, driven: WeatherFormulas, model: Model) -> list[int]:
    """The nodes that a run needs: the factor of each zone that has a driven one, and last the deficit, if any."""
    results = [driven.factors[rate] for rate in zones.rate if rate]
    if model.structure.has_deficit:
        results.append(driven.values[DEFICIT])
    return results


def _fault(run: Run, rate: str | None, factor: float, step: int) -> tuple[Where, str]:
    """The place and the message for a `factor` that is negative or not finite. `rate` is its driven rate, if any."""
    if rate is None:
        where = run.model.structure.where
        culprit = "the response"
    else:
        parameter = run.model.parameters[rate]
        where = parameter.where
        formula = parameter.value.quoted_text if isinstance(parameter.value, Formula) else ""
        culprit = f"the formula {formula} for {rate}"
    wrong = "negative" if factor < 0 else "not a finite number"
    return where, (
        f"{culprit} gives a rate that is {wrong} in the step from {_calendar.date_text(run.timeline.edges[step])}. "
        "Check the microclimate there, or limit the formula with max or if."
    )


def _refuse_bad_factors(factors: Factors, series: Indices, zones: Zones, run: Run, verdict: Verdict) -> None:
    """Refuse the members that meet a factor which is negative or not finite, and set those factors to 0.

    `series[member]` says which series of the `factors` each member has.
    """
    table = factors.table
    is_bad: Mask = ~((table >= 0) & (table <= _limits.MAGNITUDE))
    series_is_bad = np.count_nonzero(is_bad, axis=(1, 2)) > 0
    members = np.flatnonzero(series_is_bad[series] & ~verdict.refused())
    for position, member in enumerate(members[: _NAMED_ONE_BY_ONE + 1].tolist()):
        bad_places = np.argwhere(is_bad[series[member], factors.phase])
        step, zone = bad_places[0].tolist()
        factor = table[series[member], factors.phase[step], zone]
        where, message = _fault(run, zones.rate[zone], factor, step)
        concerned = np.zeros(len(series), bool)
        concerned[member if position < _NAMED_ONE_BY_ONE else members[position:]] = True
        verdict.refuse(concerned, where, message)
    table[is_bad] = 0


def driven_factors(
    weather: DrivenEvaluator, zones: Zones, base: Factors, base_is_own: bool, series_count: int, values: Values
) -> tuple[Factors, Indices]:
    """The `base` factors of the responses times the driven ones, and which series of the result each member has.

    With `base_is_own`, `base` has a series for each member; else for each of `series_count` climates, or one for all.
    The final deficit is left in `values`, and faults in their verdict.
    """
    member_count = len(weather.series)
    results = results_of(zones, weather.driven, weather.run.model)
    is_own = base_is_own or not weather.driven.own.isdisjoint(results)
    column_of_member = np.arange(member_count) if is_own else weather.series
    column_count = member_count if is_own else series_count
    table = np.empty((len(base.steps), len(zones.rate), column_count))  # [phase, zone, column]
    is_sound = True
    for phases, arrays in weather.blocks(results, column_count, as_own=is_own):
        driven_factors_left = iter(arrays)
        for zone, (depth, rate) in enumerate(zip(zones.depth, zones.rate, strict=True)):
            base_factor: Number = base.table[:, phases, depth].T
            if is_own and not base_is_own:
                base_factor = weather.for_members(base_factor)
            driven_factor = next(driven_factors_left) if rate else 1.0
            np.multiply(base_factor, driven_factor, out=table[phases, zone])
        is_sound &= bool(table[phases].min() >= 0 and table[phases].max() <= _limits.MAGNITUDE)
    factors = Factors(table.transpose(2, 0, 1), base.phase, base.steps)
    if not is_sound:
        _refuse_bad_factors(factors, column_of_member, zones, weather.run, values.verdict)
    if weather.deficit is not None:
        values.numbers[DEFICIT] = np.broadcast_to(weather.deficit, member_count)
    return factors, column_of_member


def _operation_of(node: FormulaNode) -> str:
    """Which of the kernel's OPERATIONS works out a node."""
    if node.kind in ("if", "deficit"):
        return node.kind
    if node.kind == "unary" and node.word == "-":
        return "negative"
    return str(node.word)


def _line(operation: str, result: int, operands: list[int]) -> list[int]:
    """A line of a `FactorProgram`, from the registers of its result and operands. The last operand fills any gap."""
    padding = operands[-1:] * (_OPERANDS_IN_A_LINE - len(operands))
    return [OPERATIONS.index(operation), result, *operands, *padding]


def program_of(weather: DrivenEvaluator, zones: Zones, base_factor: float, values: Values) -> FactorProgram:
    """The members' own part of the graph, as a program for the kernel. Its inputs are the nodes in `weather.known`.

    `base_factor` multiplies every factor in every step. The deficit in `values` becomes a view of its register, and so
    is the final deficit once the kernel has run.
    """
    driven = weather.driven
    order = driven.needed_for(results_of(zones, driven, weather.run.model), weather.known)
    deficits = [node for node in order if driven.nodes[node].kind == "deficit"]

    # The registers are the inputs, the nodes that are loaded once, the base factor, 1, and one for each line.
    loaded = {node: weather.constants[node] for node in order if node in weather.constants}
    loaded |= dict.fromkeys(deficits, values.numbers.get(INITIAL_DEFICIT, 0.0))
    register_of = {node: register for register, node in enumerate([*weather.known, *loaded])}
    base_register = len(register_of)
    register_of_one = base_register + 1
    first_line_register = base_register + 2
    numbers = [*loaded.values(), base_factor, 1.0]
    constants = np.array([np.broadcast_to(number, len(weather.series)) for number in numbers], float)
    for node in deficits:
        values.numbers[DEFICIT] = constants[register_of[node] - len(weather.known)]

    code: list[list[int]] = []
    for node in order:
        if node in weather.known or node in weather.constants:
            continue
        operands = [register_of[operand] for operand in driven.nodes[node].operands]
        if driven.nodes[node].regroups:  # A program meets these only where each step has one line.
            register_of[node] = operands[0]
        else:
            register_of.setdefault(node, first_line_register + len(code))  # The deficit has its register already.
            code.append(_line(_operation_of(driven.nodes[node]), register_of[node], operands))
    results = []
    for rate in zones.rate:
        factor = register_of[driven.factors[rate]] if rate else register_of_one
        results.append(first_line_register + len(code))
        code.append(_line("factor", results[-1], [factor, base_register]))
    return FactorProgram(code=np.array(code), constants=constants, results=np.array(results))
