"""Splits a table that need not have a header (supply, microclimate, radiocarbon) into cells, and finds its data."""

import re
from collections.abc import Callable, Collection

from .. import _limits
from .._errors import MessageLog, quoted
from .._frozen import frozen
from .._names import fold
from .._patterns import pattern
from . import cells
from .dates import DATE, is_date
from .lines import Text
from .records import cells_of

# A slash begins a comment, but not in a date or between letters (n/a). So does #, but not in FYM#2 or #DIV/0!.
_UP_TO_COMMENT = pattern(
    rf'(?:"[^"]*"|{cells.SHEET_ERROR.pattern}|[0-9]{{4}}/[0-9]{{1,2}}/[0-9]{{1,2}}|[0-9]{{1,2}}/[0-9]{{1,2}}/[0-9]{{2,4}}'
    r"|(?<=[^\W\d])/(?=[^\W\d])|(?<=\S)#|[^/#])*+"
)
_COMMA_AFTER_FIRST = pattern(r'[,\s]*(?:"[^"]*"|[-0-9]+|' + DATE.pattern + r")\s*,")
_NARROW_GROUPS = pattern(r"[ \t][-+]?[1-9][0-9]{0,2}[\u00a0\u202f\u2009][0-9]{3}(?![0-9])")
_PLAIN = {
    " ": pattern(r"[-\w]+(?:(?: +|\t)[-+.\w]+)+", re.ASCII),
    ";": pattern(r"[-\w]+(?:;[-+.,\w]+)+", re.ASCII),
    ",": pattern(r"[-0-9]+(?:,[-+.\w]+)+", re.ASCII),
}
"""Lines that need nothing but splitting."""


@frozen
class DataRows:
    """A file's data lines. `cells` has no empty ones at either end, nor any between blanks or tabs."""

    above: list[tuple[int, str]]  # The titles, headers and comments before the data, with their line numbers.
    numbers: list[int]
    cells: list[list[str]]
    separators: list[str]
    flaws: dict[int, str]  # What is wrong with a row, by its position.


def uncommented(line: str) -> str:
    if "/" not in line and "#" not in line:
        return line
    match = _UP_TO_COMMENT.match(line)
    return match[0] if match else ""


def split(line: str) -> tuple[list[str], str]:
    """The cells and their separator. A first cell is never a decimal, so a comma after it is the separator."""
    separator = ";" if ";" in line else "," if "," in line and _COMMA_AFTER_FIRST.match(line) else " "
    if separator == " ":
        if date := DATE.match(line):
            return [date[0], *split("0 " + line[date.end() :])[0][1:]], separator
        found = [cell for cell in cells_of(line, " ") if cell.strip(",")]
    else:
        found = cells_of(line, separator)
        while found and (not found[-1] or (found[-1][0] in "/#" and not cells.SHEET_ERROR.match(found[-1]))):
            found.pop()
        while found and not found[0]:
            found.pop(0)
    if len(found) == 1 and line.startswith('"') and '"' not in found[0]:  # A spreadsheet quoted the whole line.
        return split(uncommented(found[0]))
    return found, separator


def _split_sheet_row(line: str) -> tuple[list[str], str]:
    """A sheet's cells are known, unless a whole line of a text file was pasted into one."""
    found = cells_of(line, "\t")
    found = found[: next((i for i, cell in enumerate(found) if not uncommented(cell) and cell), len(found))]
    found = [cell for cell in found if cell]
    return split(uncommented(found[0])) if len(found) == 1 else (found, "\t")


def _words(line: str) -> list[str]:
    return [word for word in re.split(r'[\s;"]+|,(?![0-9])|(?<![0-9]),', line) if word]


