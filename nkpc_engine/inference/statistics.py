"""What the tests have in common: one statistic, read at many points, with its reference distribution."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.covariances.clusters import cluster_count
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.algebra import Points, Split
from nkpc_engine.inference.distributions import LOG_P, Distribution
from nkpc_engine.inference.hypothesis import Hypothesis
from nkpc_engine.inference.nuisance import concentrate
from nkpc_engine.inference.search import SMOOTH, Effort
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.sets import Method

_HOPELESS = 1.4
"""A multiple of the score that is `enough`."""


class Reading(NamedTuple):
    """(N,) each, and NaN where the equation is undefined."""

    statistic: Array
    score: Array
    """What `reference` applies to. It is the statistic itself, unless the critical value differs by point."""
    criterion: Array
    """The AR or S statistic, which tells a score test's true minimum from its spurious ones."""


@dataclass(frozen=True, eq=False)
class RobustTest(ABC):
    hypothesis: Hypothesis
    method: Method
    enough: float = -np.inf
    """AR and S may report any value below this score in place of a minimum that is lower still."""

    title: ClassVar[str]
    description: ClassVar[str]
    assumes_iid: ClassVar[bool]
    is_filtered: ClassVar[bool] = False
    is_criterion: ClassVar[bool] = False
    """Whether the statistic is what LIML or CUE minimises, up to a constant."""
    is_score: ClassVar[bool] = False
    """Whether the subset version needs the nuisance parameters to be strongly identified."""
    has_spurious_zeros: ClassVar[bool] = False
    is_one_set: ClassVar[bool] = False
    """Whether every hypothesis on a model minimises one statistic, so that its intervals are projections of a set."""
    needs_j_test: ClassVar[bool] = False
    """Whether it drops the instruments that would test the model as a whole."""
    on_series: ClassVar[bool] = True
    on_panels: ClassVar[bool] = False
    """Whether it applies to one country's series, and to a panel."""
    partials_out: ClassVar[bool] = True
    """Whether the untested exogenous regressors are partialled out, and not concentrated out with the others."""

    @classmethod
    def on_panel(cls, design: Design) -> Design:
        """A panel's design, with its effects removed as this test needs."""
        return design

    @classmethod
    def prepared(cls, hypothesis: Hypothesis, order: int | None) -> Hypothesis:
        """The hypothesis with the moments that this test uses. `order` is the filter's, if the user states one."""
        return hypothesis

    @property
    @abstractmethod
    def reference(self) -> Distribution: ...

    @abstractmethod
    def criterion(self, points: Points) -> Array:
        """k·AR or S."""

    @abstractmethod
    def criterion_test(self) -> "RobustTest":
        """The test whose statistic is the criterion."""

    @abstractmethod
    def read(self, points: Points) -> Reading:
        """At values of the tested and the nuisance parameters."""

    @property
    def plugged(self) -> int:
        """The number of parameters concentrated out, each of which takes a degree of freedom.

        One that is held at an end of theory's range is not estimated, so those ranges give one back.
        """
        if self.method != "subset":
            return 0
        return len(self.hypothesis.nuisance) - (1 if self.holds_others else 0)

    @property
    def holds_others(self) -> bool:
        """Whether an untested parameter is held within theory's range."""
        return bool(set(self.hypothesis.narrowed) - set(self.hypothesis.names))

    @property
    def moments(self) -> int:
        """k, less one for each parameter concentrated out."""
        return self.split.instruments - self.plugged

    @property
    def clusters(self) -> int | None:
        """In a panel, the number of independent draws that the covariance rests on."""
        choice = self.hypothesis.choice
        return cluster_count(choice, self.hypothesis.model.moments.spacing) if choice.is_clustered else None

    @property
    def restrictions(self) -> int:
        """A projection tests the nuisance parameters too."""
        return len(self.hypothesis.parameters) - self.plugged

    @property
    def split(self) -> Split:
        return self.hypothesis.split

    @property
    def has_costly_search(self) -> bool:
        """Whether each point takes about a thousand readings of the statistic."""
        return len(self.hypothesis.nuisance) > 2 and not self.assumes_iid

    @property
    def effort(self) -> Effort:
        effort = SMOOTH if self.assumes_iid else self.hypothesis.effort
        if self.has_costly_search and self.enough > 0 and self.is_criterion:
            rough = effort.optimiser.replace(tolerance=1e-2)
            effort = effort._replace(optimiser=rough, hopeless=_HOPELESS * self.enough)
        return effort._replace(enough=self.enough * self.divisor) if self.is_criterion else effort

    @property
    def divisor(self) -> int:
        """What turns AR's F form into k·AR."""
        return self.moments if self.assumes_iid else 1

    @property
    def degrees(self) -> int | tuple[int, int]:
        return self.reference.degrees

    @property
    def distribution(self) -> str:
        return str(self.reference)

    def settle(self, values: Array, sample: Rows | None = None) -> Points:
        """The tested values (N, tested) with the nuisance parameters that the method chooses.

        The subset version takes LIML or CUE under the null. A projection takes what the joint test rejects least.
        """
        hypothesis = self.hypothesis
        points = hypothesis.points(values, sample)
        with np.errstate(all="ignore"):
            estimated = concentrate(
                hypothesis, points, self.criterion, self.effort, self.split if self.assumes_iid else None
            )
            if self.method == "subset" or self.is_criterion or not hypothesis.nuisance:
                return estimated
            searched = concentrate(hypothesis, points, lambda trial: self.read(trial).score, self.effort)
            lower = self.read(searched).score < self.read(estimated).score - 1e-9
        return Points(np.where(lower[:, None], searched.theta, estimated.theta), points.sample)

    def evaluate(self, values: Array, sample: Rows | None = None) -> Reading:
        """The test at each row of the tested values (N, tested)."""
        with np.errstate(all="ignore"):
            return self.read(self.settle(values, sample))

    def partialled_beyond_ols(self, points: Points) -> Array | float:
        """How the partialled regressors' coefficients at a single point differ from those of OLS."""
        return 0.0

    def ordered_jacobian(self, points: Points) -> tuple[Array, Array]:
        """c (N, m) and its derivatives (N, m, p), the nuisance parameters' first."""
        coefficients, jacobian = self.hypothesis.model.linearised(points.theta)
        return coefficients, jacobian[..., self.hypothesis.nuisance + self.hypothesis.tested]


class ScoredByPValue(RobustTest):
    """A test whose critical value differs from point to point, or comes from no usual distribution."""

    @property
    def reference(self) -> Distribution:
        return LOG_P

    @property
    def degrees(self) -> int:
        return self.restrictions
