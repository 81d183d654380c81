"""The invertible MA(q) that best fits each tested point's residual. Time runs backwards in every array here."""

from functools import cache, cached_property

import numpy as np

from nkpc_engine.arrays import Array, squared_norm, times
from nkpc_engine.estimation.covariances.moving_average import filtered, sum_of_squares
from nkpc_engine.estimation.optimisers.differences import differences, stencil
from nkpc_engine.estimation.optimisers.minimise import Rows, minimise
from nkpc_engine.inference.algebra import pick, transform
from nkpc_engine.inference.search import lowest_dips, winners
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.model.spacing import Spacing
from nkpc_engine.threads import checkpoint

LARGEST_REFLECTION = 0.98
_NEWTON = Optimiser(tolerance=1e-8, max_iterations=60)
_NODES, _THOROUGH_NODES, _THOROUGH_STARTS = 64, 256, 16


def from_reflections(reflections: Array) -> Array:
    """The coefficients (..., q) by Levinson's recursion. They are invertible if every reflection is inside ±1."""
    theta = reflections.copy()
    for order in range(1, theta.shape[-1]):
        theta[..., :order] += reflections[..., order, None] * theta[..., order - 1 :: -1]
    return theta


class ErrorFilter:
    """The sum of squares can have several minima, so a scan over the reflections picks the starts of Newton's method.

    At a given filter that sum is a quadratic form in the equation's coefficients, so the scan costs nothing in T.
    """

    def __init__(self, terms: Array, order: int, spacing: Spacing, thorough: bool) -> None:
        """The terms are (B, m, T). A thorough search is for the few points whose figures are printed."""
        self.terms, self.order, self.spacing, self._thorough = terms, order, spacing, thorough

    def fit(self, coefficients: Array, sample: Rows) -> Array:
        """(N, q): the global minimum for each residual."""
        if not self.order:
            return np.empty((len(sample), 0))
        residuals = (coefficients[:, None] @ pick(self.terms, sample))[:, 0]
        residuals /= np.sqrt(squared_norm(residuals) / residuals.shape[1])[:, None]
        products = (coefficients[:, :, None] * coefficients[:, None]).reshape(len(sample), -1)
        scan = np.nan_to_num(transform(products, self._forms, sample), nan=np.inf)
        problems, starts = self._starts(scan)
        offsets, limit = stencil(self.order), np.full(self.order, LARGEST_REFLECTION)

        def objective(reflections: Array, rows: Rows) -> tuple[Array, Array, Array]:
            checkpoint()
            if self.order == 1:
                return sum_of_squares(residuals[problems[rows]], reflections, self.spacing)
            # The coefficients are linear in each reflection, so differences of any size are exact derivatives.
            around = from_reflections(reflections[:, None] + offsets)
            value, gradient, hessian = sum_of_squares(residuals[problems[rows]], around[:, 0], self.spacing)
            slopes = around[:, 1 : self.order + 1] - around[:, :1]
            _, gradient, curvature = differences(times(around, gradient), np.ones_like(reflections))
            return value, gradient, slopes @ hessian @ slopes.mT + curvature

        minima = minimise(objective, starts, -limit, limit, _NEWTON)
        return from_reflections(minima.theta[winners(minima.value, problems, len(sample))])

    def _starts(self, scan: Array) -> tuple[Rows, Array]:
        nodes, neighbours = _nodes(self.order, self._thorough)
        if self._thorough or self.order == 1:
            problems, places = lowest_dips(scan, neighbours, _THOROUGH_STARTS)
            return problems, nodes[places]
        # So few nodes are far apart, and Newton's method from no filter at all finds what they miss.
        best = scan.argmin(axis=1)
        others = np.flatnonzero(best)
        return np.r_[np.arange(len(scan)), others], nodes[np.r_[np.zeros_like(best), best[others]]]

    @cached_property
    def _forms(self) -> Array:
        """(B, m², nodes)"""
        forms = []
        for theta in from_reflections(_nodes(self.order, self._thorough)[0]):
            checkpoint()
            shocks = filtered(self.terms, np.tile(theta, (len(self.terms), 1)), self.spacing)
            forms.append((shocks @ shocks.mT).reshape(len(shocks), -1))
        return np.stack(forms, axis=-1)


@cache
def _nodes(order: int, thorough: bool) -> tuple[Array, Rows]:
    """Reflections that crowd towards the unit circle, where minima are narrow, and the nearest others of each."""
    if order == 1:
        places = np.linspace(-1, 1, 49 if thorough else 17)[:, None]
    else:
        places = np.random.default_rng(0).uniform(-1, 1, (_THOROUGH_NODES if thorough else _NODES, order))
        places *= np.sqrt(np.linspace(0, 1, len(places)))[:, None]
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    return np.tanh(places * np.arctanh(LARGEST_REFLECTION)), distances.argsort(axis=1)[:, 1 : max(order, 2) + 1]
