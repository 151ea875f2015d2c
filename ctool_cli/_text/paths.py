"""Finds folders and files by the names that set-ups from any system use.

A name may have backslashes, the wrong letter case, or a root such as `C:/` from the machine where it was written.
Throughout, `base` is the control file's folder, and `key` is the key that gave the path, which messages name.
"""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path

from .._errors import MessageLog, Where, quoted, shown
from .._frozen import frozen
from .._names import fold
from .._patterns import pattern

_ROOT = pattern(r"[A-Za-z]:[\\/]*|[\\/]+")  # A drive letter, or slashes of either kind.
_LEGACY_TOP = "c-tool-v1_1"  # The folder in which C-TOOL 1.1 was installed.
_WITH_SHEET = pattern(r"(?P<file>.+?\.(?:xls[xm]?|ods))[#!:](?P<sheet>[^\\/]+)", re.IGNORECASE)
_NOT_ON_WINDOWS = pattern(
    r'[:*?"<>|]'
    r"|(?<!^)(?<!^\.)[. ]$"  # A point or blank at the end, except in the names . and ..
    r"|^(?:con|prn|aux|nul|com[0-9]|lpt[0-9]) *(?:\.|$)",  # The name of a device, with any ending.
    re.IGNORECASE,
)
_CONTROL_FILES = ("setup.dat", "runsenarios.txt")
_MOST_PARTS = 100
_LONGEST_PART = 255
_listings: ContextVar[dict[Path, dict[str, list[str]]] | None] = ContextVar("listings", default=None)


@contextmanager
def remembering_listings() -> Iterator[None]:
    """Within the block each folder is listed once, so that a search among many siblings takes linear time."""
    of_outer_block = _listings.get()
    token = _listings.set({} if of_outer_block is None else of_outer_block)
    try:
        yield
    finally:
        _listings.reset(token)


def _names_in(folder: Path) -> dict[str, list[str]]:
    """The names in a folder, grouped by their spelling without letter case. Empty if it cannot be listed."""
    remembered = _listings.get()
    if remembered is not None and folder in remembered:
        return remembered[folder]
    names: dict[str, list[str]] = {}
    with suppress(OSError, ValueError):
        for path in folder.iterdir():
            names.setdefault(fold(path.name), []).append(path.name)
    if remembered is not None:
        remembered[folder] = names
    return names


def without_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet of a name such as `farm.xlsx#weather`.

    The sheet is None for any other name, and for a file that really has such a name.
    """
    match = _WITH_SHEET.fullmatch(path.name)
    if match is None or _is_file(path):
        return path, None
    return path.with_name(match["file"]), match["sheet"]


def names_a_sheet(path: Path) -> bool:
    """Whether a name has the form `farm.xlsx#weather`."""
    return _WITH_SHEET.fullmatch(path.name) is not None


def check_portable(parts: Sequence[str], key: str, where: Where, log: MessageLog) -> None:
    """Refuse on Windows, and warn elsewhere of, a name that Windows takes for a device or a hidden stream."""
    if bad := next(filter(_NOT_ON_WINDOWS.search, parts), None):
        say = log.error if os.name == "nt" else log.warn
        say(
            where,
            f"{key} has {quoted(bad)}, which could not name a folder or file on Windows. "
            'Avoid : * ? " < > |, a point at the end, and the names con, prn, aux, nul, com1 and lpt1.',
        )


def absolute(path: Path) -> Path:
    """Absolute and without `..`, but with links left as they are, so that parents are those that the user sees."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _passes(test: Callable[[], bool]) -> bool:
    """The answer to a question about a path, which is no if the system cannot even look up the name."""
    try:
        return test()
    except (OSError, ValueError):
        return False


def _exists(path: Path) -> bool:
    return _passes(path.exists)


def _is_file(path: Path) -> bool:
    return _passes(path.is_file)


def _is_folder(path: Path) -> bool:
    return _passes(path.is_dir)


def _child(folder: Path, name: str, where: Where) -> Path | None:
    """The path of `name` in `folder`, in the letter case in which it exists. None if it does not exist."""
    if name == "..":
        return folder.parent
    path = folder / name
    if _exists(path):
        return path
    matches = sorted(_names_in(folder).get(fold(name), ()))
    if len(matches) > 1:
        choices = " or ".join(map(quoted, matches))
        raise where.error(f"{quoted(name)} is ambiguous in {shown(folder)}: it could be {choices}. Write it exactly.")
    return folder / matches[0] if matches else None


@lru_cache(maxsize=16)
def _lineage(folder: Path) -> tuple[Path, ...]:
    """A folder and its parents, nearest first."""
    return folder, *folder.parents


def descend(folder: Path, parts: Sequence[str], where: Where) -> Path:
    """The path that `parts` lead to from `folder`, which need not exist. Those parts that do get their true case."""
    for position, part in enumerate(parts):
        child = _child(folder, part, where)
        remaining = parts[position:]
        if child is None and ".." not in remaining:
            return folder.joinpath(*remaining)
        folder = child or folder / part
    return folder


