"""Reads a fit file and all that it names, once, and checks that the fit can be made."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Mask
from .._errors import InputError, MessageLog, Where, counted, quoted
from .._field.soil.as_observations import read_measurements
from .._frozen import frozen
from .._model import overrides, traps
from .._model.description import Run
from .._model.effects import Effects
from .._model.overrides import Override
from .._model.validation import check_runs, warn_of_idle_overrides
from .._resources import installed
from .._setups import programs, reading
from .._setups.measured.observations import Observable, Observations, steps_of
from .._setups.syntax import declarations
from .._setups.syntax.ini import IniSection, read_ini
from .._setups.syntax.sections import Settings
from .._text import paths
from .predictor import Points, Predictor
from .unknowns import Unknown, read_groups, read_unknowns, sections_of

_COMPILE_FROM_STEPS = 5_000  # Steps times unknowns, above which least squares repays the loading of Numba.
_FEWEST_FOR_AN_ERROR_SCALE = 3  # Observations of one quantity.


class FixedValue(NamedTuple):
    """A value that was set from outside the files, as with `--values`, and is not fitted."""

    name: str
    run: str  # Empty if the value holds for all runs.
    value: float


@frozen
class Problem:
    """All that a fit needs: what to estimate, what to compare with, and the means to simulate it."""

    method: str  # "evaluate", "least-squares" or "bayes".
    settings: Settings  # The keys at the top of the fit file.
    runs: list[Run]
    groups: dict[str, list[str]]  # The names of the runs in each group.
    unknowns: list[Unknown]
    observations: Observations
    weights: Array  # [observation]: the factor on each squared error.
    predict: Predictor  # Simulates the observations for candidate values of the unknowns.
    compiled: bool  # Whether the runs are stepped with Numba.
    inputs: list[Path]  # The fit file, the observations and the runs' files.
    fixed_values: list[FixedValue]

    @property
    def errors_known(self) -> bool:
        """Whether the observations state their own standard deviations, so that none need be estimated."""
        return self.settings.text("weights") == "sd"

    @property
    def start(self) -> Array:
        """The start value of each unknown."""
        return np.array([unknown.start for unknown in self.unknowns])

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The lower and the upper bound of each unknown. They may be infinite."""
        low = np.array([unknown.low for unknown in self.unknowns])
        high = np.array([unknown.high for unknown in self.unknowns])
        return low, high

    @property
    def scale(self) -> Array:
        """A typical size of each unknown: that of its start, or else a tenth of its range, or else 1."""
        low, high = self.bounds
        from_bounds = np.where(np.isfinite(high - low), 0.1 * (high - low), 1.0)
        return np.where(self.start != 0, np.abs(self.start), from_bounds)

    def quantities(self) -> dict[str, Mask]:
        """For each observed quantity, in order of appearance, a mask of the observations that measure it."""
        names = np.array(self.observations.quantity)
        return {name: names == name for name in dict.fromkeys(self.observations.quantity)}


def _series_weights(observations: Observations) -> Array:
    """Weights that make each series, one quantity in one run, count alike whatever its length and unit."""
    quantities = np.array(observations.quantity)
    means = {name: observations.value[quantities == name].mean() for name in set(observations.quantity)}
    for name, mean in means.items():
        if mean == 0:
            raise observations.lines.origin.error(
                f"the mean of {name} is 0, and series weights divide by it. Use 'weights = sd'."
            )
    series = list(zip(observations.run, observations.quantity, strict=True))
    lengths = Counter(series)
    return np.array([1 / (lengths[run, quantity] * means[quantity] ** 2) for run, quantity in series])


def _weights(kind: str | None, method: str, observations: Observations, log: MessageLog) -> Array:
    """The factor on each observation's squared error. `kind` is "sd", "equal" or "series"."""
    lines = observations.lines
    lacks_sd = np.isnan(observations.sd)
    if kind == "sd":
        lines.refuse(lacks_sd, log, lambda _: "'weights = sd' needs an sd for each row. Fill it in.")
        return 1 / observations.sd**2
    if not lacks_sd.all():
        log.note(lines.origin, "the column 'sd' is used with 'weights = sd' only.")
    if kind == "equal":
        return np.ones(len(observations.value))
    if method == "bayes":
        log.note(lines.origin, "under 'method = bayes' each observation counts once, whatever its series' length.")
        return np.ones(len(observations.value))
    return _series_weights(observations)


