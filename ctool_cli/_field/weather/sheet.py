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

_NUMBER_OR_TIME = re.compile(r"[-+0-9.,:/T ]*[0-9]")  # "-3,5" or "2020-01-31T06:00"
_NUMBER = re.compile(r"-?[0-9.]+")
_MOST_ROWS_OF_WORDS = 3  # Below a header, that may describe its columns.
_COMMENT_MARKS = ("# ", "/")
_COMMENT_MARKS_BETWEEN_BLANKS = (*_COMMENT_MARKS, "!", "*")  # In a table whose cells are separated by blanks.
_DECLARED_MISSING = re.compile(  # "missing values: -99" or "No data = 8888"
    r"(?:missing|no ?data)[^0-9-]{0,40}(?P<code>-9+(?:\.9+)?|-?[89]{2,}(?:\.[0-9]+)?)(?![0-9])", re.IGNORECASE
)
_BEFORE_A_LEGEND_NAME = r"[\s#!/\"]*"  # Blanks, comment marks and an opening quotation mark
_AFTER_A_LEGEND_NAME = r"\"?(?:\s*[:=;,\t]|\s+-\s|\s\s|\s*(?=[(\[]))"  # A mark, a dash, two blanks or a bracket


def lines_above(header: Header, text: Text) -> Sequence[str]:
    return text.lines[: (header.where.line or 1) - 1]


def legend_of(name: str, head: Sequence[str]) -> str:
    """What the first line that begins with a column's name says of it. Empty if no line of the `head` does.

    For the name "RH" and the line "# RH : Rain (in 0.1 mm)", it is "Rain (in 0.1 mm)".
    """
    entry = re.compile(f"{_BEFORE_A_LEGEND_NAME}{re.escape(name)}{_AFTER_A_LEGEND_NAME}(?P<legend>.*)", re.IGNORECASE)
    for line in head:
        if match := entry.match(line):
            return match["legend"].strip()
    return ""


def _has_values(cells: Sequence[str]) -> bool:
    """Whether a row has a number or a date, and so is not one of units or other words."""
    return any(_NUMBER_OR_TIME.fullmatch(cell) or re.match(r"[0-9]{2}", cell) for cell in cells)


def padded(cells: list[str], width: int) -> list[str]:
    """The cells, with empty ones added until there are at least `width`."""
    return cells + [""] * (width - len(cells))


def _cell_at(cells: Sequence[str], position: int) -> str:
    """A row's cell, which is empty if the row ends before it."""
    return cells[position] if position < len(cells) else ""


class SheetRow(NamedTuple):
    """One row of weather, as text."""

    line: int  # Its number in the file, from 1.
    cells: list[str]


@frozen
class Sheet:
    """The table of weather in a file, as text, with the lines around it that describe its columns."""

    text: Text  # The whole file, or the whole sheet of a workbook.
    header: Header
    rows: list[SheetRow]  # Those of the chosen station. Each has a cell for every heading.
    units: list[str]  # For each column, its cell in the row below the header. All are empty if that row has values.
    station: str | None  # As the rows or the user name it. None if neither does.

    @property
    def head(self) -> Sequence[str]:
        """The lines above the header."""
        return lines_above(self.header, self.text)

    def legend_of(self, name: str) -> str:
        """What a line above the header says of the column with this name. Empty if none does."""
        return legend_of(name, self.head)

    def words_below(self, position: int) -> str:
        """What the rows between the header and the first values say of a column, such as a logger's Min or Avg."""
        header_line = self.header.where.line or 1
        last_line = min(self.rows[0].line - 1, header_line + _MOST_ROWS_OF_WORDS)
        said = []
        for line in self.text.lines[header_line:last_line]:
            cells = cells_of(line, self.header.separator)
            if len(cells) == len(self.header.names) and not _has_values(cells):
                said.append(cells[position])
        return " ".join(said)

    @property
    def missing_codes(self) -> list[float]:
        """The numbers that a line above the header declares to mean "no value"."""
        declarations = map(_DECLARED_MISSING.search, self.head)
        return [float(declaration["code"]) for declaration in declarations if declaration]

    def value_above(self, name: str) -> str | None:
        """The cell under the heading `name` in a small table above the weather, such as that of the site; or None.

        It is from the row that begins with this sheet's station, or else from the first.
        """
        head_rows = [cells_of(line, self.header.separator) for line in self.head]
        for index, headings in enumerate(head_rows):
            position = position_of(name, headings)
            if position is None:
                continue
            below = head_rows[index + 1 :]
            of_the_station = [cells for cells in below if cells and cells[0] == self.station]
            rows = of_the_station or below
            has_the_cell = bool(rows) and position < len(rows[0])
            return rows[0][position] if has_the_cell else None
        return None


def _lined_up(line: str, header_line: str) -> list[str]:
    """The cells of a line with blanks for some of them: each word goes to the name that ends nearest to its end."""
    ends_of_names = [name.end() for name in re.finditer(r"[^\s@]+", header_line)]
    cells = [""] * len(ends_of_names)
    for word in re.finditer(r"\S+", line):
        distances = [abs(end - word.end()) for end in ends_of_names]
        nearest = distances.index(min(distances))
        cells[nearest] = f"{cells[nearest]} {word.group()}".strip()
    return cells


def _out_of_brackets(cell: str) -> str:
    """What stands in a cell's first brackets, or the whole cell if it has none."""
    in_brackets = bracketed(cell)
    return in_brackets[0] if in_brackets else cell


