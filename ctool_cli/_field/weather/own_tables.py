"""Finds the header of a table that is no service's download, and recognises its columns by their common names."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..._errors import quoted
from ..._names import Names
from ..._setups.series import quantities
from ..._setups.series.dated_header import roles_of
from ..._setups.series.weather_units import is_only_a_unit
from ..._text.headings import DATE_PARTS, bare, date_part, words
from ..._text.lines import Text
from ..._text.records import Header
from .layouts import OWN, QUANTITIES, DownloadLayout, Naming, has_column, without_unit

_TIME_OF_DAY = re.compile(r"time|hour|hr|hh|hhmm|tid|klokken|uhrzeit|zeit|stunde|heure|hora")
_STATION = re.compile(  # A bare heading such as "station", "weatherstationid" or "sitename"
    r"(weather|observation)?(station|stn|site|location|poste|estacion|logger|gauge)s?(id|no|nr|number|name|code)?"
    r"|climate|wmo(id)?"
)
_COORDINATE = re.compile(r"lat(itude)?|lon(g|gitude)?")
_NOT_OF_THE_AIR = "is taken as the temperature. PET and most models need that of the air."
_OPTION_OF_QUANTITY = {"temperature": "--temperature", "minimum": "--tmin", "maximum": "--tmax", "rain": "--rain"}


class _HeaderMerit(NamedTuple):
    """How much a line looks like the header of the weather. More is better, and an earlier field outweighs the rest."""

    named_columns: int  # How many of the headings that the user names it has.
    known_roles: int  # How many different parts of a date and quantities its headings show.
    has_marks_between_cells: bool  # Commas or the like, and not just blanks.
    line: int  # Of two convincing lines, the later is nearer to the data. 0 for one that is not convincing.


def _merit(header: Header, naming: Naming) -> _HeaderMerit:
    """Rate a possible header. Words between blanks may be a sentence, so their roles count only beside a date."""
    named_columns = sum(has_column(name, header.names) for name in naming.headings)
    roles = set(roles_of(header.names, quantities.quantity_of))
    could_be_prose = header.separator == " " and roles.isdisjoint(DATE_PARTS)
    known_roles = 0 if could_be_prose else len(roles & {*DATE_PARTS, *QUANTITIES})
    is_convincing = named_columns > 0 or known_roles > 1
    return _HeaderMerit(
        named_columns=named_columns,
        known_roles=known_roles,
        has_marks_between_cells=header.separator != " ",
        line=(header.where.line or 0) if is_convincing else 0,
    )


def _is_a_row_of_units(header: Header, headers: Sequence[Header]) -> bool:
    """Whether a possible header only gives the units for another of the `headers`, above it and of the same width.

    It must have two units or more, and either lie just below that other one or have nothing but units.
    """
    if sum(map(is_only_a_unit, header.names)) < 2:
        return False
    line = header.where.line or 0
    equally_wide = [other for other in headers if len(other.names) == len(header.names)]
    is_just_below_one = any(other.where.line == line - 1 for other in equally_wide)
    is_below_one = any((other.where.line or 0) < line for other in equally_wide)
    has_only_units = all(is_only_a_unit(name) for name in header.names[1:] if name)  # The first may be the date's.
    return is_just_below_one or (is_below_one and has_only_units)


def own_header(text: Text, headers: Sequence[Header], naming: Naming) -> Header:
    """The most likely of a file's possible `headers`. Raises if there is none, or it lacks a column that is named."""
    if not headers:
        raise text.at().error("found no header line. Put a line with the columns' names above the weather.")
    candidates = [header for header in headers if not _is_a_row_of_units(header, headers)]
    best = max(candidates, key=lambda header: _merit(header, naming))
    for name in naming.headings:
        if not has_column(name, best.names):
            hint = Names("column", filter(None, best.names)).hint(name)
            raise best.where.error(f"there is no column {quoted(name)}. {hint}")
    return best


def _time_heading(names: Sequence[str]) -> str | None:
    """The heading of the time of day, or None. A "time" counts only if another column gives the day."""
    for name in names:
        if not _TIME_OF_DAY.fullmatch(bare(without_unit(name))):
            continue
        other_parts = {date_part(other) for other in names if other != name}
        if not other_parts.isdisjoint({"date", "day", "doy"}):
            return name
    return None


def _date_headings(header: Header, roles: Sequence[str | None]) -> dict[str, str]:
    """The heading of each part of the date. A day without a month is the day of the year."""
    date = {role: name for role, name in zip(roles, header.names, strict=True) if role in DATE_PARTS}
    has_a_month = "month" in date or "date" in date
    if "day" in date and not has_a_month:
        date["doy"] = date.pop("day")
    return date


def _weather_headings(header: Header, roles: Sequence[str | None], naming: Naming) -> dict[str, Sequence[str]]:
    """The headings of temperature and rain, by quantity. A kind of weather that the user names is not looked for."""
    positions: dict[str, int] = {}
    if not naming.names_any_of(quantities.TEMPERATURES):
        positions |= quantities.positions_for("temperature", header, roles, _OPTION_OF_QUANTITY)
    if not naming.names_any_of(["rain"]):
        positions |= quantities.positions_for("rain", header, roles, _OPTION_OF_QUANTITY)
    return {quantity: [header.names[position]] for quantity, position in positions.items()}


def _station_headings(header: Header) -> list[str]:
    """The headings that tell stations apart: those of their names and numbers, or else those of their coordinates."""
    stations = [name for name in header.names if _STATION.fullmatch(bare(name))]
    coordinates = [name for name in header.names if _COORDINATE.fullmatch(bare(without_unit(name)))]
    return stations or coordinates


def _cautions(columns: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """By heading, a warning for each chosen temperature that is of the soil or the grass."""
    temperatures = [name for quantity in quantities.TEMPERATURES for name in columns.get(quantity, ())]
    return {name: _NOT_OF_THE_AIR for name in temperatures if not quantities.OF_THE_GROUND.isdisjoint(words(name))}


def own_layout(header: Header, naming: Naming) -> DownloadLayout:
    """The layout that a header's common names show. It lacks evaporation, and the quantities that the user names."""
    time = naming.time or _time_heading(header.names)
    names_but_the_time = ["" if name == time else name for name in header.names]
    roles = roles_of(names_but_the_time, quantities.quantity_of)
    columns = _weather_headings(header, roles, naming)
    return DownloadLayout(
        name=OWN,
        date=_date_headings(header, roles),
        columns=columns,
        time=time,
        station=_station_headings(header),
        cautions=_cautions(columns),
    )
