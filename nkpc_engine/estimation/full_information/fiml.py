"""Maximum likelihood on the solved model (Fuhrer and Olivei 2004)."""

from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import EstimationError, listing
from nkpc_engine.estimation.cautions import Caution
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information.cautions import OnEdge, StandsInForFiml
from nkpc_engine.estimation.full_information.likelihood import Likelihood, is_positive
from nkpc_engine.estimation.full_information.optima import (
    EDGES,
    LikelihoodSearch,
    Optimum,
    failure,
    is_rejected,
    likelihood_ratio,
    rivals_of,
    search_cautions,
)
from nkpc_engine.estimation.full_information.problem import GENTLE, NO_SOLUTION, Problem
from nkpc_engine.estimation.full_information.profile import forward_weight_and_slopes, profile_top
from nkpc_engine.estimation.full_information.search import ROUGH_TOLERANCE
from nkpc_engine.estimation.full_information.starts import edge_starts, interior_starts
from nkpc_engine.estimation.full_information.unique_region import CAUTION, Edge, Interior, UniqueRegion
from nkpc_engine.estimation.full_information.var_ml.estimator import var_ml
from nkpc_engine.estimation.optimisers.minimise import minimise
from nkpc_engine.expectations.completing import CompletingVar
from nkpc_engine.model.design import Design
from nkpc_engine.progress import Progress, silent

_JOINT_STARTS, _WALKS = 4, 3
_GAIN = 0.01


@dataclass(frozen=True, eq=False)
class FimlSearch(LikelihoodSearch):
    """The `detail` of a FIML fit, and of its failure."""


def fiml_or_stand_in(design: Design, progress: Progress = silent) -> Fit:
    """A model that asks for the highest point gets VAR-ML's, if FIML's likelihood has none."""
    try:
        return fiml(design, progress)
    except EstimationError as error:
        if design.spec.completing.maximum != "highest":
            raise
        try:
            fit = var_ml(design, lambda done: progress(1))
        except EstimationError:
            raise error from None
        return replace(fit, cautions=(StandsInForFiml(), *fit.cautions), in_place_of=str(error))


def fiml(design: Design, progress: Progress = silent, inside_only: bool = False) -> Fit:
    """The highest point of the likelihood among the parameters with a unique stable solution: a peak, or an edge.

    Under `maximum = "peak"` a peak is preferred to a higher edge, unless it would be rejected against it. The
    likelihood may be higher still as a parameter runs off. If the best point would be rejected against that, there
    is no estimate. Otherwise it comes with a warning. `inside_only` leaves out the slow search along the edge.
    """
    problem, count = Problem(design, progress), len(design.parameters)
    prefers_peak = design.spec.completing.maximum == "peak"
    likelihood, climbed, search = _search(problem, interior_starts(problem), inside_only)
    optima = list(search.optima)
    if not optima:
        raise EstimationError(f"FIML has no estimate: {NO_SOLUTION}", search)
    best = (prefers_peak and _best(climbed, ("peak",), count)) or _best(optima, ("peak", *EDGES), count)
    if not best:
        raise EstimationError(failure(problem, "FIML", optima[0]), search)

    on_edge, joint = best.ending in EDGES, likelihood.joint
    covariance, information = (
        (np.full((count, count), np.nan), "edge") if on_edge else _covariance(likelihood, best.point)
    )
    var = replace(problem.var, coefficients=likelihood.var_rows(best.point[None])[0])
    statistic = 2 * (likelihood.unrestricted - best.log_likelihood) if joint else _joint_lr(problem, best.point)
    cautions: list[Caution] = [OnEdge(best.ending == "explosive")] if on_edge else []
    return Fit(
        design,
        best.point[:count],
        covariance,
        _conventions(var, joint, information),
        log_likelihood=best.log_likelihood,
        tests={"lr_var": likelihood_ratio(problem, statistic)},
        rivals=rivals_of(best, optima, count),
        cautions=(*cautions, *search_cautions(problem, best, optima), *problem.cautions()),
        detail=replace(search, var=var),
        on_edge=on_edge,
        in_place_of=failure(problem, "FIML", best) if on_edge and prefers_peak else None,
    )


