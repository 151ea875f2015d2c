"""Checks the fields table against the template, and keeps it in the scratch folder."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .._arrays import Array, Indices
from .._errors import MessageLog, Where, quoted
from .._frozen import frozen
from .._model import traps
from .._model.parameters import Finding, Verdict
from .._model.prepared_run import PreparedRun
from .._names import Names, difference, fold, loosely
from .._text.places import RowPlaces
from .._text.records import Header
from .blocks import RowBlock
from .field_columns import FieldColumns
from .job import EVERY_FIELDS_CLIMATE, Template
from .scratch import append
from .tables import TableSource

Bytes: TypeAlias = NDArray[np.bytes_]
_CHECKED_AT_ONCE = 8192
_TWINS_NAMED = 10
_FIELDS_NAMED_FOR_A_FAULT = 3
_FIELDS_NAMED_FOR_A_DOUBT = 1


def as_bytes(texts: pa.Array) -> Bytes:
    """Names in one fixed width, which take a fraction of the memory of Python's strings."""
    return np.array(texts.cast(pa.binary()).to_pylist(), np.bytes_)


@frozen
class FieldIndex:
    """Finds fields by name. A field is known by its position in the table of fields, counted from 0."""

    sorted_names: Bytes
    position: Indices  # The field that has each of the `sorted_names`.
    origin: Where  # The table of fields.
    lines: NDArray[np.int32]  # [field]: its line there.

    @property
    def count(self) -> int:
        return len(self.position)

    def find(self, texts: pa.Array) -> Indices:
        """The field that each text names, or −1 if there is none."""
        names = as_bytes(texts)
        place = np.searchsorted(self.sorted_names, names.astype(self.sorted_names.dtype))
        place = np.minimum(place, self.count - 1)
        return np.where(self.sorted_names[place] == names, self.position[place], -1)

    def fields_of(self, block: RowBlock) -> Indices:
        """The field of each row of another table. Raises if a row names an unknown one."""
        texts, codes = block.names("field")
        fields = self.find(texts)[codes]
        block.place("field").refuse(fields < 0, block.log, lambda row: self.why_not(texts[codes[row]].as_py()))
        block.log.raise_errors()
        return fields

    def why_not(self, name: str) -> str:
        """The message for a name that is not a field's. It points out a field that is spelt almost alike."""
        if twin := self._by_loose_spelling.get(loosely(name)):
            return f"it is not in the fields table. {difference(name, twin)}"
        return "it is not in the fields table. Add it there, or remove this row."

    @cached_property
    def _by_loose_spelling(self) -> dict[str, str]:
        return {loosely(name): name for name in map(bytes.decode, self.sorted_names.tolist())}

    def name(self, field: int) -> str:
        """The name of a field. This searches them all, so it is meant for messages."""
        return bytes(self.sorted_names[np.argmax(self.position == field)]).decode()


def prepared_runs_of(template: Template) -> list[PreparedRun]:
    """Each of the template's runs, prepared for members that differ in the parameters which its columns set."""
    last = template.output_run
    return [PreparedRun.of(run, template.assigned[run.name], is_source=run is not last) for run in template.runs]


def _messages(findings: Iterable[Finding], lines: RowPlaces, most: int) -> Iterator[tuple[Where, str]]:
    """The place and the text of each finding, for no more than the first `most` fields that it concerns."""
    for finding in findings:
        in_the_template = f" ({finding.where})" if finding.where.line else ""
        for member in np.flatnonzero(finding.mask)[:most].tolist():
            yield lines.at(member), finding.message(member) + in_the_template


def log_verdict(verdict: Verdict, lines: RowPlaces, log: MessageLog) -> None:
    """Report the faults and doubts about some fields' values. `lines` has each member's line in the fields table."""
    for where, text in _messages(verdict.faults, lines, _FIELDS_NAMED_FOR_A_FAULT):
        log.error(where, text)
    for where, text in _messages(verdict.doubts, lines, _FIELDS_NAMED_FOR_A_DOUBT):
        log.warn(where, text)


def _check_models(
    block: RowBlock, values: dict[str, Array], template: Template, prepared_runs: list[PreparedRun], log: MessageLog
) -> None:
    """Build every field's model without running it, and report what is wrong. `values` has each column as [row]."""
    for first in range(0, len(block), _CHECKED_AT_ONCE):
        rows = np.arange(first, min(first + _CHECKED_AT_ONCE, len(block)))
        lines = block.lines.take(rows)
        for prepared_run in prepared_runs:
            columns = template.assigned[prepared_run.run.name]
            parameters = {name: values[column][rows] for name, column in columns.items()}
            built = prepared_run.prepared_model.build(len(rows), parameters).values
            traps.doubt_stock(prepared_run.run, built)
            log_verdict(built.verdict, lines, log)