def _looks_like_data(line: str, names: Collection[str]) -> bool:
    """True unless the line can only be a title or header. A mistyped first line must be refused, not skipped."""
    words = _words(line)
    numeric = [bool(re.fullmatch(r"[-+−]?[0-9.,]*[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?", word)) for word in words]
    if words and (DATE.match(words[0]) or (re.match(r"[0-9]{4}-[0-9]{1,2}\b", words[0]) and len(words) <= 4)):
        return True
    count = sum(numeric) + sum(word.count(",") > 1 for word, yes in zip(words, numeric, strict=True) if yes)
    texts = numeric.count(False)
    if any(fold(word) in names for word in words):
        return count >= 2 or (count == 1 and len(words) <= 6 and (numeric[0] or fold(words[0]) not in names))
    return (count >= 2 and texts <= 2 + numeric[0]) or (count == 1 and numeric[0] and texts <= 1)


def _has_values(line: str) -> bool:
    """Whether a line below a header is a row. A line of units may have 0.1 in it, but no other number."""
    found = re.split(r'[\s;,"]+', re.sub(r"\b0[.,]1 ", "", line))
    return any(is_date(cell) or cells.NUMBER.fullmatch(cell) for cell in found)


def _flaw(line: str, found: list[str], separator: str) -> str | None:
    if cells.SHEET_ERROR.match(found[0]):
        return f"{quoted(line)} begins with a spreadsheet error. Correct that cell."
    if separator == " " and not line.isascii() and (grouped := _NARROW_GROUPS.search(line)):
        return f"{quoted(grouped[0].strip())} has a no-break space inside the number. Remove it."
    return None


def _cells(text: Text, number: int) -> tuple[list[str], str]:
    """Those of a line, which are none for a comment or the closing [end]."""
    raw = text.lines[number - 1]
    found, separator = _split_sheet_row(raw) if text.sheet else split(uncommented(raw.strip()))
    is_end = len(found) == 1 and fold(found[0]) == "[end]" and not "".join(text.lines[number:]).strip()
    return [] if is_end else found, separator


def lines_above(text: Text, names: Collection[str], is_header: Callable[[str], bool]) -> list[tuple[int, str]]:
    """Every line before the first that has data, with its number."""
    above, titles, below_header = [], 0, False
    for number, raw in enumerate(text.lines, 1):
        if _PLAIN[" "].fullmatch(raw) and all(word.isdigit() for word in raw.split()[:3]) and len(raw.split()) > 1:
            break
        found, _ = _cells(text, number)
        if found:
            line = uncommented(raw.strip())
            is_data = _looks_like_data(line if line[-1:].isspace() else raw, names) or cells.SHEET_ERROR.match(found[0])
            if is_data or (below_header and _has_values(line) and not is_header(raw)):
                break
            titles, below_header = titles + 1, below_header or is_header(raw)
            if titles > _limits.TITLE_LINES:
                raise text.at(number).error(
                    f"there are no data in over {_limits.TITLE_LINES} lines. Is this the right file?"
                )
        above.append((number, raw))
    return above


def data_rows(
    text: Text, log: MessageLog, names: Collection[str] = (), is_header: Callable[[str], bool] = lambda _: False
) -> DataRows:
    """`names` are the words, folded, that may stand in data."""
    above = lines_above(text, names, is_header)
    rows = DataRows([(number, line) for number, line in above if line.strip(" \t;,")], [], [], [], {})
    separator = " "
    for number, raw in enumerate(text.lines[len(above) :], len(above) + 1):
        if not text.sheet and _PLAIN[separator].fullmatch(raw):
            found = raw.split(None if separator == " " else separator)
        else:
            found, separator = _cells(text, number)
            if not found:
                continue
            line = uncommented(raw.strip())
            if len(line) < len(raw) and cells.DIVISION.match(raw.strip(), len(line) - 1):
                log.warn(text.at(number), f"{cells.DIVISION_WARNING} Write the result instead.")
            if flaw := _flaw(line, found, separator):
                rows.flaws[len(rows.numbers)] = flaw
        rows.numbers.append(number)
        rows.cells.append(found)
        rows.separators.append(separator)
    return rows
