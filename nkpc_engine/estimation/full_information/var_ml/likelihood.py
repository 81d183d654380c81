"""The likelihood of θ, with the restricted VAR concentrated out."""

from collections.abc import Callable

import numpy as np

from nkpc_engine.arrays import Array, times
from nkpc_engine.estimation.full_information.problem import Problem, Restrict
from nkpc_engine.estimation.full_information.var_ml.restrictions import Restricted, Restrictions
from nkpc_engine.estimation.optimisers.minimise import Minimum, Rows, minimise
from nkpc_engine.estimation.optimisers.search import Derivatives, in_parameters
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.progress import Progress

_FIRST_DAMPING = 1e-4


class VarLikelihood:
    """A point is θ, its branch, and the unknowns of its VAR. Its value is the LR statistic against the free VAR.

    Several VARs may be locally best for one θ, so a climb carries its own along.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.restrictions = problem, Restrictions(problem.var)
        self.unrestricted, self._count = self.restrictions.unrestricted, len(problem.parameters)

    def log_likelihood(self, value: Array) -> Array:
        return self.unrestricted - value / 2

    def points(self, theta: Array, branch: int = 0) -> Array:
        """θ (N, p), with its VAR still to be found."""
        return np.hstack([theta, np.full((len(theta), 1), branch), np.zeros((len(theta), self.restrictions.size))])

    def branch(self, point: Array) -> int:
        return int(point[self._count])

    def transition(self, point: Array) -> Array:
        return self.restrictions.transition(point[self._count + 1 :])

    def derivatives(self, points: Array) -> Derivatives:
        """The value at each point, with its gradient and Hessian in θ."""
        with np.errstate(all="ignore"):
            return _Climbs(self, points)(points[:, : self._count], np.arange(len(points)))

    def settled(self, points: Array) -> tuple[Array, Array]:
        """The value at each θ, and the points with their VARs found."""
        climbs = _Climbs(self, points)
        with np.errstate(all="ignore"):
            values = climbs(points[:, : self._count], np.arange(len(points)))[0]
        return values, np.hstack([points[:, : self._count + 1], climbs.unknowns])

    def has_best_var(self, point: Array) -> bool:
        coefficients = self.problem.design.equation.coefficients(point[None, : self._count])
        return bool(
            self.restrictions.is_maximum(coefficients, np.array([self.branch(point)]), point[None, self._count + 1 :])[
                0
            ]
        )

    def seeds(self, fit: Callable[[Array], Array]) -> list[Array]:
        """For each branch, the points at which `fit` puts the minimum of its 2SLS objective."""
        matrices = (self.restrictions.free_forecasts(branch) for branch in range(self.restrictions.branches))
        scales = self.problem.var.term_scales
        return [self.points(fit(matrix / scales), branch) for branch, matrix in enumerate(matrices)]

    def descend(
        self, points: Array, settings: Optimiser, progress: Progress, restrict: Restrict | None = None
    ) -> Minimum:
        """Minimise the value from each point."""
        climbs, theta = _Climbs(self, points), points[:, : self._count]
        objective = restrict(climbs) if restrict else climbs
        ends = minimise(objective, theta, *self.problem.box, settings, progress, first_damping=_FIRST_DAMPING)
        return ends._replace(theta=np.hstack([ends.theta, points[:, [self._count]], climbs.unknowns]))


class _Climbs:
    """The objective in θ. Each row remembers its last VAR, and how that moves with the equation's coefficients."""

    def __init__(self, likelihood: VarLikelihood, points: Array) -> None:
        self._problem, self._restrictions = likelihood.problem, likelihood.restrictions
        count, self._equation = len(self._problem.parameters), self._problem.design.equation
        self._branches, self.unknowns = points[:, count].astype(np.intp), points[:, count + 1 :].copy()
        self._coefficients = np.zeros((len(points), len(self._equation.terms)))
        self._sensitivity = np.zeros((*self.unknowns.shape, len(self._equation.terms)))
        self._lowest = np.full(len(points), np.inf)

    def __call__(self, theta: Array, rows: Rows) -> Derivatives:
        return in_parameters(self._of_coefficients, self._equation, theta, rows)

    def _of_coefficients(self, coefficients: Array, rows: Rows) -> Derivatives:
        guess = self.unknowns[rows] + times(self._sensitivity[rows], coefficients - self._coefficients[rows])

        def fit(chunk: Rows) -> Restricted:
            return self._restrictions.fit(coefficients[chunk], self._branches[rows[chunk]], guess[chunk])

        size = max(1, 120_000 // self._restrictions.size**2)  # a few hundredths of a second
        fitted = Restricted(*self._problem.in_chunks(fit, np.arange(len(rows)), size))
        lower = fitted.value <= self._lowest[rows] + 1e-9
        moved = rows[lower]
        self._lowest[moved], self._coefficients[moved] = fitted.value[lower], coefficients[lower]
        self.unknowns[moved], self._sensitivity[moved] = fitted.unknowns[lower], fitted.sensitivity[lower]
        return fitted.value, fitted.gradient, fitted.hessian
