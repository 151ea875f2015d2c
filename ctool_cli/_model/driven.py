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
from .formula import MEAN, OPERANDS, Formula, Step
from .parameters import Parameters, Values, Verdict, dependents, ordered, ordered_parameters

_MOST_TERMS = 64  # A product is taken apart into no more terms than this.
_ONE = Formula("1", (("number", "1"),))


class FormulaNode(NamedTuple):
    """One operation in the graph. Its `kind` is "unary", "binary" or "if", as in a formula, or else one of these:

    constant   the result of a formula without drivers
    driver     a column of the microclimate, with a value for each line
    mean       the mean of its operand over the lines of each step
    spread     its operand's value for a step, repeated for each of that step's lines
    deficit    the water deficit after each step, from the operands balance and limit
    """

    kind: str
    word: str | Formula = ""  # The operator or function, the driver's name, or the constant's formula.
    operands: tuple[int, ...] = ()  # The positions of other nodes.

    @property
    def regroups(self) -> bool:
        """Whether it only goes from lines to steps or back, which changes nothing if each step has one line."""
        return self.kind in ("mean", "spread")


@frozen
class WeatherFormulas:
    """The graph of a model's formulas that follow the weather. A node is referred to by its position in `nodes`."""

    nodes: list[FormulaNode]  # Each comes after its operands.
    values: dict[str, int]  # The node of each driven parameter, and of the deficit.
    factors: dict[str, int]  # The node of each driven rate's factor.
    parameters: Parameters  # The model's, with each driven rate as its constant, and other driven ones without a value.
    own: set[int]  # The members' own nodes: those that may differ between members with the same climate.

    def needed_for(self, results: Iterable[int], known: Collection[int] = ()) -> list[int]:
        """The `results` and the nodes that they depend on, in order. The operands of `known` nodes are not needed."""
        needed = set(results)
        for position in reversed(range(len(self.nodes))):
            if position in needed and position not in known:
                needed.update(self.nodes[position].operands)
        return sorted(needed)

    def shared_by_series(self, results: Sequence[int], lines_are_steps: bool) -> list[int] | None:
        """The last driven nodes on the way to the `results` that are the same for all members with one climate.

        With these, members need nothing else of the microclimate. Returns None if they need its very lines.
        """
        own_nodes = [self.nodes[node] for node in self.needed_for(results) if node in self.own]
        reads_a_driver = any(node.kind == "driver" for node in own_nodes)
        regroups_lines = not lines_are_steps and any(node.regroups for node in own_nodes)
        if reads_a_driver or regroups_lines:
            return None
        used = set(results).union(*(node.operands for node in own_nodes))
        return sorted(node for node in used - self.own if self.nodes[node].kind != "constant")

    def constants_in(self, nodes: Iterable[int]) -> list[str]:
        """The parameters that the constants among these `nodes` use, each named once."""
        names = []
        for node in nodes:
            formula = self.nodes[node].word
            if isinstance(formula, Formula):
                names += formula.names
        return list(dict.fromkeys(names))


def driven_names(parameters: Parameters, varied: Collection[str] = ()) -> set[str]:
    """The parameters that depend on the weather. One that is `varied` is given a number in place of its formula."""
    order = ordered(parameters, varied)
    weather = {name for name in order if name not in parameters}
    if not weather:
        return set()
    not_varied = [name for name in order if name in parameters and name not in varied]
    return dependents(parameters, not_varied, weather) - weather


def _within_mean(steps: tuple[Step, ...]) -> list[bool]:
    """For each step of a formula, whether it lies between the brackets of a mean(...)."""
    within = [False] * len(steps)
    starts: list[int] = []  # The position of the first step of each value on the stack.
    for position, (kind, word) in enumerate(steps):
        first_operand = len(starts) - OPERANDS[kind]
        start = starts[first_operand] if OPERANDS[kind] else position
        starts[first_operand:] = [start]
        if (kind, word) == MEAN:
            within[start:position] = [True] * (position - start)
    return within


