"""The rates that follow the weather, as one graph of operations in which nothing is worked out twice.

A name in a formula that is no parameter is a driver or the water deficit, and whatever depends on one is *driven*.
A driven rate is split into a constant, which stays a parameter, and a factor. Pools with the same factor share it.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._frozen import frozen
from .description import BALANCE, DEFICIT, LIMIT, Model, is_temperature
from .formula import OPERANDS, Formula, Step
from .parameters import Parameters, Values, Verdict, dependents, ordered

_MOST_FACTORS = 64
_ONE = Formula("1", (("number", "1"),))


class FormulaNode(NamedTuple):
    """`kind` is that of a formula's step, or else one of these:

    constant   a formula without drivers
    driver     a value for each line of the microclimate
    mean       from lines to steps
    spread     from steps to lines
    deficit    of the operands balance and limit
    """

    kind: str
    word: str | Formula = ""
    operands: tuple[int, ...] = ()


@frozen
class WeatherFormulas:
    nodes: list[FormulaNode]  # Each after its operands.
    values: dict[str, int]  # The node of each driven parameter, and of the deficit.
    factors: dict[str, int]  # The node of each driven rate's factor.
    parameters: Parameters  # The model's, with each driven rate as its constant, and other driven ones without a value.
    own: set[int]  # The nodes that may differ between members with the same climate.

    def needed_for(self, results: Iterable[int], known: Collection[int] = ()) -> list[int]:
        """The nodes that these depend on, in order, without what only the `known` ones need."""
        needed = set(results)
        for position in reversed(range(len(self.nodes))):
            if position in needed and position not in known:
                needed.update(self.nodes[position].operands)
        return sorted(needed)

    def shared_by_series(self, results: Sequence[int], lines_are_steps: bool) -> list[int] | None:
        """The last nodes on the way to the `results` that are the same for all members with one climate.

        None if members need the microclimate's lines themselves.
        """
        own = [self.nodes[node] for node in self.needed_for(results) if node in self.own]
        if any(kind == "driver" or (kind in ("mean", "spread") and not lines_are_steps) for kind, _, _ in own):
            return None
        used = [*results, *(operand for node in own for operand in node.operands)]
        return sorted({node for node in used if node not in self.own and self.nodes[node].kind != "constant"})

    def constants_in(self, nodes: Iterable[int]) -> list[str]:
        formulas = (self.nodes[node].word for node in nodes)
        return list(dict.fromkeys(name for each in formulas if isinstance(each, Formula) for name in each.names))


def driven_names(parameters: Parameters, varied: Collection[str] = ()) -> set[str]:
    """The parameters that depend on the weather. One that is `varied` is given a number in place of its formula."""
    order = ordered(parameters, varied)
    outside = [name for name in order if name not in parameters]
    rest = (name for name in order if name in parameters and name not in varied)
    return dependents(parameters, rest, outside) - set(outside) if outside else set()


def _within_mean(steps: tuple[Step, ...]) -> list[bool]:
    within, starts = [False] * len(steps), list[int]()
    for position, (kind, word) in enumerate(steps):
        start = starts[-OPERANDS[kind]] if OPERANDS[kind] else position
        starts[len(starts) - OPERANDS[kind] :] = [start]
        if (kind, word) == ("unary", "mean"):
            within[start:position] = [True] * (position - start)
    return within


class _Graph:
    def __init__(self, drivers: Collection[str], varying: set[str], is_warmed: bool) -> None:
        """`varying` are the parameters that differ between members. With `is_warmed`, their temperatures do too."""
        self._varying, self._is_warmed, self.own = varying, is_warmed, set[int]()
        self.nodes: list[FormulaNode] = []
        self._positions: dict[FormulaNode, int] = {}
        self.named: dict[tuple[str, bool], int] = {}  # By name, and whether it is wanted for each line.
        for name in drivers:
            self.named[name, True] = self.add(FormulaNode("driver", name))
            self.named[name, False] = self.add(FormulaNode("mean", "", (self.named[name, True],)))

    def _is_own(self, node: FormulaNode) -> bool:
        if isinstance(node.word, Formula):
            return not self._varying.isdisjoint(node.word.names)
        if node.kind == "driver":
            return self._is_warmed and is_temperature(node.word)
        return node.kind == "deficit" or not self.own.isdisjoint(node.operands)

    def add(self, node: FormulaNode) -> int:
        if node not in self._positions:
            self._positions[node] = len(self.nodes)
            if self._is_own(node):
                self.own.add(len(self.nodes))
            self.nodes.append(node)
        return self._positions[node]

    def _operation(self, step: Step, operands: list[int], by_line: bool) -> int:
        kind, word = step
        if kind == "name" and (word, by_line) in self.named:
            return self.named[word, by_line]
        formulas = [each for operand in operands if isinstance(each := self.nodes[operand].word, Formula)]
        if len(formulas) == len(operands):
            return self.add(FormulaNode("constant", Formula("", (*(s for each in formulas for s in each.steps), step))))
        if step != ("unary", "mean"):
            return self.add(FormulaNode(kind, word, tuple(operands)))
        mean = self.add(FormulaNode("mean", "", tuple(operands)))
        return self.add(FormulaNode("spread", "", (mean,))) if by_line else mean

    def of(self, formula: Formula, by_line: bool) -> int:
        """The node of a formula, whose driven inputs have theirs."""
        stack: list[int] = []
        for step, within in zip(formula.steps, _within_mean(formula.steps), strict=True):
            first = len(stack) - OPERANDS[step[0]]
            stack[first:] = [self._operation(step, stack[first:], by_line or within)]
        return stack[0]

    def terms(self, node: int) -> list[tuple[int, str]]:
        """The node as a product: what to multiply ("*") and divide ("/") by, with the members' own last."""
        found, waiting = list[tuple[int, str]](), [(node, "*")]
        while waiting and len(found) + len(waiting) < _MOST_FACTORS:
            term, sign = waiting.pop()
            kind, word, operands = self.nodes[term]
            if kind == "binary" and word in ("*", "/"):
                waiting += [(operands[0], sign), (operands[1], "*" if word == sign else "/")]
            else:
                found.append((term, sign))
        return sorted(found + waiting, key=lambda each: (each[0] in self.own, each[1], each[0]))

    def split(self, node: int, usual: Values, text: str) -> tuple[Formula, int]:
        """A constant that is not negative at the `usual` values, and the factor that is left."""
        steps, factor = _ONE.steps, None
        for term, sign in self.terms(node):
            formula = self.nodes[term].word
            if isinstance(formula, Formula) and not _is_negative(formula, usual):
                steps += (*formula.steps, ("binary", sign))
            elif factor is None and sign == "*":
                factor = term
            else:
                left = self.add(FormulaNode("constant", _ONE)) if factor is None else factor
                factor = self.add(FormulaNode("binary", sign, (left, term)))
        assert factor is not None
        return Formula(text, steps), factor


