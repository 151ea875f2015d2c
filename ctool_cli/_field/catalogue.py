"""The crops, cover crops and amendments that a table of yields may name."""

from collections.abc import Mapping
from dataclasses import field
from pathlib import Path

from .._arrays import Array
from .._errors import MessageLog, quoted
from .._frozen import frozen
from .._resources import bundled
from .._text.cells import MISSING
from .._text.columns import Form
from .._text.headings import bare, spelling
from .._text.table import CellTable, read_table
from .allometry import CARBON_SHARE, CoverCrop, Crop
from .calendars import Harvest
from .months import months_in
from .names import name_in

CROPS = bundled("data/crops.csv")
COVER_CROPS = bundled("data/cover-crops.csv")
AMENDMENTS = bundled("data/amendments.csv")
FALLOW = "fallow"
ANY_COVER = "cover_crop"  # The kind of cover crop that "yes" stands for.
STRAW = "added_straw"  # The kind of a dose of straw that is brought to the field.
EXTRA = "extra_plant_carbon"  # The kind of a dose that a change's extra_plant_c_t_ha gives.
UNNAMED_MANURE = "manure"  # The kind of an amendment whose row names none.
MANURE_H = 0.64
"""The share of cattle manure's carbon that becomes soil organic matter. Every model takes amendments as that manure."""
_ANY_OTHER_CROP = "any_other_crop"
"""In data/other-names.csv, this points to the crop whose months and litter stand in for an unknown crop's."""
_LARGE_ROOT_SHARE = 0.7  # A larger one gets a warning.
_ROUNDING = 1e-9
_FRACTION_HINT = "It is a fraction, not percent."
_CROP_FORM = Form(
    required=["crop", "harvest_index", "straw_ratio", "root_share", "topsoil_share"],
    optional=["carbon_share", "note", "covered_months", "litter"],
)


@frozen
class Amendment:
    """The figures of a kind of amendment."""

    carbon_share: float  # The share of carbon in its fresh weight.
    h: float  # The share of its carbon that becomes soil organic matter.
    source: str  # Whom to cite.


@frozen
class Catalogue:
    """The figures of every crop, cover crop and amendment, by its name."""

    crops: dict[str, Crop]
    covers: dict[str, CoverCrop]
    amendments: dict[str, Amendment]
    stand_in: Crop  # The crop that is assumed where plant carbon is given without a known one.
    _names: dict[str, str] = field(default_factory=dict)  # What `crop_named` has answered so far.

    @property
    def growable(self) -> list[str]:
        """All that the column `crop` may name: the main crops, fallow and the cover crops."""
        return list(dict.fromkeys([*self.crops, FALLOW, *self.covers]))

    def crop_named(self, text: str) -> str:
        """The crop, cover crop or fallow that a text stands for. Empty if there is none."""
        if text not in self._names:
            self._names[text] = name_in(text, self.crops) or name_in(text, self.growable) or ""
        return self._names[text]

    def is_cover(self, name: str) -> bool:
        """Whether a name is a cover crop's. A user's main crop of the same name comes first."""
        return name in self.covers and name not in self.crops

    def has_straw(self, harvest: Harvest) -> bool:
        """Whether a harvest has straw to leave or remove. One that is given as plant carbon has none."""
        crop = self.crops.get(harvest.crop)
        if crop is None or harvest.given:
            return False
        return bool(crop.straw_ratio or harvest.straw_dry_matter)

    def covered_months(self, crop: str) -> frozenset[int]:
        """The months in which a crop covers the soil, north of the equator. An unknown crop has the stand-in's."""
        if crop == FALLOW:
            return frozenset()
        return self.crops.get(crop, self.stand_in).covered_months


def _read_covered_months(table: CellTable, row: int, text: str) -> frozenset[int]:
    """The months that a row's `text` under covered_months names. After a fault, which is reported, there are none."""
    months = months_in(text)
    if months is None:
        where = table.place("covered_months").at(row)
        table.log.error(where, f"covered_months is {quoted(text)}. Write it like Apr-Aug, Oct-Jul, all or none.")
        return frozenset()
    return months


def _stand_in_for(name: str, built_in: Mapping[str, Crop]) -> str:
    """The built-in crop that fills the gaps of a user's: its namesake, or else the general one. "" if there is none."""
    return name_in(name, built_in) or name_in(_ANY_OTHER_CROP, built_in) or ""


