"""The table `management`: each field's calendar under each of the scenarios that it names."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ..._errors import DeafLog, Where, quoted
from ..._text.headings import spelling
from ..._text.table import CellTable
from ..calendars import Calendar, Year
from ..piles import Piles
from ..practice import Practice
from ..rows import CellReader, ManagementRow, rows_of
from ..years import YearMaker
from ..yield_columns import refuse_unread_columns_that_matter, row_columns
from .blank_names import BlankNames
from .partial.kinds import Kinds
from .partial.layers import Layers
from .partial.slots import Laid
from .scenarios import UNNAMED, Scenarios, normal_name

RowsByScenario = Mapping[str, Sequence[ManagementRow]]


class FieldList(Protocol):
    """The fields that the management is for, each known by its position in their table."""

    def positions_of(self, names: Collection[str]) -> Mapping[str, int]:
        """The position of each of these names that is a field's."""

    def why_unknown(self, name: str) -> str:
        """The cause and the remedy for a name that is no field's."""

    def name_of(self, position: int) -> str: ...

    def where_is(self, position: int) -> Where: ...


class Outlook(NamedTuple):
    """A calendar, and the year that would come after its last."""

    calendar: Calendar
    next_year: Year


@dataclass
class Management:
    """The rows of the table, ready to be made into calendars. Get one from `read_management`."""

    fields: FieldList
    scenarios: list[str]  # The scenarios that the table names, with the usual one first.
    general: RowsByScenario  # The rows for all fields.
    piles: Piles  # The rows that name a field, on disk.
    crops: set[str]  # The crops that any row gives with a yield, as plant carbon or as fallow.
    amendments: set[str]  # All names in the column `amendment`, in our spelling.
    layers: Layers
    maker: YearMaker
    _quiet_maker: YearMaker = field(init=False)  # For the year after the run, whose faults are passed over.

    def __post_init__(self) -> None:
        practice = Practice(self.maker.practice.catalogue, own_crops_hint="")
        self._quiet_maker = YearMaker(CellReader(self.maker.reader.table, DeafLog()), practice)

    def _outlook(self, laid: Laid, first_year: int) -> Outlook:
        """Makes the years whose rows are laid out, for a run that begins in `first_year` and the year after it."""
        *slots, slot_after = laid.slots
        made: dict[int, Year] = {}  # By the identity of their rows, which a rotation has again and again.
        for slot in slots:
            if id(slot.rows) not in made:
                made[id(slot.rows)] = self.maker.year(slot.rows)
        next_year = made.get(id(slot_after.rows)) or self._quiet_maker.year(slot_after.rows)
        years = tuple(made[id(slot.rows)] for slot in slots)
        return Outlook(Calendar(first_year, years), next_year)

    def _refuse_bare_field(self, position: int, rows: Sequence[ManagementRow]) -> None:
        """Reports a field to which the usual scenario gives no crop. `rows` are that scenario's for this field."""
        usual = self.scenarios[0]
        may_be_stray_rows = usual == UNNAMED and len(self.scenarios) > 1
        if rows and may_be_stray_rows:
            self.maker.reader.refuse(
                rows[0],
                "scenario",
                "scenario is empty, and the rows without one give no crop with a yield. Name this row's scenario, "
                "or remove the row if it holds units or averages.",
            )
        else:
            self.maker.reader.log.error(
                self.fields.where_is(position),
                f"the first scenario, {quoted(usual)}, gives {quoted(self.fields.name_of(position))} no crop with a "
                "yield, nor plant carbon or a fallow. Add rows to the management.",
            )

    def _laid(self, scenario: str, own: RowsByScenario, usual: Laid | None, period: range) -> Laid | None:
        """`Layers.laid` for a field that has these `own` rows. It is also None if the scenario has no row for it."""
        general_rows = self.general.get(scenario, ())
        own_rows = own.get(scenario, ())
        if not (general_rows or own_rows):
            return None
        return self.layers.laid(scenario, general_rows, own_rows, usual, period)

    def outlooks_of(self, position: int, own: RowsByScenario, years: range) -> dict[str, Outlook]:
        """A field's calendar over the `years`, under each scenario that has a row for it.

        `own` has the rows that name this field. The result is empty, after a fault, if it has no usual crop.
        """
        with_the_next_year = range(years.start, years.stop + 1)
        first, *later = self.scenarios
        usual = self._laid(first, own, usual=None, period=with_the_next_year)
        if usual is None:
            self._refuse_bare_field(position, [*self.general.get(first, ()), *own.get(first, ())])
            return {}
        outlooks = {first: self._outlook(usual, years.start)}
        for scenario in later:
            if laid := self._laid(scenario, own, usual, period=with_the_next_year):
                outlooks[scenario] = self._outlook(laid, years.start)
        return outlooks

    def finish(self) -> None:
        """Reports what shows only when the calendars of all fields are made."""
        self.maker.finish()
        reader = self.maker.reader
        for row in self.layers.idle.values():
            crop_is_grown_somewhere = self.layers.kinds.of(row).crop in self.crops
            if row.year is not None or not crop_is_grown_somewhere:
                reader.refuse(
                    row,
                    "crop",
                    "this row has no yield, so it is a change, but no row of its year and crop is there to be changed. "
                    "Give the yield, or correct the year or crop.",
                )
        origin = reader.table.lines.origin
        if self.layers.whole_rows.repeats:
            reader.log.note(origin, "management that ends early is repeated as a rotation.")
        if self.layers.whole_rows.runs_backwards:
            reader.log.warn(
                origin,
                "the management starts after a field's stock. Its rotation is taken back until then. Where there are "
                "rows for all fields, those are taken back, and not a field's own.",
            )


