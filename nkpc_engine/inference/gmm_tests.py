"""Robust tests with the model's own covariance: Stock and Wright (2000) and Kleibergen (2005)."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, cholesky, solve, squared_norm, times
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.algebra import Points, canonical, explained, inverse_form
from nkpc_engine.inference.distributions import Distribution, conditional_p_value, log_p_score
from nkpc_engine.inference.search import SMOOTH, lowest_direction
from nkpc_engine.inference.statistics import Reading, RobustTest, ScoredByPValue

KLM_SHARE = 0.8
"""Of the combined test's size. At 5%, KLM rejects at 4% and JKLM at 1%."""
_ENTRIES = 600_000


class Decomposition(NamedTuple):
    """S = KLM + JKLM, and the strength of identification if it was asked for. (N,) each."""

    s: Array
    klm: Array
    jklm: Array
    strength: Array


class GmmTest(RobustTest):
    assumes_iid = False

    def criterion(self, points: Points) -> Array:
        hypothesis = self.hypothesis
        return hypothesis.covariance.objective(hypothesis.model.coefficients(points.theta), points.sample)

    def criterion_test(self) -> RobustTest:
        return StockWright(self.hypothesis, self.method)

    def decompose(self, points: Points, with_strength: bool = False) -> Decomposition:
        width = len(self.hypothesis.parameters) + 1
        step = max(1, _ENTRIES // (self.split.instruments**2 * width ** (1 + with_strength)))
        parts = [
            self._decompose(Points(points.theta[at : at + step], points.sample[at : at + step]), with_strength)
            for at in range(0, len(points.theta), step)
        ]
        return Decomposition(*(np.concatenate(field) for field in zip(*parts, strict=True)))

    def _decompose(self, points: Points, with_strength: bool) -> Decomposition:
        """D is the moments' Jacobian less its regression on the moments, which makes the two independent."""
        coefficients, jacobian = self.ordered_jacobian(points)
        directions = np.concatenate([coefficients[..., None], jacobian], axis=-1)
        columns = directions.shape[-1] if with_strength else 1
        means, blocks, matrix = self.hypothesis.covariance.expansion(directions, points.sample, columns)
        weighted = solve(blocks[:, 0, 0], means[..., :1])[..., 0]
        slopes = means[..., 1:] - times(blocks[:, 1:, 0], weighted[:, None]).mT
        root = _root(matrix)
        whitened = solve(root, np.concatenate([means[..., :1], slopes], axis=-1))
        s = squared_norm(whitened[..., 0])
        klm = explained(whitened[..., 0], whitened[..., 1:])[:, self.plugged :].sum(axis=1)
        strength = _rank_statistic(slopes, blocks) if with_strength else np.full(len(s), np.nan)
        return Decomposition(s, klm, np.maximum(s - klm, 0), strength)


def _root(matrices: Array) -> Array:
    """Cholesky factors, which an undefined point must not slow down."""
    defined = (matrices[:, :1, :1] > 0) & np.isfinite(matrices[:, :1, :1])
    return np.where(defined, cholesky(np.where(defined, matrices, np.eye(matrices.shape[-1]))), np.nan)


def _rank_statistic(slopes: Array, blocks: Array) -> Array:
    """min over φ of (Dφ)' Var(Dφ)⁻¹ (Dφ), as in Kleibergen and Mavroeidis (2009).

    It is zero where that variance is singular, which turns MQLR into S.
    """
    count, size, width = slopes.shape
    loadings = solve(blocks[:, :1, 0], blocks[:, 0, 1:])
    variance = blocks[:, 1:, 1:] - blocks[:, 1:, :1] @ loadings[:, None]
    if width == 1:
        return np.nan_to_num(inverse_form(variance[:, 0, 0], slopes[..., 0]))
    flat = variance.reshape(count, width**2, size**2)

    def statistic(directions: Array, rows: Rows) -> Array:
        # Rows come sorted, several to a point; one product for each point is far cheaper than copying its variances.
        present, first, place = np.unique(rows, return_index=True, return_inverse=True)
        slot = np.arange(len(rows)) - first[place]
        weights = np.zeros((len(present), slot.max() + 1, width**2))
        weights[place, slot] = (directions[:, :, None] * directions[:, None, :]).reshape(len(rows), -1)
        matrices = (weights @ flat[present])[place, slot].reshape(-1, size, size)
        return inverse_form(matrices, times(slopes[rows], directions))

    # If the variance were a Kronecker product, the first of these axes would be the answer.
    trace_root = _root(np.trace(variance, axis1=-2, axis2=-1)).mT
    axes = canonical(slopes, trace_root * np.sqrt(size))[1]
    axes = axes / np.linalg.norm(trace_root @ axes, axis=-2, keepdims=True)
    return np.nan_to_num(lowest_direction(statistic, axes, SMOOTH)[1], posinf=0)


class StockWright(GmmTest):
    """T f̄' S(θ)⁻¹ f̄: the CUE objective."""

    title = "S"
    description = "Stock and Wright (2000): the CUE objective, with the model's covariance"
    is_criterion = on_panels = True

    @property
    def reference(self) -> Distribution:
        return Distribution(self.moments, rows=self.clusters)

    def read(self, points: Points) -> Reading:
        statistic = self.criterion(points)
        return Reading(statistic, statistic, statistic)


class Klm(GmmTest):
    title = "KLM"
    description = "Kleibergen (2005): the part of S that bears on the tested parameters"
    is_score = has_spurious_zeros = True

    @property
    def reference(self) -> Distribution:
        return Distribution(self.restrictions)

    def read(self, points: Points) -> Reading:
        parts = self.decompose(points)
        return Reading(parts.klm, parts.klm, parts.s)


class Jklm(GmmTest):
    title = "JKLM"
    description = "Kleibergen (2005): S minus KLM, which tests the other moment conditions at the point"

    @property
    def reference(self) -> Distribution:
        return Distribution(self.moments - self.restrictions)

    def read(self, points: Points) -> Reading:
        parts = self.decompose(points)
        return Reading(parts.jklm, parts.jklm, parts.s)


class KlmWithJklm(ScoredByPValue, GmmTest):
    """Rejects when either test does. The statistic shown is KLM."""

    title = "KLM with JKLM"
    description = "Kleibergen (2005): KLM at four fifths of the size and JKLM at one fifth, against spurious pieces"
    is_score = True

    @property
    def distribution(self) -> str:
        return f"χ²({self.restrictions}) and χ²({self.moments - self.restrictions})"

    def read(self, points: Points) -> Reading:
        parts, spare = self.decompose(points), self.moments - self.restrictions
        p_value = Distribution(self.restrictions).p_value(parts.klm)
        if spare:
            p_value = np.minimum(p_value / KLM_SHARE, Distribution(spare).p_value(parts.jklm) / (1 - KLM_SHARE))
        # Where the p-value is capped at 1, a trace of KLM still ranks the points.
        return Reading(parts.klm, log_p_score(p_value, parts.s) + 1e-7 * parts.klm * (p_value >= 1), parts.s)


class Mqlr(ScoredByPValue, GmmTest):
    """(S - r + √((S + r)² - 4·JKLM·r)) / 2, given the rank statistic r."""

    title = "MQLR"
    description = "Kleibergen (2005): the conditional likelihood ratio test, with the model's covariance"

    @property
    def distribution(self) -> str:
        return "conditional"

    def read(self, points: Points) -> Reading:
        s, klm, _, strength = self.decompose(points, with_strength=True)
        statistic = (s - strength + np.sqrt((s - strength) ** 2 + 4 * klm * strength)) / 2
        p_value = conditional_p_value(statistic, strength, self.restrictions, self.moments)
        return Reading(statistic, log_p_score(p_value, statistic), s)
