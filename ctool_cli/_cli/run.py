"""`ctool run`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import Report, counted, shown
from . import console

if TYPE_CHECKING:
    from .._api import Result

_LONG_WORK = 100_000  # Steps and rows that take about half a second.


def _summary(result: "Result", folder: Path) -> str:
    outcome = result._outcome
    run, pools = outcome.plan.run, outcome.plan.layout.co2
    parts = ["{}-{}".format(*run.timeline.years)]
    if level := outcome.level:
        parts.append(
            f"steady level {'after' if level.reached[0] else 'NOT reached in'} {counted(level.cycles[0], 'cycle')}"
        )
    if run.scaling != "given":
        parts.append(f"SupplyScale {outcome.scale[0]:.6g}")
    parts.append(f"TotalC {outcome.initial[:pools].sum():.6g} -> {outcome.final[:pools].sum():.6g}")
    return f"{run.name}: {', '.join(parts)}, written to {shown(folder)}"


@click.command("run", short_help="Run control files or C-TOOL 2.3 folders.")
@click.argument("controls", nargs=-1, type=console.PATH, metavar="[CONTROL]...")
@click.option("-o", "--output", type=console.PATH, metavar="DIR", help="Write each run to DIR/<its name>/ instead.")
@console.value_options
def command(controls: Sequence[Path], output: Path | None, settings: Sequence[str], values: Path | None) -> None:
    """Run each CONTROL: a setup.dat, its folder, or a C-TOOL 2.3 folder. The default is the current folder.

    Every run is checked before anything is written, and earlier results are replaced only when all runs are done.
    """
    from .._files import results
    from .._files.output import Transaction
    from .jobs import check_outputs, read_jobs

    report = Report()
    with report.catching():
        jobs = read_jobs(controls, settings, values, report)
        check_outputs(jobs, output, values, report)
    console.tell(report)
    if report.errors:
        first, *others = report.errors
        more = f"\n'ctool check' lists {counted(len(others), 'more fault')}." if others else ""
        raise click.ClickException(first + more)

    runs = [run for job in jobs for run in job._runs]
    work = sum(run.timeline.steps + len(run.kept_steps()) * (2 if run.output.detail_file else 1) for run in runs)
    lines: list[str] = []
    warnings: dict[str, None] = {}
    converged = True
    with Transaction() as transaction, console.progress(work, "Running", work + 500 * len(runs) > _LONG_WORK) as tick:
        for job in jobs:
            for result in job._results(job.runs, tick=tick):
                files = results.targets(result._outcome.plan.run, output)
                results.write_run(transaction, files, result, result._outcome, tick)
                lines.append(_summary(result, files["results"].parent))
                warnings |= {warning: None for warning in result.warnings if warning not in job.warnings}
                converged &= result.converged
    click.echo("\n".join(lines))
    console.warn(warnings)
    if not converged:
        raise SystemExit(console.NOT_CONVERGED)
