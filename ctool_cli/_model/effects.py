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
from .parameters import Values, dependents, ordered_parameters
from .prepared_model import BuiltModel, PreparedModel

_ISOTOPE_KEYS = ("d13C", "d14C", "PM", "TAG")


def names_in_use(run: Run, values: Values) -> set[str]:
    """The parameters that a run reads, directly or through formulas. `values` are those it has been compiled with."""
    if run.scaling == "auto":
        values.read.add("TotalC")
    names = values.used()
    if INITIAL_DEFICIT in run.handed_on:  # The earlier run's deficit takes its place.
        names.discard(INITIAL_DEFICIT)
    return names


def _deciding_names(run: Run, values: Values, varied: Collection[str]) -> set[str]:
    """The `names_in_use` that can change a result.

    That leaves out those that stand only in the formula of a `varied` parameter, or in a branch that is not taken.
    """
    scalars = {name: float(number) for name, number in values.numbers.items() if np.ndim(number) == 0}
    known = {name: number for name, number in scalars.items() if not np.isnan(number)}
    in_use = names_in_use(run, values)
    waiting = list(values.read & in_use)
    deciding: set[str] = set()
    while waiting:
        name = waiting.pop()
        if name in deciding:
            continue
        deciding.add(name)
        keeps_its_value = name in values.parameters and name not in varied
        formula = values.parameters[name].value if keeps_its_value else None
        if isinstance(formula, Formula):
            with np.errstate(all="ignore"):
                waiting += formula.deciding_names(known)
    return deciding


@frozen
class Use:
    """How one run uses its parameters."""

    read: set[str]  # The parameters that can change its start or its course.
    lasting: set[str]  # Those of them that do more than give a start which a steady level then replaces.
    takes_its_stock: bool  # Whether TotalC is the stock at the start, or the one that SupplyScale auto holds.


def _trial_build(run: Run, varied: Collection[str], has_start: bool) -> BuiltModel:
    """Build a run's model for one member, with NaN for the `varied` parameters, to see which names it reads."""
    unknown = {name: np.full(1, np.nan) for name in varied}
    return PreparedModel.of(run.model, varied, has_start, linked=True).build(count=1, given=unknown)


def _lasting_start_names(run: Run, built: BuiltModel) -> list[str]:
    """The parameters of the start that outlast a steady level, because they fill a pool that never loses carbon."""
    pools = run.model.structure.pools
    inert_pools = [pool for row, pool in enumerate(pools) if built.network.rates[row, 0] == 0]
    names = []
    for pool in inert_pools:
        names += [pool.initial, *map(pool.key, _ISOTOPE_KEYS)]
    if inert_pools and run.model.measured_layer:  # The layer's share then gives the size of every pool.
        names += [pool.initial for pool in pools]
    return names


def _use_in(run: Run, varied: Collection[str]) -> Use:
    """Find out how a run uses its parameters, if each member has its own value of the `varied` ones."""
    run = unshadowed(run, varied)
    built = _trial_build(run, varied, has_start=run.has_own_start)
    read = _deciding_names(run, built.values, varied)
    if run.steady is None:
        return Use(read, lasting=read, takes_its_stock=run.has_own_start)

    without_start = _trial_build(run, varied, has_start=False).values
    without_start.read.update(_lasting_start_names(run, built))
    lasting = read & _deciding_names(run, without_start, varied)
    return Use(read, lasting, takes_its_stock=run.scaling == "auto")


def _cut_off_from(run: Run, name: str) -> Iterator[str]:
    """The named values that would follow the parameter `name`, had the initialisation file not given them a number."""
    parameters = run.model.parameters
    replaced = {fixed: parameter.instead_of for fixed, parameter in parameters.items() if parameter.instead_of}
    if not replaced:
        return
    following = set(map(fold, dependents(parameters, ordered_parameters(parameters), [name])))
    for fixed, formula in replaced.items():
        if not following.isdisjoint(map(fold, formula.names)):
            yield fixed


@dataclass
class Effects:
    """Judges values against the `runs` that will be simulated.

    `varied` has, for each run's name, the parameters of which each member has its own value.
    """

    runs: Sequence[Run]
    varied: Mapping[str, Collection[str]] = field(default_factory=dict)
    _uses: dict[str, Use] = field(default_factory=dict)

    def use_in(self, run: Run) -> Use:
        """How one of the runs uses its parameters. It is worked out once."""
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
        """The sentence that tells why no run reads the value of this name."""
        if written in SCENARIO_KEYS and any(run.steady for run in self.runs):
            return f"A steady-level run takes it as RUN:{written} only."
        return "No run reads it, or only under other values than these."

    def _unfollowed_formulas(self, run: Run, name: str) -> Iterator[str]:
        """A doubt for each value that matters in the run, and that a number keeps from following the parameter."""
        for fixed in _cut_off_from(run, name):
            is_given_too = fixed in self.varied.get(run.name, ())
            if fixed in self.use_in(run).lasting and not is_given_too:
                where = run.model.parameters[fixed].where
                yield (
                    f"does not change {fixed}, which has a number in place of its formula ({where}). "
                    f"Give {fixed} too, or remove that line."
                )
