"""One sample's result from a batched estimator, with a plain statement when there is none."""

from collections.abc import Callable

import numpy as np

from nkpc_engine.errors import EstimationError
from nkpc_engine.estimation.covariance import describe
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.gmm_kernel import Batch
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, chi_squared
from nkpc_engine.model.design import Design
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.settings import Covariance, Optimiser
from nkpc_engine.progress import Progress

BatchEstimator = Callable[[Moments, Equation, Covariance, Optimiser, Progress], Batch]


def fit_alone(estimator: BatchEstimator, design: Design, progress: Progress) -> Fit:
    spec = design.spec
    with np.errstate(all="ignore"):
        batch = estimator(Moments.of(design), design.equation, spec.covariance, spec.optimiser, progress)
    if not np.isfinite(batch.theta).all():
        raise EstimationError(
            "The moments' covariance cannot be inverted, so GMM has no weight matrix. Use fewer instruments."
            if batch.singular_weight[0]
            else "The estimator did not converge from any start."
        )
    bandwidth = float(batch.bandwidth[0]) if spec.covariance.kind == "hac" else None
    tests: dict[str, Outcome] = {}
    if spec.estimator != "ols":
        spare = len(design.instruments) - len(design.parameters)
        tests["hansen_j"] = chi_squared(batch.j[0], spare) if spare else NotApplicable("It is exactly identified.")
    conventions = describe(spec.covariance, bandwidth, design.longest_lead)
    return Fit(design, batch.theta[0], batch.covariance[0], conventions, bandwidth, tests=tests)
