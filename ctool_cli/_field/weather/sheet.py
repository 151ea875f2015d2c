"""A weather file's table as text: its rows for one station, and what the file says of each column."""

import re
from collections.abc import Sequence
from typing import NamedTuple
from unicodedata import normalize

from ..._errors import MessageLog, quoted
from ..._frozen import frozen
from ..._names import fold
from ..._setups.series.weather_units import bracketed
from ..._text.headings import date_part
from ..._text.lines import Text
from ..._text.records import Header, cells_of
from .layouts import DownloadLayout, position_of
from .stations import chosen_stations

_NUMBER_OR_TIME = re.compile(r"[-+0-9.,:/T ]*[0-9]")
_ROWS_BELOW_A_HEADER = 3
_COMMENT_MARKS = ("# ", "/")
_BETWEEN_BLANKS_ALSO = ("!", "*")
_DECLARED_MISSING = re.compile(
    r"(?:missing|no ?data)[^0-9-]{0,40}(-9+(?:\.9+)?|-?[89]{2,}(?:\.[0-9]+)?)(?![0-9])", re.I
)


def legend_of(name: str, head: Sequence[str]) -> str:
    """What one of the lines above a header says of a column, after its name. Empty if none does."""
    start = re.compile(rf"[\s#!/\"]*{re.escape(name)}\"?(?:\s*[:=;,\t]|\s+-\s|\s\s|\s*(?=[(\[]))(.*)", re.IGNORECASE)
    return next((found[1].strip() for line in head if (found := start.match(line))), "")


def _has_values(cells: Sequence[str]) -> bool:
    """Whether a row has a number or a date, and so is not one of units or other words."""
    return any(_NUMBER_OR_TIME.fullmatch(cell) or re.match(r"[0-9]{2}", cell) for cell in cells)


class SheetRow(NamedTuple):
    line: int
    cells: list[str]


@frozen
class Sheet:
    text: Text
    header: Header
    rows: list[SheetRow]
    units: list[str]  # For each column, its cell in the row below the header, if that is a row of units.
    station: str | None

    @property
    def head(self) -> Sequence[str]:
        """The lines above the header."""
        return self.text.lines[: (self.header.where.line or 1) - 1]

    def legend_of(self, name: str) -> str:
        return legend_of(name, self.head)

    def words_below(self, position: int) -> str:
        """What the rows between the header and the first values say of a column, as a logger's Min or Avg."""
        end = min(self.rows[0].line - 1, (self.header.where.line or 1) + _ROWS_BELOW_A_HEADER)
        rows = [cells_of(line, self.header.separator) for line in self.text.lines[self.header.where.line : end]]
        of_words = [cells for cells in rows if len(cells) == len(self.header.names) and not _has_values(cells)]
        return " ".join(cells[position] for cells in of_words)

    @property
    def missing_codes(self) -> list[float]:
        """The numbers that a line above the header declares to mean "no value"."""
        return [float(found[1]) for line in self.head if (found := _DECLARED_MISSING.search(line))]

    def value_above(self, name: str) -> str | None:
        """From a small table above the weather, such as that of the site. Of several rows, the station's is taken."""
        for number, line in enumerate(self.head):
            if (position := position_of(name, cells_of(line, self.header.separator))) is not None:
                below = [cells_of(each, self.header.separator) for each in self.head[number + 1 :]]
                own = [cells for cells in below if cells[:1] == [self.station]] or below
                return own[0][position] if own and position < len(own[0]) else None
        return None


def _lined_up(line: str, header_line: str) -> list[str]:
    """The cells of a line with blanks for some of them: each word goes to the name that ends nearest to its end."""
    ends = [name.end() for name in re.finditer(r"[^\s@]+", header_line)]
    cells = [""] * len(ends)
    for word in re.finditer(r"\S+", line):
        position = min(range(len(ends)), key=lambda each: abs(ends[each] - word.end()))
        cells[position] = f"{cells[position]} {word[0]}".strip()
    return cells


