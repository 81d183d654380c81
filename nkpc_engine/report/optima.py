"""What lies behind an estimate: the rival optima of its search, and the other equations of a system."""

from typing import Any

import numpy as np

from nkpc_engine.analysis.study import Column
from nkpc_engine.estimation.fit import Fit
from nkpc_engine.estimation.full_information.system_fiml import SystemFit
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.report.table import Cell, Number, Symbol, Table

_MOST_RIVALS = 6


def optima_json(fit: Fit) -> dict[str, Any]:
    names = fit.design.parameters.names
    rivals = [
        {"estimates": dict(zip(names, rival.theta.tolist(), strict=True)), "objective": rival.objective}
        for rival in fit.rivals
    ]
    return {"active_bounds": fit.active_bounds, "rivals": rivals}


def optima_tables(column: Column) -> list[Table]:
    """The estimate beside its rivals, if it has any."""
    fit, estimator = column.fit, ESTIMATORS[column.estimator]
    if fit is None or not fit.rivals:
        return []
    parameters, rivals = fit.design.parameters, fit.rivals[:_MOST_RIVALS]
    points = np.array([fit.theta, *(rival.theta for rival in rivals)])
    at_estimate = fit.objective if fit.objective is not None else fit.log_likelihood
    on_bound = (points <= parameters.lower) | (points >= parameters.upper)
    rows: list[tuple[Cell, ...]] = [
        (Symbol(name), *map(Number, values)) for name, values in zip(parameters.names, points.T.tolist(), strict=True)
    ]
    rows.append(
        (
            estimator.objective,
            "" if at_estimate is None else Number(at_estimate),
            *(Number(r.objective) for r in rivals),
        )
    )
    if on_bound.any():
        rows.append(("On a bound", *(", ".join(np.array(parameters.names)[flags]) for flags in on_bound)))
    starts = f"{fit.design.spec.optimiser.starts}{' or more' if estimator.adds_starts else ''} starts"
    notes = [f"Distinct optima from {starts}, the best first. More starts may find more."]
    if len(fit.rivals) > len(rivals):
        notes.append(f"{len(fit.rivals) - len(rivals)} worse ones are left out.")
    if estimator.objective == "Objective":
        notes.append("The objective is in units of the residual variance, so its gaps are roughly χ² statistics.")
    header = ("", "Estimate", *(f"Rival {number}" for number in range(1, len(points))))
    title = f"{column.spec.name}: optima of {estimator.title}"
    return [Table(title, header, tuple(rows), tuple(notes), (len(parameters),))]


def system_json(fit: Fit) -> dict[str, Any]:
    if not isinstance(system := fit.detail, SystemFit):
        return {}
    sigmas = dict(zip(map(str, system.endogenous), system.sigmas.tolist(), strict=True))
    return {"system": {"sigmas": sigmas, "root_moduli": np.abs(system.roots)}}


def system_tables(column: Column) -> list[Table]:
    if column.fit is None or not isinstance(system := column.fit.detail, SystemFit):
        return []
    texts, moduli = (column.spec.equation, *column.spec.other_equations), np.abs(system.roots)
    if not len(moduli):
        roots = "The system has no lags of its endogenous variables, so it has no roots."
    else:
        verdict = "All are below one." if moduli[0] < 1 else "The largest is not below one: the system is not stable."
        roots = f"Moduli of the reduced form's roots: {', '.join(f'{root:.3f}' for root in moduli)}. {verdict}"
    notes = (
        roots,
        f"Predetermined: {', '.join('constant' if term.name == '1' else str(term) for term in system.predetermined)}. "
        "A lead with its own equation counts as a separate variable. σ is √(RSS/(T−p)) with the equation's own p.",
    )
    rows = tuple((text, Number(sigma)) for text, sigma in zip(texts, system.sigmas.tolist(), strict=True))
    return [Table(f"{column.spec.name}: the system", ("Equation", "σ"), rows, notes)]
