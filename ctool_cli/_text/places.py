"""Where the rows of a table stand, so that a fault in a column can name its line."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from .. import _limits
from .._arrays import Indices, Mask
from .._errors import Report, Where
from .._frozen import frozen


@frozen
class Lines:
    """Where each row of a table stands. `subject` may name whom a row is about, such as its field."""

    path: Path
    numbers: Indices
    unit: str = "line"
    subject: Callable[[int], str] | None = None

    def at(self, row: int) -> Where:
        return Where(self.path, int(self.numbers[row]), self.unit, self.subject(row) if self.subject else "")

    def part(self, rows: slice) -> "Lines":
        subject = self.subject
        return Lines(
            self.path, self.numbers[rows], self.unit, (lambda row: subject(rows.start + row)) if subject else None
        )

    def refuse(self, bad: Mask, report: Report, message: Callable[[int], str]) -> None:
        for row in np.flatnonzero(bad)[: _limits.MESSAGES + 1].tolist():
            report.error(self.at(row), message(row))

    def doubt(self, odd: Mask, report: Report, message: Callable[[int], str]) -> None:
        """Warn of the first of the `odd` rows."""
        if odd.any():
            row = int(odd.argmax())
            report.warn(self.at(row), message(row))
