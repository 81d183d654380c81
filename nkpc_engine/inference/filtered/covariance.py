"""White's covariance of the filtered moments, in the form that the S, KLM and MQLR tests ask for."""

from functools import cached_property

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.covariances.kernels import kernel_sum
from nkpc_engine.estimation.moments import Moments
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.covariances import Bilinear, Expansion, in_parts
from nkpc_engine.inference.filtered.moments import FilteredMoments
from nkpc_engine.inference.filtered.table import FilterTable
from nkpc_engine.inference.partialling import Partialled
from nkpc_engine.model.settings import Covariance, usual_lags


class FilteredCovariance:
    def __init__(self, model: Partialled, order: int, exact: bool) -> None:
        self.moments = FilteredMoments(model, order, thorough=exact)
        self._is_tabulated = not exact and order < 2 and len(model.whole.w) == 1

    def objective(self, coefficients: Array, sample: Rows) -> Array:
        """(N,): the filtered S statistic."""
        return (self._table if self._is_tabulated else self.moments).objective(coefficients, sample)

    def expansion(self, directions: Array, sample: Rows, columns: int) -> Expansion:
        """The filter whitens the residual but not the regressors, so their covariances still need a kernel."""
        moments, (count, _, width), size = self.moments, directions.shape, self.moments.size
        means, matrix = np.empty((count, size, width)), np.empty((count, size, size))
        blocks = np.empty((count, width, columns, size, size))
        bandwidth = usual_lags(moments.nobs, moments.order) + 1.0
        for part in in_parts(count, moments.nobs * size * width):
            products = moments.products(directions[part], sample[part])
            means[part], matrix[part] = products.sum(axis=-1).mT, products[:, 0] @ products[:, 0].mT
            stacked = products.reshape(len(products), width * size, -1).mT
            total = kernel_sum(stacked, "bartlett", bandwidth, moments.spacing)
            blocks[part] = total.reshape(-1, width, size, width, size).swapaxes(2, 3)[:, :, :columns]
        return Expansion(means, blocks, matrix)

    @cached_property
    def _table(self) -> FilterTable | Bilinear:
        moments = self.moments
        if moments.order:
            return FilterTable(moments)
        residuals, instruments = moments.under(np.empty((1, 0)), moments.terms, np.zeros(1, np.intp))
        return Bilinear(Moments(residuals.mT, instruments.mT), Covariance(kind="robust"))
