"""How well the instruments forecast the endogenous regressors."""

from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np

from nkpc_engine.arrays import Array, qr_triangle, squared_norm
from nkpc_engine.diagnostics.effective_f import EffectiveF, effective_f
from nkpc_engine.diagnostics.estimated_equation import NO_ESTIMATE, EstimatedEquation
from nkpc_engine.diagnostics.lewis_mertens import LewisMertens, lewis_mertens
from nkpc_engine.diagnostics.rank import FirstStage
from nkpc_engine.diagnostics.stock_yogo import Criterion, Threshold, critical_values, weak_instrument_threshold
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.statistic import NotApplicable, Outcome, Statistic
from nkpc_engine.model.regression import Regressors, regressors_of
from nkpc_engine.model.settings import Covariance

NOTHING_ENDOGENOUS = NotApplicable("Every regressor is its own instrument, so none needs to be forecast.")
TOLERATED_BIAS = 10
STRENGTH_TESTS = (
    "cragg_donald",
    "anderson_lm",
    "kleibergen_paap_lm",
    "kleibergen_paap_f",
    "effective_f",
    "lewis_mertens",
)
_ONE_REGRESSOR = NotApplicable("With one endogenous regressor it is the effective F.")


class DecidingTest(NamedTuple):
    """The test that strength is judged by."""

    name: str
    statistic: float
    critical_value: float

    @property
    def strong(self) -> bool:
        return self.statistic > self.critical_value


@dataclass(frozen=True)
class StageSummary:
    """One endogenous regressor's first stage."""

    regressor: str
    partial_r2: float
    shea_r2: float
    f: Outcome
    conditional_f: Outcome
    """Sanderson and Windmeijer's (2016): given the other endogenous regressors."""


@dataclass(frozen=True, eq=False)
class InstrumentStrength:
    regressors: Regressors
    excluded: int
    stages: tuple[StageSummary, ...]
    cragg_donald: Statistic
    anderson_lm: Statistic
    kleibergen_paap_lm: Outcome
    kleibergen_paap_f: Outcome
    ma_rank: Outcome
    """The Kleibergen-Paap LM test with the MA covariance. Long lags leave the model's own no power."""
    effective_f: EffectiveF | NotApplicable
    lewis_mertens: LewisMertens | NotApplicable

    @property
    def stock_yogo(self) -> dict[str, dict[int, float]]:
        """The critical values of the Cragg-Donald F, by each criterion that the tables have for this case."""
        counts = self.regressors.endogenous, self.excluded
        return {kind: values for kind in get_args(Criterion) if (values := critical_values(kind, *counts))}

    @property
    def iid_threshold(self) -> Threshold:
        return weak_instrument_threshold(self.regressors.endogenous, self.excluded)

    @property
    def deciding(self) -> DecidingTest:
        """Stock and Yogo's values assume iid errors, so they decide only where no robust test can be computed."""
        if isinstance(one := self.effective_f, EffectiveF):
            return DecidingTest("effective_f", one.statistic, one.critical_values[TOLERATED_BIAS])
        if isinstance(several := self.lewis_mertens, LewisMertens):
            return DecidingTest("lewis_mertens", several.statistic, several.critical_values[TOLERATED_BIAS])
        return DecidingTest("cragg_donald", self.cragg_donald.statistic, self.iid_threshold.value)

    @property
    def tests(self) -> dict[str, Outcome]:
        """By the names in `STRENGTH_TESTS`."""
        one, several = self.effective_f, self.lewis_mertens
        return {name: getattr(self, name) for name in STRENGTH_TESTS[:4]} | {
            "effective_f": Statistic(one.statistic) if isinstance(one, EffectiveF) else one,
            "lewis_mertens": Statistic(several.statistic) if isinstance(several, LewisMertens) else several,
        }


def instrument_strength(estimated: EstimatedEquation) -> InstrumentStrength | NotApplicable:
    """Of the listed instruments, of OI-GMM's own, or of the lags that a likelihood conditions on."""
    if estimated.obstacle:
        return estimated.obstacle
    design, z, regressors = estimated.design, estimated.design.z, estimated.regressors
    if estimated.estimator.builds_instruments:
        if estimated.fit is None or estimated.fit.own_instruments is None:
            return NO_ESTIMATE
        z = estimated.fit.own_instruments
        regressors = regressors_of(design.equation, design.w, z, estimated.theta)
    if not regressors.endogenous:
        return NOTHING_ENDOGENOUS
    stage = FirstStage(Moments(design.w, z, estimated.lead, design.spacing), regressors)
    choice = estimated.covariance.replace(centre=False)  # as in ivreg2: the LM form's moments are those of the null
    robust_lm, for_ma = stage.kleibergen_paap_lm(choice), estimated.ma_covariance
    equation = design.equation
    dependent = design.w[:, 0] if equation.affine is None else design.w @ equation.affine[0]
    return InstrumentStrength(
        regressors,
        stage.q.shape[1],
        _stages(stage, choice),
        stage.cragg_donald(),
        stage.anderson_lm(),
        robust_lm,
        stage.kleibergen_paap_f(choice),
        robust_lm if for_ma == estimated.covariance else stage.kleibergen_paap_lm(for_ma),
        effective_f(stage, dependent, choice),
        lewis_mertens(stage, dependent, choice) if regressors.endogenous > 1 else _ONE_REGRESSOR,
    )


def _stages(stage: FirstStage, choice: Covariance) -> tuple[StageSummary, ...]:
    x = stage.x / np.linalg.norm(stage.x, axis=0)
    fitted = stage.slopes(x) * np.sqrt(len(x))
    summaries = []
    for index, label in enumerate(stage.regressors.labels[stage.regressors.exogenous :]):
        others = [column for column in range(x.shape[1]) if column != index]
        f = conditional = stage.exclusion_f(x[:, index], stage.q.shape[1], choice)
        if others:
            slopes = np.linalg.lstsq(fitted[:, others], fitted[:, index])[0]
            conditional = stage.exclusion_f(x[:, index] - x[:, others] @ slopes, stage.spare, choice)
        shea = _own_part(fitted[:, [*others, index]]) / _own_part(x[:, [*others, index]])
        summaries.append(StageSummary(label, float(squared_norm(fitted[:, index])), shea, f, conditional))
    return tuple(summaries)


def _own_part(matrix: Array) -> float:
    """The last column's sum of squares, once the others are taken out."""
    return float(qr_triangle(matrix)[-1, -1] ** 2)
