"""What kind of row each row of the management is, by the cells that it fills."""

from functools import cached_property

from ...._frozen import frozen
from ...catalogue import STRAW, Catalogue
from ...crop_cells import PLANT_TOP
from ...names import says_none
from ...rows import ManagementRow, Texts
from ...yield_columns import AREAS, PLANT_CARBON_COLUMNS, YIELDS, amendment_columns

CROP_COLUMNS = frozenset((*YIELDS, *PLANT_CARBON_COLUMNS, "dry_matter_pct", "straw", "straw_dm_t_ha", "d13C"))
"""The columns that describe a row's crop, apart from its name."""
COVER_COLUMNS = frozenset(("cover_crop", "cover_dm_t_ha", "cover_d13C"))
"""The columns of a cover crop that stands beside the row's crop."""
MANURE_COLUMNS = frozenset(("amendment", "manure_fresh_t_ha", "manure_c_pct", "manure_c_t_ha", "amendment_h"))
"""The columns of an amendment that has no column of its own."""
_NEEDING_A_CROP = CROP_COLUMNS - {"d13C"}  # A δ13C may also be an amendment's.
_MOST_REMEMBERED = 100_000  # Distinct rows.


def is_zero(text: str) -> bool:
    """Whether a filled cell holds 0, in a form such as "0", "0.0" or "0,00"."""
    return not text.strip("0.,")


@frozen
class Kind:
    """What can be told of a row without reading its numbers."""

    cells: dict[str, str]  # The text of each filled cell, by its column.
    crop: str  # As the catalogue names it, or else as it is written. Empty if the row names none.
    is_cover: bool  # Whether that is a cover crop.
    is_whole: bool  # Whether it gives a year's crop: with a yield, as plant carbon, or as fallow.

    @property
    def has_main_crop(self) -> bool:
        """Whether the row gives a year's crop, and that is no cover crop."""
        return self.is_whole and not self.is_cover

    @property
    def names_main_crop(self) -> bool:
        """Whether the row names a crop other than a cover crop, with or without a yield."""
        return bool(self.crop) and not self.is_cover

    @property
    def has_area(self) -> bool:
        return not self.cells.keys().isdisjoint(AREAS)

    @property
    def stands_alone(self) -> bool:
        """Whether it adds something to a year without reference to another row, as a cover crop or manure does."""
        if self.is_whole or self.is_cover:
            return True
        return not self.crop and _NEEDING_A_CROP.isdisjoint(self.cells)


class Kinds:
    """Tells the kind of a row, and remembers it for the rows that are written alike."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self._known: dict[Texts, Kind] = {}

    @cached_property
    def own_amendment_columns(self) -> frozenset[str]:
        """The columns that are named for an amendment, such as compost_fresh_t_ha."""
        kinds = self.catalogue.amendments.keys() - {STRAW}
        return frozenset(column for kind in kinds for column in amendment_columns(kind))

    @cached_property
    def amount_columns(self) -> frozenset[str]:
        """The columns that give the amount of an amendment or of added straw."""
        of_straw = {*amendment_columns(STRAW), "added_straw_dm_t_ha"}
        return self.own_amendment_columns | of_straw | {"manure_fresh_t_ha", "manure_c_t_ha"}

    def _work_out(self, texts: Texts) -> Kind:
        """The kind of a row with these cells. An unknown crop makes it whole, so that its name is checked later."""
        cells = dict(texts)
        written_crop = cells.get("crop", "")
        crop = self.catalogue.crop_named(written_crop) or written_crop
        if PLANT_TOP in cells:
            return Kind(cells, crop, is_cover=False, is_whole=True)
        is_cover = self.catalogue.is_cover(crop)
        needs_yield = is_cover or crop in self.catalogue.crops
        has_yield = not cells.keys().isdisjoint(YIELDS)
        return Kind(cells, crop, is_cover, is_whole=has_yield if needs_yield else bool(crop))

    def of(self, row: ManagementRow) -> Kind:
        """The kind of a row, which follows from its filled cells alone."""
        kind = self._known.get(row.texts)
        if kind is None:
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            kind = self._work_out(row.texts)
            self._known[row.texts] = kind
        return kind

    def has_straw(self, row: ManagementRow) -> bool:
        """Whether the row's crop is one of the catalogue's, and has straw by that or by a straw yield in the row."""
        kind = self.of(row)
        crop = self.catalogue.crops.get(kind.crop)
        return crop is not None and bool(crop.straw_ratio or "straw_dm_t_ha" in kind.cells)

    def speaks_of_cover(self, row: ManagementRow) -> bool:
        """Whether the row gives a cover crop, or says that there is none."""
        return self.of(row).is_cover or not COVER_COLUMNS.isdisjoint(self.of(row).cells)

    def has_cover(self, row: ManagementRow) -> bool:
        """Whether the row speaks of a cover crop, and does not say that there is none."""
        return self.speaks_of_cover(row) and not says_none(self.of(row).cells.get("cover_crop", "yes"))

    def speaks_of_amendments(self, row: ManagementRow) -> bool:
        """Whether the row gives an amendment, or says that there is none."""
        return not (self.amount_columns | MANURE_COLUMNS).isdisjoint(self.of(row).cells)

    def has_amendment(self, row: ManagementRow) -> bool:
        """Whether the row gives an amount other than 0 of an amendment or of added straw."""
        return any(column in self.amount_columns and not is_zero(text) for column, text in row.texts)
