"""The files that a fit writes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import _calendar
from .._arrays import Array
from .._frozen import frozen
from .._setups.values import ERROR_SD
from .._text.lines import sha256
from .._text.output import Transaction
from .._text.ownership import Recogniser, begins_with, start_of
from .._text.tables_out import csv_text
from .._version import __version__
from . import statistics
from .bands import UNFIXED, Band, bands
from .estimate import Estimate
from .problem import Problem
from .unknowns import Unknown

_EVALUATION_FILES = ("summary.txt", "parameters.csv", "statistics.csv", "residuals.csv", "predictions.csv")
_FILES_BY_METHOD = {
    "evaluate": _EVALUATION_FILES,
    "least-squares": (*_EVALUATION_FILES, "correlations.csv"),
    "bayes": (*_EVALUATION_FILES, "correlations.csv", "draws.csv", "posterior.nc"),
}
FIGURES = ("fits", "residuals", "pairs", "posterior")
_POINT = ("run", "year", "month", "day", "quantity")
_RESIDUALS = (*_POINT, "observed", "simulated", "residual", "weight")
_PREDICTIONS = (*_POINT, "estimate", "low", "high", "observation_low", "observation_high")
RECOGNISERS: dict[str, Recogniser] = {
    "summary.txt": begins_with(r"ctool \S+: \S+, weights "),
    "parameters.csv": begins_with(r"name,run,estimate,sd,low,high,(.+,)?group,note\n"),
    "statistics.csv": begins_with(",".join(statistics.HEADER) + r"\n"),
    "residuals.csv": begins_with(",".join(_RESIDUALS) + r"\n"),
    "predictions.csv": begins_with(",".join(_PREDICTIONS) + r"(,note)?\n"),
    "correlations.csv": begins_with(r"name,([^,\n]+).*\n\1,"),  # The first column and the first row have one name.
    "draws.csv": begins_with(r"field,chain,draw,"),
    "posterior.nc": lambda path: b"ctool" in start_of(path),
}
"""How each file that a fit writes is told from a user's own file of that name."""
_Rows = Iterator[Sequence[object]]  # A table, with its header first.
_MOST_RUNS_NAMED = 5


@frozen
class Findings:
    """All that the tables and figures of a fit show."""

    problem: Problem
    estimate: Estimate
    simulated: Array  # [observation]: at the estimated values.
    bands: list[Band]

    @classmethod
    def of(cls, problem: Problem, estimate: Estimate) -> "Findings":
        """Simulate the runs at the estimate, which gains a warning if some course gets no limits."""
        all_bands = bands(problem, estimate)
        unfixed_runs = list(dict.fromkeys(band.run for band in all_bands if band.unfixed.any()))
        if unfixed_runs:
            names = ", ".join(unfixed_runs[:_MOST_RUNS_NAMED])
            if len(unfixed_runs) > _MOST_RUNS_NAMED:
                names += ", ..."
            warning = f"the course of {names} {UNFIXED}, so it gets no limits."
            estimate = replace(estimate, warnings=[*estimate.warnings, warning])
        (simulated,), _ = problem.predict(estimate.values[None])
        return cls(problem, estimate, simulated, all_bands)


def file_names(method: str) -> list[str]:
    """The names of the files, other than figures, that a fit with this method writes."""
    return list(_FILES_BY_METHOD[method])


def _runs_named(unknown: Unknown) -> Sequence[str]:
    """The runs under which an unknown's value is written. One empty name stands for all runs.

    A group's value is written once for each of its runs, so that `--values` and `ctool batch` can use it.
    """
    return unknown.runs if unknown.scope else [""]


def _named_error_draws(estimate: Estimate) -> dict[str, Array]:
    """The draws [walker, draw] of each quantity's error scale, under the name that the files give it."""
    return {f"{ERROR_SD}{quantity})": draws for quantity, draws in estimate.error_draws.items()}


def _error_scale_row(name: str, draws: Array, columns: Iterable[str]) -> Sequence[object]:
    """The row of parameters.csv for an error scale, with those `columns` of the summary of `draws[walker, draw]`."""
    from .bayes import summary
    from .sampler import diagnose

    as_one_unknown = draws[..., None]
    rhat, ess = diagnose(as_one_unknown)
    summed_up = summary(as_one_unknown, rhat, ess)
    numbers = [summed_up[column].item() for column in columns]
    return name, "", float(draws.mean()), *numbers, "", ""


def parameter_rows(findings: Findings) -> _Rows:
    """The table parameters.csv: the estimates, then the values that were given, then any estimated error scales."""
    estimate = findings.estimate
    no_values = np.full(len(estimate.values), math.nan)
    columns = dict.fromkeys(("sd", "low", "high"), no_values) | estimate.columns
    yield "name", "run", "estimate", *columns, "group", "note"
    for position, unknown in enumerate(findings.problem.unknowns):
        numbers = [float(column[position]) for column in (estimate.values, *columns.values())]
        note = estimate.notes.get(position, "")
        for run in _runs_named(unknown):
            group = "" if unknown.scope == run else unknown.scope
            yield unknown.name, run, *numbers, group, note
    no_numbers = [math.nan] * len(columns)
    for fixed in findings.problem.fixed_values:
        yield fixed.name, fixed.run, fixed.value, *no_numbers, "", "given, not fitted"
    for name, draws in _named_error_draws(estimate).items():
        yield _error_scale_row(name, draws, columns)


