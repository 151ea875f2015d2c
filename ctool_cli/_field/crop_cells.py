"""Reads the cells of a row that need no catalogue: its crop's yield, its straw, and plant carbon that is given."""

import math

from .._errors import quoted
from .._text.cells import NUMBER
from .._text.headings import spelling
from .calendars import PlantCarbon
from .rows import Cells
from .yield_columns import PLANT_CARBON_COLUMNS, YIELDS

PLANT_TOP, PLANT_SUB = PLANT_CARBON_COLUMNS
_SHARE_REMOVED = {"removed": 1.0, "harvested": 1.0, "baled": 1.0, "left": 0.0, "incorporated": 0.0, "retained": 0.0}
_STRAW_FORMS = "Write 'removed', 'left', or the share removed, from 0 to 1."
_LEAST_DRY_MATTER_PCT = 1.01  # Anything less is surely a fraction.

# In t dry matter/ha.
_SMALL_YIELD = 0.05
_LARGE_YIELD = 25
_IMPOSSIBLE_YIELD = 100


def _judge_yield(cells: Cells, column: str, dry_matter: float) -> None:
    """Refuses a yield, in t dry matter/ha, that is impossible, and warns of one that is unlikely."""
    if dry_matter > _IMPOSSIBLE_YIELD:
        cells.refuse(column, f"the yield is {dry_matter:g} t dry matter/ha. If it is in kg, name the column so.")
    elif dry_matter > _LARGE_YIELD:
        cells.doubt(column, "much", f"the yield is {dry_matter:g} t dry matter/ha. Is it fresh weight?")
    elif 0 < dry_matter < _SMALL_YIELD:
        cells.doubt(column, "little", f"the yield is {dry_matter:g} t dry matter/ha. Check its unit.")


def dry_yield(cells: Cells) -> float | None:
    """The main product in t dry matter/ha, from whichever yield column the row fills. None if it fills none."""
    percent = cells.number("dry_matter_pct", _LEAST_DRY_MATTER_PCT, 100, "It is in percent: for 85 % write 85.")
    filled = [column for column in YIELDS if column in cells]
    if not filled:
        return None
    if len(filled) > 1:
        cells.refuse("", "the row has more than one yield. Keep one.")
    column = filled[0]
    tonnes = (cells.number(column) or 0.0) * YIELDS[column]

    if "fresh" in column:
        if tonnes > 0 and percent is None:
            cells.refuse(column, "a fresh yield needs dry_matter_pct. Add it, such as 85 for grain.")
        dry_share = (percent or 0.0) / 100
        dry_matter = tonnes * dry_share
    else:
        if percent is not None:
            origin = cells.reader.table.lines.origin
            cells.reader.log.note(origin, "dry_matter_pct is not used in rows whose yield is dry matter already.")
        dry_matter = tonnes
    _judge_yield(cells, column, dry_matter)
    return dry_matter


def straw_removed(cells: Cells) -> float | None:
    """The share of the straw that is carted off, from a word or a number. None if the row does not say."""
    if "straw" not in cells:
        return None
    text = cells.text("straw")
    is_number = NUMBER.fullmatch(text) and text.isascii()
    share = float(text.replace(",", ".")) if is_number else _SHARE_REMOVED.get(spelling(text), math.nan)
    if not 0 <= share <= 1:
        cells.refuse("straw", f"straw is {quoted(text)}. {_STRAW_FORMS}")
    return share


def refuse_lacking_straw(cells: Cells, crop: str) -> None:
    """Reports that a row does not say what is done with its crop's straw."""
    cells.refuse("straw", f"straw is '', and {crop} has some. {_STRAW_FORMS}")


def given_carbon(cells: Cells) -> PlantCarbon | None:
    """The plant carbon that a row gives in place of a yield, or None. The subsoil's may be left out, and is then 0."""
    top = cells.amount(PLANT_TOP, usual=15, limit=100, unit="t carbon")
    sub = cells.amount(PLANT_SUB, usual=15, limit=100, unit="t carbon")
    if top is None and sub is None:
        return None
    if top is None:
        cells.refuse(PLANT_TOP, f"{PLANT_TOP} has no value. Give one, or 0.")
    return PlantCarbon(top or 0.0, sub or 0.0)
