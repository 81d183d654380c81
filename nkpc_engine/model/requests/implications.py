"""The implications that a model or a system asks for."""

from collections.abc import Callable
from math import isfinite
from typing import Annotated, Literal, Self, TypeVar

from msgspec import Meta, field

from nkpc_engine.errors import InputError
from nkpc_engine.values import Value

T = TypeVar("T")
Renaming = Callable[[str], str]

LONGEST_HORIZON = 60
MOST_SCENARIOS = 20
Horizon = Annotated[int, Meta(ge=1, le=LONGEST_HORIZON)]
Expectations = Literal["auto", "model", "var"]


class Scenario(Value, frozen=True):
    """Paths for some series. After a path's last value, the model takes over."""

    name: Annotated[str, Meta(min_length=1)]
    path: tuple[float, ...] = ()
    """The short form for one series: its levels."""
    start: str | None = None
    """The period of the first values. It keeps a change of sample from moving the paths unnoticed."""
    series: str | None = None
    """That of `path`: by default, the driving variable."""
    foreseen: bool = False
    levels: dict[str, tuple[float, ...]] = field(default_factory=dict)
    deviations: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """From the baseline forecast."""

    def __post_init__(self) -> None:
        paths = [*self.levels.values(), *self.deviations.values()]
        if self.path or not paths:
            paths.append(self.path)
        for path in paths:
            if not 1 <= len(path) <= LONGEST_HORIZON:
                raise InputError(f"The path of the scenario '{self.name}' needs from 1 to {LONGEST_HORIZON} values.")
            for place, value in enumerate(path, 1):
                if not isfinite(value):
                    raise InputError(
                        f"Value {place} of the scenario '{self.name}' is missing. A path can have no gaps."
                    )

    def spelt_out(self, driver: str | None) -> Self:
        """With `path` among the levels, under the name of its series, if that is known and has no other path."""
        series = self.series or driver
        if not self.path or series is None or series in self.levels:
            return self
        return self.replace(path=(), series=None, levels={series: self.path, **self.levels})

    def renaming(self, renamed: Renaming) -> Self:
        return self.replace(
            series=self.series and renamed(self.series),
            levels=_rekeyed(self.levels, renamed),
            deviations=_rekeyed(self.deviations, renamed),
        )


class DecompositionSpec(Value, frozen=True):
    """The split by cause."""

    start: str | None = None
    baselines: dict[str, float] = field(default_factory=dict)
    """The value at which a cause would have done nothing."""
    series: str | None = None
    """The one that is shown. By default it is inflation."""
    at: str | None = None
    """The period that the finding describes. By default, the peak of the most unusual year."""
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Causes that share a bar, under its name."""

    def __post_init__(self) -> None:
        for name, value in self.baselines.items():
            if not isfinite(value):
                raise InputError(f"The baseline of {name} is not a finite number.")
        grouped = [name for names in self.groups.values() for name in names]
        if repeated := [name for name in grouped if grouped.count(name) > 1]:
            raise InputError(f"The cause {repeated[0]} is in two groups. Keep it in one.")

    def renaming(self, renamed: Renaming) -> Self:
        return self.replace(
            baselines=_rekeyed(self.baselines, renamed),
            series=self.series and renamed(self.series),
            groups={title: tuple(map(renamed, names)) for title, names in self.groups.items()},
        )


class ImpliedSettings(Value, frozen=True, kw_only=True):
    """What one equation and a system have in common. Horizons are in periods."""

    expectations: Expectations = "auto"
    """Those of the solved model, those of the free VAR, or the first where they exist."""
    level: float = 0.95
    bands: bool = True
    var_error: bool = True
    """Whether the bands allow for the sampling error of the VAR, or hold it fixed."""
    annual: bool = False
    """Whether the split by cause and the forecasts are means over a year, such as four-quarter rates."""
    target: float | None = None
    """A line on their charts of the subject, at an annual rate."""
    decomposition: DecompositionSpec = field(default_factory=DecompositionSpec)
    forecast_horizon: Horizon | None = None
    scenarios: tuple[Scenario, ...] = ()

    def __post_init__(self) -> None:
        if not 0 < self.level < 1:
            raise InputError("The level of the implications' bands must lie between 0 and 1, as 0.95 does.")
        if self.target is not None and not isfinite(self.target):
            raise InputError("The target is not a finite number.")
        seen = set()
        for scenario in self.scenarios:
            if scenario.name in seen:
                raise InputError(f"Two scenarios are called '{scenario.name}'. Give each its own name.")
            seen.add(scenario.name)

    def require_few_scenarios(self) -> None:
        """Asked before they are computed, so that a file with too many still opens."""
        if len(self.scenarios) > MOST_SCENARIOS:
            raise InputError(
                f"There are {len(self.scenarios):,} scenarios, and at most {MOST_SCENARIOS} can be compared. Remove "
                "some, or move them to a copy of the model."
            )

    def renaming(self, renamed: Renaming) -> Self:
        """With each series under its new name."""
        return self.replace(
            decomposition=self.decomposition.renaming(renamed),
            scenarios=tuple(scenario.renaming(renamed) for scenario in self.scenarios),
        )


class ImplicationsSpec(ImpliedSettings, frozen=True):
    """What the Implications pane shows of one model. Dates default to the ends of the sample."""

    driver: str | None = None
    first: str | None = None
    last: str | None = None
    """The two dates of the split by term."""
    response_horizon: Horizon | None = None
    first_origin: str | None = None
    """Of the out-of-sample forecasts."""

    def renaming(self, renamed: Renaming) -> Self:
        return super().renaming(renamed).replace(driver=self.driver and renamed(self.driver))


def _rekeyed(entries: dict[str, T], renamed: Renaming) -> dict[str, T]:
    return {renamed(name): value for name, value in entries.items()}
