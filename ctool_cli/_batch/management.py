"""Turns a study's table `management` into supply records, by the rules of a study."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from .._errors import MessageLog, Where, counted, quoted
from .._field.calendars import Calendar
from .._field.management.scenarios import Scenarios
from .._field.management.table import Management, Outlook, RowsByScenario, read_management
from .._field.piles import Piles
from .._field.practice import Practice
from .._frozen import frozen
from .._model.description import Run
from .._names import Names
from .._text.columns import Column
from .._text.table import CellTable
from .fields import FieldIndex
from .supply import Dealer
from .tables import TableSource
from .yields import records_of


@frozen
class _IndexedFields:
    """A batch's fields, in the shape that the management's reader asks for."""

    index: FieldIndex

    def positions_of(self, names: Collection[str]) -> dict[str, int]:
        positions = self.index.find(pa.array(list(names), pa.string())).tolist()
        return {name: position for name, position in zip(names, positions, strict=True) if position >= 0}

    def why_unknown(self, name: str) -> str:
        return f"field {quoted(name)}: {self.index.why_not(name)}"

    def name_of(self, position: int) -> str:
        return self.index.name(position)

    def where_is(self, position: int) -> Where:
        return replace(self.index.origin, line=int(self.index.lines[position]))


def _chosen_scenario(management: Management, wanted: str | None, origin: Where, log: MessageLog) -> str:
    """The scenario of the output run: the one that is `wanted`, or else the first."""
    first, *others = management.scenarios
    if wanted is not None:
        return Names("scenario", management.scenarios).require(wanted, Where("--scenario"))
    if others:
        log.note(origin, f"the first scenario, {quoted(first)}, is run. --scenario chooses another.")
    return first


def _doubt_a_cut_rotation(outlook: Outlook, run: Run, origin: Where, log: MessageLog) -> None:
    """Warn if a steady-level run starts over at a point where the rotation would not."""
    years = outlook.calendar.years
    if run.steady and outlook.next_year != years[0]:
        log.warn(
            origin,
            f"run {run.name} repeats {counted(len(years), 'year')}, which cuts a rotation short. "
            "Give it a whole number of rotations.",
        )


def _years_of_management(run: Run, chain: Sequence[Run]) -> range:
    """The years of the management that a run goes through. They are its own, unless it seeks a steady level.

    Such a spin-up repeats the practice of the years that follow it, as the start of a study does.
    """
    first_year, last_year = run.timeline.years
    count = last_year + 1 - first_year
    position = [other.name for other in chain].index(run.name)
    following = next((later for later in chain[position:] if not later.steady), run)
    start, _ = following.timeline.years
    return range(start, start + count)


def _calendars(
    management: Management,
    fields: range,
    rows_by_field: Mapping[int, RowsByScenario],
    run: Run,
    years: range,
    scenario: str,
) -> dict[int, Calendar]:
    """The calendars of some fields in a run, which goes through these `years` of the management.

    `rows_by_field` lacks the fields that have no rows of their own. Those follow the rows that name no field.
    """
    first_year, _ = run.timeline.years
    reader = management.maker.reader
    of_general_rows: dict[str, Outlook] = {}  # The same for all fields without rows of their own.
    calendars = {}
    for position in fields:
        if position in rows_by_field:
            outlooks = management.outlooks_of(position, rows_by_field[position], years)
        else:
            of_general_rows = of_general_rows or management.outlooks_of(position, {}, years)
            outlooks = of_general_rows
        if scenario in outlooks:
            _doubt_a_cut_rotation(outlooks[scenario], run, reader.table.lines.origin, reader.log)
            calendars[position] = outlooks[scenario].calendar._replace(first_year=first_year)
        elif outlooks:
            reader.log.error(
                management.fields.where_is(position),
                f"the scenario {quoted(scenario)} has no row for this field. Add one, or leave the field out.",
            )
    return calendars


def _parts(source: TableSource, columns: dict[str, Column], log: MessageLog) -> Iterator[CellTable]:
    """The table, some rows at a time. Raises if it has none."""
    has_rows = False
    for block in source.blocks(columns, log, as_text=True):
        has_rows = True
        yield block.as_table(source.header)
    if not has_rows:
        raise source.header.where.error("the table has no rows below its header. Add some.")


def management_records(
    source: TableSource,
    columns: dict[str, Column],
    scenario: str | None,
    dealers: Mapping[str, Dealer],
    practice: Practice,
    scratch: Path,
    log: MessageLog,
) -> Iterator[tuple[str, np.ndarray]]:
    """The supply records of each run, by its name, chunk by chunk.

    The last of the `dealers` is the output run's, which follows the `scenario`. Earlier runs follow the first one.
    """
    *_, output = dealers.values()
    chain = [dealer.run for dealer in dealers.values()]
    count = output.index.count
    piles = Piles(scratch / "management", output.chunk_size)
    parts = _parts(source, columns, log)
    management = read_management(parts, _IndexedFields(output.index), Scenarios(log), practice, piles)
    log.raise_errors()
    chosen = _chosen_scenario(management, scenario, source.origin, log)

    for chunk, first in enumerate(range(0, count, output.chunk_size)):
        fields = range(first, min(first + output.chunk_size, count))
        rows_by_field = piles.take(chunk)
        for name, dealer in dealers.items():
            of_the_run = chosen if dealer is output else management.scenarios[0]
            years = _years_of_management(dealer.run, chain)
            calendars = _calendars(management, fields, rows_by_field, run=dealer.run, years=years, scenario=of_the_run)
            log.raise_errors()
            yield name, records_of(calendars, dealer.run, management.maker, source.origin)
    management.finish()
