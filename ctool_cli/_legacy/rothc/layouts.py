"""Which of RothC's layouts a file has. Nothing in it says, so the numbers on its first lines must show."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._text.lines import Text
from .records import leading_numbers

SOIL = ("clay", "depth", "iom", "nsteps")
ROW = ("year", "month", "modern", "Tmp", "Rain", "Evap", "C_inp", "FYM", "PC")
SHARES = ("PL_DPM_f", "PL_RPM_f", "OA_DPM_f", "OA_RPM_f", "OA_BIO_f", "OA_HUM_f")
_WITH_A_RATIO = (*ROW, "DPM_RPM")
_WITHOUT_A_MONTH = tuple(name for name in _WITH_A_RATIO if name != "month")


class RothcLayout(NamedTuple):
    version: str  # Whose arithmetic and output it has.
    options_line: int | None
    soil_line: int
    first_row_line: int
    columns: tuple[str, ...]


_EARLY = (RothcLayout("1.0", None, 4, 6, _WITHOUT_A_MONTH), RothcLayout("1.0", None, 5, 8, _WITHOUT_A_MONTH))
"""Two layouts from before version 1.0, which count the months by the rows."""
_VERSION_1_0 = RothcLayout("1.0", None, 5, 8, _WITH_A_RATIO)
_VERSION_2_0 = RothcLayout("2.0", 5, 8, 11, _WITH_A_RATIO)
_VERSION_2_1 = RothcLayout("2.1", 5, 8, 11, (*ROW, *SHARES))


def as_rothc_reads(text: Text) -> Text:
    """A file that a spreadsheet saved with semicolons, and perhaps decimal commas, with blanks and points instead."""
    if not any(line[:1].isdigit() and line.count(";") >= len(SOIL) - 1 for line in text.lines[:8]):
        return text
    return replace(text, lines=[line.replace(",", ".").replace(";", " ") for line in text.lines])


def _is_early(layout: RothcLayout, numbers: list[list[float]]) -> bool:
    soil, rows = numbers[layout.soil_line - 1], numbers[layout.first_row_line - 1 :][:3]
    has_its_soil = len(soil) >= len(SOIL) and soil[3] >= 12
    return (
        has_its_soil and all(len(row) == len(layout.columns) for row in rows) and [row[1] for row in rows] != [1, 2, 3]
    )


def layout_of(text: Text) -> RothcLayout:
    lines = [*text.lines[:60], *[""] * 11]
    numbers = [leading_numbers(line) for line in lines]
    if early := next((layout for layout in _EARLY if _is_early(layout, numbers)), None):
        return early
    fifth, eighth = numbers[4], numbers[7]
    if len(eighth) >= len(_WITH_A_RATIO) or (len(fifth) >= len(SOIL) and fifth[3] >= 12):
        return _VERSION_1_0
    if len(fifth) < 2 or (len(fifth) >= 4 and len(eighth) in (1, 5)):
        raise text.at(min(5, len(text.lines)) or None).error(
            "this is none of the layouts of RothC 1.0, 2.0 and 2.1. Line 5 must have clay, depth, iom and nsteps, "
            "or the two moisture options. Title lines count, even blank ones."
        )
    counts = np.cumsum([len(each) for each, line in zip(numbers[10:], lines[10:], strict=True) if line.strip()] or [0])
    short, long = len(_VERSION_2_0.columns), len(_VERSION_2_1.columns)
    first_row = counts[counts >= short][:1].sum()
    is_wrapped = long in counts and (2 * short not in counts or "_f" in lines[9])
    return _VERSION_2_1 if first_row >= long or is_wrapped else _VERSION_2_0
