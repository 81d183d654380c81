"""Which models stand beside the current one."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QPushButton

from nkpc_engine.model.spec import ModelSpec
from nkpc_gui.document import Document
from nkpc_gui.widgets.forms import caption


class CompareButton(QPushButton):
    """A way of looking at the models, like the choice of the current one, so it is no edit."""

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._chosen: set[str] | None = set()
        """None for all models, those added later included."""
        self._main_only = False
        self.setAccessibleName("Compare models")
        self.options = QMenu(self)
        self.options.aboutToShow.connect(self._list_models)
        self.setMenu(self.options)
        document.loaded.connect(lambda: self._choose(set()))

    def models(self) -> list[ModelSpec]:
        current = self._document.model
        shown = [
            spec
            for spec in self._document.analysis.model
            if spec is current or self._chosen is None or spec.name in self._chosen
        ]
        return [spec.replace(also=()) for spec in shown] if self._main_only and len(shown) > 1 else shown

    def refresh(self) -> None:
        count = len(self.models())
        self.setText("Compare models" if count < 2 else f"Comparing {count} models")

    def _list_models(self) -> None:
        self.options.clear()
        specs, shown = self._document.analysis.model, {spec.name for spec in self.models()}
        self.options.addAction("Duplicate this model and compare", self._duplicate)
        self.options.addAction("All models", lambda: self._choose(None)).setEnabled(len(shown) < len(specs))
        self.options.addAction("This model alone", lambda: self._choose(set())).setEnabled(len(shown) > 1)
        self.options.addSeparator()
        for spec in specs:
            action = self.options.addAction(caption(spec.name), partial(self._choose, shown ^ {spec.name}))
            action.setCheckable(True)
            action.setChecked(spec.name in shown)
            action.setEnabled(spec is not self._document.model)
        self.options.addSeparator()
        action = self.options.addAction("Main estimators only", self._toggle_main_only)
        action.setCheckable(True)
        action.setChecked(self._main_only)

    def _duplicate(self) -> None:
        if (spec := self._document.model) is not None:
            self._document.add_model(spec.replace(published=None), "Duplicate model")
            names = {spec.name, *(shown.name for shown in self.models())}
            self._choose(None if self._chosen is None else names)

    def _toggle_main_only(self) -> None:
        self._main_only = not self._main_only
        self._choose(self._chosen)

    def _choose(self, names: set[str] | None) -> None:
        self._chosen = names
        self.refresh()
        self.changed.emit()
