"""What the supply and microclimate files share: rows with a date, whose faults count only where a run needs them.

A file is read in three steps. `open_source` splits it into rows, `dated_columns` sorts their cells into the named
columns of a table, and `DatedFile.read` turns that table into numbers.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from ... import _calendar
from ..._errors import InputError, MessageLog, Where, quoted
from ..._frozen import frozen
from ..._text.lines import Text
from ..._text.records import Header, cells_of
from ..._text.rows import DataRows, data_rows, lines_above
from ..._text.sheets import choose_sheet
from ..._text.table import CellTable
from . import dated_header
from .dated_header import RoleOf

Period: TypeAlias = tuple[int, int]
"""The first date, and the one after the last, as counts of days."""
_T = TypeVar("_T")


@frozen
class DatedText:
    """A supply or microclimate file, or a sheet, split into rows. A row is a data line, counted from 0."""

    text: Text
    rows: DataRows
    header: Header | None  # None if the columns are read by position.
    average: bool  # Whether the control file says that the rows have no years, and repeat in every year.
    average_key: str  # The key that says so: UseAverageAmounts or UseAverageClimate.

    @property
    def date_parts(self) -> tuple[str, ...]:
        """The columns with which a row begins, unless it has a whole date in one cell."""
        return ("month", "day") if self.average else ("year", "month", "day")

    def at(self, row: int) -> Where:
        return self.text.at(self.rows.numbers[row])

    def line(self, row: int) -> str:
        """The line of a row, as it stands in the file."""
        return self.text.lines[self.rows.numbers[row] - 1]

    def quoted_line(self, row: int) -> str:
        return quoted(self.line(row).strip())

    def mark_flawed(self, row: int, cause: str) -> None:
        """Record what is wrong with a row. Only its first flaw is kept, and is reported if a run needs the row."""
        self.rows.flaws.setdefault(row, f"{self.quoted_line(row)} {cause}")

    def how_to_write(self, values: str) -> str:
        """A sentence that lists a row's columns, for a message. `values` names those after the date."""
        return f"Write {', '.join(self.date_parts)}, {values}."

    def year_error(self, row: int) -> InputError:
        """The error for a row that has a year though the file is said to be an average, or the other way round."""
        key = self.average_key
        if self.average:
            cause = f"has a year, but {key} is Y in the control file. Remove the years, or set {key} N."
        else:
            cause = f"has no year, but {key} is N in the control file. Add the years, or set {key} Y."
        return self.at(row).error(f"{self.quoted_line(row)} {cause}")


def _names_a_value(sheet: Text, role_of: RoleOf, values: Sequence[str], data_words: Collection[str]) -> bool:
    """Whether a line above a sheet's data names one of the `values`, or a maximum temperature."""
    wanted = {*values, "maximum"}
    with MessageLog().catching():
        for _, line in lines_above(sheet, data_words, lambda line: dated_header.is_header(sheet, line, role_of)):
            if not wanted.isdisjoint(dated_header.roles_of(cells_of(line, "\t"), role_of)):
                return True
    return False


def open_source(
    sheets: list[Text],
    *,
    average: bool,
    average_key: str,
    role_of: RoleOf,
    values: Sequence[str],
    log: MessageLog,
    data_words: Collection[str] = (),
) -> DatedText:
    """Choose the sheet that holds the table, split it into rows, and find its header if it has one.

    `values` are the columns after the date, in the order that they have in a file without a header.
    `data_words` are the words, folded, that may stand in a data line, such as the names of products.
    """
    text = choose_sheet(sheets, lambda sheet: _names_a_value(sheet, role_of, values, data_words))
    text.tell_doubts(log)
    rows = data_rows(text, log, data_words, lambda line: dated_header.is_header(text, line, role_of))
    header = dated_header.find_header(text, rows, role_of, values, log)
    return DatedText(text=text, rows=rows, header=header, average=average, average_key=average_key)


@dataclass
class DatedFile(Generic[_T]):
    """A table whose faults count only within the period that a run uses. Several runs may share it."""

    source: DatedText
    table: CellTable
    # Makes a supply or a climate of the rows that have no flaw, or None after a fault. It is given those rows, the
    # parts of a date that they leave out, and whether they are all the rows that were wanted.
    parse: Callable[[CellTable, Mapping[str, int], bool], _T | None]
    _parsed: dict[Period | None, tuple[_T | None, MessageLog]] = field(default_factory=dict)

    @property
    def _date_defaults(self) -> dict[str, int]:
        """The parts of a date that the rows do not give."""
        defaults = {"year": _calendar.AVERAGE_YEAR} if self.source.average else {}
        if self.source.header:
            defaults |= {part: 1 for part in ("month", "day") if part not in self.table}
        return defaults

    def _parse_period(self, period: Period | None, log: MessageLog) -> _T | None:
        """Report the flawed rows within a period, and parse the others. None stands for the whole file."""
        if period is None:
            is_wanted = np.ones(len(self.table), bool)
        else:
            is_wanted = self.table.in_period(*period, self._date_defaults)
        flaws = self.source.rows.flaws
        is_flawed = np.zeros(len(is_wanted), bool)
        is_flawed[list(flaws)] = True
        with log.catching(outermost=True):
            self.table.lines.refuse(is_wanted & is_flawed, log, lambda row: flaws[row])
            sound_rows = np.flatnonzero(is_wanted & ~is_flawed)
            table = self.table if len(sound_rows) == len(self.table) else self.table.take(sound_rows)
            return self.parse(table.logging_to(log), self._date_defaults, not log.errors)
        return None

    def _trial(self, period: Period | None) -> tuple[_T | None, MessageLog]:
        """The result for a period, with its messages in a log of their own. Each period is parsed once."""
        if period not in self._parsed:
            log = MessageLog()
            self._parsed[period] = (self._parse_period(period, log), log)
        return self._parsed[period]

    def read(self, period: Period | None, log: MessageLog) -> _T | None:
        """The whole file if it is sound, and else its part within the period. None if faults leave no result."""
        whole, whole_log = self._trial(None)
        if not whole_log.errors or period is None or self.source.average:
            log.adopt(whole_log)
            return whole
        part, part_log = self._trial(period)
        if part_log.errors:
            log.adopt(part_log)
        elif part is None:  # The period has no rows, so the faults elsewhere may be the reason.
            log.adopt(whole_log)
        else:
            log.adopt(part_log)
            first_fault = whole_log.errors.first.where or self.source.text.at()
            place = first_fault.within_source or str(first_fault)
            log.note(self.source.text.at(), f"faults outside the run's period are passed over, as at {place}.")
        return part
