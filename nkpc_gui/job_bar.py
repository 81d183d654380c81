"""The running jobs in the status bar, each with progress and Cancel."""

from time import monotonic

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QWidget

from nkpc_gui.jobs import Job, JobRunner
from nkpc_gui.widgets.forms import STRETCH, label, link_button, row

_SHOWN = 3
_UNNOTICED_SECONDS = 0.25  # quicker jobs would only flicker
_STEPS = 1000


class _JobView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._job: Job | None = None
        self._title = label()
        self._bar = QProgressBar(maximum=_STEPS, textVisible=False)
        self._bar.setFixedSize(90, 10)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self._cancel = link_button("Cancel", self._stop)
        self.setLayout(row(self._title, self._bar, self._cancel))
        self.hide()

    def show_job(self, job: Job | None) -> None:
        self._job = job
        self.setVisible(job is not None)
        if job is not None:
            self._title.setText(job.title)
            self._bar.setValue(int(_STEPS * job.done))
            self._bar.setAccessibleName(job.title)
            self._cancel.setAccessibleName(f"Cancel: {job.title}")

    def _stop(self) -> None:
        if self._job is not None:
            self._job.cancelled = True


class JobBar(QWidget):
    def __init__(self, jobs: JobRunner) -> None:
        super().__init__()
        self._jobs = jobs
        self._views = [_JobView() for _ in range(_SHOWN)]
        self._more = label(role="muted")
        self.setLayout(row(STRETCH, *self._views, self._more, spacing=14))
        self.setMinimumHeight(self.fontMetrics().height() + 8)
        # Polling costs a worker nothing, however often it reports.
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._refresh)
        jobs.changed.connect(self._wake)

    def _wake(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _refresh(self) -> None:
        active = self._jobs.active
        slow = [job for job in active if not job.cancelled and monotonic() - job.started > _UNNOTICED_SECONDS]
        for index, view in enumerate(self._views):
            view.show_job(slow[index] if index < len(slow) else None)
        self._more.setText(f"and {len(slow) - _SHOWN} more" if len(slow) > _SHOWN else "")
        if not active:
            self._timer.stop()
