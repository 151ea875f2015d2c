"""Runs a job's remaining chunks, and puts the output in place."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Tick
from .._errors import InputError, counted, messages_of, shown
from .._model.description import DATE_COLUMNS
from .._text.output import Transaction
from .._text.tables_out import is_workbook_name, write_rows
from . import executors, parts
from .chunk import Summary, digest, run_chunk, selection_of
from .fields import prepared_runs_of
from .job import BatchJob
from .request import BatchRequest
from .workspace import Workspace


def _is_corrected_since(version: str, job: BatchJob) -> bool:
    """Whether that version of ctool may have given other numbers for this job. docs/upgrading.md says why."""
    saved = (run.saved for run in job.template.runs if run.saved)
    has_saved_subpools = any(rate for start in saved for _, rate, _, _ in start.amounts)
    return version == "0.1.0" and (has_saved_subpools or job.has_corrected_yields)


def already_done(job: BatchJob, space: Workspace, say: Callable[[str], None]) -> dict[int, Summary]:
    """The chunks of an interrupted batch that still count. After a table was mended, those whose rows are the same."""
    finished = space.finished()
    if finished and _is_corrected_since(space.begun_by, job):
        say(f"ctool {space.begun_by} began this batch, and may have given other numbers. Its chunks are done again.")
        finished = {}
    done = {
        chunk: summary
        for chunk, summary in finished.items()
        if chunk < job.chunks
        and parts.is_whole(job.part(chunk))
        and (not space.tables_changed or summary.get("digest") == digest(job, chunk))
    }
    space.forget_all_but(done)
    space.write_manifest()
    return done


@contextmanager
def _keeping_after_a_fault(job: BatchJob, space: Workspace, done: dict[int, Summary]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if job.part_format != "parquet" or not done:
            raise
        for chunk, summary in done.items():
            summary["digest"] = digest(job, chunk)
            space.keep(chunk, summary)
        space.mark_faulty()
        kept = f"{counted(len(done), 'finished chunk')} stay in {shown(space.root)}. Correct the table, and run again."
        raise InputError(*messages_of(error), kept) from None


def _totals(job: BatchJob, summaries: list[Summary]) -> dict[str, Array | Indices]:
    """Each carbon column as Σ area·stock and as its mean, and each isotope value of the pooled carbon."""
    prepared_run = prepared_runs_of(job.template)[-1]
    selection, area = selection_of(job, prepared_run), sum(summary["area"] for summary in summaries)
    columns: dict[str, Array | Indices] = dict(
        zip(DATE_COLUMNS, _calendar.from_date(prepared_run.run.timeline.edges[job.steps]), strict=True)
    )
    columns["area"] = np.full(len(job.steps), area)
    for name, total in selection.table(np.sum([summary["totals"] for summary in summaries], axis=0)).items():
        columns[name] = total
        if not selection.columns[name][1]:
            columns[f"{name}.mean"] = total / area if area else np.zeros_like(total)
    return columns


def complete(
    job: BatchJob,
    space: Workspace,
    request: BatchRequest,
    done: dict[int, Summary],
    workers: int | str,
    tick: Tick,
    say: Callable[[str], None],
) -> list[Summary]:
    """`workers` is a number of processes, or a scheduler's address. Returns every chunk's summary."""
    waiting = [chunk for chunk in range(job.chunks) if chunk not in done]
    finished = executors.execute(partial(run_chunk, job), waiting, workers, say)

    def parts_in_order() -> Iterator[Path]:
        for chunk in range(job.chunks):
            while chunk not in done:
                number, done[number] = next(finished)
                space.keep(number, done[number])
                tick(1)
            yield job.part(chunk)

    is_folder = job.part_format == "parquet"
    with (
        _keeping_after_a_fault(job, space, done),
        Transaction(precious=not is_folder) as transaction,
        closing(finished),
    ):
        if request.output and is_workbook_name(request.output):
            write_rows(transaction, request.output, parts.rows_of(parts_in_order(), job.columns))
        elif request.output and job.part_format in ("csv", "arrow"):
            with transaction.path(request.output) as staged:
                if job.part_format == "arrow":
                    parts.join_parquet(staged, parts_in_order())
                else:
                    parts.join_csv(staged, parts_in_order(), job.columns, job.ascii_names)
        else:
            list(parts_in_order())
        summaries = [done[chunk] for chunk in range(job.chunks)]
        if request.totals:
            totals = {name: column.tolist() for name, column in _totals(job, summaries).items()}
            parts.write_columns(transaction, request.totals, totals)
        if request.output and is_folder:
            transaction.finish_with(partial(space.publish, request.output))
    return summaries
