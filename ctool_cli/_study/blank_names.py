"""Finds the names that were written on the first row of a block only.

An empty field means all fields, and an empty scenario the baseline. But a row that just goes on from the named row
above it was surely meant to have that name.
"""

from dataclasses import dataclass, field

from .._errors import quoted
from .._field.rows import CellReader, Row


@dataclass
class BlankNames:
    """Watches one column, `field` or `scenario`, row by row."""

    column: str
    _above: tuple[str, int | None] = ("", None)  # The name and year of the row before.
    _unnamed_years: set[int | None] = field(default_factory=set)
    _suspects: list[tuple[Row, str]] = field(default_factory=list)  # Each with the name above it.

    def see(self, name: str, row: Row) -> None:
        name_above, year_above = self._above
        if not name:
            self._unnamed_years.add(row.year)
            if name_above and year_above is not None and row.year == year_above + 1:
                self._suspects.append((row, name_above))
        self._above = name, row.year

    def refuse(self, reader: CellReader) -> None:
        """Report each row whose year before is given by the named row alone."""
        for row, name in self._suspects:
            if row.year is not None and row.year - 1 not in self._unnamed_years:
                reader.refuse(
                    row,
                    self.column,
                    f"{self.column} is empty, but the row goes on from the year of {quoted(name)} above it. "
                    "Write the name on every row.",
                )