@frozen
class WrittenPath:
    """A path as a file gives it."""

    text: str
    root: str  # A drive letter or slashes. Empty for a relative path.
    parts: tuple[str, ...]  # The names after the root.

    @classmethod
    def of(cls, text: str, where: Where) -> "WrittenPath":
        """Split a path at slashes of either kind. Raises if it is absurdly long."""
        match = _ROOT.match(text)
        root = match.group() if match else ""
        names = re.split(r"[\\/]", text.removeprefix(root))
        parts = tuple(name for name in names if name not in ("", "."))
        if len(parts) > _MOST_PARTS or any(len(part) > _LONGEST_PART for part in parts):
            raise where.error(f"the path {quoted(text)} is too long for any system. Check it.")
        return cls(text, root, parts)

    def as_is(self, where: Where) -> Path | None:
        """The rooted path on this system, or None for a drive letter where there are none."""
        if os.name == "nt":
            return absolute(Path(self.text))
        return None if ":" in self.root else descend(Path("/"), self.parts, where)

    def tails(self, base: Path, where: Where) -> Iterator[Path]:
        """The places where a tail of the path may exist below `base` or one of its parents, longest tail first.

        The tails of `C:/work/farm/input` are `work/farm/input`, `farm/input` and `input`.
        """
        folders = [(folder, _names_in(folder)) for folder in _lineage(base)]
        for first, name in enumerate(map(fold, self.parts)):
            for folder, names in folders:
                may_hide_its_listing = not names
                if name in names or name == ".." or may_hide_its_listing:
                    yield descend(folder, self.parts[first:], where)


def _warn_of_copy(key: str, text: str, taken: Path, own: Path | None, where: Where, log: MessageLog) -> None:
    """Warn that a path leads out of the set-up to `taken`. `own` is its namesake within the set-up, if there is one."""
    doubt = f"not {own}" if own else "which belongs to another set-up"
    log.warn(
        where,
        f"{key} {quoted(text)} is taken as {taken}, {doubt}. "
        "If this is a copy of the set-up, write the path relative to the control file.",
    )


def _in_another_setup(path: Path, base: Path) -> bool:
    """Whether `path` is in a folder with a control file, and that folder is neither above nor below `base`."""
    if path.is_relative_to(base):
        return False
    for folder in (path, *path.parents):
        if base.is_relative_to(folder):
            break
        has_control_file = any(_is_file(folder / name) for name in _CONTROL_FILES)
        if has_control_file and not folder.samefile(base):
            return True
    return False


def _has_namesakes(folder: Path, base: Path) -> bool:
    """Whether two folders have something of the same name in them, other than a control file."""
    shared_names = _names_in(folder).keys() & _names_in(base).keys()
    return bool(shared_names.difference(_CONTROL_FILES))


def _not_found(written: WrittenPath, base: Path, key: str, where: Where) -> Exception:
    """The error for a rooted path of which no tail exists."""
    tails = ("/".join(written.parts[first:]) for first in range(len(written.parts)))
    return where.error(
        f"{key} {quoted(written.text)} was not found. Tried it as it is, and {', '.join(tails)} below {base} and each "
        "of its parents. Write the path relative to the control file."
    )


def _find_rooted(written: WrittenPath, base: Path, key: str, where: Where, log: MessageLog, *, is_folder: bool) -> Path:
    """A rooted path as it is, or else its longest tail that exists below `base` or one of its parents.

    Warns if that leads out of what seems to be a copied set-up, and back into its original.
    """
    is_there = _is_folder if is_folder else _is_file
    tails = filter(is_there, written.tails(base, where))
    path = written.as_is(where)
    if path is None or not is_there(path):
        path = next(tails, None)
    if path is None:
        is_legacy_top = [fold(part) for part in written.parts] == [_LEGACY_TOP]
        if is_folder and is_legacy_top:
            return base
        raise _not_found(written, base, key, where)

    if not path.is_relative_to(base):
        own = next((tail for tail in tails if tail.is_relative_to(base) and not tail.samefile(path)), None)
        if own or (is_folder and _has_namesakes(path, base) and _in_another_setup(path, base)):
            _warn_of_copy(key, written.text, taken=path, own=own, where=where, log=log)
    return path


def check_output_folder(folder: Path, text: str, base: Path, key: str, where: Where, log: MessageLog) -> None:
    """Check that an output `folder`, which was written as `text`, has a name that Windows allows.

    Warn too if it is rooted and is another set-up's, as it is in a copy that still points at its original.
    """
    written = WrittenPath.of(text, where)
    check_portable(written.parts, key, where, log)
    if written.root and _in_another_setup(folder, base):
        _warn_of_copy(key, text, taken=folder, own=None, where=where, log=log)


def find_folder(text: str, base: Path, key: str, where: Where, log: MessageLog) -> Path:
    """The existing folder that a control file in `base` names as `text`. Raises if there is none."""
    written = WrittenPath.of(text, where)
    if written.root:
        return _find_rooted(written, base, key, where, log, is_folder=True)
    path = descend(base, written.parts, where)
    if not _is_folder(path):
        raise where.error(f"{key} {quoted(text)} was not found at {path}. A relative path starts at the control file.")
    return path