def _units_below(header: Header, text: Text) -> list[str]:
    """Each column's cell in the next line that is not blank, without brackets. All are empty if that has values."""
    header_line = header.where.line or 1
    width = len(header.names)
    lines_below = text.lines[header_line : header_line + _MOST_ROWS_OF_WORDS]
    line_below = next((line for line in lines_below if any(cells_of(line, header.separator))), "")
    line_below = re.sub(r"^\s*#", " ", line_below)
    cells = cells_of(line_below, header.separator)
    if _has_values(cells):
        return [""] * width
    if header.separator == " " and len(cells) != width:
        cells = _lined_up(line_below, text.lines[header_line - 1])
    return [_out_of_brackets(_cell_at(cells, position)) for position in range(width)]


def _check_width(row: SheetRow, text: Text, header: Header, log: MessageLog) -> None:
    """Record a fault if a row has so many or so few cells that its values may stand under the wrong headings."""
    width = len(header.names)
    has_a_number_too_many = _NUMBER.fullmatch(_cell_at(row.cells, width)) is not None
    could_be_shifted = header.separator == " " and len(row.cells) < width
    if has_a_number_too_many or could_be_shifted:
        log.error(
            text.at(row.line),
            f"{quoted(text.lines[row.line - 1].strip())} has {len(row.cells)} cells, and the header has {width}. "
            "Give one for each name, and where commas separate the cells, write decimals with a point.",
        )


def _is_a_comment(line: str, header: Header) -> bool:
    marks = _COMMENT_MARKS_BETWEEN_BLANKS if header.separator == " " else _COMMENT_MARKS
    return line.lstrip().startswith(marks)


def _is_of_words_alone(cells: Sequence[str], date_position: int) -> bool:
    """Whether a row has no number, and its cell in the column of the date does not begin with a digit."""
    has_a_date = re.match("[0-9]", _cell_at(cells, date_position)) is not None
    return not has_a_date and not any(map(_NUMBER_OR_TIME.fullmatch, cells))


def _could_head_another_table(cells: Sequence[str], header: Header) -> bool:
    """Whether a row of words could be a header. Between blanks it must name a date, or it may be "Site closed"."""
    filled = [cell for cell in cells if cell]
    could_be_a_sentence = header.separator == " " and not any(map(date_part, cells))
    return len(filled) > 1 and not could_be_a_sentence


def _goes_on_from(last: SheetRow, cells: Sequence[str], date_position: int) -> bool:
    """Whether a row is dated in the same form as the `last` one, and so is no part of a footer."""
    before, after = (re.sub("[0-9]+", "0", _cell_at(each, date_position)) for each in (last.cells, cells))
    return before == after


def _rows_below(header: Header, text: Text, layout: DownloadLayout, log: MessageLog) -> list[SheetRow]:
    """The rows of values from a header to the next table or a footer, which begin with words after a blank line.

    Comments, repeats of the header and other lines of words alone, such as units or "Site closed", are passed over.
    """
    header_line = header.where.line or 1
    width = len(header.names)
    first_date_heading = next(iter(layout.date.values()))
    date_position = position_of(first_date_heading, header.names) or 0
    rows: list[SheetRow] = []
    follows_a_gap = False  # Whether a blank line has come after the last row of values.
    follows_a_remark = False  # Whether words have come after that, as "Summary" or "Site closed" may.
    for number, line in enumerate(text.lines[header_line:], header_line + 1):
        cells = cells_of(line, header.separator)
        if not any(cells):
            follows_a_gap = bool(rows)
        elif _is_a_comment(line, header) or cells == header.names:
            follows_a_gap = False
        elif not _is_of_words_alone(cells, date_position):
            if follows_a_remark and not _goes_on_from(rows[-1], cells, date_position):
                break
            follows_a_gap = follows_a_remark = False
            if layout.lined_up and len(cells) < width:
                cells = _lined_up(line, text.lines[header_line - 1])
            _check_width(SheetRow(number, cells), text, header, log)
            rows.append(SheetRow(number, padded(cells, width)))
        elif follows_a_gap and _could_head_another_table(cells, header):
            if layout.is_own:
                log.warn(text.at(number), "another table seems to begin here, and the rest is not read.")
            break
        else:
            follows_a_remark |= follows_a_gap
    if not rows:
        raise header.where.error("the table has no rows below its header. Is this the right file?")
    return rows


def _cells_under(names: Sequence[str], rows: Sequence[SheetRow], header: Header) -> list[tuple[str, ...]]:
    """For each row, its cells in those of the named columns that the header has."""
    positions = [position_of(name, header.names) for name in names]
    present = [position for position in positions if position is not None]
    return [tuple(normalize("NFC", row.cells[position]) for position in present) for row in rows]


def _require_in_the_title(station: str, text: Text, header: Header, layout: DownloadLayout) -> None:
    """Raise unless the file is a service's, and names the station above its table. It has no column of stations."""
    is_named_above = any(fold(station) in fold(line) for line in lines_above(header, text))
    if layout.is_own or not is_named_above:
        raise header.where.error(
            f"--station {station} cannot be applied, as no column of stations was found. "
            "Name that with --station-column; or leave --station out, if the file has one station only."
        )


def sheet_of(text: Text, header: Header, layout: DownloadLayout, station: str | None, log: MessageLog) -> Sheet:
    """The table below a header, for one station. `station` is the one that the user has chosen, if any."""
    rows = _rows_below(header, text, layout, log)
    labels = _cells_under(layout.station, rows, header)
    has_a_column_of_stations = any(labels)
    if has_a_column_of_stations:
        dates = _cells_under(list(layout.date.values()), rows, header)
        chosen = chosen_stations(labels, dates, wanted=station, header=header.where, log=log)
        rows = [row for row, label in zip(rows, labels, strict=True) if label in chosen]
        station = " and ".join(",".join(label) for label in chosen)
    elif station:
        _require_in_the_title(station, text, header, layout)
    return Sheet(text=text, header=header, rows=rows, units=_units_below(header, text), station=station)
