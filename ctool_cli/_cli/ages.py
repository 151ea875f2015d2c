"""`ctool ages`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import MessageLog, Where
from . import console, look

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._analysis.ages import Ages, Row

_SHARE_DRAWN = 0.999  # The figure ends at the age that this share of the carbon is younger than.


def _numbers_of(option: str, text: str, log: MessageLog) -> list[float]:
    """The checked list of numbers that was given for the `option` "quantiles", "years" or "ages"."""
    from .._analysis import ages
    from . import analysis

    where = Where(f"--{option}")
    return ages.checked_numbers(analysis.numbers_in(text, where, log), option, where)


def _print_stocks(ages: "Ages") -> None:
    """Say which supply and stock the ages are about, and what they leave out."""
    unit = f" {ages.unit}" if ages.unit else ""
    conditions = "constant rates" if ages.is_constant else "its period as a repeating cycle"
    click.echo(f"Run {ages.name}, with {conditions}")
    click.echo(f"A supply of {ages.cycle.yearly_supply:.4g}{unit} a year holds a stock of {ages.stock:.4g}{unit}.")
    if ages.lost_at_entry:
        click.echo(f"A further {ages.lost_at_entry:.4g}{unit} a year is CO2 at once, and is left out.")
    if ages.inert_stock:
        click.echo(f"An inert stock of {ages.inert_stock:.4g}{unit} has no age, and is left out.")


def _values_of(quantity: str, rows: Sequence["Row"]) -> dict[object, float]:
    """The values of one quantity, by their pool, or else by the share or the years that they are for."""
    return {pool or at: value for name, pool, at, value in rows if name == quantity}


def _print_tables(ages: "Ages", rows: Sequence["Row"]) -> None:
    """Print the main `rows` as three tables: by quantile, by pool, and by the years since the supply."""
    shares = [f"{100 * at:g} %" for name, _, at, _ in rows if name == "age_quantile"]
    by_quantile: list[Sequence[object]] = [
        ("years", "mean", *shares),
        ("age", ages.age_mean, *_values_of("age_quantile", rows).values()),
        ("transit time", ages.transit_mean, *_values_of("transit_quantile", rows).values()),
    ]

    mean_age = _values_of("pool_age_mean", rows)
    by_pool: list[Sequence[object]] = [("pool", "stock", "mean age")]
    by_pool += [(pool, stock, mean_age[pool]) for pool, stock in _values_of("pool_stock", rows).items()]

    sequestration = _values_of("sequestration", rows)
    by_years: list[Sequence[object]] = [("after years", "share left", "sequestration")]
    by_years += [(years, left, sequestration[years]) for years, left in _values_of("remaining", rows).items()]

    for table in (by_quantile, by_pool, by_years):
        click.echo()
        console.print_table(table, number=".4g")


def _draw(ages: "Ages") -> "Figure":
    """Draw the distributions of age and of transit time."""
    from .._analysis.ages import least_age
    from .._plot.analysis import distributions

    return distributions(ages, least_age(ages.younger_than, _SHARE_DRAWN))


@click.command("ages", short_help="How old the carbon is, and how long it stays.")
@click.argument("control", type=console.PATH, default=".")
@click.option(
    "-o", "--output", type=console.PATH, metavar="FILE", help="A .csv or .xlsx table. Without it, only print."
)
@click.option("--run", metavar="NAME", help="The run to look at.  [default: the last]")
@click.option(
    "--product", "products", multiple=True, metavar="NAME", help="Only this product's carbon. May be repeated."
)
@click.option("--quantiles", default="0.05,0.5,0.95", show_default=True, metavar="P,Q")
@click.option(
    "--years",
    default="1,20,100,500",
    show_default=True,
    metavar="A,B",
    help="For the share left and the sequestration.",
)
@click.option("--ages", default="0,0.1,1,10,100,1000", show_default=True, metavar="A,B", help="For the densities.")
@look.figure_options
@console.value_options
def command(
    control: Path,
    output: Path | None,
    run: str | None,
    products: Sequence[str],
    plot: bool | None,
    settings: Sequence[str],
    values: Path | None,
    **lists: str,
) -> None:
    """The ages and transit times of the carbon in a run of CONTROL, at the steady state of its period repeated.

    Age is the time since the carbon entered the soil, and transit time is its age on leaving. Sequestration is one
    year's supply times the years for which it stays, up to a horizon.
    """
    from .._analysis.ages import HEADER, ages_of
    from .._running import simulate_runs
    from . import analysis

    with console.message_log() as log:
        wanted = {option: _numbers_of(option, text, log) for option, text in lists.items()}
        setup = analysis.read_control(control, settings, values, log)
        figure = analysis.figure_path(output, plot, setup, other_inputs=[values])
        chosen_run = setup.run(run, Where("--run"))
        *_, finished = simulate_runs(setup, [chosen_run.name], columns=[])
        ages = ages_of(finished.outcome, products)
    rows = list(ages.rows(**wanted))
    _print_stocks(ages)
    _print_tables(ages, rows)
    analysis.write(output, [HEADER, *rows], figure, partial(_draw, ages))
