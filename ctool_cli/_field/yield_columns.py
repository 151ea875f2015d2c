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
from .._text.table import CellTable, open_table, table_below
from . import not_modelled
from .catalogue import STRAW, Catalogue
from .names import other_names

YIELDS = {"yield_dm_t_ha": 1.0, "yield_dm_kg_ha": 1e-3, "yield_fresh_t_ha": 1.0, "yield_fresh_kg_ha": 1e-3}
"""The columns of a crop's yield, each with its factor to t/ha. A table may have several, of which a row fills one."""
PLANT_CARBON_COLUMNS = ("plant_top_c_t_ha", "plant_sub_c_t_ha")
"""The columns that give the plants' carbon itself, to the topsoil and to the subsoil, in place of a yield."""
ISOTOPE_COLUMNS = ("d13C", "cover_d13C", "amendment_d13C")
"""The columns of isotope values: those of the crop, the cover crop and the amendment."""
SERIES = ("field", "scenario")
"""The columns that say which series of years a row belongs to."""
AREAS = ("area_share", "area_ha")
"""The columns that say how much of the field a row's crop covers."""
_TOPSOIL_CARBON = PLANT_CARBON_COLUMNS[0]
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
_HEADINGS_WITHOUT_A_UNIT = {
    "plant_top_c_t_ha": ("Ctop", "Cin_top", "top", "plant C topsoil"),
    "plant_sub_c_t_ha": ("Csub", "Cin_sub", "sub", "plant C subsoil"),
    "manure_c_t_ha": ("Cman", "Cin_man", "manure", "manure C"),
}
"""By column: the headings that users of C-TOOL 2.3 and rCTOOL give their yearly carbon, which is in t C/ha."""

_NO_UNIT = "does not give its unit in a known way."
_AS_REMARK = "If it is a remark, name it 'note'."
_WORDS_OF_AMENDMENTS = (
    "^eom$|manure|slurry|fym|compost|digestate|biogas|sludge|dung|^muck$|amendment|litter|gylle|gødning|gülle"
)
_WORDS_THAT_MATTER = {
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
        f"would not be read. Carbon goes under {' and '.join(PLANT_CARBON_COLUMNS)}, "
        f"and its isotope value under d13C. {_AS_REMARK}"
    ),
}
"""By a pattern for a word of an unknown heading: why that column is refused, and what to do."""
_MINERALS = "n|p|k|s|mg|npk|p2o5|k2o|nitrogen|urea|phosphate|lime|limestone|caco3|cao|chalk|gypsum"
_NO_INPUTS = "seed|water|soc|stock|erosion|co2|co2e|co2eq"
_HEADINGS_THAT_MATTER = {
    "^org(anic)?_?fert": _WORDS_THAT_MATTER[_WORDS_OF_AMENDMENTS],
    # Any amount for a hectare, such as "pulp_t_ha", but not "lime_t_ha" or "soc_t_ha"
    f"^(?!(.*_)?({_MINERALS}|{_NO_INPUTS})_).*_(t|mg|tonnes?|m3|t_dm|t_c|kg_c)_ha(_|$)": (
        "is an amount for a hectare, and would not be read. If it is a yield, straw or an amendment, name it like "
        f"yield_dm_t_ha, added_straw_dm_t_ha or compost_fresh_t_ha. {_AS_REMARK}"
    ),
}
"""Like `_WORDS_THAT_MATTER`, but by a pattern for the `spelling` of the whole heading."""

_UNREAD = "column "
"""With its position after it, this is the name under which a table keeps a column that is not read."""
_INPUT_IN_A_CELL = re.compile(
    r"manure|slurry|\bfym\b|compost|digestate|sludge|dung|biochar|gylle|gülle|fumier|lisier|cover crop|catch crop",
    re.IGNORECASE,
)
_MOST_WORDS_OF_AN_INPUT = 3  # A cell with more is a remark.
_NOT_APPLIED = {"no", "none", "0", "without", "trial", "experiment"}  # As in "no manure" and "slurry trial".
_AREA_UNITS = {"ha", "ac", "acre", "m2"}
_BESIDE_A_UNIT = {"dm", "c", "fresh", "per", "1"}  # As in "t DM per ha" and "t C ha-1".
_AREA_HEADING = re.compile("^(ha|hectares?)$|^(crop_)?(area|areal|share|fraction|proportion|andel)(_|$)")
_WORDS_OF_PLOTS = ("plot", "field", "treatment", "scenario", "site", "block", "parcel", "mark")


def amendment_columns(name: str) -> tuple[str, str]:
    """The names of the two columns that give an amendment: by its fresh weight, and by its carbon."""
    return f"{name}_fresh_t_ha", f"{name}_c_t_ha"


