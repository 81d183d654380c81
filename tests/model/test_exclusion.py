"""Excluded periods, against plain sums over the calendar with a zero in each dropped row."""

import numpy as np
import pytest
from fitting import bartlett, euro_fit
from known_processes import euro_evidence
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter
from support import HYBRID, euro_data, euro_design, euro_study, quarterly

from nkpc_engine.analysis.result import ModelResult
from nkpc_engine.diagnostics.registry import DIAGNOSTICS
from nkpc_engine.errors import InputError
from nkpc_engine.estimation.covariances.moving_average import fit_moving_average
from nkpc_engine.estimation.registry import estimate
from nkpc_engine.inference.registry import point_test
from nkpc_engine.model.building import build_design
from nkpc_engine.model.exclusion import Exclusion
from nkpc_engine.model.requests.diagnostics import DiagnosticsSpec
from nkpc_engine.model.settings import Covariance
from nkpc_engine.model.spacing import Spacing
from nkpc_engine.report.diagnostics.overview import diagnosis_tables

GAP = Exclusion(("1980Q1 1980Q3",))
CHOICES = [
    Covariance(),
    Covariance(),
    Covariance(kind="west"),
    Covariance(bandwidth="andrews", prewhiten=True, centre=True),
    Covariance(kernel="quadratic-spectral", lags=2),
]


def labels(design):
    return [(design.data.calendar.label(gap[0]), design.data.calendar.label(gap[-1])) for gap in design.gaps]


def test_uses_drops_each_observation_whose_lead_or_lags_are_excluded():
    assert labels(euro_design(exclude=GAP)) == [("1979Q4", "1981Q4")]
    assert labels(euro_design(exclude=GAP.replace(drop="rows"))) == [("1980Q1", "1980Q3")]


@pytest.mark.parametrize("choice", CHOICES)
@pytest.mark.parametrize("estimator", ["gmm", "gmm-cue", "2sls-ma1", "fiml"])
def test_nothing_depends_on_the_excluded_values(estimator, choice):
    spec = HYBRID.replace(exclude=GAP, estimator=estimator, covariance=choice, fixed={"gamma_f": 0.3})
    spec = spec.replace(optimiser=spec.optimiser.replace(starts=2))
    columns = {name: euro_data()[name].values.copy() for name in ("pi", "s", "emugap")}
    columns["pi"][40:43], columns["s"][41] = 99, np.nan
    assert estimate(build_design(spec, quarterly(**columns))).theta == pytest.approx(euro_fit(spec).theta)


@pytest.mark.parametrize("choice", CHOICES)
def test_excluding_the_samples_start_is_a_shorter_sample(choice):
    cut = euro_fit(exclude=Exclusion(("1970Q1 1974Q4",), "rows"), covariance=choice)
    assert cut.covariance == pytest.approx(euro_fit(sample="1975Q1 1998Q1", covariance=choice).covariance)


def test_s_takes_a_dropped_row_for_a_zero():
    design, whole = euro_design(exclude=GAP), euro_design()
    at = {"c": 0.1, "gamma_b": 0.3, "gamma_f": 0.6, "lambda": 0.05}
    u = whole.w @ whole.equation.coefficients(np.array(list(at.values())))
    moments = whole.z * (u * np.isin(whole.kept, design.kept))[:, None]
    total = moments.sum(axis=0)
    expected = total @ np.linalg.solve(bartlett(moments, 4) * len(moments), total)
    assert point_test(design, at, "s").statistic == pytest.approx(expected)


def test_a_moving_average_restarts_after_a_gap():
    series = lfilter([1, 0.6], 1, np.random.default_rng(0).standard_normal(60))

    def squares(theta):
        return sum(np.sum(lfilter([1], [1, theta], piece) ** 2) for piece in (series[:25], series[25:]))

    found = fit_moving_average(series[None], 1, Spacing.of(np.r_[0:25, 27:62]))
    assert found[0, 0] == pytest.approx(minimize_scalar(squares, bounds=(-0.99, 0.99)).x, abs=1e-4)


def test_residual_tests_never_take_rows_across_a_gap_for_neighbours():
    evidence = euro_evidence(exclude=GAP)
    design, u = evidence.estimated.design, evidence.estimated.fit.residuals
    squares = design.spacing.on_calendar(u**2, 0, np.nan)
    table = np.column_stack([squares[4 - lag : len(squares) - lag] for lag in range(5)])
    table = table[np.isfinite(table).all(axis=1)]
    left = np.linalg.lstsq(np.column_stack([np.ones(len(table)), table[:, 1:]]), table[:, 0])[1][0]
    freedom = len(table) - 4 - len(design.parameters)
    assert evidence.residuals["arch"].statistic == pytest.approx(
        (table[:, 0].var() * len(table) / left - 1) * freedom / 4
    )


def test_every_diagnostic_honours_it():
    names = tuple(name for name, diagnostic in DIAGNOSTICS.items() if diagnostic.on_series)
    choices = DiagnosticsSpec(names, suspect_instruments=("s(-2)",), encompassing=("URX(-1)",))
    spec = HYBRID.replace(exclude=GAP, diagnostics=choices)
    diagnosis = ModelResult(euro_study(spec), spec).diagnosis
    assert all(table.header != ("Does not apply",) for table in diagnosis_tables(diagnosis))
    for name in ("move", "encompassing", "present-value", "koyck"):
        assert all(variant.fit.design.gaps for variant in diagnosis.results[name].variants)
    assert not set(diagnosis.results["fit"].rows) & set(diagnosis.evidence.estimated.design.gaps[0])


@pytest.mark.parametrize(
    ("periods", "cause"),
    [
        ("2020Q1 2020Q4", "lies outside the sample"),
        ("1970Q1 1999Q1", "leave no observation"),
        ("1972Q2 1995Q1", "too short.*once the excluded periods"),
        ("1981Q1 1980Q1", "after its end"),
        ("1980Q1 1981Q1 1982Q1", "one period, or a first and a last"),
    ],
)
def test_a_bad_exclusion_names_its_cause(periods, cause):
    with pytest.raises(InputError, match=cause):
        euro_study().design(HYBRID.replace(exclude=Exclusion((periods,))))


def test_added_periods_are_joined():
    calendar = euro_data().calendar
    assert GAP.adding([43, 50], calendar).periods == ("1980Q1 1980Q4", "1982Q3")


def test_the_solved_model_takes_an_impulse_dummy_for_a_row_left_out():
    dummied = HYBRID.replace(
        equation=HYBRID.equation + " + d*impulse(1980Q1)",
        parameters=(*HYBRID.parameters, "d"),
        instruments=(*HYBRID.instruments, "impulse(1980Q1)"),
    )
    found, expected = euro_evidence(dummied), euro_evidence(exclude=Exclusion(("1980Q1",), "rows"))
    assert found.structure.dynamics.statistic == pytest.approx(expected.structure.dynamics.statistic)
    assert found.roots.roots == pytest.approx(expected.roots.roots)
