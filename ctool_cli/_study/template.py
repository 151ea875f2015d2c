"""The example study as a workbook to overwrite, with notes and drop-down lists."""

import csv
import string
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from .._errors import MessageLog
from .._field.catalogue import ANY_COVER, FALLOW, STRAW, read_catalogue
from .._field.changes import ALL
from .._resources import bundled
from .._text.cells import NUMBER
from .._text.sheets import SHEET_OF_LISTS
from .._text.workbook_out import add_table, new_workbook
from .options import STARTS

_SHEETS = ("fields", "weather", "management", "changes", "observed", "settings")
_GUIDED_ROWS = 2000  # How many rows below a heading get its note and its drop-down list.
_INTRODUCTION_WIDTH = 110  # In characters.
_INTRODUCTION = (
    "How to use this workbook",
    "Everything in it is a synthetic example. Overwrite it, save it, and run:   ctool study farm.xlsx -o report",
    "Click a cell under a heading to see what it takes.",
    "",
    "fields: one row for each field, with its soil as it was sampled.",
    "weather: each month's temperature and rain. One mean year will do.",
    "    To get it from a download, run:   ctool weather download.csv -o weather.xlsx   and paste those rows here.",
    "management: what is done today. Give its rotation, a row for each year; it is then repeated.",
    "    A row without a field is for all fields.",
    "changes: what could be done otherwise. Each row is one change to the management, under the name of its scenario.",
    "    Fill in only what changes. With the years empty, it holds in every year.",
    "    For half the slurry, add a column amendment_factor. For 10 % more plant carbon, add plant_carbon_factor.",
    "observed: later samples, if you have any. They are compared with the models, and nothing is fitted to them.",
    "settings: the last year and other options.",
)
_NOTES = {
    "field": "The field's name. In the management and the changes, an empty cell means all fields.",
    "year": "In fields, the stock holds on 1 January of this year. In management, it is the year of harvest.",
    "area_ha": "Optional. With areas, the report has totals.",
    "depth_cm": "The depth of the sampled topsoil.",
    "plough_depth_cm": "It matters if it is more than depth_cm. Empty is 20; give 0 for grass that is never ploughed.",
    "clay_pct": "Clay under 2 µm, in percent.",
    "texture": "If you lack the clay: a class such as sandy loam, or JB4.",
    "carbon_pct": "Organic carbon in percent of the dry fine earth.",
    "organic_matter_pct": "Or humus, if you have that in place of carbon_pct.",
    "bulk_density_g_cm3": "Of the dry fine earth. If it is empty, it is estimated.",
    "stones_pct": "Optional. Percent of the volume.",
    "stock_t_ha": "Carbon in t/ha, if you have that in place of carbon_pct and the density.",
    "cn": "Optional. The soil's ratio of carbon to nitrogen.",
    "ph": "In water. Without it, the model AMG is left out.",
    "latitude_deg": "Gives the evaporation, if the weather has no pet_mm.",
    "month": "1 to 12.",
    "temperature_C": "The month's mean air temperature.",
    "rain_mm": "The month's rain, and any irrigation. Without it, only one model can run.",
    "pet_mm": "Optional. The month's potential evapotranspiration.",
    "scenario": "A name for this practice. Write it on every row.",
    "crop": "The year's main crop, or fallow.",
    "yield_fresh_t_ha": "The harvested grain, roots or forage, as weighed.",
    "dry_matter_pct": "Of that yield: about 85 for grain, 91 for rapeseed and 22 for potatoes.",
    "straw": "left, removed, or the share removed, from 0 to 1.",
    "cover_crop": "After the main crop: yes, or its kind. Empty is none.",
    "amendment": "Manure or the like. For a second one, add a row with the same year and no crop.",
    "amendment_fresh_t_ha": "Its fresh weight. A cubic metre of slurry is about a tonne.",
}
"""What a click on a cell shows, by the heading of its column."""
_NOTES_ON_CHANGES = {
    "scenario": "A name for this alternative. Rows with the same name act together.",
    "first_year": "Empty is the year of the latest soil sample.",
    "last_year": "Empty is the end of the run. For once only, give the same year as first_year.",
    "every_years": "3 is every third year, counted from first_year. Empty is every year.",
    "only_with_crop": "Only the years that have this crop. Empty is any crop.",
    "crop": "Grown in place of the usual crop. Give its yield, and its straw if it has any. Manure stays.",
    "yield_dm_t_ha": "Dry matter of the new crop. Without a crop, a new yield for only_with_crop.",
    "cover_crop": "yes, or its kind: before every spring crop. no takes it away.",
    "amendment": "Added to what is usual. To swap, name the other under remove_amendment.",
    "remove_amendment": "Its kind, or all. With an amendment beside it, that comes in its place.",
}
"""The notes that are added, or differ, in the sheet of changes."""


