"""The residuals' correlogram and distribution, the roots on the unit circle, and fits side by side."""

import numpy as np

from nkpc_engine.analysis.diagnosing import Diagnosis, ToolResult
from nkpc_engine.arrays import Array
from nkpc_engine.diagnostics.benchmark_fit import FitComparison
from nkpc_engine.diagnostics.correlogram import ResidualCorrelogram, residual_correlogram
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.structure import Stability
from nkpc_engine.expectations.solver import STABLE_MODULUS
from nkpc_engine.report.charts.chart import Bars, Chart, Dots, Drawn, Line, Rule, Scale, marker
from nkpc_engine.report.figures.periods import row_times

_FURTHEST_ROOT = 2.5


def diagnosis_figures(diagnosis: Diagnosis) -> list[Chart]:
    evidence = diagnosis.evidence
    of_tools = [figure for result in diagnosis.tools.values() for figure in tool_figures(result, evidence)]
    return [*residual_figures(evidence), *root_figures(evidence), *of_tools]


def residual_figures(evidence: Evidence) -> list[Chart]:
    if (fit := evidence.estimated.fit) is None:
        return []
    shape = residual_correlogram(fit.residuals, evidence.estimated.lead)
    return [_correlogram(shape), _histogram(shape), _quantiles(shape)]


def root_figures(evidence: Evidence) -> list[Chart]:
    if not isinstance(found := evidence.stability, Stability):
        return []
    sizes, angles = np.abs(found.roots), np.linspace(0, 2 * np.pi, 181)
    marks: list[Drawn] = [Line(np.cos(angles), np.sin(angles), colour="muted", width=1), Rule(0), Rule(0, True)]
    for index, (name, chosen) in enumerate(
        {"Stable": sizes <= STABLE_MODULUS, "Explosive": sizes > STABLE_MODULUS}.items()
    ):
        if len(roots := found.roots[chosen & (sizes <= _FURTHEST_ROOT)]):
            marks.append(Dots(roots.real, roots.imag, size=9, marker=marker(index), colour=index, label=name))
    far = int(np.sum(sizes > _FURTHEST_ROOT))
    note = f"Not drawn: {far} with a modulus above {_FURTHEST_ROOT:g}." if far else ""
    axes = Scale("Real part"), Scale("Imaginary part")
    return [Chart("Roots and the unit circle", marks, *axes, note, equal_scales=True, shape=0.36)]


def tool_figures(result: ToolResult, evidence: Evidence) -> list[Chart]:
    if not isinstance(result, FitComparison):
        return []
    times = row_times(evidence.estimated.design.data.calendar, result.rows)
    *own, walk, dvar = result.fits

    def over_time(title: str, shown: list[tuple[str, Array]]) -> Chart:
        actual = Line(times, result.actual, colour="muted", width=1, label="Actual")
        fits = [Line(times, values, colour=index, width=1.3, label=name) for index, (name, values) in enumerate(shown)]
        return Chart(title, [actual, *fits], y=Scale(str(result.dependent)), shape=0.36)

    return [
        over_time("The equation's fit", [(fit.title, fit.values) for fit in own]),
        over_time("Fit without theory", [(fit.title, fit.values) for fit in (walk, dvar)]),
    ]


def _correlogram(shape: ResidualCorrelogram) -> Chart:
    lags = np.arange(1, len(shape.correlations) + 1)
    bars = [
        Bars(lags[chosen], shape.correlations[chosen], width=0.6, opacity=opacity)
        for chosen, opacity in ((lags <= shape.lead, 0.35), (lags > shape.lead, 1.0))
    ]
    ends = [min(shape.lead, lags[-1]) + 0.5, lags[-1] + 0.5]
    limits = [Line(ends, limit, colour="muted", width=1, dash="dashed") for limit in (-shape.band, shape.band)]
    note = "Dashes: 95% limits." + " Pale: implied by the lead." * bool(shape.lead)
    return Chart("Correlogram", [*bars, *limits], Scale("Lag", whole=True), note=note, shape=0.3)


def _histogram(shape: ResidualCorrelogram) -> Chart:
    heights, edges = np.histogram(shape.ordered, bins=min(int(np.sqrt(len(shape.ordered))) + 3, 40), density=True)
    grid = np.linspace(min(edges[0], -3), max(edges[-1], 3), 120)
    bars = Bars((edges[:-1] + edges[1:]) / 2, heights, width=np.diff(edges), opacity=0.55, edge="background")
    normal = Line(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), colour=1)
    return Chart(
        "Histogram", [bars, normal], Scale("Standardised residual"), note="Line: the normal density.", shape=0.3
    )


def _quantiles(shape: ResidualCorrelogram) -> Chart:
    ends = shape.normal[[0, -1]]
    marks = [Line(ends, ends, colour="muted", width=1, dash="dashed"), Dots(shape.normal, shape.ordered, size=4)]
    return Chart("QQ plot", marks, Scale("Normal quantile"), note="Normal residuals lie on the line.", shape=0.3)
