"""`ctool run`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import InputError, MessageLog, counted, shown
from .._resources import require_extra
from . import console, look

if TYPE_CHECKING:
    from .._arrays import Tick
    from .._running import Control, Finished
    from .._text.output import Transaction
    from .figures import Subject
    from .jobs import Job

_LONG_WORK = 100_000  # Steps and rows that take about half a second.
_WORK_OF_A_RUN = 2_000


@dataclass
class _Closing:
    """What is printed once the files are in place."""

    lines: list[str] = field(default_factory=list)
    warnings: dict[str, None] = field(default_factory=dict)
    converged: bool = True
    subject: "Subject | None" = None  # With --plot: what is to be drawn.


def _work(job: "Job") -> int:
    from .._running import Control

    if not isinstance(job, Control):
        return _WORK_OF_A_RUN * len(job.names)
    tables = (len(run.kept_steps()) * (2 if run.output.detail_file else 1) for run in job.runs)
    return sum(_WORK_OF_A_RUN + run.timeline.steps for run in job.runs) + sum(tables)


def _summary(result: "Finished", folder: Path) -> str:
    from .._model.timeline import period_text

    outcome = result.outcome
    run, pools = outcome.prepared_run.run, outcome.prepared_run.layout.co2
    parts = [period_text(run.timeline)]
    if level := outcome.level:
        parts.append(
            f"steady level {'after' if level.reached[0] else 'NOT reached in'} {counted(level.cycles[0], 'cycle')}"
        )
    if run.scaling != "given":
        parts.append(f"SupplyScale {outcome.scale[0]:.6g}")
    parts.append(f"TotalC {outcome.initial[:pools].sum():.6g} -> {outcome.final[:pools].sum():.6g}")
    if layer := run.model.measured_layer:
        rows = outcome.prepared_run.layout.groups[layer]
        parts.append(f"{layer} {outcome.initial[rows].sum():.6g} -> {outcome.final[rows].sum():.6g}")
    return f"{run.name}: {', '.join(parts)}, written to {shown(folder)}"


def _run_setup(
    setup: "Control", output: Path | None, transaction: "Transaction", closing: _Closing, tick: "Tick"
) -> None:
    from .._running import simulate_runs
    from .._setups.outputs import results

    for result in simulate_runs(setup, setup.names, tick=tick):
        files = results.targets(result.run, output)
        results.write_run(transaction, files, result.table, result.final, result.outcome, tick)
        closing.lines.append(_summary(result, files["results"].parent))
        closing.warnings |= {warning: None for warning in result.warnings if warning not in setup.warnings}
        closing.converged &= result.converged
        if closing.subject:
            closing.subject.add_result(result)
        tick(_WORK_OF_A_RUN)


@click.command("run", short_help="Run set-ups, or folders of C-TOOL 2.3 or RothC.")
@click.argument("controls", nargs=-1, type=console.PATH, metavar="[CONTROL]...")
@click.option("-o", "--output", type=console.PATH, metavar="DIR", help="Write each run to DIR/<its name>/ instead.")
@click.option("--plot", is_flag=True, help="Also draw figures, into plots/ in DIR or beside the control file.")
@look.format_options
@console.value_options
def command(
    controls: Sequence[Path], output: Path | None, plot: bool, settings: Sequence[str], values: Path | None
) -> None:
    """Run each CONTROL: a setup.dat, its folder, or a folder of C-TOOL 2.3 or RothC. The default is here.

    Every run is checked before anything is written, and earlier results are replaced only when all runs are done.
    """
    from .._running import Control
    from .._setups.outputs.results import END
    from .._text.output import Transaction
    from .jobs import check_outputs, read_jobs

    closing, log, drawings = _Closing(), MessageLog(), {}
    if plot:
        require_extra("plot")
        from . import figures

        closing.subject = figures.Subject()
    with log.catching(outermost=True):
        jobs = read_jobs(controls, settings, values, log)
        if plot and jobs:
            drawings = figures.run_figures(jobs, output)
            look.spare_other_figures(drawings.values(), written_with=drawings["co2"])
        check_outputs(jobs, output, values, log, list(drawings.values()))
    console.tell(log)
    if log.errors:
        first, *others = log.errors.texts
        more = f"\n'ctool check' lists {counted(len(others), 'more fault')}." if others else ""
        raise InputError(first + more)

    work = sum(_work(job) for job in jobs)
    with Transaction() as transaction, console.progress(work, "Running", work > _LONG_WORK) as tick:
        for job in jobs:
            if isinstance(job, Control):
                _run_setup(job, output, transaction, closing, tick)
            else:
                for line in job.write(transaction, output):
                    closing.lines.append(line)
                    tick(_WORK_OF_A_RUN)
                if closing.subject:
                    closing.subject.add_folder(job, job.names)
        if closing.subject:
            for kind, path in drawings.items():
                figures.save(transaction, path, kind, closing.subject)
            closing.lines.append(f"Figures written to {shown(path.parent)}")
    if any(isinstance(job, Control) for job in jobs):
        closing.lines.append(f"The rows of results.txt are at the start of each step. The end stocks are in {END}.")
    click.echo("\n".join(closing.lines))
    console.warn(closing.warnings)
    if not closing.converged:
        raise SystemExit(console.NOT_CONVERGED)
