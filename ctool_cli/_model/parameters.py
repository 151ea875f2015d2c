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
from .._errors import MessageLog, Where, quoted
from .._frozen import frozen
from .formula import Formula


@frozen
class Range:
    """The legal values of a key. `hint` is added to the message about any other."""

    low: float = -_limits.MAGNITUDE
    high: float = _limits.MAGNITUDE
    above: bool = False  # `low` itself is excluded
    hint: str = ""
    choices: tuple[float, ...] = ()  # If there are any, no other value is legal.
    is_declared: bool = False  # By the model's own file.

    def excludes(self, value: Number, slack: float = 0.0) -> Mask | bool:
        if self.choices:
            nearest = np.abs(np.subtract.outer(value, self.choices)).min(axis=-1)
            return np.asarray(nearest > slack)
        return (value <= self.low if self.above else value < self.low - slack) | (value > self.high + slack)

    def remedy(self) -> str:
        if self.choices:
            *others, last = (f"{choice:g}" for choice in self.choices)
            wanted = f"{', '.join(others)} or {last}"
        elif self.low == -_limits.MAGNITUDE:
            wanted = f"within ±{self.high:g}" if self.high == _limits.MAGNITUDE else f"at most {self.high:g}"
        elif self.is_declared and self.high == _limits.MAGNITUDE:
            wanted = f"above {self.low:g}" if self.above else f"{self.low:g} or more"
        elif self.above:
            wanted = f"above {self.low:g} and at most {self.high:g}"
        elif self.high == _limits.MAGNITUDE:
            wanted = f"{self.low:g} or more (and at most {self.high:g})"
        else:
            wanted = f"from {self.low:g} to {self.high:g}"
        return f"It must be {wanted}. {self.hint}".strip()

    def require_free(self, name: str, where: Where) -> None:
        """Raises if the parameter of this name has choices, and so cannot be fitted or given a range."""
        if self.choices:
            raise where.error(f"{name} cannot vary freely. {self.remedy()} Compare its choices with --set.")

    @property
    def sure_interval(self) -> tuple[float, float]:
        """The ends of an interval in which every value is legal. For choices it is empty."""
        if self.choices:
            return math.inf, -math.inf
        return math.nextafter(self.low, math.inf) if self.above else self.low, self.high


@frozen
class Parameter:
    """A model number. `value` is None for an optional key that is not given."""

    value: float | Formula | None
    range: Range
    where: Where
    instead_of: Formula | None = None  # The structure file's formula, if the initialisation file gives a number for it.


Parameters: TypeAlias = Mapping[str, Parameter]


@frozen
class Finding:
    """Something wrong with the members in `mask`. The message has the member's `value` between its two parts."""

    mask: Mask
    where: Where
    before: str
    value: Number | None
    after: str

    def message(self, member: int) -> str:
        if self.value is None:
            return self.before
        return f"{self.before} {np.broadcast_to(self.value, self.mask.shape)[member]:.10g}{self.after}"


