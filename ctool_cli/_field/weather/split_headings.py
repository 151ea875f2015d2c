"""Joins headings that are split over two rows, such as Temperature above Max and Min."""

import re
from dataclasses import replace

from ..._setups.series import quantities
from ..._setups.series.weather_units import is_only_a_unit
from ..._text.headings import date_part, words
from ..._text.lines import Text
from ..._text.records import Header, cells_of
from .sheet import padded

_NUMBER_OR_DATE = re.compile(r"[-+0-9.,:/ ]*[0-9]")  # "-3,5" or "31/01/2020 06:00"
_MOST_WORDS = 4  # Of a cell above a heading. More make a title.


def _cells_beside(header: Header, text: Text, line: int) -> list[str]:
    """A cell for each column, from a line next to the header. All are empty unless the line has words alone.

    A cell that repeats its heading, as one that is merged over both rows does, counts as empty.
    """
    width = len(header.names)
    if header.separator == " " or not 1 <= line <= len(text.lines):
        return [""] * width
    cells = cells_of(text.lines[line - 1], header.separator)
    if any(_NUMBER_OR_DATE.fullmatch(cell) for cell in cells):
        return [""] * width
    names = padded(header.names, len(cells))
    cells = padded(cells, width)
    return ["" if cell == name else cell for cell, name in zip(cells, names, strict=True)]


def _goes_on_in(header: Header, below: list[str]) -> bool:
    """Whether the cells `below` a header are the rest of its headings: not just units, and none under its date."""
    under_the_date = [cell for cell, name in zip(below, header.names, strict=False) if date_part(name)]
    is_empty_under_the_date = bool(under_the_date) and not any(under_the_date)
    has_more_than_units = any(cell and not is_only_a_unit(cell) for cell in below)
    return is_empty_under_the_date and has_more_than_units


def _family(heading: str) -> str | None:
    """The kind of weather that a heading names, with minima and maxima as temperatures. None if it names none."""
    quantity = quantities.quantity_of(heading)
    return "temperature" if quantity in quantities.TEMPERATURES else quantity


def _spread_to_the_right(upper: list[str], lower: list[str]) -> list[str]:
    """The upper row with each heading over all its columns, as a merged cell shows it.

    A heading reaches as far as the next one, or as the first column that is plainly of another kind of weather.
    """
    spread = padded(upper, len(lower))
    for position in range(1, len(lower)):
        lacks_its_upper_part = bool(lower[position]) and not spread[position]
        to_the_left = spread[position - 1]
        family_to_the_left = _family(f"{to_the_left} {lower[position - 1]}")
        is_of_that_family = _family(lower[position]) in (None, family_to_the_left)
        follows_the_date = date_part(to_the_left) or date_part(lower[position - 1])
        if lacks_its_upper_part and is_of_that_family and not follows_the_date:
            spread[position] = to_the_left
    return spread


def _joined(name: str, addition: str) -> str:
    """A name with its addition in brackets, so that an option can still name the column as the header does."""
    if name and addition:
        return f"{name} ({addition})"
    return name or addition


def _tells_more(above: str, name: str) -> bool:
    """Whether a cell says something of the heading below it, as Max, Soil or °F do, and is no title or group."""
    is_a_title = len(words(above)) > _MOST_WORDS
    if not above or is_a_title or date_part(name):
        return False
    if _family(name) is None:
        return _family(above) is not None
    is_of_another_kind = _family(above) not in (None, _family(name))
    narrows = quantities.quantity_of(_joined(name, above)) != quantities.quantity_of(name)
    is_of_the_ground = not quantities.OF_THE_GROUND.isdisjoint(words(above))
    states_a_unit = is_only_a_unit(above) or "(" in above
    return not is_of_another_kind and (narrows or is_of_the_ground or states_a_unit)


def _row_with_the_date(header: Header, text: Text) -> Header:
    """The row above the header, if the header is just the rest of that row's headings. Otherwise the header."""
    line = header.where.line or 1
    if line == 1:
        return header
    above = Header(cells_of(text.lines[line - 2], header.separator), text.at(line - 1), header.separator)
    header_cells = _cells_beside(above, text, line)
    return above if _goes_on_in(above, header_cells) else header


def with_its_other_row(header: Header, text: Text) -> Header:
    """The header, with the words that the row below or above adds to its names.

    "Temperature" above "Max" and "Min" gives "Temperature (Max)" and "Temperature (Min)". If the row below is used, the
    result has that row's line, so that the values begin after it.
    """
    header = _row_with_the_date(header, text)
    line = header.where.line or 1
    below = _cells_beside(header, text, line + 1)
    if _goes_on_in(header, below):
        upper = _spread_to_the_right(header.names, below)
        names = [_joined(name, cell) for name, cell in zip(upper, below, strict=True)]
        return replace(header, names=names, where=replace(header.where, line=line + 1))

    above = _cells_beside(header, text, line - 1)
    above = _spread_to_the_right(above, header.names)
    names = [
        _joined(name, cell) if _tells_more(cell, name) else name
        for name, cell in zip(header.names, above, strict=False)
    ]
    return replace(header, names=names)
