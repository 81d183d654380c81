"""Robust tests for iid errors. (B.n) are equations of Dufour, Khalaf and Kichian (2006).

All of them live in the space of the equation's few terms, so a point costs nothing in T or in the instruments.
"""

from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array, squared_norm
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.inference.algebra import Points, Split, canonical, explained
from nkpc_engine.inference.distributions import Distribution, conditional_p_value, log_p_score
from nkpc_engine.inference.nuisance import concentrate
from nkpc_engine.inference.statistics import Reading, RobustTest, ScoredByPValue
from nkpc_engine.model.collinearity import first_dependence, in_span


class IidTest(RobustTest):
    assumes_iid = True

    def criterion(self, points: Points) -> Array:
        return self.split.ratio(self.hypothesis.model.coefficients(points.theta), points.sample)

    def criterion_test(self) -> RobustTest:
        return self if self.is_criterion else AndersonRubin(self.hypothesis, self.method)

    def _parts(self, points: Points, coefficients: Array, regressors: Array) -> tuple[Array, Array, Array, Array]:
        """Pu, Mu, and the two parts of the regressors once they are purged of the residual as in (B.15)."""
        fitted, left = self.split.along(coefficients[..., None], points.sample)
        inside, outside = self.split.along(regressors, points.sample)
        loading = left.mT @ outside / (left.mT @ left)
        return fitted[..., 0], left[..., 0], inside - fitted * loading, outside - left * loading


class AndersonRubin(IidTest):
    """(u'Pu / k) / (u'Mu / (T - K)), as in (B.8) and (B.13)."""

    title = "AR"
    description = "Anderson and Rubin (1949): the F test that the instruments do not explain the residual"
    is_criterion = is_one_set = True

    @property
    def reference(self) -> Distribution:
        return Distribution(self.moments, self.split.freedom)

    def read(self, points: Points) -> Reading:
        statistic = self.criterion(points) / self.moments
        return Reading(statistic, statistic, statistic)


class SplitSample(AndersonRubin):
    """AR on the second half of the sample, with the regressors' fit from the first half as the instruments."""

    title = "Split-sample AR"
    description = "Dufour and Jasiak (2001): the first half of the sample fits the first stage, the second tests"

    @cached_property
    def split(self) -> Split:
        model = self.hypothesis.model
        w, z, half = model.whole.w, model.whole.z, model.whole.nobs // 2
        if half <= z.shape[-1]:
            raise InputError(
                f"The split-sample test fits {z.shape[-1]} instruments to half the sample, which has only {half} "
                "observations. Use fewer instruments or a longer sample."
            )
        regressors = w[..., model.kept] @ model.regressors
        scaled = z / np.linalg.norm(z, axis=-2, keepdims=True)
        fitted = scaled[:, half:] @ np.linalg.pinv(scaled[:, :half], rtol=1e-11) @ regressors[:, :half]
        fitted = np.where(in_span(regressors[0], z[0]), regressors[:, half:], fitted)
        exogenous = w[:, half:] @ model.directions
        if first_dependence(np.hstack([exogenous[0], fitted[0]])):
            raise InputError(
                "The split-sample test cannot be used: the regressors are collinear in one half of the sample, as a "
                "dummy often is. Choose another test."
            )
        basis = np.linalg.qr(exogenous)[0]
        terms, fitted = (part - basis @ (basis.mT @ part) for part in (w[:, half:][..., model.kept], fitted))
        return Split(Moments(terms, fitted), len(model.names))


class AndersonRubinK(IidTest):
    """AR with one instrument for each regressor: its fit under the null, (B.15)."""

    title = "AR-K"
    description = "Dufour, Khalaf and Kichian (2006): AR with Kleibergen's instruments, one for each regressor"
    is_score = has_spurious_zeros = True

    @property
    def reference(self) -> Distribution:
        count = min(self.hypothesis.model.regressors.shape[1], self.split.instruments)
        return Distribution(count - self.plugged, self.split.freedom + self.split.instruments - count)

    def read(self, points: Points) -> Reading:
        model, (numerator, denominator, _) = self.hypothesis.model, self.reference
        assert denominator is not None
        fitted, left, purged, _ = self._parts(points, model.coefficients(points.theta), model.regressors)
        inside, outside, short = squared_norm(fitted), squared_norm(left), explained(fitted, purged).sum(axis=1)
        statistic = (short / numerator) / ((inside + outside - short) / denominator)
        return Reading(statistic, statistic, self.split.freedom * inside / outside)


