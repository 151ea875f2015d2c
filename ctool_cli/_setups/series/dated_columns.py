"""Sorts the cells of a supply or microclimate file into named columns: by position, or by the names in its header.

A column's *role* is what it holds, such as "month" or "amount". It is None if that is not known.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..._errors import MessageLog, counted, quoted
from ..._patterns import pattern
from ..._text.columns import Column
from ..._text.dates import is_date
from ..._text.headings import DATE_PARTS
from ..._text.places import RowPlaces
from ..._text.records import Header, cells_of
from ..._text.rows import uncommented
from ..._text.table import CellTable
from .dated import DatedText
from .dated_header import LONGEST_DATE_PART, REMARK, RoleOf, roles_of

SplitRow: TypeAlias = tuple[list[str], list[str]]
"""The cells of a row's date, and the cells after those. A plain pair, since there is one for each line of a file."""
SPLIT_DECIMAL = (
    "is ambiguous: its commas separate the columns, so its last one could be a decimal comma or begin a column that "
    "is not used. Write decimals with a point, or separate the columns with semicolons."
)
_EMPTY_CELL = "has an empty cell. Fill it in."
_TITLES = {name: f"the {name}" for name in ("year", "month", "day", "amount", "temperature", "water")}
_TWO_TABS = pattern(r"\t *\t")
_YEAR_DIGITS = 4


def may_be_split_decimal(separator: str, last_needed: str, surplus: Sequence[str]) -> bool:
    """Whether the last cell that is needed and the first `surplus` one could be a number like 3,5, cut at its comma."""
    if separator != "," or not surplus:
        return False
    return last_needed.lstrip("-−").isdigit() and surplus[0].isdigit()


def listed_names(header: Header) -> str:
    """The names of a header's columns in quotation marks, for a message."""
    return quoted(", ".join(filter(None, header.names)))


def _table(
    source: DatedText, columns: Mapping[str, Column], cells: Mapping[str, Sequence[str]], log: MessageLog
) -> CellTable:
    """The table of these `cells`, which are listed by column. A file without a header gets an empty one."""
    separator = ";" if ";" in source.rows.separators else " "
    header = source.header or Header([], source.text.at(), separator)
    lines = RowPlaces(source.text.at(), np.array(source.rows.numbers, np.int64))
    return replace(CellTable.of(header, columns, cells, lines, log), titles=_TITLES)


def _filled_cells(line: str) -> tuple[bool, ...]:
    """For each cell between the tabs of a line, whether it has any text."""
    return tuple(map(bool, cells_of(uncommented(line).strip(), "\t")))


def _check_double_tabs(source: DatedText, most_cells: int, log: MessageLog) -> None:
    """Judge the rows with two tabs together, which may only line up the columns.

    The gap is a missing value if another row has as many cells, and more of them filled. If all rows are alike and
    have at most `most_cells`, a whole column may be missing, which gets a warning.
    """
    lines = [source.text.lines[number - 1] for number in source.rows.numbers]
    with_gaps = [row for row, line in enumerate(lines) if "\t" in line and _TWO_TABS.search(uncommented(line).strip())]
    if not with_gaps:
        return
    shape_of_row = [_filled_cells(line) for line in lines]
    shapes = set(shape_of_row)
    for row in with_gaps:
        shape = shape_of_row[row]
        if any(len(other) == len(shape) and sum(other) > sum(shape) for other in shapes):
            source.mark_flawed(row, _EMPTY_CELL)
    if len(shapes) == 1 and len(shape_of_row[0]) <= most_cells:
        log.warn(
            source.at(with_gaps[0]),
            "every line has an empty cell between two tabs, which is passed over. If a column's values are "
            "missing there, the next is read in its place: fill them in, or name the columns in a header.",
        )


def _is_year(cell: str) -> bool:
    return len(cell) == _YEAR_DIGITS and cell.isascii() and cell.isdigit()


def split_rows(source: DatedText, most_values: int, log: MessageLog) -> list[SplitRow]:
    """Split each row of a file without a header into its date and its values, and mark the rows with empty cells.

    `most_values` is how many columns can follow the date. Raises if an average file has a year.
    """
    part_count = len(source.date_parts)
    _check_double_tabs(source, part_count + most_values, log)
    rows = []
    for row, cells in enumerate(source.rows.cells):
        has_whole_date = len(cells[0]) > LONGEST_DATE_PART and is_date(cells[0])
        if source.average and (has_whole_date or _is_year(cells[0])):
            raise source.year_error(row)
        if "" in cells:
            source.mark_flawed(row, _EMPTY_CELL)
        date_size = 1 if has_whole_date else part_count
        rows.append((cells[:date_size], cells[date_size:]))
    return rows


def _date_cells(source: DatedText, rows: Sequence[SplitRow]) -> dict[str, list[str]]:
    """The columns of the date's parts, of whole dates, or both. A row's cells are empty in the kind that it lacks."""
    part_count = len(source.date_parts)
    sizes = {len(date) for date, _ in rows}
    cells = {}
    if sizes - {1} or source.average:
        for position, part in enumerate(source.date_parts):
            cells[part] = [date[position] if len(date) == part_count else "" for date, _ in rows]
    if 1 in sizes and not source.average:
        cells["date"] = [date[0] if len(date) == 1 else "" for date, _ in rows]
    return cells


def by_position(
    source: DatedText, rows: Sequence[SplitRow], positions: Mapping[str, int], log: MessageLog
) -> CellTable:
    """The table of a file without a header. `positions` gives each value's column, from 0 for that after the date."""
    cells = {}
    for name, position in positions.items():
        cells[name] = [values[position] if position < len(values) else "" for _, values in rows]
    return _table(source, {}, cells | _date_cells(source, rows), log)


