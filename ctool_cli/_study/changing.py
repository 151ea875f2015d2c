"""Takes calendars through the table `changes`, and reports the rows that clash, or that do not do what they seem to."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from .._errors import quoted
from .._field.calendars import Calendar, Year
from .._field.catalogue import FALLOW, Catalogue
from .._field.changes import ALL, Change, Fault, share_with
from .._field.crop_cells import refuse_lacking_straw
from .._field.management.table import Outlook
from .._field.year_changes import MOST_PARTS, Occasion, changed_year
from .change_rows import Changes

_MOST_REMEMBERED = 50_000  # Changed years.
_WHAT_A_COLUMN_SETS = {
    "crop": "the crop",
    "yield_dm_t_ha": "the yield",
    "straw": "the straw",
    "cover_crop": "the cover crop",
}
_REMEDY_FOR_PARTS = (
    "Parts of the area are independent, so they overlap. To divide land among several crops, give the scenario its "
    "own crop shares in the management."
)


class _Reach(IntEnum):
    """How near a row has come to changing something. The higher, the nearer."""

    NO_YEAR = 0  # It is due in no year of the run.
    NO_CROP = 1  # The year lacks its only_with_crop.
    NOTHING_TO_CHANGE = 2  # The year lacks the amendment, the straw or the room that it needs.
    NO_DIFFERENCE = 3  # The year would be the same without it.
    ACTS = 4


def _lacking_amendment(change: Change, start: Year) -> str | None:
    """Why a row cannot remove or multiply an amendment in the year `start`. None if it can, or is not meant to."""
    multiplied = change.amendment_factor.kind if change.amendment_factor else None
    for kind in (change.removal, multiplied):
        if not kind or any(share_with(patch, kind) for patch in start):
            continue
        if kind == ALL:
            return "the scenario starts with no amendment in its years"
        kinds_there = {dose.kind for patch in start for dose in patch.doses}
        others = " and ".join(sorted(kinds_there))
        instead = f", but with {others}. Name that kind, or write {ALL}" if others else ""
        return f"the scenario starts with no {kind} in its years{instead}"
    return None


def _lacking_straw(change: Change, result: Year, catalogue: Catalogue) -> str | None:
    """Why a row cannot set the straw of the crops in the changed year. None if it can, or is not meant to."""
    if change.straw_removed is None or change.harvest:
        return None
    for patch in result:
        if any(change.is_for(harvest.crop) and catalogue.has_straw(harvest) for harvest in patch.harvests):
            return None
    return "its crops have no straw, or are given as plant carbon"


def _lacking_room(change: Change, result: Year) -> str | None:
    """Why the changed year has no cover crop where a row asks for one. None if it has, or the row asks for none."""
    concerned = [patch for patch in result if change.is_for(*patch.crops)]
    if not change.covers or any(patch.covers for patch in concerned):
        return None
    if any(patch.covers for patch in result):
        return "there is no room for a cover crop: those after other crops take all the land before spring crops"
    return "there is no room for a cover crop: the crop stands all year, or the next one is sown in autumn"


@dataclass
class Changing:
    """Applies the table's rows to one calendar after another, and watches what each row does.

    Call `finish` after the last calendar, for the warnings.
    """

    changes: Changes
    catalogue: Catalogue
    _changed_years: dict[Occasion, Year] = field(default_factory=dict)  # Those that are worked out already.
    _reported: set[tuple[Change, Change | None, str]] = field(default_factory=set)  # The rows and column of each fault.
    _reach: dict[Change, _Reach] = field(default_factory=dict)  # The nearest that each row has come, in any year.
    _lacks: dict[Change, str] = field(default_factory=dict)  # Why a row first found nothing to change.
    # For each row that grows a crop on all land in every year: the crops that it has replaced.
    _replaced_crops: dict[Change, set[str]] = field(default_factory=lambda: defaultdict(set))
    _regrowing: set[Change] = field(default_factory=set)  # Such rows whose crop was there, with another yield.

    def _report(self, fault: Fault, year: int) -> None:
        """Reports a fault that is met in this calendar year, unless it was met before."""
        key = (fault.change, fault.other, fault.column)
        if key in self._reported:
            return
        self._reported.add(key)
        cells = self.changes.cells_of(fault.change)
        if fault.other:
            other_row = self.changes.cells_of(fault.other).where()
            has_parts = fault.change.area_share < 1 or fault.other.area_share < 1
            remedy = _REMEDY_FOR_PARTS if has_parts else "Give them different years, crops or fields."
            thing = _WHAT_A_COLUMN_SETS[fault.column]
            cells.refuse(fault.column, f"this row and {other_row} set {thing} to two values in {year}. {remedy}")
        elif fault.column == "straw":
            refuse_lacking_straw(cells, fault.crop)
        else:
            crop = fault.crop or "the crop"
            cells.refuse(fault.column, f"this takes away more carbon than {crop} gives in {year}. Take less.")

    def _reach_of(self, change: Change, occasion: Occasion, result: Year) -> _Reach:
        """How near a row comes to acting in one year, which all its rows turn into `result`. Notes what it lacks."""
        year_to_match = occasion.year if change.harvest else result
        if change.only_with_crop and not any(change.is_for(*patch.crops) for patch in year_to_match):
            return _Reach.NO_CROP
        result_without_it, _ = changed_year(occasion.without({change}), self.catalogue)
        if result_without_it != result:
            return _Reach.ACTS
        lack = (
            _lacking_amendment(change, occasion.year)
            or _lacking_straw(change, result, self.catalogue)
            or _lacking_room(change, result)
        )
        if lack:
            self._lacks.setdefault(change, lack)
            return _Reach.NOTHING_TO_CHANGE
        return _Reach.NO_DIFFERENCE

    def _note_replaced_crops(self, change: Change, start: Year) -> None:
        """Remembers what a row replaces if it grows one crop always and everywhere, as it may mean only a new yield."""
        new = change.harvest
        is_always_and_everywhere = change.only_with_crop is None and change.years.step == 1 and change.area_share == 1
        if not new or new.crop == FALLOW or not is_always_and_everywhere:
            return
        for patch in start:
            for old in patch.harvests:
                self._replaced_crops[change].add(old.crop)
                if old.crop == new.crop and old.dry_matter != new.dry_matter:
                    self._regrowing.add(change)

    def _work_out(self, occasion: Occasion, year: int) -> Year:
        """The changed year, with its faults reported and its rows watched. `year` is the calendar year to name."""
        if len(occasion.parts) > MOST_PARTS:
            where = self.changes.cells_of(occasion.parts[-1]).where("area_share")
            raise where.error(
                f"over {MOST_PARTS} rows with an area_share meet in {year}. Join some, or give the scenario's crop "
                "shares in the management."
            )
        result, faults = changed_year(occasion, self.catalogue)
        for fault in faults:
            self._report(fault, year)
        for change in occasion.changes:
            self._note_replaced_crops(change, occasion.year)
            reach_so_far = self._reach.get(change, _Reach.NO_YEAR)
            if reach_so_far < _Reach.ACTS:
                self._reach[change] = max(reach_so_far, self._reach_of(change, occasion, result))
        return result

    def calendar(self, start: Outlook, changes: Sequence[Change]) -> Calendar:
        """The calendar that results when these rows are applied to the one that a scenario starts from."""
        if len(self._changed_years) > _MOST_REMEMBERED:
            self._changed_years.clear()
        calendar = start.calendar
        next_years = (*calendar.years[1:], start.next_year)
        years = []
        for year, before, next_year in zip(calendar.period, calendar.years, next_years, strict=True):
            due = tuple(change for change in changes if year in change.years)
            next_crops = tuple(change for change in changes if change.harvest and year + 1 in change.years)
            if not (due or next_crops):
                years.append(before)
                continue
            occasion = Occasion(before, due, next_year, next_crops)
            after = self._changed_years.get(occasion)
            if after is None:
                after = self._work_out(occasion, year)
                self._changed_years[occasion] = after
            years.append(after)
        return Calendar(calendar.first_year, tuple(years))

    def _why_idle(self, change: Change, period: str) -> str | None:
        """Why a row has changed nothing, as words to follow "because", or None. `period` is like "2026 to 2055"."""
        first_year = change.years.start
        match self._reach.get(change, _Reach.NO_YEAR):
            case _Reach.NO_YEAR if not change.years:
                return f"its last_year is before {first_year}, in which the changes begin (changes_from)"
            case _Reach.NO_YEAR:
                return f"none of its years, from {first_year} on, lies in the run ({period}). Give calendar years"
            case _Reach.NO_CROP:
                return f"none of its years has {change.only_with_crop}"
            case _Reach.NOTHING_TO_CHANGE:
                return self._lacks[change]
            case _Reach.NO_DIFFERENCE:
                return "it is so already, or another row decides"
        return None

    def finish(self, first_year: int, last_year: int) -> None:
        """Warns of the rows that changed nothing in the study's years, or that may have changed more than is meant."""
        reader = self.changes.reader
        if reader.log.errors:
            return
        for change, row in self.changes.rows.items():
            if cause := self._why_idle(change, f"{first_year} to {last_year}"):
                reader.log.warn(reader.where(row), f"this row changes nothing, because {cause}.")
            elif change.harvest and change in self._regrowing and len(self._replaced_crops[change]) > 1:
                crop = change.harvest.crop
                others = ", ".join(sorted(self._replaced_crops[change] - {crop}))
                reader.log.warn(
                    reader.where(row, "crop"),
                    f"this grows {crop} in place of {others} too, which may be what you want. If only a new yield of "
                    f"{quoted(crop)} is meant, write it under only_with_crop, and leave crop empty.",
                )
