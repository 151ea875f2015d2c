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
from .._text.places import RowPlaces
from .downloads import MEAN_YEAR, monthly_weather
from .fields import Fields
from .sources import StudySources
from .weather_rows import COLUMNS, WEATHER_FORM, check_station, in_order, rows_of

_MONTHS = np.arange(1, 13)
_JUNE_TO_AUGUST = [5, 6, 7]  # As positions, from 0.
_DECEMBER_TO_FEBRUARY = [11, 0, 1]
_CLEAR_SEASONS = 3  # If those two seasons differ by more °C, the weather shows its hemisphere.

# A climate beyond these limits gets a warning.
_COLDEST_YEAR = 2  # °C
_WARMEST_YEAR = 14  # °C
_COLDEST_TROPICAL_MONTH = 18  # °C
_LEAST_RAIN = 400  # mm a year
_MOST_RAIN = 2000  # mm a year
_LEAST_RAIN_TO_PET = 0.55
_LEAST_PET = 100  # mm a year
_TRIALS = "The trials had 3 to 10 °C and 380 to 860 mm a year, and the trend was far off at the coldest and driest."


@frozen
class StationWeather:
    """The weather of every station, from the earliest year of any field's run to the latest."""

    first_year: int
    months: Array  # [station, year, month, one of `COLUMNS`]. NaN for what a station lacks, or if no field uses it.
    station: Indices  # [field]: the position of its station.
    is_southern: Mask  # [field]: whether it has the seasons of the southern hemisphere.


def evaporation(temperature: Array, latitude: Array) -> Array:
    """[field, year, month]: PET in mm, from °C on the same axes and the latitude [field] (Oudin et al. 2005)."""
    daily = oudin(temperature, _MONTHS, latitude[:, None, None])
    return daily * _calendar.month_length(_calendar.COMMON_YEAR, _MONTHS)


def _doubt_climate(means: Array, where: Where, log: MessageLog) -> None:
    """Warns of a climate unlike that of the trials. `means` is [month of the year, one of `COLUMNS`]."""
    monthly_temperature, monthly_rain, monthly_pet = means.T
    temperature = monthly_temperature.mean()
    rain = monthly_rain.sum()
    pet = monthly_pet.sum()

    if temperature < _COLDEST_YEAR:
        log.warn(where, f"the climate is cold, at {temperature:.1f} °C. {_TRIALS}")
    elif temperature > _WARMEST_YEAR:
        kind = "tropical" if monthly_temperature.min() >= _COLDEST_TROPICAL_MONTH else "warm"
        log.warn(where, f"the climate is {kind}, at {temperature:.1f} °C. {_TRIALS}")

    if rain > _MOST_RAIN:
        log.warn(where, f"the climate is wet, with {rain:.0f} mm of rain. {_TRIALS}")
    elif rain < _LEAST_RAIN or rain < _LEAST_RAIN_TO_PET * pet:
        log.warn(where, f"the climate is dry, with {rain:.0f} mm of rain. {_TRIALS}")

    if pet < _LEAST_PET:
        log.warn(where, f"pet_mm comes to {pet:.0f} mm a year. It must be each month's sum, not a daily mean.")


def _name_several_stations(fields: Fields) -> bool:
    return len(set(fields.stations) - {""}) > 1


def _stations_of(fields: Fields, stations: Sequence[str], log: MessageLog) -> Indices:
    """[field]: its station's position among these names, or 0 after a fault. Unnamed weather is every field's."""
    weather_is_unnamed = "" in stations
    if weather_is_unnamed and _name_several_stations(fields):
        log.warn(fields.lines.origin, "the fields name several stations, but the weather names none. All get the same.")
    known = Names("station", stations)
    position_of: dict[str, int] = {}
    for row, name in enumerate(fields.stations):
        if name in position_of:
            continue
        position_of[name] = 0
        if not name and len(stations) > 1:
            log.error(fields.where_is(row), "the weather has several stations. Name this field's under 'station'.")
        elif name and not weather_is_unnamed:
            with log.catching():
                position_of[name] = known.index(name, fields.where_is(row))
    return np.array([position_of[name] for name in fields.stations], np.int64)


def _southern_fields(july_warmth: Array, fields: Fields, log: MessageLog) -> Mask:
    """[field]: whether it has southern seasons. The weather decides if its seasons are clear, and else the latitude.

    `july_warmth` [field] is how many °C warmer June to August is than December to February.
    """
    latitude = fields.values["latitude_deg"]
    where = fields.lines.origin
    has_clear_seasons = np.abs(july_warmth) > _CLEAR_SEASONS
    is_southern = np.where(has_clear_seasons, july_warmth < 0, latitude < 0)

    contradictions = {"southern": is_southern & (latitude > 0), "northern": ~is_southern & (latitude < 0)}
    for hemisphere, is_contradicted in contradictions.items():
        if is_contradicted.any():
            log.warn(
                where,
                f"the weather has the seasons of the {hemisphere} hemisphere, and the latitude of "
                f"{fields.in_words(is_contradicted)} says otherwise. The weather is believed. South is below 0.",
            )
    if is_southern.any():
        whom = fields.in_words(is_southern)
        log.note(where, f"the months of plant cover and input move by six for {whom}, in the south.")
    return is_southern


