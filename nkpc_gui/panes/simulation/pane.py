"""The Simulation pane: the artefact check of the current model, and the analysis's own simulations."""

from functools import partial

from PySide6.QtWidgets import QMenu, QPushButton, QStackedWidget, QTabWidget

from nkpc_engine.analysis.simulating import bundled_designs
from nkpc_engine.analysis.value import unused_name
from nkpc_engine.errors import WorkbenchError
from nkpc_engine.experiments.calibration import simulation_from_fit
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner, Task
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.simulation.artefact import ArtefactView
from nkpc_gui.panes.simulation.estimation import EstimationEditor
from nkpc_gui.panes.simulation.results import MapView, MonteCarloView, PopulationView
from nkpc_gui.panes.simulation.system import SystemEditor
from nkpc_gui.widgets.arranging import letters, shrinkable
from nkpc_gui.widgets.forms import STRETCH, Choice, button, caption, column, label, link_button, panel, row, scrolling
from nkpc_gui.widgets.name_dialog import ask_name
from nkpc_gui.widgets.notice import Action, Placeholder

_EDITOR_LETTERS = 46


class SimulationPane(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self._chosen: str | None = None
        """A simulation's name, or None for the artefact check."""
        self._shown: str | None = None
        self._calibrating = Task(jobs, "Building a system from the model")
        self._check = button("Could my estimate be an artefact?", self.check_artefact, primary=True)
        self._entries = shrinkable(Choice("Shown simulation", self._choose), 12)
        self._new, self.menu = QPushButton("New simulation"), QMenu(self)
        self._new.setMenu(self.menu)
        self._from_model = self.menu.addAction("From the current model", self.add_from_model)
        self.menu.addSeparator()
        jobs.submit("Reading the papers' designs", lambda job: bundled_designs(), self._list_designs)
        self._entry_actions = [link_button("Rename…", self._ask_name), link_button("Delete", self._delete)]

        self.artefact = ArtefactView(document, jobs)
        self.system, self.estimation = SystemEditor(self._edit), EstimationEditor(self._edit)
        self.population, self.map = PopulationView(jobs), MapView(jobs, self._edit)
        self.monte_carlo = MonteCarloView(jobs, self._edit)
        self.editors, self.results = QTabWidget(), QTabWidget()
        self._lay_out_tabs()
        text = "What would the estimators report if a given model were true? Start from a paper's design."
        self._pages = QStackedWidget()
        self._pages.addWidget(self.artefact)
        self._pages.addWidget(panel(row(self.editors, (self.results, 1), spacing=10)))
        self._pages.addWidget(Placeholder(text, Action("Choose a design", self._new.showMenu)))
        top = row(self._check, STRETCH, label("Show"), (self._entries, 2), *self._entry_actions, self._new)
        self.setLayout(column(top, (self._pages, 1), margin=10))
        document.loaded.connect(self._start_afresh)
        self._start_afresh()

    def _lay_out_tabs(self) -> None:
        self.editors.setAccessibleName("Settings of the simulation")
        self.editors.setFixedWidth(letters(self, _EDITOR_LETTERS))
        self.editors.addTab(panel(column(self.system, margin=4)), "True system")
        self.editors.addTab(scrolling(panel(column(self.estimation, margin=4))), "Estimation")
        self.results.setAccessibleName("Results of the simulation")
        self.results.addTab(self.population, "Population")
        self.results.addTab(self.map, "Map")
        self.results.addTab(self.monte_carlo, "Monte Carlo")
        self.results.currentChanged.connect(lambda _: self._request())

    @property
    def spec(self) -> SimulationSpec | None:
        """The simulation that is shown. With no model to check, it is the first unless another was chosen."""
        simulations = self.document.analysis.simulation
        chosen = next((each for each in simulations if each.name == self._chosen), None)
        shows_check = self.document.model is not None and self._chosen is None
        return chosen or (None if shows_check else next(iter(simulations), None))

    def check_artefact(self) -> None:
        """Run the check on the current model."""
        self._choose(None)
        self.artefact.check()

    def refresh(self) -> None:
        model, spec = self.document.model, self.spec
        entries: list[tuple[str | None, str]] = [(None, f"Artefact check of {model.name}")] if model else []
        entries += [(each.name, each.name) for each in self.document.analysis.simulation]
        self._entries.set_options(entries)
        self._entries.set_value(spec and spec.name)
        self._entries.setEnabled(bool(entries))
        applies = model is not None and model.panel is None
        self._check.setEnabled(applies)
        self._check.setToolTip("" if applies else "This needs a model estimated on one economy's data.")
        self._from_model.setEnabled(applies)
        for action in self._entry_actions:
            action.setVisible(spec is not None)
        self._pages.setCurrentIndex(1 if spec else 0 if model else 2)
        if spec is None:
            return
        self.system.show_spec(spec)
        self.estimation.show_spec(spec)
        if spec.name != self._shown:
            self._shown = spec.name
            for view in (self.population, self.map, self.monte_carlo):
                view.area.show_message("")  # another simulation's results are not even stale ones
            if spec.vary and not spec.replications:
                self.results.setCurrentWidget(self.map)
        self._request()

    def add(self, spec: SimulationSpec) -> None:
        analysis = self.document.analysis
        self._chosen = unused_name(spec.name, (each.name for each in analysis.simulation))
        added = spec.replace(name=self._chosen)
        self.document.edit("Add a simulation", analysis.replace(simulation=(*analysis.simulation, added)))

    def add_from_model(self) -> None:
        study, model = self.document.study, self.document.model

        def refuse(error: WorkbenchError) -> None:
            self.document.tell(f"No simulation can start from this model. {error}", "error")

        if model is not None:
            self._calibrating.start(
                lambda job: simulation_from_fit(study.fit(model, job), model.name), self.add, refuse
            )

    def _request(self) -> None:
        """A result that is under way is told of every edit, so that it stops. The others wait until they are shown."""
        for view in (self.population, self.map, self.monte_carlo):
            if self.spec is not None and (view is self.results.currentWidget() or view is self.monte_carlo):
                view.show_spec(self.document.study, self.spec)

    def _list_designs(self, designs: dict[str, tuple[SimulationSpec, ...]]) -> None:
        for title, specs in designs.items():
            menu = self.menu.addMenu(caption(title)) if len(specs) > 1 else self.menu
            for spec in specs:
                menu.addAction(caption(spec.name if len(specs) > 1 else title), partial(self.add, spec))

    def _start_afresh(self) -> None:
        analysis, model = self.document.analysis, self.document.model
        has_check = model is not None and model.artefact is not None
        self._chosen = analysis.simulation[0].name if analysis.simulation and not has_check else None
        self._shown = None
        if self.isVisible():  # the window may have shown the pane before this heard of the new analysis
            self.refresh()

    def _choose(self, name: str | None) -> None:
        self._chosen = name
        self.refresh()

    def _edit(self, description: str, changed: SimulationSpec | None) -> None:
        """Replace the simulation that is shown, or remove it."""
        analysis, current = self.document.analysis, self.spec
        kept = (changed if each is current else each for each in analysis.simulation)
        self._chosen = self._shown = changed.name if changed else self._chosen
        self.document.edit(description, analysis.replace(simulation=tuple(each for each in kept if each is not None)))

    def _delete(self) -> None:
        self._edit("Delete the simulation", None)

    def _ask_name(self) -> None:
        ask_name(self, "Rename the simulation", self.spec.name if self.spec else "", self._rename)

    def _rename(self, name: str) -> None:
        if (spec := self.spec) is not None:
            others = (each.name for each in self.document.analysis.simulation if each is not spec)
            self._edit("Rename the simulation", spec.replace(name=unused_name(name, others)))
