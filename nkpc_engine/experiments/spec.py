"""A simulation as the analysis file states it."""

from msgspec import field

from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.values import Value


class SimulationSpec(Value, frozen=True):
    name: str
    equations: tuple[str, ...]
    shock_sd: dict[str, float] = field(default_factory=dict)
    periods: int = 150
    replications: int = 1000
    seed: int = 1
    model: tuple[ModelSpec, ...] = ()
