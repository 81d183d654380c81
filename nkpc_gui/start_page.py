"""The first page: the user's own data, then their questions, each with its examples."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from nkpc_engine.analysis.examples import Example, examples
from nkpc_engine.version import NAME
from nkpc_gui.document import Document, Errand
from nkpc_gui.files.controller import FileController
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.registry import PANES
from nkpc_gui.questions import Question, grouped
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import (
    STRETCH,
    Card,
    button,
    clear_layout,
    column,
    label,
    link_button,
    panel,
    row,
    scrolling,
    tooltip,
)

PICTURE_SIZE = QSize(96, 64)
_COLUMNS = 3
_RECENT = 5
_QUESTION_LETTERS = 27


class StartPage(QWidget):
    def __init__(self, document: Document, jobs: JobRunner, files: FileController) -> None:
        super().__init__()
        self._document, self._jobs, self._files = document, jobs, files
        self._recent, self._questions = row(spacing=2), column(spacing=10)
        self.import_button = button("Import data…", lambda: document.ask_for(Errand.IMPORT_DATA), primary=True)
        actions = row(
            label("Start with your own data", "subtitle"),
            self.import_button,
            button("Open a project…", files.choose_and_open),
            (label("or drop a file here: Excel, CSV, Stata, EViews and more.", "muted", wrap=True), 1),
            spacing=12,
        )
        opening = panel(column(actions, self._recent, margin=12), "card")
        purpose = (
            "Estimate Phillips curves, Euler equations and Taylor rules, and learn whether to trust the estimate. "
            "F1 opens a ten-minute tutorial."
        )
        heading = column(label(NAME, "title"), label(purpose, wrap=True), spacing=2)
        page = column(heading, opening, self._questions, STRETCH, spacing=12)
        page.setContentsMargins(24, 14, 24, 20)
        self.setLayout(column(scrolling(panel(page))))
        files.recent_changed.connect(self._show_recent)
        self._show_recent()
        opening.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The examples wait for the first paint, which their cards would delay."""
        if event.type() == QEvent.Type.Paint:
            watched.removeEventFilter(self)
            self._jobs.submit("Listing the examples", lambda job: _read_examples(), self._show_questions)
        return False

    def _show_recent(self) -> None:
        clear_layout(self._recent)
        if paths := self._files.recent_files()[:_RECENT]:
            self._recent.addWidget(label("Recent: ", "heading"))
            for path in paths:
                name = self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideMiddle, 160)
                self._recent.addWidget(link_button(name, partial(self._files.open, path), str(path)))
            self._recent.addStretch()

    def _show_questions(self, pictures: dict[Example, QImage]) -> None:
        hint = label("Ask it of your data, or open an example.", "muted")
        self._questions.addLayout(row(label("What do you want to know?", "subtitle"), hint, STRETCH, spacing=12))
        on_data = {example: image for example, image in pictures.items() if not example.is_simulation}
        simulated = {example: image for example, image in pictures.items() if example.is_simulation}
        self._questions.addLayout(self._grid(on_data))

        def unfold() -> None:
            more.hide()
            self._questions.addLayout(self._grid(simulated))

        more = link_button("Simulations: when do the estimators go wrong?", unfold, "Show the papers' experiments.")
        self._questions.addLayout(row(more, STRETCH))

    def _grid(self, pictures: dict[Example, QImage]) -> QGridLayout:
        grid, line = QGridLayout(), 0
        grid.setSpacing(8)
        for question, members in grouped(list(pictures)):
            if members:
                grid.addWidget(self._asking(question), line, 0)
                for index, (example, pane) in enumerate(members):
                    down, across = divmod(index, _COLUMNS)
                    grid.addWidget(self._card(example, pane, pictures[example]), line + down, 1 + across)
                line = grid.rowCount()
        for index in range(_COLUMNS):
            grid.setColumnStretch(1 + index, 1)
        return grid

    def _asking(self, question: Question) -> QWidget:
        ask = link_button("Use my data", partial(self._ask, question), f"In the {PANES[question.pane].title} pane")
        ask.setAccessibleName(f"Use my data: {question.text}")
        text = label(question.text, "question", wrap=True)
        text.setIndent(10)  # in line with the link's words
        words = panel(column(STRETCH, text, row(ask, STRETCH), STRETCH, spacing=0))
        words.setFixedWidth(letters(self, _QUESTION_LETTERS))
        return words

    def _card(self, example: Example, pane: str, image: QImage) -> Card:
        picture = QLabel(scaledContents=True)
        picture.setPixmap(QPixmap.fromImage(image))
        picture.setFixedSize(PICTURE_SIZE)
        card = Card(example.title, example.data_title, partial(self._open, example.path, pane), beside=picture)
        card.setToolTip(tooltip(example.description))
        card.setAccessibleDescription(example.description)
        return card

    def _open(self, path: Path, pane: str) -> None:
        self._files.open_example(path, partial(self._document.go_to, pane))

    def _ask(self, question: Question) -> None:
        """Go to the first step that is still to do."""
        document, then = self._document, f"The {PANES[question.pane].title} pane then has the answer."
        if document.model is not None:
            document.go_to(question.pane)
        elif document.analysis.data:
            document.go_to("specification")
            document.tell(f"{question.text} Choose a model first. {then}", "info")
        else:
            document.tell(f"{question.text} Import your data, and choose a model under Specification. {then}", "info")
            document.ask_for(Errand.IMPORT_DATA)


def _read_examples() -> dict[Example, QImage]:
    return {example: QImage(str(example.picture)) for example in examples()}
