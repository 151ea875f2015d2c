"""A key, and the conversion of a value to its kind."""

import math
from collections.abc import Mapping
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
"""What a key takes. A "word" ends at a blank, and a "label" may have several. A "parameter" may be a formula."""
_TEXT_KINDS = ("path", "label", "unit", "word")
_FLAGS = dict.fromkeys(("y", "yes", "1", "t", "true"), True) | dict.fromkeys(("n", "no", "0", "f", "false"), False)


@frozen
class Key:
    """What a key's value may be. The key's name is not part of it."""

    kind: Kind
    required: bool
    default: Value
    range: Range  # The numbers that it may have.
    words: tuple[str, ...]  # The choices, or the words that may stand in place of a number.

    def parameter(self, value: Value, where: Where) -> Parameter:
        """A parameter with this value and the key's range."""
        assert value is None or isinstance(value, float | Formula)
        return Parameter(value, self.range, where)

    def convert(self, name: str, text: str, where: Where, numbers: Numbers, log: MessageLog) -> Value:
        """The typed value of the key `name`. After a fault, which is reported, it is NaN for a parameter, else None."""
        if self.kind == "parameter":
            return _parameter(name, text, where, numbers, log)
        if not text:
            log.error(where, f"{name} has no value. Give one, or remove the line.")
            return None
        if self.kind in _TEXT_KINDS:
            return text
        if self.kind == "date":
            return single_date(text, where, log)
        choices: Mapping[str, Value] = _FLAGS if self.kind == "flag" else {fold(word): word for word in self.words}
        if fold(text) in choices:
            return choices[fold(text)]
        is_meant_as_a_word = self.kind in ("flag", "choice") or (self.words and text[0].isalpha())
        if is_meant_as_a_word:
            log.error(where, f"{name} is {quoted(text)}. It must be {self._choices_in_words()}.")
            return None
        return self._number(name, text, where, numbers, log)

    def _choices_in_words(self) -> str:
        """What the key takes, for a message: "Y or N", or "auto, inherit or a number"."""
        choices = list(self.words or ("Y", "N"))
        if self.kind == "real":
            choices.append("a number")
        return f"{', '.join(choices[:-1])} or {choices[-1]}"

    def _number(self, name: str, text: str, where: Where, numbers: Numbers, log: MessageLog) -> float | None:
        """A whole or real number within the key's range, or None after a fault."""
        value = numbers.whole(text, where, name) if self.kind == "whole" else numbers.parse(text, where, name)
        if value is None or math.isnan(value):
            return None
        if self.range.excludes(value):
            log.error(where, f"{name} is {text}. {self.range.remedy()}")
            return None
        return value


def _parameter(name: str, text: str, where: Where, numbers: Numbers, log: MessageLog) -> float | Formula:
    """A number, or a formula in braces. NaN after a fault. Its range is checked later, when its value is known."""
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
    """Declare a key. Without a `default` it must be given.

    A number lies from `low`, or else strictly `above`, up to `high`. `hint` is added to the message if it does not.
    """
    legal = Range(low=low if above is None else above, high=high, above=above is not None, hint=hint)
    if isinstance(default, EllipsisType):
        when_missing = math.nan if kind == "parameter" else None  # NaN marks a number whose fault is reported.
        return Key(kind=kind, required=True, default=when_missing, range=legal, words=words)
    return Key(kind=kind, required=False, default=default, range=legal, words=words)
