"""Finds folders and files by the names that set-ups from any system use."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from .._errors import Report, Where, quoted, shown
from .._frozen import frozen
from .._names import fold

_ROOT = re.compile(r"[A-Za-z]:[\\/]*|[\\/]+")
_LEGACY_TOP = "c-tool-v1_1"


def absolute(path: Path) -> Path:
    """Absolute and without `..`, but with links left as they are, so that parents are those that the user sees."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _exists(path: Path, folder: bool | None) -> bool:
    """As a folder, a file, or (None) either. False too for a name that the system cannot even look up."""
    try:
        return path.exists() if folder is None else path.is_dir() if folder else path.is_file()
    except (OSError, ValueError):
        return False


def _child(folder: Path, name: str, where: Where) -> Path:
    """`name` in `folder`, in the letter case in which it exists."""
    if name == "..":
        return folder.parent
    if _exists(folder / name, None):
        return folder / name
    try:
        matches = sorted(path for path in folder.iterdir() if fold(path.name) == fold(name))
    except (OSError, ValueError):
        matches = []
    if len(matches) > 1:
        choices = " or ".join(quoted(path.name) for path in matches)
        raise where.error(f"{quoted(name)} is ambiguous in {shown(folder)}: it could be {choices}. Write it exactly.")
    return matches[0] if matches else folder / name


def descend(folder: Path, parts: Sequence[str], where: Where) -> Path:
    for part in parts:
        folder = _child(folder, part, where)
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
        """Each tail of the path, longest first, below `base` and each of its parents."""
        for first in range(len(self.parts)):
            for folder in (base, *base.parents):
                yield descend(folder, self.parts[first:], where)


def _reanchor(written: Written, base: Path, folder: bool, key: str, where: Where, report: Report) -> Path:
    """A rooted path as it is, else its longest tail that exists below `base` or one of its parents."""
    path = written.as_is(where)
    if path is not None and _exists(path, folder):
        return path
    found = [path for path in written.tails(base, where) if _exists(path, folder)]
    if found:
        own = next((path for path in found if path.is_relative_to(base)), None)
        if own is not None and not found[0].is_relative_to(base):
            report.warn(
                where,
                f"{key} {quoted(written.text)} is taken as {found[0]}, not {own}. "
                "If this is a copy of the set-up, write the path relative to the control file.",
            )
        return found[0]
    if folder and [fold(part) for part in written.parts] == [_LEGACY_TOP]:
        return base
    tails = ", ".join("/".join(written.parts[first:]) for first in range(len(written.parts)))
    raise where.error(
        f"{key} {quoted(written.text)} was not found. Tried it as it is, and {tails} below {base} and each of its "
        "parents. Write the path relative to the control file."
    )


def find_folder(text: str, base: Path, key: str, where: Where, report: Report) -> Path:
    written = Written.of(text, where)
    if written.root:
        return _reanchor(written, base, True, key, where, report)
    path = descend(base, written.parts, where)
    if not _exists(path, True):
        raise where.error(f"{key} {quoted(text)} was not found at {path}. A relative path starts at the control file.")
    return path


def seek(name: str, folder: Path, where: Where) -> Path | None:
    """A file in `folder` or, failing that, the nearest of its parents."""
    parts = Written.of(name, where).parts
    return next((p for f in (folder, *folder.parents) if _exists(p := descend(f, parts, where), False)), None)


def find_file(text: str, folder: Path, base: Path, key: str, where: Where, report: Report) -> Path:
    """An input file of a run with this input `folder`, whose control file is in `base`."""
    written = Written.of(text, where)
    if written.root:
        return _reanchor(written, base, False, key, where, report)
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


def locate(argument: Path, report: Report) -> Path:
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
                    report.note(where, f"taken as {path}.")
                return path
    raise where.error("there is no such file or folder. Give a setup.dat, its folder, or a C-TOOL 2.3 folder.")
