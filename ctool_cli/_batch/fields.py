"""Checks the fields table against the template, and keeps it in the scratch folder."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .._arrays import Array, Indices
from .._errors import InputError, MessageLog, quoted
from .._frozen import frozen
from .._model import overrides, traps
from .._model.description import Run
from .._model.parameters import Verdict
from .._model.prepared_run import PreparedRun
from .._names import Names, difference, fold, loosely
from .._setups.values import ERROR_SD
from .._text.columns import Column
from .._text.headings import is_remark
from .._text.places import Lines
from .blocks import RowBlock
from .job import Template
from .scratch import append
from .tables import TableSource

Bytes: TypeAlias = NDArray[np.bytes_]
OWN = ("field", "climate", "area")
_OF_DRAWS = ("chain", "draw")
_CHECKED_AT_ONCE = 8192


def as_bytes(texts: pa.Array) -> Bytes:
    """Names in one fixed width, which take a fraction of the memory of Python's strings."""
    return np.array(texts.cast(pa.binary()).to_pylist(), np.bytes_)


@frozen
class FieldIndex:
    """Finds fields by name."""

    sorted_names: Bytes
    position: Indices  # Of each of those in the table.

    def find(self, texts: pa.Array) -> Indices:
        """−1 for a name that is not a field."""
        names = as_bytes(texts)
        place = np.searchsorted(self.sorted_names, names.astype(self.sorted_names.dtype))
        place = np.minimum(place, len(self.position) - 1)
        return np.where(self.sorted_names[place] == names, self.position[place], -1)

    def fields_of(self, block: RowBlock) -> Indices:
        """The field of each row."""
        texts, codes = block.names("field")
        fields = self.find(texts)[codes]
        block.place("field").refuse(fields < 0, block.log, lambda row: self.why_not(texts[codes[row]].as_py()))
        block.log.raise_errors()
        return fields

    def why_not(self, name: str) -> str:
        """For a name that is not a field."""
        if twin := self._loosely.get(loosely(name)):
            return f"it is not in the fields table. {difference(name, twin)}"
        return "it is not in the fields table. Add it there, or remove this row."

    @cached_property
    def _loosely(self) -> dict[str, str]:
        return {loosely(name): name for name in map(bytes.decode, self.sorted_names.tolist())}

    def name(self, field: int) -> str:
        return bytes(self.sorted_names[np.argmax(self.position == field)]).decode()


def read_columns(
    source: TableSource, runs: Sequence[Run], chain: Sequence[Run], log: MessageLog
) -> tuple[Template, dict[str, Column]]:
    """The template, and the position of each column that is used. Columns for runs outside the `chain` are not."""
    where, positions, parameters = source.header.where, dict[str, Column](), []
    for position, written in enumerate(source.header.names):
        name = fold(written) if fold(written) in OWN else written
        if name in positions:
            log.error(where, f"the column {quoted(written)} is there twice. Remove one.")
        elif name in OWN:
            positions[name] = Column(position)
        elif name and name not in _OF_DRAWS and not name.startswith(ERROR_SD):
            try:
                applies = overrides.resolve(name, runs, where)
            except InputError as error:
                if is_remark(name):
                    continue
                near = Names("column", OWN).nearest(name)
                cause = (
                    f"Did you mean {quoted(near)}?"
                    if near
                    else f"It is not {', '.join(OWN)}: {str(error).removeprefix(f'{where}: ')}"
                )
                log.error(where, f"unknown column {quoted(name)}. {cause}")
                continue
            if any(run.name in applies for run in chain):
                positions[name] = Column(position)
                parameters.append(name)
            elif not applies:
                log.warn(where, f"the column {quoted(name)} leaves steady-level runs alone. Name it RUN:{name}.")
            else:
                log.note(where, f"columns of other runs, such as {quoted(min(applies))}, are not used.")
    if "field" not in positions:
        log.error(where, "the column 'field' is missing. Add it, with a name for each row.")
    log.raise_errors()
    assigned = overrides.assign(((name, where) for name in parameters), runs)
    return Template(tuple(chain), tuple(parameters), {run.name: assigned[run.name] for run in chain}), positions


