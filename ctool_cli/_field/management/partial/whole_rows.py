"""Lays the whole rows of a layer, which give a year's crop and so replace everything in that year.

In this module, a `period` is the calendar years of a field's run and the year after it. That last year is laid out
too, but no message is about it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...rotations import Rotation
from ...rows import CellReader, ManagementRow
from .doubts import Doubts
from .kinds import Kinds
from .slots import FirstRound, Laid, Slot, acts_in
from .sorting import Layer


def _is_a_rotation(layer: Layer, below: Laid) -> bool:
    """Whether a layer's dated rows take over as a rotation of their own, and do not replace single years.

    They do unless they skip years, or begin within the first round of a rotation below and after its first year.
    """
    years = {dated.year for dated in layer.dated}
    first = min(years)
    skips_years = len(years) <= max(years) - first
    is_numbered = layer.is_numbered
    rounds = [first_round.years for first_round in below.first_rounds if first_round.is_numbered == is_numbered]
    starts_with_a_round = any(first == years_of_round.start for years_of_round in rounds)
    starts_within_a_round = not starts_with_a_round and any(first in years_of_round for years_of_round in rounds)
    return not (skips_years or starts_within_a_round)


def _replacement(
    year: int, slot: Slot, rows_by_year: Mapping[int, tuple[ManagementRow, ...]]
) -> tuple[ManagementRow, ...] | None:
    """The rows that replace a year's slot: those of that very year, or else of the year that it repeats, or None."""
    for row_year in (year, slot.source):
        if row_year is not None and row_year in rows_by_year:
            rows = rows_by_year[row_year]
            if acts_in(rows[0], row_year, year, slot):
                return rows
    return None


