"""The calendars as strips of years, for the report to draw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._field import labels
from .._field.calendars import Year
from .._field.catalogue import FALLOW, Catalogue
from .._frozen import frozen
from .calendars import Calendars
from .fields import Fields

_MOST_GROUPS = 3
_MOST_NAMED_FIELDS = 3  # Of a group.
_COLOURS = (
    "#f0d264",
    "#9ecae9",
    "#f2a97f",
    "#c9b3dc",
    "#d9c3a0",
    "#f4b6cf",
    "#8fd3c8",
    "#c5cc7a",
    "#b0b8e8",
    "#e0a0a0",
)
_COLOUR_OF_A_LEY = "#a1d47f"
_COLOUR_OF_A_FALLOW = "#e8e8e8"


class CropBlock(NamedTuple):
    """A crop within a year's cell. The cell's height is 1, and its crops share that by their areas."""

    crop: str
    top: float
    height: float


class Cell(NamedTuple):
    """One year of a strip."""

    blocks: list[CropBlock]
    straw_left: float  # The share of the straw that is left. 0 if no crop has any.
    with_cover: float  # The share of the area that has a cover crop.
    with_amendment: float  # The share of the area that gets an amendment.
    text: str  # All of it in words.


class Swatch(NamedTuple):
    """How a crop is marked in the strips and their key."""

    letters: str
    colour: str


@dataclass
class Group:
    """Fields that have the same calendars."""

    years: range  # The calendar years of their runs.
    strips: dict[str, list[Cell]]  # By scenario.
    first_fields: list[str] = field(default_factory=list)  # The names of the first few.
    count: int = 0

    def add_field(self, name: str) -> None:
        self.count += 1
        if len(self.first_fields) < _MOST_NAMED_FIELDS:
            self.first_fields.append(name)


@frozen
class Strips:
    """All that the page draws of the calendars."""

    groups: list[Group]
    swatches: dict[str, Swatch]  # By crop.
    other_fields: int  # How many fields have calendars that are not drawn.


def _crop_blocks(year: Year) -> list[CropBlock]:
    """A year's crops, stacked from the top of its cell. A year without any is a fallow."""
    shares = labels.crop_shares(year) or {FALLOW: 1.0}
    total = sum(shares.values())
    blocks = []
    top = 0.0
    for crop, share in shares.items():
        height = share / total
        blocks.append(CropBlock(crop or "plant carbon", top, height))
        top += height
    return blocks


def _in_words(year: Year, catalogue: Catalogue) -> str:
    """A year's crops, straw, cover crops and amendments, as far as it has them."""
    straw = labels.straw_of_year_text(year, catalogue)
    parts = [
        labels.crops_text(year),
        f"straw {straw}" if straw else "",
        labels.covers_text(year),
        labels.doses_text(year),
    ]
    return "; ".join(part for part in parts if part)


def _share_with_amendment(year: Year) -> float:
    """The share of the field that gets an amendment. On each patch, the most widely spread one counts."""
    return sum(patch.share * max((dose.share for dose in patch.doses), default=0) for patch in year)


def _cell(calendar_year: int, year: Year, catalogue: Catalogue) -> Cell:
    """What is drawn for one year of a calendar."""
    straw_removed = labels.straw_removed(year, catalogue)
    return Cell(
        blocks=_crop_blocks(year),
        straw_left=0.0 if straw_removed is None else 1 - straw_removed,
        with_cover=min(1.0, sum(labels.cover_shares(year).values())),
        with_amendment=_share_with_amendment(year),
        text=f"{calendar_year}: {_in_words(year, catalogue)}",
    )


def _letters(crop: str, taken: Sequence[str]) -> str:
    """Two letters for a crop that are not yet `taken`: Ww for winter_wheat, and Oa for oat. "?" if none are free."""
    first_word, *later_words = crop.replace(" ", "_").split("_")
    initial = first_word[:1].upper()
    second_letters: list[str] = [*first_word[1:], *"123456789"]
    if later_words:
        second_letters.insert(0, later_words[-1][:1])
    for second in second_letters:
        if initial + second not in taken:
            return initial + second
    return "?"


def _colour(crop: str, position: int, catalogue: Catalogue) -> str:
    """The colour of the crop at this position in the key. All that cover the soil all year share one."""
    if crop == FALLOW:
        return _COLOUR_OF_A_FALLOW
    if len(catalogue.covered_months(crop)) == 12:
        return _COLOUR_OF_A_LEY
    return _COLOURS[position % len(_COLOURS)]


def _swatches(groups: Sequence[Group], catalogue: Catalogue) -> dict[str, Swatch]:
    """A swatch for each crop in the groups' strips, in the order in which they first appear."""
    strips = [strip for group in groups for strip in group.strips.values()]
    crops = dict.fromkeys(block.crop for strip in strips for cell in strip for block in cell.blocks)
    swatches: dict[str, Swatch] = {}
    for position, crop in enumerate(crops):
        taken = [swatch.letters for swatch in swatches.values()]
        swatches[crop] = Swatch(_letters(crop, taken), _colour(crop, position, catalogue))
    return swatches


@dataclass
class StripCollector:
    """Is given the calendars chunk by chunk, and keeps those of the first few groups of fields as strips."""

    fields: Fields
    scenarios: list[str]
    catalogue: Catalogue
    _groups: dict[object, Group] = field(default_factory=dict)  # By their period and all their years.

    def _strip(self, period: range, years: Sequence[Year]) -> list[Cell]:
        return [_cell(number, year, self.catalogue) for number, year in zip(period, years, strict=True)]

    def _group_of(self, row: int, calendars: Calendars) -> Group | None:
        """The group of the field in this row of a chunk. It is made if it is new, or None if there is no more room."""
        position = calendars.fields[row]
        period = self.fields.years_of(position)
        years_by_scenario = {}
        for scenario, name in enumerate(self.scenarios):
            if calendars.has_scenario[row, scenario]:
                codes = calendars.codes[row, scenario, : len(period)].tolist()
                years_by_scenario[name] = tuple(calendars.years[code] for code in codes)

        key = (period, *years_by_scenario.items())
        if key not in self._groups and len(self._groups) < _MOST_GROUPS:
            strips = {name: self._strip(period, years) for name, years in years_by_scenario.items()}
            self._groups[key] = Group(period, strips)
        return self._groups.get(key)

    def add(self, calendars: Calendars) -> None:
        """Counts each field of a chunk in its group."""
        # Codes are quicker to compare than years, but they hold only within their chunk.
        group_by_codes: dict[tuple[int, bytes, bytes], Group | None] = {}
        for row, position in enumerate(calendars.fields):
            key = (self.fields.first[position], calendars.codes[row].tobytes(), calendars.has_scenario[row].tobytes())
            if key not in group_by_codes:
                group_by_codes[key] = self._group_of(row, calendars)
            if group := group_by_codes[key]:
                group.add_field(self.fields.names[position])

    def strips(self) -> Strips:
        groups = list(self._groups.values())
        other_fields = len(self.fields.names) - sum(group.count for group in groups)
        return Strips(groups, _swatches(groups, self.catalogue), other_fields)
