"""An equation as a linear regression, which is what the tests of rank, residuals, breaks and bends work on."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.model.collinearity import first_dependence, in_span, unit_columns
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.terms import CONSTANT, Term

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class IvRegression:
    """y = xb + u, with instruments q."""

    y: Array
    x: Array
    """(T, n)"""
    q: Array
    """(T, K), with Q'Q = I."""

    @property
    def fitted(self) -> Array:
        """(T, n): the first stage's forecasts of x."""
        return self.q @ (self.q.T @ self.x)

    @property
    def residuals(self) -> Array:
        """Of 2SLS."""
        x = unit_columns(self.x)
        return np.asarray(self.y - x @ np.linalg.lstsq(self.q.T @ x, self.q.T @ self.y)[0])

    @property
    def fits_exactly(self) -> bool:
        return bool(np.linalg.norm(self.residuals) <= 1e-10 * np.linalg.norm(self.y))


def solved_for_dependent(equation: Equation, theta: Array) -> tuple[Array, Array]:
    """c(θ) with 1 on the dependent variable (m,), and how the right side's coefficients then move with θ (m, p).

    Near θ the equation is the regression of W c on W times those slopes.
    """
    coefficients, jacobian = equation.linearised(theta)
    with np.errstate(all="ignore"):
        scaled = coefficients / coefficients[0]
        return scaled, (np.outer(scaled, jacobian[0]) - jacobian) / coefficients[0]


@dataclass(frozen=True, eq=False)
class Regressors:
    """X = W @ loadings, with the exogenous columns first."""

    terms: tuple[Term, ...]
    loadings: Array
    """(m, p)"""
    exogenous: int
    form: Literal["linear", "coefficients", "derivatives"]
    """A nonlinear equation has its terms as regressors if it leaves their coefficients free, or else derivatives."""

    @property
    def endogenous(self) -> int:
        return int(self.loadings.shape[1]) - self.exogenous

    @property
    def labels(self) -> tuple[str, ...]:
        """Such as `pi(+1) − pi(-1)`."""
        return tuple(_written(self.terms, column) for column in self.loadings.T)


def regressors_of(equation: Equation, w: Array, z: Array, theta: Array | None = None) -> Regressors:
    """The regressors, given one sample of the terms (T, m) and the instruments (T, K).

    `theta` matters only where nonlinear parameters restrict the coefficients. Without it the start stands in.
    """
    form: Literal["linear", "coefficients", "derivatives"] = "linear"
    known = in_span(w, z)
    if equation.affine is not None:
        loadings = -equation.affine[1]
        # Two parameters may share one endogenous term, and a combination of their regressors is then exogenous.
        if first_dependence(loadings[~known][:, loadings[~known].any(axis=0)]):
            loadings = _echelon(loadings, known)
    else:
        points = equation.parameters.trial_points(8)
        candidates = [coefficient_slopes(equation, point) for point in (*([] if theta is None else [theta]), *points)]
        forms = [_echelon(slopes, known) for slopes in candidates if np.isfinite(slopes).all()]
        loadings = max(forms, key=lambda echelon: echelon.shape[1])
        form = "coefficients" if (np.count_nonzero(loadings, axis=0) == 1).all() else "derivatives"
    exogenous = in_span(w @ loadings, z)
    return Regressors(equation.terms, loadings[:, np.argsort(~exogenous, kind="stable")], int(exogenous.sum()), form)


def coefficient_slopes(equation: Equation, theta: Array) -> Array:
    """(m, p): how the right side's coefficients move with θ. A nonlinear equation is first solved for its left side."""
    return solved_for_dependent(equation, theta)[1] if equation.affine is None else -equation.affine[1]


def _echelon(loadings: Array, known: Mask) -> Array:
    """Columns with the same span, each led by one term. Endogenous terms lead first, so as few columns hold them."""
    columns = unit_columns(loadings)
    free, leaders = list(range(columns.shape[1])), []
    for row in np.argsort(known, kind="stable"):
        pivot = max(free, key=lambda column: abs(columns[row, column]), default=None)
        if pivot is None or abs(columns[row, pivot]) < _NEGLIGIBLE:
            continue
        leader = columns[:, pivot] / columns[row, pivot]
        columns = columns - np.outer(leader, columns[row])
        columns[:, pivot] = leader
        free.remove(pivot)
        leaders.append(pivot)
    return np.where(np.abs(columns) < _NEGLIGIBLE, 0.0, columns)[:, leaders]


def _written(terms: tuple[Term, ...], weights: Array) -> str:
    parts = [(weight, term) for weight, term in zip(weights.tolist(), terms, strict=True) if weight]
    if len(parts) == 1:
        return "constant" if parts[0][1] == CONSTANT else str(parts[0][1])
    words = [
        f"{'−' if weight < 0 else '+'} {'' if np.isclose(abs(weight), 1) else f'{abs(weight):.3g}·'}{term}"
        for weight, term in sorted(parts, key=lambda part: part[0] < 0)
    ]
    return " ".join(words).removeprefix("+ ")
