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
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = pattern(rf"{_NUMBER}|{NAME.pattern}|\*\*|[<>=!]=|\S")
_END = ""  # The token after the last.
_SYNTAX = (
    "A formula has numbers (with a decimal point), names, + - * / **, brackets, "
    "exp log sqrt min max mean, and if(a < b, x, y)."
)


def _power(base: Number, exponent: Number) -> Number:
    """`base` to the power of `exponent`, or NaN if the exponent is beyond the limit."""
    if isinstance(exponent, float) and exponent == 2:
        return base * base
    return np.where(np.abs(exponent) <= _limits.EXPONENT, np.power(base, exponent), np.nan)[()]


def _compare(holds: np.ufunc, left: Number, right: Number) -> Number:
    """1 where the comparison `holds`, and else 0. It is NaN if either side is, so that no fault hides in it."""
    return np.where(np.isnan(left) | np.isnan(right), np.nan, holds(left, right))[()]


def choose(condition: Number, yes: Number, no: Number) -> Number:
    """A formula's `if`: `yes` where the condition is 1, `no` where it is 0, and NaN where it is NaN."""
    chosen = np.where(condition == 1, yes, no)
    has_nan = np.isnan(np.sum(condition))
    if has_nan:
        chosen = np.where(np.isnan(condition), np.nan, chosen)
    return chosen[()]  # An array without axes becomes a scalar.


