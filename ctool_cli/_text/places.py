"""Where the rows of a table stand, so that a fault in a column can name its line or cell."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _limits
from .._arrays import Indices, Mask
from .._errors import MessageLog, Where
from .._frozen import frozen


@frozen
class Lines:
    """The line of each row in the file or sheet `origin`. `subject` may name whom a row is about, such as its field."""

    origin: Where
    numbers: Indices
    subject: Callable[[int], str] | None = None
    columns: Indices | None = None  # Of each row's value, where a table has those of many rows side by side.

    def at(self, row: int) -> Where:
        where = replace(self.origin, line=int(self.numbers[row]), subject=self.subject(row) if self.subject else "")
        return (
            where if self.columns is None or where.column is not None else replace(where, column=int(self.columns[row]))
        )

    def in_column(self, position: int | None) -> "Lines":
        return replace(self, origin=replace(self.origin, column=position))

    def take(self, rows: Indices) -> "Lines":
        subject = self.subject
        about = (lambda row: subject(int(rows[row]))) if subject else None
        return Lines(self.origin, self.numbers[rows], about, None if self.columns is None else self.columns[rows])

    def refuse(self, bad: Mask, log: MessageLog, message: Callable[[int], str]) -> None:
        for row in np.flatnonzero(bad)[: _limits.FAULTS + 1].tolist():
            log.error(self.at(row), message(row))

    def doubt(self, odd: Mask, log: MessageLog, message: Callable[[int], str]) -> None:
        """Warn of the first of the `odd` rows."""
        if odd.any():
            row = int(odd.argmax())
            log.warn(self.at(row), message(row))
