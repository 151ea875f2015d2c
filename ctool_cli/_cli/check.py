"""`ctool check`."""

from collections.abc import Sequence
from pathlib import Path

import click

from .. import _limits
from .._errors import MessageLog, counted, shown
from . import console
from .repeats import without_repeats

_TITLE_WIDTH = 17


def _print_facts(heading: str, facts: Sequence[tuple[str, str]]) -> None:
    """Print a heading, each fact's title with its text beside it, and an empty line. A text may have several lines."""
    click.echo(heading)
    for title, fact in facts:
        margin = f"  {'':<{_TITLE_WIDTH}} "
        click.echo(f"  {title:<{_TITLE_WIDTH}} {fact}".replace("\n", "\n" + margin))
    click.echo()


def _check_setups(controls: Sequence[Path], settings: Sequence[str], values: Path | None, log: MessageLog) -> None:
    """Put the faults of control files and of other programs' folders in the log, and describe them if there is none."""
    from .._running import Control
    from .check_run import run_facts
    from .jobs import check_outputs, read_jobs

    with log.catching(outermost=True):
        jobs = read_jobs(controls, settings, values, log)
        check_outputs(jobs, parent=None, values=values, log=log)
    if log.errors:
        return
    for job in jobs:
        if isinstance(job, Control):
            for run in job.runs:
                _print_facts(f"Run {run.name}", run_facts(run))
        else:
            for heading, facts in job.facts():
                _print_facts(heading, facts)


def _is_meant_as_a_study(path: Path) -> bool:
    """Whether the path is a study, or a workbook of no known kind. A study's own messages then say what that lacks."""
    from .._file_kinds import FileKind, kind_of
    from .._text.sheets import is_workbook

    kind = kind_of(path)
    return kind is FileKind.STUDY or (kind is None and path.is_file() and is_workbook(path))


def _check_study(path: Path, log: MessageLog) -> None:
    """Put the faults of a study in the log, and describe it if it has none."""
    from .check_study import checked_study, study_facts

    with log.catching(outermost=True):
        facts = study_facts(checked_study(path, log))
        _print_facts(f"Study {shown(path)}", [(title, console.printable(fact)) for title, fact in facts])


def _print_messages(log: MessageLog) -> None:
    """Print every warning, note and fault, and then how many faults and warnings there are."""
    warning_count = len(log.warnings)
    console.tell(log)
    for fault in without_repeats(log.errors):
        click.echo(f"Error: {fault}", err=True)
    faults = f"Over {_limits.FAULTS} faults" if log.stopped else counted(len(log.errors), "fault")
    click.echo(f"{faults}, {counted(warning_count, 'warning')}.")


@click.command("check", short_help="Report every fault of a set-up or a study. Writes nothing.")
@click.argument("controls", nargs=-1, type=console.PATH, metavar="[CONTROL]...")
@console.value_options
def command(controls: Sequence[Path], settings: Sequence[str], values: Path | None) -> None:
    """Check each CONTROL: a setup.dat, its folder, a folder of C-TOOL 2.3 or RothC, or a study. The default is here.

    Reports all faults at once. For a sound set-up it shows each run's period, turnover times, supply,
    temperature and start stock, and then its files and parameters. For a study's workbook or folder it shows
    the fields, and what each scenario does.
    """
    from .._file_kinds import is_study_folder
    from .other_commands import advice_on

    targets = list(controls) or [Path()]
    studies = list(filter(_is_meant_as_a_study, targets))
    setups = [path for path in targets if path not in studies]
    studies += filter(is_study_folder, setups)  # A folder may hold both.
    if (settings or values) and not setups:
        raise click.UsageError("--set and --values are for a set-up. A study has its options in the table 'settings'.")

    log = MessageLog()
    if setups:
        _check_setups(setups, settings, values, log)
    advice = advice_on("check", setups) if log.errors else None
    for path in studies:
        _check_study(path, log)
    _print_messages(log)
    if advice:
        click.echo(advice, err=True)
    if log.errors:
        raise SystemExit(console.BAD_INPUT)
