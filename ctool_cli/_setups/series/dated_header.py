"""Finds the header of a supply or microclimate file, which need not have one, and what it says of each column."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from ..._errors import MessageLog, quoted
from ..._patterns import pattern
from ..._text.cells import NUMBER
from ..._text.headings import DATE_PARTS, bare, date_part, is_remark
from ..._text.lines import Text
from ..._text.records import Header, cells_of
from ..._text.rows import DataRows

RoleOf: TypeAlias = Callable[[str], str | None]
"""What a heading says that its column holds. None if it does not show."""
REMARK = "remark"
LONGEST_DATE_PART = 5
"""A first cell with more characters than this is no year or month, but may be a whole date."""
_DIGIT = pattern("[0-9]")
_WORD_OR_GROUP = pattern(r'"[^"]*"|\([^)]*\)|\[[^\]]*\]|\S+')  # What is in quotation marks or brackets stays whole.
_COMMENT_MARK = pattern(r"\s*[/#]+\s*")
# Words that show a line to be a sentence, and words that begin or end a heading of several words.
_OF_SENTENCES = {"by", "of", "for", "and", "from", "the", "at", "to", "with", "og", "fra", "und"}
_BEFORE_A_NAME = {"air", "soil", "mean", "average", "avg", "min", "max", "minimum", "maximum", "monthly", "daily"}
_AFTER_A_NAME = {"content", "factor", "c", "degc", "pct"}
_DATE_ORDER = ("date", "year", "month", "doy", "day")
_LEAST_NAMES_OF_A_HEADER = 2


class _Candidate(NamedTuple):
    """A line above the data, split as if it were the header."""

    header: Header
    role_count: int  # How many different things its names say that the columns hold.
    line: str

    @property
    def is_comment(self) -> bool:
        return _COMMENT_MARK.match(self.line) is not None

    @property
    def is_convincing(self) -> bool:
        return self.role_count >= _LEAST_NAMES_OF_A_HEADER


def _date_role(name: str, names: Sequence[str], earlier: Sequence[str | None], role_of: RoleOf) -> str | None:
    """Which part of the date a heading among `names` gives. `earlier` has the roles of the columns to its left.

    A heading that only looks like a part of the date gets the role that it has otherwise.
    """
    is_german_day = bare(name) == "tag" and "monat" in map(bare, names) and "day" not in earlier
    part = "day" if is_german_day else date_part(name)
    if part is None:
        return None
    is_short = len(name) <= 2
    if part in earlier and (is_short or part == "date"):  # mm after month, or time after date
        return role_of(name) or "other"
    if is_short and "date" in map(date_part, names):  # a driver M or D beside a whole date
        return role_of(name) or part
    return part


def roles_of(names: Sequence[str], role_of: RoleOf) -> list[str | None]:
    """What each column holds by its heading: one of `DATE_PARTS`, `REMARK`, or what `role_of` says. None if unknown."""
    roles: list[str | None] = []
    for name in names:
        if not name:
            roles.append(None)
        elif is_remark(name):
            roles.append(REMARK)
        else:
            roles.append(_date_role(name, names, roles, role_of) or role_of(name))
    return roles


def _continues(name: str, word: str) -> bool:
    """Whether a word belongs to the name before it, as `temperature` does to `Air`, and `(°C)` to both."""
    is_in_brackets = word[0] in "(["
    ends_a_name = bare(word) in _AFTER_A_NAME and not date_part(name)
    is_awaited = bare(name.split()[-1]) in _BEFORE_A_NAME and bare(word) not in _BEFORE_A_NAME
    return is_in_brackets or ends_a_name or is_awaited


def _blank_separated(line: str) -> list[str]:
    """The names in a line that has only blanks between them. A name may have several words."""
    names: list[str] = []
    for word in _WORD_OR_GROUP.findall(line):
        if names and _continues(names[-1], word):
            names[-1] += " " + word
        else:
            names.append(word.strip('"') or word)
    return names


def _unwrapped(line: str) -> str:
    """The line without a comment mark in front, and without quotation marks around the whole of it."""
    if mark := _COMMENT_MARK.match(line):
        line = line[mark.end() :]
    stripped = line.strip()
    is_quoted = stripped.count('"') == 2 and stripped.startswith('"') and stripped.endswith('"')
    return stripped[1:-1] if is_quoted else line


def _candidate(text: Text, number: int, line: str, role_of: RoleOf) -> _Candidate:
    """Line `number`, split by its first separator if that convinces, and else in the way that shows most names."""
    content = _unwrapped(line)
    where = text.at(number)
    separators = "\t" if text.sheet else "\t;,"
    headers = [Header(cells_of(content, mark), where, mark) for mark in separators if mark in content]
    headers.append(Header(_blank_separated(content), where, " "))
    splits = []
    for header in headers:
        known_roles = set(roles_of(header.names, role_of)) - {None}
        splits.append(_Candidate(header, len(known_roles), line))
    if splits[0].is_convincing or text.sheet:
        return splits[0]
    return max(splits, key=lambda split: split.role_count)


def is_header(text: Text, line: str, role_of: RoleOf) -> bool:
    """Whether a line plainly names a date and something more."""
    candidate = _candidate(text, 1, line, role_of)
    names = candidate.header.names
    names_a_date = not set(roles_of(names, role_of)).isdisjoint(DATE_PARTS)
    has_a_number = any(NUMBER.fullmatch(name) for name in names)
    return candidate.is_convincing and names_a_date and not has_a_number and not _is_prose(candidate.header)


def _is_prose(header: Header) -> bool:
    """Whether the line is a sentence, such as "Temperature by month and day"."""
    return header.separator == " " and not _OF_SENTENCES.isdisjoint(map(bare, header.names))


def _with_units(header: Header, rows: DataRows) -> Header:
    """The header with the units that the next line gives, as in "Rain (mm)". It is unchanged if there are none."""
    below = dict(rows.above).get((header.where.line or 0) + 1, "")
    units = cells_of(below, header.separator)
    fits_the_columns = header.separator != " " and 1 < len(units) <= len(header.names)
    is_comment = below.lstrip().startswith(("/", "#"))
    if not fits_the_columns or is_comment:
        return header
    units += [""] * (len(header.names) - len(units))
    names = [f"{name} ({unit})" if name and unit else name for name, unit in zip(header.names, units, strict=True)]
    return Header(names, header.where, header.separator)


def _keeps_order(roles: Sequence[str | None], values: Sequence[str]) -> bool:
    """Whether the columns of known `roles` come as in a file without a header: the date, and then the `values`."""
    named = [role for role in dict.fromkeys(roles) if role not in (None, REMARK)]
    date_parts = [role for role in _DATE_ORDER if role in named]
    if named[: len(date_parts)] != date_parts:
        return False
    after_the_date = named[len(date_parts) :]
    if after_the_date and after_the_date[0] not in values:
        return False
    values_in_order = [role for role in values if role in after_the_date]
    return after_the_date[: len(values_in_order)] == values_in_order


def _may_list_columns(comment: str) -> bool:
    """Whether one of a comment's words names a part of the date."""
    words = comment.replace(",", " ").replace(";", " ").lstrip("/# \t").split()
    return any(map(date_part, words))


