"""CSV tables with named columns, as spreadsheets save them."""

import csv
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from .. import _limits
from .._arrays import Array, Indices
from .._errors import Report, Where, quoted
from .._frozen import frozen
from .._names import Names, fold
from .cells import Numbers
from .dates import Dates
from .lines import read_text
from .places import Lines
from .tables_out import FORMULA_STARTS

_SEPARATORS = ",;\t|"
MISSING = frozenset(("", "NA", "N/A", "#N/A"))


def spelling(name: str) -> str:
    """A column's or crop's name without what does not matter: letter case, and blanks against `_` or `-`."""
    return re.sub(r"[\s_-]+", "_", fold(name).strip())


def unescaped(text: str) -> str:
    """Without the apostrophe that our own tables put before what looks like a formula."""
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


@frozen
class Header:
    names: list[str]  # Empty for a column without a name.
    where: Where
    separator: str


def _find_header(head: Sequence[str], path: Path, expected: Collection[str]) -> Header:
    """The first line that names the most of the `expected` columns, with the separator that shows them."""
    wanted = {spelling(name) for name in expected}
    best, header = (0, False), None
    for number, line in enumerate(head, 1):
        for separator in _SEPARATORS:
            names = [name.strip() for name in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
            score = (len(wanted & set(map(spelling, names))), len(names) > 1)
            if score[0] and score > best and (header is None or score[0] > best[0] or header.where.line == number):
                best, header = score, Header(names, Where(path, number), separator)
    if header is None:
        raise Where(path, 1).error(
            f"found no header line. Begin with the column names ({', '.join(list(expected)[:8])}), "
            "separated by commas, semicolons or tabs."
        )
    return header


def _is_comment(cells: Sequence[str], filled: int, width: int) -> bool:
    """A full row is data even if it begins with `#`, as a field's name may."""
    return cells[0].startswith("#") and (
        filled == 1 < width or (cells[0].startswith("# ") and (len(cells) != width or width == 1))
    )


def read_rows(
    lines: Iterable[str], path: Path, expected: Collection[str], report: Report
) -> tuple[Header, Iterator[tuple[int, list[str]]]]:
    """The header, and each data row's line number and cells. Titles, comments and empty rows are passed over."""
    lines = iter(lines)
    head = list(islice(lines, _limits.TITLE_LINES + 1))
    header = _find_header(head, path, expected)
    first = header.where.line or 0
    width = len(header.names)
    unnamed = [position for position, name in enumerate(header.names) if not name]
    for number, line in enumerate(head[: first - 1], 1):
        cells = [cell for cell in line.split(header.separator) if cell.strip()]
        if len(cells) >= max(2, width - len(unnamed)) and re.fullmatch(r"[-\d.,\s]+", cells[-1]):
            report.error(
                Where(path, number), f"{quoted(line)} looks like data, but is above the header. Move or remove it."
            )

    def rows() -> Iterator[tuple[int, list[str]]]:
        body = (line + "\n" for line in chain(head[first:], lines))
        reader = csv.reader(body, delimiter=header.separator, skipinitialspace=True, strict=False)
        number = first + 1
        try:
            for cells in reader:
                where, number = number, first + reader.line_num + 1
                cells = [cell.strip() for cell in cells]
                filled = sum(map(bool, cells))
                if not filled or _is_comment(cells, filled, width):
                    continue
                if number - where > 1 and any(header.separator in cell.partition("\n")[2] for cell in cells):
                    report.error(
                        Where(path, where), "a quotation mark opens here and swallows the next line. Close it."
                    )
                elif any(cells[width:]) or (unnamed and any(cells[i] for i in unnamed if 0 < i < len(cells))):
                    report.error(
                        Where(path, where),
                        f"{quoted(header.separator.join(cells))} has more cells than the header has names. "
                        "Name the column; and where commas separate the cells, write decimals with a point.",
                    )
                else:
                    yield where, cells[:width] + [""] * (width - len(cells))
        except csv.Error as error:
            raise Where(path, number).error(
                f"cannot be read as CSV ({error}). Look for an unclosed quotation mark."
            ) from None

    return header, rows()


def match_columns(
    header: Header,
    required: Collection[str],
    optional: Collection[str],
    report: Report,
    aliases: Mapping[str, str],
    strict: bool = False,
) -> dict[str, int]:
    """The position of each known column. Others are refused if they nearly match a missing one, or if `strict`."""
    known = {spelling(name): name for name in (*required, *optional)} | {spelling(a): n for a, n in aliases.items()}
    found: dict[str, int] = {}
    for position, written in enumerate(header.names):
        if (name := known.get(spelling(written))) in found:
            report.error(header.where, f"the column {quoted(written)} is there twice. Remove one.")
        elif name is not None:
            found[name] = position
    absent = Names("column", (name for name in (*required, *optional) if name not in found))
    suggested = set()
    for written in header.names:
        if written and spelling(written) not in known:
            if near := absent.nearest(spelling(written)):
                suggested.add(near)
                report.error(header.where, f"unknown column {quoted(written)}. Did you mean {quoted(near)}?")
            elif strict and not written.startswith("__index_level_"):
                report.error(
                    header.where, f"unknown column {quoted(written)}. Remove it; the table takes {', '.join(known)}."
                )
            else:
                report.warn(header.where, f"the column {quoted(written)} is not used.")
    for name in required:
        if name not in found and name not in suggested:
            report.error(header.where, f"the column {quoted(name)} is missing. The table needs {', '.join(required)}.")
    report.raise_errors()
    return found


@frozen
class Table:
    """A table in memory. After taking its columns, call `finish` to raise their faults."""

    header: Header
    cells: dict[str, list[str]]
    lines: Lines
    report: Report
    parser: Numbers = field(repr=False)

    def __len__(self) -> int:
        return len(self.lines.numbers)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def texts(self, name: str, required: bool = True) -> list[str]:
        texts = [unescaped(text) for text in self.cells.get(name, [""] * len(self))]
        if required:
            self.lines.refuse(
                np.array([not text for text in texts]), self.report, lambda _: f"{name} is empty. Fill it in."
            )
        return texts

    def numbers(self, name: str, default: float | None = None) -> Array:
        """The column. Without a `default`, an empty cell is a fault."""
        return np.array(
            [
                default
                if default is not None and text in MISSING
                else self.parser.parse(text, self.lines.at(row), name)
                for row, text in enumerate(self.cells.get(name, [""] * len(self)))
            ],
            float,
        )

    def within(
        self, name: str, low: float, high: float = math.inf, default: float | None = None, hint: str = ""
    ) -> Array:
        values = self.numbers(name, default)
        wanted = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        outside = (values < low) | (values > high)
        self.lines.refuse(
            outside, self.report, lambda i: f"{name} is {values[i]:g}. It must be {wanted}. {hint}".strip()
        )
        return values

    def wholes(self, name: str, low: int, high: int, default: int | None = None) -> Indices:
        values = self.within(name, low, high, default)
        broken = (values != np.round(values)) & ~np.isnan(values)
        self.lines.refuse(broken, self.report, lambda i: f"{name} is {values[i]:g}. It must be a whole number.")
        return np.clip(np.nan_to_num(values, nan=low), low, high).astype(np.int64)

    def dates(self, name: str) -> tuple[Indices, Indices, Indices]:
        """Year, month and day of a column of dates."""
        parser = Dates(lambda: self.cells[name])
        parts = [parser.parse(text, self.lines.at(row)) for row, text in enumerate(self.cells[name])]
        year, month, day = np.array(parts, np.int64).T
        return year, month, day

    def finish(self) -> None:
        self.parser.finish()
        self.report.raise_errors()


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str],
    report: Report,
    aliases: Mapping[str, str] | None = None,
) -> Table:
    aliases = aliases or {}
    header, rows = read_rows(read_text(path).lines, path, [*required, *optional, *aliases], report)
    positions = match_columns(header, required, optional, report, aliases)
    found = list(rows)
    if not found:
        report.raise_errors()
        raise header.where.error("the table has no rows below its header. Add some.")
    cells = {name: [row[position] for _, row in found] for name, position in positions.items()}
    lines = Lines(path, np.array([number for number, _ in found]))
    return Table(header, cells, lines, report, Numbers(report, comma_expected=header.separator == ";"))
