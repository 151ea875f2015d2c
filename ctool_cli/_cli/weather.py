"""`ctool weather`."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from .._errors import CtoolError, MessageLog, Where, counted, quoted, shown
from . import console

if TYPE_CHECKING:
    from .._arrays import Array
    from .._field.weather.months import Months
    from .._field.weather.reading import Download

_TABLES = (".csv", ".xlsx")
_DECIMALS = 6
_QUANTITY_OF_OPTION = {"tmin": "minimum", "tmax": "maximum"}  # The other options are named as their quantities.


class _MonthlyOutput(NamedTuple):
    """The columns that the command writes, each with a value for every month."""

    dates: dict[str, list[int]]  # "year" and "month", or "month" alone for a mean year.
    values: dict[str, "Array"]  # By quantity: the temperature in °C, and the others in mm a month.


def _write(output: Path, monthly: _MonthlyOutput) -> None:
    """Write a table of all quantities, or else a microclimate file of temperatures, according to the ending."""
    from .._field.weather.months import COLUMNS
    from .._text.dated_out import dated_text
    from .._text.output import Transaction
    from .._text.tables_out import write_rows

    dates = monthly.dates
    rounded = {name: column.round(_DECIMALS).tolist() for name, column in monthly.values.items()}
    with Transaction() as transaction:
        if output.suffix.lower() in _TABLES:
            columns = dates | {COLUMNS[name]: column for name, column in rounded.items()}
            write_rows(transaction, output, [list(columns), *zip(*columns.values(), strict=True)])
        else:
            days = [1] * len(dates["month"])
            rows = zip(*dates.values(), days, rounded["temperature"], strict=True)
            titles = f"{', '.join(dates)}, day, temperature_C"
            transaction.write(output, dated_text(rows, [titles], digits=10))


def _print(downloads: Sequence["Download"], weather: "Months", monthly: _MonthlyOutput) -> None:
    """Print how each file was understood, and each quantity's source, gaps and mean level."""
    from .._calendar import month_length
    from .._field.weather.reading import STAND_IN_YEAR

    for download in downloads:
        station = f", station {download.station}" if download.station else ""
        click.echo(f"{shown(download.path)}: {download.layout}{station}")
    period = f", {weather.text(0)} to {weather.text(-1)}" if downloads[0].has_years else ""
    click.echo(counted(len(weather.months), "month") + period)

    days = month_length(STAND_IN_YEAR, monthly.dates["month"])
    for name, variable in weather.variables.items():
        values = monthly.values[name]
        if name == "temperature":
            level = f"{values @ days / days.sum():.1f} °C on average"
        else:
            level = f"{12 * values.mean():.0f} mm a year"
        gaps = f"{counted(int(variable.missing_days.sum()), 'day')} missing" if variable.is_daily else "by month"
        click.echo(f"  {name:<12} {variable.source}; {gaps}; {level}")


def _date_columns(date: str | None) -> list[str]:
    """The headings that --date names: none, one of dates, or those of year, month and perhaps day."""
    headings = [name.strip() for name in date.split(",")] if date else []
    if len(headings) > 3:
        raise click.BadParameter("give one column, or those of year, month and day.", param_hint="--date")
    return headings


def _columns_by_quantity(by_option: Mapping[str, str | None]) -> dict[str, str]:
    """The headings that options such as --rain name, by their quantities."""
    return {_QUANTITY_OF_OPTION.get(option, option): heading for option, heading in by_option.items() if heading}


def _units_by_column(settings: Sequence[str]) -> dict[str, str]:
    """The unit of each --unit COLUMN=UNIT, by the column's heading."""
    units = {}
    for setting in settings:
        heading, equals_sign, unit = setting.rpartition("=")
        if not equals_sign:
            raise click.BadParameter(
                "write it like rain=mm/day. For all columns at once, use --units.", param_hint="--unit"
            )
        units[heading.strip()] = unit
    return units


def _period(years: tuple[int, int] | None) -> tuple[int, int] | None:
    """The first day of the first of the `years`, and the day after the last. None if no years were chosen."""
    from .._calendar import to_date

    if years is None:
        return None
    first, last = years
    return int(to_date(first)), int(to_date(last + 1))


def _refuse_idle_units(headings: Collection[str], downloads: Sequence["Download"]) -> None:
    """Raise if one of the `headings` that --unit names is not that of a column which was read."""
    applied = {meaning.option for download in downloads for meaning in download.meanings}
    for heading in headings:
        if heading not in applied:
            read = "; ".join(series.source for download in downloads for series in download.series)
            raise Where("--unit").error(f"no column {quoted(heading)} is read. Those that are: {read}.")


def _have_years(downloads: Sequence["Download"], years: tuple[int, int] | None) -> bool:
    """Whether the downloads have years. Raises if a mean year comes with dated files, or with a choice of `years`."""
    if all(download.has_years for download in downloads):
        return True
    if years or any(download.has_years for download in downloads):
        raise CtoolError("a file has no years, so it is a mean year. Give it alone, and without --years.")
    return False


def _with_pet(weather: "Months", latitude: float, wanted: Collection[str], origin: Where, log: MessageLog) -> "Months":
    """The weather with PET estimated for the `latitude`, if PET is `wanted` and the files have none."""
    from .._field.weather import months

    if "pet" in weather.variables:
        log.note(origin, "--latitude is not used, because the files have PET. With --pet none it would be.")
        return weather
    return months.with_oudin(weather, latitude) if "pet" in wanted else weather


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
    from .._field.weather import months, reading
    from .._field.weather.layouts import Naming
    from .._field.weather.meanings import UnitOptions
    from .._text.output import require_targets

    if named["pet"] and named["pan"]:
        raise click.UsageError("give either --pet or --pan.")
    console.check_years(years)
    if (named["tmin"] is None) != (named["tmax"] is None):
        raise click.UsageError("--tmin and --tmax go together.")
    options = reading.ReadingOptions(
        naming=Naming(date=_date_columns(date), columns=_columns_by_quantity(named), time=time, station=station_column),
        units=UnitOptions(_units_by_column(unit), units),
        missing=missing,
        station=station,
        period=_period(years),
    )
    is_for_a_microclimate_file = output is not None and output.suffix.lower() not in _TABLES
    wanted = ["temperature"] if is_for_a_microclimate_file else list(months.COLUMNS)
    origin = Where(files[0])

    with console.message_log() as log:
        require_targets(console.given_paths(output), files)
        downloads = [reading.read_download(path, options, log) for path in files]
        _refuse_idle_units(options.units.of_columns, downloads)
        is_a_mean_year = not _have_years(downloads, years) or mean_year
        weather = months.months_of(downloads, wanted, years, max_missing, log)
        if latitude is not None:
            weather = _with_pet(weather, latitude, wanted, origin, log)
        if is_a_mean_year:
            monthly = _MonthlyOutput({"month": list(range(1, 13))}, months.mean_year(weather, origin, log))
        else:
            weather = months.without_gaps(weather, trim=years is None, origin=origin, log=log)
            monthly = _MonthlyOutput(
                dates={"year": weather.year.tolist(), "month": weather.month.tolist()},
                values={name: variable.values for name, variable in weather.variables.items()},
            )
    if output:
        _write(output, monthly)
    _print(downloads, weather, monthly)
    if output:
        click.echo(f"Written to {shown(output)}" + (", as a mean year" if is_a_mean_year else ""))
