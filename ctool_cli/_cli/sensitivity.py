"""`ctool sensitivity`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import MessageLog, Where, counted, quoted
from .._resources import require_extra
from . import console, look

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._analysis.elasticities import Elasticity
    from .._analysis.sobol import Index

_SHOWN = 20


def _given_ranges(texts: Sequence[str], log: MessageLog) -> dict[str, tuple[float, float]]:
    from .analysis import numbers_in

    ranges = {}
    for text in texts:
        name, _, pair = (part.strip() for part in text.rpartition("="))
        if not name or pair.count(",") != 1 or name in ranges:
            raise Where("--range").error(
                f"{quoted(text)} cannot be used. Write NAME=LOW,HIGH once, with decimal points."
            )
        low, high = numbers_in(pair, Where(f"--range {name}"), log)
        ranges[name] = low, high
    return ranges


def _draw(title: str, rows: "Sequence[Elasticity] | Sequence[Index]", is_sobol: bool) -> "Figure":
    import numpy as np

    from .._plot.analysis import ranking

    names = [row.name for row in rows]
    if not is_sobol:
        return ranking(names, {"": np.array([[row[2] for row in rows]])}, "Elasticity (% for 1 % more)", title)
    first, total = np.split(np.array([row[1:] for row in rows]).T, 2)
    return ranking(names, {"total": total, "first order": first}, "Sobol index (share of the variance)", title)


@click.command("sensitivity", short_help="Rank the parameters by how much they matter.")
@click.argument("control", type=console.PATH, default=".")
@click.option(
    "-o", "--output", type=console.PATH, metavar="FILE", help="A .csv or .xlsx table. Without it, only print."
)
@click.option("--quantity", default="TotalC", show_default=True, metavar="NAME", help="A column of the detail table.")
@click.option(
    "--date", metavar="DATE", help="A year, for its 1 January, or a date like 2040-10-01.  [default: the end]"
)
@click.option("--run", metavar="NAME", help="The run to look at.  [default: the last]")
@click.option("--minus", metavar="NAME", help="Look at the difference from this run.")
@click.option("--range", "texts", multiple=True, metavar="NAME=LOW,HIGH", help="A uniform range. May be repeated.")
@click.option("--ranges", type=console.PATH, metavar="FIT.ini", help="The bounds and priors of a fit file.")
@click.option(
    "--members",
    type=click.IntRange(1, 10**7),
    default=50_000,
    show_default=True,
    metavar="N",
    help="At least so many, with ranges.",
)
@click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=1, show_default=True, metavar="N")
@look.figure_options
@console.value_options
def command(
    control: Path,
    output: Path | None,
    quantity: str,
    date: str | None,
    run: str | None,
    minus: str | None,
    texts: Sequence[str],
    ranges: Path | None,
    members: int,
    seed: int,
    plot: bool | None,
    settings: Sequence[str],
    values: Path | None,
) -> None:
    """Which parameters matter for a result of CONTROL.

    Without ranges, every parameter gets its elasticity: the percent by which the result changes for 1 % more of it.
    With ranges, those parameters get Sobol indices: their shares of the result's variance.
    """
    import numpy as np

    from .._analysis.elasticities import FORMULA, Elasticity, elasticities
    from .._analysis.target import note_solved_supply, target_of
    from . import analysis

    is_sobol = bool(texts or ranges)
    if is_sobol:
        require_extra("fit", "Sobol's method")
    console.note_compiling()
    with console.message_log() as log, console.status() as say:
        setup = analysis.read_control(control, settings, values, log)
        figure = analysis.figure_path(output, plot, setup, [values, ranges])
        target = target_of(setup, quantity, run, minus, date)
        rows: Sequence[Elasticity] | Sequence[Index]
        main: Sequence[Elasticity] | Sequence[Index]
        header: Sequence[str]
        if is_sobol:
            from .._analysis import sobol

            unknowns = sobol.ranges_in(ranges, setup.runs, target, log) if ranges else []
            unknowns += sobol.ranges_of(_given_ranges(texts, log), setup.runs, "--range", log)
            log.raise_errors()
            results, rows = sobol.indices(target, unknowns, members, seed, say, log)
            note_solved_supply(setup, target, unknowns, log)
            refused = f"{counted(results.size, 'member')}, of which {int(np.isnan(results).sum()):,} were refused"
            finding = (
                f"{np.nanmean(results):.6g} on average, with an sd of {np.nanstd(results):.3g}. There were {refused}"
            )
            header, main = sobol.Index._fields, rows[:_SHOWN]
        else:
            result, rows = elasticities(target, say, log)
            note_solved_supply(setup, target, [], log)
            finding, header = f"{result:.6g}", Elasticity._fields
            main = [row for row in rows if FORMULA not in row.note and abs(row.elasticity) > 1e-7][:_SHOWN]
    click.echo(f"{target.title} is {finding}.\n")
    console.print_table([header, *main], number=".4g")
    if len(main) < len(rows):
        click.echo(f"... and {counted(len(rows) - len(main), 'more parameter')}, which -o writes.")
    analysis.write(output, [header, *rows], figure if main else None, partial(_draw, target.title, main, is_sobol))
