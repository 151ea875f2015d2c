"""Runs one line of a `FactorProgram` for a block of members. Operations treat NaN as those of formulas do."""

import math
from typing import Any

import numpy as np

from .. import _limits
from .._arrays import Array
from .jit import inline, part
from .kernel_arrays import BLOCK
from .system import OPERATIONS

(ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MAX, IF, DEFICIT, FACTOR) = range(OPERATIONS.index("**"))
(POWER, LESS, AT_MOST, MORE, AT_LEAST, NEGATIVE, EXP, LOG, SQRT) = range(OPERATIONS.index("**"), len(OPERATIONS))
_LARGEST, _LARGEST_EXPONENT = _limits.MAGNITUDE, _limits.EXPONENT


@inline
def at(row: Any, member: Any) -> Any:
    return np.uint64(row * BLOCK + member)


@inline
def _least(a: float, b: float) -> float:
    return a if (a < b) | math.isnan(a) else b


@inline
def _most(a: float, b: float) -> float:
    return a if (a > b) | math.isnan(a) else b


@part
def _rare(operation: int, a: float, b: float) -> float:
    if operation == POWER:
        return a**b if abs(b) <= _LARGEST_EXPONENT else math.nan
    if operation <= AT_LEAST:
        holds = (a < b, a <= b, a > b, a >= b)[operation - LESS]
        return math.nan if math.isnan(a) or math.isnan(b) else 1.0 if holds else 0.0
    if operation == NEGATIVE:
        return -a
    return math.exp(a) if operation == EXP else math.log(a) if operation == LOG else math.sqrt(a)


@inline
def execute(r: Array, operation: int, out: int, a: int, b: int, c: int) -> None:
    """`r` are the registers. The common operations have a loop of their own, so that it is vectorised."""
    if operation == ADD:
        for m in range(BLOCK):
            r[at(out, m)] = r[at(a, m)] + r[at(b, m)]
    elif operation == SUBTRACT:
        for m in range(BLOCK):
            r[at(out, m)] = r[at(a, m)] - r[at(b, m)]
    elif operation == MULTIPLY:
        for m in range(BLOCK):
            r[at(out, m)] = r[at(a, m)] * r[at(b, m)]
    elif operation == DIVIDE:
        for m in range(BLOCK):
            r[at(out, m)] = r[at(a, m)] / r[at(b, m)]
    elif operation == MIN:
        for m in range(BLOCK):
            r[at(out, m)] = _least(r[at(a, m)], r[at(b, m)])
    elif operation == MAX:
        for m in range(BLOCK):
            r[at(out, m)] = _most(r[at(a, m)], r[at(b, m)])
    elif operation == IF:
        for m in range(BLOCK):
            condition, yes, no = r[at(a, m)], r[at(b, m)], r[at(c, m)]
            r[at(out, m)] = yes if condition == 1 else no if condition == 0 else condition
    elif operation == DEFICIT:
        for m in range(BLOCK):
            deficit = r[at(out, m)]
            r[at(out, m)] = _most(_least(r[at(b, m)], deficit), _least(deficit + r[at(a, m)], 0.0))
    elif operation == FACTOR:
        for m in range(BLOCK):
            factor = r[at(a, m)] * r[at(b, m)]
            r[at(out, m)] = factor if (factor >= 0) & (factor <= _LARGEST) else math.nan
    else:
        for m in range(BLOCK):
            r[at(out, m)] = _rare(operation, r[at(a, m)], r[at(b, m)])