def _checked_date_roles(stated: Sequence[str | None], first_row: Sequence[str]) -> list[str | None]:
    """The roles that the headings state, corrected where the first row shows that Date or Month means another thing."""
    roles = list(stated)
    for position, cell in enumerate(first_row):
        is_short_number = len(cell) <= _YEAR_DIGITS and cell.isdigit()
        if roles[position] == "date" and is_short_number:  # As in Month Date Temperature.
            roles[position] = None
    if "month" in roles and "year" not in roles:
        month = roles.index("month")
        if is_date(first_row[month]):  # As in 2001-01.
            roles[month] = "date"
    return roles


def _roles_up_to_values(roles: Sequence[str | None], usual_date: Sequence[str]) -> Sequence[str | None]:
    """The roles that position gives to the columns before the values.

    These are the `usual_date` if the known `roles` agree with it. Else position says nothing of the date: there is a
    None for each column up to the last that is known to be part of it.
    """
    begins_as_usual = all(role in (None, part) for role, part in zip(roles, usual_date, strict=False))
    later_roles = roles[len(usual_date) :]
    if begins_as_usual and later_roles and set(later_roles).isdisjoint(DATE_PARTS):
        return usual_date
    date_size = max((count for count, role in enumerate(roles, 1) if role in DATE_PARTS), default=0)
    return [None] * date_size


def column_roles(source: DatedText, role_of: RoleOf, values: Sequence[str], log: MessageLog) -> list[str | None]:
    """The role of each column: as its name says, or else, under a name that says nothing, as its position does.

    `values` are the roles that follow the date by position. Raises if the years contradict the control file.
    """
    header = source.header
    assert header is not None
    stated = roles_of(header.names, role_of)
    first_row = _cells_under_header(source, header, 0, stated)
    roles = _checked_date_roles(stated, first_row)

    named = [position for position, name in enumerate(header.names) if name]
    usual_date = ("date",) if is_date(first_row[named[0]]) else source.date_parts
    roles_by_position = [*_roles_up_to_values([roles[position] for position in named], usual_date), *values]
    taken = set(roles)
    if taken & {"minimum", "maximum"}:
        taken.add("temperature")
    for position, role in zip(named, roles_by_position, strict=False):
        if role and roles[position] is None and role not in taken:
            roles[position] = role
            if role not in DATE_PARTS:
                log.note(header.at(position), f"the column {quoted(header.names[position])} is taken as the {role}.")

    if "day" in roles and {"month", "date"}.isdisjoint(roles):
        roles[roles.index("day")] = "doy"  # The day of the year.
    has_years = "year" in roles or "date" in roles
    if has_years == source.average:
        raise source.year_error(0)
    return roles


def _cells_under_header(source: DatedText, header: Header, row: int, roles: Sequence[str | None]) -> list[str]:
    """A row's cells, one for each of the header's columns. Unlike `source.rows.cells`, this keeps the empty ones."""
    line = source.line(row)
    separator = header.separator if header.separator in line.strip() else source.rows.separators[row]
    if separator == " " and _TWO_TABS.search(line):
        separator = "\t"
    if separator == " ":
        cells = source.rows.cells[row]
    else:
        cells = cells_of(line if source.text.sheet else uncommented(line), separator)
    if len(cells) == len(header.names):
        return cells
    return _fitted_to_header(source, row, cells, header.names, roles, has_blanks_between=separator == " ")


def _fitted_to_header(
    source: DatedText,
    row: int,
    cells: list[str],
    names: Sequence[str],
    roles: Sequence[str | None],
    has_blanks_between: bool,
) -> list[str]:
    """One cell for each of the header's `names`, from a row that has more or fewer `cells`.

    If a text file's row has one value for each name, they are paired in order. Else the row is padded or cut, and is
    marked as flawed if that could lose or misplace a value.
    """
    is_short = len(cells) < len(names)
    lacks_only_remarks = is_short and not has_blanks_between and set(roles[len(cells) :]) <= {REMARK}
    values = source.rows.cells[row]
    has_a_value_for_each_name = len(values) == len(names) - names.count("") and "" not in values
    if has_a_value_for_each_name and not source.text.sheet and not lacks_only_remarks:
        remaining = iter(values)
        return [next(remaining) if name else "" for name in names]

    if is_short:  # Blanks do not show which cell is missing, so only the optional ones at the end may be.
        is_flawed = has_blanks_between and not set(roles[len(cells) :]) <= {REMARK, "isotope"}
    else:  # A remark in the last column may have any number of words.
        is_flawed = any(cells[len(names) :]) and roles[-1] != REMARK
    if is_flawed:
        source.mark_flawed(
            row,
            f"has {counted(len(cells), 'cell')}, and the header has {len(names)}. Give one for each name, "
            "and where commas separate the cells, write decimals with a point.",
        )
    padded = cells + [""] * len(names)
    return padded[: len(names)]


def by_name(source: DatedText, roles: Sequence[str | None], values: Mapping[str, Column], log: MessageLog) -> CellTable:
    """The table of a file with a header: the columns whose `roles` are parts of the date, and those in `values`."""
    header = source.header
    assert header is not None
    for part in DATE_PARTS:
        if roles.count(part) > 1:
            raise header.where.error(f"two columns give the {part}. Remove one.")
    columns = {part: Column(roles.index(part)) for part in DATE_PARTS if part in roles}
    columns.update(values)
    rows = [_cells_under_header(source, header, row, roles) for row in range(len(source.rows.cells))]
    cells = {name: [row[column.position or 0] for row in rows] for name, column in columns.items()}
    return _table(source, columns, cells, log)
