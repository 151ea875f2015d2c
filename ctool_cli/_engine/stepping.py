"""Chooses how to step a system. Every way gives the same numbers, to rounding."""

import numpy as np

from .._arrays import Array, Mask, Tick, no_tick
from .._resources import installed
from . import maps, sweep
from .system import ORDER, Readout, System

_COMPILE_FROM = 5_000_000  # Members times steps, above which the kernel repays the time that it takes to load.
_FEW_MEMBERS = 24  # Up to so many members with up to _FEW_ROWS rows, matrices are quicker than a sweep.
_FEW_ROWS = 48
_STIFF_RATE = 32.0  # Above this rate per step, squaring a matrix is cheaper than sub-steps.


def worth_compiling(member_steps: int) -> bool:
    """Whether there is a kernel, and enough work (members times steps) to repay the time that it takes to load."""
    return member_steps > _COMPILE_FROM and installed("numba")


def _suited_to_matrices(system: System, compiled: bool) -> Mask:
    """Which members to step one by one with matrices: all of a small system, and those with very high exact rates."""
    is_small = system.members <= _FEW_MEMBERS and system.rows <= _FEW_ROWS
    suited = np.full(system.members, is_small and not compiled)
    is_exact = system.method not in ORDER
    if is_exact and system.rates.max() * system.factors.max() > _STIFF_RATE:  # A cheap bound on all members' peaks.
        suited |= system.peak_rates().max(axis=0) > _STIFF_RATE
    return suited


def advance(
    system: System, start: Array, readout: Readout, compiled: bool = False, tick: Tick = no_tick
) -> tuple[Array, Array]:
    """Step every member from `start[row, member]`. `compiled` uses the Numba kernel, which does not call `tick`.

    Returns the record [quantity, member, kept step] and the final state [row, member].
    """
    one_by_one = _suited_to_matrices(system, compiled)
    if not one_by_one.any():
        return _advance_together(system, start, readout, compiled, tick)

    record = readout.empty_record(system.members)
    final = np.empty_like(start)
    for member in np.flatnonzero(one_by_one).tolist():
        record[:, member], final[:, member] = maps.advance(system, member, start[:, member], readout, tick)
    rest = np.flatnonzero(~one_by_one)
    if len(rest):
        record[:, rest], final[:, rest] = _advance_together(system.take(rest), start[:, rest], readout, compiled, tick)
    return record, final


def _advance_together(
    system: System, start: Array, readout: Readout, compiled: bool, tick: Tick
) -> tuple[Array, Array]:
    """Step all members in one time loop, in the kernel or in NumPy. Returns the record and the final state."""
    if compiled:
        from .kernel import advance as advance_compiled

        return advance_compiled(system, start, readout)
    return sweep.advance(system, start, readout, tick)
