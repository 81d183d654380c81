"""The tab that plots the curve against its driving variable, and says whether it bends."""

from functools import partial

from PySide6.QtWidgets import QStackedWidget

from nkpc_engine.analysis.curve import model_curve
from nkpc_engine.analysis.study import Study
from nkpc_engine.bends.equal_slopes import ThresholdSearch
from nkpc_engine.bends.shape import CurveShape
from nkpc_engine.errors import InputError
from nkpc_engine.model.bend import Kink
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.templates.building import can_bend, with_bend
from nkpc_engine.progress import Progress
from nkpc_engine.prose import number_text
from nkpc_engine.report.curve import curve_figure, curve_finding, curve_table
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.views.plot import Plot
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.forms import STRETCH, column, link_button, panel, row
from nkpc_gui.widgets.notice import Action, Notice
from nkpc_gui.widgets.result_area import ResultArea

_SWITCHES = ("Show the slopes and tests", "Show the plot")


class CurveTab(Pane):
    """The current model alone, by its main estimator."""

    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self.finding, self.plot, self.table = Notice(), Plot("The curve"), TableView("Slopes and tests")
        self._pages = QStackedWidget()
        for page in (self.plot, self.table):
            self._pages.addWidget(page)
        self._switch = link_button(_SWITCHES[0], self._turn_page)
        content = panel(column(self.finding, (self._pages, 1), row(self._switch, STRETCH)))
        self.area = ResultArea(jobs, "Looking for a bend", content, self._draw)
        self.setLayout(column(self.area, margin=6))

    def refresh(self) -> None:
        spec, study = self.document.model, self.document.study
        if not self.area.lacks_model(self.document) and spec is not None:
            self.area.request((study.data_key, spec.core(), spec.name), partial(_examine, study, spec))

    def _draw(self, examined: tuple[CurveShape, bool]) -> None:
        shape, is_template = examined
        action, search = None, shape.search
        if is_template and isinstance(search, ThresholdSearch) and shape.bend != Kink(shape.driver.name, search.best):
            verb = "Move the bend to" if shape.bend else "Let it bend at"
            action = Action(f"{verb} {number_text(search.best, 4)}", partial(self._bend, shape, search.best))
        self.finding.say(curve_finding(shape), "info", action)
        self.plot.show_figure(curve_figure(shape))
        self.table.show_tables([curve_table(shape)])

    def _bend(self, shape: CurveShape, threshold: float) -> None:
        if self.area.result is not None and (spec := self.document.model) is not None:
            try:
                self.document.replace_model("Bend the curve", with_bend(spec, threshold, shape.fit.design.data))
            except InputError as error:
                self.document.tell(str(error), "error")

    def _turn_page(self) -> None:
        self._pages.setCurrentIndex(page := 1 - self._pages.currentIndex())
        self._switch.setText(_SWITCHES[page])


def _examine(study: Study, spec: ModelSpec, progress: Progress) -> tuple[CurveShape, bool]:
    return model_curve(study, spec, progress), can_bend(spec, study.data(progress))
