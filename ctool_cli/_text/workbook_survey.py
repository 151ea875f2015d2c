"""A look into a workbook before it is read, for what its reader does not tell or cannot bear.

The reader gives an error such as #DIV/0!, and a formula that was never calculated, as an empty cell. In an optional
column that would pass for "none". It knows nothing of a cell's format, nor of the merged cells of an .ods file. And it
fills the whole rectangle of a sheet, however few cells are in use.
"""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import TypeAlias
from xml.etree.ElementTree import Element

from .. import _limits
from .._errors import Where
from .cells import UNCALCULATED
from .ods_parts import CONTENT, OdsCell, ods_cells, ods_without_cells
from .xlsx_parts import attributes, cell_position, elements, local_name, sheet_parts, without_cells

Position: TypeAlias = tuple[int, int]
"""A cell's row and column, from 0."""
_BUILT_IN_PERCENTS = ("9", "10")
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_FAR_COLUMN, _FAR_ROWS_BELOW = 256, 10_000
_MOST_FAR_CELLS, _LARGE_RECTANGLE = 100, 200_000


@dataclass
class SheetSurvey:
    widths: dict[int, int] = field(default_factory=dict)  # Of each row that is in use.
    faults: dict[Position, str] = field(default_factory=dict)
    percents: set[Position] = field(default_factory=set)  # The cells that show a hundred times their value.
    merged: dict[Position, int] = field(default_factory=dict)  # The last row of each cell that spans several.
    far_cells: dict[Position, str] = field(default_factory=dict)  # A few strays, to be kept from the reader.
    height: int = 0
    width: int = 0

    def is_far(self, row: int, column: int) -> bool:
        """Whether a cell lies far to the right of any table, or far below the rows that are in use so far."""
        return column >= _FAR_COLUMN or row >= len(self.widths) + _FAR_ROWS_BELOW

    def keep_only_strays(self) -> None:
        """Forget the far cells, unless they are few and make the sheet's rectangle large."""
        are_strays = len(self.far_cells) <= _MOST_FAR_CELLS and self.height * self.width > _LARGE_RECTANGLE
        if not are_strays:
            self.far_cells = {}


@dataclass
class Survey:
    path: Path
    sheets: dict[str, SheetSurvey] = field(default_factory=lambda: defaultdict(SheetSurvey))
    characters: int = 0

    def add(self, name: str, position: Position, characters: int) -> None:
        """Count a cell that is in use."""
        sheet, (row, column) = self.sheets[name], position
        sheet.widths[row] = max(sheet.widths.get(row, 0), column + 1)
        if row >= sheet.height or column >= sheet.width:
            sheet.height, sheet.width = max(sheet.height, row + 1), max(sheet.width, column + 1)
            if sum(each.height * each.width for each in self.sheets.values()) > _limits.WORKBOOK_CELLS:
                raise Where(self.path, row + 1, sheet=name, column=column).error(
                    f"with this cell the workbook spans over the limit of {_limits.WORKBOOK_CELLS:,} cells. "
                    "Clear what is far from the table, or save the table as CSV."
                )
        self.characters += characters
        _check_bytes(self.characters, self.path)


def _check_bytes(count: int, path: Path) -> None:
    if count > _limits.WORKBOOK_BYTES:
        raise Where(path).error(
            f"the workbook unpacks to over the limit of {_limits.WORKBOOK_BYTES // 2**20} MiB. Save the table as CSV."
        )


def is_percent_format(code: str) -> bool:
    """A sign in quotation marks is mere text, and does not multiply."""
    return "%" in _LITERALS.sub("", code)


def _xlsx_percent_styles(archive: zipfile.ZipFile) -> set[str]:
    """The numbers of the cell styles that show percent."""
    if "xl/styles.xml" not in archive.namelist():
        return set()
    own = (each.attrib for each in elements(archive, "xl/styles.xml", "numFmt"))
    formats = {each["numFmtId"] for each in own if is_percent_format(each["formatCode"])}.union(_BUILT_IN_PERCENTS)
    return {
        str(number)
        for styles in elements(archive, "xl/styles.xml", "cellXfs")
        for number, style in enumerate(styles)
        if style.get("numFmtId") in formats
    }


