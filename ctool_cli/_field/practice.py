"""Reads what a row says is done: its crop, its cover crop and its amendments.

The tables `management` and `changes`, and those of `ctool supply` and `ctool batch --yields`, all have these cells.
"""

from dataclasses import dataclass, field

from .._errors import quoted
from . import not_modelled
from .allometry import CARBON_SHARE
from .calendars import Cover, Harvest
from .catalogue import ANY_COVER, FALLOW, Catalogue
from .crop_cells import PLANT_SUB, PLANT_TOP, dry_yield, given_carbon, straw_removed
from .defaults import DefaultsUsed
from .doses import DoseReader
from .names import name_in, says_none, says_yes, unknown
from .rows import Cells

_LEY_ROOT_SHARE = 0.4  # A crop without straw that gives its roots so much is taken to be a ley.


@dataclass
class Practice:
    """Reads rows by a catalogue, and remembers each figure that came from that and not from the table."""

    catalogue: Catalogue
    own_crops_hint: str  # A sentence on how a user of this command adds crops.
    tells_amendments_apart: bool = False  # Whether the models will decay each kind by its h.
    defaults: DefaultsUsed = field(default_factory=DefaultsUsed)
    has_unmeasured_cover: bool = False  # Whether some cover crop has got the shoots of its kind.
    dose_reader: DoseReader = field(init=False)  # Reads a row's amendments, and adds to the same `defaults`.

    def __post_init__(self) -> None:
        self.dose_reader = DoseReader(self.catalogue, self.defaults, self.tells_amendments_apart)

    def _harvest_of_yield(
        self, cells: Cells, name: str, dry_matter: float | None, straw_dry_matter: float | None
    ) -> Harvest:
        """The harvest of one of the catalogue's crops. The yields are in t/ha, and None where the row gives none."""
        crop = self.catalogue.crops[name]
        removed = straw_removed(cells)
        self.defaults.add(
            f"{name}: harvest index {crop.harvest_index:g}, straw ratio {crop.straw_ratio:g}, root share "
            f"{crop.root_share:g}, topsoil share {crop.topsoil_share:g}, carbon share {crop.carbon_share:g} "
            f"({crop.source})"
        )
        if dry_matter is None:
            cells.refuse("crop", f"{name} has no yield. Give one; 0 is a failed crop.")
        is_ley = not crop.straw_ratio and crop.root_share >= _LEY_ROOT_SHARE
        leaves_straw = removed is not None and removed < 1
        if is_ley and leaves_straw and straw_dry_matter is None:
            cells.doubt(
                "straw",
                name,
                f"{name} has no straw, so leaving it changes nothing: its yield counts as carted off. "
                "For growth that stays in the field, write the crop as 'cover_crop' or 'ryegrass'.",
            )
        harvest = Harvest(name, dry_matter or 0.0, straw_dry_matter=straw_dry_matter)
        if self.catalogue.has_straw(harvest):
            return harvest._replace(straw_removed=removed or 0.0)
        return harvest

    def _refuse_unknown_crop(self, cells: Cells, text: str) -> None:
        """Reports a crop that the catalogue lacks: with the nearest names, or with why it is not modelled."""
        if reason := not_modelled.of_practice(text):
            cells.refuse("crop", f"unknown crop {quoted(text)}. {reason}")
        else:
            cells.refuse("crop", f"{unknown('crop', text, self.catalogue.growable)} {self.own_crops_hint}")

    def harvest(self, cells: Cells) -> Harvest | None:
        """The row's main crop, fallow or plant carbon. None if its crop is empty, a cover crop or not known."""
        text = cells.text("crop")
        name = self.catalogue.crop_named(text)
        dry_matter = dry_yield(cells)
        carbon = given_carbon(cells)
        straw_dry_matter = cells.amount("straw_dm_t_ha", usual=20, limit=100, unit="t dry matter")
        goes_by_yield = name in self.catalogue.crops and not carbon
        if (straw_dry_matter or 0) > 0 and not goes_by_yield:
            cells.refuse("straw_dm_t_ha", "a straw yield needs a crop with a yield. Use added_straw_dm_t_ha.")
        if name:
            self.defaults.add_reading(text, name)

        if goes_by_yield:
            return self._harvest_of_yield(cells, name, dry_matter, straw_dry_matter)
        if carbon:
            if dry_matter is not None:
                cells.refuse(PLANT_TOP, "the row has both a yield and plant carbon. Keep one.")
            if PLANT_SUB not in cells:
                self.defaults.add(f"no carbon to the subsoil where {PLANT_SUB} is not given")
            return Harvest(name or text, given=carbon)
        if name == FALLOW:
            if (dry_matter or 0) > 0:
                cells.refuse("crop", f"{text} has a yield. Name the crop, or remove the yield.")
            return Harvest(FALLOW)
        if text and not name:
            self._refuse_unknown_crop(cells, text)
        return None

    def _cover(self, kind: str, shoots: float | None, removed: float = 0.0) -> Cover:
        """A cover crop with these `shoots` in t dry matter/ha, or with its kind's if they are None."""
        figures = self.catalogue.covers[kind]
        self.defaults.add(
            f"{kind}: root share {figures.root_share:g}, topsoil share {figures.topsoil_share:g}, "
            f"carbon share {CARBON_SHARE:g} ({figures.source})"
        )
        if shoots is None:
            self.has_unmeasured_cover = True
            shoots = figures.shoots
            source = "Denmark's statutory figure, for about 90 days of growth"
            self.defaults.add(f"{kind}: {shoots:g} t dry matter/ha of shoots ({source})")
        return Cover(kind, shoots, removed)

    def cover_as_crop(self, cells: Cells) -> Cover | None:
        """The cover crop that a row names under `crop`, or None. The yield and the straw are then its shoots'."""
        kind = self.catalogue.crop_named(cells.text("crop"))
        if not self.catalogue.is_cover(kind) or PLANT_TOP in cells:
            return None
        return self._cover(kind, shoots=dry_yield(cells), removed=straw_removed(cells) or 0.0)

    def cover_beside(self, cells: Cells) -> Cover | None:
        """The cover crop that the columns cover_crop and cover_dm_t_ha give, or None. Shoots alone mean "yes"."""
        shoots = cells.amount("cover_dm_t_ha", usual=10, limit=100, unit="t dry matter")
        text = cells.text("cover_crop")
        if shoots and not text:
            text = "yes"
        if says_none(text):
            if shoots:
                cells.doubt("cover_dm_t_ha", "none", f"cover_crop is {quoted(text)}, so these shoots are not used.")
            return None
        kind = ANY_COVER if says_yes(text) else name_in(text, self.catalogue.covers)
        if kind is None:
            cause = unknown("cover crop", text, self.catalogue.covers)
            cells.refuse("cover_crop", f"{cause} 'yes' is one of any kind.")
            return None
        return self._cover(kind, shoots)
