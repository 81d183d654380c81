"""The Estimation pane: settings on the left, and the estimates that follow them on the right."""

from functools import partial
from typing import NamedTuple

from PySide6.QtWidgets import QTabWidget, QWidget

from nkpc_engine.analysis.comparing import obstacles
from nkpc_engine.analysis.study import Column, Study
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_engine.model.compiling import compile_equations, completing_variables
from nkpc_engine.model.estimators import ESTIMATORS, EstimatorName
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress
from nkpc_gui.document import Document, Errand
from nkpc_gui.jobs import JobRunner, Task
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.estimation.comparison import CompareButton
from nkpc_gui.panes.estimation.covariance import CovarianceSection
from nkpc_gui.panes.estimation.curve import CurveTab
from nkpc_gui.panes.estimation.estimators import EstimatorSection
from nkpc_gui.panes.estimation.full_information import FullInformationView
from nkpc_gui.panes.estimation.restrictions import RestrictionSection
from nkpc_gui.panes.estimation.results import CoefficientTab, FitTab, OptimaTab, TableTab
from nkpc_gui.panes.estimation.searching import CompletingSection, OptimiserSection
from nkpc_gui.panes.estimation.system import SystemDialog, SystemSection
from nkpc_gui.widgets.arranging import side_panel
from nkpc_gui.widgets.forms import STRETCH, column, link_button, panel, row


class _Options(NamedTuple):
    """What the settings can offer for a model."""

    obstacles: dict[EstimatorName, str]
    series: list[str]
    completing: tuple[str, ...]


class EstimationPane(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self._surveying, self._opening = Task(jobs, "Checking the estimators"), Task(jobs, "Reading the series")
        self._surveyed: object = None
        self.estimators = EstimatorSection(document, self.edit_system)
        self.completing, self._system = CompletingSection(document), SystemSection(document, self.edit_system)
        self._sections = (
            self.estimators,
            CovarianceSection(document),
            RestrictionSection(document),
            self.completing,
            self._system,
            OptimiserSection(document),
        )
        self._settings = side_panel(panel(column(*self._sections, STRETCH, spacing=0)))
        self.comparison = CompareButton(document)
        self.table = TableTab(document, jobs, self.comparison.models)
        self.coefficients = CoefficientTab(document, jobs, self.comparison.models)
        self.optima = OptimaTab(document, jobs, self.comparison.models)
        self.fit = FitTab(document, jobs)
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Estimation results")
        self.tabs.addTab(self.table, "Table")
        self.tabs.addTab(self.coefficients, "Coefficients")
        self.tabs.addTab(self.fit, "Fit and residuals")
        self.curve = CurveTab(document, jobs)
        self.tabs.addTab(self.curve, "Curve")
        self.tabs.addTab(self.optima, "Optima")
        self.full_information = FullInformationView(document, jobs)
        self.tabs.addTab(self.full_information, "Full information")
        self._offer_tab(self.optima, False)
        for tab in (self.table, self.coefficients):
            tab.estimated.connect(self._offer_optima)
        self.tabs.setCornerWidget(self.comparison)
        self._is_wide = False
        self._widen = link_button("Hide the settings", self._toggle_settings, "Leave more room for a wide table.")
        self._artefact = link_button("Could it be an artefact?", lambda: document.ask_for(Errand.CHECK_ARTEFACT))
        self._onward = panel(
            row(
                link_button("Read the verdict", lambda: document.go_to("diagnostics")),
                link_button("See the robust set", lambda: document.go_to("sets")),
                self._artefact,
                STRETCH,
                self._widen,
            )
        )
        self.setLayout(row(self._settings, (column((self.tabs, 1), self._onward, spacing=0), 1), margin=10))

    def refresh(self) -> None:
        spec = self.document.model
        for widget in (self._onward, self.comparison):
            widget.setVisible(spec is not None)
        self._settings.setVisible(spec is not None and not self._is_wide)
        if spec is None:
            return
        self.comparison.refresh()
        self._offer_tab(self.full_information, spec.any_inputs.completing_var)
        for series_only in (self.completing, self._system, self._artefact):
            series_only.setVisible(not spec.panel)
        for section in self._sections:
            section.show_model(spec)
        study, bare = self.document.study, spec.core("gmm").replace(covariance=Covariance(), restrictions={})
        if self._surveyed != (study.data_key, bare):
            self._surveyed, blank = (study.data_key, bare), _Options({}, [], spec.completing.variables)
            self._surveying.start(
                partial(_survey, study, bare), self._offer, lambda _: self._offer(blank), self._forget
            )

    def _offer_optima(self, columns: tuple[Column, ...]) -> None:
        fits = [column.fit for column in columns if column.fit]
        self._offer_tab(self.optima, any(fit.rivals or fit.active_bounds for fit in fits))

    def _offer_tab(self, tab: QWidget, has_content: bool) -> None:
        """One with nothing to show is hidden, but never from under the user."""
        self.tabs.setTabVisible(self.tabs.indexOf(tab), has_content or self.tabs.currentWidget() is tab)

    def edit_system(self) -> None:
        self._opening.start(self.document.study.data, self._open_system, self._refuse_system)

    def _toggle_settings(self) -> None:
        self._is_wide = not self._is_wide
        self._widen.setText("Show the settings" if self._is_wide else "Hide the settings")
        self.refresh()

    def _forget(self) -> None:
        self._surveyed = None

    def _offer(self, options: _Options) -> None:
        self.estimators.show_obstacles(options.obstacles)
        self.completing.show_series(options.series, options.completing)

    def _open_system(self, data: Dataset) -> None:
        if (spec := self.document.model) is not None:
            try:
                SystemDialog(self, spec, data, self._store_system).open()
            except InputError as error:
                self._refuse_system(error)

    def _refuse_system(self, error: WorkbenchError) -> None:
        self.document.tell(f"Put the model right before you add equations to it. {error}", "error")

    def _store_system(self, spec: ModelSpec) -> None:
        chosen: list[EstimatorName] = list(spec.estimators)
        if spec.other_equations and not spec.any_inputs.other_equations:
            chosen.append("system-fiml")
        elif not spec.other_equations:
            chosen = [name for name in chosen if not ESTIMATORS[name].inputs.other_equations] or ["gmm"]
        edited = spec.replace(estimator=chosen[0], also=tuple(chosen[1:]))
        if (current := self.document.model) and current.name == spec.name:
            self.document.replace_model("Edit the system's equations", edited)


def _survey(study: Study, spec: ModelSpec, progress: Progress) -> _Options:
    data = study.data(progress)
    equation = compile_equations(spec, data)[0]
    # The user's own series first: a file may hold hundreds of raw ones.
    names = [name for name in (*study.analysis.series, *data.series) if name in data.series]
    try:
        in_use = completing_variables(spec, equation, data)
    except InputError:
        in_use = spec.completing.variables  # so that the one at fault can be unticked
    offered = [name for name in dict.fromkeys(names) if name != equation.dependent.name]
    return _Options(obstacles(study, spec, progress), offered, in_use)
