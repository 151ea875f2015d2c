"""`ctool supply`."""

from pathlib import Path

import click

from .._errors import shown
from .._resources import bundled
from . import console


def _list_crops(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        click.echo(bundled("data/crops.csv").read_text(encoding="utf-8"), nl=False)
        context.exit()


@click.command("supply", short_help="Make a supply file from crop yields.")
@click.argument("table", type=console.PATH, metavar="YIELDS.csv")
@click.option("-o", "--output", type=console.PATH, metavar="FILE", help="The supply file. Without it, only print.")
@click.option(
    "--years", nargs=2, type=click.IntRange(0, 9999), metavar="FIRST LAST", help="Repeat the table over this period."
)
@click.option("--crops", type=console.PATH, metavar="CSV", help="Your own crops, in the form of --list-crops.")
@click.option(
    "--list-crops",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_crops,
    help="Print the crop table, and exit.",
)
def command(table: Path, output: Path | None, years: tuple[int, int] | None, crops: Path | None) -> None:
    """Turn yields into carbon input for the 2014 model, by Tables 2 and 3 of Taghizadeh-Toosi et al. (2014).

    \b
    Columns of YIELDS.csv:
      year, crop         'fallow' for no crop; rows of one year add up
      yield_dm_t_ha      the main product as dry matter (or yield_dm_kg_ha), or
      yield_fresh_t_ha   as weighed (or yield_fresh_kg_ha), with dry_matter_pct
      straw              removed, left, or the share removed (0-1)
      manure_c_t_ha      carbon, or manure_fresh_t_ha with manure_c_pct

    The supply file has the products PLANT_top, PLANT_sub and MANURE.
    """
    from .._field import yields
    from .._text.output import Transaction, require_targets

    if years and years[1] < years[0]:
        raise click.BadParameter("the last year is before the first.", param_hint="--years")
    with console.reporting() as report:
        inputs = yields.read_yields(table, yields.read_crops(crops, report), report)
    if years:
        inputs = yields.repeated(inputs, *years)
    if output:
        require_targets([output], [table, yields.CROPS, *([crops] if crops else [])])
        with Transaction() as transaction:
            transaction.write(output, yields.supply_text(inputs))

    click.echo("Carbon input, t C/ha")
    labels = [*zip(map(str, inputs.years), inputs.crops, strict=True), ("mean", "")]
    amounts = [*inputs.carbon.tolist(), inputs.carbon.mean(axis=0).tolist()]
    rows = [(*label, top, manure, top + manure, sub) for label, (top, sub, manure) in zip(labels, amounts, strict=True)]
    console.print_table([("year", "crop", "plant to topsoil", "manure", "topsoil", "subsoil"), *rows], number=".3f")
    if output:
        click.echo(f"Written to {shown(output)}")
