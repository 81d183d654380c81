"""The Robustness pane."""

from PySide6.QtWidgets import QTabWidget

from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.robustness.breaks import BreaksTab
from nkpc_gui.panes.robustness.cloud import CloudTab
from nkpc_gui.panes.robustness.rolling import RollingTab
from nkpc_gui.widgets.forms import column


class RobustnessPane(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self.rolling, self.cloud = RollingTab(document, jobs), CloudTab(document, jobs)
        self.breaks = BreaksTab(document, jobs)
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Robustness checks")
        self.tabs.addTab(self.rolling, "Rolling and recursive")
        self.tabs.addTab(self.breaks, "Breaks")
        self.tabs.addTab(self.cloud, "Specification cloud")
        self.setLayout(column(self.tabs, margin=10))
        self._is_new = True
        document.loaded.connect(self._start_afresh)

    def refresh(self) -> None:
        """Each tab follows the document by itself. An analysis opens on a tab that has something to show."""
        model = self.document.model
        if self._is_new and model is not None:
            asked = ((self.breaks, model.breaks), (self.rolling, model.rolling), (self.cloud, model.sweep))
            self.tabs.setCurrentWidget(next((tab for tab, request in asked if request), self.rolling))
            self._is_new = False

    def show_breaks(self) -> None:
        self._is_new = False
        self.tabs.setCurrentWidget(self.breaks)

    def _start_afresh(self) -> None:
        self._is_new = True
