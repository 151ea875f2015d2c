"""Links a run to what it starts from: an earlier run, or a state file.

In messages, `source` names that start, and `where` is the run's line StartFrom.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from .._errors import MessageLog, Where, shown
from .._model import formula
from .._model.description import DEFICIT, INITIAL_DEFICIT, Model, Run, SavedAmount, SavedStart, StartFrom, SubPool
from .._model.driven import driven_names
from .._model.isotopes import Isotope
from .._model.parameters import Parameter, Range, as_constant
from .._model.timeline import Timeline
from .._names import Names
from .outputs.saved_state import SavedRow, SavedState

_LIST_IT = "List that product in this run's AddTypeFile too."
_STEP_TOLERANCE = 0.02  # Steps whose mean lengths differ by no more than this share count as equally long.


def _check_isotope(old: Isotope | None, new: Isotope | None, source: str, where: Where) -> None:
    """Raise if this run tracks an isotope, `new`, that its start does not. The two units of 14C count as the same."""
    if new is None or old == new:
        return
    both_are_14c = old is not None and old.radioactive and new.radioactive
    if not both_are_14c:
        raise where.error(f"{source} does not track this run's isotope. Give both the same IsotopeType and Rzs.")


def _matched_pools(old_kinds: Mapping[str, str], model: Model, source: str, where: Where) -> dict[str, int]:
    """The position in this model of each pool of the start, by name. Raises unless it has one of the same kind."""
    pools = model.structure.pools
    names = Names("pool", (pool.name for pool in pools))
    positions = {}
    for old_name, kind in old_kinds.items():
        name = names.find(old_name, where)
        if name is None or pools[names.position[name]].kind != kind:
            raise where.error(
                f"{source} has the {kind} pool {old_name}, and this run has not, so its carbon would "
                "be lost. Use the same pools in both."
            )
        positions[old_name] = names.position[name]
    return positions


def _check_time_unit(
    old_unit: str | float, model: Model, timeline: Timeline, rate: str, source: str, where: Where
) -> None:
    """Raise unless a sub-pool's `rate` means the same in this run. `old_unit` is a RatesPer, or the days of a step."""
    rates_per = model.structure.rates_per
    if isinstance(old_unit, str) or rates_per:
        is_same = old_unit == rates_per
    else:
        is_same = math.isclose(old_unit, timeline.typical_days(), rel_tol=_STEP_TOLERANCE)
    if not is_same:
        raise where.error(
            f"{source} has a sub-pool for {rate}, and another step length or RatesPer than this run. "
            "List that product in this run's AddTypeFile too, with its rate for this step."
        )


def _with_subpool(model: Model, pool: int, name: str, rate: Parameter) -> tuple[Model, str]:
    """The model with one more sub-pool, and the name that its rate got: `name`, after "earlier." if that is taken."""
    while name in model.parameters:
        name = "earlier." + name
    subpools = (*model.subpools, SubPool(pool, name))
    return replace(model, subpools=subpools, parameters={**model.parameters, name: rate}), name


def link(model: Model, timeline: Timeline, earlier: Run, where: Where) -> tuple[Model, StartFrom]:
    """Match the `earlier` run's pools by name. The model gains those of its sub-pools that this run's products lack."""
    old_model = earlier.model
    old_pools = old_model.structure.pools
    source = f"run {earlier.name}"
    _check_isotope(old_model.isotope, model.isotope, source, where)
    positions = _matched_pools({pool.name: pool.kind for pool in old_pools}, model, source, where)
    rates = {}
    carried = {}
    for old_position, old_rate in old_model.subpools:
        position = positions[old_pools[old_position].name]
        if SubPool(position, old_rate) in model.subpools:
            rates[old_rate] = old_rate
            continue
        if old_rate in driven_names(old_model.parameters):
            raise where.error(f"{source} has a sub-pool for {old_rate}, which follows the weather. {_LIST_IT}")
        old_unit = old_model.structure.rates_per or earlier.timeline.typical_days()
        _check_time_unit(old_unit, model, timeline, old_rate, source, where)
        model, new_rate = _with_subpool(model, position, old_rate, as_constant(old_model.parameters, old_rate))
        rates[old_rate] = new_rate
        carried[new_rate] = old_rate
    if old_model.structure.has_deficit and model.structure.has_deficit:
        carried[INITIAL_DEFICIT] = DEFICIT
    pools = {old_name: model.structure.pools[position].name for old_name, position in positions.items()}
    return model, StartFrom(run=earlier.name, pools=pools, rates=rates, carried=carried)


