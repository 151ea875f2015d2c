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
from .workbook_kinds import STUDY, TABLE
from .xlsx_parts import cell_position, elements, sheet_parts

_KIND_PROPERTY = "Written by ctool as"
_SHEET_PROPERTY = "ctool's rows and columns in "
_CHARTS_PROPERTY = "ctool's charts"
_USERS_PARTS = re.compile(r"xl/(media/|pivotTables/|comments)")
_CHART = re.compile(r"xl/charts/chart\w*\.xml")
_DIMENSION = re.compile(rb'dimension ref="(?:\w+:)?(\w+)"')
_SHEETS_OF_OLD_STUDIES = ("totals", "summary", "yearly means", "key")


class SheetSize(NamedTuple):
    rows: int
    columns: int


@frozen
class Mark:
    kind: str
    sizes: dict[str, SheetSize]  # Of each sheet, by its name.
    charts: int = 0

    def properties(self) -> dict[str, str]:
        """The document properties that record this mark."""
        of_sheets = {_SHEET_PROPERTY + name: f"{size.rows} x {size.columns}" for name, size in self.sizes.items()}
        return {_KIND_PROPERTY: self.kind, _CHARTS_PROPERTY: str(self.charts)} | of_sheets


def sheet_name(name: str) -> str:
    """The nearest name that a sheet may have."""
    return re.sub(r"[\[\]:*?/\\']", "_", name)[:31] or "table"


def _recorded_mark(archive: zipfile.ZipFile) -> Mark | None:
    if "docProps/custom.xml" not in archive.namelist():
        return None
    elements = ElementTree.fromstring(archive.read("docProps/custom.xml"))
    properties = {element.get("name", ""): "".join(element.itertext()) for element in elements}
    if _KIND_PROPERTY not in properties:
        return None
    sizes = {
        name.removeprefix(_SHEET_PROPERTY): SheetSize(*map(int, value.split("x")))
        for name, value in properties.items()
        if name.startswith(_SHEET_PROPERTY)
    }
    return Mark(properties[_KIND_PROPERTY], sizes, int(properties.get(_CHARTS_PROPERTY, 0)))


def _start_of(archive: zipfile.ZipFile, part: str) -> bytes:
    """The beginning of a sheet, which says how large it is and how it is viewed."""
    with archive.open(part) as file:
        return file.read(8192)


def _size_up_to(last_cell: str) -> SheetSize:
    """The size of the range from A1 to a cell such as D7."""
    position = cell_position(last_cell)
    if position is None:
        raise ValueError(f"{last_cell} is no cell")
    row, column = position
    return SheetSize(row + 1, column + 1)


def _size_of(archive: zipfile.ZipFile, part: str) -> SheetSize:
    """The range that a sheet says is in use. A sheet that does not say counts as endless."""
    found = _DIMENSION.search(_start_of(archive, part))
    return _size_up_to(found[1].decode()) if found else SheetSize(2**31, 2**31)


def _unmarked_study(archive: zipfile.ZipFile) -> Mark | None:
    """A study's results of ctool 0.1.0 are known by their sheets, whose filters keep the size that it gave them."""
    sheets = list(sheet_parts(archive))
    if not {"totals", "yearly means", "key"} <= set(sheets):
        return None
    sizes = {"key": SheetSize(rows=9, columns=2)}
    for name in elements(archive, "xl/workbook.xml", "definedName"):
        if name.get("name") == "_xlnm._FilterDatabase":
            sheet = sheets[int(name.attrib["localSheetId"])]
            sizes[sheet] = _size_up_to((name.text or "").rpartition(":")[2].replace("$", ""))
    return Mark(STUDY, {sheet: size for sheet, size in sizes.items() if sheet in _SHEETS_OF_OLD_STUDIES})


def _unmarked_table(archive: zipfile.ZipFile, path: Path) -> Mark | None:
    """A table of ctool 0.1.0 is known by how it was written, and so only if no spreadsheet has saved it since."""
    sheets, name = sheet_parts(archive), sheet_name(path.stem)
    if list(sheets) != [name] or "xl/sharedStrings.xml" in archive.namelist():
        return None
    start = _start_of(archive, sheets[name])
    has_our_header = b'state="frozen"' in start and b'<c r="A1" s="1" t="inlineStr">' in start
    is_from_xlsxwriter = b"<AppVersion>12.0000<" in archive.read("docProps/app.xml")
    return Mark(TABLE, {name: _size_of(archive, sheets[name])}) if has_our_header and is_from_xlsxwriter else None


def _objection(archive: zipfile.ZipFile, path: Path, kind: str) -> str | None:
    mark = _recorded_mark(archive) or _unmarked_study(archive) or _unmarked_table(archive, path)
    if mark is None or mark.kind != kind:
        return "is a workbook that ctool did not write as such an output"
    charts = sum(_CHART.fullmatch(part) is not None for part in archive.namelist())
    if charts > mark.charts or any(map(_USERS_PARTS.match, archive.namelist())):
        return "has gained a chart, picture, comment or pivot table since ctool wrote it"
    for name, part in sheet_parts(archive).items():
        if name not in mark.sizes:
            return f"has gained the sheet {quoted(name)} since ctool wrote it"
        now, then = _size_of(archive, part), mark.sizes[name]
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
