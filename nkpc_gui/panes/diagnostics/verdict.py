"""The four questions, each with its answer, evidence and next step."""

from collections.abc import Callable
from textwrap import fill

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QWidget

from nkpc_engine.diagnostics.answers import Answer, Grade, Remedy
from nkpc_engine.diagnostics.verdict import GRADES, QUESTIONS, Verdict
from nkpc_engine.formulas.typeset import prose_html
from nkpc_gui.widgets.forms import button, caption, column, label, row, set_role, tooltip

_ROLES: dict[Grade, str] = {"yes": "good", "doubtful": "warning", "no": "error", "unknown": "info"}
_QUESTION_LETTERS = 25
_STEP_LETTERS = 28


class AnswerRow(QFrame):
    def __init__(self, question: str, on_step: Callable[[Remedy], object]) -> None:
        super().__init__()
        self.answer: Answer | None = None
        self._question = label(question, "heading", wrap=True)
        self._question.setFixedWidth(self.fontMetrics().averageCharWidth() * _QUESTION_LETTERS)
        self._sentence, self._evidence = label(wrap=True, html=True), label(role="muted", wrap=True, html=True)
        for text in (self._sentence, self._evidence):
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = button("", lambda: self.answer and on_step(self.answer.step))
        layout = row(self._question, (column(self._sentence, self._evidence, spacing=0), 1), self.button, spacing=10)
        layout.setContentsMargins(9, 3, 8, 3)
        self.setLayout(layout)
        self.setAccessibleName(question)

    def show_answer(self, answer: Answer) -> None:
        self.answer, text = answer, answer.step.text
        set_role(self, _ROLES[answer.grade])
        self._sentence.setText(f"<b>{GRADES[answer.grade]}.</b> {prose_html(answer.sentence)}")
        evidence = answer.evidence.replace("(p = ", "(p\u00a0=\u00a0").replace("(p < ", "(p\u00a0<\u00a0")
        self._evidence.setText(prose_html(evidence))
        self.setAccessibleDescription(f"{GRADES[answer.grade]}. {answer.sentence} {answer.evidence}")
        self.button.setText(caption(fill(text, _STEP_LETTERS, max_lines=2, placeholder="…", break_on_hyphens=False)))
        self.button.setAccessibleName(text)
        self.button.setToolTip(tooltip(f"Next step: {text}"))

    def show_evidence(self, shown: bool) -> None:
        self._evidence.setVisible(shown)


class VerdictView(QWidget):
    def __init__(self, on_step: Callable[[Remedy], object]) -> None:
        super().__init__()
        self.rows = [AnswerRow(question, on_step) for question in QUESTIONS.values()]
        self.setLayout(column(*self.rows, spacing=3))

    def show_verdict(self, verdict: Verdict) -> None:
        for answer_row, answer in zip(self.rows, verdict, strict=True):
            answer_row.show_answer(answer)
        widest = max(answer_row.button.sizeHint().width() for answer_row in self.rows)
        for answer_row in self.rows:
            answer_row.button.setFixedWidth(widest)

    def show_evidence(self, shown: bool) -> None:
        for answer_row in self.rows:
            answer_row.show_evidence(shown)
