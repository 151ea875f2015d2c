"""`ctool fit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import shown
from .._resources import require_extra
from . import console, look

if TYPE_CHECKING:
    from .._fit.estimate import Estimate
    from .._fit.outputs import Findings
    from .._fit.problem import Problem


def _estimate(problem: "Problem") -> "Estimate":
    if problem.method == "evaluate":
        from .._fit.estimate import evaluate

        return evaluate(problem)
    require_extra("fit")
    from .._fit import least_squares

    with console.status() as say:
        if problem.method == "bayes":
            from .._fit import bayes

            return bayes.fit(problem, say)
        return least_squares.fit(problem, say)


def _print(findings: "Findings") -> None:
    from .._fit import outputs, statistics

    header, *rows = outputs.parameter_rows(findings)
    if rows:
        filled = [i for i, name in enumerate(header) if name != "mean" and any(row[i] == row[i] != "" for row in rows)]
        console.print_table([[row[i] for i in filled] for row in (header, *rows)], number=".4g")
        click.echo()
    pooled = [row for row in statistics.table(findings.problem, findings.simulated) if row[0] != "run"]
    console.print_table([statistics.HEADER, *pooled], number=".4g")
    click.echo("\n".join(["", *findings.estimate.facts]))


@click.command("fit", short_help="Compare a model with measurements, or calibrate it.")
@click.argument("file", type=console.PATH, metavar="FIT.ini")
@click.option(
    "-o", "--output", required=True, type=console.PATH, metavar="DIR", help="The folder for tables and figures."
)
@look.figure_options
@console.value_options
def command(file: Path, output: Path, plot: bool | None, settings: Sequence[str], values: Path | None) -> None:
    """Evaluate or calibrate the runs of a control file against observations, as FIT.ini says:

    \b
      control = setup.dat
      observations = observed.csv   # run, year, [month, day], quantity, value, [sd]
      method = least-squares        # or bayes, or evaluate
      weights = equal               # or sd, or series
      [parameters]
        [[kHUM]]
        start = 0.02
        bounds = 0.001, 0.1
        [[TotalC]]
        per = run

    Your files are not changed. Use the result with: ctool run --values DIR/parameters.csv
    """
    from .._fit import outputs
    from .._fit.problem import read_problem
    from .._setups.values import read_overrides
    from .._text.output import Transaction, require_targets, require_writable
    from .._text.ownership import refuse_foreign

    plot = look.wants_plot(plot)
    figures = [name + look.ending() for name in outputs.FIGURES]
    recognisers = outputs.RECOGNISERS | dict.fromkeys(figures, look.figure_recogniser(output / "statistics.csv"))
    console.note_compiling()
    with console.message_log() as log:
        problem = read_problem(file, read_overrides(settings, values, log), log)
        names = outputs.file_names(problem.method)
        require_targets(
            [output / name for name in (*names, *figures)], [*problem.inputs, *([values] if values else [])]
        )
    targets = {output / name: recognisers[name] for name in (*names, *(figures if plot else ()))}
    refuse_foreign(targets, "an earlier fit")
    require_writable(targets)
    findings = outputs.Findings.of(problem, _estimate(problem))
    with Transaction(precious=True) as transaction:
        outputs.write(transaction, output, findings)
        if plot:
            from .._plot import calibration

            for name, draw in calibration.figures(findings).items():
                names.append(name + look.ending())
                look.save(transaction, output / names[-1], draw)

    _print(findings)
    click.echo(f"Written to {shown(output)}")
    console.warn(findings.estimate.warnings)
    console.warn_of_leftovers(output, recognisers, names, "fit")
    if not findings.estimate.converged:
        raise SystemExit(console.NOT_CONVERGED)
