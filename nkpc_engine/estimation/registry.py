"""The estimators, by the name that the analysis file uses."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from nkpc_engine.estimation import gmm_kernel
from nkpc_engine.estimation.fiml import fiml
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.gmm import BatchEstimator, fit_alone
from nkpc_engine.estimation.optimal_instruments import oi_gmm
from nkpc_engine.model.design import Design
from nkpc_engine.model.settings import EstimatorName
from nkpc_engine.progress import Progress, silent


class Estimator(NamedTuple):
    title: str
    fit: Callable[[Design, Progress], Fit]
    batch: BatchEstimator | None = None
    """The same estimator for many samples at once, if it has such a form."""


def _batched(title: str, estimator: BatchEstimator) -> Estimator:
    return Estimator(title, partial(fit_alone, estimator), estimator)


ESTIMATORS: dict[EstimatorName, Estimator] = {
    "ols": _batched("OLS", gmm_kernel.ordinary_least_squares),
    "2sls": _batched("2SLS", gmm_kernel.two_stage_least_squares),
    "gmm": _batched("GMM", gmm_kernel.two_step_gmm),
    "gmm-iterated": _batched("Iterated GMM", gmm_kernel.iterated_gmm),
    "fiml": Estimator("FIML", fiml),
    "oi-gmm": Estimator("OI-GMM", oi_gmm),
}


def estimate(design: Design, progress: Progress = silent) -> Fit:
    """Estimate by the design's estimator. Raises EstimationError when there is no estimate."""
    return ESTIMATORS[design.spec.estimator].fit(design, progress)
