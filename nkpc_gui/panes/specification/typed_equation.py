"""The expert's way: the equation as text, checked while it is typed."""

from difflib import get_close_matches

from PySide6.QtWidgets import QWidget

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, listing
from nkpc_engine.formulas.parser import FormulaError
from nkpc_engine.formulas.signatures import DETERMINISTIC, PIECEWISE, POINTWISE
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.editing import with_equation
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.templates.building import retype
from nkpc_gui.panes.specification.editor import Editor, Shown
from nkpc_gui.widgets.forms import button, column, label, row
from nkpc_gui.widgets.formula_edit import FormulaEdit
from nkpc_gui.widgets.notice import Notice

_FUNCTIONS = sorted({"diff", "moving_average", *DETERMINISTIC, *PIECEWISE, *POINTWISE})
_HOW = "Write x(-1) for a lag and x(+1) for an expectation. A name that is not a series is a parameter."


class TypedEquation(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._shown: Shown | None = None
        self.text = FormulaEdit("Equation")
        self.text.textChanged.connect(lambda _: self._review())
        self.text.returnPressed.connect(self._apply)
        self._button = button("Apply", self._apply)
        self.notice, self._how = Notice(), label(_HOW, "muted", wrap=True)
        self.setLayout(column(row((self.text, 1), self._button), self._how, self.notice, spacing=3))

    def show_model(self, shown: Shown) -> None:
        """A draft survives edits elsewhere, until the equation itself changes."""
        before, self._shown, spec = self._shown, shown, shown.spec
        self.text.set_names([*shown.data.series, *spec.parameters, *spec.derived], _FUNCTIONS)
        if before is None or (before.spec.name, before.spec.equation) != (spec.name, spec.equation):
            self.text.setText(spec.equation)
        self._review()

    def _review(self) -> InputError | None:
        """Say what applying the draft would do, and return its fault if it has one."""
        if self._shown is None:
            return None
        spec, data, draft = self._shown.spec, self._shown.data, self.text.text().strip()
        is_draft = draft != spec.equation.strip()
        self._button.setEnabled(is_draft)
        self._how.setVisible(not is_draft)
        self.notice.clear()
        if not is_draft:
            return None
        hints = ""
        try:
            typed = with_equation(spec, draft, data)
            hints = _near_misses(typed, spec, data)
            compile_equations(typed, data)
        except InputError as error:
            self.notice.say(f"{error}{hints}", "error")
            return error
        words = f"Not applied yet: press Enter. The parameters will be {listing(typed.parameters)}.{hints}"
        self.notice.say(words, "warning" if hints else "info")
        return None

    def _apply(self) -> None:
        fault = self._review()
        if isinstance(fault, FormulaError):
            self.text.setFocus()
            self.text.setCursorPosition(fault.position + len(self.text.text()) - len(self.text.text().lstrip()))
        if fault is None and self._shown is not None:
            draft, data = self.text.text().strip(), self._shown.data
            self._editor.apply("Edit the equation", lambda spec: retype(spec, draft, data))


def _near_misses(typed: ModelSpec, before: ModelSpec, data: Dataset) -> str:
    """A misspelt series would pass for a new parameter."""
    series = {name.casefold(): name for name in data.series}
    new = [name for name in typed.parameters if name not in before.parameters]
    near = [(name, match) for name in new for match in get_close_matches(name.casefold(), series, 1, 0.75)]
    return "".join(f" Is '{name}' meant to be the series '{series[match]}'?" for name, match in near)
