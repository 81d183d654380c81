"""A model as the analysis file states it."""

from typing import Annotated

from msgspec import Meta, field

from nkpc_engine.errors import InputError
from nkpc_engine.model.estimators import ESTIMATORS, EstimatorName, Inputs
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec
from nkpc_engine.model.requests.implications import ImplicationsSpec
from nkpc_engine.model.requests.robustness import ArtefactSpec, BreaksSpec, RollingSpec, SweepSpec
from nkpc_engine.model.requests.sets import ConfidenceSetSpec, PointTestSpec, RobustTestName
from nkpc_engine.model.settings import Completing, Covariance, Optimiser, PanelSpec
from nkpc_engine.values import Value

TemplateOption = bool | int | float | str | tuple[str, ...]


class TemplateChoice(Value, frozen=True):
    """The template that wrote the equation, so that the window can show its drop-downs again."""

    name: str
    roles: dict[str, str] = field(default_factory=dict)
    options: dict[str, TemplateOption] = field(default_factory=dict)


class Published(Value, frozen=True):
    """A paper's figures, to be shown beside ours."""

    source: str
    estimates: dict[str, float] = field(default_factory=dict)
    std_errors: dict[str, float] = field(default_factory=dict)
    note: str = ""


class ModelSpec(Value, frozen=True):
    """One `[[model]]` entry. See docs/analysis-file.md for the keys."""

    name: Annotated[str, Meta(min_length=1)]
    equation: str
    parameters: tuple[str, ...]
    derived: dict[str, str] = field(default_factory=dict)
    start: dict[str, float] = field(default_factory=dict)
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    fixed: dict[str, float] = field(default_factory=dict)
    restrictions: dict[str, str] = field(default_factory=dict)
    instruments: tuple[str, ...] = ()
    sample: str | None = None
    exclude: Exclusion = Exclusion()
    panel: PanelSpec | None = None
    """A model whose series differ by unit has the usual one unless it names a `unit`."""
    unit: str | None = None
    """For an ordinary model on one unit of a panel."""
    estimator: EstimatorName = "gmm"
    also: tuple[EstimatorName, ...] = ()
    covariance: Covariance = Covariance()
    completing: Completing = Completing()
    other_equations: tuple[str, ...] = ()
    optimiser: Optimiser = Optimiser()
    searched_threshold: bool = False
    """Whether a search found the threshold of a bending slope, which the test of equal slopes must allow for."""
    template: TemplateChoice | None = None
    published: Published | None = None
    diagnostics: DiagnosticsSpec = DiagnosticsSpec()
    robust_test: RobustTestName | None = None
    """The test behind the robust intervals of the table and the verdict. By default the recommended one."""
    point_test: tuple[PointTestSpec, ...] = ()
    confidence_set: tuple[ConfidenceSetSpec, ...] = ()
    rolling: tuple[RollingSpec, ...] = ()
    sweep: tuple[SweepSpec, ...] = ()
    breaks: BreaksSpec | None = None
    artefact: ArtefactSpec | None = None
    implications: ImplicationsSpec | None = None

    def __post_init__(self) -> None:
        if self.panel is not None and self.unit is not None:
            raise InputError(f"The model '{self.name}' can pool a panel or use one unit, but not both.")

    @property
    def estimators(self) -> tuple[EstimatorName, ...]:
        """The main estimator, then those shown beside it."""
        return tuple(dict.fromkeys((self.estimator, *self.also)))

    @property
    def inputs(self) -> Inputs:
        """What the main estimator reads."""
        return ESTIMATORS[self.estimator].inputs

    @property
    def any_inputs(self) -> Inputs:
        """What at least one of the estimators reads."""
        return Inputs(*map(any, zip(*(ESTIMATORS[name].inputs for name in self.estimators), strict=True)))

    def core(self, estimator: EstimatorName | None = None) -> "ModelSpec":
        """Only what an estimate depends on, so that renaming a model or adding a set recomputes nothing."""
        return self.replace(
            name="model",
            estimator=estimator or self.estimator,
            also=(),
            template=None,
            published=None,
            diagnostics=DiagnosticsSpec(),
            robust_test=None,
            point_test=(),
            confidence_set=(),
            rolling=(),
            sweep=(),
            breaks=None,
            artefact=None,
            implications=None,
        )
