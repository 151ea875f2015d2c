"""The cells in the zip archive of an .ods workbook, for what the reader of values does not tell."""

import io
import zipfile
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple
from xml.etree import ElementTree

from .xlsx_parts import attributes, local_name

CONTENT = "content.xml"
_REPEATS = "number-columns-repeated"


class OdsCell(NamedTuple):
    """One cell of the file, which stands for all equal ones in these rows and columns. Those count from 0."""

    element: ElementTree.Element
    rows: range
    columns: range


def _following(before: range, element: ElementTree.Element, count_attribute: str) -> range:
    """The rows or columns of an element that comes after those `before` it."""
    count = int(attributes(element).get(count_attribute, 1))
    return range(before.stop, before.stop + count)


def ods_cells(table: ElementTree.Element) -> Iterator[OdsCell]:
    """The cells of a sheet, row by row, with the empty ones."""
    rows = range(0)
    for row in table.iter():
        if local_name(row.tag) != "table-row":
            continue
        rows = _following(rows, row, "number-rows-repeated")
        columns = range(0)
        for cell in row:
            columns = _following(columns, cell, _REPEATS)
            yield OdsCell(cell, rows, columns)


def _empty(cell: ElementTree.Element) -> None:
    """Take away a cell's content, but not the number of columns that it stands for."""
    repeats = {name: value for name, value in cell.attrib.items() if local_name(name) == _REPEATS}
    cell.clear()
    cell.attrib.update(repeats)


def _content_without(content: bytes, cells: Mapping[str, Collection[tuple[int, int]]]) -> bytes:
    for _, (prefix, namespace) in ElementTree.iterparse(io.BytesIO(content), ["start-ns"]):
        ElementTree.register_namespace(prefix, namespace)  # The reader of values knows the tags by their prefixes.
    root = ElementTree.fromstring(content)
    for table in [element for element in root.iter() if local_name(element.tag) == "table"]:
        unwanted = cells.get(attributes(table)["name"], ())
        for cell in list(ods_cells(table)):
            if (cell.rows.start, cell.columns.start) in unwanted:
                _empty(cell.element)
    return bytes(ElementTree.tostring(root, encoding="utf-8"))


def ods_without_cells(data: bytes, cells: Mapping[str, Collection[tuple[int, int]]]) -> bytes:
    """An .ods file in which some cells are empty. `cells` has their rows and columns, by sheet."""
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(changed, "w") as copy:
        for part in archive.namelist():
            content = archive.read(part)
            copy.writestr(part, _content_without(content, cells) if part == CONTENT else content)
    return changed.getvalue()
