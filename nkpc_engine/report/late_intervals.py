"""The intervals that join a table of estimates. They take longer than the estimates, so the window adds them later."""

from collections.abc import Mapping, Sequence

from nkpc_engine.analysis.likelihoods import has_likelihood_intervals, interval_parameters, likelihood_intervals
from nkpc_engine.analysis.presentation import column_key
from nkpc_engine.analysis.set_pictures import testable
from nkpc_engine.analysis.sets import RobustIntervals, robust_intervals
from nkpc_engine.analysis.study import Column, Study
from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, part
from nkpc_engine.report.meanings import headline

Likelihoods = Mapping[str, Mapping[str, Pieces | None]]
"""By column and parameter. None is an interval that is still to come."""


def table_intervals(study: Study, spec: ModelSpec, progress: Progress) -> RobustIntervals | None:
    """The robust sets of the free parameters, and of the derived coefficients that answer the model's question."""
    if not spec.instruments:
        return None
    names = list(dict.fromkeys([*testable(spec).free, *headline(spec)]))
    return robust_intervals(study, spec, progress=progress, names=names)


def table_likelihoods(study: Study, columns: Sequence[Column], progress: Progress) -> Likelihoods:
    having = list(filter(has_likelihood_intervals, columns))
    return {
        column_key(column.spec.name, column.estimator): likelihood_intervals(
            study, column, part(progress, index, len(having))
        )
        for index, column in enumerate(having)
    }


def pending_likelihoods(columns: Sequence[Column]) -> Likelihoods:
    return {
        column_key(column.spec.name, column.estimator): dict.fromkeys(names)
        for column in columns
        if (names := interval_parameters(column))
    }
