"""The phase plane of a purely forward-looking equation and its driving variable (Bårdsen, Jansen and Nymoen 2002)."""

from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.expectations.solver import UNIT_ROOT_TOLERANCE
from nkpc_engine.expectations.system import LinearSystem

_ALLOWED = np.array([[[0, 0], [1, 1]], [[1, 1], [0, 1]], [[1, 0], [0, 0]]], bool)
"""By shift, equation and variable: y depends on y(+1) and x, and x on the lags of both."""


@dataclass(frozen=True, eq=False)
class PhasePlane:
    """Points are (y, x). Without shocks, `transition` moves their distance from the steady state."""

    variables: tuple[str, ...]
    steady_state: Array
    transition: Array

    def change(self, points: Array) -> Array:
        """(..., 2): the next period's point less this one."""
        change: Array = (points - self.steady_state) @ (self.transition - np.eye(2)).T
        return change

    def locus(self, variable: int) -> Array:
        """The direction from the steady state in which one variable does not change."""
        by_y, by_x = (self.transition - np.eye(2))[variable]
        return np.array([-by_x, by_y])

    @property
    def saddle_slope(self) -> float | None:
        """dy/dx along the only path that converges, if there is just one and it sets y for any x."""
        roots, vectors = np.linalg.eig(self.transition)
        stable = np.abs(roots) < 1
        if stable.sum() != 1:
            return None
        rise, run = vectors[:, stable.argmax()].real
        return float(rise / run) if abs(run) > 1e-9 else None


def phase_plane(system: LinearSystem) -> PhasePlane | None:
    """None for a system of another form, or without a steady state."""
    if system.coefficients.shape != _ALLOWED.shape or system.lags != 1 or system.coefficients[~_ALLOWED].any():
        return None
    lagged, current, led = system.coefficients
    # The first equation gives y(+1) as it stands. The second gives x(+1) once it is led.
    after, before = np.array([led[0], current[1]]), np.array([current[0], lagged[1]])
    transition = -np.linalg.solve(after, before)
    if np.abs(np.linalg.eigvals(transition) - 1).min() < UNIT_ROOT_TOLERANCE:
        return None
    return PhasePlane(system.variables, np.linalg.solve(after + before, system.constants), transition)
