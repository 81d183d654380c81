"""The set that the pane shows, and the edits that its controls make to the document."""

from collections.abc import Mapping, Sequence
from typing import Any

from nkpc_engine.analysis.set_pictures import default_entry
from nkpc_engine.analysis.value import unused_name
from nkpc_engine.model.recommendation import with_test
from nkpc_engine.model.requests.sets import Axis, ConfidenceSetSpec, RobustTestName
from nkpc_gui.document import Document

Range = tuple[float, float]


class Entries:
    """A model with no stored set shows a default one, which the first edit stores."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self.chosen: str | None = None

    @property
    def stored(self) -> tuple[ConfidenceSetSpec, ...]:
        return self._document.model.confidence_set if self._document.model else ()

    @property
    def current(self) -> ConfidenceSetSpec:
        """Raises InputError if there is none and the model's equation cannot be read."""
        assert self._document.model is not None
        chosen = next((entry for entry in self.stored if entry.name == self.chosen), next(iter(self.stored), None))
        return chosen or default_entry(self._document.model)

    def change(self, description: str, merge: str | None = None, **changes: Any) -> None:
        self.put(description, self.current.replace(**changes), merge)

    def put(self, description: str, new: ConfidenceSetSpec, merge: str | None = None) -> None:
        """In place of the current set."""
        old = self.current
        if new != old:
            self.chosen = new.name
            entries = tuple(new if entry.name == old.name else entry for entry in self.stored) or (new,)
            self._document.edit_model(description, merge and f"{merge} {old.name}", confidence_set=entries)

    def adopt(self, test: RobustTestName | None = None) -> None:
        """Make this test, or else the current set's, that of the model's robust intervals."""
        spec = self._document.model
        if spec is not None and (test := test or self.current.test):
            self._document.replace_model("Change the model's robust test", with_test(spec, test))

    def add(self) -> None:
        kept = self.stored or (self.current,)
        new = self.current.replace(name=unused_name("Set", (entry.name for entry in kept)))
        self.chosen = new.name
        self._document.edit_model("Add confidence set", confidence_set=(*kept, new))

    def remove(self) -> None:
        kept = tuple(entry for entry in self.stored if entry.name != self.current.name)
        self._document.edit_model("Remove confidence set", confidence_set=kept)

    def rename(self, name: str) -> None:
        others = (entry.name for entry in self.stored if entry.name != self.current.name)
        self.change("Rename confidence set", name=unused_name(name, others))

    def choose_parameters(self, names: Sequence[str], description: str = "Choose the set's parameters") -> None:
        """With automatic ranges."""
        view: dict[str, Any] = {} if tuple(names) == self.current.names else {"view": (), "within": {}}
        one, several = (names[0], ()) if len(names) == 1 else (None, tuple(names))
        self.change(description, grid={}, ranges={}, parameter=one, parameters=several, **view)

    def fit(self) -> None:
        self.choose_parameters(self.current.names, "Fit the range to the set")

    def move(self, ranges: Mapping[str, Range], merge: str | None = None) -> None:
        """A stated grid keeps its numbers of points."""
        entry = self.current
        ranges = {name: ends for name, ends in ranges.items() if name in entry.names}
        if entry.grid:
            grid = entry.grid | {name: (*ends, max(entry.grid[name][2], 2)) for name, ends in ranges.items()}
            self.change("Change the set's range", merge, grid=grid)
        else:
            self.change("Change the set's range", merge, ranges=entry.ranges | ranges)

    def state_grid(self, grid: Mapping[str, Axis]) -> None:
        self.change("Change the set's grid", grid=dict(grid), ranges={}, parameter=None, parameters=())
