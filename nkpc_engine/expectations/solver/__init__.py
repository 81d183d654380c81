"""Solving for expectations.

`solve` gives everything about one system, by ordered QZ: its roots, its verdict, and a solution even where it has
many. `Solver` gives the same verdicts and unique solutions at thousands of points, since QZ cannot be batched. It
chooses its method by the system's shape. The tests hold each method to `solve`, and `benchmarks/expectations.py`
shows what each one saves.
"""

from nkpc_engine.expectations.solver.batch import Solver, solve_points
from nkpc_engine.expectations.solver.one_equation import ReducedForms
from nkpc_engine.expectations.solver.qz import (
    INDETERMINATE,
    NO_STABLE_SOLUTION,
    STABLE_MODULUS,
    UNIQUE,
    UNIT_ROOT_TOLERANCE,
    Determinacy,
    LawOfMotion,
    Solution,
    solve,
)

__all__ = [
    "INDETERMINATE",
    "NO_STABLE_SOLUTION",
    "STABLE_MODULUS",
    "UNIQUE",
    "UNIT_ROOT_TOLERANCE",
    "Determinacy",
    "LawOfMotion",
    "ReducedForms",
    "Solution",
    "Solver",
    "solve",
    "solve_points",
]
