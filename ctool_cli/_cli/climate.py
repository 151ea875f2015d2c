"""`ctool climate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._errors import shown
from . import console

if TYPE_CHECKING:
    from .._arrays import Array, Indices
    from .._text.output import Transaction


def _write_factors(transaction: "Transaction", path: Path, years: range, factors: "Array") -> None:
    """Write each year's factor, dated 1 January, as a microclimate file or a workbook."""
    from .._text.dated_out import dated_text
    from .._text.tables_out import is_workbook_name, write_rows

    rows = [(year, 1, 1, factor) for year, factor in zip(years, factors.tolist(), strict=True)]
    if is_workbook_name(path):
        write_rows(transaction, path, [("year", "month", "day", "temperature factor"), *rows])
    else:
        transaction.write(path, dated_text(rows, digits=10))


def _write_days(
    transaction: "Transaction", path: Path, treatment: str, dates: "Indices", series: dict[str, "Array"]
) -> None:
    """Write a table with a row for each day. `series` has each column as [day]."""
    from .._text.tables_out import write_rows

    days = dates.astype("datetime64[D]").tolist()
    columns = [column.tolist() for column in series.values()]
    rows = zip([treatment] * len(days), days, *columns, strict=True)
    write_rows(transaction, path, [("treatment", "date", *series), *rows])


def _print_years(years: range, crop_kinds: Sequence[str], means: dict[str, "Array"]) -> None:
    """Print each year's crop and mean factors. `means` has each factor as [year]."""
    columns = [column.tolist() for column in means.values()]
    rows = zip(years, crop_kinds, *columns, strict=True)
    console.print_table([("year", "crop", *means), *rows], number=".4f")


@click.command("climate", short_help="Make ICBM's yearly climate factor from daily weather.")
@click.argument("weather_table", type=console.PATH, metavar="WEATHER.csv")
@click.option("--site", required=True, type=console.PATH, metavar="CSV", help="One row that describes the site.")
@click.option("--crops", required=True, type=console.PATH, metavar="CSV", help="One row for each year.")
@click.option("--treatment", metavar="NAME", help="Which treatment of the crop table, if it has several.")
@click.option(
    "-o", "--output", type=console.PATH, metavar="FILE", help="The microclimate file. Without it, only print."
)
@click.option("--daily", type=console.PATH, metavar="CSV", help="Also write the daily series.")
@click.option(
    "--beta",
    type=click.FloatRange(0, 1, min_open=True),
    default=0.9,
    show_default=True,
    help="The share of field capacity below which evaporation slows. 0.95 gives today's reclim.",
)
@click.option(
    "--soil-temperature",
    type=click.Choice(["lagged", "simple"], case_sensitive=False),
    default="lagged",
    show_default=True,
    help="'simple' is the paper's max(-2, 0.92 T), which lowers the factor by about a fifth.",
)
def command(
    weather_table: Path,
    site: Path,
    crops: Path,
    treatment: str | None,
    output: Path | None,
    daily: Path | None,
    beta: float,
    soil_temperature: str,
) -> None:
    """Turn daily weather, a site and its crops into the yearly factor of ICBM/3B (Menichetti et al. 2024).

    \b
    WEATHER.csv  date, air_temp_C, precip_mm, wind10_m_s, rel_humidity_pct, and one of
                 solar_MJ_m2, sunshine_h, sunshine_fraction, cloud_fraction
    --site       latitude_deg, altitude_m, depth_cm, and sand_pct, clay_pct, soc_pct
                 or porosity, wilting_point, field_capacity
    --crops      [treatment], year, crop, yield_kg_ha, seeding_doy, harvest_doy, tillage_doy,
                 [variance_d2, min_cover, yield2_kg_ha, harvest2_doy]

    Run the output with TemperatureResponse 6 and WaterResponse 0, as 'ctool example ICBM' does.
    """
    from .. import _calendar
    from .._field import icbm, icbm_tables
    from .._text.output import Transaction, require_targets

    targets = console.given_paths(output, daily)
    with console.message_log() as log:
        require_targets(targets, [weather_table, site, crops], options={daily: "--daily"})
        soil, place = icbm_tables.read_site(site, beta, log)
        latitude, _ = place
        weather = icbm_tables.read_weather(weather_table, latitude, log)
        first_year, last_year = _calendar.year_of(weather.date[[0, -1]]).tolist()
        years = range(first_year, last_year + 1)
        treatment_name, crop_years = icbm_tables.read_crop_years(crops, treatment, years, log)
    series = icbm.daily_series(weather, crop_years, soil, place, beta=beta, lagged=soil_temperature == "lagged")
    means = icbm.yearly_means(series, weather.day)

    with Transaction() as transaction:
        if output:
            _write_factors(transaction, output, years, means["r_clim"])
        if daily:
            _write_days(transaction, daily, treatment_name, weather.date, series)
    click.echo(
        f"Porosity {soil.porosity:.7g}, wilting point {soil.wilting_point:.7g}, field capacity "
        f"{soil.field_capacity:.7g}"
    )
    _print_years(years, [crop.kind for crop in crop_years], means)
    for path in targets:
        click.echo(f"Written to {shown(path)}")
