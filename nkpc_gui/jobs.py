"""Work on the thread pool. A job is a plain function of a snapshot; its result comes back on the GUI thread."""

import gc
import itertools
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from time import monotonic, sleep
from typing import Any

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt, QThread, QThreadPool, QTimer, Signal
from PySide6.QtWidgets import QWidget

from nkpc_engine.errors import WorkbenchError
from nkpc_engine.progress import Cancelled

_STACK_BYTES = 8 * 1024 * 1024  # OpenBLAS overflows macOS's default
_SWITCH_SECONDS = 0.0005  # the GUI thread waits this long for the GIL after each call into Qt
_PAUSE_SECONDS, _CROWD = 0.05, 3
_DRAWING_SECONDS = 0.03
_may_work = threading.Event()
_may_work.set()
_COLLECTING_MS = 500


def _ignore(*arguments: Any) -> None:
    """For an outcome that nobody needs."""


@dataclass(eq=False)
class Job:
    """What the work receives: call it as the engine's progress callback, or `publish` a result so far."""

    number: int
    title: str
    publish: Callable[[Any], None]
    done: float = 0.0
    cancelled: bool = False
    succeeded: bool = False
    started: float = field(default_factory=monotonic)
    export: str = ""
    """The name of the file that the job is to write for the user. Closing the window asks about such a job."""
    then: list[Callable[[], object]] = field(default_factory=list)
    """What waits for it to succeed."""

    def publish_and_pause(self, result: Any) -> None:
        """For a result that the user is waiting for. Further work would hold the GIL, and slow its drawing."""
        self.publish(result)
        self.pause()

    def pause(self) -> None:
        """Lets the window draw a more urgent result first."""
        sleep(_DRAWING_SECONDS)

    def __call__(self, done: float) -> None:
        if self.cancelled:
            raise Cancelled
        self.done = done
        if not _may_work.wait(_PAUSE_SECONDS):
            _may_work.set()


Work = Callable[[Job], Any]
Handler = Callable[[Any], None]


@dataclass(frozen=True)
class _Handlers:
    done: Handler
    failed: Callable[[WorkbenchError], None]
    cancelled: Callable[[], None]
    partial: Handler


class JobRunner(QObject):
    changed = Signal()
    """A job started or ended."""
    delivering = Signal()
    """A result is about to be handed over. This is the last moment to drop it as stale."""
    _published = Signal(int, object)
    _ended = Signal(int, object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.pool = QThreadPool(self)
        self.pool.setStackSize(_STACK_BYTES)
        # Spare threads keep a quick estimate from queueing behind long simulations.
        self.pool.setMaxThreadCount(max(2, QThread.idealThreadCount()) + 2)
        self._numbers = itertools.count(1)
        self._jobs: dict[int, tuple[Job, _Handlers]] = {}
        self._closed = False
        self._published.connect(self._deliver_partial, Qt.ConnectionType.QueuedConnection)
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        sys.setswitchinterval(_SWITCH_SECONDS)
        collect_on_gui_thread()
        if parent is not None:
            parent.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """A repaint's hundreds of calls into Qt would each queue for the GIL behind a crowd of workers."""
        if event.type() == QEvent.Type.UpdateRequest and len(self._jobs) >= _CROWD:
            _may_work.clear()
            QTimer.singleShot(0, _may_work.set)
        return False

    @property
    def active(self) -> list[Job]:
        return [job for job, _ in self._jobs.values()]

    def submit(
        self,
        title: str,
        work: Work,
        on_done: Handler = _ignore,
        on_failed: Callable[[WorkbenchError], None] = _ignore,
        on_cancelled: Callable[[], None] = _ignore,
        on_partial: Handler = _ignore,
    ) -> Job:
        """Exactly one of done, failed and cancelled is called. The work must touch no widget."""
        number = next(self._numbers)
        job = Job(number, title, partial(self._published.emit, number))
        if not self._closed:
            self._jobs[number] = job, _Handlers(on_done, on_failed, on_cancelled, on_partial)
            self.pool.start(partial(_run, job, work, self._ended.emit))
            self.changed.emit()
        return job

    def cancel_all(self) -> None:
        for job in self.active:
            job.cancelled = True

    def shut_down(self) -> None:
        """Cancel, wait, and deliver nothing more."""
        self.cancel_all()
        self._closed = True
        self._jobs.clear()
        self.pool.waitForDone()

    def _deliver_partial(self, number: int, result: object) -> None:
        self.delivering.emit()
        if number in self._jobs and not self._jobs[number][0].cancelled:
            self._jobs[number][1].partial(result)

    def _deliver(self, number: int, result: object, error: BaseException | None) -> None:
        if number not in self._jobs:
            return
        job, handlers = self._jobs.pop(number)
        self.changed.emit()
        self.delivering.emit()
        if error is None:
            job.succeeded = True
            handlers.done(result)
            for step in job.then:
                step()
        elif isinstance(error, Cancelled):
            handlers.cancelled()
        elif isinstance(error, WorkbenchError):
            handlers.failed(error)
        elif isinstance(error, MemoryError):
            handlers.failed(WorkbenchError("There is not enough memory for this. Ask for a smaller job."))
        else:
            handlers.failed(WorkbenchError("This could not be computed, because of a fault in the program."))
            sys.excepthook(type(error), error, error.__traceback__)


def _run(job: Job, work: Work, report: Callable[[int, object, object], None]) -> None:
    try:
        job(0)
        result = work(job)
    except (Exception, Cancelled) as error:
        report(job.number, None, error)
    else:
        report(job.number, result, None)


class Task:
    """A line of jobs in which only the latest counts: starting one cancels the last and drops its outcome."""

    def __init__(self, jobs: JobRunner, title: str) -> None:
        self._jobs = jobs
        self.title = title
        self._job: Job | None = None

    @property
    def running(self) -> bool:
        return self._job is not None

    def start(
        self,
        work: Work,
        on_done: Handler,
        on_failed: Callable[[WorkbenchError], None] = _ignore,
        on_cancelled: Callable[[], None] = _ignore,
        on_partial: Handler = _ignore,
    ) -> None:
        self.drop()

        def if_latest(handler: Callable[..., None], *outcome: Any) -> None:
            if self._job is job:
                self._job = None
                handler(*outcome)

        endings = [partial(if_latest, handler) for handler in (on_done, on_failed, on_cancelled)]
        job = self._job = self._jobs.submit(self.title, work, endings[0], endings[1], endings[2], on_partial)

    def cancel(self) -> None:
        """Stop the job as the user's Cancel does: its handler is told."""
        if self._job is not None:
            self._job.cancelled = True

    def drop(self) -> None:
        """Stop the job, and ignore whatever becomes of it."""
        self.cancel()
        self._job = None


def jobs_of(widget: QWidget) -> JobRunner:
    """The runner of the window that a widget or its dialog belongs to."""
    top: QObject = widget
    while (parent := top.parent()) is not None:
        top = parent
    return top.findChild(JobRunner) or JobRunner(top)


@cache
def collect_on_gui_thread() -> QTimer:
    """Left alone, the cycle collector runs on any thread. A worker would then destroy widgets, and crash Qt."""
    gc.disable()
    timer = QTimer(QCoreApplication.instance(), interval=_COLLECTING_MS)
    timer.timeout.connect(_collect)
    timer.start()
    return timer


def _collect() -> None:
    due = [count > threshold for count, threshold in zip(gc.get_count(), gc.get_threshold(), strict=True)]
    if due[0]:
        gc.collect(max(generation for generation, is_due in enumerate(due) if is_due))
