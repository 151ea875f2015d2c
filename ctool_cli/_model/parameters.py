"""Named numbers: their ranges, their evaluation for many members, and the faults found on the way.

NaN marks a value whose fault is already reported. Comparisons with it are false, so it causes no further message.
"""

import graphlib
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .. import _limits
from .._arrays import Array, Mask, Number
from .._errors import MessageLog, Where
from .._frozen import frozen
from .formula import Formula

_ROUNDING = 1e-12  # A formula's result, such as the share {1 - a - b}, may miss a bound by this much.
_MOST_NAMES_OF_A_CYCLE = 20  # A message shows no more.


@frozen
class Range:
    """The legal values of a key."""

    low: float = -_limits.MAGNITUDE
    high: float = _limits.MAGNITUDE
    above: bool = False  # Whether `low` itself is excluded.
    hint: str = ""  # Is added to the message about a value that is not legal.
    choices: tuple[float, ...] = ()  # If there are any, no other value is legal.
    is_declared: bool = False  # Whether the model's own file states the range.

    def excludes(self, value: Number, slack: float = 0.0) -> Mask | bool:
        """Whether each value is not legal. It may miss a choice or an included bound by `slack`. NaN passes."""
        if self.choices:
            distance = np.abs(np.subtract.outer(value, self.choices)).min(axis=-1)
            return np.asarray(distance > slack)
        is_too_low = value <= self.low if self.above else value < self.low - slack
        return is_too_low | (value > self.high + slack)

    def _in_words(self) -> str:
        """The legal values, as words that can follow "It must be"."""
        if self.choices:
            *others, last = (f"{choice:g}" for choice in self.choices)
            return f"{', '.join(others)} or {last}"
        has_low = self.low != -_limits.MAGNITUDE
        has_high = self.high != _limits.MAGNITUDE
        if not has_low:
            return f"at most {self.high:g}" if has_high else f"within ±{self.high:g}"
        if self.is_declared and not has_high:
            return f"above {self.low:g}" if self.above else f"{self.low:g} or more"
        if self.above:
            return f"above {self.low:g} and at most {self.high:g}"
        if not has_high:
            return f"{self.low:g} or more (and at most {self.high:g})"
        return f"from {self.low:g} to {self.high:g}"

    def remedy(self) -> str:
        """The sentences that tell a user which values are legal."""
        return f"It must be {self._in_words()}. {self.hint}".strip()

    def require_free(self, name: str, where: Where) -> None:
        """Raises if the parameter of this name has choices, and so cannot be fitted or given a range."""
        if self.choices:
            raise where.error(f"{name} cannot vary freely. {self.remedy()} Compare its choices with --set.")

    @property
    def sure_interval(self) -> tuple[float, float]:
        """The ends of an interval in which every value is legal. For choices it is empty."""
        if self.choices:
            return math.inf, -math.inf
        lowest = math.nextafter(self.low, math.inf) if self.above else self.low
        return lowest, self.high


@frozen
class Parameter:
    """One of a model's named numbers, with its legal values and the place where it was given."""

    value: float | Formula | None  # None for an optional key that is not given.
    range: Range
    where: Where
    instead_of: Formula | None = None  # The structure file's formula, if the initialisation file gives a number for it.


Parameters: TypeAlias = Mapping[str, Parameter]


@frozen
class Finding:
    """Something that is wrong with some members. Its message is `before`, the member's `value`, and `after`."""

    mask: Mask  # [member]: whether it concerns that member.
    where: Where
    before: str
    value: Number | None  # None if the message is `before` alone.
    after: str

    def message(self, member: int) -> str:
        """The text for one member, without the place."""
        if self.value is None:
            return self.before
        value = np.broadcast_to(self.value, self.mask.shape)[member]
        return f"{self.before} {value:.10g}{self.after}"


