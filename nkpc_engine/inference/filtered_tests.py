"""The S, KLM and MQLR tests on filtered moments, with White's covariance in place of the model's."""

from dataclasses import replace

from nkpc_engine.inference.distributions import Reference
from nkpc_engine.inference.filtered.covariance import FilteredCovariance
from nkpc_engine.inference.filtered.forecasts import with_forecasts
from nkpc_engine.inference.gmm_tests import GmmTest, Klm, Mqlr, StockWright
from nkpc_engine.inference.hypothesis import Hypothesis
from nkpc_engine.inference.statistics import RobustTest

_ROWS_FOR_EACH_ORDER = 4


class FilteredTest(GmmTest):
    is_filtered = True

    @classmethod
    def prepared(cls, hypothesis: Hypothesis, order: int | None) -> Hypothesis:
        whole = hypothesis.model.whole
        order = whole.lead if order is None else order
        return replace(hypothesis, order=order)

    def anchor_test(self) -> RobustTest:
        return self if self.is_anchor else FilteredS(self.hypothesis, self.method)


class FilteredS(FilteredTest, StockWright):
    """(Σf)'(Σff')⁻¹(Σf), which cannot exceed the number of rows."""

    title = "Filtered S"
    description = "S after a forward filter has removed the error's moving average (Hayashi and Sims 1983)"

    @property
    def reference(self) -> Reference:
        covariance = self.hypothesis.covariance
        assert isinstance(covariance, FilteredCovariance)
        return Reference(self.moments, rows=covariance.moments.nobs)


class FilteredForecast(FilteredS):
    title = "Filtered forecast"
    description = "filtered S with one instrument for each regressor: its forecast from earlier rows"

    @classmethod
    def prepared(cls, hypothesis: Hypothesis, order: int | None) -> Hypothesis:
        return super().prepared(
            replace(hypothesis, model=with_forecasts(hypothesis.model, hypothesis.instruments)), order
        )


class FilteredKlm(FilteredTest, Klm):
    title = "Filtered KLM"
    description = "the part of filtered S that bears on the tested parameters, after Kleibergen (2005)"


class FilteredMqlr(FilteredTest, Mqlr):
    title = "Filtered MQLR"
    description = "the conditional likelihood ratio test of Kleibergen (2005) on the filtered moments"
