"""Finds the header of a supply or microclimate file, which need not have one, and what it says of each column."""

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

from ..._errors import Report, quoted
from ..._patterns import pattern
from ..._text.cells import NUMBER
from ..._text.headings import DATE_PARTS, bare, date_part, is_remark
from ..._text.lines import Text
from ..._text.records import Header, cells_of
from ..._text.rows import DataRows

RoleOf: TypeAlias = Callable[[str], str | None]
"""What a heading says that its column holds. None if it does not show."""
REMARK = "remark"
_COMMENT_MARK = pattern(r"\s*[/#]+\s*")
_OF_SENTENCES = {"by", "of", "for", "and", "from", "the", "at", "to", "with", "og", "fra", "und"}
_BEFORE_A_NAME = {"air", "soil", "mean", "average", "avg", "min", "max", "minimum", "maximum", "monthly", "daily"}
_AFTER_A_NAME = {"content", "factor", "c", "degc", "pct"}
_DATE_ORDER = ("date", "year", "month", "doy", "day")


def roles_of(names: Sequence[str], role_of: RoleOf) -> list[str | None]:
    """For each heading one of `DATE_PARTS`, `REMARK`, or what `role_of` says."""
    roles: list[str | None] = []
    for name in names:
        part = "day" if bare(name) == "tag" and "monat" in map(bare, names) and "day" not in roles else date_part(name)
        if part is not None and part in roles and (len(name) < 3 or part == "date"):
            part = role_of(name) or "other"  # mm after month, or time after date
        elif part is not None and len(name) < 3 and "date" in map(date_part, names):
            part = role_of(name) or part  # a driver M or D beside a whole date
        roles.append(None if not name else REMARK if is_remark(name) else part or role_of(name))
    return roles


def _blank_separated(line: str) -> list[str]:
    """The words of a line, with those joined that belong together, as in `Air temperature (°C)`."""
    names: list[str] = []
    for word in re.findall(r'"[^"]*"|\([^)]*\)|\[[^\]]*\]|\S+', line):
        follows = word[0] in "([" or bare(word) in _AFTER_A_NAME
        leads = bool(names) and bare(names[-1].split()[-1]) in _BEFORE_A_NAME and bare(word) not in _BEFORE_A_NAME
        if names and (leads or (follows and (word[0] in "([" or not date_part(names[-1])))):
            names[-1] += " " + word
        else:
            names.append(word.strip('"') or word)
    return names


def _candidate(text: Text, number: int, line: str, role_of: RoleOf) -> tuple[int, Header]:
    """How many columns the line names if it is a header, and that header."""
    line = line[mark.end() :] if (mark := _COMMENT_MARK.match(line)) else line
    if line.count('"') == 2 and line.strip()[0] == line.strip()[-1] == '"':
        line = line.strip()[1:-1]
    options = [
        Header(cells_of(line, mark), text.at(number), mark) for mark in ("\t" if text.sheet else "\t;,") if mark in line
    ]
    options.append(Header(_blank_separated(line), text.at(number), " "))
    scored = [(len(set(roles_of(option.names, role_of)) - {None}), option) for option in options]
    if scored[0][0] >= 2 or text.sheet:
        return scored[0]
    return max(scored, key=lambda pair: pair[0])


def is_header(text: Text, line: str, role_of: RoleOf) -> bool:
    """Whether a line plainly names a date and something more."""
    count, header = _candidate(text, 1, line, role_of)
    dated = not set(roles_of(header.names, role_of)).isdisjoint(DATE_PARTS)
    return count >= 2 and dated and not any(NUMBER.fullmatch(name) for name in header.names) and not _is_prose(header)


def _is_prose(header: Header) -> bool:
    return header.separator == " " and not _OF_SENTENCES.isdisjoint(map(bare, header.names))


def _with_units(header: Header, rows: DataRows) -> Header:
    """With the units that the next line gives, column by column."""
    below = next((line for number, line in rows.above if number == (header.where.line or 0) + 1), "")
    units = cells_of(below, header.separator)
    if header.separator == " " or not 1 < len(units) <= len(header.names) or below.lstrip().startswith(("/", "#")):
        return header
    units += [""] * (len(header.names) - len(units))
    names = [f"{name} ({unit})" if name and unit else name for name, unit in zip(header.names, units, strict=True)]
    return Header(names, header.where, header.separator)


def _keeps_order(roles: Sequence[str | None], values: Sequence[str]) -> bool:
    """Whether the columns that are named come as in a file without a header."""
    named = [role for role in dict.fromkeys(roles) if role not in (None, REMARK)]
    dates = [role for role in _DATE_ORDER if role in named]
    rest = named[len(dates) :]
    in_order = [role for role in values if role in rest]
    return named[: len(dates)] == dates and rest[: len(in_order)] == in_order and (not rest or rest[0] in values)


def _may_list_columns(comment: str) -> bool:
    return any(map(date_part, comment.replace(",", " ").replace(";", " ").lstrip("/# \t").split()))


def find_header(text: Text, rows: DataRows, role_of: RoleOf, values: Sequence[str], report: Report) -> Header | None:
    """The header by whose names the file is read, or None if it is read by position: the date, and then `values`.

    A comment counts too, but only if it is a full list of the columns, and in another order.
    """
    lines = [(number, line) for number, line in rows.above if not _COMMENT_MARK.match(line) or _may_list_columns(line)]
    candidates = [(*_candidate(text, number, line, role_of), line) for number, line in reversed(lines)]
    candidates.sort(key=lambda each: (each[0] < 2, bool(_COMMENT_MARK.match(each[2])), -each[0]))
    for number, line in rows.above:
        is_best = candidates and candidates[0][0] >= 2 and candidates[0][1].where.line == number
        if re.search("[0-9]", line) and not is_best and not _COMMENT_MARK.match(line):
            report.note(text.at(number), f"{quoted(line.strip())} is taken as a title or header.")
    if not candidates or not candidates[0][0] or not rows.cells:
        return None
    _, header, line = candidates[0]
    header, in_comment = _with_units(header, rows), bool(_COMMENT_MARK.match(line))
    roles = roles_of(header.names, role_of)
    names_dates, ordered = not set(roles).isdisjoint(DATE_PARTS), _keeps_order(roles, values)
    named, widest = sum(map(bool, header.names)), max(len(cells) - cells.count("") for cells in rows.cells)
    lines_up = (named == widest or (roles[-1] == REMARK and named <= widest + 1)) and not _is_prose(header)

    if in_comment and (ordered or not lines_up or not names_dates):
        return None
    if not names_dates:
        date_size = 1 if len(rows.cells[0][0]) > 5 else 2
        return header if lines_up and not any(roles[:date_size]) else None
    if lines_up or (header.separator != " " and candidates[0][0] >= 2 and (named > widest or not ordered)):
        if in_comment:
            report.note(header.where, "this comment names the columns in another order than usual, and is followed.")
        return header
    if not ordered and roles[0] in DATE_PARTS and not _is_prose(header):
        raise header.where.error(
            f"the header {quoted(line.strip())} has its columns in another order than year, month, day, "
            f"{', '.join(values)}, and does not have one name for each column. "
            "Give it that, with tabs or commas between."
        )
    return None
