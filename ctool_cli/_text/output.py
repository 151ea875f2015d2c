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

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_STAGED = pattern(r"\.(?P<target>.+)\.[0-9a-f]{8}\.(?:new|old)")  # Such as .results.csv.1a2b3c4d.new
_LONGEST_STAGED_NAME = 100  # So much of a target's name goes into that of its temporary file.


def write_error(path: Path, error: OSError, more: str = "") -> CtoolError:
    """The error to raise when the system cannot write `path`, with a remedy. `more` is added to the message."""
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
    """Marks of which two names for one file share at least one: its full path without letter case, and its inode.

    `resolve` is `Path.resolve` with a cache. A file that does not exist has no inode, and an impossible name no marks.
    """
    identities: set[object] = set()
    with suppress(OSError, ValueError, RuntimeError):
        is_plain = path.name != ".." and not path.is_symlink()
        full_path = resolve(path.parent) / path.name if is_plain else path.resolve()
        identities.add(fold(str(full_path)))
        status = path.stat()
        if status.st_ino:
            identities.add((status.st_dev, status.st_ino))
    return identities


def refuse_sheet(output: Path, where: Where) -> None:
    """Raises if an output is named as a sheet of a workbook, as an input may be."""
    if names_a_sheet(output):
        raise where.error(
            f"{shown(output)} names a sheet, and ctool never writes into a workbook. "
            "Write to a file of its own, and copy the rows to that sheet."
        )


def _obstacle(target: Path, workbooks: str, is_file: Callable[[Path], bool]) -> str | None:
    """The message for what stands in the way of writing a file, or None. `is_file` is `Path.is_file` with a cache."""
    if target.exists() and not target.is_file():
        return f"the output {shown(target)} is a folder or device. Give the name of a file."
    for parent in target.parents:
        if is_file(parent):
            return f"{shown(parent)} is a file, so it cannot hold the output. Choose another folder."
    return workbook_in_the_way(target, workbooks)


def check_targets(
    targets: Iterable[tuple[Path, Where]], inputs: Iterable[Path], log: MessageLog, workbooks: str = TABLE
) -> None:
    """Log a fault for each target that is an input or a user's workbook, is named twice, or cannot be a file.

    Each target comes with the place that names it. `workbooks` is the kind that the command writes, and so may replace.
    """
    # Many files share few folders.
    resolve = cache(Path.resolve)
    is_file = cache(Path.is_file)

    of_inputs: set[object] = set()
    for path in set(inputs):
        file, _ = without_sheet(path)
        of_inputs |= _identities(file, resolve)

    named_at: dict[object, Where] = {}  # For each identity of the targets so far.
    for path, where in targets:
        refuse_sheet(path, where)
        if path.suffix.lower() == ".xlsx":
            require_extra("excel", f"the workbook {shown(path)}")
        identities = _identities(path, resolve)
        earlier = next((named_at[identity] for identity in identities if identity in named_at), None)
        with suppress(OSError):
            if identities & of_inputs:
                log.error(where, f"the output {shown(path)} is also an input. Choose another name or folder for it.")
            elif earlier:
                also = "twice" if earlier == where else f"for {earlier} too"
                log.error(where, f"{shown(path)} would be written {also}. Give each its own folder or file name.")
            elif message := _obstacle(path, workbooks, is_file):
                log.error(where, message)
        named_at |= dict.fromkeys(identities, where)


def require_targets(
    targets: Iterable[Path],
    inputs: Iterable[Path],
    workbooks: str = TABLE,
    options: Mapping[Path | None, str] | None = None,
) -> None:
    """Raises the faults of `check_targets`. `options` has the option that names each target, where that is not `-o`."""
    log = MessageLog()
    options = options or {}
    placed = ((path, Where(options.get(path, "-o"))) for path in targets)
    check_targets(placed, inputs, log, workbooks)
    log.raise_errors()


def require_writable(targets: Iterable[Path]) -> None:
    """Raises if a target is held by another program, is read-only, or is in a folder that takes no new files.

    Call it before long work, which would otherwise be wasted.
    """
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
    """If the file exists, open it for writing without changing it. That raises if it is held or read-only."""
    if target.exists():
        patiently(lambda: target.open("r+b")).close()


def move(source: Path, target: Path) -> None:
    """Rename a file, in place of any that has the name `target`."""
    patiently(lambda: source.replace(target))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and other requests to stop, for the moment in which files change places.

    Only the main thread may set how signals are handled, so in any other this does nothing.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    old_handlers = {number: signal.signal(number, signal.SIG_IGN) for number in _STOP_SIGNALS}
    try:
        yield
    finally:
        for number, handler in old_handlers.items():
            signal.signal(number, handler)


def staged_for(path: Path) -> str | None:
    """If `path` is a temporary file of a `Transaction`, the name of the file that it stands beside. Else None."""
    match = _STAGED.fullmatch(path.name)
    return match["target"] if match else None


def _missing_folders(target: Path) -> list[Path]:
    """The folders that must be made before a file can be written, outermost first."""
    missing = takewhile(lambda parent: not parent.exists(), target.absolute().parents)
    return list(missing)[::-1]


