"""Names the right command when one has failed on a file that is meant for another."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from .._errors import shown
from .._file_kinds import FileKind, is_study_folder, kind_of
from .console import typed


class _Use(NamedTuple):
    """What a kind of file is for."""

    what: str  # The kind in words, as in "looks like a study".
    taken_by: Collection[str]  # The commands whose argument it may be.
    command: str  # The usual one, with the file as {file} and its folder as {folder}.


_USES = {
    FileKind.SETUP: _Use(
        "a set-up", ("run", "check", "plot", "convert", "batch", "ages", "sensitivity"), "ctool run {file}"
    ),
    FileKind.PART_OF_A_SETUP: _Use("one of a set-up's files", (), "ctool run {folder}"),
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


def _is_its_own(command: str, path: Path, kind: FileKind) -> bool:
    """Whether a command takes this file or folder. A folder may be both a set-up and a study."""
    if path.is_dir() and command in _TAKE_NO_FOLDER:
        return False
    is_a_study_too = command == "study" and kind is FileKind.SETUP and is_study_folder(path)
    is_given_to_be_read = kind is FileKind.PART_OF_A_SETUP and command in _TAKE_NO_FOLDER
    return command in _USES[kind].taken_by or is_a_study_too or is_given_to_be_read


def _right_command(command: str, path: Path) -> str | None:
    """The advice for a `command` that was given another's file or folder. None if it may well be its own."""
    kind = kind_of(path)
    if kind is None or _is_its_own(command, path, kind):
        return None
    what, _, usual_command = _USES[kind]
    folder = path if path.is_dir() else path.parent
    if kind in _TABLES and is_study_folder(folder):
        what = "one of a study's tables"
        usual_command = "ctool check {folder}" if command == "check" else "ctool study {folder} -o report"
    if kind is FileKind.SETUP and command == "fit" and (folder / "fit.ini").is_file():
        to_type = _USES[FileKind.FIT_FILE].command.format(file=typed(folder / "fit.ini"))
    else:
        to_type = usual_command.format(file=typed(path), folder=typed(folder))
    return f"{shown(path)} looks like {what}, which is not for 'ctool {command}'. If so, use: {to_type}"


def advice_on(command: str, paths: Iterable[Path]) -> str | None:
    """The message for the first of the `paths` that is meant for another command. None if there is no such path."""
    for path in paths:
        if advice := _right_command(command, path):
            return advice
    return None
