"""Runs a job's remaining chunks, and puts the output in place."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Tick
from .._model.description import DATE_COLUMNS
from .._text.output import Transaction
from .._text.tables_out import is_workbook_name, write_rows
from . import executors, parts
from .chunk import Summary, selection_of
from .fields import plans_of
from .job import Job
from .preparation import Request
from .workspace import Workspace


def already_done(job: Job, space: Workspace) -> dict[int, Summary]:
    return {chunk: summary for chunk, summary in space.finished().items() if parts.is_whole(job.part(chunk))}


def _totals(job: Job, summaries: list[Summary]) -> dict[str, Array | Indices]:
    """Each carbon column as Σ area·stock and as its mean, and each isotope value of the pooled carbon."""
    plan = plans_of(job.template)[-1]
    selection, area = selection_of(job, plan), sum(summary["area"] for summary in summaries)
    columns: dict[str, Array | Indices] = dict(
        zip(DATE_COLUMNS, _calendar.from_date(plan.run.timeline.edges[job.steps]), strict=True)
    )
    columns["area"] = np.full(len(job.steps), area)
    for name, total in selection.table(np.sum([summary["totals"] for summary in summaries], axis=0)).items():
        columns[name] = total
        if not selection.columns[name][1]:
            columns[f"{name}.mean"] = total / area if area else np.zeros_like(total)
    return columns


def complete(
    job: Job, space: Workspace, request: Request, done: dict[int, Summary], workers: int | str, tick: Tick
) -> list[Summary]:
    """`workers` is a number of processes, or a scheduler's address. Returns every chunk's summary."""
    waiting = [chunk for chunk in range(job.chunks) if chunk not in done]
    finished = (
        executors.on_cluster(job, waiting, workers)
        if isinstance(workers, str)
        else executors.locally(job, waiting, workers)
    )

    def parts_in_order() -> Iterator[Path]:
        for chunk in range(job.chunks):
            while chunk not in done:
                number, done[number] = next(finished)
                space.keep(number, done[number])
                tick(1)
            yield job.part(chunk)

    with Transaction() as transaction, closing(finished):
        if request.output and is_workbook_name(request.output):
            write_rows(transaction, request.output, parts.rows_of(parts_in_order(), job.columns))
        elif request.output and job.part_format in ("csv", "arrow"):
            with transaction.path(request.output) as staged:
                if job.part_format == "arrow":
                    parts.join_parquet(staged, parts_in_order())
                else:
                    is_ascii = bool(np.load(job.scratch / "names.npy").view(np.uint8).max() < 128)
                    parts.join_csv(staged, parts_in_order(), job.columns, is_ascii)
        else:
            list(parts_in_order())
        summaries = [done[chunk] for chunk in range(job.chunks)]
        if request.totals:
            totals = {name: column.tolist() for name, column in _totals(job, summaries).items()}
            parts.write_columns(transaction, request.totals, totals)
        if request.output and job.part_format == "parquet":
            space.publish(request.output)
    return summaries
