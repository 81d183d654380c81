import json

import pytest
from support import CALVO, HYBRID, euro_design, euro_study

from nkpc_engine.analysis.breaks import model_breaks
from nkpc_engine.analysis.robustness import model_robustness
from nkpc_engine.breaks.search import break_search
from nkpc_engine.breaks.sup_wald import sup_wald
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.statistic import NotApplicable
from nkpc_engine.inference.registry import point_test
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.requests.robustness import BreaksSpec
from nkpc_engine.model.settings import Covariance
from nkpc_engine.progress import silent
from nkpc_engine.report.breaks.words import breaks_finding
from nkpc_engine.report.figures.robustness import robustness_figures
from nkpc_engine.report.plain import strict
from nkpc_engine.report.robustness import robustness_json, robustness_tables

INSTRUMENTS = ("1", "pi(-1 to -3)", "s(-1 to -2)")
SHORT = HYBRID.replace(instruments=INSTRUMENTS, covariance=Covariance(lags=3), robust_test="filtered-s")
AT_1985 = BreaksSpec(dates=("1985Q1",))


def run(spec, request=AT_1985):
    """The breaks, their JSON and their tables' notes. The figures and the sentence must come out too."""
    spec = spec.replace(breaks=request)
    result = model_robustness(euro_study(spec), spec, silent)
    assert breaks_finding(result.breaks).endswith(".")
    assert all(figure.view() for figure in robustness_figures(result))
    notes = " ".join(note for table in robustness_tables("m", result) for note in table.notes)
    return result.breaks, json.loads(json.dumps(strict(robustness_json(result)), allow_nan=False))["breaks"], notes


def test_each_regime_is_the_model_on_its_own_sample_and_its_set_inverts_the_models_test():
    spec = SHORT.replace(exclude=Exclusion(("1990Q1 1990Q2",), "rows"))
    result, plain, _ = run(spec)
    alone = [SHORT.replace(sample="1972Q2 1984Q4"), spec.replace(sample="1985Q1 1998Q1")]
    for regime, grid, model in zip(plain["split"]["regimes"], result.split.sets.grids, alone, strict=True):
        fit = euro_study(model).fit(model)
        assert regime["nobs"] == fit.design.nobs == 51
        assert regime["estimates"] == pytest.approx({name: each.value for name, each in fit.estimates.items()})
        at = {name: line[7] for name, line in zip(grid.names, grid.axes, strict=True)}
        assert grid.statistic[7, 7] == pytest.approx(point_test(fit.design, at, "filtered-s").statistic, rel=0.01)
    assert plain["split"]["equality"]["wald"]["df"] == 4
    assert plain["qll_s"]["statistic"] <= result.qll_sets.grids[0].statistic.min()


def test_searched_dates_get_no_test_of_equality():
    _, plain, notes = run(SHORT, BreaksSpec(number=2))
    assert plain["split"]["dates"] == plain["dating"]["partitions"][2]["dates"]
    assert plain["split"]["equality"] is None
    assert "searched for" in notes


def test_three_regimes_and_a_derived_coefficient():
    spec = CALVO.replace(instruments=INSTRUMENTS, covariance=SHORT.covariance)
    _, plain, _ = run(spec, BreaksSpec(dates=("1990Q1", "1980Q1"), parameters=("gamma_f",)))
    assert plain["split"]["dates"] == ["1980Q1", "1990Q1"]
    assert (plain["split"]["equality"]["bootstrap"]["df"], plain["sup_wald"]["df"]) == (2, 1)


def test_a_regime_drops_a_dummy_that_is_constant_in_it_and_says_so_once():
    spec = SHORT.replace(
        equation=SHORT.equation + " + d*impulse(1976Q1)",
        parameters=(*SHORT.parameters, "d"),
        instruments=(*INSTRUMENTS, "impulse(1976Q1)"),
    )
    _, plain, notes = run(spec)
    assert [(each["dropped"], each["error"]) for each in plain["split"]["regimes"]] == [
        ([], None),
        (["impulse(1976Q1)"], None),
    ]
    assert notes.count("is dropped from each regime") == 1
    assert plain["stability"]["df"] == plain["sup_wald"]["df"] == plain["split"]["equality"]["wald"]["df"] == 4


def test_a_model_of_one_parameter_gets_curves():
    spec = SHORT.replace(fixed={"gamma_f": 0.5, "gamma_b": 0.5})
    assert run(spec)[0].split.sets.names == ("lambda",)


def test_what_a_model_cannot_support_says_why_and_the_rest_is_given():
    _, plain, notes = run(SHORT.replace(estimator="ols", instruments=()))
    assert "need instruments" in plain["qll_s"]["error"]
    assert "No qLL-S test" in notes
    assert 0 < plain["sup_wald"]["p_value"] < 1
    result, plain, _ = run(SHORT.replace(sample="1993Q1 1998Q1"), BreaksSpec())
    assert all("too short" in plain[part]["error"] for part in ("stability", "sup_wald", "dating", "split"))
    assert isinstance(result.split, NotApplicable)


def test_many_instruments_widen_the_trimming():
    spec = SHORT.replace(instruments=("1", "pi(-1 to -4)", "s(-1 to -4)", "emugap(-1 to -4)", "STN(-1 to -4)"))
    spec = spec.replace(sample=None)
    assert model_breaks(euro_study(spec), spec, BreaksSpec()).sup_wald.trimming == 0.2


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"dates": ("1973Q2",)}, "regime 1972Q2 to 1973Q1 is too short: it has 4 observations"),
        ({"dates": ("1985Q1", "1985Q3")}, "regime 1985Q1 to 1985Q2 is too short"),
        ({"dates": ("2005Q1",)}, "cannot start in 2005Q1"),
        ({"dates": ("1985Q1", "1985q1")}, "given twice"),
        ({"dates": ("spring",)}, "not a period"),
        ({"number": 5, "trimming": 0.25}, "no room for 5 breaks"),
        ({"parameters": ("lamda",)}, "Did you mean 'lambda'"),
        ({"view": ("zeta",)}, "cannot show zeta"),
        ({"trimming": 0.12}, "must be 0.05, 0.1"),
        ({"dates": ("1985Q1",), "number": 1}, "not both"),
    ],
)
def test_bad_requests_name_their_cause(asked, message):
    with pytest.raises(InputError, match=message):
        run(SHORT, BreaksSpec(**asked))


def test_sup_wald_takes_an_impulse_dummy_for_a_row_left_out():
    spec = HYBRID.replace(
        equation=HYBRID.equation + " + d*impulse(1976Q1)",
        parameters=(*HYBRID.parameters, "d"),
        instruments=(*HYBRID.instruments, "impulse(1976Q1)"),
    )
    dummied, dropped = (
        sup_wald(break_search(design, None), (), 0.15)
        for design in (euro_design(spec), euro_design(exclude=Exclusion(("1976Q1",), "rows")))
    )
    assert (dummied.statistic, dummied.date) == (pytest.approx(dropped.statistic, rel=1e-4), dropped.date)
