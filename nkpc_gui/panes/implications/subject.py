"""Whose implications the pane shows: the current model's system, or the model alone."""

from typing import Any

from PySide6.QtCore import QObject, Signal

from nkpc_engine.analysis.implications import ImplicationsRequest, Request, with_scenarios_pinned
from nkpc_engine.analysis.systems import SystemRequest
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.model.requests.implications import ImplicationsSpec
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_gui.document import Document


class Subject(QObject):
    """The choice is a way of looking, so it is no edit and is not stored."""

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self._chosen: dict[str, str | None] = {}
        """By model: a system's name, or None for the model alone."""
        document.loaded.connect(self._forget)

    @property
    def systems(self) -> list[SystemSpec]:
        """Those that hold the current model."""
        model = self.document.model
        return self.document.analysis.systems_of(model.name) if model else []

    @property
    def system(self) -> SystemSpec | None:
        model, systems = self.document.model, self.systems
        if model is None or not systems:
            return None
        chosen = self._chosen.get(model.name, systems[0].name)
        return None if chosen is None else next((system for system in systems if system.name == chosen), systems[0])

    @property
    def model_settings(self) -> ImplicationsSpec:
        return (self.document.model and self.document.model.implications) or ImplicationsSpec()

    def choose(self, system: str | None) -> None:
        if self.document.model is not None:
            self._chosen[self.document.model.name] = system
            self.changed.emit()

    def request(self, of_system: bool) -> Request:
        """There must be a current model."""
        if of_system and self.system:
            return SystemRequest(self.document.study, self.system)
        assert self.document.model is not None
        return ImplicationsRequest(self.document.study, self.document.model)

    def change(self, of_system: bool, description: str, **changes: Any) -> None:
        self.document.edit(description, self.changed_analysis(of_system, **changes))

    def changed_analysis(self, of_system: bool, **changes: Any) -> Analysis:
        """With these settings of the system, or else of the current model."""
        analysis, model = self.document.analysis, self.document.model
        if of_system and (system := self.system):
            return analysis.with_system(system.name, system.replace(**changes))
        changed = self.model_settings.replace(**changes)
        if model is None or changed == self.model_settings:
            return analysis
        pinned = with_scenarios_pinned(self.document.study, model, model.replace(implications=changed))
        return analysis.with_model(model.name, pinned)

    def _forget(self) -> None:
        if self._chosen:
            self._chosen = {}
            self.changed.emit()
