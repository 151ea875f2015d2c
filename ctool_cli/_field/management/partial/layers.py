"""Which rows make each year of a field under a scenario.

A scenario's rows for all fields are one layer, and its rows for one field another. Their whole rows replace years of
what lies below. Their other rows are changes, whose cells replace those of the years that they meet.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...rotations import Rotation, is_numbered
from ...rows import CellReader, ManagementRow
from .cells import Overlay
from .doubts import Doubts
from .kinds import Kinds

_FIRST_CALENDAR_YEAR = 1000  # In a study whose years are numbered, a lower year is a number.


class Slot(NamedTuple):
    """One year of the run."""

    source: int | None  # The year of a rotation that it repeats.
    rows: tuple[ManagementRow, ...]
    is_numbered: bool = False  # Whether that rotation counts its years from the field's start.
    is_own: bool = False  # Whether these are the field's own rows of the scenario that is being laid.


class FirstRound(NamedTuple):
    """The first round of a rotation, in calendar years of one field."""

    years: range
    is_numbered: bool


class Laid(NamedTuple):
    """A field's years under one scenario."""

    slots: list[Slot]
    spans: tuple[FirstRound, ...]  # Of each rotation that it has, with the latest last.
    first_number: int | None  # 0 or 1, if the usual years are numbered from the field's start.


class _Rank(NamedTuple):
    """A change that names a year, or else a crop, is laid over one that does not."""

    names_year: bool
    names_crop: bool


class _Layer(NamedTuple):
    """The rows of a scenario for all fields, or for one. Each has its year as a calendar year of this field."""

    dated: list[tuple[int, ManagementRow]]  # The rows that make years: whole ones, and what is added in their years.
    undated: list[ManagementRow]  # The whole rows without a year.
    changes: list[tuple[int | None, ManagementRow]]
    is_own: bool

    @property
    def is_numbered(self) -> bool:
        """Whether the rows that make years count them from the field's start."""
        return any(dated != row.year or is_numbered(dated) for dated, row in self.dated)


def _is_calendar_dated(row: ManagementRow) -> bool:
    return row.year is not None and row.year >= _FIRST_CALENDAR_YEAR


def _comes_round(row: ManagementRow, dated: int, year: int, slot: Slot) -> bool:
    """Whether a later `year` of the run repeats the one that a row is `dated`.

    A calendar year has no place in a numbered rotation, or its meaning would depend on when the field was sampled.
    """
    has_a_place = not (slot.is_numbered and _is_calendar_dated(row))
    return has_a_place and slot.source == dated and year > dated


def _meets(row: ManagementRow, dated: int, year: int, slot: Slot) -> bool:
    """Whether a row of the year `dated` acts in a year of the run. It never does before its own."""
    return year == dated or _comes_round(row, dated, year, slot)