def practice_columns(catalogue: Catalogue) -> list[str]:
    """The names of the columns that say what is done: the crop, its straw, a cover crop and amendments."""
    of_amendments = [column for name in catalogue.amendments for column in amendment_columns(name)]
    return ["crop", *YIELDS, *PLANT_CARBON_COLUMNS, *_OTHERS, *of_amendments]


def row_columns(catalogue: Catalogue) -> list[str]:
    """The names of all the columns of a row of management, but for its field, its scenario and its year or date."""
    return [*practice_columns(catalogue), *AREAS, *ISOTOPE_COLUMNS]


def _amendment_aliases(catalogue: Catalogue) -> dict[str, str]:
    """The column of an amendment, by the heading that has one of its everyday names in place of the catalogue's."""
    aliases: dict[str, str] = {}
    for name, other_name, _ in other_names():
        could_be_the_crops_own = name == STRAW and other_name == "straw"
        if name in catalogue.amendments and not could_be_the_crops_own:
            aliases.update(zip(amendment_columns(other_name), amendment_columns(name), strict=True))
    return aliases


def form_of(catalogue: Catalogue) -> Form:
    """The columns that a table of yields or management may have, with those for the catalogue's amendments."""
    return Form(
        required=["year"],
        optional=[*SERIES, "date", *row_columns(catalogue)],
        aliases=_ALIASES | _amendment_aliases(catalogue),
        matters=_WORDS_THAT_MATTER,
        matters_by_heading=_HEADINGS_THAT_MATTER,
        not_modelled=not_modelled.COLUMNS,
        sheet="management",
    )


def _has_carbon_without_a_unit(header: Header) -> bool:
    """Whether a header names the topsoil's plant carbon as C-TOOL 2.3 or rCTOOL do, such as "Ctop"."""
    headings = {bare(name) for name in header.names}
    return any(bare(heading) in headings for heading in _HEADINGS_WITHOUT_A_UNIT[_TOPSOIL_CARBON])


def _with_headings_without_a_unit(form: Form) -> Form:
    """The form that also takes the `_HEADINGS_WITHOUT_A_UNIT`, such as "Ctop", for its columns of carbon."""
    aliases = dict(form.aliases)
    for column, headings in _HEADINGS_WITHOUT_A_UNIT.items():
        aliases |= dict.fromkeys(headings, column)
    return replace(form, aliases=aliases)


def match_yield_columns(header: Header, form: Form, log: MessageLog) -> dict[str, Column]:
    """The columns of a table of yields, by name. Raises unless it has crops and their yields, or the carbon itself.

    The unknown columns are there too, under names such as "column 7", so that
    `refuse_unread_columns_that_matter` can judge them.
    """
    if _has_carbon_without_a_unit(header):
        form = _with_headings_without_a_unit(form)
        log.note(header.where, "the columns of carbon do not state their unit, and are taken as t C/ha.")
    columns = match_columns(header, form, log)
    if not any(name in columns for name in (*YIELDS, *PLANT_CARBON_COLUMNS)):
        raise header.where.error(
            "there is no yield column. Add yield_dm_t_ha, or yield_fresh_t_ha with dry_matter_pct, "
            f"or give the carbon itself under {' and '.join(PLANT_CARBON_COLUMNS)}."
        )
    if _TOPSOIL_CARBON not in columns and "crop" not in columns:
        raise header.where.error("the column 'crop' is missing. The table needs year, crop.")
    unread = left_over(header, known_columns(header, form, MessageLog()))
    return columns | {f"{_UNREAD}{position}": Column(position) for position in unread}


def _year_keys(table: CellTable) -> list[tuple[str, ...]]:
    """For each row, its cells of field, scenario and year or date. Rows with equal keys are added up."""
    key_columns = [table.cells[name] for name in (*SERIES, "year", "date") if name in table]
    return list(zip(*key_columns, strict=True))


def _has_several_crops_a_year(table: CellTable, year_keys: Sequence[Hashable]) -> bool:
    """Whether two rows with a yield, or with plant carbon, have the same of the `_year_keys`."""
    has_a_crop = np.any([table.filled(column) for column in (*YIELDS, _TOPSOIL_CARBON)], axis=0)
    keys_of_crops = list(compress(year_keys, has_a_crop))
    return len(set(keys_of_crops)) < len(keys_of_crops)


def _names_an_input(cell: str) -> bool:
    """Whether a cell is the name of an amendment or a cover crop, such as "pig slurry", and not a sentence."""
    return _INPUT_IN_A_CELL.search(cell) is not None and len(cell.split()) <= _MOST_WORDS_OF_AN_INPUT


