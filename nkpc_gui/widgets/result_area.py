"""Shows one computed result, and never lets an old one pass for current."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any

from PySide6.QtCore import QSize
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from nkpc_engine.errors import WorkbenchError
from nkpc_gui.document import Document, Errand
from nkpc_gui.jobs import JobRunner, Task, Work
from nkpc_gui.widgets.filling import cure_by_filling
from nkpc_gui.widgets.forms import column, label
from nkpc_gui.widgets.notice import Action, Notice, Placeholder, Veil


class State(Enum):
    EMPTY = auto()
    WAITING = auto()
    """For the user's Run. Any content is from an earlier specification, and marked so."""
    RUNNING = auto()
    CURRENT = auto()
    FAILED = auto()


class ResultArea(QWidget):
    """Wraps `content`, which `draw(result)` fills. `title` names the job in the status bar.

    The work may call `job.publish(result)` to have a partial result drawn while it goes on.
    """

    def __init__(self, jobs: JobRunner, title: str, content: QWidget, draw: Callable[[Any], object]) -> None:
        super().__init__()
        self.content = content
        self.state = State.EMPTY
        self.key: object = None
        self.result: Any = None
        """The finished result for `key`, or None."""
        self._draw = draw
        self._task = Task(jobs, title)
        self._work: Work | None = None
        self._has_content = False
        self._drawn_key: object = None
        self._document: Document | None = None
        """Known to an area that shows a model's results."""
        self._notice, self._placeholder = Notice(), Placeholder()
        self.setLayout(column(self._notice, (content, 1), (self._placeholder, 1)))
        self._veil = Veil(content)
        self._chip = label("Updating…", "chip")
        self._chip.setParent(self)
        self._enter(State.EMPTY)

    @property
    def message(self) -> str:
        return self._notice.text or self._placeholder.text

    def request(self, key: object, work: Work, costly: bool = False, ready: Any = None, prompt: str = "") -> None:
        """Ask for the result that `key` names. Nothing happens if that is the one already asked for.

        `ready` is the result if it is known. A costly one waits for Run, under the words of `prompt`.
        """
        self._work = work
        if key == self.key and not (ready is not None and self.state is State.WAITING):
            return
        self.key = key
        self._task.drop()
        if ready is not None:
            self._finish(ready)
        elif costly:
            self._wait(prompt or "This takes a while, so it runs when you ask.")
        else:
            self.run()

    def run(self) -> None:
        """Compute what was last requested."""
        if self._work is not None and not self._task.running:
            self._task.start(self._work, self._finish, self.show_error, lambda: self._wait("Cancelled."), self._show)
            self._enter(State.RUNNING, f"{self._task.title}…")

    def is_current(self, refresh: Callable[[], object]) -> bool:
        """Whether what is drawn, even in part, answers the document as it is now. `refresh` is the pane's own.

        A button in a result holds a changed copy of the model, so an out-of-date one would undo later edits.
        """
        drawn_key = self._drawn_key
        refresh()
        return self._has_content and drawn_key == self.key

    def cancel(self) -> None:
        self._task.cancel()

    def show_message(self, text: str, action: Action | None = None) -> None:
        """There is nothing to compute: say what comes next."""
        self._task.drop()
        self.key, self._work, self._has_content = None, None, False
        self._enter(State.EMPTY, text, action)

    def show_error(self, error: WorkbenchError) -> None:
        self._has_content = False
        self._enter(State.FAILED)
        self._notice.say(str(error), "error", cure_by_filling(self._document, error) if self._document else None)

    def withdraw(self) -> None:
        """After a fault in the program, nobody knows what the content shows. The next request starts afresh."""
        self._task.drop()
        self.key = self._work = None
        self.show_error(WorkbenchError("This result could not be shown, because of a fault in the program."))

    def lacks_model(self, document: Document) -> bool:
        """If there is no model, say what comes next and return True."""
        self._document = document
        if document.model is None and document.analysis.data:
            action = Action("Choose a model", lambda: document.go_to("specification"))
            self.show_message("There is no model yet.", action)
        elif document.model is None:
            action = Action("Import data…", lambda: document.ask_for(Errand.IMPORT_DATA))
            self.show_message("Import data and choose a model first.", action)
        return document.model is None

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._place_marks()

    def _show(self, result: Any) -> None:
        self._has_content = True
        self._enter(self.state)
        self._draw_or_fail(result)

    def _finish(self, result: Any) -> None:
        self._has_content = True
        self._enter(State.CURRENT)
        self.result = result
        self._draw_or_fail(result)

    def _draw_or_fail(self, result: Any) -> None:
        self._drawn_key = self.key
        try:
            self._draw(result)
        except Exception:
            self.withdraw()
            raise

    def _wait(self, reason: str) -> None:
        action = Action("Run", self.run)
        self._enter(State.WAITING, reason, action)
        if self._has_content:
            self._notice.say(f"Out of date: this does not show the current settings. {reason}", "warning", action)

    def _enter(self, state: State, text: str = "", action: Action | None = None) -> None:
        self.state, self.result = state, None
        self._notice.clear()
        self._placeholder.say("" if self._has_content else text, action)
        self._placeholder.setVisible(not self._has_content)
        self.content.setVisible(self._has_content)
        self._veil.setVisible(state is State.WAITING)
        self._place_marks()

    def _place_marks(self) -> None:
        self._veil.resize(self.size())
        self._veil.raise_()
        # Shrunk to nothing and not hidden, since showing a widget lays the whole pane out again.
        self._chip.resize(self._chip.sizeHint() if self._has_content and self.state is State.RUNNING else QSize(0, 0))
        # At the foot, since a result leads with its finding.
        self._chip.move((self.width() - self._chip.width()) // 2, self.height() - self._chip.height() - 4)
        self._chip.raise_()
