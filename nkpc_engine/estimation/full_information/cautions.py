"""Facts about a full-information estimate that its user should hear. `report.likelihood_cautions` words them."""

from dataclasses import dataclass

from nkpc_engine.estimation.cautions import Caution, Point


class LikelihoodCaution(Caution):
    pass


@dataclass(frozen=True)
class FutureInVar(LikelihoodCaution):
    series: str
    two_sided: bool
    """Otherwise its formula holds a lead."""


@dataclass(frozen=True)
class NoLead(LikelihoodCaution):
    pass


@dataclass(frozen=True)
class MostLags(LikelihoodCaution):
    """The criterion chose the longest VAR that it was allowed."""

    lags: int


@dataclass(frozen=True)
class OnEdge(LikelihoodCaution):
    explosive: bool
    """Whether the models beyond it explode. Otherwise they have many solutions."""


@dataclass(frozen=True)
class StandsInForFiml(LikelihoodCaution):
    pass


@dataclass(frozen=True)
class DegenerateBranch(LikelihoodCaution):
    zeros: tuple[str, ...] = ()
    """The coefficients of one-period dummies, which that branch sets to zero."""


@dataclass(frozen=True)
class ExplosiveVar(LikelihoodCaution):
    modulus: float


@dataclass(frozen=True)
class HigherWithoutPeak(LikelihoodCaution):
    gain: float
    """In log points."""
    ending: str
    place: Point


@dataclass(frozen=True)
class RivalPeak(LikelihoodCaution):
    gap: float
    """In log points below the estimate."""
    place: Point


@dataclass(frozen=True)
class OnFold(LikelihoodCaution):
    """The parameters cannot move the coefficients in every direction."""


@dataclass(frozen=True)
class StartReplaced(LikelihoodCaution):
    place: Point


@dataclass(frozen=True)
class FoundByRootFinder(LikelihoodCaution):
    stop: str
    """How the iteration ended."""


@dataclass(frozen=True)
class OtherFixedPoints(LikelihoodCaution):
    count: int
    place: Point


@dataclass(frozen=True)
class SingularInformation(LikelihoodCaution):
    pass


@dataclass(frozen=True)
class LeadTakenAsGiven(LikelihoodCaution):
    term: str
