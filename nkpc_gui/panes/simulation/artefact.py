"""Could the current model's estimate be an artefact?"""

from typing import Any

from nkpc_engine.analysis.robustness import artefact_check, request_key
from nkpc_engine.experiments.artefact import Artefact, candidate_parameters, usual_replications
from nkpc_engine.experiments.calibration import NOT_FOR_PANELS
from nkpc_engine.model.requests.robustness import ArtefactSpec
from nkpc_engine.report.figures.simulation import artefact_figure
from nkpc_engine.report.simulation.artefact import artefact_answer, artefact_table
from nkpc_gui.document import Document, Errand
from nkpc_gui.jobs import Job, JobRunner, Task
from nkpc_gui.panes.base import Pane
from nkpc_gui.panes.simulation.numbers import NumberList
from nkpc_gui.views.plot import Plot
from nkpc_gui.views.table_view import TableView
from nkpc_gui.widgets.forms import Count, column, label, link_button, panel, row
from nkpc_gui.widgets.notice import Action, Notice
from nkpc_gui.widgets.result_area import ResultArea
from nkpc_gui.widgets.symbols import SymbolChoice, symbol_options

LARGEST_SEED = 2**31 - 1
_ABOUT = (
    "Could your estimate be an artefact? The check builds systems that resemble your data but have a known forward "
    "weight, from zero upwards, and shows what your estimator would report in each."
)


class ArtefactView(Pane):
    def __init__(self, document: Document, jobs: JobRunner) -> None:
        super().__init__(document, jobs)
        self._listing = Task(jobs, "Reading the model")
        self._fault, self.answer = Notice(), Notice()
        self._parameter = SymbolChoice("Parameter to set", lambda name: self._change(parameter=name, values=()))
        self._values = NumberList(
            "True values",
            lambda values: self._change(values=values),
            self._say,
            "Automatic, or such as 0, 0.5, 1",
        )
        self._replications = Count("Replications", 10, 100_000, lambda count: self._change(replications=count))
        self._seed = Count("Seed", 0, LARGEST_SEED, lambda seed: self._change(seed=seed))
        remove = link_button(
            "Remove the check", lambda: document.edit_model("Remove the artefact check", artefact=None)
        )
        self._settings = panel(
            row(
                *(label("Set the true"), self._parameter, label("to"), (self._values, 1)),
                *(label("Replications"), self._replications, label("Seed"), self._seed, remove),
            )
        )
        self.plot, self.table = Plot("Artefact check"), TableView("Artefact check")
        results = panel(column(self.answer, (row((self.plot, 5), (self.table, 9)), 1)))
        self.area = ResultArea(jobs, "Simulating your estimator", results, self._draw)
        self._model_name = ""
        self.setLayout(column(self._settings, self._fault, (self.area, 1)))

    def check(self) -> None:
        """Store the check in the model if it is not there yet, and run it."""
        if self.document.model is not None and self.document.model.artefact is None:
            self.document.edit_model("Add the artefact check", artefact=ArtefactSpec())
        self.refresh()
        if self.area.result is None:
            self.area.run()

    def refresh(self) -> None:
        study, model = self.document.study, self.document.model
        request = model.artefact if model else None
        self._settings.setVisible(request is not None and not (model and model.panel))
        self._fault.clear()
        if self.area.lacks_model(self.document) or model is None:
            return
        if model.panel:
            self.area.show_message(
                NOT_FOR_PANELS, Action("Choose a unit", lambda: self.document.ask_for(Errand.CHOOSE_UNIT))
            )
            return
        if request is None:
            self.area.show_message(_ABOUT, Action("Run the check", self.check))
            return

        def usual(job: Job) -> tuple[list[str], int]:
            design = study.design(model, job)
            return candidate_parameters(design), usual_replications(design)

        def offer(offered: tuple[list[str], int]) -> None:
            names, replications = offered
            self._replications.set_value(request.replications or replications)
            self._parameter.set_options(symbol_options(names))
            self._parameter.set_value(request.parameter or next(iter(names), None))

        self._listing.start(usual, offer)
        self._values.set_values(request.values)
        self._seed.set_value(request.seed)
        self._model_name, key = model.name, request_key(study, model, request)
        self.area.request(
            key,
            lambda job: artefact_check(study, model, request, job, job.publish),
            costly=True,
            ready=study.memo.peek(key),
            prompt="The check takes some seconds, so it runs when you ask.",
        )

    def _change(self, **changes: Any) -> None:
        if (model := self.document.model) is not None and model.artefact is not None:
            self.document.edit_model("Change the artefact check", artefact=model.artefact.replace(**changes))

    def _say(self, fault: str) -> None:
        self._fault.say(fault, "error")

    def _draw(self, result: Artefact) -> None:
        kind, text = artefact_answer(result) if result.is_complete else ("info", "The figures so far, as it runs.")
        self.answer.say(text, kind)
        self.plot.show_figure(artefact_figure(result))
        self.table.show_tables([artefact_table(self._model_name, result)])
