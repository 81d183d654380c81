"""The tab that shows how FIML, VAR-ML and OI-GMM reached their estimates, and the model that they solved."""

from typing import NamedTuple

from nkpc_engine.analysis.likelihoods import SolvedColumn, column_profile, solved_column
from nkpc_engine.analysis.study import Study
from nkpc_engine.estimation.full_information.optima import LikelihoodSearch
from nkpc_engine.model.estimators import ESTIMATORS, EstimatorName
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress
from nkpc_engine.report import full_information as report
from nkpc_engine.report.cautions import caution_text
from nkpc_engine.report.charts.chart import Chart
from nkpc_engine.report.figures.full_information import path_figure, profile_figure
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.estimation.remedy import RemedyButton
from nkpc_gui.views.plot import Plot
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.forms import STRETCH, Choice, column, label, link_button, panel, row
from nkpc_gui.widgets.notice import Action, Notice
from nkpc_gui.widgets.result_area import ResultArea
from nkpc_gui.widgets.symbols import SymbolChoice, symbol_options

_PAGES = [(False, "The search"), (True, "The VAR and its roots")]


class _Result(NamedTuple):
    study: Study
    solved: SolvedColumn


class FullInformationView(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self._result: _Result | None = None
        self.estimator = Choice("Full-information estimator", lambda _: self.refresh())
        self.page = Choice("Show", lambda _: self._show_page(), _PAGES)
        self.parameter = SymbolChoice("Parameter to plot", lambda _: self._show_page())
        self.estimator.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self._subject = panel(row(label("Parameter"), self.parameter))
        self._onward = link_button("See the responses to shocks", lambda: document.go_to("implications"))
        groups = row(label("Estimator"), self.estimator), row(label("Show"), self.page)
        self._controls = panel(row(*groups, self._subject, self._onward, STRETCH, spacing=18))
        self.notice, self.plot, self.tables = (
            Notice(),
            Plot("Full-information plot"),
            TableView("Full-information tables"),
        )
        self.plot_area = ResultArea(jobs, "Tracing the profile likelihood", self.plot, self.plot.show_figure)
        self.remedy = RemedyButton(document, jobs)
        content = panel(column(self.notice, self.remedy, (row((self.plot_area, 5), (self.tables, 4)), 1)))
        self.area = ResultArea(jobs, "Solving the model", content, self._show)
        self.setLayout(column(self._controls, (self.area, 1), margin=6))
        self._show_controls(solved=False)

    def refresh(self) -> None:
        spec, study = self.document.model, self.document.study
        offered = [name for name in spec.estimators if ESTIMATORS[name].inputs.completing_var] if spec else []
        self._controls.setVisible(bool(offered))
        if self.area.lacks_model(self.document) or spec is None:
            return
        if not offered:
            self.area.show_message(
                "FIML and OI-GMM solve the model together with a VAR for its other variables. Add them to see the "
                "profile likelihood and the solved model.",
                Action("Add FIML and OI-GMM", self._add_estimators),
            )
            return
        self.estimator.set_options((name, ESTIMATORS[name].title) for name in offered)
        estimator = self.estimator.value
        key = study.key("full-information", spec.name, spec.core(estimator))
        self.area.request(key, lambda progress: _find(study, spec, estimator, progress))

    def _add_estimators(self) -> None:
        if spec := self.document.model:
            self.document.edit_model("Add FIML and OI-GMM", also=(*spec.also, "fiml", "oi-gmm"))

    def _show(self, result: _Result) -> None:
        self._result, solved = result, result.solved
        self.parameter.set_options(symbol_options(report.plotted_parameters(solved)))
        if solved.column.fit is None:
            self.notice.say(str(solved.column.error), "error")
        else:
            self.notice.say(" ".join(map(caution_text, solved.column.fit.cautions[:2])), "warning")
        self.remedy.offer(result.study, [solved.column])
        self._show_page()

    def _show_page(self) -> None:
        if self._result is None:
            return
        study, solved = self._result
        self.page.setEnabled(solved.solved is not None)
        if solved.solved is None:
            self.page.set_value(False)
        self._show_controls(solved=self.page.value)
        parameter, search = self.parameter.value, solved.search
        if self.page.value:
            self.tables.show_tables(report.solution_tables(solved))
            return
        self.tables.show_tables(
            [*report.optima_tables(solved), *report.lag_tables(solved), *report.path_tables(solved)]
        )
        if not isinstance(search, LikelihoodSearch):
            self._show_figure(path_figure(solved, parameter))
            return
        key = study.key("profile", solved.design.spec, parameter)
        self.plot_area.request(
            key, lambda job: profile_figure(solved, column_profile(study, solved.column, parameter, job))
        )

    def _show_figure(self, figure: Chart) -> None:
        self.plot_area.request(figure, lambda _: figure, ready=figure)

    def _show_controls(self, solved: bool) -> None:
        self._onward.setVisible(solved)
        self._subject.setVisible(not solved)
        self.plot_area.setVisible(not solved)


def _find(study: Study, spec: ModelSpec, estimator: EstimatorName, progress: Progress) -> _Result:
    estimated = study.column(spec, estimator, progress)
    solved = solved_column(estimated)
    if solved is None:
        assert estimated.error is not None
        raise estimated.error
    return _Result(study, solved)