def _rate_with_value(model: Model, position: int, value: float) -> str | None:
    """The rate parameter of the pool at `position`, or of one of its sub-pools, that has this value to four digits."""
    names = [model.structure.pools[position].key("DecompositionRate")]
    names += [subpool.rate for subpool in model.subpools if subpool.pool == position]
    for name in names:
        rate = as_constant(model.parameters, name).value
        if float(f"{rate:.4g}") == value:
            return name
    return None


def _rate_name(state: SavedState, number: int, model: Model, position: int) -> str | None:
    """The name of the rate at which the state's row `number` decays. None for the own rate of its pool, at `position`.

    A file without exact amounts does not name its sub-pools. They are known by their rates, or else get a new name.
    """
    row = state.rows[number]
    pool = model.structure.pools[position]
    name = row.subpool
    if name is None and row.rate is not None:
        pool_is_divided = sum(other.pool == row.pool for other in state.rows) > 1
        if pool_is_divided:
            name = _rate_with_value(model, position, row.rate) or pool.key(f"SavedRate({number})")
    return None if name == pool.key("DecompositionRate") else name


def _saved_rate(row: SavedRow, model: Model, where: Where) -> Parameter:
    """The rate of a saved sub-pool whose product this run lacks: the number that it had.

    A rate that followed the weather has no number, and keeps its formula, if this run has all that it names.
    """
    if not row.is_driven:
        return Parameter(row.rate, Range(low=0), where)
    rate = formula.parse(row.formula, where)
    if not set(rate.names) <= {*model.parameters, *model.structure.drivers}:
        raise where.error(f"the state has a sub-pool for {row.subpool}, which follows the weather. {_LIST_IT}")
    return Parameter(rate, Range(low=0), where)


def _with_initial_deficit(model: Model, deficit: float) -> Model:
    parameter = replace(model.parameters[INITIAL_DEFICIT], value=deficit)
    return replace(model, parameters={**model.parameters, INITIAL_DEFICIT: parameter})


def link_saved(
    model: Model, timeline: Timeline, state: SavedState, where: Where, log: MessageLog
) -> tuple[Model, SavedStart]:
    """Match a state file's pools by name. The model gains its water deficit, and the sub-pools that this run lacks."""
    source = shown(state.path)
    _check_isotope(state.isotope, model.isotope, source, where)
    positions = _matched_pools(state.kinds, model, source, where)
    amounts = []
    for number, row in enumerate(state.rows):
        position = positions[row.pool]
        pool = model.structure.pools[position]
        rate = _rate_name(state, number, model, position)
        if rate is not None and SubPool(position, rate) not in model.subpools:
            if state.time_unit is not None:
                _check_time_unit(state.time_unit, model, timeline, rate, source, where)
            elif row.carbon:
                log.warn(
                    where,
                    f"{source} has a sub-pool of {pool.name} whose rate, {row.rate:g}, is none of this run's. "
                    "It keeps that rate.",
                )
            model, rate = _with_subpool(model, position, rate, _saved_rate(row, model, where))
        amounts.append(SavedAmount(pool=pool.name, rate=rate, carbon=row.carbon, content=row.content))
    if state.time_unit is None:
        log.note(where, f"{source} gives its pools to four digits only.")
    if model.structure.has_deficit and state.deficit is not None:
        model = _with_initial_deficit(model, state.deficit)
    return model, SavedStart(state.path, tuple(amounts), state.scale)
