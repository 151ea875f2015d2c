"""The work of one task: read a chunk's fields, simulate them, and write its part. The same on every executor."""

import hashlib
import os
from dataclasses import replace
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Mask, distinct
from .._engine.system import Readout
from .._errors import CtoolError, MessageLog, quoted
from .._model import traps
from .._model.description import Run, Supply
from .._model.factors import Factors
from .._model.layout import Selection
from .._model.prepared_run import Members, PreparedRun
from .._model.simulation import Outcome, simulate
from .._text.output import move
from .._text.places import RowPlaces
from . import climate_values, parts, scratch
from .fields import log_verdict, prepared_runs_of
from .job import FIELD_COLUMNS, SCALE, BatchJob, supply_record

UNSTEADY_FIELDS_NAMED = 3


class Summary(TypedDict):
    """What is kept of a finished chunk, beside its part. Later releases read these keys when they resume a batch."""

    area: float  # The sum over the chunk's fields.
    totals: list[list[float]]  # [quantity, row]: the sum of area times value. Empty if no totals are wanted.
    unsteady: int  # How many fields did not reach a steady level.
    examples: list[str]  # The names of the first few of those.
    digest: NotRequired[str]  # Added once a fault has stopped the batch, so that the chunk can outlive a correction.
    odd_scales: NotRequired[int]  # How many fields have an unusual SupplyScale auto, if any has.
    odd_example: NotRequired[str]  # The first of those, with its scale.


class SimulatedChunk(NamedTuple):
    """The results of one chunk, before they are written."""

    names: list[str]  # [field]
    table: dict[str, Array]  # Each output column, as [field, row].
    summary: Summary


class _ChunkFields(NamedTuple):
    """A chunk's share of the table of fields. Every array is [field]."""

    names: list[str]
    lines: Indices  # Its line in the table.
    series: Indices  # The position of its climate in the climate table.
    area: Array
    parameters: dict[str, Array]  # By the columns' headings.


def selection_of(job: BatchJob, prepared_run: PreparedRun) -> Selection:
    """The columns of the detail table that the job asks of its output run."""
    return Selection.of(prepared_run.layout, [name for name in job.columns if name != SCALE])


def _read_fields(job: BatchJob, chunk: int) -> _ChunkFields:
    """A chunk's fields, from the scratch files "names" and "fields"."""
    first = chunk * job.chunk_size
    count = min(job.chunk_size, job.count - first)
    width = len(FIELD_COLUMNS) + len(job.template.columns)
    names = scratch.read(job.scratch / "names", f"S{job.name_bytes}", count, first)
    numbers = scratch.read(job.scratch / "fields", float, count * width, first * width)
    lines, series, area, *parameters = numbers.reshape(count, width).T.copy()
    return _ChunkFields(
        names=[name.decode() for name in names.tolist()],
        lines=lines.astype(np.int64),
        series=series.astype(np.int64),
        area=area,
        parameters=dict(zip(job.template.columns, parameters, strict=True)),
    )


def _supply_records(job: BatchJob, run: Run, chunk: int) -> np.ndarray:
    """The `supply_record`s of a chunk's fields, for a run that takes its supply from a table."""
    stored = job.supply[run.name]
    return scratch.read(scratch.numbered(stored.stem, chunk), supply_record(run), int(stored.rows[chunk]))


def _supply(job: BatchJob, run: Run, chunk: int, field_count: int) -> Supply:
    """The supply of a chunk in one run. Its owners are the chunk's fields, counted from 0."""
    records = _supply_records(job, run, chunk)
    return Supply(
        average=job.supply[run.name].average,
        date=records["date"].astype(np.int64),
        product=records["product"].astype(np.int64),
        amount=records["amount"],
        content=records["content"] if run.supply_isotope else None,
        owner=records["field"].astype(np.int64) - chunk * job.chunk_size,
        owners=field_count,
    )


def _with_tables(
    job: BatchJob, prepared_run: PreparedRun, chunk: int, fields: _ChunkFields
) -> tuple[PreparedRun, Members]:
    """A run of the template with the chunk's supply and climate, where tables give those; and the fields as members."""
    run = prepared_run.run
    count = len(fields.names)
    values = {name: fields.parameters[column] for name, column in job.template.assigned[run.name].items()}
    members = replace(Members.alike(count), values=values)
    if run.name in job.supply:
        prepared_run = replace(prepared_run, run=replace(run, supply=_supply(job, run, chunk, count)))
        members = replace(members, owner=np.arange(count))
    if run.name in job.climate:
        stored = job.climate[run.name]
        used_series, position = distinct(fields.series)
        members = replace(members, series=position)
        by_series = scratch.read_rows(stored.path, stored.shape, used_series)
        if stored.phase is None:
            prepared_run = climate_values.with_values(prepared_run, by_series)
        else:
            factors = Factors(table=by_series, phase=stored.phase, steps=stored.phase[:0])
            prepared_run = replace(prepared_run, given_factors=factors)
    return prepared_run, members


