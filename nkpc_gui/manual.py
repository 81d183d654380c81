"""The offline manual: the pages of docs/, in a window of their own."""

from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QColor, QImage, QTextCursor, QTextDocument, QTextFrameFormat, QTextTable
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from nkpc_engine.resources import resource
from nkpc_gui.jobs import JobRunner, Task
from nkpc_gui.panes.registry import PANES
from nkpc_gui.theme import colours
from nkpc_gui.widgets.forms import column, row, set_role

TUTORIAL = "tutorial.md"
_FILES = ("data-formats.md", "projects.md", "exporting.md")
_REFERENCE = ("replication.md", "analysis-file.md", "python-api.md", "performance.md", "installing.md")
_PICTURE_WIDTH = 640


def read_pages() -> dict[str, str]:
    """The text of each page by its path under docs/: the tutorial, the panes, files, methods, then the rest."""
    root = resource("docs")
    found = sorted(path.relative_to(root).as_posix() for path in root.rglob("*.md"))
    methods = [name for name in found if name.startswith("methods/")]
    panes = [entry.help_page for entry in PANES.values()]
    names = dict.fromkeys([TUTORIAL, *panes, *_FILES, *methods, *_REFERENCE, *found])
    return {name: (root / name).read_text(encoding="utf-8") for name in names if name in found}


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:
        picture = QImage(str(resource("docs", "images", Path(QUrl(name).path()).name)))
        picture.setDevicePixelRatio(max(1.0, picture.width() / _PICTURE_WIDTH))
        return picture


class Manual(QDialog):
    def __init__(self, parent: QWidget, jobs: JobRunner) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual")
        self.resize(1000, 640)
        self.current = TUTORIAL
        self._pages: dict[str, str] = {}
        self._contents, self.page = QListWidget(), _Page(openLinks=False)
        self._search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        for widget, name in ((self._contents, "Contents"), (self.page, "Page"), (self._search, "Search")):
            widget.setAccessibleName(name)
        set_role(self._contents, "navigation")
        self._contents.setWordWrap(True)
        self._contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._contents.setFixedWidth(230)
        self._search.setFixedWidth(230)
        self.page.document().setDocumentMargin(18)
        self.setLayout(row(column(self._search, self._contents), (self.page, 1), margin=8))
        self._contents.currentRowChanged.connect(self._turn_to)
        self._search.textChanged.connect(self._filter)
        self.page.anchorClicked.connect(self._follow)
        Task(jobs, "Reading the manual").start(lambda job: read_pages(), self._fill)

    def show_page(self, name: str) -> None:
        self.current = name
        if name in self._pages:
            self._contents.setCurrentRow(list(self._pages).index(name))

    def _fill(self, pages: dict[str, str]) -> None:
        self._pages = pages
        self._contents.addItems([text.partition("\n")[0].lstrip("# ") for text in pages.values()])
        self.show_page(self.current)

    def _turn_to(self, index: int) -> None:
        if index >= 0:
            self.current = list(self._pages)[index]
            self.page.setMarkdown(self._pages[self.current])
            _polish(self.page.document())
            self.page.moveCursor(QTextCursor.MoveOperation.Start)
            self.page.find(self._search.text())

    def _filter(self, words: str) -> None:
        matches = [words.casefold() in text.casefold() for text in self._pages.values()]
        for index, match in enumerate(matches):
            self._contents.item(index).setHidden(not match)
        if any(matches):
            current = self._contents.currentRow()
            self._contents.setCurrentRow(current if matches[current] else matches.index(True))
            self.page.moveCursor(QTextCursor.MoveOperation.Start)
            self.page.find(words)

    def _follow(self, link: QUrl) -> None:
        self.show_page(QUrl(f"/{self.current}").resolved(link).path().lstrip("/"))
        block = self.page.document().begin()
        while link.hasFragment() and block.isValid():
            if block.blockFormat().headingLevel() and _letters(block.text()) == _letters(link.fragment()):
                top = self.page.document().documentLayout().blockBoundingRect(block).top()
                self.page.verticalScrollBar().setValue(int(top))
                break
            block = block.next()


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def _polish(document: QTextDocument) -> None:
    """Qt's Markdown has cramped tables and headings, and code that does not wrap."""
    cursor = QTextCursor(document)
    cursor.beginEditBlock()
    for frame in document.rootFrame().childFrames():
        if isinstance(frame, QTextTable):
            style = frame.format()
            style.setCellPadding(5)
            style.setBorderCollapse(True)
            style.setBorderBrush(QColor(colours().line))
            style.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
            style.setBottomMargin(8)
            frame.setFormat(style)
    block = document.begin().next()
    while block.isValid():
        layout = block.blockFormat()
        if layout.headingLevel():
            layout.setTopMargin(16)
            layout.setBottomMargin(4)
        layout.setNonBreakableLines(False)
        QTextCursor(block).setBlockFormat(layout)
        block = block.next()
    cursor.endEditBlock()
