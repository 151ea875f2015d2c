"""The files that a fit writes."""

import math
from collections.abc import Iterator, Sequence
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

FILES = {
    "evaluate": ("summary.txt", "parameters.csv", "statistics.csv", "residuals.csv", "predictions.csv"),
    "least-squares": ("correlations.csv",),
    "bayes": ("draws.csv", "posterior.nc"),
}
"""What each method writes, beyond what those before it do."""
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
"""How each of the `FILES` is told from a user's own file of that name."""
_Rows = Iterator[Sequence[object]]


@frozen
class Findings:
    problem: Problem
    estimate: Estimate
    simulated: Array  # [observation]
    bands: list[Band]

    @classmethod
    def of(cls, problem: Problem, estimate: Estimate) -> "Findings":
        found = bands(problem, estimate)
        if runs := list(dict.fromkeys(band.run for band in found if band.unfixed.any())):
            warning = f"the course of {', '.join(runs[:5])}{', ...' * (len(runs) > 5)} {UNFIXED}, so it gets no limits."
            estimate = replace(estimate, warnings=[*estimate.warnings, warning])
        return cls(problem, estimate, problem.predict(estimate.values[None])[0][0], found)


def file_names(method: str) -> list[str]:
    return [name for each in list(FILES)[: list(FILES).index(method) + 1] for name in FILES[each]]


def _runs_named(unknown: Unknown) -> Sequence[str]:
    """A group's value is written once for each of its runs, so that `--values` and `ctool batch` can use it."""
    return unknown.runs if unknown.scope else [""]


def parameter_rows(findings: Findings) -> _Rows:
    estimate = findings.estimate
    columns = dict.fromkeys(("sd", "low", "high"), np.full(len(estimate.values), math.nan)) | estimate.columns
    yield "name", "run", "estimate", *columns, "group", "note"
    for i, unknown in enumerate(findings.problem.unknowns):
        numbers = [float(column[i]) for column in (estimate.values, *columns.values())]
        for run in _runs_named(unknown):
            yield unknown.name, run, *numbers, "" if unknown.scope == run else unknown.scope, estimate.notes.get(i, "")
    for given in findings.problem.fixed_values:
        yield *given, *[math.nan] * len(columns), "", "given, not fitted"
    for quantity, draws in estimate.error_draws.items():
        from .bayes import summary
        from .sampler import diagnose

        found = summary(draws[..., None], *diagnose(draws[..., None]))
        yield f"{ERROR_SD}{quantity})", "", float(draws.mean()), *(float(found[name][0]) for name in columns), "", ""


def _residual_rows(findings: Findings) -> _Rows:
    observations = findings.problem.observations
    yield _RESIDUALS
    numbers = (
        observations.value,
        findings.simulated,
        findings.simulated - observations.value,
        findings.problem.weights,
    )
    dates = (part.tolist() for part in _calendar.from_date(observations.date))
    yield from zip(
        observations.run, *dates, observations.quantity, *(column.tolist() for column in numbers), strict=True
    )


def _prediction_rows(findings: Findings) -> _Rows:
    yield *_PREDICTIONS, "note"
    for band in findings.bands:
        dates = np.column_stack(_calendar.from_date(band.dates)).tolist()
        numbers = np.vstack([band.estimate, band.model, band.observation]).T.tolist()
        for date, row, unfixed in zip(dates, numbers, band.unfixed.tolist(), strict=True):
            yield band.run, *date, band.quantity, *row, UNFIXED if unfixed else ""


def _draw_rows(findings: Findings, draws: Array) -> _Rows:
    columns = {
        f"{run}:{unknown.name}" if run else unknown.name: draws[..., i]
        for i, unknown in enumerate(findings.problem.unknowns)
        for run in _runs_named(unknown)
    }
    for name, run, value in findings.problem.fixed_values:
        columns[f"{run}:{name}" if run else name] = np.full(draws.shape[:2], value)
    columns |= {f"{ERROR_SD}{quantity})": scales for quantity, scales in findings.estimate.error_draws.items()}
    yield "field", "chain", "draw", *columns
    for chain, rows in enumerate(np.stack(list(columns.values()), axis=-1).tolist()):
        yield from ((f"chain{chain}_draw{draw}", chain, draw, *row) for draw, row in enumerate(rows))


def _write_netcdf(path: Path, findings: Findings, draws: Array) -> None:
    """In the layout of ArviZ's InferenceData."""
    import h5netcdf

    variables = {unknown.label: draws[..., i] for i, unknown in enumerate(findings.problem.unknowns)}
    variables |= {f"{ERROR_SD}{quantity})": scales for quantity, scales in findings.estimate.error_draws.items()}
    with h5netcdf.File(path, "w") as file:
        group = file.create_group("posterior")
        group.attrs.update(inference_library="ctool", inference_library_version=__version__)
        for name, size in zip(("chain", "draw"), draws.shape, strict=False):
            group.dimensions[name] = size
            group.create_variable(name, (name,), data=np.arange(size))
        for name, values in variables.items():
            group.create_variable(
                name.replace("/", "_") + "_" * (name in group.dimensions), ("chain", "draw"), data=values
            )


def _summary(findings: Findings) -> str:
    problem, estimate = findings.problem, findings.estimate
    lines = [f"ctool {__version__}: {problem.method}, weights {problem.settings.text('weights')}", *estimate.facts]
    lines += [f"Warning: {warning}" for warning in estimate.warnings]
    hashes = [f"{sha256(path)}  {path}" for path in dict.fromkeys(problem.inputs)]
    return "\n".join([*lines, "", "SHA-256 of the inputs:", *hashes, ""])


def write(transaction: Transaction, folder: Path, findings: Findings) -> None:
    estimate, labels = findings.estimate, [unknown.label for unknown in findings.problem.unknowns]
    tables: dict[str, _Rows] = {
        "parameters.csv": parameter_rows(findings),
        "statistics.csv": iter([statistics.HEADER, *statistics.table(findings.problem, findings.simulated)]),
        "residuals.csv": _residual_rows(findings),
        "predictions.csv": _prediction_rows(findings),
    }
    if estimate.correlation is not None:
        rows = [[label, *row] for label, row in zip(labels, estimate.correlation.tolist(), strict=True)]
        tables["correlations.csv"] = iter([["name", *labels], *rows])
    if estimate.draws is not None:
        tables["draws.csv"] = _draw_rows(findings, estimate.draws)
        with transaction.path(folder / "posterior.nc") as staged:
            _write_netcdf(staged, findings, estimate.draws)
    for name, table in tables.items():
        transaction.write(folder / name, csv_text(table))
    transaction.write(folder / "summary.txt", _summary(findings))
