"""Makes a year of a calendar from its rows. They add up, in any order, each for its share of the field."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from .._errors import Where
from .calendars import BARE_YEAR, Cover, Dose, Harvest, Patch, Year, year_of_patches
from .catalogue import FALLOW
from .crop_cells import refuse_lacking_straw
from .practice import Practice
from .rows import CellReader, Cells, ManagementRow, Texts
from .yield_columns import ISOTOPE_COLUMNS, YIELDS

_CROP_LABEL, _COVER_LABEL, _DOSE_LABEL = ISOTOPE_COLUMNS
_LOWEST_D13C = -1000  # ‰
_SHARES_TOLERANCE = 0.01  # How far the crops' shares may be from summing to 1.
_ROUNDING = 1e-9
_LARGE_COVER = 5  # t dry matter/ha of shoots
_MOST_UNLABELLED_NAMED = 20  # Rows that lack a δ13C.
_MOST_REMEMBERED = 100_000  # Distinct years.


class _Content(NamedTuple):
    """What one row brings to its year."""

    harvest: Harvest | None
    covers: tuple[Cover, ...]
    doses: tuple[Dose, ...]
    area_column: str  # "area_share" or "area_ha", or "" if the row is for the whole field.
    area: float  # In the unit of that column.


_Contents: TypeAlias = Mapping[ManagementRow, _Content]
"""What each of a year's rows brings."""


def _read_area(cells: Cells) -> tuple[str, float]:
    """The column in which a row gives its part of the field, and the number there. ("", 0) for the whole field."""
    share = cells.number("area_share", 0, 1, "It is a fraction, not percent.")
    hectares = cells.number("area_ha")
    if share is not None and hectares is not None:
        cells.refuse("area_ha", "the row has both area_share and area_ha. Keep one.")
    if share is not None:
        return "area_share", share
    if hectares is not None:
        return "area_ha", hectares
    return "", 0.0


def _area_of_crops(contents: _Contents, column: str) -> float | None:
    """The sum of the areas of a year's main crops, in the unit of the `column`. None if no crop has an area.

    In hectares, a year without any main crop has the area of its largest row, which may be a cover crop's.
    """
    with_area = [content for content in contents.values() if content.area_column]
    has_main_crop = any(content.harvest for content in contents.values())
    if column == "area_ha" and not has_main_crop:
        return max(content.area for content in with_area)
    areas = [content.area for content in with_area if content.harvest]
    return math.fsum(areas) if areas else None


def _whole_area(contents: _Contents, when: str, reader: CellReader) -> float | None:
    """The area of the whole field, by which the rows' areas are divided. None after a fault, which is reported.

    It is the sum of the crops' areas, or 1 if they have none. `when` names the year in messages, like "in 2026".
    """
    with_area = {row: content for row, content in contents.items() if content.area_column}
    if not with_area:
        return 1.0
    last_row = max(with_area, key=lambda row: row.line)
    column = with_area[last_row].area_column
    of_crops = _area_of_crops(contents, column)
    whole = 1.0 if of_crops is None else of_crops
    too_large = [row for row, content in with_area.items() if content.area > whole * (1 + _SHARES_TOLERANCE)]

    faulty_row = last_row
    if any(content.area_column != column for content in with_area.values()):
        fault = f"the rows {when} have both area_share and area_ha. Use one of them."
    elif column == "area_ha" and not of_crops:
        fault = f"area_ha is divided by the crops' area {when}, and they have none. Give it, or use area_share."
    elif column == "area_share" and abs(whole - 1) > _SHARES_TOLERANCE + _ROUNDING:
        fault = f"the crops' shares {when} sum to {whole:g}. Make them sum to 1; write 'fallow' for bare land."
    elif too_large:
        faulty_row = too_large[0]
        fault = f"this area is larger than that of all crops {when}, {whole:g}. Correct it."
    else:
        return whole
    reader.refuse(faulty_row, column, fault)
    return None


