"""The fixed points of OI-GMM: parameters whose own optimal instruments are orthogonal to their residual."""

from typing import Literal, NamedTuple

import numpy as np

from nkpc_engine.arrays import Array, Mask, cholesky, qr_triangle, solve, squared_norm, times
from nkpc_engine.estimation.full_information.problem import GENTLE, Problem, holding
from nkpc_engine.estimation.optimisers.minimise import Objective, Rows, minimise

Stop = Literal["settled", "edge", "collinear", "runaway", "unsettled"]
STOPS = {
    "settled": "settled on a fixed point",
    "edge": "ran into the edge of the region with a unique stable solution",
    "collinear": "reached a point where the optimal instruments are collinear",
    "runaway": "ran off without limit",
    "unsettled": "was still moving at its last step",
}

SETTLED = 1e-6
"""The distance from a fixed point, in standard errors, that always counts as none."""

_LONGEST_PATH, _ROOT_STEPS = 60, 40
_LENGTHS = 0.5 ** np.arange(8.0)


class Path(NamedTuple):
    """The iterates of the damped iteration."""

    theta: Array
    """(steps, p)"""
    distance: Array
    """(steps,): the size of the moment conditions there, in standard errors. It is zero at a fixed point."""
    stop: Stop


class Conditions:
    """`Z(θ)'W c(θ)`, where Z holds the solved model's forecasts of the residual's derivatives.

    Given `forecasts` (m, k) of the terms take the place of the solved model's, and then any θ will do.
    """

    def __init__(self, problem: Problem, forecasts: Array | None = None) -> None:
        self.problem, self._forecasts = problem, forecasts
        basis, self._triangle = np.linalg.qr(problem.state)
        self._projected = basis.T @ problem.w
        self._spread = qr_triangle(problem.w / np.sqrt(len(problem.w)))

    def instruments(self, theta: Array) -> Array:
        """(T, p), signed as the regressors of a linear equation are."""
        coefficients, jacobian = self.problem.linearised(theta[None])
        instruments: Array = -self.problem.state @ self._expected(coefficients, jacobian)[0][0].T
        return instruments

    def allows(self, theta: Array) -> Mask:
        """Which of the points (N, p) have instruments."""
        return self.problem.unique(theta) if self._forecasts is None else np.ones(len(theta), bool)

    def update(self, theta: Array) -> tuple[Array, float]:
        """The step to the GMM estimate with the instruments of θ (p,), and the distance from a fixed point.

        The regressors are the realised ones. A parameter that the step would take past its bound stays there and
        gives up its instrument.
        """
        held = np.zeros((1, len(theta)), bool)
        with np.errstate(all="ignore"):
            while True:
                moments, slopes, _ = self._standardised(theta[None], held)
                step = -solve(slopes + np.eye(len(theta)) * held, moments[..., None])[0, :, 0] * ~held[0]
                lower, upper = self.problem.parameters.lower, self.problem.parameters.upper
                blocked = ((theta <= lower) & (step < 0)) | ((theta >= upper) & (step > 0))
                if not blocked.any():
                    return step, float(np.linalg.norm(moments))
                held = held | blocked

    def objective(self, held: Mask) -> Objective:
        """The squared distance from a fixed point, for a root finder. `held` (N, p) marks parameters on a bound."""
        count = held.shape[1]
        steps = 1e-7 * self.problem.units

        def residuals(points: Array) -> tuple[Array]:
            moments, _, excess = self._standardised(points[:, :count], points[:, count:] > 0)
            return (np.column_stack([moments, GENTLE * np.maximum(excess, 0)]),)

        def objective(theta: Array, rows: Rows) -> tuple[Array, Array, Array]:
            around = theta[:, None] + np.vstack([np.zeros(count), np.diag(steps)])
            points = np.hstack([around.reshape(-1, count), np.repeat(held[rows], count + 1, axis=0)])
            misses = self.problem.in_chunks(residuals, points)[0].reshape(len(theta), count + 1, -1)
            here, slopes = misses[:, 0], (misses[:, 1:] - misses[:, :1]) / steps[:, None]
            return squared_norm(here), 2 * times(slopes, here), 2 * slopes @ slopes.mT

        return holding(objective, held)

    def _standardised(self, theta: Array, held: Mask) -> tuple[Array, Array, Array]:
        """The moments (N, p) and their slopes with Z held (N, p, p), and the roots' excess (N,).

        Z is orthonormalised and the residual has unit variance. Otherwise collinear instruments, or coefficients that
        all vanish, would pass for fixed points.
        """
        coefficients, jacobian = self.problem.linearised(theta)
        jacobian = jacobian * ~held[:, None]
        expected, excess = self._expected(coefficients, jacobian)
        instruments = expected @ self._triangle.T
        root = cholesky(instruments @ instruments.mT + np.eye(theta.shape[1]) * held[:, None])
        weights = solve(root, instruments @ self._projected)
        weights /= np.sqrt(squared_norm(times(self._spread, coefficients)))[:, None, None]
        return times(weights, coefficients), weights @ jacobian, excess

    def _expected(self, coefficients: Array, jacobian: Array) -> tuple[Array, Array]:
        """The instruments as weights on the state (N, p, k), and the roots' excess."""
        if self._forecasts is None:
            forms = self.problem.var.solver.solve(coefficients)
            return jacobian.mT @ forms.forecasts, forms.margin.excess
        # Those of the equation divided by its first coefficient, so that the normalisation does not matter.
        normalised = jacobian - (coefficients / coefficients[:, :1])[:, :, None] * jacobian[:, :1]
        return normalised.mT @ self._forecasts, np.zeros(len(coefficients))


