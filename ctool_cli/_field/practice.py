"""Reads what a row says is done: its crop, its cover crop and its amendments.

The tables `management` and `changes`, and those of `ctool supply` and `ctool batch --yields`, all have these cells.
"""

import math
from dataclasses import dataclass, field

from .._errors import quoted
from .._text.cells import NUMBER
from .._text.headings import spelling
from . import allometry, not_modelled
from .calendars import Cover, Dose, Harvest, PlantCarbon
from .catalogue import ANY_COVER, FALLOW, STRAW, UNNAMED_MANURE, Catalogue
from .names import name_in, other_reading, unknown
from .rows import Cells
from .yield_columns import DIRECT, YIELDS, amendment_columns

NONE = frozenset(("no", "n", "none", "false", "0", "nej", ""))
"""What a user may write for no cover crop or amendment."""
_YES = frozenset(("yes", "y", "true", "1", "x", "ja"))
_SHARE_REMOVED = {"removed": 1.0, "harvested": 1.0, "baled": 1.0, "left": 0.0, "incorporated": 0.0, "retained": 0.0}
_STRAW_FORMS = "Write 'removed', 'left', or the share removed, from 0 to 1."
_LEY_ROOT_SHARE = 0.4
_MUCH_MANURE = 12  # t C/ha
_FAR_ABOVE_THE_USUAL = 2.5


def says_none(text: str) -> bool:
    return spelling(text) in NONE


def dry_yield(cells: Cells) -> float | None:
    """The main product in t dry matter/ha, from whichever yield column the row fills."""
    percent = cells.number("dry_matter_pct", 1.01, 100, "It is in percent: for 85 % write 85.")
    filled = [column for column in YIELDS if column in cells]
    if not filled:
        return None
    if len(filled) > 1:
        cells.refuse("", "the row has more than one yield. Keep one.")
    column = filled[0]
    dry = (cells.number(column) or 0.0) * YIELDS[column]
    if percent is not None and "fresh" not in column:
        cells.reader.log.note(
            cells.reader.table.lines.origin, "dry_matter_pct is not used in rows whose yield is dry matter already."
        )
    if "fresh" in column:
        if dry > 0 and percent is None:
            cells.refuse(column, "a fresh yield needs dry_matter_pct. Add it, such as 85 for grain.")
        dry *= (percent or 0.0) / 100
    if dry > 100:
        cells.refuse(column, f"the yield is {dry:g} t dry matter/ha. If it is in kg, name the column so.")
    elif dry > 25:
        cells.doubt(column, "much", f"the yield is {dry:g} t dry matter/ha. Is it fresh weight?")
    elif 0 < dry < 0.05:
        cells.doubt(column, "little", f"the yield is {dry:g} t dry matter/ha. Check its unit.")
    return dry


def straw_removed(cells: Cells) -> float | None:
    """The share of the straw that is carted off."""
    if "straw" not in cells:
        return None
    text = cells.text("straw")
    is_number = NUMBER.fullmatch(text) and text.isascii()
    share = float(text.replace(",", ".")) if is_number else _SHARE_REMOVED.get(spelling(text), math.nan)
    if not 0 <= share <= 1:
        cells.refuse("straw", f"straw is {quoted(text)}. {_STRAW_FORMS}")
    return share


def refuse_lacking_straw(cells: Cells, crop: str) -> None:
    cells.refuse("straw", f"straw is '', and {crop} has some. {_STRAW_FORMS}")


def _given_carbon(cells: Cells) -> PlantCarbon | None:
    top, sub = (cells.amount(column, 15, 100, "t carbon") for column in DIRECT)
    if top is None and sub is None:
        return None
    if top is None:
        cells.refuse(DIRECT[0], f"{DIRECT[0]} has no value. Give one, or 0.")
    return PlantCarbon(top or 0.0, sub or 0.0)


def _weights(cells: Cells, fresh_column: str, carbon_column: str) -> tuple[float | None, float | None]:
    """An amendment's fresh weight and its carbon, of which a row gives one."""
    fresh = cells.amount(fresh_column, 200, 1000, "t")
    carbon = cells.amount(carbon_column, _MUCH_MANURE, 100, "t carbon")
    if (fresh or 0) > 0 and (carbon or 0) > 0:
        cells.refuse(fresh_column, "manure is given both as carbon and fresh. Keep one.")
    return fresh, carbon


def _doubt_percent(cells: Cells, kind: str, percent: float, usual: float) -> None:
    """Laboratories also give an amendment's carbon in percent of its dry matter, or in kg a tonne."""
    if percent > _FAR_ABOVE_THE_USUAL * usual:
        cells.doubt(
            "manure_c_pct",
            kind,
            f"{percent:g} % carbon is much for fresh {kind}, which has about {usual:g} %. It must be in percent of "
            "the fresh weight: not of the dry matter, and not in kg a tonne.",
        )


