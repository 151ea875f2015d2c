"""The values to be estimated, from the [parameters] and [groups] of a fit file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from .. import _limits
from .._errors import MessageLog, Where, quoted
from .._frozen import frozen
from .._model.description import Run
from .._model.driven import driven_names
from .._model.effects import names_in_use
from .._model.overrides import resolve, unshadowed
from .._model.parameters import Range
from .._model.prepared_run import compile_alone
from .._model.traps import replaced_formula_text
from .._names import Names, fold
from .._setups.syntax import declarations
from .._setups.syntax.ini import IniSection
from .._setups.syntax.sections import Settings
from .._text.cells import Numbers


@frozen
class Prior:
    """Cut off at the bounds. A log-normal's two numbers are the mean and sd of the natural logarithm."""

    kind: Literal["uniform", "normal", "lognormal"] = "uniform"
    mean: float = 0.0
    sd: float = math.inf


@frozen
class Unknown:
    name: str  # The parameter.
    scope: str  # The run or group that has this value, or empty if all share it.
    runs: tuple[str, ...]
    start: float
    low: float
    high: float
    prior: Prior
    where: Where

    @property
    def label(self) -> str:
        return f"{self.scope}:{self.name}" if self.scope else self.name


def read_groups(node: IniSection | None, runs: Sequence[Run], log: MessageLog) -> dict[str, list[str]]:
    known, groups = Names("run", (run.name for run in runs)), {}
    for name, members, where in node.entries() if node else ():
        with log.catching():
            groups[name] = list(dict.fromkeys(known.require(member, where) for member in members))
    return groups


def _pair(name: str, texts: Sequence[str], form: str, where: Where, log: MessageLog) -> tuple[float, float]:
    if len(texts) != 2:
        raise where.error(
            f"{name} needs two numbers, not {quoted(', '.join(texts))}. Write {form}, with decimal points."
        )
    words = {"inf": math.inf, "-inf": -math.inf} if name == "bounds" else {}
    first, second = (words.get(fold(text)) or Numbers(log).parse(text, where, name) for text in texts)
    return first, second


def _prior(texts: Sequence[str], where: Where, log: MessageLog) -> Prior:
    kind = fold(texts[0]).replace("-", "") if texts else "uniform"
    if kind == "uniform" and len(texts) <= 1:
        return Prior()
    if kind not in ("normal", "lognormal"):
        raise where.error(
            f"prior is {quoted(', '.join(texts))}. Write 'normal, MEAN, SD', 'lognormal, MEAN, SD' (of the natural "
            "logarithm), or 'uniform' with the limits in bounds."
        )
    mean, sd = _pair("prior", texts[1:], f"'{kind}, MEAN, SD'", where, log)
    if sd <= 0 or (kind == "lognormal" and abs(mean) > 60):
        raise where.error(
            f"the prior has mean {mean:g} and sd {sd:g}. The sd must be above 0; a log-normal takes logarithms."
        )
    return Prior("normal" if kind == "normal" else "lognormal", mean, sd)


class _InRun(NamedTuple):
    """A parameter as one run's files have it."""

    acts: bool  # Whether changing it would change the run.
    value: float | None  # None if it has none, or follows the weather.


def _in_run(run: Run, name: str) -> _InRun:
    if name in driven_names(run.model.parameters):
        return _InRun(acts=True, value=None)
    fitted = unshadowed(run, [name])
    _, values = compile_alone(fitted, is_source=True)
    value = values.numbers.get(name)
    return _InRun(
        acts=name in names_in_use(fitted, values),
        value=None if value is None or math.isnan(value) else float(value),
    )


def _scopes(
    settings: Settings,
    chosen: Sequence[str],
    groups: Mapping[str, list[str]],
    runs: Sequence[Run],
    acting: Sequence[str],
) -> dict[str, list[str]]:
    """The runs of each separate value. A run or group in which the parameter does not act gets none."""
    per = settings.text("per")
    where = settings.where("groups" if chosen else "per")
    if per != "group" and chosen:
        raise where.error("groups goes with 'per = group'. Add that.")
    if per == "run":
        return {run: [run] for run in acting}
    if per != "group":
        return {"": [run.name for run in runs]}
    having_it = {run.name for run in runs}
    return {
        name: [run for run in members if run in having_it]
        for name, members in _chosen_groups(chosen, groups, where).items()
        if set(members) & set(acting)
    }


def _chosen_groups(chosen: Sequence[str], groups: Mapping[str, list[str]], where: Where) -> dict[str, list[str]]:
    """The runs of each group that is `chosen`, or of all groups if none is. They may not overlap."""
    if not groups:
        raise where.error("'per = group' needs a [groups] section, with lines such as 'Askov = run1, run2'.")
    known = Names("group", groups)
    names = [known.require(name, where) for name in chosen] or list(groups)
    group_of_run: dict[str, str] = {}
    for name in names:
        for run in groups[name]:
            if (first := group_of_run.setdefault(run, name)) != name:
                raise where.error(
                    f"run {run} is in both {first} and {name}. List groups that do not overlap in 'groups ='."
                )
    return {name: groups[name] for name in names}


