import numpy as np
import pytest
from known_processes import OMITTED, PUBLISHED, STRONG, euro_evidence, simulated_designs
from support import HYBRID, euro_design

from nkpc_engine.diagnostics.estimated_equation import EstimatedEquation
from nkpc_engine.diagnostics.residuals import cumby_huizinga, doornik_hansen
from nkpc_engine.diagnostics.validity import difference_in_j
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.terms import Term, format_terms

SYSTEM = HYBRID.replace(
    estimator="system-fiml",
    parameters=(*HYBRID.parameters, "a0", "a1", "a2", "a3", "a4", "b0", "b1", "b2", "b3"),
    other_equations=(
        "s = a0 + a1*s(-1) + a2*pi(-2) + a3*pi(-5) + a4*emugap(-2)",
        "pi(+1) = b0 + b1*s(-1) + b2*pi(-1) + b3*emugap(-1)",
    ),
)


def cumby_huizinga_rate(dgp, periods):
    rejections = []
    for design in simulated_designs(dgp, periods, 100):
        estimated = EstimatedEquation.of(design, None)
        u = estimated.residuals(estimated.two_stage)
        rejections.append(cumby_huizinga(u, design.w[:, 1:], design.z, 1, range(2, 6)).p_value < 0.05)
    return np.mean(rejections)


def test_cumby_huizinga_allows_the_implied_moving_average_and_no_more():
    assert 0.01 < cumby_huizinga_rate(STRONG, 300) < 0.1
    assert cumby_huizinga_rate(OMITTED, 600) > 0.7


def test_after_ols_the_tests_match_statsmodels():
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import het_white

    evidence = euro_evidence(estimator="ols", instruments=())
    w, tests = evidence.estimated.design.w, evidence.residuals
    peer = OLS(w[:, 0], w[:, 1:]).fit()
    past = [np.r_[np.zeros(lag), peer.resid[:-lag]] for lag in range(1, 6)]
    longer = OLS(w[:, 0], np.column_stack([w[:, 1:], *past])).fit()
    assert tests["autocorrelation_1_5"].statistic == pytest.approx(longer.compare_f_test(peer)[0])
    # PcGive also counts the equation's own four parameters against the degrees of freedom.
    assert tests["hetero_cross"].statistic == pytest.approx(het_white(peer.resid, w[:, 1:])[2] * 90 / 94)
    assert tests["hetero_cross"].df == (9, 90)


def test_the_normality_test_has_its_size_and_power():
    draws = np.random.default_rng(5).standard_normal((600, 40, 2)) @ [[1, 0.8], [0, 3]]
    assert 0.025 < np.mean([doornik_hansen(each).p_value < 0.05 for each in draws]) < 0.08
    assert doornik_hansen(np.exp(draws[0])).p_value < 1e-4


def test_vector_tests_match_bardsen_jansen_and_nymoens_table_1():
    tests = euro_evidence(SYSTEM).residuals
    assert tests["vector_autocorrelation_1_5"].statistic == pytest.approx(37.100, rel=0.002)
    assert tests["vector_autocorrelation_1_5"].df == (45, 247)
    assert tests["vector_normality"].statistic == pytest.approx(9.4249, rel=0.002)
    assert tests["vector_hetero_squares"].df[0] == 6 * 12


def test_each_j_is_that_of_the_model_with_those_instruments_and_that_covariance():
    rows = euro_evidence().validity.rows
    assert [len(row.instruments) for row in rows] == [10, 7, 7]
    for row in rows:
        for found, choice in ((row.stated, HYBRID.covariance), (row.for_ma, Covariance(kind="west"))):
            fit = euro_evidence(instruments=format_terms(row.instruments), covariance=choice).estimated.fit
            assert (found.statistic, found.df) == (
                pytest.approx(fit.tests["hansen_j"].statistic),
                fit.tests["hansen_j"].df,
            )


def test_j_stays_under_its_ceiling_however_wrong_the_model():
    evidence = euro_evidence(equation="pi = c + lambda*s", parameters=("c", "lambda"), fixed={"c": 50.0})
    assert 0.9 * evidence.validity.ceiling < evidence.validity.rows[0].stated.statistic <= evidence.validity.ceiling


def test_difference_in_j_is_the_fall_in_the_2sls_objective_under_iid_errors():
    full = euro_evidence(PUBLISHED)
    rest = euro_evidence(PUBLISHED, instruments=HYBRID.instruments[:-1])
    found = difference_in_j(full.estimated, [Term("emugap", -1), Term("emugap", -2)])
    rescaled = rest.sargan.statistic * (rest.estimated.fit.sigma / full.estimated.fit.sigma) ** 2
    assert (found.difference.statistic, found.difference.df) == (pytest.approx(full.sargan.statistic - rescaled), 2)


def test_difference_in_j_says_what_is_wrong_with_the_suspects():
    estimated = EstimatedEquation.of(euro_design(), None)
    with pytest.raises(InputError, match=r"s\(-7\) is not among the instruments"):
        difference_in_j(estimated, [Term("s", -7)])
    with pytest.raises(InputError, match="at most 6"):
        difference_in_j(estimated, estimated.design.instruments[:7])


def test_a_test_that_does_not_apply_says_why():
    exact = euro_evidence(instruments=("1", "pi(-1)", "s(-1 to -2)"), sample="1980Q1 1981Q3")
    assert "exactly identified" in exact.sargan.reason
    assert all("too short" in test.reason for test in exact.residuals.values() if isinstance(test, NotApplicable))
    assert isinstance(exact.residuals["arch"], NotApplicable)


def test_dummies_do_not_stop_the_model_from_being_solved():
    dummy = {"equation": HYBRID.equation + " + d*step(1990Q1)", "parameters": (*HYBRID.parameters, "d")}
    evidence = euro_evidence(**dummy, instruments=(*HYBRID.instruments, "step(1990Q1)"), fixed={"d": 0.0})
    values = {name: found.value for name, found in evidence.estimated.fit.estimates.items() if name not in ("c", "d")}
    assert evidence.roots.roots == pytest.approx(euro_evidence(fixed=values).roots.roots)
    assert evidence.residuals["hetero_squares"].df[0] == 6
