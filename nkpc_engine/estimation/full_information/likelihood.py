"""The Gaussian likelihood of the solved model, with the errors' covariance concentrated out."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from nkpc_engine.arrays import Array, Mask, qr_triangle, solve, times
from nkpc_engine.estimation.full_information.problem import Problem
from nkpc_engine.estimation.optimisers.minimise import Objective, Rows
from nkpc_engine.expectations.completing import gaussian_log_likelihood
from nkpc_engine.expectations.solver import ReducedForms, Solver

_STEP = 1e-5


class Likelihood:
    """A point is θ, followed by the VAR's coefficients if they are estimated jointly.

    Its value is the LR statistic against the unrestricted VAR, `T (log det Σ̂ - log det Σ̂ᵤ)`. One QR factorisation
    of the data serves every point, so none costs anything in T.

    A free constant is concentrated out, and so are free dummies and trends, unless `whole` is set.
    As an explosive root nears 1 the constant's effect on
    the solution grows without limit, and a search that carried it would crawl along a razor's edge.
    """

    def __init__(self, problem: Problem, joint: bool, whole: bool = False) -> None:
        self.problem, self.joint, self._var = problem, joint, problem.var
        var, k = problem.var, len(problem.var.layout.state)
        self._nobs, self._count = len(var.rows), len(problem.parameters)
        self._free_rows = len(var.variables) - 1 if joint else 0
        self._intercepts = [] if whole else problem.intercepts
        data, self._rest = np.hstack([var.state, var.current]), k - len(self._intercepts)
        levels = var.state[:, self._rest :]
        self._means = np.linalg.lstsq(levels, data)[0].T
        data = data - levels @ self._means.T
        data[:, self._rest : k] = 0
        triangle = qr_triangle(data)
        self._state, self._current = triangle[:, :k], triangle[:, k:]
        self._gram = self._state.T @ self._state

        # Given the VAR's errors, the dependent variable may have lags that the VAR lacks.
        others = var.current[:, 1:] - var.state @ var.coefficients.T
        row = np.linalg.lstsq(np.hstack([var.state, others]), var.current[:, 0])[0][:k]
        errors = np.column_stack([var.current[:, 0] - var.state @ row, others])
        self.unrestricted = gaussian_log_likelihood(errors * var.scales)
        self._floor = np.linalg.slogdet(errors.T @ errors)[1]

    def log_likelihood(self, value: Array) -> Array:
        return self.unrestricted - value / 2

    def points(self, theta: Array) -> Array:
        """θ (N, p), with the VAR at its OLS estimate."""
        if not self.joint:
            return theta
        return np.hstack([theta, np.tile(self._var.coefficients[:, self._var.regressors].ravel(), (len(theta), 1))])

    @property
    def box(self) -> tuple[Array, Array]:
        lower, upper = self.problem.box
        free = np.full(self._free_rows * len(self._var.regressors), np.inf)
        return np.concatenate([lower, -free]), np.concatenate([upper, free])

    @cached_property
    def _concentrated(self) -> Mask:
        of_var = np.tile(np.array(self._var.regressors) >= self._rest, self._free_rows)
        return np.concatenate([np.isin(np.arange(self._count), self._intercepts), of_var])

    def searched(self, point: Array) -> Mask:
        """The coordinates that are neither concentrated out nor on a bound."""
        lower, upper = self.box
        return (point > lower) & (point < upper) & ~self._concentrated

    def with_constants(self, points: Array) -> Array:
        """The points with what was concentrated out put back: the constants that give every error a mean of zero."""
        if not self._intercepts:
            return points
        var, points, n, rest = self._var, points.copy(), len(self._var.variables), self._rest
        points[:, self._intercepts] = 0
        with np.errstate(all="ignore"):
            forms, jacobian = self._solve(points)
            transition = forms.transition.copy()
            transition[:, :n, rest:] = self._means[-n:] - transition[:, :n, :rest] @ self._means[:rest]
            levels = replace(forms, transition=transition).forecasts[:, :, rest:].mT
            offsets = solve(levels @ jacobian[:, :, self._intercepts], levels @ forms.coefficients[..., None])
            points[:, self._intercepts] = -offsets[..., 0]
        if self.joint:
            points[:, self._count :] = transition[:, 1:n, var.regressors].reshape(len(points), -1)
        return points

    def var_rows(self, points: Array) -> Array:
        """(N, n - 1, k): the VAR at each point."""
        rows = np.tile(self._var.coefficients, (len(points), 1, 1))
        if self.joint:
            used = self._var.regressors
            rows[:, :, used] = points[:, self._count :].reshape(len(points), rows.shape[1], len(used))
        return rows

    def values(self, points: Array, weight: float = 0.0) -> tuple[Array, Array]:
        """The value, and how far the worst root is past the unit circle: not positive for a unique solution."""

        def evaluate(chunk: Array) -> tuple[Array, Array]:
            forms = self._solve(chunk)[0]
            excess = forms.margin.excess
            return self._value(self._errors(forms)) + (weight * np.maximum(excess, 0)) ** 2, excess

        value, excess = self.problem.in_chunks(evaluate, points)
        return value, excess

    def sides(self, points: Array) -> Array:
        """+1 where the nearest edge of the region borders on explosive models, and -1 on indeterminate ones."""
        return self._solve(points)[0].margin.side

    def excess(self, points: Array) -> tuple[Array, Array]:
        """How far the worst root is past the unit circle, and the gradient of that."""
        excess, slopes = self.problem.in_chunks(lambda chunk: self._violation(*self._solve(chunk), True), points)
        return excess, slopes

    def scoring(self, weight: float, caution: float = 0.0, on_edge: bool = False) -> Objective:
        """The objective with the expected Hessian: safe from afar, but slow to finish when the model fits badly.

        On a ridge that Hessian is nearly flat and asks for leaps that fail. `caution` adds curvature there.
        With `on_edge` the penalty pulls a point to the edge of the region from inside as well.
        """

        def objective(points: Array, rows: Rows) -> tuple[Array, Array, Array]:
            value, gradient, hessian = self.problem.in_chunks(
                partial(self._expand, weight, True, on_edge=on_edge), points
            )
            added = caution / self.sizes(points) ** 2 + self._concentrated
            return value, gradient, hessian + added[:, None] * np.eye(points.shape[1])

        return objective

    def newton(self, weight: float, on_edge: bool = False) -> Objective:
        """The objective with the observed Hessian, from differences of the exact gradient."""

        def objective(points: Array, rows: Rows) -> tuple[Array, Array, Array]:
            size, steps = points.shape[1], 1e-8 * self.sizes(points)
            around = points[:, None] + np.eye(size + 1, size, -1) * steps[:, None]
            expand = partial(self._expand, weight, False, on_edge=on_edge)
            values, gradients = self.problem.in_chunks(expand, around.reshape(-1, size))
            gradients = gradients.reshape(around.shape)
            hessian = (gradients[:, 1:] - gradients[:, :1]) / steps[:, :, None]
            return values[:: size + 1], gradients[:, 0], (hessian + hessian.mT) / 2 + np.diag(self._concentrated)

        return objective

    def expected_hessian(self, point: Array) -> Array:
        hessian: Array = self.problem.in_chunks(partial(self._expand, 0.0, True), point[None])[2][0]
        return hessian

    def axes(self, point: Array, free: Mask) -> Array | None:
        """Uncorrelated directions in the free coordinates, each about a standard error long. None on a flat ridge."""
        expected = self.expected_hessian(point)
        if not self.problem.on_fold(point[: self._count]):
            return principal_axes(expected, free, 1e-13)
        # The expected Hessian is singular on a fold, though the likelihood may well have a peak there.
        steps = 10 * standard_steps(expected)
        observed = self.hessian_along(point, np.diag(steps)) / steps[:, None]
        return principal_axes((observed + observed.T) / 2, free, 1e-8)

    def hessian_along(self, point: Array, directions: Array) -> Array:
        """The rows (d, size) times the observed Hessian, by central differences of the exact gradient.

        Each direction should be about a standard error long.
        """
        around = np.vstack([point + _STEP * directions, point - _STEP * directions])
        above, below = np.split(self.problem.in_chunks(partial(self._expand, 0.0, False), around)[1], 2)
        rows: Array = (above - below) / (2 * _STEP)
        return rows

    def sizes(self, points: Array) -> Array:
        """The natural size of each coordinate at each point."""
        sizes: Array = np.hypot(points, np.concatenate([self.problem.units, np.ones(points.shape[1] - self._count)]))
        return sizes

    def _solve(self, points: Array) -> tuple[ReducedForms, Array]:
        coefficients, jacobian = self.problem.linearised(points[:, : self._count])
        solver = Solver(self._var.layout, self.var_rows(points)) if self.joint else self._var.solver
        return solver.solve(coefficients), jacobian

    def _errors(self, forms: ReducedForms) -> Array:
        """(N, k + n, n): the reduced form's errors, rotated so that their cross-products are unchanged."""
        errors: Array = self._current - self._state @ forms.transition[:, : len(self._var.variables)].mT
        return errors

    def _value(self, errors: Array) -> Array:
        value: Array = self._nobs * (np.linalg.slogdet(errors.mT @ errors)[1] - self._floor)
        return value

    def _violation(self, forms: ReducedForms, jacobian: Array, both_sides: bool) -> tuple[Array, Array]:
        excess, by_coefficients, by_var = forms.violation(both_sides)
        slopes = times(jacobian.mT, by_coefficients)
        if self.joint:
            slopes = np.hstack([slopes, by_var[:, :, self._var.regressors].reshape(len(slopes), -1)])
        return excess, slopes

    def _expand(self, weight: float, curvature: bool, points: Array, on_edge: bool = False) -> tuple[Array, ...]:
        """The penalised value, its exact gradient and, if asked for, its expected Hessian."""
        forms, jacobian = self._solve(points)
        jacobian[:, :, self._intercepts] = 0  # near a unit root, rounding would make them seem to matter
        errors, used = self._errors(forms), self._var.regressors
        precision = 2 * self._nobs * solve(errors.mT @ errors, np.eye(errors.shape[-1]))
        by_rows = -precision @ (errors.mT @ self._state)
        excess, pushback = self._violation(forms, jacobian, on_edge)

        first_row = jacobian.mT @ forms.by_coefficients()
        if self.joint:
            by_var = forms.by_var()[:, :, used]
            first_row = np.hstack([first_row, by_var.reshape(len(points), -1, by_var.shape[-1])])
        value = self._value(errors) + (weight * excess) ** 2
        gradient = times(first_row, by_rows[:, 0]) + 2 * weight**2 * excess[:, None] * pushback
        if self.joint:
            gradient[:, self._count :] += by_rows[:, 1:, used].reshape(len(points), -1)
        if not curvature:
            return value, gradient
        hessian = self._curvature(first_row, precision) + 2 * weight**2 * pushback[:, :, None] * pushback[:, None]
        return value, gradient, hessian

    def _curvature(self, first_row: Array, precision: Array) -> Array:
        """`D'(Σ⁻¹ ⊗ S'S)D`, for the derivative D of the reduced form. The VAR's rows are parameters themselves."""
        weighted = first_row @ self._gram
        hessian: Array = precision[:, :1, :1] * (weighted @ first_row.mT)
        if self.joint:
            used, (batch, size), p = self._var.regressors, first_row.shape[:2], self._count
            cross = (precision[:, None, 0, 1:, None] * weighted[:, :, None, used]).reshape(batch, size, size - p)
            of_var = precision[:, 1:, None, 1:, None] * self._gram[np.ix_(used, used)][:, None]
            hessian[:, :, p:] += cross
            hessian[:, p:] += cross.mT
            hessian[:, p:, p:] += of_var.reshape(batch, size - p, size - p)
        return hessian


def principal_axes(hessian: Array, free: Mask, flat: float) -> Array | None:
    """Rows D that move only the free coordinates, with `D H D' = I`. None if H is flat in one of them."""
    steps = standard_steps(hessian)
    scaled = (hessian * np.outer(steps, steps))[np.ix_(free, free)]
    if not np.isfinite(scaled).all():
        return None
    roots, vectors = np.linalg.eigh(scaled)
    return (vectors / np.sqrt(roots)).T @ np.diag(steps)[free] if (roots > flat).all() else None


def is_positive(matrix: Array) -> bool:
    """Whether a Hessian, taken along principal axes, curves in every direction."""
    return bool(np.isfinite(matrix).all() and (np.linalg.eigvalsh(matrix + matrix.T) > 1e-5).all())


def standard_steps(hessian: Array) -> Array:
    """About a standard error of each coordinate, with the others held."""
    curvature = np.diagonal(hessian, axis1=-2, axis2=-1)
    return 1 / np.sqrt(np.where(curvature > 0, curvature, 1))
