"""What the data allow, then the five questions, each with its answer, evidence and next step."""

from collections.abc import Callable, Mapping
from textwrap import fill

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QWidget

from nkpc_engine.diagnostics.remedies import Remedy, Step
from nkpc_engine.diagnostics.verdict import SERIES_QUESTIONS, Grade, Question
from nkpc_engine.formulas.typeset import prose_html
from nkpc_engine.report.diagnostics.answers import GRADES, QUESTIONS, Answer
from nkpc_engine.report.diagnostics.opening import Opening
from nkpc_engine.report.diagnostics.steps import step_text
from nkpc_gui.widgets.forms import button, caption, column, label, row, set_role, tooltip

_ROLES: dict[Grade, str] = {"yes": "good", "doubtful": "warning", "no": "error", "unknown": "info"}
_FINDING = "Finding the robust intervals…"
_QUESTION_LETTERS = 27
_STEP_LETTERS = 28


class AnswerRow(QFrame):
    def __init__(self, question: str, on_step: Callable[[Remedy], object]) -> None:
        super().__init__()
        self.answer: Answer | None = None
        self.text = ""
        self.step: Remedy | None = None
        self._question = label(question, "heading", wrap=True)
        self._question.setFixedWidth(self.fontMetrics().averageCharWidth() * _QUESTION_LETTERS)
        self._sentence, self._evidence = label(wrap=True, html=True), label(role="muted", wrap=True, html=True)
        for text in (self._sentence, self._evidence):
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = button("", lambda: self.step and on_step(self.step))
        policy = self.button.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.button.setSizePolicy(policy)
        words = column(self._sentence, self._evidence, spacing=0)
        self.cells = row(self._question, (words, 1), self.button, spacing=10)
        self.setLayout(self.cells)
        self.setAccessibleName(question)
        self._evidence.hide()

    def show_answer(self, answer: Answer) -> None:
        self.answer = answer
        self._question.setText(answer.question)
        self.setAccessibleName(answer.question)
        set_role(self, _ROLES[answer.grade])
        self.say(answer.sentence, answer.step, f"{GRADES[answer.grade]}. ")
        self.give_evidence(answer.evidence)

    def give_evidence(self, evidence: str) -> None:
        unbroken = evidence.replace("(p = ", "(p\u00a0=\u00a0").replace("(p < ", "(p\u00a0<\u00a0")
        self._evidence.setText(prose_html(unbroken))
        self._sentence.setToolTip(tooltip(evidence))
        self.setAccessibleDescription(f"{self.text} {evidence}")

    def say(self, sentence: str, step: Remedy | None, grade: str = "") -> None:
        self.text, self.step = grade + sentence, step
        self._sentence.setText(f"<b>{grade}</b>{prose_html(sentence)}")
        self.setAccessibleDescription(self.text)
        self.button.setEnabled(step is not None)
        text = step_text(step) if step else "See the robust set"
        self.button.setText(caption(fill(text, _STEP_LETTERS, max_lines=2, placeholder="…", break_on_hyphens=False)))
        self.button.setAccessibleName(text)
        self.button.setToolTip(tooltip(f"Next step: {text}"))

    def show_evidence(self, shown: bool) -> None:
        self._evidence.setVisible(shown)


class VerdictView(QWidget):
    def __init__(self, on_step: Callable[[Remedy], object]) -> None:
        super().__init__()
        self.opening = AnswerRow("What do the data allow?", on_step)
        set_role(self.opening, "card")
        self.rows = [AnswerRow(QUESTIONS[question], on_step) for question in SERIES_QUESTIONS]
        self.setLayout(column(self.opening, *self.rows, spacing=3))
        self.set_compact(False)

    def show_verdict(self, opening: Opening | None, answers: Mapping[Question, Answer]) -> None:
        """The opening comes later than the answers."""
        if opening:
            self.opening.say(opening.text, opening.step)
        else:
            self.opening.say(_FINDING, None)
        self.opening.give_evidence(opening.evidence if opening else "")
        for answer_row, answer in zip(self.rows, answers.values(), strict=True):
            answer_row.show_answer(answer)
            if opening is None and answer.finding == "no-interval":
                answer_row.say(_FINDING, None)
        self._hide_repeats()
        widest = max(answer_row.button.sizeHint().width() for answer_row in (self.opening, *self.rows))
        for answer_row in (self.opening, *self.rows):
            answer_row.button.setFixedWidth(widest)

    def set_compact(self, compact: bool) -> None:
        """Tight rows leave room for the tests below them."""
        padding = 3 if compact else 10
        for answer_row in (self.opening, *self.rows):
            answer_row.cells.setContentsMargins(9, padding, 8, padding)

    def _hide_repeats(self) -> None:
        """A step that several answers lead to has one button, at the first of them."""
        offered = set()
        for answer_row in (self.opening, *self.rows):
            step = answer_row.step.step if answer_row.step else Step.SEE_SET
            step = Step.SEE_SET if step in (Step.SEE_OWN_SET, Step.CONFIRM_WITH_SET) else step
            answer_row.button.setVisible(step not in offered)
            offered.add(step)

    def show_evidence(self, shown: bool) -> None:
        for answer_row in (self.opening, *self.rows):
            answer_row.show_evidence(shown)
