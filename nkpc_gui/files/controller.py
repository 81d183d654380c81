"""New, Open and Save, and the questions that keep work from being lost. Files are read and written on the pool."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QMenu, QWidget

from nkpc_engine.analysis.opening import ANALYSIS_SUFFIX, open_file
from nkpc_engine.analysis.project.archive import PROJECT_SUFFIX, Opened
from nkpc_engine.analysis.project.recovery import Home, Stamp, file_stamp
from nkpc_engine.analysis.project.results import is_stored
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.study import Study
from nkpc_engine.errors import InputError, WorkbenchError, listing
from nkpc_gui.document import Document
from nkpc_gui.files import dialogs
from nkpc_gui.files.autosave import Autosave
from nkpc_gui.files.dialogs import Answer
from nkpc_gui.files.recovery import Recovered, ask_to_restore, find_lost_work
from nkpc_gui.jobs import Job, JobRunner, Task
from nkpc_gui.widgets.actions import add_action
from nkpc_gui.widgets.forms import caption, link_button, set_role, tooltip

Step = Callable[[], object]

_FORMATS = {PROJECT_SUFFIX: "Project, with its data and results", ANALYSIS_SUFFIX: "Analysis file only"}


class _ChangedOnDisk(WorkbenchError):
    """Another window or program has written the file since it was read."""


class _HoldsMore(WorkbenchError):
    """The project on disk holds data that the new one would not. The message lists them."""


class FileController(QObject):
    recent_changed = Signal()

    def __init__(self, window: QWidget, document: Document, jobs: JobRunner) -> None:
        super().__init__(window)
        self._window, self._document, self._jobs = window, document, jobs
        self._opening, self._checking = Task(jobs, "Opening"), Task(jobs, "Looking for new data")
        self._saved_results: frozenset[str] = frozenset()
        self._after_save: list[Step] | None = None
        """What waits for the save under way, if there is one."""
        document.loaded.connect(self._note_results)
        document.saved.connect(self._note_results)
        self._autosave = Autosave(self, document, jobs, self.has_unsaved_work)
        self.autosave_mark = link_button("Autosave is not working. Save now", self.save)
        """For the status bar. Unlike a notice, no edit clears it."""
        set_role(self.autosave_mark, "alarm")
        self.autosave_mark.hide()
        self._autosave.fault_changed.connect(self._mark_autosave)

    def add_actions(self, menu: QMenu) -> None:
        add_action(menu, "&New", self.new, "Ctrl+N")
        add_action(menu, "&Open…", self.choose_and_open, "Ctrl+O")
        listed = menu.addMenu("Open &recent")
        listed.aboutToShow.connect(partial(self._list_recent, listed))
        add_action(menu, "&Save", self.save, "Ctrl+S")
        add_action(menu, "Save &as…", self.save_as, "Ctrl+Shift+S")

    def has_unsaved_work(self) -> bool:
        """Edits, or costly results that the project on disk does not hold yet."""
        path = self._document.path
        is_project = path is not None and path.suffix.lower() == PROJECT_SUFFIX
        return self._document.modified or (is_project and not _results(self._document.study) <= self._saved_results)

    def new(self) -> None:
        self._opening.drop()
        self._when_safe(partial(self._load, Opened(Study()), Home(None, None)))

    def choose_and_open(self) -> None:
        filters = f"Projects and analysis files (*{PROJECT_SUFFIX} *{ANALYSIS_SUFFIX});;All files (*)"
        if path := dialogs.choose_file(self._window, "Open", filters):
            self.open(path)

    def open(self, path: Path) -> None:
        self._when_safe(partial(self._read, path.absolute(), is_example=False))

    def open_example(self, path: Path, then: Step | None = None) -> None:
        """As `open`, but Save will ask for a name. `then` runs once it is open."""
        self._when_safe(partial(self._read, path, is_example=True, then=then))

    def save(self, then: Step | None = None) -> None:
        """`then` runs once the work is on disk, and not at all if saving fails or is cancelled."""
        path = self._document.path
        if self._after_save is not None:
            self._after_save.append(partial(self.save, then))
        elif path is None or path.suffix.lower() not in _FORMATS:
            self.save_as(then)
        else:
            self.save_to(path, then, self._document.stamp)

    def save_as(self, then: Step | None = None) -> None:
        if path := dialogs.choose_target(self._window, "Save as", self._name(), _FORMATS):
            self.save_to(path, then)

    def save_to(self, path: Path, then: Step | None = None, expected: Stamp = None, may_drop: bool = False) -> None:
        """One save runs at a time, so an older one can never land on a newer."""
        if self._after_save is not None:
            self._after_save.append(partial(self.save_to, path, then))
            return
        study, results = self._document.study, _results(self._document.study)
        former = self._document.path

        def work(job: Job) -> tuple[tuple[str, ...], Stamp]:
            from nkpc_engine.analysis.replacing import held_besides  # it would delay the first paint

            if expected is not None and file_stamp(path) not in (expected, None):
                raise _ChangedOnDisk
            if not may_drop and (lost := held_besides(path, study, job)):
                raise _HoldsMore(lost)
            notes = save_study(study, path, job)
            is_new_project = path != former and path.suffix.lower() == PROJECT_SUFFIX
            if former and is_new_project and (left := held_besides(former, study, job)):
                notes += (f"{path.name} holds only the series that you kept. {former.name} still holds {left}.",)
            return notes, file_stamp(path)

        def done(outcome: tuple[tuple[str, ...], Stamp]) -> None:
            waiting, self._after_save = self._after_save or [], None
            notes, stamp = outcome
            self._document.mark_saved(path, study, stamp)
            self._saved_results = results
            self._remember(path)
            self._document.tell(" ".join(notes), "info")  # with no notes, this clears an earlier failure
            self._document.tell(f"Saved {path.name}.")
            for step in waiting:
                step()

        def failed(error: WorkbenchError) -> None:
            self._after_save = None
            if isinstance(error, _ChangedOnDisk):
                self._settle_conflict(path, then)
            elif isinstance(error, _HoldsMore):
                self._ask_to_drop(path, str(error), then, expected)
            else:
                self._document.tell(f"Your work is still open, but it was not saved. {error}", "error")

        self._after_save = [then] if then else []
        self._jobs.submit("Saving", work, done, failed, partial(failed, WorkbenchError("Saving was cancelled.")))

    def recent_files(self) -> list[Path]:
        return dialogs.recent_files()

    def offer_recovery(self) -> None:
        self._jobs.submit("Looking for unsaved work", find_lost_work, lambda lost: self._offer(*lost), self._warn)

    def may_close(self) -> bool:
        """Ask about exports and unsaved work. False keeps the window open, and it closes later if those succeed."""
        return self._may_drop_exports() and self._may_leave(self._window.close)

    def shut_down(self) -> None:
        """The window is closing, and its jobs have ended."""
        self._autosave.shut_down()

    def _mark_autosave(self, fault: str) -> None:
        if not fault and not self.autosave_mark.isHidden():
            self._document.tell("Autosave is working again.")
        self.autosave_mark.setToolTip(tooltip(f"{fault} It is tried again every few seconds."))
        self.autosave_mark.setVisible(bool(fault))

    def _warn(self, error: WorkbenchError) -> None:
        self._document.tell(str(error), "warning")

    def _may_drop_exports(self) -> bool:
        exports = [job for job in self._jobs.active if job.export and not job.cancelled]
        if not exports:
            return True
        answer = dialogs.ask(
            self._window,
            f"Finish exporting {listing([job.export for job in exports])} before closing?",
            "An export that is stopped writes nothing.",
            {Answer.Yes: "Finish, then close", Answer.Discard: "Stop and close", Answer.Cancel: ""},
        )
        for job in exports:
            if answer == Answer.Discard:
                job.cancelled = True
        if answer == Answer.Yes:
            self._close_after(exports)
        return answer == Answer.Discard

    def _close_after(self, exports: list[Job]) -> None:
        """One that fails, even while the question was on screen, keeps the window open with its message."""

        def close_if_done() -> None:
            if all(job.succeeded for job in exports):
                self._window.close()

        for job in exports:
            job.then.append(close_if_done)
        QTimer.singleShot(0, self, close_if_done)

    def _may_leave(self, retry: Step) -> bool:
        """Whether the work can be put away now. If it is being saved first, `retry` follows the save."""
        if self._after_save is not None:
            self._after_save.append(retry)
            return False
        if not self.has_unsaved_work():
            return True
        what = "changes" if self._document.modified else "new results"
        answer = dialogs.ask(
            self._window,
            f"Save the {what} in {self._name()}?",
            "They will be lost if you do not.",
            {Answer.Save: "", Answer.Discard: "Don't save", Answer.Cancel: ""},
        )
        if answer == Answer.Save:
            self.save(retry)
        return answer == Answer.Discard

    def _when_safe(self, step: Step) -> None:
        if self._may_leave(partial(self._when_safe, step)):
            step()

    def _read(self, path: Path, is_example: bool, then: Step | None = None) -> None:
        given_up = self._document.study

        def done(outcome: tuple[Stamp, Opened]) -> None:
            if self._after_save is not None or (self._document.study is not given_up and self.has_unsaved_work()):
                self._when_safe(partial(self._read, path, is_example, then))  # the user worked on while it was read
                return
            stamp, opened = outcome
            self._load(opened, Home(None if is_example else path, stamp))
            if not is_example:
                self._remember(path)
            if then is not None:
                then()

        self._opening.start(
            lambda job: (file_stamp(path), open_file(path, job)),
            done,
            lambda error: self._document.tell(str(error), "error"),
        )

    def _load(self, opened: Opened, home: Home, modified: bool = False) -> None:
        self._document.load(opened.study, home.path, modified, home.stamp)
        if home.path and opened.study.files:
            from nkpc_engine.analysis.reloading import changed_files  # it would delay the first paint

            study, path = opened.study, home.path
            self._checking.start(partial(changed_files, study, path), partial(self._document.mark_outdated, study))
        if opened.faults or opened.notes:
            self._document.tell(" ".join(opened.faults + opened.notes), "warning" if opened.faults else "info")

    def _settle_conflict(self, path: Path, then: Step | None) -> None:
        answer = dialogs.ask(
            self._window,
            f"{path.name} has changed on disk since you opened it.",
            "Another window or program wrote to it. Replacing it would lose those changes.",
            {Answer.Save: "Save under another name…", Answer.Discard: "Replace it", Answer.Cancel: ""},
        )
        if answer == Answer.Save:
            self.save_as(then)
        elif answer == Answer.Discard:
            self.save_to(path, then)

    def _ask_to_drop(self, path: Path, lost: str, then: Step | None, expected: Stamp) -> None:
        answer = dialogs.ask(
            self._window,
            f"{path.name} holds more than would be saved.",
            f"An earlier version stored whole data files, and a project now holds only the series that you keep. "
            f"Saving over it would drop {lost}.",
            {Answer.Save: "Save under another name…", Answer.Discard: "Drop them and save", Answer.Cancel: ""},
        )
        if answer == Answer.Save:
            self.save_as(then)
        elif answer == Answer.Discard:
            self.save_to(path, then, expected, may_drop=True)

    def _offer(self, lost: list[Recovered], faults: list[str]) -> None:
        """A window holds one analysis, so any others wait for the next start."""
        if faults:
            self._document.tell(" ".join(faults), "warning")
        answer = Answer.Discard
        for work in lost:
            answer = ask_to_restore(self._window, work) if answer == Answer.Discard else Answer.Cancel
            if answer == Answer.Yes:
                self._when_safe(partial(self._restore, work))
            elif answer == Answer.Discard:
                self._jobs.submit("Discarding", partial(_discard, work), on_failed=self._warn)
            else:
                work.orphan.copy.release()

    def _restore(self, work: Recovered) -> None:
        self._opening.drop()
        self._autosave.take_over(work.orphan.copy)
        notes = ("Your unsaved work was restored. Save it to keep it.", *work.opened.notes)
        self._load(work.opened._replace(notes=notes), work.home, modified=True)

    def _name(self) -> str:
        return self._document.path.stem if self._document.path else self._document.analysis.title or "Untitled"

    def _note_results(self) -> None:
        self._saved_results = _results(self._document.study)

    def _remember(self, path: Path) -> None:
        dialogs.remember_folder(path)
        self._set_recent([path, *self.recent_files()])

    def _set_recent(self, paths: list[Path]) -> None:
        dialogs.set_recent_files(paths)
        self.recent_changed.emit()

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for path in self.recent_files():
            menu.addAction(caption(f"{path.name}  ({path.parent.name})"), partial(self.open, path)).setStatusTip(
                str(path)
            )
        menu.addSeparator()
        menu.addAction("Clear this list", partial(self._set_recent, [])).setEnabled(bool(self.recent_files()))


def _results(study: Study) -> frozenset[str]:
    return frozenset(filter(is_stored, study.memo.kept()))


def _discard(work: Recovered, job: Job) -> None:
    if not work.orphan.copy.delete():
        raise InputError(f"{work.orphan.copy.path} could not be deleted, so it will be offered again.")
