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
    from .._text.output import Transaction


def _estimate(problem: "Problem") -> "Estimate":
    """Solve the problem by the method that its fit file names."""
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


def _is_blank(cell: object) -> bool:
    return cell == "" or console.is_nan(cell)


def _print_parameters(findings: "Findings") -> None:
    """Print the table of parameters, if it has rows. Its empty columns and the posterior's mean are left out."""
    from .._fit import outputs

    header, *rows = outputs.parameter_rows(findings)
    if not rows:
        return
    shown_columns = []
    for position, name in enumerate(header):
        is_empty = all(_is_blank(row[position]) for row in rows)
        if name != "mean" and not is_empty:
            shown_columns.append(position)
    console.print_table([[row[position] for position in shown_columns] for row in (header, *rows)], number=".4g")
    click.echo()


def _print_statistics(findings: "Findings") -> None:
    """Print how well the model agrees with the observations, for each group of runs and overall."""
    from .._fit import statistics

    rows = statistics.table(findings.problem, findings.simulated)
    pooled = [(scope, *cells) for scope, *cells in rows if scope != "run"]
    console.print_table([statistics.HEADER, *pooled], number=".4g")


def _save_figures(transaction: "Transaction", folder: Path, findings: "Findings") -> list[str]:
    """Stage the figures that suit these findings, and return their files' names."""
    from .._plot import calibration

    file_names = []
    for name, draw in calibration.figures(findings).items():
        file_name = name + look.ending()
        look.save(transaction, folder / file_name, draw)
        file_names.append(file_name)
    return file_names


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
    figure_names = [name + look.ending() for name in outputs.FIGURES]
    is_our_figure = look.figure_recogniser(written_with=output / "statistics.csv")
    recognisers = outputs.RECOGNISERS | dict.fromkeys(figure_names, is_our_figure)
    console.note_compiling()
    with console.message_log() as log:
        problem = read_problem(file, read_overrides(settings, values, log), log)
        table_names = outputs.file_names(problem.method)
        inputs = [*problem.inputs, *console.given_paths(values)]
        require_targets([output / name for name in table_names + figure_names], inputs)
    planned_names = table_names + figure_names if plot else table_names
    targets = {output / name: recognisers[name] for name in planned_names}
    refuse_foreign(targets, "an earlier fit")
    require_writable(targets)

    findings = outputs.Findings.of(problem, _estimate(problem))
    with Transaction(precious=True) as transaction:
        outputs.write(transaction, output, findings)
        drawn_names = _save_figures(transaction, output, findings) if plot else []

    _print_parameters(findings)
    _print_statistics(findings)
    click.echo("\n".join(["", *findings.estimate.facts]))
    click.echo(f"Written to {shown(output)}")
    console.warn_of_each(findings.estimate.warnings)
    console.warn_of_leftovers(output, recognisers, written=table_names + drawn_names, command="fit")
    if not findings.estimate.converged:
        raise SystemExit(console.NOT_CONVERGED)
