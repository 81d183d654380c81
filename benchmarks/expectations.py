"""What each of the solver's methods saves, against the next simplest one."""

import numpy as np

from benchmarks.implications_coverage import STRONG, study_of
from benchmarks.measure import Row, in_turns, speed_up
from benchmarks.systems_coverage import NEW_KEYNESIAN, system_study
from nkpc_engine.analysis.implications import ImplicationsRequest
from nkpc_engine.analysis.systems import SystemRequest
from nkpc_engine.arrays import Array
from nkpc_engine.expectations.layout import StateLayout
from nkpc_engine.expectations.solver import Solver, solve
from nkpc_engine.expectations.system import LinearSystem
from nkpc_engine.implications.estimated import EstimatedModel

POINTS, LOOPED = 4000, 40


def _near_the_estimate(model: EstimatedModel) -> Array:
    theta = model.system.theta * np.random.default_rng(0).uniform(0.95, 1.05, (POINTS, len(model.system.theta)))
    return model.completed.standardised(model.system.coefficients(theta))


def _by_qz(layout: StateLayout, var: Array, coefficients: Array) -> None:
    for point in np.moveaxis(coefficients, -1, 0):
        rows = [dict(zip(layout.terms, row, strict=True)) for row in point]
        for variable, row in enumerate(var, layout.explained):
            rows.append({(variable, 0): 1.0, **dict(zip(layout.state, -row, strict=True))})
        dated = [{(str(slot[0]), slot[1]): value for slot, value in row.items() if slot} for row in rows]
        solve(LinearSystem.from_rows({str(variable): row for variable, row in enumerate(dated)}))


def _against_qz(name: str, solver: Solver, coefficients: Array, ours: float) -> Row:
    (theirs,) = in_turns(lambda: _by_qz(solver.layout, solver.var, coefficients[..., :LOOPED]))
    return speed_up(f"Solving {name} at {POINTS:,} points", ours, theirs * POINTS / LOOPED, "QZ in a loop", 5)


def run(scale: int) -> list[Row]:
    if scale > 1:  # a solution costs nothing in T
        return []
    study = study_of(STRONG, np.random.default_rng(0))
    curve = ImplicationsRequest(study, study.analysis.model[0]).model()
    study = system_study(NEW_KEYNESIAN, np.random.default_rng(0))
    system = SystemRequest(study, study.analysis.system[0]).model()
    one, several = _near_the_estimate(curve), _near_the_estimate(system)
    by_newton, by_roots, by_sign = in_turns(
        lambda: curve.completed.solver.unique_rules(one),
        lambda: curve.completed.solver.solve(one[0].T),
        lambda: system.completed.solver.unique_rules(several),
    )
    return [
        _against_qz("one equation by its roots", curve.completed.solver, one, by_roots),
        speed_up(f"Solving one lead by Newton's method at {POINTS:,} points", by_newton, by_roots, "all its roots", 3),
        _against_qz("three equations by the sign function", system.completed.solver, several, by_sign),
    ]
