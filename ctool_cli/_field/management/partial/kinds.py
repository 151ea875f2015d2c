"""What kind of row each row of the management is, by the cells that it fills."""

from functools import cached_property

from ...._frozen import frozen
from ...catalogue import STRAW, Catalogue
from ...names import says_none
from ...rows import ManagementRow, Texts
from ...yield_columns import AREAS, DIRECT, YIELDS, amendment_columns

OF_THE_CROP = frozenset((*YIELDS, *DIRECT, "dry_matter_pct", "straw", "straw_dm_t_ha", "d13C"))
OF_THE_COVER = frozenset(("cover_crop", "cover_dm_t_ha", "cover_d13C"))
OF_THE_MANURE = frozenset(("amendment", "manure_fresh_t_ha", "manure_c_pct", "manure_c_t_ha", "amendment_h"))
"""The columns of an amendment that has no column of its own."""


def is_zero(text: str) -> bool:
    return not text.strip("0.,")


@frozen
class Kind:
    cells: dict[str, str]
    crop: str  # As the catalogue names it, if it does.
    is_cover: bool  # Whether that is a cover crop.
    is_whole: bool  # Whether it gives a year's crop: with a yield, as plant carbon, or as fallow.

    @property
    def has_main_crop(self) -> bool:
        return self.is_whole and not self.is_cover

    @property
    def names_main_crop(self) -> bool:
        return bool(self.crop) and not self.is_cover

    @property
    def has_area(self) -> bool:
        return not self.cells.keys().isdisjoint(AREAS)

    @property
    def stands_alone(self) -> bool:
        """Whether it adds something to a year without reference to another row, as a cover crop or manure does."""
        return self.is_whole or self.is_cover or not (self.crop or self.cells.keys() & OF_THE_CROP - {"d13C"})


class Kinds:
    """Tells the kind of a row, and remembers it for the rows that are written alike."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self._known: dict[Texts, Kind] = {}

    @cached_property
    def own_amendment_columns(self) -> frozenset[str]:
        """Those that are named for an amendment, such as compost_fresh_t_ha."""
        kinds = self.catalogue.amendments.keys() - {STRAW}
        return frozenset(column for kind in kinds for column in amendment_columns(kind))

    @cached_property
    def amount_columns(self) -> frozenset[str]:
        """Those that give the amount of an amendment or of added straw."""
        of_straw = {*amendment_columns(STRAW), "added_straw_dm_t_ha"}
        return self.own_amendment_columns | of_straw | {"manure_fresh_t_ha", "manure_c_t_ha"}

    def _kind(self, texts: Texts) -> Kind:
        cells, catalogue = dict(texts), self.catalogue
        crop = catalogue.crop_named(cells.get("crop", "")) or cells.get("crop", "")
        has_carbon = DIRECT[0] in cells
        is_cover = catalogue.is_cover(crop) and not has_carbon
        needs_yield = is_cover or crop in catalogue.crops
        has_yield = not cells.keys().isdisjoint(YIELDS)
        return Kind(cells, crop, is_cover, is_whole=has_carbon or (has_yield if needs_yield else bool(crop)))

    def of(self, row: ManagementRow) -> Kind:
        if (kind := self._known.get(row.texts)) is None:
            if len(self._known) > 100_000:
                self._known.clear()
            kind = self._known[row.texts] = self._kind(row.texts)
        return kind

    def has_straw(self, row: ManagementRow) -> bool:
        kind = self.of(row)
        crop = self.catalogue.crops.get(kind.crop)
        return crop is not None and bool(crop.straw_ratio or "straw_dm_t_ha" in kind.cells)

    def speaks_of_cover(self, row: ManagementRow) -> bool:
        """Whether the row gives a cover crop, or says that there is none."""
        return self.of(row).is_cover or not OF_THE_COVER.isdisjoint(self.of(row).cells)

    def has_cover(self, row: ManagementRow) -> bool:
        return self.speaks_of_cover(row) and not says_none(self.of(row).cells.get("cover_crop", "yes"))

    def speaks_of_amendments(self, row: ManagementRow) -> bool:
        """Whether the row gives an amendment, or says that there is none."""
        return not (self.amount_columns | OF_THE_MANURE).isdisjoint(self.of(row).cells)

    def has_amendment(self, row: ManagementRow) -> bool:
        return any(column in self.amount_columns and not is_zero(text) for column, text in row.texts)
