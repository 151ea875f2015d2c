"""A field's first pools: in the shares that the baseline's first years would keep up for ever.

Those years are the *cycle*. It takes a state x to A·x + b, so its steady state solves (I − A)·x = b.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Indices, Mask
from .._engine.steady import cycle_map
from .._engine.stepping import advance
from .._engine.system import Readout, System
from .._frozen import frozen

CYCLE_YEARS = 20
_JUST_OVER_ONE = 1 + 1e-15  # On the diagonal of I, so that a cycle without any decay can be solved too.


@frozen
class Start:
    """How each member begins in one model."""

    state: Array  # [row, member]: the carbon in each pool, in t C/ha.
    scale: Array  # [member]: the factor on its plant input. It is 1 unless the input is to hold the stock.
    is_unfed: Mask  # [member]: whether the cycle brings no carbon, so that the model's own shares are used.
    is_unheld: Mask  # [member]: whether the input is to hold the stock, but no factor on plant input would.


class _SteadyPools(NamedTuple):
    """A steady state in two parts that add up, each as [decaying row, member] in t C/ha."""

    of_plants: Array  # What the supply that may be scaled keeps up.
    of_rest: Array  # What all other supply keeps up.


def _first_steps_unfed(system: System, steps: int) -> System:
    """The system cut short after so many steps, and without any supply."""
    empty = np.zeros(0, np.int64)
    no_supply = replace(system.supply, step=empty, channel=empty, inlet=empty, weight=np.zeros(0))
    return replace(system, phase=system.phase[:steps], year_end=system.year_end[:steps], supply=no_supply)


def _rounds_of_weather(cycle: System) -> int:
    """How often the same factors on the rates come round within the cycle, as under a mean year of weather."""
    factors = cycle.factors[:, cycle.phase]
    years = int(cycle.year_end.sum())
    for rounds in range(years, 1, -1):
        steps = cycle.steps // rounds
        if years % rounds == 0 and np.array_equal(factors[:, steps:], factors[:, :-steps]):
            return rounds
    return 1


def _left_after(cycle: System, rows: Indices, compiled: bool) -> Array:
    """A, as [member, row, row]: what the cycle leaves of a unit of carbon in each of these `rows` of the state.

    Only one round of the weather is run, and its matrix is raised to the number of rounds.
    """
    rounds = _rounds_of_weather(cycle)
    one_round = _first_steps_unfed(cycle, cycle.steps // rounds)
    after_one_round, _, _ = cycle_map(one_round, rows, split=False, compiled=compiled)
    return np.asarray(np.linalg.matrix_power(after_one_round, rounds))


def _gained(cycle: System, rows: Indices, compiled: bool) -> Array:
    """b, as [member, row]: what the cycle's supply leaves in these `rows` of an empty soil, in t C/ha."""
    empty_soil = np.zeros((cycle.rows, cycle.members))
    _, final = advance(cycle, empty_soil, Readout.nothing(cycle.rows), compiled)
    return final[rows].T


def _steady_pools(cycle: System, rows: Indices, holding: bool, compiled: bool) -> _SteadyPools:
    """The pools, in t C/ha, that repeating the cycle for ever would reach. `rows` are those of the state that decay.

    With `holding`, the plants' part is kept apart, so that it can be scaled to hold the measured stock. Otherwise
    nothing will be scaled, and all counts as the plants'. `compiled` lets the engine use its Numba kernel.
    """
    if holding:
        plants_alone = cycle.scaled(np.ones(cycle.members), others=0)
        rest_alone = cycle.scaled(np.zeros(cycle.members), others=1)
        from_plants = _gained(plants_alone, rows, compiled)
        from_rest = _gained(rest_alone, rows, compiled)
    else:
        from_plants = _gained(cycle, rows, compiled)
        from_rest = np.zeros((cycle.members, len(rows)))
    lost = np.eye(len(rows)) * _JUST_OVER_ONE - _left_after(cycle, rows, compiled)
    gained = np.stack([from_plants, from_rest], axis=-1)
    steady = np.maximum(np.linalg.solve(lost, gained), 0)  # [member, row, part]
    return _SteadyPools(of_plants=steady[..., 0].T, of_rest=steady[..., 1].T)


def start_of(cycle: System, usual_state: Array, in_layer: Array, holding: bool, compiled: bool) -> Start:
    """The first pools: the cycle's steady state, times the number that makes them add up to the measured stock.

    `usual_state` [row, member] has that stock in the model's own shares, and its inert pools stay as they are.
    `in_layer` [row] is 1 for the rows that make up the stock, and else 0. With `holding`, the plant input is first
    scaled so that the steady state itself has the stock.
    """
    rows = np.flatnonzero(np.count_nonzero(cycle.rates, axis=1))  # Those that decay.
    steady = _steady_pools(cycle, rows, holding, compiled)
    weights = in_layer[rows]
    measured_stock = weights @ usual_state[rows]
    stock_of_plants = weights @ steady.of_plants
    stock_of_rest = weights @ steady.of_rest

    scale = np.ones(cycle.members)
    is_unheld = np.zeros(cycle.members, bool)
    state = usual_state.copy()
    with np.errstate(all="ignore"):
        if holding:
            is_unheld = (stock_of_plants <= 0) | (stock_of_rest > measured_stock)
            holding_scale = np.maximum((measured_stock - stock_of_rest) / stock_of_plants, 0)
            scale = np.where(stock_of_plants > 0, holding_scale, 1)
        steady_stock = scale * stock_of_plants + stock_of_rest
        pools = (scale * steady.of_plants + steady.of_rest) * measured_stock / steady_stock
        state[rows] = np.where(steady_stock > 0, pools, usual_state[rows])
    return Start(state, scale, is_unfed=steady_stock <= 0, is_unheld=is_unheld)
