"""What a panel's effects and clusters rule out."""

from collections.abc import Mapping

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Series
from nkpc_engine.errors import InputError, listing
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.panel.rows import Panel
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term

_ABSORBED = 1e-9
_PROBED_ROWS = 64
_DOMINANT_SHARE, _TIMES_ITS_SHARE = 1 / 3, 5


def require_fitting_methods(spec: ModelSpec) -> None:
    """The estimator and the covariance must suit the kind of data."""
    estimator, choice = ESTIMATORS[spec.estimator], spec.covariance
    if spec.panel is None:
        if not estimator.on_series:
            raise InputError(f"{estimator.title} needs a panel of several units.")
        if choice.is_clustered:
            raise InputError("Clustered and Driscoll-Kraay errors need a panel of several units. Use HAC errors here.")
    elif not estimator.on_panels:
        raise InputError(f"{estimator.title} does not apply to a panel. Use 2SLS or GMM, or open one unit by itself.")
    elif choice.kind in ("hac", "west"):
        raise InputError("A panel's errors are clustered, or are Driscoll and Kraay's, which is its form of HAC.")


def require_variation(panel: Panel, columns: Mapping[Term, Series], net: Array, role: str) -> None:
    """Refuse a column (n,) of `net` that the effects have absorbed."""
    sizes = np.sqrt(np.einsum("ij,ij->j", net, net) / len(net))
    unit, period = np.divmod(np.flatnonzero(panel.used)[:: max(panel.nobs // _PROBED_ROWS, 1)], len(panel.span))
    for (term, series), size in zip(columns.items(), sizes, strict=True):
        rows = panel.span.start + period
        values = series.values[panel.places[unit], rows] if series.differs_by_unit else series.values[rows]
        if size <= _ABSORBED * np.abs(values).max():
            raise InputError(_why_absorbed(panel, term, series, role))


def dominant_unit(panel: Panel, dependent: Array) -> tuple[str, float] | None:
    """A unit that holds far more than its share of the variation in a column (n,) without the effects."""
    counts = panel.used.sum(axis=1)
    squares = np.add.reduceat(dependent**2, np.cumsum(counts) - counts)
    share = float(squares.max() / (squares.sum() or 1))
    if share > max(_DOMINANT_SHARE, _TIMES_ITS_SHARE / len(squares)):
        return panel.units[int(squares.argmax())], share
    return None


def dominance_notes(panel: Panel, term: Term, dependent: Array) -> list[str]:
    if (dominant := dominant_unit(panel, dependent)) is None:
        return []
    unit, share = dominant
    return [
        f"{unit} alone holds {share:.0%} of the variation in {term} that the effects leave, so it sways the estimate."
    ]


def _why_absorbed(panel: Panel, term: Term, series: Series, role: str) -> str:
    (values,), effects = panel.on_grid([series]), panel.spec.effects
    known = np.ma.masked_array(values, ~panel.used)
    is_common, is_fixed = (not np.ma.ptp(known, axis=axis).any() for axis in (0, 1))
    if is_common and is_fixed:
        return f"The {role} {term} is constant over the sample. Remove it, or choose a sample in which it varies."
    if is_common and "time" in effects:
        return (
            f"The time effects absorb the {role} {term}, which is the same for every unit in each period. Remove it, "
            "or untick the time effects."
        )
    if is_fixed and "unit" in effects:
        return (
            f"The unit effects absorb the {role} {term}, which never changes within a unit. Remove it, or untick the "
            "unit effects."
        )
    return f"The {listing(effects)} effects together absorb the {role} {term}. Remove it, or untick one of them."
