"""Finds the names that were written on the first row of a block only.

An empty field means all fields, and an empty scenario the baseline. But a row that just goes on from the named row
above it was surely meant to have that name.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..._errors import quoted
from ..rows import CellReader, ManagementRow


class _NamesOfRow(NamedTuple):
    name: str  # In the column that is watched.
    other_name: str  # In the other of the two columns.
    year: int | None


_NO_ROW = _NamesOfRow(name="", other_name="", year=None)


class _Suspect(NamedTuple):
    """A row without a name, whose year follows that of the named row above it."""

    row: ManagementRow
    name_above: str
    year_above: int


@dataclass
class BlankNames:
    """Watches one column, `field` or `scenario`. Let it `see` every row in order, and then call `refuse`."""

    column: str
    _above: _NamesOfRow = _NO_ROW  # The row that was seen last.
    _unnamed_years: set[int | None] = field(default_factory=set)  # The years of all rows without a name.
    _suspects: list[_Suspect] = field(default_factory=list)

    def see(self, name: str, other_name: str, row: ManagementRow) -> None:
        """Takes the next row, with its names in this column and in the other. A new other name starts a new block."""
        above = self._above
        if not name:
            self._unnamed_years.add(row.year)
            is_same_block = bool(above.name) and other_name in ("", above.other_name)
            if is_same_block and above.year is not None and row.year == above.year + 1:
                self._suspects.append(_Suspect(row, above.name, above.year))
        self._above = _NamesOfRow(name, other_name, row.year)

    def refuse(self, reader: CellReader) -> None:
        """Reports each suspect, unless a row without a name gives the year before it too, which it may go on from."""
        for row, name_above, year_above in self._suspects:
            if year_above not in self._unnamed_years:
                reader.refuse(
                    row,
                    self.column,
                    f"{self.column} is empty, but the row goes on from the year of {quoted(name_above)} above it. "
                    "Write the name on every row.",
                )
