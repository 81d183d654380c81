"""Nothing but an estimator's entry may decide how it is treated."""

import json
import re
from pathlib import Path

import pytest
from fitting import SYSTEM
from support import HYBRID, euro_study

import nkpc_engine
from nkpc_engine.analysis.run import run_study
from nkpc_engine.estimation.registry import method_of
from nkpc_engine.model.estimators import ESTIMATORS
from nkpc_engine.model.requests.robustness import RollingSpec
from nkpc_engine.model.settings import Completing, Optimiser
from nkpc_engine.report.results import results_json
from nkpc_engine.report.scripts import LANGUAGES
from nkpc_engine.report.scripts.linear_model import as_linear_model


def everything(name):
    spec = (SYSTEM if ESTIMATORS[name].inputs.other_equations else HYBRID).replace(
        estimator=name,
        completing=Completing(lags=2),
        fixed={"gamma_b": 0.5},
        optimiser=Optimiser(starts=2),
        rolling=(RollingSpec("late", 102),) * (method_of(name).batch is not None),
    )
    results = run_study(euro_study(spec))
    text = json.dumps(results_json(results)).replace(f'"estimator": "{name}"', "")
    if ESTIMATORS[name].script:
        model = as_linear_model("model", results.models[0].columns[0].fit)
        text += "".join(language.write(model) for language in LANGUAGES.values())
    return text


@pytest.mark.parametrize("name", [name for name in ESTIMATORS if ESTIMATORS[name].on_series])
def test_a_twin_gets_the_same_numbers_diagnostics_and_verdict(name, monkeypatch):
    monkeypatch.setitem(ESTIMATORS, "twin", ESTIMATORS[name])
    assert everything("twin") == everything(name)


def test_hardly_any_code_compares_an_estimators_name():
    names = "|".join(map(re.escape, ESTIMATORS))
    comparison = re.compile(rf'(==|!=|\bin) [({{\[]?"({names})"|"({names})" (not )?in ')
    root = Path(nkpc_engine.__file__).parents[1]
    sources = [path for package in ("nkpc_engine", "nkpc_gui") for path in (root / package).rglob("*.py")]
    found = [path.name for path in sources for _ in comparison.finditer(path.read_text(encoding="utf-8"))]
    assert len(sources) > 100 and len(found) <= 8, found
