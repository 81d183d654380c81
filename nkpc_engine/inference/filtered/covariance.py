"""White's covariance of the filtered moments, in the form that the S, KLM and MQLR tests ask for."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.estimation.covariances.kernels import kernel_sum
from nkpc_engine.estimation.optimisers.minimise import Rows
from nkpc_engine.inference.covariances import Expansion, in_parts
from nkpc_engine.inference.filtered.error_filter import ShortFilter
from nkpc_engine.inference.filtered.moments import FilteredMoments
from nkpc_engine.inference.filtered.table import FilterTable
from nkpc_engine.model.settings import usual_lags


class FilteredCovariance:
    def __init__(self, moments: FilteredMoments) -> None:
        self.moments = moments
        self._can_tabulate = moments.order == 1 and len(moments.instruments) == 1 and not moments.allows_outliers
        self._table: FilterTable | None = None

    def objective(self, coefficients: Array, sample: Rows) -> Array:
        """(N,): the filtered S statistic. A lone point does not repay a table."""
        error_filter = self.moments.filter
        if self._table is None and self._can_tabulate and len(sample) > 1 and isinstance(error_filter, ShortFilter):
            self._table = FilterTable(self.moments, error_filter)
        return (self._table or self.moments).objective(coefficients, sample)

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
