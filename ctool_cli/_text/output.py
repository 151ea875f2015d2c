"""Writes a command's files all together or not at all, and never over an input."""

import errno
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import IO, Any

from .._errors import CtoolError, MessageLog, Where, shown
from .._names import fold
from .._patterns import pattern
from .._resources import require_extra
from .locks import patiently
from .ownership import workbook_in_the_way
from .paths import names_a_sheet, without_sheet
from .workbook_kinds import TABLE

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_STAGED = pattern(r"\.(.+)\.[0-9a-f]{8}\.(?:new|old)")


def write_error(path: Path, error: OSError, more: str = "") -> CtoolError:
    if isinstance(error, PermissionError):
        remedy = "If it is open in Excel or another program, close it; else check that you may write there."
    elif error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        remedy = "Free some space on the disk, or write elsewhere."
    else:
        remedy = "Choose another place for the output."
    return CtoolError(
        f"cannot write {shown(path)} ({error.strerror or error}). {remedy} Earlier results are unchanged.{more}"
    )


def _identities(path: Path, resolve: Callable[[Path], Path]) -> set[object]:
    """What two names for one file have in common, on any system."""
    found: set[object] = set()
    with suppress(OSError, ValueError, RuntimeError):
        is_plain = path.name != ".." and not path.is_symlink()
        found.add(fold(str(resolve(path.parent) / path.name if is_plain else path.resolve())))
        status = path.stat()
        if status.st_ino:
            found.add((status.st_dev, status.st_ino))
    return found


def refuse_sheet(output: Path, where: Where) -> None:
    """Raises if an output is named as a sheet of a workbook, as an input may be."""
    if names_a_sheet(output):
        raise where.error(
            f"{shown(output)} names a sheet, and ctool never writes into a workbook. "
            "Write to a file of its own, and copy the rows to that sheet."
        )


def check_targets(
    targets: Iterable[tuple[Path, Where]], inputs: Iterable[Path], log: MessageLog, workbooks: str = TABLE
) -> None:
    """Report targets that are inputs or a user's workbooks, that coincide, or that cannot be files.

    `workbooks` is the kind of workbook that the command writes, and so may replace.
    """
    resolve, is_file = cache(Path.resolve), cache(Path.is_file)  # Many files share few folders.
    taken = {identity for path in set(inputs) for identity in _identities(without_sheet(path)[0], resolve)}
    written: dict[object, Where] = {}
    for path, where in targets:
        refuse_sheet(path, where)
        if path.suffix.lower() == ".xlsx":
            require_extra("excel", f"the workbook {shown(path)}")
        identities = _identities(path, resolve)
        with suppress(OSError):
            if identities & taken:
                log.error(where, f"the output {shown(path)} is also an input. Choose another name or folder for it.")
            elif other := next((written[each] for each in identities if each in written), None):
                also = "twice" if other == where else f"for {other} too"
                log.error(where, f"{shown(path)} would be written {also}. Give each its own folder or file name.")
            elif path.exists() and not path.is_file():
                log.error(where, f"the output {shown(path)} is a folder or device. Give the name of a file.")
            elif blocker := next((parent for parent in path.parents if is_file(parent)), None):
                log.error(where, f"{shown(blocker)} is a file, so it cannot hold the output. Choose another folder.")
            elif message := workbook_in_the_way(path, workbooks):
                log.error(where, message)
        written |= dict.fromkeys(identities, where)


def require_targets(
    targets: Iterable[Path],
    inputs: Iterable[Path],
    workbooks: str = TABLE,
    options: Mapping[Path | None, str] | None = None,
) -> None:
    """Raises the faults of `check_targets`. `options` has the option that names each target, where that is not `-o`."""
    log = MessageLog()
    placed = ((path, Where((options or {}).get(path, "-o"))) for path in targets)
    check_targets(placed, inputs, log, workbooks)
    log.raise_errors()


def require_writable(targets: Iterable[Path]) -> None:
    """Before long work: none is held by another program, read-only, or in a folder that takes no new files."""
    for target in targets:
        try:
            _try_existing(target)
            folder = next(parent for parent in target.resolve().parents if parent.exists())
            probe = folder / f".ctool-{os.urandom(4).hex()}"
            probe.touch()
            patiently(probe.unlink)
        except OSError as error:
            raise write_error(target, error) from None


def _try_existing(target: Path) -> None:
    if target.exists():
        patiently(lambda: target.open("r+b")).close()