def _is_negative(formula: Formula, usual: Values) -> bool:
    return bool(formula.evaluate({name: usual.numbers.get(name, np.nan) for name in formula.names}) < 0)


def rate_names(model: Model) -> list[str]:
    keys = ("DecompositionRate", "DeathRate", "Maintenance")
    of_pools = [pool.key(key) for pool in model.structure.pools for key in keys if pool.key(key) in model.parameters]
    return [*of_pools, *(rate for _, rate in model.subpools)]


def driven_of(model: Model, varied: Collection[str]) -> WeatherFormulas:
    parameters, names = dict(model.parameters), driven_names(model.parameters, varied)
    varying = dependents(parameters, (name for name in ordered(parameters, varied) if name in parameters), varied)
    is_warmed = not varying.isdisjoint(map(model.run_key, ("TemperatureShift", "TemperatureTrend")))
    graph, usual = _Graph(model.structure.drivers, varying, is_warmed), Values(model.parameters, {}, Verdict(1))
    inputs = (BALANCE, LIMIT) if model.structure.has_deficit else ()
    order = ordered(parameters, varied, {DEFICIT: inputs} if inputs else {})
    for name in order:
        if name == DEFICIT and inputs:
            plain = (graph.add(FormulaNode("constant", Formula("", (("name", each),)))) for each in inputs)
            operands = tuple(graph.named.get((each, False), node) for each, node in zip(inputs, plain, strict=True))
            graph.named[name, False] = graph.add(FormulaNode("deficit", "", operands))
            graph.named[name, True] = graph.add(FormulaNode("spread", "", (graph.named[name, False],)))
        elif name in names and isinstance(formula := parameters[name].value, Formula):
            graph.named |= {(name, by_line): graph.of(formula, by_line) for by_line in (False, True)}
            parameters[name] = replace(parameters[name], value=None)

    factors = {}
    with np.errstate(all="ignore"):
        still_driven = driven_names(model.parameters)
        usual.evaluate((n for n in ordered(model.parameters) if n in parameters and n not in still_driven), {})
        for name in (name for name in rate_names(model) if name in names):
            formula = model.parameters[name].value
            assert isinstance(formula, Formula)
            constant, factors[name] = graph.split(graph.named[name, False], usual, formula.text)
            parameters[name] = replace(parameters[name], value=constant)
    values = {name: graph.named[name, False] for name in order if name in names or (name == DEFICIT and inputs)}
    return WeatherFormulas(graph.nodes, values, factors, parameters, graph.own)
