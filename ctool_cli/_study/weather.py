"""The table `weather`: each station's months over the years of the study."""

import math

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Mask
from .._errors import Report, Where, quoted
from .._field import not_modelled
from .._field.sun import oudin
from .._frozen import frozen
from .._names import Names
from .._setups import checks
from .._text.columns import Form
from .._text.places import Lines
from .._text.table import Table
from .fields import Fields
from .sources import Sources

COLUMNS = ("temperature_C", "rain_mm", "pet_mm")
WEATHER_FORM = Form(
    ["month", COLUMNS[0]],
    ["station", "year", *COLUMNS[1:]],
    {"temperature": COLUMNS[0], "temp_C": COLUMNS[0], "precipitation_mm": "rain_mm", "precip_mm": "rain_mm"},
    matters={"rain|prec|^pet$|evap": "does not give its unit. Name it rain_mm or pet_mm, for the month's sum."},
    not_modelled=not_modelled.COLUMNS,
)
_MONTHS = np.arange(1, 13)
_NO_YEAR = -1
_JUNE_TO_AUGUST, _DECEMBER_TO_FEBRUARY = [5, 6, 7], [11, 0, 1]
_CLEAR_SEASONS = 3  # °C between those.


@frozen
class Weather:
    first_year: int
    months: Array  # [station, year, month, column]; NaN for a column that a station lacks.
    station: Indices  # [field]
    is_southern: Mask  # [field]: whether it has the seasons of the southern hemisphere.


def evaporation(temperature: Array, latitude: Array) -> Array:
    """mm in each month, from [field, year, month] and [field] (Oudin et al. 2005)."""
    return oudin(temperature, _MONTHS, latitude[:, None, None]) * _calendar.month_length(2001, _MONTHS)


def _rows(table: Table, stations: dict[str, int]) -> Array:
    """[row]: line, station, year, month and the `COLUMNS`."""
    codes = [stations.setdefault(name, len(stations)) for name in table.texts("station", any(table.filled("station")))]
    year, month, _ = table.date_parts({"year": _NO_YEAR, "day": 1})
    table.place("month").refuse((month < 1) | (month > 12), table.report, lambda _: "the month must be 1 to 12.")
    table.place("year").refuse((year < _NO_YEAR) | (year > 9999), table.report, lambda _: "this is not a year.")
    temperature, hint = table.numbers(COLUMNS[0]), "It is the month's sum; replace a missing-value code."
    checks.temperature_in_degrees(temperature, table.place(COLUMNS[0]), table.report)
    water = (table.within(name, low, 9000, math.nan, hint) for name, low in zip(COLUMNS[1:], (0, -50), strict=True))
    found = np.column_stack([table.lines.numbers, codes, year, month, temperature, *water])
    return found.compress((month >= 1) & (month <= 12) & (year >= _NO_YEAR) & (year <= 9999), axis=0)


def _check_station(rows: Array, name: str, table: Table, report: Report) -> bool:
    """Whether the rows, which are in order, have each month once and without holes."""
    lines, of = Lines(table.lines.origin, rows[:, 0].astype(np.int64)), f" of {quoted(name)}" if name else ""
    serial, before = (12 * rows[:, 2] + rows[:, 3] - 1).astype(np.int64), len(report.errors)
    steps = np.diff(serial, prepend=serial[0] - 1)
    lines.refuse(
        steps == 0, report, lambda _: f"this month{of} is there twice. 'ctool weather' turns days into months."
    )
    if rows[0, 2] == _NO_YEAR != rows[-1, 2]:
        report.error(lines.at(0), f"the year is empty. Give it in every row{of}, or in none for a mean year.")
    else:
        lines.refuse(steps > 1, report, lambda _: f"the month before this one is missing in the weather{of}. Add it.")
        if len(rows) < len(_MONTHS):
            report.error(lines.at(0), f"the weather{of} has under 12 months. Give a whole year at least.")
    for column, values in zip(COLUMNS[1:], rows[:, 5:].T, strict=True):
        if not np.isnan(values).all() and not before:
            message = f"{column} is empty. Give it for every month{of}, or for none."
            for row in np.flatnonzero(np.isnan(values))[:3].tolist():
                report.error(lines.in_column(table.columns[column].position).at(row), message)
    return len(report.errors) == before


