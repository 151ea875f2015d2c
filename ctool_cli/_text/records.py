"""Splits a CSV file or a sheet into its header and rows, as spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from .. import _limits
from .._errors import MessageLog, Where, quoted
from .._frozen import frozen
from .._patterns import pattern
from .dates import DATE
from .headings import date_part

SEPARATORS = ",;\t|"
_DATE_AT_START = pattern(r"[12][0-9]{3}-[01]?[0-9](?:$|-[0-3]?[0-9])")


@frozen
class Header:
    names: list[str]  # Empty for a column without a name.
    where: Where
    separator: str
    titles: Sequence[str] = ()  # The lines above it.

    def above(self, position: int) -> str:
        """The cell just above a heading, which may be a part of it. Empty if there is none."""
        cells = cells_of(self.titles[-1], self.separator) if self.titles else []
        return cells[position] if position < len(cells) else ""

    def at(self, position: int) -> Where:
        return replace(self.where, column=position)


def cells_of(line: str, separator: str) -> list[str]:
    """A line's cells without quotes and blanks around them. The separator " " stands for any run of blanks."""
    if separator == " ":
        return [a or b for a, b in re.findall(r'"([^"]*)"|(\S+)', line)] if '"' in line else line.split()
    cells = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else line.split(separator)
    )
    return [cell.strip() for cell in cells]


def _is_date(cell: str) -> bool:
    return bool(_DATE_AT_START.match(cell) or DATE.fullmatch(cell))


def as_the_rows_show(header: Header, below: Sequence[str]) -> Header:
    """The header, with what only the lines `below` it show of its columns.

    R leaves its row names without a heading, and pandas its dates. And under `month` there may be dates like 2001-01.
    """
    first_row = next((line for line in below if any(map(str.isdigit, line))), "")
    cells, names = cells_of(first_row, header.separator), list(header.names)
    if len(cells) == len(names) + 1 and first_row.startswith('"') and (cells[0] == "1" or _is_date(cells[0])):
        names.insert(0, "")
    parts = [date_part(name) for name in names]
    if "date" not in parts and "year" not in parts:
        for position, (name, part, cell) in enumerate(zip(names, parts, cells, strict=False)):
            is_first_and_unnamed = position == 0 and (not name or name == "Unnamed: 0")
            if (is_first_and_unnamed or part == "month") and _is_date(cell):
                names[position] = "date"
                break
    return replace(header, names=names)


def _best_header(
    head: Sequence[str], origin: Where, separators: str, count_known: Callable[[list[str]], int]
) -> Header | None:
    """The first line with the most known names. Of its separators, one that splits it wins."""
    candidates = (
        Header(cells_of(line, separator), replace(origin, line=number), separator)
        for number, line in enumerate(head[: _limits.TITLE_LINES + 1], 1)
        for separator in separators
    )

    def merit(header: Header) -> tuple[int, int, bool]:
        return count_known(header.names), -(header.where.line or 0), len(header.names) > 1

    best = max(candidates, key=merit, default=None)
    return best if best and count_known(best.names) else None


def _heads_a_table(header: Header, head: Sequence[str], known: int) -> bool:
    """Whether words with blanks between them are the names of the row below, and no title or name with blanks."""
    below = next((cells_of(line, " ") for line in head[header.where.line :][:3] if line.strip()), [])
    is_as_wide = len(below) - len(header.names) in (0, 1)
    numbers = sum(re.fullmatch(r"[-0-9.,]+", cell) is not None for cell in below)
    return is_as_wide and (known >= 2 or numbers >= 2)


