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
"""With more, a chunk has fewer fields than a pile of the management, so that it takes no more memory."""


def _cut(positions: range, size: int) -> list[range]:
    return [positions[first : first + size] for first in range(0, len(positions), size)]


@frozen
class Calendars:
    """The calendars of one chunk of fields. Equal years are stored once."""

    fields: range  # Their positions in the study.
    years: list[Year]
    codes: NDArray[np.int32]  # [field, scenario, year of the run]: a position in `years`. Bare after a run's end.
    has_scenario: Mask  # [field, scenario]: whether the scenario concerns the field.


@dataclass
class CalendarMaker:
    fields: Fields
    scenarios: list[str]
    management: Management
    changing: Changing | None  # If the study has changes.
    _changed: list[str] = field(init=False)  # The scenarios that those name.

    def __post_init__(self) -> None:
        named = self.changing.changes.scenarios if self.changing else set()
        self._changed = [name for name in self.scenarios if name in named]

    def _of_field(self, position: int, own: RowsByScenario) -> dict[str, Calendar]:
        """A scenario of the changes starts from its own calendar in the management, or else from the usual one."""
        outlooks = self.management.outlooks_of(position, own, self.fields.years_of(position))
        calendars = {name: outlook.calendar for name, outlook in outlooks.items()}
        if outlooks and self.changing:
            for name in self._changed:
                start = outlooks.get(name, outlooks[self.scenarios[0]])
                calendars[name] = self.changing.calendar(start, self.changing.changes.of(position, name))
        return calendars

    def _chunk(self, positions: range, own: Mapping[int, RowsByScenario]) -> Calendars:
        """`own` has the rows of the management that name these fields."""
        fields = self.fields
        with_own_changes = self.changing.changes.by_field.keys() if self.changing else ()
        longest = int((fields.last - fields.first)[positions].max()) + 1
        codes = np.zeros((len(positions), len(self.scenarios), longest), np.int32)
        has = np.zeros(codes.shape[:2], bool)
        known: dict[Year, int] = {BARE_YEAR: 0}
        first_with_period: dict[tuple[int, int], int] = {}  # Fields without rows of their own differ in that alone.
        for row, position in enumerate(positions):
            if position not in own and position not in with_own_changes:
                twin = first_with_period.setdefault((fields.first[position], fields.last[position]), row)
                if twin != row:
                    codes[row], has[row] = codes[twin], has[twin]
                    continue
            calendars = self._of_field(position, own.get(position, {}))
            for scenario, name in enumerate(self.scenarios):
                if calendar := calendars.get(name):
                    has[row, scenario] = True
                    coded = [known.setdefault(year, len(known)) for year in calendar.years]
                    codes[row, scenario, : len(coded)] = coded
        return Calendars(positions, list(known), codes, has)

    def chunks(self) -> Iterator[Calendars]:
        """After the last, the faults and doubts of the tables as a whole are reported."""
        piles = self.management.piles
        parts_of_a_pile = math.ceil(len(self.scenarios) / _SCENARIOS_OF_A_WHOLE_PILE)
        for number, pile in enumerate(_cut(range(len(self.fields.names)), piles.chunk_size)):
            own = piles.take(number)
            for positions in _cut(pile, math.ceil(piles.chunk_size / parts_of_a_pile)):
                yield self._chunk(positions, own)
        self.management.finish()
        if self.changing:
            self.changing.finish(int(self.fields.first.min()), int(self.fields.last.max()))