class _Term(NamedTuple):
    """One term of a product."""

    node: int
    sign: str  # "*" if the product is multiplied by it, and "/" if it is divided by it.


class _Graph:
    """Builds the nodes of `WeatherFormulas`. An operation that is there already is not added again.

    Within mean(...), a value is wanted for each line of the microclimate (`by_line`), and elsewhere for each step.
    """

    def __init__(self, drivers: Collection[str], varying: set[str], is_warmed: bool) -> None:
        """`varying` are the parameters that differ between members. With `is_warmed`, their temperatures do too."""
        self._varying = varying
        self._is_warmed = is_warmed
        self._positions: dict[FormulaNode, int] = {}
        self.nodes: list[FormulaNode] = []
        self.own: set[int] = set()
        self.per_step: dict[str, int] = {}  # The node of each driven name, with a value for each step.
        self._per_line: dict[str, int] = {}  # The node of each driven name, with a value for each line.
        for name in drivers:
            self._per_line[name] = self._add(FormulaNode("driver", name))
            self.per_step[name] = self._add(FormulaNode("mean", operands=(self._per_line[name],)))

    def _is_own(self, node: FormulaNode) -> bool:
        """Whether a node may differ between members with the same climate."""
        if isinstance(node.word, Formula):
            return not self._varying.isdisjoint(node.word.names)
        if node.kind == "driver":
            return self._is_warmed and is_temperature(node.word)
        return node.kind == "deficit" or not self.own.isdisjoint(node.operands)

    def _add(self, node: FormulaNode) -> int:
        """The position of a node, which is added if it is new."""
        if node not in self._positions:
            position = len(self.nodes)
            self._positions[node] = position
            if self._is_own(node):
                self.own.add(position)
            self.nodes.append(node)
        return self._positions[node]

    def _add_constant(self, steps: tuple[Step, ...]) -> int:
        return self._add(FormulaNode("constant", Formula("", steps)))

    def _add_step(self, step: Step, operands: list[int], by_line: bool) -> int:
        """The node of one step of a formula, given those of its operands. An operation on constants is one itself."""
        kind, word = step
        named = self._per_line if by_line else self.per_step
        if kind == "name" and word in named:
            return named[word]
        words = [self.nodes[operand].word for operand in operands]
        constants = [each for each in words if isinstance(each, Formula)]
        if len(constants) == len(operands):
            earlier_steps = [each for constant in constants for each in constant.steps]
            return self._add_constant((*earlier_steps, step))
        if step != MEAN:
            return self._add(FormulaNode(kind, word, tuple(operands)))
        mean = self._add(FormulaNode("mean", operands=tuple(operands)))
        return self._add(FormulaNode("spread", operands=(mean,))) if by_line else mean

    def _add_formula(self, formula: Formula, by_line: bool) -> int:
        """The node of a formula's result."""
        stack: list[int] = []
        for step, is_within_mean in zip(formula.steps, _within_mean(formula.steps), strict=True):
            kind, _ = step
            first_operand = len(stack) - OPERANDS[kind]
            stack[first_operand:] = [self._add_step(step, stack[first_operand:], by_line or is_within_mean)]
        return stack[0]

    def add_parameter(self, name: str, formula: Formula) -> None:
        """Add a driven parameter. The driven names that its formula uses must have been added."""
        self.per_step[name] = self._add_formula(formula, by_line=False)
        self._per_line[name] = self._add_formula(formula, by_line=True)

    def add_deficit(self) -> None:
        """Add the water deficit. Its balance and its limit must have been added, if they are driven."""
        operands = []
        for name in (BALANCE, LIMIT):
            as_constant = self._add_constant((("name", name),))
            operands.append(self.per_step.get(name, as_constant))
        self.per_step[DEFICIT] = self._add(FormulaNode("deficit", operands=tuple(operands)))
        self._per_line[DEFICIT] = self._add(FormulaNode("spread", operands=(self.per_step[DEFICIT],)))

    def _terms(self, node: int) -> list[_Term]:
        """A node taken apart as a product. The members' own terms come last, so that the rest can be shared."""
        terms: list[_Term] = []
        waiting = [_Term(node, "*")]
        while waiting and len(terms) + len(waiting) < _MOST_TERMS:
            term = waiting.pop()
            kind, operator, operands = self.nodes[term.node]
            if kind == "binary" and operator in ("*", "/"):
                left, right = operands
                right_sign = "*" if operator == term.sign else "/"  # To divide a divisor is to multiply.
                waiting += [_Term(left, term.sign), _Term(right, right_sign)]
            else:
                terms.append(term)
        return sorted(terms + waiting, key=lambda term: (term.node in self.own, term.sign, term.node))

    def split(self, node: int, usual: Values) -> tuple[tuple[Step, ...], int]:
        """Write a driven node as a constant times a factor. Returns the constant's steps, and the factor's node.

        A constant term that is negative at the `usual` values stays in the factor, as a rate may not be negative.
        """
        constant = _ONE.steps
        factor = None
        for term in self._terms(node):
            formula = self.nodes[term.node].word
            if isinstance(formula, Formula) and not _is_negative(formula, usual):
                constant += (*formula.steps, ("binary", term.sign))
            elif factor is None and term.sign == "*":
                factor = term.node
            else:
                so_far = self._add(FormulaNode("constant", _ONE)) if factor is None else factor
                factor = self._add(FormulaNode("binary", term.sign, (so_far, term.node)))
        assert factor is not None
        return constant, factor


