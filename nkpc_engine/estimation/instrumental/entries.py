"""How OLS and the estimators that use listed instruments describe themselves."""

import numpy as np

from nkpc_engine.estimation.cautions import (
    Caution,
    DummiedOut,
    ExactlyIdentified,
    HigherFromTwoStep,
    LongerMa,
    MaOnLimit,
)
from nkpc_engine.estimation.covariances.moving_average import LARGEST_ROOT
from nkpc_engine.estimation.estimator import Estimator
from nkpc_engine.estimation.instrumental import cue, gmm, ma_errors
from nkpc_engine.estimation.instrumental.score_test import kleibergen_paap_j
from nkpc_engine.estimation.instrumental.single_fit import InstrumentalMethod, hansen_j
from nkpc_engine.estimation.optimisers.least_squares import best
from nkpc_engine.estimation.optimisers.rivals import named_point
from nkpc_engine.estimation.statistic import Outcome, chi_squared
from nkpc_engine.model.design import Design
from nkpc_engine.model.settings import Covariance

_SOLVED = 1e-8
_STANDARD_ERRORS = {
    "efficient": "efficient standard errors (from the last step's weights)",
    "sandwich": "sandwich standard errors (moments' covariance re-estimated at the estimate)",
    "updated": "efficient standard errors with the moments' covariance re-estimated at the estimate",
}


def _entry(title: str, method: InstrumentalMethod, summary: str) -> Estimator:
    return Estimator(
        title,
        method.fit,
        method.batch,
        summary,
        objective="J" if method.objective == "J" else "Objective",
        overidentification="hansen_j",
        removes_ma=method.removes_ma,
    )


def _weighting(choice: Covariance) -> str:
    return f"first step 2SLS; {_STANDARD_ERRORS[choice.std_errors]}"


def _liml_tests(design: Design, batch: gmm.Batch) -> dict[str, Outcome]:
    tests = hansen_j(design, batch)
    tests["kleibergen_paap_j"] = tests["hansen_j"]
    if spare := len(design.instruments) - len(design.parameters):
        tests["kleibergen_paap_j"] = kleibergen_paap_j(design, batch.theta[0])
        share = best(batch.minima).value[0] / design.nobs
        tests["anderson_rubin_lr"] = chi_squared(-design.nobs * np.log1p(-share), spare)
    return tests


def _shared_cautions(design: Design, batch: gmm.Batch) -> list[Caution]:
    found: list[Caution] = []
    if periods := tuple(design.data.calendar.label(row) for row in design.kept[design.dummied]):
        found.append(DummiedOut(periods))
    # On a bound the moments cannot all be zero, and the weights matter again.
    if len(design.instruments) == len(design.parameters) and best(batch.minima).value[0] < _SOLVED:
        found.append(ExactlyIdentified())
    return found


def _cue_cautions(design: Design, batch: gmm.Batch) -> list[Caution]:
    theta, j, converged = (part[0, 0] for part in batch.minima)
    found = _shared_cautions(design, batch)
    if design.equation.affine and converged and j > batch.j[0] + 1e-4:
        found.append(HigherFromTwoStep(float(j), named_point(design.equation, theta)))
    return found


def _ma_cautions(design: Design, batch: gmm.Batch) -> list[Caution]:
    found: list[Caution] = []
    if abs(batch.extra[ma_errors.COEFFICIENT][0, 0]) > LARGEST_ROOT - 1e-6:
        found.append(MaOnLimit(LARGEST_ROOT))
    if design.longest_lead > 1:
        found.append(LongerMa(design.longest_lead))
    return found


def _why_no_ma1(design: Design) -> str | None:
    if ma_errors.COEFFICIENT in design.parameters.symbols:
        return f"This estimator reports its own coefficient as {ma_errors.COEFFICIENT}. Rename that parameter."
    return None


OLS = _entry(
    "OLS",
    InstrumentalMethod(gmm.ordinary_least_squares, tests=lambda design, batch: {}),
    "Least squares. It ignores the instruments, so it is biased when a regressor is endogenous.",
)._replace(
    exogenous_regressors=True,
    overidentification=None,
    is_first_step=True,
    quick=True,
    sums_only=True,
)
TWO_STAGE = _entry(
    "2SLS",
    InstrumentalMethod(gmm.two_stage_least_squares, cautions=_shared_cautions),
    "Two-stage least squares. The covariance changes its standard errors, but not its estimates.",
)._replace(
    footnote="Under 2SLS, J is that of two-step GMM.",
    is_first_step=True,
    script="one-step",
    quick=True,
    sums_only=True,
)
LIML = _entry(
    "LIML",
    InstrumentalMethod(
        cue.limited_information_ml,
        conventions=lambda choice: "k-class standard errors",
        tests=_liml_tests,
        cautions=_shared_cautions,
        fixed_weights=False,
    ),
    "Limited-information maximum likelihood. Less biased than 2SLS with many instruments, and more variable.",
)._replace(
    overidentification="kleibergen_paap_j",
    sargan_at="estimate",
    quick=True,
)
TWO_STAGE_MA1 = _entry(
    "2SLS-MA(1)",
    InstrumentalMethod(
        ma_errors.two_stage_with_ma1,
        conventions=lambda choice: "standard errors and J are those of the forward-filtered equation",
        cautions=_ma_cautions,
        removes_ma=1,
    ),
    "2SLS after filtering out the MA(1) error that an expectation one period ahead implies.",
)._replace(
    why_not=_why_no_ma1,
    extra=(ma_errors.COEFFICIENT,),
)
TWO_STEP = _entry(
    "GMM",
    InstrumentalMethod(gmm.two_step_gmm, "J", _weighting, cautions=_shared_cautions),
    "Two-step GMM, weighted by the covariance of the 2SLS moments.",
)._replace(
    reweights=True,
    script="two-step",
    quick=True,
    sums_only=True,
)
ITERATED = _entry(
    "Iterated GMM",
    InstrumentalMethod(gmm.iterated_gmm, "J", _weighting, cautions=_shared_cautions, rechooses_bandwidth=True),
    "GMM with the weights updated until the estimate settles.",
)._replace(
    reweights=True,
    script="iterated",
    sums_only=True,
)
CUE = _entry(
    "CUE",
    InstrumentalMethod(
        cue.continuously_updated,
        "J",
        lambda choice: "bandwidth chosen once, from the 2SLS residuals" * choice.is_data_driven,
        cautions=_cue_cautions,
        fixed_weights=False,
    ),
    "Continuously updated GMM. It does not depend on the normalisation, but often has several minima.",
)._replace(
    sargan_at="estimate-if-iid",
    adds_starts=True,
)
