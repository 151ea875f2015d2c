"""Splits a CSV file or a sheet into its header and rows, as spreadsheets save them."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from .. import _limits
from .._errors import MessageLog, Where, quoted
from .._frozen import frozen
from .._patterns import pattern
from .dates import DATE
from .headings import date_part

SEPARATORS = ",;\t|"
_DATE_AT_START = pattern(r"[12][0-9]{3}-[01]?[0-9](?:$|-[0-3]?[0-9])")  # 2001-04, or 2001-04-03 and more.
_QUOTED_OR_WORD = pattern(r'"([^"]*)"|(\S+)')
_LIKE_A_NUMBER = pattern(r"[-0-9.,]+")
_LIKE_NUMBERS_AND_BLANKS = pattern(r"[-\d.,\s]+")
_MOST_COLUMNS_NAMED = 8  # In a message.


@frozen
class Header:
    """The line of a table that names its columns."""

    names: list[str]  # The headings as they are written. That of a column without a name is empty.
    where: Where
    separator: str  # " " stands for any run of blanks.
    titles: Sequence[str] = ()  # The lines above it.

    def above(self, position: int) -> str:
        """The cell just above a heading, which may be a part of it. Empty if there is none."""
        cells = cells_of(self.titles[-1], self.separator) if self.titles else []
        return cells[position] if position < len(cells) else ""

    def at(self, position: int) -> Where:
        """The place of the heading in this column, counted from 0."""
        return replace(self.where, column=position)


def cells_of(line: str, separator: str) -> list[str]:
    """A line's cells without quotes and blanks around them. The separator " " stands for any run of blanks."""
    if separator == " ":
        if '"' in line:
            return [in_quotes or word for in_quotes, word in _QUOTED_OR_WORD.findall(line)]
        return line.split()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _is_date(cell: str) -> bool:
    return bool(_DATE_AT_START.match(cell) or DATE.fullmatch(cell))


