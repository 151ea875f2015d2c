"""Finds the names that were written on the first row of a block only.

An empty field means all fields, and an empty scenario the baseline. But a row that just goes on from the named row
above it was surely meant to have that name.
"""

from dataclasses import dataclass, field

from ..._errors import quoted
from ..rows import CellReader, ManagementRow


@dataclass
class BlankNames:
    """Watches one column, `field` or `scenario`, row by row."""

    column: str
    _above: tuple[str, str, int | None] = ("", "", None)  # The two names and the year of the row before.
    _unnamed_years: set[int | None] = field(default_factory=set)
    _suspects: list[tuple[ManagementRow, str]] = field(default_factory=list)  # Each with the name above it.

    def see(self, name: str, other_name: str, row: ManagementRow) -> None:
        """`other_name` is that in the other of the two columns. A row with a new one starts a block of its own."""
        name_above, other_above, year_above = self._above
        if not name:
            self._unnamed_years.add(row.year)
            is_next_year = year_above is not None and row.year == year_above + 1
            if name_above and is_next_year and other_name in ("", other_above):
                self._suspects.append((row, name_above))
        self._above = name, other_name, row.year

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
