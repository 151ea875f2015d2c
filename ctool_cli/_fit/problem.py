"""Reads a fit file and all that it names, once, and checks that the fit can be made."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._arrays import Array, Mask
from .._errors import InputError, MessageLog, Where, counted, quoted
from .._frozen import frozen
from .._model import overrides, traps
from .._model.description import Run
from .._model.effects import Effects
from .._model.overrides import Override
from .._model.validation import check_runs, warn_of_idle_overrides
from .._names import Names
from .._resources import installed
from .._setups import programs, reading
from .._setups.measured.observations import Observations, columns_of, read_observations, sole_stock, starts_of, steps_of
from .._setups.syntax import declarations
from .._setups.syntax.ini import read_ini
from .._setups.syntax.sections import Settings
from .._text import paths
from .predictor import Points, Predictor
from .unknowns import Unknown, read_groups, read_unknowns

_COMPILE_FROM_STEPS = 5_000


@frozen
class Problem:
    method: str
    settings: Settings
    runs: list[Run]
    groups: dict[str, list[str]]
    unknowns: list[Unknown]
    observations: Observations
    weights: Array  # Of the squared errors.
    predict: Predictor
    compiled: bool
    inputs: list[Path]
    given: list[tuple[str, str, float]]  # Name, run and value of what was set from outside, and is not fitted.

    @property
    def errors_known(self) -> bool:
        return self.settings.text("weights") == "sd"

    @property
    def start(self) -> Array:
        return np.array([unknown.start for unknown in self.unknowns])

    @property
    def bounds(self) -> tuple[Array, Array]:
        return np.array([unknown.low for unknown in self.unknowns]), np.array(
            [unknown.high for unknown in self.unknowns]
        )

    @property
    def scale(self) -> Array:
        """A typical size of each unknown."""
        low, high = self.bounds
        return np.where(self.start != 0, np.abs(self.start), np.where(np.isfinite(high - low), 0.1 * (high - low), 1.0))

    def quantities(self) -> dict[str, Mask]:
        """Which observations are of each quantity."""
        names = np.array(self.observations.quantity)
        return {name: names == name for name in dict.fromkeys(self.observations.quantity)}


def _weights(kind: str | None, method: str, observations: Observations, log: MessageLog) -> Array:
    lines, value, names = observations.lines, observations.value, np.array(observations.quantity)
    if kind == "sd":
        lines.refuse(np.isnan(observations.sd), log, lambda _: "'weights = sd' needs an sd for each row. Fill it in.")
        return 1 / observations.sd**2
    if not np.isnan(observations.sd).all():
        log.note(lines.origin, "the column 'sd' is used with 'weights = sd' only.")
    if kind == "equal":
        return np.ones(len(value))
    if method == "bayes":
        log.note(lines.origin, "under 'method = bayes' each observation counts once, whatever its series' length.")
        return np.ones(len(value))
    series = list(zip(observations.run, observations.quantity, strict=True))
    lengths, means = Counter(series), {name: value[names == name].mean() for name in set(observations.quantity)}
    for name in [name for name, mean in means.items() if mean == 0]:
        raise lines.origin.error(f"the mean of {name} is 0, and series weights divide by it. Use 'weights = sd'.")
    return np.array([1 / (lengths[key] * means[key[1]] ** 2) for key in series])


def _check_effects(problem: Problem, log: MessageLog) -> None:
    """Move each unknown up and down, from the start and from a point near it, and see that some value follows."""
    (low, high), count = problem.bounds, len(problem.unknowns)
    idle = np.ones(count, bool)
    nearby = problem.start + 0.05 * problem.scale * np.random.default_rng(0).uniform(-1, 1, count)
    for base, size in ((problem.start, 0.01), (problem.start, 0.5), (np.clip(nearby, low, high), 0.01)):
        moves = np.diag(size * problem.scale)
        predicted, valid = problem.predict(np.clip(np.vstack([base, base + moves, base - moves]), low, high))
        changed = np.abs(predicted[1:] - predicted[0]) > 1e-11 * (np.abs(predicted[0]) + 1e-3)
        idle &= ~(changed.any(axis=1) & valid[1:] & valid[0]).reshape(2, count).any(axis=0)
        if not idle.any():
            return
    for position in np.flatnonzero(idle).tolist():
        unknown, moved = problem.unknowns[position], MessageLog()
        problem.predict(
            np.clip(problem.start + np.outer([0.01, -0.01], problem.scale * np.eye(count)[position]), low, high), moved
        )
        cause = "has no effect on any observation. Remove it, or add observations that depend on it."
        if moved.errors:
            cause = f"cannot change alone ({moved.errors.first}) Fit a named value, with {{1 - value}} for the rest."
        log.error(unknown.where, f"{unknown.label} {cause}")


def _check_counts(problem: Problem, log: MessageLog) -> None:
    where, quantities = problem.observations.lines.origin, problem.quantities()
    if problem.method == "least-squares":
        if len(problem.weights) < len(problem.unknowns):
            raise where.error(
                f"{counted(len(problem.weights), 'observation')} cannot fix {counted(len(problem.unknowns), 'value')}. "
                "Add observations, or fit fewer parameters."
            )
        if len(quantities) > 1 and problem.settings.text("weights") == "equal":
            log.warn(
                where,
                f"equal weights add up errors in {', '.join(quantities)}, whatever their units. "
                "Consider 'weights = series'.",
            )
    elif not problem.errors_known:
        for name in [name for name, rows in quantities.items() if rows.sum() < 3]:
            raise where.error(
                f"there are too few values of {name} to estimate their error. Give an sd, and 'weights = sd'."
            )


def _given(chosen: dict[str, dict[str, Override]], unknowns: Sequence[Unknown]) -> list[tuple[str, str, float]]:
    fitted, names = {(u.name, run) for u in unknowns for run in u.runs}, {u.name for u in unknowns}
    rows = (
        (name, run if ":" in override.name or name in names else "", override.value)
        for run, of_run in chosen.items()
        for name, override in of_run.items()
        if (name, run) not in fitted
    )
    return list(dict.fromkeys(rows))


def _warn_of_traps(runs: Sequence[Run], log: MessageLog) -> None:
    """Faults in the numbers are left to the start values, which may mend them."""
    found = MessageLog()
    check_runs(runs, found)
    log.warnings.add(*found.warnings)


def read_problem(path: Path, given: Sequence[Override], log: MessageLog) -> Problem:
    top = read_ini(path, log)
    settings, _ = top.settings(declarations.declared("fit"), log)
    known, sections = Names("section", ["parameters", "groups"]), {}
    for child in top.children():
        sections[known.require(child.name, child.where())] = child
    log.raise_errors()
    base, method = paths.absolute(path).parent, settings.text("method") or ""

    def find(key: str) -> Path:
        text, where = settings.text(key) or "", settings.where(key)
        written = paths.Written.of(text, where)
        found = (
            paths.find_file(text, base, base, key, where, log)
            if written.root
            else paths.descend(base, written.parts, where)
        )
        if not paths.without_sheet(found)[0].exists():
            raise where.error(f"{key} {quoted(text)} was not found at {found}. A relative path starts at the fit file.")
        return found

    runs = reading.read_runs(programs.control_path(find("control"), log), log)
    log.raise_errors()
    as_read = runs
    runs, chosen = overrides.overridden(as_read, given)
    traps.warn_of_overrides(as_read, chosen, log)
    _warn_of_traps(runs, log)
    observed_path = find("observations")
    observations = read_observations(observed_path, columns_of(runs), log, starts_of(runs), sole_stock(runs))
    points = Points(observations.run, steps_of(observations, runs, log), observations.quantity)
    groups = read_groups(sections.get("groups"), runs, log)
    observed = {run.name for run in overrides.lineage(runs, set(observations.run))}
    unknowns = read_unknowns(sections.get("parameters"), runs, observed, groups, method, log)
    weights = _weights(settings.text("weights"), method, observations, log)
    log.raise_errors()
    if method != "evaluate" and not unknowns:
        raise Where(path).error(
            "there is nothing to fit. Add [parameters] with a [[name]] for each, or use 'method = evaluate'."
        )

    steps = sum(run.timeline.steps for run in runs if run.name in observed) * len(unknowns)
    compiled = installed("numba") and (method == "bayes" or (method == "least-squares" and steps > _COMPILE_FROM_STEPS))
    inputs = [path, observed_path, *(file.path for run in runs for file in run.files)]
    predict = Predictor(runs, unknowns, points, compiled)
    problem = Problem(
        method,
        settings,
        runs,
        groups,
        unknowns,
        observations,
        weights,
        predict,
        compiled,
        inputs,
        _given(chosen, unknowns),
    )
    predict(problem.start[None], log)
    if log.errors:
        raise InputError(*log.errors, *([f"{Where(path)}: this is with the start values."] if unknowns else []))
    fitted = {run.name: [each.name for each in unknowns if run.name in each.runs] for run in runs}
    warn_of_idle_overrides(Effects(runs, fitted), given, chosen, log)
    if method != "evaluate":
        _check_counts(problem, log)
        _check_effects(problem, log)
    log.raise_errors()
    return problem
