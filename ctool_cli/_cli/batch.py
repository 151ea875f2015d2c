"""`ctool batch`."""

from collections.abc import Sequence
from pathlib import Path

import click

from .._errors import counted, quoted, shown
from .._resources import install_command, installed, require_extra
from . import console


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
    from .._batch import completion, preparation
    from .._batch.request import BatchRequest
    from .._model.traps import odd_scale_text
    from .._setups.values import read_overrides

    if not installed("numba"):
        click.echo(f"Note: without Numba this is slower. Install it with: {install_command('batch')}", err=True)
    console.note_compiling()
    with console.message_log() as log:
        names = [name.strip() for listed in columns for name in listed.split(",") if name.strip()]
        overrides = read_overrides(settings, values, log)
        request = BatchRequest(
            control=control,
            run=run,
            overrides=overrides,
            fields=fields,
            supply=supply,
            yields=yields,
            management=management,
            scenario=scenario,
            crops=crops,
            climate=climate,
            output=output,
            totals=totals,
            rows=rows,
            columns=names,
            chunk_size=chunk_size,
            restart=restart,
        )
        with preparation.prepared(request, log, console.note) as (job, space):
            console.tell(log)
            done = completion.already_done(job, space, console.note)
            if done:
                click.echo(f"Resuming: {len(done):,} of {counted(job.chunks, 'chunk')} are done.", err=True)
            with console.progress(job.chunks - len(done), counted(job.count, "field")) as tick:
                summaries = completion.complete(
                    job,
                    space,
                    request,
                    done,
                    executor,
                    tick,
                    lambda text: console.warn([text]),
                )

    last = job.template.runs[-1]
    written = " and ".join(shown(path) for path in (output, totals) if path)
    period = "{}-{}".format(*last.timeline.years)
    click.echo(
        f"{last.name}: {counted(job.count, 'field')}, {period}, {counted(len(job.steps), 'row')} each, "
        f"written to {written}"
    )
    if odd := [summary for summary in summaries if "odd_scales" in summary]:
        others = sum(summary["odd_scales"] for summary in odd) - 1
        console.warn([odd_scale_text(odd[0]["odd_example"] + f", and the like for {others:,} more" * bool(others))])
    if unsteady := sum(summary["unsteady"] for summary in summaries):
        examples = ", ".join([quoted(name) for summary in summaries for name in summary["examples"]][:3])
        console.warn(
            [f"{counted(unsteady, 'field')} did not reach a steady level, such as {examples}. Raise MaxIterations."]
        )
        raise SystemExit(console.NOT_CONVERGED)
