"""Which of RothC's layouts a file has. Nothing in it says, so the numbers on its first lines must show."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from ..._text.lines import Text
from .records import leading_numbers

SOIL = ("clay", "depth", "iom", "nsteps")
"""The values on the soil line, by the program's names."""
PLANT_SHARES = ("PL_DPM_f", "PL_RPM_f")
AMENDMENT_SHARES = ("OA_DPM_f", "OA_RPM_f", "OA_BIO_f", "OA_HUM_f")
SHARES = (*PLANT_SHARES, *AMENDMENT_SHARES)
"""The columns with which version 2.1 shares each month's carbon out among the pools."""
_COMMON_COLUMNS = ("year", "month", "modern", "Tmp", "Rain", "Evap", "C_inp", "FYM", "PC")
_WITH_A_RATIO = (*_COMMON_COLUMNS, "DPM_RPM")
_WITH_SHARES = (*_COMMON_COLUMNS, *SHARES)
_WITHOUT_A_MONTH = tuple(name for name in _WITH_A_RATIO if name != "month")
_LINES_LOOKED_AT = 60


class RothcLayout(NamedTuple):
    """Where an input file has its values. Lines are counted from 1."""

    version: str  # The version of RothC whose arithmetic and output the file gets.
    options_line: int | None  # The two moisture options. None before version 2.0.
    soil_line: int
    first_row_line: int
    columns: tuple[str, ...]  # The values in each month's row.


_EARLY = (
    RothcLayout("1.0", options_line=None, soil_line=4, first_row_line=6, columns=_WITHOUT_A_MONTH),
    RothcLayout("1.0", options_line=None, soil_line=5, first_row_line=8, columns=_WITHOUT_A_MONTH),
)
"""Two layouts from before version 1.0, which count the months by the rows."""
_VERSION_1_0 = RothcLayout("1.0", options_line=None, soil_line=5, first_row_line=8, columns=_WITH_A_RATIO)
_VERSION_2_0 = RothcLayout("2.0", options_line=5, soil_line=8, first_row_line=11, columns=_WITH_A_RATIO)
_VERSION_2_1 = RothcLayout("2.1", options_line=5, soil_line=8, first_row_line=11, columns=_WITH_SHARES)


def _is_record_with_semicolons(line: str) -> bool:
    return line[:1].isdigit() and line.count(";") >= len(SOIL) - 1


def as_rothc_reads(text: Text) -> Text:
    """The text with blanks and decimal points, if a spreadsheet saved it with semicolons and perhaps decimal commas."""
    if not any(map(_is_record_with_semicolons, text.lines[: _VERSION_2_0.soil_line])):
        return text
    return replace(text, lines=[line.replace(",", ".").replace(";", " ") for line in text.lines])


def _could_be_soil(numbers: Sequence[float]) -> bool:
    """Whether a line's numbers could be those of the soil, with at least the 12 rows of one year as nsteps."""
    return len(numbers) >= len(SOIL) and numbers[SOIL.index("nsteps")] >= 12


def _has_early_layout(layout: RothcLayout, numbers: Sequence[list[float]]) -> bool:
    """Whether the `numbers` of each line fit this early layout, whose rows have no month in their second place."""
    first_rows = numbers[layout.first_row_line - 1 :][:3]
    if not _could_be_soil(numbers[layout.soil_line - 1]):
        return False
    if any(len(row) != len(layout.columns) for row in first_rows):
        return False
    return [row[1] for row in first_rows] != [1, 2, 3]


def _has_share_columns(title_line: str, rows: Sequence[list[float]]) -> bool:
    """Whether a file of version 2 has the long rows of 2.1, given the numbers on each line below its `title_line`.

    A row may be wrapped over several lines, so the running count of numbers at the line ends must tell.
    """
    short = len(_VERSION_2_0.columns)
    long = len(_VERSION_2_1.columns)
    counts = list(accumulate(map(len, rows)))
    first_row_length = next((count for count in counts if count >= short), 0)
    fits_two_short_rows = 2 * short in counts
    titles_name_shares = "_f" in title_line
    is_wrapped = long in counts and (titles_name_shares or not fits_two_short_rows)
    return first_row_length >= long or is_wrapped


def layout_of(text: Text) -> RothcLayout:
    """The layout that the numbers on the file's first lines show. Raises an error if they fit none."""
    first_row_line = _VERSION_2_0.first_row_line
    padding = [""] * first_row_line  # So that a short file has every line that is looked at.
    lines = [*text.lines[:_LINES_LOOKED_AT], *padding]
    numbers = [leading_numbers(line) for line in lines]
    for layout in _EARLY:
        if _has_early_layout(layout, numbers):
            return layout

    fifth = numbers[4]  # The soil in version 1.0, and the options in version 2.
    eighth = numbers[7]  # The first row in version 1.0, and the soil in version 2.
    if len(eighth) >= len(_WITH_A_RATIO) or _could_be_soil(fifth):
        return _VERSION_1_0
    lacks_options = len(fifth) < 2
    fits_neither = len(fifth) >= len(SOIL) and len(eighth) in (1, 5)
    if lacks_options or fits_neither:
        raise text.at(min(5, len(text.lines)) or None).error(
            "this is none of the layouts of RothC 1.0, 2.0 and 2.1. Line 5 must have clay, depth, iom and nsteps, "
            "or the two moisture options. Title lines count, even blank ones."
        )
    has_shares = _has_share_columns(title_line=lines[first_row_line - 2], rows=numbers[first_row_line - 1 :])
    return _VERSION_2_1 if has_shares else _VERSION_2_0
