"""Takes out of a model the exogenous regressors whose coefficients are free and untested."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array, Mask, qr_triangle, solve
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.model.collinearity import TOLERANCE, unit_columns
from nkpc_engine.model.equation import Equation

_NEGLIGIBLE = 1e-9
_MOST_PATTERNS, _NEWTON_STEPS = 7, 20


@dataclass(frozen=True, eq=False)
class Partialled:
    """The model that is left, with m' terms and k instruments."""

    whole: Moments
    moments: Moments
    equation: Equation
    """With the partialled parameters held, at values that no longer matter."""
    names: tuple[str, ...]
    """The k₁ partialled parameters."""
    directions: Array
    """(m, k₁): their regressors, as combinations of the terms."""
    kept: list[int]
    """The terms that are left."""
    folding: Array
    """(m', m): from the coefficients of all terms to those of the terms that are left."""
    hull: Array
    """(m', 1 + q): a basis of the coefficients that the parameters can reach. Only its first holds the dependent."""
    original: Equation
    """With the partialled parameters free."""

    @property
    def regressors(self) -> Array:
        """(m', q): the combinations of terms that the parameters can move, without the dependent variable."""
        return self.hull[:, 1:]

    def coefficients(self, theta: Array) -> Array:
        """(N, p) gives (N, m'), stored by columns: numpy is slow along rows as short as these."""
        if self.equation.affine is None:
            return (self.folding @ self.equation.coefficients(theta).T).T
        offset, slopes = self.equation.affine
        columns = self.folding @ slopes @ theta.T
        columns += (self.folding @ offset)[:, None]
        return columns.T

    def linearised(self, theta: Array) -> tuple[Array, Array]:
        coefficients, jacobian = self.equation.linearised(theta)
        return coefficients @ self.folding.T, self.folding @ jacobian

    def normalised(self, theta: Array) -> tuple[Array, Array]:
        """As `linearised`, with 1 on the dependent variable, however the equation is multiplied through."""
        coefficients, jacobian = self.linearised(theta)
        first = coefficients[:, :1]
        scaled = coefficients / first
        return scaled, (jacobian - scaled[..., None] * jacobian[:, :1]) / first[..., None]

    def estimates(self, theta: Array, beyond_ols: Array | float) -> dict[str, float]:
        """The partialled parameters that go with θ, given how their regressors' coefficients differ from OLS."""
        target = np.zeros(len(self.directions))
        target[self.kept] = self.coefficients(theta[None])[0]
        regressors = self.whole.w[0] @ self.directions
        sizes = np.linalg.norm(regressors, axis=0)
        ols = np.linalg.lstsq(regressors / sizes, self.whole.w[0] @ target)[0] / sizes
        target -= self.directions @ (ols + beyond_ols)
        parameters = self.original.parameters
        is_partialled = np.isin(parameters.names, self.names)
        values = parameters.start.copy()
        values[~is_partialled] = theta
        for _ in range(_NEWTON_STEPS if self.original.affine is None else 1):
            coefficients, jacobian = self.original.linearised(values)
            step = np.linalg.lstsq(np.nan_to_num(jacobian[:, is_partialled]), np.nan_to_num(target - coefficients))[0]
            values[is_partialled] += step
            if (np.abs(step) <= _NEGLIGIBLE * np.abs(values[is_partialled])).all():
                break
        return dict(zip(self.names, values[is_partialled].tolist(), strict=True))

    def with_instruments(self, z: Array) -> "Partialled":
        """They must hold the partialled regressors."""
        whole = replace(self.whole, z=z)
        return replace(self, whole=whole, moments=_residualised(whole, self.directions, self.kept))


def first_defined(moments: Moments) -> int:
    """The samples of a batch share their structure, so this one shows it."""
    pairs = enumerate(zip(moments.w, moments.z, strict=True))
    return next((index for index, (w, z) in pairs if np.isfinite(w.sum() + z.sum())), 0)


def deterministic(values: Array, moments: Moments) -> Mask:
    """Which columns of (B, T, n) are constants, trends or dummies, which have few distinct second differences."""
    columns = values[first_defined(moments)]
    second_differences = np.diff(columns / np.abs(columns).max(axis=0), 2, axis=0)
    second_differences = second_differences[moments.spacing.linked(len(columns), 2)]
    gaps = np.diff(np.sort(second_differences, axis=0), axis=0) > _NEGLIGIBLE
    return np.asarray(gaps.sum(axis=0) < min(_MOST_PATTERNS, len(second_differences) / 2))