def _names_no_station(climates: Names) -> bool:
    """Whether the climate table is one series for all fields."""
    return list(climates.position) == [EVERY_FIELDS_CLIMATE]


def _series(block: RowBlock, climates: Names | None) -> Indices:
    """The position of each row's climate among the `climates`. It is 0 if there is nothing to choose from."""
    if climates is None or "climate" not in block.columns or _names_no_station(climates):
        return np.zeros(len(block), np.int64)
    is_empty = block.is_empty("climate")
    if len(climates.position) == 1 and is_empty.all():
        return np.zeros(len(block), np.int64)
    block.place("climate").refuse(is_empty, block.log, lambda _: "its station, or climate, is empty. Fill it in.")
    block.log.raise_errors()
    return block.coded("climate", climates.index)


def _areas(block: RowBlock, are_needed: bool) -> Array:
    """Each row's area, or 1 without such a column. A column left empty gives 1 too, unless areas `are_needed`."""
    if "area" not in block.columns or (not are_needed and block.is_empty("area").all()):
        return np.ones(len(block))
    area = block.numbers("area")
    block.place("area").refuse(area < 0, block.log, lambda _: "area is negative. It must be 0 or more.")
    return area


def _check_climates(header: Header, columns: FieldColumns, climates: Names | None, log: MessageLog) -> None:
    """Raise unless the fields name their climates just where there are several to choose from."""
    if "climate" not in columns.own:
        if climates is not None and len(climates.position) > 1:
            raise header.where.error(
                "the climate table has several series. Add a column 'climate' that names each field's."
            )
        return
    heading = header.names[columns.own["climate"].position or 0]
    if climates is None and fold(heading) == "climate":
        raise header.where.error("there is a column 'climate', but no climate table. Give one with --climate.")
    if climates is None:
        log.warn(header.where, f"the column {quoted(heading)} is not used, since no --weather is given.")
    elif _names_no_station(climates):
        log.warn(header.where, f"the column {quoted(heading)} is not used, since the weather names no station.")


def _refuse_twins(index: FieldIndex, unit: str, log: MessageLog) -> None:
    """Report the first few fields whose name an earlier row has. `unit` is "line" or "row"."""
    is_like_the_next = index.sorted_names[1:] == index.sorted_names[:-1]
    for place in np.flatnonzero(is_like_the_next)[:_TWINS_NAMED].tolist():
        earlier, later = index.lines[index.position[place : place + 2]].tolist()
        name = quoted(index.sorted_names[place].decode())
        log.error(
            replace(index.origin, line=later), f"field {name} is already on {unit} {earlier}. Give each its own name."
        )


def store_fields(
    source: TableSource,
    columns: FieldColumns,
    prepared_runs: list[PreparedRun],
    climates: Names | None,
    needs_areas: bool,
    scratch: Path,
    log: MessageLog,
) -> tuple[FieldIndex, Indices]:
    """Check each field against the template's `prepared_runs`, and write the scratch files "fields" and "names".

    Returns the index of the fields, and the positions of the `climates` that any field has.
    """
    template = columns.template
    _check_climates(source.header, columns, climates, log)
    for prepared_run in prepared_runs:
        for fault in prepared_run.prepared_model.faults:
            log.error(fault.where, fault.message(0))
    log.raise_errors()

    names_of_blocks = []
    lines_of_blocks = []
    is_used = np.zeros(len(climates.position) if climates else 1, bool)
    with (scratch / "fields").open("wb") as file:
        for unnamed in source.blocks(columns.all, log, as_text=columns.soil is not None):
            texts, codes = unnamed.names("field")
            block = unnamed.about("field")
            names_of_blocks.append(as_bytes(texts)[codes])
            lines_of_blocks.append(block.lines.numbers.astype(np.int32))
            series = _series(block, climates)
            is_used[series] = True
            area = _areas(block, needs_areas)
            values = {name: block.numbers(name) for name in columns.parameters}
            if columns.soil:
                values |= columns.soil.parameters(block.as_table(source.header))
            _check_models(block, values, template, prepared_runs, log)
            in_file_order = [block.lines.numbers, series, area, *values.values()]  # See FIELD_COLUMNS.
            file.write(np.column_stack(in_file_order).astype(float).data)
    if not names_of_blocks:
        raise source.header.where.error("the table has no rows below its header. Add some.")

    names = np.concatenate(names_of_blocks)
    append(scratch / "names", names)
    order = np.argsort(names, kind="stable")
    index = FieldIndex(
        sorted_names=names[order], position=order, origin=source.origin, lines=np.concatenate(lines_of_blocks)
    )
    _refuse_twins(index, "line" if source.kind == "csv" else "row", log)
    log.raise_errors()
    return index, np.flatnonzero(is_used)
