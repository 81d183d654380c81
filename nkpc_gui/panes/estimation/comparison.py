"""Which models stand beside the current one."""

from functools import partial
from typing import Any, Literal

from PySide6.QtWidgets import QMenu, QPushButton

from nkpc_engine.analysis.model_names import with_model_added
from nkpc_engine.model.spec import ModelSpec
from nkpc_gui.document import Document
from nkpc_gui.widgets.forms import caption


class CompareButton(QPushButton):
    """The choice is part of the analysis, so it is saved, and can be undone."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.setAccessibleName("Compare models")
        self.options = QMenu(self)
        self.options.aboutToShow.connect(self._list_models)
        self.setMenu(self.options)

    def models(self) -> list[ModelSpec]:
        current, analysis = self._document.model, self._document.analysis
        shown = [spec for spec in analysis.model if spec is current or analysis.report.compares(spec.name)]
        return (
            [spec.replace(also=()) for spec in shown] if analysis.report.main_estimators_only and shown[1:] else shown
        )

    def refresh(self) -> None:
        count = len(self.models())
        self.setText("Compare models" if count < 2 else f"Comparing {count} models")

    def _list_models(self) -> None:
        self.options.clear()
        specs, shown = self._document.analysis.model, {spec.name for spec in self.models()}
        self.options.addAction("Duplicate this model and compare", self._duplicate)
        self.options.addAction("All models", lambda: self._choose("all")).setEnabled(len(shown) < len(specs))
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
        action.setChecked(self._document.analysis.report.main_estimators_only)

    def _duplicate(self) -> None:
        if (spec := self._document.model) is not None:
            analysis, shown = self._document.analysis, self.models()
            added = with_model_added(analysis, spec.replace(published=None), self._document.study.known_data)
            copy = added.model[-1]
            names = "all" if analysis.report.compare == "all" else tuple(each.name for each in (*shown, copy))
            edited = added.replace(report=added.report.replace(compare=names))
            self._document.edit("Duplicate model", edited, select=copy.name)

    def _toggle_main_only(self) -> None:
        self._store(main_estimators_only=not self._document.analysis.report.main_estimators_only)

    def _choose(self, names: set[str] | Literal["all"]) -> None:
        self._store(compare=names if names == "all" else tuple(sorted(names)) if len(names) > 1 else ())

    def _store(self, **choices: Any) -> None:
        analysis = self._document.analysis
        self._document.edit("Choose the models to compare", analysis.replace(report=analysis.report.replace(**choices)))
