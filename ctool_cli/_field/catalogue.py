"""The crops, cover crops and amendments that a table of yields may name."""

from collections.abc import Mapping
from dataclasses import field
from pathlib import Path

from .._errors import MessageLog, quoted
from .._frozen import frozen
from .._resources import bundled
from .._text.cells import MISSING
from .._text.columns import Form
from .._text.headings import bare, spelling
from .._text.table import Table, read_table
from .allometry import CARBON_SHARE, CoverCrop, Crop
from .calendars import Harvest
from .months import months_in
from .names import name_in

CROPS, COVER_CROPS, AMENDMENTS = (bundled(f"data/{name}.csv") for name in ("crops", "cover-crops", "amendments"))
FALLOW = "fallow"
ANY_COVER = "cover_crop"
STRAW = "added_straw"
EXTRA = "extra_plant_carbon"
UNNAMED_MANURE = "manure"
MANURE_H = 0.64
"""The share of cattle manure's carbon that becomes soil organic matter. Every model takes amendments as that manure."""
_ANY_OTHER_CROP = "any_other_crop"
"""The other name of the crop that gives what a user's own crop does not say of itself."""
_MOST_ROOTS = 0.7
_CROP_FORM = Form(
    ["crop", "harvest_index", "straw_ratio", "root_share", "topsoil_share"],
    ["carbon_share", "note", "covered_months", "litter"],
)


@frozen
class Amendment:
    carbon_share: float  # Of the fresh weight.
    h: float  # The share of its carbon that becomes soil organic matter.
    source: str


@frozen
class Catalogue:
    crops: dict[str, Crop]
    covers: dict[str, CoverCrop]
    amendments: dict[str, Amendment]
    stand_in: Crop  # For plant carbon that is given without a known crop.
    _names: dict[str, str] = field(default_factory=dict)

    @property
    def growable(self) -> dict[str, object]:
        """All that the column `crop` may name."""
        return {**self.crops, FALLOW: None, **self.covers}

    def crop_named(self, text: str) -> str:
        """The crop, cover crop or fallow that a text stands for. Empty if there is none."""
        if text not in self._names:
            self._names[text] = name_in(text, self.crops) or name_in(text, self.growable) or ""
        return self._names[text]

    def is_cover(self, name: str) -> bool:
        return name in self.covers and name not in self.crops

    def has_straw(self, harvest: Harvest) -> bool:
        crop = self.crops.get(harvest.crop)
        return crop is not None and not harvest.given and bool(crop.straw_ratio or harvest.straw_dry_matter)

    def covered_months(self, crop: str) -> frozenset[int]:
        """Those in which a crop covers the soil. Plant carbon without a known crop has those of the stand-in."""
        if crop == FALLOW:
            return frozenset()
        return self.crops.get(crop, self.stand_in).covered_months


def _covered_months(table: Table, row: int, text: str) -> frozenset[int]:
    months = months_in(text)
    if months is None:
        where = table.place("covered_months").at(row)
        table.log.error(where, f"covered_months is {quoted(text)}. Write it like Apr-Aug, Oct-Jul, all or none.")
    return months or frozenset()


def _stand_in_for(name: str, built_in: Mapping[str, Crop]) -> str:
    return name_in(name, built_in) or name_in(_ANY_OTHER_CROP, built_in) or ""


def _read_crops(path: Path, built_in: Mapping[str, Crop], log: MessageLog) -> dict[str, Crop]:
    """Our own table, or else a user's, whose rows take what they leave out from the `built_in` crops."""
    table, shares = read_table(path, _CROP_FORM, log), "It is a fraction, not percent."
    numbers = {
        "harvest_index": table.within("harvest_index", 0.01, 1, hint=shares),
        "straw_ratio": table.within("straw_ratio", 0),
        "root_share": table.within("root_share", 0, 0.99, hint=shares),
        "topsoil_share": table.within("topsoil_share", 0, 1, hint=shares),
        "carbon_share": table.within("carbon_share", 0, 1, default=CARBON_SHARE, hint=shares),
    }
    table.place("root_share").doubt(
        numbers["root_share"] > _MOST_ROOTS,
        log,
        lambda i: f"root_share is {numbers['root_share'][i]:g}. Even grass gives its roots only 0.45 of its carbon.",
    )
    texts = zip(
        *(table.texts(name, required=name == "crop") for name in ("crop", "note", "covered_months", "litter")),
        strict=True,
    )
    crops: dict[str, Crop] = {}
    for row, (written, note, months, litter) in enumerate(texts):
        name = spelling(written)
        if name in crops:
            log.error(table.lines.at(row), f"the crop {quoted(name)} is there twice. Keep one.")
        stand_in = _stand_in_for(name, built_in)
        lacking = [column for column, text in (("covered_months", months), ("litter", litter)) if text in MISSING]
        ours = built_in.get(stand_in)
        crop = crops[name] = Crop(
            **{column: float(values[row]) for column, values in numbers.items()},
            covered_months=ours.covered_months if ours and months in MISSING else _covered_months(table, row, months),
            litter=ours.litter if ours and litter in MISSING else spelling(litter),
            source=path.name if built_in else note,
            borrowed=f"{name} takes its {' and '.join(lacking)} from our {stand_in}" if lacking else "",
        )
        if crop.harvest_index * (1 + crop.straw_ratio) > 1 + 1e-9:
            log.error(table.lines.at(row), "main product and straw exceed the above-ground biomass. Lower one of them.")
    table.finish()
    return crops


def _read_covers(log: MessageLog) -> dict[str, CoverCrop]:
    shares = ["shoots_dm_t_ha", "root_share", "topsoil_share"]
    table = read_table(COVER_CROPS, Form(["cover_crop", *shares, "note"]), log)
    rows = zip(*(table.numbers(name).tolist() for name in shares), table.texts("note"), strict=True)
    return {name: CoverCrop(*row) for name, row in zip(table.texts("cover_crop"), rows, strict=True)}


def _read_amendments(log: MessageLog) -> dict[str, Amendment]:
    table = read_table(AMENDMENTS, Form(["amendment", "carbon_kg_t", "note", "h"]), log)
    carbon_shares = (table.numbers("carbon_kg_t") / 1000).tolist()
    amendments = map(Amendment, carbon_shares, table.numbers("h", MANURE_H).tolist(), table.texts("note"))
    return dict(zip(table.texts("amendment"), amendments, strict=True))


def read_catalogue(own_crops: Path | None, log: MessageLog) -> Catalogue:
    """What is packaged, and the user's crops, which win."""
    crops = built_in = _read_crops(CROPS, {}, log)
    if own_crops:
        own = _read_crops(own_crops, built_in, log)
        crops = {name: crop for name, crop in built_in.items() if bare(name) not in map(bare, own)} | own
    stand_in = built_in[_stand_in_for(_ANY_OTHER_CROP, built_in)]
    return Catalogue(crops, _read_covers(log), _read_amendments(log), stand_in)
