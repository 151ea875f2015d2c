"""The folder of `--keep`. Users go on to edit and run its set-ups, so it is replaced only while it is untouched.

A hidden file in it lists each set-up file with a checksum of its text.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .._errors import CtoolError, shown
from .._frozen import frozen
from .._names import fold
from .._text.output import Transaction, staged_for
from .._text.ownership import is_systems_file

_LIST = ".ctool-kept.txt"
_SET_UP_FILE = re.compile(rf".+\.dat|fit\.ini|observed\.csv|{re.escape(_LIST)}")


class KeptFile(NamedTuple):
    """A line in the list of a folder's set-up files."""

    checksum: str  # The SHA-256 of its text.
    name: str  # The file's path within the folder, with forward slashes.


def _entry(name: str, text: str) -> KeptFile:
    """The line in the list for a file with this name and text."""
    return KeptFile(hashlib.sha256(text.encode("utf-8", "replace")).hexdigest(), name)


def _listed_in(folder: Path) -> dict[str, set[str]]:
    """The checksums that a folder's list allows for each file. There are none if it has no list.

    The names are folded, since Windows and macOS take a name in any letter case for the same.
    """
    listed = defaultdict[str, set[str]](set)
    with suppress(FileNotFoundError):
        for line in (folder / _LIST).read_text(encoding="utf-8-sig", errors="replace").splitlines():
            checksum, _, name = line.partition(" ")
            listed[fold(name)].add(checksum)
    return dict(listed)


def _refusal(folder: Path, file: Path, cause: str) -> CtoolError:
    """The error for a folder that cannot be replaced. `cause` ends a sentence that begins with the file's name."""
    return CtoolError(
        f"{shown(folder)} is not empty, and is left as it is: {shown(file)} {cause}. "
        "Remove the folder, or choose another for --keep."
    )


def _untouched_entry(file: Path, folder: Path, listed: Mapping[str, set[str]]) -> KeptFile:
    """A file's line in the folder's list. Raises unless the file is as a study wrote it, by the `listed` checksums."""
    name = file.relative_to(folder).as_posix()
    if not listed:
        raise _refusal(folder, file, "is there, and no list of a study's set-ups")
    if file.is_symlink() or fold(name) not in listed:
        raise _refusal(folder, file, "is not on its list of set-ups")
    entry = _entry(name, file.read_text(encoding="utf-8-sig", errors="replace"))
    if entry.checksum not in listed[fold(name)]:
        raise _refusal(folder, file, "has been changed")
    return entry


def _is_leftover(file: Path) -> bool:
    """Whether a file is one that a killed study was still writing."""
    return _SET_UP_FILE.fullmatch(staged_for(file) or "") is not None


@frozen
class KeptFolder:
    """The folder of `--keep`, once it is known to hold nothing of the user's."""

    path: Path
    earlier: frozenset[KeptFile]  # The files of an earlier study that are there.

    @classmethod
    def opened(cls, path: Path, passing_over: Callable[[Path], bool]) -> "KeptFolder":
        """Checks the folder, and removes what a killed study left in it.

        Raises if it has any file that no study wrote as it now is, apart from those for which `passing_over` is true.
        """
        listed = _listed_in(path)
        earlier: set[KeptFile] = set()
        leftovers: list[Path] = []
        for file in path.rglob("*"):
            is_plain_folder = file.is_dir() and not file.is_symlink()
            if is_plain_folder or file == path / _LIST or is_systems_file(file.name) or passing_over(file):
                continue
            if _is_leftover(file):
                leftovers.append(file)
            else:
                earlier.add(_untouched_entry(file, path, listed))
        folder = cls(path, frozenset(earlier))
        for file in leftovers:
            folder._remove(file)
        return folder

    def _remove(self, file: Path) -> None:
        """Removes a file if it can, and the sub-folders that this leaves empty."""
        with suppress(OSError):
            file.unlink()
            for sub_folder in file.relative_to(self.path).parents[:-1]:
                (self.path / sub_folder).rmdir()

    def _write_list(self, entries: Iterable[KeptFile]) -> None:
        """Replaces the list of set-up files at once, without waiting for the study's own transaction."""
        text = "".join(f"{entry.checksum} {entry.name}\n" for entry in sorted(entries))
        with Transaction() as transaction:
            transaction.write(self.path / _LIST, text)

    def _remove_earlier(self, written: Iterable[KeptFile]) -> None:
        """Removes the earlier study's files, apart from those that the newly `written` have replaced."""
        new_files = {fold(entry.name): self.path / entry.name for entry in written}
        for entry in self.earlier:
            file = self.path / entry.name
            if not file.exists():
                continue
            namesake = new_files.get(fold(entry.name))  # In another letter case, it may or may not be the same file.
            is_replaced = namesake is not None and namesake.samefile(file)
            if not is_replaced:
                self._remove(file)

    def stage(self, transaction: Transaction, files: Iterable[tuple[str, str]]) -> None:
        """Writes the `files`, given by name and text, to replace the earlier ones when the transaction ends."""
        written: set[KeptFile] = set()
        for name, text in files:
            transaction.write(self.path / name, text)
            written.add(_entry(name, text))
        self._write_list(written | self.earlier)  # Both, in case the study is killed as they change places.
        transaction.finish_with(lambda: self._remove_earlier(written))
