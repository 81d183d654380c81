"""A button that fills an empty column, offered only once its change has been tried and has worked."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from nkpc_engine.analysis.likelihoods import TriedChange, find_remedy, possible_remedies
from nkpc_engine.analysis.study import Column, Study
from nkpc_engine.progress import Progress
from nkpc_engine.report.full_information import REMEDIES
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner, Task
from nkpc_gui.widgets.forms import STRETCH, button, row, tooltip


class RemedyButton(QWidget):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__()
        self._document, self._task = document, Task(jobs, "Trying other settings")
        self._key: object = None
        self._remedy: TriedChange | None = None
        self._button = button("", self._apply)
        self.setLayout(row(self._button, STRETCH))
        self.hide()

    def offer(self, study: Study, columns: Sequence[Column]) -> None:
        """For the first of the current model's columns that a change can fill."""
        model = self._document.model
        failed = [
            column for column in columns if model and column.spec.name == model.name and any(possible_remedies(column))
        ]
        key = (study.data_key, [column.spec.core(column.estimator) for column in failed])
        if key == self._key:
            return
        self._key = key
        self._task.drop()
        self._show(None)

        def search(progress: Progress) -> TriedChange | None:
            return next(filter(None, (find_remedy(study, column, progress) for column in failed)), None)

        if failed:
            self._task.start(search, self._show)

    def _show(self, remedy: TriedChange | None) -> None:
        self._remedy = remedy
        if remedy:
            text, meaning = REMEDIES[remedy.kind]
            self._button.setText(text)
            self._button.setToolTip(tooltip(meaning))
        self.setVisible(remedy is not None)

    def _apply(self) -> None:
        if remedy := self._remedy:
            self._show(None)
            self._key = None
            self._document.edit_model("Change the VAR", completing=remedy.spec.completing)
