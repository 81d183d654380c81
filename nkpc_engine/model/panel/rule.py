"""The rule that picks a panel model's removal of effects, covariance and robust test. It never looks at a result.

| The model has | Removal | Errors | Test |
| A lead or a lag of its dependent variable | Forward | Driscoll-Kraay | Filtered S by period |
| Otherwise, an endogenous regressor's lag as an instrument | Forward | By unit | Panel S |
| Neither | Within | By unit | Panel S |

A short panel has too few periods for the first row's errors and test, and one of few units too few for errors by unit.
"""

from collections.abc import Sequence

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.model.bend import SlopeBreak, find_bend
from nkpc_engine.model.settings import Covariance, PanelSpec, Removal
from nkpc_engine.model.terms import CONSTANT, Term, term_ancestry

FEWEST_PERIODS = 24
FEWEST_UNITS = 10


def absorbed_terms(panel: PanelSpec, terms: Sequence[Term]) -> tuple[Term, ...]:
    """Any effect stands for the constant, and time effects also for its change at the date when a slope changes."""
    bend = find_bend(terms)
    if "time" in panel.effects and isinstance(bend, SlopeBreak):
        return CONSTANT, bend.step
    return (CONSTANT,) if panel.effects else ()


def is_dynamic(terms: Sequence[Term], instruments: Sequence[Term], data: Dataset) -> bool:
    """Whether the dependent variable, the first of the equation's terms, stands at another date too."""
    dependent, *regressors = terms
    return any(_is_made_from(term, dependent, data) for term in (*regressors, *instruments))


def usual_removal(terms: Sequence[Term], instruments: Sequence[Term], data: Dataset) -> Removal:
    """A series that the errors move is only predetermined at its lags, and a unit's mean of it holds later errors."""
    if not instruments:
        return "within"
    has_own_lags = any(
        _is_made_from(regressor, instrument, data)
        for regressor in terms[1:]
        if regressor not in instruments
        for instrument in instruments
    )
    return "forward" if has_own_lags or is_dynamic(terms, instruments, data) else "within"


def _is_made_from(term: Term, other: Term, data: Dataset) -> bool:
    """From the other's series, or from just the same imported ones, as annual and quarterly inflation are."""
    ancestors = term_ancestry(term, data)
    if other.name in ancestors:
        return True
    origins, of_other = (
        {name for name in names if not data.is_built(name)} for names in (ancestors, term_ancestry(other, data))
    )
    return bool(origins) and origins == of_other


def sums_by_period(dynamic: bool, units: int, periods: int) -> bool:
    """Whether the periods, and not the units, are the independent draws."""
    return dynamic and periods >= min(FEWEST_PERIODS, units)


def usual_covariance(dynamic: bool, units: int, periods: int) -> Covariance:
    if sums_by_period(dynamic, units, periods) or units < min(FEWEST_UNITS, periods):
        return Covariance(kind="driscoll-kraay", small_sample=True)
    return Covariance(kind="cluster", by="unit", small_sample=True)
