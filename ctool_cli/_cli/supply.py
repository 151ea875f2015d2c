"""`ctool supply`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from .._errors import CtoolError, counted, shown
from .._resources import bundled, require_extra
from . import console

if TYPE_CHECKING:
    from .._field.inputs import Inputs

_F = TypeVar("_F", bound=Callable[..., object])
_SERIES_SHOWN = 30
_TABLES = (".csv", ".xlsx", ".parquet")
_AMOUNT_TITLES = ("plant to topsoil", "manure", "topsoil", "subsoil")


def _listing(name: str, what: str) -> Callable[[_F], _F]:
    """The option --list-NAME, which prints ctool's own table NAME.csv. Its help calls that the table of `what`."""

    def show(context: click.Context, _: click.Parameter, wanted: bool) -> None:
        if wanted:
            click.echo(bundled(f"data/{name}.csv").read_text(encoding="utf-8"), nl=False)
            context.exit()

    text = f"Print the table of {what}, and exit."
    return click.option(f"--list-{name}", is_flag=True, is_eager=True, expose_value=False, callback=show, help=text)


def _write(inputs: "Inputs", output: Path) -> None:
    """Write a table for `ctool batch` or a supply file, depending on the ending and on whether series are named."""
    from .._field.inputs import supply_rows, supply_text
    from .._text.output import Transaction
    from .._text.tables_out import write_rows

    suffix = output.suffix.lower()
    named = inputs.names != [""]
    if len(inputs.names) > 1 and suffix not in _TABLES:
        raise CtoolError(
            f"the table has {len(inputs.names):,} fields or scenarios, and a supply file holds one. Choose one with "
            f"--field or --scenario, or give -o a name ending in {', '.join(_TABLES)} to get a table for 'ctool batch'."
        )
    with Transaction() as transaction:
        if suffix == ".parquet" and named:
            require_extra("batch")
            from .._batch.parts import write_columns

            header, *rows = supply_rows(inputs, named)
            columns = {str(name): [row[position] for row in rows] for position, name in enumerate(header)}
            write_columns(transaction, output, columns)
        elif suffix == ".xlsx" or (suffix == ".csv" and named):
            write_rows(transaction, output, supply_rows(inputs, named))
        else:
            transaction.write(output, supply_text(inputs))


def _mean_amounts(inputs: "Inputs", rows: slice) -> tuple[float, ...]:
    """The mean carbon of some rows of the inputs in t C/ha, with a number for each of the `_AMOUNT_TITLES`."""
    from .._field import carbon

    mean = inputs.carbon[rows].mean(axis=0)
    plant_to_topsoil = mean[[carbon.TOP, carbon.COVER_TOP, carbon.ADDED_STRAW]].sum()
    manure = mean[carbon.MANURE]
    subsoil = mean[[carbon.SUB, carbon.COVER_SUB]].sum()
    return plant_to_topsoil, manure, plant_to_topsoil + manure, subsoil


def _print_years(inputs: "Inputs") -> None:
    """Print the carbon of each year and their mean, for inputs that have a single series."""
    table: list[tuple[object, ...]] = [("year", "crop", *_AMOUNT_TITLES)]
    for row, (year, crop) in enumerate(zip(inputs.years.tolist(), inputs.crops, strict=True)):
        table.append((str(year), crop, *_mean_amounts(inputs, slice(row, row + 1))))
    table.append(("mean", "", *_mean_amounts(inputs, slice(None))))
    click.echo("Carbon input, t C/ha")
    console.print_table(table, number=".3f")


def _print_series(inputs: "Inputs") -> None:
    """Print the mean carbon of each of the first fields or scenarios."""
    table: list[tuple[object, ...]] = [("field", "years", *_AMOUNT_TITLES)]
    for position, name in enumerate(inputs.names[:_SERIES_SHOWN]):
        start, end = inputs.series.searchsorted([position, position + 1])
        years = inputs.years[start:end]
        table.append((name, f"{years[0]}-{years[-1]}", *_mean_amounts(inputs, slice(start, end))))
    click.echo("Mean carbon input, t C/ha a year")
    console.print_table(table, number=".3f")
    if len(inputs.names) > _SERIES_SHOWN:
        click.echo(f"... and {counted(len(inputs.names) - _SERIES_SHOWN, 'more field')}")


def _print_defaults(inputs: "Inputs") -> None:
    """Print what was assumed where the table said nothing, and in which months the carbon comes."""
    from .._field import carbon

    timing = [
        "plant carbon comes 8, 12, 16 and 64 % in April to July, and manure in March (Taghizadeh-Toosi et al. 2014)"
    ]
    if inputs.carbon[:, carbon.COVER_TOP].any():
        timing.append("a cover crop's carbon comes in November")
    click.echo("\nDefaults used\n" + "\n".join(f"  {line}" for line in inputs.defaults + timing))


@click.command("supply", short_help="Make a supply file from crop yields or yearly carbon.")
@click.argument("table", type=console.PATH, metavar="YIELDS.csv")
@click.option(
    "-o",
    "--output",
    type=console.PATH,
    metavar="FILE",
    help="The supply file, or a .csv, .xlsx or .parquet table for 'ctool batch'. Without it, only print.",
)
@click.option(
    "--years", nargs=2, type=click.IntRange(0, 9999), metavar="FIRST LAST", help="Repeat the table over this period."
)
@click.option("--field", metavar="NAME", help="Only this field of the table.")
@click.option("--scenario", metavar="NAME", help="Only this scenario of the table.")
@click.option("--crops", type=console.PATH, metavar="CSV", help="Your own crops, in the form of --list-crops.")
@_listing("crops", "crops")
@_listing("cover-crops", "cover crops")
@_listing("amendments", "amendments")
def command(
    table: Path,
    output: Path | None,
    years: tuple[int, int] | None,
    field: str | None,
    scenario: str | None,
    crops: Path | None,
) -> None:
    """Turn yields into carbon input for the 2014 model, by the rules of Taghizadeh-Toosi et al. (2014).

    \b
    Columns of YIELDS.csv, which may also be a workbook. Each _t_ha may be _kg_ha.
      [field], [scenario]   each gets its own supply
      year, crop            'fallow' for no crop; rows of one year add up
      yield_dm_t_ha         the main product as dry matter, or
      yield_fresh_t_ha      as weighed, with dry_matter_pct, or
      plant_top_c_t_ha      the carbon itself, with plant_sub_c_t_ha
      straw                 removed, left, or the share removed (0-1)
      [straw_dm_t_ha]       the straw yield, if measured
      [cover_crop]          yes, or its kind; with [cover_dm_t_ha]
      [amendment]           its kind, with amendment_fresh_t_ha and [amendment_c_pct]
      [manure_c_t_ha]       or the carbon itself
      [area_share]          or [area_ha]: the part of the field that the row is for
      [d13C]                for a 13C run

    The supply file has the products PLANT_top, PLANT_sub and MANURE.
    """
    from .._field import catalogue, yield_columns
    from .._field.inputs import inputs_of
    from .._text.output import require_targets

    console.check_years(years)
    with console.message_log() as log:
        known_crops = catalogue.read_catalogue(crops, log)
        yields = yield_columns.read_yield_table(table, yield_columns.form_of(known_crops), log)
        inputs = inputs_of(yields, known_crops, years, {"field": field, "scenario": scenario})
    if output:
        require_targets([output], console.given_paths(table, catalogue.CROPS, crops))
        _write(inputs, output)
    if len(inputs.names) == 1:
        _print_years(inputs)
    else:
        _print_series(inputs)
    _print_defaults(inputs)
    if output:
        click.echo(f"Written to {shown(output)}")