class _Station(NamedTuple):
    """One station's months, in order and without gaps. Each array has an item for each month."""

    year: Indices  # `MEAN_YEAR` if the weather has no years.
    month: Indices  # From 0 to 11.
    values: Array  # [month, one of `COLUMNS`]
    where: Where  # The place of its first month, for messages.

    @property
    def has_years(self) -> bool:
        return bool(self.year[0] != MEAN_YEAR)

    @property
    def means(self) -> Array:
        """[month of the year, one of `COLUMNS`]: the mean over all its years."""
        return np.array([self.values[self.month == month].mean(axis=0) for month in range(len(_MONTHS))])

    @property
    def whole_years(self) -> range:
        """The calendar years that have all their months. A mean year has none."""
        if not self.has_years:
            return range(0)
        starts_in_january = self.month[0] == 0
        ends_in_december = self.month[-1] == 11
        first = self.year[0] if starts_in_january else self.year[0] + 1
        last = self.year[-1] if ends_in_december else self.year[-1] - 1
        return range(first, last + 1)


class _Stations(NamedTuple):
    """The stations as they were read, before their months are fitted to the years of the study."""

    sound: dict[int, _Station]  # Those that some field uses and that have no fault, by their position.
    total: int  # How many there are, used or not.
    of_field: Indices  # [field]: the position of its station.
    origin: Where  # The table, or the first download.


def _from_the_table(sources: StudySources, fields: Fields, log: MessageLog) -> _Stations:
    """Reads the table `weather`. Only the stations that some field uses are checked for missing months."""
    position_of: dict[str, int] = {}
    parts = []
    for table in sources.tables("weather", WEATHER_FORM):
        parts.append(rows_of(table, position_of))
    rows = in_order(parts)
    names = list(position_of)
    of_field = _stations_of(fields, names, log)
    first_rows = np.searchsorted(rows.station, np.arange(len(names) + 1))

    origin = table.lines.origin
    sound = {}
    for position in np.unique(of_field).tolist():
        its_rows = rows.take(slice(first_rows[position], first_rows[position + 1]))
        if len(its_rows.line) and check_station(its_rows, names[position], table, log):
            where = RowPlaces(origin, its_rows.line).at(0)
            sound[position] = _Station(its_rows.year, its_rows.month - 1, its_rows.values, where)
    return _Stations(sound=sound, total=len(names), of_field=of_field, origin=origin)


def _from_downloads(paths: Sequence[Path], fields: Fields, log: MessageLog) -> _Stations:
    """Reads the downloads as one station, which every field gets."""
    origin = Where(paths[0])
    if _name_several_stations(fields):
        log.warn(origin, "the fields name several stations, but all of them get this weather.")
    months = monthly_weather(paths, log)
    if len(months.month) < len(_MONTHS):
        raise origin.error("the weather has under 12 months. Give a whole year at least.")
    station = _Station(months.year, months.month - 1, months.values, origin)
    return _Stations(sound={0: station}, total=1, of_field=np.zeros(len(fields.names), np.int64), origin=origin)


def _say_what_stands_in(stations: _Stations, fields: Fields, log: MessageLog) -> None:
    """Says which fields run on mean weather: throughout, before their station's first year, or after its last."""
    has_years = np.zeros(stations.total, bool)
    first_whole_year = np.zeros(stations.total, np.int64)
    first_year_beyond = np.zeros(stations.total, np.int64)
    for position, station in stations.sound.items():
        has_years[position] = station.has_years
        first_whole_year[position] = station.whole_years.start
        first_year_beyond[position] = station.whole_years.stop

    where = stations.origin
    is_dated = has_years[stations.of_field]
    has_a_mean_year = ~is_dated & np.isin(stations.of_field, list(stations.sound))
    if has_a_mean_year.any():
        log.note(where, f"one mean year of weather is repeated for {fields.in_words(has_a_mean_year)}.")

    starts_late = is_dated & (first_whole_year[stations.of_field] > fields.first)
    if starts_late.any():
        whom = fields.in_words(starts_late)
        log.warn(where, f"the weather starts after the stock of {whom}. Its monthly means stand in until then.")

    means_from = first_year_beyond[stations.of_field]
    ends_early = is_dated & (means_from <= fields.last)
    if ends_early.any():
        whom = fields.in_words(ends_early)
        since = means_from[ends_early].min()
        log.note(where, f"the weather ends early for {whom}, and goes on with its monthly means from {since}.")


def read_weather(sources: StudySources, downloads: Sequence[Path], fields: Fields, log: MessageLog) -> StationWeather:
    """Reads the `downloads`, or else the table. Months that a station lacks at either end get its monthly means."""
    stations = _from_downloads(downloads, fields, log) if downloads else _from_the_table(sources, fields, log)
    first_year = int(fields.first.min())
    last_year = int(fields.last.max())
    months = np.full((stations.total, last_year + 1 - first_year, len(_MONTHS), len(COLUMNS)), np.nan)
    july_warmth = np.zeros(stations.total)
    for position, station in stations.sound.items():
        means = station.means
        months[position] = means
        is_used = (station.year >= first_year) & (station.year <= last_year)
        months[position, station.year[is_used] - first_year, station.month[is_used]] = station.values[is_used]
        temperature = means[:, COLUMNS.index("temperature_C")]
        july_warmth[position] = temperature[_JUNE_TO_AUGUST].mean() - temperature[_DECEMBER_TO_FEBRUARY].mean()
        _doubt_climate(means, station.where, log)
    _say_what_stands_in(stations, fields, log)
    is_southern = _southern_fields(july_warmth[stations.of_field], fields, log)
    return StationWeather(first_year=first_year, months=months, station=stations.of_field, is_southern=is_southern)
