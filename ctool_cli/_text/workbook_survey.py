"""A look into a workbook before it is read: how large it unpacks, and which cells hold no real value.

The reader gives an error such as #DIV/0!, and a formula that was never calculated, as an empty cell. In an optional
column that would pass for "none". It also fills the whole rectangle of a sheet, however few cells are in use.
"""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from .. import _limits
from .._errors import Where
from .cells import UNCALCULATED
from .sheets import ZIP
from .xlsx_parts import attributes, cell_position, elements, local_name, sheet_parts


@dataclass
class Survey:
    path: Path
    faults: dict[str, dict[tuple[int, int], str]] = field(default_factory=dict)  # By sheet, row and column, from 0.
    extents: dict[str, tuple[int, int]] = field(default_factory=dict)
    characters: int = 0

    def add(self, sheet: str, row: int, column: int, characters: int, fault: str | None) -> None:
        """Count a cell that is in use."""
        height, width = self.extents.get(sheet, (0, 0))
        if row >= height or column >= width:
            self.extents[sheet] = (max(height, row + 1), max(width, column + 1))
            if sum(rows * columns for rows, columns in self.extents.values()) > _limits.WORKBOOK_CELLS:
                raise Where(self.path, row + 1, sheet=sheet, column=column).error(
                    f"with this cell the workbook spans over the limit of {_limits.WORKBOOK_CELLS:,} cells. "
                    "Clear what is far from the table, or save the table as CSV."
                )
        self.characters += characters
        _check_bytes(self.characters, self.path)
        if fault:
            self.faults.setdefault(sheet, {})[row, column] = fault


def _check_bytes(count: int, path: Path) -> None:
    if count > _limits.WORKBOOK_BYTES:
        raise Where(path).error(
            f"the workbook unpacks to over the limit of {_limits.WORKBOOK_BYTES // 2**20} MiB. Save the table as CSV."
        )


def _xlsx_cells(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[int, int, Element]]:
    row = -1
    for line in elements(archive, part, "row"):
        row, column = int(line.get("r", row + 2)) - 1, -1
        for cell in line:
            row, column = cell_position(cell.get("r", "")) or (row, column + 1)
            if len(cell):
                yield row, column, cell


def _xlsx(archive: zipfile.ZipFile, found: Survey) -> None:
    lengths = [
        sum(map(len, string.itertext()))
        for part in archive.namelist()
        if part.lower() == "xl/sharedstrings.xml"
        for string in elements(archive, part, "si")
    ]
    # Scripts that write formulas store 0 for each, and ask the spreadsheet to calculate them on opening.
    pending = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in elements(archive, "xl/workbook.xml", "calcPr")
    )
    for sheet, sheet_part in sheet_parts(archive).items():
        for row, column, cell in _xlsx_cells(archive, sheet_part):
            parts, kind = {local_name(part.tag): part.text for part in cell}, cell.get("t")
            value, fault = parts.get("v"), None
            if kind == "e":
                fault = value or "#VALUE!"
            elif "f" in parts and ((not value and kind != "str") or (pending and value == "0")):
                fault = UNCALCULATED
            found.add(sheet, row, column, lengths[int(value)] if kind == "s" and value else 0, fault)


def _ods(archive: zipfile.ZipFile, found: Survey) -> None:
    for table in elements(archive, "content.xml", "table"):
        sheet, row = attributes(table)["name"], 0
        for line in (each for each in table.iter() if local_name(each.tag) == "table-row"):
            height, column = int(attributes(line).get("number-rows-repeated", 1)), 0
            for cell in line:
                given, text = attributes(cell), "".join(cell.itertext()).strip()
                width = int(given.get("number-columns-repeated", 1))
                fault = None
                if given.get("value-type") == "error":
                    fault = text if text.startswith("#") else "#VALUE!"
                elif "formula" in given and "value-type" not in given and not len(cell):
                    fault = UNCALCULATED
                if text or fault or "value-type" in given:
                    found.add(sheet, row + height - 1, column + width - 1, len(text) * height * width, fault)
                if fault:
                    found.faults[sheet] |= {(row + i, column + j): fault for i in range(height) for j in range(width)}
                column += width
            row += height


def _xls(data: bytes, found: Survey) -> None:
    import xlrd

    with xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True) as book:
        for sheet in book.sheets():
            for row in range(sheet.nrows):
                for column, cell in enumerate(sheet.row(row)):
                    if cell.ctype != xlrd.XL_CELL_EMPTY:
                        fault = xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else None
                        found.add(sheet.name, row, column, len(str(cell.value)), fault)


def survey(data: bytes, path: Path) -> Survey:
    """Raises if the workbook is over a limit."""
    found = Survey(path)
    if not data.startswith(ZIP):
        _xls(data, found)
        return found
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_bytes(sum(part.file_size for part in archive.infolist()), path)
        if damaged := archive.testzip():  # This also finds a part that is larger than it says.
            raise zipfile.BadZipFile(f"{damaged} is damaged")
        if "content.xml" in archive.namelist():
            _ods(archive, found)
        else:
            _xlsx(archive, found)
    return found
