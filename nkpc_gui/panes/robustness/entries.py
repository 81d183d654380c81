"""What rolling estimates and the cloud share: a model's list of named requests, one of which is shown."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from PySide6.QtWidgets import QWidget

from nkpc_engine.analysis.value import unused_name
from nkpc_engine.model.design import Design
from nkpc_engine.model.recommendation import USUAL_TEST
from nkpc_engine.model.requests.robustness import RollingSpec, SweepSpec
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.spec import ModelSpec
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner, Task
from nkpc_gui.panes.base import Pane
from nkpc_gui.widgets.arranging import shrinkable
from nkpc_gui.widgets.forms import Choice, check_box, link_button, row
from nkpc_gui.widgets.notice import Action
from nkpc_gui.widgets.result_area import ResultArea
from nkpc_gui.widgets.robust_tests import RobustTestChoice

Request = TypeVar("Request", RollingSpec, SweepSpec)


class EntriesTab(Pane, Generic[Request]):
    """`field` is the model's field that holds the requests, and `first` proposes one for a design and a name."""

    area: ResultArea

    def __init__(
        self, document: Document, jobs: JobRunner, field: str, noun: str, first: Callable[[Design, str], Request]
    ) -> None:
        super().__init__(document, jobs)
        self._field, self._noun = field, noun
        self._first: Callable[[Design, str], Request] = first
        self._chosen: str | None = None
        self._proposal = Task(jobs, f"Setting up the {noun}")
        self._entries = shrinkable(Choice(f"Shown {noun}", self._choose), 8)
        add = link_button("New", self.add, f"Add another set of {noun} to this model")
        self.entry_row = row((self._entries, 1), add, link_button("Remove", self._remove))
        self.test = shrinkable(RobustTestChoice("Robust test", self.choose_test), 8)
        self.robust = check_box(
            "Robust intervals",
            lambda ticked: self.choose_test(self.test.value if ticked else None),
            "For the two plotted parameters. They stay valid when the instruments are weak.",
        )
        self.robust_row = row(self.robust, (self.test, 1))

    @property
    def requests(self) -> tuple[Request, ...]:
        return getattr(self.document.model, self._field, ())

    @property
    def request(self) -> Request | None:
        return next((each for each in self.requests if each.name == self._chosen), next(iter(self.requests), None))

    def current_request(self, settings: QWidget, question: str, offer: str) -> tuple[ModelSpec, Request] | None:
        """The model and its request to show. Without them, the settings give way to a word on what comes next."""
        model, request = self.document.model, self.request
        settings.setVisible(request is not None)
        if self.area.lacks_model(self.document) or model is None:
            return None
        if request is None:
            self.area.show_message(question, Action(offer, self.add))
            return None
        self._entries.set_options((each.name, each.name) for each in self.requests)
        self._entries.set_value(request.name)
        self.robust.setChecked(request.robust_test is not None)
        chosen = request.robust_test or model.robust_test or USUAL_TEST
        self.test.show_tests(model.panel is not None, chosen, [model.robust_test])
        return model, request

    def plotted(self) -> list[str]:
        """The parameters on show, which are the ones that get robust intervals."""
        raise NotImplementedError

    def choose_test(self, test: RobustTestName | None) -> None:
        shown = tuple(dict.fromkeys(name for name in self.plotted() if name and test))
        self.change("Change the robust intervals", robust_test=test, robust_parameters=shown)

    def follow_plot(self) -> None:
        if self.request is not None and self.request.robust_test:
            self.choose_test(self.request.robust_test)

    def add(self) -> None:
        study, model, first = self.document.study, self.document.model, self._first
        if model is None:
            return
        name = unused_name(self._field.capitalize(), (each.name for each in self.requests))

        def append(request: Request) -> None:
            if self.document.model == model:
                self._chosen = request.name
                self._store(f"Add {self._noun}", [*self.requests, request])

        self._proposal.start(lambda job: first(study.design(model, job), name), append, self.area.show_error)

    def change(self, description: str, **changes: Any) -> None:
        if (current := self.request) is not None:
            self._store(
                description, tuple(each.replace(**changes) if each is current else each for each in self.requests)
            )

    def _remove(self) -> None:
        self._store(f"Remove {self._noun}", tuple(each for each in self.requests if each is not self.request))

    def _store(self, description: str, requests: Sequence[RollingSpec | SweepSpec]) -> None:
        self.document.edit_model(description, None, **{self._field: tuple(requests)})

    def _choose(self, name: str) -> None:
        self._chosen = name
        self.refresh()
