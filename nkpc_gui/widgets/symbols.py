"""Controls that lower the subscripts in text such as γ_f, which Qt's own can only show as plain text."""

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt
from PySide6.QtGui import QAbstractTextDocumentLayout, QColor, QFont, QPainter, QPaintEvent, QPalette, QTextDocument
from PySide6.QtWidgets import (
    QCheckBox,
    QHeaderView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionButton,
    QStyleOptionComboBox,
    QStyleOptionHeader,
    QStyleOptionViewItem,
    QStylePainter,
    QTableView,
)

from nkpc_engine.formulas.typeset import prose_html, symbol_text
from nkpc_gui.widgets.forms import Choice, caption, tooltip

_INDENT = 4


def paint_prose(painter: QPainter, place: QRect, text: str, font: QFont, colour: QColor) -> None:
    """One line, from the left edge of `place` and halfway up it."""
    document, context = QTextDocument(), QAbstractTextDocumentLayout.PaintContext()
    document.setDefaultFont(font)
    document.setDocumentMargin(0)
    document.setDefaultStyleSheet("sub { font-size: large; }")  # or it would be too small to read
    document.setHtml(prose_html(text))
    context.palette.setColor(QPalette.ColorRole.Text, colour)
    painter.save()
    painter.translate(place.left(), place.top() + round((place.height() - document.size().height()) / 2))
    document.documentLayout().draw(painter, context)
    painter.restore()


def symbol_options(names: Iterable[str]) -> list[tuple[str, str]]:
    return [(name, symbol_text(name)) for name in names]


class SymbolTick(QCheckBox):
    """`on_click` hears the user only."""

    def __init__(self, text: str, on_click: Callable[[bool], object], tip: str = "") -> None:
        super().__init__(caption(text))
        self._text = text
        self.setToolTip(tooltip(tip))
        self.clicked.connect(lambda: on_click(self.isChecked()))

    def paintEvent(self, event: QPaintEvent) -> None:
        option = QStyleOptionButton()
        self.initStyleOption(option)
        place = self.style().subElementRect(QStyle.SubElement.SE_CheckBoxContents, option, self)
        colour = option.palette.windowText().color()
        option.text = " " * len(self._text)
        painter = QStylePainter(self)
        with painter:
            painter.drawControl(QStyle.ControlElement.CE_CheckBox, option)
            paint_prose(painter, place, self._text, self.font(), colour)


class SymbolChoice(Choice):
    """As wide as its longest entry."""

    def __init__(self, name: str, on_pick: Callable[[Any], object]) -> None:
        super().__init__(name, on_pick)
        self.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.setItemDelegate(_Entries(self))

    def paintEvent(self, event: QPaintEvent) -> None:
        option, box = QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        self.initStyleOption(option)
        place = self.style().subControlRect(box, option, QStyle.SubControl.SC_ComboBoxEditField, self)
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(box, option)
            painter.setClipRect(place)
            paint_prose(painter, place, self.currentText(), self.font(), option.palette.buttonText().color())


class _Entries(QStyledItemDelegate):
    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        shades, is_current = option.palette, bool(option.state & QStyle.StateFlag.State_Selected)
        painter.fillRect(option.rect, shades.highlight() if is_current else shades.base())
        ink = shades.highlightedText() if is_current else shades.text()
        paint_prose(painter, option.rect.adjusted(_INDENT, 0, 0, 0), index.data(), option.font, ink.color())

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return super().sizeHint(option, index) + QSize(_INDENT, 6)


class SymbolHeader(QHeaderView):
    """Becomes the table's row headings."""

    def __init__(self, table: QTableView) -> None:
        super().__init__(Qt.Orientation.Vertical, table)
        table.setVerticalHeader(self)
        self.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.setStyleSheet("QHeaderView { background: palette(base); }")  # under the last row
        self.setDefaultSectionSize(self.fontMetrics().height() + 8)

    def paintSection(self, painter: QPainter, place: QRect, section: int) -> None:
        option = QStyleOptionHeader()
        self.initStyleOption(option)
        option.rect = place
        self.style().drawControl(QStyle.ControlElement.CE_HeaderSection, option, painter, self)
        text = str(self.model().headerData(section, self.orientation()))
        paint_prose(painter, place.adjusted(_INDENT, 0, 0, 0), text, self.font(), option.palette.text().color())
