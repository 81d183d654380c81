"""The rolling estimates, sweeps, breaks and artefact check that a model asks for."""

from typing import Annotated, Literal

from msgspec import Meta, field

from nkpc_engine.errors import InputError, listing
from nkpc_engine.model.estimators import EstimatorName
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.values import Value

Seed = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Level = Annotated[float, Meta(ge=0.5, lt=1)]

TRIMMINGS = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35)
USUAL_TRIMMING = 0.15
MOST_BREAKS = 5


class RollingSpec(Value, frozen=True):
    name: str
    window: Annotated[int, Meta(ge=1)]
    """Observations in each window, or in the first if `recursive`."""
    recursive: bool = False
    level: Level = 0.95
    robust_test: RobustTestName | None = None
    """The test to invert in each window, for identification-robust intervals."""
    robust_parameters: tuple[str, ...] = ()
    """By default the forward weight and the slope."""


class SweepSpec(Value, frozen=True):
    """Every combination. A key that is left out keeps the model's own choice."""

    name: str
    samples: tuple[str, ...] = ()
    instrument_sets: tuple[tuple[str, ...], ...] = ()
    replacements: dict[str, tuple[str, ...]] = field(default_factory=dict, name="replace")
    estimators: tuple[EstimatorName, ...] = ()
    lags: tuple[Annotated[int, Meta(ge=0, le=100_000)], ...] = ()
    fixed: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """Other values for parameters that the model fixes."""
    level: Level = 0.95
    robust_test: RobustTestName | None = None
    """The test to invert in each combination, for identification-robust intervals."""
    robust_parameters: tuple[str, ...] = ()
    """By default the forward weight and the slope."""


class BreaksSpec(Value, frozen=True):
    """The tests and dates of structural breaks."""

    dates: tuple[str, ...] = ()
    """The first period of each new regime. By default the sample is split at the dates that fit best."""
    number: Annotated[int, Meta(ge=1, le=MOST_BREAKS)] | None = None
    """Of the dates that fit best. By default as many as BIC prefers, and at least one."""
    parameters: tuple[str, ...] = ()
    """Those that the tests of equality and sup-Wald compare. By default all."""
    trimming: float = USUAL_TRIMMING
    """The least share of the sample in a regime, where dates are searched for."""
    view: tuple[str, ...] = ()
    """The parameters of the robust sets. By default the forward weight and the slope."""
    level: Level = 0.95
    filtered_qll: bool = False
    """Whether qLL-S takes the filtered moments, in place of the model's covariance."""

    def __post_init__(self) -> None:
        if self.trimming not in TRIMMINGS:
            raise InputError(f"The trimming of the breaks must be {listing(TRIMMINGS, 'or')}.")
        if len(self.view) > 2:
            raise InputError("The view of the breaks takes one or two parameters.")
        if self.dates and self.number:
            raise InputError("Give the breaks either dates or a number, not both.")


class ArtefactSpec(Value, frozen=True):
    """What would the estimator report if a parameter had other true values?"""

    parameter: str | None = None
    """By default the forward weight."""
    values: tuple[float, ...] = ()
    """By default a range from zero."""
    replications: Annotated[int, Meta(ge=1)] | None = None
    """For each value. By default as many as take some seconds."""
    seed: Seed = 1
    var_lags: Literal["model", "aic"] = "model"
    """Whether the simulated systems take the model's completing VAR, or a held one whose lags AIC chooses."""