_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
UNARY: dict[str, Callable[[Number], Number]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "-": np.negative,
    "mean": np.positive,  # The mean of a constant is itself. `weather` takes the mean of what changes within a step.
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
"""One step of a formula: its kind, and its word, which is the number, name, operator or function as text."""
OPERANDS = {"number": 0, "name": 0, "unary": 1, "binary": 2, "if": 3}
"""How many values each kind of step takes from the stack. Every step puts one back."""
MEAN: Step = ("unary", "mean")


def _quoted_in_braces(text: str) -> str:
    return quoted("{" + text + "}")


@dataclass(frozen=True)
class Formula:
    """A parsed formula, as steps for a stack: `a * (b + 1)` is a, b, 1, +, *."""

    text: str  # As the user wrote it, for messages. Empty for a part that was cut from another formula.
    steps: tuple[Step, ...]

    @property
    def names(self) -> list[str]:
        """The names that it uses, in order and with repeats."""
        return [word for kind, word in self.steps if kind == "name"]

    @property
    def quoted_text(self) -> str:
        """The formula as a message shows it, in braces and quotes."""
        return _quoted_in_braces(self.text)

    def renamed(self, rename: Callable[[str], str]) -> "Formula":
        """The formula with each name passed through `rename`. Its text stays as it was written."""
        steps = tuple((kind, rename(word) if kind == "name" else word) for kind, word in self.steps)
        return Formula(self.text, steps)

    def evaluate(self, values: Mapping[str, Number]) -> Number:
        """The result, with these `values` for its names. Raises KeyError if one is missing."""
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
        stack: list[set[str]] = []  # The deciding names of each value on the stack.
        starts: list[int] = []  # The position of the first step of each value on the stack.
        for position, (kind, word) in enumerate(self.steps):
            first = len(stack) - OPERANDS[kind]
            operands = stack[first:]
            if kind == "if":
                condition = Formula("", self.steps[starts[first] : starts[first + 1]])
                if set(condition.names) <= known.keys():
                    in_condition, in_yes, in_no = operands
                    operands = [in_condition, in_yes if condition.evaluate(known) == 1 else in_no]
            stack[first:] = [{word} if kind == "name" else set[str]().union(*operands)]
            starts[first:] = [starts[first] if operands else position]
        return stack[0]


class _Parser:
    """Turns text into `steps` by recursive descent, with Python's precedence: `-a ** b` is `-(a ** b)`."""

    def __init__(self, text: str, where: Where) -> None:
        self.text = text
        self.where = where
        self.tokens = [_END, *reversed(_TOKEN.findall(text.replace("−", "-")))]  # Those not yet read, the next last.
        self.steps: list[Step] = []
        self.depth = 0  # How deeply the present factor is nested.

    @property
    def next_token(self) -> str:
        return self.tokens[-1]

    def accept(self, *choices: str) -> str | None:
        """Read and return the next token if it is one of the `choices`. Else leave it, and return None."""
        return self.tokens.pop() if self.next_token in choices else None

    def fail(self, cause: str) -> NoReturn:
        raise self.where.error(f"in the formula {_quoted_in_braces(self.text)}, {cause}")

    def fail_at_next_token(self) -> NoReturn:
        if self.next_token == _END:
            self.fail(f"the end comes too early. {_SYNTAX}")
        self.fail(f"{quoted(self.next_token)} is out of place. {_SYNTAX}")

    def read_sum(self) -> None:
        """Read products that are joined by + or -."""
        self.read_product()
        while operator := self.accept("+", "-"):
            self.read_product()
            self.steps.append(("binary", operator))

    def read_product(self) -> None:
        """Read factors that are joined by * or /."""
        self.read_factor()
        while operator := self.accept("*", "/"):
            self.read_factor()
            self.steps.append(("binary", operator))

    def read_factor(self) -> None:
        """Read an atom, with any signs before it and any power after it."""
        self.depth += 1
        if self.depth > _limits.FORMULA_DEPTH:
            self.fail(f"the nesting is over the limit of {_limits.FORMULA_DEPTH}. Name its parts in [Values].")
        if sign := self.accept("+", "-"):
            self.read_factor()
            if sign == "-":
                self.steps.append(("unary", "-"))
        else:
            self.read_atom()
            if self.accept("**"):
                self.read_factor()
                self.steps.append(("binary", "**"))
        self.depth -= 1

    def read_atom(self) -> None:
        """Read a sum in brackets, a number, a name or a call of a function."""
        token = self.next_token
        if self.accept("("):
            self.read_sum()
            self.read_closing_bracket()
        elif re.match(r"\.?[0-9]", token):
            self.steps.append(("number", self.tokens.pop()))
        elif NAME.fullmatch(token):
            self.tokens.pop()
            if self.accept("("):
                self.read_call(token)
            else:
                self.steps.append(("name", token))
        else:
            self.fail_at_next_token()

    def read_call(self, written: str) -> None:
        """Read what follows the opening bracket of the function whose name is `written`, in any case."""
        name = written.lower()
        if name not in _FUNCTIONS:
            self.fail(f"{quoted(written)} is not a function. Choose from {', '.join(_FUNCTIONS)}.")
        if name == "if":
            self.read_arguments_of_if()
        elif name in UNARY:
            self.read_sum()
            self.read_closing_bracket()
            self.steps.append(("unary", name))
        else:
            self.read_arguments_of_extreme(name)

    def read_arguments_of_extreme(self, name: str) -> None:
        """Read the two or more arguments of min or max, and the closing bracket."""
        self.read_sum()
        arguments = 1
        while self.accept(","):
            self.read_sum()
            self.steps.append(("binary", name))
            arguments += 1
        self.read_closing_bracket()
        if arguments == 1:
            self.fail(f"{name} needs at least two values, separated by commas.")
        may_have_decimal_comma = ", " in self.text and re.search(r"\b[0-9]+,[0-9]", self.text)  # As in min(0,5, x).
        if arguments > 2 and may_have_decimal_comma:
            self.fail("a comma between digits is ambiguous. Write decimals with a point, and a blank after a comma.")

    def read_arguments_of_if(self) -> None:
        """Read a comparison, two values and the closing bracket."""
        form = "if needs a comparison and two values, as in if(a < b, x, y). It compares by <, <=, > or >=."
        self.read_sum()
        sign = self.accept(*_COMPARISONS)
        if sign is None:
            self.fail(form)
        self.read_sum()
        self.steps.append(("binary", sign))
        for _ in range(2):
            if not self.accept(","):
                self.fail(form)
            self.read_sum()
        if self.next_token == ",":
            self.fail(f"{form} Write decimals with a point.")
        self.read_closing_bracket()
        self.steps.append(("if", ""))

    def read_closing_bracket(self) -> None:
        if not self.accept(")"):
            self.fail_at_next_token()


def parse(text: str, where: Where) -> Formula:
    """Parse the `text` that stands between a formula's braces. Raises an `InputError` at `where` if it is faulty."""
    if len(text) > _limits.FORMULA_LENGTH:
        raise where.error(
            f"the formula is over the limit of {_limits.FORMULA_LENGTH:,} characters. Name its parts in [Values]."
        )
    parser = _Parser(text, where)
    parser.read_sum()
    if parser.next_token != _END:
        parser.fail_at_next_token()
    return Formula(text, tuple(parser.steps))
