import json

import pytest
from gui_support import choose, click, settle
from solved_models import EULER, HP_EULER, HYBRID, us_study

from nkpc_engine.estimation.full_information.var_ml import estimator
from nkpc_engine.report.full_information import full_information_json, full_information_tables
from nkpc_engine.report.plain import strict
from nkpc_gui.panes.estimation.full_information import FullInformationView


@pytest.fixture
def open_view(window, qtbot):
    def show(model, **changes):
        window.document.load(us_study(model, **changes))
        view = FullInformationView(window.document, window.jobs)
        qtbot.addWidget(view)
        view.show()
        settle(window)
        return view

    return show


def titles(view):
    return [table.title.partition(": ")[2] for table in view.tables.tables]


def test_clicks_lead_from_an_empty_tab_to_every_plot(window, open_view):
    view = open_view(EULER, estimator="ols")
    click(view, "Add FIML and OI-GMM")
    settle(window)
    assert view.plot.figure.title == "Profile likelihood of μ"
    assert view.tables.tables[0].rows[0][1].value == pytest.approx(0.524, abs=1e-3)
    choose(view, "Parameter to plot", "γ")
    settle(window)
    assert view.plot.figure.title == "Profile likelihood of γ"

    choose(view, "Full-information estimator", "OI-GMM")
    settle(window)
    assert (view.plot.figure.title, titles(view)) == ("Iteration path of γ", ["fixed points", "iteration path"])
    choose(view, "Show", "The VAR and its roots")
    assert titles(view) == ["solved reduced form"]

    window.document.undo()
    settle(window)
    assert not view.tables.isVisible()


def test_a_failure_shows_its_path_and_no_solved_model(open_view):
    view = open_view(HYBRID, estimator="oi-gmm", sample=EULER["sample"], completing={"lags": 4})
    assert "no fixed point" in view.notice.text
    assert titles(view) == ["iteration path"]
    assert "None of these values is an estimate" in view.plot.figure.note
    assert not view.page.isEnabled()


def test_a_button_that_has_been_tried_fills_the_empty_column(window, open_view):
    view = open_view(HYBRID, estimator="oi-gmm", sample=EULER["sample"], completing={"lags": 4})
    click(view, "Take OI-GMM's instruments from VAR-ML")
    settle(window)
    assert window.document.model.completing.forecasts == "var-ml"
    assert titles(view)[0] == "fixed points"
    assert not view.remedy.isVisible()


def test_no_button_is_offered_where_no_change_helps(open_view, monkeypatch):
    monkeypatch.setattr(estimator.VarSurface, "optima", lambda *given: [])
    view = open_view(HYBRID, sample=EULER["sample"], fixed={"lambda": 0})
    assert "no estimate" in view.notice.text
    assert not view.remedy.isVisible()


def test_an_edge_is_named_and_its_profile_shows_the_interval(open_view):
    view = open_view(HYBRID, sample=EULER["sample"], completing={"lags": 4})
    assert "on the edge" in view.notice.text
    assert view.tables.tables[0].title == "model, FIML (on the edge): optima"
    assert {"95% interval", "On the edge"} <= set(view.plot.figure.legend())


def test_a_model_that_cannot_be_solved_says_why_in_place(open_view):
    view = open_view(EULER, equation=EULER["equation"] + " + d*max(s, 0)", parameters=["mu", "gamma", "c", "d"])
    assert "has none for max(s, 0)" in view.area.message


def test_the_tables_and_json_hold_the_search_the_lags_and_the_solution():
    study = us_study(HP_EULER, bounds={"mu": [0, 1]}, completing={"variables": ["gap", "r"], "lags": "hq"})
    column = study.columns(study.analysis.model[0])[0]
    output = json.loads(json.dumps(strict(full_information_json(column)), allow_nan=False))["full_information"]
    assert output["lags"] == min(output["lag_choice"], key=lambda score: score["hq"])["lags"]
    assert output["optima"][0]["at"]["mu"] == column.fit.theta[0]
    # After the impact, the responses follow the reduced form.
    responses, form = output["impulse_responses"]["gap"], output["reduced_form"]["pi"]
    assert responses["pi"][1] == pytest.approx(sum(form[f"{name}(-1)"] * responses[name][0] for name in responses))
    assert [table.title for table in full_information_tables(column)][1:3] == [
        "model, FIML: lag choice",
        "model, FIML: solved reduced form",
    ]
