"""`ctool weather`."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import CtoolError, Where, counted, quoted, shown
from . import console

if TYPE_CHECKING:
    from .._arrays import Array
    from .._field.weather.months import Months
    from .._field.weather.reading import Download

_TABLES = (".csv", ".xlsx")


def _write(output: Path, dates: dict[str, list[int]], values: dict[str, "Array"]) -> None:
    from .._field.weather.months import COLUMNS
    from .._text.dated_out import dated_text
    from .._text.output import Transaction
    from .._text.tables_out import write_rows

    with Transaction() as transaction:
        if output.suffix.lower() in _TABLES:
            columns = dates | {COLUMNS[name]: column.round(6).tolist() for name, column in values.items()}
            write_rows(transaction, output, [list(columns), *zip(*columns.values(), strict=True)])
        else:
            rows = zip(*dates.values(), [1] * len(dates["month"]), values["temperature"].round(6).tolist(), strict=True)
            titles = f"{', '.join(dates)}, day, temperature_C"
            transaction.write(output, dated_text(rows, [titles], digits=10))


def _print(downloads: Sequence["Download"], found: "Months", months: list[int], values: dict[str, "Array"]) -> None:
    """`values` are those that were written, for the calendar `months`."""
    from .._calendar import month_length
    from .._field.weather.reading import STAND_IN_YEAR

    days = month_length(STAND_IN_YEAR, months)
    for download in downloads:
        station = f", station {download.station}" if download.station else ""
        click.echo(f"{shown(download.path)}: {download.layout}{station}")
    period = f", {found.text(0)} to {found.text(-1)}" if downloads[0].has_years else ""
    click.echo(counted(len(found.months), "month") + period)
    for name, variable in found.variables.items():
        if name == "temperature":
            level = f"{values[name] @ days / days.sum():.1f} °C on average"
        else:
            level = f"{12 * values[name].mean():.0f} mm a year"
        gaps = f"{counted(int(variable.missing_days.sum()), 'day')} missing" if variable.is_daily else "by month"
        click.echo(f"  {name:<12} {variable.source}; {gaps}; {level}")


def _units_by_column(settings: Sequence[str]) -> dict[str, str]:
    if not all("=" in setting for setting in settings):
        raise click.BadParameter(
            "write it like rain=mm/day. For all columns at once, use --units.", param_hint="--unit"
        )
    return {name.strip(): unit for name, _, unit in (setting.rpartition("=") for setting in settings)}


def _refuse_idle_units(names: Collection[str], downloads: Sequence["Download"]) -> None:
    applied = {meaning.option for download in downloads for meaning in download.meanings}
    for name in (name for name in names if name not in applied):
        read = "; ".join(series.source for download in downloads for series in download.series)
        raise Where("--unit").error(f"no column {quoted(name)} is read. Those that are: {read}.")


@click.command("weather", short_help="Turn weather downloads into monthly values.")
@click.argument("files", nargs=-1, required=True, type=console.PATH, metavar="FILE...")
@click.option(
    "-o",
    "--output",
    type=console.PATH,
    metavar="OUT",
    help="A .csv or .xlsx table, or else a microclimate file of temperatures. Without it, only print.",
)
@click.option(
    "--units",
    type=click.Choice(["metric", "us", "tenths"], case_sensitive=False),
    help="Where the file does not say: °C and mm, °F and inches, or tenths of °C and mm.",
)
@click.option("--unit", multiple=True, metavar="COLUMN=UNIT", help="One column's, such as t2m=K, tp=m or rain=mm/day.")
@click.option("--years", nargs=2, type=click.IntRange(0, 9999), metavar="FIRST LAST", help="Only this period.")
@click.option("--mean-year", is_flag=True, help="Write each calendar month's mean, for UseAverageClimate Y.")
@click.option(
    "--latitude", type=click.FloatRange(-90, 90), metavar="DEGREES", help="Estimate PET where the files have none."
)
@click.option("--station", metavar="NAME", help="Which station, if a file has several.")
@click.option("--station-column", metavar="COLUMN", help="The column that tells the stations apart.")
@click.option("--time", metavar="COLUMN", help="The column with the time of day.")
@click.option("--date", metavar="COLUMN", help="The column of dates, or those of year,month[,day] with commas between.")
@click.option("--temperature", metavar="COLUMN", help="The column of mean temperature.")
@click.option("--tmin", metavar="COLUMN", help="With --tmax, in place of the mean.")
@click.option("--tmax", metavar="COLUMN")
@click.option("--rain", metavar="COLUMN", help="The column of precipitation, or 'none'.")
@click.option("--pet", metavar="COLUMN", help="The column of potential evapotranspiration, or 'none'.")
@click.option("--pan", metavar="COLUMN", help="In place of that, a pan's evaporation, of which PET is 0.75.")
@click.option("--missing", type=float, multiple=True, metavar="NUMBER", help="A code for 'no value', such as -999.")
@click.option(
    "--max-missing",
    type=click.IntRange(0, 30),
    default=10,
    show_default=True,
    metavar="DAYS",
    help="A month that lacks more days is refused.",
)
def command(
    files: Sequence[Path],
    output: Path | None,
    units: str | None,
    unit: Sequence[str],
    years: tuple[int, int] | None,
    mean_year: bool,
    latitude: float | None,
    station: str | None,
    station_column: str | None,
    time: str | None,
    date: str | None,
    missing: Sequence[float],
    max_missing: int,
    **named: str | None,
) -> None:
    """Turn the weather of one place into monthly temperature, rain and potential evapotranspiration (PET).

    Downloads from NASA POWER, Open-Meteo, ERA5 and many national services are read as they come, and so are the files
    of DSSAT, APSIM and PCSE. For any other table or workbook, name the columns that are not found. Files may hold
    different periods or quantities.
    """
    from .. import _calendar
    from .._field.weather import months, reading
    from .._field.weather.layouts import Naming
    from .._field.weather.meanings import UnitOptions
    from .._text.output import require_targets

    if named["pet"] and named["pan"]:
        raise click.UsageError("give either --pet or --pan.")
    if years and years[1] < years[0]:
        raise click.BadParameter("the last year is before the first.", param_hint="--years")
    if (named["tmin"] is None) != (named["tmax"] is None):
        raise click.UsageError("--tmin and --tmax go together.")
    parts = [name.strip() for name in date.split(",")] if date else []
    if len(parts) > 3:
        raise click.BadParameter("give one column, or those of year, month and day.", param_hint="--date")
    columns = {{"tmin": "minimum", "tmax": "maximum"}.get(key, key): name for key, name in named.items() if name}
    period = (int(_calendar.to_date(years[0])), int(_calendar.to_date(years[1] + 1))) if years else None
    options = reading.ReadingOptions(
        naming=Naming(parts, columns, time, station_column),
        units=UnitOptions(_units_by_column(unit), units),
        missing=missing,
        station=station,
        period=period,
    )
    wanted = list(months.COLUMNS) if output is None or output.suffix.lower() in _TABLES else ["temperature"]

    with console.message_log() as log:
        require_targets([output] if output else [], files)
        downloads, origin = [reading.read_download(path, options, log) for path in files], Where(files[0])
        _refuse_idle_units(options.units.of_columns, downloads)
        has_years = all(download.has_years for download in downloads)
        if not has_years and (years or any(download.has_years for download in downloads)):
            raise CtoolError("a file has no years, so it is a mean year. Give it alone, and without --years.")
        found = months.months_of(downloads, wanted, years, max_missing, log)
        if latitude is not None and "pet" in found.variables:
            log.note(origin, "--latitude is not used, because the files have PET. With --pet none it would be.")
        elif latitude is not None and "pet" in wanted:
            found = months.with_oudin(found, latitude)
        if mean_year or not has_years:
            dates, values = {"month": list(range(1, 13))}, months.mean_year(found, origin, log)
        else:
            found = months.without_gaps(found, years is None, origin, log)
            dates = {"year": found.year.tolist(), "month": found.month.tolist()}
            values = {name: variable.values for name, variable in found.variables.items()}
    if output:
        _write(output, dates, values)
    _print(downloads, found, dates["month"], values)
    if output:
        click.echo(f"Written to {shown(output)}" + ("" if "year" in dates else ", as a mean year"))