def _units(text: Text, header: Header) -> list[str]:
    number, width = header.where.line or 1, len(header.names)
    line = re.sub(r"^\s*#", " ", "".join(text.lines[number : number + 1]))
    cells = cells_of(line, header.separator)
    if _has_values(cells):
        return [""] * width
    if header.separator == " " and len(cells) != width:
        cells = _lined_up(line, text.lines[number - 1])
    return [next(iter(bracketed(cell)), cell) for cell in [*cells, *[""] * width][:width]]


def _check_width(row: SheetRow, text: Text, header: Header, log: MessageLog) -> None:
    width = len(header.names)
    has_a_number_too_many = any(re.fullmatch(r"-?[0-9.]+", cell) for cell in row.cells[width : width + 1])
    could_be_shifted = header.separator == " " and len(row.cells) < width
    if has_a_number_too_many or could_be_shifted:
        log.error(
            text.at(row.line),
            f"{quoted(text.lines[row.line - 1].strip())} has {len(row.cells)} cells, and the header has {width}. "
            "Give one for each name, and where commas separate the cells, write decimals with a point.",
        )


def _is_a_remark(cells: Sequence[str], header: Header) -> bool:
    """Whether words between blanks are a sentence such as "Site closed", and not the header of another table."""
    return header.separator == " " and not any(map(date_part, cells))


def _rows(text: Text, header: Header, layout: DownloadLayout, log: MessageLog) -> list[SheetRow]:
    """Up to the next table. Lines of words alone, such as units or 'Site closed', are passed over."""
    first, width = header.where.line or 1, len(header.names)
    date_column = position_of(next(iter(layout.date.values())), header.names) or 0
    comment_marks = _COMMENT_MARKS + (_BETWEEN_BLANKS_ALSO if header.separator == " " else ())
    rows, after_blank = list[SheetRow](), False
    for number, line in enumerate(text.lines[first:], first + 1):
        cells = cells_of(line, header.separator)
        if not any(cells) or line.lstrip().startswith(comment_marks) or cells == header.names:
            after_blank = bool(rows) and not any(cells)
            continue
        has_date = re.match("[0-9]", "".join(cells[date_column : date_column + 1])) is not None
        if not has_date and not any(map(_NUMBER_OR_TIME.fullmatch, cells)):
            begins_another_table = after_blank and sum(map(bool, cells)) > 1 and not _is_a_remark(cells, header)
            if begins_another_table:
                if layout.is_own:
                    log.warn(text.at(number), "another table seems to begin here, and the rest is not read.")
                break
            continue
        after_blank = False
        if layout.lined_up and len(cells) < width:
            cells = _lined_up(line, text.lines[first - 1])
        _check_width(SheetRow(number, cells), text, header, log)
        rows.append(SheetRow(number, cells + [""] * (width - len(cells))))
    if not rows:
        raise header.where.error("the table has no rows below its header. Is this the right file?")
    return rows


def _cells_under(names: Sequence[str], rows: Sequence[SheetRow], header: Header) -> list[tuple[str, ...]]:
    """For each row, its cells in those of the named columns that the header has."""
    positions = [position for name in names if (position := position_of(name, header.names)) is not None]
    return [tuple(normalize("NFC", row.cells[position]) for position in positions) for row in rows]


def sheet_of(text: Text, header: Header, layout: DownloadLayout, station: str | None, log: MessageLog) -> Sheet:
    """The table below a header. `station` is the one that the user has chosen, if any."""
    rows = _rows(text, header, layout, log)
    labels = _cells_under(layout.station, rows, header)
    has_stations = any(labels)
    if has_stations:
        dates = _cells_under(list(layout.date.values()), rows, header)
        chosen = chosen_stations(labels, dates, station, header.where, log)
        rows = [row for row, label in zip(rows, labels, strict=True) if label in chosen]
        station = " and ".join(map(",".join, chosen))
    sheet = Sheet(text, header, rows, _units(text, header), station)
    is_in_the_title = not layout.is_own and any(fold(station or "") in fold(line) for line in sheet.head)
    if station and not has_stations and not is_in_the_title:
        raise header.where.error(
            f"--station {station} cannot be applied, as no column of stations was found. "
            "Name that with --station-column; or leave --station out, if the file has one station only."
        )
    return sheet
