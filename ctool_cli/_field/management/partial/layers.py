"""Which rows make each year of a field under a scenario.

A scenario's rows for all fields are one layer, and its rows for one field another. Their whole rows replace years of
what lies below. Their other rows are changes, whose cells replace those of the years that they meet.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...rows import CellReader, ManagementRow
from .cells import Overlay
from .doubts import Doubts
from .kinds import Kinds
from .slots import Laid, Slot, acts_in
from .sorting import ChangeRow, Layer, layer_of
from .whole_rows import WholeRows


class _Rank(NamedTuple):
    """A key that sorts changes in the order of laying. One that names a year, or else a crop, comes later and wins."""

    names_year: bool
    names_crop: bool


@dataclass
class Layers:
    """Lays the rows of one table, field by field. Faults and doubts go to its reader."""

    reader: CellReader
    kinds: Kinds
    whole_rows: WholeRows = field(init=False)
    # The changes that have been due in some year, but have never found the crop that they name. By line.
    idle: dict[int, ManagementRow] = field(default_factory=dict)
    _acting_lines: set[int] = field(default_factory=set)  # The lines of the changes that have acted on some field.
    _doubts: Doubts = field(init=False)

    def __post_init__(self) -> None:
        self._doubts = Doubts(self.reader, self.kinds)
        self.whole_rows = WholeRows(self.reader, self.kinds, self._doubts)

    def _by_rank(self, changes: Sequence[ChangeRow]) -> list[list[ChangeRow]]:
        """The changes in groups of equal rank, with the lowest first."""
        groups: dict[_Rank, list[ChangeRow]] = {}
        for change in changes:
            rank = _Rank(names_year=change.year is not None, names_crop=self.kinds.of(change.row).names_main_crop)
            groups.setdefault(rank, []).append(change)
        return [groups[rank] for rank in sorted(groups)]

    def _finds_its_crop(self, change: ManagementRow, slot: Slot) -> bool:
        """Whether a year has the main crop that a change names. It is true of a change that names none."""
        kind = self.kinds.of(change)
        return not kind.names_main_crop or any(self.kinds.of(row).crop == kind.crop for row in slot.rows)

    def _acting_in(self, year: int, slot: Slot, changes: Sequence[ChangeRow]) -> tuple[ManagementRow, ...]:
        """The changes that are due in a calendar year and find their crop in its slot. Keeps `idle` up to date."""
        acting = []
        for row_year, row in changes:
            if row_year is not None and not acts_in(row, row_year, year, slot):
                continue
            if self._finds_its_crop(row, slot):
                acting.append(row)
                self._acting_lines.add(row.line)
                self.idle.pop(row.line, None)
            elif row.line not in self._acting_lines:
                self.idle[row.line] = row
        return tuple(acting)

    def _changed_slot(self, slot: Slot, changes: Sequence[ManagementRow], layer: Layer) -> Slot:
        """A slot with some of a layer's changes, of equal rank, laid over its rows."""
        overlay = Overlay(
            rows=list(slot.rows),
            only_fills_gaps=slot.is_own and not layer.is_own,
            kinds=self.kinds,
            doubts=self._doubts,
            dated_additions={dated.row.line for dated in layer.dated} if layer.undated else (),
        )
        return slot._replace(rows=overlay.laid(changes))

    def _with_changes(self, layer: Layer, laid: Laid, period: range) -> Laid:
        """The years that are `laid` for the period, with the layer's changes laid over them rank by rank."""
        slots = list(laid.slots)
        for equals in self._by_rank(layer.changes):
            done: dict[tuple[Slot, tuple[ManagementRow, ...]], Slot] = {}  # A rotation has each case again and again.
            for position, year in enumerate(period):
                slot = slots[position]
                if acting := self._acting_in(year, slot, equals):
                    if (slot, acting) not in done:
                        done[slot, acting] = self._changed_slot(slot, acting, layer)
                    slots[position] = done[slot, acting]
        if not self._doubts.is_usual:
            for row_year, row in layer.changes:
                if row_year is not None:
                    self._doubts.of_coming_round(row, row_year, laid, period)
        return laid._replace(slots=slots)

    def laid(
        self,
        scenario: str,
        general: Sequence[ManagementRow],
        own: Sequence[ManagementRow],
        usual: Laid | None,
        period: range,
    ) -> Laid | None:
        """A field's years under a scenario, from its rows for all fields and for this one. None if they give no crop.

        `usual` has the field's years under the first scenario, and is None for that scenario itself. The `period` is
        the calendar years of the run and the year after it.
        """
        is_usual = usual is None
        self._doubts.scenario = scenario
        self._doubts.is_usual = is_usual
        laid = None
        if usual is not None:  # No row of another scenario counts as the field's own in this one.
            laid = usual._replace(slots=[slot._replace(is_own=False) for slot in usual.slots])
        covers_are_whole = is_usual and not any(self.kinds.of(row).is_whole for row in (*general, *own))

        layers = []
        for rows, is_own in ((general, False), (own, True)):
            layer = layer_of(
                rows, self.kinds, below=laid, is_own=is_own, first_year=period.start, covers_are_whole=covers_are_whole
            )
            laid = self.whole_rows.lay(layer, laid, period)
            layers.append(layer)
        if laid is None:
            return None
        for layer in layers:
            laid = self._with_changes(layer, laid, period)
        return laid
