"""The residuals' correlogram and distribution, the roots on the unit circle, and fits side by side."""

from html import escape

import numpy as np
import pyqtgraph as pg

from nkpc_engine.analysis.diagnosing import Diagnosis, ToolResult
from nkpc_engine.arrays import Array
from nkpc_engine.diagnostics.benchmark_fit import FitComparison
from nkpc_engine.diagnostics.correlogram import ResidualCorrelogram, residual_correlogram
from nkpc_engine.diagnostics.evidence import Evidence
from nkpc_engine.diagnostics.structure import Stability
from nkpc_engine.expectations.solver import STABLE_MODULUS
from nkpc_gui.plots.figure import Figure, Palette, add_legend

_FURTHEST_ROOT = 2.5


def diagnosis_figures(diagnosis: Diagnosis) -> list[Figure]:
    evidence = diagnosis.evidence
    of_tools = [figure for result in diagnosis.tools.values() for figure in tool_figures(result, evidence)]
    return [*residual_figures(evidence), *root_figures(evidence), *of_tools]


def residual_figures(evidence: Evidence) -> list[Figure]:
    if (fit := evidence.estimated.fit) is None:
        return []
    shape = residual_correlogram(fit.residuals, evidence.estimated.lead)
    return [_correlogram(shape), _histogram(shape), _quantiles(shape)]


def root_figures(evidence: Evidence) -> list[Figure]:
    if not isinstance(found := evidence.stability, Stability):
        return []
    sizes = np.abs(found.roots)
    far = int(np.sum(sizes > _FURTHEST_ROOT))

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        angles = np.linspace(0, 2 * np.pi, 181)
        plot.setAspectLocked(True)
        plot.plot(np.cos(angles), np.sin(angles), pen=palette.stroke(palette.muted))
        for angle in (0, 90):
            plot.addItem(pg.InfiniteLine(0, angle=angle, pen=palette.guide()), ignoreBounds=True)
        entries = []
        for index, (name, chosen) in enumerate(
            (("Stable", sizes <= STABLE_MODULUS), ("Explosive", sizes > STABLE_MODULUS))
        ):
            if len(roots := found.roots[chosen & (sizes <= _FURTHEST_ROOT)]):
                marks = pg.ScatterPlotItem(
                    roots.real, roots.imag, size=9, symbol=palette.marker(index), pen=None, brush=palette.brush(index)
                )
                plot.addItem(marks)
                entries.append((marks, name))
        if entries:
            add_legend(plot, palette, entries)

    note = f"Not drawn: {far} with a modulus above {_FURTHEST_ROOT:g}." if far else ""
    return [Figure("Roots and the unit circle", draw, "Real part", "Imaginary part", note)]


def tool_figures(result: ToolResult, evidence: Evidence) -> list[Figure]:
    if not isinstance(result, FitComparison):
        return []
    calendar = evidence.estimated.design.data.calendar
    times = (calendar.start + np.array(result.rows)) / calendar.per_year
    *own, walk, dvar = result.fits

    def over_time(title: str, shown: list[tuple[str, Array]]) -> Figure:
        def draw(plot: pg.PlotItem, palette: Palette) -> None:
            entries = [(plot.plot(times, result.actual, pen=palette.stroke(palette.muted, width=1)), "Actual")]
            for index, (name, values) in enumerate(shown):
                entries.append((plot.plot(times, values, pen=palette.pen(index, 1.3)), escape(name)))
            add_legend(plot, palette, entries, columns=2)

        return Figure(title, draw, y_label=escape(str(result.dependent)))

    return [
        over_time("The equation's fit", [(fit.title, fit.values) for fit in own]),
        over_time("Fit without theory", [(fit.title, fit.values) for fit in (walk, dvar)]),
    ]


def _correlogram(shape: ResidualCorrelogram) -> Figure:
    lags = np.arange(1, len(shape.correlations) + 1)

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        for chosen, alpha in ((lags <= shape.lead, 0.35), (lags > shape.lead, 1.0)):
            if chosen.any():
                heights, brush = shape.correlations[chosen], palette.brush(0, alpha)
                plot.addItem(
                    pg.BarGraphItem(x=lags[chosen], height=heights, width=0.6, pen=pg.mkPen(None), brush=brush)
                )
        for limit in (-shape.band, shape.band):
            plot.plot([min(shape.lead, lags[-1]) + 0.5, lags[-1] + 0.5], [limit, limit], pen=palette.guide())
        plot.getAxis("bottom").setTicks([[(lag, str(lag)) for lag in lags.tolist() if lag == 1 or lag % 4 == 0]])

    note = "Dashes: 95% limits." + " Pale: implied by the lead." * bool(shape.lead)
    return Figure("Correlogram", draw, "Lag", note=note)


def _histogram(shape: ResidualCorrelogram) -> Figure:
    heights, edges = np.histogram(shape.ordered, bins=min(int(np.sqrt(len(shape.ordered))) + 3, 40), density=True)
    grid = np.linspace(min(edges[0], -3), max(edges[-1], 3), 120)

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        outline, fill = palette.stroke(palette.background), palette.brush(0, 0.55)
        plot.addItem(pg.BarGraphItem(x0=edges[:-1], x1=edges[1:], height=heights, pen=outline, brush=fill))
        plot.plot(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), pen=palette.pen(1))

    return Figure("Histogram", draw, "Standardised residual", note="Line: the normal density.")


def _quantiles(shape: ResidualCorrelogram) -> Figure:
    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        plot.plot(shape.normal[[0, -1]], shape.normal[[0, -1]], pen=palette.guide())
        plot.addItem(pg.ScatterPlotItem(shape.normal, shape.ordered, size=4, pen=None, brush=palette.brush(0)))

    return Figure("QQ plot", draw, "Normal quantile", note="Normal residuals lie on the line.")
