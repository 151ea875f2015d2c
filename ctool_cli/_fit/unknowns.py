"""The values to be estimated, from the [parameters] and [groups] of a fit file."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

from .. import _limits
from .._errors import Report, Where, quoted
from .._frozen import frozen
from .._model.description import Run
from .._model.driven import driven_names
from .._model.effects import names_in_use
from .._model.overrides import resolve, unshadowed
from .._model.plan import compile_alone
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


def read_groups(node: IniSection | None, runs: Sequence[Run], report: Report) -> dict[str, list[str]]:
    known, groups = Names("run", (run.name for run in runs)), {}
    for name, members, where in node.entries() if node else ():
        with report.catching():
            groups[name] = list(dict.fromkeys(known.require(member, where) for member in members))
    return groups


def _pair(name: str, texts: Sequence[str], form: str, where: Where, report: Report) -> tuple[float, float]:
    if len(texts) != 2:
        raise where.error(
            f"{name} needs two numbers, not {quoted(', '.join(texts))}. Write {form}, with decimal points."
        )
    words = {"inf": math.inf, "-inf": -math.inf} if name == "bounds" else {}
    first, second = (words.get(fold(text)) or Numbers(report).parse(text, where, name) for text in texts)
    return first, second


def _prior(texts: Sequence[str], where: Where, report: Report) -> Prior:
    kind = fold(texts[0]).replace("-", "") if texts else "uniform"
    if kind == "uniform" and len(texts) <= 1:
        return Prior()
    if kind not in ("normal", "lognormal"):
        raise where.error(
            f"prior is {quoted(', '.join(texts))}. Write 'normal, MEAN, SD', 'lognormal, MEAN, SD' (of the natural "
            "logarithm), or 'uniform' with the limits in bounds."
        )
    mean, sd = _pair("prior", texts[1:], f"'{kind}, MEAN, SD'", where, report)
    if sd <= 0 or (kind == "lognormal" and abs(mean) > 60):
        raise where.error(
            f"the prior has mean {mean:g} and sd {sd:g}. The sd must be above 0; a log-normal takes logarithms."
        )
    return Prior("normal" if kind == "normal" else "lognormal", mean, sd)


def _current(run: Run, name: str) -> tuple[bool, float | None]:
    """Whether the parameter would act in the run, and its value there."""
    if name in driven_names(run.model.parameters):
        return True, None
    fitted = unshadowed(run, [name])
    _, values = compile_alone(fitted, is_source=True)
    value = values.numbers.get(name)
    return name in names_in_use(fitted, values), None if value is None or math.isnan(value) else float(value)


def _scopes(
    settings: Settings,
    chosen: Sequence[str],
    groups: Mapping[str, list[str]],
    runs: Sequence[Run],
    acting: Sequence[str],
) -> dict[str, list[str]]:
    """The runs of each separate value. A run or group in which the parameter does not act gets none."""
    per, where = settings.text("per"), settings.where("groups" if chosen else "per")
    if per != "group" and chosen:
        raise where.error("groups goes with 'per = group'. Add that.")
    if per != "group":
        return {run: [run] for run in acting} if per == "run" else {"": [run.name for run in runs]}
    if not groups:
        raise where.error("'per = group' needs a [groups] section, with lines such as 'Askov = run1, run2'.")
    known, having, taken = Names("group", groups), {run.name for run in runs}, dict[str, str]()
    scopes = {name: groups[name] for name in [known.require(name, where) for name in chosen] or groups}
    for name, members in scopes.items():
        for run in members:
            if taken.setdefault(run, name) != name:
                raise where.error(
                    f"run {run} is in both {taken[run]} and {name}. List groups that do not overlap in 'groups ='."
                )
    return {
        name: [run for run in members if run in having]
        for name, members in scopes.items()
        if set(members) & set(acting)
    }


def _unknowns_of(
    node: IniSection, runs: Sequence[Run], observed: set[str], groups: Mapping[str, list[str]], use: str, report: Report
) -> list[Unknown]:
    where = node.where()
    applies = resolve(node.name, runs, where)
    if not applies:
        raise where.error(f"{node.name} leaves steady-level runs alone. Write it as RUN:{node.name} to fit it in one.")
    name = next(iter(applies.values()))
    own_run = next(iter(applies)) if ":" in node.name and ":" not in name else None
    settings, lists = node.settings(declarations.declared("fit parameter"), report)
    for child in node.children():
        report.error(child.where(), f"[[{node.name}]] takes no sections. Write each parameter as [[name]].")
    runs = [run for run in runs if run.name in applies]
    legal, prior = runs[0].model.parameters[name].range, _prior(lists.get("prior", ()), settings.where("prior"), report)
    legal.require_free(name, where)
    low, high, needs_prior = -math.inf, math.inf, use in ("bayes", "ranges")
    if "bounds" in lists:
        low, high = _pair("bounds", lists["bounds"], "'bounds = LOW, HIGH'", settings.where("bounds"), report)
        if low >= high:
            raise settings.where("bounds").error(f"the bounds {low:g} and {high:g} leave no room. Put the lower first.")
    low = max(low, legal.low if legal.low > -_limits.MAGNITUDE else low, 0 if prior.kind == "lognormal" else low)
    high = min(high, legal.high if legal.high < _limits.MAGNITUDE else high)
    if needs_prior and prior.kind == "uniform" and math.isinf(high - low):
        raise where.error(f"{name} has no prior. Give 'bounds = LOW, HIGH', or 'prior = normal, MEAN, SD'.")
    if not needs_prior and prior.kind != "uniform":
        report.note(settings.where("prior"), "a prior is used by 'method = bayes' only.")

    if name in driven_names(runs[0].model.parameters):
        report.warn(where, replaced_formula_text(name))
    current = {run.name: _current(run, name) for run in runs if run.name in observed}
    acting = [run for run, (acts, _) in current.items() if acts]
    scopes = _scopes(settings, lists.get("groups", ()), groups, runs, acting)
    if own_run:
        scopes = {own_run: [own_run]}
    if use == "ranges":  # These need no start, and one without effect does no harm.
        return [Unknown(name, scope, tuple(each), math.nan, low, high, prior, where) for scope, each in scopes.items()]
    if not acting or not scopes:
        raise where.error(
            f"{name} has no effect on any observation. Remove it; 'ctool check' lists the parameters that act."
        )
    found = []
    for scope, members in scopes.items():
        start = (
            settings.real("start")
            if settings.given.get("start") is not None
            else next(current[r][1] for r in members if r in acting)
        )
        if start is None:
            raise where.error(f"{name} has no value in the files. Give it a 'start ='.")
        if not low <= start <= high or low == high or (start == 0 and prior.kind == "lognormal"):
            raise settings.where("start").error(
                f"{name} starts at {start:g}, outside its bounds {low:g} to {high:g}. Give a 'start =' between them."
            )
        found.append(Unknown(name, scope, tuple(members), start, low, high, prior, where))
    return found


def read_unknowns(
    node: IniSection | None,
    runs: Sequence[Run],
    observed: set[str],
    groups: Mapping[str, list[str]],
    use: str,
    report: Report,
) -> list[Unknown]:
    """`observed` names the runs that have observations, and those that they start from.

    `use` is a fit's method, or "ranges" for a sensitivity analysis.
    """
    unknowns: list[Unknown] = []
    for key, _, where in node.entries() if node else ():
        report.error(where, f"{quoted(key)} is not in a parameter's section. Begin each with a line such as [[kHUM]].")
    for child in node.children() if node else ():
        with report.catching():
            found = _unknowns_of(child, runs, observed, groups, use, report)
            taken = {(unknown.name, run) for unknown in unknowns for run in unknown.runs}
            if any((unknown.name, run) in taken for unknown in found for run in unknown.runs):
                raise child.where().error(
                    f"{found[0].name} is there twice for one run. Remove one, or use 'per = run' or 'per = group'."
                )
            unknowns += found
    return unknowns
