"""Figures of simulations: densities, the map of identification strength, and the artefact check."""

import math
from collections.abc import Sequence
from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor

from nkpc_engine.analysis.simulating import SimulationResult
from nkpc_engine.estimation.registry import ESTIMATORS
from nkpc_engine.experiments.artefact import USUAL_RANGE, Artefact
from nkpc_engine.experiments.population import PopulationMap
from nkpc_engine.experiments.simulation import MonteCarlo
from nkpc_engine.experiments.summary import Distribution
from nkpc_engine.experiments.true_parameters import parameter_title
from nkpc_engine.formulas.typeset import symbol_html, symbol_text
from nkpc_engine.report.simulation.monte_carlo import DensityGroup, comparisons, simulated_parameters
from nkpc_engine.report.simulation.population import WEAK_BELOW
from nkpc_gui.plots.figure import Figure, Palette, add_legend

_MOST_LABELLED_CELLS = 130
_MOST_TICKS = 11
_BANDS = (
    (0, "below 1", 1, 0.75),
    (1, f"1 to {WEAK_BELOW}", 1, 0.3),
    (WEAK_BELOW, f"{WEAK_BELOW} to 100", 0, 0.3),
    (100, "above 100", 0, 0.65),
)
"""Of the concentration parameter: where each starts, its label, its colour and its opacity."""


def simulation_figures(result: SimulationResult) -> list[Figure]:
    figures = [map_figure(result.map, model) for model in result.map.concentration] if result.map else []
    if result.monte_carlo:
        names = simulated_parameters(result.monte_carlo)[:2]
        figures += [density_figure(result.monte_carlo, name, comparisons(result.monte_carlo)[0]) for name in names]
    return figures


def density_figure(result: MonteCarlo, name: str, comparison: DensityGroup) -> Figure:
    outcomes = [(label, result.outcomes[index]) for label, index in comparison.members]
    curves = [(label, outcome.parameters[name]) for label, outcome in outcomes if name in outcome.parameters]
    done, wanted = min(outcome.replications for _, outcome in outcomes), result.spec.replications
    truth = "pseudo-true" if any(outcome.pseudo_true for _, outcome in outcomes) else "true"
    note = f"{done:,} replications" if done == wanted else f"{done:,} of {wanted:,} replications so far"
    if failures := sum(outcome.failures for _, outcome in outcomes):
        note += f"; {failures:,} gave no estimate and are left out"
    if any(math.isfinite(spread.truth) for _, spread in curves):
        note += f". Vertical lines mark the {truth} values"

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        _draw_densities(plot, palette, curves)

    title = f"{result.spec.name}: estimates of {symbol_text(name)}" + (
        f" ({comparison.held})" if comparison.held else ""
    )
    return Figure(title, draw, f"Estimate of {symbol_html(name)}", "Density", note + ".")


