import numpy as np
import pytest
from known_processes import PUBLISHED
from support import euro_study

from nkpc_engine.analysis.diagnosing import model_evidence, run_diagnostic
from nkpc_engine.errors import InputError
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec
from nkpc_engine.model.terms import parse_terms
from nkpc_engine.report.diagnostics.pages import presented

STUDY = euro_study(PUBLISHED)


def tool(name, spec=PUBLISHED, **choices):
    return run_diagnostic(STUDY, spec.replace(diagnostics=DiagnosticsSpec(**choices)), name)


def conclusion(name, found, spec=PUBLISHED):
    return presented(name, found, model_evidence(STUDY, spec), spec).conclusion


def test_the_search_finds_the_papers_two_instruments_and_its_result():
    """Bårdsen, Jansen and Nymoen (2002), (22) and (23)."""
    found = tool("move")
    assert list(found.terms.values()) == ["pi(-4)", "emugap(-1)"]
    forward = [variant.fit.estimates["gamma_f"].value for variant in found.variants]
    assert forward == pytest.approx([0.6551, 0.06767], abs=0.001)
    assert "rests on keeping these instruments out" in conclusion("move", found)


def test_the_present_value_regression_is_the_papers():
    found = tool("present-value", PUBLISHED.replace(sample="1972Q2 1995Q2"), discount=0.91)
    assert found.main.fit.estimates["lambda"] == pytest.approx((0.0989, 0.0198), abs=0.0005)
    ratios = [np.divide(*variant.fit.estimates["lambda"]) for variant in found.variants[1:]]
    assert ratios == pytest.approx([5.22, 5.23], abs=0.02)


def test_the_present_value_shortens_the_sample_to_what_its_leads_allow():
    assert tool("present-value").main.fit.design.last == "1995Q2"


def test_the_koyck_form_cannot_beat_a_random_walk_as_in_the_paper():
    found = tool("koyck")
    assert found.main.fit.estimates["ma1"].value < 0
    assert all(test.p_value > 0.3 for test in (found.one_sided, found.wald))


def test_strong_exogeneity_is_grangers_test():
    from statsmodels.regression.linear_model import OLS

    found = tool("exogeneity", PUBLISHED.replace(sample="1973Q1 1998Q1"))
    design = STUDY.design(PUBLISHED.replace(sample="1973Q1 1998Q1"))
    x = design.matrix(parse_terms(["pi(-1 to -5)", "1", "s(-1 to -5)", "emugap(-1 to -5)"]))
    long, short = (OLS(design.w[:, -1], columns).fit() for columns in (x, x[:, 5:]))
    assert found.f.statistic == pytest.approx(long.compare_f_test(short)[0])
    assert found.likelihood_ratio.statistic == pytest.approx(long.compare_lr_test(short)[0])
    assert "not strongly exogenous" in conclusion("exogeneity", found)


def test_encompassing_adds_the_variable_to_both_lists():
    found = tool("encompassing", encompassing=("URX(-1)",))
    by_hand = PUBLISHED.replace(
        equation=PUBLISHED.equation + " + k*URX(-1)",
        parameters=(*PUBLISHED.parameters, "k"),
        instruments=(*PUBLISHED.instruments, "URX(-1)"),
    )
    assert found.wald.p_value == pytest.approx(STUDY.fit(by_hand).estimates["k"].p_value)
    assert len({variant.fit.design.rows for variant in found.variants}) == 1


def test_each_fit_lines_up_with_the_dependent_variable():
    found, fit = tool("fit"), STUDY.fit(PUBLISHED)
    errors = {each.title: found.actual - each.values for each in found.fits}
    assert errors["Normalised on pi"] == pytest.approx(fit.residuals[1:])
    assert errors["Normalised on pi(+1)"] == pytest.approx(-fit.residuals[:-1] / fit.estimates["gamma_f"].value)
    assert errors["Random walk"] == pytest.approx(np.diff(fit.design.w[:, 0]))
    assert np.std(errors["dVAR(2)"]) < np.std(errors["Random walk"])


def test_unit_root_tests_tell_a_level_from_its_change():
    spec = PUBLISHED.replace(instruments=(*PUBLISHED.instruments, "LNN(-1)", "dpi(-6)", "trend()"))
    study = type(STUDY)(STUDY.analysis.replace(series=STUDY.analysis.series | {"dpi": "diff(pi)"}))
    found = {test.term.name: test for test in run_diagnostic(study, spec, "unit-roots").series}
    assert set(found) == {"pi", "s", "emugap", "LNN", "dpi"}
    assert found["dpi"].dickey_fuller.p_value < 0.05 and found["dpi"].kpss < 0.463
    assert found["pi"].dickey_fuller.p_value > 0.05 and found["pi"].kpss > 0.463


def test_an_unknown_series_is_bad_input_and_a_stale_choice_is_explained():
    with pytest.raises(InputError, match="URX"):
        tool("encompassing", encompassing=("URY(-1)",))
    assert "not among the instruments" in tool("move", moved_instruments=("pi(-9)",)).reason
    assert (
        "Too few instruments"
        in tool("move", moved_instruments=("pi(-2 to -5)", "s(-1 to -2)", "emugap(-1)")).main.error
    )
