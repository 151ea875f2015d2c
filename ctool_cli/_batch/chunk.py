"""The work of one task: read a chunk's fields, simulate them, and write its part. The same on every executor."""

import os
from dataclasses import replace
from typing import NotRequired, TypedDict

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, distinct
from .._engine.system import Readout
from .._errors import CtoolError, Report, quoted
from .._model import traps
from .._model.description import Supply
from .._model.factors import Factors
from .._model.layout import Selection
from .._model.plan import Members, Plan
from .._model.simulation import simulate
from .._text.places import Lines
from . import climate, parts
from .fields import plans_of, tell
from .job import FIELD_COLUMNS, SCALE, Job, supply_record


class Summary(TypedDict):
    """What is kept of a finished chunk, beside its part."""

    area: float
    totals: list[list[float]]  # [quantity, row], weighted by area
    unsteady: int  # Fields that did not reach a steady level,
    examples: list[str]  # and the first few of them.
    odd_scales: NotRequired[int]  # Fields whose SupplyScale auto is unusual,
    odd_example: NotRequired[str]  # and the first, with its scale.


def selection_of(job: Job, plan: Plan) -> Selection:
    return Selection.of(plan.layout, [name for name in job.columns if name != SCALE])


def _with_tables(job: Job, plan: Plan, chunk: int, series: Indices) -> tuple[Plan, Members]:
    """The output run's plan with the chunk's own supply and climate."""
    run, members, factors = plan.run, Members.alike(len(series)), None
    if job.supply_rows is not None:
        records = np.zeros(0, supply_record(run.supply_isotope is not None))
        if job.supply_rows[chunk]:
            records = np.fromfile(job.scratch / f"supply-{chunk}", records.dtype)
        if len(records) != job.supply_rows[chunk]:
            raise CtoolError(f"the supply in {job.scratch} is incomplete. Run the batch again.")
        supply = Supply(
            average=job.supply_is_average,
            date=records["date"].astype(np.int64),
            product=records["product"].astype(np.int64),
            amount=records["amount"],
            content=records["content"] if run.supply_isotope else None,
            owner=records["field"].astype(np.int64) - chunk * job.chunk_size,
            owners=len(series),
        )
        run, members = replace(run, supply=supply), replace(members, owner=np.arange(len(series)))
    if job.has_climate and run.climate:
        used, position = distinct(series)
        members = replace(members, series=position)
        if climate.shares_factors(plan):
            table = np.array(np.load(job.scratch / "factors.npy", mmap_mode="r")[used])
            factors = Factors(table, np.load(job.scratch / "phase.npy"))
        else:
            run = replace(run, climate=climate.series_of(job.scratch, run.climate, plan, used))
    return Plan(run, plan.blueprint, factors), members


def _read_fields(job: Job, chunk: int) -> tuple[list[str], dict[str, Array], dict[str, Array]]:
    """The names, the columns that every field has, and the parameter columns."""
    first, width = chunk * job.chunk_size, len(FIELD_COLUMNS) + len(job.template.columns)
    names = [
        name.decode()
        for name in np.load(job.scratch / "names.npy", mmap_mode="r")[first : first + job.chunk_size].tolist()
    ]
    columns = (
        np.fromfile(job.scratch / "fields", count=len(names) * width, offset=8 * first * width)
        .reshape(-1, width)
        .T.copy()
    )
    return (
        names,
        dict(zip(FIELD_COLUMNS, columns, strict=False)),
        dict(zip(job.template.columns, columns[len(FIELD_COLUMNS) :], strict=True)),
    )


def simulate_chunk(job: Job, chunk: int) -> tuple[list[str], dict[str, Array], Summary]:
    """The fields' names, each output column as [field, row], and the summary."""
    names, own, values = _read_fields(job, chunk)
    *before, last = plans_of(job.template)
    last, members = _with_tables(job, last, chunk, own["series"].astype(np.int64))
    selection = selection_of(job, last)
    report, line = Report(), own["line"].astype(np.int64)
    lines = Lines(job.fields, line, lambda field: f"field {quoted(names[field])}")
    earlier, steady, found = None, np.ones(len(names), bool), np.ones(len(names))
    for plan in [*before, last]:
        given = {name: values[column] for name, column in job.template.assigned[plan.run.name].items()}
        these = replace(members if plan is last else Members.alike(len(names)), values=given)
        outcome = simulate(
            plan, these, Readout(job.steps, selection.sums) if plan is last else None, earlier, job.compiled
        )
        tell(outcome.values.verdict, lines, report)
        report.raise_errors()
        earlier, steady = outcome.handover, steady & outcome.reached
        found = outcome.scale if plan.run.scaling == "auto" else found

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


def run_chunk(job: Job, chunk: int) -> Summary:
    if not job.scratch.is_dir():
        raise CtoolError(f"a worker cannot see {job.scratch}. Put the output on a file system that all workers share.")
    names, table, summary = simulate_chunk(job, chunk)
    if job.part_format:
        dates = _calendar.from_date(job.template.runs[-1].timeline.edges[job.steps])
        staged = job.scratch / f"part-{os.urandom(8).hex()}"  # A cluster may run a task twice.
        parts.write_part(staged, job.part_format, names, dates, table)
        staged.replace(job.part(chunk))
    return summary
