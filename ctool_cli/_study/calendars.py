"""Every field's calendar under every scenario, chunk by chunk."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._arrays import Mask
from .._field.calendars import BARE_YEAR, Calendar, Year
from .._field.management.table import Management, RowsByScenario
from .._frozen import frozen
from .changing import Changing
from .fields import Fields

_SCENARIOS_OF_A_WHOLE_PILE = 3
"""Up to so many scenarios, a chunk is a whole pile of the management. With more it is a part, to spare memory."""


def _cut(positions: range, size: int) -> list[range]:
    """Cuts a range into pieces of this size, of which the last may be shorter."""
    return [positions[first : first + size] for first in range(0, len(positions), size)]


@frozen
class Calendars:
    """The calendars of one chunk of fields. Equal years are stored once."""

    fields: range  # Their positions in the study.
    years: list[Year]  # The distinct years. The first is a bare one.
    codes: NDArray[np.int32]  # [field, scenario, year of the run]: a position in `years`. It is 0 after a run's end.
    has_scenario: Mask  # [field, scenario]: whether the scenario concerns the field.


@dataclass
class CalendarMaker:
    """Makes a study's calendars from its management and its changes. It can go through its `chunks` only once."""

    fields: Fields
    scenarios: list[str]  # Those of both tables, with the usual one first.
    management: Management
    changing: Changing | None  # None if the study has no changes.
    _changed_scenarios: list[str] = field(init=False)  # Those that the changes name.

    def __post_init__(self) -> None:
        named = self.changing.changes.scenarios if self.changing else set()
        self._changed_scenarios = [name for name in self.scenarios if name in named]

    def _calendars_of(self, position: int, own_rows: RowsByScenario) -> dict[str, Calendar]:
        """One field's calendar under each scenario that concerns it. `own_rows` are the management's that name it.

        A scenario of the changes starts from its own calendar in the management, or else from the usual one.
        """
        outlooks = self.management.outlooks_of(position, own_rows, self.fields.years_of(position))
        calendars = {name: outlook.calendar for name, outlook in outlooks.items()}
        if outlooks and self.changing:
            usual = outlooks[self.scenarios[0]]
            for name in self._changed_scenarios:
                changes = self.changing.changes.of(position, name)
                calendars[name] = self.changing.calendar(outlooks.get(name, usual), changes)
        return calendars

    def _first_twins(self, positions: range, own_rows: Mapping[int, RowsByScenario]) -> list[int]:
        """For each field of a chunk, the row in it of the first that must have the same calendars. It may be its own.

        Fields that neither table names can differ only in the years of their runs.
        """
        with_own_changes = self.changing.changes.by_field.keys() if self.changing else ()
        first_with_period: dict[tuple[int, int], int] = {}
        twins = []
        for row, position in enumerate(positions):
            if position in own_rows or position in with_own_changes:
                twins.append(row)
            else:
                period = (self.fields.first[position], self.fields.last[position])
                twins.append(first_with_period.setdefault(period, row))
        return twins

    def _chunk(self, positions: range, own_rows: Mapping[int, RowsByScenario]) -> Calendars:
        """The calendars of the fields at these positions. `own_rows` has the management's rows that name them."""
        longest_run = int(self.fields.year_counts[positions].max())
        codes = np.zeros((len(positions), len(self.scenarios), longest_run), np.int32)
        has_scenario = np.zeros((len(positions), len(self.scenarios)), bool)
        code_of: dict[Year, int] = {BARE_YEAR: 0}
        twins = self._first_twins(positions, own_rows)
        for row, position in enumerate(positions):
            if twins[row] != row:
                continue
            calendars = self._calendars_of(position, own_rows.get(position, {}))
            for scenario, name in enumerate(self.scenarios):
                if calendar := calendars.get(name):
                    has_scenario[row, scenario] = True
                    year_codes = [code_of.setdefault(year, len(code_of)) for year in calendar.years]
                    codes[row, scenario, : len(year_codes)] = year_codes
        return Calendars(fields=positions, years=list(code_of), codes=codes[twins], has_scenario=has_scenario[twins])

    def chunks(self) -> Iterator[Calendars]:
        """Yields the chunks in the fields' order. After the last, it reports on the two tables as a whole."""
        piles = self.management.piles
        chunks_in_a_pile = math.ceil(len(self.scenarios) / _SCENARIOS_OF_A_WHOLE_PILE)
        chunk_size = math.ceil(piles.chunk_size / chunks_in_a_pile)
        all_fields = range(len(self.fields.names))
        for number, pile in enumerate(_cut(all_fields, piles.chunk_size)):
            own_rows = piles.take(number)
            for positions in _cut(pile, chunk_size):
                yield self._chunk(positions, own_rows)
        self.management.finish()
        if self.changing:
            self.changing.finish(first_year=int(self.fields.first.min()), last_year=int(self.fields.last.max()))
