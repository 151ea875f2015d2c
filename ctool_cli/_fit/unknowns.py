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

_LARGEST_LOG_MEAN = 60  # A larger mean of a log-normal prior shows that the value was given, not its logarithm.


@frozen
class Prior:
    """What is believed of an unknown before the data are seen. It is cut off at the unknown's bounds.

    For a log-normal prior, `mean` and `sd` are those of the natural logarithm. A uniform prior keeps the defaults.
    """

    kind: Literal["uniform", "normal", "lognormal"] = "uniform"
    mean: float = 0.0
    sd: float = math.inf


@frozen
class Unknown:
    """One value to be estimated or varied: that of a parameter, in one or more runs."""

    name: str  # The parameter's name.
    scope: str  # The run or group that has this value, or empty if all runs share it.
    runs: tuple[str, ...]  # The names of the runs in which the value is set.
    start: float  # Where a search begins. A sensitivity analysis does not use it, and may leave it NaN.
    low: float  # The lower bound, or −∞.
    high: float  # The upper bound, or ∞.
    prior: Prior
    where: Where  # The place that asks for this value, for messages.

    @property
    def label(self) -> str:
        """The name that users see, such as "kHUM" or "Askov:TotalC"."""
        return f"{self.scope}:{self.name}" if self.scope else self.name


def sections_of(fit_file: IniSection) -> dict[str, IniSection]:
    """Those of the sections "parameters" and "groups" that a fit file has. Any other section raises an error."""
    names = Names("section", ["parameters", "groups"])
    return {names.require(child.name, child.where()): child for child in fit_file.children()}


def read_groups(node: IniSection | None, runs: Sequence[Run], log: MessageLog) -> dict[str, list[str]]:
    """The names of the runs in each group of the [groups] section. `node` is None if there is no such section."""
    if node is None:
        return {}
    run_names = Names("run", (run.name for run in runs))
    groups = {}
    for name, members, where in node.entries():
        with log.catching():
            groups[name] = list(dict.fromkeys(run_names.require(member, where) for member in members))
    return groups


def _pair(key: str, texts: Sequence[str], form: str, where: Where, log: MessageLog) -> tuple[float, float]:
    """The two numbers of the key `bounds` or `prior`. Only bounds may be infinite. Errors show the right `form`."""
    if len(texts) != 2:
        raise where.error(
            f"{key} needs two numbers, not {quoted(', '.join(texts))}. Write {form}, with decimal points."
        )
    infinities = {"inf": math.inf, "-inf": -math.inf} if key == "bounds" else {}
    first, second = (infinities.get(fold(text)) or Numbers(log).parse(text, where, key) for text in texts)
    return first, second


def _prior(texts: Sequence[str], where: Where, log: MessageLog) -> Prior:
    """The prior that `texts` such as ["normal", "0.02", "0.005"] describe. Without any, it is uniform."""
    kind = fold(texts[0]).replace("-", "") if texts else "uniform"
    if kind == "uniform" and len(texts) <= 1:
        return Prior()
    if kind not in ("normal", "lognormal"):
        raise where.error(
            f"prior is {quoted(', '.join(texts))}. Write 'normal, MEAN, SD', 'lognormal, MEAN, SD' (of the natural "
            "logarithm), or 'uniform' with the limits in bounds."
        )
    mean, sd = _pair("prior", texts[1:], f"'{kind}, MEAN, SD'", where, log)
    is_not_a_logarithm = kind == "lognormal" and abs(mean) > _LARGEST_LOG_MEAN
    if sd <= 0 or is_not_a_logarithm:
        raise where.error(
            f"the prior has mean {mean:g} and sd {sd:g}. The sd must be above 0; a log-normal takes logarithms."
        )
    return Prior("normal" if kind == "normal" else "lognormal", mean, sd)


class _InRun(NamedTuple):
    """A parameter as one run's files have it."""

    acts: bool  # Whether changing it would change the run.
    value: float | None  # None if it has none, or follows the weather.


def _in_run(run: Run, name: str) -> _InRun:
    """Whether the parameter `name` would act in the run if it were fitted, and the value that it has there."""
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
    """The names of the runs that share each separate value of a parameter, by run or group, or under "" for all.

    `chosen` lists the groups of the key `groups`, `runs` have the parameter, and `acting` names those in which it acts.
    A run or group in which it does not act gets no value.
    """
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
            first = group_of_run.setdefault(run, name)
            if first != name:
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
    name = unknown.name
    low = unknown.low
    high = unknown.high
    start: float | None
    if settings.given.get("start") is not None:
        start = settings.real("start")
    else:
        first_acting = next(run for run in unknown.runs if run in in_runs and in_runs[run].acts)
        start = in_runs[first_acting].value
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
    """What one parameter's section asks for: one value for all runs, or one for each run or group.

    `observed` and `use` are as in `read_unknowns`.
    """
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
    low, high = _given_bounds(lists.get("bounds"), settings.where("bounds"), log)
    low, high = _narrowed(low, high, legal, prior)
    needs_prior = use in ("bayes", "ranges")
    if needs_prior and prior.kind == "uniform" and math.isinf(high - low):
        raise where.error(f"{name} has no prior. Give 'bounds = LOW, HIGH', or 'prior = normal, MEAN, SD'.")
    if not needs_prior and prior.kind != "uniform":
        log.note(settings.where("prior"), "a prior is used by 'method = bayes' only.")
    if name in driven_names(parameters):
        log.warn(where, replaced_formula_text(name))

    in_runs = {run.name: _in_run(run, name) for run in runs if run.name in observed}
    acting = [run for run, parameter in in_runs.items() if parameter.acts]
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
    """The unknowns of the [parameters] section. `node` is None if there is no such section.

    `observed` names the runs that have observations, and those that they start from. `use` is a fit's method, or
    "ranges" for a sensitivity analysis.
    """
    if node is None:
        return []
    unknowns: list[Unknown] = []
    for key, _, where in node.entries():
        log.error(where, f"{quoted(key)} is not in a parameter's section. Begin each with a line such as [[kHUM]].")
    for child in node.children():
        with log.catching():
            of_section = _unknowns_of(child, runs, observed, groups, use, log)
            taken = {(unknown.name, run) for unknown in unknowns for run in unknown.runs}
            if any((unknown.name, run) in taken for unknown in of_section for run in unknown.runs):
                raise child.where().error(
                    f"{of_section[0].name} is there twice for one run. Remove one, or use 'per = run' or 'per = group'."
                )
            unknowns += of_section
    return unknowns
