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
# The files of keys and values. All others are tables, which may be workbooks.
_KEY_FILES = ("StructureFile", "AddTypeFile", "ConditionFile", "StartFrom")


@dataclass
class SharedFiles:
    """Reads each file once for each way in which the runs use it."""

    log: MessageLog
    results: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, key: Hashable, read: Callable[[], _T | None]) -> _T | None:
        """The result of `read`, which is called only the first time for a `key`. None if it raised a fault."""
        if key not in self.results:
            self.results[key] = None
            with self.log.catching():
                self.results[key] = read()
        result: _T | None = self.results[key]
        return result


@dataclass
class RunFiles:
    """The files of one run. Its methods take the key of the control file that names one, such as SupplyFile."""

    settings: Settings
    base: Path  # The folder of the control file.
    shared: SharedFiles
    folder: Path | None = None  # The InputDirectory, once `find_folder` has found it.
    inputs: dict[str, InputFile] = field(default_factory=dict)  # The files read so far, by key.

    def _find(self, key: str, find: Callable[[str], Path]) -> Path | None:
        """What `find` makes of the key's whole value, or else of its first word, which is all that v1.1 reads.

        None if the key has no value, or if neither is found. The fault of the whole value is then reported.
        """
        written = self.settings.text(key)
        if written is None:
            return None
        first_word, *_ = written.split()
        attempts = MessageLog()
        for name in dict.fromkeys([written, first_word]):
            with attempts.catching():
                return find(name)
        self.shared.log.errors.add(attempts.errors.first)
        return None

    def find_folder(self) -> None:
        """Set `folder` to the run's InputDirectory. It stays None after a fault."""
        key = "InputDirectory"
        where = self.settings.where(key)
        self.folder = self._find(key, lambda name: paths.find_folder(name, self.base, key, where, self.shared.log))

    def _find_file(self, key: str) -> Path | None:
        """The file that a key names. None if it names none, or if the file or the input folder is not found."""
        folder = self.folder
        if folder is None:
            return None
        where = self.settings.where(key)
        return self._find(key, lambda name: paths.find_file(name, folder, self.base, key, where, self.shared.log))

    def says_none(self, key: str) -> bool:
        """Whether the key's value begins with the word 'none', and is not the name of a file."""
        words = (self.settings.text(key) or "").split()
        if not words or fold(words[0]) != "none":
            return False
        return self.folder is None or not paths.seek(" ".join(words), self.folder, self.settings.where(key))

    def _texts(self, key: str, path: Path) -> list[Text] | None:
        """The sheets of a workbook, or the one text of any other file. None if the file cannot be read."""
        log = self.shared.log
        if key in _KEY_FILES:
            return self.shared.once((path, "keys"), lambda: [read_text(path, log, _limits.KEY_FILE_LINES)])
        return self.shared.once((path, "table"), lambda: read_sheets(path, log))

    def read_sheets(
        self,
        key: str,
        reader: Callable[[list[Text]], _T | None],
        depends_on: Hashable = None,
        path: Path | None = None,
    ) -> _T | None:
        """What `reader` makes of the sheets of the file that a key names. None if it names none, or after a fault.

        Runs share the result if they agree in the file and in `depends_on`, which must hold all else that `reader`
        uses. A `path` is read in place of the key's value.
        """
        path = path or self._find_file(key)
        if path is None:
            return None
        texts = self._texts(key, path)
        if texts is None:
            return None
        self.inputs[key] = InputFile(key, path, texts[0].sha256)
        return self.shared.once((key, path, depends_on), lambda: reader(texts))

    def read(
        self, key: str, reader: Callable[[Text], _T | None], depends_on: Hashable = None, path: Path | None = None
    ) -> _T | None:
        """Like `read_sheets`, for a `reader` of one text. Of a workbook, it gets the first sheet."""
        return self.read_sheets(key, lambda texts: reader(texts[0]), depends_on, path)
