"""Finds the values from outside the files that will not do what a user expects of them.

Such values come from `--set`, `--values`, a batch's columns and an ensemble's arrays.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._frozen import frozen
from .._names import fold
from .description import INITIAL_DEFICIT, SCENARIO_KEYS, Run
from .formula import Formula
from .overrides import unshadowed
from .parameters import Values, dependents, ordered
from .prepared_model import PreparedModel

_ISOTOPE_KEYS = ("d13C", "d14C", "PM", "TAG")


def names_in_use(run: Run, values: Values) -> set[str]:
    """The parameters that a run reads."""
    if run.scaling == "auto":
        values.read.add("TotalC")
    return values.used() - {INITIAL_DEFICIT}.intersection(run.handed_on)


def _deciding_names(run: Run, values: Values, varied: Collection[str]) -> set[str]:
    """`names_in_use`, without those that stand only in a replaced formula, or in a branch that is not taken."""
    known = {name: float(each) for name, each in values.numbers.items() if np.ndim(each) == 0 and not np.isnan(each)}
    in_use = names_in_use(run, values)
    found, waiting = set[str](), list(values.read & in_use)
    while waiting:
        name = waiting.pop()
        formula = values.parameters[name].value if name in values.parameters and name not in varied else None
        if name not in found and isinstance(formula, Formula):
            with np.errstate(all="ignore"):
                waiting += formula.deciding_names(known)
        found.add(name)
    return found


@frozen
class Use:
    """How one run uses its parameters."""

    read: set[str]
    lasting: set[str]  # Those of them that do more than give a start which a steady level then replaces.
    takes_its_stock: bool  # Whether TotalC is the stock at the start, or the one that SupplyScale auto holds.


def _use_in(run: Run, varied: Collection[str]) -> Use:
    """Builds the run's model, with NaN for the `varied` parameters, and sees which names it asks for."""
    run = unshadowed(run, varied)
    unknown = {name: np.full(1, np.nan) for name in varied}
    prepared_model = PreparedModel.of(run.model, varied, run.has_own_start, linked=True)
    values, network, _ = prepared_model.build(1, unknown)
    read = _deciding_names(run, values, varied)
    if run.steady is None:
        return Use(read, lasting=read, takes_its_stock=run.has_own_start)

    without_start, _, _ = PreparedModel.of(run.model, varied, has_start=False, linked=True).build(1, unknown)
    pools = run.model.structure.pools
    inert = [pool for row, pool in enumerate(pools) if network.rates[row, 0] == 0]
    for pool in inert:
        without_start.read.update([pool.initial, *map(pool.key, _ISOTOPE_KEYS)])
    if inert and run.model.measured_layer:  # The layer's share then gives the size of every pool.
        without_start.read.update(pool.initial for pool in pools)
    return Use(read, read & _deciding_names(run, without_start, varied), takes_its_stock=run.scaling == "auto")


def _fixed_values(run: Run, name: str) -> Iterator[str]:
    """The named values that would follow the parameter `name`, had the initialisation file not given them a number."""
    parameters = run.model.parameters
    fixed = {each: parameter.instead_of for each, parameter in parameters.items() if parameter.instead_of}
    if fixed:
        order = (each for each in ordered(parameters) if each in parameters)
        following = set(map(fold, dependents(parameters, order, [name])))
        yield from (each for each, formula in fixed.items() if not following.isdisjoint(map(fold, formula.names)))


@dataclass
class Effects:
    """Judges values against the `runs` that will be simulated.

    `varied` has, for each run's name, the parameters of which each member has its own value.
    """

    runs: Sequence[Run]
    varied: Mapping[str, Collection[str]] = field(default_factory=dict)
    _uses: dict[str, Use] = field(default_factory=dict)

    def use_in(self, run: Run) -> Use:
        if run.name not in self._uses:
            self._uses[run.name] = _use_in(run, self.varied.get(run.name, ()))
        return self._uses[run.name]

    def doubts(self, written: str, sets: Mapping[str, str]) -> Iterator[str]:
        """What a value will not do, each as the end of a sentence that begins with its name.

        `written` is that name, and `sets` has the parameter that the value sets in each run, by the run's name.
        """
        targets = [(run, sets[run.name]) for run in self.runs if run.name in sets]
        reader = next((run for run, name in targets if name in self.use_in(run).read), None)
        if reader is None:
            yield f"has no effect. {self._remedy_for_unread(written)}"
            return
        replaced = f"because run {reader.name} replaces its start by a steady level."
        is_stock = all(name == "TotalC" for _, name in targets)
        some_run_takes_it = any(self.use_in(run).takes_its_stock for run, _ in targets)
        start_is_replaced = reader.steady is not None and reader.has_own_start
        if is_stock and start_is_replaced and not some_run_takes_it:
            yield (
                f"does not set the stock, {replaced} To find the input that holds the stock, give that run "
                "'SupplyScale auto', and the later ones 'SupplyScale inherit'. For a RothC folder, 'ctool convert' "
                "writes that as inverse.dat."
            )
        elif not any(name in self.use_in(run).lasting for run, name in targets):
            yield f"has no effect, {replaced}"
        else:
            for run, name in targets:
                yield from self._unfollowed_formulas(run, name)

    def _remedy_for_unread(self, written: str) -> str:
        if written in SCENARIO_KEYS and any(run.steady for run in self.runs):
            return f"A steady-level run takes it as RUN:{written} only."
        return "No run reads it, or only under other values than these."

    def _unfollowed_formulas(self, run: Run, name: str) -> Iterator[str]:
        for fixed in _fixed_values(run, name):
            if fixed in self.use_in(run).lasting and fixed not in self.varied.get(run.name, ()):
                where = run.model.parameters[fixed].where
                yield (
                    f"does not change {fixed}, which has a number in place of its formula ({where}). "
                    f"Give {fixed} too, or remove that line."
                )
