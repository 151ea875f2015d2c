"""The table `weather`: each station's months over the years of the study."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import _calendar
from .._arrays import Array, Indices, Mask
from .._errors import MessageLog, Where
from .._field.sun import oudin
from .._frozen import frozen
from .._names import Names
from .._text.places import Lines
from .downloads import MEAN_YEAR, monthly_weather
from .fields import Fields
from .sources import StudySources
from .weather_rows import COLUMNS, WEATHER_FORM, check_station, in_order, rows_of

_MONTHS = np.arange(1, 13)
_JUNE_TO_AUGUST = [5, 6, 7]
_DECEMBER_TO_FEBRUARY = [11, 0, 1]
_CLEAR_SEASONS = 3  # °C between those.


@frozen
class StationWeather:
    first_year: int
    months: Array  # [station, year, month, column]; NaN for a column that a station lacks.
    station: Indices  # [field]
    is_southern: Mask  # [field]: whether it has the seasons of the southern hemisphere.


def evaporation(temperature: Array, latitude: Array) -> Array:
    """Monthly PET in mm, from °C [field, year, month] and degrees [field] (Oudin et al. 2005)."""
    return oudin(temperature, _MONTHS, latitude[:, None, None]) * _calendar.month_length(2001, _MONTHS)


def _doubt_climate(means: Array, where: Where, log: MessageLog) -> None:
    """Warn of a climate unlike that of the trials. `means` is [month of the year, one of `COLUMNS`]."""
    temperatures, rains, pets = means.T
    warmth = temperatures.mean()
    rain = rains.sum()
    pet = pets.sum()
    trials = "The trials had 3 to 10 °C and 380 to 860 mm a year, and the trend was far off at the coldest and driest."
    if not 2 <= warmth <= 14:
        kind = "cold" if warmth < 2 else "tropical" if temperatures.min() >= 18 else "warm"
        log.warn(where, f"the climate is {kind}, at {warmth:.1f} °C. {trials}")
    if rain < 400 or rain < 0.55 * pet or rain > 2000:
        log.warn(where, f"the climate is {'wet' if rain > 2000 else 'dry'}, with {rain:.0f} mm of rain. {trials}")
    if pet < 100:
        log.warn(where, f"pet_mm comes to {pet:.0f} mm a year. It must be each month's sum, not a daily mean.")


def _stations_of(fields: Fields, stations: dict[str, int], log: MessageLog) -> Indices:
    """The position of each field's station. Weather that names no station is every field's."""
    if "" in stations and len(set(fields.stations) - {""}) > 1:
        log.warn(fields.lines.origin, "the fields name several stations, but the weather names none. All get the same.")
    known, found = Names("station", stations), dict[str, int]()
    for row, name in enumerate(fields.stations):
        if name not in found:
            found[name] = 0
            with log.catching():
                if not name and len(stations) > 1:
                    raise fields.lines.at(row).error(
                        "the weather has several stations. Name this field's under 'station'."
                    )
                found[name] = known.index(name, fields.lines.at(row)) if name and "" not in stations else 0
    return np.array([found[name] for name in fields.stations], np.int64)


def _southern_fields(seasons: Array, fields: Fields, log: MessageLog) -> Mask:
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
            log.warn(
                where,
                f"the weather has the seasons of the {half} hemisphere, and the latitude of "
                f"{fields.in_words(is_contradicted)} says otherwise. The weather is believed. South is below 0.",
            )
    if is_southern.any():
        log.note(
            where, f"the months of plant cover and input move by six for {fields.in_words(is_southern)}, in the south."
        )
    return is_southern


class _Station(NamedTuple):
    """One station's months, in order."""

    year: Indices
    month: Indices  # From 0.
    values: Array  # [month, one of `COLUMNS`]
    where: Where  # Of its first month.

    @property
    def means(self) -> Array:
        """[month of the year, column]"""
        return np.array([self.values[self.month == month].mean(axis=0) for month in range(len(_MONTHS))])

    @property
    def whole_years(self) -> range:
        """The years that have all their months. A mean year has none."""
        if self.year[0] == MEAN_YEAR:
            return range(0)
        return range(self.year[0] + (self.month[0] > 0), self.year[-1] + (self.month[-1] == 11))