def _best_candidate(text: Text, rows: DataRows, role_of: RoleOf) -> _Candidate | None:
    """The line above the data that is most like a header. Of equals, the nearest to the data."""
    candidates = [
        _candidate(text, number, line, role_of)
        for number, line in reversed(rows.above)
        if not _COMMENT_MARK.match(line) or _may_list_columns(line)
    ]
    return max(candidates, key=lambda each: (each.is_convincing, not each.is_comment, each.role_count), default=None)


def _note_skipped_lines(text: Text, rows: DataRows, best: _Candidate | None, log: MessageLog) -> None:
    """Name each line above the data that has a digit, since it could be mistyped data."""
    header_line = best.header.where.line if best and best.is_convincing else None
    for number, line in rows.above:
        if _DIGIT.search(line) and number != header_line and not _COMMENT_MARK.match(line):
            log.note(text.at(number), f"{quoted(line.strip())} is taken as a title or header.")


def find_header(text: Text, rows: DataRows, role_of: RoleOf, values: Sequence[str], log: MessageLog) -> Header | None:
    """The header by whose names the file is read, or None if it is read by position: the date, and then `values`.

    A comment counts too, but only if it is a full list of the columns, and in another order.
    """
    best = _best_candidate(text, rows, role_of)
    _note_skipped_lines(text, rows, best, log)
    if best is None or not best.role_count or not rows.cells:
        return None

    header = _with_units(best.header, rows)
    roles = roles_of(header.names, role_of)
    name_count = sum(map(bool, header.names))
    cell_count = max(len(cells) - cells.count("") for cells in rows.cells)
    names_a_date = not set(roles).isdisjoint(DATE_PARTS)
    has_the_usual_order = _keeps_order(roles, values)
    differs_by_remarks = roles[-1] == REMARK and name_count <= cell_count + 1
    names_each_column = (name_count == cell_count or differs_by_remarks) and not _is_prose(header)

    if best.is_comment and (has_the_usual_order or not names_each_column or not names_a_date):
        return None
    if not names_a_date:  # The date is then found by position, so no heading may claim its columns.
        begins_with_a_whole_date = len(rows.cells[0][0]) > LONGEST_DATE_PART
        roles_over_the_date = roles[: 1 if begins_with_a_whole_date else 2]
        return header if names_each_column and not any(roles_over_the_date) else None

    has_sure_columns = header.separator != " " and best.is_convincing
    position_would_mislead = name_count > cell_count or not has_the_usual_order
    if names_each_column or (has_sure_columns and position_would_mislead):
        if best.is_comment:
            log.note(header.where, "this comment names the columns in another order than usual, and is followed.")
        return header
    if not has_the_usual_order and roles[0] in DATE_PARTS and not _is_prose(header):
        raise header.where.error(
            f"the header {quoted(best.line.strip())} has its columns in another order than year, month, day, "
            f"{', '.join(values)}, and does not have one name for each column. "
            "Give it that, with tabs or commas between."
        )
    return None
