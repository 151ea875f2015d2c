"""Finds folders and files by the names that set-ups from any system use."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from itertools import takewhile
from pathlib import Path

from .._errors import MessageLog, Where, quoted, shown
from .._frozen import frozen
from .._names import fold
from .._patterns import pattern

_ROOT = pattern(r"[A-Za-z]:[\\/]*|[\\/]+")
_LEGACY_TOP = "c-tool-v1_1"
_WITH_SHEET = pattern(r"(.+?\.(?:xls[xm]?|ods))[#!:]([^\\/]+)", re.IGNORECASE)
_NOT_ON_WINDOWS = pattern(
    r'[:*?"<>|]|(?<!^)(?<!^\.)[. ]$|^(?:con|prn|aux|nul|com[0-9]|lpt[0-9]) *(?:\.|$)', re.IGNORECASE
)
_CONTROL_FILES = ("setup.dat", "runsenarios.txt")
_listings: ContextVar[dict[Path, dict[str, list[str]]] | None] = ContextVar("listings", default=None)


@contextmanager
def remembering_listings() -> Iterator[None]:
    """Within the block each folder is listed once, so that a search among many siblings takes linear time."""
    token = _listings.set({} if _listings.get() is None else _listings.get())
    try:
        yield
    finally:
        _listings.reset(token)


def _names_in(folder: Path) -> dict[str, list[str]]:
    """By their folded spelling."""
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
    """The file and the sheet of a name such as `farm.xlsx#weather`."""
    match = _WITH_SHEET.fullmatch(path.name)
    if match is None or _exists(path, False):
        return path, None
    return path.with_name(match[1]), match[2]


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


def _exists(path: Path, folder: bool | None) -> bool:
    """As a folder, a file, or (None) either. False too for a name that the system cannot even look up."""
    try:
        return path.exists() if folder is None else path.is_dir() if folder else path.is_file()
    except (OSError, ValueError):
        return False


def _child(folder: Path, name: str, where: Where) -> Path | None:
    """`name` in `folder`, in the letter case in which it exists."""
    if name == "..":
        return folder.parent
    if _exists(path := folder / name, None):
        return path
    matches = sorted(_names_in(folder).get(fold(name), ()))
    if len(matches) > 1:
        choices = " or ".join(map(quoted, matches))
        raise where.error(f"{quoted(name)} is ambiguous in {shown(folder)}: it could be {choices}. Write it exactly.")
    return folder / matches[0] if matches else None


@lru_cache(maxsize=16)
def _lineage(folder: Path) -> tuple[Path, ...]:
    return folder, *folder.parents


def descend(folder: Path, parts: Sequence[str], where: Where) -> Path:
    """The path below `folder`, with each part that exists in its own letter case."""
    for position, part in enumerate(parts):
        child = _child(folder, part, where)
        if child is None and ".." not in parts[position:]:
            return folder.joinpath(*parts[position:])
        folder = child or folder / part
    return folder


@frozen
class Written:
    """A path as a file gives it."""

    text: str
    root: str  # Empty for a relative path.
    parts: tuple[str, ...]

    @classmethod
    def of(cls, text: str, where: Where) -> "Written":
        root = match[0] if (match := _ROOT.match(text)) else ""
        parts = tuple(part for part in re.split(r"[\\/]", text[len(root) :]) if part not in ("", "."))
        if len(parts) > 100 or max(map(len, parts), default=0) > 255:
            raise where.error(f"the path {quoted(text)} is too long for any system. Check it.")
        return cls(text, root, parts)

    def as_is(self, where: Where) -> Path | None:
        """The rooted path on this system, or None for a drive letter where there are none."""
        if os.name == "nt":
            return absolute(Path(self.text))
        return None if ":" in self.root else descend(Path("/"), self.parts, where)

    def tails(self, base: Path, where: Where) -> Iterator[Path]:
        """Each tail of the path that may exist, longest first, below `base` and each of its parents."""
        folders = [(folder, _names_in(folder)) for folder in _lineage(base)]
        for first, name in enumerate(map(fold, self.parts)):
            for folder, names in folders:
                if name in names or name == ".." or not names:  # A folder may hide its listing.
                    yield descend(folder, self.parts[first:], where)


def _warn_of_copy(key: str, text: str, taken: Path, own: Path | None, where: Where, log: MessageLog) -> None:
    log.warn(
        where,
        f"{key} {quoted(text)} is taken as {taken}, {f'not {own}' if own else 'which belongs to another set-up'}. "
        "If this is a copy of the set-up, write the path relative to the control file.",
    )


def _in_another_setup(path: Path, base: Path) -> bool:
    """Whether `path` is in a folder with a control file, and that is neither above nor below `base`."""
    apart = takewhile(lambda folder: not base.is_relative_to(folder), (path, *path.parents))
    return not path.is_relative_to(base) and any(
        _exists(folder / name, False) and not folder.samefile(base) for folder in apart for name in _CONTROL_FILES
    )


def _has_namesakes(folder: Path, base: Path) -> bool:
    return bool((_names_in(folder).keys() & _names_in(base).keys()) - set(_CONTROL_FILES))


def _reanchor(written: Written, base: Path, folder: bool, key: str, where: Where, log: MessageLog) -> Path:
    """A rooted path as it is, else its longest tail that exists below `base` or one of its parents."""
    tails = (tail for tail in written.tails(base, where) if _exists(tail, folder))
    path = written.as_is(where)
    if path is None or not _exists(path, folder):
        path = next(tails, None)
    if path is not None:
        if not path.is_relative_to(base):
            own = next((tail for tail in tails if tail.is_relative_to(base) and not tail.samefile(path)), None)
            if own or (folder and _has_namesakes(path, base) and _in_another_setup(path, base)):
                _warn_of_copy(key, written.text, path, own, where, log)
        return path
    if folder and [fold(part) for part in written.parts] == [_LEGACY_TOP]:
        return base
    tried = ", ".join("/".join(written.parts[first:]) for first in range(len(written.parts)))
    raise where.error(
        f"{key} {quoted(written.text)} was not found. Tried it as it is, and {tried} below {base} and each of its "
        "parents. Write the path relative to the control file."
    )


def check_output_folder(folder: Path, text: str, base: Path, key: str, where: Where, log: MessageLog) -> None:
    """Warn if a rooted output folder is another set-up's, as it is in a copy that still points at its original."""
    written = Written.of(text, where)
    check_portable(written.parts, key, where, log)
    if written.root and _in_another_setup(folder, base):
        _warn_of_copy(key, text, folder, None, where, log)


