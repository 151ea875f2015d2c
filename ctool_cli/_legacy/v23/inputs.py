"""Reads a scenario's yearly inputs and its monthly temperatures."""

import re
from collections.abc import Sequence

import numpy as np

from ..._arrays import Array
from ..._errors import MessageLog, Where, quoted
from ..._setups.series import checks
from ..._text.cells import NUMBER, Numbers
from ..._text.lines import Text
from ..._text.places import RowPlaces
from ..._text.rows import split
from .description import YearlyInputs

_INPUT_COLUMNS = ("topsoil plant carbon", "subsoil plant carbon", "manure carbon", "plant pM", "manure pM")
_CELLS_A_LINE = 1 + len(_INPUT_COLUMNS)  # The year comes first.
_HEADING_POSITIONS = {"sub": 2, "manure": 3}  # The first cell of a header in which each word is expected.
_NUMBERS_THAT_SHOW_DATA = 3  # A line with so many numbers is no header, even if it does not begin with one.


def is_blank(line: str) -> bool:
    """Whether the line has nothing but blanks, separators and quotes, like an empty row saved from a spreadsheet."""
    return not line.replace("\xa0", " ").strip(' \t;,"')


def _check_header(line: str, where: Where, log: MessageLog) -> None:
    """Warn if a whole header names the subsoil or manure in another column than the one that is read as that."""
    headings = re.split("[\t;,]", line)
    if len(headings) < _CELLS_A_LINE:
        return
    for word, expected in _HEADING_POSITIONS.items():
        positions = [position for position, heading in enumerate(headings) if word in heading.lower()]
        if positions and positions[0] != expected:
            log.warn(where, f"the header suggests another order than is read: year, {', '.join(_INPUT_COLUMNS)}.")


def _warn_of_first_jump(year: int, earlier_years: Sequence[int], where: Where, log: MessageLog) -> None:
    """Warn if `year` does not follow the `earlier_years`, unless their count shows that they jumped already."""
    if not earlier_years:
        return
    last = earlier_years[-1]
    were_consecutive = len(earlier_years) == last + 1 - earlier_years[0]
    if were_consecutive and year != last + 1:
        log.warn(where, f"year {year} follows {last}. Each line is simulated as the next year all the same.")


def _input_row(cells: Sequence[str], where: Where, numbers: Numbers, log: MessageLog) -> list[float]:
    """The five numbers in the `cells` that follow a year. Further cells are ignored, and negative numbers logged."""
    row = [numbers.parse(cell, where, title) for cell, title in zip(cells, _INPUT_COLUMNS, strict=False)]
    for value, title in zip(row, _INPUT_COLUMNS, strict=True):
        if value < 0:
            log.error(where, f"{title} is {value:g}. It must be 0 or more.")
    return row


def read_inputs(text: Text, log: MessageLog) -> tuple[int, YearlyInputs]:
    """The first year of a yearly input file, and its columns, which have a value for each simulated year.

    The program skips the file's first line, so that must be a header or blank.
    """
    numbers = Numbers(log)
    years: list[int] = []
    rows: list[list[float]] = []
    header_seen = bool(text.lines) and is_blank(text.lines[0])
    for number, line in enumerate(text.lines, 1):
        if is_blank(line):
            continue
        where = text.at(number)
        cells, separator = split(line.strip())
        begins_with_number = bool(cells and NUMBER.fullmatch(cells[0]))
        if "\t" in line.strip():
            cells = [cell.strip().strip('"') for cell in line.split("\t")]
        number_count = sum(1 for cell in cells if NUMBER.fullmatch(cell))
        lacks_a_year = line.startswith(("\t", ";"))
        is_header = not rows and not begins_with_number and number_count < _NUMBERS_THAT_SHOW_DATA
        may_have_decimal_commas = separator == "," and len(cells) > _CELLS_A_LINE

        if lacks_a_year:
            if begins_with_number:
                log.warn(where, "the line has no year, so it is skipped, as in C-TOOL 2.3.")
        elif is_header:
            header_seen = True
            _check_header(line, where, log)
        elif not header_seen:
            header_seen = True
            log.error(
                where, f"{quoted(line)} is data, but C-TOOL 2.3 skips the first line. Put a header line above it."
            )
        elif len(cells) < _CELLS_A_LINE or may_have_decimal_commas:
            log.error(where, f"{quoted(line)} should be a year and five numbers: {', '.join(_INPUT_COLUMNS)}.")
        else:
            numbers.comma_expected |= separator == ";"
            year = numbers.whole(cells[0], where, "the year") or 0
            _warn_of_first_jump(year, years, where, log)
            years.append(year)
            rows.append(_input_row(cells[1:], where, numbers, log))
    numbers.finish()
    if not rows:
        raise text.at().error("the file has no years. Below a header line, write a year and five numbers on each line.")
    return years[0], YearlyInputs(*np.array(rows).T)


def _is_heading(line: str) -> bool:
    """Whether a line is words, and not a number, a short mark such as "NA", or a spreadsheet's error such as "#N/A"."""
    begins_as_a_value = re.match(r'[\s"]*(?:[-+−.]*[0-9]|#[A-Z])', line)
    return len(line) > 4 and not begins_as_a_value


def read_temperatures(text: Text, log: MessageLog) -> Array:
    """The air temperature of each month, in °C, from a file with one on each line. Headings above them are skipped."""
    written_by_line: dict[int, str] = {}
    for number, line in enumerate(text.lines, 1):
        has_begun = bool(written_by_line)
        if is_blank(line) or (not has_begun and _is_heading(line)):
            continue
        if has_begun and number - 1 not in written_by_line:
            log.warn(text.at(number - 1), "the blank line is skipped. If it is a missing month, fill it in.")
        written_by_line[number] = line.strip().rstrip(" \t;,").strip('"')
    lines = RowPlaces(text.at(), np.array(list(written_by_line)))
    numbers = Numbers(log)
    temperatures = numbers.column(list(written_by_line.values()), lines, "the temperature")
    numbers.finish()
    checks.climate(temperatures, water=None, responses=(1, 0), place=lambda _: lines, log=log)
    return temperatures
