"""The crops, cover crops and amendments that a table of yields may name."""

from collections.abc import Mapping
from dataclasses import field
from pathlib import Path

from .._errors import Report, quoted
from .._frozen import frozen
from .._names import Names
from .._resources import bundled
from .._text.cells import MISSING
from .._text.columns import Form
from .._text.headings import bare, spelling
from .._text.table import Table, read_table
from .allometry import CARBON_SHARE, CoverCrop, Crop
from .calendars import Harvest
from .months import months_in

CROPS, COVER_CROPS, AMENDMENTS = (bundled(f"data/{name}.csv") for name in ("crops", "cover-crops", "amendments"))
FALLOW = "fallow"
ANY_COVER = "cover_crop"
STRAW = "added_straw"
EXTRA = "extra_plant_carbon"
UNNAMED_MANURE = "manure"
_STAND_IN_CROP = "spring_barley"
"""Gives what a crop of the user's own does not say of itself."""
OTHER_NAMES = {
    "field_pea": "pea pulse",
    "faba_bean": "field_bean broad_bean horse_bean fava_bean",
    "soybean": "soy soya soya_bean",
    "grain_maize": "corn grain_corn corn_grain maize_grain",
    "silage_maize": "maize_silage fodder_maize forage_maize corn_silage silage_corn",
    "oilseed_rape": "winter_rape winter_oilseed_rape winter_canola winter_rapeseed canola rapeseed rape osr",
    "spring_rape": "spring_oilseed_rape spring_canola spring_rapeseed",
    "lucerne": "alfalfa",
    "linseed": "flax",
    "grass": "grass_clover clover_grass ley grass_ley",
    "rye": "winter_rye",
    "triticale": "winter_triticale",
    "oat": "spring_oat",
    "potatoes": "potato",
    "swedish_turnip": "swede rutabaga",
    FALLOW: "none bare_fallow",
    ANY_COVER: "catch_crop",
    "oil_radish": "fodder_radish forage_radish",
    "cattle_slurry": "slurry cow_slurry dairy_slurry",
    "pig_slurry": "swine_slurry hog_slurry",
    "farmyard_manure": "fym cattle_manure cow_manure",
    "pig_manure": "swine_manure",
    "poultry_manure": "chicken_manure poultry_litter",
    "compost": "green_compost green_waste_compost",
    "sewage_sludge": "sludge biosolids",
    STRAW: "straw_added straw",
}
_OTHER_READINGS = {
    "corn": "silage_maize",
    **dict.fromkeys(("canola", "rapeseed", "rape"), "spring_rape"),
    "slurry": "pig_slurry",
}
"""Everyday names that could also mean this."""
_CROP_FORM = Form(
    ["crop", "harvest_index", "straw_ratio", "root_share", "topsoil_share"], ["carbon_share", "note", "covered_months"]
)


@frozen
class Amendment:
    carbon_share: float  # Of the fresh weight.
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
        return {FALLOW: None, **self.covers, **self.crops}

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
        """Those in which a crop covers the soil. Plant carbon without a known crop counts as spring barley."""
        if crop == FALLOW:
            return frozenset()
        return self.crops.get(crop, self.stand_in).covered_months


def name_in(text: str, known: Mapping[str, object]) -> str | None:
    """The known name that a text stands for, however its words are joined, in the plural, or under another name."""
    names = {bare(other): name for name in known for other in OTHER_NAMES.get(name, "").split()}
    names |= {bare(name): name for name in known}
    key = bare(text)
    return next((names[form] for form in (key, key.removesuffix("s"), key + "s") if form in names), None)


def other_reading(text: str, name: str) -> str | None:
    """A remark on how an everyday name was read, if it could mean something else than `name`."""
    other = _OTHER_READINGS.get(bare(text))
    return f"{quoted(text)} is read as {name}, not as {other}" if other and bare(name) != bare(text) else None


def unknown(kind: str, text: str, known: Mapping[str, object]) -> str:
    """The message for a name that is not known."""
    parts = [name for name in known if bare(text) and bare(text) in name.split("_")]
    hint = f"Write {' or '.join(parts)}." if len(parts) > 1 else Names(kind, known).hint(spelling(text))
    return f"unknown {kind} {quoted(text)}. {hint}"


def _covered_months(table: Table, row: int, usual: frozenset[int]) -> frozenset[int]:
    text = table.texts("covered_months", required=False)[row]
    months = usual if text in MISSING else months_in(text)
    if months is None:
        where = table.place("covered_months").at(row)
        table.report.error(where, f"covered_months is {quoted(text)}. Write it like Apr-Aug, Oct-Jul, all or none.")
    return months or frozenset()


def _read_crops(path: Path, built_in: Mapping[str, Crop], report: Report) -> dict[str, Crop]:
    """Our own table, or else a user's, whose rows take what they leave out from the `built_in` crops."""
    table, shares = read_table(path, _CROP_FORM, report), "It is a fraction, not percent."
    columns = (
        table.within("harvest_index", 0.01, 1, hint=shares),
        table.within("straw_ratio", 0),
        table.within("root_share", 0, 0.99, hint=shares),
        table.within("topsoil_share", 0, 1, hint=shares),
        table.within("carbon_share", 0, 1, default=CARBON_SHARE, hint=shares),
    )
    crops, notes = {}, table.texts("note", required=False)
    for row, name in enumerate(map(spelling, table.texts("crop"))):
        if name in crops:
            report.error(table.lines.at(row), f"the crop {quoted(name)} is there twice. Keep one.")
        index, straw, roots, topsoil, carbon = (float(column[row]) for column in columns)
        model = built_in.get(name_in(name, built_in) or _STAND_IN_CROP)
        months = _covered_months(table, row, model.covered_months if model else frozenset())
        crops[name] = Crop(index, straw, roots, topsoil, carbon, months, path.name if built_in else notes[row])
        if index * (1 + straw) > 1 + 1e-9:
            report.error(
                table.lines.at(row), "main product and straw exceed the above-ground biomass. Lower one of them."
            )
    table.finish()
    return crops


def read_catalogue(own_crops: Path | None, report: Report) -> Catalogue:
    """What is packaged, and the user's crops, which win."""
    crops = built_in = _read_crops(CROPS, {}, report)
    if own_crops:
        own = _read_crops(own_crops, built_in, report)
        crops = {name: crop for name, crop in crops.items() if bare(name) not in map(bare, own)} | own

    shares = ["shoots_dm_t_ha", "root_share", "topsoil_share"]
    table = read_table(COVER_CROPS, Form(["cover_crop", *shares, "note"]), report)
    rows = zip(*(table.numbers(name).tolist() for name in shares), table.texts("note"), strict=True)
    covers = {name: CoverCrop(*row) for name, row in zip(table.texts("cover_crop"), rows, strict=True)}

    table = read_table(AMENDMENTS, Form(["amendment", "carbon_kg_t", "note"]), report)
    amendments = map(Amendment, (table.numbers("carbon_kg_t") / 1000).tolist(), table.texts("note"))
    named = dict(zip(table.texts("amendment"), amendments, strict=True))
    return Catalogue(crops, covers, named, stand_in=built_in[_STAND_IN_CROP])
