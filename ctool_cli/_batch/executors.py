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
_MOST_PROCESSES = 61  # Windows can wait on no more.


def cores() -> int:
    """How many processor cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _start_worker() -> None:
    """Make a worker process leave Ctrl-C to its parent, and end when that does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _locally(work: Work, chunks: Sequence[int], workers: int) -> Finished:
    """Do the chunks in up to so many worker processes, or in this process if one is enough."""
    workers = min(workers, len(chunks), _MOST_PROCESSES)
    if workers <= 1:
        for chunk in chunks:
            yield chunk, work(chunk)
        return
    pool = ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"), initializer=_start_worker)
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
    """The function that a cluster's worker calls with a pickled `Work` and a chunk.

    It returns a message in place of the result if the worker's ctool is not the same as ours, letter for letter.
    It is an inner function so that Dask sends its code and not its name, which another version of ctool might lack.
    """

    def identity() -> str:
        """The version of the ctool that this process has, with a checksum of its source that is worked out once."""
        package = importlib.import_module("ctool_cli")
        if "_source_hash" not in vars(package):
            files = sorted(Path(package.__path__[0]).rglob("[!.]*.py"), key=Path.as_posix)
            code = b"".join(path.read_bytes().replace(b"\r", b"") for path in files)
            vars(package)["_source_hash"] = hashlib.sha256(code).hexdigest()[:8]
        return f"{package.__version__} (code {package._source_hash})"

    ours = identity()

    def task(pickled_work: bytes, chunk: int) -> object:
        theirs = identity()
        if theirs != ours:
            return f"a worker has ctool {theirs}, and this is {ours}. Install the same version on every machine."
        work = pickle.loads(pickled_work)
        return work(chunk)

    return task


class _WorkerWatch:
    """Gives up on a cluster that has had no workers for too long."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._patience = _FIRST_WORKER_SECONDS
        self._idle_since: float | None = None

    def saw_a_worker(self) -> None:
        self._patience = _NEXT_WORKER_SECONDS
        self._idle_since = None

    def saw_no_worker(self) -> None:
        """Say so the first time, and raise once the patience has run out."""
        if self._idle_since is None:
            self._idle_since = time.monotonic()
            self._say(f"the cluster has no workers. Waiting up to {self._patience} s for one.")
        elif time.monotonic() - self._idle_since > self._patience:
            raise CtoolError("the cluster has no workers. Start some, and run the same command again.") from None


def _as_they_finish(client: Any, futures: dict[Any, int], say: Callable[[str], None]) -> Finished:
    """Wait for a Dask client's `futures`, which map to their chunks, and check each second that it has workers."""
    ready: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(ready.put)
    watch = _WorkerWatch(say)
    while futures:
        try:
            future = ready.get(timeout=1)
        except queue.Empty:
            if client.nthreads():
                watch.saw_a_worker()
            else:
                watch.saw_no_worker()
            continue
        result = future.result()
        if isinstance(result, str):  # The worker has another version of ctool.
            raise CtoolError(result)
        watch.saw_a_worker()
        yield futures.pop(future), result


def _on_cluster(work: Work, chunks: Sequence[int], address: str, say: Callable[[str], None]) -> Finished:
    """Do the chunks on the Dask cluster whose scheduler is at `address`. That gives a lost worker's to another."""
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CtoolError(
            f"cannot reach the scheduler at {address} ({error}). Check the address, and that it runs."
        ) from None
    with client:
        try:
            task = _remote_task()
            pickled_work = pickle.dumps(work)
            futures = {client.submit(task, pickled_work, chunk, pure=False, priority=-chunk): chunk for chunk in chunks}
            yield from _as_they_finish(client, futures, say)
        except CtoolError:
            raise
        except Exception as error:
            raise CtoolError(
                f"the cluster failed ({type(error).__name__}: {error}). Check that each worker has this version of "
                "ctool with [batch], and that they can write to the output's folder."
            ) from None


def execute(work: Work, chunks: Sequence[int], workers: int | str, say: Callable[[str], None]) -> Finished:
    """Call `work` for each chunk, and yield the chunks with their results in the order in which they finish.

    `workers` is a number of processes, or a scheduler's address. `say` gets the warnings about a cluster.
    """
    if isinstance(workers, str):
        return _on_cluster(work, chunks, workers, say)
    return _locally(work, chunks, workers)
