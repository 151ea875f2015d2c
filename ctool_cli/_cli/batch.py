"""`ctool batch`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import MessageLog, Where, counted, quoted, shown
from .._resources import install_command, installed, require_extra
from . import console

if TYPE_CHECKING:
    from .._batch.chunk import Summary
    from .._batch.job import BatchJob
    from .._batch.request import BatchRequest


def _column_names(lists: Sequence[str]) -> list[str]:
    """The names in all the --columns options, each of which may have several with commas between them."""
    names = (name.strip() for listed in lists for name in listed.split(","))
    return [name for name in names if name]


def _run(request: "BatchRequest", workers: int | str, log: MessageLog) -> "tuple[BatchJob, list[Summary]]":
    """Check the tables, run the remaining chunks, and write the output. Returns the job and each chunk's summary."""
    from .._batch import completion, preparation

    with preparation.prepared(request, log, console.note) as (job, space):
        console.tell(log)
        done = completion.already_done(job, space, console.note)
        if done:
            click.echo(f"Resuming: {len(done):,} of {counted(job.chunks, 'chunk')} are done.", err=True)
        with console.progress(job.chunks - len(done), counted(job.count, "field")) as tick:
            summaries = completion.complete(
                job=job, space=space, request=request, done=done, workers=workers, tick=tick, say=console.warn
            )
    return job, summaries


def _print_what_was_written(job: "BatchJob", outputs: Sequence[Path]) -> None:
    run = job.template.output_run
    first_year, last_year = run.timeline.years
    click.echo(
        f"{run.name}: {counted(job.count, 'field')}, {first_year}-{last_year}, {counted(len(job.steps), 'row')} each, "
        f"written to {' and '.join(map(shown, outputs))}"
    )


def _warn_of_odd_scales(summaries: Sequence["Summary"]) -> None:
    """Name the first field whose SupplyScale auto is hard to believe, and count the others."""
    from .._model.traps import odd_scale_text

    with_odd_scales = [summary for summary in summaries if "odd_scales" in summary]
    if not with_odd_scales:
        return
    example = with_odd_scales[0]["odd_example"]
    others = sum(summary["odd_scales"] for summary in with_odd_scales) - 1
    if others:
        example += f", and the like for {others:,} more"
    console.warn(odd_scale_text(example))


def _exit_if_unsteady(summaries: Sequence["Summary"]) -> None:
    """If any fields did not reach their steady level, say so, and end with the exit status for that."""
    from .._batch.chunk import UNSTEADY_FIELDS_NAMED

    count = sum(summary["unsteady"] for summary in summaries)
    if not count:
        return
    names = [name for summary in summaries for name in summary["examples"]]
    examples = ", ".join(map(quoted, names[:UNSTEADY_FIELDS_NAMED]))
    console.warn(f"{counted(count, 'field')} did not reach a steady level, such as {examples}. Raise MaxIterations.")
    raise SystemExit(console.NOT_CONVERGED)


def _crops_beside(management: Path | None, log: MessageLog) -> Path | None:
    """The table `crops` of the study whose management is given, if it has one."""
    from .._field.beside import table_beside

    crops = table_beside(management, "crops") if management else None
    if crops:
        log.note(Where(crops), "the study's own crops are read from here.")
    return crops


@click.command("batch", short_help="Run a template for every field of a table.")
@click.argument("control", type=console.PATH, default=".")
@click.option("--fields", required=True, type=console.PATH, metavar="TABLE", help="One row for each field.")
@click.option("--supply", type=console.PATH, metavar="TABLE", help="Each field's own supply.")
@click.option("--yields", type=console.PATH, metavar="TABLE", help="Each field's yields, as for 'ctool supply'.")
@click.option("--management", type=console.PATH, metavar="TABLE", help="A study's table, read by a study's rules.")
@click.option("--scenario", metavar="NAME", help="Which one of the --management.  [default: the first]")
@click.option("--crops", type=console.PATH, metavar="CSV", help="Your own crops, for --yields or --management.")
@click.option(
    "--climate", "--weather", "climate", type=console.PATH, metavar="TABLE", help="The fields' weather series."
)
@click.option(
    "-o",
    "--output",
    type=console.PATH,
    metavar="OUT",
    help="OUT.csv or OUT.parquet, or a folder of Parquet parts, which can resume.",
)
@click.option("--totals", type=console.PATH, metavar="FILE", help="Write area-weighted totals, as CSV or Parquet.")
@click.option(
    "--rows",
    type=click.Choice(["year", "month", "step", "final"], case_sensitive=False),
    default="year",
    show_default=True,
    help="One row for each year, month or step, or the final state alone.",
)
@click.option("--columns", multiple=True, metavar="A,B", help="Only these columns of the detail table, or SupplyScale.")
@click.option("--run", metavar="NAME", help="The run that gives the output.  [default: the last]")
@console.value_options
@console.worker_options
@click.option("--chunk-size", type=click.IntRange(1), metavar="N", help="Fields in a task.  [default: by memory]")
@click.option("--restart", is_flag=True, help="Discard an interrupted batch, in place of resuming it.")
def command(
    control: Path,
    fields: Path,
    supply: Path | None,
    yields: Path | None,
    management: Path | None,
    scenario: str | None,
    crops: Path | None,
    climate: Path | None,
    output: Path | None,
    totals: Path | None,
    rows: str,
    columns: Sequence[str],
    run: str | None,
    settings: Sequence[str],
    values: Path | None,
    workers: int | None,
    scheduler: str | None,
    chunk_size: int | None,
    restart: bool,
) -> None:
    """Run CONTROL's last run, and those that it starts from, for every field. Tables are CSV, Parquet or workbooks.

    \b
    --fields   field, [climate], [area], and any parameters, which apply to all those runs
    --supply   field, [run], [year], month, [day], product, amount, [isotope]
    --yields   field, [run], year, crop, yield_dm_t_ha, straw, ...
    --climate  climate, [run], [year], month, [day], [temperature], [water]

    Rows are for the output run, unless 'run' names an earlier one, such as a spin-up, or is * for all.
    Rows without years repeat each year.

    A study's tables work as they are: --fields farm.xlsx --weather farm.xlsx --management farm.xlsx
    """
    executor = console.chosen_workers(workers, scheduler)
    if supply and yields:
        raise click.UsageError("--supply and --yields exclude each other.")
    if management and (supply or yields):
        raise click.UsageError("--management takes the place of --supply and --yields. Give one of them.")
    if crops and not (yields or management):
        raise click.UsageError("--crops goes with --yields or --management.")
    if scenario and not management:
        raise click.UsageError("--scenario goes with --management.")
    if not (output or totals):
        raise click.UsageError("Missing option '-o' / '--output'.")
    require_extra("batch")
    from .._batch.request import BatchRequest
    from .._setups.values import read_overrides

    if not installed("numba"):
        console.note(f"without Numba this is slower. Install it with: {install_command('batch')}")
    console.note_compiling()
    with console.message_log() as log:
        request = BatchRequest(
            control=control,
            run=run,
            overrides=read_overrides(settings, values, log),
            fields=fields,
            supply=supply,
            yields=yields,
            management=management,
            scenario=scenario,
            crops=crops or _crops_beside(management, log),
            climate=climate,
            output=output,
            totals=totals,
            rows=rows,
            columns=_column_names(columns),
            chunk_size=chunk_size,
            restart=restart,
        )
        job, summaries = _run(request, executor, log)
    _print_what_was_written(job, request.outputs)
    _warn_of_odd_scales(summaries)
    _exit_if_unsteady(summaries)
