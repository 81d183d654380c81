"""The estimators, by the name that the analysis file uses."""

from dataclasses import replace

from nkpc_engine.errors import EstimationError, InputError
from nkpc_engine.estimation.estimator import Estimator
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information import entries as full_information
from nkpc_engine.estimation.instrumental import entries as instrumental
from nkpc_engine.estimation.restrictions import parse_restriction, wald_test
from nkpc_engine.model.design import Design
from nkpc_engine.model.settings import EstimatorName
from nkpc_engine.progress import Progress, silent

ESTIMATORS: dict[EstimatorName, Estimator] = {
    "ols": instrumental.OLS,
    "2sls": instrumental.TWO_STAGE,
    "liml": instrumental.LIML,
    "2sls-ma1": instrumental.TWO_STAGE_MA1,
    "gmm": instrumental.TWO_STEP,
    "gmm-iterated": instrumental.ITERATED,
    "gmm-cue": instrumental.CUE,
    "fiml": full_information.FIML,
    "var-ml": full_information.VAR_ML,
    "oi-gmm": full_information.OI_GMM,
    "system-fiml": full_information.SYSTEM_FIML,
}
USUAL_ESTIMATORS: tuple[EstimatorName, ...] = ("2sls", "gmm", "fiml", "oi-gmm")
"""Those that the window shows first."""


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


def estimate_as_specified(design: Design, progress: Progress = silent) -> Fit:
    """For windows, sweeps and replications, where an estimate of another kind would pass unmarked among the rest."""
    fit = estimate(design, progress)
    if fit.in_place_of:
        raise EstimationError(fit.in_place_of)
    return fit
