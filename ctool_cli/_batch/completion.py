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
    saved_starts = (run.saved for run in job.template.runs if run.saved)
    has_saved_subpools = any(rate for start in saved_starts for _, rate, _, _ in start.amounts)
    return version == "0.1.0" and (has_saved_subpools or job.has_corrected_yields)


def _still_counts(job: BatchJob, space: Workspace, chunk: int, summary: Summary) -> bool:
    """Whether a chunk that an interrupted batch finished has a whole part, and was made from the same rows."""
    if chunk >= job.chunks or not parts.is_whole(job.part(chunk)):
        return False
    return not space.tables_changed or summary.get("digest") == digest(job, chunk)


def already_done(job: BatchJob, space: Workspace, say: Callable[[str], None]) -> dict[int, Summary]:
    """The summaries of an interrupted batch's chunks that need not be done again. The others' files are removed."""
    finished = space.finished()
    if finished and _is_corrected_since(space.begun_by, job):
        say(f"ctool {space.begun_by} began this batch, and may have given other numbers. Its chunks are done again.")
        finished = {}
    done = {chunk: summary for chunk, summary in finished.items() if _still_counts(job, space, chunk, summary)}
    space.forget_all_but(done)
    space.write_manifest()
    return done


@contextmanager
def _keeping_after_a_fault(job: BatchJob, space: Workspace, done: dict[int, Summary]) -> Iterator[None]:
    """If a fault in a table stops a batch that can resume, let its finished chunks outlive the correction.

    Each gets a checksum of its rows, by which the next attempt sees whether the correction has touched it.
    """
    try:
        yield
    except InputError as error:
        if not job.writes_a_folder or not done:
            raise
        for chunk, summary in done.items():
            summary["digest"] = digest(job, chunk)
            space.keep(chunk, summary)
        space.mark_faulty()
        kept = f"{counted(len(done), 'finished chunk')} stay in {shown(space.root)}. Correct the table, and run again."
        raise InputError(*messages_of(error), kept) from None


def _totals(job: BatchJob, summaries: list[Summary]) -> dict[str, Array | Indices]:
    """The columns of --totals: each carbon column as Σ area·stock and as its mean, and the mixed isotope values."""
    prepared_run = prepared_runs_of(job.template)[-1]
    selection = selection_of(job, prepared_run)
    dates = _calendar.from_date(prepared_run.run.timeline.edges[job.steps])
    area = sum(summary["area"] for summary in summaries)
    record = np.sum([summary["totals"] for summary in summaries], axis=0)

    columns: dict[str, Array | Indices] = dict(zip(DATE_COLUMNS, dates, strict=True))
    columns["area"] = np.full(len(job.steps), area)
    for name, total in selection.table(record).items():
        columns[name] = total
        if not selection.columns[name].of_isotope:
            columns[f"{name}.mean"] = total / area if area else np.zeros_like(total)
    return columns


def _join_parts(job: BatchJob, part_files: Iterator[Path], output: Path, transaction: Transaction) -> None:
    """Stage the parts as one workbook, Parquet file or CSV file."""
    if is_workbook_name(output):
        write_rows(transaction, output, parts.rows_of(part_files, job.columns))
        return
    with transaction.path(output) as staged:
        if job.part_format == "arrow":
            parts.join_parquet(staged, part_files)
        else:
            parts.join_csv(staged, part_files, job.columns, job.ascii_names)


def complete(
    job: BatchJob,
    space: Workspace,
    request: BatchRequest,
    done: dict[int, Summary],
    workers: int | str,
    tick: Tick,
    say: Callable[[str], None],
) -> list[Summary]:
    """Run the chunks that are not yet `done`, adding them to that, and write the output. Returns every summary.

    `workers` is a number of processes, or a scheduler's address. `say` gets the warnings about a cluster.
    """
    waiting = [chunk for chunk in range(job.chunks) if chunk not in done]
    finishing = executors.execute(partial(run_chunk, job), waiting, workers, say)

    def parts_in_order() -> Iterator[Path]:
        """Wait for each chunk in turn, so that its part can be joined while later ones are computed."""
        for chunk in range(job.chunks):
            while chunk not in done:
                finished, summary = next(finishing)
                done[finished] = summary
                space.keep(finished, summary)
                tick(1)
            yield job.part(chunk)

    with (
        _keeping_after_a_fault(job, space, done),
        Transaction(precious=not job.writes_a_folder) as transaction,
        closing(finishing),
    ):
        if request.output and not job.writes_a_folder:
            _join_parts(job, parts_in_order(), request.output, transaction)
        else:
            list(parts_in_order())  # There is nothing to join, so this only waits.
        summaries = [done[chunk] for chunk in range(job.chunks)]
        if request.totals:
            totals = {name: column.tolist() for name, column in _totals(job, summaries).items()}
            parts.write_columns(transaction, request.totals, totals)
        if request.output and job.writes_a_folder:
            transaction.finish_with(partial(space.publish, request.output))
    return summaries