def _xlsx_cells(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[Position, Element]]:
    row = -1
    for line in elements(archive, part, "row"):
        row, column = int(line.get("r", row + 2)) - 1, -1
        for cell in line:
            row, column = cell_position(cell.get("r", "")) or (row, column + 1)
            if len(cell):
                yield (row, column), cell


def _xlsx_fault(cell: Element, is_pending: bool) -> str | None:
    parts, kind = {local_name(part.tag): part.text for part in cell}, cell.get("t")
    value = parts.get("v")
    if kind == "e":
        return value or "#VALUE!"
    has_no_result = (not value and kind != "str") or (is_pending and value == "0")
    return UNCALCULATED if "f" in parts and has_no_result else None


def _xlsx(archive: zipfile.ZipFile, found: Survey) -> None:
    strings = [
        "".join(string.itertext())
        for part in archive.namelist()
        if part.lower() == "xl/sharedstrings.xml"
        for string in elements(archive, part, "si")
    ]
    # Scripts that write formulas store 0 for each, and ask the spreadsheet to calculate them on opening.
    is_pending = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in elements(archive, "xl/workbook.xml", "calcPr")
    )
    percent_styles = _xlsx_percent_styles(archive)
    for name, part in sheet_parts(archive).items():
        sheet = found.sheets[name]
        for (row, column), cell in _xlsx_cells(archive, part):
            value = "".join(text for each in cell if local_name(each.tag) != "f" for text in each.itertext())
            text = strings[int(value)] if cell.get("t") == "s" and value else value
            if sheet.is_far(row, column):
                sheet.far_cells[row, column] = text
            found.add(name, (row, column), len(text))
            if fault := _xlsx_fault(cell, is_pending):
                sheet.faults[row, column] = fault
            if cell.get("s") in percent_styles and cell.get("t", "n") == "n":
                sheet.percents.add((row, column))


def _ods_fault(given: dict[str, str], text: str, cell: Element) -> str | None:
    if given.get("value-type") == "error":
        return text if text.startswith("#") else "#VALUE!"
    return UNCALCULATED if "formula" in given and "value-type" not in given and not len(cell) else None


def _ods_cell(cell: OdsCell, name: str, found: Survey) -> None:
    element, rows, columns = cell
    sheet = found.sheets[name]
    given = attributes(element)
    text = "".join(element.itertext()).strip()
    fault = _ods_fault(given, text, element)
    if not (text or fault or "value-type" in given):
        return
    if len(rows) * len(columns) <= _MOST_FAR_CELLS and sheet.is_far(rows[0], columns[0]):
        sheet.far_cells |= dict.fromkeys(product(rows, columns), given.get("value") or given.get("date-value") or text)
    found.add(name, (rows[-1], columns[-1]), len(text) * len(rows) * len(columns))
    for row in rows:
        found.add(name, (row, columns[-1]), 0)
    if fault:
        sheet.faults |= dict.fromkeys(product(rows, columns), fault)
    if given.get("value-type") == "percentage":
        sheet.percents.update(product(rows, columns))
    if (spanned := int(given.get("number-rows-spanned", 1))) > 1:
        sheet.merged[rows[0], columns[0]] = rows[0] + spanned - 1


def _ods(archive: zipfile.ZipFile, found: Survey) -> None:
    for table in elements(archive, CONTENT, "table"):
        for cell in ods_cells(table):
            _ods_cell(cell, attributes(table)["name"], found)


def survey_archive(data: bytes, found: Survey) -> bytes:
    """Survey an .xlsx or .ods file, and return it without its stray far cells. Raises if it is over a limit."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_bytes(sum(part.file_size for part in archive.infolist()), found.path)
        if damaged := archive.testzip():  # This also finds a part that is larger than it says.
            raise zipfile.BadZipFile(f"{damaged} is damaged")
        is_ods = CONTENT in archive.namelist()
        if is_ods:
            _ods(archive, found)
        else:
            _xlsx(archive, found)

    for sheet in found.sheets.values():
        sheet.keep_only_strays()
    strays = {name: sheet.far_cells.keys() for name, sheet in found.sheets.items() if sheet.far_cells}
    if not strays:
        return data
    return ods_without_cells(data, strays) if is_ods else without_cells(data, strays)