class Verdict:
    """The faults and doubts found among `count` members. A fault rules a member out, and a doubt is only a warning."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.faults: list[Finding] = []
        self.doubts: list[Finding] = []

    def refuse(
        self, mask: Mask | bool, where: Where, before: str, value: Number | None = None, after: str = ""
    ) -> None:
        """Record a fault of the members in `mask`, if there are any. The arguments are those of a `Finding`."""
        if np.count_nonzero(mask):
            self.faults.append(Finding(np.broadcast_to(mask, self.count), where, before, value, after))

    def doubt(self, mask: Mask | bool, where: Where, before: str, value: Number | None = None, after: str = "") -> None:
        """Record a doubt about the members in `mask`, if there are any. The arguments are those of a `Finding`."""
        if np.count_nonzero(mask):
            self.doubts.append(Finding(np.broadcast_to(mask, self.count), where, before, value, after))

    def refused(self) -> Mask:
        """For each member, whether it has a fault."""
        refused = np.zeros(self.count, bool)
        for finding in self.faults:
            refused |= finding.mask
        return refused

    def tell(self, log: MessageLog, member_word: str = "") -> None:
        """Log each finding for the first member that it concerns. With a `member_word`, the message names that one."""
        for findings, say in ((self.faults, log.error), (self.doubts, log.warn)):
            for finding in findings:
                member = int(finding.mask.argmax())
                prefix = f"for {member_word} {member}, " if member_word else ""
                say(finding.where, prefix + finding.message(member))


def _inputs(parameter: Parameter) -> list[str]:
    """The names that a parameter's formula uses. There are none if it has no formula."""
    return parameter.value.names if isinstance(parameter.value, Formula) else []


def ordered(
    parameters: Parameters, varied: Collection[str] = (), more: Mapping[str, Sequence[str]] | None = None
) -> list[str]:
    """All names, each after those that its formula uses. Raises if the formulas form a cycle.

    The formula of a `varied` name is ignored. Names that formulas use but that are no parameters, such as drivers,
    are listed too; `more` may give the inputs of those.
    """
    inputs = {name: [] if name in varied else _inputs(parameter) for name, parameter in parameters.items()}
    inputs |= {name: list(used) for name, used in (more or {}).items()}
    if not any(inputs.values()):
        return list(inputs)
    try:
        return list(graphlib.TopologicalSorter(inputs).static_order())
    except graphlib.CycleError as error:
        _, backwards = error.args
        cycle = backwards[::-1]
        where = next(parameters[name].where for name in cycle if name in parameters)
        shown = " -> ".join(cycle[:_MOST_NAMES_OF_A_CYCLE])
        raise where.error(f"the formulas form a cycle: {shown}. Give one of them as a number.") from None


def ordered_parameters(parameters: Parameters, varied: Collection[str] = ()) -> list[str]:
    """The `ordered` names without those that are no parameters, such as drivers."""
    return [name for name in ordered(parameters, varied) if name in parameters]


def dependents(parameters: Parameters, order: Iterable[str], varied: Collection[str]) -> set[str]:
    """The `varied` names, and all in `order` whose formulas follow from them. `order` has each after its inputs."""
    following = set(varied)
    for name in order:
        if not following.isdisjoint(_inputs(parameters[name])):
            following.add(name)
    return following


def closed_limits(parameters: Parameters, names: Sequence[str]) -> Array:
    """The ends of the `sure_interval` of each of these parameters, as [lowest or highest, name]."""
    return np.array([parameters[name].range.sure_interval for name in names]).reshape(-1, 2).T


