"""`ctool check`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .. import _limits
from .._errors import MessageLog, counted, shown
from .._text.listing import listed, turnover_text
from . import console
from .repeats import without_repeats

if TYPE_CHECKING:
    from .._model.description import Run


def _period(run: "Run") -> str:
    from .._calendar import date_text

    edges = run.timeline.edges
    shortest, longest = (int(pick(edges[1:] - edges[:-1])) for pick in (min, max))
    length = counted(longest, "day") if shortest == longest else f"{shortest} to {longest} days"
    return f"{date_text(edges[0])} to {date_text(edges[-1] - 1)}, {counted(run.timeline.steps, 'step')} of {length}"


def _print_facts(heading: str, facts: Sequence[tuple[str, str]]) -> None:
    click.echo(heading)
    for title, fact in facts:
        click.echo(f"  {title:<17} {fact}".replace("\n", "\n" + " " * 20))


def _figures(run: "Run") -> list[tuple[str, str]]:
    """What a user can judge."""
    from .._model.overview import overview

    found, model = overview(run), run.model
    unit = f" {model.carbon_unit}" if model.carbon_unit else ""
    supply = f"{sum(found.supply.values()) / found.years:.4g}{unit} a year" if any(found.supply.values()) else "none"
    start = ", ".join(f"{name} {stock:.6g}{unit}" for name, stock in found.stocks.items())
    facts = [
        ("Period", _period(run)),
        ("Rates", f"per {model.structure.rates_per or 'step'}"),
        ("Turnover, years", turnover_text(found.turnover)),
        ("Mean supply", supply + ("" if run.scaling == "given" else f", before SupplyScale {run.scaling}")),
    ]
    if found.temperature is not None:
        facts.append(("Mean temperature", f"{found.temperature:.1f} °C"))
    if run.climate and run.climate.drivers:
        lines, _ = run.timeline.lines_of(run.kept_steps("step"))
        means = (f"{name} {values[0, lines].mean():.4g}" for name, values in run.climate.drivers.items())
        facts.append(("Drivers, mean", listed(means)))
    facts.append(("Start stock", f"the end of run {run.start_from.run}" if run.start_from else start))
    if any(found.supply.values()):
        facts.append(
            ("Supplied in all", listed(f"{name} {total:.6g}" for name, total in found.supply.items() if total))
        )
    return facts


def _describe(run: "Run") -> None:
    from .._running import acting_parameters

    facts = [*_figures(run), ("Integration", run.model.method)]
    if run.model.isotope:
        facts.append(("Isotope", run.model.isotope.unit))
    if run.steady:
        facts.append(("Steady level", f"sought, in at most {counted(run.steady.max_cycles, 'cycle')}"))
    facts += [*((file.key, shown(file.path)) for file in run.files), ("Output", shown(run.output.folder))]
    facts.append(
        ("Parameters", listed((f"{name}={value:.10g}" for name, value in acting_parameters(run).items()), " "))
    )
    _print_facts(f"Run {run.name}", facts)
    click.echo()


def _check_setups(controls: Sequence[Path], settings: Sequence[str], values: Path | None, log: MessageLog) -> None:
    """Put the faults of control files and of other programs' folders in the log, and describe them if there is none."""
    from .._running import Control
    from .jobs import check_outputs, read_jobs

    with log.catching(outermost=True):
        jobs = read_jobs(controls, settings, values, log)
        check_outputs(jobs, None, values, log)
    if log.errors:
        return
    for job in jobs:
        if isinstance(job, Control):
            for run in job.runs:
                _describe(run)
        else:
            for heading, facts in job.facts():
                _print_facts(heading, facts)
                click.echo()


def _is_meant_as_a_study(path: Path) -> bool:
    """Whether it is one, or is a workbook of no known kind. A study's own messages then say what that lacks."""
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
        click.echo()


@click.command("check", short_help="Report every fault of a set-up or a study. Writes nothing.")
@click.argument("controls", nargs=-1, type=console.PATH, metavar="[CONTROL]...")
@console.value_options
def command(controls: Sequence[Path], settings: Sequence[str], values: Path | None) -> None:
    """Check each CONTROL: a setup.dat, its folder, a folder of C-TOOL 2.3 or RothC, or a study. The default is here.

    Reports all faults at once. For a sound set-up it shows each run's period, turnover times, supply,
    temperature and start stock, and then its files and parameters. For a study's workbook or folder it shows
    the fields, and what each scenario does.
    """
    from .other_commands import right_command

    targets = list(controls) or [Path()]
    studies = list(filter(_is_meant_as_a_study, targets))
    setups = [path for path in targets if path not in studies]
    if (settings or values) and not setups:
        raise click.UsageError("--set and --values are for a set-up. A study has its options in the table 'settings'.")

    log = MessageLog()
    if setups:
        _check_setups(setups, settings, values, log)
    if log.errors and (advice := next(filter(None, (right_command("check", path) for path in setups)), None)):
        raise click.ClickException(advice)
    for path in studies:
        _check_study(path, log)

    warnings = len(log.warnings)
    console.tell(log)
    for fault in without_repeats(log.errors):
        click.echo(f"Error: {fault}", err=True)
    faults = f"Over {_limits.FAULTS} faults" if log.stopped else counted(len(log.errors), "fault")
    click.echo(f"{faults}, {counted(warnings, 'warning')}.")
    if log.errors:
        raise SystemExit(1)
