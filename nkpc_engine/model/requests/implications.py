"""The implications that a model asks for."""

from collections.abc import Callable
from math import isfinite
from typing import Annotated, Literal

from msgspec import Meta

from nkpc_engine.errors import InputError
from nkpc_engine.values import Value

LONGEST_HORIZON = 60
Horizon = Annotated[int, Meta(ge=1, le=LONGEST_HORIZON)]
Expectations = Literal["auto", "model", "var"]


class Scenario(Value, frozen=True):
    """A path for the driving variable. After its last value the VAR takes over."""

    name: Annotated[str, Meta(min_length=1)]
    path: tuple[float, ...]
    start: str | None = None
    """The period of its first value. It keeps a change of sample from moving the path unnoticed."""
    series: str | None = None
    """By default, the driving variable."""
    foreseen: bool = False

    def __post_init__(self) -> None:
        if not 1 <= len(self.path) <= LONGEST_HORIZON:
            raise InputError(f"The path of the scenario '{self.name}' needs from 1 to {LONGEST_HORIZON} values.")
        for place, value in enumerate(self.path, 1):
            if not isfinite(value):
                raise InputError(f"Value {place} of the scenario '{self.name}' is missing. A path can have no gaps.")


class ImplicationsSpec(Value, frozen=True):
    """What the Implications pane shows. Horizons are in periods, and dates default to the ends of the sample."""

    expectations: Expectations = "auto"
    """Those of the solved model, those of the free VAR, or the first where they exist."""
    driver: str | None = None
    level: float = 0.95
    bands: bool = True
    var_error: bool = True
    """Whether the bands allow for the sampling error of the VAR, or hold it fixed."""
    first: str | None = None
    last: str | None = None
    """The two dates of the decomposition."""
    response_horizon: Horizon | None = None
    forecast_horizon: Horizon | None = None
    scenarios: tuple[Scenario, ...] = ()
    first_origin: str | None = None
    """Of the out-of-sample forecasts."""

    def __post_init__(self) -> None:
        if not 0 < self.level < 1:
            raise InputError("The level of the implications' bands must lie between 0 and 1, as 0.95 does.")
        names = [scenario.name for scenario in self.scenarios]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two scenarios are called '{repeated[0]}'. Give each its own name.")

    def renaming(self, renamed: Callable[[str], str]) -> "ImplicationsSpec":
        """With each series under its new name."""
        scenarios = tuple(each.replace(series=each.series and renamed(each.series)) for each in self.scenarios)
        return self.replace(driver=self.driver and renamed(self.driver), scenarios=scenarios)
