"""The layouts of weather downloads, which layouts.toml lists, and the columns that a user names."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import field
from functools import cache
from pathlib import Path

from ..._frozen import frozen
from ..._names import fold

QUANTITIES = ("temperature", "minimum", "maximum", "rain", "pet", "pan")
NO_COLUMN = "none"
OWN = "a table of your own"
_UNIT_AT_END = re.compile(r"\s*[(\[].*[)\]]$")


@frozen
class DownloadLayout:
    """As layouts.toml describes it."""

    name: str
    date: Mapping[str, str]
    columns: Mapping[str, Sequence[str]]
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
        return self.name == OWN


@frozen
class Naming:
    """The columns that the user names."""

    date: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)  # By quantity.
    time: str | None = None
    station: str | None = None

    @property
    def headings(self) -> list[str]:
        named = (*self.date, *self.columns.values(), self.time, self.station)
        return [name for name in named if name and name != NO_COLUMN]


@cache
def layouts() -> list[DownloadLayout]:
    entries = tomllib.loads(Path(__file__).with_name("layouts.toml").read_text(encoding="utf-8"))["layout"]
    return [
        DownloadLayout(
            columns={name: entry[name] for name in QUANTITIES if name in entry},
            **{key: value for key, value in entry.items() if key not in QUANTITIES},
        )
        for entry in entries
    ]


def without_unit(heading: str) -> str:
    return _UNIT_AT_END.sub("", heading)


def position_of(name: str, headings: Sequence[str]) -> int | None:
    """Of the column with this name, with or without the unit that follows it."""
    stem, count = (match[1], int(match[2])) if (match := re.fullmatch(r"(.+)#([0-9])", name)) else (name, None)
    found = [i for i, heading in enumerate(headings) if fold(stem) in (fold(heading), fold(without_unit(heading)))]
    if count is None:
        return found[0] if found else None
    return found[max(count - 1, 0)] if len(found) == (2 if count else 1) else None
