"""A field's first pools: in the shares that the baseline's first years would keep up for ever."""

from dataclasses import replace

import numpy as np

from .._arrays import Array, Indices, Mask
from .._engine.steady import cycle_map
from .._engine.stepping import advance
from .._engine.system import Readout, System
from .._frozen import frozen

CYCLE_YEARS = 20


@frozen
class Start:
    state: Array  # [row, member]
    scale: Array  # Of the plant input.
    is_unfed: Mask  # The baseline has no input, so the model's own shares are used.
    is_unheld: Mask  # No plant input would hold the stock.


def _first_steps_unfed(system: System, steps: int) -> System:
    none = np.zeros(0, np.int64)
    no_supply = replace(system.supply, step=none, channel=none, inlet=none, weight=np.zeros(0))
    return replace(system, phase=system.phase[:steps], year_end=system.year_end[:steps], supply=no_supply)


def _rounds_of_weather(cycle: System) -> int:
    """How often the same factors on the rates come round within the cycle, as under a mean year of weather."""
    factors = cycle.factors[:, cycle.phase]
    years = int(cycle.year_end.sum())
    for rounds in (count for count in range(years, 1, -1) if years % count == 0):
        steps = cycle.steps // rounds
        if np.array_equal(factors[:, steps:], factors[:, :-steps]):
            return rounds
    return 1


def _left_after(cycle: System, rows: Indices, compiled: bool) -> Array:
    """[member, row, row]: what becomes of a unit of carbon in each row. One round of the weather is enough to run."""
    rounds = _rounds_of_weather(cycle)
    of_a_round, _, _ = cycle_map(_first_steps_unfed(cycle, cycle.steps // rounds), rows, split=False, compiled=compiled)
    return np.asarray(np.linalg.matrix_power(of_a_round, rounds))


def _gained(cycle: System, rows: Indices, compiled: bool) -> Array:
    """[member, row]: what the cycle's supply leaves in an empty soil."""
    _, final = advance(cycle, np.zeros((cycle.rows, cycle.members)), Readout.nothing(cycle.rows), compiled)
    return final[rows].T


def start_of(cycle: System, given: Array, measured: Array, holding: bool, compiled: bool) -> Start:
    """`given` is the model's own start, whose inert pools stay as they are. `measured` picks the sampled layer's rows.

    The other pools are the cycle's steady state, times one number. With `holding`, the plant input is scaled instead.
    """
    rows = np.flatnonzero(np.count_nonzero(cycle.rates, axis=1))
    if holding:
        plants_alone = cycle.scaled(np.ones(cycle.members), others=0)
        rest_alone = cycle.scaled(np.zeros(cycle.members), others=1)
        supplies = [_gained(plants_alone, rows, compiled), _gained(rest_alone, rows, compiled)]
    else:  # Nothing is scaled, so all supply may count as the plants'.
        supplies = [_gained(cycle, rows, compiled), np.zeros((cycle.members, len(rows)))]
    almost_all = np.eye(len(rows)) * (1 + 1e-15)  # So that a cycle without any decay can be solved too.
    lost = almost_all - _left_after(cycle, rows, compiled)
    of_plants, of_rest = np.maximum(np.linalg.solve(lost, np.stack(supplies, axis=-1)), 0).transpose(2, 1, 0)
    weights = measured[rows]
    wanted, plants, rest = weights @ given[rows], weights @ of_plants, weights @ of_rest
    scale, is_unheld = np.ones(cycle.members), np.zeros(cycle.members, bool)
    with np.errstate(all="ignore"):
        if holding:
            is_unheld = (plants <= 0) | (rest > wanted)
            scale = np.where(plants > 0, np.maximum((wanted - rest) / plants, 0), 1)
        held, state = scale * plants + rest, given.copy()
        state[rows] = np.where(held > 0, (scale * of_plants + of_rest) * wanted / held, given[rows])
    return Start(state, scale, held <= 0, is_unheld)
