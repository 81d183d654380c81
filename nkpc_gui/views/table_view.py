"""Result tables in journal style, each with Copy and Export."""

import re
from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QContextMenuEvent, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QFrame, QMenu, QSizePolicy, QTextBrowser

from nkpc_engine.formulas.typeset import prose_html, symbol_html
from nkpc_engine.report.table import Entry, Table, lay_out
from nkpc_gui import exporting
from nkpc_gui.preferences import preferences
from nkpc_gui.theme import colours
from nkpc_gui.widgets.actions import add_table_style

_MOST_ROWS = 200  # rich text lays out every row at once
_SHORT_TEXT = 28
_MINUS = re.compile(r"(?<![\w)])-(?=[\d∞])")


class TableView(QTextBrowser):
    """With `fit_height` it is as tall as its tables, for use inside a scrolling page."""

    def __init__(self, name: str = "Results", fit_height: bool = False) -> None:
        super().__init__(openLinks=False)
        self.tables: tuple[Table, ...] = ()
        self._fit_height = fit_height
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.document().setDocumentMargin(12)
        self.anchorClicked.connect(self._follow)
        preferences().changed.connect(self._render)
        if fit_height:
            self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            self.document().documentLayout().documentSizeChanged.connect(self.updateGeometry)

    def show_tables(self, tables: Sequence[Table]) -> None:
        self.tables = tuple(tables)
        self._render()

    def sizeHint(self) -> QSize:
        hint = super().sizeHint()
        if self._fit_height:
            size, bar = self.document().size(), self.horizontalScrollBar().sizeHint().height()
            hint.setHeight(int(size.height()) + 2 + bar * (size.width() > self.viewport().width()))
        return hint

    def minimumSizeHint(self) -> QSize:
        return QSize(super().minimumSizeHint().width(), 0)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy) and not self.textCursor().hasSelection():
            exporting.copy_tables(self, self.tables)
        else:
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu, which = QMenu(self), "table" if len(self.tables) == 1 else "all tables"
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if self.textCursor().hasSelection():
            menu.addAction("Copy selection", self.copy)
        menu.addAction(f"Copy {which}", lambda: exporting.copy_tables(self, self.tables))
        menu.addAction(f"Export {which}…", lambda: exporting.export_tables(self, self.tables))
        menu.addSeparator()
        add_table_style(menu)
        menu.popup(event.globalPos())

    def _render(self) -> None:
        position = self.verticalScrollBar().value()
        self.setHtml("".join(_table_html(table, index) for index, table in enumerate(self.tables)))
        self.verticalScrollBar().setValue(position)

    def _follow(self, link: QUrl) -> None:
        act = exporting.copy_tables if link.scheme() == "copy" else exporting.export_tables
        act(self, [self.tables[int(link.path())]])


def _table_html(table: Table, index: int) -> str:
    shades = colours()
    layout = lay_out(replace(table, rows=table.rows[:_MOST_ROWS]), preferences().table_style)
    heavy, light = f"1px solid {shades.text}", f"1px solid {shades.line}"

    def line_html(entries: Sequence[Entry], style: str) -> str:
        return f"<tr>{''.join(_cell_html(*cell, style) for cell in zip(entries, layout.numeric, strict=False))}</tr>"

    lines = [line_html(layout.header, f"border-top:{heavy};border-bottom:{heavy};padding:4px 9px;font-weight:600;")]
    for number, entries in enumerate(layout.lines):
        continues = number > 0 and layout.origins[number - 1] == layout.origins[number]
        style = f"padding:0 9px 2px 9px;color:{shades.muted};" if continues else "padding:2px 9px 1px 9px;"
        style += f"border-top:{light};" * (number in layout.rules)
        lines.append(line_html(entries, style + f"border-bottom:{heavy};" * (number == len(layout.lines) - 1)))
    notes = list(layout.notes)
    if len(table.rows) > _MOST_ROWS:
        notes.insert(0, f"The first {_MOST_ROWS} of {len(table.rows):,} rows are shown. Copy and Export take them all.")
    links = " · ".join(
        f"<a href='{verb.lower().rstrip('…')}:{index}' style='text-decoration:none;color:{shades.accent}'>{verb}</a>"
        for verb in ("Copy", "Export…")
    )
    return (
        f"<p style='margin:{16 if index else 0}px 0 0'><b>{prose_html(layout.title)}</b>{'&nbsp;' * 5}{links}</p>"
        f"<table cellspacing='0' style='border-collapse:collapse;margin:6px 0 4px'>{''.join(lines)}</table>"
        + "".join(f"<p style='margin:3px 0 0;color:{shades.muted}'>{prose_html(text)}</p>" for text in notes)
    )


def _cell_html(entry: Entry, numeric: bool, style: str) -> str:
    text = prose_html(_MINUS.sub("−", entry.text) if numeric else entry.text)
    if entry.symbol and (typeset := symbol_html(entry.text)) != f"<i>{text}</i>":
        text = f"<big>{typeset}</big>"  # subscripts are too small to read otherwise
    if entry.number is not None and not entry.text.endswith(")"):
        text += f"<sup>{entry.stars}</sup>" if entry.stars else "&nbsp;"  # lines the digits up with a bracket's
    style += "vertical-align:middle;" + "white-space:nowrap;" * (len(entry.text) <= _SHORT_TEXT)
    return f"<td align='{'right' if numeric else 'left'}' style='{style}'>{text}</td>"
