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


def _listing(name: str, what: str) -> Callable[[_F], _F]:
    def show(context: click.Context, _: click.Parameter, wanted: bool) -> None:
        if wanted:
            click.echo(bundled(f"data/{name}.csv").read_text(encoding="utf-8"), nl=False)
            context.exit()

    text = f"Print the table of {what}, and exit."
    return click.option(f"--list-{name}", is_flag=True, is_eager=True, expose_value=False, callback=show, help=text)


def _write(inputs: "Inputs", output: Path) -> None:
    from .._field.inputs import supply_rows, supply_text
    from .._text.output import Transaction
    from .._text.tables_out import write_rows

    suffix, named = output.suffix.lower(), inputs.names != [""]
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
            write_columns(transaction, output, {str(name): [row[i] for row in rows] for i, name in enumerate(header)})
        elif suffix == ".xlsx" or (suffix == ".csv" and named):
            write_rows(transaction, output, supply_rows(inputs, named))
        else:
            transaction.write(output, supply_text(inputs))


def _print(inputs: "Inputs") -> None:
    from .._field import carbon

    def amounts(rows: slice) -> tuple[float, ...]:
        mean = inputs.carbon[rows].mean(axis=0)
        top, manure = mean[[carbon.TOP, carbon.COVER_TOP, carbon.ADDED_STRAW]].sum(), mean[carbon.MANURE]
        return top, manure, top + manure, mean[[carbon.SUB, carbon.COVER_SUB]].sum()

    titles = ("plant to topsoil", "manure", "topsoil", "subsoil")
    if len(inputs.names) == 1:
        click.echo("Carbon input, t C/ha")
        years = zip(inputs.years.tolist(), inputs.crops, strict=True)
        rows = [(str(year), crop, *amounts(slice(row, row + 1))) for row, (year, crop) in enumerate(years)]
        console.print_table([("year", "crop", *titles), *rows, ("mean", "", *amounts(slice(None)))], number=".3f")
    else:
        click.echo("Mean carbon input, t C/ha a year")
        rows = []
        for position, name in enumerate(inputs.names[:_SERIES_SHOWN]):
            own = slice(*inputs.series.searchsorted([position, position + 1]))
            rows.append((name, f"{inputs.years[own][0]}-{inputs.years[own][-1]}", *amounts(own)))
        console.print_table([("field", "years", *titles), *rows], number=".3f")
        if len(inputs.names) > _SERIES_SHOWN:
            click.echo(f"... and {counted(len(inputs.names) - _SERIES_SHOWN, 'more field')}")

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

    if years and years[1] < years[0]:
        raise click.BadParameter("the last year is before the first.", param_hint="--years")
    with console.message_log() as log:
        known = catalogue.read_catalogue(crops, log)
        found = yield_columns.read_yield_table(table, yield_columns.form_of(known), log)
        inputs = inputs_of(found, known, years, {"field": field, "scenario": scenario})
    if output:
        require_targets([output], [table, catalogue.CROPS, *([crops] if crops else [])])
        _write(inputs, output)
    _print(inputs)
    if output:
        click.echo(f"Written to {shown(output)}")
