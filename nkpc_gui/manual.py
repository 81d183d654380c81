"""The offline manual: the pages of docs/, in a window of their own."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QImage,
    QTextBlock,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextFrameFormat,
    QTextTable,
)
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from nkpc_engine.resources import resource
from nkpc_gui.jobs import Job, JobRunner, Task
from nkpc_gui.panes.registry import PANES
from nkpc_gui.preferences import preferences
from nkpc_gui.theme import colours
from nkpc_gui.widgets.forms import column, row, set_role
from nkpc_gui.widgets.mathematics import SCHEME, Formula, extract_formulas, formula_image, typeset

TUTORIAL = "tutorial.md"
_FILES = ("data-formats.md", "projects.md", "exporting.md", "glossary.md")
_REFERENCE = (
    "replication.md",
    "analysis-file.md",
    "keys.md",
    "json.md",
    "python-api.md",
    "performance.md",
    "installing.md",
    "architecture.md",
)
_PICTURE_WIDTH, _MARGINS = 960, 60
_PICTURE = "\ufffc"
"""What stands for a picture in a document's text."""


def read_pages() -> dict[str, str]:
    """The text of each page by its path under docs/: tutorial, panes, other topics, files, methods, reference."""
    root = resource("docs")
    present = sorted(path.relative_to(root).as_posix() for path in root.rglob("*.md"))
    methods = [name for name in present if name.startswith("methods/")]
    panes = [entry.help_page for entry in PANES.values()]
    topics = [name for name in present if name not in (*_FILES, *methods, *_REFERENCE)]
    names = dict.fromkeys([TUTORIAL, *panes, *topics, *_FILES, *methods, *_REFERENCE])
    return {name: (root / name).read_text(encoding="utf-8") for name in names if name in present}


class _Page(QTextBrowser):
    formulas: Sequence[Formula] = ()

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        address, ratio = QUrl(name), self.devicePixelRatioF()
        widest = min(_PICTURE_WIDTH, self.width() - _MARGINS)
        if address.scheme() == SCHEME:
            return formula_image(self.formulas[int(address.path())], self.font(), colours().text, ratio, widest)
        picture = QImage(str(resource("docs", "images", Path(address.path()).name)))
        if not picture.isNull():
            width = round(min(picture.width(), widest) * ratio)
            picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture

    def show_text(self, markdown: str, formulas: Sequence[Formula]) -> None:
        self.clear()  # forgets the last page's pictures
        self.formulas = formulas
        self.setMarkdown(markdown)
        _polish(self.document())
        self.moveCursor(QTextCursor.MoveOperation.Start)

    def scroll_to(self, fragment: str) -> None:
        block = self.document().begin()
        while fragment and block.isValid():
            if block.blockFormat().headingLevel() and _letters(block.text()) == _letters(fragment):
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.verticalScrollBar().setValue(int(top))
                break
            block = block.next()


class Manual(QDialog):
    def __init__(self, parent: QWidget, jobs: JobRunner) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual")
        self.resize(1100, 660)
        self.current = TUTORIAL
        self._pages: dict[str, str] = {}
        self._contents, self.page = QListWidget(), _Page(openLinks=False)
        self._search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        for widget, name in ((self._contents, "Contents"), (self.page, "Page"), (self._search, "Search")):
            widget.setAccessibleName(name)
        set_role(self._contents, "navigation")
        self._contents.setWordWrap(True)
        self._contents.setTextElideMode(Qt.TextElideMode.ElideNone)
        self._contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._contents.setFixedWidth(260)
        self._search.setFixedWidth(260)
        self.page.document().setDocumentMargin(18)
        self.setLayout(row(column(self._search, self._contents), (self.page, 1), margin=8))
        self._contents.currentRowChanged.connect(self._turn_to)
        self._search.textChanged.connect(self._filter)
        self.page.anchorClicked.connect(self._follow)
        self._typesetting = Task(jobs, "Typesetting")
        preferences().changed.connect(self._draw)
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
            self._draw()

    def _draw(self, fragment: str = "") -> None:
        text, formulas = extract_formulas(self._pages.get(self.current, ""))

        def work(job: Job) -> None:
            for index, formula in enumerate(formulas):
                job(index / len(formulas))
                typeset(formula)

        def done(_: None) -> None:
            self.page.show_text(text, formulas)
            self.page.find(self._search.text())
            self.page.scroll_to(fragment)

        self._typesetting.start(work, done)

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
        self._draw(link.fragment())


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
            style.setTopMargin(8)
            style.setBottomMargin(8)
            frame.setFormat(style)
    block = document.begin().next()
    while block.isValid():
        layout = block.blockFormat()
        if layout.headingLevel():
            layout.setTopMargin(16)
            layout.setBottomMargin(4)
        if block.text() == _PICTURE and QTextCursor(block).currentTable() is None:
            layout.setAlignment(Qt.AlignmentFlag.AlignHCenter)
            layout.setTopMargin(10)
            layout.setBottomMargin(10)
        else:
            _align_formulas(block)
        layout.setNonBreakableLines(False)
        QTextCursor(block).setBlockFormat(layout)
        block = block.next()
    cursor.endEditBlock()


def _align_formulas(block: QTextBlock) -> None:
    middle = QTextCharFormat()
    middle.setVerticalAlignment(QTextCharFormat.VerticalAlignment.AlignMiddle)
    start = block.position()
    while _PICTURE in block.text() and block.contains((cursor := block.document().find(_PICTURE, start)).position()):
        cursor.mergeCharFormat(middle)
        start = cursor.position()
