"""Takes out of a model the exogenous regressors whose coefficients are free and untested."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array, solve
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.model.collinearity import in_span, unit_columns
from nkpc_engine.model.equation import Equation

_NEGLIGIBLE = 1e-9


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
    regressors: Array
    """(m', q): the combinations of terms that the parameters can move, without the dependent variable."""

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

    def with_instruments(self, z: Array) -> "Partialled":
        """They must hold the partialled regressors."""
        whole = replace(self.whole, z=z)
        return replace(self, whole=whole, moments=_residualised(whole, self.directions, self.kept))


def first_defined(moments: Moments) -> int:
    """The samples of a batch share their structure, so this one shows it."""
    pairs = enumerate(zip(moments.w, moments.z, strict=True))
    return next((index for index, (w, z) in pairs if np.isfinite(w.sum() + z.sum())), 0)


def partial_out(moments: Moments, equation: Equation, tested: Collection[str]) -> Partialled:
    """The regressors leave the instruments as well as the terms, so every covariance is formed without them."""
    parameters = equation.parameters
    values, slopes = equation.linearised(parameters.spread(12 + 2 * len(equation.terms)))
    defined = np.isfinite(values.sum(axis=1) + slopes.sum(axis=(1, 2)))
    values, slopes = values[defined], slopes[defined]
    first = first_defined(moments)
    w, z = moments.w[first], moments.z[first]

    partialled: dict[str, Array] = {}
    folding, kept = np.eye(len(equation.terms)), list(range(len(equation.terms)))
    waiting = [name for name in parameters.names if name not in tested]
    tried: set[tuple[str, int]] = set()
    for name in waiting * len(waiting):  # one parameter's going may leave another with a fixed regressor
        if name in partialled or (name, len(partialled)) in tried:
            continue
        tried.add((name, len(partialled)))
        moves = slopes[:, :, parameters.names.index(name)] @ folding.T
        if len(independent_columns(moves.T)) != 1:
            continue
        direction = moves[np.abs(moves).max(axis=1).argmax()]
        if not in_span(w[:, kept] @ direction[:, None], z)[0]:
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
        _hull(values @ folding.T)[:, 1:],
    )


def _residualised(moments: Moments, directions: Array, kept: list[int]) -> Moments:
    if not directions.size:
        return moments.ignoring_dummies()
    regressors = moments.w @ directions
    count, first = directions.shape[1], first_defined(moments)
    staying = np.array(independent_columns(np.hstack([regressors[first], moments.z[first]]))[count:]) - count
    basis = np.linalg.qr(regressors)[0]
    w, z = (part - basis @ (basis.mT @ part) for part in (moments.w[..., kept], moments.z[..., staying]))
    return Moments(w, z, moments.lead, moments.spacing)


def _hull(coefficients: Array) -> Array:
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
    chosen: list[int] = []
    basis = np.empty((len(matrix), 0))
    for index, column in enumerate(unit_columns(matrix).T):
        for _ in range(2):  # the second pass removes the first one's rounding
            column = column - basis @ (basis.T @ column)
        if (length := np.linalg.norm(column)) > _NEGLIGIBLE / 20:
            chosen.append(index)
            basis = np.column_stack([basis, column / length])
    return chosen
