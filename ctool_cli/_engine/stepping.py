"""Chooses how to step a system. Every way gives the same numbers, to rounding."""

import numpy as np

from .._arrays import Array, Tick, no_tick
from .._resources import installed
from . import maps, sweep
from .system import ORDER, Readout, System

_COMPILE_FROM = 5_000_000
_FEW_MEMBERS = 24
_FEW_ROWS = 48
_STIFF_RATE = 32.0  # Above this, squaring a matrix is cheaper than sub-steps.


def worth_compiling(member_steps: int) -> bool:
    """Whether there is a kernel, and enough work to repay the time that it takes to load."""
    return member_steps > _COMPILE_FROM and installed("numba")


def advance(
    system: System, start: Array, readout: Readout, compiled: bool = False, tick: Tick = no_tick
) -> tuple[Array, Array]:
    """Step every member from `start[row, member]`.

    Returns the record [quantity, member, kept step] and the final state. `compiled` uses the Numba kernel.
    """
    one_by_one = np.full(system.members, not compiled and system.members <= _FEW_MEMBERS and system.rows <= _FEW_ROWS)
    if system.method not in ORDER and system.rates.max() * system.factors.max() > _STIFF_RATE:
        one_by_one |= system.peak_rates().max(axis=0) > _STIFF_RATE
    if not one_by_one.any():
        return _together(system, start, readout, compiled, tick)

    record = np.empty((len(readout.sums), system.members, len(readout.steps)))
    final = np.empty_like(start)
    for member in np.flatnonzero(one_by_one).tolist():
        record[:, member], final[:, member] = maps.advance(system, member, start[:, member], readout, tick)
    rest = np.flatnonzero(~one_by_one)
    if len(rest):
        record[:, rest], final[:, rest] = _together(system.take(rest), start[:, rest], readout, compiled, tick)
    return record, final


def _together(system: System, start: Array, readout: Readout, compiled: bool, tick: Tick) -> tuple[Array, Array]:
    if compiled:
        from .kernel import advance as advance_compiled

        return advance_compiled(system, start, readout)
    return sweep.advance(system, start, readout, tick)
