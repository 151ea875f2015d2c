"""Works out a `WeatherFormulas` graph over a run's steps, in NumPy.

Arrays are [step or line, column]. The columns are the climate series for as long as a value is the same for all who
share one, and the members from there on. A few steps are taken at a time, so that the arrays stay in the cache.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._arrays import Array, Indices, Number
from .._frozen import frozen
from . import deficit
from .description import INITIAL_DEFICIT, Run, is_temperature
from .driven import FormulaNode, WeatherFormulas
from .formula import BINARY, UNARY, Formula, choose

_AT_ONCE = 2**15  # About how many numbers each array has, for the steps that are taken together.


@frozen
class _Stretch:
    """Some steps that are worked out together."""

    steps: Indices
    lines: Indices  # Their lines of the microclimate, one step after the other.
    counts: Indices  # [step]: how many lines it has.


@dataclass
class DrivenEvaluator:
    """Works out nodes of the graph for some steps and members. It keeps the water deficit as it goes."""

    driven: WeatherFormulas
    run: Run
    steps: Indices  # The steps to work out. With a deficit they must be all, in order.
    numbers: Mapping[str, Number]  # The parameters that do not follow the weather: a scalar, or one for each member.
    series: Indices  # [member]: its climate series.
    known: Mapping[int, Array] = field(default_factory=dict)  # Nodes that are worked out already, as [series, step].
    deficit: Array | None = None  # [member]: in mm, after the steps so far. None until a deficit is needed.

    @cached_property
    def constants(self) -> dict[int, Number]:
        """The value of each constant node. It is NaN if it uses a parameter that has no value."""
        constants = {}
        for position, node in enumerate(self.driven.nodes):
            if isinstance(node.word, Formula):
                inputs = {name: self.numbers.get(name, np.nan) for name in node.word.names}
                constants[position] = node.word.evaluate(inputs)
        return constants

    def for_members(self, values: Number) -> Number:
        """Turn [step, series] into [step, member]. A constant, or a single column, serves all members as it is."""
        is_by_series = isinstance(values, np.ndarray) and values.ndim == 2 and values.shape[1] > 1
        return np.take(values, self.series, axis=1) if is_by_series else values

    def _driver(self, name: str, is_own: bool, stretch: _Stretch) -> Number:
        """A driver's values [line, column]. A temperature is warmed, and `is_own` if members differ in that."""
        assert self.run.climate is not None
        values: Number = np.ascontiguousarray(self.run.climate.drivers[name][:, stretch.lines].T)
        if not is_temperature(name):
            return values
        warming, trend = (self.numbers.get(key, 0.0) for key in self.run.model.warming_keys)
        if np.any(trend):
            years_gone = np.repeat(self.run.timeline.years_gone[stretch.steps], stretch.counts)
            warming = warming + trend * years_gone[:, None]
        if is_own:
            values = self.for_members(values)
        return values + warming

    def _next_deficits(self, balance: Number, limit: Number, stretch: _Stretch) -> Array:
        """The deficit [step, member] through a stretch that follows the last one. Keeps that at its end."""
        assert self.deficit is not None
        deficits = deficit.course(self.deficit, _by_step(balance, stretch.steps), _by_step(limit, stretch.steps))
        self.deficit = deficits[-1]
        return deficits

    def _value_of(self, position: int, operands: list[Number], stretch: _Stretch) -> Number:
        """The value over a stretch of the node at `position`, which is no constant, from those of its operands.

        A "mean" node averages each step's lines of the microclimate, and a "spread" node repeats a step's value for
        each of its lines. A "deficit" node carries the water deficit on from the stretch before.
        """
        node = self.driven.nodes[position]
        assert isinstance(node.word, str)
        if node.kind == "binary":
            return BINARY[node.word](*operands)
        if node.kind == "unary":
            return UNARY[node.word](*operands)
        if node.kind == "if":
            return choose(*operands)
        if node.kind == "driver":
            return self._driver(node.word, position in self.driven.own, stretch)
        if node.kind == "deficit":
            balance, limit = operands
            return self._next_deficits(balance, limit, stretch)
        return _mean_or_spread(node, operands[0], stretch)

    def _evaluate(self, order: Sequence[int], part: slice) -> dict[int, Number]:
        """The values of the nodes in `order`, and of all constants, over a `part` of `self.steps`."""
        steps = self.steps[part]
        stretch = _Stretch(steps, *self.run.timeline.lines_of(steps))
        own = self.driven.own
        values = dict(self.constants)
        widened: dict[int, Number] = {}  # Values by series that an own node has needed, with a column for each member.

        def for_own_node(operand: int) -> Number:
            """An operand's value with its columns by member, as an own node needs it."""
            if operand in own:
                return values[operand]
            if operand not in widened:
                widened[operand] = self.for_members(values[operand])
            return widened[operand]

        for node in order:
            if node in self.known:
                values[node] = self.known[node][:, part].T
            elif node not in values:
                operands = self.driven.nodes[node].operands
                inputs = [for_own_node(operand) if node in own else values[operand] for operand in operands]
                values[node] = self._value_of(node, inputs, stretch)
        return values

    def _start_deficit(self, node: FormulaNode) -> None:
        """Set the deficit before the first step: InitialDeficit or, in a steady-level run, the one that recurs."""
        self.deficit = np.atleast_1d(np.asarray(self.numbers.get(INITIAL_DEFICIT, 0.0), float))
        if self.run.steady:
            balance, limit = self.over_all_steps(node.operands)
            self.deficit = deficit.periodic(self.deficit, balance, limit)

    def blocks(self, results: Sequence[int], columns: int, as_own: bool) -> Iterator[tuple[slice, list[Array]]]:
        """Yield one part of `self.steps` after the other, with the value of each of the `results` as [step, column].

        With `as_own` the columns are members, and else series. There are `columns` of them, or one that serves all.
        """
        order = self.driven.needed_for(results, self.known)
        for node in order:
            if self.driven.nodes[node].kind == "deficit":
                self._start_deficit(self.driven.nodes[node])
        steps_at_once = max(1, _AT_ONCE // (columns * self.run.timeline.lines_in_a_step))
        for first in range(0, len(self.steps), steps_at_once):
            part = slice(first, first + steps_at_once)
            values = self._evaluate(order, part)
            arrays = []
            for node in results:
                must_widen = as_own and node not in self.driven.own
                value = self.for_members(values[node]) if must_widen else values[node]
                arrays.append(_by_step(value, self.steps[part]))
            yield part, arrays

    def over_all_steps(self, results: Sequence[int]) -> list[Array]:
        """The value of each of the `results` as [step, member], or as one column that serves all members."""
        blocks = [arrays for _, arrays in self.blocks(results, len(self.series), as_own=True)]
        return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]

    def by_series(self, results: Sequence[int], count: int) -> Array:
        """The `results` for `count` series, as [series, step, result]. None of them may be the members' own."""
        table = np.empty((count, len(self.steps), len(results)))
        for part, arrays in self.blocks(results, count, as_own=False):
            for position, values in enumerate(arrays):
                table[:, part, position] = values.T
        return table


def _mean_or_spread(node: FormulaNode, values: Number, stretch: _Stretch) -> Number:
    """For a "mean" node, the mean of the lines' values in each step. For a "spread", each step's value in its lines."""
    if len(stretch.lines) == len(stretch.steps):
        return values
    counts = stretch.counts
    if node.kind == "spread":
        return np.repeat(values, counts, axis=0)
    sums = np.add.reduceat(values, np.cumsum(counts) - counts)
    return np.asarray(sums / counts[:, None])


def _by_step(values: Number, steps: Indices) -> Array:
    """The values as [step, column]. A constant is repeated for each of the `steps`."""
    if isinstance(values, np.ndarray) and values.ndim == 2:
        return values
    return np.broadcast_to(values, (len(steps), np.size(values)))
