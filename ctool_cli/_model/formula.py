"""`{formulas}`: numbers, names, `+ - * / **`, brackets and a few functions. Parsed here, never given to `eval`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal, NoReturn, TypeAlias

import numpy as np

from .. import _limits
from .._arrays import Number
from .._errors import Where, quoted
from .._patterns import pattern

NAME = pattern(r"[^\W\d]\w*")
_TOKEN = pattern(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME.pattern}|\*\*|[<>=!]=|\S")
_SYNTAX = (
    "A formula has numbers (with a decimal point), names, + - * / **, brackets, "
    "exp log sqrt min max mean, and if(a < b, x, y)."
)


def _power(base: Number, exponent: Number) -> Number:
    if isinstance(exponent, float) and exponent == 2:
        return base * base
    return np.where(np.abs(exponent) <= _limits.EXPONENT, np.power(base, exponent), np.nan)[()]


def _compare(holds: np.ufunc, left: Number, right: Number) -> Number:
    """1 or 0, or NaN if either side is, so that no fault hides in a condition."""
    return np.where(np.isnan(left) | np.isnan(right), np.nan, holds(left, right))[()]


def choose(condition: Number, yes: Number, no: Number) -> Number:
    chosen = np.where(condition == 1, yes, no)
    return (np.where(np.isnan(condition), np.nan, chosen) if np.isnan(np.sum(condition)) else chosen)[()]


_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
UNARY: dict[str, Callable[[Number], Number]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "-": np.negative,
    "mean": np.positive,  # Of what does not change within a step.
}
BINARY: dict[str, Callable[[Number, Number], Number]] = {
    **{sign: partial(_compare, holds) for sign, holds in _COMPARISONS.items()},
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": _power,
    "min": np.minimum,
    "max": np.maximum,
}
RESERVED = ("exp", "log", "sqrt", "min", "max")
"""The functions whose names no value may have."""
_FUNCTIONS = (*RESERVED, "mean", "if")
Step: TypeAlias = tuple[Literal["number", "name", "unary", "binary", "if"], str]
OPERANDS = {"number": 0, "name": 0, "unary": 1, "binary": 2, "if": 3}


@dataclass(frozen=True)
class Formula:
    """A parsed formula, as steps for a stack."""

    text: str
    steps: tuple[Step, ...]

    @property
    def names(self) -> list[str]:
        return [word for kind, word in self.steps if kind == "name"]

    def renamed(self, rename: Callable[[str], str]) -> "Formula":
        return Formula(self.text, tuple((kind, rename(word) if kind == "name" else word) for kind, word in self.steps))

    def evaluate(self, values: Mapping[str, Number]) -> Number:
        stack: list[Number] = []
        for kind, word in self.steps:
            if kind == "name":
                stack.append(values[word])
            elif kind == "number":
                stack.append(float(word))
            elif kind == "unary":
                stack[-1] = UNARY[word](stack[-1])
            elif kind == "if":
                stack[-3:] = [choose(*stack[-3:])]
            else:
                right = stack.pop()
                stack[-1] = BINARY[word](stack[-1], right)
        return stack[0]

    def deciding_names(self, known: Mapping[str, float]) -> set[str]:
        """The names that can change the result. Where the `known` values settle an `if`, its other branch cannot."""
        stack: list[set[str]] = []  # The deciding names of each operand,
        starts: list[int] = []  # and the position of its first step.
        for position, (kind, word) in enumerate(self.steps):
            first = len(stack) - OPERANDS[kind]
            operands = stack[first:]
            if kind == "if":
                condition = Formula("", self.steps[starts[first] : starts[first + 1]])
                if set(condition.names) <= known.keys():
                    del operands[2 if condition.evaluate(known) == 1 else 1]
            stack[first:] = [{word} if kind == "name" else set[str]().union(*operands)]
            starts[first:] = [starts[first] if operands else position]
        return stack[0]


class _Parser:
    """Recursive descent, with Python's precedence: `-a ** b` is `-(a ** b)`."""

    def __init__(self, text: str, where: Where) -> None:
        self.text, self.where = text, where
        self.tokens = ["", *reversed(_TOKEN.findall(text.replace("−", "-")))]
        self.steps: list[Step] = []
        self.depth = 0

    def fail(self, cause: str) -> NoReturn:
        raise self.where.error(f"in the formula {quoted('{' + self.text + '}')}, {cause}")

    def accept(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in choices else None

    def unexpected(self) -> NoReturn:
        token = self.tokens[-1]
        self.fail(f"{quoted(token)} is out of place. {_SYNTAX}" if token else f"the end comes too early. {_SYNTAX}")

    def sum(self) -> None:
        self.product()
        while operator := self.accept("+", "-"):
            self.product()
            self.steps.append(("binary", operator))

    def product(self) -> None:
        self.factor()
        while operator := self.accept("*", "/"):
            self.factor()
            self.steps.append(("binary", operator))

    def factor(self) -> None:
        self.depth += 1
        if self.depth > _limits.FORMULA_DEPTH:
            self.fail(f"the nesting is over the limit of {_limits.FORMULA_DEPTH}. Name its parts in [Values].")
        if sign := self.accept("+", "-"):
            self.factor()
            if sign == "-":
                self.steps.append(("unary", "-"))
        else:
            self.atom()
            if self.accept("**"):
                self.factor()
                self.steps.append(("binary", "**"))
        self.depth -= 1

    def atom(self) -> None:
        token = self.tokens[-1]
        if self.accept("("):
            self.sum()
            self.close()
        elif re.match(r"\.?[0-9]", token):
            self.steps.append(("number", self.tokens.pop()))
        elif NAME.fullmatch(token):
            self.tokens.pop()
            if self.accept("("):
                self.call(token)
            else:
                self.steps.append(("name", token))
        else:
            self.unexpected()

    def call(self, written: str) -> None:
        name = written.lower()
        if name not in _FUNCTIONS:
            self.fail(f"{quoted(written)} is not a function. Choose from {', '.join(_FUNCTIONS)}.")
        self.sum()
        if name == "if":
            self.rest_of_if()
            return
        arguments = 1
        while name in BINARY and self.accept(","):
            self.sum()
            self.steps.append(("binary", name))
            arguments += 1
        self.close()
        if name in UNARY:
            self.steps.append(("unary", name))
        elif arguments == 1:
            self.fail(f"{name} needs at least two values, separated by commas.")
        elif arguments > 2 and ", " in self.text and re.search(r"\b[0-9]+,[0-9]", self.text):
            self.fail("a comma between digits is ambiguous. Write decimals with a point, and a blank after a comma.")

    def rest_of_if(self) -> None:
        form = "if needs a comparison and two values, as in if(a < b, x, y). It compares by <, <=, > or >=."
        sign = self.accept(*_COMPARISONS) or self.fail(form)
        self.sum()
        self.steps.append(("binary", sign))
        for _ in range(2):
            if not self.accept(","):
                self.fail(form)
            self.sum()
        if self.tokens[-1] == ",":
            self.fail(f"{form} Write decimals with a point.")
        self.close()
        self.steps.append(("if", ""))

    def close(self) -> None:
        if not self.accept(")"):
            self.unexpected()


def parse(text: str, where: Where) -> Formula:
    """The formula that stands between the braces."""
    if len(text) > _limits.FORMULA_LENGTH:
        raise where.error(
            f"the formula is over the limit of {_limits.FORMULA_LENGTH:,} characters. Name its parts in [Values]."
        )
    parser = _Parser(text, where)
    parser.sum()
    if parser.tokens[-1]:
        parser.unexpected()
    return Formula(text, tuple(parser.steps))
