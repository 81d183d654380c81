"""A line for a formula or an equation, which completes the name being typed."""

import re
from collections.abc import Iterable

from PySide6.QtCore import QEvent, QStringListModel, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCompleter, QLineEdit

from nkpc_engine.formulas.parser import MAX_LENGTH
from nkpc_engine.formulas.signatures import SIGNATURES

_LAST_WORD = re.compile(r"(?<!\w)[^\W\d]\w*$")
_ACCEPT_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Tab)


class FormulaEdit(QLineEdit):
    def __init__(self, name: str) -> None:
        super().__init__(maxLength=2 * MAX_LENGTH)  # long enough for the parser to be the one that objects
        self.setAccessibleName(name)
        self._words = QStringListModel(self)
        self.suggestions = QCompleter(self._words, self)
        self.suggestions.setWidget(self)
        self.suggestions.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.suggestions.activated.connect(self._complete)
        self.textEdited.connect(self._suggest)

    def set_names(self, names: Iterable[str], functions: Iterable[str] = SIGNATURES) -> None:
        words = [*sorted(set(names), key=str.casefold), *(f"{function}(" for function in functions)]
        if words != self._words.stringList():
            self._words.setStringList(words)

    def event(self, event: QEvent) -> bool:
        # Not in keyPressEvent, which never sees Tab.
        if (
            event.type() == QEvent.Type.KeyPress
            and isinstance(event, QKeyEvent)
            and self._takes_suggestion(event.key())
        ):
            event.accept()
            return True
        return super().event(event)

    def _takes_suggestion(self, key: int) -> bool:
        popup = self.suggestions.popup()
        if popup is None or not popup.isVisible() or key not in _ACCEPT_KEYS:
            return False
        popup.hide()
        # Enter takes a suggestion only if the user went to it, so that it never turns `s` into `spread`.
        if popup.currentIndex().isValid():
            self._complete(popup.currentIndex().data())
        elif key == Qt.Key.Key_Tab:
            self._complete(self.suggestions.currentCompletion())
        else:
            return False
        return True

    def _word(self) -> str:
        match = _LAST_WORD.search(self.text()[: self.cursorPosition()])
        return match[0] if match else ""

    def _suggest(self) -> None:
        word, popup = self._word(), self.suggestions.popup()
        if popup is None:
            return
        self.suggestions.setCompletionPrefix(word)
        count = self.suggestions.completionCount()
        if not word or not count or (count == 1 and self.suggestions.currentCompletion() == word):
            popup.hide()
            return
        place = self.cursorRect()
        place.setWidth(popup.sizeHintForColumn(0) + 2 * popup.verticalScrollBar().sizeHint().width())
        self.suggestions.complete(place)

    def _complete(self, word: str) -> None:
        self.cursorBackward(True, len(self._word()))
        self.insert(word)
        if (popup := self.suggestions.popup()) is not None:
            popup.hide()
