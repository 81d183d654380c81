"""The rolling estimates and sweeps that a model asks for."""

from msgspec import field

from nkpc_engine.model.settings import EstimatorName
from nkpc_engine.values import Value


class RollingSpec(Value, frozen=True):
    name: str
    window: int
    recursive: bool = False


class SweepSpec(Value, frozen=True):
    name: str
    samples: tuple[str, ...] = ()
    instrument_sets: tuple[tuple[str, ...], ...] = ()
    replacements: dict[str, tuple[str, ...]] = field(default_factory=dict, name="replace")
    estimators: tuple[EstimatorName, ...] = ()
    lags: tuple[int, ...] = ()