def _read_crop_numbers(table: CellTable) -> dict[str, Array]:
    """The numbers of a table of crops, each as [row], under the names that a `Crop` gives them."""
    numbers = {
        "harvest_index": table.within("harvest_index", 0.01, 1, hint=_FRACTION_HINT),
        "straw_ratio": table.within("straw_ratio", 0),
        "root_share": table.within("root_share", 0, 0.99, hint=_FRACTION_HINT),
        "topsoil_share": table.within("topsoil_share", 0, 1, hint=_FRACTION_HINT),
        "carbon_share": table.within("carbon_share", 0, 1, default=CARBON_SHARE, hint=_FRACTION_HINT),
    }
    root_share = numbers["root_share"]
    table.place("root_share").doubt(
        root_share > _LARGE_ROOT_SHARE,
        table.log,
        lambda row: f"root_share is {root_share[row]:g}. Even grass gives its roots only 0.45 of its carbon.",
    )
    return numbers


def _read_crops(path: Path, built_in: Mapping[str, Crop], log: MessageLog) -> dict[str, Crop]:
    """Reads a table of crops, and raises its faults. `built_in` is empty when that table is our own.

    A user's row that lacks its months or its litter takes them from one of the `built_in` crops.
    """
    table = read_table(path, _CROP_FORM, log)
    numbers = _read_crop_numbers(table)
    names = [spelling(written) for written in table.texts("crop")]
    notes = table.texts("note", required=False)
    optional = {column: table.texts(column, required=False) for column in ("covered_months", "litter")}

    crops: dict[str, Crop] = {}
    for row, name in enumerate(names):
        if name in crops:
            log.error(table.lines.at(row), f"the crop {quoted(name)} is there twice. Keep one.")
        lacking = [column for column, texts in optional.items() if texts[row] in MISSING]
        stand_in = _stand_in_for(name, built_in)
        ours = built_in.get(stand_in)
        if ours and "covered_months" in lacking:
            covered_months = ours.covered_months
        else:
            covered_months = _read_covered_months(table, row, optional["covered_months"][row])
        crop = Crop(
            **{column: float(values[row]) for column, values in numbers.items()},
            covered_months=covered_months,
            litter=ours.litter if ours and "litter" in lacking else spelling(optional["litter"][row]),
            source=path.name if built_in else notes[row],
            borrowed=f"{name} takes its {' and '.join(lacking)} from our {stand_in}" if lacking else "",
        )
        product_and_straw = crop.harvest_index * (1 + crop.straw_ratio)  # As a share of all that is above ground.
        if product_and_straw > 1 + _ROUNDING:
            log.error(table.lines.at(row), "main product and straw exceed the above-ground biomass. Lower one of them.")
        crops[name] = crop
    table.finish()
    return crops


def _read_covers(log: MessageLog) -> dict[str, CoverCrop]:
    """Reads our table of cover crops."""
    table = read_table(COVER_CROPS, Form(["cover_crop", "shoots_dm_t_ha", "root_share", "topsoil_share", "note"]), log)
    shoots = table.numbers("shoots_dm_t_ha").tolist()
    root_shares = table.numbers("root_share").tolist()
    topsoil_shares = table.numbers("topsoil_share").tolist()
    covers = map(CoverCrop, shoots, root_shares, topsoil_shares, table.texts("note"))
    return dict(zip(table.texts("cover_crop"), covers, strict=True))


def _read_amendments(log: MessageLog) -> dict[str, Amendment]:
    """Reads our table of amendments. One without an h of its own has cattle manure's."""
    table = read_table(AMENDMENTS, Form(["amendment", "carbon_kg_t", "note", "h"]), log)
    carbon_shares = (table.numbers("carbon_kg_t") / 1000).tolist()
    h_values = table.numbers("h", default=MANURE_H).tolist()
    amendments = map(Amendment, carbon_shares, h_values, table.texts("note"))
    return dict(zip(table.texts("amendment"), amendments, strict=True))


def read_catalogue(own_crops: Path | None, log: MessageLog) -> Catalogue:
    """Reads our tables, and the user's table of crops if there is one. A user's crop replaces ours of the same name."""
    built_in = _read_crops(CROPS, built_in={}, log=log)
    users_crops = _read_crops(own_crops, built_in, log) if own_crops else {}
    replaced = {bare(name) for name in users_crops}
    remaining = {name: crop for name, crop in built_in.items() if bare(name) not in replaced}
    return Catalogue(
        crops=remaining | users_crops,
        covers=_read_covers(log),
        amendments=_read_amendments(log),
        stand_in=built_in[_stand_in_for(_ANY_OTHER_CROP, built_in)],
    )
