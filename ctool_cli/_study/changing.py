"""Takes calendars through the table `changes`, and reports the rows that clash, or that do not do what they seem to."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from .._errors import quoted
from .._field.calendars import Calendar, Year
from .._field.catalogue import FALLOW, Catalogue
from .._field.changes import ALL, MOST_PARTS, Change, Fault, Occasion, changed_year, share_with
from .._field.management.table import Outlook
from .._field.practice import refuse_lacking_straw
from .._field.rows import Cells
from .change_rows import Changes

_MOST_REMEMBERED = 50_000
_THINGS = {"crop": "the crop", "yield_dm_t_ha": "the yield", "straw": "the straw", "cover_crop": "the cover crop"}
_FOR_PARTS = (
    "Parts of the area are independent, so they overlap. To divide land among several crops, give the scenario its "
    "own crop shares in the management."
)


class _Reach(IntEnum):
    """How near a row has come to changing something, in the year where it came nearest."""

    NO_YEAR = 0
    NO_CROP = 1
    NOTHING_TO_CHANGE = 2
    NO_DIFFERENCE = 3
    ACTS = 4


def _lack(change: Change, start: Year, result: Year, catalogue: Catalogue) -> str | None:
    """What a year lacks that the row needs, as words that follow "because"."""
    for kind in filter(None, (change.removal, change.amendment_factor and change.amendment_factor.kind)):
        if not any(share_with(patch, kind) for patch in start):
            others = " and ".join(sorted({dose.kind for patch in start for dose in patch.doses}))
            instead = f", but with {others}. Name that kind, or write {ALL}" if others and kind != ALL else ""
            return f"the scenario starts with no {'amendment' if kind == ALL else kind} in its years{instead}"
    harvests = [each for patch in result for each in patch.harvests if change.only_with_crop in (None, each.crop)]
    if change.straw_removed is not None and not change.harvest and not any(map(catalogue.has_straw, harvests)):
        return "its crops have no straw, or are given as plant carbon"
    concerned = [patch for patch in result if change.only_with_crop in (None, *patch.crops)]
    if change.covers and not any(patch.covers for patch in concerned):
        if any(patch.covers for patch in result):
            return "there is no room for a cover crop: those after other crops take all the land before spring crops"
        return "there is no room for a cover crop: the crop stands all year, or the next one is sown in autumn"
    return None


@dataclass
class Changing:
    """Call `finish` after the last calendar."""

    changes: Changes
    catalogue: Catalogue
    _years: dict[Occasion, Year] = field(default_factory=dict)
    _reach: dict[Change, _Reach] = field(default_factory=dict)
    _lacks: dict[Change, str] = field(default_factory=dict)
    _replaced: dict[Change, set[str]] = field(default_factory=lambda: defaultdict(set))  # By rows for any crop.
    _regrown: set[Change] = field(default_factory=set)  # Those whose crop is there already, with another yield.
    _clashes: set[tuple[Change, Change | None, str]] = field(default_factory=set)

    def _cells(self, change: Change) -> Cells:
        return Cells(self.changes.rows[change], self.changes.reader)

    def _log(self, fault: Fault, year: int) -> None:
        if (key := (fault.change, fault.other, fault.column)) in self._clashes:
            return
        self._clashes.add(key)
        cells = self._cells(fault.change)
        if fault.other:
            other = self.changes.reader.where(self.changes.rows[fault.other])
            has_parts = min(fault.change.area_share, fault.other.area_share) < 1
            remedy = _FOR_PARTS if has_parts else "Give them different years, crops or fields."
            cells.refuse(
                fault.column,
                f"this row and {other} set {_THINGS[fault.column]} to two values in {year}. {remedy}",
            )
        elif fault.column == "straw":
            refuse_lacking_straw(cells, fault.crop)
        else:
            crop = fault.crop or "the crop"
            cells.refuse(fault.column, f"this takes away more carbon than {crop} gives in {year}. Take less.")

    def _reach_of(self, change: Change, occasion: Occasion, result: Year) -> _Reach:
        """A row acts if the year would be different without it."""
        matched = occasion.year if change.harvest else result
        if change.only_with_crop and not any(change.only_with_crop in patch.crops for patch in matched):
            return _Reach.NO_CROP
        if changed_year(occasion.without({change}), self.catalogue)[0] != result:
            return _Reach.ACTS
        if lack := _lack(change, occasion.year, result, self.catalogue):
            self._lacks.setdefault(change, lack)
            return _Reach.NOTHING_TO_CHANGE
        return _Reach.NO_DIFFERENCE

    def _note_replaced(self, change: Change, start: Year) -> None:
        new = change.harvest
        is_for_all_land = change.only_with_crop is None and change.years.step == 1 and change.area_share == 1
        if new and new.crop != FALLOW and is_for_all_land:
            harvests = [each for patch in start for each in patch.harvests]
            self._replaced[change].update(each.crop for each in harvests)
            if any(each.crop == new.crop and each.dry_matter != new.dry_matter for each in harvests):
                self._regrown.add(change)

    def _changed(self, occasion: Occasion, year: int) -> Year:
        if len(occasion.parts) > MOST_PARTS:
            raise self.changes.reader.where(self.changes.rows[occasion.parts[-1]], "area_share").error(
                f"over {MOST_PARTS} rows with an area_share meet in {year}. Join some, or give the scenario's crop "
                "shares in the management."
            )
        result, faults = changed_year(occasion, self.catalogue)
        for fault in faults:
            self._log(fault, year)
        for change in occasion.changes:
            self._note_replaced(change, occasion.year)
            if (reach := self._reach.get(change, _Reach.NO_YEAR)) < _Reach.ACTS:
                self._reach[change] = max(reach, self._reach_of(change, occasion, result))
        return result

    def calendar(self, start: Outlook, changes: Sequence[Change]) -> Calendar:
        """The calendar that the scenario starts from, with these rows."""
        calendar, years = start.calendar, []
        if len(self._years) > _MOST_REMEMBERED:
            self._years.clear()
        following = (*calendar.years[1:], start.next_year)
        for year, before, next_year in zip(calendar.period, calendar.years, following, strict=True):
            due = tuple(change for change in changes if year in change.years)
            next_crops = tuple(change for change in changes if change.harvest and year + 1 in change.years)
            occasion = Occasion(before, due, next_year, next_crops)
            if not (due or next_crops):
                years.append(before)
                continue
            if (after := self._years.get(occasion)) is None:
                after = self._years[occasion] = self._changed(occasion, year)
            years.append(after)
        return Calendar(calendar.first_year, tuple(years))

    def _why_idle(self, change: Change, run: str) -> str | None:
        match self._reach.get(change, _Reach.NO_YEAR):
            case _Reach.NO_YEAR:
                if not change.years:
                    return f"its last_year is before {change.years.start}, in which the changes begin (changes_from)"
                return f"none of its years, from {change.years.start} on, lies in the run ({run}). Give calendar years"
            case _Reach.NO_CROP:
                return f"none of its years has {change.only_with_crop}"
            case _Reach.NOTHING_TO_CHANGE:
                return self._lacks[change]
            case _Reach.NO_DIFFERENCE:
                return "it is so already, or another row decides"
        return None

    def finish(self, first_year: int, last_year: int) -> None:
        """Warn of the rows that change nothing in these years, or that may change more than is meant."""
        reader = self.changes.reader
        if reader.log.errors:
            return
        for change, row in self.changes.rows.items():
            if cause := self._why_idle(change, f"{first_year} to {last_year}"):
                reader.log.warn(reader.where(row), f"this row changes nothing, because {cause}.")
            elif change.harvest and change in self._regrown and len(self._replaced[change]) > 1:
                crop = change.harvest.crop
                others = ", ".join(sorted(self._replaced[change] - {crop}))
                reader.log.warn(
                    reader.where(row, "crop"),
                    f"this grows {crop} in place of {others} too, which may be what you want. If only a new yield of "
                    f"{quoted(crop)} is meant, write it under only_with_crop, and leave crop empty.",
                )