def move(source: Path, target: Path) -> None:
    patiently(lambda: source.replace(target))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C for the moment in which files change places."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {number: signal.signal(number, signal.SIG_IGN) for number in STOP_SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def staged_for(path: Path) -> str | None:
    """If `path` is a temporary file of a `Transaction`, the name of the file that it stands beside."""
    found = _STAGED.fullmatch(path.name)
    return found[1] if found else None


class Transaction:
    """Files are written beside their targets, and take their places when the `with` block ends without an error.

    If they are `precious`, and a target turns out to be held by another program, they are kept under other names.
    A target that holds a workbook gives way only if ctool wrote that, as one of the kind `workbooks`.
    """

    def __init__(self, precious: bool = False, workbooks: str = TABLE) -> None:
        self._workbooks = workbooks
        self._precious = precious
        self._last_step: Callable[[], None] | None = None
        self._staged: dict[Path, Path] = {}
        self._made: list[Path] = []
        self._token = os.urandom(4).hex()

    def _beside(self, target: Path, ending: str) -> Path:
        return target.absolute().with_name(f".{target.name[:100]}.{self._token}.{ending}")

    @contextmanager
    def path(self, target: Path) -> Iterator[Path]:
        """A temporary path to write in place of `target`."""
        try:
            if target.is_symlink():
                target = target.resolve()
            for folder in reversed(list(takewhile(lambda parent: not parent.exists(), target.absolute().parents))):
                folder.mkdir(exist_ok=True)
                self._made.append(folder)
            if not self._precious:
                _try_existing(target)
            self._staged[target] = self._beside(target, "new")
            yield self._staged[target]
        except OSError as error:
            raise write_error(target, error) from None

    @contextmanager
    def open(self, target: Path, ascii_only: bool = True) -> Iterator[IO[Any]]:
        """A text file in UTF-8. Unless it is `ascii_only` it gets a byte-order mark, which Excel needs."""
        with self.path(target) as path, path.open("w", encoding="utf-8" if ascii_only else "utf-8-sig") as file:
            yield file

    def write(self, target: Path, text: str) -> None:
        with self.open(target, text.isascii()) as file:
            file.write(text.encode("utf-8", "replace").decode("utf-8"))

    def finish_with(self, step: Callable[[], None]) -> None:
        """A last step. If it fails, the files change places again."""
        self._last_step = step

    def __enter__(self) -> "Transaction":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with uninterrupted():
            try:
                if failure is None:
                    self._commit()
            finally:
                for path in self._staged.values():
                    with suppress(OSError):
                        path.unlink()
                for folder in reversed(self._made):
                    with suppress(OSError):
                        folder.rmdir()

    def _rescue(self) -> str:
        kept = []
        for target, staged in self._staged.items():
            with suppress(OSError):
                move(staged, other := target.with_stem(f"{target.stem}-new-{self._token}"))
                kept.append(other)
        return f" The new results are kept as {shown(kept[0])}{' and so on' * (len(kept) > 1)}." if kept else ""

    def _spare_workbooks(self) -> None:
        """The targets were checked before the work, but a user may have saved one since."""
        for target in self._staged:
            if message := workbook_in_the_way(target, self._workbooks):
                raise CtoolError(message + (self._rescue() if self._precious else ""))

    def _commit(self) -> None:
        self._spare_workbooks()
        moves: list[tuple[Path, Path]] = []
        target = None
        try:
            for target, staged in self._staged.items():
                if self._precious:
                    _try_existing(target)
                for source, destination in ((target, self._beside(target, "old")), (staged, target)):
                    if source == staged or target.exists():
                        move(source, destination)
                        moves.append((source, destination))
            target = None
            if self._last_step:
                self._last_step()
        except BaseException as error:
            for source, destination in reversed(moves):
                with suppress(OSError):
                    move(destination, source)
            if isinstance(error, OSError) and target:
                raise write_error(target, error, self._rescue() if self._precious else "") from None
            raise
        for source, destination in moves:
            if source in self._staged:
                with suppress(OSError):
                    patiently(destination.unlink)
        self._staged, self._made = {}, []


def refuse_existing(paths: Iterable[Path], remedy: str) -> None:
    """For files that a user goes on to edit, which are never written over."""
    if taken := next((path for path in paths if path.exists()), None):
        raise CtoolError(f"{shown(taken)} exists, and is left as it is. {remedy}")
