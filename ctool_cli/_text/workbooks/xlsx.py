"""Looks into the zip archive of an .xlsx workbook, for what Calamine does not tell."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element

from ..._errors import column_letters
from ..._patterns import pattern
from ..cells import UNCALCULATED
from .survey import Position, PositionsBySheet, Survey, is_percent_format
from .xml_parts import attributes, elements, local_name

WORKBOOK_PART = "xl/workbook.xml"
_STYLES_PART = "xl/styles.xml"
_ADDRESS = pattern(r"(?P<letters>[A-Z]{1,3})(?P<row>[0-9]+)")
_BUILT_IN_PERCENTS = ("9", "10")  # The numbers of the formats 0% and 0.00%.

# The types of cell, as the attribute `t` gives them.
_NUMBER = "n"
_ERROR = "e"
_SHARED_TEXT = "s"  # The cell holds a position in the workbook's list of texts.
_FORMULA_TEXT = "str"

# The tags within a cell.
_FORMULA_TAG = "f"
_VALUE_TAG = "v"


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The part of the archive that holds each sheet, by the sheet's name."""
    part_of_link = {}
    for link in elements(archive, "xl/_rels/workbook.xml.rels", "Relationship"):
        target = link.attrib["Target"].lstrip("/").removeprefix("xl/")
        part_of_link[link.attrib["Id"]] = f"xl/{target}"
    sheets = map(attributes, elements(archive, WORKBOOK_PART, "sheet"))
    return {sheet["name"]: part_of_link[sheet["id"]] for sheet in sheets}


def cell_position(address: str) -> Position | None:
    """The row and column, counted from 0, of an address such as B7. None if it is no address."""
    match = _ADDRESS.fullmatch(address)
    if match is None:
        return None
    column_number = 0
    for letter in match["letters"]:
        column_number = 26 * column_number + ord(letter) - ord("A") + 1
    return int(match["row"]) - 1, column_number - 1


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    """The numbers of the cell styles that show percent, as a cell's attribute `s` gives them."""
    if _STYLES_PART not in archive.namelist():
        return set()
    percent_formats = set(_BUILT_IN_PERCENTS)
    for number_format in elements(archive, _STYLES_PART, "numFmt"):
        if is_percent_format(number_format.attrib["formatCode"]):
            percent_formats.add(number_format.attrib["numFmtId"])
    return {
        str(number)
        for styles in elements(archive, _STYLES_PART, "cellXfs")
        for number, style in enumerate(styles)
        if style.get("numFmtId") in percent_formats
    }


def _shared_texts(archive: zipfile.ZipFile) -> list[str]:
    """The workbook's list of texts, to which its cells refer by position."""
    parts = [part for part in archive.namelist() if part.lower() == "xl/sharedstrings.xml"]
    return ["".join(text.itertext()) for part in parts for text in elements(archive, part, "si")]


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook asks to be calculated on opening. Scripts ask that, and store 0 for each formula."""
    settings = elements(archive, WORKBOOK_PART, "calcPr")
    return any(setting.get("fullCalcOnLoad") in ("1", "true") for setting in settings)


def _cells_in_use(archive: zipfile.ZipFile, part: str) -> Iterator[tuple[Position, Element]]:
    """The cells of a sheet that hold something. A row or cell that gives no address follows the one before it."""
    row = -1
    for row_element in elements(archive, part, "row"):
        row_number = row_element.get("r")
        row = row + 1 if row_number is None else int(row_number) - 1
        column = -1
        for cell in row_element:
            row, column = cell_position(cell.get("r", "")) or (row, column + 1)
            if len(cell):
                yield (row, column), cell


def _stored_text(cell: Element, shared_texts: list[str]) -> str:
    """A cell's value as the file stores it, without its formula."""
    value = "".join(text for child in cell if local_name(child.tag) != _FORMULA_TAG for text in child.itertext())
    if value and cell.get("t") == _SHARED_TEXT:
        return shared_texts[int(value)]
    return value


def _fault(cell: Element, awaits_calculation: bool) -> str | None:
    """The text that stands for an error, or for a formula that was never calculated. None if the cell is sound."""
    text_by_tag = {local_name(child.tag): child.text for child in cell}
    cell_type = cell.get("t")
    value = text_by_tag.get(_VALUE_TAG)
    if cell_type == _ERROR:
        return value or "#VALUE!"
    if _FORMULA_TAG not in text_by_tag:
        return None
    has_no_result = not value and cell_type != _FORMULA_TEXT
    has_a_stand_in = awaits_calculation and value == "0"
    return UNCALCULATED if has_no_result or has_a_stand_in else None


def survey_xlsx(archive: zipfile.ZipFile, survey: Survey) -> None:
    """Enter each cell that is in use in the `survey`."""
    shared_texts = _shared_texts(archive)
    awaits_calculation = _awaits_calculation(archive)
    percent_styles = _percent_styles(archive)
    for name, part in sheet_parts(archive).items():
        sheet = survey.sheets[name]
        for position, cell in _cells_in_use(archive, part):
            text = _stored_text(cell, shared_texts)
            if sheet.is_far(*position):
                sheet.far_cells[position] = text
            survey.add(name, position, len(text))
            if fault := _fault(cell, awaits_calculation):
                sheet.faults[position] = fault
            if cell.get("s") in percent_styles and cell.get("t", _NUMBER) == _NUMBER:
                sheet.percents.add(position)


def _sheet_without(content: bytes, positions: Collection[Position]) -> bytes:
    """A sheet's XML without some cells, and without the statement of its size, which would no longer be true."""
    addresses = "|".join(f"{column_letters(column)}{row + 1}" for row, column in positions)
    cell = rf'<((?:\w+:)?c) [^>]*\br="(?:{addresses})"[^>]*>.*?</\1>'  # Such as <c r="B7"><v>1</v></c>.
    dimension = r"<(?:\w+:)?dimension [^>]*/>"
    return re.sub(f"{cell}|{dimension}".encode(), b"", content, flags=re.DOTALL)


def xlsx_without_cells(data: bytes, unwanted: PositionsBySheet) -> bytes:
    """A copy of an .xlsx file that lacks the `unwanted` cells."""
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(changed, "w") as copy:
        unwanted_by_part = {part: unwanted.get(sheet, ()) for sheet, part in sheet_parts(archive).items()}
        for part in archive.namelist():
            content = archive.read(part)
            if positions := unwanted_by_part.get(part):
                content = _sheet_without(content, positions)
            copy.writestr(part, content)
    return changed.getvalue()
