"""The one pool that spreads batched numpy over the cores. Its threads overlap because numpy releases the GIL."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from typing import TypeVar

from nkpc_engine.progress import Cancelled, Progress, part

Task = TypeVar("Task")
Result = TypeVar("Result")

POLL_SECONDS = 0.02
_CHUNK_SECONDS = 0.02
_MOST_WORKERS = 8
_MOST_THREADS = 4  # more would wait for the GIL, each with a batch in memory
_worker = threading.local()


def core_count() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(available or 1, _MOST_WORKERS)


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
    deque(_pooled(run, [first] * threads, lambda _: progress(done / max(count, 1)), threads), 0)
    progress(1)


def _pooled(
    work: Callable[[Task, Progress], Result], tasks: Sequence[Task], progress: Progress, workers: int
) -> Generator[tuple[int, Result], None, None]:
    """Progress is reported from the calling thread, so Cancel never waits for a task."""
    stop = threading.Event()
    pool = futures.ThreadPoolExecutor(workers, "batch", lambda: setattr(_worker, "stop", stop))
    waiting = deque(range(len(tasks)))
    running: dict[futures.Future[Result], int] = {}
    try:
        while waiting or running:
            progress(1 - (len(waiting) + len(running)) / len(tasks))
            while waiting and len(running) < 2 * workers:
                running[pool.submit(work, tasks[waiting[0]], checkpoint)] = waiting[0]
                waiting.popleft()
            for finished in futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED).done:
                yield running.pop(finished), finished.result()
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
