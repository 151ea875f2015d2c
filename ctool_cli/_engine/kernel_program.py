"""Runs one line of a `FactorProgram` for a block of members. Operations treat NaN as those of formulas do."""

import math
from typing import Any

import numpy as np

from .. import _limits
from .._arrays import Array
from .jit import inline, part
from .kernel_arrays import BLOCK
from .system import OPERATIONS

# An operation's code is its position in OPERATIONS. The common ones come first, and the rare ones from "**" on.
(ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MAX, IF, DEFICIT, FACTOR) = range(OPERATIONS.index("**"))
(POWER, LESS, AT_MOST, MORE, AT_LEAST, NEGATIVE, EXP, LOG, SQRT) = range(OPERATIONS.index("**"), len(OPERATIONS))
_LARGEST = _limits.MAGNITUDE
_LARGEST_EXPONENT = _limits.EXPONENT


@inline
def at(row: Any, member: Any) -> Any:
    """The position of [row, member] in one of a block's flat arrays."""
    return np.uint64(row * BLOCK + member)


@inline
def _least(a: float, b: float) -> float:
    """The smaller of two numbers, or NaN if either is."""
    return a if (a < b) | math.isnan(a) else b


@inline
def _most(a: float, b: float) -> float:
    """The larger of two numbers, or NaN if either is."""
    return a if (a > b) | math.isnan(a) else b


@part
def _rare_operation(operation: int, a: float, b: float) -> float:
    """The result of an operation that has no loop of its own. One that takes a single operand ignores `b`."""
    if operation == POWER:
        return a**b if abs(b) <= _LARGEST_EXPONENT else math.nan
    if operation <= AT_LEAST:  # One of the four comparisons.
        holds = (a < b, a <= b, a > b, a >= b)[operation - LESS]
        if math.isnan(a) or math.isnan(b):
            return math.nan
        return 1.0 if holds else 0.0
    if operation == NEGATIVE:
        return -a
    if operation == EXP:
        return math.exp(a)
    if operation == LOG:
        return math.log(a)
    return math.sqrt(a)


@inline
def execute(registers: Array, operation: int, out: int, a: int, b: int, c: int) -> None:
    """For each member of a block, put `operation` of the registers `a`, `b` and `c` into the register `out`.

    Operands that the operation does not take are ignored. Each common operation has its own loop, to be vectorised.
    """
    if operation == ADD:
        for m in range(BLOCK):
            registers[at(out, m)] = registers[at(a, m)] + registers[at(b, m)]
    elif operation == SUBTRACT:
        for m in range(BLOCK):
            registers[at(out, m)] = registers[at(a, m)] - registers[at(b, m)]
    elif operation == MULTIPLY:
        for m in range(BLOCK):
            registers[at(out, m)] = registers[at(a, m)] * registers[at(b, m)]
    elif operation == DIVIDE:
        for m in range(BLOCK):
            registers[at(out, m)] = registers[at(a, m)] / registers[at(b, m)]
    elif operation == MIN:
        for m in range(BLOCK):
            registers[at(out, m)] = _least(registers[at(a, m)], registers[at(b, m)])
    elif operation == MAX:
        for m in range(BLOCK):
            registers[at(out, m)] = _most(registers[at(a, m)], registers[at(b, m)])
    elif operation == IF:
        for m in range(BLOCK):
            condition = registers[at(a, m)]  # 1, 0 or NaN. A NaN is passed on.
            yes = registers[at(b, m)]
            no = registers[at(c, m)]
            unless_true = no if condition == 0 else condition
            registers[at(out, m)] = yes if condition == 1 else unless_true
    elif operation == DEFICIT:  # `a` is the water balance, `b` the limit, and `out` still holds the last deficit.
        for m in range(BLOCK):
            deficit = registers[at(out, m)]
            driest = _least(registers[at(b, m)], deficit)
            registers[at(out, m)] = _most(driest, _least(deficit + registers[at(a, m)], 0.0))
    elif operation == FACTOR:
        for m in range(BLOCK):
            factor = registers[at(a, m)] * registers[at(b, m)]
            registers[at(out, m)] = factor if (factor >= 0) & (factor <= _LARGEST) else math.nan
    else:
        for m in range(BLOCK):
            registers[at(out, m)] = _rare_operation(operation, registers[at(a, m)], registers[at(b, m)])