class _Stations(NamedTuple):
    sound: dict[int, _Station]  # Those that some field uses and that have no fault, by their position.
    total: int  # How many the table has.
    of_field: Indices
    origin: Where


def _from_the_table(sources: StudySources, fields: Fields, log: MessageLog) -> _Stations:
    positions: dict[str, int] = {}
    parts = []
    for table in sources.tables("weather", WEATHER_FORM):
        parts.append(rows_of(table, positions))
    rows = in_order(parts)
    of_field = _stations_of(fields, positions, log)
    names = list(positions)
    first_rows = np.searchsorted(rows.station, np.arange(len(names) + 1))

    sound = {}
    for position in np.unique(of_field).tolist():
        own = rows.take(slice(first_rows[position], first_rows[position + 1]))
        if len(own.line) and check_station(own, names[position], table, log):
            where = Lines(table.lines.origin, own.line).at(0)
            sound[position] = _Station(own.year, own.month - 1, own.values, where)
    return _Stations(sound, len(names), of_field, table.lines.origin)


def _from_downloads(paths: Sequence[Path], fields: Fields, log: MessageLog) -> _Stations:
    origin = Where(paths[0])
    if len(set(fields.stations) - {""}) > 1:
        log.warn(origin, "the fields name several stations, but all of them get this weather.")
    months = monthly_weather(paths, log)
    station = _Station(months.year, months.month - 1, months.values, origin)
    if len(station.month) < len(_MONTHS):
        raise origin.error("the weather has under 12 months. Give a whole year at least.")
    return _Stations({0: station}, 1, np.zeros(len(fields.names), np.int64), origin)


def _say_what_stands_in(stations: _Stations, fields: Fields, log: MessageLog) -> None:
    """Tell of the years of the runs for which a station has no weather of their own."""
    first, end = np.zeros((2, stations.total), np.int64)
    has_years = np.zeros(stations.total, bool)
    for position, station in stations.sound.items():
        first[position], end[position] = station.whole_years.start, station.whole_years.stop
        has_years[position] = station.year[0] != MEAN_YEAR
    where, is_dated = stations.origin, has_years[stations.of_field]
    if not is_dated.all():
        log.note(where, f"one mean year of weather is repeated for {fields.in_words(~is_dated)}.")
    if (late := is_dated & (first[stations.of_field] > fields.first)).any():
        log.warn(
            where,
            f"the weather starts after the stock of {fields.in_words(late)}. Its monthly means stand in until then.",
        )
    if (early := is_dated & (end[stations.of_field] <= fields.last)).any():
        since = end[stations.of_field][early].min()
        log.note(
            where,
            f"the weather ends early for {fields.in_words(early)}, and goes on with its monthly means from {since}.",
        )


def read_weather(sources: StudySources, downloads: Sequence[Path], fields: Fields, log: MessageLog) -> StationWeather:
    """From the `downloads`, or else the table. Months that a station lacks at either end get its monthly means."""
    stations = _from_downloads(downloads, fields, log) if downloads else _from_the_table(sources, fields, log)
    first, last = int(fields.first.min()), int(fields.last.max())
    months = np.full((stations.total, last + 1 - first, len(_MONTHS), len(COLUMNS)), np.nan)
    seasons = np.zeros(stations.total)
    for position, station in stations.sound.items():
        months[position] = means = station.means
        is_inside = (station.year >= first) & (station.year <= last)
        months[position, station.year[is_inside] - first, station.month[is_inside]] = station.values[is_inside]
        seasons[position] = means[_JUNE_TO_AUGUST, 0].mean() - means[_DECEMBER_TO_FEBRUARY, 0].mean()
        _doubt_climate(means, station.where, log)
    _say_what_stands_in(stations, fields, log)
    return StationWeather(first, months, stations.of_field, _southern_fields(seasons[stations.of_field], fields, log))
