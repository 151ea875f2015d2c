"""`ctool ages`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import Where
from . import console, look

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._analysis.ages import Ages, Row


def _print(found: "Ages", rows: Sequence["Row"]) -> None:
    def of(quantity: str) -> dict[object, float]:
        return {pool or at: value for name, pool, at, value in rows if name == quantity}

    unit = f" {found.unit}" if found.unit else ""
    conditions = "constant rates" if found.is_constant else "its period as a repeating cycle"
    click.echo(f"Run {found.name}, with {conditions}")
    click.echo(f"A supply of {found.cycle.yearly_supply:.4g}{unit} a year holds a stock of {found.stock:.4g}{unit}.")
    if found.lost_at_entry:
        click.echo(f"A further {found.lost_at_entry:.4g}{unit} a year is CO2 at once, and is left out.")
    if found.inert_stock:
        click.echo(f"An inert stock of {found.inert_stock:.4g}{unit} has no age, and is left out.")
    shares = [f"{100 * at:g} %" for name, _, at, _ in rows if name == "age_quantile"]
    tables: list[list[Sequence[object]]] = [
        [
            ("years", "mean", *shares),
            ("age", found.age_mean, *of("age_quantile").values()),
            ("transit time", found.transit_mean, *of("transit_quantile").values()),
        ],
        [
            ("pool", "stock", "mean age"),
            *((pool, stock, of("pool_age_mean")[pool]) for pool, stock in of("pool_stock").items()),
        ],
        [
            ("after years", "share left", "sequestration"),
            *((at, left, of("sequestration")[at]) for at, left in of("remaining").items()),
        ],
    ]
    for table in tables:
        click.echo()
        console.print_table(table, number=".4g")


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
    from .._analysis import ages
    from .._running import simulate_runs
    from . import analysis

    with console.message_log() as log:
        wanted = {
            name: ages.checked(analysis.numbers_in(text, Where(f"--{name}"), log), name, Where(f"--{name}"))
            for name, text in lists.items()
        }
        setup = analysis.read_control(control, settings, values, log)
        figure = analysis.figure_path(output, plot, setup, [values])
        *_, finished = simulate_runs(setup, [setup.run(run, Where("--run")).name], columns=[])
        found = ages.ages_of(finished.outcome, products)
    rows = list(found.rows(**wanted))
    _print(found, rows)

    def draw() -> "Figure":
        from .._plot.analysis import distributions

        return distributions(found, ages.least_age(found.younger_than, 0.999))

    analysis.write(output, [ages.HEADER, *rows], figure, draw)