def slope_names(moments: Moments, equation: Equation) -> tuple[str, ...]:
    """The free parameters that move more than constants, trends and dummies."""
    slopes = equation.linearised(equation.parameters.trial_points(4)[1:])[1]
    moves = np.nansum(np.abs(slopes[:, ~deterministic(moments.w, moments)]), axis=(0, 1)) > 0
    return tuple(name for name, is_slope in zip(equation.parameters.names, moves, strict=True) if is_slope)


def partial_out(moments: Moments, equation: Equation, tested: Collection[str]) -> Partialled:
    """The regressors leave the instruments as well as the terms, so every covariance is formed without them."""
    parameters = equation.parameters
    values, slopes = equation.linearised(parameters.trial_points(12 + 2 * len(equation.terms)))
    defined = np.isfinite(values.sum(axis=1) + slopes.sum(axis=(1, 2)))
    values, slopes = values[defined], slopes[defined]
    first = first_defined(moments)
    w, q = moments.w[first], moments.q[first]
    unexplained = w - q @ (q.T @ w) / len(q)

    partialled: dict[str, Array] = {}
    folding, kept = np.eye(len(equation.terms)), list(range(len(equation.terms)))
    waiting = [name for name in parameters.names if name not in tested]
    tried: set[tuple[str, int]] = set()
    for name in waiting * len(waiting):  # one parameter's going may leave another with a fixed regressor
        if name in partialled or (name, len(partialled)) in tried:
            continue
        tried.add((name, len(partialled)))
        moves = slopes[:, :, parameters.names.index(name)] @ folding.T
        if not has_one_direction(moves):
            continue
        direction = moves[np.abs(moves).max(axis=1).argmax()]
        if np.linalg.norm(unexplained[:, kept] @ direction) >= TOLERANCE * np.linalg.norm(w[:, kept] @ direction):
            continue
        pivot = 1 + int(np.abs(direction[1:]).argmax())
        direction = direction / direction[pivot]
        partialled[name] = np.eye(len(equation.terms))[:, kept] @ direction
        folding = np.delete(folding - np.outer(direction, folding[pivot]), pivot, axis=0)
        del kept[pivot]

    directions = np.array(list(partialled.values())).reshape(len(partialled), len(equation.terms)).T
    starts = dict(zip(parameters.names, parameters.start.tolist(), strict=True))
    return Partialled(
        moments,
        _residualised(moments, directions, kept),
        equation.holding({name: starts[name] for name in partialled}),
        tuple(name for name in parameters.names if name in partialled),
        directions,
        kept,
        folding,
        hull_of(values @ folding.T),
        equation,
    )


def has_one_direction(vectors: Array) -> bool:
    """Whether the rows (n, m) are multiples of one vector, and not all zero."""
    rows = unit_columns(vectors.T).T
    longest = rows[np.abs(vectors).max(axis=1).argmax()]
    return bool(longest.any() and np.abs(rows - np.outer(rows @ longest, longest)).max() < _NEGLIGIBLE / 20)


def _residualised(moments: Moments, directions: Array, kept: list[int]) -> Moments:
    if not directions.size:
        return moments.ignoring_dummies()
    regressors = moments.w @ directions
    count, first = directions.shape[1], first_defined(moments)
    # The regressors lie in the instruments' span, so their coordinates there show which instruments they replace.
    coordinates = np.hstack([moments.q[first].T @ regressors[first], moments.r[first]])
    staying = np.array(independent_columns(coordinates)[count:]) - count
    basis = np.linalg.qr(regressors)[0]
    w, z = (part - basis @ (basis.mT @ part) for part in (moments.w[..., kept], moments.z[..., staying]))
    return Moments(w, z, moments.lead, moments.spacing)


def hull_of(coefficients: Array) -> Array:
    """A basis of the rows' span, in which only the first vector holds the dependent variable."""
    chosen = independent_columns(coefficients)
    sizes = np.linalg.norm(coefficients[:, chosen], axis=0)
    orthonormal, triangle = np.linalg.qr(coefficients[:, chosen] / sizes)
    weights = solve(triangle, orthonormal.T @ coefficients)
    weights[np.abs(weights) < _NEGLIGIBLE * np.linalg.norm(coefficients, axis=0)] = 0
    basis: Array = weights.T / sizes
    return basis


def independent_columns(matrix: Array) -> list[int]:
    """The columns that are not combinations of earlier ones."""
    chosen, left = list(range(matrix.shape[1])), unit_columns(matrix)
    while True:
        pivots = np.abs(qr_triangle(left[:, chosen]).diagonal())
        flat = np.flatnonzero(~(pivots > _NEGLIGIBLE / 20))
        if not len(flat):
            return chosen[: len(pivots)]
        del chosen[flat[0]]