def _draw_densities(plot: pg.PlotItem, palette: Palette, curves: Sequence[tuple[str, Distribution]]) -> None:
    truths = {round(spread.truth, 9) for _, spread in curves if math.isfinite(spread.truth)}
    key, ends = [], list(truths)
    for index, (label, spread) in enumerate(curves):
        # Every other curve is dashed, since two may coincide, and that is then the finding.
        dashed = (index + index // len(palette.series)) % 2 == 1 and not palette.monochrome
        key.append((plot.plot(*spread.density, pen=palette.pen(index, 2, dashed=dashed)), escape(label)))
        if math.isfinite(spread.truth):
            pen = palette.guide() if len(truths) == 1 else palette.pen(index, 1, dashed=True)
            plot.addItem(pg.InfiniteLine(spread.truth, pen=pen), ignoreBounds=True)
        if spread.density.size:
            ends += [
                max(spread.quantile(0.005), spread.density[0, 0]),
                min(spread.quantile(0.995), spread.density[0, -1]),
            ]
    if len(set(ends)) > 1:
        plot.setXRange(min(ends), max(ends), padding=0.08)
    if len(key) > 1:
        add_legend(plot, palette, key, max(1, 80 // (max(len(text) for _, text in key) + 7)))


def artefact_figure(result: Artefact) -> Figure:
    """What the estimator reports against the truth. A good estimator follows the diagonal."""
    found, symbol = result.distributions(), symbol_html(result.parameter)
    truths = np.array([trial.value for trial, _ in found])
    probabilities = (USUAL_RANGE[0], 0.25, 0.5, 0.75, USUAL_RANGE[1])
    low, lower, median, upper, high = np.array([[spread.quantile(p) for _, spread in found] for p in probabilities])

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        if not found:
            return
        span = float(np.ptp(truths)) or 1.0
        ends = [truths[0] - 0.1 * span, truths[-1] + 0.1 * span]
        diagonal = plot.plot(ends, ends, pen=palette.guide())
        whiskers = {"top": high - median, "bottom": median - low, "beam": 0.02 * span}
        plot.addItem(pg.ErrorBarItem(x=truths, y=median, pen=palette.pen(0, 1.5), **whiskers))
        boxes = {"width": 0.05 * span, "brush": palette.brush(0, 0.3), "pen": palette.pen(0, 1)}
        plot.addItem(pg.BarGraphItem(x=truths, y0=lower, y1=upper, **boxes))
        dots = {"symbol": "o", "symbolSize": 8, "symbolBrush": palette.brush(0), "symbolPen": None}
        medians = plot.plot(truths, median, pen=palette.pen(0, 1.5), **dots)
        yours = plot.plot(ends, [result.estimate] * 2, pen=palette.pen(1, 2.2))
        plot.setXRange(*ends, padding=0)
        plot.getAxis("bottom").setTicks([[(value, f"{value:g}") for value in truths]])
        add_legend(plot, palette, [(medians, "Median"), (yours, "Yours"), (diagonal, "Truth")])

    title = f"What {ESTIMATORS[result.estimator].title} reports for {symbol_text(result.parameter)}"
    note = "Boxes hold the middle half of the simulated estimates, and whiskers the middle 90%."
    return Figure(title, draw, f"True {symbol}", f"Estimated {symbol}", note)


def map_figure(result: PopulationMap, model: str | None) -> Figure:
    """A cell for each combination of the varied numbers. Without a model it shows determinacy alone."""
    (up, rows), *rest = result.spec.vary.items()
    across, columns = rest[0] if rest else (up, rows)
    shape = (len(rows) if rest else 1, len(columns))
    # The first row goes at the top, as in the table.
    strength = result.concentration[model].reshape(shape)[::-1] if model else np.full(shape, np.nan)
    determinacy = result.determinacy.reshape(shape)[::-1]
    y, x = np.indices(shape)

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        key, grey = [], QColor(palette.muted)
        grey.setAlphaF(0.5)
        band = np.where(np.isnan(strength), -1, np.searchsorted([start for start, *_ in _BANDS], strength, "right") - 1)
        areas = [
            (
                band == index,
                f"μ² {text}",
                palette.brush(0, 0.8 - 0.24 * index) if palette.monochrome else palette.brush(colour, opacity),
            )
            for index, (_, text, colour, opacity) in enumerate(_BANDS)
        ]
        areas += [
            ((determinacy == "unique") & (band < 0), "No μ²" if model else "Unique solution", palette.brush(2, 0.25))
        ]
        for cells, text, brush in (
            *areas,
            (determinacy == "no-stable-solution", "No stable solution", pg.mkBrush(grey)),
        ):
            if cells.any():
                style = {"brush": brush, "pen": palette.stroke(palette.background)}
                plot.addItem(pg.BarGraphItem(x=x[cells], y0=y[cells] - 0.5, width=1, height=1, **style))
                key.append((pg.ScatterPlotItem(symbol="s", size=13, **style), text))
        labelled = strength.size <= _MOST_LABELLED_CELLS and len(columns) <= _MOST_TICKS
        if (cells := determinacy == "indeterminate").any():
            crosses = {"symbol": "x", "size": 7, "brush": palette.text, "pen": None}
            plot.addItem(marks := pg.ScatterPlotItem(x[cells] - 0.38 * labelled, y[cells], **crosses))
            key.append((marks, "Indeterminate"))
        for row, column in zip(*np.nonzero(np.isfinite(strength) & labelled), strict=True):
            value = strength[row, column]
            text = pg.TextItem(f"{value:.3f}" if value < 100 else f"{value:.3g}", palette.text, anchor=(0.5, 0.5))
            text.setPos(column, row)
            plot.addItem(text)
        plot.getAxis("bottom").setTicks([_ticks(columns)])
        plot.getAxis("left").setTicks([_ticks(rows[::-1]) if rest else []])
        plot.setRange(xRange=(-0.5, shape[1] - 0.5), yRange=(-0.5, shape[0] - 0.5), padding=0)
        add_legend(plot, palette, key, 3)

    title = f"μ² of {model} at T = {result.spec.periods}" if model else "determinacy"
    return Figure(f"{result.spec.name}: {title}", draw, _axis_label(across), _axis_label(up) if rest else "")


def _axis_label(parameter: str) -> str:
    return symbol_html(parameter) if parameter.isidentifier() else escape(parameter_title(parameter))


def _ticks(values: Sequence[float]) -> list[tuple[int, str]]:
    return [(index, f"{value:.3g}") for index, value in enumerate(values)][:: math.ceil(len(values) / _MOST_TICKS)]
