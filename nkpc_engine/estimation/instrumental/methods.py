"""OLS and the estimators that use listed instruments: what each adds to its batched form in one result."""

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
from nkpc_engine.estimation.instrumental import cue, gmm, ma_errors
from nkpc_engine.estimation.instrumental.score_test import kleibergen_paap_j
from nkpc_engine.estimation.instrumental.single_fit import SingleFit, hansen_j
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
    cautions: list[Caution] = []
    if periods := tuple(design.data.calendar.label(row) for row in design.kept[design.dummied]):
        cautions.append(DummiedOut(periods))
    # On a bound the moments cannot all be zero, and the weights matter again.
    if len(design.instruments) == len(design.parameters) and best(batch.minima).value[0] < _SOLVED:
        cautions.append(ExactlyIdentified())
    return cautions


def _cue_cautions(design: Design, batch: gmm.Batch) -> list[Caution]:
    theta, j, converged = (part[0, 0] for part in batch.minima)
    cautions = _shared_cautions(design, batch)
    if design.equation.affine and converged and j > batch.j[0] + 1e-4:
        cautions.append(HigherFromTwoStep(float(j), named_point(design.equation, theta)))
    return cautions


def _ma_cautions(design: Design, batch: gmm.Batch) -> list[Caution]:
    cautions: list[Caution] = []
    if abs(batch.extra[ma_errors.COEFFICIENT][0, 0]) > LARGEST_ROOT - 1e-6:
        cautions.append(MaOnLimit(LARGEST_ROOT))
    if design.longest_lead > 1:
        cautions.append(LongerMa(design.longest_lead))
    return cautions


def _why_no_ma1(design: Design) -> str | None:
    if ma_errors.COEFFICIENT in design.parameters.symbols:
        return f"This estimator reports its own coefficient as {ma_errors.COEFFICIENT}. Rename that parameter."
    return None


def _cue_conventions(choice: Covariance) -> str:
    return "bandwidth chosen once, from the 2SLS residuals" if choice.is_data_driven else ""


OLS = SingleFit(gmm.ordinary_least_squares, tests=lambda design, batch: {}).method()
TWO_STAGE = SingleFit(gmm.two_stage_least_squares, cautions=_shared_cautions).method()
LIML = SingleFit(
    cue.limited_information_ml,
    conventions=lambda choice: "k-class standard errors",
    tests=_liml_tests,
    cautions=_shared_cautions,
    fixed_weights=False,
).method()
TWO_STAGE_MA1 = SingleFit(
    ma_errors.two_stage_with_ma1,
    conventions=lambda choice: "standard errors and J are those of the forward-filtered equation",
    cautions=_ma_cautions,
).method(why_not=_why_no_ma1)
TWO_STEP = SingleFit(gmm.two_step_gmm, "J", _weighting, cautions=_shared_cautions).method()
ITERATED = SingleFit(gmm.iterated_gmm, "J", _weighting, cautions=_shared_cautions, rechooses_bandwidth=True).method()
CUE = SingleFit(cue.continuously_updated, "J", _cue_conventions, cautions=_cue_cautions, fixed_weights=False).method()
