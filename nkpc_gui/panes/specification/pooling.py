"""How a model uses a panel: one unit, or the ticked units pooled, with their effects and weights."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtWidgets import QFormLayout, QListView, QListWidget, QListWidgetItem, QWidget

from nkpc_engine.errors import InputError
from nkpc_engine.model.design import Design
from nkpc_engine.model.panel.rows import Panel
from nkpc_engine.model.recommendation import on_one_unit, pooling
from nkpc_engine.model.settings import Effect, PanelSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term
from nkpc_gui.panes.specification.editor import Editor, Shown
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import STRETCH, Choice, check_box, column, label, link_button, panel, row, tooltip
from nkpc_gui.widgets.series_choice import SeriesChoice
from nkpc_gui.widgets.ticking import TickOnText

_EFFECTS: dict[Effect, tuple[str, str]] = {
    "unit": ("Unit effects", "Each unit has its own constant."),
    "time": (
        "Time effects",
        "Each period has its own constant. It absorbs what the units share, such as policy and long-run "
        "expectations, so the slope is a regional one and not the national one.",
    ),
}
_REMOVALS = {"within": "Each unit's mean (within)", "forward": "Each unit's later mean (forward)"}
_WHY_FORWARD = (
    "A unit's mean holds its later errors, which lagged instruments are correlated with. Forward deviations avoid "
    "that. The choice follows the instruments until you change it."
)
_NO_WEIGHTS = ""


class PoolingPanel(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._shown: Shown | None = None
        self._use = shrinkable(Choice("Units to estimate on", self._choose_unit))
        self._effects = {effect: check_box(text, self._tick_effects, tip) for effect, (text, tip) in _EFFECTS.items()}
        self._weights = SeriesChoice("Weights", self._choose_weights)
        self._weights.setToolTip(tooltip("A measure of size, such as population, taken from the period before."))
        self._removal = shrinkable(
            Choice("Removal of the effects", lambda removal: self._change(removal=removal), _REMOVALS.items())
        )
        self._removal.setToolTip(tooltip(_WHY_FORWARD))
        self.units = QListWidget()
        self.units.setAccessibleName("Pooled units")
        self.units.setFlow(QListView.Flow.LeftToRight)
        self.units.setWrapping(True)
        self.units.setResizeMode(QListView.ResizeMode.Adjust)
        self.units.setSelectionMode(QListView.SelectionMode.NoSelection)
        self.units.setItemDelegate(TickOnText(self.units))
        self.units.itemChanged.connect(lambda _: self._pool(self._ticked()))
        self._count = label(role="muted")

        self._form = form = QFormLayout()
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.addRow(label("Estimate on"), self._use)
        self._effects_row = panel(row(*self._effects.values(), STRETCH, spacing=14))
        form.addRow(label("Allow for"), self._effects_row)
        form.addRow(label("Weights"), self._weights)
        form.addRow(label("Take out"), self._removal)
        heading = row(label("Units", "heading"), self._count, STRETCH, link_button("Tick all", lambda: self._pool(())))
        self._listed = panel(column(heading, (self.units, 1), spacing=2))
        layout = column(form, (self._listed, 1000), STRETCH)
        layout.setContentsMargins(0, 8, 4, 0)
        self.setLayout(layout)

    def show_model(self, shown: Shown, design: Design | None) -> None:
        """The design is None unless the model is sound."""
        self._shown, spec, data = shown, shown.spec, shown.data
        self._use.set_options([(None, "The units pooled"), *((unit, f"{unit} alone") for unit in data.units)])
        self._use.set_value(spec.unit)
        pooled = design.spec.panel if design else spec.panel
        for control in (self._effects_row, self._weights):
            self._form.setRowVisible(control, pooled is not None)
        self._form.setRowVisible(self._removal, bool(pooled and pooled.removal and "unit" in pooled.effects))
        self._listed.setVisible(pooled is not None)
        if pooled is None:
            return
        for effect, tick in self._effects.items():
            tick.setChecked(effect in pooled.effects)
        self._removal.set_value(pooled.removal)
        named = [name for name in data.series if str(Term(name, -1)) == pooled.weights]
        typed = [(pooled.weights, pooled.weights)] if pooled.weights and not named else []
        self._weights.show_series(data, above=[(_NO_WEIGHTS, "None: every row counts the same"), *typed])
        self._weights.set_value(named[0] if named else pooled.weights or _NO_WEIGHTS)
        self._show_units(data.units, pooled.units or data.units, design.panel if design else None)

    def leave_out(self, unit: str) -> None:
        self._pool(tuple(other for other in self._ticked() if other != unit))

    def _show_units(self, units: Sequence[str], ticked: Sequence[str], rows: Panel | None) -> None:
        counts = dict(zip(rows.units, rows.used.sum(axis=1).tolist(), strict=True)) if rows else {}
        chosen = set(ticked)
        with QSignalBlocker(self.units):
            if [self.units.item(place).text() for place in range(self.units.count())] != list(units):
                self.units.clear()
                self.units.addItems(list(units))
                letters = self.fontMetrics()
                widest = max(map(letters.horizontalAdvance, units))
                self.units.setGridSize(QSize(widest + 3 * letters.height(), letters.height() + 6))
            for place, unit in enumerate(units):
                item = self.units.item(place)
                item.setCheckState(Qt.CheckState.Checked if unit in chosen else Qt.CheckState.Unchecked)
                self._describe(item, unit in chosen and rows is not None, counts.get(unit, 0), rows)
        self._count.setText(f"{len(counts)} of {len(units)} have rows in use" if rows else "")

    def _describe(self, item: QListWidgetItem, is_pooled: bool, count: int, rows: Panel | None) -> None:
        """A ticked unit that has no complete row is in italics."""
        font = item.font()
        font.setItalic(is_pooled and not count)
        item.setFont(font)
        missing = rows.missing.get(item.text(), 0) if rows else 0
        item.setToolTip(tooltip(f"{count} rows in use; {missing} lack a value." if is_pooled else ""))

    def _ticked(self) -> tuple[str, ...]:
        items = map(self.units.item, range(self.units.count()))
        return tuple(item.text() for item in items if item.checkState() == Qt.CheckState.Checked)

    def _pool(self, units: tuple[str, ...]) -> None:
        """All of them are stored as none, so that a unit in next quarter's file joins in."""
        self._change(units=units if len(units) < self.units.count() else ())

    def _choose_unit(self, unit: str | None) -> None:
        if self._shown is None:
            return
        data = self._shown.data
        if unit is None:
            self._editor.apply("Pool the units", lambda spec: pooling(spec, data))
        else:
            self._editor.apply(f"Estimate on {unit} alone", lambda spec: on_one_unit(spec, unit, data))

    def _tick_effects(self, ticked: bool) -> None:
        self._change(effects=tuple(each for each, tick in self._effects.items() if tick.isChecked()))

    def _choose_weights(self, name: str | None) -> None:
        is_series = self._shown is not None and name in self._shown.data.series
        self._change(weights=str(Term(name, -1)) if name and is_series else name or None)

    def _change(self, **changes: Any) -> None:
        def change(spec: ModelSpec) -> ModelSpec:
            if spec.unit is not None:
                raise InputError("The model now uses one unit. Choose again.")
            return spec.replace(panel=(spec.panel or PanelSpec()).replace(**changes))

        self._editor.apply("Change the panel", change)
