"""Splits a positional table (supply, microclimate, radiocarbon) into cells, and finds where its data begin."""

import csv
import re
from collections.abc import Collection, Iterator

from .. import _limits
from .._errors import Report, Where, quoted
from .._names import fold
from . import cells
from .dates import DATE
from .lines import Text

_UP_TO_COMMENT = re.compile(r'(?:"[^"]*"|[^/#])*')
_COMMA_AFTER_FIRST = re.compile(r'[,\s]*(?:"[^"]*"|[-0-9]+|' + DATE.pattern + r")\s*,")
_WORDS = re.compile(r'"([^"]*)"|(\S+)')
_NARROW_GROUPS = re.compile(r"[ \t][-+]?[1-9][0-9]{0,2}[\u00a0\u202f\u2009][0-9]{3}(?![0-9])")
_SHEET_ERROR = re.compile(r'[\s"]*#(?:[A-ZÆØÅ]+(?:/0)?[!?]|N/A|I/T|NV\b)')
_ORDER = {
    **dict.fromkeys(("year", "år", "aar", "jahr"), 0),
    **dict.fromkeys(("month", "måned", "maaned", "monat"), 1),
    **dict.fromkeys(("day", "dag"), 2),
    **dict.fromkeys(("product", "produkt"), 3),
    **dict.fromkeys(("amount", "mængde", "menge"), 4),
    **dict.fromkeys(("temperature", "temperatur", "temp"), 5),
    **dict.fromkeys(("water", "vand", "wasser", "moisture"), 6),
}


def _uncommented(line: str) -> str:
    if "/" not in line and "#" not in line:
        return line
    date = DATE.match(line, int(line.startswith('"')))
    first = date.end() if date and not line.startswith('"') else 0
    match = _UP_TO_COMMENT.match(line, first)
    end = match.end() if match else first
    while line[end : end + 1] == "#" and end and not line[end - 1].isspace():  # As in a product named FYM#2.
        end = match.end() if (match := _UP_TO_COMMENT.match(line, end + 1)) else end + 1
    return line[:end]


def split(line: str) -> tuple[list[str], str]:
    """The cells and their separator. A first cell is never a decimal, so a comma after it is the separator."""
    separator = ";" if ";" in line else "," if "," in line and _COMMA_AFTER_FIRST.match(line) else " "
    if separator == " ":
        if date := DATE.match(line):
            return [date[0], *split("0 " + line[date.end() :])[0][1:]], separator
        found = [a or b for a, b in _WORDS.findall(line)] if '"' in line else line.split()
        found = [cell for cell in found if cell.strip(",")]
    else:
        found = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        while found and (not found[-1] or found[-1].startswith(("/", "#"))):
            found.pop()
        while found and not found[0]:
            found.pop(0)
    if len(found) == 1 and line.startswith('"') and '"' not in found[0]:  # A spreadsheet quoted the whole line.
        return split(_uncommented(found[0]))
    return found, separator


def _looks_like_data(line: str, names: Collection[str]) -> bool:
    """True unless the line can only be a title or header. A mistyped first line must be refused, not skipped."""
    words = [word for word in re.split(r'[\s;"]+|,(?![0-9])|(?<![0-9]),', line) if word]
    numeric = [bool(re.fullmatch(r"[-+−]?[0-9.,]*[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?", word)) for word in words]
    if words and DATE.match(words[0]):
        return True
    count = sum(numeric) + sum(word.count(",") > 1 for word, yes in zip(words, numeric, strict=True) if yes)
    texts = numeric.count(False)
    if any(fold(word) in names for word in words):
        return count >= 2 or (count == 1 and len(words) <= 6 and (numeric[0] or fold(words[0]) not in names))
    return (count >= 2 and texts <= 2 + numeric[0]) or (count == 1 and numeric[0] and texts <= 1)


def _check_header(line: str, where: Where, report: Report) -> None:
    words = re.findall(r"[^\W\d_]+", fold(line))
    known = [_ORDER.get(word, 2 if word == "tag" and i < 3 else None) for i, word in enumerate(words)]
    order = list(dict.fromkeys(position for position in known if position is not None))
    if order != sorted(order) and 1 in order and 2 in order and known[0] is not None:
        report.error(
            where,
            f"the header {quoted(line)} has its columns in another order than this file is read in: "
            "year, month, day, and then product and amount, or temperature and water. Reorder the columns.",
        )
    elif any(character.isdigit() for character in line):
        report.note(where, f"{quoted(line)} is taken as a title or header.")


def data_rows(text: Text, report: Report, names: Collection[str] = ()) -> Iterator[tuple[Where, list[str], str]]:
    """Each data line's place, cells and separator. `names` are the words, folded, that may stand in data."""
    started, titles = False, 0
    for number, raw in enumerate(text.lines, 1):
        line = _uncommented(raw.strip())
        if "#" in raw and _SHEET_ERROR.match(raw):
            report.error(Where(text.path, number), f"{quoted(raw)} begins with a spreadsheet error. Correct that cell.")
            continue
        found, separator = split(line)
        if not found or (fold(line) == "[end]" and not "".join(text.lines[number:]).strip()):
            continue
        where = Where(text.path, number)
        if not started and not _looks_like_data(line if line[-1].isspace() else raw, names):
            titles += 1
            if titles > _limits.TITLE_LINES:
                raise where.error(f"there are no data in over {_limits.TITLE_LINES} lines. Is this the right file?")
            _check_header(line, where, report)
            continue
        started = True
        if len(line) < len(raw) and cells.DIVISION.match(raw.strip(), len(line) - 1):
            report.warn(where, f"{cells.DIVISION_WARNING} Write the result instead.")
        if "" in found:
            report.error(where, f"{quoted(line)} has an empty cell. Fill it in.")
        elif separator == " " and not line.isascii() and (grouped := _NARROW_GROUPS.search(line)):
            report.error(where, f"{quoted(grouped[0].strip())} has a no-break space inside the number. Remove it.")
        else:
            yield where, found, separator
