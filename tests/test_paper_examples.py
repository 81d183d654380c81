import pytest

from nkpc_engine.analysis.examples import examples
from nkpc_engine.analysis.opening import open_study
from nkpc_engine.model.templates.recognition import choice_of

PAPERS = {example.path.stem: example.path for example in examples() if example.path.name < "3"}
# The euro-area data are the paper's own. Two of its equations are known not to reproduce exactly.
LOOSE = {"Hybrid by GMM": 0.03, "Pure, MA(1) errors": 0.025}


@pytest.mark.parametrize("name", PAPERS)
def test_an_example_is_estimated_and_opens_on_its_template(name):
    study = open_study(PAPERS[name])
    for spec in study.analysis.model:
        assert [column.error for column in study.columns(spec)] == [None] * len(spec.estimators)
        assert choice_of(spec, study.data()) == spec.template
        if spec.published:
            assert {*spec.published.std_errors} <= {*spec.published.estimates} <= {*spec.parameters, "ma1"}
            assert ("later vintage" in spec.published.note) == (study.analysis.data[0].example == "us")


@pytest.mark.parametrize("name", ["01-euro-area-curve", "02-euro-area-systems"])
def test_the_euro_area_examples_give_the_published_figures(name):
    study = open_study(PAPERS[name])
    for spec in filter(lambda spec: spec.published, study.analysis.model):
        fit = study.fit(spec)
        ours = dict(zip(fit.design.parameters.names, fit.theta, strict=True))
        ours |= {key: estimate.value for key, estimate in fit.extra.items()}
        assert ours == pytest.approx(spec.published.estimates, abs=LOOSE.get(spec.name, 0.002))


@pytest.mark.parametrize("name", ["10-us-four-estimators", "20-inflation-euler", "21-output-euler"])
def test_gmm_on_later_us_data_is_near_fuhrer_and_oliveis(name):
    study = open_study(PAPERS[name])
    spec = study.analysis.model[0]
    ours = dict(zip(spec.parameters, study.fit(spec).theta, strict=True))
    assert {key: ours[key] for key in ("mu", "gamma")} == pytest.approx(spec.published.estimates, abs=0.03)
