"""The equation's fit beside that of models with no theory in them (Bårdsen, Jansen and Nymoen 2002, section 5.1)."""

from dataclasses import dataclass

import numpy as np

from nkpc_engine.arrays import Array, Index
from nkpc_engine.diagnostics.auxiliary import TOO_SHORT, exclusion_test, without
from nkpc_engine.diagnostics.estimated_equation import NO_ESTIMATE, EstimatedEquation
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.statistic import Outcome
from nkpc_engine.model.terms import Term, term_series

RANDOM_WALK = "Random walk"


@dataclass(frozen=True, eq=False)
class Fitted:
    title: str
    values: Array
    rmse: float
    r_squared: float
    like_random_walk: float
    """The correlation of these fitted values with a random walk's."""


@dataclass(frozen=True, eq=False)
class FitComparison:
    dependent: Term
    rows: Index
    actual: Array
    fits: tuple[Fitted, ...]
    """The equation's, then the random walk and the dVAR."""
    fairest: Fitted
    """The equation's fit from what was known at the time."""
    adds_to_dvar: Outcome


def compare_fit(estimated: EstimatedEquation, dvar_lags: int) -> FitComparison:
    design, dependent = estimated.design, estimated.design.equation.dependent
    if estimated.theta is None:
        raise InputError(NO_ESTIMATE.reason)
    series = {
        term: term_series(term, design.data).values for term in map(dependent.moved, range(0, -dvar_lags - 2, -1))
    }
    fits, from_the_past = _equation_fits(estimated, estimated.theta)
    usable = np.isfinite([*series.values(), *(values[: design.data.calendar.length] for values in fits.values())])
    dropped = design.spec.exclude.dropped(series, design.data, (*design.equation.terms, *design.instruments))
    rows = design.kept[(usable.all(axis=0) & ~dropped)[design.kept]]
    if len(rows) < dvar_lags + 5:
        raise InputError(TOO_SHORT.reason)
    levels = np.column_stack([values[rows] for values in series.values()])
    actual, last, changes = levels[:, 0], levels[:, 1], -np.diff(levels)
    fits = {title: values[rows] for title, values in fits.items()}
    fits[RANDOM_WALK] = last
    fits[f"dVAR({dvar_lags})"] = actual - without(changes[:, 0], changes[:, 1:])
    scored = {title: _scored(title, values, actual, last) for title, values in fits.items()}
    fair = scored[from_the_past]
    adds = exclusion_test(changes[:, 0], changes[:, 1:], (fair.values - last)[:, None])
    return FitComparison(dependent, rows, actual, tuple(scored.values()), fair, adds)


def _equation_fits(estimated: EstimatedEquation, theta: Array) -> tuple[dict[str, Array], str]:
    """Fitted values of the dependent variable on every row of the data, and the title of the fairest."""
    design, u = estimated.design, estimated.residuals(theta)
    terms, coefficients = design.equation.terms, design.equation.coefficients(theta)

    def dated(values: Array, shift: int = 0) -> Array:
        placed = np.full(design.data.calendar.length + shift, np.nan)
        placed[design.kept + shift] = values
        return placed

    fairest = f"Normalised on {terms[0]}"
    fitted = design.w[:, 0] - u / coefficients[0]
    fits = {fairest: dated(fitted)}
    lead = terms.index(max(term for term in terms if term.name == terms[0].name))
    if lead and coefficients[lead]:
        solved = design.w[:, lead] - u / coefficients[lead]
        fits[f"Normalised on {terms[lead]}"] = dated(solved, terms[lead].shift - terms[0].shift)
    if not estimated.obstacle and estimated.regressors.endogenous:
        fairest = "With forecasts"
        fits[fairest] = dated(fitted - without(fitted, design.z))
    return fits, fairest


def _scored(title: str, values: Array, actual: Array, last: Array) -> Fitted:
    mean_square = float(np.mean((actual - values) ** 2))
    return Fitted(
        title, values, mean_square**0.5, 1 - mean_square / float(actual.var()), float(np.corrcoef(values, last)[0, 1])
    )