@dataclass
class WholeRows:
    """Lays the whole rows of one layer after another. Faults go to the reader."""

    reader: CellReader
    kinds: Kinds
    doubts: Doubts  # It knows which scenario is being laid.
    repeats: bool = False  # Whether any rotation has ended before its field's run does.
    runs_backwards: bool = False  # Whether any field's first rotation has started after its run does.

    def _main_crops(self, rows: Sequence[ManagementRow]) -> set[str]:
        return {kind.crop for kind in map(self.kinds.of, rows) if kind.has_main_crop}

    def _doubt_replaced(self, slots: Sequence[Slot], below: Laid, only_other_crops: bool = False) -> None:
        """Warns of what may be lost where the `slots` replace years below: anywhere, or only with other crops."""
        pairs = [(new.rows, old.rows) for new, old in zip(slots[:-1], below.slots, strict=False)]
        for new_rows, old_rows in dict.fromkeys(pairs):
            if new_rows == old_rows:
                continue
            if only_other_crops and self._main_crops(new_rows) == self._main_crops(old_rows):
                continue
            self.doubts.of_replaced_year(new_rows, old_rows)

    def _every_year(self, layer: Layer, below: Laid | None, period: range) -> Laid:
        """Gives every year the layer's whole rows without a year, and what its dated rows add in that year."""
        crops = [kind for kind in map(self.kinds.of, layer.undated) if kind.has_main_crop]
        crops_overlap = len(crops) > 1 and not all(kind.has_area for kind in crops)
        has_dated_crop = any(self.kinds.of(dated.row).is_whole for dated in layer.dated)
        if crops_overlap or has_dated_crop:
            self.reader.refuse(layer.undated[-1], "year", "the year is empty. Only a sole crop can do without.")

        always = tuple(layer.undated)
        added = Rotation.of(layer.dated).rows if layer.dated else {}
        rows_by_year = [(*always, *added[year]) if year in added else always for year in period]
        slots = [Slot(source=None, rows=rows, is_own=layer.is_own) for rows in rows_by_year]
        if below and not self.doubts.is_usual:
            self._doubt_replaced(slots, below)
        return Laid(slots, first_rounds=(), first_number=below.first_number if below else None)

    def _rotation_slots(self, rotation: Rotation, layer: Layer, period: range) -> list[Slot]:
        """A slot for each year of the period, from a layer's rotation that is repeated in both directions."""
        is_numbered = layer.is_numbered
        first_round = {
            year: Slot(year, tuple(rotation.rows.get(year, ())), is_numbered, layer.is_own) for year in rotation.span
        }
        self.repeats |= rotation.span.stop < period[-1]
        return [first_round[source] for source in rotation.sources(period)]

    def _first_rotation(self, layer: Layer, period: range) -> Laid:
        """Repeats the layer's years over the whole period, since nothing lies below. Each year needs its rows."""
        rotation = Rotation.of(layer.dated)
        slots = self._rotation_slots(rotation, layer, period)
        self.runs_backwards |= rotation.span.start > period.start
        used_years = {slot.source for slot in slots[:-1] if slot.source is not None}

        first = layer.dated[0]
        shift = first.year - (first.row.year or 0)  # From the years as they are written to calendar years.
        as_written = Rotation.of((year - shift, row) for year, row in layer.dated)
        as_written.refuse_gaps((year - shift for year in used_years), name="", reader=self.reader)
        for year in used_years & rotation.rows.keys():
            rows = rotation.rows[year]
            if not any(kind.crop or kind.is_whole for kind in map(self.kinds.of, rows)):
                self.doubts.of_year_without_crop(rows[0])

        is_numbered = layer.is_numbered
        first_number = as_written.span.start if is_numbered else None
        return Laid(slots, (FirstRound(rotation.span, is_numbered),), first_number)

    def _own_rotation(self, layer: Layer, below: Laid, period: range) -> Laid:
        """Makes the layer's years a rotation, which takes over from what lies below in its first year."""
        rotation = Rotation.of(layer.dated)
        span = rotation.span
        new_slots = self._rotation_slots(rotation, layer, period)
        years_before = max(0, span.start - period.start)
        slots = below.slots[:years_before] + new_slots[years_before:]

        is_later_scenario = not self.doubts.is_usual
        one_year = range(span.start, span.start + 1)  # A crop for every year is like a rotation of one.
        span_below = below.first_rounds[-1].years if below.first_rounds else one_year
        is_repeated = span.stop < period[-1]
        has_other_length = is_repeated and len(span) != len(span_below)
        if has_other_length and (is_later_scenario or len(span) == 1):
            self.doubts.of_other_length(layer.dated[0].row, span, usual_length=len(span_below))
        starts_in_time = span.start <= max(span_below.start, period.start)
        gives_every_year = starts_in_time and not is_repeated
        if is_later_scenario and not gives_every_year:
            self._doubt_replaced(slots, below, only_other_crops=span == span_below)
        return Laid(slots, (*below.first_rounds, FirstRound(span, layer.is_numbered)), below.first_number)

    def _single_years(self, layer: Layer, below: Laid, period: range) -> Laid:
        """Lets each of the layer's years replace that year below, and the later ones that repeat it."""
        rows_by_year = {year: tuple(rows) for year, rows in Rotation.of(layer.dated).rows.items()}
        slots = []
        for year, slot in zip(period, below.slots, strict=True):
            rows = _replacement(year, slot, rows_by_year)
            slots.append(slot if rows is None else slot._replace(rows=rows, is_own=layer.is_own))
        if not self.doubts.is_usual:
            for row_year, rows in rows_by_year.items():
                self.doubts.of_coming_round(rows[0], row_year, below, period)
            self._doubt_replaced(slots, below)
        return below._replace(slots=slots)

    def lay(self, layer: Layer, below: Laid | None, period: range) -> Laid | None:
        """The years `below`, with the layer's whole rows laid over them. None stands for no crop so far."""
        if layer.undated:
            return self._every_year(layer, below, period)
        if not layer.dated:
            return below
        if below is None:
            return self._first_rotation(layer, period)
        if _is_a_rotation(layer, below):
            return self._own_rotation(layer, below, period)
        return self._single_years(layer, below, period)
