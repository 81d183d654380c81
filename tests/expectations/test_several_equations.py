"""Many points of several equations at once, against QZ at each."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nkpc_engine.expectations.layout import StateLayout
from nkpc_engine.expectations.solver import INDETERMINATE, NO_STABLE_SOLUTION, UNIQUE, Solver, solve
from nkpc_engine.expectations.system import LinearSystem

NAMES = ("pi", "y", "r", "oil")
CODES = {"unique": UNIQUE, "indeterminate": INDETERMINATE, "no-stable-solution": NO_STABLE_SOLUTION}


def three_equations(rng, lead):
    forward, habit, smoothing, slope, sensitivity = rng.uniform(0.05, 0.9, 5)
    backward = 1 - forward if rng.random() < 0.5 else rng.uniform(0, 1.3)
    response = (1 - smoothing) * rng.uniform(0, 2.5)
    return [
        {(0, 0): 1, (0, min(lead, 1)): 1 if not lead else -forward, (0, -1): -backward, (1, 0): -slope, (3, 0): -0.1},
        {(1, 0): 1, (1, -1): -habit, (2, 0): sensitivity} | ({(1, 1): habit - 1, (0, 1): -sensitivity} if lead else {}),
        {(2, 0): 1, (2, -1): -smoothing, (0, lead): -response, (1, 0): -0.1, None: -0.5},
    ]


@pytest.mark.parametrize("lead", [0, 1, 4])
def test_verdicts_and_rules_are_those_of_qz(lead):
    rng = np.random.default_rng(lead)
    systems = [three_equations(rng, lead) for _ in range(25)]
    slots = tuple(dict.fromkeys(slot for equation in systems[0] for slot in equation))
    layout = StateLayout.of(4, slots, 1, explained=3)
    coefficients = np.array([[[row.get(slot, 0) for slot in slots] for row in system] for system in systems])
    solver, coefficients = Solver(layout, np.array([[0, 0, 0, 0.7, 0.2]])), np.moveaxis(coefficients, 0, -1)
    verdicts, (rules, unique) = solver.verdicts(coefficients), solver.unique_rules(coefficients)
    assert 2 < unique.sum() < 25
    rule_at = dict(zip(np.flatnonzero(unique), np.moveaxis(rules, -1, 0), strict=True))
    for place, system in enumerate(systems):
        rows = [{(NAMES[slot[0]], slot[1]): value for slot, value in row.items() if slot} for row in system]
        rows.append({("oil", 0): 1, ("oil", -1): -0.7})
        solution = solve(LinearSystem.from_rows(dict(zip(NAMES, rows, strict=True)), {"r": 0.5, "oil": 0.2}))
        assert verdicts[place] == CODES[solution.determinacy]
        if unique[place]:
            assert_allclose(rule_at[place], np.c_[solution.motion.transition, solution.motion.intercept][:3], atol=1e-8)
