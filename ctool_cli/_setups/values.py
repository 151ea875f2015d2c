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


def read_overrides(settings: Iterable[str], table: Path | None, log: MessageLog) -> list[Override]:
    """Those of the table, and then the settings, which win over it."""
    found = {override.name: override for override in (_from_table(table, log) if table else [])}
    numbers, given = Numbers(log), set()
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.rpartition("="))
        where = Where(f"--set {setting}")
        if not (equals and name):
            raise where.error("write it as NAME=VALUE, such as --set ClayContent=0.12.")
        if name in given:
            raise where.error(f"{name} is set twice. Keep one.")
        given.add(name)
        found = {
            key: override for key, override in found.items() if name not in (key, key.partition(":")[2]) or key in given
        }
        found[name] = Override(name, numbers.parse(text, where, name), where)
    numbers.finish()
    log.raise_errors()
    return list(found.values())


def _from_table(path: Path, log: MessageLog) -> list[Override]:

    table = read_table(path, Form(["name", "estimate"], ["run", *_ALSO_FROM_A_FIT], {"value": "estimate"}), log)
    found: dict[str, Override] = {}
    rows = zip(table.texts("name"), table.texts("run", required=False), table.numbers("estimate").tolist(), strict=True)
    for row, (name, run, value) in enumerate(rows):
        key = f"{run}:{name}" if run else name
        if key in found:
            log.error(table.lines.at(row), f"{key} is already on line {found[key].where.line}. Keep one.")
        elif not name.startswith(ERROR_SD):
            found[key] = Override(key, value, table.lines.at(row))
    table.finish()
    return list(found.values())
