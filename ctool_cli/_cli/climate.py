"""`ctool climate`."""

from pathlib import Path

import click

from .._errors import shown
from . import console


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
    from .._text.dated_out import dated_text
    from .._text.output import Transaction, require_targets
    from .._text.tables_out import is_workbook_name, write_rows

    with console.message_log() as log:
        require_targets(
            [path for path in (output, daily) if path], [weather_table, site, crops], options={daily: "--daily"}
        )
        soil, place = icbm_tables.read_site(site, beta, log)
        days = icbm_tables.read_weather(weather_table, place[0], log)
        years = range(int(_calendar.year_of(days.date[0])), int(_calendar.year_of(days.date[-1])) + 1)
        name, records = icbm_tables.read_crop_years(crops, treatment, years, log)
    series = icbm.daily_series(days, records, soil, place, beta, soil_temperature == "lagged")
    means = icbm.yearly_means(series, days.day)

    factors = [(year, 1, 1, factor) for year, factor in zip(years, means["r_clim"].tolist(), strict=True)]
    with Transaction() as transaction:
        if output and is_workbook_name(output):
            write_rows(transaction, output, [("year", "month", "day", "temperature factor"), *factors])
        elif output:
            transaction.write(output, dated_text(factors, digits=10))
        if daily:
            dates = days.date.astype("datetime64[D]").tolist()
            rows = zip([name] * len(dates), dates, *(column.tolist() for column in series.values()), strict=True)
            write_rows(transaction, daily, [("treatment", "date", *series), *rows])
    click.echo(
        f"Porosity {soil.porosity:.7g}, wilting point {soil.wilting_point:.7g}, field capacity "
        f"{soil.field_capacity:.7g}"
    )
    table = zip(years, (crop.kind for crop in records), *(column.tolist() for column in means.values()), strict=True)
    console.print_table([("year", "crop", *means), *table], number=".4f")
    for path in filter(None, (output, daily)):
        click.echo(f"Written to {shown(path)}")
