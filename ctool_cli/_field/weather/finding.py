"""Finds the table in a weather file, and which of its columns hold what."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ... import _limits
from ..._errors import MessageLog, quoted
from ..._setups.series import quantities
from ..._setups.series.dated_header import roles_of
from ..._text.headings import date_part, is_remark
from ..._text.lines import Text
from ..._text.records import SEPARATORS, Header, as_the_rows_show, cells_of
from .evaporation import EVAPORATIONS, EvaporationChoice, choose_evaporation
from .layouts import NO_COLUMN, DownloadLayout, Naming, has_column, layouts, position_of
from .own_tables import own_header, own_layout
from .split_headings import with_its_other_row

_BY_HAND = "Name them with --date, --temperature (or --tmin and --tmax), --rain and --pet."
_BEGINS_WITH_A_WORD = re.compile(r'[\s#/",;@]*[^\W\d]')  # "Date", "# STN" or "@DATE"
_HAS_DATA = re.compile(r"[0-9]{4}-[0-9]{2}|[,;\t]\s*-?[0-9]+(?:[,;\t]|$)")  # "2020-01", or a whole number as in ",12,"
_LEADING_MARK = re.compile(r"^\s*[#/@] *")  # The "# " of "# STN,YYYYMMDD"
_BETWEEN_QUOTED_CELLS = re.compile('"[,;]"')
_MOST_LINES_OF_WORDS = 4 * _limits.TITLE_LINES  # The search for a header ends after more than these.


def _separators_of(line: str, text: Text) -> str:
    """The characters at which a line might be split. Quoted cells with a mark between them are not split at blanks."""
    if text.sheet:
        return "\t"
    if _BETWEEN_QUOTED_CELLS.search(line):
        return SEPARATORS
    return SEPARATORS + " "


def _line_as_headers(text: Text, number: int) -> Iterator[Header]:
    """The line with this number as a header, once for each separator that gives it several names."""
    line = text.lines[number - 1]
    unmarked = _LEADING_MARK.sub("", line)
    next_two_lines = text.lines[number : number + 2]
    for separator in _separators_of(line, text):
        as_split = Header(cells_of(unmarked, separator), text.at(number), separator)
        header = as_the_rows_show(as_split, next_two_lines)
        if len(header.names) > 1:
            yield header


def _possible_headers(text: Text) -> list[Header]:
    """Each line that begins with a word and has no data, split in each way.

    The search goes on past the first table, because a service may put tables of its own above the weather.
    """
    headers: list[Header] = []
    lines_of_words = 0
    for number, line in enumerate(text.lines, 1):
        if _BEGINS_WITH_A_WORD.match(line) and not _HAS_DATA.search(line):
            headers += _line_as_headers(text, number)
            lines_of_words += 1
        if lines_of_words > _MOST_LINES_OF_WORDS:
            break
    return headers


def _fits(layout: DownloadLayout, text: Text, header: Header, naming: Naming) -> bool:
    """Whether a header is that of a service's layout, and has the columns that the user names."""
    required = [*layout.date.values(), *layout.header]
    if not all(has_column(name, header.names) for name in required):
        return False
    lines_so_far = text.lines[: header.where.line]
    if not any(re.search(layout.mark, line, re.IGNORECASE) for line in lines_so_far):
        return False
    if layout.row_names:  # The quantities are then named in the rows, and not in the header.
        return True
    decisive = layout.decisive or layout.weather_headings
    has_its_weather = any(has_column(name, header.names) for name in decisive)
    return has_its_weather and all(has_column(name, header.names) for name in naming.headings)


def _by_date_part(headings: Sequence[str]) -> dict[str, str]:
    """The one to three headings that --date names, by the part of the date that each holds."""
    if len(headings) == 1:
        parts = ["date"]
    elif len(headings) == 2 and "doy" in roles_of(headings, lambda _: None):
        parts = ["year", "doy"]
    else:
        parts = ["year", "month", "day"]
    return dict(zip(parts, headings, strict=False))


def _as_named(layout: DownloadLayout, naming: Naming) -> DownloadLayout:
    """The layout with the columns that the user names in place of its own.

    A named temperature sets aside all the layout's temperatures, and likewise for evaporation.
    """
    columns = dict(layout.columns)
    for alternatives in (quantities.TEMPERATURES, EVAPORATIONS):
        if naming.names_any_of(alternatives):
            for quantity in alternatives:
                columns.pop(quantity, None)
    for quantity, heading in naming.columns.items():
        columns[quantity] = [] if heading == NO_COLUMN else [heading]
    return replace(
        layout,
        columns=columns,
        date=_by_date_part(naming.date) if naming.date else layout.date,
        time=naming.time or layout.time,
        step=None if naming.time else layout.step,
        station=[naming.station] if naming.station else layout.station,
    )


def _require_dates_and_weather(layout: DownloadLayout, header: Header) -> None:
    """Raise unless the layout has columns that tell the month, and a column of some quantity."""
    tells_the_month = not layout.date.keys().isdisjoint({"date", "month", "doy"})
    if tells_the_month and layout.weather_headings:
        return
    names = ", ".join(filter(None, header.names))
    raise header.where.error(
        f"the layout is not a known one, and the header {quoted(names)} does not "
        f"show which columns have the date and the weather. {_BY_HAND}"
    )


def _warn_of_unread(header: Header, layout: DownloadLayout, warned_of: Sequence[str], log: MessageLog) -> None:
    """Warn of the columns that the layout does not use, but for remarks, dates and those already `warned_of`."""
    used = [*layout.date.values(), layout.time or "", *layout.station, *layout.weather_headings]
    used_positions = {position_of(name, header.names) for name in used}
    unread = []
    for position, name in enumerate(header.names):
        if not name or position in used_positions:
            continue
        if not (is_remark(name) or date_part(name) or name in warned_of):
            unread.append(name)
    log.warn_of_unread(header.where, unread)


def _layout_from_headings(text: Text, header: Header, naming: Naming, log: MessageLog) -> DownloadLayout:
    """The whole layout of a table that is no service's: what its headings show, and what the user names."""
    layout = own_layout(header, naming)
    evaporation = EvaporationChoice(columns={})
    if not naming.names_any_of(EVAPORATIONS):
        evaporation = choose_evaporation(text, header, log)
    layout = replace(layout, columns={**layout.columns, **evaporation.columns})
    layout = _as_named(layout, naming)
    _require_dates_and_weather(layout, header)
    _warn_of_unread(header, layout, evaporation.warned_of, log)
    return layout


def find_layout(text: Text, naming: Naming, log: MessageLog) -> tuple[DownloadLayout, Header]:
    """The layout and the header of a file's table of weather. Raises if it has no such table.

    The first service whose layout fits is taken. If none does, the layout is worked out from the headings.
    """
    headers = _possible_headers(text)
    for layout in layouts():
        for header in headers:
            if _fits(layout, text, header, naming):
                return _as_named(layout, naming), header
    header = with_its_other_row(own_header(text, headers, naming), text)
    return _layout_from_headings(text, header, naming, log), header
