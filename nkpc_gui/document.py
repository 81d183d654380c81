"""The open analysis. An edit makes a new value, and undo is a stack of them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal

from nkpc_engine.analysis.model_names import with_copies_named, with_model_added
from nkpc_engine.analysis.project.recovery import Stamp
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.parsed import Files
from nkpc_engine.model.recommendation import following_recommendation
from nkpc_engine.model.spec import ModelSpec

_UNDO_DEPTH = 500


class Errand(Enum):
    """What one part of the window may ask of a pane."""

    IMPORT_DATA = auto()
    REPEAT_MODEL = auto()
    NEW_MODEL = auto()
    CHOOSE_UNIT = auto()
    SHOW_BREAKS = auto()
    CHECK_ARTEFACT = auto()


class _Step(NamedTuple):
    """The state on the other side of an edit."""

    description: str
    study: Study
    selected: str | None


class Document(QObject):
    changed = Signal()
    """The analysis, its files or the current model changed."""
    loaded = Signal()
    """Another analysis took this one's place."""
    saved = Signal()
    pane_wanted = Signal(str)
    errand_asked = Signal(object)
    told = Signal(str, str)
    outdated_changed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.study = self._saved = Study()
        self.path: Path | None = None
        self.stamp: Stamp = None
        """The version of that file which was last read or written."""
        self._outdated: dict[str, object] = {}
        self._selected: str | None = None
        self._undo: list[_Step] = []
        self._redo: list[_Step] = []
        self._merge: str | None = None

    @property
    def analysis(self) -> Analysis:
        return self.study.analysis

    @property
    def model(self) -> ModelSpec | None:
        """The current model."""
        return self.analysis.find_model(self._selected) or next(iter(self.analysis.model), None)

    @property
    def modified(self) -> bool:
        return not _same(self.study, self._saved)

    @property
    def outdated(self) -> list[str]:
        """The data files that have changed on disk, and that have not been read again since."""
        return [file for file, content in self._outdated.items() if self.study.files.get(file) is content]

    def mark_outdated(self, study: Study, files: Iterable[str]) -> None:
        """Of these files, as that snapshot holds them."""
        self._outdated = {file: study.files[file] for file in files}
        self.outdated_changed.emit()

    @property
    def undo_text(self) -> str | None:
        return self._undo[-1].description if self._undo else None

    @property
    def redo_text(self) -> str | None:
        return self._redo[-1].description if self._redo else None

    def load(self, study: Study, path: Path | None = None, modified: bool = False, stamp: Stamp = None) -> None:
        """Start on another analysis. `modified` is for work that no file holds yet."""
        self.study, self._saved, self.path = study, Study() if modified else study, path
        self.stamp = stamp
        self._undo, self._redo, self._selected, self._merge = [], [], None, None
        self.changed.emit()
        self.loaded.emit()

    def mark_saved(self, path: Path | None, study: Study, stamp: Stamp = None) -> None:
        """Record the snapshot that was written. Edits made since then remain unsaved."""
        self.path, self._saved, self.stamp = path, study, stamp
        self.saved.emit()

    def edit(
        self,
        description: str,
        analysis: Analysis,
        files: Files | None = None,
        select: str | None = None,
        merge: str | None = None,
    ) -> None:
        """One undoable step. `files` adds or replaces data files. Edits in a row with one `merge` key undo as one."""
        known = {**self.study.files, **(files or {})}
        used = {source.file: known[source.file] for source in analysis.data if source.file and source.file in known}
        study = replace(self.study, analysis=analysis, files=used)
        if _same(study, self.study):
            return
        if merge is None or merge != self._merge:
            self._undo = [*self._undo[1 - _UNDO_DEPTH :], _Step(description, self.study, self._selected)]
        self.study, self._redo, self._merge = study, [], merge
        self._selected = select or self._selected
        self.changed.emit()

    def edit_model(self, description: str, merge: str | None = None, **changes: Any) -> None:
        """Change fields of the current model."""
        if self.model is not None:
            self.replace_model(description, self.model.replace(**changes), merge)

    def replace_model(self, description: str, new: ModelSpec, merge: str | None = None) -> None:
        if self.model is not None:
            self.replace_models(description, {self.model.name: new}, merge)

    def replace_models(self, description: str, by_name: Mapping[str, ModelSpec], merge: str | None = None) -> None:
        """One undoable step. The current model stays current, whatever it is then called."""
        from nkpc_engine.analysis.implications import with_scenarios_pinned  # it would delay the first paint

        edited, data, select = self.analysis, self.study.known_data, None
        for old in self.analysis.model:
            if (new := by_name.get(old.name)) is not None:
                if data is not None:
                    new = with_scenarios_pinned(self.study, old, following_recommendation(old, new, data))
                edited = edited.with_model(old.name, new)
        if edited != self.analysis:
            edited = with_copies_named(edited, data)
        if self.model is not None:
            select = edited.model[self.analysis.model.index(self.model)].name
        self.edit(description, edited, select=select, merge=merge)

    def add_model(self, spec: ModelSpec, description: str = "Add model") -> None:
        """Add a model under a name that is free, and make it current."""
        added = with_model_added(self.analysis, spec, self.study.known_data)
        self.edit(description, added, select=added.model[-1].name)

    def select(self, name: str) -> None:
        if self.model is not None and self.model.name != name:
            self._selected, self._merge = name, None
            self.changed.emit()

    def undo(self) -> None:
        self._travel(self._undo, self._redo)

    def redo(self) -> None:
        self._travel(self._redo, self._undo)

    def go_to(self, pane: str) -> None:
        self.pane_wanted.emit(pane)

    def ask_for(self, errand: Errand) -> None:
        """The window shows the pane whose errand it is, and has it run."""
        self.errand_asked.emit(errand)

    def tell(self, text: str, kind: str = "status") -> None:
        """A passing word in the status bar, or a bar above the pane of kind "info", "warning" or "error"."""
        self.told.emit(text, kind)

    def _travel(self, source: list[_Step], target: list[_Step]) -> None:
        if source:
            step = source.pop()
            target.append(_Step(step.description, self.study, self._selected))
            self.study, self._selected, self._merge = step.study, step.selected, None
            self.changed.emit()


def _same(first: Study, second: Study) -> bool:
    # Dicts compare without regard to order, but each series may use only those above it.
    same_order = list(first.analysis.series) == list(second.analysis.series)
    return first.analysis == second.analysis and same_order and first.sources_key == second.sources_key