def _doubt_climate(means: Array, where: Where, report: Report) -> None:
    """`means` is [month, column]."""
    warmth, (rain, pet) = means[:, 0].mean(), means[:, 1:].sum(axis=0)
    trials = "The trials had 3 to 10 °C and 380 to 860 mm a year, and the trend was far off at the coldest and driest."
    if not 2 <= warmth <= 14:
        kind = "cold" if warmth < 2 else "tropical" if means[:, 0].min() >= 18 else "warm"
        report.warn(where, f"the climate is {kind}, at {warmth:.1f} °C. {trials}")
    if rain < 400 or rain < 0.55 * pet or rain > 2000:
        report.warn(where, f"the climate is {'wet' if rain > 2000 else 'dry'}, with {rain:.0f} mm of rain. {trials}")
    if pet < 100:
        report.warn(where, f"pet_mm comes to {pet:.0f} mm a year. It must be each month's sum, not a daily mean.")


def _stations_of(fields: Fields, stations: dict[str, int], report: Report) -> Indices:
    known, found = Names("station", stations), dict[str, int]()
    for row, name in enumerate(fields.stations):
        if name not in found:
            found[name] = 0
            with report.catching():
                if not name and len(stations) > 1:
                    raise fields.lines.at(row).error(
                        "the weather has several stations. Name this field's under 'station'."
                    )
                found[name] = known.index(name, fields.lines.at(row)) if name and "" not in stations else 0
    return np.array([found[name] for name in fields.stations], np.int64)


def _southern_fields(seasons: Array, fields: Fields, report: Report) -> Mask:
    """`seasons` is how much warmer each field's June to August is than its December to February, in °C.

    The weather shows the hemisphere if the seasons are clear, and else the latitude does.
    """
    latitude, where = fields.values["latitude_deg"], fields.lines.origin
    is_southern = np.where(np.abs(seasons) > _CLEAR_SEASONS, seasons < 0, latitude < 0)
    for half, is_contradicted in (
        ("southern", is_southern & (latitude > 0)),
        ("northern", ~is_southern & (latitude < 0)),
    ):
        if is_contradicted.any():
            report.warn(
                where,
                f"the weather has the seasons of the {half} hemisphere, and the latitude of "
                f"{fields.some(is_contradicted)} says otherwise. The weather is believed. South is below 0.",
            )
    if is_southern.any():
        report.note(
            where, f"the months of plant cover and input move by six for {fields.some(is_southern)}, in the south."
        )
    return is_southern


def read_weather(sources: Sources, fields: Fields, report: Report) -> Weather:
    """Months that a station lacks at either end get its monthly means."""
    stations, parts = dict[str, int](), []
    for table in sources.tables("weather", WEATHER_FORM):
        parts.append(_rows(table, stations))
    rows, station = np.concatenate(parts), _stations_of(fields, stations, report)
    rows = rows[np.lexsort(rows[:, 3:0:-1].T)]
    first, last = int(fields.first.min()), int(fields.last.max())
    months = np.full((len(stations), last + 1 - first, len(_MONTHS), len(COLUMNS)), np.nan)
    ends, names = np.searchsorted(rows[:, 1], np.arange(len(stations) + 1)), list(stations)
    seasons = np.zeros(len(stations))
    starts_late, ends_early = np.zeros((2, len(stations)), np.int64)
    for code in np.unique(station).tolist():
        own = rows[ends[code] : ends[code + 1]]
        if not len(own) or not _check_station(own, names[code], table, report):
            continue
        year, month = own[:, 2].astype(np.int64), own[:, 3].astype(np.int64) - 1
        months[code] = means = np.array([own[month == each, 4:].mean(axis=0) for each in range(len(_MONTHS))])
        seasons[code] = means[_JUNE_TO_AUGUST, 0].mean() - means[_DECEMBER_TO_FEBRUARY, 0].mean()
        inside = (year >= first) & (year <= last)
        months[code, year[inside] - first, month[inside]] = own[inside, 4:]
        starts_late[code], ends_early[code] = year[0] + (month[0] > 0), year[-1] + (month[-1] == 11)
        _doubt_climate(means, Lines(table.lines.origin, own[:, 0].astype(np.int64)).at(0), report)

    where, is_dated = table.lines.origin, ends_early[station] > 0
    if not is_dated.all():
        report.note(where, f"one mean year of weather is repeated for {fields.some(~is_dated)}.")
    if (late := is_dated & (starts_late[station] > fields.first)).any():
        report.warn(
            where, f"the weather starts after the stock of {fields.some(late)}. Its monthly means stand in until then."
        )
    if (early := is_dated & (ends_early[station] <= fields.last)).any():
        since = ends_early[station][early].min()
        report.note(
            where, f"the weather ends early for {fields.some(early)}, and goes on with its monthly means from {since}."
        )
    return Weather(first, months, station, _southern_fields(seasons[station], fields, report))
