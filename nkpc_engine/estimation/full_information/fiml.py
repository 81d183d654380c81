"""Maximum likelihood on the solved model (Fuhrer and Olivei 2004)."""

from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import EstimationError, listing
from nkpc_engine.estimation.fit import Fit, Rival
from nkpc_engine.estimation.full_information.likelihood import Likelihood, is_positive
from nkpc_engine.estimation.full_information.peaks import Summit, climb, joint_lr, starting_points
from nkpc_engine.estimation.full_information.problem import NO_SOLUTION, Problem
from nkpc_engine.estimation.full_information.profile import LR_95
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, chi_squared
from nkpc_engine.expectations.completing import CompletingVar
from nkpc_engine.model.design import Design
from nkpc_engine.progress import Progress, silent

_JOINT_STARTS = 4


@dataclass(frozen=True, eq=False)
class FimlSearch:
    """The `detail` of a FIML fit, and of its failure."""

    var: CompletingVar
    """At the joint estimate, if there is one."""
    summits: tuple[Summit, ...]
    starts: int
    unrestricted_log_likelihood: float
    notes: tuple[str, ...] = ()
    """The fit's warnings that concern the search."""


def fiml(design: Design, progress: Progress = silent) -> Fit:
    """The highest peak of the likelihood among the parameters with a unique stable solution.

    The likelihood may be higher still where it has no peak: on the edge of that region, or as a parameter runs off.
    If the peak would be rejected against such a point, there is no estimate. Otherwise it comes with a warning.
    """
    problem, joint = Problem(design, progress), design.spec.completing.joint
    likelihood, starts, count = Likelihood(problem, joint=False), starting_points(problem), len(design.parameters)
    summits = climb(likelihood, starts, (0, 0.4 if joint else 0.9))
    if joint and summits:
        likelihood = Likelihood(problem, joint=True)
        seeds = np.array([summit.point for summit in summits[:_JOINT_STARTS]])
        summits = climb(likelihood, likelihood.points(seeds), (0.4, 1))
    search = FimlSearch(problem.var, tuple(summits), len(starts), likelihood.unrestricted)

    peaks = [summit for summit in summits if summit.ending == "peak"]
    if not peaks or _is_rejected(peaks[0], summits[0], count):
        raise EstimationError(_failure(problem, summits), search)
    best, *rivals = peaks
    covariance, information = _covariance(likelihood, best.point)
    var = replace(problem.var, coefficients=likelihood.var_rows(best.point[None])[0])
    notes = tuple(_search_notes(problem, summits, peaks))
    return Fit(
        design,
        best.point[:count],
        covariance,
        _conventions(var, joint, information),
        log_likelihood=best.log_likelihood,
        tests={"lr_var": _likelihood_ratio(likelihood, best)},
        rivals=tuple(Rival(rival.point[:count], rival.log_likelihood) for rival in rivals),
        notes=(*problem.notes(), *notes),
        detail=replace(search, var=var, notes=notes),
    )


def _is_rejected(peak: Summit, top: Summit, count: int) -> bool:
    """Whether the peak lies outside the 99% likelihood region around the highest point."""
    return (chi_squared(2 * (top.log_likelihood - peak.log_likelihood), count).p_value or 0) < 0.01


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


def _likelihood_ratio(likelihood: Likelihood, peak: Summit) -> Outcome:
    problem = likelihood.problem
    restrictions = len(problem.var.layout.state) - len(problem.parameters)
    if not restrictions:
        return NotApplicable("The model puts no restriction on the VAR.")
    statistic = 2 * (likelihood.unrestricted - peak.log_likelihood)
    return chi_squared(max(statistic if likelihood.joint else joint_lr(problem, peak.point, (0.9, 1)), 0), restrictions)


def _conventions(var: CompletingVar, joint: bool, information: str) -> str:
    if information == "singular":
        return "none, as the information matrix is singular"
    held = "held at OLS except in the LR test, with Murphy and Topel's allowance for its estimation"
    allowance = "estimated jointly" if joint else held
    return f"Gaussian likelihood, {information} information; VAR({var.lags}) in {listing(var.variables)}, {allowance}"


def _no_peak(problem: Problem, summit: Summit) -> str:
    """Where a climb ended that found no peak, as the end of a sentence about the likelihood."""
    theta = summit.point[: len(problem.parameters)]
    if summit.ending == "runaway":
        names = [name for name, off in zip(problem.parameters.names, problem.at_fence(theta), strict=True) if off]
        return f"as {listing(names)} {'runs' if len(names) == 1 else 'run'} off without limit"
    places = {
        "indeterminate": "on the edge where the model loses its unique solution and becomes indeterminate",
        "explosive": "on the edge where the model loses its stable solution",
        "ridge": "along a flat ridge",
        "unfinished": "where the search stopped with a gradient that is not zero",
    }
    return f"{places[summit.ending]} (near {problem.describe(theta)})"


def _failure(problem: Problem, summits: list[Summit]) -> str:
    if not summits:
        return f"FIML has no estimate: {NO_SOLUTION}"
    advice = {
        "indeterminate": "Try a completing VAR with more variables, or GMM, which does not need a unique solution.",
        "explosive": "Try another sample or completing VAR, or GMM, which does not need to solve the model.",
        "runaway": "Give the parameters bounds, or fix one.",
        "ridge": "The solved model does not identify every parameter. Fix one, or give the VAR more lags or variables.",
        "unfinished": "Allow more iterations, or give other starting values or bounds.",
    }
    top = summits[0]
    return f"FIML has no estimate: the likelihood is highest {_no_peak(problem, top)}. {advice[top.ending]}"


def _search_notes(problem: Problem, summits: list[Summit], peaks: list[Summit]) -> list[str]:
    best, notes = peaks[0], []
    if (gain := summits[0].log_likelihood - best.log_likelihood) > 0.005:
        notes.append(
            f"This is the highest peak, but the log likelihood is {gain:.2f} higher {_no_peak(problem, summits[0])}. "
            "See the profile likelihood before you trust the estimate or its standard errors."
        )
    if problem.on_fold(best.point[: len(problem.parameters)]):
        notes.append(
            "The estimate lies at the limit of the coefficients that these parameters can produce, so the standard "
            "errors do not have their usual meaning. Estimate the coefficients themselves as well."
        )
    if len(peaks) > 1 and 2 * (gap := best.log_likelihood - peaks[1].log_likelihood) < LR_95:
        height = f"only {gap:#.2g} log points lower" if gap > 1e-4 else "of the same height"
        notes.append(f"The likelihood has a rival peak {height}, at {problem.describe(peaks[1].point)}.")
    return notes
