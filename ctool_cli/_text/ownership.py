"""Keeps an output from taking the place of a file that is the user's.

A text file that the user names as an output is replaced, whatever it holds. A file whose name a command chooses is
replaced only if that command could have written it. A workbook, under any name, is replaced only if ctool wrote it.
"""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeAlias

from .._errors import InputError, shown
from .._patterns import pattern
from .workbook_kinds import OLE, SIGNATURE_BYTES, ZIP

Recogniser: TypeAlias = Callable[[Path], bool]
"""Says whether an existing file is an earlier output of the same kind."""

_START_BYTES = 2**20
_SYSTEMS_FILES = pattern(r"\.DS_Store|Thumbs\.db|desktop\.ini|\._.*|lost\+found", re.IGNORECASE)


def is_systems_file(name: str) -> bool:
    """Whether operating systems put files of this name in any folder."""
    return _SYSTEMS_FILES.fullmatch(name) is not None


def start_of(path: Path) -> bytes:
    """The first mebibyte of a file, which is enough to recognise it by."""
    with path.open("rb") as file:
        return file.read(_START_BYTES)


def begins_with(expression: str) -> Recogniser:
    """A recogniser of the text files whose start matches a regular expression, in which `\\n` matches CRLF too."""

    def recognise(path: Path) -> bool:
        text = start_of(path).decode("utf-8-sig", "replace").replace("\r\n", "\n")
        return re.match(expression, text) is not None

    return recognise


def is_earlier_output(path: Path, recognise: Recogniser) -> bool:
    """Whether there is a file at `path` that can be read and is recognised."""
    try:
        return path.is_file() and recognise(path)
    except OSError:
        return False


def _is_foreign(path: Path, recognise: Recogniser) -> bool:
    """Whether there is a file at `path` that has something in it and is not recognised."""
    try:
        return path.is_file() and path.stat().st_size > 0 and not recognise(path)
    except PermissionError:  # What cannot be read cannot be written either, and the message on that says what to do.
        return False


def refuse_foreign(targets: Mapping[Path, Recogniser], writer: str) -> None:
    """Raises if any of the `targets` exists and is not recognised. `writer` is, for instance, "an earlier study"."""
    faults = [
        f"{shown(path)} is not as {writer} wrote it, and is left as it is. Move or rename it, or choose another -o."
        for path, recognise in targets.items()
        if _is_foreign(path, recognise)
    ]
    if faults:
        raise InputError(*faults)


def workbook_in_the_way(path: Path, kind: str) -> str | None:
    """The message for a workbook at `path` that may not be replaced, or None if there is no such workbook.

    Only one that ctool wrote as an output of this `kind`, and that the user has not added to, may be replaced.
    """
    try:
        with path.open("rb") as file:
            if file.read(SIGNATURE_BYTES) not in (ZIP, OLE):
                return None
        from .own_workbooks import objection_to_replacing

        objection = objection_to_replacing(path, kind)
    except OSError:  # There is no such file, or it cannot be written either.
        return None
    if objection is None:
        return None
    return f"{shown(path)} {objection}, and is left as it is. Move or rename it, or write elsewhere."
