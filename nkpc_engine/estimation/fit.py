"""What every estimator returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.cautions import Caution, LongBandwidth, OnBound
from nkpc_engine.estimation.statistic import Outcome
from nkpc_engine.formulas.syntax import Name
from nkpc_engine.model.design import Design
from nkpc_engine.model.panel.rows import Panel
from nkpc_engine.model.settings import usual_lags

_LONG_BANDWIDTH = 1 / 8
"""Of T. Beyond it a 5% t test rejects the truth 10% of the time or more."""


class Estimate(NamedTuple):
    value: float
    std_error: float | None
    """None for a fixed parameter."""

    @property
    def p_value(self) -> float | None:
        """Of the two-sided normal test that it is zero."""
        if not self.std_error or math.isnan(self.std_error):
            return None
        return math.erfc(abs(self.value) / self.std_error / math.sqrt(2))

    def interval(self, level: float = 0.95) -> tuple[float, float] | None:
        """The Wald interval, from the normal distribution."""
        if self.std_error is None or not math.isfinite(self.std_error + self.value):
            return None
        reach = NormalDist().inv_cdf((1 + level) / 2) * self.std_error
        return self.value - reach, self.value + reach


def residual_freedom(design: Design) -> int:
    """T - p, where p counts the free parameters of the first equation alone, and a panel's effects."""
    parameters, effects = design.parameters, design.panel.absorbed if design.panel else 0
    return design.nobs - effects - len(parameters.used_by(design.equation.formulas).intersection(parameters.names))


class Rival(NamedTuple):
    """Another local optimum."""

    theta: Array
    objective: float


@dataclass(frozen=True, eq=False)
class Fit:
    """A converged estimate. An estimator that has none raises EstimationError."""

    design: Design
    theta: Array
    """(p,)"""
    covariance: Array
    """(p, p)"""
    conventions: str
    """How the standard errors were computed, for a table's footnote."""
    bandwidth: float | None = None
    log_likelihood: float | None = None
    tests: Mapping[str, Outcome] = field(default_factory=dict)
    """The estimator's own tests, such as `hansen_j`."""
    extra: Mapping[str, Estimate] = field(default_factory=dict)
    """Estimates that are not parameters of the equation, such as `ma1`."""
    rivals: tuple[Rival, ...] = ()
    cautions: tuple[Caution, ...] = ()
    own_instruments: Array | None = None
    """(T, K), if the estimator built instruments of its own."""
    detail: object = None
    """What else a family of estimators has to show."""
    objective: float | None = None
    """The minimum, to set beside those of the rivals, unless theirs are log likelihoods."""
    on_edge: bool = False
    """Whether it lies on the edge of the region with a unique stable solution. It then has no standard errors."""
    in_place_of: str | None = None
    """Why the estimator as specified has no estimate, if this is the one that exists in its place."""
    wider_panel: Panel | None = None
    """The rows that it rests on, if they are more than the design's."""

    @property
    def panel(self) -> Panel | None:
        return self.wider_panel or self.design.panel

    @cached_property
    def residuals(self) -> Array:
        return self._terms @ self.design.equation.coefficients(self.theta)

    @cached_property
    def _terms(self) -> Array:
        """A panel's residuals are shown net of the effects' least-squares fit, however those were removed."""
        design = self.design
        if design.panel and design.panel.spec.removal == "forward":
            return design.matrix(design.equation.terms)
        return design.w

    @property
    def sigma(self) -> float:
        """√(RSS/(T - p))."""
        return float(np.sqrt(self.residuals @ self.residuals / residual_freedom(self.design)))

    @property
    def fitted(self) -> Array:
        """The dependent variable less the residual, which is rescaled if the left side has a coefficient."""
        fitted: Array = self._terms[:, 0] - self.residuals / self.design.equation.coefficients(self.theta)[0]
        return fitted

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The free and fixed parameters in the model's order, then the extra ones."""
        spec = self.design.spec
        errors = np.sqrt(np.maximum(np.diag(self.covariance), 0)).tolist()
        by_name = dict(zip(self.design.parameters.names, map(Estimate, self.theta.tolist(), errors), strict=True))
        by_name |= {name: Estimate(float(value), None) for name, value in spec.fixed.items()}
        return {name: by_name[name] for name in spec.parameters if name in by_name} | dict(self.extra)

    @cached_property
    def derived(self) -> dict[str, Estimate]:
        """With delta-method standard errors."""
        names = list(self.design.spec.derived)
        values, covariance = self.joint(names)
        errors = np.sqrt(np.maximum(np.diag(covariance), 0))
        return dict(zip(names, map(Estimate, values.tolist(), errors.tolist()), strict=True))

    def joint(self, names: list[str]) -> tuple[Array, Array]:
        """The values of any free, fixed or derived parameters, and their delta-method covariance."""
        values, jacobian = self.design.parameters.values_and_jacobian([Name(name) for name in names], self.theta)
        with np.errstate(invalid="ignore"):
            return values, jacobian @ self.covariance @ jacobian.T

    @property
    def active_bounds(self) -> tuple[str, ...]:
        parameters = self.design.parameters
        close = np.minimum(self.theta - parameters.lower, parameters.upper - self.theta) <= 1e-8 * np.abs(self.theta)
        return tuple(name for name, is_close in zip(parameters.names, close, strict=True) if is_close)

    @property
    def all_cautions(self) -> tuple[Caution, ...]:
        """Those that any estimate can have, then the estimator's own."""
        design = self.design
        cautions: list[Caution] = [OnBound(name, self.estimates[name].value) for name in self.active_bounds]
        periods = len(design.panel.periods) if design.panel else design.nobs
        usual = usual_lags(periods, design.longest_lead)
        if self.bandwidth and self.bandwidth > max(_LONG_BANDWIDTH * periods, usual + 1):
            cautions.append(LongBandwidth(self.bandwidth, periods, design.spec.covariance.is_data_driven, usual))
        return (*cautions, *self.cautions)
