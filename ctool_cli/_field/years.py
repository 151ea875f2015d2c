"""Makes a year of a calendar from its rows. They add up, in any order, each for its share of the field."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._errors import Where
from .calendars import BARE_YEAR, Cover, Dose, Harvest, Patch, Year, year_of_patches
from .catalogue import FALLOW
from .practice import Practice, refuse_lacking_straw
from .rows import CellReader, Cells, ManagementRow, Texts
from .yield_columns import AREAS, LABELS, YIELDS

_SHARES_TOLERANCE = 0.01
_MOST_COVER = 5  # t of dry shoots a hectare
_MOST_REMEMBERED = 100_000


class _Content(NamedTuple):
    """What one row brings."""

    harvest: Harvest | None
    covers: tuple[Cover, ...]
    doses: tuple[Dose, ...]
    area_column: str | None  # One of `AREAS`, if the row is for a part of the field.
    area: float


@dataclass
class YearMaker:
    """Makes the years of one table. Call `finish` after the last."""

    reader: CellReader
    practice: Practice
    has_labels: bool = False  # Whether a row that was used has a δ13C.
    _unlabelled: list[Where] = field(default_factory=list)
    _years: dict[tuple[Texts, ...], Year] = field(default_factory=dict)

    def _labelled(self, cells: Cells, content: _Content) -> _Content:
        """A cover crop or amendment without a δ13C of its own gets the row's, with a warning."""
        of_crop, of_cover, of_dose = (cells.number(column, -1000) for column in LABELS)
        self.has_labels |= any(column in cells for column in LABELS)
        harvest = content.harvest
        has_crop_carbon = harvest is not None and bool(harvest.dry_matter or any(harvest.given or ()))
        lacking = [LABELS[0]] if has_crop_carbon and of_crop is None else []
        lacking += [LABELS[1]] if content.covers and of_cover is None else []
        lacking += [LABELS[2]] if content.doses and of_dose is None else []
        if lacking and of_crop is None and len(self._unlabelled) < 20:
            self._unlabelled.append(self.reader.where(cells.row, "d13C"))
        elif lacking and of_crop is not None and has_crop_carbon:
            for column in lacking:
                cells.doubt(
                    "", column, f"there is no {column}, so the crop's d13C is used for that carbon too. Give it."
                )
        return content._replace(
            harvest=harvest and harvest._replace(d13c=of_crop),
            covers=tuple(cover._replace(d13c=of_crop if of_cover is None else of_cover) for cover in content.covers),
            doses=tuple(dose._replace(d13c=of_crop if of_dose is None else of_dose) for dose in content.doses),
        )

    def _content(self, row: ManagementRow) -> _Content:
        cells, practice, faults = Cells(row, self.reader), self.practice, self.reader.faults
        harvest = practice.harvest(cells)
        covers = tuple(filter(None, (practice.cover_as_crop(cells), practice.cover_beside(cells))))
        doses = tuple(dose for dose in practice.doses(cells) if dose.carbon)

        crop = practice.catalogue.crops.get(harvest.crop) if harvest and not harvest.given else None
        if harvest and crop and crop.straw_ratio and "straw" not in cells:
            refuse_lacking_straw(cells, harvest.crop)
        has_yield = any(column in cells for column in YIELDS)
        brings_nothing = not (covers or doses) and self.reader.faults == faults
        if "crop" not in cells and harvest is None and (has_yield or brings_nothing):
            cells.refuse("crop", "crop is empty. Fill it in; write 'fallow' for no crop.")

        share = cells.number("area_share", 0, 1, "It is a fraction, not percent.")
        hectares = cells.number("area_ha")
        if share is not None and hectares is not None:
            cells.refuse("area_ha", "the row has both area_share and area_ha. Keep one.")
        area_column = next((column for column in AREAS if column in cells), None)
        content = _Content(harvest, covers, doses, area_column, share or hectares or 0.0)
        may_have_labels = any(column in self.reader.table for column in LABELS)
        return self._labelled(cells, content) if may_have_labels else content

    def _whole_area(self, contents: dict[ManagementRow, _Content], when: str) -> float:
        """What the rows' areas are divided by: the sum of the crops'. NaN after a fault."""
        partial = {row: content for row, content in contents.items() if content.area_column}
        if not partial:
            return 1.0
        last = max(partial, key=lambda row: row.line)
        column = partial[last].area_column or ""
        of_crops = [content.area for content in partial.values() if content.harvest]
        if column == "area_ha" and not any(content.harvest for content in contents.values()):
            of_crops = [max(content.area for content in partial.values())]  # A cover crop may be the year's only one.
        total = math.fsum(of_crops) if of_crops else 1.0
        fault = None
        if any(content.area_column != column for content in partial.values()):
            fault = f"the rows {when} have both area_share and area_ha. Use one of them."
        elif column == "area_ha" and not (of_crops and total > 0):
            fault = f"area_ha is divided by the crops' area {when}, and they have none. Give it, or use area_share."
        elif column == "area_share" and abs(total - 1) > _SHARES_TOLERANCE + 1e-9:
            fault = f"the crops' shares {when} sum to {total:g}. Make them sum to 1; write 'fallow' for bare land."
        elif larger := [row for row, content in partial.items() if content.area > total * (1 + _SHARES_TOLERANCE)]:
            last, fault = larger[0], f"this area is larger than that of all crops {when}, {total:g}. Correct it."
        if fault:
            self.reader.refuse(last, column, fault)
            return math.nan
        return total

    def _doubt_crops_without_area(self, contents: dict[ManagementRow, _Content], when: str) -> None:
        crops = {row: content for row, content in contents.items() if content.harvest and content.harvest.crop}
        if column := next((content.area_column for content in crops.values() if content.area_column), None):
            for row in (row for row, content in crops.items() if not content.area_column):
                message = (
                    f"{column} is empty, though other crops {when} have one. So this crop is read as growing on all "
                    "the land, on top of them. If it has land of its own, give its area."
                )
                self.reader.doubt(row, column, ("no area", row.line), message)

    def _doubt_cover_as_forage(self, contents: dict[ManagementRow, _Content]) -> None:
        """A large cover crop that is all that grows in a year may well be a ley."""
        if any(content.harvest for content in contents.values()):
            return
        for row, content in contents.items():
            for cover in (each for each in content.covers if each.shoots > _MOST_COVER and not each.removed):
                message = (
                    f"{cover.kind} is a cover crop, so all of this yield is read as staying in the field. "
                    "For a ley that is harvested, write grass."
                )
                self.reader.doubt(row, "crop", ("forage", cover.kind), message)

    def _doubt_twice(self, year: Year, rows: Sequence[ManagementRow], when: str) -> None:
        for patch in year:
            grown = [crop for crop in patch.crops if crop != FALLOW]
            if twice := next((crop or "plant carbon" for crop in grown if grown.count(crop) > 1), None):
                self.reader.doubt(
                    rows[-1], "", ("twice", twice), f"{twice} is there twice {when}. The rows are added up."
                )

    def _made(self, rows: Sequence[ManagementRow]) -> Year:
        faults = self.reader.faults
        contents = {row: self._content(row) for row in rows}
        when = next((f"in {row.year}" for row in rows if row.year is not None), "in one year")
        if self.reader.faults > faults or math.isnan(whole := self._whole_area(contents, when)):
            return BARE_YEAR

        with_own_patch = [each for each in contents.values() if each.harvest and each.area_column]
        harvests, covers, doses = list[Harvest](), list[Cover](), list[Dose]()
        for content in contents.values():
            if not (content.harvest and content.area_column):
                share = min(1.0, content.area / whole) if content.area_column else 1.0
                harvests += [content.harvest] if content.harvest else []
                covers += [cover._replace(share=share) for cover in content.covers if share]
                doses += [dose._replace(share=share) for dose in content.doses if share]
        patches = [
            Patch(own.area / whole, (own.harvest, *harvests), (*own.covers, *covers), (*own.doses, *doses))
            for own in with_own_patch
            if own.harvest
        ]
        year = year_of_patches(patches or [Patch(1.0, tuple(harvests), tuple(covers), tuple(doses))])
        self._doubt_twice(year, rows, when)
        self._doubt_crops_without_area(contents, when)
        self._doubt_cover_as_forage(contents)
        return year

    def year(self, rows: Sequence[ManagementRow]) -> Year:
        """The year that these rows make. After a fault, which is reported, it is bare."""
        key = tuple(row.texts for row in rows)
        if (year := self._years.get(key)) is None:
            faults = self.reader.faults
            year = self._made(rows)
            if len(self._years) >= _MOST_REMEMBERED:
                self._years.clear()
            if self.reader.faults == faults:  # Else the same fault on another line would go unnamed.
                self._years[key] = year
        return year

    def finish(self) -> None:
        """Report the faults that show only in the table as a whole."""
        self.reader.finish()
        for where in self._unlabelled if self.has_labels else ():
            self.reader.log.error(where, "d13C has no value. With 13C, all carbon needs one.")
