"""The crops, cover crops and amendments that a table of yields may name."""

from collections.abc import Mapping
from pathlib import Path

from .._errors import Report, quoted
from .._frozen import frozen
from .._names import Names
from .._resources import bundled
from .._text.columns import Form
from .._text.headings import bare, spelling
from .._text.table import read_table
from .allometry import CARBON_SHARE, CoverCrop, Crop

CROPS, COVER_CROPS, AMENDMENTS = (bundled(f"data/{name}.csv") for name in ("crops", "cover-crops", "amendments"))
FALLOW, STRAW = "fallow", "added_straw"
OTHER_NAMES = {
    "field_pea": "pea pulse",
    "faba_bean": "field_bean broad_bean horse_bean",
    "soybean": "soy soya",
    "grain_maize": "grain_corn maize_grain",
    "silage_maize": "maize_silage fodder_maize",
    "oilseed_rape": "winter_rape winter_oilseed_rape",
    "spring_rape": "spring_oilseed_rape",
    "lucerne": "alfalfa",
    "linseed": "flax",
    "grass": "grass_clover clover_grass ley",
    "rye": "winter_rye",
    "oat": "spring_oat",
    "potatoes": "potato",
    FALLOW: "none bare_fallow",
    "cover_crop": "catch_crop",
    "oil_radish": "fodder_radish forage_radish",
    "cattle_slurry": "slurry",
    "farmyard_manure": "fym cattle_manure",
    "sewage_sludge": "sludge",
    STRAW: "straw_added straw",
}
_CROP_FORM = Form(["crop", "harvest_index", "straw_ratio", "root_share", "topsoil_share"], ["carbon_share", "note"])


@frozen
class Amendment:
    carbon_share: float  # Of the fresh weight.
    source: str


@frozen
class Catalogue:
    crops: dict[str, Crop]
    covers: dict[str, CoverCrop]
    amendments: dict[str, Amendment]


def name_in(text: str, known: Mapping[str, object]) -> str | None:
    """The known name that a text stands for, however its words are joined, in the plural, or under another name."""
    names = {bare(other): name for name in known for other in OTHER_NAMES.get(name, "").split()}
    names |= {bare(name): name for name in known}
    key = bare(text)
    return next((names[form] for form in (key, key.removesuffix("s"), key + "s") if form in names), None)


def unknown(kind: str, text: str, known: Mapping[str, object]) -> str:
    """The message for a name that is not known."""
    parts = [name for name in known if bare(text) and bare(text) in name.split("_")]
    hint = f"Write {' or '.join(parts)}." if len(parts) > 1 else Names(kind, known).hint(spelling(text))
    return f"unknown {kind} {quoted(text)}. {hint}"


def _read_crops(path: Path, source: str | None, report: Report) -> dict[str, Crop]:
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
        crops[name] = Crop(index, straw, roots, topsoil, carbon, source or notes[row])
        if index * (1 + straw) > 1 + 1e-9:
            report.error(
                table.lines.at(row), "main product and straw exceed the above-ground biomass. Lower one of them."
            )
    table.finish()
    return crops


def read_catalogue(own_crops: Path | None, report: Report) -> Catalogue:
    """What is packaged, and the user's crops, which win."""
    crops = _read_crops(CROPS, None, report)
    if own_crops:
        own = _read_crops(own_crops, own_crops.name, report)
        crops = {name: crop for name, crop in crops.items() if bare(name) not in map(bare, own)} | own

    shares = ["shoots_dm_t_ha", "root_share", "topsoil_share"]
    table = read_table(COVER_CROPS, Form(["cover_crop", *shares, "note"]), report)
    rows = zip(*(table.numbers(name).tolist() for name in shares), table.texts("note"), strict=True)
    covers = {name: CoverCrop(*row) for name, row in zip(table.texts("cover_crop"), rows, strict=True)}

    table = read_table(AMENDMENTS, Form(["amendment", "carbon_kg_t", "note"]), report)
    amendments = map(Amendment, (table.numbers("carbon_kg_t") / 1000).tolist(), table.texts("note"))
    return Catalogue(crops, covers, dict(zip(table.texts("amendment"), amendments, strict=True)))