def _cell_value(text: str) -> object:
    """A cell of a CSV file as a number, if it is one."""
    if not NUMBER.fullmatch(text):
        return text
    return float(text) if "." in text else int(text)


def _example_rows(table: str) -> list[list[object]]:
    """The header and the rows of one of the example farm's tables."""
    lines = bundled(f"examples/Farm/{table}.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.reader(line for line in lines if not line.startswith("#"))
    return [[_cell_value(text) for text in row] for row in rows]


def _choices() -> dict[str, list[str]]:
    """What the drop-down list of each column offers."""
    catalogue = read_catalogue(None, MessageLog())
    named_covers = [name for name in catalogue.covers if name != ANY_COVER]
    amendments = [name for name in catalogue.amendments if name != STRAW] + ["straw"]
    return {
        "crop": [*sorted(catalogue.crops), FALLOW],
        "straw": ["left", "removed"],
        "cover_crop": ["yes", "no", *named_covers],
        "amendment": amendments,
        "remove_amendment": [ALL, *amendments],
    }


def _rows_of_lists(choices: Mapping[str, Sequence[str]]) -> Iterable[Sequence[str]]:
    """The rows of the hidden sheet of lists, which has each column's choices below its name."""
    columns = [[name, *offered] for name, offered in choices.items()]
    return zip_longest(*columns, fillvalue="")


def _list_ranges(choices: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """For each column that has a drop-down list, a formula for the cells of its choices in the sheet of lists."""
    ranges = {}
    for letter, (name, offered) in zip(string.ascii_uppercase, choices.items(), strict=False):
        ranges[name] = f"={SHEET_OF_LISTS}!${letter}$2:${letter}${len(offered) + 1}"
    ranges["only_with_crop"] = ranges["crop"]
    return ranges


def _add_guides(sheet: Any, header: list[object], list_ranges: Mapping[str, str], notes: Mapping[str, str]) -> None:
    """Gives the cells under each heading that has a note that note, and their drop-down list if they have one."""
    for column, name in enumerate(map(str, header)):
        if name not in notes:
            continue
        rule = {"validate": "any", "input_title": name, "input_message": notes[name]}
        if name in list_ranges:
            rule |= {"validate": "list", "source": list_ranges[name], "error_type": "warning"}
        sheet.data_validation(1, column, _GUIDED_ROWS, column, rule)


def _narrow(sheet: Any, rows: list[list[object]]) -> None:
    """Makes each column just wide enough, so that the sheet fits a small screen."""
    for column, cells in enumerate(zip(*rows, strict=True)):
        longest = max(len(str(cell)) for cell in cells)
        sheet.set_column(column, column, longest + 2)


def _offer_starts(sheet: Any, rows: list[list[object]]) -> None:
    """Gives the value of `start` a drop-down list, in the sheet of settings, which has these rows."""
    settings = [setting for setting, *_ in rows]
    row = settings.index("start")
    sheet.data_validation(row, 1, row, 1, {"validate": "list", "source": list(STARTS)})


def write_template(path: Path, target: Path) -> None:
    """Writes the workbook to `path`, a temporary file. `target` is where it will end up, for messages."""
    choices = _choices()
    list_ranges = _list_ranges(choices)
    with new_workbook(path, kind=None) as book:
        introduction = add_table(book, "notes", ([line] for line in _INTRODUCTION), target)
        introduction.set_column(0, 0, _INTRODUCTION_WIDTH)
        for name in _SHEETS:
            rows = _example_rows(name)
            sheet = add_table(book, name, rows, target)
            notes = _NOTES | _NOTES_ON_CHANGES if name == "changes" else _NOTES
            _add_guides(sheet, rows[0], list_ranges, notes)
            if name == "changes":
                _narrow(sheet, rows)
            elif name == "settings":
                _offer_starts(sheet, rows)
        add_table(book, SHEET_OF_LISTS, _rows_of_lists(choices), target).hide()
