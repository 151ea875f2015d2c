"""Splits a table that need not have a header (supply, microclimate, radiocarbon) into cells, and finds its data."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import takewhile

from .. import _limits
from .._errors import MessageLog, quoted
from .._frozen import frozen
from .._names import fold
from .._patterns import pattern
from . import cells
from .dates import DATE, is_date
from .lines import Text
from .records import cells_of

# The start of a line, up to the slash or # that begins its comment.
_UP_TO_COMMENT = pattern(
    r'(?:"[^"]*"'  # Neither begins one within quotes,
    rf"|{cells.SHEET_ERROR.pattern}"  # nor in #DIV/0!,
    r"|[0-9]{4}/[0-9]{1,2}/[0-9]{1,2}"  # nor in 2001/04/03,
    r"|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2,4}"  # nor in 25/04/2001,
    r"|(?<=[^\W\d])/(?=[^\W\d])"  # nor between letters, as in n/a,
    r"|(?<=\S)#"  # nor within a word, as in FYM#2.
    r"|[^/#])*+"
)
# A first cell that is in quotes, a whole number or a date, and then a comma.
_COMMA_AFTER_FIRST = pattern(r'[,\s]*(?:"[^"]*"|[-0-9]+|' + DATE.pattern + r")\s*,")
# A number such as 1 234, whose thousands are set off by a no-break or thin space.
_NARROW_GROUPS = pattern(r"[ \t][-+]?[1-9][0-9]{0,2}[\u00a0\u202f\u2009][0-9]{3}(?![0-9])")
# For each separator, the lines that need nothing but splitting.
_PLAIN = {
    " ": pattern(r"[-\w]+(?:(?: +|\t)[-+.\w]+)+", re.ASCII),
    ";": pattern(r"[-\w]+(?:;[-+.,\w]+)+", re.ASCII),
    ",": pattern(r"[-0-9]+(?:,[-+.\w]+)+", re.ASCII),
}
# Blanks, semicolons, quotes, and any comma that is not between digits.
_BETWEEN_WORDS = pattern(r'[\s;"]+|,(?![0-9])|(?<![0-9]),')
# One number, or several with commas between them.
_NUMERIC_WORD = pattern(r"[-+−]?[0-9.,]*[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?")
_YEAR_AND_MONTH = pattern(r"[0-9]{4}-[0-9]{1,2}\b")
_MOST_WORDS_IN_A_ROW = 6
_MOST_WORDS_IN_A_MONTHS_ROW = 4  # Where the date is one word, such as 2001-04.


@frozen
class DataRows:
    """A file's data lines, split into cells. `numbers`, `cells` and `separators` have an entry for each of them."""

    above: list[tuple[int, str]]  # The titles, headers and comments before the data, with their line numbers.
    numbers: list[int]  # The line numbers.
    cells: list[list[str]]  # A row has no empty cells at either end, nor any between blanks or tabs.
    separators: list[str]  # " " stands for any run of blanks.
    flaws: dict[int, str]  # The message for each row that has something wrong with it, by the row's position.


def uncommented(line: str) -> str:
    """A line up to its comment, which begins at a slash or #."""
    if "/" not in line and "#" not in line:
        return line
    match = _UP_TO_COMMENT.match(line)
    return match.group() if match else ""


def _separator_of(line: str) -> str:
    """A semicolon, a comma, or " " for blanks. A first cell is never a decimal, so a comma after it separates."""
    if ";" in line:
        return ";"
    if "," in line and _COMMA_AFTER_FIRST.match(line):
        return ","
    return " "


def _is_empty_or_comment(cell: str) -> bool:
    return not cell or (cell.startswith(("/", "#")) and not cells.SHEET_ERROR.match(cell))


def _trimmed(row: list[str]) -> list[str]:
    """Take from a row the empty cells at its start, and the empty cells and comments at its end. Returns the row."""
    while row and _is_empty_or_comment(row[-1]):
        row.pop()
    while row and not row[0]:
        row.pop(0)
    return row


def split(line: str) -> tuple[list[str], str]:
    """The cells of a line, and the separator that it turns out to have: a semicolon, a comma, or " " for blanks."""
    separator = _separator_of(line)
    if separator != " ":
        row = _trimmed(cells_of(line, separator))
    elif date := DATE.match(line):
        # The date may have a blank in it, before 00:00. So the rest is split with a 0 standing in for the date.
        with_stand_in, _ = split("0 " + line[date.end() :])
        return [date.group(), *with_stand_in[1:]], separator
    else:
        row = [cell for cell in cells_of(line, " ") if cell.strip(",")]
    is_quoted_whole = len(row) == 1 and line.startswith('"') and '"' not in row[0]  # As a spreadsheet may save it.
    if is_quoted_whole:
        return split(uncommented(row[0]))
    return row, separator


def _split_sheet_row(line: str) -> tuple[list[str], str]:
    """The filled cells of a sheet's row up to a comment, and their separator.

    A lone cell may be a whole line of a text file that was pasted into it, and is split as one.
    """
    filled = filter(None, cells_of(line, "\t"))
    row = list(takewhile(uncommented, filled))  # Of a cell that begins a comment, `uncommented` leaves nothing.
    if len(row) == 1:
        return split(uncommented(row[0]))
    return row, "\t"


def _begins_with_date(words: Sequence[str]) -> bool:
    """Whether the first word of a line is a date, or is like 2001-04 in a line as short as a row."""
    if DATE.match(words[0]):
        return True
    return bool(_YEAR_AND_MONTH.match(words[0])) and len(words) <= _MOST_WORDS_IN_A_MONTHS_ROW