def _input_named_in(cells: Sequence[str], table: CellTable) -> str | None:
    """The first of an unread column's cells that names an amendment or a cover crop, if most of them do; or None.

    It is None too if the table has amounts beside the crop's own, since the column may then only describe those.
    """
    has_amounts = any(name.endswith("_t_ha") and name not in (*YIELDS, *PLANT_CARBON_COLUMNS) for name in table.cells)
    applied = [cell for cell in cells if cell not in MISSING and _NOT_APPLIED.isdisjoint(words(cell))]
    inputs = [cell for cell in applied if _names_an_input(cell)]
    are_most_inputs = len(inputs) > len(applied) / 2
    return inputs[0] if are_most_inputs and not has_amounts else None


def _unit_words(cell: str) -> list[str]:
    """The words of a unit as a heading would have them: "t" and "ha" for "tonnes DM per ha"."""
    spelt = spelling(re.sub("tonnes|Mg", "t", cell))
    return [word for word in spelt.split("_") if word not in _BESIDE_A_UNIT]


def _other_unit_in(cells: Sequence[str], heading: str, header: Header) -> str | None:
    """The first cell of a column of units that has a unit for an area which no heading has, such as "bu/acre".

    None if there is no such cell, or if the column's `heading` does not speak of units, or of a nutrient's.
    """
    if {"unit", "units"}.isdisjoint(words(heading)):
        return None
    if any(re.fullmatch(_MINERALS, word) for word in words(heading)):
        return None
    spelt_headings = [f"{spelling(name)}_" for name in header.names]
    for cell in dict.fromkeys(cells):
        unit_words = _unit_words(cell)
        is_for_an_area = not _AREA_UNITS.isdisjoint(unit_words)
        unit = "_".join(unit_words)
        is_in_a_heading = any(f"_{unit}_" in spelt for spelt in spelt_headings)
        if is_for_an_area and not is_in_a_heading:
            return cell
    return None


def _harm_of_passing_over(cells: Sequence[str], heading: str, table: CellTable) -> str | None:
    """Why it would make the carbon wrong not to read a column with these cells, and the remedy. None if it would not.

    The text goes on from "the column 'heading'".
    """
    year_keys = _year_keys(table)
    keys_with_the_cell = set(zip(year_keys, cells, strict=True))
    tells_rows_apart = len(keys_with_the_cell) > len(set(year_keys))
    is_of_areas = _AREA_HEADING.search(spelling(heading)) is not None
    if is_of_areas and (tells_rows_apart or _has_several_crops_a_year(table, year_keys)):
        return (
            "would not be read, so each of a year's crops would get all the land. "
            "Name it area_share for shares from 0 to 1, or area_ha for hectares."
        )
    named_input = None if tells_rows_apart else _input_named_in(cells, table)
    if named_input:
        return (
            f"would not be read, though it says {quoted(named_input)}. "
            "Name it amendment, with the amount under amendment_fresh_t_ha; or cover_crop."
        )
    if unit := _other_unit_in(cells, heading, table.header):
        return (
            f"would not be read, though it says {quoted(unit)}. Each column's unit is that in its name, such as t_ha. "
            "Convert the values to it."
        )
    is_of_plots = any(word in bare(heading) for word in _WORDS_OF_PLOTS)
    names_several_plots = is_of_plots and "field" not in table and len(set(cells)) > 1
    if tells_rows_apart or names_several_plots:
        return (
            "tells rows apart that would be added up as one hectare. "
            "Name it 'field' or 'scenario' to give each its own supply."
        )
    return None


def refuse_unread_columns_that_matter(table: CellTable) -> None:
    """Raise if the cells of an unread column show that it matters. The table's columns are `match_yield_columns`.

    The rows of one year add up, which would be wrong if such a column said that they are of different plots.
    """
    for name, column in table.columns.items():
        if not name.startswith(_UNREAD):
            continue
        position = column.position or 0
        heading = table.header.names[position]
        if harm := _harm_of_passing_over(table.cells[name], heading, table):
            table.log.forget_unread(table.header.where)
            raise table.header.at(position).error(f"the column {quoted(heading)} {harm} {_AS_REMARK}")


def read_yield_table(path: Path, form: Form, log: MessageLog) -> CellTable:
    """A file's table of yields, as text. Raises if it lacks a column, or has one that matters and is not known."""
    text, header = open_table(path, form, log)
    table = table_below(text, header, match_yield_columns(header, form, log), log)
    refuse_unread_columns_that_matter(table)
    return table
