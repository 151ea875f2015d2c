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
    from .._other_programs import Folder
    from .._running import Control, Finished
    from .._text.output import Transaction
    from .figures import Subject
    from .jobs import Job

# The progress bar counts work in steps simulated and rows written.
_LONG_WORK = 100_000  # This takes about half a second. Less work gets no bar.
_WORK_OF_A_RUN = 2_000  # What any run costs, however short it is.


@dataclass
class _Closing:
    """What is gathered during the runs, to be drawn and printed once all are done."""

    lines: list[str] = field(default_factory=list)
    warnings: dict[str, None] = field(default_factory=dict)  # An ordered set.
    converged: bool = True  # Whether every run that sought a steady level reached it.
    subject: "Subject | None" = None  # With --plot: what is to be drawn.


def _work(job: "Job") -> int:
    """How far running a job moves the progress bar."""
    from .._running import Control

    work = _WORK_OF_A_RUN * len(job.names)
    if isinstance(job, Control):
        for run in job.runs:
            tables = 2 if run.output.detail_file else 1
            work += run.timeline.steps + tables * len(run.kept_steps())
    return work


def _summary(result: "Finished", folder: Path) -> str:
    """The line that tells of a finished run: its period, its change of stock, and the `folder` that has its files."""
    from .._model.timeline import period_text

    outcome = result.outcome
    run = outcome.prepared_run.run
    layout = outcome.prepared_run.layout
    parts = [period_text(run.timeline)]
    if level := outcome.level:
        verdict = "after" if level.reached[0] else "NOT reached in"
        parts.append(f"steady level {verdict} {counted(level.cycles[0], 'cycle')}")
    if run.scaling != "given":
        parts.append(f"SupplyScale {outcome.scale[0]:.6g}")
    soil_rows = slice(layout.co2)  # The rows of the soil's carbon come before that of CO2.
    parts.append(f"TotalC {outcome.initial[soil_rows].sum():.6g} -> {outcome.final[soil_rows].sum():.6g}")
    if layer := run.model.measured_layer:
        layer_rows = layout.groups[layer]
        parts.append(f"{layer} {outcome.initial[layer_rows].sum():.6g} -> {outcome.final[layer_rows].sum():.6g}")
    return f"{run.name}: {', '.join(parts)}, written to {shown(folder)}"


def _run_setup(
    setup: "Control", output: Path | None, transaction: "Transaction", closing: _Closing, tick: "Tick"
) -> None:
    """Simulate each run of a set-up, stage its files, and add it to the `closing`. `output` is the folder of -o."""
    from .._running import simulate_runs
    from .._setups.outputs import results

    for result in simulate_runs(setup, setup.names, tick=tick):
        files = results.targets(result.run, output)
        results.write_run(transaction, files, result.table, result.final, result.outcome, tick)
        closing.lines.append(_summary(result, files["results"].parent))
        not_yet_shown = [warning for warning in result.warnings if warning not in setup.warnings]
        closing.warnings |= dict.fromkeys(not_yet_shown)
        closing.converged &= result.converged
        if closing.subject:
            closing.subject.add_result(result)
        tick(_WORK_OF_A_RUN)


def _run_folder(
    folder: "Folder", output: Path | None, transaction: "Transaction", closing: _Closing, tick: "Tick"
) -> None:
    """Run another program's folder, stage its files, and add it to the `closing`. `output` is the folder of -o."""
    for line in folder.write(transaction, output):
        closing.lines.append(line)
        tick(_WORK_OF_A_RUN)
    if closing.subject:
        closing.subject.add_folder(folder, folder.names)


def _raise_the_first_fault(log: MessageLog) -> None:
    """If the log has faults, raise the first, and leave the others to `ctool check`."""
    if log.errors:
        first, *others = log.errors.texts
        more = f"\n'ctool check' lists {counted(len(others), 'more fault')}." if others else ""
        raise InputError(first + more)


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

    closing = _Closing()
    if plot:
        require_extra("plot")
        from . import figures

        closing.subject = figures.Subject()

    log = MessageLog()
    figure_files: dict[str, Path] = {}  # By the kind of figure.
    with log.catching(outermost=True):
        jobs = read_jobs(controls, settings, values, log)
        if plot and jobs:
            figure_files = figures.run_figures(jobs, output)
            look.spare_other_figures(figure_files.values(), written_with=figure_files["co2"])
        check_outputs(jobs, output, values, log, figures=list(figure_files.values()))
    console.tell(log)
    _raise_the_first_fault(log)

    work = sum(_work(job) for job in jobs)
    with Transaction() as transaction, console.progress(work, "Running", wanted=work > _LONG_WORK) as tick:
        for job in jobs:
            if isinstance(job, Control):
                _run_setup(job, output, transaction, closing, tick)
            else:
                _run_folder(job, output, transaction, closing, tick)
        if closing.subject:
            for kind, path in figure_files.items():
                figures.save(transaction, path, kind, closing.subject)
            closing.lines.append(f"Figures written to {shown(figure_files['overview'].parent)}")

    if any(isinstance(job, Control) for job in jobs):
        closing.lines.append(f"The rows of results.txt are at the start of each step. The end stocks are in {END}.")
    click.echo("\n".join(closing.lines))
    console.warn_of_each(closing.warnings)
    if not closing.converged:
        raise SystemExit(console.NOT_CONVERGED)
