"""Looks into the zip archive of an .ods workbook, for what Calamine does not tell."""

import io
import zipfile
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple
from xml.etree import ElementTree

from ..cells import UNCALCULATED
from .survey import MOST_STRAYS, PositionsBySheet, Survey
from .xml_parts import attributes, elements, local_name

_CONTENT_PART = "content.xml"
_COLUMN_REPEATS = "number-columns-repeated"
_ROW_REPEATS = "number-rows-repeated"


class _OdsCell(NamedTuple):
    """One cell of the file, which stands for all equal ones in these rows and columns. Those count from 0."""

    element: ElementTree.Element
    rows: range
    columns: range


def is_ods(archive: zipfile.ZipFile) -> bool:
    return _CONTENT_PART in archive.namelist()


def _following(before: range, element: ElementTree.Element, count_attribute: str) -> range:
    """The rows or columns that an element stands for, given those of the element `before` it."""
    count = int(attributes(element).get(count_attribute, 1))
    return range(before.stop, before.stop + count)


def _cells_of_sheet(table: ElementTree.Element) -> Iterator[_OdsCell]:
    """The cells of a sheet, row by row, with the empty ones."""
    rows = range(0)
    for row in table.iter():
        if local_name(row.tag) != "table-row":
            continue
        rows = _following(rows, row, _ROW_REPEATS)
        columns = range(0)
        for cell in row:
            columns = _following(columns, cell, _COLUMN_REPEATS)
            yield _OdsCell(cell, rows, columns)


def _fault(cell: ElementTree.Element, stated: dict[str, str], text: str) -> str | None:
    """The text that stands for an error, or for a formula that was never calculated. None if the cell is sound.

    `stated` holds the cell's attributes, and `text` is what the cell shows.
    """
    if stated.get("value-type") == "error":
        return text if text.startswith("#") else "#VALUE!"
    has_result = "value-type" in stated or len(cell) > 0
    return UNCALCULATED if "formula" in stated and not has_result else None


def _survey_cell(cell: _OdsCell, sheet_name: str, survey: Survey) -> None:
    """Enter a cell and its repeats in the `survey`, unless it is empty."""
    element, rows, columns = cell
    sheet = survey.sheets[sheet_name]
    stated = attributes(element)
    text = "".join(element.itertext()).strip()
    fault = _fault(element, stated, text)
    is_in_use = text or fault or "value-type" in stated
    if not is_in_use:
        return

    repeats = len(rows) * len(columns)
    if repeats <= MOST_STRAYS and sheet.is_far(rows[0], columns[0]):
        value = stated.get("value") or stated.get("date-value") or text
        sheet.far_cells |= dict.fromkeys(product(rows, columns), value)
    # The last corner goes first, so that a huge block is refused before its rows are gone through.
    survey.add(sheet_name, (rows[-1], columns[-1]), characters=len(text) * repeats)
    for row in rows:
        survey.add(sheet_name, (row, columns[-1]), characters=0)

    if fault:
        sheet.faults |= dict.fromkeys(product(rows, columns), fault)
    if stated.get("value-type") == "percentage":
        sheet.percents.update(product(rows, columns))
    rows_spanned = int(stated.get("number-rows-spanned", 1))
    if rows_spanned > 1:
        sheet.merged[rows[0], columns[0]] = rows[0] + rows_spanned - 1


def survey_ods(archive: zipfile.ZipFile, survey: Survey) -> None:
    """Enter each cell that is in use in the `survey`."""
    for table in elements(archive, _CONTENT_PART, "table"):
        for cell in _cells_of_sheet(table):
            _survey_cell(cell, attributes(table)["name"], survey)


def _empty(cell: ElementTree.Element) -> None:
    """Take away a cell's content, but not the number of columns that it stands for."""
    repeats = {name: value for name, value in cell.attrib.items() if local_name(name) == _COLUMN_REPEATS}
    cell.clear()
    cell.attrib.update(repeats)


def _content_without(content: bytes, unwanted: PositionsBySheet) -> bytes:
    """The XML of all the sheets, with the `unwanted` cells emptied."""
    for _, (prefix, namespace) in ElementTree.iterparse(io.BytesIO(content), ["start-ns"]):
        ElementTree.register_namespace(prefix, namespace)  # Calamine knows the tags by their prefixes.
    root = ElementTree.fromstring(content)
    tables = [element for element in root.iter() if local_name(element.tag) == "table"]
    for table in tables:
        positions = unwanted.get(attributes(table)["name"], ())
        for cell in list(_cells_of_sheet(table)):
            if (cell.rows.start, cell.columns.start) in positions:
                _empty(cell.element)
    return bytes(ElementTree.tostring(root, encoding="utf-8"))


def ods_without_cells(data: bytes, unwanted: PositionsBySheet) -> bytes:
    """A copy of an .ods file in which the `unwanted` cells are empty."""
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(changed, "w") as copy:
        for part in archive.namelist():
            content = archive.read(part)
            if part == _CONTENT_PART:
                content = _content_without(content, unwanted)
            copy.writestr(part, content)
    return changed.getvalue()
