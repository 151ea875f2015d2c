"""Names the right command when one has failed on a file that is meant for another."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from .._errors import shown
from .._file_kinds import FileKind, kind_of
from .console import typed


class _Use(NamedTuple):
    """What a kind of file is for."""

    what: str  # The kind in words, as in "this is a study".
    taken_by: Collection[str]  # The commands whose argument it may be.
    command: str  # The usual one, with the file as {file} and its folder as {folder}.


_USES = {
    FileKind.SETUP: _Use(
        "a set-up", ("run", "check", "plot", "convert", "batch", "ages", "sensitivity"), "ctool run {file}"
    ),
    FileKind.STUDY: _Use("a study", ("study", "check", "weather", "supply", "climate"), "ctool study {file} -o report"),
    FileKind.STUDY_MODEL: _Use(
        "the description of a model for studies", (), "ctool study farm.xlsx -o report --models {folder}"
    ),
    FileKind.FIT_FILE: _Use("a fit file", ("fit",), "ctool fit {file} -o fitted"),
    FileKind.WEATHER: _Use("a table of weather", ("weather", "climate"), "ctool weather {file} -o monthly.csv"),
    FileKind.YIELDS: _Use("a table of yields", ("supply",), "ctool supply {file} -o supply.dat"),
    FileKind.SUPPLIES: _Use(
        "a table of supplies", (), "ctool batch setup.dat --fields fields.csv --supply {file} -o out.csv"
    ),
    FileKind.FIELDS: _Use("a table of fields", (), "ctool batch setup.dat --fields {file} -o out.csv"),
    FileKind.OBSERVATIONS: _Use(
        "a table of measurements, which a fit file can name", (), "ctool plot setup.dat --observed {file}"
    ),
}
_TABLES = (FileKind.WEATHER, FileKind.YIELDS, FileKind.FIELDS, FileKind.OBSERVATIONS)
_TAKE_NO_FOLDER = ("weather", "supply", "climate")


def _right_command(command: str, path: Path) -> str | None:
    """The message for a `command` that was given another's file or folder. None if it may well be its own."""
    kind = kind_of(path)
    if kind is None:
        return None
    use = _USES[kind]
    is_a_folder_for_a_file = path.is_dir() and command in _TAKE_NO_FOLDER
    if command in use.taken_by and not is_a_folder_for_a_file:
        return None
    what = use.what
    to_type = use.command.format(file=typed(path), folder=typed(path.parent))
    if kind in _TABLES and kind_of(path.parent) is FileKind.STUDY:
        what = "one of a study's tables"
        to_type = _USES[FileKind.STUDY].command.format(file=typed(path.parent))
    if kind is FileKind.SETUP and command == "fit":
        return f"{shown(path)}: this is a set-up. Use 'ctool run' for that, or give a fit file such as fit.ini."
    return f"{shown(path)}: this is {what}, and not for 'ctool {command}'. Use: {to_type}"


def advice_on(command: str, paths: Iterable[Path]) -> str | None:
    """The message for the first of the `paths` that is meant for another command. None if there is no such path."""
    for path in paths:
        if advice := _right_command(command, path):
            return advice
    return None
