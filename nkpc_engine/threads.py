"""How work shares the cores. Threads of batched numpy overlap, because numpy releases the GIL."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from functools import cache
from typing import Protocol, TypeVar

from nkpc_engine.progress import Cancelled, Progress, part

Task = TypeVar("Task")
Result = TypeVar("Result")

_POLL_SECONDS = 0.02
_CHUNK_SECONDS = 0.02
_MOST_WORKERS = 8
_MOST_THREADS = 4  # more would wait for the GIL, each with a batch in memory
_KEPT_BYTES = 24_000_000
_worker = threading.local()


class Flag(Protocol):
    def is_set(self) -> bool: ...


def use_one_thread() -> None:
    """Hold BLAS to one thread, before any work. Our matrices are small, and the jobs already use every core.

    The variables reach the libraries and worker processes that start later.
    """
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


@cache
def keep_freed_memory() -> None:
    """Call before a long run of batches, which would otherwise spend half their time on page faults.

    glibc keeps up to twice the largest block that it has seen freed. This block is never written, so it takes no room.
    """
    import numpy as np  # not before BLAS is held

    np.empty(_KEPT_BYTES, np.uint8)


def core_count() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(available or 1, _MOST_WORKERS)


def obey(stop: Flag) -> None:
    """Make this worker's checkpoints raise once the flag is set."""
    _worker.stop = stop


def checkpoint(done: float = 0) -> None:
    """Lets a slow task end early, once the work that it belongs to has been stopped."""
    if (stop := getattr(_worker, "stop", None)) is not None and stop.is_set():
        raise Cancelled


def in_threads(
    work: Callable[[Task, Progress], Result], tasks: Sequence[Task], progress: Progress, workers: int | None = None
) -> Generator[tuple[int, Result], None, None]:
    """Each task's index and result, as they finish."""
    workers = min(workers or min(core_count(), _MOST_THREADS), len(tasks))
    if workers > 1:
        yield from _pooled(work, tasks, progress, workers)
        return
    for index, task in enumerate(tasks):
        progress(index / len(tasks))
        yield index, work(task, part(progress, index, len(tasks)))


def in_chunks(work: Callable[[slice], None], count: int, first: int, largest: int, progress: Progress) -> None:
    """Call `work` on slices that cover `count` items.

    A point may cost nanoseconds or milliseconds, so chunks grow from `first` items until they last some hundredths of
    a second or reach `largest`.
    """
    lock = threading.Lock()
    taken = done = 0

    def run(size: int, check: Progress) -> None:
        nonlocal taken, done
        while True:
            check(0)
            with lock:
                start, taken = taken, min(taken + size, count)
                chunk = slice(start, taken)
            if start == count:
                return
            began = time.thread_time()
            work(chunk)
            wanted = size * _CHUNK_SECONDS / max(time.thread_time() - began, 1e-4)
            size = int(max(first, min(wanted, 8 * size, largest)))
            with lock:
                done += chunk.stop - start

    threads = max(min(core_count(), _MOST_THREADS, -(-count // first)), 1)
    for _ in _pooled(run, [first] * threads, lambda _: progress(done / max(count, 1)), threads):
        pass
    progress(1)


def _pooled(
    work: Callable[[Task, Progress], Result], tasks: Sequence[Task], progress: Progress, workers: int
) -> Generator[tuple[int, Result], None, None]:
    stop = threading.Event()
    pool = futures.ThreadPoolExecutor(workers, "batch", obey, (stop,))
    try:
        yield from as_finished(lambda task: pool.submit(work, task, checkpoint), tasks, progress, workers)
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


def as_finished(
    submit: Callable[[Task], futures.Future[Result]], tasks: Sequence[Task], progress: Progress, workers: int
) -> Generator[tuple[int, Result], None, None]:
    """Keeps a pool fed. Progress is reported from the calling thread, so Cancel never waits for a task."""
    waiting = deque(range(len(tasks)))
    running: dict[futures.Future[Result], int] = {}
    while waiting or running:
        progress(1 - (len(waiting) + len(running)) / len(tasks))
        while waiting and len(running) < 2 * workers:
            index = waiting.popleft()
            running[submit(tasks[index])] = index
        for finished in futures.wait(running, _POLL_SECONDS, futures.FIRST_COMPLETED).done:
            yield running.pop(finished), finished.result()
