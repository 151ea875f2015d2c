"""`ctool check`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .. import _limits
from .._errors import Report, counted, shown
from . import console

if TYPE_CHECKING:
    from .._legacy.v23.description import Project
    from .._model.description import Run


def _period(run: "Run") -> str:
    from .._calendar import date_text

    edges = run.timeline.edges
    shortest, longest = (int(pick(edges[1:] - edges[:-1])) for pick in (min, max))
    length = counted(longest, "day") if shortest == longest else f"{shortest} to {longest} days"
    return f"{date_text(edges[0])} to {date_text(edges[-1] - 1)}, {counted(run.timeline.steps, 'step')} of {length}"


def _print_facts(heading: str, facts: Sequence[tuple[str, str]]) -> None:
    click.echo("\n".join([heading, *(f"  {title:<17} {fact}" for title, fact in facts)]))


def _describe_v23(project: "Project") -> None:
    for scenario in project.scenarios:
        years = len(scenario.inputs)
        top, sub, manure = scenario.inputs[:, :3].sum(axis=0)
        amendment = years * scenario.parameters.amendment
        facts = [
            *zip(("Parameters", "Yearly inputs", "Temperatures"), map(shown, scenario.files), strict=True),
            ("Output", shown(scenario.folder)),
            ("Period", f"{counted(years, 'year')} from {scenario.first_year}, in monthly steps"),
            ("Pools", "FOM, HUM and ROM in topsoil and subsoil"),
            ("Initial carbon", f"{scenario.parameters.carbon:.6g}"),
            (
                "Carbon supplied",
                f"topsoil {top:.6g}, subsoil {sub:.6g}, manure {manure:.6g}, amendment {amendment:.6g}",
            ),
        ]
        _print_facts(f"Scenario {scenario.name} (C-TOOL 2.3, mode {project.mode})", facts)
        click.echo()


def _describe(run: "Run") -> None:
    from .._model.plan import compile_alone
    from .._model.simulation import supplied
    from .._running import acting_parameters

    model = run.model
    facts = [(file.key, shown(file.path)) for file in run.files]
    facts += [("Output", shown(run.output.folder)), ("Period", _period(run)), ("Integration", model.method)]
    if model.isotope:
        facts.append(("Isotope", model.isotope.unit))
    if run.steady:
        facts.append(("Steady level", f"sought, in at most {counted(run.steady.max_cycles, 'cycle')}"))
    if run.start_from:
        facts.append(("StartFrom", run.start_from.run))
    facts.append(("Pools", ", ".join(pool.name for pool in model.structure.pools)))
    system, values = compile_alone(run)
    totals = zip(model.products, supplied(system) * values["SupplyScale"], strict=False)
    unscaled = "" if run.scaling == "given" else f" (before SupplyScale {run.scaling})"
    facts.append(("Carbon supplied", ", ".join(f"{product.name} {total:.6g}" for product, total in totals) + unscaled))

    _print_facts(f"Run {run.name}", facts)
    line = f"  {'Parameters':<17}"
    for name, value in acting_parameters(run).items():
        setting = f" {name}={value:.10g}"
        if len(line + setting) > 100:
            click.echo(line)
            line = " " * 19
        line += setting
    click.echo(line + "\n")


@click.command("check", short_help="Report every fault and the files found. Writes nothing.")
@click.argument("controls", nargs=-1, type=console.PATH, metavar="[CONTROL]...")
@console.value_options
def command(controls: Sequence[Path], settings: Sequence[str], values: Path | None) -> None:
    """Check each CONTROL: a setup.dat, its folder, or a C-TOOL 2.3 folder. The default is the current folder.

    Reports all faults at once. For a sound set-up it shows each run's files, period, pools, supply and parameters.
    """
    from .._running import Control
    from .jobs import check_outputs, read_jobs

    report = Report()
    with report.catching(outermost=True):
        jobs = read_jobs(controls, settings, values, report)
        check_outputs(jobs, None, values, report)
    warnings = len(report.warnings)
    if not report.errors:
        for job in jobs:
            if isinstance(job, Control):
                for run in job.runs:
                    _describe(run)
            else:
                _describe_v23(job)
    console.tell(report)
    for fault in report.errors:
        click.echo(f"Error: {fault}", err=True)
    faults = f"Over {_limits.FAULTS} faults" if report.stopped else counted(len(report.errors), "fault")
    click.echo(f"{faults}, {counted(warnings, 'warning')}.")
    if report.errors:
        raise SystemExit(1)
