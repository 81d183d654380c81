"""The S, KLM and MQLR tests on filtered moments, with White's covariance in place of the model's."""

from dataclasses import replace

from nkpc_engine.errors import InputError
from nkpc_engine.inference.distributions import Distribution
from nkpc_engine.inference.filtered.covariance import FilteredCovariance
from nkpc_engine.inference.filtered.forecasts import FIRST_ROWS, with_forecasts
from nkpc_engine.inference.gmm_tests import GmmTest, Klm, Mqlr, StockWright
from nkpc_engine.inference.hypothesis import Hypothesis
from nkpc_engine.inference.partialling import Partialled, first_defined
from nkpc_engine.inference.statistics import RobustTest
from nkpc_engine.model.collinearity import in_span
from nkpc_engine.model.recommendation import allowed_order

_ROWS_FOR_EACH_ORDER = 5
_SPARE_ROWS = 8


def _fits_exactly(model: Partialled) -> bool:
    terms = model.moments.w[first_defined(model.moments)]
    return bool(in_span(terms[:, :1], terms @ model.regressors)[0])


class FilteredTest(GmmTest):
    is_filtered = True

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
        return replace(hypothesis, order=order)

    @staticmethod
    def usual_order(hypothesis: Hypothesis) -> int:
        return allowed_order(hypothesis.model.equation, hypothesis.instruments, hypothesis.model.whole.lead)

    def criterion_test(self) -> RobustTest:
        return self if self.is_criterion else _FilteredCriterion(self.hypothesis, self.method)


class _FilteredCriterion(FilteredTest, StockWright):
    """(Σf)'(Σff')⁻¹(Σf), which cannot exceed the number of rows."""

    title = "Filtered S"
    description = "the S test after a forward filter has removed the error's moving average (Hayashi and Sims 1983)"

    @property
    def reference(self) -> Distribution:
        covariance = self.hypothesis.covariance
        assert isinstance(covariance, FilteredCovariance)
        return Distribution(self.moments, rows=covariance.moments.nobs)


class FilteredS(_FilteredCriterion):
    @staticmethod
    def usual_order(hypothesis: Hypothesis) -> int:
        return hypothesis.model.whole.lead


class LongFilteredS(_FilteredCriterion):
    title = "Long-filter S"
    description = (
        "a form of filtered S for errors that last longer than the lead, as with surveys and year-on-year inflation"
    )


class FilteredForecast(_FilteredCriterion):
    title = "Forecast S"
    description = "a form of filtered S that reduces many instruments to each regressor's forecast from earlier rows"
    needs_j_test = True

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
