"""Economic landmarks in the plane of two tested parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nkpc_engine.arrays import Array
from nkpc_engine.errors import InputError
from nkpc_engine.expectations.completing import completing_var
from nkpc_engine.expectations.solved import determinacy_map
from nkpc_engine.expectations.solver import UNIQUE
from nkpc_engine.inference.hypothesis import Hypothesis
from nkpc_engine.inference.iid_tests import AndersonRubin
from nkpc_engine.model.design import Design
from nkpc_engine.model.requests.sets import Guide
from nkpc_engine.progress import Progress, part

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Landmark:
    """Its boundary is where `height` is zero."""

    guide: Guide
    axes: tuple[Array, ...]
    height: Array

    @property
    def draws_nothing(self) -> bool:
        below, above = (self.height < -_ROUNDING).any(), (self.height > _ROUNDING).any()
        return not (below and (above or self.guide == "determinacy"))


def landmark(
    guide: Guide,
    design: Design,
    hypothesis: Hypothesis,
    plane: Mapping[str, Array],
    others: Mapping[str, float],
    progress: Progress,
) -> Landmark:
    """Homogeneity's height is the weights on the dependent variable's leads and lags, less one. Determinacy's is
    negative where the solution is not unique.

    `others` holds the tested parameters that are not in the plane. Untested ones take their LIML estimates there.
    """
    if guide == "determinacy" and design.panel:
        raise InputError("A solution is that of one economy, so a panel has none.")
    mesh = dict(zip(plane, np.meshgrid(*plane.values(), indexing="ij"), strict=True))
    shape = tuple(map(len, plane.values()))
    columns = [mesh[name] if name in mesh else np.full(shape, others[name]) for name in hypothesis.names]
    coefficients = _all_coefficients(design, hypothesis, np.stack(columns, axis=-1), part(progress, 0, 2))
    defined = np.isfinite(coefficients).all(axis=-1) & (coefficients[..., 0] != 0)
    height = np.full(shape, np.nan)
    if guide == "homogeneity":
        is_dependent = [term.name == design.equation.dependent.name for term in design.equation.terms]
        height[defined] = -coefficients[defined][:, is_dependent].sum(axis=1) / coefficients[defined][:, 0]
    else:
        verdicts = determinacy_map(completing_var(design), coefficients[defined], part(progress, 1, 2))
        height[defined] = np.where(verdicts == UNIQUE, 1, -1)
        # Averaging each verdict with its neighbours takes the steps out of the boundary, and changes no sign.
        padded = np.pad(np.nan_to_num(height), 1, mode="edge")
        height += 0.99 * sliding_window_view(padded, (3, 3)).mean(axis=(2, 3))
    return Landmark(guide, tuple(plane.values()), height)


def _all_coefficients(design: Design, hypothesis: Hypothesis, rows: Array, progress: Progress) -> Array:
    """c for every term, with the partialled regressors' coefficients fitted by least squares."""
    model, estimator, settled = hypothesis.model, AndersonRubin(hypothesis, "subset"), []
    for index, values in enumerate(rows):
        progress(index / len(rows))
        settled.append(model.equation.coefficients(estimator.settle(values).theta))
    regressors = design.w @ model.directions
    sizes = np.linalg.norm(regressors, axis=0)
    fitted = model.directions / sizes @ np.linalg.lstsq(regressors / sizes, design.w)[0]
    coefficients: Array = np.array(settled) - np.array(settled) @ fitted.T
    return coefficients
