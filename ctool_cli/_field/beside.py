"""Finds another table of the study that a file or sheet belongs to."""

from contextlib import suppress
from pathlib import Path

from .._errors import CtoolError, MessageLog
from .._text.headings import bare
from .._text.paths import without_sheet
from .._text.sheets import is_workbook, read_sheets


def _sheet_named(workbook: Path, name: str) -> Path | None:
    """The workbook's sheet with this name, in the plural or the singular, as a path such as farm.xlsx#crops."""
    for sheet in read_sheets(workbook, MessageLog()):
        if bare(sheet.sheet).removesuffix("s") == name.removesuffix("s"):
            return workbook.with_name(f"{workbook.name}#{sheet.sheet}")
    return None


def table_beside(path: Path, name: str) -> Path | None:
    """The table `name` in the same workbook as `path`, or else in the same folder. None if there is none."""
    file, _ = without_sheet(path)
    with suppress(CtoolError):
        if is_workbook(file) and (sheet := _sheet_named(file, name)):
            return sheet
    in_the_folder = (file.with_name(f"{name}.csv"), file.with_name(f"{name}.xlsx"))
    return next((other for other in in_the_folder if other != file and other.is_file()), None)
