"""A panel's slope unit by unit: each unit's own, and the pooled one without each unit."""

from typing import NamedTuple

import numpy as np

from nkpc_engine.diagnostics.estimated_equation import NO_ESTIMATE
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.panel import unit_estimates
from nkpc_engine.estimation.registry import estimate_as_specified
from nkpc_engine.formulas.syntax import Name
from nkpc_engine.model.building import build_design
from nkpc_engine.progress import Progress, part


class ByUnit(NamedTuple):
    slope: str
    pooled: Estimate
    estimates: dict[str, Estimate]
    """The lowest first."""
    missing: tuple[str, ...]
    """The units for which there is none."""


class UnitSlopes(ByUnit):
    """Each unit's own estimate."""


class UnitsLeftOut(ByUnit):
    """The pooled estimate without each unit."""


def unit_slopes(evidence: Evidence, progress: Progress) -> UnitSlopes:
    fit, slope, units = _pooled(evidence)
    each = unit_estimates(fit.design, progress)
    with np.errstate(all="ignore"):
        values, gradients = fit.design.parameters.values_and_jacobian([Name(slope)], each.theta)
        errors = np.sqrt(gradients @ each.covariance @ gradients.mT)[:, 0, 0]
    estimates = dict(zip(units, map(Estimate, values[:, 0].tolist(), errors.tolist()), strict=True))
    return UnitSlopes(slope, _estimate(fit, slope), *_ranked(estimates))


def without_each_unit(evidence: Evidence, progress: Progress) -> UnitsLeftOut:
    fit, slope, units = _pooled(evidence)
    spec, estimates = fit.design.spec, {}
    assert spec.panel is not None
    for index, unit in enumerate(units):
        others = spec.replace(panel=spec.panel.replace(units=(*units[:index], *units[index + 1 :])))
        step = part(progress, index, len(units))
        step(0)
        try:
            estimates[unit] = _estimate(estimate_as_specified(build_design(others, fit.design.data), step), slope)
        except WorkbenchError:
            estimates[unit] = Estimate(np.nan, None)
    return UnitsLeftOut(slope, _estimate(fit, slope), *_ranked(estimates))


def _pooled(evidence: Evidence) -> tuple[Fit, str, tuple[str, ...]]:
    if (fit := evidence.estimated.fit) is None:
        raise InputError(NO_ESTIMATE.reason)
    assert evidence.pooling is not None and fit.design.panel is not None
    return fit, evidence.pooling.slope, fit.design.panel.units


def _estimate(fit: Fit, name: str) -> Estimate:
    return (fit.estimates | fit.derived)[name]


def _ranked(estimates: dict[str, Estimate]) -> tuple[dict[str, Estimate], tuple[str, ...]]:
    known = {unit: estimate for unit, estimate in estimates.items() if np.isfinite(estimate.value)}
    if not known:
        raise InputError("There is no such estimate for any unit: too few rows or units would be left.")
    ranked = dict(sorted(known.items(), key=lambda item: item[1].value))
    return ranked, tuple(unit for unit in estimates if unit not in known)
