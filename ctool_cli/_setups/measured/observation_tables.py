"""Turns a table of measurements, whichever way it is laid out, into a row for each value."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..._errors import MessageLog, quoted
from ..._names import Names
from ..._text.columns import Column, Form, known_columns, left_over, match_columns
from ..._text.dates import is_date
from ..._text.headings import YEAR_IN_A_HEADING, bare, spelling
from ..._text.lines import Text
from ..._text.records import Header
from ..._text.table import Table, open_table, table_below

Said: TypeAlias = dict[str, str]
"""What a heading says of the values below it, as the cells that they would have in a long table."""
_LIKE_RUN = ("treatment", "plot", "field", "scenario")
_LIKE_A_REPLICATE = ("jar", "flask", "pot", "rep", "replicate", "sample")
_FORM = Form(
    ["year", "value"],
    ["quantity", "run", "date", "month", "day", "days", "sd"],
    dict.fromkeys((*_LIKE_RUN, *_LIKE_A_REPLICATE), "run"),
    doubted={
        "depth|^layer|^horizon": "Rows of several depths would count as replicates. Give each layer's as its quantity.",
        "^units?$": "The values must be in the model's own unit.",
    },
)
"""For finding the header, which may have nothing known but a column of plots or jars."""
_PLAIN_FORM = replace(_FORM, aliases={})
_YEAR = re.compile(rf"(?:x|y|year_?)?{YEAR_IN_A_HEADING}")
_OF_A_YEAR = re.compile(rf"(.+?)[ _.-]*{YEAR_IN_A_HEADING}")
_LIKE_CARBON = ("c", "soc", "stock", "carbon")
_DAY = re.compile(r"(?:days?|d)_?([0-9]{1,4})")
_REPLICATE = re.compile(r"(?:jar|rep|replicate|plot|block|sample|flask|pot|r)_?(?:[0-9]{1,3}|[a-z])")
_NUMBERED = re.compile(r"(.+?)[ _.-]+[0-9]{1,2}")


def _form(header: Header, required: list[str]) -> Form:
    """Without a year or date, `days` (or `day`) counts from the run's start."""
    found = {known[0] for name in header.names if (known := _PLAIN_FORM.find(name))}
    counts_days = found.isdisjoint({"year", "date", "month"}) and not found.isdisjoint({"days", "day"})
    needed = [name for name in required if name != "year" or not counts_days]
    return replace(_PLAIN_FORM, required=needed, optional=_FORM.names)


def _with_runs_named(text: Text, header: Header, runs: Names, log: MessageLog) -> Header:
    """Without a column `run`, one such as `plot` names the runs."""
    columns = known_columns(header, _PLAIN_FORM, MessageLog())
    like_run = [i for name in _LIKE_RUN for i in left_over(header, columns) if bare(header.names[i]) == name]
    if "run" in columns or not like_run:
        return header
    labels = set(table_below(text, header, {"run": Column(like_run[0])}, log).cells["run"])
    if len(labels) == 1 == len(runs.position):
        return header
    return replace(header, names=["run" if i == like_run[0] else name for i, name in enumerate(header.names)])


def _time_in(heading: str) -> Said | None:
    if found := _YEAR.fullmatch(spelling(heading)):
        return {"year": found[1]}
    if found := _DAY.fullmatch(spelling(heading)):
        return {"days": found[1]}
    return {"date": heading} if is_date(heading) else None


def _headings_of_values(header: Header, runs: Names, quantities: Names) -> dict[int, Said]:
    """The columns that hold values, by the first reading of their headings that fits any."""
    columns = known_columns(header, _PLAIN_FORM, MessageLog())

    def named(known: Names, heading: str) -> Said | None:
        name = known.find(heading, header.where) if known.kind not in columns else None
        return {known.kind: name} if name else None

    def numbered_quantity(heading: str) -> Said | None:
        return named(quantities, found[1]) if (found := _NUMBERED.fullmatch(heading)) else None

    def of_a_year(heading: str) -> Said | None:
        """From a heading like TotalC_2001, or C_2001."""
        if has_times or not (found := _OF_A_YEAR.fullmatch(heading)):
            return None
        quantity = {} if bare(found[1]) in _LIKE_CARBON else named(quantities, found[1])
        return None if quantity is None else {"year": found[2]} | quantity

    has_times = not {"year", "date", "days", "day"}.isdisjoint(columns)
    readings: list[Callable[[str], Said | None]] = [
        lambda heading: named(runs, heading),
        lambda heading: named(quantities, heading),
        lambda heading: None if has_times else _time_in(heading),
        of_a_year,
        numbered_quantity,
        lambda heading: {} if _REPLICATE.fullmatch(spelling(heading)) else None,
    ]
    for reading in [] if "value" in columns else readings:
        said = {position: reading(header.names[position]) for position in left_over(header, columns)}
        if found := {position: each for position, each in said.items() if each is not None}:
            return found
    return {}


def _from_wide(text: Text, header: Header, said: Mapping[int, Said], log: MessageLog) -> Table:
    """A column for each run, quantity, time or replicate."""
    kinds = {kind for each in said.values() for kind in each}
    if any(each.keys() != kinds for each in said.values()):
        raise header.where.error("the headings of the values are of several forms. Write them all in one way.")
    if not kinds:
        names = ", ".join(quoted(header.names[position]) for position in said)
        log.note(header.where, f"the columns {names} are read as replicates.")
    rest = replace(header, names=["note" if position in said else name for position, name in enumerate(header.names)])
    columns = match_columns(rest, _form(rest, [] if kinds & {"year", "date", "days"} else ["year"]), log)
    values = {f"value {position}": Column(position) for position in said}
    wide = table_below(text, header, columns | values, log)
    long = wide.take(np.tile(np.arange(len(wide)), len(values)))
    cells = {name: long.cells[name] for name in columns}
    cells["value"] = [cell for name in values for cell in wide.cells[name]]
    cells |= {kind: [each[kind] for each in said.values() for _ in range(len(wide))] for kind in kinds}
    return Table.of(header, columns, cells, replace(long.lines, columns=np.repeat(list(said), len(wide))), log)


def long_table(path: Path, runs: Names, quantities: Names, log: MessageLog) -> Table:
    """It has `value` and a time, and perhaps `run`, `quantity` and `sd`."""
    text, header = open_table(path, _FORM, log)
    said = _headings_of_values(header, runs, quantities)
    if not any("run" in each for each in said.values()):
        header = _with_runs_named(text, header, runs, log)
    if said:
        return _from_wide(text, header, said, log)
    required = ["year", "value"] if len(runs.position) == 1 else ["run", "year", "value"]
    return table_below(text, header, match_columns(header, _form(header, required), log), log)