def _residual_rows(findings: Findings) -> _Rows:
    """The table residuals.csv, with a row for each observation."""
    observations = findings.problem.observations
    years, months, days = _calendar.from_date(observations.date)
    yield _RESIDUALS
    yield from zip(
        observations.run,
        years.tolist(),
        months.tolist(),
        days.tolist(),
        observations.quantity,
        observations.value.tolist(),
        findings.simulated.tolist(),
        (findings.simulated - observations.value).tolist(),
        findings.problem.weights.tolist(),
        strict=True,
    )


def _prediction_rows(findings: Findings) -> _Rows:
    """The table predictions.csv, with a row for each run, quantity and date.

    A row has the estimate, its 95 % limits, and the wider ones for a new observation. Its note says if the
    data do not fix those limits.
    """
    yield *_PREDICTIONS, "note"
    for band in findings.bands:
        dates = np.column_stack(_calendar.from_date(band.dates)).tolist()
        numbers = np.vstack([band.estimate, band.model, band.observation]).T.tolist()
        for date, row, is_unfixed in zip(dates, numbers, band.unfixed.tolist(), strict=True):
            yield band.run, *date, band.quantity, *row, UNFIXED if is_unfixed else ""


def _correlation_rows(unknowns: Sequence[Unknown], correlation: Array) -> _Rows:
    """The table correlations.csv, with a row and a column for each unknown."""
    labels = [unknown.label for unknown in unknowns]
    yield "name", *labels
    for label, row in zip(labels, correlation.tolist(), strict=True):
        yield label, *row


def _column_name(parameter: str, run: str) -> str:
    return f"{run}:{parameter}" if run else parameter


def _draw_rows(findings: Findings, draws: Array) -> _Rows:
    """The table draws.csv, in which each of the `draws[walker, draw, unknown]` is a field for `ctool batch`."""
    columns = {}
    for position, unknown in enumerate(findings.problem.unknowns):
        for run in _runs_named(unknown):
            columns[_column_name(unknown.name, run)] = draws[..., position]
    for fixed in findings.problem.fixed_values:
        columns[_column_name(fixed.name, fixed.run)] = np.full(draws.shape[:2], fixed.value)
    columns |= _named_error_draws(findings.estimate)

    yield "field", "chain", "draw", *columns
    by_walker = np.stack(list(columns.values()), axis=-1).tolist()
    for chain, rows in enumerate(by_walker):
        for draw, row in enumerate(rows):
            yield f"chain{chain}_draw{draw}", chain, draw, *row


def _write_netcdf(path: Path, findings: Findings, draws: Array) -> None:
    """Write the `draws[walker, draw, unknown]`, and those of the error scales, as ArviZ's InferenceData."""
    import h5netcdf

    variables = {unknown.label: draws[..., position] for position, unknown in enumerate(findings.problem.unknowns)}
    variables |= _named_error_draws(findings.estimate)
    dimensions = ("chain", "draw")
    with h5netcdf.File(path, "w") as file:
        group = file.create_group("posterior")
        group.attrs.update(inference_library="ctool", inference_library_version=__version__)
        for name, size in zip(dimensions, draws.shape[:2], strict=True):
            group.dimensions[name] = size
            group.create_variable(name, (name,), data=np.arange(size))
        for name, values in variables.items():
            stored_name = name.replace("/", "_")  # A slash would begin a group.
            if name in dimensions:
                stored_name += "_"
            group.create_variable(stored_name, dimensions, data=values)


def _summary(findings: Findings) -> str:
    """The text of summary.txt: the method, how the fit went, and a checksum of each input."""
    problem = findings.problem
    lines = [
        f"ctool {__version__}: {problem.method}, weights {problem.settings.text('weights')}",
        *findings.estimate.facts,
        *(f"Warning: {warning}" for warning in findings.estimate.warnings),
        "",
        "SHA-256 of the inputs:",
        *(f"{sha256(path)}  {path}" for path in dict.fromkeys(problem.inputs)),
    ]
    return "\n".join(lines) + "\n"


def write(transaction: Transaction, folder: Path, findings: Findings) -> None:
    """Write the files of a fit, other than its figures, to `folder`."""
    estimate = findings.estimate
    tables: dict[str, _Rows] = {
        "parameters.csv": parameter_rows(findings),
        "statistics.csv": iter([statistics.HEADER, *statistics.table(findings.problem, findings.simulated)]),
        "residuals.csv": _residual_rows(findings),
        "predictions.csv": _prediction_rows(findings),
    }
    if estimate.correlation is not None:
        tables["correlations.csv"] = _correlation_rows(findings.problem.unknowns, estimate.correlation)
    if estimate.draws is not None:
        tables["draws.csv"] = _draw_rows(findings, estimate.draws)
        with transaction.path(folder / "posterior.nc") as staged:
            _write_netcdf(staged, findings, estimate.draws)
    for name, table in tables.items():
        transaction.write(folder / name, csv_text(table))
    transaction.write(folder / "summary.txt", _summary(findings))
