"""The dependent variable, net of the other terms, against the driving variable, with the tests of one slope."""

from dataclasses import dataclass, replace

import numpy as np

from nkpc_engine.arrays import Array, Mask
from nkpc_engine.bends.equal_slopes import ThresholdSearch, scaled_coefficients, straight_curve
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.statistic import NotApplicable, Statistic, chi_squared
from nkpc_engine.inference.registry import point_test
from nkpc_engine.model.bend import Bend, Kink, SlopeBreak, find_bend, in_second_regime
from nkpc_engine.model.design import Design
from nkpc_engine.model.editing import find_weights
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.terms import Term, term_series


@dataclass(frozen=True, eq=False)
class CurveShape:
    fit: Fit
    driver: Term
    bend: Bend | None
    x: Array
    """(T,): the driving variable."""
    fitted: Array
    """(T,): the terms of the driving variable and its bend."""
    net: Array
    """(T,): the dependent variable less all the other terms."""
    second: Mask
    """(T,): which observations lie above the threshold, or from the date on."""
    slopes: tuple[Estimate, ...]
    """The one slope; or the first, the second and their difference."""
    score: Statistic | None
    """At a date, or at a threshold that was not searched for."""
    search: ThresholdSearch | NotApplicable | None
    """None if the slope changes at a date, unless there is no score test either."""

    @property
    def is_searched(self) -> bool:
        return isinstance(self.bend, Kink) and self.fit.design.spec.searched_threshold

    @property
    def wald(self) -> Statistic | None:
        """It does not allow for a search."""
        change = self.slopes[-1]
        if self.bend is None or self.is_searched or change.p_value is None or not change.std_error:
            return None
        return chi_squared((change.value / change.std_error) ** 2, 1)

    @property
    def test(self) -> Statistic | None:
        """The test of equal slopes that suits how the bend was chosen."""
        if self.bend and not self.is_searched:
            return self.score
        return self.search.test if isinstance(self.search, ThresholdSearch) else None


def curve_shape(fit: Fit) -> CurveShape:
    """Raises InputError if the equation has no driving variable."""
    design, terms = fit.design, fit.design.equation.terms
    bend = find_bend(terms)
    driver = Term(bend.driver) if bend else find_weights(design.spec, design.data).forcing
    if driver is None:
        raise InputError(
            "This is for a curve whose driving variable, such as marginal cost or a gap, has a slope of its own. "
            "The equation has none."
        )
    of_driver = [driver, *([bend.term] if bend else []), *([bend.step] if isinstance(bend, SlopeBreak) else [])]
    places = [terms.index(term) for term in of_driver if term in terms]
    coefficients, jacobian = scaled_coefficients(fit)
    sums = -np.array([[1, 0], [1, 1], [0, 1]] if bend else [[1]])
    gradients = sums @ jacobian[places[:2]]
    errors = np.sqrt(np.maximum(np.diag(gradients @ fit.covariance @ gradients.T), 0))
    slopes = tuple(map(Estimate, (sums @ coefficients[places[:2]]).tolist(), errors.tolist()))
    w, second = _plotted_terms(design, bend)
    fitted = -w[:, places] @ coefficients[places]
    residuals = (_net_of_effects(design) if design.panel else w) @ coefficients
    tests = _panel_test(fit, bend, gradients) if design.panel else _score_tests(fit, driver, bend)
    return CurveShape(fit, driver, bend, w[:, places[0]], fitted, fitted + residuals, second, slopes, *tests)


def is_predicted(design: Design) -> bool:
    """Whether a straight curve in a panel is drawn against the instruments' prediction, which is what it fits."""
    uses_instruments = bool(design.instruments) and not ESTIMATORS[design.spec.estimator].exogenous_regressors
    return design.panel is not None and uses_instruments and find_bend(design.equation.terms) is None


def _plotted_terms(design: Design, bend: Bend | None) -> tuple[Array, Mask]:
    """The terms, and which rows lie in the second regime. A bend shows only against the driving variable itself."""
    if (panel := design.panel) is None:
        return design.w, in_second_regime(bend, design.data)[design.kept] if bend else np.zeros(design.nobs, bool)
    if bend is None:
        return _net_of_effects(design, predicted=is_predicted(design)), np.zeros(design.nobs, bool)
    switch = bend.term if isinstance(bend, Kink) else bend.step
    rows = panel.as_rows(panel.on_grid([term_series(term, design.data) for term in (*design.equation.terms, switch)]))
    return rows[:, :-1], rows[:, -1] > 0


def _net_of_effects(design: Design, predicted: bool = False) -> Array:
    """A panel's terms less their fit on the effects, without the weights; or the instruments' prediction of those."""
    assert design.panel is not None
    terms = design.matrix(design.equation.terms)
    if predicted:
        instruments = design.matrix(design.instruments)
        terms = instruments @ np.linalg.lstsq(instruments, terms)[0]
    return np.asarray(terms / np.sqrt(design.panel.weights[design.panel.used])[:, None])


def _panel_test(fit: Fit, bend: Bend | None, gradients: Array) -> tuple[Statistic | None, NotApplicable | None]:
    """The panel's robust test that the change of slope is zero."""
    if bend is None:
        return None, NotApplicable("In a panel no threshold is searched for: only one in the equation is tested.")
    names = [name for name, slope in zip(fit.design.parameters.names, gradients[-1], strict=True) if slope]
    if len(names) != 1:
        return None, NotApplicable("In a panel, the change of slope must be a parameter of its own.")
    design = fit.design
    if not design.instruments:
        regressors = design.equation.terms[1:]
        design = replace(design, instruments=regressors, z=design.w[:, 1:])
    try:
        result = point_test(design, {names[0]: 0.0})
    except InputError as error:
        return None, NotApplicable(str(error))
    return Statistic(result.statistic, None, result.p_value), None


def _score_tests(
    fit: Fit, driver: Term, bend: Bend | None
) -> tuple[Statistic | None, ThresholdSearch | NotApplicable | None]:
    score = None
    try:
        straight = straight_curve(fit, driver, bend)
        if isinstance(bend, SlopeBreak):
            return straight.test_at(bend), None
        if bend and not fit.design.spec.searched_threshold:
            score = straight.test_at(bend)
        return score, straight.search()
    except InputError as error:
        return score, NotApplicable(str(error))