class Values:
    """The parameters as numbers, each a scalar or one for each member, and the verdict on them.

    It remembers which names were `read`, so that a value without effect can be pointed out. Looking into `numbers`
    does not count as reading.
    """

    def __init__(self, parameters: Parameters, numbers: dict[str, Number], verdict: Verdict) -> None:
        self.parameters = parameters
        self.numbers = numbers
        self.verdict = verdict
        self.read: set[str] = set()

    def get(self, name: str) -> Number | None:
        """The value of an optional parameter, or None if it is not given."""
        self.read.add(name)
        return self.numbers.get(name)

    def __getitem__(self, name: str) -> Number:
        """The value of a parameter that the run cannot do without. See `need`."""
        self.read.add(name)
        return self.numbers[name] if name in self.numbers else self.need(name, "the run")

    def of_first(self, name: str) -> float:
        """The first member's value. Even in a single run a value may be an array, if it comes from an earlier run."""
        return float(np.ravel(self[name])[0])

    def need(self, name: str, user: str) -> Number:
        """The value of a parameter. If it has none, this is NaN, and all members are refused as `user` needs it."""
        value = self.get(name)
        if value is None:
            message = f"{name} is missing, and {user} needs it. Add '{name} <value>'."
            self.verdict.refuse(True, self.where(name), message)
            return np.float64(math.nan)
        return value

    def where(self, name: str) -> Where:
        return self.parameters[name].where

    def first_line_of(self, names: Sequence[str]) -> Where:
        """The place of the first of these parameters that has a line in a file, or else that of the very first."""
        places = [self.where(name) for name in names]
        return next((place for place in places if place.line), places[0])

    def evaluate(self, order: Iterable[str], given: Mapping[str, Number]) -> None:
        """Work out the parameters in `order`, or take them from `given`. A value out of range is refused, as NaN."""
        for name in order:
            parameter = self.parameters[name]
            value = given.get(name, parameter.value)
            if value is None:
                continue
            if isinstance(value, Formula):
                value = self._result_of(value, name)
                outside = parameter.range.excludes(value, slack=_ROUNDING)
            else:
                outside = parameter.range.excludes(value)
            if np.count_nonzero(outside):
                self.verdict.refuse(outside, parameter.where, f"{name} is", value, f". {parameter.range.remedy()}")
                value = np.where(outside, np.nan, value)[()]
            self.numbers[name] = np.float64(value) if isinstance(value, float) else value

    def evaluate_if_sound(self, order: Sequence[str], given: Mapping[str, Number], limits: Array) -> bool:
        """A quick `evaluate` with one check for all names, as a sampler needs it thousands of times.

        `limits` is the `closed_limits` of `order`. Returns False, with nothing changed, if any value may be refused.
        """
        numbers = dict(self.numbers)
        table = np.empty((len(order), self.verdict.count))  # [name, member]
        try:
            for position, name in enumerate(order):
                value = self.parameters[name].value
                if isinstance(value, Formula) and name not in given:
                    numbers[name] = value.evaluate(numbers)
                else:
                    numbers[name] = given[name]
                table[position] = numbers[name]
        except KeyError:  # A value is missing.
            return False
        is_within = (table.min(axis=1) >= limits[0]) & (table.max(axis=1) <= limits[1])
        if not is_within.all():
            return False
        self.numbers = numbers
        return True

    def _result_of(self, formula: Formula, name: str) -> Number:
        """The result of the formula for the parameter `name`. One that is not finite is refused, as NaN."""
        where = self.where(name)
        for used in formula.names:
            if used not in self.numbers:
                self.numbers[used] = self.need(used, f"the formula for {name} ({where})")
        result = formula.evaluate(self.numbers)
        is_broken = ~np.isfinite(result)
        if not np.count_nonzero(is_broken):
            return result
        is_new_fault = is_broken
        for used in formula.names:
            is_new_fault = is_new_fault & ~np.isnan(self.numbers[used])
        self.verdict.refuse(
            is_new_fault,
            where,
            before=f"the formula {formula.quoted_text} for {name} gives",
            value=result,
            after=", not a finite number. Look for a division by zero, the log or root of a negative number, "
            f"or too large a power (the limit on exponents is {_limits.EXPONENT:,}).",
        )
        return np.where(is_broken, np.nan, result)[()]

    def used(self) -> set[str]:
        """The names that were read, and all that their formulas use, directly or through others."""
        used = set(self.read)
        waiting = list(used)
        while waiting:
            name = waiting.pop()
            if name in self.parameters:
                new_names = set(_inputs(self.parameters[name])) - used
                used |= new_names
                waiting.extend(new_names)
        return used


def as_constant(parameters: Parameters, name: str) -> Parameter:
    """The parameter `name` with the result of its formula as its value. That is NaN if it follows the weather."""
    order = ordered(parameters)
    weather: dict[str, Number] = {each: math.nan for each in order if each not in parameters}
    values = Values(parameters, weather, Verdict(1))
    with np.errstate(all="ignore"):
        values.evaluate((each for each in order if each in parameters), given={})
    return replace(parameters[name], value=float(values[name]))
