"""The most likely VAR under which the forecast of an equation's residual is zero, for many equations at once.

With the state S and the VAR's transition matrix F, that forecast is `g S = Σ_j r_j Fʲ S`, where `r_j` holds the
coefficients of the terms that j steps reveal. Solving g = 0 for some of the VAR's coefficients would divide by
quantities that vanish at ordinary estimates, so Newton's method works on the Lagrangian.

The state is orthonormalised, and the VAR is written as its standardised departure Δ from OLS. The LR statistic is
then `T log det(I + ΔΔ')`, and nothing costs anything in T.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array, qr_triangle, solve, squared_norm, times
from nkpc_engine.expectations.completing import CompletingVar, gaussian_log_likelihood

_NEWTON_STEPS, _PROJECTIONS = 8, 4
_SETTLED = 1e-9
"""A squared step, in standard errors, after which the next one would be lost in rounding."""
_LONGEST_STEP = 0.5
_FEASIBLE = 1e-3
_FLEETING = 1e-6


class Restricted(NamedTuple):
    """For each of a batch. The value is NaN where no VAR was found."""

    value: Array
    """The LR statistic against the free VAR."""
    gradient: Array
    """(N, m): in the equation's coefficients, as is the Hessian."""
    hessian: Array
    unknowns: Array
    """(N, nk + k): Δ, then the multipliers."""
    sensitivity: Array
    """(N, nk + k, m): their derivatives in the coefficients."""


