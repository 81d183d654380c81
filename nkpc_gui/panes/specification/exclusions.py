"""The periods that a model leaves out, as a line of text, and what goes with them."""

from contextlib import suppress

from PySide6.QtWidgets import QLineEdit, QWidget

from nkpc_engine.errors import InputError
from nkpc_engine.model.leaving_out import exclusion_text, range_text, typed_exclusion
from nkpc_engine.model.spec import ModelSpec
from nkpc_gui.panes.specification.editor import Editor, Shown
from nkpc_gui.widgets.forms import Choice, label, row, tooltip

_DROPS = {"uses": "Also as leads and lags", "rows": "As observations only"}
_HOW = "Type periods with commas between them, or drag across them on the plot. A year stands for all of it."
_WHAT = (
    "With “Also as leads and lags”, each observation whose leads, lags or instruments are dated in those periods goes "
    "too, so their values never enter the estimate. Either way, lags keep the calendar."
)


class ExclusionRow(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._shown: Shown | None = None
        self.text = QLineEdit(clearButtonEnabled=True)
        self.text.setAccessibleName("Periods to leave out")
        self.text.setToolTip(tooltip(_HOW))
        self.text.editingFinished.connect(self._apply_text)
        self.text.textEdited.connect(self._apply_if_cleared)
        self._drop = Choice("What is left out", self._set_drop, _DROPS.items())
        self._drop.setToolTip(tooltip(_WHAT))
        self.setLayout(row(label("Leave out"), (self.text, 1), self._drop))

    def show_model(self, shown: Shown) -> None:
        """A draft survives edits elsewhere, until the exclusion itself changes."""
        before, self._shown, exclusion, calendar = self._shown, shown, shown.spec.exclude, shown.data.calendar
        is_same = before and (before.spec.name, before.spec.exclude) == (shown.spec.name, exclusion)
        if not (is_same and self.text.isModified()):
            self.text.setText(exclusion_text(exclusion, calendar))
        example = range_text(range(calendar.length)[-3 * calendar.per_year - 2 :][:3] or range(1), calendar)
        self.text.setPlaceholderText(f"Nothing. Type periods, such as {example}")
        self._drop.set_value(exclusion.drop)
        self._drop.setVisible(bool(exclusion.periods))

    def add(self, rows: range, is_final: bool) -> None:
        """Leave these rows out too or, while they are still being dragged, only show them."""
        if self._shown is None:
            return
        calendar = self._shown.data.calendar
        with suppress(InputError):
            self.text.setText(exclusion_text(self._shown.spec.exclude.adding(rows, calendar), calendar))
        if is_final and rows:
            self._editor.apply(
                "Leave periods out", lambda spec: spec.replace(exclude=spec.exclude.adding(rows, calendar))
            )

    def _apply_if_cleared(self, text: str) -> None:
        if not text:
            self._apply()

    def _apply_text(self) -> None:
        if self.text.isModified():
            self._apply()

    def _apply(self) -> None:
        if self._shown is None:
            return
        text, calendar = self.text.text(), self._shown.data.calendar

        def change(spec: ModelSpec) -> ModelSpec:
            return spec.replace(exclude=typed_exclusion(text, spec.exclude, calendar))

        if self._editor.apply("Change the periods left out", change):
            self.text.setModified(False)

    def _set_drop(self, drop: str) -> None:
        self._editor.apply(
            "Change what is left out", lambda spec: spec.replace(exclude=spec.exclude.replace(drop=drop))
        )
