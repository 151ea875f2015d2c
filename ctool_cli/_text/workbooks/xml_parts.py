"""Reads the XML files, called parts, in the zip archive that an .xlsx or .ods workbook is."""

import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse


def local_name(name: str) -> str:
    """The name of a tag or attribute without its namespace: "{urn:...}table" gives "table"."""
    _, _, local = name.rpartition("}")
    return local


def attributes(element: Element) -> dict[str, str]:
    """An element's attributes, by their names without namespaces."""
    return {local_name(name): value for name, value in element.attrib.items()}


def elements(archive: zipfile.ZipFile, part: str, tag: str) -> Iterator[Element]:
    """The elements of a part that have this tag. To save memory, each is emptied once the next is asked for."""
    with archive.open(part) as file:
        for _, element in iterparse(file):
            if local_name(element.tag) == tag:
                yield element
                element.clear()
