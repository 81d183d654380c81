"""A report's blocks, set for print."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QAbstractTextDocumentLayout,
    QColor,
    QFont,
    QFontMetricsF,
    QPaintDevice,
    QPainter,
    QPalette,
    QPen,
    QTextCursor,
    QTextDocument,
    QTextOption,
)

from nkpc_engine.progress import Progress
from nkpc_engine.report.charts.scene import Scene
from nkpc_engine.report.paper.blocks import PANEL_GAP, TEXT_WIDTH, Block, Contents, Headline, Paper, Passage, Plate
from nkpc_engine.report.paper.page import LINK_COLOUR, block_html, caption_html, note_html, title_html
from nkpc_engine.report.writers.typography import one_line
from nkpc_gui.exporting.paging import Cut, Piece
from nkpc_gui.plots.painting import paint_scene

_SERIFS = ["Times New Roman", "Liberation Serif", "Nimbus Roman", "FreeSerif", "Times", "serif"]
_UNDER_FIGURE = 4
_SPACE_ABOVE = {"reference": 3, "small": 3, "abstract": 14}
_CONTENTS_LINE, _INDENT, _NUMBER_ROOM = 16, 20, 30


def body_font() -> QFont:
    font = QFont(_SERIFS)
    font.setPixelSize(14)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font


@dataclass(eq=False, kw_only=True)
class _Text(Piece):
    document: QTextDocument
    scale: float

    def paint(self, painter: QPainter, top: float, bottom: float) -> None:
        context = QAbstractTextDocumentLayout.PaintContext()
        context.palette = QPalette(Qt.GlobalColor.white)  # not the theme's
        context.clip = QRectF(0, top / self.scale, self.document.size().width(), (bottom - top) / self.scale)
        painter.save()
        painter.scale(self.scale, self.scale)
        painter.setClipRect(context.clip)
        self.document.documentLayout().draw(painter, context)
        painter.restore()


@dataclass(eq=False, kw_only=True)
class _Figure(Piece):
    caption: Piece
    panels: Sequence[tuple[Scene, QRectF]]
    note: Piece

    def paint(self, painter: QPainter, top: float, bottom: float) -> None:
        self.caption.paint(painter, 0, self.caption.height)
        for scene, place in self.panels:
            paint_scene(painter, scene, place)
        painter.translate(0, self.height - self.note.height - _UNDER_FIGURE)
        self.note.paint(painter, 0, self.note.height)


@dataclass(eq=False, kw_only=True)
class ContentsLine(Piece):
    entry: Headline
    page_numbers: Mapping[str, int]

    def paint(self, painter: QPainter, top: float, bottom: float) -> None:
        font, left = body_font(), _INDENT * (self.entry.level - 1)
        font.setBold(self.entry.level == 1)
        metrics, start = QFontMetricsF(font, painter.device()), left + (_NUMBER_ROOM if left else _INDENT)
        text = metrics.elidedText(one_line(self.entry.text), Qt.TextElideMode.ElideRight, TEXT_WIDTH - start - 50)
        number, baseline = str(self.page_numbers[self.entry.number]), self.height - 4
        painter.setFont(font)
        painter.setPen(QColor(LINK_COLOUR))
        for x, words in (
            (left, self.entry.number),
            (start, text),
            (TEXT_WIDTH - metrics.horizontalAdvance(number), number),
        ):
            painter.drawText(QPointF(x, baseline), words)
        painter.setPen(QPen(QColor("#999"), 0.7, Qt.PenStyle.DotLine))
        painter.drawLine(
            QPointF(TEXT_WIDTH - 24, baseline), QPointF(start + metrics.horizontalAdvance(text) + 8, baseline)
        )


class Typesetter:
    def __init__(self, device: QPaintDevice, paper: Paper) -> None:
        self._device, self._paper = device, paper
        self.page_numbers: dict[str, int] = {}
        """By section. The contents read them as they are painted, when the pages are known."""

    def pieces(self, progress: Progress) -> list[Piece]:
        pieces: list[Piece] = [self._text(title_html(self._paper), above=0)]
        for index, block in enumerate(self._paper.blocks):
            progress(index / len(self._paper.blocks))
            pieces += self._set(block)
        return pieces

    def _set(self, block: Block) -> Iterator[Piece]:
        style = self._paper.style
        match block:
            case Headline():
                yield self._text(block_html(block, style), 22 if block.level == 1 else 14, heading=block, leads_on=True)
            case Passage(_, kind):
                above, leads_on = _SPACE_ABOVE.get(kind, 6), kind in ("equation", "opening")
                yield self._text(block_html(block, style), above, leads_on=leads_on, is_prose=True)
            case Plate():
                yield self._figure(block)
            case Contents(entries):
                yield self._text(block_html(Headline("Contents"), style), 22, leads_on=True, ends_front=True)
                for entry in entries:
                    above = 4 * (entry.level == 1)
                    yield ContentsLine(entry=entry, page_numbers=self.page_numbers, height=_CONTENTS_LINE, above=above)
            case _:
                is_prose = all(isinstance(cell, str) for row in block.rows for cell in row)
                yield self._text(block_html(block, style), 12, is_prose=is_prose)

    def _text(self, html: str, above: float, **roles: Any) -> Piece:
        document, wrapping = QTextDocument(), QTextOption()
        wrapping.setWrapMode(QTextOption.WrapMode.WordWrap if "<table" in html else wrapping.wrapMode())
        wrapping.setUseDesignMetrics(True)
        document.documentLayout().setPaintDevice(self._device)
        document.setDefaultTextOption(wrapping)
        document.setDefaultFont(body_font())
        document.setDocumentMargin(0)
        document.setHtml(html)
        document.setTextWidth(TEXT_WIDTH)
        # A table that cannot wrap any further shrinks, where it would otherwise lose its last columns.
        scale = min(1, TEXT_WIDTH / document.size().width())
        height, cuts = document.size().height() * scale, list(_cuts(document, scale))
        return _Text(document=document, scale=scale, height=height, above=above, cuts=cuts, **roles)

    def _figure(self, plate: Plate) -> Piece:
        caption, note = self._text(caption_html(plate), 0), self._text(note_html(plate), 0)
        x, y, foot, panels = 0.0, 0.0, caption.height + 2, []
        for scene in plate.panels:
            if not x or x + scene.width > TEXT_WIDTH:
                x, y = 0.0, foot + 2
            panels.append((scene, QRectF(x, y, scene.width, scene.height)))
            x, foot = x + scene.width + PANEL_GAP, max(foot, y + scene.height + 2)
        note.height *= bool(plate.note)
        return _Figure(
            caption=caption, panels=panels, note=note, height=foot + note.height + _UNDER_FIGURE, above=12, floats=True
        )


def _cuts(document: QTextDocument, scale: float) -> Iterator[Cut]:
    """Before a table's rows, but never its lines of standard errors, and between the lines of other text."""
    layout, block, header = document.documentLayout(), document.begin(), None
    while block.isValid():
        top, cursor = layout.blockBoundingRect(block).top(), QTextCursor(block)
        if (table := cursor.currentTable()) is None:
            lines = block.layout()
            yield from (Cut((top + lines.lineAt(line).y()) * scale) for line in range(2, lines.lineCount() - 1))
        elif (cell := table.cellAt(cursor)).column() == 0:
            top -= (padding := cell.format().toTableCellFormat().topPadding())
            if cell.row() <= 1:
                header = ((layout.frameBoundingRect(table).top() - 3) * scale, top * scale)
            elif padding:
                yield Cut(top * scale, header)
        block = block.next()
