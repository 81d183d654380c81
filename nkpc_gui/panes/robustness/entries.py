"""What the two tabs share: a model's list of named requests, one of which is shown."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from nkpc_engine.analysis.value import unused_name
from nkpc_engine.model.design import Design
from nkpc_engine.model.robustness_requests import RollingSpec, SweepSpec
from nkpc_gui.document import Document
from nkpc_gui.jobs import JobRunner, Task
from nkpc_gui.panes.base import Pane
from nkpc_gui.widgets.forms import Choice, link_button, row

Request = TypeVar("Request", RollingSpec, SweepSpec)


class EntriesTab(Pane, Generic[Request]):
    """`field` is the model's field that holds the requests, and `first` proposes one for a design and a name."""

    def __init__(
        self, document: Document, jobs: JobRunner, field: str, noun: str, first: Callable[[Design, str], Request]
    ) -> None:
        super().__init__(document, jobs)
        self._field, self._noun = field, noun
        self._first: Callable[[Design, str], Request] = first
        self._chosen: str | None = None
        self._proposal = Task(jobs, f"Setting up the {noun}")
        self._entries = Choice(f"Shown {noun}", self._choose)
        self._entries.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._entries.setMinimumContentsLength(12)
        add = link_button("Add", self.add, f"Add another set of {noun} to this model")
        self.entry_row = row((self._entries, 1), add, link_button("Remove", self._remove))

    @property
    def requests(self) -> tuple[Request, ...]:
        return getattr(self.document.model, self._field, ())

    @property
    def request(self) -> Request | None:
        return next((each for each in self.requests if each.name == self._chosen), next(iter(self.requests), None))

    def show_entries(self) -> None:
        self._entries.set_options((each.name, each.name) for each in self.requests)
        self._entries.set_value(self.request and self.request.name)

    def add(self) -> None:
        study, model, first = self.document.study, self.document.model, self._first
        if model is None:
            return
        name = unused_name(self._field.capitalize(), (each.name for each in self.requests))

        def append(request: Request) -> None:
            if self.document.model == model:
                self._chosen = request.name
                self._store(f"Add {self._noun}", [*self.requests, request])

        self._proposal.start(
            lambda job: first(study.design(model, job), name),
            append,
            lambda error: self.document.tell(str(error), "error"),
        )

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
