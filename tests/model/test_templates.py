import numpy as np
import pytest
from support import CALVO, HYBRID, euro_data, euro_study, quarterly
from template_cases import every_choice, us_data, us_model, us_study

from nkpc_engine.analysis.value import Analysis
from nkpc_engine.errors import InputError, WorkbenchError
from nkpc_engine.model.building import build_design
from nkpc_engine.model.compiling import compile_equations
from nkpc_engine.model.editing import replace_series, with_setting
from nkpc_engine.model.requests.sets import ConfidenceSetSpec
from nkpc_engine.model.settings import Completing, Covariance, Optimiser
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.model.templates.building import build_model, choose, reapply, with_extras, with_role
from nkpc_engine.model.templates.recognition import choice_of
from nkpc_engine.model.templates.registry import SERIES_TEMPLATES
from nkpc_engine.model.terms import Term, parse_terms
from nkpc_engine.values import from_plain, to_plain

SAMPLE = "1966Q1 2001Q4"
QUICK = {"estimator": "2sls", "covariance": Covariance(kind="iid"), "optimiser": Optimiser(starts=1)}
HYBRID_CHOICE = TemplateChoice("hybrid", {"inflation": "pi", "forcing": "s"})


def changed(spec, data=None, name=None, roles=None, **options):
    data = data or us_data()
    choice = choice_of(spec, data)
    wanted = choose(name or choice.name, data, choice.roles | (roles or {}), choice.options | options)
    return reapply(spec, wanted, data)


def coefficients(spec, **values):
    equation = compile_equations(spec, None)[0]
    theta = np.array([values[name] for name in equation.parameters.names])
    return dict(zip(map(str, equation.terms), equation.coefficients(theta), strict=True))


@pytest.mark.parametrize("name", SERIES_TEMPLATES)
def test_every_combination_of_options_is_estimated_and_stored(name):
    study = us_study()
    for choice in every_choice(name):
        spec = build_model(name, choice, us_data()).replace(sample=SAMPLE)
        assert np.isfinite(study.fit(spec.replace(**QUICK)).covariance).all(), choice
        assert choice_of(spec, us_data()) == choice
        assert from_plain(to_plain(Analysis(model=(spec,))), Analysis).model == (spec,)


@pytest.mark.parametrize("estimator", ["fiml", "oi-gmm"])
@pytest.mark.parametrize("name", SERIES_TEMPLATES)
def test_the_solved_model_estimators_work_or_say_why_not(name, estimator):
    spec = us_model(name).replace(sample=SAMPLE, completing=Completing(("pi", "s", "gap", "r"), 3, joint=False))
    column = us_study().column(spec, estimator)
    if column.fit is None:
        assert (name, estimator) == ("output-euler", "oi-gmm")
        assert "no fixed point" in str(column.error)
    else:
        assert np.isfinite(column.fit.theta).all()


def test_fiml_says_why_it_cannot_take_a_bend():
    with pytest.raises(WorkbenchError, match=r"has none for max\(s, 0\)"):
        us_study().fit(us_model(bend="threshold").replace(estimator="fiml"))


@pytest.mark.parametrize(
    ("name", "options", "values", "expected"),
    [
        (
            "hybrid",
            {"lags": 2, "sum_to_one": True, "constant": False},
            {"gamma_f": 0.6, "gamma_b2": 0.1, "lambda": 0.2},
            {"pi": 1, "pi(+1)": -0.6, "pi(-1)": -0.3, "pi(-2)": -0.1, "s": -0.2},
        ),
        (
            "pure",
            {"expectations": "survey-lagged", "forcing_lags": 1},
            {"c": 1, "gamma_f": 0.9, "lambda": 0.2, "lambda_1": 0.1},
            {"pi": 1, "1": -1, "expected(-1)": -0.9, "s": -0.2, "s(-1)": -0.1},
        ),
        (
            "output-euler",
            {"free_sum": True},
            {"c": 0, "mu": 0.4, "gamma": 0.1, "beta": 0.9},
            {"gap": 1, "1": 0, "gap(-1)": -0.5, "gap(+1)": -0.4, "r": 0.1, "pi(+1)": -0.1},
        ),
        (
            "taylor-rule",
            {"inflation_horizon": 2, "average": True, "gap_horizon": 0, "smoothing": 2},
            {"c": 1, "beta": 2, "gamma": 0.5, "rho": 0.8, "rho_2": -0.1},
            {"r": 1, "r(-1)": -0.9, "r(-2)": 0.1, "1": -0.2, "pi(+1)": -0.2, "pi(+2)": -0.2, "gap": -0.1},
        ),
    ],
)
def test_the_residual_has_the_coefficients_worked_out_by_hand(name, options, values, expected):
    assert coefficients(us_model(name, **options), **values) == pytest.approx(expected)


