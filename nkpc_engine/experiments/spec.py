"""A simulation as the analysis file states it."""

from typing import Annotated, Literal

from msgspec import Meta, field

from nkpc_engine.model.requests.robustness import Seed
from nkpc_engine.model.requests.sets import RobustTestName
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.values import Value

SHORTEST_SAMPLE, LONGEST_SAMPLE = 10, 20_000
Periods = Annotated[int, Meta(ge=SHORTEST_SAMPLE, le=LONGEST_SAMPLE)]
SimulatedTest = Literal["recommended", RobustTestName]
"""Which test is recommended depends on the model and on the sample size."""


class SimulationSpec(Value, frozen=True):
    """One `[[simulation]]` entry. See docs/keys.md for the keys."""

    name: Annotated[str, Meta(min_length=1)]
    equations: tuple[str, ...]
    note: str = ""
    coefficients: dict[str, float] = field(default_factory=dict)
    """Named numbers, for use in the equations and the shocks' sizes."""
    shock_sd: dict[str, float | str] = field(default_factory=dict)
    shock_correlation: tuple[tuple[str, str, float], ...] = ()
    periods: Periods = 150
    also_periods: tuple[Periods, ...] = ()
    replications: Annotated[int, Meta(ge=0)] = 1000
    seed: Seed = 1
    cases: tuple[dict[str, float], ...] = ()
    """Further true systems, each as the numbers that differ from the first."""
    case_names: tuple[str, ...] = ()
    """Of the first system, then of each further one."""
    vary: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """One or two numbers over which the population figures are tabulated."""
    robust_tests: tuple[SimulatedTest, ...] = ("recommended", "s", "ar")
    model: tuple[ModelSpec, ...] = ()

    @property
    def sample_sizes(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys((self.periods, *self.also_periods)))