def _patches_of(contents: _Contents, whole_area: float) -> list[Patch]:
    """A patch for each crop that has an area, or else one for the whole field.

    All other rows go to every patch, and their cover crops and amendments to as much of it as their area says.
    """
    crop_patches = []
    harvests: list[Harvest] = []
    covers: list[Cover] = []
    doses: list[Dose] = []
    for content in contents.values():
        if content.harvest and content.area_column:
            crop_patches.append(Patch(content.area / whole_area, (content.harvest,), content.covers, content.doses))
            continue
        if content.harvest:
            harvests.append(content.harvest)
        share = min(1.0, content.area / whole_area) if content.area_column else 1.0
        if share:
            covers += [cover._replace(share=share) for cover in content.covers]
            doses += [dose._replace(share=share) for dose in content.doses]
    return [
        Patch(patch.share, (*patch.harvests, *harvests), (*patch.covers, *covers), (*patch.doses, *doses))
        for patch in crop_patches or BARE_YEAR
    ]


def _doubt_repeated_crops(year: Year, last_row: ManagementRow, when: str, reader: CellReader) -> None:
    """Warns, at the year's last row, if a patch has the same crop twice. `when` is like "in 2026"."""
    for patch in year:
        grown = [crop for crop in patch.crops if crop != FALLOW]
        repeated = [crop for crop in grown if grown.count(crop) > 1]
        if repeated:
            name = repeated[0] or "plant carbon"
            reader.doubt(last_row, "", ("twice", name), f"{name} is there twice {when}. The rows are added up.")


def _doubt_crops_without_area(contents: _Contents, when: str, reader: CellReader) -> None:
    """Warns of each named crop that has no area, if another of its year has one. `when` is like "in 2026"."""
    crops = {row: content for row, content in contents.items() if content.harvest and content.harvest.crop}
    columns = [content.area_column for content in crops.values() if content.area_column]
    if not columns:
        return
    column = columns[0]
    for row, content in crops.items():
        if not content.area_column:
            message = (
                f"{column} is empty, though other crops {when} have one. So this crop is read as growing on all "
                "the land, on top of them. If it has land of its own, give its area."
            )
            reader.doubt(row, column, ("no area", row.line), message)


def _doubt_cover_as_forage(contents: _Contents, reader: CellReader) -> None:
    """Warns of a large cover crop that is all that grows in a year, since it may well be a ley that is harvested."""
    if any(content.harvest for content in contents.values()):
        return
    for row, content in contents.items():
        for cover in content.covers:
            if cover.shoots > _LARGE_COVER and not cover.removed:
                message = (
                    f"{cover.kind} is a cover crop, so all of this yield is read as staying in the field. "
                    "For a ley that is harvested, write grass."
                )
                reader.doubt(row, "crop", ("forage", cover.kind), message)