def _search(problem: Problem, starts: Array, inside_only: bool) -> tuple[Likelihood, list[Optimum], FimlSearch]:
    """The likelihood, the optima that climbs from inside the region reach, and those with the edge searched too."""
    joint, count = problem.design.spec.completing.joint, len(problem.parameters)
    held = Likelihood(problem, joint=False)
    likelihood = Likelihood(problem, joint=True) if joint else held

    def seeds(reached: list[Optimum]) -> Array:
        points = [optimum.point for optimum in reached[:_JOINT_STARTS]]
        return likelihood.points(np.reshape(points, (-1, count)))

    def search(optima: list[Optimum]) -> FimlSearch:
        return FimlSearch(problem.var, tuple(optima), len(starts), likelihood.unrestricted)

    held_climbed = Interior(held).optima(starts, (0, 0.2 if joint else 0.4))
    climbed = Interior(likelihood).optima(seeds(held_climbed), (0.2, 0.4)) if joint else held_climbed
    if inside_only:
        return likelihood, climbed, search(climbed)
    on_edge = edge_starts(problem)
    optima = Edge(held).added_to(held_climbed, on_edge, (0.4, 0.45 if joint else 0.6))
    if joint and optima:
        edges = [optimum for optimum in optima if optimum.ending in EDGES]
        optima = Edge(likelihood).added_to(climbed, np.vstack([seeds(edges), likelihood.points(on_edge)]), (0.45, 0.6))
    return likelihood, climbed, _with_profile(likelihood, search(optima))


def _with_profile(likelihood: Likelihood, search: FimlSearch) -> FimlSearch:
    """With any higher optimum that a walk along the forward weight leads to.

    The edge has many optima, and a VAR that is free to move has some far from OLS, which no climb from there reaches.
    """
    if not search.optima or (search.optima[0].ending == "peak" and not likelihood.joint):
        return search
    span, names = (0.6, 0.9), forward_weight_and_slopes(likelihood.problem.design, search)
    for _ in range(_WALKS if names else 0):
        point, height = profile_top(UniqueRegion(likelihood), search, names[0], span)
        if not height > search.optima[0].log_likelihood + _GAIN:
            break
        span = (0.9, 0.9)
        reached = [*search.optima, *Interior(likelihood).optima(point[None], span)]
        search = replace(search, optima=tuple(Edge(likelihood).added_to(reached, point[None], span)))
    return search


def _joint_lr(problem: Problem, theta: Array) -> float:
    """The LR statistic once the VAR is free to move too, climbing from a peak θ (p,) that held it at OLS.

    The held likelihood is not the restricted maximum, and its own statistic rejects true models far too often.
    """
    likelihood = Likelihood(problem, joint=True)
    settings = problem.settings.replace(max_iterations=25, tolerance=ROUGH_TOLERANCE)
    objective, start = likelihood.scoring(GENTLE, CAUTION), likelihood.points(theta[None])
    return float(minimise(objective, start, *likelihood.box, settings, problem.stage(0.9, 1)).value[0])


def _best(optima: list[Optimum], endings: tuple[str, ...], count: int) -> Optimum | None:
    best = next((optimum for optimum in optima if optimum.ending in endings), None)
    return None if best is None or is_rejected(best, optima[0], count) else best


def _covariance(likelihood: Likelihood, point: Array) -> tuple[Array, str]:
    """The covariance of θ, and which information matrix gave it.

    With the VAR held at OLS it is that of Murphy and Topel (1985), `H⁻¹ + H⁻¹ C V C' H⁻¹`: H is the information
    in θ, C its cross term with the VAR's coefficients and V their covariance. The two scores are uncorrelated.
    """
    problem, var = likelihood.problem, likelihood.problem.var
    count, size = len(problem.parameters), len(point)
    whole = Likelihood(problem, joint=True, whole=True)
    if not likelihood.joint:
        point = whole.points(point[None])[0]
    axes = whole.axes(point, np.arange(len(point)) < size)
    if axes is None:
        return np.full((count, count), np.nan), "singular"
    information, kind = whole.hessian_along(point, axes) / 2, "observed"
    if not is_positive(information @ axes.T):  # which only a bound allows
        information, kind = axes @ whole.expected_hessian(point) / 2, "expected"
    curvature = information @ axes.T
    weights = np.linalg.solve((curvature + curvature.T) / 2, axes[:, :count]).T
    covariance = weights @ axes[:, :count]
    if not likelihood.joint:
        errors, regressors = var.residuals / var.scales[1:], np.linalg.pinv(var.state[:, var.regressors])
        influence = weights @ information[:, count:]
        covariance += influence @ np.kron(errors.T @ errors / len(errors), regressors @ regressors.T) @ influence.T
    return covariance, kind


def _conventions(var: CompletingVar, joint: bool, information: str) -> str:
    if information == "singular":
        return "none, as the information matrix is singular"
    model, held = f"VAR({var.lags}) in {listing(var.variables)}", "held at OLS except in the LR test"
    if information == "edge":
        return f"Gaussian likelihood, highest on an edge; {model}, {'estimated jointly' if joint else held}"
    allowance = "estimated jointly" if joint else f"{held}, with Murphy and Topel's allowance for its estimation"
    return f"Gaussian likelihood, {information} information; {model}, {allowance}"
