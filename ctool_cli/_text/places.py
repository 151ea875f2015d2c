"""Where the rows of a table stand, so that a fault in a column can name its line or cell."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _limits
from .._arrays import Indices, Mask
from .._errors import MessageLog, Where
from .._frozen import frozen


@frozen
class RowPlaces:
    """The place of each row of a table in its file or sheet. Rows count from 0, and lines from 1."""

    origin: Where  # The file or sheet, and perhaps a column in it.
    numbers: Indices  # The line of each row.
    subject: Callable[[int], str] | None = None  # Given a row, names whom it is about, such as its field.
    columns: Indices | None = None  # The column of each row's value, where one line has the values of many rows.

    def at(self, row: int) -> Where:
        """The place of one row, for a message."""
        subject = self.subject(row) if self.subject else ""
        where = replace(self.origin, line=int(self.numbers[row]), subject=subject)
        if where.column is None and self.columns is not None:
            return replace(where, column=int(self.columns[row]))
        return where

    def in_column(self, position: int | None) -> "RowPlaces":
        """The places of the same rows' cells in one column. With None, those of the whole rows."""
        return replace(self, origin=replace(self.origin, column=position))

    def take(self, rows: Indices) -> "RowPlaces":
        """The places of some of the rows, which then count from 0 again."""
        old_subject = self.subject
        subject = (lambda row: old_subject(int(rows[row]))) if old_subject else None
        columns = None if self.columns is None else self.columns[rows]
        return RowPlaces(self.origin, self.numbers[rows], subject, columns)

    def refuse(self, bad: Mask, log: MessageLog, message: Callable[[int], str]) -> None:
        """Log a fault for each of the `bad` rows, up to the limit on faults. `message` is given the row."""
        for row in np.flatnonzero(bad)[: _limits.FAULTS + 1].tolist():
            log.error(self.at(row), message(row))

    def doubt(self, odd: Mask, log: MessageLog, message: Callable[[int], str]) -> None:
        """Warn of the first of the `odd` rows, if there is one. `message` is given the row."""
        if odd.any():
            row = int(odd.argmax())
            log.warn(self.at(row), message(row))