def _begins_with_row_name(row: str, cells: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a table's first row is as R writes it: with "1" or a quoted date in a cell that has no heading."""
    has_an_extra_cell = len(cells) == len(names) + 1
    return has_an_extra_cell and row.startswith('"') and (cells[0] == "1" or _is_date(cells[0]))


def _unnamed_dates(names: Sequence[str], cells: Sequence[str]) -> int | None:
    """The position of a column whose first cell is a date, in a table with no heading for dates or years. Or None."""
    parts = [date_part(name) for name in names]
    if "date" in parts or "year" in parts:
        return None
    for position, (name, cell) in enumerate(zip(names, cells, strict=False)):
        is_first_and_unnamed = position == 0 and name in ("", "Unnamed: 0")
        if (is_first_and_unnamed or parts[position] == "month") and _is_date(cell):
            return position
    return None


def as_the_rows_show(header: Header, below: Sequence[str]) -> Header:
    """The header, with what only the lines `below` it show of its columns.

    R leaves its row names without a heading, and pandas its dates. And under `month` there may be dates like 2001-01.
    Row names get an empty heading, and dates the heading `date`.
    """
    first_row = next((line for line in below if any(map(str.isdigit, line))), "")
    cells = cells_of(first_row, header.separator)
    names = list(header.names)
    if _begins_with_row_name(first_row, cells, names):
        names.insert(0, "")
    position = _unnamed_dates(names, cells)
    if position is not None:
        names[position] = "date"
    return replace(header, names=names)


def _lines_below(header: Header, head: Sequence[str], count: int) -> Sequence[str]:
    """The `count` lines after the header, among the first lines of its file."""
    start = header.where.line or 0
    return head[start : start + count]


def _lines_above(header: Header, head: Sequence[str]) -> Sequence[str]:
    """The lines before the header, among the first lines of its file."""
    return head[: (header.where.line or 1) - 1]


def _best_header(
    head: Sequence[str], origin: Where, separators: str, count_known: Callable[[list[str]], int]
) -> Header | None:
    """The first line with the most known names, or None if no line has any. A separator that splits the line wins."""
    candidates = (
        Header(cells_of(line, separator), replace(origin, line=number), separator)
        for number, line in enumerate(head[: _limits.TITLE_LINES + 1], 1)
        for separator in separators
    )

    def merit(header: Header) -> tuple[int, int, bool]:
        earliness = -(header.where.line or 0)
        is_split = len(header.names) > 1
        return count_known(header.names), earliness, is_split

    best = max(candidates, key=merit, default=None)
    return best if best and count_known(best.names) else None


def _heads_a_table(header: Header, head: Sequence[str], known_count: int) -> bool:
    """Whether words with blanks between them name the cells of the next row, and are not a title or one long name."""
    next_row = next((line for line in _lines_below(header, head, 3) if line.strip()), "")
    cells = cells_of(next_row, " ")
    is_as_wide = len(cells) - len(header.names) in (0, 1)  # R's row names have no heading.
    numbers = [cell for cell in cells if _LIKE_A_NUMBER.fullmatch(cell)]
    return is_as_wide and (known_count >= 2 or len(numbers) >= 2)


def find_header(head: Sequence[str], origin: Where, count_known: Callable[[list[str]], int]) -> Header | None:
    """The header among a file's first lines, `head`: the first line that names the most known columns. Or None.

    `count_known` says how many known columns some headings name. Blanks are tried only if no other separator serves.
    """
    header = _best_header(head, origin, "\t" if origin.sheet else SEPARATORS, count_known)
    if header is None and not origin.sheet:
        by_blanks = _best_header(head, origin, " ", count_known)
        if by_blanks and _heads_a_table(by_blanks, head, count_known(by_blanks.names)):
            header = by_blanks
    if header is None:
        return None
    header = replace(header, titles=tuple(_lines_above(header, head)))
    amended = as_the_rows_show(header, _lines_below(header, head, 2))
    has_row_names = len(amended.names) > len(header.names)
    has_a_use_for_dates = count_known(["date"]) > 0
    return amended if has_a_use_for_dates or has_row_names else header


def _most_cells(line: str) -> list[str]:
    """A line's filled cells, with the separator that gives the most of them."""
    splittings = (list(filter(None, cells_of(line, separator))) for separator in SEPARATORS)
    return max(splittings, key=len)


def no_header(head: Sequence[str], origin: Where, needed: Sequence[str]) -> Exception:
    """The error for a table in which no line names a known column."""
    columns = ", ".join(needed[:_MOST_COLUMNS_NAMED])
    for number, line in enumerate(head, 1):
        cells = _most_cells(line)
        looks_like_a_header = len(cells) > 1 and not any(map(_LIKE_A_NUMBER.fullmatch, cells))
        if looks_like_a_header:
            return replace(origin, line=number).error(
                f"the header {quoted(', '.join(cells))} has none of the columns that are needed. Name them {columns}."
            )
    return replace(origin, line=1).error(
        f"found no header line. Begin with the column names ({columns}), "
        "separated by commas, semicolons, tabs or blanks."
    )


def check_titles(head: Sequence[str], header: Header, log: MessageLog) -> None:
    """Log a fault for each line above the header that looks like data: it is as wide, and ends with a number."""
    named_count = sum(1 for name in header.names if name)
    for number, line in enumerate(_lines_above(header, head), 1):
        cells = [cell for cell in line.split(header.separator) if cell.strip()]
        if len(cells) >= max(2, named_count) and _LIKE_NUMBERS_AND_BLANKS.fullmatch(cells[-1]):
            log.error(
                replace(header.where, line=number),
                f"{quoted(line)} looks like data, but is above the header. Move or remove it.",
            )


def _is_comment(cells: Sequence[str], width: int) -> bool:
    """Whether a row that begins with `#` is a comment. One of the table's `width` is data, as `#` may begin a name."""
    begins_like_prose = cells[0].startswith("# ")
    if width == 1:
        return begins_like_prose
    has_one_cell = not any(cells[1:])
    return has_one_cell or (begins_like_prose and len(cells) != width)


def _has_swallowed_a_row(cells: Sequence[str], separator: str) -> bool:
    """Whether a cell in quotes goes on to another line that has separators, and so was meant as a row of its own."""
    for cell in cells:
        _, _, later_lines = cell.partition("\n")
        if separator in later_lines:
            return True
    return False


def _refuse_surplus(cells: Sequence[str], number: int, header: Header, log: MessageLog) -> None:
    """Log a fault at the first filled cell of the line `number` that has no heading. The first column needs none."""
    named = {position for position, name in enumerate(header.names) if name}
    position = next(position for position in range(1, len(cells)) if cells[position] and position not in named)
    remedy = "Name the column; a remark can go under 'note'."
    if header.separator == ",":
        remedy = "Name the column; and where commas separate the cells, write decimals with a point."
    log.error(
        replace(header.where, line=number, column=position),
        f"{quoted(header.separator.join(cells))} has more cells than the header has names. {remedy}",
    )


def rows_from(lines: Iterable[str], first: int, header: Header, log: MessageLog) -> Iterator[tuple[int, list[str]]]:
    """Each data row's line number and cells, of which it has one for each heading. `lines` begin at the line `first`.

    Comments and empty rows are passed over, and so is a faulty row once it is logged.
    """
    width = len(header.names)
    separator = header.separator
    unnamed = [position for position in range(1, width) if not header.names[position]]
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=False)
    next_number = first
    try:
        for cells in reader:
            number = next_number
            next_number = first + reader.line_num
            cells = [cell.strip() for cell in cells]
            if not any(cells) or (cells[0].startswith("#") and _is_comment(cells, width)):
                continue
            spans_lines = next_number - number > 1
            fills_unnamed = unnamed and any(cells[position] for position in unnamed if position < len(cells))
            if spans_lines and _has_swallowed_a_row(cells, separator):
                log.error(
                    replace(header.where, line=number),
                    "a quotation mark opens here and swallows the next line. Close it.",
                )
            elif separator == " " and len(cells) != width:
                log.error(
                    replace(header.where, line=number),
                    f"this row has {len(cells)} cells between its blanks, and the header has {width}. "
                    "Write NA for an empty cell, and put a name with blanks in quotation marks.",
                )
            elif fills_unnamed or any(cells[width:]):
                _refuse_surplus(cells, number, header, log)
            elif len(cells) == width:
                yield number, cells
            else:
                padding = [""] * (width - len(cells))
                yield number, cells[:width] + padding
    except csv.Error as error:
        raise replace(header.where, line=next_number).error(
            f"cannot be read as CSV ({error}). Look for an unclosed quotation mark."
        ) from None


def rows_below(lines: Iterable[str], header: Header, log: MessageLog) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each data row below the header, given all the `lines` of its file."""
    number = header.where.line or 0
    return rows_from(islice(lines, number, None), number + 1, header, log)
