"""The structure file's section `[Limits]`, which says what each named value may be."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from ..._errors import MessageLog, Where, quoted
from ..._model.driven import driven_names
from ..._model.parameters import Parameter, Range
from ..._names import Names
from ..._text.cells import Numbers
from ..syntax.keys import key
from ..syntax.sections import Section, value_text

_TEXT = key("label")
_FORMS = "Write 'one of 1 2 3', '0 to 100', 'at least 0', 'above 0' or 'at most 1'."


def _range_of(text: str, where: Where, numbers: Numbers, name: str) -> Range:
    """The range that one of the `_FORMS` gives the value `name`. A limit that is no number is reported, and is NaN."""

    def number(word: str) -> float:
        return numbers.parse(word, where, f"a limit of {name}")

    match re.split(r",?\s+", text.lower()):
        case ["one", "of", *words] if len(words) > 1:
            choices = tuple(map(number, words))
            return Range(low=min(choices), high=max(choices), choices=choices)
        case [low, "to", high]:
            return Range(low=number(low), high=number(high))
        case ["at", "least", low]:
            return Range(low=number(low))
        case ["above", low]:
            return Range(low=number(low), above=True)
        case ["at", "most", high]:
            return Range(high=number(high))
    raise where.error(f"{quoted(text)} is no limit for {name}. {_FORMS}")


def with_limits(
    values: Mapping[str, Parameter], section: Section, numbers: Numbers, log: MessageLog
) -> dict[str, Parameter]:
    """The named `values`, each with the range that the section gives it."""
    known = Names("named value", values)
    limited: dict[str, Parameter] = {}
    for entry in section.entries:
        with log.catching():
            name = known.require(entry.key, entry.where)
            if name in limited:
                raise entry.where.error(f"{name} has limits twice. Keep one line; 'LOW to HIGH' gives both ends.")
            legal = _range_of(value_text(entry, _TEXT, log), entry.where, numbers, name)
            if legal.low > legal.high:
                raise entry.where.error(f"the limits of {name} leave no room. Put the lower first.")
            is_readable = not (math.isnan(legal.low) or math.isnan(legal.high))
            if is_readable:
                hint = f"[Limits] says so, in {entry.where}."
                limited[name] = replace(values[name], range=replace(legal, hint=hint, is_declared=True))
    return {**values, **limited}


def refuse_limits_on_weather(parameters: Mapping[str, Parameter], log: MessageLog) -> None:
    """Report each value in [Limits] that follows the weather, since limits are checked only once, before the run."""
    for name in sorted(driven_names(parameters)):
        if parameters[name].range.is_declared:
            log.error(
                parameters[name].where,
                f"{name} follows the weather, so it cannot be in [Limits]. Use min and max in its formula.",
            )
