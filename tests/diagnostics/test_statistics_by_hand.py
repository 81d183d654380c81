"""Each statistic against a plain version of its formula, closely enough that a wrong scale fails."""

from dataclasses import replace

import numpy as np
import pytest
from known_processes import PUBLISHED, euro_evidence
from scipy import optimize, stats
from support import HYBRID, euro_design, euro_study

from nkpc_engine.analysis.diagnosing import run_diagnostic
from nkpc_engine.data.dataset import Dataset, Series
from nkpc_engine.data.periods import Calendar
from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.omitted import direct_effect
from nkpc_engine.diagnostics.residuals import cumby_huizinga, residual_correlogram
from nkpc_engine.diagnostics.structure import complete, solution_roots
from nkpc_engine.diagnostics.unit_roots import unit_root_tests
from nkpc_engine.diagnostics.validity import filtered_j
from nkpc_engine.estimation.covariances.moving_average import fit_moving_average, innovations
from nkpc_engine.estimation.full_information.optima import Optimum, is_rejected
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.inference.registry import point_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.settings import Completing
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.model.terms import Term

STUDY = euro_study(PUBLISHED)
DESIGN = STUDY.design(PUBLISHED)
Y, X, Z = DESIGN.w[:, 0], DESIGN.w[:, 1:], DESIGN.z
FITTED = Z @ np.linalg.lstsq(Z, X)[0]
U = Y - X @ np.linalg.lstsq(FITTED, Y)[0]


def test_a_fits_scores():
    comparison = run_diagnostic(STUDY, PUBLISHED, "fit")
    actual, last, fitted = Y[1:], Y[:-1], comparison.fits[0]
    assert fitted.rmse == pytest.approx(np.sqrt(np.mean(U[1:] ** 2)))
    assert fitted.r_squared == pytest.approx(1 - U[1:] @ U[1:] / np.sum((actual - actual.mean()) ** 2))
    assert fitted.like_random_walk == pytest.approx(stats.pearsonr(actual - U[1:], last).statistic)


def test_the_correlogram():
    from statsmodels.tsa.stattools import acf

    ours, (correlations, intervals) = residual_correlogram(U, 1, DESIGN.spacing), acf(U, nlags=16, alpha=0.05)[:2]
    assert ours.correlations == pytest.approx(correlations[1:])
    assert ours.band == pytest.approx(intervals[2, 1] - correlations[2], rel=1e-4)
    assert stats.norm.cdf(ours.normal) == pytest.approx((np.arange(1, 105) - 0.5) / 104)


def test_cumby_and_huizingas_statistic():
    def products(u):
        return np.column_stack([u * np.r_[np.zeros(lag), u[:-lag]] for lag in range(2, 6)])

    slopes = np.array([(products(U - 1e-5 * x) - products(U + 1e-5 * x)).sum(axis=0) / 2e-5 for x in X.T])
    scores = products(U) + (FITTED * U[:, None]) @ np.linalg.inv(FITTED.T @ FITTED) @ slopes
    distance, total = np.abs(np.subtract.outer(np.arange(104), np.arange(104))), products(U).sum(axis=0)
    truncated, bartlett = (scores.T @ weights @ scores for weights in (distance <= 1, np.maximum(1 - distance / 2, 0)))
    assert np.linalg.eigvalsh(truncated).min() < 0  # so Bartlett's weights stand in
    for order, covariance in ((0, scores.T @ scores), (1, bartlett)):
        expected = total @ np.linalg.solve(covariance, total)
        assert cumby_huizinga(U, X, Z, order, range(2, 6)).statistic == pytest.approx(expected, rel=1e-6)


def test_the_fall_in_j_when_instruments_join_the_equation():
    ma1 = fit_moving_average(U[None], 1)
    moments = (Z[:-1] + ma1[0, 0] * Z[1:]) * innovations(U[None], ma1)[0, :-1, None]
    whitening = np.linalg.inv(np.linalg.cholesky(moments.T @ moments / 103 * 104)) @ Z.T
    moved, evidence = [Term("pi", -4), Term("emugap", -1)], euro_evidence(PUBLISHED)
    short, long = (np.linalg.lstsq(whitening @ x, whitening @ Y)[1][0] for x in (X, np.c_[X, DESIGN.matrix(moved)]))
    assert direct_effect(evidence.estimated, evidence.validity, moved).statistic == pytest.approx(short - long)