def iterate(conditions: Conditions, start: Array) -> Path:
    """Fuhrer and Olivei's iteration. A step is halved until it stays in the region, and after it overshoots."""
    problem = conditions.problem
    theta, damping, previous = start, 1.0, np.zeros(len(start))
    points, distances = [], []
    stop: Stop = "unsettled"
    for _ in range(min(_LONGEST_PATH, problem.settings.max_iterations)):
        step, distance = conditions.update(theta)
        points.append(theta)
        distances.append(distance)
        if not np.isfinite(step).all():
            stop = "collinear"
        elif problem.has_run_off(theta).any():
            stop = "runaway"
        elif distance <= problem.settings.tolerance:
            stop = "settled"
        else:
            heading = step / problem.units
            overshot = heading @ previous < -0.5 * previous @ previous
            damping, previous = damping / 2 if overshot else min(1.0, 1.1 * damping), heading
            trials = np.clip(theta + damping * _LENGTHS[:, None] * step, *problem.box)
            inside = conditions.allows(trials)
            if inside.any():
                theta = trials[inside.argmax()]
                continue
            stop = "edge"
        break
    return Path(np.array(points), np.array(distances), stop)


def find_roots(conditions: Conditions, starts: Array, span: tuple[float, float]) -> Array:
    """(N, p): the distinct fixed points that a root finder reaches, in the starts' order.

    It also finds those that repel the iteration.
    """
    problem = conditions.problem
    settings = problem.settings.replace(max_iterations=min(_ROOT_STEPS, problem.settings.max_iterations))
    enough = max(SETTLED, problem.settings.tolerance)
    objective = conditions.objective(np.zeros(starts.shape, bool))
    theta, value, _ = minimise(objective, starts, *problem.box, settings, problem.stage(*span))
    bounded = problem.at_bound(theta).any(axis=1) & (value > enough**2)
    if bounded.any():
        objective = conditions.objective(problem.at_bound(theta[bounded]))
        theta[bounded], value[bounded], _ = minimise(objective, theta[bounded], *problem.box, settings)
    theta = theta[(value <= enough**2) & ~problem.has_run_off(theta).any(axis=1)]
    theta = theta[problem.distinct(theta, max(1e-3, enough))]
    fixed = [conditions.update(point)[1] <= enough and conditions.allows(point[None])[0] for point in theta]
    return np.compress(fixed, theta, axis=0)
