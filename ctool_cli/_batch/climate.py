"""Opens the climate table, and reads its names and dates, which give a run its steps.

That comes before the template is read. `climate_values` reads the table again afterwards, for its values.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from .. import _limits
from .._arrays import distinct
from .._errors import DeafLog, MessageLog
from .._model.description import Climate
from .._names import Names
from .._setups.series import checks
from .._setups.series.dated import Period
from .._text.columns import Column, Form, match_columns
from .._text.places import RowPlaces
from .blocks import RowsInPeriod, first_rows
from .job import EVERY_FIELDS_CLIMATE
from .routing import Routing, routing_of
from .tables import IGNORED_HEADING, TableSource

KEY_FORM = Form(
    required=["month"],
    optional=["climate", "date", "year", "day", "run"],
    aliases={"station": "climate"},
    strict=True,
    sheet="weather",
)
"""The columns that say which series, run and date a row is for."""
RESPONSE_COLUMNS = ("temperature", "water")
"""The columns of values, for a structure without `Drivers`."""


@dataclass
class ClimateTable:
    """A batch's climate table, with what has been learnt of it so far."""

    source: TableSource
    keys: dict[str, Column]  # The columns of the `KEY_FORM` that it has.
    routing: Routing
    log: MessageLog
    periods: dict[str, Period] = field(default_factory=dict)  # By the name of each run that was scanned.
    series: dict[str, None] = field(default_factory=dict)  # The names that the scans found, as an ordered set.

    @property
    def names(self) -> Names:
        """The names of the series."""
        return Names("climate", self.series)

    def rows_of(self, run: str, columns: Mapping[str, Column]) -> Iterator[RowsInPeriod]:
        """Read these columns of a run's rows within its period, block by block. Each block has a column `climate`."""
        for whole in self.source.blocks(columns, self.log):
            block = self.routing.rows_of(run, whole)
            if not len(block):
                continue
            if "climate" in block.columns:
                block = block.about("climate")
            else:
                block = block.with_column("climate", pa.repeat(EVERY_FIELDS_CLIMATE, len(block)))
            yield block.dated(self.periods[run])

    def scan(self, run: str, period: Period) -> Climate:
        """Read the names and dates within a run's period. Returns a climate that has those dates, but no values."""
        self.periods[run] = period
        first_line_of: dict[int, int] = {}  # By date.
        for rows in self.rows_of(run, self.keys):
            self.series |= dict.fromkeys(rows.block.names("climate").texts.to_pylist())
            dates, position = distinct(rows.dates)
            lines = rows.block.lines.numbers[first_rows(position, len(dates))]
            first_line_of = dict(zip(dates.tolist(), lines.tolist(), strict=True)) | first_line_of
            if len(first_line_of) > _limits.STEPS:
                raise self.source.origin.error(
                    f"there are more dates than the limit of {_limits.STEPS:,}. Use a shorter period."
                )
        if not first_line_of:
            raise self.source.header.where.error(f"the table has no rows within the period of run {run}. Add some.")

        dates = np.array(sorted(first_line_of))
        lines = np.array([first_line_of[date] for date in dates.tolist()])
        average = self.routing.average[run]
        checks.steps(dates, average, RowPlaces(self.source.origin, lines), self.log)
        self.log.raise_errors()
        return Climate(dates, average, temperature=None, water=None)


def _is_left_empty(source: TableSource, name: str, column: Column) -> bool:
    """Whether the column of stations or of years has nothing in it, as a study allows for one place or a mean year."""
    if name not in ("climate", "year"):
        return False
    return all(block.is_empty(name).all() for block in source.blocks({name: column}, DeafLog(), as_text=True))


def open_climate(path: Path, runs: Names, chain: list[str], log: MessageLog) -> ClimateTable:
    """Find the table's key columns, and which runs its rows are for. Its other columns are judged later.

    `runs` are all those of the control file, and `chain` names those that a field goes through.
    """
    source = TableSource.of(path, replace(KEY_FORM, optional=[*KEY_FORM.optional, *RESPONSE_COLUMNS]), log)
    headings = [name if KEY_FORM.find(name) or not name else IGNORED_HEADING for name in source.header.names]
    keys = match_columns(replace(source.header, names=headings), KEY_FORM, log)
    keys = {name: column for name, column in keys.items() if not _is_left_empty(source, name, column)}
    return ClimateTable(source, keys, routing_of(source, keys, runs, chain, log), log)
