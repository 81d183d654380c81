"""What follows a full-information estimate: its profiles and intervals, or a change that would give one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from nkpc_engine.analysis.presentation import column_key
from nkpc_engine.analysis.study import Column, Study
from nkpc_engine.arrays import Array
from nkpc_engine.errors import EstimationError
from nkpc_engine.estimation.full_information.fiml import FimlSearch
from nkpc_engine.estimation.full_information.optima import LikelihoodSearch
from nkpc_engine.estimation.full_information.optimal_instruments import OiSearch
from nkpc_engine.estimation.full_information.profile import Profile, forward_weight_and_slopes, profile_likelihood
from nkpc_engine.estimation.full_information.var_ml.estimator import VarSearch
from nkpc_engine.estimation.inversion import Pieces
from nkpc_engine.expectations.solved import SolvedModel, solve_design
from nkpc_engine.model.design import Design
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import Progress, part, silent

HORIZON = 20

Likelihoods = Mapping[str, Mapping[str, Pieces | None]]
"""By column and parameter. None is an interval that is still to come."""
RemedyKind = Literal["highest", "var-ml", "solved"]


class TriedChange(NamedTuple):
    """A change of settings that has been tried, and gives the column an estimate."""

    kind: RemedyKind
    """The new value of `completing.maximum` or of `completing.forecasts`."""
    spec: ModelSpec


@dataclass(frozen=True, eq=False)
class SolvedColumn:
    """A column of FIML, VAR-ML or OI-GMM whose search ran. Without an estimate there is no solved model."""

    column: Column
    design: Design
    search: LikelihoodSearch | OiSearch
    solved: SolvedModel | None

    @property
    def restricted_var(self) -> VarSearch | None:
        """The search whose VAR makes the forecasts, unless the solved model does."""
        source = self.search.source if isinstance(self.search, OiSearch) else self.search
        return source if isinstance(source, VarSearch) else None

    @property
    def reduced_form(self) -> Array | None:
        """(n, k): each variable on the VAR's state, in the data's units."""
        var, source = self.search.var, self.restricted_var
        if self.solved and source and source.transition is not None:
            return var.in_own_units(source.transition[: len(var.variables)])
        return self.solved.reduced_form if self.solved else None

    @property
    def responses(self) -> Array | None:
        """(HORIZON + 1, n, n), if the estimate rests on a unique solution."""
        if self.solved and not self.restricted_var and self.solved.solution.determinacy == "unique":
            return self.solved.responses(HORIZON)
        return None


def search_of(column: Column) -> object:
    """The detail of the column's fit, or of its failure."""
    if column.fit:
        return column.fit.detail
    return column.error.detail if isinstance(column.error, EstimationError) else None


def solved_column(column: Column) -> SolvedColumn | None:
    """None for another estimator, or for a model that was refused before any search."""
    fit, search = column.fit, search_of(column)
    if column.design is None or not isinstance(search, LikelihoodSearch | OiSearch):
        return None
    return SolvedColumn(
        column, column.design, search, solve_design(column.design, fit.theta, search.var) if fit else None
    )


def interval_parameters(column: Column) -> list[str]:
    """Those that get likelihood-ratio intervals, even if there is no estimate. None for most estimators."""
    search = search_of(column)
    if column.design and isinstance(search, LikelihoodSearch) and search.optima:
        return forward_weight_and_slopes(column.design, search)
    return []


def table_likelihoods(study: Study, columns: Sequence[Column], progress: Progress) -> Likelihoods:
    having = [column for column in columns if interval_parameters(column)]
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


def likelihood_intervals(study: Study, column: Column, progress: Progress = silent) -> dict[str, Pieces]:
    """At 95%, for the forward weight and the slope."""
    names = interval_parameters(column)
    return {
        name: column_profile(study, column, name, part(progress, index, len(names))).intervals
        for index, name in enumerate(names)
    }


def column_profile(study: Study, column: Column, parameter: str, progress: Progress = silent) -> Profile:
    design, search = column.design, search_of(column)
    assert design is not None
    assert isinstance(search, LikelihoodSearch)
    key = study.key("profile", design.spec, parameter)
    return study.memo.get(key, lambda: profile_likelihood(design, search, parameter, progress), progress)


def find_remedy(study: Study, column: Column, progress: Progress = silent) -> TriedChange | None:
    for remedy in possible_remedies(column):
        if study.column(remedy.spec, column.estimator, progress).fit:
            return remedy
    return None


def possible_remedies(column: Column) -> Iterator[TriedChange]:
    """Not yet tried. Other lags or samples are not among them: that would be fishing for a result."""
    if not isinstance(column.error, EstimationError):
        return
    spec, choice = column.spec, column.spec.completing
    if ESTIMATORS[column.estimator].builds_instruments:
        other: RemedyKind = "var-ml" if choice.forecasts == "solved" else "solved"
        yield TriedChange(other, spec.replace(completing=choice.replace(forecasts=other)))
    elif isinstance(column.error.detail, FimlSearch) and choice.maximum == "peak":
        yield TriedChange("highest", spec.replace(completing=choice.replace(maximum="highest")))
