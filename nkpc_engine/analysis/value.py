"""The one immutable value that the window edits, the file stores and `nkpc run` computes."""

from collections.abc import Iterable

from msgspec import field

from nkpc_engine.analysis.presentation import ReportSpec
from nkpc_engine.data.dataset import Description
from nkpc_engine.data.source import DataSource
from nkpc_engine.errors import InputError
from nkpc_engine.experiments.spec import SimulationSpec
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.values import Value


class Analysis(Value, frozen=True):
    title: str = ""
    description: str = ""
    data: tuple[DataSource, ...] = ()
    series: dict[str, str] = field(default_factory=dict)
    descriptions: dict[str, Description] = field(default_factory=dict)
    """The plain names and units that the user gave, by series."""
    model: tuple[ModelSpec, ...] = ()
    system: tuple[SystemSpec, ...] = ()
    simulation: tuple[SimulationSpec, ...] = ()
    named_after: dict[str, str] = field(default_factory=dict)
    """For each copy that the user has not named, the model whose name it follows. See `model_names.py`."""
    report: ReportSpec = ReportSpec()

    def __post_init__(self) -> None:
        # Results are keyed by name, so a repeat would hide one.
        _require_unique("models", [model.name for model in self.model])
        _require_unique("systems", [system.name for system in self.system])
        _require_unique("simulations", [simulation.name for simulation in self.simulation])
        for simulation in self.simulation:
            _require_unique(f"models of '{simulation.name}'", [model.name for model in simulation.model])
        for model in self.model:
            for kind in ("point_test", "confidence_set", "rolling", "sweep"):
                _require_unique(f"{kind} entries of '{model.name}'", [entry.name for entry in getattr(model, kind)])

    def find_model(self, name: str | None) -> ModelSpec | None:
        return next((model for model in self.model if model.name == name), None)

    def with_description(self, series: str, description: Description) -> "Analysis":
        """An empty one brings the automatic words back."""
        descriptions = {**self.descriptions, series: description}
        return self.replace(descriptions={name: each for name, each in descriptions.items() if each != Description()})

    def with_model(self, name: str, new: ModelSpec) -> "Analysis":
        """The analysis with the model of that name replaced."""
        models = tuple(new if model.name == name else model for model in self.model)
        systems = tuple(
            system.replace(models=tuple(new.name if member == name else member for member in system.models))
            for system in self.system
        )
        named_after = self.named_after
        if new.name != name:
            others = {copy: original for copy, original in named_after.items() if copy != name}
            named_after = {copy: new.name if original == name else original for copy, original in others.items()}
        report = self.report.renaming(name, new.name)
        return self.replace(model=models, system=systems, report=report, named_after=named_after)

    def without_model(self, name: str) -> "Analysis":
        """Its systems shrink, and one that is left with no model goes."""
        systems = []
        for system in self.system:
            if members := tuple(member for member in system.models if member != name):
                systems.append(system.replace(models=members))
        return self.replace(model=tuple(model for model in self.model if model.name != name), system=tuple(systems))

    def with_system(self, name: str, new: SystemSpec) -> "Analysis":
        """The analysis with the system of that name replaced, or else added."""
        if all(system.name != name for system in self.system):
            return self.replace(system=(*self.system, new))
        return self.replace(system=tuple(new if system.name == name else system for system in self.system))

    def systems_of(self, model: str) -> list[SystemSpec]:
        return [system for system in self.system if model in system.models]


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    """`wanted`, or else `wanted 2`, `wanted 3` and so on."""
    names, candidate, number = set(taken), wanted, 1
    while candidate in names:
        number += 1
        candidate = f"{wanted} {number}"
    return candidate


def _require_unique(what: str, names: list[str]) -> None:
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two {what} are called '{repeated}'. Give each its own name.")
