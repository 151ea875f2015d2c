"""Finds the table in a weather file, and which of its columns hold what."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from ... import _limits
from ..._errors import MessageLog, quoted
from ..._names import Names
from ..._setups.series import quantities
from ..._setups.series.dated_header import roles_of
from ..._setups.series.weather_units import is_only_a_unit
from ..._text.headings import DATE_PARTS, bare, date_part, is_remark, words
from ..._text.lines import Text
from ..._text.records import SEPARATORS, Header, as_the_rows_show, cells_of
from .layouts import NO_COLUMN, OWN, QUANTITIES, DownloadLayout, Naming, layouts, position_of, without_unit
from .sheet import legend_of
from .split_headings import with_its_other_row

_BY_HAND = "Name them with --date, --temperature (or --tmin and --tmax), --rain and --pet."
_BEGINS_WITH_A_WORD = re.compile(r'[\s#/",;@]*[^\W\d]')
_HAS_DATA = re.compile(r"[0-9]{4}-[0-9]{2}|[,;\t]\s*-?[0-9]+(?:[,;\t]|$)")
_BETWEEN_QUOTED_CELLS = re.compile('"[,;]"')
_TIME_OF_DAY = re.compile(r"time|hour|hr|hh|hhmm|tid|klokken|uhrzeit|zeit|stunde|heure|hora")
_STATION = re.compile(
    r"(weather|observation)?(station|stn|site|location|poste|estacion|logger|gauge)s?(id|no|nr|number|name|code)?|climate|wmo(id)?"
)
_PLACE = re.compile(r"lat(itude)?|lon(g|gitude)?")
_NOT_OF_THE_AIR = "is taken as the temperature. PET and most models need that of the air."
_EVAPORATION = ("pet", "pan")
_OPTIONS = {"temperature": "--temperature", "minimum": "--tmin", "maximum": "--tmax", "rain": "--rain"}


def _separators_of(line: str, text: Text) -> str:
    """The ways to split a line. Quoted cells with a mark between them are never split at blanks."""
    if text.sheet:
        return "\t"
    return SEPARATORS if _BETWEEN_QUOTED_CELLS.search(line) else SEPARATORS + " "


def _possible_headers(text: Text) -> Iterator[Header]:
    """Each line that begins with a word, split in each way. A service may put tables of its own above the weather."""
    count = 0
    for number, line in enumerate(text.lines, 1):
        if _BEGINS_WITH_A_WORD.match(line) and not _HAS_DATA.search(line):
            for separator in _separators_of(line, text):
                names = cells_of(re.sub(r"^\s*[#/@] *", "", line), separator)
                header = as_the_rows_show(Header(names, text.at(number), separator), text.lines[number : number + 2])
                if len(header.names) > 1:
                    yield header
            if (count := count + 1) > 4 * _limits.TITLE_LINES:
                return


def _fits(layout: DownloadLayout, text: Text, header: Header, naming: Naming) -> bool:
    def has(name: str) -> bool:
        return position_of(name, header.names) is not None

    if not all(map(has, [*layout.date.values(), *layout.header])):
        return False
    if not any(re.search(layout.mark, line, re.IGNORECASE) for line in text.lines[: header.where.line]):
        return False
    own = layout.decisive or [name for names in layout.columns.values() for name in names]
    return bool(layout.row_names) or (any(map(has, own)) and all(map(has, naming.headings)))


def _dates_named(names: Sequence[str]) -> dict[str, str]:
    if len(names) == 2 and "doy" in roles_of(names, lambda _: None):
        return dict(zip(("year", "doy"), names, strict=True))
    return dict(zip(("date",) if len(names) == 1 else ("year", "month", "day"), names, strict=False))


def _time_of_day(names: Sequence[str]) -> str | None:
    """The column that has it, if others give the day."""
    for name in (name for name in names if _TIME_OF_DAY.fullmatch(bare(without_unit(name)))):
        if any(date_part(other) in ("date", "day", "doy") for other in names if other != name):
            return name
    return None


class _Evaporation(NamedTuple):
    """What becomes of the columns of evaporation in a table of the user's own."""

    columns: dict[str, Sequence[str]]  # The one that is read, under "pet" or "pan". Empty if none is.
    warned_of: Sequence[str] = ()  # The headings that a warning has named.


def _evaporation_by_kind(text: Text, header: Header) -> dict[str | None, list[str]]:
    """The headings by their `evaporation_kind`. Where a heading does not say which kind it is, its legend may."""
    by_kind: dict[str | None, list[str]] = defaultdict(list)
    for name in header.names:
        kind = quantities.evaporation_kind(name)
        if kind == "unclear":
            legend = legend_of(without_unit(name), text.lines[: (header.where.line or 1) - 1])
            kind = quantities.evaporation_kind(f"{name} {legend}") or kind
        by_kind[kind].append(name)
    return by_kind


def _refuse_two(names: Sequence[str], options: str, header: Header) -> None:
    if len(names) > 1:
        raise header.where.error(
            f"both {quoted(names[0])} and {quoted(names[1])} could be the PET. Choose one with {options}."
        )


def _evaporation(text: Text, header: Header, log: MessageLog) -> _Evaporation:
    """Choose the column of potential evaporation, or else of a pan's. Without either, say what becomes of others."""
    by_kind = _evaporation_by_kind(text, header)
    for kind, quantity in (("potential", "pet"), ("pan", "pan")):
        _refuse_two(by_kind[kind], f"--{quantity}", header)
        if by_kind[kind]:
            return _Evaporation({quantity: by_kind[kind]})

    for name in by_kind["actual"]:
        log.warn(header.where, f"{quoted(name)} is actual evaporation, not potential, and is left out.")
    _refuse_two(by_kind["unclear"], "--pet or --pan", header)
    columns: dict[str, Sequence[str]] = {}
    for name in by_kind["unclear"]:
        is_often_a_pans = "evap" in words(name)
        if not is_often_a_pans:
            columns["pet"] = [name]
        log.warn(
            header.where,
            f"{quoted(name)} could be potential, actual or pan evaporation, and is "
            f"{'left out' if is_often_a_pans else 'taken as potential'}. Say which, with --pet, --pan or --pet none.",
        )
    return _Evaporation(columns, warned_of=by_kind["actual"] + by_kind["unclear"])