@dataclass
class YearMaker:
    """Makes years from the rows of one table, and checks them. Call `finish` after the last."""

    reader: CellReader
    practice: Practice
    has_labels: bool = False  # Whether a row that was used has a δ13C.
    _unlabelled: list[Where] = field(default_factory=list)  # The first rows that have carbon without a δ13C.
    _years: dict[tuple[Texts, ...], Year] = field(default_factory=dict)  # Those made so far, by their rows' cells.

    def _labelled(self, cells: Cells, content: _Content) -> _Content:
        """The content with its row's δ13C values. A cover crop or amendment that has none takes the column d13C.

        That gets a warning if the value is a crop's. Carbon without any value is remembered for `finish`.
        """
        of_crop = cells.number(_CROP_LABEL, low=_LOWEST_D13C)
        of_cover = cells.number(_COVER_LABEL, low=_LOWEST_D13C)
        of_dose = cells.number(_DOSE_LABEL, low=_LOWEST_D13C)
        self.has_labels |= any(column in cells for column in ISOTOPE_COLUMNS)

        borrowing = []
        if content.covers and of_cover is None:
            borrowing.append(_COVER_LABEL)
            of_cover = of_crop
        if content.doses and of_dose is None:
            borrowing.append(_DOSE_LABEL)
            of_dose = of_crop

        harvest = content.harvest
        has_crop_carbon = harvest is not None and bool(harvest.dry_matter or any(harvest.given or ()))
        if of_crop is None:
            if (has_crop_carbon or borrowing) and len(self._unlabelled) < _MOST_UNLABELLED_NAMED:
                self._unlabelled.append(cells.where(_CROP_LABEL))
        elif has_crop_carbon:
            for column in borrowing:
                message = f"there is no {column}, so the crop's d13C is used for that carbon too. Give it."
                cells.doubt("", column, message)
        return content._replace(
            harvest=harvest._replace(d13c=of_crop) if harvest else None,
            covers=tuple(cover._replace(d13c=of_cover) for cover in content.covers),
            doses=tuple(dose._replace(d13c=of_dose) for dose in content.doses),
        )

    def _needs_straw_cell(self, harvest: Harvest) -> bool:
        """Whether a row must say what is done with the straw: if it gives the yield of a crop that usually has some."""
        crop = self.practice.catalogue.crops.get(harvest.crop)
        return crop is not None and bool(crop.straw_ratio) and not harvest.given

    def _read_content(self, row: ManagementRow) -> _Content:
        """Reads and checks all the cells of one row."""
        cells = Cells(row, self.reader)
        practice = self.practice
        earlier_faults = self.reader.faults
        harvest = practice.harvest(cells)
        covers = tuple(cover for cover in (practice.cover_as_crop(cells), practice.cover_beside(cells)) if cover)
        doses = tuple(dose for dose in practice.dose_reader.doses(cells) if dose.carbon)

        if harvest and "straw" not in cells and self._needs_straw_cell(harvest):
            refuse_lacking_straw(cells, harvest.crop)
        if harvest is None and "crop" not in cells:
            has_yield = any(column in cells for column in YIELDS)
            brings_nothing = not (covers or doses) and self.reader.faults == earlier_faults
            if has_yield or brings_nothing:
                cells.refuse("crop", "crop is empty. Fill it in; write 'fallow' for no crop.")

        area_column, area = _read_area(cells)
        content = _Content(harvest, covers, doses, area_column, area)
        table_has_labels = any(column in self.reader.table for column in ISOTOPE_COLUMNS)
        return self._labelled(cells, content) if table_has_labels else content

    def _make_year(self, rows: Sequence[ManagementRow]) -> Year:
        """Reads a year's rows and adds them up. After a fault, which is reported, the year is bare."""
        earlier_faults = self.reader.faults
        contents = {row: self._read_content(row) for row in rows}
        if self.reader.faults > earlier_faults:
            return BARE_YEAR
        when = next((f"in {row.year}" for row in rows if row.year is not None), "in one year")
        whole_area = _whole_area(contents, when, self.reader)
        if whole_area is None:
            return BARE_YEAR

        year = year_of_patches(_patches_of(contents, whole_area))
        if rows:
            _doubt_repeated_crops(year, rows[-1], when, self.reader)
        _doubt_crops_without_area(contents, when, self.reader)
        _doubt_cover_as_forage(contents, self.reader)
        return year

    def year(self, rows: Sequence[ManagementRow]) -> Year:
        """The year that these rows make. Rows that are written like earlier, sound ones are not read again."""
        key = tuple(row.texts for row in rows)
        year = self._years.get(key)
        if year is None:
            earlier_faults = self.reader.faults
            year = self._make_year(rows)
            if len(self._years) >= _MOST_REMEMBERED:
                self._years.clear()
            if self.reader.faults == earlier_faults:  # Else the same fault on another line would go unnamed.
                self._years[key] = year
        return year

    def finish(self) -> None:
        """Reports the faults that show only in the table as a whole."""
        self.reader.finish()
        if self.has_labels:
            for where in self._unlabelled:
                self.reader.log.error(where, "d13C has no value. With 13C, all carbon needs one.")