class Verdict:
    """The faults and doubts found among `count` members."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.faults: list[Finding] = []
        self.doubts: list[Finding] = []

    def _add(
        self, to: list[Finding], mask: Mask | bool, where: Where, before: str, value: Number | None, after: str
    ) -> None:
        if np.count_nonzero(mask):
            to.append(Finding(np.broadcast_to(mask, self.count), where, before, value, after))

    def refuse(
        self, mask: Mask | bool, where: Where, before: str, value: Number | None = None, after: str = ""
    ) -> None:
        self._add(self.faults, mask, where, before, value, after)

    def doubt(self, mask: Mask | bool, where: Where, before: str, value: Number | None = None, after: str = "") -> None:
        self._add(self.doubts, mask, where, before, value, after)

    def refused(self) -> Mask:
        bad = np.zeros(self.count, bool)
        for finding in self.faults:
            bad |= finding.mask
        return bad

    def tell(self, log: MessageLog, member_word: str = "") -> None:
        """Report each finding for the first member that it concerns, named as `member_word` if there are several."""
        for findings, say in ((self.faults, log.error), (self.doubts, log.warn)):
            for finding in findings:
                member = int(finding.mask.argmax())
                prefix = f"for {member_word} {member}, " if member_word else ""
                say(finding.where, prefix + finding.message(member))


def _inputs(parameter: Parameter) -> list[str]:
    return parameter.value.names if isinstance(parameter.value, Formula) else []


def ordered(
    parameters: Parameters, varied: Collection[str] = (), more: Mapping[str, Sequence[str]] | None = None
) -> list[str]:
    """The names, each after those that its formula uses. The formula of a `varied` name is not used.

    `more` has the inputs of names that are no parameters.
    """
    graph = {name: [] if name in varied else _inputs(parameter) for name, parameter in parameters.items()}
    graph |= {name: list(inputs) for name, inputs in (more or {}).items()}
    if not any(graph.values()):
        return list(graph)
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise next(parameters[name] for name in cycle if name in parameters).where.error(
            f"the formulas form a cycle: {' -> '.join(cycle[:20])}. Give one of them as a number."
        ) from None


def dependents(parameters: Parameters, order: Iterable[str], varied: Collection[str]) -> set[str]:
    """The `varied` names and all that follow from them."""
    found = set(varied)
    for name in order:
        if not found.isdisjoint(_inputs(parameters[name])):
            found.add(name)
    return found


def closed_limits(parameters: Parameters, names: Sequence[str]) -> Array:
    """[lowest and highest, name]: the values between which all are legal."""
    return np.array([parameters[name].range.sure_interval for name in names]).reshape(-1, 2).T


class Values:
    """Evaluated parameters. Remembers which were read, so that one without effect can be pointed out."""

    def __init__(self, parameters: Parameters, numbers: dict[str, Number], verdict: Verdict) -> None:
        self.parameters, self.numbers, self.verdict = parameters, numbers, verdict
        self.read: set[str] = set()

    def get(self, name: str) -> Number | None:
        self.read.add(name)
        return self.numbers.get(name)

    def __getitem__(self, name: str) -> Number:
        self.read.add(name)
        return self.numbers[name] if name in self.numbers else self.need(name, "the run")

    def of_first(self, name: str) -> float:
        """The first member's value. Even in a single run a value may be an array, if it comes from an earlier run."""
        return float(np.ravel(self[name])[0])

    def need(self, name: str, user: str) -> Number:
        value = self.get(name)
        if value is None:
            self.verdict.refuse(
                True, self.where(name), f"{name} is missing, and {user} needs it. Add '{name} <value>'."
            )
            return np.float64(math.nan)
        return value

    def where(self, name: str) -> Where:
        return self.parameters[name].where

    def evaluate(self, order: Iterable[str], given: Mapping[str, Number]) -> None:
        """Work out and check the names in `order`, taking those in `given` from there."""
        for name in order:
            parameter = self.parameters[name]
            value = given.get(name, parameter.value)
            if value is None:
                continue
            if isinstance(value, Formula):
                value = self._compute(name, value, parameter)
                # A share such as {1 - a - b} may miss its bound by rounding.
                outside = parameter.range.excludes(value, slack=1e-12)
            else:
                outside = parameter.range.excludes(value)
            if np.count_nonzero(outside):
                self.verdict.refuse(outside, parameter.where, f"{name} is", value, f". {parameter.range.remedy()}")
                value = np.where(outside, np.nan, value)[()]
            self.numbers[name] = np.float64(value) if isinstance(value, float) else value

    def evaluate_if_sound(self, order: Sequence[str], given: Mapping[str, Number], limits: Array) -> bool:
        """`evaluate` with one check for all names, as a sampler needs it thousands of times.

        `limits` is from `closed_limits`. Returns False, with nothing changed, if any value may be refused.
        """
        numbers, found = dict(self.numbers), np.empty((len(order), self.verdict.count))
        try:
            for position, name in enumerate(order):
                value = self.parameters[name].value
                numbers[name] = (
                    value.evaluate(numbers) if isinstance(value, Formula) and name not in given else given[name]
                )
                found[position] = numbers[name]
        except KeyError:
            return False
        if not ((found.min(axis=1) >= limits[0]) & (found.max(axis=1) <= limits[1])).all():
            return False
        self.numbers = numbers
        return True

    def _compute(self, name: str, formula: Formula, parameter: Parameter) -> Number:
        for used in formula.names:
            if used not in self.numbers:
                self.numbers[used] = self.need(used, f"the formula for {name} ({parameter.where})")
        value = formula.evaluate(self.numbers)
        if np.count_nonzero(broken := ~np.isfinite(value)):
            fresh = broken
            for used in formula.names:
                fresh = fresh & ~np.isnan(self.numbers[used])
            self.verdict.refuse(
                fresh,
                parameter.where,
                f"the formula {quoted('{' + formula.text + '}')} for {name} gives",
                value,
                ", not a finite number. Look for a division by zero, the log or root of a negative number, "
                f"or too large a power (the limit on exponents is {_limits.EXPONENT:,}).",
            )
            value = np.where(broken, np.nan, value)[()]
        return value

    def used(self) -> set[str]:
        """The names that were read, and those that their formulas use."""
        found = set(self.read)
        waiting = list(found)
        while waiting:
            name = waiting.pop()
            fresh = set(_inputs(self.parameters[name]) if name in self.parameters else ()) - found
            found |= fresh
            waiting.extend(fresh)
        return found


def as_constant(parameters: Parameters, name: str) -> Parameter:
    """A parameter with the value of its formula in place of that. NaN if it follows the weather."""
    order = ordered(parameters)
    values = Values(parameters, {each: math.nan for each in order if each not in parameters}, Verdict(1))
    with np.errstate(all="ignore"):
        values.evaluate((each for each in order if each in parameters), {})
    return replace(parameters[name], value=float(values[name]))
