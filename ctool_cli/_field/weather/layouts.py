"""The layouts of weather downloads, which layouts.toml lists, and the columns that a user names."""

import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import field
from functools import cache
from pathlib import Path

from ..._frozen import frozen
from ..._names import fold

QUANTITIES = ("temperature", "minimum", "maximum", "rain", "pet", "pan")
"""What a column of weather may hold. The first three are temperatures, and "pan" is a pan's evaporation."""
NO_COLUMN = "none"
"""What the user gives in place of a heading to leave a quantity out, as in `--rain none`."""
OWN = "a table of your own"
"""The name of the layout of any table that is no service's download."""
_UNIT_AT_END = re.compile(r"\s*[(\[].*[)\]]$")  # " (°C)" or " [mm]"
_NUMBERED_NAME = re.compile(r"(?P<name>.+)#(?P<number>[0-9])")  # "Lufttemperatur#2"


@frozen
class DownloadLayout:
    """Where one kind of weather file has its dates and values, and how it writes them.

    The top of layouts.toml explains each field. `columns` gathers that file's keys for the `QUANTITIES`.
    """

    name: str
    date: Mapping[str, str]  # By part of the date, such as "year": its heading.
    columns: Mapping[str, Sequence[str]]  # By quantity: the headings that may hold it, the best first.
    header: Sequence[str] = ()
    mark: str = ""
    decisive: Sequence[str] = ()
    date_form: str | None = None
    utc_offset: str | None = None
    time: str | None = None
    step: str | None = None
    lined_up: bool = False
    units: str | None = None
    must_state: Sequence[str] = ()
    per_day: Sequence[str] = ()
    per_hour: Sequence[str] = ()
    missing: Sequence[float] = ()
    trace: float | None = None
    flags: str = ""
    station: Sequence[str] = ()
    row_names: str | None = None
    cautions: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_own(self) -> bool:
        """Whether this was worked out from a table's headings, and is not that of a service."""
        return self.name == OWN

    @property
    def weather_headings(self) -> list[str]:
        """All the headings that may hold a quantity."""
        return [heading for headings in self.columns.values() for heading in headings]


@frozen
class Naming:
    """The headings that the user gives with options such as --date and --rain. They override any layout."""

    date: Sequence[str] = ()  # One for whole dates, or those of the year, the month and perhaps the day.
    columns: Mapping[str, str] = field(default_factory=dict)  # By quantity: a heading, or `NO_COLUMN`.
    time: str | None = None
    station: str | None = None

    @property
    def headings(self) -> list[str]:
        """All the headings that are named, which a file must therefore have."""
        named = (*self.date, *self.columns.values(), self.time, self.station)
        return [name for name in named if name and name != NO_COLUMN]

    def names_any_of(self, quantities: Collection[str]) -> bool:
        """Whether the user has named a column for one of these quantities, or has left one of them out."""
        return not self.columns.keys().isdisjoint(quantities)


@cache
def layouts() -> list[DownloadLayout]:
    """The layouts of the services, in the order in which they are tried."""
    text = Path(__file__).with_name("layouts.toml").read_text(encoding="utf-8")
    services = []
    for entry in tomllib.loads(text)["layout"]:
        columns = {quantity: entry[quantity] for quantity in QUANTITIES if quantity in entry}
        other_fields = {key: value for key, value in entry.items() if key not in QUANTITIES}
        services.append(DownloadLayout(columns=columns, **other_fields))
    return services


def without_unit(heading: str) -> str:
    """A heading without the brackets at its end: "Rain" for "Rain (mm)"."""
    return _UNIT_AT_END.sub("", heading)


def _positions_of(name: str, headings: Sequence[str]) -> list[int]:
    """The positions of all the headings that are this name, with or without a unit after it."""
    wanted = fold(name)
    return [
        position for position, heading in enumerate(headings) if wanted in (fold(heading), fold(without_unit(heading)))
    ]


def position_of(name: str, headings: Sequence[str]) -> int | None:
    """The position of the first heading that is this name, with or without a unit after it. None if there is none.

    "NAME#1" and "NAME#2" ask for the first and second of exactly two such headings, and "NAME#0" for the only one.
    """
    numbered = _NUMBERED_NAME.fullmatch(name)
    if numbered is None:
        positions = _positions_of(name, headings)
        return positions[0] if positions else None

    positions = _positions_of(numbered["name"], headings)
    number = int(numbered["number"])
    if number == 0:
        return positions[0] if len(positions) == 1 else None
    return positions[number - 1] if number <= len(positions) == 2 else None


def has_column(name: str, headings: Sequence[str]) -> bool:
    """Whether `position_of` finds the name among the headings."""
    return position_of(name, headings) is not None
