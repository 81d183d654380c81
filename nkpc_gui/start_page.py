"""The first page: import, recent projects and the examples."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from nkpc_engine.analysis.examples import Example, examples
from nkpc_engine.version import NAME
from nkpc_gui.document import Document
from nkpc_gui.files.controller import FileController
from nkpc_gui.jobs import JobRunner
from nkpc_gui.widgets.card import Card
from nkpc_gui.widgets.forms import (
    STRETCH,
    button,
    clear_layout,
    column,
    label,
    link_button,
    panel,
    row,
    scrolling,
)

_COLUMNS = 3
_RECENT = 5


class StartPage(QWidget):
    def __init__(self, document: Document, jobs: JobRunner, files: FileController) -> None:
        super().__init__()
        self._files = files
        self._recent, self._examples = row(spacing=2), column(spacing=8)
        self.import_button = button("Import data…", lambda: document.go_to("data", "choose_files"), primary=True)
        actions = row(
            self.import_button,
            button("Open a project…", files.choose_and_open),
            label("or drop a file on this window. F1 opens a ten-minute tutorial.", "muted"),
            STRETCH,
            spacing=10,
        )
        purpose = "Estimate Phillips curves, Euler equations and Taylor rules, and learn whether to trust the estimate."
        page = column(
            label(NAME, "title"), label(purpose, wrap=True), actions, self._recent, self._examples, STRETCH, spacing=10
        )
        page.setContentsMargins(28, 20, 28, 20)
        self.setLayout(column(scrolling(panel(page))))
        files.recent_changed.connect(self._show_recent)
        self._show_recent()
        jobs.submit("Listing the examples", lambda job: examples(), self._show_examples)

    def _show_recent(self) -> None:
        clear_layout(self._recent)
        if paths := self._files.recent_files()[:_RECENT]:
            self._recent.addWidget(label("Recent: ", "heading"))
            for path in paths:
                name = self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideMiddle, 160)
                self._recent.addWidget(link_button(name, partial(self._files.open, path), str(path)))
            self._recent.addStretch()

    def _show_examples(self, found: list[Example]) -> None:
        for title, simulated in (("Examples on US and euro-area data", False), ("Simulations from the papers", True)):
            grid = QGridLayout()
            grid.setSpacing(8)
            for index, example in enumerate(each for each in found if each.is_simulation == simulated):
                card = Card(example.title, example.description, partial(self._files.open_example, example.path))
                grid.addWidget(card, *divmod(index, _COLUMNS))
            for index in range(_COLUMNS):
                grid.setColumnStretch(index, 1)
            self._examples.addSpacing(6)
            self._examples.addWidget(label(title, "heading"))
            self._examples.addLayout(grid)
