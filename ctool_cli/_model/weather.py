"""Works out a `WeatherFormulas` graph over a run's steps, in NumPy.

Arrays are [step or line, column]. The columns are the climate series for as long as a value is the same for all who
share one, and the members from there on. A few steps are taken at a time, so that the arrays stay in the cache.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._arrays import Array, Indices, Number
from . import deficit
from .description import INITIAL_DEFICIT, Run, is_temperature
from .driven import WeatherFormulas
from .formula import BINARY, UNARY, Formula, choose

_AT_ONCE = 2**15


@dataclass
class DrivenEvaluator:
    driven: WeatherFormulas
    run: Run
    steps: Indices  # Those to work out. With a deficit they must be all, in order.
    numbers: Mapping[str, Number]  # The constants, each a scalar or one for each member.
    series: Indices  # Each member's climate.
    known: Mapping[int, Array] = field(default_factory=dict)  # Nodes that are worked out already, as [series, step].
    deficit: Array | None = None  # After the steps so far.

    @cached_property
    def constants(self) -> dict[int, Number]:
        formulas = ((node, each.word) for node, each in enumerate(self.driven.nodes))
        return {
            node: formula.evaluate({name: self.numbers.get(name, np.nan) for name in formula.names})
            for node, formula in formulas
            if isinstance(formula, Formula)
        }

    def for_members(self, values: Number) -> Number:
        is_by_series = isinstance(values, np.ndarray) and values.ndim == 2 and values.shape[1] > 1
        return np.take(values, self.series, axis=1) if is_by_series else values

    def _driver(self, name: str, node: int, steps: Indices, lines: Indices, counts: Indices) -> Number:
        assert self.run.climate is not None
        values: Number = np.ascontiguousarray(self.run.climate.drivers[name][:, lines].T)
        if not is_temperature(name):
            return values
        shift, trend = (self.numbers.get(self.run.model.run_key(f"Temperature{n}"), 0.0) for n in ("Shift", "Trend"))
        if np.any(trend):
            shift = shift + trend * np.repeat(self.run.timeline.years_gone[steps], counts)[:, None]
        return (self.for_members(values) if node in self.driven.own else values) + shift

    def _evaluate(self, order: Sequence[int], some: slice) -> dict[int, Number]:
        steps, own = self.steps[some], self.driven.own
        lines, counts = self.run.timeline.lines_of(steps)
        found, widened = dict(self.constants), dict[int, Number]()
        for node in order:
            kind, word, operands = self.driven.nodes[node]
            if node in self.known:
                found[node] = self.known[node][:, some].T
            if isinstance(word, Formula) or node in found:
                continue
            to_widen = [each for each in operands if node in own and each not in own]
            widened |= {each: self.for_members(found[each]) for each in to_widen if each not in widened}
            given = [widened[each] if each in to_widen else found[each] for each in operands]
            if kind == "driver":
                found[node] = self._driver(word, node, steps, lines, counts)
            elif kind in ("mean", "spread"):
                found[node] = given[0] if len(lines) == len(steps) else _regrouped(kind, given[0], counts)
            elif kind == "deficit":
                assert self.deficit is not None
                found[node] = course = deficit.course(self.deficit, *(_by_step(each, steps) for each in given))
                self.deficit = course[-1]
            else:
                found[node] = (
                    choose(*given) if kind == "if" else UNARY[word](*given) if kind == "unary" else BINARY[word](*given)
                )
        return found

    def _start_deficit(self, node: int) -> None:
        self.deficit = np.atleast_1d(np.asarray(self.numbers.get(INITIAL_DEFICIT, 0.0), float))
        if self.run.steady:
            parts = [values for _, values in self.blocks(self.driven.nodes[node].operands, len(self.series), True)]
            balance, limit = (np.concatenate(each) for each in zip(*parts, strict=True))
            self.deficit = deficit.periodic(self.deficit, balance, limit)

    def blocks(self, results: Sequence[int], columns: int, as_own: bool) -> Iterator[tuple[slice, list[Array]]]:
        """The `results` for some of the steps at a time. Each has so many `columns`, or else one."""
        order = self.driven.needed_for(results, self.known)
        for node in (node for node in order if self.driven.nodes[node].kind == "deficit"):
            self._start_deficit(node)
        size = max(1, _AT_ONCE // (columns * self.run.timeline.lines_in_a_step))
        for some in (slice(first, first + size) for first in range(0, len(self.steps), size)):
            found = self._evaluate(order, some)
            values = (self.for_members(found[n]) if as_own and n not in self.driven.own else found[n] for n in results)
            yield some, [_by_step(each, self.steps[some]) for each in values]

    def by_series(self, results: Sequence[int], count: int) -> Array:
        """[series, step, result], for results that are not the members' own."""
        table = np.empty((count, len(self.steps), len(results)))
        for some, found in self.blocks(results, count, as_own=False):
            for position, values in enumerate(found):
                table[:, some, position] = values.T
        return table


def _regrouped(kind: str, values: Number, counts: Indices) -> Number:
    """From lines to their steps' means, or from steps to each of their lines."""
    if kind == "spread":
        return np.repeat(values, counts, axis=0)
    return np.asarray(np.add.reduceat(values, np.cumsum(counts) - counts) / counts[:, None])


def _by_step(values: Number, steps: Indices) -> Array:
    if isinstance(values, np.ndarray) and values.ndim == 2:
        return values
    return np.broadcast_to(values, (len(steps), np.size(values)))
