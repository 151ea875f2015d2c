"""The work of one task: read a chunk's fields, simulate them, and write its part. The same on every executor."""

import hashlib
import os
from dataclasses import replace
from typing import NotRequired, TypedDict

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, distinct
from .._engine.system import Readout
from .._errors import CtoolError, MessageLog, quoted
from .._model import traps
from .._model.description import Run, Supply
from .._model.factors import Factors
from .._model.layout import Selection
from .._model.prepared_run import Members, PreparedRun
from .._model.simulation import simulate
from .._text.output import move
from .._text.places import Lines
from . import climate, parts, scratch
from .fields import prepared_runs_of, tell
from .job import FIELD_COLUMNS, SCALE, BatchJob, supply_record


class Summary(TypedDict):
    """What is kept of a finished chunk, beside its part."""

    area: float
    totals: list[list[float]]  # [quantity, row], weighted by area
    unsteady: int  # Fields that did not reach a steady level,
    examples: list[str]  # and the first few of them.
    digest: NotRequired[str]  # Once a fault has stopped the batch, so that the chunk can outlive a correction.
    odd_scales: NotRequired[int]  # Fields whose SupplyScale auto is unusual,
    odd_example: NotRequired[str]  # and the first, with its scale.


def selection_of(job: BatchJob, prepared_run: PreparedRun) -> Selection:
    return Selection.of(prepared_run.layout, [name for name in job.columns if name != SCALE])


def _supply_records(job: BatchJob, run: Run, chunk: int) -> np.ndarray:
    stored = job.supply[run.name]
    kind = supply_record(run.supply_isotope is not None)
    return scratch.read(scratch.numbered(stored.stem, chunk), kind, int(stored.rows[chunk]))


def _with_tables(job: BatchJob, prepared_run: PreparedRun, chunk: int, series: Indices) -> tuple[PreparedRun, Members]:
    """The plan with the chunk's own supply and climate, as far as its run takes those from the tables."""
    members = Members.alike(len(series))
    if prepared_run.run.name in job.supply:
        records = _supply_records(job, prepared_run.run, chunk)
        supply = Supply(
            average=job.supply[prepared_run.run.name].average,
            date=records["date"].astype(np.int64),
            product=records["product"].astype(np.int64),
            amount=records["amount"],
            content=records["content"] if prepared_run.run.supply_isotope else None,
            owner=records["field"].astype(np.int64) - chunk * job.chunk_size,
            owners=len(series),
        )
        prepared_run = replace(prepared_run, run=replace(prepared_run.run, supply=supply))
        members = replace(members, owner=np.arange(len(series)))
    if stored := job.climate.get(prepared_run.run.name):
        used, position = distinct(series)
        members, rows = replace(members, series=position), scratch.read_rows(stored.path, stored.shape, used)
        if stored.phase is None:
            return climate.with_values(prepared_run, rows), members
        return replace(prepared_run, given_factors=Factors(rows, stored.phase, stored.phase[:0])), members
    return prepared_run, members


def _read_fields(job: BatchJob, chunk: int) -> tuple[list[str], dict[str, Array], dict[str, Array]]:
    """The names, the columns that every field has, and the parameter columns."""
    first, width = chunk * job.chunk_size, len(FIELD_COLUMNS) + len(job.template.columns)
    count = min(job.chunk_size, job.count - first)
    names = scratch.read(job.scratch / "names", f"S{job.name_bytes}", count, first).tolist()
    columns = scratch.read(job.scratch / "fields", float, count * width, first * width).reshape(-1, width).T.copy()
    return (
        [name.decode() for name in names],
        dict(zip(FIELD_COLUMNS, columns, strict=False)),
        dict(zip(job.template.columns, columns[len(FIELD_COLUMNS) :], strict=True)),
    )


def digest(job: BatchJob, chunk: int) -> str:
    """A checksum of what the chunk takes from the tables."""
    names, own, values = _read_fields(job, chunk)
    used, position = distinct(own["series"].astype(np.int64))
    arrays = [own["area"], position, *values.values()]
    arrays += [_supply_records(job, run, chunk) for run in job.template.runs if run.name in job.supply]
    arrays += [scratch.read_rows(stored.path, stored.shape, used) for stored in job.climate.values()]
    arrays += [run.timeline.edges for run in job.template.runs]
    kinds = {run: stored.average for run, stored in job.supply.items()}
    found = hashlib.sha256(repr((names, list(values), kinds, list(job.climate))).encode())
    for array in arrays:
        found.update(array.tobytes())
    return found.hexdigest()


def simulate_chunk(job: BatchJob, chunk: int) -> tuple[list[str], dict[str, Array], Summary]:
    """The fields' names, each output column as [field, row], and the summary."""
    names, own, values = _read_fields(job, chunk)
    prepared_runs = prepared_runs_of(job.template)
    last = prepared_runs[-1]
    selection = selection_of(job, last)
    log, line = MessageLog(), own["line"].astype(np.int64)
    lines = Lines(job.fields, line, lambda field: f"field {quoted(names[field])}")
    earlier, steady, found = None, np.ones(len(names), bool), np.ones(len(names))
    for common in prepared_runs:
        prepared_run, members = _with_tables(job, common, chunk, own["series"].astype(np.int64))
        given = {name: values[column] for name, column in job.template.assigned[prepared_run.run.name].items()}
        readout = Readout(job.steps, selection.sums) if common is last else None
        outcome = simulate(prepared_run, replace(members, values=given), readout, earlier, job.compiled)
        tell(outcome.values.verdict, lines, log)
        log.raise_errors()
        earlier, steady = outcome.handover, steady & outcome.reached
        found = outcome.scale if prepared_run.run.scaling == "auto" else found

    if last.run.output.co2_per_step and job.steps[0] < last.run.timeline.steps:
        selection.difference_co2(outcome.record)
    table = selection.table(outcome.record) | {SCALE: np.broadcast_to(outcome.scale[:, None], outcome.record.shape[1:])}
    summary = Summary(
        area=float(own["area"].sum()),
        totals=(own["area"] @ outcome.record).tolist() if job.totals else [],
        unsteady=int((~steady).sum()),
        examples=[names[field] for field in np.flatnonzero(~steady)[:3]],
    )
    if (odd := traps.odd_scales(found)).any():
        summary["odd_scales"] = int(odd.sum())
        summary["odd_example"] = f"{found[odd][0]:.3g} for field {quoted(names[odd.argmax()])}"
    return names, {name: table[name] for name in job.columns}, summary


def run_chunk(job: BatchJob, chunk: int) -> Summary:
    if not job.scratch.is_dir():
        raise CtoolError(f"a worker cannot see {job.scratch}. Put the output on a file system that all workers share.")
    names, table, summary = simulate_chunk(job, chunk)
    if job.part_format:
        dates = _calendar.from_date(job.template.runs[-1].timeline.edges[job.steps])
        staged = job.scratch / f"part-{os.urandom(8).hex()}"  # A cluster may run a task twice.
        parts.write_part(staged, job.part_format, names, dates, table)
        move(staged, job.part(chunk))
    return summary
