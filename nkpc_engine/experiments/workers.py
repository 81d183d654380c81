"""Independent tasks that hold the GIL, shared among processes.

Each task is computed whole by one worker, so no result depends on how many workers there are.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import closing, contextmanager, suppress
from multiprocessing.synchronize import Event
from types import ModuleType

from nkpc_engine.progress import Progress, part
from nkpc_engine.threads import Result, Task, as_finished, checkpoint, core_count, obey, use_one_thread

_TRIAL_SECONDS = 0.25
_WORTH_PROCESSES_SECONDS = 2.5  # starting them takes about one
_starting = threading.Lock()


def in_processes(
    work: Callable[[Task, Progress], Result], tasks: Sequence[Task], progress: Progress, workers: int | None = None
) -> Generator[tuple[int, Result], None, None]:
    """Like `in_threads`, for work that can be pickled.

    Unless `workers` is given, the first tasks run here, and processes start only if the rest would repay them.
    """
    waiting, began = dict(enumerate(tasks)), time.perf_counter()
    may_start = workers != 1 and multiprocessing.parent_process() is None

    def report(_: float) -> None:
        progress(1 - len(waiting) / len(tasks))

    while waiting:
        report(0)
        done, spent = len(tasks) - len(waiting), time.perf_counter() - began
        repays = done > 0 and spent > _TRIAL_SECONDS and spent / done * len(waiting) > _WORTH_PROCESSES_SECONDS
        if may_start and (workers or repays):
            may_start = False  # whatever the processes leave undone, should they die, is finished here
            indices, count = list(waiting), min(workers or core_count(), len(waiting))
            pooled = _in_pool(work, list(waiting.values()), report, count)
            with suppress(BrokenExecutor, OSError), closing(pooled):
                for place, result in pooled:
                    del waiting[indices[place]]
                    yield indices[place], result
        else:
            index = next(iter(waiting))
            yield index, work(waiting.pop(index), part(progress, done, len(tasks)))


def _in_pool(
    work: Callable[[Task, Progress], Result], tasks: Sequence[Task], progress: Progress, workers: int
) -> Generator[tuple[int, Result], None, None]:
    context = multiprocessing.get_context("spawn")
    stop = context.Event()
    pool = ProcessPoolExecutor(workers, context, _start_worker, (stop,))

    def submit(task: Task) -> Future[Result]:
        with _main_module_hidden():  # the pool starts its processes as tasks arrive
            return pool.submit(work, task, checkpoint)

    try:
        yield from as_finished(submit, tasks, progress, workers)
    finally:
        stop.set()
        # A process that is still starting needs the event, so a thread keeps it and waits. Cancel does not.
        threading.Thread(target=lambda event: pool.shutdown(cancel_futures=True), args=(stop,)).start()


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """A spawned process would run the main script again: a user's whole study, or the imports of the window."""
    with _starting:
        main = sys.modules["__main__"]
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


def _start_worker(stop: Event) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the parent's to handle
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    use_one_thread()
    obey(stop)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
