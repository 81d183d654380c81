import numpy as np
import pytest
from solved_models import HYBRID, TRUE_CURVE, TRUTH, design_of, simulated
from support import quarterly

from nkpc_engine.estimation.registry import estimate
from nkpc_engine.expectations.completing import completing_var

METHODS = [
    ("fiml", {}),
    ("fiml", {"joint": True}),
    ("var-ml", {}),
    ("oi-gmm", {}),
    ("oi-gmm", {"forecasts": "var-ml"}),
]


def fitted(data, estimator, completing, extra=(), **changes):
    names = [f"d{index}" for index in range(len(extra))]
    equation = " + ".join([HYBRID["equation"], *(f"{name}*{term}" for name, term in zip(names, extra, strict=True))])
    settings = {"completing": {"lags": 2} | completing, "optimiser": {"starts": 3}, "covariance": {"lags": 1}}
    model = HYBRID | settings | {"equation": equation, "parameters": [*HYBRID["parameters"], *names]}
    return estimate(design_of(model, data, estimator=estimator, **changes))


def columns(periods=200):
    return {name: series.values.copy() for name, series in simulated(TRUE_CURVE, periods, 4, 0.4).series.items()}


@pytest.mark.parametrize(("estimator", "completing"), METHODS)
def test_a_trend_and_seasons_added_to_the_series_move_only_their_own_coefficients(estimator, completing):
    plain, terms = columns(), ["trend()", "season(1)", "season(2)", "season(3)"]
    added = 0.02 * np.arange(200) + np.tile([1.0, 0, 0, 0], 50)
    before = fitted(quarterly(**plain), estimator, completing, terms)
    after = fitted(quarterly(**plain | {"pi": plain["pi"] + added}), estimator, completing, terms)
    _, forward, backward = before.theta[:3]
    assert after.theta[1:4] == pytest.approx(before.theta[1:4], rel=1e-4)
    # The equation's own arithmetic: the first quarter follows the fourth, and comes before the second.
    moved = [0.02 * (1 - forward - backward), 1 + forward, forward - backward, forward]
    assert after.theta[4:] - before.theta[4:] == pytest.approx(moved, abs=1e-4)


@pytest.mark.parametrize(("estimator", "completing"), METHODS[:3])
def test_an_impulse_dummy_removes_its_own_observation(estimator, completing):
    data = quarterly(**columns())
    dummied = fitted(data, estimator, completing, ["impulse(1990Q1)"])
    skipped = fitted(data, estimator, completing, exclude={"periods": ["1990Q1"], "drop": "rows"})
    assert dummied.theta[:4] == pytest.approx(skipped.theta, abs=1e-5)
    assert np.isfinite(dummied.covariance).all()


def test_a_surprise_step_is_recovered():
    # Raising the equation's constant by 1 for good raises the solved rule's constant by this much.
    design = design_of(HYBRID, simulated(TRUE_CURVE, 20_000, 0))
    var, jump = completing_var(design), np.array([1.0, 0, 0, 0])
    low, high = (
        var.solver.solve((design.equation.coefficients(TRUTH + own) * var.term_scales)[None])
        for own in (0 * jump, jump)
    )
    shift = var.scales[0] * (high.transition - low.transition)[0, 0, -1]
    rows, series = var.in_own_units(low.transition[0, :2]), np.zeros((3000, 2))
    shocks = np.random.default_rng(1).normal(size=series.shape)
    for t in range(2, len(series)):
        series[t] = rows @ np.r_[series[t - 1], series[t - 2], 1] + shocks[t] + [shift * (t >= 1500), 0]
    data = quarterly(pi=series[:, 0], s=series[:, 1], after=1.0 * (np.arange(3000) >= 1500))
    for estimator, completing in METHODS:
        known = dict(zip(HYBRID["parameters"][1:], TRUTH[1:], strict=True))
        value, error = fitted(data, estimator, completing, ["after"], fixed=known).estimates["d0"]
        assert abs(value - 1) < 3 * error < 0.25


@pytest.mark.parametrize(("estimator", "completing"), [*METHODS, ("system-fiml", {})])
def test_what_happens_in_excluded_periods_does_not_matter(estimator, completing):
    calm, wild = columns(), columns()
    wild["pi"][80:84] += 50
    wild["s"][80:84] = np.nan
    changes = {"exclude": {"periods": ["1990Q1 1990Q4"]}}
    if estimator == "system-fiml":
        others = ["pi(+1) = a0 + a1*pi(-1) + a2*s(-1) + a3*s(-2)", "s = b0 + b1*s(-1) + b2*s(-2) + b3*pi(-1)"]
        names = [f"{letter}{index}" for letter in "ab" for index in range(4)]
        changes |= {"other_equations": others, "parameters": [*HYBRID["parameters"], *names]}
    first, second = (fitted(quarterly(**data), estimator, completing, **changes) for data in (calm, wild))
    assert first.design.nobs == 197 - 7
    assert (second.theta, second.log_likelihood) == (pytest.approx(first.theta), pytest.approx(first.log_likelihood))
    assert second.covariance == pytest.approx(first.covariance)
