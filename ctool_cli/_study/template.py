"""The example study as a workbook to overwrite, with notes and drop-down lists."""

import csv
from pathlib import Path
from typing import Any

from .._errors import MessageLog
from .._field.catalogue import FALLOW, STRAW, read_catalogue
from .._field.changes import ALL
from .._resources import bundled
from .._text.cells import NUMBER
from .._text.sheets import SHEET_OF_LISTS
from .._text.workbook_out import add_table, new_workbook
from .options import STARTS

_ROWS = 2000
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


def _rows(name: str) -> list[list[object]]:
    lines = bundled(f"examples/Farm/{name}.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.reader(line for line in lines if not line.startswith("#"))
    return [
        [(float(text) if "." in text else int(text)) if NUMBER.fullmatch(text) else text for text in row]
        for row in rows
    ]


def _guide(sheet: Any, header: list[object], lists: dict[str, str], notes: dict[str, str]) -> None:
    for column, name in enumerate(map(str, header)):
        rule = (
            {"validate": "list", "source": lists[name], "error_type": "warning"}
            if name in lists
            else {"validate": "any"}
        )
        if name in notes:
            sheet.data_validation(1, column, _ROWS, column, rule | {"input_title": name, "input_message": notes[name]})


def _narrow(sheet: Any, rows: list[list[object]]) -> None:
    """Make each column just wide enough, so that the sheet fits a small screen."""
    for column, cells in enumerate(zip(*rows, strict=True)):
        sheet.set_column(column, column, max(len(str(cell)) for cell in cells) + 2)


def write_template(path: Path, target: Path) -> None:
    catalogue = read_catalogue(None, MessageLog())
    choices = {
        "crop": [*sorted(catalogue.crops), FALLOW],
        "straw": ["left", "removed"],
        "cover_crop": ["yes", "no", *list(catalogue.covers)[1:]],
        "amendment": [*(name for name in catalogue.amendments if name != STRAW), "straw"],
        "remove_amendment": [ALL, *(name for name in catalogue.amendments if name != STRAW), "straw"],
    }
    lists = {
        name: f"=lists!${letter}$2:${letter}${len(each) + 1}"
        for letter, (name, each) in zip("ABCDE", choices.items(), strict=True)
    }
    lists["only_with_crop"] = lists["crop"]
    with new_workbook(path, kind=None) as book:
        add_table(book, "notes", ([line] for line in _INTRODUCTION), target).set_column(0, 0, 110)
        for name in ("fields", "weather", "management", "changes", "observed", "settings"):
            rows = _rows(name)
            sheet = add_table(book, name, rows, target)
            _guide(sheet, rows[0], lists, _NOTES | _NOTES_ON_CHANGES if name == "changes" else _NOTES)
            if name == "changes":
                _narrow(sheet, rows)
        start = [row[0] for row in rows].index("start")
        sheet.data_validation(start, 1, start, 1, {"validate": "list", "source": list(STARTS)})
        columns = [[name, *each, *[""] * (len(choices["crop"]) - len(each))] for name, each in choices.items()]
        add_table(book, SHEET_OF_LISTS, zip(*columns, strict=True), target).hide()
