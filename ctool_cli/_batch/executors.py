"""Runs chunks in this process, in worker processes, or on a Dask cluster."""

import hashlib
import importlib
import multiprocessing
import os
import pickle
import queue
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, TypeAlias

from .._errors import CtoolError

Work: TypeAlias = Callable[[int], Any]
"""Does one chunk, and returns something small. It must survive pickling."""
Finished: TypeAlias = Generator[tuple[int, Any], None, None]
"""Chunks and what they returned, as they finish. Closing it stops the work."""
_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 600  # A queueing system may take long to start one.
_NEXT_WORKER_SECONDS = 60


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _locally(work: Work, chunks: Sequence[int], workers: int) -> Finished:
    workers = min(workers, len(chunks), 61)  # Windows can wait on no more.
    if workers <= 1:
        for chunk in chunks:
            yield chunk, work(chunk)
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        futures = {pool.submit(work, chunk): chunk for chunk in chunks}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    except BrokenProcessPool:
        raise CtoolError(
            "a worker died, perhaps for lack of memory. Try fewer --workers, or --restart with a smaller --chunk-size."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _remote_task() -> Callable[[bytes, int], object]:
    """Made here so that Dask sends its code and not its name, which another version of ctool might lack.

    It gives a text in place of a summary if the worker's ctool is not the same as ours, letter for letter.
    """

    def identity() -> str:
        package = importlib.import_module("ctool_cli")
        if "_source_hash" not in vars(package):
            files = sorted(Path(package.__path__[0]).rglob("[!.]*.py"), key=Path.as_posix)
            code = b"".join(path.read_bytes().replace(b"\r", b"") for path in files)
            vars(package)["_source_hash"] = hashlib.sha256(code).hexdigest()[:8]
        return f"{package.__version__} (code {package._source_hash})"

    ours = identity()

    def task(packed: bytes, chunk: int) -> object:
        if (theirs := identity()) != ours:
            return f"a worker has ctool {theirs}, and this is {ours}. Install the same version on every machine."
        return pickle.loads(packed)(chunk)

    return task


def _as_they_finish(client: Any, futures: dict[Any, int], say: Callable[[str], None]) -> Finished:
    ready: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(ready.put)
    patience, idle_since = _FIRST_WORKER_SECONDS, None
    while futures:
        try:
            future = ready.get(timeout=1)
        except queue.Empty:
            if client.nthreads():
                patience, idle_since = _NEXT_WORKER_SECONDS, None
            elif idle_since is None:
                idle_since = time.monotonic()
                say(f"the cluster has no workers. Waiting up to {patience} s for one.")
            elif time.monotonic() - idle_since > patience:
                raise CtoolError("the cluster has no workers. Start some, and run the same command again.") from None
            continue
        if isinstance(summary := future.result(), str):
            raise CtoolError(summary)
        patience, idle_since = _NEXT_WORKER_SECONDS, None
        yield futures.pop(future), summary


def _on_cluster(work: Work, chunks: Sequence[int], address: str, say: Callable[[str], None]) -> Finished:
    """The scheduler gives the chunks of a lost worker to another."""
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CtoolError(
            f"cannot reach the scheduler at {address} ({error}). Check the address, and that it runs."
        ) from None
    with client:
        try:
            task, packed = _remote_task(), pickle.dumps(work)
            futures = {client.submit(task, packed, chunk, pure=False, priority=-chunk): chunk for chunk in chunks}
            yield from _as_they_finish(client, futures, say)
        except CtoolError:
            raise
        except Exception as error:
            raise CtoolError(
                f"the cluster failed ({type(error).__name__}: {error}). Check that each worker has this version of "
                "ctool with [batch], and that they can write to the output's folder."
            ) from None


def execute(work: Work, chunks: Sequence[int], workers: int | str, say: Callable[[str], None]) -> Finished:
    """`workers` is a number of processes, or a scheduler's address."""
    return _on_cluster(work, chunks, workers, say) if isinstance(workers, str) else _locally(work, chunks, workers)
