"""One set of defaults, and the step that keeps the old ones for files of format 1."""

import tomllib

import pytest
from gui_support import settle

from nkpc_engine.analysis import sets
from nkpc_engine.analysis.opening import open_file, open_study
from nkpc_engine.analysis.saving import save_study
from nkpc_engine.analysis.toml_file import parse_analysis
from nkpc_engine.cli import main
from nkpc_engine.errors import InputError
from nkpc_engine.experiments.simulation import experiments_of
from nkpc_engine.inference.registry import TESTS
from nkpc_engine.model.settings import Completing, Covariance
from nkpc_engine.progress import silent

TYPED = """
[[data]]
example = "us"

[series]
pi = "400 * dlog(GDP / GDPC1)"
s = "100 * demean(log(PRS85006173))"

[[model]]
name = "hybrid"
equation = "pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s"
parameters = ["c", "gamma_f", "gamma_b", "lambda"]
instruments = ["1", "pi(-1 to -4)", "s(-1 to -2)"]
"""
RELEASED = (0.89500577, 0.18954187)
"""γ_f and its standard error, as version 1 gave them."""
POINT = """
[[model.point_test]]
name = "point"
at = { gamma_f = 0.6 }
"""
SIMULATION = """
[[simulation]]
name = "true"
equations = ["pi = 0.5*pi(+1) + 0.3*pi(-1) + 0.2*s", "s = 1.2*s(-1) - 0.5*s(-2)"]
replications = 20

[[simulation.model]]
name = "curve"
equation = "pi = gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s"
parameters = ["gamma_f", "gamma_b", "lambda"]
instruments = ["pi(-1 to -2)", "s(-1 to -2)"]
"""


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "typed.toml").write_text(text)
        return path

    return write


def forward_weight(path):
    study = open_study(path)
    return study.fit(study.analysis.model[0]).estimates["gamma_f"]


def test_the_default_estimate_does_not_depend_on_units(written):
    annual = forward_weight(written(TYPED))
    assert forward_weight(written(TYPED.replace("400 *", "100 *"))) == pytest.approx(annual)


def test_a_file_of_format_1_keeps_its_numbers_through_saving(written, tmp_path):
    path = written("format = 1" + TYPED)
    assert forward_weight(path) == pytest.approx(RELEASED)
    for name in ("saved.toml", "saved.nkpc"):
        save_study(open_study(path), tmp_path / name)
        assert forward_weight(tmp_path / name) == pytest.approx(RELEASED)
        assert open_file(tmp_path / name).study.analysis.model[0].robust_test == "s"


def test_a_point_test_that_names_no_test_takes_the_models(written):
    def tested(text):
        study = open_study(written(text + POINT))
        (spec,) = study.analysis.model
        return sets.tested_point(study, spec, spec.point_test[0]).test.title

    assert tested(TYPED) == TESTS["filtered-s"].title
    assert tested(TYPED + 'robust_test = "ar"') == TESTS["ar"].title
    assert tested("format = 1" + TYPED + 'robust_test = "ar"') == TESTS["s"].title


def test_a_saved_file_states_every_setting(written, tmp_path):
    save_study(open_study(written(TYPED + POINT)), tmp_path / "saved.toml")
    stored = tomllib.loads((tmp_path / "saved.toml").read_text())
    (model,) = stored["model"]
    assert (stored["format"], model["estimator"], model["robust_test"]) == (2, "gmm", "filtered-s")
    assert model["point_test"][0]["test"] == "filtered-s"
    assert model["covariance"]["bandwidth"] == "newey-west-fixed"
    assert model["completing"].keys() == set(Completing.__struct_fields__) - {"variables"}


def test_a_simulation_runs_the_recommended_test():
    def tests(text):
        (spec,) = parse_analysis(text.encode()).simulation
        return set(experiments_of(spec, silent)[0].points)

    assert tests(SIMULATION) == {"filtered-s", "s", "ar"}
    assert tests("format = 1" + SIMULATION) == {"s", "ar"}


def test_the_command_offers_better_defaults_in_one_line(written, capsys):
    assert main(["run", str(written("format = 1" + TYPED)), "--json"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "a bandwidth that does not depend on units, the recommended robust test" in line
    stated = "format = 1" + TYPED + 'covariance = { lags = 4 }\nrobust_test = "s"'
    assert open_file(written(stated)).notes == open_file(written(TYPED)).notes == ()


def test_the_window_takes_the_better_defaults_in_one_step(window, written):
    window.document.load(open_study(written("format = 1" + TYPED + POINT)))
    next(action for action in window.sidebar.model_actions if "recommended" in action.text()).trigger()
    settle(window)
    model = window.document.model
    assert (model.covariance, model.completing, model.robust_test) == (Covariance(), Completing(), "filtered-s")


@pytest.mark.parametrize("wrong", ["covariance = 3", 'completing = "x"', "point_test = [1]", "also = 2"])
def test_a_wrong_type_in_a_file_of_format_1_is_named(wrong):
    with pytest.raises(InputError, match=wrong.split()[0]):
        parse_analysis(("format = 1" + TYPED + wrong).encode())