def _own_layout(header: Header, naming: Naming) -> DownloadLayout:
    """The layout of a table that is no service's, from its common names. It lacks evaporation, and what is named."""
    time = naming.time or _time_of_day(header.names)
    roles = roles_of(["" if name == time else name for name in header.names], quantities.quantity_of)
    date = {role: name for role, name in zip(roles, header.names, strict=True) if role in DATE_PARTS}
    if "day" in date and not {"month", "date"} & date.keys():
        date["doy"] = date.pop("day")
    columns: dict[str, Sequence[str]] = {}
    for quantity, alike in (("temperature", quantities.TEMPERATURES), ("rain", ["rain"])):
        if naming.columns.keys().isdisjoint(alike):
            found = quantities.positions_for(quantity, header, roles, _OPTIONS)
            columns |= {name: [header.names[position]] for name, position in found.items()}
    stations = [name for name in header.names if _STATION.fullmatch(bare(name))]
    places = [name for name in header.names if _PLACE.fullmatch(bare(without_unit(name)))]
    chosen = [name for quantity in quantities.TEMPERATURES for name in columns.get(quantity, ())]
    cautions = {name: _NOT_OF_THE_AIR for name in chosen if not quantities.OF_THE_GROUND.isdisjoint(words(name))}
    return DownloadLayout(OWN, date, columns, time=time, station=stations or places, cautions=cautions)


def _name_the_unread(header: Header, layout: DownloadLayout, warned_of: Sequence[str], log: MessageLog) -> None:
    """Warn of the columns that the layout does not use, but for remarks and those already `warned_of`."""
    used = [*layout.date.values(), layout.time or "", *layout.station, *chain(*layout.columns.values())]
    taken = {position_of(name, header.names) for name in used}
    others = [name for position, name in enumerate(header.names) if name and position not in taken]
    unread = [name for name in others if not is_remark(name) and not date_part(name)]
    log.warn_of_unread(header.where, [name for name in unread if name not in warned_of])


def _is_a_row_of_units(header: Header, headers: Sequence[Header]) -> bool:
    """Whether a line is mostly units, and has a possible header of its own width just above it or no date."""
    line = header.where.line or 0
    above = [other for other in headers if (other.where.line or 0) < line and len(other.names) == len(header.names)]
    is_just_below_names = any(other.where.line == line - 1 for other in above)
    has_a_date = any(map(date_part, header.names))
    return sum(map(is_only_a_unit, header.names)) >= 2 and (is_just_below_names or (bool(above) and not has_a_date))


def _as_named(layout: DownloadLayout, naming: Naming) -> DownloadLayout:
    columns = dict(layout.columns)
    for alike in (quantities.TEMPERATURES, _EVAPORATION):
        if not naming.columns.keys().isdisjoint(alike):
            columns = {name: names for name, names in columns.items() if name not in alike}
    columns |= {name: [] if heading == NO_COLUMN else [heading] for name, heading in naming.columns.items()}
    return replace(
        layout,
        columns=columns,
        date=_dates_named(naming.date) if naming.date else layout.date,
        time=naming.time or layout.time,
        step=None if naming.time else layout.step,
        station=[naming.station] if naming.station else layout.station,
    )


def _own_header(text: Text, headers: Sequence[Header], naming: Naming) -> Header:
    def score(header: Header) -> tuple[int, int, bool, int]:
        roles = set(roles_of(header.names, quantities.quantity_of))
        could_be_prose = header.separator == " " and roles.isdisjoint(DATE_PARTS)
        named = sum(position_of(name, header.names) is not None for name in naming.headings)
        known = 0 if could_be_prose else len(roles & {*DATE_PARTS, *QUANTITIES})
        lateness = (header.where.line or 0) if named or known > 1 else 0
        return named, known, header.separator != " ", lateness

    if not headers:
        raise text.at().error("found no header line. Put a line with the columns' names above the weather.")
    header = max([each for each in headers if not _is_a_row_of_units(each, headers)], key=score)
    for name in naming.headings:
        if position_of(name, header.names) is None:
            raise header.where.error(
                f"there is no column {quoted(name)}. {Names('column', filter(None, header.names)).hint(name)}"
            )
    return header


def find_layout(text: Text, naming: Naming, log: MessageLog) -> tuple[DownloadLayout, Header]:
    headers = list(_possible_headers(text))
    for layout in layouts():
        if header := next((header for header in headers if _fits(layout, text, header, naming)), None):
            return _as_named(layout, naming), header
    header = with_its_other_row(_own_header(text, headers, naming), text)
    layout = _own_layout(header, naming)
    is_evaporation_named = not naming.columns.keys().isdisjoint(_EVAPORATION)
    evaporation = _Evaporation({}) if is_evaporation_named else _evaporation(text, header, log)
    layout = _as_named(replace(layout, columns={**layout.columns, **evaporation.columns}), naming)
    if not {"date", "month", "doy"} & layout.date.keys() or not any(layout.columns.values()):
        raise header.where.error(
            f"the layout is not a known one, and the header {quoted(', '.join(filter(None, header.names)))} does not "
            f"show which columns have the date and the weather. {_BY_HAND}"
        )
    _name_the_unread(header, layout, evaporation.warned_of, log)
    return layout, header