def _moves_a_prediction(problem: Problem, base: Array, share: float) -> Mask:
    """Which unknowns change some prediction when they alone move from `base`, up or down by `share` of their scale."""
    moves = np.diag(share * problem.scale)
    candidates = np.clip(np.vstack([base, base + moves, base - moves]), *problem.bounds)
    predicted, valid = problem.predict(candidates)
    rounding_error = 1e-11 * (np.abs(predicted[0]) + 1e-3)
    changed = np.abs(predicted[1:] - predicted[0]) > rounding_error
    move_has_effect = changed.any(axis=1) & valid[1:] & valid[0]
    upwards, downwards = np.split(move_has_effect, 2)
    return np.asarray(upwards | downwards)


def _idle_unknowns(problem: Problem) -> Mask:
    """Which unknowns change no prediction, in small or large moves from the start, or small ones from near it."""
    count = len(problem.unknowns)
    offset = 0.05 * problem.scale * np.random.default_rng(0).uniform(-1, 1, count)
    nearby = np.clip(problem.start + offset, *problem.bounds)
    idle = np.ones(count, bool)
    for base, share in ((problem.start, 0.01), (problem.start, 0.5), (nearby, 0.01)):
        idle &= ~_moves_a_prediction(problem, base, share)
        if not idle.any():
            break
    return idle


def _why_idle(problem: Problem, position: int) -> str:
    """The end of a sentence that says why the unknown at `position` changes no prediction, and what to do."""
    direction = problem.scale * np.eye(len(problem.unknowns))[position]
    candidates = np.clip(problem.start + np.outer([0.01, -0.01], direction), *problem.bounds)
    refusals = MessageLog()
    problem.predict(candidates, refusals)
    if refusals.errors:
        return f"cannot change alone ({refusals.errors.first}) Fit a named value, with {{1 - value}} for the rest."
    return "has no effect on any observation. Remove it, or add observations that depend on it."


def _check_effects(problem: Problem, log: MessageLog) -> None:
    """Log an error for each unknown on which no observation depends."""
    for position in np.flatnonzero(_idle_unknowns(problem)).tolist():
        unknown = problem.unknowns[position]
        log.error(unknown.where, f"{unknown.label} {_why_idle(problem, position)}")


def _check_counts(problem: Problem, log: MessageLog) -> None:
    """Refuse observations that are too few for the method, and warn of equal weights on different quantities."""
    where = problem.observations.lines.origin
    quantities = problem.quantities()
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
        for name, rows in quantities.items():
            if rows.sum() < _FEWEST_FOR_AN_ERROR_SCALE:
                raise where.error(
                    f"there are too few values of {name} to estimate their error. Give an sd, and 'weights = sd'."
                )


def _check_start(problem: Problem, fit_file: Path, log: MessageLog) -> None:
    """Raise the errors that the runs have with the start values, if there are any."""
    problem.predict(problem.start[None], log)
    if log.errors:
        context = [f"{Where(fit_file)}: this is with the start values."] if problem.unknowns else []
        raise InputError(*log.errors, *context)


def _fixed_values(overrides_by_run: dict[str, dict[str, Override]], unknowns: Sequence[Unknown]) -> list[FixedValue]:
    """The overrides that no unknown replaces, each once.

    A value names its run if it was written as RUN:NAME, or if its parameter is fitted in some other run.
    """
    fitted_in_runs = {(unknown.name, run) for unknown in unknowns for run in unknown.runs}
    fitted_names = {unknown.name for unknown in unknowns}
    values = []
    for run, run_overrides in overrides_by_run.items():
        for name, override in run_overrides.items():
            if (name, run) not in fitted_in_runs:
                is_for_one_run = ":" in override.name or name in fitted_names
                values.append(FixedValue(name, run if is_for_one_run else "", override.value))
    return list(dict.fromkeys(values))