class Restrictions:
    """Branch b restricts the residual of b periods earlier, which implies the restrictions of branch 0.

    The equation then holds with no surprise in its last b periods. Those VARs are a separate component of the
    restricted set, which no search along the ordinary one would find.
    """

    def __init__(self, var: CompletingVar) -> None:
        self.var, layout = var, var.layout
        self.nobs, self._n, self._k = len(var.state), len(var.variables), len(layout.state)
        n, k = self._n, self._k
        self.size = n * k + k
        triangle = qr_triangle(np.hstack([var.state, var.current]))
        self._to_state, self._errors = triangle[:k, :k].T, triangle[k:, k:].T
        self._from_state = np.linalg.inv(self._to_state)
        self._ols = layout.ageing.copy()
        self._ols[:n] = triangle[:k, k:].T @ self._from_state
        self._free = self._from_state @ self._ols @ self._to_state
        self._impact = self._from_state[:, :n] @ self._errors
        self.unrestricted = gaussian_log_likelihood((var.current - var.state @ self._ols[:n].T) * var.scales)

        lagged = layout.lagged_equations()
        self.branches = len(lagged)
        self._weights = np.zeros((self.branches, layout.leads + 2, len(layout.terms), k))
        for branch, on_branch in enumerate(lagged):
            steps, entries = on_branch.sources
            # A deterministic term of t is carried back to its earlier value. An impulse has none, hence the floor.
            back = np.eye(k)
            motion = layout.ageing[layout.lagged :, layout.lagged :].copy()
            motion[np.diag_indices_from(motion)] += _FLEETING * ~motion.any(axis=0)
            back[layout.lagged :, layout.lagged :] = np.linalg.matrix_power(motion, -branch)
            rows = (back @ self._to_state)[entries]
            self._weights[branch, steps, np.arange(len(steps))] = rows * var.term_scales[:, None]

    def free_forecasts(self, branch: int) -> Array:
        """(k, m): |Ac|² is the sum of squares of the free VAR's forecasts of the branch's residual."""
        m = self._weights.shape[2]
        return self._linearise(np.zeros((1, m)), np.array([branch]), np.zeros((1, self._n, self._k)))[0].mT.squeeze(0)

    def transition(self, unknowns: Array) -> Array:
        """(k, k): the restricted VAR's, in standard units."""
        transition = self._ols.copy()
        transition[: self._n] += self._errors @ unknowns[: -self._k].reshape(self._n, -1) @ self._from_state
        return transition

    def fit(self, coefficients: Array, branches: NDArray[np.intp], unknowns: Array) -> Restricted:
        """From a guess at the unknowns. Zero multipliers mark a poor one, which is first made nearly feasible."""
        count, m = coefficients.shape
        unknowns, departures = unknowns.copy(), slice(-self._k)
        value, gradient = np.full(count, np.nan), np.zeros((count, m))
        hessian, sensitivity = np.zeros((count, m, m)), np.zeros((count, self.size, m))
        if len(rows := np.flatnonzero(~unknowns[:, -self._k :].any(axis=1))):
            for _ in range(_PROJECTIONS):
                unknowns[rows] = self._project(coefficients[rows], branches[rows], unknowns[rows])
        rows = np.arange(count)
        for _ in range(_NEWTON_STEPS):
            lagrangian, slope, curvature, cross, direct = self._expand(
                coefficients[rows], branches[rows], unknowns[rows]
            )
            solved = -solve(curvature, np.concatenate([slope[..., None], cross], axis=-1))
            step, length = solved[..., 0], squared_norm(solved[:, departures, 0])
            unknowns[rows] += step * np.minimum(1, _LONGEST_STEP / np.sqrt(length))[:, None]
            # Where two branches cross, the multipliers blow up and a short step proves nothing.
            gap = np.abs(np.sum(slope[:, -self._k :] * unknowns[rows, -self._k :], axis=1))
            done = (self.nobs * length < _SETTLED) & (gap < _FEASIBLE)
            settled = rows[done]
            value[settled] = (lagrangian + np.sum(slope * step, axis=1) / 2)[done]
            gradient[settled] = (direct + times(cross.mT, step))[done]
            sensitivity[settled] = solved[done, :, 1:]
            hessian[settled] = cross[done].mT @ sensitivity[settled]
            rows = rows[~done & np.isfinite(length)]
            if not len(rows):
                break
        return Restricted(value, gradient, hessian, unknowns, sensitivity)

    def is_maximum(self, coefficients: Array, branches: NDArray[np.intp], unknowns: Array) -> NDArray[np.bool_]:
        """Whether no nearby VAR that meets the restrictions is more likely. Newton's method also stops at saddles."""
        curvature = self._expand(coefficients, branches, unknowns)[2]
        sizes = np.linalg.norm(curvature, axis=1, keepdims=True) ** 0.5
        return np.asarray((np.linalg.eigvalsh(curvature / sizes / sizes.mT) < 0).sum(axis=1) == self._k)

    def _linearise(self, coefficients: Array, branches: NDArray[np.intp], departure: Array) -> tuple[Array, ...]:
        """Each term's forecast (N, m, k); its response to the errors of each period (N, J, m, n) and the residual's
        (N, J, n); the powers of F (N, J, k, k); and the Jacobian of g in Δ (N, k, nk)."""
        transition, weights = self._free + self._impact @ departure, self._weights[branches]
        count, periods = len(weights), weights.shape[1] - 1
        powers = np.empty((count, periods, self._k, self._k))
        powers[:, 0] = np.eye(self._k)
        for period in range(periods, 0, -1):
            weights[:, period - 1] += weights[:, period] @ transition
        for period in range(1, periods):
            powers[:, period] = powers[:, period - 1] @ transition if period > 1 else transition
        responses = weights[:, 1:] @ self._impact
        total = (coefficients[:, None, None] @ responses)[:, :, 0]
        jacobian = (total.mT @ powers.reshape(count, periods, -1)).reshape(count, -1, self._k).mT
        return weights[:, 0], responses, total, powers, jacobian

    def _project(self, coefficients: Array, branches: NDArray[np.intp], unknowns: Array) -> Array:
        """The smallest Δ that meets the linearised restrictions, and its multipliers."""
        flat = unknowns[:, : -self._k]
        forecasts, *_, jacobian = self._linearise(coefficients, branches, flat.reshape(len(flat), self._n, -1))
        target = times(jacobian, flat) - times(forecasts.mT, coefficients)
        weights = solve(jacobian @ jacobian.mT, target[..., None])[..., 0]
        flat = times(jacobian.mT, weights)
        return np.hstack([flat, -2 * self.nobs * weights / (1 + squared_norm(flat))[:, None]])

    def _expand(self, coefficients: Array, branches: NDArray[np.intp], unknowns: Array) -> tuple[Array, ...]:
        """The Lagrangian; its gradient and Hessian in the unknowns; their cross term with the coefficients; and its
        gradient in the coefficients."""
        n, k, count = self._n, self._k, len(unknowns)
        departure, multipliers = unknowns[:, :-k].reshape(count, n, k), unknowns[:, -k:]
        forecasts, responses, total, powers, jacobian = self._linearise(coefficients, branches, departure)
        covariance = np.eye(n) + departure @ departure.mT
        precision = solve(covariance, np.eye(n)[None])
        pulled, ahead = precision @ departure, times(powers, multipliers[:, None])

        # Entry (a, x, b, y) pairs Δ[a, x] with Δ[b, y].
        curvature = -self.nobs * pulled[:, :, None, None, :] * pulled.mT[:, None, :, :, None]
        for first in range(total.shape[1] - 1):
            later = total[:, first + 1 :].mT @ ahead[:, : total.shape[1] - first - 1]
            curvature += later[:, :, None, None, :] * (powers[:, first] @ self._impact)[:, None, :, :, None]
        rest = self.nobs * (np.eye(k) - departure.mT @ pulled)
        curvature += precision[:, :, None, :, None] * rest[:, None, :, None, :]
        half = curvature.reshape(count, n * k, n * k)
        curvature = np.zeros((count, self.size, self.size))
        curvature[:, :-k, :-k], curvature[:, -k:, :-k], curvature[:, :-k, -k:] = half + half.mT, jacobian, jacobian.mT

        violation = times(forecasts.mT, coefficients)
        slope = np.hstack([2 * self.nobs * pulled.reshape(count, -1) + times(jacobian.mT, multipliers), violation])
        by_terms = (responses.transpose(0, 2, 3, 1) @ ahead[:, None]).reshape(count, -1, n * k)
        lagrangian = self.nobs * np.linalg.slogdet(covariance)[1] + np.sum(violation * multipliers, axis=1)
        cross = np.concatenate([by_terms, forecasts], axis=-1).mT
        return lagrangian, slope, curvature, cross, times(forecasts, multipliers)
