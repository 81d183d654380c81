"""The residuals' correlogram and distribution, the roots on the unit circle, and fits side by side."""

import numpy as np

from nkpc_engine.arrays import Array
from nkpc_engine.data.dataset import Dataset
from nkpc_engine.data.descriptions import shown
from nkpc_engine.diagnostics.benchmark_fit import FitComparison
from nkpc_engine.diagnostics.influence import NOTABLE, Influence
from nkpc_engine.diagnostics.residuals import ResidualCorrelogram
from nkpc_engine.diagnostics.structure import SolutionRoots
from nkpc_engine.expectations.solver import STABLE_MODULUS
from nkpc_engine.model.design import Design
from nkpc_engine.model.spacing import Spacing
from nkpc_engine.report.charts.chart import Bars, Chart, Dots, Drawn, Line, Rule, Scale, marker
from nkpc_engine.report.figures.periods import excluded_spans, row_times, time_scale

_FURTHEST_ROOT = 2.5


def residual_figures(residuals: ResidualCorrelogram) -> list[Chart]:
    return [_correlogram(residuals), _histogram(residuals), _quantiles(residuals)]


def root_figures(solution: SolutionRoots) -> list[Chart]:
    sizes, angles = np.abs(solution.roots), np.linspace(0, 2 * np.pi, 181)
    marks: list[Drawn] = [Line(np.cos(angles), np.sin(angles), colour="muted", width=1), Rule(0), Rule(0, True)]
    for index, (name, chosen) in enumerate(
        {"Stable": sizes <= STABLE_MODULUS, "Explosive": sizes > STABLE_MODULUS}.items()
    ):
        if len(roots := solution.roots[chosen & (sizes <= _FURTHEST_ROOT)]):
            marks.append(Dots(roots.real, roots.imag, size=9, marker=marker(index), colour=index, label=name))
    far = int(np.sum(sizes > _FURTHEST_ROOT))
    note = f"Not drawn: {far} with a modulus above {_FURTHEST_ROOT:g}." if far else ""
    axes = Scale("Real part"), Scale("Imaginary part")
    return [Chart("Roots and the unit circle", marks, *axes, note, equal_scales=True, shape=0.36)]


def fit_figures(result: FitComparison, names: list[str], data: Dataset) -> list[Chart]:
    spacing, calendar, dependent = Spacing.of(result.rows), data.calendar, shown(str(result.dependent), data)
    places = row_times(calendar, range(result.rows[0], result.rows[-1] + 1))
    actual, *fits = (
        spacing.on_calendar(dependent.factor * values, 0, np.nan)
        for values in (result.actual, *(fit.values for fit in result.fits))
    )

    def over_time(title: str, paths: list[tuple[str, Array]]) -> Chart:
        lines = [
            Line(places, values, colour=index, width=1.3, label=name) for index, (name, values) in enumerate(paths)
        ]
        marks = [Line(places, actual, colour="muted", width=1, label="Actual"), *lines]
        return Chart(title, marks, time_scale(calendar), Scale(dependent.axis), shape=0.36)

    named = list(zip(names, fits, strict=True))
    return [over_time("The equation's fit", named[:-2]), over_time("Fit without theory", named[-2:])]


def influence_figure(influence: Influence, design: Design) -> Chart:
    places, notable = row_times(design.data.calendar, design.kept), np.isin(design.kept, influence.notable)
    width = 0.8 / design.data.calendar.per_year
    bars = [
        Bars(places[chosen], influence.moves[chosen], width=width, colour=colour)
        for colour, chosen in enumerate((~notable, notable))
        if chosen.any()
    ]
    note = "The largest change in any 2SLS estimate when one observation is left out."
    marks: list[Drawn] = [*excluded_spans(design), *bars, Rule(NOTABLE)]
    return Chart(
        "How far each observation moves the estimates",
        marks,
        time_scale(design.data.calendar),
        Scale("Standard errors"),
        note,
        shape=0.36,
    )


def _correlogram(residuals: ResidualCorrelogram) -> Chart:
    lags = np.arange(1, len(residuals.correlations) + 1)
    bars = [
        Bars(lags[chosen], residuals.correlations[chosen], width=0.6, opacity=opacity)
        for chosen, opacity in ((lags <= residuals.lead, 0.35), (lags > residuals.lead, 1.0))
    ]
    ends = [min(residuals.lead, lags[-1]) + 0.5, lags[-1] + 0.5]
    limits = [Line(ends, limit, colour="muted", width=1, dash="dashed") for limit in (-residuals.band, residuals.band)]
    note = "Dashes: 95% limits."
    if residuals.lead:
        note += " Pale: implied by the lead."
    return Chart("Correlogram", [*bars, *limits], Scale("Lag", whole=True), note=note, shape=0.3)


def _histogram(residuals: ResidualCorrelogram) -> Chart:
    heights, edges = np.histogram(
        residuals.ordered, bins=min(int(np.sqrt(len(residuals.ordered))) + 3, 40), density=True
    )
    grid = np.linspace(min(edges[0], -3), max(edges[-1], 3), 120)
    bars = Bars((edges[:-1] + edges[1:]) / 2, heights, width=np.diff(edges), opacity=0.55, edge="background")
    normal = Line(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), colour=1)
    return Chart(
        "Histogram", [bars, normal], Scale("Standardised residual"), note="Line: the normal density.", shape=0.3
    )


def _quantiles(residuals: ResidualCorrelogram) -> Chart:
    ends = residuals.normal[[0, -1]]
    marks = [
        Line(ends, ends, colour="muted", width=1, dash="dashed"),
        Dots(residuals.normal, residuals.ordered, size=4),
    ]
    return Chart("QQ plot", marks, Scale("Normal quantile"), note="Normal residuals lie on the line.", shape=0.3)
