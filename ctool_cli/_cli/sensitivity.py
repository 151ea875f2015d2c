"""`ctool sensitivity`."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from .._errors import MessageLog, Where, counted, quoted
from .._resources import require_extra
from . import console, look

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._analysis.elasticities import Elasticity
    from .._analysis.sobol import Index
    from .._analysis.target import Target
    from .._fit.unknowns import Unknown
    from .._running import Control

_MOST_SHOWN = 20
_LEAST_ELASTICITY_SHOWN = 1e-7


class _Ranking(NamedTuple):
    """The parameters in the order of their importance, by either method."""

    finding: str  # What the result is, in words that follow "... is".
    header: Sequence[str]
    rows: Sequence[Sequence[object]]  # One for each parameter.
    main_rows: Sequence[Sequence[object]]  # Those that are printed and drawn.
    draw: Callable[[], "Figure"]


def _given_ranges(texts: Sequence[str], log: MessageLog) -> dict[str, tuple[float, float]]:
    """The low and the high end of each --range NAME=LOW,HIGH, by name."""
    from .analysis import numbers_in

    ranges = {}
    for text in texts:
        name, _, pair = (part.strip() for part in text.rpartition("="))
        if not name or pair.count(",") != 1 or name in ranges:
            raise Where("--range").error(
                f"{quoted(text)} cannot be used. Write NAME=LOW,HIGH once, with decimal points."
            )
        low, high = numbers_in(pair, Where(f"--range {name}"), log)
        ranges[name] = (low, high)
    return ranges


def _varied_parameters(
    fit_file: Path | None, range_texts: Sequence[str], setup: "Control", target: "Target", log: MessageLog
) -> "list[Unknown]":
    """The parameters that Sobol's method is to vary: those of --ranges, and then those of --range."""
    from .._analysis import sobol

    unknowns = sobol.ranges_in_fit_file(fit_file, setup.runs, target, log) if fit_file else []
    unknowns += sobol.uniform_ranges(_given_ranges(range_texts, log), setup.runs, "--range", log)
    log.raise_errors()
    return unknowns


def _draw_elasticities(title: str, rows: Sequence["Elasticity"]) -> "Figure":
    """Draw a bar for each parameter's elasticity."""
    import numpy as np

    from .._plot.analysis import ranking

    bars = {"": np.array([[row.elasticity for row in rows]])}
    return ranking([row.name for row in rows], bars, "Elasticity (% for 1 % more)", title)


def _draw_indices(title: str, rows: Sequence["Index"]) -> "Figure":
    """Draw two bars for each parameter: its total and its first-order index, each with its interval."""
    import numpy as np

    from .._plot.analysis import ranking

    bars = {
        "total": np.array([(row.total, row.total_low, row.total_high) for row in rows]).T,
        "first order": np.array([(row.first_order, row.first_low, row.first_high) for row in rows]).T,
    }
    return ranking([row.name for row in rows], bars, "Sobol index (share of the variance)", title)


def _by_elasticity(target: "Target", say: Callable[[str], None], log: MessageLog) -> _Ranking:
    """Rank all parameters. Those that hardly act, or that follow from others, are left out of the main rows."""
    from .._analysis.elasticities import FORMULA, Elasticity, elasticities

    result, rows = elasticities(target, say, log)
    acting = [row for row in rows if FORMULA not in row.note and abs(row.elasticity) > _LEAST_ELASTICITY_SHOWN]
    main_rows = acting[:_MOST_SHOWN]
    return _Ranking(
        finding=f"{result:.6g}",
        header=Elasticity._fields,
        rows=rows,
        main_rows=main_rows,
        draw=partial(_draw_elasticities, target.title, main_rows),
    )


def _by_sobol_index(
    target: "Target", unknowns: "list[Unknown]", members: int, seed: int, say: Callable[[str], None], log: MessageLog
) -> _Ranking:
    """Rank the `unknowns` by their shares of the result's variance, from a sample of at least so many `members`."""
    import numpy as np

    from .._analysis import sobol

    results, rows = sobol.indices(target, unknowns, members, seed, say, log)
    spread = f"{np.nanmean(results):.6g} on average, with an sd of {np.nanstd(results):.3g}"
    refused = int(np.isnan(results).sum())
    main_rows = rows[:_MOST_SHOWN]
    return _Ranking(
        finding=f"{spread}. There were {counted(results.size, 'member')}, of which {refused:,} were refused",
        header=sobol.Index._fields,
        rows=rows,
        main_rows=main_rows,
        draw=partial(_draw_indices, target.title, main_rows),
    )


def _print(title: str, ranking: _Ranking) -> None:
    """Print the result that has this `title`, and the ranking's main rows."""
    click.echo(f"{title} is {ranking.finding}.\n")
    console.print_table([ranking.header, *ranking.main_rows], number=".4g")
    not_shown = len(ranking.rows) - len(ranking.main_rows)
    if not_shown:
        click.echo(f"... and {counted(not_shown, 'more parameter')}, which -o writes.")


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
@click.option(
    "--range", "range_texts", multiple=True, metavar="NAME=LOW,HIGH", help="A uniform range. May be repeated."
)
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
    range_texts: Sequence[str],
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
    from .._analysis.target import note_solved_supply, target_of
    from . import analysis

    is_sobol = bool(range_texts or ranges)
    if is_sobol:
        require_extra("fit", "Sobol's method")
    console.note_compiling()
    with console.message_log() as log, console.status() as say:
        setup = analysis.read_control(control, settings, values, log)
        figure = analysis.figure_path(output, plot, setup, other_inputs=[values, ranges])
        target = target_of(setup, quantity, run, minus, date)
        if is_sobol:
            unknowns = _varied_parameters(ranges, range_texts, setup, target, log)
            ranking = _by_sobol_index(target, unknowns, members=members, seed=seed, say=say, log=log)
        else:
            unknowns = []
            ranking = _by_elasticity(target, say, log)
        note_solved_supply(setup, target, unknowns, log)
    _print(target.title, ranking)
    analysis.write(output, [ranking.header, *ranking.rows], figure if ranking.main_rows else None, ranking.draw)
