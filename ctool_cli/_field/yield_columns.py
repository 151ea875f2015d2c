"""The columns of a table of yields, and what is refused rather than passed over."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from .._errors import MessageLog, quoted
from .._text.cells import MISSING
from .._text.columns import Column, Form, known_columns, left_over, match_columns
from .._text.headings import bare, spelling, words
from .._text.records import Header
from .._text.table import Table, open_table, table_below
from . import not_modelled
from .catalogue import STRAW, Catalogue
from .names import other_names

YIELDS = {"yield_dm_t_ha": 1.0, "yield_dm_kg_ha": 1e-3, "yield_fresh_t_ha": 1.0, "yield_fresh_kg_ha": 1e-3}
"""Each with its factor to t/ha. A table may have several, of which each row fills one."""
DIRECT = ("plant_top_c_t_ha", "plant_sub_c_t_ha")
LABELS = ("d13C", "cover_d13C", "amendment_d13C")
SERIES = ("field", "scenario")
AREAS = ("area_share", "area_ha")
_OTHERS = (
    *("dry_matter_pct", "straw", "straw_dm_t_ha", "cover_crop", "cover_dm_t_ha", "added_straw_dm_t_ha"),
    *("amendment", "manure_fresh_t_ha", "manure_c_pct", "manure_c_t_ha", "amendment_h"),
)
_ALIASES = {
    "plot": "field",
    "crop_share": "area_share",
    "crop_area_ha": "area_ha",
    "treatment": "scenario",
    "straw_removed": "straw",
    "catch_crop": "cover_crop",
    "cover_crop_dm_t_ha": "cover_dm_t_ha",
    "straw_added_dm_t_ha": "added_straw_dm_t_ha",
    "manure_type": "amendment",
    "amendment_fresh_t_ha": "manure_fresh_t_ha",
    "amendment_c_pct": "manure_c_pct",
    "amendment_c_t_ha": "manure_c_t_ha",
    "manure_h": "amendment_h",
    "manure_d13C": "amendment_d13C",
    "δ13C": "d13C",
    "delta13C": "d13C",
}
_WITHOUT_UNIT = {
    "plant_top_c_t_ha": ("Ctop", "Cin_top", "top", "plant C topsoil"),
    "plant_sub_c_t_ha": ("Csub", "Cin_sub", "sub", "plant C subsoil"),
    "manure_c_t_ha": ("Cman", "Cin_man", "manure", "manure C"),
}
"""As the users of C-TOOL 2.3 and rCTOOL name their yearly carbon, which is in t C/ha."""
_NO_UNIT = "does not give its unit in a known way."
_AS_REMARK = "If it is a remark, name it 'note'."
_WORDS_OF_AMENDMENTS = (
    "^eom$|manure|slurry|fym|compost|digestate|biogas|sludge|dung|^muck$|amendment|litter|gylle|gødning|gülle"
)
_MATTERS = {
    "biochar": f"cannot be used. {not_modelled.of_amendment('biochar')}",
    _WORDS_OF_AMENDMENTS: (
        f"{_NO_UNIT} Name it for what it holds: manure_c_t_ha or manure_c_kg_ha for carbon, or for a fresh weight "
        f"an amendment of --list-amendments, like cattle_slurry_fresh_t_ha. {_AS_REMARK}"
    ),
    "straw|residue|halm|stroh": (
        f"{_NO_UNIT} Name it for what it holds: straw for 'left', 'removed' or the share removed, straw_dm_t_ha for "
        f"the measured yield, or added_straw_dm_t_ha or added_straw_fresh_t_ha for what is brought in. {_AS_REMARK}"
    ),
    "^cover|^catch|^undersown|efterafgr": (
        f"would not be read. Name it cover_crop for the kind, or cover_dm_t_ha for the shoots' dry matter. {_AS_REMARK}"
    ),
    "yield|udbytte|ertrag": (
        f"{_NO_UNIT} Name it for what it holds: yield_dm_t_ha or yield_dm_kg_ha for dry matter, or yield_fresh_t_ha "
        f"or yield_fresh_kg_ha with dry_matter_pct. Convert any other unit. {_AS_REMARK}"
    ),
    "^(top|sub)(soil)?$|^cin$|^roots?$|13c|c13": (
        f"would not be read. Carbon goes under {' and '.join(DIRECT)}, and its isotope value under d13C. {_AS_REMARK}"
    ),
}
_MINERALS = "n|p|k|s|mg|npk|p2o5|k2o|nitrogen|urea|phosphate|lime|limestone|caco3|cao|chalk|gypsum"
_NO_INPUTS = "seed|water|soc|stock|erosion|co2|co2e|co2eq"
_HEADINGS_THAT_MATTER = {
    "^org(anic)?_?fert": _MATTERS[_WORDS_OF_AMENDMENTS],
    f"^(?!(.*_)?({_MINERALS}|{_NO_INPUTS})_).*_(t|mg|tonnes?|m3|t_dm|t_c|kg_c)_ha(_|$)": (
        "is an amount for a hectare, and would not be read. If it is a yield, straw or an amendment, name it like "
        f"yield_dm_t_ha, added_straw_dm_t_ha or compost_fresh_t_ha. {_AS_REMARK}"
    ),
}
_INPUT_IN_A_CELL = re.compile(
    r"manure|slurry|\bfym\b|compost|digestate|sludge|dung|biochar|gylle|gülle|fumier|lisier|cover crop|catch crop",
    re.IGNORECASE,
)
_NOT_APPLIED = {"no", "none", "0", "without", "trial", "experiment"}
_AREA_UNITS = {"ha", "ac", "acre", "m2"}
_BESIDE_A_UNIT = {"dm", "c", "fresh", "per", "1"}
_UNREAD = "column "
_AREA_HEADING = re.compile("^(ha|hectares?)$|^(crop_)?(area|areal|share|fraction|proportion|andel)(_|$)")
_KEYS = ("plot", "field", "treatment", "scenario", "site", "block", "parcel", "mark")


def amendment_columns(name: str) -> tuple[str, str]:
    """Those that give an amendment by its fresh weight, and by its carbon."""
    return f"{name}_fresh_t_ha", f"{name}_c_t_ha"


def practice_columns(catalogue: Catalogue) -> list[str]:
    """Those that say what is done: the crop, its straw, a cover crop and amendments."""
    named = [column for name in catalogue.amendments for column in amendment_columns(name)]
    return ["crop", *YIELDS, *DIRECT, *_OTHERS, *named]


def row_columns(catalogue: Catalogue) -> list[str]:
    """Those of a row of management, but for its field, scenario and year."""
    return [*practice_columns(catalogue), *AREAS, *LABELS]


def form_of(catalogue: Catalogue) -> Form:
    aliases = {
        alias: column
        for name, other, _ in other_names()
        if name in catalogue.amendments and (name, other) != (STRAW, "straw")  # That could be the crop's own.
        for alias, column in zip(amendment_columns(other), amendment_columns(name), strict=True)
    }
    return Form(
        ["year"],
        [*SERIES, "date", *row_columns(catalogue)],
        _ALIASES | aliases,
        matters=_MATTERS,
        matters_by_heading=_HEADINGS_THAT_MATTER,
        not_modelled=not_modelled.COLUMNS,
    )


def match_yield_columns(header: Header, form: Form, log: MessageLog) -> dict[str, Column]:
    """The known columns. The others are kept too, under names that `refuse_hidden_series` knows."""
    headings = set(map(bare, header.names))
    if not headings.isdisjoint(map(bare, _WITHOUT_UNIT[DIRECT[0]])):
        form = replace(
            form, aliases={**form.aliases, **{h: name for name, all_of in _WITHOUT_UNIT.items() for h in all_of}}
        )
        log.note(header.where, "the columns of carbon do not state their unit, and are taken as t C/ha.")
    columns = match_columns(header, form, log)
    if not any(name in columns for name in (*YIELDS, *DIRECT)):
        raise header.where.error(
            "there is no yield column. Add yield_dm_t_ha, or yield_fresh_t_ha with dry_matter_pct, "
            f"or give the carbon itself under {' and '.join(DIRECT)}."
        )
    if DIRECT[0] not in columns and "crop" not in columns:
        raise header.where.error("the column 'crop' is missing. The table needs year, crop.")
    unread = left_over(header, known_columns(header, form, MessageLog()))
    return columns | {f"{_UNREAD}{position}": Column(position) for position in unread}


def _has_several_crops_a_year(table: Table, keys: Sequence[Hashable]) -> bool:
    has_crop = np.any([table.filled(column) for column in (*YIELDS, DIRECT[0])], axis=0)
    of_crops = list(compress(keys, has_crop))
    return len(set(of_crops)) < len(of_crops)


def _input_named_in(table: Table, unread: str) -> str | None:
    """A cell of an unread column, if most of its cells name amendments or cover crops, and no column has amounts."""
    texts = [text for text in table.cells[unread] if text not in MISSING and _NOT_APPLIED.isdisjoint(words(text))]
    naming = [text for text in texts if _INPUT_IN_A_CELL.search(text) and len(text.split()) <= 3]
    has_its_amounts = any(name.endswith("_t_ha") and name not in (*YIELDS, *DIRECT) for name in table.cells)
    return naming[0] if len(naming) > len(texts) / 2 and not has_its_amounts else None


def _other_unit_in(table: Table, unread: str, heading: str) -> str | None:
    """A cell of an unread column of units, if it names a unit for an area that no heading of the table has."""
    if {"unit", "units"}.isdisjoint(words(heading)):
        return None
    headings = [f"{spelling(name)}_" for name in table.header.names]
    for cell in dict.fromkeys(table.cells[unread]):
        unit = "_".join(word.replace("tonnes", "t") for word in spelling(cell).split("_") if word not in _BESIDE_A_UNIT)
        is_for_an_area = not _AREA_UNITS.isdisjoint(unit.split("_"))
        if is_for_an_area and not any(f"_{unit}_" in name for name in headings):
            return cell
    return None


def _harm_of_passing_over(table: Table, unread: str, heading: str) -> str | None:
    """Why a column that is not read would make the carbon wrong, with the remedy. None if it is harmless."""
    keys = list(zip(*(table.cells[name] for name in (*SERIES, "year", "date") if name in table), strict=True))
    cells = table.cells[unread]
    tells_rows_apart = len(set(zip(keys, cells, strict=True))) > len(set(keys))
    if _AREA_HEADING.search(spelling(heading)) and (tells_rows_apart or _has_several_crops_a_year(table, keys)):
        return (
            "would not be read, so each of a year's crops would get all the land. "
            "Name it area_share for shares from 0 to 1, or area_ha for hectares."
        )
    if not tells_rows_apart and (cell := _input_named_in(table, unread)):
        return (
            f"would not be read, though it says {quoted(cell)}. "
            "Name it amendment, with the amount under amendment_fresh_t_ha; or cover_crop."
        )
    if unit := _other_unit_in(table, unread, heading):
        return (
            f"would not be read, though it says {quoted(unit)}. Each column's unit is that in its name, such as t_ha. "
            "Convert the values to it."
        )
    names_plots = any(word in bare(heading) for word in _KEYS) and "field" not in table and len(set(cells)) > 1
    if tells_rows_apart or names_plots:
        return (
            "tells rows apart that would be added up as one hectare. "
            "Name it 'field' or 'scenario' to give each its own supply."
        )
    return None


def refuse_hidden_series(table: Table) -> None:
    """Raise if the cells of an unread column show that it matters.

    The rows of one year add up, which would be wrong if such a column said that they are of different plots.
    """
    for name, column in table.columns.items():
        if not name.startswith(_UNREAD):
            continue
        position = column.position or 0
        heading = table.header.names[position]
        if harm := _harm_of_passing_over(table, name, heading):
            table.log.forget_unread(table.header.where)
            raise table.header.at(position).error(f"the column {quoted(heading)} {harm} {_AS_REMARK}")


def read_yield_table(path: Path, form: Form, log: MessageLog) -> Table:
    text, header = open_table(path, form, log)
    table = table_below(text, header, match_yield_columns(header, form, log), log)
    refuse_hidden_series(table)
    return table
