"""Spreads independent tasks that hold the GIL over processes.

Each task is computed whole by one worker, so no result depends on how many workers there are.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from multiprocessing.connection import wait
from types import ModuleType
from typing import Any

from nkpc_engine.blas import use_one_thread
from nkpc_engine.progress import Progress, part, silent
from nkpc_engine.threads import POLL_SECONDS, Result, Task, core_count

_TRIAL_SECONDS = 0.25
_WORTH_PROCESSES_SECONDS = 2.5  # starting them takes about one
_starting = threading.Lock()


def in_processes(
    work: Callable[[Task, Progress], Result], tasks: Sequence[Task], progress: Progress, workers: int | None = None
) -> Generator[tuple[int, Result], None, None]:
    """Like `in_threads`, for work that can be pickled.

    Unless `workers` is given, the first tasks run here, and processes start only if the rest would repay them.
    """
    waiting, began = deque(range(len(tasks))), time.perf_counter()
    may_start = workers != 1 and not multiprocessing.current_process().daemon
    while waiting:
        done, spent = len(tasks) - len(waiting), time.perf_counter() - began
        repays = done > 0 and spent > _TRIAL_SECONDS and spent / done * len(waiting) > _WORTH_PROCESSES_SECONDS
        if may_start and (workers or repays):
            may_start = False  # whatever the processes leave undone, should they die, is finished here
            yield from _farm_out(work, tasks, waiting, progress, workers or core_count())
        else:
            progress(done / len(tasks))
            index = waiting.popleft()
            yield index, work(tasks[index], part(progress, done, len(tasks)))


def _farm_out(
    work: Callable[[Task, Progress], Result], tasks: Sequence[Task], waiting: deque[int], progress: Progress, count: int
) -> Generator[tuple[int, Result], None, None]:
    context = multiprocessing.get_context("spawn")
    processes = []
    busy: dict[Any, int | None] = {}  # each connection's task, or None while its process starts
    done = len(tasks) - len(waiting)
    try:
        for _ in range(min(count, len(waiting))):
            progress(done / len(tasks))
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            with theirs, _main_module_hidden():
                try:
                    process.start()
                except OSError:
                    break
            processes.append(process)
            busy[ours] = None
        while busy and done < len(tasks):
            progress(done / len(tasks))
            ready: Any
            for ready in wait(list(busy), POLL_SECONDS):
                index = busy.pop(ready)
                try:
                    result = ready.recv()
                    if waiting:
                        ready.send((work if index is None else None, tasks[waiting[0]]))
                        busy[ready] = waiting.popleft()
                except (EOFError, OSError):
                    waiting.extend([] if index is None else [index])
                    continue
                if isinstance(result, Exception):
                    raise result
                if index is not None:
                    done += 1
                    yield index, result
    finally:
        for process in processes:
            process.kill()
        for process in processes:
            process.join()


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


def _serve(connection: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is the parent's to handle
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    use_one_thread()
    work, result = None, None
    try:
        while True:
            connection.send(result)
            sent, task = connection.recv()
            work = work or sent
            try:
                result = work(task, silent)
            except Exception as error:
                result = error
    except (EOFError, OSError):
        return


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