@pytest.mark.parametrize(("normalisation", "theta"), [("multiplied", 0.67158651), ("divided", 0.766968939)])
def test_the_normalisations_match_an_independent_calculation(normalisation, theta):
    spec = changed(HYBRID, euro_data(), "gali-gertler", normalisation=normalisation)
    assert euro_study().fit(spec).theta[spec.parameters.index("theta")] == pytest.approx(theta, abs=1e-5)


def test_roles_are_guessed_and_levels_are_not():
    assert choose("taylor-rule", us_data(), {}, {}).roles == {"rate": "r", "inflation": "pi", "gap": "gap"}
    raw = us_study(series={}).data()
    assert not any(raw.has(name) for name in choose("hybrid", raw, {}, {}).roles.values())
    noise = np.random.default_rng(0).normal(size=(3, 40))
    data = quarterly(PI=np.exp(np.arange(40) / 9), infl_expect=noise[0], cpi_infl=noise[1], OutputGap=noise[2])
    roles = choose("hybrid", data, {}, {"expectations": "survey"}).roles
    assert roles == {"inflation": "cpi_infl", "forcing": "OutputGap", "survey": "infl_expect"}


def test_a_vacant_role_never_lands_on_an_unrelated_series():
    data = quarterly(PI=np.exp(np.arange(40) / 9))
    assert not data.has(choose("hybrid", data, {}, {}).roles["inflation"])


def test_a_series_named_like_a_parameter_is_refused():
    with pytest.raises(InputError, match="parameter called c"):
        build_model("m", with_role(HYBRID_CHOICE, "forcing", "c"), us_data())


def test_taking_another_roles_series_swaps_the_two():
    assert with_role(HYBRID_CHOICE, "forcing", "pi").roles == {"inflation": "s", "forcing": "pi"}


def test_reapplying_keeps_the_users_work():
    sets = (
        ConfidenceSetSpec("back", parameter="gamma_b"),
        ConfidenceSetSpec("both", parameters=("gamma_f", "gamma_b")),
    )
    own = {"sample": SAMPLE, "estimator": "liml", "also": ("gmm",), "covariance": Covariance(lags=2)}
    spec = us_model().replace(confidence_set=sets, derived={"twice": "2*lambda"}, **own)
    spec = with_setting(with_setting(spec, "gamma_f", "start", 0.2), "gamma_b", "upper", 1)
    new = changed(spec, sum_to_one=True)
    assert {key: getattr(new, key) for key in own} == own
    assert (new.start["gamma_f"], new.bounds, new.restrictions, new.confidence_set) == (0.2, {}, {}, sets[:1])
    assert new.derived == {"twice": "2*lambda", "gamma_b": "1 - gamma_f"}
    assert changed(new, sum_to_one=False).restrictions == spec.restrictions
    assert changed(spec, name="gali-gertler").confidence_set == sets


def test_usual_instruments_follow_the_roles():
    new = changed(us_model(), roles={"forcing": "gap"}, expectations="survey", lags=4)
    assert new.instruments == ("1", "pi(-1 to -6)", "gap(-1 to -4)", "expected(-1 to -4)")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (("1", "pi(-1 to -5)", "s(-2)", "dcp(-1)"), ("1", "pi(-1 to -5)", "gap(-2)", "dcp(-1)")),
        (("1", "pi(-1 to -5)", "s(-2)", "gap(-1)"), ("1", "pi(-1 to -5)", "s(-2)", "gap(-1)")),
    ],
)
def test_own_instruments_pass_to_a_new_series_unless_it_has_some(before, after):
    assert changed(us_model().replace(instruments=before), roles={"forcing": "gap"}).instruments == after


def test_extras_bring_their_instruments_and_keep_their_coefficients():
    spec = us_model().replace(instruments=("1", "pi(-1 to -3)", "s(-1)"))
    dummy, oil = Term("step(1980Q1)"), Term("dcp")
    both = reapply(spec, with_extras(spec.template, [dummy, oil], spec), us_data())
    assert set(parse_terms(both.instruments)) - set(parse_terms(spec.instruments)) == {
        dummy,
        oil.moved(-1),
        oil.moved(-2),
    }
    both = with_setting(both, "kappa_2", "fixed", 0.1)
    one = reapply(both, with_extras(both.template, [oil], both), us_data())
    assert one.equation.endswith("lambda*s + kappa_2*dcp")
    assert one.fixed == {"kappa_2": 0.1}
    assert dummy not in parse_terms(one.instruments)
    assert choice_of(replace_series(one, {"dcp": "oil"})).options == {"extras": ("kappa_2*oil",)}


