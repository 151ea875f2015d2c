"""Finds the table in a weather file, and which of its columns hold what."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace
from functools import cache
from pathlib import Path

from ... import _limits
from ..._errors import Report, quoted
from ..._frozen import frozen
from ..._names import Names, fold
from ..._setups import quantities
from ..._setups.dated_header import roles_of
from ..._text.headings import DATE_PARTS, bare
from ..._text.lines import Text
from ..._text.records import SEPARATORS, Header, cells_of

QUANTITIES = ("temperature", "minimum", "maximum", "rain", "pet")
NO_COLUMN = "none"
_UNIT_AT_END = re.compile(r"\s*[(\[].*[)\]]$")
_BY_HAND = "Name them with --date, --temperature (or --tmin and --tmax), --rain and --pet."


@frozen
class Layout:
    """As layouts.toml describes it."""

    name: str
    date: Mapping[str, str]
    columns: Mapping[str, Sequence[str]]
    header: Sequence[str] = ()
    decisive: Sequence[str] = ()
    step: str | None = None
    units: str | None = None
    per_day: Sequence[str] = ()
    missing: Sequence[float] = ()
    trace: float | None = None
    flags: str = ""
    station: Sequence[str] = ()
    row_names: str | None = None
    cautions: Mapping[str, str] = field(default_factory=dict)


@frozen
class Naming:
    """The columns that the user names."""

    date: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)


@cache
def layouts() -> list[Layout]:
    entries = tomllib.loads(Path(__file__).with_name("layouts.toml").read_text(encoding="utf-8"))["layout"]
    return [
        Layout(
            columns={name: entry[name] for name in QUANTITIES if name in entry},
            **{key: value for key, value in entry.items() if key not in QUANTITIES},
        )
        for entry in entries
    ]


def position_of(name: str, headings: Sequence[str]) -> int | None:
    """Of the column with this name, with or without the unit that follows it."""
    stem, count = (match[1], int(match[2])) if (match := re.fullmatch(r"(.+)#([0-9])", name)) else (name, None)
    found = [
        i for i, heading in enumerate(headings) if fold(stem) in (fold(heading), fold(_UNIT_AT_END.sub("", heading)))
    ]
    if count is None:
        return found[0] if found else None
    return found[max(count - 1, 0)] if len(found) == (2 if count else 1) else None


def _possible_headers(text: Text) -> Iterator[Header]:
    """Each line that begins with a word, split in each way. A service may put tables of its own above the weather."""
    count = 0
    for number, line in enumerate(text.lines, 1):
        if re.match(r'[\s#/",;]*[^\W\d]', line) and not re.search(
            r"[0-9]{4}-[0-9]{2}|[,;\t]\s*-?[0-9]+(?:[,;\t]|$)", line
        ):
            for separator in "\t" if text.sheet else SEPARATORS + " ":
                names = cells_of(re.sub(r"^\s*[#/] *", "", line), separator)
                if len(names) > 1:
                    yield Header(names, text.at(number), separator)
            if (count := count + 1) > 4 * _limits.TITLE_LINES:
                return


def _fits(layout: Layout, header: Header, naming: Naming) -> bool:
    def has(name: str) -> bool:
        return position_of(name, header.names) is not None

    if not all(map(has, [*layout.date.values(), *layout.header])):
        return False
    own = layout.decisive or [name for names in layout.columns.values() for name in names]
    by_hand = [name for name in naming.columns.values() if name != NO_COLUMN]
    return bool(layout.row_names) or (any(map(has, own)) and all(map(has, by_hand)))


def _dates_named(names: Sequence[str]) -> dict[str, str]:
    if len(names) == 2 and "doy" in roles_of(names, lambda _: None):
        return dict(zip(("year", "doy"), names, strict=True))
    return dict(zip(("date",) if len(names) == 1 else ("year", "month", "day"), names, strict=False))


def _own_layout(header: Header, naming: Naming) -> Layout:
    """That of a table in no service's layout, from the names that are common and those that the user gives."""
    roles = roles_of(header.names, quantities.quantity_of)
    date = {role: name for role, name in zip(roles, header.names, strict=True) if role in DATE_PARTS}
    if "day" in date and not {"month", "date"} & date.keys():
        date["doy"] = date.pop("day")
    columns: dict[str, Sequence[str]] = {}
    for quantity in ("temperature", "rain", "pet"):
        if naming.columns.keys().isdisjoint(quantities.TEMPERATURES if quantity == "temperature" else [quantity]):
            found = quantities.columns_for(quantity, header, roles, Report())
            columns |= {name: [header.names[column.position or 0]] for name, column in found.items()}
    stations = [
        name for name in header.names if bare(name) in ("station", "stationid", "stn", "site", "climate", "location")
    ]
    return Layout("a table of your own", date, columns, units="heading", station=stations[:1])


def _as_named(layout: Layout, naming: Naming) -> Layout:
    columns = dict(layout.columns)
    if not naming.columns.keys().isdisjoint(quantities.TEMPERATURES):
        columns = {name: names for name, names in columns.items() if name not in quantities.TEMPERATURES}
    columns |= {name: [] if heading == NO_COLUMN else [heading] for name, heading in naming.columns.items()}
    return replace(layout, columns=columns, date=_dates_named(naming.date) if naming.date else layout.date)


def _own_header(text: Text, headers: Sequence[Header], naming: Naming) -> Header:
    named = [name for name in (*naming.date, *naming.columns.values()) if name != NO_COLUMN]

    def score(header: Header) -> tuple[int, int]:
        roles = set(roles_of(header.names, quantities.quantity_of))
        known = len(roles & {*DATE_PARTS, *QUANTITIES}) * (header.separator != " " or not roles.isdisjoint(DATE_PARTS))
        return sum(position_of(name, header.names) is not None for name in named), known

    if not headers:
        raise text.at().error("found no header line. Put a line with the columns' names above the weather.")
    header = max(
        headers, key=lambda each: (*score(each), each.separator != " ", each.where.line if score(each) > (0, 1) else 0)
    )
    for name in named:
        if position_of(name, header.names) is None:
            raise header.where.error(
                f"there is no column {quoted(name)}. {Names('column', filter(None, header.names)).hint(name)}"
            )
    return header


def find_layout(text: Text, naming: Naming) -> tuple[Layout, Header]:
    headers = list(_possible_headers(text))
    for layout in layouts():
        if header := next((header for header in headers if _fits(layout, header, naming)), None):
            return _as_named(layout, naming), header
    header = _own_header(text, headers, naming)
    layout = _as_named(_own_layout(header, naming), naming)
    if not {"date", "month", "doy"} & layout.date.keys() or not any(layout.columns.values()):
        raise header.where.error(
            f"the layout is not a known one, and the header {quoted(', '.join(filter(None, header.names)))} does not "
            f"show which columns have the date and the weather. {_BY_HAND}"
        )
    return layout, header