class WangZivot(IidTest):
    """T u'P̂u / u'u, where P̂ projects on the regressors' first-stage fit (B.14)."""

    title = "LM"
    description = "Wang and Zivot (1998): the LM statistic, judged by a conservative bound"
    is_score = True

    @property
    def reference(self) -> Distribution:
        return Distribution(self.moments)

    @property
    def distribution(self) -> str:
        return f"{self.reference} bound"

    def read(self, points: Points) -> Reading:
        model = self.hypothesis.model
        fitted, left = self.split.along(model.coefficients(points.theta)[..., None], points.sample)
        inside, outside = squared_norm(fitted[..., 0]), squared_norm(left[..., 0])
        short = explained(fitted[..., 0], self.split.along(model.regressors, points.sample)[0]).sum(axis=1)
        statistic = model.moments.nobs * short / (inside + outside)
        return Reading(statistic, statistic, self.split.freedom * inside / outside)


class Kleibergen(IidTest):
    """(T - K) u'P̃u / u'Mu, where P̃ projects on the fit of the residual's purged derivatives."""

    title = "K"
    description = "Kleibergen (2002): a score test with one degree of freedom for each tested parameter"
    is_score = has_spurious_zeros = True

    @property
    def reference(self) -> Distribution:
        return Distribution(self.restrictions)

    def read(self, points: Points) -> Reading:
        fitted, left, purged, _ = self._parts(points, *self.ordered_jacobian(points))
        scale = self.split.freedom / squared_norm(left)
        statistic = scale * explained(fitted, purged)[:, self.plugged :].sum(axis=1)
        return Reading(statistic, statistic, scale * squared_norm(fitted))


class ConditionalLikelihoodRatio(ScoredByPValue, IidTest):
    """k·AR minus its minimum, given the strength of identification.

    With several tested parameters the strength is the weakest direction's (Kleibergen 2007). With some concentrated
    out it is the sum of the two smallest roots of the LIML problem, less k·AR (Kleibergen 2021).
    """

    title = "CLR"
    description = "Moreira (2003): the likelihood ratio, with a critical value that adapts to the instruments' strength"

    @property
    def distribution(self) -> str:
        return "conditional"

    def read(self, points: Points) -> Reading:
        coefficients, jacobian = self.ordered_jacobian(points)
        criterion = self.split.ratio(coefficients, points.sample)
        statistic = np.maximum(criterion - self._lowest[points.sample], 0)
        if self.plugged:
            roots = self._roots(points)
            strength: Array = roots[:, 0] + roots[:, 1] - criterion
        else:
            strength = self.split.freedom * canonical(*self._parts(points, coefficients, jacobian)[2:])[0][:, 0]
        p_value = conditional_p_value(statistic, strength, self.restrictions, self.moments)
        return Reading(statistic, log_p_score(p_value, statistic), criterion)

    def _roots(self, points: Points) -> Array:
        """Of the LIML problem, for the equation as linearised at each point."""
        model = self.hypothesis.model
        # A linear equation's roots are the same everywhere, and most accurate at zero.
        coefficients, jacobian = model.linearised(points.theta * (model.equation.affine is None))
        span = np.concatenate([coefficients[..., None], jacobian], axis=-1)
        return self.split.freedom * canonical(*self.split.along(span, points.sample))[0]

    @cached_property
    def _lowest(self) -> Array:
        """(B,): the minimum of k·AR in each sample."""
        free, count = self.hypothesis.on(()), len(self.split.inside)
        points = free.points(np.empty((count, 0)), np.arange(count))
        if free.linear_in_nuisance:
            return self._roots(points)[:, 0]
        return self.criterion(concentrate(free, points, self.criterion, self.effort))
