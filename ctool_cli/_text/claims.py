"""Gives one process an output to itself, through a lock file that cannot outlive it.

Where the file system has locks, the system lifts them when their process dies. Where it has none, as on some
clusters, the holder has a lease: it rewrites the file every few seconds, and a file that has stopped changing is
taken over.
"""

import errno
import os
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import count
from pathlib import Path

import filelock

from .._errors import CtoolError, shown

_BEAT_SECONDS = 2.0
_BEATS_UNTIL_DEAD = 10
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def _has_locks(folder: Path) -> bool:
    """Whether the folder's file system has locks. What filelock does without them differs between its versions."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder, prefix=".ctool-") as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


@contextmanager
def _system_lock(path: Path, refusal: CtoolError) -> Iterator[None]:
    """Hold the system's lock on a file for the block, and then remove the file. Raises `refusal` if it is held."""
    lock = filelock.FileLock(path, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise refusal from None
    try:
        yield
    finally:
        # Removing the file first keeps others from locking one that is about to go, but Windows cannot.
        steps = (lock.release, path.unlink) if os.name == "nt" else (path.unlink, lock.release)
        for step in steps:
            with suppress(OSError):
                step()


def _content(path: Path) -> bytes | None:
    """A lock file's bytes, or None if it is gone."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def _is_alive(path: Path) -> bool:
    """Whether the lock file changes while it is watched. No clocks are compared, as machines may disagree."""
    first = _content(path)
    for _ in range(_BEATS_UNTIL_DEAD):
        time.sleep(_BEAT_SECONDS)
        now = _content(path)
        if now != first:
            return now is not None
    return False


def _is_held_by(path: Path, holder: bytes) -> bool:
    return (_content(path) or b"").startswith(holder)


def _take_lease(path: Path, holder: bytes, refusal: CtoolError, say: Callable[[str], None]) -> None:
    """Write the line `holder` into a new lock file, or into one whose process is dead. Else raises `refusal`."""
    with suppress(FileExistsError), path.open("xb") as file:
        file.write(holder)
        return
    patience = _BEAT_SECONDS * _BEATS_UNTIL_DEAD
    say(f"{shown(path)} is taken. Watching it for up to {patience:g} s, to see whether its process still lives.")
    if _is_alive(path):
        raise refusal
    path.unlink(missing_ok=True)
    path.write_bytes(holder)
    time.sleep(_BEAT_SECONDS)  # Of several processes that take it over together, the last to write goes on.
    if not _is_held_by(path, holder):
        raise refusal


def _stop_this_process() -> None:
    """Stop as on Ctrl-C. SIGTERM is used if it has a handler, since a job in the background may ignore SIGINT."""
    is_handled = callable(signal.getsignal(signal.SIGTERM))
    signal.raise_signal(signal.SIGTERM if is_handled else signal.SIGINT)


def _keep_beating(path: Path, holder: bytes, finished: threading.Event, say: Callable[[str], None]) -> None:
    """Write a rising number into the lock file until `finished` is set. Stops the process if it has lost the file."""
    for number in count():
        if finished.wait(_BEAT_SECONDS):
            return
        with suppress(OSError), path.open("r+b") as file:
            if file.readline() != holder:
                say(f"another process took over {shown(path)} while this one was suspended, so this one stops.")
                _stop_this_process()
                return
            file.write(f"{number}\n".encode())


@contextmanager
def _lease(path: Path, refusal: CtoolError, say: Callable[[str], None]) -> Iterator[None]:
    """Hold a lock file for the block without the system's help. Raises `refusal` if a living process holds it."""
    holder = f"{socket.gethostname()}, process {os.getpid()}, {os.urandom(4).hex()}\n".encode()
    _take_lease(path, holder, refusal, say)
    finished = threading.Event()
    heart = threading.Thread(target=_keep_beating, args=(path, holder, finished, say), daemon=True)
    heart.start()
    try:
        yield
    finally:
        finished.set()
        heart.join()
        with suppress(OSError):
            if _is_held_by(path, holder):
                path.unlink()


def claim(lock_file: Path, output: Path, command: str, say: Callable[[str], None]) -> AbstractContextManager[None]:
    """Holds the `output` of a `command` for the `with` block, or raises if another living process does.

    So inside the block, whatever an earlier process left unfinished there is dead, and may be removed. `say` is told
    if there is a wait.
    """
    refusal = CtoolError(
        f"another {command} is writing {shown(output)}, and holds {shown(lock_file)}. "
        "Wait for it, or choose another output."
    )
    if _has_locks(lock_file.parent):
        return _system_lock(lock_file, refusal)
    return _lease(lock_file, refusal, say)
