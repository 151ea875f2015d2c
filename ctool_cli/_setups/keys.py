"""The declared keys (keys.ini, a ConfigObj configspec), and the conversion of a value to its key's type."""

import math
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import TypeAlias

from configobj import ConfigObj
from configobj.validate import Validator

from .. import _limits
from .._errors import Report, Where, quoted
from .._frozen import frozen
from .._model import formula
from .._model.formula import Formula
from .._model.parameters import Parameter, Range
from .._names import fold
from .._text.cells import Numbers

Value: TypeAlias = bool | int | float | str | Formula | None
_KINDS = ("path", "label", "word", "list", "flag", "choice", "whole", "real", "parameter")
_FLAGS = dict.fromkeys(("y", "yes", "1", "t", "true"), True) | dict.fromkeys(("n", "no", "0", "f", "false"), False)


@frozen
class Key:
    kind: str
    default_text: str | None  # None if the key must be given; empty if it is optional and has no default.
    range: Range
    words: tuple[str, ...]  # The choices, or the words that may stand in place of a number.

    @property
    def default(self) -> Value:
        """NaN for a missing number: its fault is reported."""
        if self.default_text is None:
            return math.nan if self.kind == "parameter" else None
        if not self.default_text or self.kind in ("path", "choice"):
            return self.default_text or None
        if self.kind == "flag":
            return _FLAGS[fold(self.default_text)]
        return int(self.default_text) if self.kind == "whole" else float(self.default_text)

    def parameter(self, value: Value, where: Where) -> Parameter:
        assert value is None or isinstance(value, float | Formula)
        return Parameter(value, self.range, where)

    def convert(self, name: str, text: str, where: Where, numbers: Numbers, report: Report) -> Value:
        """The typed value. After reporting a fault it is NaN for a parameter, else None."""
        if self.kind == "parameter":
            return _parameter(name, text, where, numbers, report)
        if not text:
            report.error(where, f"{name} has no value. Give one, or remove the line.")
            return None
        if self.kind in ("path", "label", "word"):
            return text
        choices: dict[str, Value] = dict(_FLAGS) if self.kind == "flag" else {fold(w): w for w in self.words}
        if fold(text) in choices:
            return choices[fold(text)]
        if self.kind in ("flag", "choice") or (self.words and text[0].isalpha()):
            wanted = [*(self.words or ("Y", "N")), *(["a number"] if self.kind == "real" else [])]
            report.error(where, f"{name} is {quoted(text)}. It must be {', '.join(wanted[:-1])} or {wanted[-1]}.")
            return None
        value = numbers.whole(text, where, name) if self.kind == "whole" else numbers.parse(text, where, name)
        if value is None or math.isnan(value):
            return None
        if self.range.excludes(value):
            report.error(where, f"{name} is {text}. {self.range.remedy()}")
            return None
        return value


def _parameter(name: str, text: str, where: Where, numbers: Numbers, report: Report) -> float | Formula:
    if not text.startswith("{"):
        return numbers.parse(text, where, name)
    with report.catching():
        if not text.endswith("}"):
            raise where.error(f"the formula {quoted(text)} has no closing brace. Add '}}'.")
        return formula.parse(text[1:-1], where)
    return math.nan


def _declare(kind: str, default: str | None, *words: str, hint: str = "", **bounds: str) -> Key:
    low = float(bounds.get("min", bounds.get("above", -_limits.MAGNITUDE)))
    return Key(kind, default, Range(low, float(bounds.get("max", _limits.MAGNITUDE)), "above" in bounds, hint), words)


@cache
def _configspec() -> dict[str, dict[str, str]]:
    lines = Path(__file__).with_name("keys.ini").read_text(encoding="utf-8").splitlines()
    return dict(ConfigObj(configspec=lines).configspec)


@cache
def declared(*sections: str) -> dict[str, Key]:
    """The keys of these sections of keys.ini."""
    validator = Validator({kind: partial(_declare, kind) for kind in _KINDS})
    return {
        name: validator.get_default_value(check) if "default=" in check else _required(validator, check)
        for section in sections
        for name, check in _configspec()[section].items()
    }


def _required(validator: Validator, check: str) -> Key:
    key: Key = validator.check(check, "")
    return Key(key.kind, None, key.range, key.words)


NAMED_VALUE = Key("parameter", None, Range(), ())
HOMES = {
    "run": "a [run] section of the control file",
    "pool": "a pool of the structure file",
    "Matter": "an AddedMatter or Matter pool",
    "BioMatter": "a BioMatter pool",
    "Parameters": "[Parameters] in the structure file",
    "OrganicProduct": "a product of the added-matter file",
    "initialisation": "the initialisation file",
}


@lru_cache(maxsize=1024)
def home_of(name: str) -> str | None:
    """Where a key belongs that was found elsewhere."""
    return next((home for section, home in HOMES.items() if fold(name) in map(fold, declared(section))), None)
