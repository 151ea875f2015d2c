"""Finds the files that a run names, and reads each once however many runs use it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from .. import _limits
from .._errors import MessageLog
from .._model.description import InputFile
from .._names import fold
from .._text import paths
from .._text.lines import Text, read_text
from .._text.sheets import read_sheets
from .syntax.sections import Settings

_T = TypeVar("_T")
_KEY_FILES = ("StructureFile", "AddTypeFile", "ConditionFile", "StartFrom")


@dataclass
class SharedFiles:
    """Reads each file once for each way in which the runs use it."""

    log: MessageLog
    results: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, key: Hashable, read: Callable[[], _T | None]) -> _T | None:
        if key not in self.results:
            self.results[key] = None
            with self.log.catching():
                self.results[key] = read()
        result: _T | None = self.results[key]
        return result


@dataclass
class RunFiles:
    """The files of one run."""

    settings: Settings
    base: Path
    shared: SharedFiles
    folder: Path | None = None
    found: dict[str, InputFile] = field(default_factory=dict)

    def _find(self, key: str, find: Callable[[str], Path]) -> Path | None:
        """By the whole value, else by its first word, as the original program would."""
        written = self.settings.text(key)
        if written is None:
            return None
        attempts = MessageLog()
        for name in dict.fromkeys([written, written.split()[0]]):
            with attempts.catching():
                return find(name)
        self.shared.log.errors.add(attempts.errors.first)
        return None

    def find_folder(self) -> None:
        key, log = "InputDirectory", self.shared.log
        self.folder = self._find(
            key, lambda name: paths.find_folder(name, self.base, key, self.settings.where(key), log)
        )

    def says_none(self, key: str) -> bool:
        """Whether the key has the word 'none', and no file has that name."""
        written = (self.settings.text(key) or "").split()
        is_none = bool(written) and fold(written[0]) == "none"
        return is_none and not (self.folder and paths.seek(" ".join(written), self.folder, self.settings.where(key)))

    def _texts(self, key: str, path: Path | None) -> list[Text] | None:
        where, log, folder = self.settings.where(key), self.shared.log, self.folder
        if path is None and folder is not None:
            path = self._find(key, lambda name: paths.find_file(name, folder, self.base, key, where, log))
        if path is None:
            return None
        if key in _KEY_FILES:
            texts = self.shared.once((path, "keys"), lambda: [read_text(path, log, _limits.KEY_FILE_LINES)])
        else:
            texts = self.shared.once((path, "table"), lambda: read_sheets(path, log))
        if texts is not None:
            self.found[key] = InputFile(key, path, texts[0].sha256)
        return texts

    def read_sheets(
        self, key: str, use: Hashable, reader: Callable[[list[Text]], _T | None], path: Path | None = None
    ) -> _T | None:
        """What `reader` makes of the file that a key names. `use` is all else that the result depends on."""
        texts = self._texts(key, path)
        return None if texts is None else self.shared.once((key, self.found[key].path, use), lambda: reader(texts))

    def read(self, key: str, use: Hashable, reader: Callable[[Text], _T | None], path: Path | None = None) -> _T | None:
        return self.read_sheets(key, use, lambda texts: reader(texts[0]), path)
