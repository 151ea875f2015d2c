"""Joins headings that are split over two rows, such as Temperature above Max and Min."""

import re
from dataclasses import replace

from ..._setups.series import quantities
from ..._setups.series.weather_units import is_only_a_unit
from ..._text.headings import date_part
from ..._text.lines import Text
from ..._text.records import Header, cells_of

_NUMBER_OR_DATE = re.compile(r"[-+0-9.,:/ ]*[0-9]")


def _other_row(header: Header, text: Text, line: int) -> list[str] | None:
    """The cells of a line beside the header, if they could be the rest of its headings.

    They are then words, not all of them units, and the columns of the date have none.
    """
    if header.separator == " " or not 1 <= line <= len(text.lines):
        return None
    cells = cells_of(text.lines[line - 1], header.separator)
    cells += [""] * (len(header.names) - len(cells))
    of_the_date = [cell for cell, name in zip(cells, header.names, strict=False) if date_part(name)]
    filled = [cell for cell in cells if cell]
    has_numbers = any(_NUMBER_OR_DATE.fullmatch(cell) for cell in filled)
    if not of_the_date or any(of_the_date) or has_numbers or all(map(is_only_a_unit, filled)):
        return None
    return cells


def _spread_to_the_right(upper: list[str], lower: list[str]) -> list[str]:
    """The upper row with each heading over all its columns, as a merged cell shows it."""
    spread: list[str] = []
    for position, below in enumerate(lower):
        own = upper[position] if position < len(upper) else ""
        goes_on = bool(below) and not own and position > 0 and not date_part(spread[-1])
        spread.append(spread[-1] if goes_on else own)
    return spread


def _joined(names: list[str], additions: list[str]) -> list[str]:
    """Each name with its addition in brackets, so that an option can still name the column as the header does."""
    return [f"{name} ({more})" if name and more else name or more for name, more in zip(names, additions, strict=False)]


def _count_of_quantities(names: list[str]) -> int:
    return len({quantities.quantity_of(name) for name in names} - {None, quantities.OTHER})


def _row_with_the_date(header: Header, text: Text) -> Header:
    """The row above the header, if the header is just the rest of that row's headings. Otherwise the header."""
    line = header.where.line or 1
    if line == 1:
        return header
    above = Header(cells_of(text.lines[line - 2], header.separator), text.at(line - 1), header.separator)
    return above if _other_row(above, text, line) else header


def with_its_other_row(header: Header, text: Text) -> Header:
    """The header, with the words that the row below or above adds to its names.

    A row above may be a title, and so counts only if it shows what more of the columns hold.
    """
    header = _row_with_the_date(header, text)
    line = header.where.line or 1
    if below := _other_row(header, text, line + 1):
        names = _joined(_spread_to_the_right(header.names, below), below)
        return replace(header, names=names, where=replace(header.where, line=line + 1))
    if above := _other_row(header, text, line - 1):
        names = _joined(header.names, _spread_to_the_right(above, header.names))
        if _count_of_quantities(names) > _count_of_quantities(header.names):
            return replace(header, names=names)
    return header
