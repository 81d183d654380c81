"""What the data allow: within theory's range, one range for each parameter, and no end that a bound has set."""

from math import inf

import pytest

import nkpc_engine as nkpc
from nkpc_engine.analysis.study import Study
from nkpc_engine.analysis.value import Analysis
from nkpc_engine.data.source import DataSource
from nkpc_engine.model.plausible import theory_ranges
from nkpc_engine.model.spec import ModelSpec

SERIES = {
    "pi": "400 * dlog(GDP / GDPC1)",
    "s": "100 * demean(log(PRS85006173))",
    "gap": "100 * log(GDPC1 / GDPPOT)",
    "slack_gap": "demean(UNRATE)",
    "heat": "6 - UNRATE",
    "x": "GS10 - TB3MS",
    "r": "FEDFUNDS",
}
DATA = Study(Analysis(data=(DataSource(example="us"),), series=SERIES)).data()
SHARE, POSITIVE, NEGATIVE = (0, 1), (0, inf), (-inf, 0)


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("pi = f*pi(+1) + b*pi(-1) + k*s", {"f": SHARE, "b": SHARE, "k": POSITIVE}),
        ("pi = f*pi(+1) + b*pi(-1) + k*UNRATE", {"f": SHARE, "b": SHARE, "k": NEGATIVE}),
        ("pi = f*pi(+1) + b*pi(-1) - k*UNRATE", {"f": SHARE, "b": SHARE, "k": POSITIVE}),
        ("pi = f*pi(+1) + b*pi(-1) + k*slack_gap", {"f": SHARE, "b": SHARE, "k": NEGATIVE}),
        ("pi = f*pi(+1) + b*pi(-1) + k*heat", {"f": SHARE, "b": SHARE, "k": POSITIVE}),
        ("pi = f*pi(+1) + b*pi(-1) + k*x", {"f": SHARE, "b": SHARE}),
        ("gap = f*gap(+1) + b*gap(-1) + k*r", {"f": SHARE, "b": SHARE, "k": NEGATIVE}),
        ("gap = f*gap(+1) + b*gap(-1) + k*gap(-2)", {"f": SHARE}),
        ("x = f*r + b*x(-1) + k*s", {}),
    ],
)
def test_theory_gives_a_range_only_where_it_knows_the_parameters_part(equation, expected):
    assert theory_ranges(ModelSpec("m", equation, ("f", "b", "k")), DATA) == expected


def estimate(equation, parameters, instruments, **keys):
    return nkpc.estimate(nkpc.example_data("us"), equation, parameters, instruments, series=SERIES, **keys)


def hybrid(**keys):
    equation, lags = "pi = c + gamma_f*pi(+1) + gamma_b*pi(-1) + lambda*s", [1, "pi(-1 to -4)", "s(-1 to -2)"]
    return estimate(equation, ["c", "gamma_f", "gamma_b", "lambda"], lags, **{"sample": "1960Q1 1997Q4"} | keys)


def test_the_headline_keeps_to_theory_and_the_api_does_not():
    result = hybrid()
    ((low, high),), ((first, last),) = result.robust_intervals["gamma_f"], result.intervals_within_theory["gamma_f"]
    assert low <= first < last == 1 < high
    assert result.verdict.opening.startswith("Within theory's range") and f"{high:.2f}" not in result.verdict.opening
    assert f"{high:.3f}" in result.summary() and f"{high:.3f}" not in repr(result)
    assert result.to_dict()["data_allow"]["intervals"]["gamma_f"] == [[low, high]]


def test_no_accepted_value_in_theorys_range_is_the_finding():
    result = hybrid(bounds={"gamma_b": [-2, -0.3]})
    assert result.verdict.opening.startswith("The data reject every value within theory's range")
    assert "within theory\n" not in repr(result)


def test_an_end_that_a_bound_sets_is_never_printed():
    equation = "r = (rho - rho_2)*r(-1) + rho_2*r(-2) + (1 - rho)*(c + beta*pi(+1) + gamma*gap(+1))"
    names = ["c", "beta", "gamma", "rho", "rho_2"]
    lags = [1, *(f"{name}(-1 to -4)" for name in ("r", "pi", "gap", "x", "dlog(M2SL)", "dlog(PPIACO)"))]
    results = [
        estimate(equation, names, lags, sample="1960Q2 1979Q2", bounds={"rho": [0, highest]})
        for highest in (0.99, 0.999)
    ]
    near, far = (result.robust_intervals["beta"][-1][1] for result in results)
    assert 5 * near < far < inf
    assert all("not bound β" in result.verdict.opening and "not bounded" in repr(result) for result in results)


def test_intervals_that_cannot_be_computed_say_why_everywhere():
    result = hybrid(sample="1990Q1 1992Q4", estimator="2sls")
    with pytest.raises(nkpc.InputError) as caught:
        result.robust_intervals.keys()
    reason, tables = str(caught.value), " ".join(result.summary().split())
    assert reason in result.verdict.opening and reason in " ".join(repr(result).split()) and reason in tables
    assert "Robust 95%" in tables and "still holds" not in tables
