"""Facts about an estimate that its user should hear. `report.cautions` words them."""

from collections.abc import Mapping
from dataclasses import dataclass

Point = Mapping[str, float]


class Caution:
    """Each kind is a frozen dataclass, with its sentence registered in the report layer."""


@dataclass(frozen=True)
class OnBound(Caution):
    parameter: str
    value: float


@dataclass(frozen=True)
class LongBandwidth(Caution):
    bandwidth: float
    nobs: int
    automatic: bool
    usual_lags: int


@dataclass(frozen=True)
class NoStandardErrors(Caution):
    nonlinear: bool


@dataclass(frozen=True)
class TooManyInstruments(Caution):
    """The standard errors are withheld."""

    instruments: int
    nobs: int


@dataclass(frozen=True)
class LowerElsewhere(Caution):
    """The objective is lower where a search did not converge."""

    objective: str
    at_estimate: float
    lowest: float
    place: Point


@dataclass(frozen=True)
class CloseRival(Caution):
    objective: str
    at_estimate: float
    rival: float
    place: Point
    tied: bool


@dataclass(frozen=True)
class HigherFromTwoStep(Caution):
    """Where a search from the two-step estimate alone, as other packages make, would have stopped."""

    j: float
    place: Point


@dataclass(frozen=True)
class MaOnLimit(Caution):
    limit: float


@dataclass(frozen=True)
class LongerMa(Caution):
    lead: int


@dataclass(frozen=True)
class DummiedOut(Caution):
    periods: tuple[str, ...]


@dataclass(frozen=True)
class ExactlyIdentified(Caution):
    """The estimate sets every moment to zero."""


@dataclass(frozen=True)
class UnitsLeftOut(Caution):
    """They have too few rows for an estimate of their own."""

    units: tuple[str, ...]