def _warn_of_traps(runs: Sequence[Run], log: MessageLog) -> None:
    """Log the warnings from checking the runs. Errors are left out, because the start values may mend them."""
    all_messages = MessageLog()
    check_runs(runs, all_messages)
    log.warnings.add(*all_messages.warnings)


def _read_fit_file(path: Path, log: MessageLog) -> tuple[Settings, dict[str, IniSection]]:
    """The keys at the top of a fit file, and those of the sections "parameters" and "groups" that it has."""
    top = read_ini(path, log)
    settings, _ = top.settings(declarations.declared("fit"), log)
    sections = sections_of(top)
    log.raise_errors()
    return settings, sections


def _named_path(key: str, settings: Settings, folder: Path, log: MessageLog) -> Path:
    """The existing path that a key of the fit file names. A relative one starts at `folder`."""
    text = settings.text(key) or ""
    where = settings.where(key)
    written = paths.WrittenPath.of(text, where)
    if written.root:
        path = paths.find_file(text, folder, folder, key, where, log)
    else:
        path = paths.descend(folder, written.parts, where)
    file, _ = paths.without_sheet(path)
    if not file.exists():
        raise where.error(f"{key} {quoted(text)} was not found at {path}. A relative path starts at the fit file.")
    return path


def _is_worth_compiling(method: str, simulated_runs: Sequence[Run], unknowns: Sequence[Unknown]) -> bool:
    """Whether the fit takes so many steps that Numba saves more time than it takes to load."""
    if method == "least-squares":
        steps = sum(run.timeline.steps for run in simulated_runs)
        return steps * len(unknowns) > _COMPILE_FROM_STEPS
    return method == "bayes"


def read_problem(path: Path, given: Sequence[Override], log: MessageLog) -> Problem:
    """Read the fit file at `path`, and raise an `InputError` if the fit cannot be made.

    `given` holds values from the command line, which replace those in the runs' files.
    """
    settings, sections = _read_fit_file(path, log)
    folder = paths.absolute(path).parent
    method = settings.text("method") or ""

    control = programs.control_path(_named_path("control", settings, folder, log), log)
    runs_as_read = reading.read_runs(control, log)
    log.raise_errors()
    runs, overrides_by_run = overrides.overridden(runs_as_read, given)
    traps.warn_of_overrides(runs_as_read, overrides_by_run, log)
    _warn_of_traps(runs, log)

    observations_path = _named_path("observations", settings, folder, log)
    observations = read_measurements(observations_path, Observable.of(runs), log)
    points = Points(observations.run, steps_of(observations, runs, log), observations.quantity)
    groups = read_groups(sections.get("groups"), runs, log)
    simulated_runs = overrides.lineage(runs, set(observations.run))
    simulated_names = {run.name for run in simulated_runs}
    unknowns = read_unknowns(sections.get("parameters"), runs, simulated_names, groups, method, log)
    weights = _weights(settings.text("weights"), method, observations, log)
    log.raise_errors()
    if method != "evaluate" and not unknowns:
        raise Where(path).error(
            "there is nothing to fit. Add [parameters] with a [[name]] for each, or use 'method = evaluate'."
        )

    compiled = installed("numba") and _is_worth_compiling(method, simulated_runs, unknowns)
    problem = Problem(
        method=method,
        settings=settings,
        runs=runs,
        groups=groups,
        unknowns=unknowns,
        observations=observations,
        weights=weights,
        predict=Predictor(runs, unknowns, points, compiled),
        compiled=compiled,
        inputs=[path, observations_path, *observations.other_files, *(file.path for run in runs for file in run.files)],
        fixed_values=_fixed_values(overrides_by_run, unknowns),
    )
    _check_start(problem, path, log)
    fitted_by_run = {run.name: [unknown.name for unknown in unknowns if run.name in unknown.runs] for run in runs}
    warn_of_idle_overrides(Effects(runs, fitted_by_run), given, overrides_by_run, log)
    if method != "evaluate":
        _check_counts(problem, log)
        _check_effects(problem, log)
    log.raise_errors()
    return problem
