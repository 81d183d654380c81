"""Stands in for the user at the window's modal dialogs."""

from PySide6.QtWidgets import QFileDialog, QMenu

from nkpc_gui.files import dialogs


class User:
    """Gives the `answers` in turn, and notes what was `asked`."""

    def __init__(self, monkeypatch):
        self.answers, self.asked = [], []
        monkeypatch.setattr(dialogs, "ask", lambda parent, question, detail, answers: self._answer(question))
        for name in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda parent, title, *rest: (str(self._answer(title)), ""))

    def will(self, *answers):
        self.answers += answers

    def _answer(self, question):
        self.asked.append(question)
        return self.answers.pop(0)


def trigger(window, text):
    """Choose the entry of the File menu that starts with this text."""
    menu = window.menuBar().findChild(QMenu)  # before PySide6 6.12, QAction.menu() lets the menu be freed
    action = next(action for action in menu.actions() if action.text().replace("&", "").startswith(text))
    assert action.isEnabled()
    action.trigger()
