"""Maximum likelihood on the solved model (Fuhrer and Olivei 2004)."""

from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import EstimationError, listing
from nkpc_engine.estimation.cautions import Caution
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information.cautions import OnEdge, StandsInForFiml
from nkpc_engine.estimation.full_information.edges import UniqueRegion, edge_starts, with_edges
from nkpc_engine.estimation.full_information.intervals import forward_weight_and_slopes
from nkpc_engine.estimation.full_information.likelihood import Likelihood, is_positive
from nkpc_engine.estimation.full_information.peaks import climb, joint_lr, starting_points
from nkpc_engine.estimation.full_information.problem import NO_SOLUTION, Problem
from nkpc_engine.estimation.full_information.profile import profile_top
from nkpc_engine.estimation.full_information.summits import (
    EDGES,
    LikelihoodSearch,
    Summit,
    failure,
    is_rejected,
    likelihood_ratio,
    rivals_of,
    search_cautions,
)
from nkpc_engine.estimation.full_information.var_ml.estimator import var_ml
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


def fiml(design: Design, progress: Progress = silent) -> Fit:
    """The highest point of the likelihood among the parameters with a unique stable solution: a peak, or an edge.

    Under `maximum = "peak"` a peak is preferred to a higher edge, unless it would be rejected against it. The
    likelihood may be higher still as a parameter runs off. If the best point would be rejected against that, there
    is no estimate. Otherwise it comes with a warning.
    """
    problem, count = Problem(design, progress), len(design.parameters)
    starts = starting_points(problem)
    likelihood, climbed, summits = _search(problem, starts)
    search = _with_profile(likelihood, FimlSearch(problem.var, tuple(summits), len(starts), likelihood.unrestricted))
    summits = list(search.summits)
    if not summits:
        raise EstimationError(f"FIML has no estimate: {NO_SOLUTION}", search)
    prefers_peak = design.spec.completing.maximum == "peak"
    best = (prefers_peak and _best(climbed, ("peak",), count)) or _best(summits, ("peak", *EDGES), count)
    if not best:
        raise EstimationError(failure(problem, "FIML", summits[0]), search)

    on_edge, joint = best.ending in EDGES, likelihood.joint
    covariance, information = (
        (np.full((count, count), np.nan), "edge") if on_edge else _covariance(likelihood, best.point)
    )
    var = replace(problem.var, coefficients=likelihood.var_rows(best.point[None])[0])
    statistic = (
        2 * (likelihood.unrestricted - best.log_likelihood) if joint else joint_lr(problem, best.point, (0.9, 1))
    )
    cautions: list[Caution] = [OnEdge(best.ending == "explosive")] if on_edge else []
    return Fit(
        design,
        best.point[:count],
        covariance,
        _conventions(var, joint, information),
        log_likelihood=best.log_likelihood,
        tests={"lr_var": likelihood_ratio(problem, statistic)},
        rivals=rivals_of(best, summits, count),
        cautions=(*cautions, *search_cautions(problem, best, summits), *problem.cautions()),
        detail=replace(search, var=var),
        on_edge=on_edge,
        in_place_of=failure(problem, "FIML", best) if on_edge and prefers_peak else None,
    )


def _search(problem: Problem, starts: Array) -> tuple[Likelihood, list[Summit], list[Summit]]:
    """The likelihood, the summits that climbs from inside the region reach, and those with the edge searched too."""
    joint, held = problem.design.spec.completing.joint, Likelihood(problem, joint=False)
    share, on_edge = 0.2 if joint else 0.6, edge_starts(problem)
    climbed = climb(held, starts, (0, 0.8 * share))
    summits = with_edges(held, climbed, on_edge, (0.8 * share, share))
    if not (joint and summits):
        return held, climbed, summits
    likelihood = Likelihood(problem, joint=True)

    def seeds(found: list[Summit]) -> Array:
        points = [summit.point for summit in found[:_JOINT_STARTS]]
        return likelihood.points(np.reshape(points, (-1, len(problem.parameters))))

    climbed = climb(likelihood, seeds(climbed), (share, 0.4))
    on_edge = np.vstack([seeds([summit for summit in summits if summit.ending in EDGES]), likelihood.points(on_edge)])
    return likelihood, climbed, with_edges(likelihood, climbed, on_edge, (0.4, 0.6))


def _with_profile(likelihood: Likelihood, search: FimlSearch) -> FimlSearch:
    """With any higher summit that a walk along the forward weight leads to.

    The edge has many summits, and a VAR that is free to move has some far from OLS, which no climb from there reaches.
    """
    if not search.summits or (search.summits[0].ending == "peak" and not likelihood.joint):
        return search
    span = (0.6, 0.9)
    for name in forward_weight_and_slopes(likelihood.problem.design, search)[:1] * _WALKS:
        point, height = profile_top(UniqueRegion(likelihood), search, name, span)
        if not height > search.summits[0].log_likelihood + _GAIN:
            break
        span = (0.9, 0.9)
        found = [*search.summits, *climb(likelihood, point[None], span)]
        search = replace(search, summits=tuple(with_edges(likelihood, found, point[None], span)))
    return search


def _best(summits: list[Summit], endings: tuple[str, ...], count: int) -> Summit | None:
    best = next((summit for summit in summits if summit.ending in endings), None)
    return None if best is None or is_rejected(best, summits[0], count) else best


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
    own = information @ axes.T
    weights = np.linalg.solve((own + own.T) / 2, axes[:, :count]).T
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
