"""Starting values, bounds, fixed values and derived parameters."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QHeaderView, QLineEdit, QTableWidget, QTableWidgetItem, QWidget

from nkpc_engine.formulas.signatures import POINTWISE
from nkpc_engine.formulas.typeset import symbol_text
from nkpc_engine.model.editing import Setting, setting_of, with_derived, with_setting
from nkpc_engine.model.spec import ModelSpec
from nkpc_gui.panes.specification.editor import Editor, Shown
from nkpc_gui.widgets.forms import STRETCH, button, column, label, row
from nkpc_gui.widgets.formula_edit import FormulaEdit
from nkpc_gui.widgets.numbers import read_number
from nkpc_gui.widgets.symbols import SymbolHeader

_SETTINGS: dict[Setting, str] = {"start": "Start", "lower": "Lower bound", "upper": "Upper bound", "fixed": "Fixed at"}


class ParameterPanel(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._shown: Shown | None = None
        self.settings = _Sheet("Parameters", list(_SETTINGS.values()))
        self.settings.itemChanged.connect(self._edit_setting)
        self.derived = _Sheet("Derived parameters", ["Formula"])
        self.derived.itemChanged.connect(self._edit_derived)
        self._name = QLineEdit(placeholderText="name")
        self._name.setMaximumWidth(110)
        self._name.setAccessibleName("Name of the derived parameter")
        self._formula = FormulaEdit("Formula of the derived parameter")
        self._formula.setPlaceholderText("such as lambda/(1 - gamma_f - gamma_b)")
        self._formula.returnPressed.connect(self._add_derived)
        add = button("Add", self._add_derived)
        add.setAccessibleName("Add the derived parameter")
        layout = column(
            self.settings,
            label("A blank cell means an automatic start, no bound, or a free parameter.", "muted", wrap=True),
            label("Derived parameters", "heading"),
            self.derived,
            row(self._name, label("="), (self._formula, 1), add),
            label("Each is reported with its standard error. Clear a formula to remove it.", "muted", wrap=True),
            STRETCH,
        )
        layout.setContentsMargins(0, 8, 4, 0)
        self.setLayout(layout)

    def show_model(self, shown: Shown) -> None:
        self._shown, spec = shown, shown.spec
        self.settings.fill(
            {name: [_text(setting_of(spec, name, key)) for key in _SETTINGS] for name in spec.parameters}
        )
        self.derived.fill({name: [formula] for name, formula in spec.derived.items()})
        self._formula.set_names([*spec.parameters, *spec.derived], sorted(POINTWISE))

    def _edit_setting(self, item: QTableWidgetItem) -> None:
        name, setting, text = self.settings.names[item.row()], list(_SETTINGS)[item.column()], item.text()

        def change(spec: ModelSpec) -> ModelSpec:
            return with_setting(spec, name, setting, read_number(text) if text.strip() else None)

        self._editor.apply(f"Change {name}", change)

    def _edit_derived(self, item: QTableWidgetItem) -> None:
        name, formula = self.derived.names[item.row()], item.text().strip()
        if not self._define(name, formula or None):
            # The table goes back to the model, so what was typed moves to where it can be corrected.
            self._name.setText(name)
            self._formula.setText(formula)

    def _add_derived(self) -> None:
        if not self._name.text().strip():
            self._editor.refuse("Give the derived parameter a name.")
        elif self._define(self._name.text().strip(), self._formula.text().strip()):
            self._name.clear()
            self._formula.clear()

    def _define(self, name: str, formula: str | None) -> bool:
        change = partial(with_derived, name=name, formula=formula, data=self._shown.data if self._shown else None)
        return self._editor.apply(f"{'Remove' if formula is None else 'Define'} {name}", change)


class _Sheet(QTableWidget):
    """A row of texts for each parameter, as tall as its rows. `itemChanged` hears the user only."""

    def __init__(self, name: str, headings: Sequence[str]) -> None:
        super().__init__(0, len(headings))
        self.names: list[str] = []
        self.setAccessibleName(name)
        self.setHorizontalHeaderLabels(headings)
        self.setTabKeyNavigation(False)
        self.setCornerButtonEnabled(False)
        self.setWordWrap(False)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setEditTriggers(self.editTriggers() | QTableWidget.EditTrigger.SelectedClicked)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setHighlightSections(False)
        down = SymbolHeader(self)
        down.setMinimumWidth(70)
        down.setMaximumWidth(150)

    def fill(self, texts: dict[str, list[str]]) -> None:
        self.blockSignals(True)
        self.names = list(texts)
        self.setRowCount(len(texts))
        self.setVerticalHeaderLabels([symbol_text(name) for name in texts])
        for place, cells in enumerate(texts.values()):
            for position, text in enumerate(cells):
                if (item := self.item(place, position)) is None:
                    self.setItem(place, position, item := QTableWidgetItem())
                item.setText(text)
        self.blockSignals(False)
        headings = self.horizontalHeader().sizeHint().height()
        self.setFixedHeight(headings + self.verticalHeader().length() + 2 * self.frameWidth())
        self.setVisible(bool(texts))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and (item := self.currentItem()) is not None:
            item.setText("")
        else:
            super().keyPressEvent(event)


def _text(value: float | None) -> str:
    return "" if value is None else repr(float(value)).removesuffix(".0")
