"""The table `management`: each field's calendar under each of the scenarios that it names."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._errors import DeafLog, quoted
from .._field.calendars import Calendar, Year
from .._field.piles import Piles
from .._field.practice import Practice
from .._field.rows import CellReader, ManagementRow, rows_of
from .._field.years import YearMaker
from .._field.yield_columns import SERIES, form_of, match_yield_columns, refuse_hidden_series, row_columns
from .._text.headings import spelling
from .._text.table import Table
from .blank_names import BlankNames
from .fields import Fields
from .partial.kinds import Kinds
from .partial.layers import Laid, Layers
from .scenarios import UNNAMED, Scenarios, normal_name
from .sources import StudySources

OWN_CROPS_HINT = "A table 'crops' adds your own."
RowsByScenario = Mapping[str, Sequence[ManagementRow]]


class Outlook(NamedTuple):
    """A calendar, and the year that would come after its last."""

    calendar: Calendar
    next_year: Year


def _years_of(table: Table) -> list[int | None]:
    """From the column `year`, or else `date`. None where a row has none."""
    if "year" in table:
        years = np.where(table.filled("year"), table.wholes("year", 0, 9999, default=0), math.nan)
    else:
        years = table.date_parts({})[0]
    return [None if math.isnan(year) else int(year) for year in years.tolist()]


@dataclass
class Management:
    """Get one from `read_management`."""

    fields: Fields
    scenarios: list[str]  # Those that it names, with the usual one first.
    general: RowsByScenario  # The rows for all fields.
    piles: Piles  # The fields' own rows.
    crops: set[str]  # Those of its whole rows.
    amendments: set[str]  # As its column `amendment` spells them.
    layers: Layers
    maker: YearMaker
    _quiet_maker: YearMaker = field(init=False)  # For the year after the run, whose faults are passed over.

    def __post_init__(self) -> None:
        practice = Practice(self.maker.practice.catalogue, OWN_CROPS_HINT)
        self._quiet_maker = YearMaker(CellReader(self.maker.reader.table, DeafLog()), practice)

    def _outlook(self, laid: Laid, first_year: int) -> Outlook:
        *slots, after = laid.slots
        made: dict[int, Year] = {}  # By identity, since a rotation has the same rows again and again.
        for slot in slots:
            if id(slot.rows) not in made:
                made[id(slot.rows)] = self.maker.year(slot.rows)
        next_year = made.get(id(after.rows)) or self._quiet_maker.year(after.rows)
        return Outlook(Calendar(first_year, tuple(made[id(slot.rows)] for slot in slots)), next_year)

    def _refuse_bare_field(self, position: int, rows: Sequence[ManagementRow]) -> None:
        usual, name = self.scenarios[0], quoted(self.fields.names[position])
        if usual == UNNAMED and len(self.scenarios) > 1 and rows:
            self.maker.reader.refuse(
                rows[0],
                "scenario",
                "scenario is empty, and the rows without one give no crop with a yield. Name this row's scenario, "
                "or remove the row if it holds units or averages.",
            )
        else:
            self.maker.reader.log.error(
                self.fields.lines.at(position),
                f"the first scenario, {quoted(usual)}, gives {name} no crop with a yield, nor plant carbon or a "
                "fallow. Add rows to the management.",
            )

    def outlooks_of(self, position: int, own: RowsByScenario) -> dict[str, Outlook]:
        """A field's calendars, for the scenarios that have a row for it. There are none if it has no usual crop."""
        first, last = int(self.fields.first[position]), int(self.fields.last[position])
        outlooks: dict[str, Outlook] = {}
        usual = None
        for name in self.scenarios:
            general, its_own = self.general.get(name, ()), own.get(name, ())
            laid = (
                self.layers.laid(name, general, its_own, usual, range(first, last + 2)) if general or its_own else None
            )
            usual = usual or laid
            if usual is None:
                self._refuse_bare_field(position, [*general, *its_own])
                return {}
            if laid:
                outlooks[name] = self._outlook(laid, first)
        return outlooks

    def finish(self) -> None:
        """Report what shows only when all fields are done."""
        self.maker.finish()
        reader, kinds = self.maker.reader, self.layers.kinds
        for row in self.layers.idle.values():
            if row.year is not None or kinds.of(row).crop not in self.crops:
                reader.refuse(
                    row,
                    "crop",
                    "this row has no yield, so it is a change, but no row of its year and crop is there to be changed. "
                    "Give the yield, or correct the year or crop.",
                )
        origin = reader.table.lines.origin
        if self.layers.repeats:
            reader.log.note(origin, "management that ends early is repeated as a rotation.")
        if self.layers.runs_backwards:
            reader.log.warn(
                origin, "the management starts after a field's stock. Its rotation is taken back until then."
            )


def read_management(
    sources: StudySources, fields: Fields, scenarios: Scenarios, practice: Practice, piles: Piles
) -> Management:
    """Adds the table's scenarios to `scenarios`. The fields' own rows go to the `piles`, to spare memory."""
    log, catalogue = sources.log, practice.catalogue
    kinds, general = Kinds(catalogue), defaultdict[str, list[ManagementRow]](list)
    blank_fields, blank_scenarios = BlankNames("field"), BlankNames("scenario")
    crops, amendments, has_unnamed = set[str](), set[str](), False
    for table in sources.tables("management", form_of(catalogue), match_yield_columns):
        refuse_hidden_series(table)
        rows, own = rows_of(table, _years_of(table), row_columns(catalogue)), list[tuple[int, str, ManagementRow]]()
        keys = zip(*(table.texts(column, required=False) for column in SERIES), rows, strict=True)
        for position, (name, written, row) in enumerate(keys):
            if name and name not in fields.position:
                with log.catching():
                    fields.find(name, table.place("field").at(position))
                continue
            blank_fields.see(name, written, row)
            blank_scenarios.see(written, name, row)
            has_unnamed |= not written
            scenario = normal_name(written) or UNNAMED
            if scenario not in scenarios.names:
                scenarios.add(scenario, table.place("scenario").at(position))
            if (kind := kinds.of(row)).is_whole:
                crops.add(kind.crop)
            if name:
                own.append((fields.position[name], scenario, row))
            else:
                general[scenario].append(row)
        piles.add(own)
        amendments.update(map(spelling, set(table.cells.get("amendment", ()))))
    if not scenarios.names:
        log.raise_errors()
    if has_unnamed:
        scenarios.put_first(UNNAMED)

    reader = CellReader(table.take(np.zeros(0, np.int64)), log)
    blank_fields.refuse(reader)
    blank_scenarios.refuse(reader)
    if reader.faults:  # Such rows would only give faults that mislead.
        log.raise_errors()
    return Management(
        fields=fields,
        scenarios=list(scenarios.names),
        general=general,
        piles=piles,
        crops=crops,
        amendments=amendments,
        layers=Layers(reader, kinds),
        maker=YearMaker(reader, practice),
    )
