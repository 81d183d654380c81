import numpy as np
import pytest

from nkpc_engine.errors import EstimationError, InputError
from nkpc_engine.expectations.moments import autocovariances, impulse_responses, means, simulate
from nkpc_engine.expectations.solver import solve
from nkpc_engine.expectations.system import LinearSystem


def curve(forward, backward, slope=0.1, rho=0.8, constant=0.0, feedback=0.0):
    rows = {
        "pi": {("pi", 0): 1, ("pi", 1): -forward, ("pi", -1): -backward, ("s", 0): -slope},
        "s": {("s", 0): 1, ("s", -1): -rho, ("pi", -1): -feedback},
    }
    return LinearSystem.from_rows(rows, {"pi": constant})


def random_system(seed):
    rng = np.random.default_rng(seed)
    n, lags, leads = rng.integers(1, 4), rng.integers(0, 4), rng.integers(0, 3)
    shape = (lags + 1 + leads, n, n)
    coefficients = rng.normal(size=shape) * 0.6 * (rng.random(shape) < 0.5)
    coefficients[lags] += np.eye(n)
    return LinearSystem(tuple("abc"[:n]), coefficients, int(lags), rng.normal(size=n))


def test_the_hybrid_curve_has_its_textbook_solution():
    forward, backward, slope, rho = 0.591, 0.378, 0.015, 0.8
    stable, explosive = sorted(np.roots([forward, -1, backward]))
    solution = solve(curve(forward, backward, slope, rho, constant=0.2))
    on_s = slope / (forward * (explosive - rho))
    assert solution.determinacy == "unique"
    assert solution.root_moduli == pytest.approx([explosive, rho, stable])
    assert solution.motion.transition[0] == pytest.approx([stable, on_s * rho])
    assert solution.motion.impact[0] == pytest.approx([1 / (forward * explosive), on_s])
    assert means(solution.motion, [("pi", 1)]) == pytest.approx([0.2 / (1 - forward - backward)])


def test_a_zero_forward_coefficient_gives_the_backward_equation():
    solution = solve(curve(0.0, 0.5))
    assert solution.root_moduli == pytest.approx([0.8, 0.5])
    assert solution.motion.transition[0] == pytest.approx([0.5, 0.08])


def test_a_unit_root_is_unique_but_has_no_moments():
    solution = solve(curve(0.3, 0.7))
    assert (solution.determinacy, solution.stationary) == ("unique", False)
    assert "unit root" in solution.statement
    with pytest.raises(EstimationError, match="unit root"):
        autocovariances(solution.motion, np.eye(2), [("pi", 0)])


def test_feedback_makes_the_system_of_bardsen_jansen_and_nymoen_indeterminate():
    solution = solve(curve(1.0, 0.0, slope=0.05, rho=0.7, feedback=0.2))
    assert solution.determinacy == "indeterminate"
    assert solution.root_moduli == pytest.approx([0.96, 0.74], abs=0.005)
    assert solution.motion.shocks == ("pi", "s", "sunspot in pi")
    assert solution.motion.impact[0] == pytest.approx([0, 0, 1])


@pytest.mark.parametrize(("forward", "words"), [(0.5, "the variables explode"), (2.0, "explodes by itself")])
def test_an_explosive_driving_variable_has_no_stable_solution_even_when_the_count_is_right(forward, words):
    solution = solve(curve(forward, 0.0, rho=1.2))
    assert solution.determinacy == "no-stable-solution"
    with pytest.raises(EstimationError, match=words):
        solution.require_motion()


def test_long_lags_and_leads_add_no_false_roots():
    rows = {
        "pi": {("pi", 0): 1, ("s", -12): -0.3, ("s", 8): -0.2, ("pi", 1): -0.5},
        "s": {("s", 0): 1, ("s", -1): -0.1},
    }
    solution = solve(LinearSystem.from_rows(rows))
    assert solution.determinacy == "unique"
    assert solution.root_moduli == pytest.approx([2, 0.1])


def test_a_repeated_equation_is_bad_input():
    row = {("a", 0): 1, ("b", 0): -1}
    with pytest.raises(InputError, match="do not determine"):
        solve(LinearSystem.from_rows({"a": row, "b": row}))


def test_every_law_of_motion_obeys_its_equations():
    verdicts = set()
    for seed in range(150):
        system = random_system(seed)
        solution = solve(system)
        verdicts.add(solution.determinacy)
        if solution.motion is None:
            assert solution.explosive > 0
            continue
        n, lags = len(system.variables), system.lags
        shocks = np.zeros((30, len(solution.motion.shocks)))
        shocks[10] = np.random.default_rng(seed).normal(size=shocks.shape[1])
        path = simulate(solution.motion, shocks)
        # From the shock on there is no more news, so expectations are what comes to pass.
        for t in range(10, 20):
            left = np.einsum("kij,kj->i", system.coefficients, path[t - lags : t + system.leads + 1])
            assert left == pytest.approx(system.constants + shocks[t, :n], abs=1e-7 * max(1, np.abs(path).max()))
        assert np.abs(np.linalg.eigvals(solution.motion.transition)).max() < 1
    assert verdicts == {"unique", "indeterminate", "no-stable-solution"}


def test_the_solution_does_not_depend_on_units():
    for seed in range(60):
        system = random_system(seed)
        units = np.array([1e-6, 1.0, 1e7])[: len(system.variables)]
        coefficients = units[:, None] * system.coefficients / units
        plain = solve(system)
        scaled = solve(LinearSystem(system.variables, coefficients, system.lags, units * system.constants))
        assert scaled.determinacy == plain.determinacy
        assert scaled.root_moduli == pytest.approx(plain.root_moduli)
        if plain.determinacy == "unique":
            terms = [(name, 0) for name in system.variables]
            variance = autocovariances(scaled.motion, np.diag(units**2), terms)[0] / np.outer(units, units)
            assert variance == pytest.approx(autocovariances(plain.motion, np.eye(len(units)), terms)[0], abs=1e-7)


def test_autocovariances_match_the_sums_of_impulse_responses():
    motion = solve(curve(0.4, 0.3, feedback=-0.2)).motion
    covariance = np.array([[1.0, 0.3], [0.3, 2.0]])
    padded = np.concatenate([np.zeros((5, 2, 2)), impulse_responses(motion, 320)])
    terms = [("pi", 1), ("s", 0), ("pi", -2)]

    def loadings(lag):
        return np.array([padded[4 + shift - lag :][:300, motion.variables.index(name)] for name, shift in terms])

    for lag, found in enumerate(autocovariances(motion, covariance, terms, lags=2)):
        assert found == pytest.approx(np.einsum("aki,ij,bkj->ab", loadings(0), covariance, loadings(lag)))
