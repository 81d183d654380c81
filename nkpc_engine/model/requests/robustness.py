"""The rolling estimates, sweeps and artefact check that a model asks for."""

from typing import Annotated

from msgspec import Meta, field

from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.settings import EstimatorName
from nkpc_engine.values import Value

Seed = Annotated[int, Meta(ge=0, le=2**63 - 1)]


class RollingSpec(Value, frozen=True):
    name: str
    window: Annotated[int, Meta(ge=1)]
    """Observations in each window, or in the first if `recursive`."""
    recursive: bool = False
    level: Annotated[float, Meta(ge=0.5, lt=1)] = 0.95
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


class BreaksSpec(Value, frozen=True):
    """The tests and dates of structural breaks."""


class ArtefactSpec(Value, frozen=True):
    """What would the estimator report if a parameter had other true values?"""

    parameter: str | None = None
    """By default the forward weight."""
    values: tuple[float, ...] = ()
    """By default a range from zero."""
    replications: Annotated[int, Meta(ge=1)] | None = None
    """For each value. By default as many as take some seconds."""
    seed: Seed = 1
