"""Links a run to what it starts from: an earlier run, or a state file."""

import math
from collections.abc import Iterable
from dataclasses import replace

from .._errors import MessageLog, Where, shown
from .._model import formula
from .._model.description import DEFICIT, INITIAL_DEFICIT, Model, Run, SavedStart, StartFrom
from .._model.driven import driven_names
from .._model.isotopes import Isotope
from .._model.parameters import Parameter, Range, as_constant
from .._model.timeline import Timeline
from .._names import Names
from .outputs.saved_state import SavedRow, SavedState

_LIST_IT = "List that product in this run's AddTypeFile too."


def _check_isotope(old: Isotope | None, new: Isotope | None, source: str, where: Where) -> None:
    if new and not (old and (old == new or (old.radioactive and new.radioactive))):
        raise where.error(f"{source} does not track this run's isotope. Give both the same IsotopeType and Rzs.")


def _matched_pools(earlier: Iterable[tuple[str, str]], model: Model, source: str, where: Where) -> dict[str, int]:
    """The position in this model of each earlier pool, given by name and kind."""
    pools = model.structure.pools
    names, matched = Names("pool", (pool.name for pool in pools)), {}
    for old, kind in earlier:
        name = names.find(old, where)
        if name is None or pools[names.position[name]].kind != kind:
            raise where.error(
                f"{source} has the {kind} pool {old}, and this run has not, so its carbon would "
                "be lost. Use the same pools in both."
            )
        matched[old] = names.position[name]
    return matched


def _check_time_unit(old: str | float, model: Model, timeline: Timeline, rate: str, source: str, where: Where) -> None:
    """`old` is the earlier RatesPer, or else the days of a step."""
    per = model.structure.rates_per
    if not (old == per if isinstance(old, str) or per else math.isclose(old, timeline.typical_days(), rel_tol=0.02)):
        raise where.error(
            f"{source} has a sub-pool for {rate}, and another step length or RatesPer than this run. "
            "List that product in this run's AddTypeFile too, with its rate for this step."
        )


def _with_subpool(model: Model, pool: int, name: str, rate: Parameter) -> tuple[Model, str]:
    while name in model.parameters:
        name = "earlier." + name
    return replace(model, subpools=(*model.subpools, (pool, name)), parameters={**model.parameters, name: rate}), name


def link(model: Model, timeline: Timeline, earlier: Run, where: Where) -> tuple[Model, StartFrom]:
    """Match the earlier run's pools by name, and keep those of its sub-pools that this run's products lack."""
    old, source = earlier.model, f"run {earlier.name}"
    _check_isotope(old.isotope, model.isotope, source, where)
    matched = _matched_pools(((pool.name, pool.kind) for pool in old.structure.pools), model, source, where)
    rates, carried = {}, {}
    for old_pool, rate in old.subpools:
        position, rates[rate] = matched[old.structure.pools[old_pool].name], rate
        if (position, rate) not in model.subpools:
            if rate in driven_names(old.parameters):
                raise where.error(f"{source} has a sub-pool for {rate}, which follows the weather. {_LIST_IT}")
            unit = old.structure.rates_per or earlier.timeline.typical_days()
            _check_time_unit(unit, model, timeline, rate, source, where)
            model, rates[rate] = _with_subpool(model, position, rate, as_constant(old.parameters, rate))
            carried[rates[rate]] = rate
    if old.structure.has_deficit and model.structure.has_deficit:
        carried[INITIAL_DEFICIT] = DEFICIT
    pools = {name: model.structure.pools[position].name for name, position in matched.items()}
    return model, StartFrom(earlier.name, pools, rates, carried)


def _subpool_by_rate(model: Model, position: int, rate: float) -> str | None:
    """Which rate parameter of a pool has this value, to the four digits of a state file without exact amounts."""
    own = model.structure.pools[position].key("DecompositionRate")
    names = [own, *(name for pool, name in model.subpools if pool == position)]
    return next((name for name in names if float(f"{as_constant(model.parameters, name).value:.4g}") == rate), None)


def _saved_rate(row: SavedRow, model: Model, where: Where) -> Parameter:
    """The rate of a saved sub-pool whose product this run lacks: the number that it had.

    A rate that followed the weather has no number, and keeps its formula, if this run has all that it names.
    """
    if not row.is_driven:
        return Parameter(row.rate, Range(0), where)
    found = formula.parse(row.formula, where)
    if not set(found.names) <= {*model.parameters, *model.structure.drivers}:
        raise where.error(f"the state has a sub-pool for {row.subpool}, which follows the weather. {_LIST_IT}")
    return Parameter(found, Range(0), where)


def link_saved(
    model: Model, timeline: Timeline, state: SavedState, where: Where, log: MessageLog
) -> tuple[Model, SavedStart]:
    source = shown(state.path)
    _check_isotope(state.isotope, model.isotope, source, where)
    matched = _matched_pools(state.kinds.items(), model, source, where)
    amounts: list[tuple[str, str | None, float, float]] = []
    for row in state.rows:
        position, name = matched[row.pool], row.subpool
        pool = model.structure.pools[position]
        if name is None and row.rate is not None and sum(other.pool == row.pool for other in state.rows) > 1:
            name = _subpool_by_rate(model, position, row.rate) or pool.key(f"SavedRate({len(amounts)})")
        if name == pool.key("DecompositionRate"):
            name = None
        if name is not None and (position, name) not in model.subpools:
            if state.time_unit is not None:
                _check_time_unit(state.time_unit, model, timeline, name, source, where)
            elif row.carbon:
                log.warn(
                    where,
                    f"{source} has a sub-pool of {pool.name} whose rate, {row.rate:g}, is none of this run's. "
                    "It keeps that rate.",
                )
            model, name = _with_subpool(model, position, name, _saved_rate(row, model, where))
        amounts.append((pool.name, name, row.carbon, row.content))
    if state.time_unit is None:
        log.note(where, f"{source} gives its pools to four digits only.")
    if model.structure.has_deficit and state.deficit is not None:
        deficit = replace(model.parameters[INITIAL_DEFICIT], value=state.deficit)
        model = replace(model, parameters={**model.parameters, INITIAL_DEFICIT: deficit})
    return model, SavedStart(state.path, tuple(amounts), state.scale)
