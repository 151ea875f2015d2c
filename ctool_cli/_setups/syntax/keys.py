"""A key, and the conversion of a value to its kind."""

import math
from types import EllipsisType
from typing import Literal, TypeAlias

from ... import _limits
from ..._errors import MessageLog, Where, quoted
from ..._frozen import frozen
from ..._model import formula
from ..._model.formula import Formula
from ..._model.parameters import Parameter, Range
from ..._names import fold
from ..._text.cells import Numbers
from ..._text.dates import single_date

Value: TypeAlias = bool | int | float | str | Formula | None
Kind: TypeAlias = Literal[
    "path", "label", "unit", "date", "word", "list", "flag", "choice", "whole", "real", "parameter"
]
_FLAGS = dict.fromkeys(("y", "yes", "1", "t", "true"), True) | dict.fromkeys(("n", "no", "0", "f", "false"), False)


@frozen
class Key:
    kind: Kind
    required: bool
    default: Value
    range: Range
    words: tuple[str, ...]  # The choices, or the words that may stand in place of a number.

    def parameter(self, value: Value, where: Where) -> Parameter:
        assert value is None or isinstance(value, float | Formula)
        return Parameter(value, self.range, where)

    def convert(self, name: str, text: str, where: Where, numbers: Numbers, log: MessageLog) -> Value:
        """The typed value. After reporting a fault it is NaN for a parameter, else None."""
        if self.kind == "parameter":
            return _parameter(name, text, where, numbers, log)
        if not text:
            log.error(where, f"{name} has no value. Give one, or remove the line.")
            return None
        if self.kind in ("path", "label", "unit", "word"):
            return text
        if self.kind == "date":
            return single_date(text, where, log)
        choices: dict[str, Value] = dict(_FLAGS) if self.kind == "flag" else {fold(w): w for w in self.words}
        if fold(text) in choices:
            return choices[fold(text)]
        if self.kind in ("flag", "choice") or (self.words and text[0].isalpha()):
            wanted = [*(self.words or ("Y", "N")), *(["a number"] if self.kind == "real" else [])]
            log.error(where, f"{name} is {quoted(text)}. It must be {', '.join(wanted[:-1])} or {wanted[-1]}.")
            return None
        value = numbers.whole(text, where, name) if self.kind == "whole" else numbers.parse(text, where, name)
        if value is None or math.isnan(value):
            return None
        if self.range.excludes(value):
            log.error(where, f"{name} is {text}. {self.range.remedy()}")
            return None
        return value


def _parameter(name: str, text: str, where: Where, numbers: Numbers, log: MessageLog) -> float | Formula:
    if not text.startswith("{"):
        return numbers.parse(text, where, name)
    with log.catching():
        if not text.endswith("}"):
            raise where.error(f"the formula {quoted(text)} has no closing brace. Add '}}'.")
        return formula.parse(text[1:-1], where)
    return math.nan


def key(
    kind: Kind,
    *words: str,
    default: Value | EllipsisType = ...,
    low: float = -_limits.MAGNITUDE,
    above: float | None = None,
    high: float = _limits.MAGNITUDE,
    hint: str = "",
) -> Key:
    """Without a `default` the key must be given. With `above`, the lowest value itself is excluded."""
    legal = Range(low if above is None else above, high, above is not None, hint)
    if isinstance(default, EllipsisType):  # A missing number is NaN, since its fault is reported.
        return Key(kind, True, math.nan if kind == "parameter" else None, legal, words)
    return Key(kind, False, default, legal, words)
