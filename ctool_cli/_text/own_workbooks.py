"""Tells the workbooks that ctool wrote, and may write again, from those that hold a user's work.

Each workbook that is an output carries a mark in its document properties, which spreadsheet programs keep when they
save it. The mark gives the kind of output, the size of each sheet as it was written, and the number of charts.
"""

import re
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from .._errors import quoted
from .._frozen import frozen
from .._patterns import pattern
from .workbook_kinds import STUDY, TABLE
from .workbooks.xlsx import WORKBOOK_PART, cell_position, sheet_parts
from .workbooks.xml_parts import elements

_KIND_PROPERTY = "Written by ctool as"
_SHEET_PROPERTY = "ctool's rows and columns in "
_CHARTS_PROPERTY = "ctool's charts"
_PROPERTIES_PART = "docProps/custom.xml"
_USERS_PARTS = pattern(r"xl/(media/|pivotTables/|comments)")  # Parts of the archive that ctool never writes.
_CHART = pattern(r"xl/charts/chart\w*\.xml")
# Takes the last cell, D7, from <dimension ref="A1:D7"/>.
_DIMENSION = re.compile(rb'dimension ref="(?:\w+:)?(\w+)"')
_SHEETS_OF_OLD_STUDIES = ("totals", "summary", "yearly means", "key")
_LONGEST_SHEET_NAME = 31
_SHEET_START_BYTES = 8192
_ENDLESS = 2**31  # More rows or columns than any sheet has.


class SheetSize(NamedTuple):
    rows: int
    columns: int


@frozen
class Mark:
    """What a workbook records of how ctool wrote it."""

    kind: str  # One of those in `workbook_kinds`.
    sizes: dict[str, SheetSize]  # The size of each sheet, by its name.
    charts: int = 0  # How many charts it has.

    def properties(self) -> dict[str, str]:
        """The document properties that record this mark."""
        properties = {_KIND_PROPERTY: self.kind, _CHARTS_PROPERTY: str(self.charts)}
        for name, size in self.sizes.items():
            properties[_SHEET_PROPERTY + name] = f"{size.rows} x {size.columns}"
        return properties


def sheet_name(name: str) -> str:
    """The name, shortened and with `_` for each character that Excel does not allow in the name of a sheet."""
    return re.sub(r"[\[\]:*?/\\']", "_", name)[:_LONGEST_SHEET_NAME] or "table"


def _recorded_mark(archive: zipfile.ZipFile) -> Mark | None:
    """The mark in a workbook's document properties, or None if it has none."""
    if _PROPERTIES_PART not in archive.namelist():
        return None
    root = ElementTree.fromstring(archive.read(_PROPERTIES_PART))
    properties = {element.get("name", ""): "".join(element.itertext()) for element in root}
    if _KIND_PROPERTY not in properties:
        return None
    sizes = {}
    for name, value in properties.items():
        if name.startswith(_SHEET_PROPERTY):
            rows, columns = value.split("x")
            sizes[name.removeprefix(_SHEET_PROPERTY)] = SheetSize(int(rows), int(columns))
    return Mark(properties[_KIND_PROPERTY], sizes, charts=int(properties.get(_CHARTS_PROPERTY, 0)))


def _start_of(archive: zipfile.ZipFile, part: str) -> bytes:
    """The beginning of a sheet, which says how large it is and how it is viewed."""
    with archive.open(part) as file:
        return file.read(_SHEET_START_BYTES)


def _size_up_to(last_cell: str) -> SheetSize:
    """The size of the range from A1 to a cell such as D7."""
    position = cell_position(last_cell)
    if position is None:
        raise ValueError(f"{last_cell} is no cell")
    row, column = position
    return SheetSize(row + 1, column + 1)


def _size_of(archive: zipfile.ZipFile, part: str) -> SheetSize:
    """The range that a sheet says is in use. A sheet that does not say counts as endless."""
    dimension = _DIMENSION.search(_start_of(archive, part))
    if dimension is None:
        return SheetSize(_ENDLESS, _ENDLESS)
    return _size_up_to(dimension[1].decode())


def _unmarked_study(archive: zipfile.ZipFile) -> Mark | None:
    """The mark that a study's results of ctool 0.1.0 would have had, or None if the workbook is something else.

    They are known by their sheets, whose filters keep the size that each was written with.
    """
    sheets = list(sheet_parts(archive))
    if not {"totals", "yearly means", "key"} <= set(sheets):
        return None
    sizes = {"key": SheetSize(rows=9, columns=2)}
    for name in elements(archive, WORKBOOK_PART, "definedName"):
        if name.get("name") == "_xlnm._FilterDatabase":
            sheet = sheets[int(name.attrib["localSheetId"])]
            _, _, last_cell = (name.text or "").rpartition(":")  # The text is like totals!$A$1:$D$7.
            sizes[sheet] = _size_up_to(last_cell.replace("$", ""))
    return Mark(STUDY, {sheet: size for sheet, size in sizes.items() if sheet in _SHEETS_OF_OLD_STUDIES})


def _unmarked_table(archive: zipfile.ZipFile, path: Path) -> Mark | None:
    """The mark that a table of ctool 0.1.0 would have had, or None if the workbook is something else.

    It is known by details of how it was written, and so only if no spreadsheet has saved it since.
    """
    sheets = sheet_parts(archive)
    name = sheet_name(path.stem)
    if list(sheets) != [name] or "xl/sharedStrings.xml" in archive.namelist():
        return None
    start = _start_of(archive, sheets[name])
    has_our_header = b'state="frozen"' in start and b'<c r="A1" s="1" t="inlineStr">' in start
    is_from_xlsxwriter = b"<AppVersion>12.0000<" in archive.read("docProps/app.xml")
    if not (has_our_header and is_from_xlsxwriter):
        return None
    return Mark(TABLE, {name: _size_of(archive, sheets[name])})


def _objection(archive: zipfile.ZipFile, path: Path, kind: str) -> str | None:
    """Why an open workbook may not give way to an output of this `kind`. None if it may."""
    mark = _recorded_mark(archive) or _unmarked_study(archive) or _unmarked_table(archive, path)
    if mark is None or mark.kind != kind:
        return "is a workbook that ctool did not write as such an output"
    charts = [part for part in archive.namelist() if _CHART.fullmatch(part)]
    has_users_parts = any(map(_USERS_PARTS.match, archive.namelist()))
    if len(charts) > mark.charts or has_users_parts:
        return "has gained a chart, picture, comment or pivot table since ctool wrote it"
    for name, part in sheet_parts(archive).items():
        if name not in mark.sizes:
            return f"has gained the sheet {quoted(name)} since ctool wrote it"
        now = _size_of(archive, part)
        then = mark.sizes[name]
        if now.rows > then.rows or now.columns > then.columns:
            return f"has gained rows or columns in the sheet {quoted(name)} since ctool wrote it"
    return None


def objection_to_replacing(path: Path, kind: str) -> str | None:
    """Why a workbook may not give way to an output of this `kind`, as words that follow its name. None if it may."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _objection(archive, path, kind)
    except OSError:
        raise
    except Exception:  # An .xls or .ods file, a damaged one, or one with a password: ctool writes none of those.
        return "is a workbook or other document that ctool did not write"
