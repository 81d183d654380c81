"""The estimators, by the name that the analysis file uses."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from nkpc_engine.errors import InputError
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information import fiml, system_fiml
from nkpc_engine.estimation.full_information.optimal_instruments import oi_gmm
from nkpc_engine.estimation.instrumental import cue, gmm, ma_errors
from nkpc_engine.estimation.instrumental.single_fit import BatchEstimator, fit_alone
from nkpc_engine.estimation.restrictions import parse_restriction, wald_test
from nkpc_engine.expectations.completing import why_unsolvable
from nkpc_engine.model.design import Design
from nkpc_engine.model.settings import EstimatorName
from nkpc_engine.progress import Progress, silent


def _always_applies(design: Design) -> str | None:
    return None


def _why_no_ma1(design: Design) -> str | None:
    if ma_errors.COEFFICIENT in design.parameters.symbols:
        return f"This estimator reports its own coefficient as {ma_errors.COEFFICIENT}. Rename that parameter."
    return None


class Estimator(NamedTuple):
    title: str
    fit: Callable[[Design, Progress], Fit]
    batch: BatchEstimator | None = None
    """The same estimator for many samples at once, if it has such a form."""
    summary: str = ""
    why_not: Callable[[Design], str | None] = _always_applies
    """Why it has no meaning for a valid design, if it has none. Cheap."""
    objective: str = "Objective"
    """What `Rival.objective` holds."""
    quick: bool = False
    """Whether a linear equation needs no search or iteration."""


def _batched(
    title: str, estimator: BatchEstimator, summary: str, objective: str = "Objective", quick: bool = False
) -> Estimator:
    return Estimator(title, partial(fit_alone, estimator), estimator, summary, objective=objective, quick=quick)


_LIKELIHOOD = "Log likelihood"

ESTIMATORS: dict[EstimatorName, Estimator] = {
    "ols": _batched(
        "OLS",
        gmm.ordinary_least_squares,
        "Least squares. It ignores the instruments, so it is biased when a regressor is endogenous.",
        quick=True,
    ),
    "2sls": _batched(
        "2SLS",
        gmm.two_stage_least_squares,
        "Two-stage least squares. The covariance changes its standard errors, but not its estimates.",
        quick=True,
    ),
    "liml": _batched(
        "LIML",
        cue.limited_information_ml,
        "Limited-information maximum likelihood. Less biased than 2SLS with many instruments, and more variable.",
        quick=True,
    ),
    "2sls-ma1": _batched(
        "2SLS-MA(1)",
        ma_errors.two_stage_with_ma1,
        "2SLS after filtering out the MA(1) error that an expectation one period ahead implies.",
    )._replace(why_not=_why_no_ma1),
    "gmm": _batched(
        "GMM", gmm.two_step_gmm, "Two-step GMM, weighted by the covariance of the 2SLS moments.", "J", quick=True
    ),
    "gmm-iterated": _batched(
        "Iterated GMM", gmm.iterated_gmm, "GMM with the weights updated until the estimate settles.", "J"
    ),
    "gmm-cue": _batched(
        "CUE",
        cue.continuously_updated,
        "Continuously updated GMM. It does not depend on the normalisation, but often has several minima.",
        "J",
    ),
    "fiml": Estimator(
        "FIML",
        fiml.fiml,
        summary="Maximum likelihood on the model solved together with a VAR for its driving variables.",
        why_not=why_unsolvable,
        objective=_LIKELIHOOD,
    ),
    "oi-gmm": Estimator(
        "OI-GMM",
        oi_gmm,
        summary="GMM with the optimal instruments that the solved model implies.",
        why_not=why_unsolvable,
        objective=_LIKELIHOOD,
    ),
    "system-fiml": Estimator(
        "System FIML",
        system_fiml.system_fiml,
        summary="Maximum likelihood on this equation and one for each other endogenous variable.",
        why_not=system_fiml.why_not,
        objective=_LIKELIHOOD,
    ),
}


def estimate(design: Design, progress: Progress = silent) -> Fit:
    """Estimate by the design's estimator, and test its restrictions.

    Raises InputError if the specification must change, and EstimationError when there is no estimate.
    """
    spec, estimator = design.spec, ESTIMATORS[design.spec.estimator]
    restrictions = {name: parse_restriction(name, text, spec) for name, text in spec.restrictions.items()}
    if reason := estimator.why_not(design):
        raise InputError(reason)
    fit = estimator.fit(design, progress)
    if not restrictions:
        return fit
    return replace(fit, tests={**fit.tests, **{name: wald_test(fit, found) for name, found in restrictions.items()}})