@dataclass
class Practice:
    """Reads rows by a catalogue, and remembers each figure that came from that and not from the table."""

    catalogue: Catalogue
    own_crops_hint: str  # How a user of this command adds crops.
    tells_amendments_apart: bool = False  # Whether the models will decay each kind by its h.
    defaults: dict[str, None] = field(default_factory=dict)
    has_unmeasured_cover: bool = False

    def _note_other_reading(self, text: str, name: str) -> None:
        if remark := other_reading(text, name):
            self.defaults[remark] = None

    def _note_crop(self, name: str) -> None:
        crop = self.catalogue.crops[name]
        self.defaults[
            f"{name}: harvest index {crop.harvest_index:g}, straw ratio {crop.straw_ratio:g}, root share "
            f"{crop.root_share:g}, topsoil share {crop.topsoil_share:g}, carbon share {crop.carbon_share:g} "
            f"({crop.source})"
        ] = None

    def _from_yield(self, cells: Cells, name: str, dry: float | None, straw: float | None) -> Harvest:
        crop, removed = self.catalogue.crops[name], straw_removed(cells)
        self._note_crop(name)
        if dry is None:
            cells.refuse("crop", f"{name} has no yield. Give one; 0 is a failed crop.")
        is_ley = not crop.straw_ratio and crop.root_share >= _LEY_ROOT_SHARE
        if is_ley and removed is not None and removed < 1 and straw is None:
            cells.doubt(
                "straw",
                name,
                f"{name} has no straw, so leaving it changes nothing: its yield counts as carted off. "
                "For growth that stays in the field, write the crop as 'cover_crop' or 'ryegrass'.",
            )
        harvest = Harvest(name, dry or 0.0, straw_dry_matter=straw)
        return harvest._replace(straw_removed=removed or 0.0) if self.catalogue.has_straw(harvest) else harvest

    def harvest(self, cells: Cells) -> Harvest | None:
        """The row's main crop, fallow or plant carbon. None if it names no crop, or a cover crop."""
        text = cells.text("crop")
        name = self.catalogue.crop_named(text)
        dry, given = dry_yield(cells), _given_carbon(cells)
        straw = cells.amount("straw_dm_t_ha", 20, 100, "t dry matter")
        if (straw or 0) > 0 and (given or name not in self.catalogue.crops):
            cells.refuse("straw_dm_t_ha", "a straw yield needs a crop with a yield. Use added_straw_dm_t_ha.")
        if name:
            self._note_other_reading(text, name)
        if given:
            if dry is not None:
                cells.refuse(DIRECT[0], "the row has both a yield and plant carbon. Keep one.")
            if DIRECT[1] not in cells:
                self.defaults[f"no carbon to the subsoil where {DIRECT[1]} is not given"] = None
            return Harvest(name or text, given=given)
        if name in self.catalogue.crops:
            return self._from_yield(cells, name, dry, straw)
        if name == FALLOW:
            if (dry or 0) > 0:
                cells.refuse("crop", f"{text} has a yield. Name the crop, or remove the yield.")
            return Harvest(FALLOW)
        if text and not name:
            if reason := not_modelled.of_practice(text):
                cells.refuse("crop", f"unknown crop {quoted(text)}. {reason}")
            else:
                cells.refuse("crop", f"{unknown('crop', text, self.catalogue.growable)} {self.own_crops_hint}")
        return None

    def _cover(self, kind: str, measured: float | None, removed: float = 0.0) -> Cover:
        figures = self.catalogue.covers[kind]
        self.defaults[
            f"{kind}: root share {figures.root_share:g}, topsoil share {figures.topsoil_share:g}, "
            f"carbon share {allometry.CARBON_SHARE:g} ({figures.source})"
        ] = None
        if measured is None:
            self.has_unmeasured_cover = True
            source = "Denmark's statutory figure, for about 90 days of growth"
            self.defaults[f"{kind}: {figures.shoots:g} t dry matter/ha of shoots ({source})"] = None
        return Cover(kind, figures.shoots if measured is None else measured, removed)

    def cover_as_crop(self, cells: Cells) -> Cover | None:
        """The cover crop of a row that names it under `crop`. Its yield is then its shoots."""
        kind = self.catalogue.crop_named(cells.text("crop"))
        if not self.catalogue.is_cover(kind) or DIRECT[0] in cells:
            return None
        return self._cover(kind, dry_yield(cells), straw_removed(cells) or 0.0)

    def cover_beside(self, cells: Cells) -> Cover | None:
        """The cover crop that the columns cover_crop and cover_dm_t_ha give."""
        shoots = cells.amount("cover_dm_t_ha", 10, 100, "t dry matter")
        text = cells.text("cover_crop") or ("yes" if shoots else "no")
        if says_none(text):
            if shoots:
                cells.doubt("cover_dm_t_ha", "none", f"cover_crop is {quoted(text)}, so these shoots are not used.")
            return None
        kind = ANY_COVER if spelling(text) in _YES else name_in(text, self.catalogue.covers)
        if kind is None:
            cells.refuse(
                "cover_crop", f"{unknown('cover crop', text, self.catalogue.covers)} 'yes' is one of any kind."
            )
            return None
        return self._cover(kind, shoots)

    def _dose(self, kind: str, fresh: float | None, carbon: float | None, percent: float | None = None) -> Dose:
        """`percent` is the carbon in the fresh weight, if it was measured."""
        if not fresh:
            return Dose(kind, carbon or 0.0)
        if percent is not None:
            return Dose(kind, fresh * percent / 100, fresh)
        figures = self.catalogue.amendments[kind]
        self.defaults[f"{kind}: {1000 * figures.carbon_share:g} kg carbon in a fresh tonne ({figures.source})"] = None
        return Dose(kind, fresh * figures.carbon_share, fresh)

    def amendment_named(self, text: str) -> str:
        """The catalogue's name for an amendment, or else the user's own."""
        name = name_in(text, self.catalogue.amendments)
        if name:
            self._note_other_reading(text, name)
        return name or spelling(text)

    def _named_dose(self, cells: Cells) -> Dose | None:
        """What the column `amendment` and its amounts give."""
        text = "" if says_none(cells.text("amendment")) else cells.text("amendment")
        if reason := not_modelled.of_amendment(text):
            cells.refuse("amendment", f"{quoted(text)} cannot be used. {reason}")
            return None
        fresh, carbon = _weights(cells, "manure_fresh_t_ha", "manure_c_t_ha")
        percent = cells.number("manure_c_pct", 0.5, 60, "It is in percent of the fresh weight.")
        if fresh is None and carbon is None:
            if text:
                cells.refuse("amendment", f"{quoted(text)} has no amount. Give amendment_fresh_t_ha.")
            return None
        kind = self.amendment_named(text) if text else UNNAMED_MANURE
        if percent and not fresh and carbon:
            cells.doubt("manure_c_pct", "idle", "the amendment is given as carbon, so its percent is not used.")
        if percent and kind in self.catalogue.amendments:
            _doubt_percent(cells, kind, percent, usual=100 * self.catalogue.amendments[kind].carbon_share)
        if not fresh or percent is not None or kind in self.catalogue.amendments:
            return self._dose(kind, fresh, carbon, percent)
        if text:
            remedy = "With amendment_c_pct, any name will do."
            cells.refuse("amendment", f"{unknown('amendment', text, self.catalogue.amendments)} {remedy}")
        else:
            remedy = "Add it, or name the kind in a column 'amendment'."
            cells.refuse("manure_fresh_t_ha", f"manure_fresh_t_ha needs manure_c_pct. {remedy}")
        return None

    def _with_h(self, cells: Cells, doses: list[Dose]) -> list[Dose]:
        """The row's amendments with the user's own h, or else with a remark on the one that they will get."""
        h = cells.number("amendment_h", 0, 1, "It is a fraction, not percent.")
        manures = [dose for dose in doses if dose.kind != STRAW]
        if h is not None:
            if len(manures) != 1 and not not_modelled.of_amendment(cells.text("amendment")):
                cells.refuse("amendment_h", "amendment_h needs one amendment other than straw, with its amount.")
            return [dose if dose.kind == STRAW else dose._replace(h=h) for dose in doses]
        for kind in (dose.kind for dose in manures if dose.carbon and self.tells_amendments_apart):
            if kind in self.catalogue.amendments:
                self.defaults[f"{kind}: h {self.catalogue.amendments[kind].h:g} (Levavasseur et al. 2020)"] = None
            elif kind != UNNAMED_MANURE:
                hint = unknown("amendment", cells.text("amendment"), self.catalogue.amendments)
                remedy = "As it is, it decays as farmyard manure, unless you give its amendment_h."
                cells.doubt("amendment", kind, f"{hint} {remedy}")
        return doses

    def doses(self, cells: Cells) -> list[Dose]:
        """The row's amendments and added straw, also those whose amount is 0."""
        doses = [dose] if (dose := self._named_dose(cells)) else []
        for kind in self.catalogue.amendments:
            fresh_column, carbon_column = amendment_columns(kind)
            if fresh_column in cells or carbon_column in cells:
                doses.append(self._dose(kind, *_weights(cells, fresh_column, carbon_column)))
        doses = self._with_h(cells, doses)
        if (straw := cells.amount("added_straw_dm_t_ha", 25, 100, "t dry matter")) is not None:
            self.defaults[f"added straw: carbon share {allometry.CARBON_SHARE:g} of its dry matter"] = None
            doses.append(Dose(STRAW, allometry.CARBON_SHARE * straw))
        manure = sum(dose.carbon for dose in doses if dose.kind != STRAW)
        if manure > _MUCH_MANURE and "manure_c_t_ha" not in cells:
            cells.doubt("", "much manure", f"the manure is {manure:g} t carbon/ha. Check its unit.")
        return doses