class Transaction:
    """Files are written beside their targets, and take their places when the `with` block ends without an error.

    If they are `precious`, and a target turns out to be held by another program, they are kept under other names.
    A target that holds a workbook gives way only if ctool wrote that, as one of the kind `workbooks`.
    """

    def __init__(self, precious: bool = False, workbooks: str = TABLE) -> None:
        self._workbooks = workbooks
        self._precious = precious
        self._last_step: Callable[[], None] | None = None
        self._staged: dict[Path, Path] = {}  # The temporary file of each target.
        self._new_folders: list[Path] = []
        self._token = os.urandom(4).hex()  # Keeps this transaction's temporary files apart from those of others.

    def _beside(self, target: Path, ending: str) -> Path:
        """The hidden name beside a target for its "new" content, or for its "old" while that is set aside."""
        return target.absolute().with_name(f".{target.name[:_LONGEST_STAGED_NAME]}.{self._token}.{ending}")

    @contextmanager
    def path(self, target: Path) -> Iterator[Path]:
        """A temporary path to write in place of `target`. Missing folders are made, and a link is followed."""
        try:
            if target.is_symlink():
                target = target.resolve()
            for folder in _missing_folders(target):
                folder.mkdir(exist_ok=True)
                self._new_folders.append(folder)
            if not self._precious:
                _try_existing(target)
            self._staged[target] = self._beside(target, "new")
            yield self._staged[target]
        except OSError as error:
            raise write_error(target, error) from None

    @contextmanager
    def open(self, target: Path, ascii_only: bool = True) -> Iterator[IO[Any]]:
        """A text file to write in UTF-8. Unless it is `ascii_only` it gets a byte-order mark, which Excel needs."""
        encoding = "utf-8" if ascii_only else "utf-8-sig"
        with self.path(target) as path, path.open("w", encoding=encoding) as file:
            yield file

    def write(self, target: Path, text: str) -> None:
        """Write a whole text file. What UTF-8 cannot hold, such as a stray byte of a file's name, becomes `?`."""
        with self.open(target, ascii_only=text.isascii()) as file:
            file.write(text.encode("utf-8", "replace").decode("utf-8"))

    def finish_with(self, step: Callable[[], None]) -> None:
        """Have a last `step` taken once the files are in place. If it fails, the old files are put back."""
        self._last_step = step

    def __enter__(self) -> "Transaction":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with uninterrupted():
            try:
                if failure is None:
                    self._commit()
            finally:
                self._discard()

    def _discard(self) -> None:
        """Remove the temporary files, and the folders that were made for them. After a commit there are none."""
        for path in self._staged.values():
            with suppress(OSError):
                path.unlink()
        for folder in reversed(self._new_folders):
            with suppress(OSError):
                folder.rmdir()

    def _rescue_if_precious(self) -> str:
        """Keep precious files under other names. Returns a sentence that says so, or "" if none was kept."""
        if not self._precious:
            return ""
        kept = []
        for target, staged in self._staged.items():
            with suppress(OSError):
                other_name = target.with_stem(f"{target.stem}-new-{self._token}")
                move(staged, other_name)
                kept.append(other_name)
        if not kept:
            return ""
        and_others = " and so on" if len(kept) > 1 else ""
        return f" The new results are kept as {shown(kept[0])}{and_others}."

    def _spare_workbooks(self) -> None:
        """Raises if a target is a user's workbook. That was checked before the work, but may have changed since."""
        for target in self._staged:
            if message := workbook_in_the_way(target, self._workbooks):
                raise CtoolError(message + self._rescue_if_precious())

    def _put_in_place(self, target: Path, staged: Path, moves: list[tuple[Path, Path]]) -> None:
        """Set a target's old file aside, and give its name to the new. Each move that is made is added to `moves`."""
        if self._precious:
            _try_existing(target)
        set_aside = self._beside(target, "old")
        if target.exists():
            move(target, set_aside)
            moves.append((target, set_aside))
        move(staged, target)
        moves.append((staged, target))

    def _commit(self) -> None:
        """Put all the new files in place, take the last step, and remove the old files. A failure undoes it all."""
        self._spare_workbooks()
        moves: list[tuple[Path, Path]] = []  # Each is a source and a destination.
        target_in_hand = None
        try:
            for target, staged in self._staged.items():
                target_in_hand = target
                self._put_in_place(target, staged, moves)
            target_in_hand = None
            if self._last_step:
                self._last_step()
        except BaseException as error:
            for source, destination in reversed(moves):
                with suppress(OSError):
                    move(destination, source)
            if isinstance(error, OSError) and target_in_hand:
                raise write_error(target_in_hand, error, more=self._rescue_if_precious()) from None
            raise
        old_files = [destination for source, destination in moves if source in self._staged]
        for old_file in old_files:
            with suppress(OSError):
                patiently(old_file.unlink)
        self._staged = {}
        self._new_folders = []


def refuse_existing(paths: Iterable[Path], remedy: str) -> None:
    """Raises if any of the `paths` exists. This is for files that a user goes on to edit, which are never replaced."""
    for path in paths:
        if path.exists():
            raise CtoolError(f"{shown(path)} exists, and is left as it is. {remedy}")