def find_folder(text: str, base: Path, key: str, where: Where, log: MessageLog) -> Path:
    written = Written.of(text, where)
    if written.root:
        return _reanchor(written, base, True, key, where, log)
    path = descend(base, written.parts, where)
    if not _exists(path, True):
        raise where.error(f"{key} {quoted(text)} was not found at {path}. A relative path starts at the control file.")
    return path


def seek(name: str, folder: Path, where: Where) -> Path | None:
    """A file in `folder` or, failing that, the nearest of its parents."""
    parts = Written.of(name, where).parts
    return next((p for f in (folder, *folder.parents) if _exists(p := descend(f, parts, where), False)), None)


def find_file(text: str, folder: Path, base: Path, key: str, where: Where, log: MessageLog) -> Path:
    """An input file of a run with this input `folder`, whose control file is in `base`."""
    if match := _WITH_SHEET.fullmatch(text):
        file = find_file(match[1], folder, base, key, where, log)
        return file.with_name(f"{file.name}#{match[2]}")
    written = Written.of(text, where)
    if written.root:
        return _reanchor(written, base, False, key, where, log)
    path = seek(text, folder, where)
    if path is None:
        raise where.error(
            f"{key} {quoted(text)} was not found in {folder} or any folder above it. "
            "Correct the name, or put the file in one of them."
        )
    return path


def output_folder(text: str, base: Path, where: Where, anchor: tuple[str, Path] | None = None) -> Path:
    """A folder that need not exist yet. `anchor` is the input directory as written and as found."""
    written = Written.of(text, where)
    if not written.root:
        return descend(base, written.parts, where)
    path = written.as_is(where)
    if path is not None and _exists(path, True):
        return path
    if anchor and (known := Written.of(anchor[0], where)).root and known.as_is(where) != anchor[1]:
        alike = [fold(a) == fold(b) for a, b in zip(known.parts, written.parts, strict=False)]
        shared = [*alike, False].index(False)
        top = descend(anchor[1], ("..",) * (len(known.parts) - shared), where)
        in_tree = top.is_relative_to(base.parent) or descend(top, known.parts[shared:], where) == anchor[1]
        if shared and in_tree:
            return descend(top, written.parts[shared:], where)
    is_native = ":" in written.root or len(written.root) > 1 if os.name == "nt" else "\\" not in text
    if path is not None and is_native and _exists(Path(*path.parts[:2]) if len(path.parts) > 2 else path.parent, True):
        return path
    for missing in range(len(written.parts)):
        known = Written(text, written.root, written.parts[: len(written.parts) - missing])
        if found := next(
            (tail for tail in known.tails(base, where) if _exists(tail, True) and tail.parent != tail.parent.parent),
            None,
        ):
            return descend(found, written.parts[len(known.parts) :], where)
    return descend(base, written.parts[-1:], where)


def locate(argument: Path, log: MessageLog) -> Path:
    """A file or folder named on the command line, where a legacy batch file may give a stale path."""
    if _exists(argument, None):
        return absolute(argument)
    where = Where(str(argument))
    written = Written.of(str(argument), where)
    candidates = written.tails(Path.cwd(), where) if written.root else [descend(Path.cwd(), written.parts, where)]
    if not (written.root == "/" and "\\" not in written.text):  # A mistyped native path must not lead elsewhere.
        for path in candidates:
            if _exists(path, None):
                if written.root:
                    log.note(where, f"taken as {path}.")
                return path
    raise where.error("there is no such file or folder. Give a setup.dat, its folder, or a C-TOOL 2.3 folder.")