def digest(job: BatchJob, chunk: int) -> str:
    """A checksum of all that the chunk takes from the tables. It is stored, so later releases must give the same."""
    fields = _read_fields(job, chunk)
    used_series, position = distinct(fields.series)
    arrays = [fields.area, position, *fields.parameters.values()]
    arrays += [_supply_records(job, run, chunk) for run in job.template.runs if run.name in job.supply]
    arrays += [scratch.read_rows(stored.path, stored.shape, used_series) for stored in job.climate.values()]
    arrays += [run.timeline.edges for run in job.template.runs]
    is_average = {run: stored.average for run, stored in job.supply.items()}
    description = (fields.names, list(fields.parameters), is_average, list(job.climate))
    checksum = hashlib.sha256(repr(description).encode())
    for array in arrays:
        checksum.update(array.tobytes())
    return checksum.hexdigest()


def _output_table(job: BatchJob, selection: Selection, outcome: Outcome) -> dict[str, Array]:
    """Each output column as [field, row]. Where CO2 is wanted per step, `outcome.record` is changed to give that."""
    run = job.template.output_run
    is_only_the_end = job.steps[0] >= run.timeline.steps
    if run.output.co2_per_step and not is_only_the_end:
        selection.difference_co2(outcome.record)
    table = selection.table(outcome.record)
    table[SCALE] = np.broadcast_to(outcome.scale[:, None], outcome.record.shape[1:])
    return {name: table[name] for name in job.columns}


def _summary(job: BatchJob, fields: _ChunkFields, record: Array, is_steady: Mask, solved_scale: Array) -> Summary:
    """What is kept of a chunk. `record` is [quantity, field, row], and `solved_scale` is each SupplyScale auto."""
    unsteady = np.flatnonzero(~is_steady)
    summary = Summary(
        area=float(fields.area.sum()),
        totals=(fields.area @ record).tolist() if job.totals else [],
        unsteady=len(unsteady),
        examples=[fields.names[field] for field in unsteady[:UNSTEADY_FIELDS_NAMED]],
    )
    odd = np.flatnonzero(traps.odd_scales(solved_scale))
    if len(odd):
        summary["odd_scales"] = len(odd)
        summary["odd_example"] = f"{solved_scale[odd[0]]:.3g} for field {quoted(fields.names[odd[0]])}"
    return summary


def simulate_chunk(job: BatchJob, chunk: int) -> SimulatedChunk:
    """Take a chunk's fields through each of the template's runs. Raises the faults that show only while computing."""
    fields = _read_fields(job, chunk)
    prepared_runs = prepared_runs_of(job.template)
    selection = selection_of(job, prepared_runs[-1])
    log = MessageLog()
    lines = RowPlaces(job.fields, fields.lines, lambda field: f"field {quoted(fields.names[field])}")

    handover = None
    is_steady = np.ones(len(fields.names), bool)
    solved_scale = np.ones(len(fields.names))
    for common in prepared_runs:
        prepared_run, members = _with_tables(job, common, chunk, fields)
        readout = Readout(job.steps, selection.sums) if common is prepared_runs[-1] else None
        outcome = simulate(prepared_run, members, readout, handover, job.compiled)
        log_verdict(outcome.values.verdict, lines, log)
        log.raise_errors()
        handover = outcome.handover
        is_steady &= outcome.reached
        if prepared_run.run.scaling == "auto":
            solved_scale = outcome.scale

    table = _output_table(job, selection, outcome)
    return SimulatedChunk(fields.names, table, _summary(job, fields, outcome.record, is_steady, solved_scale))


def run_chunk(job: BatchJob, chunk: int) -> Summary:
    """Simulate a chunk, and write its part if the job has any. The part appears whole or not at all."""
    if not job.scratch.is_dir():
        raise CtoolError(f"a worker cannot see {job.scratch}. Put the output on a file system that all workers share.")
    simulated = simulate_chunk(job, chunk)
    if job.part_format:
        dates = _calendar.from_date(job.template.output_run.timeline.edges[job.steps])
        staged = job.scratch / f"part-{os.urandom(8).hex()}"  # A cluster may run a task twice.
        parts.write_part(staged, job.part_format, simulated.names, dates, simulated.table)
        move(staged, job.part(chunk))
    return simulated.summary