def _years_of(table: CellTable) -> list[int | None]:
    """Each row's year, from the column `year` or else `date`. None where a row has none."""
    if "year" in table:
        years = np.where(table.filled("year"), table.wholes("year", 0, 9999, default=0), math.nan)
    else:
        years, _, _ = table.date_parts({})
    return [None if math.isnan(year) else int(year) for year in years.tolist()]


@dataclass
class _Sorter:
    """Sorts the table's rows, part by part, into those for all fields and the fields' own.

    On the way it collects the names of scenarios, crops and amendments, for the `Management`.
    """

    fields: FieldList
    scenarios: Scenarios
    kinds: Kinds
    piles: Piles
    general: dict[str, list[ManagementRow]] = field(default_factory=lambda: defaultdict(list))
    crops: set[str] = field(default_factory=set)
    amendments: set[str] = field(default_factory=set)
    blank_fields: BlankNames = field(default_factory=lambda: BlankNames("field"))
    blank_scenarios: BlankNames = field(default_factory=lambda: BlankNames("scenario"))
    has_unnamed_scenario: bool = False  # Whether some row's scenario is empty.

    def add(self, table: CellTable) -> None:
        """Takes one part of the table. The rows of unknown fields are reported, and left out."""
        refuse_unread_columns_that_matter(table)
        rows = rows_of(table, _years_of(table), row_columns(self.kinds.catalogue))
        names = table.texts("field", required=False)
        written_scenarios = table.texts("scenario", required=False)
        positions = self.fields.positions_of(set(names))

        own_rows: list[tuple[int, str, ManagementRow]] = []
        for number, (name, written, row) in enumerate(zip(names, written_scenarios, rows, strict=True)):
            if name and name not in positions:
                table.log.error(table.place("field").at(number), self.fields.why_unknown(name))
                continue
            self.blank_fields.see(name, written, row)
            self.blank_scenarios.see(written, name, row)
            self.has_unnamed_scenario |= not written
            scenario = normal_name(written) or UNNAMED
            if scenario not in self.scenarios.names:
                self.scenarios.add(scenario, table.place("scenario").at(number))
            kind = self.kinds.of(row)
            if kind.is_whole:
                self.crops.add(kind.crop)
            if name:
                own_rows.append((positions[name], scenario, row))
            else:
                self.general[scenario].append(row)
        self.piles.add(own_rows)
        self.amendments.update(map(spelling, set(table.cells.get("amendment", ()))))


def read_management(
    parts: Iterable[CellTable], fields: FieldList, scenarios: Scenarios, practice: Practice, piles: Piles
) -> Management:
    """Reads the table, which may come in several `parts`, and adds its scenarios to `scenarios`.

    The fields' own rows go to the `piles` on disk, to spare memory.
    """
    log = scenarios.log
    sorter = _Sorter(fields, scenarios, Kinds(practice.catalogue), piles)
    for table in parts:
        sorter.add(table)
    if not scenarios.names:  # Every row has been refused.
        log.raise_errors()
    if sorter.has_unnamed_scenario:
        scenarios.put_first(UNNAMED)

    without_rows = table.take(np.zeros(0, np.int64))
    reader = CellReader(without_rows, log)
    sorter.blank_fields.refuse(reader)
    sorter.blank_scenarios.refuse(reader)
    if reader.faults:  # Such rows would only give faults that mislead.
        log.raise_errors()
    return Management(
        fields=fields,
        scenarios=list(scenarios.names),
        general=sorter.general,
        piles=piles,
        crops=sorter.crops,
        amendments=sorter.amendments,
        layers=Layers(reader, sorter.kinds),
        maker=YearMaker(reader, practice),
    )
