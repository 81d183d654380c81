"""Runs a long computation in chunks on every core, reporting progress from the calling thread."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from nkpc_engine.progress import Cancelled, Progress

_CHUNK_SECONDS = 0.02
_POLL_SECONDS = 0.02
_MOST_THREADS = 4
_worker = threading.local()


def checkpoint() -> None:
    """Lets a slow chunk end early, once the work that it belongs to has been stopped."""
    if (stop := getattr(_worker, "stop", None)) is not None and stop.is_set():
        raise Cancelled


def in_chunks(work: Callable[[slice], None], count: int, first: int, largest: int, progress: Progress) -> None:
    """Call `work` on slices that cover `count` items.

    A point may cost nanoseconds or milliseconds, so chunks grow from `first` items until they last some hundredths of
    a second or reach `largest`. The threads overlap because numpy releases the GIL.
    """
    lock, stop = threading.Lock(), threading.Event()
    taken = done = 0

    def run() -> None:
        nonlocal taken, done
        size, _worker.stop = first, stop
        while not stop.is_set():
            with lock:
                start, taken = taken, min(taken + size, count)
                part = slice(start, taken)
            if start == count:
                return
            began = time.thread_time()
            work(part)
            size = int(
                max(first, min(size * _CHUNK_SECONDS / max(time.thread_time() - began, 1e-4), 8 * size, largest))
            )
            with lock:
                done += part.stop - start

    progress(0)
    threads = min(os.cpu_count() or 1, _MOST_THREADS, -(-count // first))
    with ThreadPoolExecutor(max(threads, 1)) as pool:
        try:
            running = {pool.submit(run) for _ in range(threads)}
            while running:
                finished, running = wait(running, _POLL_SECONDS, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                progress(done / count)
        finally:
            stop.set()
