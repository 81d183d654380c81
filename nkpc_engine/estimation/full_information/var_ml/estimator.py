"""The estimate, its standard errors and what it implies."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.errors import EstimationError, listing
from nkpc_engine.estimation.cautions import Caution
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information.cautions import DegenerateBranch, ExplosiveVar, SingularInformation
from nkpc_engine.estimation.full_information.likelihood import principal_axes
from nkpc_engine.estimation.full_information.optima import (
    LikelihoodSearch,
    failure,
    is_rejected,
    likelihood_ratio,
    rivals_of,
    search_cautions,
)
from nkpc_engine.estimation.full_information.problem import Problem
from nkpc_engine.estimation.full_information.var_ml.likelihood import VarLikelihood
from nkpc_engine.estimation.full_information.var_ml.surface import VarSurface
from nkpc_engine.model.design import Design
from nkpc_engine.progress import Progress, silent

_ZERO = 1e-3
"""Rounding scatters a repeated zero root this far."""
_EXPLOSIVE = 1.02
"""Sampling error alone puts the largest root of persistent series a little above 1."""


@dataclass(frozen=True, eq=False)
class VarSearch(LikelihoodSearch):
    """The `detail` of a VAR-ML fit, and of its failure."""

    transition: Array | None = None
    """(k, k): of the restricted VAR at the estimate, in standard units."""
    branch: int = 0
    """0 for the ordinary one."""

    @property
    def roots(self) -> NDArray[np.complex128]:
        """The restricted VAR's, largest first and without zeros."""
        if self.transition is None:
            return np.empty(0, complex)
        lags = self.var.layout.lagged
        roots: NDArray[np.complex128] = np.linalg.eigvals(self.transition[:lags, :lags]).astype(complex)
        roots = roots[np.abs(roots) > _ZERO]
        return roots[np.argsort(-np.abs(roots), kind="stable")]


def var_ml(design: Design, progress: Progress = silent) -> Fit:
    """The highest peak of the VAR's likelihood, given that the equation's residual cannot be forecast."""
    problem = Problem(design, progress)
    likelihood, count = VarLikelihood(problem), len(design.parameters)
    surface = VarSurface(likelihood)
    starts = surface.starts()
    optima = surface.optima(starts, (0, 1))
    search = VarSearch(problem.var, tuple(optima), len(starts), likelihood.unrestricted)
    if not optima:
        message = "VAR-ML has no estimate: the search found no VAR that obeys the equation. Check the fixed values."
        raise EstimationError(message, search)
    best = next((optimum for optimum in optima if optimum.ending == "peak"), None)
    if best is None or is_rejected(best, optima[0], count):
        raise EstimationError(failure(problem, "VAR-ML", optima[0]), search)

    transition, var = likelihood.transition(best.point), problem.var
    var = replace(var, coefficients=transition[1 : len(var.variables)])
    search = replace(search, var=var, transition=transition, branch=likelihood.branch(best.point))
    zeros = _of_impulses(problem, best.point[:count]) & (search.branch > 0)
    covariance = _covariance(likelihood, best.point) * np.outer(~zeros, ~zeros)
    cautions: list[Caution] = (
        [DegenerateBranch(tuple(compress(design.parameters.names, zeros)))] if search.branch else []
    )
    cautions += search_cautions(problem, best, optima)
    if (largest := float(np.abs(search.roots).max(initial=0))) > _EXPLOSIVE:
        cautions.append(ExplosiveVar(largest))
    if not np.isfinite(covariance).all():
        cautions.append(SingularInformation())
    return Fit(
        design,
        np.where(zeros, 0, best.point[:count]),
        covariance,
        f"Gaussian likelihood of a restricted VAR({var.lags}) in {listing(var.variables)}, observed information",
        log_likelihood=best.log_likelihood,
        tests={"lr_var": likelihood_ratio(problem, 2 * (likelihood.unrestricted - best.log_likelihood))},
        rivals=rivals_of(best, optima, count),
        cautions=(*cautions, *problem.cautions()),
        detail=search,
    )


def _of_impulses(problem: Problem, theta: Array) -> Mask:
    """(p,): the parameters that weight one-period dummies alone. An equation without surprises has no use for them."""
    layout = problem.var.layout
    lasting = np.array([bool(slot) or layout.ageing[:, layout.state.index(slot)].any() for slot in layout.terms])
    return np.asarray(problem.level & ~problem.design.equation.linearised(theta)[1][lasting].any(axis=0))


def _covariance(likelihood: VarLikelihood, point: Array) -> Array:
    """The inverse of the concentrated likelihood's curvature, which allows for the VAR. Only a bound can spoil it."""
    information = likelihood.derivatives(point[None])[2][0] / 2
    axes = principal_axes(information, np.ones(len(information), bool), 1e-13)
    return np.full_like(information, np.nan) if axes is None else axes.T @ axes