@dataclass
class Layers:
    """Lays the rows of one table, field by field. Faults and doubts go to its reader."""

    reader: CellReader
    kinds: Kinds
    repeats: bool = False  # Whether any management ends before its run does,
    runs_backwards: bool = False  # or starts after it.
    idle: dict[int, ManagementRow] = field(
        default_factory=dict
    )  # The changes within a run that have met no year, by line.
    _met: set[int] = field(default_factory=set)
    _doubts: Doubts = field(init=False)

    def __post_init__(self) -> None:
        self._doubts = Doubts(self.reader, self.kinds)

    def _layer(
        self, rows: Sequence[ManagementRow], is_own: bool, below: Laid | None, start: int, covers_count: bool
    ) -> _Layer:
        """With `covers_count`, a cover crop without a yield is a whole row, since there is no other."""
        first = min((row.year for row in rows if row.year is not None), default=_FIRST_CALENDAR_YEAR)
        first_below = below.first_number if below else None
        numbers = [each for each in (first, first_below) if each is not None and is_numbered(each)]

        def calendar_year(year: int) -> int:
            return start + year - min(numbers) if numbers and year < _FIRST_CALENDAR_YEAR else year

        kinds = [self.kinds.of(row) for row in rows]
        is_whole = [kind.is_whole or (covers_count and kind.is_cover) for kind in kinds]
        whole_years = {row.year for row, whole in zip(rows, is_whole, strict=True) if whole}
        has_crop_in_every_year = None in whole_years
        is_the_first_rotation = below is None and bool(whole_years) and not has_crop_in_every_year
        layer = _Layer([], [], [], is_own)
        for row, kind, whole in zip(rows, kinds, is_whole, strict=True):
            if row.year is None:
                if whole:
                    layer.undated.append(row)
                else:
                    layer.changes.append((None, row))
                continue
            its_year_has_a_crop = row.year in whole_years or has_crop_in_every_year
            if is_the_first_rotation or (kind.stands_alone and its_year_has_a_crop):
                layer.dated.append((calendar_year(row.year), row))
            else:
                layer.changes.append((calendar_year(row.year), row))
        return layer

    def _every_year(self, layer: _Layer, below: Laid | None, period: range, is_later: bool) -> Laid:
        """Whole rows without a year are those of every year."""
        crops = [row for row in layer.undated if self.kinds.of(row).has_main_crop]
        have_shares = all(self.kinds.of(row).has_area for row in crops)
        if (len(crops) > 1 and not have_shares) or any(self.kinds.of(row).is_whole for _, row in layer.dated):
            self.reader.refuse(layer.undated[-1], "year", "the year is empty. Only a sole crop can do without.")
        always = tuple(layer.undated)
        added = Rotation.of(layer.dated).rows if layer.dated else {}
        by_year = [(*always, *added[year]) if year in added else always for year in period]
        slots = [Slot(None, rows, is_own=layer.is_own) for rows in by_year]
        if below and is_later:
            self._doubt_replaced(slots, below)
        return Laid(slots, (), below.first_number if below else None)

    def _doubt_replaced(self, slots: Sequence[Slot], below: Laid, if_the_crop_differs: bool = False) -> None:
        def crops(rows: Sequence[ManagementRow]) -> set[str]:
            return {kind.crop for kind in map(self.kinds.of, rows) if kind.has_main_crop}

        for new, old in dict.fromkeys((new.rows, old.rows) for new, old in zip(slots[:-1], below.slots, strict=False)):
            if new != old and not (if_the_crop_differs and crops(new) == crops(old)):
                self._doubts.of_replaced_year(new, old)

    def _rotation_slots(self, rotation: Rotation, layer: _Layer, period: range) -> list[Slot]:
        marks = layer.is_numbered, layer.is_own
        slots = {year: Slot(year, tuple(rotation.rows.get(year, ())), *marks) for year in rotation.span}
        self.repeats |= rotation.span.stop < period[-1]
        return [slots[source] for source in rotation.sources(period)]

    def _first_rotation(self, layer: _Layer, period: range) -> Laid:
        rotation = Rotation.of(layer.dated)
        slots = self._rotation_slots(rotation, layer, period)
        self.runs_backwards |= rotation.span.start > period.start
        used = {slot.source for slot in slots[:-1] if slot.source is not None}
        offset = layer.dated[0][0] - (layer.dated[0][1].year or 0)
        as_written = Rotation.of((year - offset, row) for year, row in layer.dated)
        as_written.refuse_gaps((year - offset for year in used), "", self.reader)
        for year in used & rotation.rows.keys():
            if not any(self.kinds.of(row).crop or self.kinds.of(row).is_whole for row in rotation.rows[year]):
                self._doubts.of_year_without_crop(rotation.rows[year][0])
        first_number = as_written.span.start if layer.is_numbered else None
        return Laid(slots, (FirstRound(rotation.span, layer.is_numbered),), first_number)

    def _own_rotation(self, layer: _Layer, below: Laid, period: range, is_later: bool) -> Laid:
        """The layer's years as a rotation, which takes over from the one below in its first year."""
        rotation = Rotation.of(layer.dated)
        span, own = rotation.span, self._rotation_slots(rotation, layer, period)
        slots = [new if year >= span.start else old for year, new, old in zip(period, own, below.slots, strict=True)]
        usual = below.spans[-1].years if below.spans else range(span.start, span.start + 1)
        comes_round = span.stop < period[-1]
        if comes_round and len(span) != len(usual) and (is_later or len(span) == 1):
            self._doubts.of_other_length(layer.dated[0][1], span, len(usual))
        starts_in_time = span.start <= max(usual.start, period.start)
        gives_every_year = starts_in_time and not comes_round
        if is_later and not gives_every_year:
            self._doubt_replaced(slots, below, if_the_crop_differs=span == usual)
        return Laid(slots, (*below.spans, FirstRound(span, layer.is_numbered)), below.first_number)

    def _doubt_coming_round(self, row: ManagementRow, dated: int, laid: Laid, period: range) -> None:
        years = zip(period[:-1], laid.slots, strict=False)
        if _is_calendar_dated(row) and any(_comes_round(row, dated, year, slot) for year, slot in years):
            span = next(span for span in reversed(laid.spans) if dated in span.years)
            self._doubts.of_coming_round(row, dated, len(span.years))

    def _single_years(self, layer: _Layer, below: Laid, period: range, is_later: bool) -> Laid:
        """Each of the layer's years replaces that year below, and those that repeat it."""
        by_year = {year: tuple(rows) for year, rows in Rotation.of(layer.dated).rows.items()}
        slots = []
        for year, slot in zip(period, below.slots, strict=True):
            given = [dated for dated in (year, slot.source) if dated is not None and dated in by_year]
            met = [by_year[dated] for dated in given if _meets(by_year[dated][0], dated, year, slot)]
            slots.append(slot._replace(rows=met[0], is_own=layer.is_own) if met else slot)
        if is_later:
            for dated, rows in by_year.items():
                self._doubt_coming_round(rows[0], dated, below, period)
            self._doubt_replaced(slots, below)
        return below._replace(slots=slots)

    def _with_whole_rows(self, layer: _Layer, below: Laid | None, period: range, is_later: bool) -> Laid | None:
        if layer.undated:
            return self._every_year(layer, below, period, is_later)
        if not layer.dated:
            return below
        if below is None:
            return self._first_rotation(layer, period)
        years = {year for year, _ in layer.dated}
        skips_years = len(years) <= max(years) - min(years)
        spans = [span.years for span in below.spans if span.is_numbered == layer.is_numbered]
        starts_with_a_rotation = any(min(years) == span.start for span in spans)
        starts_within_one = any(min(years) in span for span in spans) and not starts_with_a_rotation
        if skips_years or starts_within_one:
            return self._single_years(layer, below, period, is_later)
        return self._own_rotation(layer, below, period, is_later)

    def _rank(self, dated: int | None, row: ManagementRow) -> _Rank:
        return _Rank(names_year=dated is not None, names_crop=self.kinds.of(row).names_main_crop)

    def _changes_of(
        self, year: int, slot: Slot, changes: Sequence[tuple[int | None, ManagementRow]]
    ) -> tuple[ManagementRow, ...]:
        due = []
        for dated, row in changes:
            if dated is None or _meets(row, dated, year, slot):
                kind = self.kinds.of(row)
                if not kind.names_main_crop or any(self.kinds.of(each).crop == kind.crop for each in slot.rows):
                    due.append(row)
                    self._met.add(row.line)
                    self.idle.pop(row.line, None)
                elif row.line not in self._met:
                    self.idle[row.line] = row
        return tuple(due)

    def _with_changes(self, layer: _Layer, laid: Laid, period: range, is_later: bool) -> Laid:
        slots = list(laid.slots)
        dated_additions = {row.line for _, row in layer.dated} if layer.undated else set()
        for rank in sorted({self._rank(*change) for change in layer.changes}):
            equals = [change for change in layer.changes if self._rank(*change) == rank]
            done: dict[tuple[Slot, tuple[ManagementRow, ...]], Slot] = {}
            for position, (year, slot) in enumerate(zip(period, slots, strict=True)):
                if due := self._changes_of(year, slot, equals):
                    if (slot, due) not in done:
                        spares = slot.is_own and not layer.is_own
                        overlay = Overlay(list(slot.rows), spares, self.kinds, self._doubts, dated_additions)
                        done[slot, due] = slot._replace(rows=overlay.laid(due))
                    slots[position] = done[slot, due]
        for dated, row in layer.changes:
            if is_later and dated is not None:
                self._doubt_coming_round(row, dated, laid, period)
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

        `usual` is the field's first scenario, or None for that scenario itself. The `period` is the run and the year
        after it, of which nothing is said.
        """
        is_later = usual is not None
        self._doubts.scenario = scenario
        self._doubts.is_usual = not is_later
        laid = usual and usual._replace(slots=[slot._replace(is_own=False) for slot in usual.slots])
        covers_count = not is_later and not any(self.kinds.of(row).is_whole for row in (*general, *own))
        layers = []
        for rows, is_own in ((general, False), (own, True)):
            layers.append(self._layer(rows, is_own, laid, period.start, covers_count))
            laid = self._with_whole_rows(layers[-1], laid, period, is_later)
        for layer in layers:
            laid = laid and self._with_changes(layer, laid, period, is_later)
        return laid
