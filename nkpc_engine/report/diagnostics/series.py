"""The diagnostics of a model's series: simple benchmarks, feedback and unit roots."""

from dataclasses import asdict

from nkpc_engine.diagnostics.benchmark_fit import FitComparison
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.exogeneity import Exogeneity
from nkpc_engine.diagnostics.unit_roots import UnitRootTests
from nkpc_engine.errors import listing
from nkpc_engine.estimation.statistic import rejects
from nkpc_engine.model.spec import ModelSpec
from nkpc_engine.prose import counted, number_text
from nkpc_engine.report.diagnostics.rows import HEADER, Presentation, outcome_cells, p_text, written
from nkpc_engine.report.figures.diagnostics import fit_figures
from nkpc_engine.report.table import Number, Table, count, p_value

_READINGS = {
    (True, False): "Stationary, by both tests.",
    (False, True): "A unit root, or a trend or break, by both tests.",
    (False, False): "The sample cannot tell.",
    (True, True): "The tests conflict, as after a shift in the mean.",
}
_READINGS_WITH_TREND = _READINGS | {
    (True, False): "Stationary around a trend, by both tests.",
    (False, True): "A unit root or a break, by both tests.",
}


def fit(title: str, result: FitComparison, evidence: Evidence, spec: ModelSpec) -> Presentation:
    calendar, (*of_equation, walk, changes) = evidence.estimated.design.data.calendar, result.fits
    names = [*(each.title for each in (*of_equation, walk)), "Autoregression in changes"]
    rows = tuple(
        (name, Number(each.rmse), Number(each.r_squared), Number(each.like_random_walk))
        for name, each in zip(names, result.fits, strict=True)
    )
    notes = (
        f"Test that the equation's fitted change adds nothing to the autoregression: {written(result.adds_to_dvar)}",
        f"Each row fits {result.dependent} in sample, from {calendar.label(result.rows[0])} to "
        f"{calendar.label(result.rows[-1])}. A realised lead flatters a fit, so the row with forecasts, where there is "
        "one, is the fair one, and the test uses it.",
    )
    opening = (
        "The equation"
        if result.fairest is of_equation[0]
        else "With forecasts in place of its endogenous regressors, the equation"
    )
    conclusion = (
        f"{opening} misses {result.dependent} by {number_text(result.fairest.rmse)} (root mean square), against "
        f"{number_text(walk.rmse)} for a random walk and {number_text(changes.rmse)} for an autoregression in changes. "
        "A close fit is evidence only so far as it beats these."
    )
    fits = {each.title: {"rmse": each.rmse, "r_squared": each.r_squared} for each in result.fits}
    return Presentation(
        [Table(title, ("", "RMSE", "R²", "Correlation with the random walk"), rows, notes, (len(of_equation),))],
        {"nobs": len(result.rows), "fits": fits, "adds_to_dvar": asdict(result.adds_to_dvar)},
        conclusion,
        fit_figures(result, names, evidence.estimated.design.data),
    )


def feedback(title: str, result: Exogeneity, evidence: Evidence, spec: ModelSpec) -> Presentation:
    dependent, forcing = result.dependent, result.forcing
    null = f"Lags of {dependent} do not forecast {forcing}"
    rows = (("F", null, *outcome_cells(result.f)), ("Likelihood ratio", null, *outcome_cells(result.likelihood_ratio)))
    note = f"OLS on the equation for {forcing} in {result.completing}, with {result.nobs} observations."
    conclusion = (
        f"Past {dependent} helps to forecast {forcing} ({p_text(result.f)}), so {forcing} is not strongly exogenous: "
        "the solution and its stability belong to the whole system, and the present-value form does not follow."
        if rejects(result.f)
        else f"No feedback from {dependent} to {forcing} is detected ({p_text(result.f)}), which is consistent with "
        "strong exogeneity but does not prove it."
    )
    return Presentation([Table(title, HEADER[:-1], rows, (note,))], asdict(result), conclusion)


def unit_roots(title: str, result: UnitRootTests, evidence: Evidence, spec: ModelSpec) -> Presentation:
    design = evidence.estimated.design
    readings = _READINGS_WITH_TREND if spec.diagnostics.unit_root_trend else _READINGS
    rows = tuple(
        (
            str(test.term),
            Number(test.dickey_fuller.statistic),
            p_value(test.dickey_fuller.p_value),
            count(test.lags),
            Number(test.kpss),
            readings[rejects(test.dickey_fuller), test.kpss > result.kpss_critical],
        )
        for test in result.series
    )
    first, last = (design.data.calendar.label(result.rows[end]) for end in (0, -1))
    choices = spec.diagnostics
    stretch = ", the longest unbroken stretch" if design.gaps else ""
    trend = "a linear trend" if choices.unit_root_trend else "no trend"
    lags = "lags chosen by AIC" if choices.unit_root_lags is None else counted(choices.unit_root_lags, "lag")
    note = (
        f"From {first} to {last}{stretch}, with a constant and {trend}. The augmented Dickey-Fuller test has a unit "
        f"root as its null, and {lags}. KPSS rejects stationarity at 5% above {result.kpss_critical}."
    )
    conclusion = "A unit root is rejected in every series."
    if doubtful := [test.term.name for test in result.series if not rejects(test.dickey_fuller)]:
        conclusion = f"A unit root is not rejected in {listing(doubtful)}. The model's tests assume stationary series."
    table = Table(title, ("Series", "Dickey-Fuller", "p", "Lags", "KPSS", "What it means here"), rows, (note,))
    return Presentation(
        [table], {"series": [asdict(test) | {"term": str(test.term)} for test in result.series]}, conclusion
    )