def test_the_filtered_j_is_the_least_filtered_s():
    design = euro_design(HYBRID.replace(fixed={"gamma_b": 0.3, "lambda": 0.05}))
    least = optimize.minimize_scalar(
        lambda value: point_test(design, {"gamma_f": value}, "filtered-s").statistic, (0.5, 0.7), tol=1e-3
    )
    assert filtered_j(EstimatedEquation.of(design, None)).statistic == pytest.approx(least.fun, rel=1e-3)


def test_the_ceiling_of_j():
    weights = np.maximum(1 - np.abs(np.subtract.outer(np.arange(104), np.arange(104))) / 5, 0)
    assert euro_evidence().validity.ceiling == pytest.approx(np.linalg.inv(weights).sum())


def test_the_unit_root_statistics():
    from statsmodels.regression.linear_model import OLS
    from statsmodels.tsa.stattools import kpss

    ours, changes = unit_root_tests(DESIGN, lags=1).series[0], np.diff(Y)
    regression = OLS(changes[1:], np.column_stack([Y[1:-1], changes[:-1], np.ones(102)])).fit()
    assert ours.dickey_fuller.statistic == pytest.approx(regression.tvalues[0])
    with pytest.warns(Warning):
        assert ours.kpss == pytest.approx(kpss(Y, "c", nlags="auto")[0])


def test_the_koyck_forms_one_sided_test():
    form = run_diagnostic(STUDY, PUBLISHED, "koyck")
    value, error = form.main.fit.estimates[next(iter(form.terms))]
    assert (form.one_sided.statistic, form.one_sided.p_value) == pytest.approx(
        (value / error, stats.norm.sf(value / error))
    )


def test_the_roots_and_the_share_of_unique_solutions():
    spec = PUBLISHED.replace(completing=Completing(("s",), 1))
    design = euro_design(spec)
    fit = estimate(design)

    def roots_of(fit):
        estimated = EstimatedEquation.of(design, fit)
        return solution_roots(estimated, complete(estimated))

    past = design.matrix([Term("pi", -1), Term("s", -1), Term("1")])
    feedback, rho, _ = np.linalg.lstsq(past, design.matrix([Term("s")])[:, 0])[0]

    def moduli(gamma_f, gamma_b, slope):
        polynomial = np.polysub(np.polymul([-gamma_f, 1, -gamma_b], [1, -rho]), [slope * feedback, 0])
        return np.sort(np.abs(np.roots(polynomial)))

    values, covariance = fit.joint(["gamma_f", "gamma_b", "lambda"])
    assert np.sort(np.abs(roots_of(fit).roots)) == pytest.approx(moduli(*values))
    draws = np.random.default_rng(0).multivariate_normal(values, covariance, 1000)
    share = np.mean([(moduli(*draw) > 1).sum() == 1 for draw in draws])
    assert roots_of(fit).unique_share == pytest.approx(share, abs=0.06)
    certain = replace(fit, theta=np.array([0, 0.3, 0.3, 0.01]), covariance=fit.covariance / 1e6)
    assert roots_of(certain).unique_share == 1


def test_the_conventional_system_has_the_papers_largest_root():
    """Bårdsen, Jansen and Nymoen (2002), note 22."""
    system = HYBRID.replace(
        equation="pi = c + gamma_b*pi(-1) + lambda*s + k1*pi(-4) + k2*emugap(-1)",
        parameters=("c", "gamma_b", "lambda", "k1", "k2", "a0", "a1", "a2", "a3", "a4"),
        estimator="system-fiml",
        other_equations=("s = a0 + a1*s(-1) + a2*pi(-2) + a3*pi(-5) + a4*emugap(-2)",),
    )
    assert np.abs(euro_evidence(system).roots.roots).max() == pytest.approx(0.98, abs=0.005)


def test_the_ma_coefficient_has_its_textbook_standard_error_when_the_regressor_is_exogenous():
    x, shocks = np.random.default_rng(2).standard_normal((2, 20_001))
    series = {"y": Series(x[1:] + shocks[1:] - 0.5 * shocks[:-1]), "x": Series(x[1:])}
    spec = ModelSpec("m", "y = b*x", ("b",), instruments=("x",), estimator="2sls-ma1")
    fit = estimate(build_design(spec, Dataset(Calendar(None, 1, 20_000), series)))
    assert fit.extra["ma1"].std_error == pytest.approx(np.sqrt((1 - 0.5**2) / 20_000), rel=0.025)


def test_an_optimum_is_rejected_beyond_the_99_per_cent_region():
    top, edge = Optimum(np.zeros(3), 0.0, "peak"), stats.chi2.ppf(0.99, 3) / 2
    assert [is_rejected(top._replace(log_likelihood=-share * edge), top, 3) for share in (0.99, 1.01)] == [False, True]
