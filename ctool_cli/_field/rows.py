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
from .._text.table import CellTable
from .._text.tables_out import unescaped

Texts = tuple[tuple[str, str], ...]
"""A row's filled cells, each as its column and its text."""


class ManagementRow(NamedTuple):
    """A row of a table of management, yields or changes, whose cells are still text."""

    line: int
    year: int | None  # As it is written. None if the row has none.
    texts: Texts
    borrowed: tuple[tuple[str, int], ...] = ()  # The column and line of each cell that another row has laid over it.

    def without(self, columns: Collection[str]) -> "ManagementRow":
        """The row with these columns empty."""
        return self._replace(texts=tuple((column, text) for column, text in self.texts if column not in columns))


def rows_of(table: CellTable, years: Sequence[int | None], columns: Collection[str]) -> list[ManagementRow]:
    """The table's rows, each with its item of `years` and its filled cells among these `columns`.

    Rows that are written alike share their texts, to spare memory.
    """
    names = [name for name in table.cells if name in columns]
    cells_by_column = [table.cells[name] for name in names]
    cells_by_row = zip(*cells_by_column, strict=True) if names else [()] * len(table)
    known_texts: dict[tuple[str, ...], Texts] = {}
    rows = []
    for line, year, cells in zip(table.lines.numbers.tolist(), years, cells_by_row, strict=True):
        texts = known_texts.get(cells)
        if texts is None:
            texts = tuple((name, text) for name, text in zip(names, cells, strict=True) if text not in MISSING)
            known_texts[cells] = texts
        rows.append(ManagementRow(line, year, texts))
    return rows


@dataclass
class CellReader:
    """Parses the cells of one table, and reports at their places.

    Call `finish` after the last cell. Only then can a number such as 1.200, which may be 1.2 or 1200, be judged.
    """

    table: CellTable  # It serves for its place and its columns alone, so it needs no rows.
    log: MessageLog
    subject: str = ""  # Whom the rows now being read are about, such as "field 'a'".
    faults: int = 0  # How many it has met, counting those that the log had already.
    _parser: Numbers = field(init=False)
    _numbers: dict[tuple[str, str], float] = field(default_factory=dict)  # Those parsed so far, by column and text.
    _doubted: set[Hashable] = field(default_factory=set)  # The kinds of doubt that have had their warning.

    def __post_init__(self) -> None:
        self._parser = Numbers(self.log, self.table.parser.comma_expected)

    def where(self, row: ManagementRow, column: str = "") -> Where:
        """The place of a row's cell, or of the whole row. A borrowed cell has the line that it was written on."""
        position = self.table.columns[column].position if column in self.table.columns else None
        line = dict(row.borrowed).get(column, row.line)
        return replace(self.table.lines.origin, line=line, column=position, subject=self.subject)

    def title(self, column: str) -> str:
        """The column's heading as the user wrote it, unless its values are converted to another unit."""
        matched = self.table.columns[column]
        if matched.conversion is not SAME_UNIT:
            return column
        return self.table.header.names[matched.position or 0]

    def refuse(self, row: ManagementRow, column: str, message: str) -> None:
        """Reports a fault in a row's cell, or in the whole row if `column` is empty."""
        self.faults += 1
        self.log.error(self.where(row, column), message)

    def doubt(self, row: ManagementRow, column: str, kind: Hashable, message: str) -> None:
        """Warns of a row's cell, unless the table has had a warning of this `kind` already."""
        if kind not in self._doubted:
            self._doubted.add(kind)
            self.log.warn(self.where(row, column), message)

    def number(self, row: ManagementRow, column: str, text: str) -> float:
        """The number that a cell's text stands for, in the unit of the column's name. NaN after a fault."""
        value = self._numbers.get((column, text))
        if value is not None:
            return value
        conversion = self.table.columns[column].conversion
        as_written = self._parser.parse(text, self.where(row, column), self.title(column))
        value = as_written * conversion.factor + conversion.offset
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
        """The cell's text, or "" if it is empty."""
        return unescaped(self.texts.get(column, ""))

    def where(self, column: str = "") -> Where:
        """The place of a cell, or of the whole row."""
        return self.reader.where(self.row, column)

    def refuse(self, column: str, message: str) -> None:
        """Reports a fault in a cell, or in the whole row if `column` is empty."""
        self.reader.refuse(self.row, column, message)

    def doubt(self, column: str, kind: str, message: str) -> None:
        """Warns of a cell, unless an earlier row had a doubt of this `kind` in this column."""
        self.reader.doubt(self.row, column, (column, kind), message)

    def number(self, column: str, low: float = 0, high: float = math.inf, hint: str = "") -> float | None:
        """The cell's number, which must be from `low` to `high`. The `hint` ends the message if it is not."""
        if column not in self.texts:
            return None
        value = self.reader.number(self.row, column, self.texts[column])
        if value < low or value > high:
            wanted = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
            self.refuse(column, f"{self.reader.title(column)} is {value:g}. It must be {wanted}. {hint}".strip())
            return math.nan
        return value

    def whole(self, column: str, low: int, high: int) -> int | None:
        """The cell's whole number, from `low` to `high`. None if it is empty, and also if it is refused."""
        value = self.number(column, low, high)
        if value is None or math.isnan(value):
            return None
        if not value.is_integer():
            self.refuse(column, f"{column} is {value:g}. It must be a whole number.")
            return None
        return int(value)

    def amount(self, column: str, usual: float, limit: float, unit: str) -> float | None:
        """The cell's amount in t/ha. More than is `usual` gets a warning, and more than the `limit` is refused.

        `unit` is for those messages, such as "t carbon".
        """
        value = self.number(column)
        if value is None or math.isnan(value) or value <= usual:
            return value
        title = self.reader.title(column)
        in_kg = f"If it is in kg, name the column {column.replace('_t_ha', '_kg_ha')}."
        if value > limit:
            self.refuse(column, f"{title} is {value:g} {unit}/ha. {in_kg}")
            return math.nan
        question = "" if "fresh" in column else " Is it fresh weight?"
        self.doubt(column, "much", f"{title} is {value:g} {unit}/ha, which is much.{question} {in_kg}")
        return value