def seek(name: str, folder: Path, where: Where) -> Path | None:
    """The file of this name in `folder` or, failing that, in the nearest of its parents. None if there is none."""
    parts = WrittenPath.of(name, where).parts
    for start in _lineage(folder):
        path = descend(start, parts, where)
        if _is_file(path):
            return path
    return None


def find_file(text: str, folder: Path, base: Path, key: str, where: Where, log: MessageLog) -> Path:
    """The input file named as `text`, for a run with this input `folder` and a control file in `base`.

    Raises if there is none. A sheet's name after that of a workbook is kept, as in `farm.xlsx#weather`.
    """
    if match := _WITH_SHEET.fullmatch(text):
        file = find_file(match["file"], folder, base, key, where, log)
        return file.with_name(f"{file.name}#{match['sheet']}")
    written = WrittenPath.of(text, where)
    if written.root:
        return _find_rooted(written, base, key, where, log, is_folder=False)
    path = seek(text, folder, where)
    if path is None:
        raise where.error(
            f"{key} {quoted(text)} was not found in {folder} or any folder above it. "
            "Correct the name, or put the file in one of them."
        )
    return path


def _shared_length(first: Sequence[str], second: Sequence[str]) -> int:
    """How many parts two paths have in common at their start, whatever the letter case."""
    for position, (part, other) in enumerate(zip(first, second, strict=False)):
        if fold(part) != fold(other):
            return position
    return min(len(first), len(second))


def _moved_with_input(
    output: WrittenPath, input_text: str, input_folder: Path, base: Path, where: Where
) -> Path | None:
    """Where a rooted output folder is now, if it has moved along with the input folder. Else None.

    If `C:/farm/input` was found at `/home/me/farm/input`, then `C:/farm/output` is `/home/me/farm/output`.
    """
    written_input = WrittenPath.of(input_text, where)
    has_moved = written_input.root and written_input.as_is(where) != input_folder
    if not has_moved:
        return None
    shared = _shared_length(written_input.parts, output.parts)
    down_to_input = written_input.parts[shared:]
    fork = descend(input_folder, [".."] * len(down_to_input), where)  # Where the two paths part.
    is_in_tree = fork.is_relative_to(base.parent) or descend(fork, down_to_input, where) == input_folder
    if shared and is_in_tree:
        return descend(fork, output.parts[shared:], where)
    return None


def _suits_this_system(written: WrittenPath, path: Path) -> bool:
    """Whether a rooted path is written as this system's are, and the top of `path`, its place here, exists."""
    names_drive_or_server = ":" in written.root or len(written.root) > 1
    is_native = names_drive_or_server if os.name == "nt" else "\\" not in written.text
    top = Path(*path.parts[:2]) if len(path.parts) > 2 else path.parent
    return is_native and _is_folder(top)


def _below_a_known_folder(written: WrittenPath, base: Path, where: Where) -> Path | None:
    """A rooted path, continued from the last of its folders that is found below `base` or its parents. Or None."""
    for length in range(len(written.parts), 0, -1):
        start = WrittenPath(written.text, written.root, written.parts[:length])
        for tail in start.tails(base, where):
            is_top_level = tail.parent == tail.parent.parent  # A folder such as /home is found on any machine.
            if _is_folder(tail) and not is_top_level:
                return descend(tail, written.parts[length:], where)
    return None


def output_folder(text: str, base: Path, where: Where, anchor: tuple[str, Path] | None = None) -> Path:
    """The folder, which need not exist yet, that a control file in `base` names as `text`.

    A rooted path from another machine is given a place near the set-up. `anchor` is the input directory as it was
    written and as it was found, which shows how the set-up has moved.
    """
    written = WrittenPath.of(text, where)
    if not written.root:
        return descend(base, written.parts, where)
    path = written.as_is(where)
    if path is not None and _is_folder(path):
        return path
    if anchor:
        input_text, input_folder = anchor
        if moved := _moved_with_input(written, input_text, input_folder, base, where):
            return moved
    if path is not None and _suits_this_system(written, path):
        return path
    return _below_a_known_folder(written, base, where) or descend(base, written.parts[-1:], where)


def locate(argument: Path, log: MessageLog) -> Path:
    """A file or folder named on the command line, where a legacy batch file may give a stale path."""
    if _exists(argument):
        return absolute(argument)
    where = Where(str(argument))
    written = WrittenPath.of(str(argument), where)
    is_posix_path = written.root == "/" and "\\" not in written.text  # If one is mistyped, it must not lead elsewhere.
    if not written.root:
        path = descend(Path.cwd(), written.parts, where)
        if _exists(path):
            return path
    elif not is_posix_path:
        for path in written.tails(Path.cwd(), where):
            if _exists(path):
                log.note(where, f"taken as {path}.")
                return path
    raise where.error("there is no such file or folder. Give a setup.dat, its folder, or a C-TOOL 2.3 folder.")
