"""The model under examination, with what several tests share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_engine.estimation.covariances.long_run import long_run, with_bandwidth
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information.simultaneous import Simultaneous
from nkpc_engine.estimation.full_information.system_fiml import why_not
from nkpc_engine.estimation.instrumental.gmm import first_step
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.least_squares import best
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.expectations.completing import completing_var
from nkpc_engine.formulas.syntax import Binary, Node, Number
from nkpc_engine.model.collinearity import first_dependence
from nkpc_engine.model.design import Design
from nkpc_engine.model.equation import Equation
from nkpc_engine.model.estimators import ESTIMATORS, Estimator
from nkpc_engine.model.regression import Regressors, regressors_of
from nkpc_engine.model.settings import Covariance, usual_lags
from nkpc_engine.model.terms import Term, term_ancestry, term_series

NO_ESTIMATE = NotApplicable("There is no estimate.")
_LONGEST_WEST = 4


@dataclass(frozen=True, eq=False)
class EstimatedEquation:
    """One equation and the instruments that its estimator relies on."""

    design: Design
    """The model's own, except that it has one equation, and that a likelihood's information set is its instruments."""
    fit: Fit | None
    obstacle: NotApplicable | None
    """Why no test that needs instruments applies, if none does."""

    @classmethod
    def of(cls, design: Design, fit: Fit | None) -> "EstimatedEquation":
        if (estimator := ESTIMATORS[design.spec.estimator]).exogenous_regressors:
            return cls(design, fit, NotApplicable(f"{estimator.title} uses no instruments."))
        if design.panel and not design.instruments:
            return cls(design, fit, NotApplicable("The model lists no instruments."))
        if design.panel and design.spec.panel and design.spec.panel.removal and not design.spec.inputs.instruments:
            design = design.with_removal(design.spec.panel.removal)
        try:
            if design.spec.inputs.completing_var:
                design = with_instruments(design, completing_var(design).state_terms)
            elif design.spec.inputs.other_equations:
                if reason := why_not(design):
                    return cls(design, fit, NotApplicable(reason))
                design = with_instruments(design, Simultaneous(design).predetermined)
                design = replace(design, equation=without_idle_parameters(design.equation), other_equations=())
        except InputError as error:
            return cls(design, fit, NotApplicable(str(error)))
        if not len(design.parameters) <= len(design.instruments) < design.nobs - 1 or design.exogenous[0]:
            return cls(design, fit, NotApplicable("The system's lags cannot identify this equation on its own."))
        return cls(design, fit, None)

    @property
    def estimator(self) -> Estimator:
        return ESTIMATORS[self.design.spec.estimator]

    @property
    def lead(self) -> int:
        return self.design.longest_lead

    @property
    def is_ols(self) -> bool:
        """Whether every regressor is taken as exogenous, as by a panel's mean group without instruments."""
        return self.estimator.exogenous_regressors or bool(self.design.panel and not self.design.instruments)

    @property
    def looks_back(self) -> bool:
        """Whether a lag of the dependent variable is among the regressors, or inside one."""
        dependent, *regressors = map(self.design.dated, self.design.equation.terms)
        descents = (term_ancestry(term, self.design.data).get(dependent.name) for term in regressors)
        return any(descent and min(descent.offsets, default=0) < dependent.shift for descent in descents)

    @property
    def lists_instruments(self) -> bool:
        """Whether the instruments are the user's own."""
        return self.design.spec.inputs.instruments

    @cached_property
    def moments(self) -> Moments:
        return Moments.of(self.design)

    @cached_property
    def theta(self) -> Array | None:
        """The estimate of this equation's parameters."""
        return None if self.fit is None else values_of(self.design.equation, self.fit)

    @cached_property
    def normalised_fit(self) -> Fit | None:
        """The estimate with 1 on the dependent variable, so that what rests on it is the same in any normalisation."""
        equation = self.design.equation
        scale, parameters = equation.formulas[0], equation.parameters
        if not (self.fit and self.lists_instruments and parameters.used_by([scale]) & set(parameters.names)):
            return self.fit
        formulas: tuple[Node, ...] = (Number(1.0), *(Binary("/", formula, scale) for formula in equation.formulas[1:]))
        try:
            return estimate(replace(self.design, equation=replace(equation, formulas=formulas)))
        except WorkbenchError:
            return None

    @cached_property
    def two_stage(self) -> Array | None:
        """The 2SLS estimate, or that of OLS for a model estimated so."""
        if self.fit and self.estimator.is_first_step:
            return self.theta
        if self.obstacle:
            return None
        theta: Array = best(first_step(self.moments, self.design.equation, self.design.spec.optimiser)).theta[0]
        if not np.isfinite(theta).all():
            return None
        return theta if np.linalg.norm(self.residuals(theta)) > 1e-10 * np.linalg.norm(self.design.w[:, 0]) else None

    @cached_property
    def regressors(self) -> Regressors:
        design = self.design
        return regressors_of(design.equation, design.w, design.z, self.two_stage if self.theta is None else self.theta)

    @cached_property
    def covariance(self) -> Covariance:
        """The model's, with an automatic bandwidth pinned to the value that its residuals give."""
        choice, theta = self.design.spec.covariance, self.two_stage
        if choice.kind != "hac" or choice.fixed_bandwidth is not None:
            return choice
        if not choice.is_data_driven:
            return with_bandwidth(choice, choice.bandwidth_for(self.design.nobs, self.lead))
        if self.fit and self.fit.bandwidth:
            bandwidth = self.fit.bandwidth
        elif self.obstacle or theta is None:
            bandwidth = np.nan
        else:
            bandwidth = float(long_run(self.moments, self.residuals(theta)[None], choice).bandwidth[0])
        if bandwidth > self.design.nobs:  # every test would over-reject
            bandwidth = usual_lags(self.design.nobs, self.lead) + 1
        return with_bandwidth(choice, bandwidth if np.isfinite(bandwidth) else self.lead + 1)

    @cached_property
    def ma_covariance(self) -> Covariance:
        """One that allows for the autocorrelation that the equation implies and no more, which keeps tests powerful."""
        if self.design.panel:
            return self.covariance
        if self.lead > min(_LONGEST_WEST, self.design.nobs // 4):
            return Covariance(lags=self.lead)
        if self.lead or self.covariance.kind in ("hac", "west"):
            return Covariance(kind="west")
        return self.covariance

    def is_lead(self, term: Term) -> bool:
        """Whether a term is dated after the dependent variable, by its shift or inside its formula."""
        reach = term_series(term, self.design.data).lookahead
        return (term.shift if reach == np.inf else reach) > self.design.equation.dependent.shift

    def residuals(self, theta: Array) -> Array:
        return self.design.w @ self.design.equation.coefficients(theta)


def with_instruments(design: Design, terms: Sequence[Term]) -> Design:
    """The design with other instruments, less any that repeat the rest."""
    kept, z = list(terms), design.matrix(terms)
    while tied := first_dependence(z):
        del kept[tied[-1]]
        z = np.delete(z, tied[-1], axis=1)
    return replace(design, instruments=tuple(kept), z=z)


def without_idle_parameters(equation: Equation) -> Equation:
    used = equation.parameters.used_by(equation.formulas)
    return equation.holding({name: np.nan for name in equation.parameters.names if name not in used})


def values_of(equation: Equation, fit: Fit) -> Array:
    """The fit's values of the free parameters of an equation that has some or all of them."""
    return fit.theta[[fit.design.parameters.names.index(name) for name in equation.parameters.names]]
