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
    checksum: str
    name: str  # The file's path within the folder, with forward slashes.


def _entry(name: str, text: str) -> KeptFile:
    return KeptFile(hashlib.sha256(text.encode("utf-8", "replace")).hexdigest(), name)


def _listed_in(folder: Path) -> dict[str, set[str]]:
    """The checksums that each file may have, by its name in any letter case, which Windows and macOS take for one."""
    listed = defaultdict[str, set[str]](set)
    with suppress(FileNotFoundError):
        for line in (folder / _LIST).read_text(encoding="utf-8-sig", errors="replace").splitlines():
            checksum, _, name = line.partition(" ")
            listed[fold(name)].add(checksum)
    return dict(listed)


def _listed_entry(file: Path, folder: Path, listed: Mapping[str, set[str]]) -> KeptFile:
    """Raises unless the file is as a study wrote it."""
    name = file.relative_to(folder).as_posix()
    if file.is_symlink() or fold(name) not in listed:
        cause = "is not on its list of set-ups" if listed else "is there, and no list of a study's set-ups"
    elif (entry := _entry(name, file.read_text(encoding="utf-8-sig", errors="replace"))).checksum in listed[fold(name)]:
        return entry
    else:
        cause = "has been changed"
    raise CtoolError(
        f"{shown(folder)} is not empty, and is left as it is: {shown(file)} {cause}. "
        "Remove the folder, or choose another for --keep."
    )


@frozen
class KeptFolder:
    path: Path
    earlier: frozenset[KeptFile]  # The files of an earlier study that are there.

    @classmethod
    def opened(cls, path: Path, passing_over: Callable[[Path], bool]) -> "KeptFolder":
        """Raises if the folder has any file that no study wrote as it is. Removes what a killed study left."""
        listed = _listed_in(path)
        earlier, leftovers = set[KeptFile](), list[Path]()
        for file in path.rglob("*"):
            is_plain_folder = file.is_dir() and not file.is_symlink()
            if is_plain_folder or file == path / _LIST or is_systems_file(file.name) or passing_over(file):
                continue
            if _SET_UP_FILE.fullmatch(staged_for(file) or ""):
                leftovers.append(file)
            else:
                earlier.add(_listed_entry(file, path, listed))
        folder = cls(path, frozenset(earlier))
        folder._remove(leftovers)
        return folder

    def _remove(self, files: Iterable[Path]) -> None:
        """Also removes the folders that this leaves empty."""
        for file in files:
            with suppress(OSError):
                file.unlink()
                for parent in file.relative_to(self.path).parents[:-1]:
                    (self.path / parent).rmdir()

    def _list(self, entries: Iterable[KeptFile]) -> None:
        with Transaction() as transaction:
            transaction.write(self.path / _LIST, "".join(f"{each.checksum} {each.name}\n" for each in sorted(entries)))

    def stage(self, transaction: Transaction, files: Iterable[tuple[str, str]]) -> None:
        """Write the `files`, given by name and text, to replace the earlier ones when the transaction ends."""
        entries = set[KeptFile]()
        for name, text in files:
            transaction.write(self.path / name, text)
            entries.add(_entry(name, text))
        self._list(entries | self.earlier)  # So that both are known, should the study be killed as they change places.

        def drop_the_earlier() -> None:
            written = {fold(entry.name): self.path / entry.name for entry in entries}
            for entry in self.earlier:
                file, twin = self.path / entry.name, written.get(fold(entry.name))
                if file.exists() and not (twin and twin.samefile(file)):
                    self._remove([file])

        transaction.finish_with(drop_the_earlier)
