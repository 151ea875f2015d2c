"""The folder of `--keep`. Users go on to edit and run its set-ups, so it is replaced only while it is untouched.

A hidden file in it lists each set-up file with a checksum of its text.
"""

import hashlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .._errors import CtoolError, shown
from .._frozen import frozen
from .._text.output import Transaction, staged_for
from .._text.ownership import is_systems_file

_LIST = ".ctool-kept.txt"


class Entry(NamedTuple):
    checksum: str
    name: str  # The file's path within the folder, with forward slashes.


def _entry(name: str, text: str) -> Entry:
    return Entry(hashlib.sha256(text.encode("utf-8", "replace")).hexdigest(), name)


def _listed_in(folder: Path) -> set[Entry]:
    if not (folder / _LIST).is_file():
        return set()
    lines = (folder / _LIST).read_text(encoding="utf-8-sig", errors="replace").splitlines()
    return {Entry(*line.split(" ", 1)) for line in lines if " " in line}


@frozen
class KeptFolder:
    path: Path
    earlier: frozenset[Entry]  # The files of an earlier study that are there.

    @classmethod
    def opened(cls, path: Path, passing_over: Callable[[Path], bool]) -> "KeptFolder":
        """Raises if the folder has any file that no study wrote as it is. Removes what a killed study left."""
        listed, earlier, leftovers = _listed_in(path), set[Entry](), list[Path]()
        names = {entry.name for entry in listed}
        for file in path.rglob("*"):
            if file.is_dir() or file == path / _LIST or is_systems_file(file.name) or passing_over(file):
                continue
            if staged_for(file):
                leftovers.append(file)
                continue
            name = file.relative_to(path).as_posix()
            entry = _entry(name, file.read_text(encoding="utf-8-sig", errors="replace")) if name in names else None
            if entry is None or entry not in listed:
                cause = "has been changed" if entry else "is not known as a study's"
                raise CtoolError(
                    f"{shown(path)} is not empty, and is left as it is, because {shown(file)} {cause}. "
                    "Choose another folder for --keep."
                )
            earlier.add(entry)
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

    def _list(self, entries: Iterable[Entry]) -> None:
        with Transaction() as transaction:
            transaction.write(self.path / _LIST, "".join(f"{each.checksum} {each.name}\n" for each in sorted(entries)))

    def stage(self, transaction: Transaction, files: Iterable[tuple[str, str]]) -> None:
        """Write the `files`, given by name and text, to replace the earlier ones when the transaction ends."""
        entries = set[Entry]()
        for name, text in files:
            transaction.write(self.path / name, text)
            entries.add(_entry(name, text))
        self._list(entries | self.earlier)  # So that both are known, should the study be killed as they change places.

        def drop_the_earlier() -> None:
            unused = {entry.name for entry in self.earlier} - {entry.name for entry in entries}
            self._remove(self.path / name for name in unused)

        transaction.finish_with(drop_the_earlier)
