"""Adds an identified shock to the instruments."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFormLayout, QWidget

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.model.templates.shocks import USUAL_DEGREE, USUAL_YEARS, likely_shocks, with_shock
from nkpc_engine.prose import counted
from nkpc_gui.panes.specification.editor import Editor
from nkpc_gui.widgets.arranging import letters
from nkpc_gui.widgets.forms import STRETCH, Count, button, check_box, column, label, row
from nkpc_gui.widgets.series_choice import SeriesChoice

_ABOUT = (
    "A shock, such as a monetary surprise, moves inflation for years, and that many lags would be too many "
    "instruments. They are reduced to a few sums, weighted by 1, the lag and its square (Barnichon and Mesters 2020)."
)
_ALONE = "Lags of inflation and of the other series are then not taken to be valid. The constant and dummies stay."


class ShockDialog(QDialog):
    def __init__(self, parent: QWidget, editor: Editor, data: Dataset) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("A shock as an instrument")
        self._editor, self._data = editor, data
        self._shock = SeriesChoice("Shock", lambda _: self._update())
        self._shock.show_series(data, likely := likely_shocks(data))
        self._shock.set_value(next(iter(likely), None))
        self._lags = Count("Lags", 1, 120, lambda _: self._update())
        self._lags.set_value(USUAL_YEARS * data.calendar.per_year)
        self._degree = Count("Degree of the polynomial", 0, 4, lambda _: self._update())
        self._degree.set_value(USUAL_DEGREE)
        self._alone = check_box("Use shocks only, and drop the other instruments", lambda _: self._update(), _ALONE)
        self._summary = label(role="muted", wrap=True)
        self._accept = button("Add instruments", self.accept, primary=True)
        self._accept.setDefault(True)
        form = QFormLayout()
        form.addRow(label("Shock"), self._shock)
        for box in (self._lags, self._degree):
            form.addRow(label(box.accessibleName()), row(box, STRETCH))
        buttons = row(STRETCH, button("Cancel", self.reject), self._accept)
        self.setLayout(
            column(label(_ABOUT, wrap=True), form, self._alone, self._summary, buttons, margin=12, spacing=10)
        )
        self.setMinimumWidth(letters(self, 66))
        self._update()

    def _update(self) -> None:
        shock, lags, count = self._shock.value, self._lags.value(), self._degree.value() + 1
        self._accept.setEnabled(shock is not None and count <= lags + 1)
        if shock is None:
            self._summary.setText("Choose the shock. If it is in another file, import that first.")
        elif count > lags + 1:
            self._summary.setText("The degree cannot exceed the number of lags.")
        else:
            self._summary.setText(
                f"{shock} in t and its {counted(lags, 'lag')} become {counted(count, 'instrument')}. "
                f"The sample cannot start until {counted(lags, 'period')} after the shock does."
            )

    def accept(self) -> None:
        shock, lags, degree, alone = (
            self._shock.value,
            self._lags.value(),
            self._degree.value(),
            self._alone.isChecked(),
        )
        self._editor.apply("Add a shock", lambda spec: with_shock(spec, shock, lags, degree, alone, self._data))
        super().accept()