def prepared_runs_of(template: Template) -> list[PreparedRun]:
    last = template.runs[-1]
    return [PreparedRun.of(run, template.assigned[run.name], is_source=run is not last) for run in template.runs]


def tell(verdict: Verdict, lines: Lines, log: MessageLog) -> None:
    """Report each finding for its first few fields, with the place in the template that it concerns."""
    for findings, say, most in ((verdict.faults, log.error, 3), (verdict.doubts, log.warn, 1)):
        for finding in findings:
            for member in np.flatnonzero(finding.mask)[:most].tolist():
                place = f" ({finding.where})" if finding.where.line else ""
                say(lines.at(member), finding.message(member) + place)


def _check(
    block: RowBlock, values: dict[str, Array], template: Template, prepared_runs: list[PreparedRun], log: MessageLog
) -> None:
    """Build every field's model without running it, and report what is wrong with it."""
    for first in range(0, len(block), _CHECKED_AT_ONCE):
        rows = np.arange(first, min(first + _CHECKED_AT_ONCE, len(block)))
        lines = block.lines.take(rows)
        for prepared_run in prepared_runs:
            columns = template.assigned[prepared_run.run.name]
            built, _, _ = prepared_run.prepared_model.build(
                len(lines.numbers), {name: values[c][rows] for name, c in columns.items()}
            )
            traps.doubt_stock(prepared_run.run, built)
            tell(built.verdict, lines, log)


def _series(block: RowBlock, climates: Names | None) -> Indices:
    if climates is None or "climate" not in block.columns:
        return np.zeros(len(block), np.int64)
    return block.coded("climate", climates.index)


def store_fields(
    source: TableSource,
    positions: dict[str, Column],
    template: Template,
    climates: Names | None,
    scratch: Path,
    log: MessageLog,
) -> tuple[FieldIndex, Indices]:
    """Write "fields" and "names". Returns the index, and the climate series that are in use."""
    where, prepared_runs = source.header.where, prepared_runs_of(template)
    if ("climate" in positions) and climates is None:
        raise where.error("there is a column 'climate', but no climate table. Give one with --climate.")
    if climates is not None and len(climates.position) > 1 and "climate" not in positions:
        raise where.error("the climate table has several series. Add a column 'climate' that names each field's.")
    for prepared_run in prepared_runs:
        for fault in prepared_run.prepared_model.faults:
            log.error(fault.where, fault.message(0))
    log.raise_errors()

    names, numbers = [], []
    used = np.zeros(len(climates.position) if climates else 1, bool)
    with (scratch / "fields").open("wb") as file:
        for unnamed in source.blocks(positions, log):
            texts, codes = unnamed.names("field")
            block = unnamed.about("field")
            names.append(as_bytes(texts)[codes])
            numbers.append(block.lines.numbers.astype(np.int32))
            series = _series(block, climates)
            used[series] = True
            area = block.numbers("area") if "area" in positions else np.ones(len(block))
            block.place("area").refuse(area < 0, log, lambda _: "area is negative. It must be 0 or more.")
            values = {name: block.numbers(name) for name in template.columns}
            _check(block, values, template, prepared_runs, log)
            file.write(np.column_stack([block.lines.numbers, series, area, *values.values()]).astype(float).data)
    if not names:
        raise where.error("the table has no rows below its header. Add some.")

    every = np.concatenate(names)
    append(scratch / "names", every)
    order = np.argsort(every, kind="stable")
    index, line = FieldIndex(every[order], order), np.concatenate(numbers)
    unit = "line" if source.kind == "csv" else "row"
    for i in np.flatnonzero(index.sorted_names[1:] == index.sorted_names[:-1])[:10].tolist():
        log.error(
            replace(source.origin, line=int(line[order[i + 1]])),
            f"field {quoted(every[order[i]].decode())} is already on {unit} {line[order[i]]}. Give each its own name.",
        )
    log.raise_errors()
    return index, np.flatnonzero(used)
