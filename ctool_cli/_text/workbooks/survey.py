"""What a look through a workbook finds, beyond the values of its cells.

Calamine, which reads the values of .xlsx and .ods files, gives an error such as #DIV/0!, and a formula that was never
calculated, as an empty cell. In an optional column that would pass for "none". It knows nothing of a cell's format, nor
of the merged cells of an .ods file. And it fills the whole rectangle of a sheet, however few cells are in use.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ... import _limits
from ..._errors import Where
from ..._patterns import pattern

Position: TypeAlias = tuple[int, int]
"""A cell's row and column, counted from 0."""
PositionsBySheet: TypeAlias = Mapping[str, Collection[Position]]

MOST_STRAYS = 100
"""If a sheet has more far cells than this, they are taken for a part of its table."""
_FAR_COLUMN = 256
_FAR_ROWS_BELOW = 10_000
_LARGE_RECTANGLE = 200_000  # In cells.

# The pieces of a number format that do nothing to the number, such as "kg", \% and [Red].
_LITERALS = pattern(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class OpenWorkbook(NamedTuple):
    """A workbook in any of the three formats, ready to have its sheets read."""

    is_visible: dict[str, bool]  # For each sheet of cells, by its name and in the workbook's order.
    values_of: Callable[[str], Mapping[Position, object]]  # Reads the cells that are in use, given a sheet's name.


@dataclass
class SheetSurvey:
    """What is known of one sheet. Its rectangle, `height` by `width` cells, reaches from A1 to the last cell in use."""

    widths: dict[int, int] = field(default_factory=dict)  # For each row in use, the columns up to its last cell.
    faults: dict[Position, str] = field(default_factory=dict)  # The text of each faulty cell, such as #DIV/0!.
    percents: set[Position] = field(default_factory=set)  # The cells that show a hundred times their value.
    merged: dict[Position, int] = field(default_factory=dict)  # The last row of each merged cell.
    far_cells: dict[Position, str] = field(default_factory=dict)  # The texts of the cells for which `is_far` holds.
    height: int = 0
    width: int = 0

    def is_far(self, row: int, column: int) -> bool:
        """Whether a cell lies far to the right of any table, or far below the rows that are in use so far."""
        return column >= _FAR_COLUMN or row >= len(self.widths) + _FAR_ROWS_BELOW

    def keep_only_strays(self) -> None:
        """Forget the far cells unless they are strays, which means that they are few and make the rectangle large."""
        are_few = len(self.far_cells) <= MOST_STRAYS
        is_large = self.height * self.width > _LARGE_RECTANGLE
        if not (are_few and is_large):
            self.far_cells = {}


@dataclass
class Survey:
    """What is known of a whole workbook. It grows cell by cell, so that one over a limit is refused early."""

    path: Path
    sheets: dict[str, SheetSurvey] = field(default_factory=lambda: defaultdict(SheetSurvey))
    characters: int = 0  # In all the cells so far.

    def add(self, sheet_name: str, position: Position, characters: int) -> None:
        """Count a cell that is in use, and the length of its text. Raises if that takes the workbook over a limit."""
        sheet = self.sheets[sheet_name]
        row, column = position
        sheet.widths[row] = max(sheet.widths.get(row, 0), column + 1)
        if row >= sheet.height or column >= sheet.width:
            sheet.height = max(sheet.height, row + 1)
            sheet.width = max(sheet.width, column + 1)
            if self._cells_spanned() > _limits.WORKBOOK_CELLS:
                raise Where(self.path, row + 1, sheet=sheet_name, column=column).error(
                    f"with this cell the workbook spans over the limit of {_limits.WORKBOOK_CELLS:,} cells. "
                    "Clear what is far from the table, or save the table as CSV."
                )
        self.characters += characters
        check_unpacked_size(self.characters, self.path)

    def _cells_spanned(self) -> int:
        return sum(sheet.height * sheet.width for sheet in self.sheets.values())


def check_unpacked_size(size: int, path: Path) -> None:
    """Raises if `size` bytes are more than a workbook may unpack to."""
    if size > _limits.WORKBOOK_BYTES:
        raise Where(path).error(
            f"the workbook unpacks to over the limit of {_limits.WORKBOOK_BYTES // 2**20} MiB. Save the table as CSV."
        )


def is_percent_format(code: str) -> bool:
    """Whether a number format shows a hundred times the value. `0.0%` does, but in `0.0"%"` the sign is mere text."""
    return "%" in _LITERALS.sub("", code)