def _is_negative(formula: Formula, usual: Values) -> bool:
    """Whether a formula's result is negative at these values. It is not if one of them is missing."""
    return bool(formula.evaluate({name: usual.numbers.get(name, np.nan) for name in formula.names}) < 0)


def rate_names(model: Model) -> list[str]:
    """The names of all parameters that are rates: those of the pools, and then each `DecayRate`."""
    keys = ("DecompositionRate", "DeathRate", "Maintenance")
    possible = [pool.key(key) for pool in model.structure.pools for key in keys]
    of_pools = [name for name in possible if name in model.parameters]
    return [*of_pools, *(rate for _, rate in model.subpools)]


def _usual_values(model: Model) -> Values:
    """The values that the model itself gives to its parameters that do not follow the weather."""
    driven = driven_names(model.parameters)
    usual = Values(model.parameters, {}, Verdict(1))
    usual.evaluate([name for name in ordered_parameters(model.parameters) if name not in driven], given={})
    return usual


def _formula_of(model: Model, name: str) -> Formula:
    """The formula of a parameter that is known to have one."""
    formula = model.parameters[name].value
    assert isinstance(formula, Formula)
    return formula


def weather_formulas(model: Model, varied: Collection[str]) -> WeatherFormulas:
    """The graph of a model with drivers, for members that give their own numbers for the `varied` parameters."""
    parameters = dict(model.parameters)
    driven = driven_names(model.parameters, varied)
    varying = dependents(parameters, ordered_parameters(parameters, varied), varied)
    graph = _Graph(model.structure.drivers, varying, is_warmed=not varying.isdisjoint(model.warming_keys))

    has_deficit = model.structure.has_deficit
    values = {}
    for name in ordered(model.parameters, varied, more={DEFICIT: (BALANCE, LIMIT)} if has_deficit else None):
        if name == DEFICIT and has_deficit:
            graph.add_deficit()
            values[name] = graph.per_step[name]
        elif name in driven:
            graph.add_parameter(name, _formula_of(model, name))
            values[name] = graph.per_step[name]
            parameters[name] = replace(parameters[name], value=None)

    factors = {}
    with np.errstate(all="ignore"):
        usual = _usual_values(model)
        for name in rate_names(model):
            if name in driven:
                steps, factors[name] = graph.split(values[name], usual)
                constant = replace(_formula_of(model, name), steps=steps)  # Messages still quote the whole formula.
                parameters[name] = replace(parameters[name], value=constant)
    return WeatherFormulas(nodes=graph.nodes, values=values, factors=factors, parameters=parameters, own=graph.own)
