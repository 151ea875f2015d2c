"""The folders that a study writes to. It has them to itself, and replaces only an earlier study's files in them.

While it runs, each has a hidden lock file, and the output folder has the study's scratch files too. A cluster's workers
can see them there, and so can the next study, which removes what a killed one left.
"""

import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from .._errors import CtoolError, shown
from .._frozen import frozen
from .._text.claims import claim
from .._text.output import staged_for, uninterrupted, write_error
from .kept_folder import KeptFolder
from .outputs import RECOGNISERS

_LOCK = ".ctool-study.lock"
_SCRATCH = re.compile(r"\.ctool-study\.\w{8}\.partial")


@frozen
class Folders:
    """The folders that a running study has to itself."""

    output: Path
    scratch: Path  # A hidden folder within the output folder, which is removed at the end.
    kept: KeptFolder | None  # None without `--keep`.


@contextmanager
def _blaming(folder: Path) -> Iterator[None]:
    """Turns the system's errors in the block into a message on this folder."""
    try:
        yield
    except OSError as error:
        raise write_error(folder, error) from None


@contextmanager
def _existing(folder: Path) -> Iterator[None]:
    """Makes the folder and any missing parents for the block. Those that it leaves empty are removed again."""
    lineage = [folder.absolute(), *folder.absolute().parents]
    for path in lineage:
        if path.is_file():
            raise CtoolError(f"{shown(path)} is a file, so it cannot hold the output. Choose another folder.")
    missing = list(takewhile(lambda path: not path.exists(), lineage))
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


def _remove_leftovers(output: Path) -> None:
    """Removes what a killed study left in the output folder: its scratch folder, and files it was still writing."""
    for path in list(output.iterdir()):
        if _SCRATCH.fullmatch(path.name):
            shutil.rmtree(path, ignore_errors=True)
        elif staged_for(path) in RECOGNISERS:
            with suppress(OSError):
                path.unlink()


@contextmanager
def _scratch_in(output: Path) -> Iterator[Path]:
    """A new scratch folder within the output folder, for the block."""
    scratch = output.absolute() / f".ctool-study.{os.urandom(4).hex()}.partial"
    scratch.mkdir()
    try:
        with suppress(OSError):
            scratch.chmod(output.stat().st_mode)  # A cluster's workers may be another user's.
        yield scratch
    finally:
        with uninterrupted():
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def claimed_folders(output: Path, keep: Path | None, say: Callable[[str], None]) -> Iterator[Folders]:
    """Makes, locks and tidies the folders of `-o` and `--keep`, for the block. `say` is told of any wait for a lock."""
    distinct = {folder.resolve(): folder for folder in (keep, output) if folder}  # The two may be one.

    def is_this_studys(path: Path) -> bool:
        """Whether a file among the kept set-ups is a lock or a result, as the two folders may lie in each other."""
        is_result = path.name in RECOGNISERS and path.parent.resolve() == output.resolve()
        return is_result or path.name == _LOCK

    with ExitStack() as stack:
        for folder in distinct.values():
            with _blaming(folder):
                stack.enter_context(_existing(folder))
                stack.enter_context(claim(folder / _LOCK, folder, "study", say))
        with _blaming(output):
            _remove_leftovers(output)
        with _blaming(keep or output):
            kept = KeptFolder.opened(keep, passing_over=is_this_studys) if keep else None
        with _blaming(output):
            scratch = stack.enter_context(_scratch_in(output))
        yield Folders(output, scratch, kept)