def _given_bounds(texts: Sequence[str] | None, where: Where, log: MessageLog) -> tuple[float, float]:
    """The lower and upper bound of the key `bounds`. Without that key they are infinite."""
    if texts is None:
        return -math.inf, math.inf
    low, high = _pair("bounds", texts, "'bounds = LOW, HIGH'", where, log)
    if low >= high:
        raise where.error(f"the bounds {low:g} and {high:g} leave no room. Put the lower first.")
    return low, high


def _narrowed(low: float, high: float, legal: Range, prior: Prior) -> tuple[float, float]:
    """The bounds, cut to the values that the parameter and its prior can take."""
    if legal.low > -_limits.MAGNITUDE:
        low = max(low, legal.low)
    if legal.high < _limits.MAGNITUDE:
        high = min(high, legal.high)
    if prior.kind == "lognormal":
        low = max(low, 0)
    return low, high


def _started(unknown: Unknown, in_runs: Mapping[str, _InRun], settings: Settings) -> Unknown:
    """The unknown with its start: that of the key `start`, or else its value in the first run in which it acts."""
    name, low, high = unknown.name, unknown.low, unknown.high
    start: float | None
    if settings.given.get("start") is not None:
        start = settings.real("start")
    else:
        start = next(in_runs[run].value for run in unknown.runs if run in in_runs and in_runs[run].acts)
    if start is None:
        raise unknown.where.error(f"{name} has no value in the files. Give it a 'start ='.")
    has_no_logarithm = start == 0 and unknown.prior.kind == "lognormal"
    if not low <= start <= high or low == high or has_no_logarithm:
        raise settings.where("start").error(
            f"{name} starts at {start:g}, outside its bounds {low:g} to {high:g}. Give a 'start =' between them."
        )
    return replace(unknown, start=start)


def _unknowns_of(
    node: IniSection,
    runs: Sequence[Run],
    observed: set[str],
    groups: Mapping[str, list[str]],
    use: str,
    log: MessageLog,
) -> list[Unknown]:
    """What one parameter's section asks for: one value for all runs, or one for each run or group."""
    where = node.where()
    name_in_runs = resolve(node.name, runs, where)
    if not name_in_runs:
        raise where.error(f"{node.name} leaves steady-level runs alone. Write it as RUN:{node.name} to fit it in one.")
    name = next(iter(name_in_runs.values()))
    runs = [run for run in runs if run.name in name_in_runs]
    parameters = runs[0].model.parameters
    settings, lists = node.settings(declarations.declared("fit parameter"), log)
    for child in node.children():
        log.error(child.where(), f"[[{node.name}]] takes no sections. Write each parameter as [[name]].")

    prior = _prior(lists.get("prior", ()), settings.where("prior"), log)
    legal = parameters[name].range
    legal.require_free(name, where)
    low, high = _narrowed(*_given_bounds(lists.get("bounds"), settings.where("bounds"), log), legal, prior)
    needs_prior = use in ("bayes", "ranges")
    if needs_prior and prior.kind == "uniform" and math.isinf(high - low):
        raise where.error(f"{name} has no prior. Give 'bounds = LOW, HIGH', or 'prior = normal, MEAN, SD'.")
    if not needs_prior and prior.kind != "uniform":
        log.note(settings.where("prior"), "a prior is used by 'method = bayes' only.")
    if name in driven_names(parameters):
        log.warn(where, replaced_formula_text(name))

    in_runs = {run.name: _in_run(run, name) for run in runs if run.name in observed}
    acting = [run for run, found in in_runs.items() if found.acts]
    scopes = _scopes(settings, lists.get("groups", ()), groups, runs, acting)
    is_for_one_run = ":" in node.name and ":" not in name  # Written as RUN:NAME.
    if is_for_one_run:
        own_run = next(iter(name_in_runs))
        scopes = {own_run: [own_run]}
    unknowns = [
        Unknown(name, scope, tuple(members), start=math.nan, low=low, high=high, prior=prior, where=where)
        for scope, members in scopes.items()
    ]
    if use == "ranges":  # These need no start, and one without effect does no harm.
        return unknowns
    if not acting or not scopes:
        raise where.error(
            f"{name} has no effect on any observation. Remove it; 'ctool check' lists the parameters that act."
        )
    return [_started(unknown, in_runs, settings) for unknown in unknowns]


def read_unknowns(
    node: IniSection | None,
    runs: Sequence[Run],
    observed: set[str],
    groups: Mapping[str, list[str]],
    use: str,
    log: MessageLog,
) -> list[Unknown]:
    """`observed` names the runs that have observations, and those that they start from.

    `use` is a fit's method, or "ranges" for a sensitivity analysis.
    """
    unknowns: list[Unknown] = []
    for key, _, where in node.entries() if node else ():
        log.error(where, f"{quoted(key)} is not in a parameter's section. Begin each with a line such as [[kHUM]].")
    for child in node.children() if node else ():
        with log.catching():
            found = _unknowns_of(child, runs, observed, groups, use, log)
            taken = {(unknown.name, run) for unknown in unknowns for run in unknown.runs}
            if any((unknown.name, run) in taken for unknown in found for run in unknown.runs):
                raise child.where().error(
                    f"{found[0].name} is there twice for one run. Remove one, or use 'per = run' or 'per = group'."
                )
            unknowns += found
    return unknowns
