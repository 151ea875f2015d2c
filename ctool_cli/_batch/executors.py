"""Runs chunks in this process, in worker processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeAlias

from .._errors import CtoolError
from .chunk import Summary, run_chunk
from .job import Job

Finished: TypeAlias = Generator[tuple[int, Summary], None, None]
"""Chunks and their summaries, as they finish. Closing it stops the work."""
_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 600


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


def locally(job: Job, chunks: Sequence[int], workers: int) -> Finished:
    workers = min(workers, len(chunks), 61)  # Windows can wait on no more.
    if workers <= 1:
        for chunk in chunks:
            yield chunk, run_chunk(job, chunk)
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        futures = {pool.submit(run_chunk, job, chunk): chunk for chunk in chunks}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    except BrokenProcessPool:
        raise CtoolError(
            "a worker died, perhaps for lack of memory. Try a smaller --chunk-size or fewer --workers."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def on_cluster(job: Job, chunks: Sequence[int], address: str) -> Finished:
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
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_SECONDS)
            futures = {client.submit(run_chunk, job, chunk, pure=False, priority=-chunk): chunk for chunk in chunks}
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures.pop(future), future.result()
        except CtoolError:
            raise
        except Exception as error:
            raise CtoolError(
                f"the cluster failed ({type(error).__name__}: {error}). Check that it has workers, that each has this "
                "version of ctool with [batch], and that they can write to the output's folder."
            ) from None
