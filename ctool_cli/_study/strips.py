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
_GREEN, _GREY = "#a1d47f", "#e8e8e8"


class CropBlock(NamedTuple):
    """A crop within a year's cell. The cell's height is 1."""

    crop: str
    top: float
    height: float


class Cell(NamedTuple):
    """One year of a strip."""

    blocks: list[CropBlock]
    straw_left: float  # As a share of the straw.
    with_cover: float  # As a share of the area,
    with_amendment: float  # and so is this.
    text: str  # All of it in words.


class Swatch(NamedTuple):
    letters: str
    colour: str


@dataclass
class Group:
    """Fields that have the same calendars."""

    years: range
    strips: dict[str, list[Cell]]  # By scenario.
    first_fields: list[str] = field(default_factory=list)
    count: int = 0


@frozen
class Strips:
    groups: list[Group]
    swatches: dict[str, Swatch]  # By crop.
    other_fields: int  # Those whose calendars are not drawn.


def _cell(number: int, year: Year, catalogue: Catalogue) -> Cell:
    shares = labels.crop_shares(year) or {FALLOW: 1.0}
    blocks, top = [], 0.0
    for crop, share in shares.items():
        blocks.append(CropBlock(crop or "plant carbon", top, share / sum(shares.values())))
        top += blocks[-1].height
    straw, removed = labels.straw_of_year_text(year, catalogue), labels.straw_removed(year, catalogue)
    words = (labels.crops_text(year), straw and f"straw {straw}", labels.covers_text(year), labels.doses_text(year))
    return Cell(
        blocks=blocks,
        straw_left=0.0 if removed is None else 1 - removed,
        with_cover=min(1.0, sum(labels.cover_shares(year).values())),
        with_amendment=sum(patch.share * max((dose.share for dose in patch.doses), default=0) for patch in year),
        text=f"{number}: {'; '.join(filter(None, words))}",
    )


def _letters(crop: str, taken: Sequence[str]) -> str:
    """Two letters that no other crop has: Ww for winter_wheat, and Oa for oat."""
    first, *others = crop.replace(" ", "_").split("_")
    seconds = [word[:1] for word in others[-1:]] + list(first[1:]) + list("123456789")
    return next((pair for second in seconds if (pair := first[:1].upper() + second) not in taken), "?")


def _swatches(groups: Sequence[Group], catalogue: Catalogue) -> dict[str, Swatch]:
    cells = (cell for group in groups for strip in group.strips.values() for cell in strip)
    swatches: dict[str, Swatch] = {}
    for position, crop in enumerate(dict.fromkeys(block.crop for cell in cells for block in cell.blocks)):
        is_ley = len(catalogue.covered_months(crop)) == 12
        colour = _GREY if crop == FALLOW else _GREEN if is_ley else _COLOURS[position % len(_COLOURS)]
        swatches[crop] = Swatch(_letters(crop, [each.letters for each in swatches.values()]), colour)
    return swatches


@dataclass
class StripCollector:
    """Is shown the calendars chunk by chunk, and keeps those of the first few groups of fields."""

    fields: Fields
    scenarios: list[str]
    catalogue: Catalogue
    _groups: dict[object, Group] = field(default_factory=dict)

    def _group_of(self, row: int, calendars: Calendars) -> Group | None:
        position = calendars.fields[row]
        period = range(self.fields.first[position], self.fields.last[position] + 1)
        by_scenario = {
            name: tuple(calendars.years[code] for code in calendars.codes[row, scenario, : len(period)].tolist())
            for scenario, name in enumerate(self.scenarios)
            if calendars.has[row, scenario]
        }
        key = (period, *by_scenario.items())
        if key not in self._groups and len(self._groups) < _MOST_GROUPS:
            strips = {
                name: [_cell(number, year, self.catalogue) for number, year in zip(period, years, strict=True)]
                for name, years in by_scenario.items()
            }
            self._groups[key] = Group(period, strips)
        return self._groups.get(key)

    def add(self, calendars: Calendars) -> None:
        known: dict[tuple[int, bytes, bytes], Group | None] = {}
        for row, position in enumerate(calendars.fields):
            key = (self.fields.first[position], calendars.codes[row].tobytes(), calendars.has[row].tobytes())
            if key not in known:
                known[key] = self._group_of(row, calendars)
            if group := known[key]:
                group.count += 1
                if len(group.first_fields) < 3:
                    group.first_fields.append(self.fields.names[position])

    def strips(self) -> Strips:
        groups = list(self._groups.values())
        others = len(self.fields.names) - sum(group.count for group in groups)
        return Strips(groups, _swatches(groups, self.catalogue), others)
