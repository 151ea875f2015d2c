"""Tells what kind of file or folder a user has named, so that a command can point to the one that takes it."""

import re
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path

from ._errors import CtoolError, MessageLog
from ._field.soil.headings import CARBON_COLUMNS, FIELDS_FORM
from ._field.weather.finding import find_layout
from ._field.weather.layouts import Naming
from ._field.yield_columns import PLANT_CARBON_COLUMNS, YIELDS
from ._setups import programs
from ._study.sources import is_study
from ._text.columns import Form
from ._text.lines import Text, read_text
from ._text.records import find_header
from ._text.sheets import read_sheets

_LINES_SEARCHED = 400
_COLUMNS = Form(
    [],
    [*FIELDS_FORM.names, *YIELDS, *PLANT_CARBON_COLUMNS, "crop", "quantity", "value", "product"],
    FIELDS_FORM.aliases,
)


class FileKind(Enum):
    """What a file or folder is, as far as that decides which command takes it."""

    SETUP = auto()  # A control file, its folder, or the input of another program.
    PART_OF_A_SETUP = auto()  # A file that the setup.dat beside it names.
    STUDY = auto()
    STUDY_MODEL = auto()  # A study.ini.
    FIT_FILE = auto()
    WEATHER = auto()
    YIELDS = auto()
    SUPPLIES = auto()  # A batch's table of them.
    FIELDS = auto()
    OBSERVATIONS = auto()


def _kind_by_keys(text: Text) -> FileKind | None:
    """The kind of a file of sections and keys, by one that no other kind has."""
    signs = {
        r"\[run\(": FileKind.SETUP,
        r"observations\s*=|\[\[.+\]\]": FileKind.FIT_FILE,
        r"structure\s*=": FileKind.STUDY_MODEL,
    }
    for line in text.lines[:_LINES_SEARCHED]:
        for sign, kind in signs.items():
            if re.match(sign, line.strip(), re.IGNORECASE):
                return kind
    return None


def _kind_by_columns(text: Text) -> FileKind | None:
    """The kind of a table, by the columns that only it has."""
    header = find_header(text.lines, text.at(), _COLUMNS.count_known)
    columns = _COLUMNS.columns_among(header.names if header else [])
    if not columns.isdisjoint(["crop", *YIELDS, *PLANT_CARBON_COLUMNS]):
        return FileKind.YIELDS
    if {"field", "product"} <= columns:
        return FileKind.SUPPLIES
    if "field" in columns and not columns.isdisjoint(["clay_pct", "texture"]):
        return FileKind.FIELDS
    if "quantity" in columns or ("year" in columns and not columns.isdisjoint(["value", *CARBON_COLUMNS])):
        return FileKind.OBSERVATIONS
    with suppress(CtoolError):
        find_layout(text, Naming(), MessageLog())
        return FileKind.WEATHER
    return FileKind.FIELDS if "field" in columns and "year" not in columns else None


def _is_a_setup_folder(folder: Path) -> bool:
    """Whether the folder has a control file, or the input of another program."""
    with suppress(CtoolError):
        programs.control_path(folder, MessageLog())
        return True
    return False


def _is_part_of_a_setup(path: Path) -> bool:
    """Whether the setup.dat in the file's folder names it."""
    control = path.with_name("setup.dat")
    if path == control or not control.is_file():
        return False
    return any(path.name.lower() in line.lower().split() for line in read_text(control, MessageLog()).lines)


def is_study_folder(path: Path) -> bool:
    """Whether the path is a folder with a study's tables, whatever else it holds."""
    with suppress(OSError):
        return path.is_dir() and is_study(path)
    return False


def kind_of(path: Path) -> FileKind | None:
    """None if the file or folder is of no known kind, or cannot be read. A folder that is both is a set-up."""
    with suppress(CtoolError, OSError):
        if path.is_dir() and _is_a_setup_folder(path):
            return FileKind.SETUP
        if is_study(path):
            return FileKind.STUDY
        if path.is_dir():
            return None
        if _is_part_of_a_setup(path):
            return FileKind.PART_OF_A_SETUP
        first_sheet, *others = read_sheets(path, MessageLog())
        if not first_sheet.sheet and programs.program_of(path):
            return FileKind.SETUP
        return None if others else _kind_by_keys(first_sheet) or _kind_by_columns(first_sheet)
    return None