def _looks_like_data(line: str, names: Collection[str]) -> bool:
    """True unless the line can only be a title or header. A mistyped first line must be refused, not skipped.

    `names` are the words, folded, that may stand in data, such as the names of products.
    """
    words = [word for word in _BETWEEN_WORDS.split(line) if word]
    if not words:
        return False
    if _begins_with_date(words):
        return True

    numeric_words = [word for word in words if _NUMERIC_WORD.fullmatch(word)]
    runs_of_numbers = [word for word in numeric_words if word.count(",") > 1]  # Such as 1,1,5. Each counts twice.
    number_count = len(numeric_words) + len(runs_of_numbers)
    text_count = len(words) - len(numeric_words)
    begins_with_number = words[0] in numeric_words
    if number_count == 0:
        return False

    if any(fold(word) in names for word in words):
        begins_with_name = not begins_with_number and fold(words[0]) in names  # As the title "FYM since 1990" does.
        return number_count >= 2 or (len(words) <= _MOST_WORDS_IN_A_ROW and not begins_with_name)
    if number_count == 1:
        return begins_with_number and text_count <= 1
    most_texts = 3 if begins_with_number else 2
    return text_count <= most_texts


def _has_values(line: str) -> bool:
    """Whether a line below a header has a date or a number, and so is a row. A unit such as "0.1 mm" does not count."""
    without_tenths = re.sub(r"\b0[.,]1 ", "", line)
    words = re.split(r'[\s;,"]+', without_tenths)
    return any(is_date(word) or cells.NUMBER.fullmatch(word) for word in words)


def _flaw(line: str, row: list[str], separator: str) -> str | None:
    """The message for a line whose cells, `row`, cannot be trusted. None if they can."""
    if cells.SHEET_ERROR.match(row[0]):
        return f"{quoted(line)} begins with a spreadsheet error. Correct that cell."
    if separator != " " or line.isascii():
        return None
    if grouped := _NARROW_GROUPS.search(line):
        return f"{quoted(grouped.group().strip())} has a no-break space inside the number. Remove it."
    return None


def _split_line(text: Text, number: int) -> tuple[list[str], str]:
    """The cells of the line with this number, and their separator. A comment or the closing [end] has no cells."""
    raw = text.lines[number - 1]
    row, separator = _split_sheet_row(raw) if text.sheet else split(uncommented(raw.strip()))
    says_end = len(row) == 1 and fold(row[0]) == "[end]"
    if says_end and not "".join(text.lines[number:]).strip():
        return [], separator
    return row, separator


def _is_plain_data(line: str) -> bool:
    """A quick test for the usual row: plain cells between blanks, of which the first two or three are whole numbers."""
    return bool(_PLAIN[" "].fullmatch(line)) and all(word.isdigit() for word in line.split()[:3])


def lines_above(text: Text, names: Collection[str], is_header: Callable[[str], bool]) -> list[tuple[int, str]]:
    """Every line before the first that has data, with its number. Raises if too many of them are titles.

    `names` are the words, folded, that may stand in data. `is_header` says whether a line names the columns.
    """
    above = []
    title_count = 0
    is_below_header = False
    for number, raw in enumerate(text.lines, 1):
        if _is_plain_data(raw):
            break
        row, _ = _split_line(text, number)
        if row:
            line = uncommented(raw.strip())
            has_clear_comment = line[-1:].isspace()  # A slash with no blank before it may be a part of a title.
            is_data = _looks_like_data(line if has_clear_comment else raw, names) or cells.SHEET_ERROR.match(row[0])
            if is_data or (is_below_header and _has_values(line) and not is_header(raw)):
                break
            is_below_header = is_below_header or is_header(raw)
            title_count += 1
            if title_count > _limits.TITLE_LINES:
                raise text.at(number).error(
                    f"there are no data in over {_limits.TITLE_LINES} lines. Is this the right file?"
                )
        above.append((number, raw))
    return above


def data_rows(
    text: Text, log: MessageLog, names: Collection[str] = (), is_header: Callable[[str], bool] = lambda _: False
) -> DataRows:
    """Find where the data begin in a file or sheet, and split each of their lines into cells.

    `names` are the words, folded, that may stand in data. `is_header` says whether a line names the columns.
    """
    above = lines_above(text, names, is_header)
    filled_above = [(number, line) for number, line in above if line.strip(" \t;,")]
    rows = DataRows(filled_above, numbers=[], cells=[], separators=[], flaws={})
    separator = " "  # That of the line before, which most lines share.
    for number, raw in enumerate(text.lines[len(above) :], len(above) + 1):
        if not text.sheet and _PLAIN[separator].fullmatch(raw):
            row = raw.split(None if separator == " " else separator)
        else:
            row, separator = _split_line(text, number)
            if not row:
                continue
            line = uncommented(raw.strip())
            is_cut_at_a_division = len(line) < len(raw) and cells.DIVISION.match(raw.strip(), len(line) - 1)
            if is_cut_at_a_division:
                log.warn(text.at(number), f"{cells.DIVISION_WARNING} Write the result instead.")
            if flaw := _flaw(line, row, separator):
                rows.flaws[len(rows.numbers)] = flaw
        rows.numbers.append(number)
        rows.cells.append(row)
        rows.separators.append(separator)
    return rows
