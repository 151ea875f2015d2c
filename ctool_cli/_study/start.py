"""A field's first pools: in the shares that the baseline's first years would keep up for ever."""

import numpy as np

from .._arrays import Array, Mask
from .._engine.steady import cycle_map
from .._engine.system import System
from .._frozen import frozen

CYCLE_YEARS = 20


@frozen
class Start:
    state: Array  # [row, member]
    scale: Array  # Of the plant input.
    is_unfed: Mask  # The baseline has no input, so the model's own shares are used.
    is_unheld: Mask  # No plant input would hold the stock.


def start_of(cycle: System, given: Array, measured: Array, holding: bool, compiled: bool) -> Start:
    """`given` is the model's own start, whose inert pools stay as they are. `measured` picks the sampled layer's rows.

    The other pools are the cycle's steady state, times one number. With `holding`, the plant input is scaled instead.
    """
    rows = np.flatnonzero(np.count_nonzero(cycle.rates, axis=1))
    matrix, *supplies = cycle_map(cycle, rows, split=True, compiled=compiled)
    lost = np.eye(len(rows)) * (1 + 1e-15) - matrix  # So that a cycle without any decay can be solved too.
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