@pytest.mark.parametrize("first", SERIES_TEMPLATES)
def test_any_template_turns_into_any_other(first):
    for second in SERIES_TEMPLATES:
        spec = changed(us_model(first).replace(instruments=("1", "pi(-1 to -2)", "dcp(-1)")), name=second)
        assert build_design(spec, us_data()).spec.equation == us_model(second).equation


def test_a_discount_factor_does_not_become_a_policy_response():
    calvo = with_setting(us_model("gali-gertler"), "beta", "fixed", 0.99)
    rule, fresh = changed(calvo, name="taylor-rule"), us_model("taylor-rule")
    assert (rule.fixed, rule.bounds, rule.start, rule.derived) == ({}, fresh.bounds, fresh.start, {})


def test_a_system_keeps_its_other_parameters():
    system = HYBRID.replace(
        estimator="system-fiml", other_equations=("s = a + b*s(-1)",), parameters=(*HYBRID.parameters, "a", "b")
    )
    assert changed(system, euro_data(), constant=False).parameters == ("gamma_f", "gamma_b", "lambda", "a", "b")


@pytest.mark.parametrize(
    ("spec", "name", "options"),
    [
        (HYBRID, "hybrid", {}),
        (CALVO, "gali-gertler", {}),
        (
            CALVO.replace(equation="phi*pi = c + phi*(gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s)"),
            "gali-gertler",
            {"normalisation": "multiplied"},
        ),
        (
            HYBRID.replace(equation=HYBRID.equation + " + g4*PI(-4)", parameters=(*HYBRID.parameters, "g4")),
            "hybrid",
            {"extras": ("g4*pi(-4)",)},
        ),
        (
            HYBRID.replace(equation="pi = gamma_f*pi(1) + lambda*s", parameters=("gamma_f", "lambda")),
            "pure",
            {"constant": False},
        ),
    ],
)
def test_a_handwritten_equation_is_recognised(spec, name, options):
    assert choice_of(spec, euro_data()) == TemplateChoice(name, HYBRID_CHOICE.roles, options)


@pytest.mark.parametrize(
    "equation",
    [
        "pi = c + gamma_f*pi(+2) + gamma_b*pi(-1) + lambda*s",
        "pi = c + gamma_b*pi(+1) + gamma_f*pi(-1) + lambda*s",
        "pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) - lambda*s",
        "pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s + 0.5*emugap",
        "pi = c + ",
    ],
)
def test_a_near_miss_is_a_typed_equation_whatever_the_file_claims(equation):
    assert choice_of(HYBRID.replace(equation=equation, template=HYBRID_CHOICE), euro_data()) is None


@pytest.mark.parametrize(
    "stored",
    [
        TemplateChoice("unknown"),
        TemplateChoice("hybrid"),
        HYBRID_CHOICE.replace(options={"lags": "many"}),
        HYBRID_CHOICE.replace(options={"expectations": ("a",)}),
        HYBRID_CHOICE.replace(options={"extras": 3}),
        HYBRID_CHOICE.replace(roles={"inflation": "pi", "forcing": "emugap"}),
    ],
)
def test_the_equation_overrules_faulty_stored_choices(stored):
    assert choice_of(HYBRID.replace(template=stored), euro_data()) == HYBRID_CHOICE


def test_a_series_may_be_named_like_a_function():
    noise = np.random.default_rng(0).normal(size=(2, 60))
    data = quarterly(exp=noise[0], trend=noise[1])
    choice = choose("hybrid", data, {"inflation": "exp", "forcing": "trend"}, {"forcing_lags": 1})
    spec = build_model("m", choice, data)
    assert build_design(spec, data).exogenous.tolist() == [False, True, False, True, False, True]
    assert choice_of(spec.replace(template=None), data) == choice


@pytest.mark.parametrize("name", SERIES_TEMPLATES)
def test_an_equation_written_by_a_template_is_recognised_without_its_record(name):
    for choice in every_choice(name)[::9]:
        spec = build_model(name, choice, us_data())
        assert SERIES_TEMPLATES[name].form(choice_of(spec.replace(template=None), us_data())).equation == spec.equation


def test_names_that_merely_resemble_a_role_are_not_guessed():
    names = ("S_P_div_yield", "share_prices", "singapore", "inflows")
    data = quarterly(**dict(zip(names, np.random.default_rng(0).normal(size=(4, 40)), strict=True)))
    assert choose("hybrid", data, {}, {}).roles == HYBRID_CHOICE.roles
