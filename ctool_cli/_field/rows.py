"""The rows of a table of management as text, and their cells as checked numbers.

A cell is read only when its row is used, so a fault outside the years of a run is passed over.
"""

import math
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .._errors import MessageLog, Where
from .._text.cells import MISSING, Numbers
from .._text.headings import SAME_UNIT
from .._text.table import Table
from .._text.tables_out import unescaped

Texts = tuple[tuple[str, str], ...]
"""A row's filled cells, each as its column and its text."""


class ManagementRow(NamedTuple):
    line: int
    year: int | None
    texts: Texts
    borrowed: tuple[tuple[str, int], ...] = ()  # The cells that come from other rows, each with its own line.

    def without(self, columns: Collection[str]) -> "ManagementRow":
        return self._replace(texts=tuple(cell for cell in self.texts if cell[0] not in columns))


def rows_of(table: Table, years: Sequence[int | None], columns: Collection[str]) -> list[ManagementRow]:
    """The table's rows, with the cells of these `columns`. Rows that are written alike share their texts."""
    names = [name for name in table.cells if name in columns]
    known: dict[tuple[str, ...], Texts] = {}
    rows = []
    by_row = zip(*(table.cells[name] for name in names), strict=True) if names else [()] * len(table)
    for line, year, cells in zip(table.lines.numbers.tolist(), years, by_row, strict=True):
        if (texts := known.get(cells)) is None:
            filled = ((name, text) for name, text in zip(names, cells, strict=True) if text not in MISSING)
            texts = known[cells] = tuple(filled)
        rows.append(ManagementRow(line, year, texts))
    return rows


@dataclass
class CellReader:
    """Reads the cells of one table. Call `finish` after the last, to judge forms such as 1.200."""

    table: Table  # For its place and its columns alone, so it needs no rows.
    log: MessageLog
    subject: str = ""  # Whom the rows now being read are about, such as "field 'a'".
    faults: int = 0  # How many it has met, whether or not they were new.
    _parser: Numbers = field(init=False)
    _numbers: dict[tuple[str, str], float] = field(default_factory=dict)
    _doubted: set[Hashable] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._parser = Numbers(self.log, self.table.parser.comma_expected)

    def where(self, row: ManagementRow, column: str = "") -> Where:
        position = self.table.columns[column].position if column in self.table.columns else None
        line = dict(row.borrowed).get(column, row.line)
        return replace(self.table.lines.origin, line=line, column=position, subject=self.subject)

    def title(self, column: str) -> str:
        """The column's heading as the user wrote it, unless its values are converted to another unit."""
        found = self.table.columns[column]
        return self.table.header.names[found.position or 0] if found.conversion is SAME_UNIT else column

    def refuse(self, row: ManagementRow, column: str, message: str) -> None:
        self.faults += 1
        self.log.error(self.where(row, column), message)

    def doubt(self, row: ManagementRow, column: str, kind: Hashable, message: str) -> None:
        """Warn of the first row that has a doubt of this `kind`."""
        if kind not in self._doubted:
            self._doubted.add(kind)
            self.log.warn(self.where(row, column), message)

    def number(self, row: ManagementRow, column: str, text: str) -> float:
        """In the unit of the column's name. NaN after a fault."""
        if (value := self._numbers.get((column, text))) is None:
            conversion = self.table.columns[column].conversion
            value = (
                self._parser.parse(text, self.where(row, column), self.title(column)) * conversion.factor
                + conversion.offset
            )
            if math.isnan(value):
                self.faults += 1
            else:
                self._numbers[column, text] = value
        return value

    def finish(self) -> None:
        self._parser.finish()


class Cells:
    """The cells of one row. A number is None where its cell is empty, and NaN where it is refused."""

    def __init__(self, row: ManagementRow, reader: CellReader) -> None:
        self.row = row
        self.reader = reader
        self.texts = dict(row.texts)

    def __contains__(self, column: str) -> bool:
        return column in self.texts

    def without(self, column: str) -> "Cells":
        return Cells(self.row.without([column]), self.reader)

    def text(self, column: str) -> str:
        return unescaped(self.texts.get(column, ""))

    def where(self, column: str = "") -> Where:
        """The place of a cell, or of the whole row."""
        return self.reader.where(self.row, column)

    def refuse(self, column: str, message: str) -> None:
        self.reader.refuse(self.row, column, message)

    def doubt(self, column: str, kind: str, message: str) -> None:
        """Warn, unless an earlier row had a doubt of this `kind` in this column."""
        self.reader.doubt(self.row, column, (column, kind), message)

    def number(self, column: str, low: float = 0, high: float = math.inf, hint: str = "") -> float | None:
        if column not in self.texts:
            return None
        value = self.reader.number(self.row, column, self.texts[column])
        if value < low or value > high:
            wanted = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
            self.refuse(column, f"{self.reader.title(column)} is {value:g}. It must be {wanted}. {hint}".strip())
            return math.nan
        return value

    def whole(self, column: str, low: int, high: int) -> int | None:
        """None also where it is refused."""
        value = self.number(column, low, high)
        if value is None or math.isnan(value):
            return None
        if not value.is_integer():
            self.refuse(column, f"{column} is {value:g}. It must be a whole number.")
            return None
        return int(value)

    def amount(self, column: str, usual: float, limit: float, unit: str) -> float | None:
        """Tonnes a hectare. More than is `usual` is doubted, and more than the `limit` refused."""
        value = self.number(column)
        if value is None or not value > usual:
            return value
        title = self.reader.title(column)
        in_kg = f"If it is in kg, name the column {column.replace('_t_ha', '_kg_ha')}."
        if value > limit:
            self.refuse(column, f"{title} is {value:g} {unit}/ha. {in_kg}")
            return math.nan
        fresh = "" if "fresh" in column else " Is it fresh weight?"
        self.doubt(column, "much", f"{title} is {value:g} {unit}/ha, which is much.{fresh} {in_kg}")
        return value
