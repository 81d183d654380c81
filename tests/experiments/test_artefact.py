import numpy as np
import pytest
from lab_designs import CURVE, STRONG
from support import CALVO, HYBRID, euro_design, quarterly

from nkpc_engine.errors import InputError
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.experiments import artefact
from nkpc_engine.experiments.artefact import candidate_parameters, check_artefact
from nkpc_engine.experiments.calibration import calibrate, completed, simulation_from_fit
from nkpc_engine.experiments.data_generating_process import dgp_of
from nkpc_engine.experiments.sampling import sampler_of
from nkpc_engine.experiments.simulation import experiments_of
from nkpc_engine.experiments.true_parameters import with_true_parameters
from nkpc_engine.model.building import build_design
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.requests.robustness import ArtefactSpec
from nkpc_engine.model.settings import Optimiser
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.progress import silent
from nkpc_engine.report.simulation.artefact import artefact_answer, artefact_json, artefact_table

QUICK = Optimiser(starts=2)


def fit_on_a_draw(spec, length):
    pi, s = dgp_of(spec).paths(5, range(1), length)[0].T
    return estimate(build_design(CURVE.replace(optimiser=QUICK), quarterly(pi=pi, s=s)))


def test_a_weakly_identified_estimate_could_be_an_artefact():
    weak = with_true_parameters(STRONG, {"s: s(-1)": 0.945, "s: s(-2)": -0.05, "sd(s)": 0.1})
    result = check_artefact(fit_on_a_draw(weak, 150), ArtefactSpec(values=(0, 0.5), replications=200))
    assert result.distributions()[0][1].median.value > 0.25
    assert artefact_answer(result).kind == "warning"


def test_a_strongly_identified_estimate_is_not():
    strong = with_true_parameters(STRONG, {"lambda": 0.2})
    result = check_artefact(
        fit_on_a_draw(strong, 600), ArtefactSpec(values=(0, 0.3, 0.591), replications=60, var_lags="aic")
    )
    assert [spread.median.value for _, spread in result.distributions()] == pytest.approx([0, 0.3, 0.591], abs=0.06)
    assert artefact_answer(result).kind == "good"


def test_calibration_recovers_the_system_that_made_the_data():
    truth = with_true_parameters(STRONG, {"lambda": 0.2})
    design = fit_on_a_draw(truth, 3000).design
    dgp = calibrate(completed(design), "gamma_f", 0.591, silent).dgp
    errors = np.sqrt(np.diag(estimate(build_design(CURVE.replace(fixed={"gamma_f": 0.591}), design.data)).covariance))
    slope, forward, backward = dgp.true_parameters(design.equation)
    assert forward == pytest.approx(0.591)
    assert (np.abs([slope - 0.2, backward - 0.378]) < 2 * errors).all()
    found, wanted = (each.motion.impact @ each.shock_covariance @ each.motion.impact.T for each in (dgp, dgp_of(truth)))
    np.testing.assert_allclose(found[:2, :2], wanted[:2, :2], rtol=0.06)  # the forecast errors' covariance


def test_a_derived_forward_weight_is_set_on_data_whose_var_is_explosive():
    whole = completed(euro_design(CALVO, optimiser=QUICK))
    calibration = calibrate(whole, "gamma_f", 0.25, silent)
    system = calibration.dgp.system
    assert candidate_parameters(whole)[0] == "gamma_f"
    assert system.coefficients[system.lags + 1, 0, 0] == -0.25
    assert calibration.damping < 1
    assert calibration.dgp.solution.stationary


def test_dummies_stay_as_they_are_in_the_data():
    spec = HYBRID.replace(
        equation=HYBRID.equation + " + d*step(1985Q1)",
        parameters=(*HYBRID.parameters, "d"),
        instruments=(*HYBRID.instruments, "step(1985Q1)"),
        optimiser=QUICK,
    )
    result = check_artefact(estimate(euro_design(spec)), ArtefactSpec(values=(0,), replications=30))
    (trial,) = artefact_json(result)["trials"]
    assert (trial["replications"], trial["failures"], result.periods) == (30, 0, 104)
    assert abs(trial["median"]["d"]) < 0.1
    assert len(artefact_table("m", result).rows) == 1


def test_a_taylor_rule_is_checked_on_its_response_to_expected_inflation():
    rule = ModelSpec(
        "r", "STN = c + rho*STN(-1) + (1 - rho)*beta*pi(+1)", ("c", "rho", "beta"), instruments=HYBRID.instruments
    )
    assert candidate_parameters(euro_design(rule))[0] == "beta"


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (ArtefactSpec(parameter="beta"), "not 'beta'"),
        (ArtefactSpec(values=tuple(range(13))), "at most 12"),
        (ArtefactSpec(replications=10**7), "the limit is"),
    ],
)
def test_bad_requests_are_refused(request_, words):
    with pytest.raises(InputError, match=words):
        check_artefact(estimate(euro_design()), request_)


def test_a_simulation_from_a_fit_has_the_estimates_as_its_truth():
    fit = estimate(euro_design())
    (experiment,) = experiments_of(simulation_from_fit(fit, "mine"))
    assert experiment.truth == pytest.approx(fit.theta)
    assert (experiment.pseudo_true, experiment.sampler.design.nobs) == (False, 104)


def test_excluded_periods_are_left_out_once_and_stay_out_of_a_new_simulation(monkeypatch):
    fit = estimate(euro_design(exclude=Exclusion(("1980Q1 1982Q4",)), optimiser=QUICK))
    samplers = []
    monkeypatch.setattr(artefact, "sampler_of", lambda *a, **k: samplers.append(sampler_of(*a, **k)) or samplers[-1])
    check_artefact(fit, ArtefactSpec(values=(0.3,), replications=4))
    assert samplers[0].design.nobs == fit.design.nobs == 86
    assert experiments_of(simulation_from_fit(fit, "like it"))