def find_header(head: Sequence[str], origin: Where, count_known: Callable[[list[str]], int]) -> Header | None:
    """The first line that names the most known columns, with the separator that shows them. Blanks are the last."""
    header = _best_header(head, origin, "\t" if origin.sheet else SEPARATORS, count_known)
    if header is None and not origin.sheet:
        by_blanks = _best_header(head, origin, " ", count_known)
        if by_blanks and _heads_a_table(by_blanks, head, count_known(by_blanks.names)):
            header = by_blanks
    if header is None:
        return None
    header = replace(header, titles=tuple(head[: (header.where.line or 1) - 1]))
    shown = as_the_rows_show(header, head[header.where.line :][:2])
    has_a_use_for_dates = count_known(["date"]) > 0
    return shown if has_a_use_for_dates or len(shown.names) > len(header.names) else header


def no_header(head: Sequence[str], origin: Where, needed: Sequence[str]) -> Exception:
    """The error for a table in which no line names a known column."""
    columns = ", ".join(needed[:8])
    for number, line in enumerate(head, 1):
        cells = max((list(filter(None, cells_of(line, separator))) for separator in SEPARATORS), key=len)
        if len(cells) > 1 and not any(re.fullmatch(r"[-0-9.,]+", cell) for cell in cells):
            return replace(origin, line=number).error(
                f"the header {quoted(', '.join(cells))} has none of the columns that are needed. Name them {columns}."
            )
    return replace(origin, line=1).error(
        f"found no header line. Begin with the column names ({columns}), "
        "separated by commas, semicolons, tabs or blanks."
    )


def _is_comment(cells: Sequence[str], filled: int, width: int) -> bool:
    """A full row is data even if it begins with `#`, as a field's name may."""
    return cells[0].startswith("#") and (
        filled == 1 < width or (cells[0].startswith("# ") and (len(cells) != width or width == 1))
    )


def check_titles(head: Sequence[str], header: Header, log: MessageLog) -> None:
    named = sum(map(bool, header.names))
    for number, line in enumerate(head[: (header.where.line or 1) - 1], 1):
        cells = [cell for cell in line.split(header.separator) if cell.strip()]
        if len(cells) >= max(2, named) and re.fullmatch(r"[-\d.,\s]+", cells[-1]):
            log.error(
                replace(header.where, line=number),
                f"{quoted(line)} looks like data, but is above the header. Move or remove it.",
            )


def rows_from(lines: Iterable[str], first: int, header: Header, log: MessageLog) -> Iterator[tuple[int, list[str]]]:
    """Each data row's line number and cells, where `lines` begin at line `first`. Comments and empty rows are none."""
    width, separator = len(header.names), header.separator
    unnamed = [position for position, name in enumerate(header.names) if position and not name]
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=False)
    following = first
    try:
        for cells in reader:
            number, following = following, first + reader.line_num
            cells = [cell.strip() for cell in cells]
            filled = len(cells) - cells.count("")
            if not filled or _is_comment(cells, filled, width):
                continue
            if following - number > 1 and any(separator in cell.partition("\n")[2] for cell in cells):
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
            elif any(cells[width:]) or (unnamed and any(cells[i] for i in unnamed if i < len(cells))):
                _refuse_surplus(cells, number, header, log)
            else:
                yield number, cells if len(cells) == width else cells[:width] + [""] * (width - len(cells))
    except csv.Error as error:
        raise replace(header.where, line=following).error(
            f"cannot be read as CSV ({error}). Look for an unclosed quotation mark."
        ) from None


def _refuse_surplus(cells: Sequence[str], number: int, header: Header, log: MessageLog) -> None:
    names = chain(header.names, [""] * len(cells))
    position = next(i for i, (cell, name) in enumerate(zip(cells, names, strict=False)) if i and cell and not name)
    remedy = "Name the column; a remark can go under 'note'."
    if header.separator == ",":
        remedy = "Name the column; and where commas separate the cells, write decimals with a point."
    log.error(
        replace(header.where, line=number, column=position),
        f"{quoted(header.separator.join(cells))} has more cells than the header has names. {remedy}",
    )


def rows_below(lines: Iterable[str], header: Header, log: MessageLog) -> Iterator[tuple[int, list[str]]]:
    """The data rows among all the `lines` of a file."""
    number = header.where.line or 0
    return rows_from(islice(lines, number, None), number + 1, header, log)
