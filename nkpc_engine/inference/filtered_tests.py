"""The S, KLM and MQLR tests on filtered moments, with White's covariance in place of the model's."""

from dataclasses import replace
from typing import ClassVar

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError
from nkpc_engine.inference.algebra import Points
from nkpc_engine.inference.distributions import Distribution
from nkpc_engine.inference.filtered.covariance import FilteredCovariance
from nkpc_engine.inference.filtered.exogenous import Exogenous, all_regressors, partialled_regressors
from nkpc_engine.inference.filtered.forecasts import FIRST_ROWS, with_forecasts
from nkpc_engine.inference.filtered.moments import FilteredMoments
from nkpc_engine.inference.gmm_tests import GmmTest, Klm, Mqlr, StockWright
from nkpc_engine.inference.hypothesis import Hypothesis
from nkpc_engine.inference.partialling import Partialled, first_defined
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.collinearity import in_span
from nkpc_engine.model.recommendation import allowed_order, are_outside, horizon

_ROWS_FOR_EACH_ORDER = 5
_SPARE_ROWS = 8


def _fits_exactly(model: Partialled) -> bool:
    terms = model.moments.w[first_defined(model.moments)]
    return bool(in_span(terms[:, :1], terms @ model.regressors)[0])


class FilteredTest(GmmTest):
    is_filtered, on_panels = True, False
    allows_lasting_errors: ClassVar[bool] = True

    @classmethod
    def prepared(cls, hypothesis: Hypothesis, order: int | None) -> Hypothesis:
        whole = hypothesis.model.whole
        order, instruments = cls.usual_order(hypothesis) if order is None else order, whole.z.shape[-1]
        # The last rows of each stretch have no later ones to be filtered with.
        usable = sum(max(part.stop - part.start - order, 0) for part in whole.stretches)
        if usable < _ROWS_FOR_EACH_ORDER * order:
            raise InputError(
                f"Too few observations for the {cls.title} test: its filter of order {order} needs "
                f"{_ROWS_FOR_EACH_ORDER * order} that are followed by {order} more, and the sample has {usable}. "
                "Use a longer sample or a lower order."
            )
        if whole.nobs < (fewest := instruments + order + _SPARE_ROWS):
            raise InputError(
                f"Too few observations for the {cls.title} test: {instruments} instruments and a filter of order "
                f"{order} need {fewest}, and the sample has {whole.nobs}. Use fewer instruments or a longer sample."
            )
        if _fits_exactly(hypothesis.model):
            raise InputError(
                f"The {cls.title} test is undefined: the regressors fit {hypothesis.model.equation.dependent} exactly, "
                "so the covariance of the moments is singular. Look for a series that is built from it."
            )
        model = hypothesis.model
        may_last = (
            cls.is_criterion and cls.allows_lasting_errors and are_outside(model.equation, hypothesis.instruments)
        )
        covariance = FilteredCovariance(FilteredMoments(model, cls.exogenous(hypothesis), order, may_last))
        return replace(hypothesis, own_covariance=covariance, order=order)

    @staticmethod
    def exogenous(hypothesis: Hypothesis) -> Exogenous:
        return partialled_regressors(hypothesis.model)

    @staticmethod
    def usual_order(hypothesis: Hypothesis) -> int:
        whole = hypothesis.model.whole
        return allowed_order(hypothesis.model.equation, hypothesis.instruments, whole.lead, whole.nobs)

    @property
    def filtered_moments(self) -> FilteredMoments:
        covariance = self.hypothesis.covariance
        assert isinstance(covariance, FilteredCovariance)
        return covariance.moments

    def partialled_beyond_ols(self, points: Points) -> Array:
        return self.filtered_moments.free_coefficients(self.hypothesis.model.coefficients(points.theta)).ravel()

    def criterion_test(self) -> RobustTest:
        return self if self.is_criterion else _FilteredCriterion(self.hypothesis, self.method)


class _FilteredCriterion(FilteredTest, StockWright):
    """One function of the equation's coefficients, whichever of them are tested."""

    title = "Filtered S"
    description = "the S test after a forward filter has removed the error's moving average (Hayashi and Sims 1983)"
    is_one_set = True

    @staticmethod
    def exogenous(hypothesis: Hypothesis) -> Exogenous:
        return all_regressors(hypothesis.model, hypothesis.instruments, hypothesis.sources)

    @property
    def reference(self) -> Distribution:
        return Distribution(self.moments, rows=self.filtered_moments.nobs)


class FilteredS(_FilteredCriterion):
    allows_lasting_errors = False

    @staticmethod
    def usual_order(hypothesis: Hypothesis) -> int:
        return horizon(hypothesis.model.equation, hypothesis.model.whole.lead)


class LongFilteredS(_FilteredCriterion):
    title = "Long-filter S"
    description = (
        "a form of filtered S for errors that last longer than the lead, as with surveys, shocks and year-on-year rates"
    )


class FilteredForecast(_FilteredCriterion):
    title = "Forecast S"
    description = "a form of filtered S that reduces many instruments to each regressor's forecast from earlier rows"
    needs_j_test = True

    @staticmethod
    def exogenous(hypothesis: Hypothesis) -> Exogenous:
        return all_regressors(hypothesis.model, (), ())  # the forecasts have replaced the listed lags

    @classmethod
    def prepared(cls, hypothesis: Hypothesis, order: int | None) -> Hypothesis:
        whole = hypothesis.model.whole
        if whole.nobs < (fewest := 2 * FIRST_ROWS + whole.lead + _SPARE_ROWS):
            raise InputError(
                f"Too few observations for the {cls.title} test: fitting its first forecasts and testing them takes "
                f"{fewest}, and the sample has {whole.nobs}. Use Filtered S with a few instruments."
            )
        reduced = with_forecasts(hypothesis.model, hypothesis.instruments)
        return super().prepared(replace(hypothesis, model=reduced), order)


class FilteredKlm(FilteredTest, Klm):
    title = "Filtered KLM"
    description = "the part of filtered S that bears on the tested parameters, after Kleibergen (2005)"


class FilteredMqlr(FilteredTest, Mqlr):
    title = "Filtered MQLR"
    description = "the conditional likelihood ratio test of Kleibergen (2005) on the filtered moments"
