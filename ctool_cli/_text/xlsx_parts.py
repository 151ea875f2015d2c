"""The parts of a workbook's zip archive, for what the readers of cells do not tell."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping
from xml.etree.ElementTree import Element, iterparse

from .._errors import column_letters
from .._patterns import pattern

_ADDRESS = pattern(r"([A-Z]{1,3})([0-9]+)")


def local_name(name: str) -> str:
    """A tag or attribute without its namespace."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local_name(name): value for name, value in element.attrib.items()}


def elements(archive: zipfile.ZipFile, part: str, tag: str) -> Iterator[Element]:
    """The elements of a part that have this tag. Each is forgotten once the next is asked for."""
    with archive.open(part) as file:
        for _, element in iterparse(file):
            if local_name(element.tag) == tag:
                yield element
                element.clear()


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The part that holds each sheet of an .xlsx file, by the sheet's name."""
    links = elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    targets = {link.attrib["Id"]: "xl/" + link.attrib["Target"].lstrip("/").removeprefix("xl/") for link in links}
    sheets = map(attributes, elements(archive, "xl/workbook.xml", "sheet"))
    return {sheet["name"]: targets[sheet["id"]] for sheet in sheets}


def cell_position(address: str) -> tuple[int, int] | None:
    """The row and column, counted from 0, of an address such as B7. None if it is no address."""
    found = _ADDRESS.fullmatch(address)
    if found is None:
        return None
    column = sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(found[1])))
    return int(found[2]) - 1, column - 1


def without_cells(data: bytes, cells: Mapping[str, Collection[tuple[int, int]]]) -> bytes:
    """An .xlsx file without the cells at some positions, which are given by sheet."""
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(changed, "w") as copy:
        by_part = {part: cells.get(sheet, ()) for sheet, part in sheet_parts(archive).items()}
        for part in archive.namelist():
            content = archive.read(part)
            if addresses := "|".join(f"{column_letters(column)}{row + 1}" for row, column in by_part.get(part, ())):
                cell = rf'(?s)<((?:\w+:)?c) [^>]*\br="(?:{addresses})"[^>]*>.*?</\1>|<(?:\w+:)?dimension [^>]*/>'
                content = re.sub(cell.encode(), b"", content)
            copy.writestr(part, content)
    return changed.getvalue()
