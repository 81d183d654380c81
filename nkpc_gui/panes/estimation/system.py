"""System FIML's other equations: built by ticking terms, or typed."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError
from nkpc_engine.formulas.typeset import equation_html
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.systems import draft_equation, offered_terms, with_other_equations
from nkpc_engine.model.terms import CONSTANT, Term, parse_terms
from nkpc_gui.document import Document
from nkpc_gui.panes.estimation.section import Section
from nkpc_gui.widgets.forms import STRETCH, Choice, button, column, label, row
from nkpc_gui.widgets.notice import Notice
from nkpc_gui.widgets.ticking import TermTicks


class SystemSection(Section):
    def __init__(self, document: Document, edit: Callable[[], None]) -> None:
        super().__init__(document, "Equations for system FIML")
        self._summary = label(role="muted", wrap=True)
        self.fill(column(self._summary, row(button("Edit equations…", edit), STRETCH), spacing=4))

    def show_model(self, spec: ModelSpec) -> None:
        sides = ", ".join(text.partition("=")[0].strip() for text in spec.other_equations)
        self._summary.setText(f"Other equations: {sides}." if sides else "There are no other equations yet.")
        self.set_matters(spec.any_inputs.other_equations)


class SystemDialog(QDialog):
    """`on_accept` gets the model with its new equations and their parameters."""

    def __init__(self, parent: QWidget, spec: ModelSpec, data: Dataset, on_accept: Callable[[ModelSpec], None]) -> None:
        lefts, terms = offered_terms(spec, data)
        super().__init__(parent)
        self.setWindowTitle("Equations for system FIML")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._spec = self._edited = spec
        self._data = data
        self._left = Choice("Left side", lambda _: None, [(term, str(term)) for term in lefts])
        self._right = TermTicks("Right side", lambda _: None, most_lines=7)
        self._text = QPlainTextEdit("\n".join(spec.other_equations), tabChangesFocus=True)
        self._text.setAccessibleName("Other equations")
        self._text.setPlaceholderText("One equation on each line, such as  s = a0 + a1*s(-1) + a2*pi(-1)")
        self._text.textChanged.connect(self._check)
        self.notice = Notice()
        self._accept = button("OK", self.accept, primary=True)
        self._accept.setDefault(True)
        self.accepted.connect(lambda: on_accept(self._edited))
        add = button("Add equation", self._add)
        add.setAutoDefault(False)
        first = equation_html(spec.equation, (*spec.parameters, *spec.derived))
        introduction = (
            f"The first equation is {first}.<br>Give every other endogenous variable an equation, a lead included. "
            "Variables without one are taken as given."
        )
        self.setLayout(
            column(
                label(introduction, wrap=True, html=True),
                row(label("Explain"), self._left, label("by the ticked terms:"), STRETCH, add),
                self._right,
                label("Other equations. A name that is not a series is a parameter.", "muted"),
                (self._text, 1),
                self.notice,
                row(STRETCH, button("Cancel", self.reject), self._accept),
                margin=12,
            )
        )
        usual = {CONSTANT, *parse_terms(spec.instruments, data)}
        self._right.show_terms(terms, [term for term in terms if term in usual])
        self.resize(760, 480)
        self._check()

    def _add(self) -> None:
        left: Term | None = self._left.value
        right = [term for term in self._right.ticked if term != left]
        if left is None or not right:
            self.notice.say("Tick the terms of the equation's right side first.", "warning")
            return
        self._text.appendPlainText(draft_equation(left, right, self._edited, self._data))
        self._left.setCurrentIndex(min(self._left.currentIndex() + 1, self._left.count() - 1))

    def _check(self) -> None:
        lines = [line.strip() for line in self._text.toPlainText().splitlines() if line.strip()]
        try:
            self._edited = with_other_equations(self._spec, lines, self._data)
        except InputError as error:
            self.notice.say(str(error), "error")
            self._accept.setEnabled(False)
            return
        added = [name for name in self._edited.parameters if name not in self._spec.parameters]
        self.notice.say(f"New parameters: {', '.join(added)}." if added else "")
        self._accept.setEnabled(True)
