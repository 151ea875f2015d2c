"""Reads parameter values from `NAME=VALUE` settings, and from tables such as a fit's parameters.csv."""

from collections.abc import Iterable
from pathlib import Path

from .._errors import MessageLog, Where
from .._model.overrides import Override
from .._text.cells import Numbers
from .._text.columns import Form
from .._text.table import read_table

ERROR_SD = "error_sd("
"""Begins the name of a fitted error scale, which is not a parameter of the model."""
_ALSO_FROM_A_FIT = ("sd", "low", "high", "group", "mean", "median", "mode", "rhat", "ess", "start", "note")
"""The other columns of a fit's parameters.csv, which are passed over."""


def read_overrides(settings: Iterable[str], table: Path | None, log: MessageLog) -> list[Override]:
    """The values in the `table`, if there is one, and then those of the `settings` of `--set`. Raises all faults.

    A setting of NAME replaces the table's NAME, and its RUN:NAME for every run.
    """
    overrides = _from_table(table, log) if table else {}
    left_from_table = set(overrides)
    for name, override in _from_settings(settings, log).items():
        for_one_run = {other for other in left_from_table if _without_run(other) == name}
        for replaced in for_one_run:
            del overrides[replaced]
        overrides[name] = override
        left_from_table -= {name, *for_one_run}
    log.raise_errors()
    return list(overrides.values())


def _without_run(name: str) -> str:
    """The NAME in RUN:NAME. Empty if it names no run."""
    _, _, parameter = name.partition(":")
    return parameter


def _from_settings(settings: Iterable[str], log: MessageLog) -> dict[str, Override]:
    """The values that texts of the form NAME=VALUE give, by name."""
    numbers = Numbers(log)
    overrides: dict[str, Override] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.rpartition("="))
        where = Where(f"--set {setting}")
        if not (equals and name):
            raise where.error("write it as NAME=VALUE, such as --set ClayContent=0.12.")
        if name in overrides:
            raise where.error(f"{name} is set twice. Keep one.")
        overrides[name] = Override(name, numbers.parse(text, where, name), where)
    numbers.finish()
    return overrides


def _from_table(path: Path, log: MessageLog) -> dict[str, Override]:
    """The values in a table of names and estimates, by name. A row that names a run gives RUN:NAME."""
    form = Form(["name", "estimate"], ["run", *_ALSO_FROM_A_FIT], {"value": "estimate"})
    table = read_table(path, form, log)
    names = table.texts("name")
    runs = table.texts("run", required=False)
    values = table.numbers("estimate").tolist()
    overrides: dict[str, Override] = {}
    for row, (name, run, value) in enumerate(zip(names, runs, values, strict=True)):
        full_name = f"{run}:{name}" if run else name
        where = table.lines.at(row)
        if full_name in overrides:
            log.error(where, f"{full_name} is already on line {overrides[full_name].where.line}. Keep one.")
        elif not name.startswith(ERROR_SD):
            overrides[full_name] = Override(full_name, value, where)
    table.finish()
    return overrides
