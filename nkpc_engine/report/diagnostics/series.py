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


def fit(title: str, found: FitComparison, evidence: Evidence, spec: ModelSpec) -> Presentation:
    calendar, (*own, walk, changes) = evidence.estimated.design.data.calendar, found.fits
    names = [*(each.title for each in (*own, walk)), "Autoregression in changes"]
    rows = tuple(
        (name, Number(each.rmse), Number(each.r_squared), Number(each.like_random_walk))
        for name, each in zip(names, found.fits, strict=True)
    )
    notes = (
        f"Test that the equation's fitted change adds nothing to the autoregression: {written(found.adds_to_dvar)}",
        f"Each row fits {found.dependent} in sample, from {calendar.label(found.rows[0])} to "
        f"{calendar.label(found.rows[-1])}. A realised lead flatters a fit, so the row with forecasts, where there is "
        "one, is the fair one, and the test uses it.",
    )
    opening = (
        "The equation"
        if found.fairest is own[0]
        else "With forecasts in place of its endogenous regressors, the equation"
    )
    conclusion = (
        f"{opening} misses {found.dependent} by {number_text(found.fairest.rmse)} (root mean square), against "
        f"{number_text(walk.rmse)} for a random walk and {number_text(changes.rmse)} for an autoregression in changes. "
        "A close fit is evidence only so far as it beats these."
    )
    fits = {each.title: {"rmse": each.rmse, "r_squared": each.r_squared} for each in found.fits}
    return Presentation(
        [Table(title, ("", "RMSE", "R²", "Correlation with the random walk"), rows, notes, (len(own),))],
        {"nobs": len(found.rows), "fits": fits, "adds_to_dvar": asdict(found.adds_to_dvar)},
        conclusion,
        fit_figures(found, names, calendar),
    )


def feedback(title: str, found: Exogeneity, evidence: Evidence, spec: ModelSpec) -> Presentation:
    dependent, forcing = found.dependent, found.forcing
    null = f"Lags of {dependent} do not forecast {forcing}"
    rows = (("F", null, *outcome_cells(found.f)), ("Likelihood ratio", null, *outcome_cells(found.likelihood_ratio)))
    note = f"OLS on the equation for {forcing} in {found.completing}, with {found.nobs} observations."
    conclusion = (
        f"Past {dependent} helps to forecast {forcing} ({p_text(found.f)}), so {forcing} is not strongly exogenous: "
        "the solution and its stability belong to the whole system, and the present-value form does not follow."
        if rejects(found.f)
        else f"No feedback from {dependent} to {forcing} is detected ({p_text(found.f)}), which is consistent with "
        "strong exogeneity but does not prove it."
    )
    return Presentation([Table(title, HEADER[:-1], rows, (note,))], asdict(found), conclusion)


def unit_roots(title: str, found: UnitRootTests, evidence: Evidence, spec: ModelSpec) -> Presentation:
    design = evidence.estimated.design
    readings = _READINGS_WITH_TREND if spec.diagnostics.unit_root_trend else _READINGS
    rows = tuple(
        (
            str(test.term),
            Number(test.dickey_fuller.statistic),
            p_value(test.dickey_fuller.p_value),
            count(test.lags),
            Number(test.kpss),
            readings[rejects(test.dickey_fuller), test.kpss > found.kpss_critical],
        )
        for test in found.series
    )
    first, last = (design.data.calendar.label(found.rows[end]) for end in (0, -1))
    choices = spec.diagnostics
    stretch = ", the longest unbroken stretch" if design.gaps else ""
    trend = "a linear trend" if choices.unit_root_trend else "no trend"
    lags = "lags chosen by AIC" if choices.unit_root_lags is None else counted(choices.unit_root_lags, "lag")
    note = (
        f"From {first} to {last}{stretch}, with a constant and {trend}. The augmented Dickey-Fuller test has a unit "
        f"root as its null, and {lags}. KPSS rejects stationarity at 5% above {found.kpss_critical}."
    )
    conclusion = "A unit root is rejected in every series."
    if doubtful := [test.term.name for test in found.series if not rejects(test.dickey_fuller)]:
        conclusion = f"A unit root is not rejected in {listing(doubtful)}. The model's tests assume stationary series."
    table = Table(title, ("Series", "Dickey-Fuller", "p", "Lags", "KPSS", "What it means here"), rows, (note,))
    return Presentation(
        [table], {"series": [asdict(test) | {"term": str(test.term)} for test in found.series]}, conclusion
    )
