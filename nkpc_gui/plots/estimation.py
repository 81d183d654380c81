"""Coefficients with their intervals, and an equation's fit and residuals."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QPainter

from nkpc_engine.analysis.study import Column
from nkpc_engine.arrays import Array
from nkpc_engine.estimation.fit import Estimate, Fit
from nkpc_engine.estimation.registry import ESTIMATORS
from nkpc_engine.formulas.typeset import symbol_html, symbol_text
from nkpc_engine.model.terms import CONSTANT
from nkpc_engine.report.estimates import column_labels
from nkpc_gui.plots.figure import Figure, Palette, add_legend
from nkpc_gui.widgets.symbols import paint_prose

_BAND = 0.7
_WALD = "Lines are 95% Wald intervals, which can be far too short when identification is weak."


def plotted_names(columns: Sequence[Column]) -> list[str]:
    """The free and derived parameters that some column has estimated."""
    return list(dict.fromkeys(name for column in columns for name in _estimates(column)))


def coefficient_figure(columns: Sequence[Column], names: Sequence[str] = ()) -> Figure:
    """A band for each parameter, or for one parameter a line for each column. By default, those of like size."""
    shown = list(names) or _usual_names(columns)
    labels, found = column_labels(columns), [_estimates(column) for column in columns]
    present = [index for index, own in enumerate(found) if any(name in own for name in shown)]
    single = len(shown) == 1

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        entries = []
        for place, index in enumerate(present):
            offset = place if single else _BAND * ((place + 0.5) / len(present) - 0.5)
            points = [(found[index][name], -band - offset) for band, name in enumerate(shown) if name in found[index]]
            for estimate, height in points:
                if ends := estimate.interval():
                    plot.plot(ends, [height, height], pen=palette.stroke(palette.colour(index), width=2))
            dots = pg.ScatterPlotItem(
                [estimate.value for estimate, _ in points],
                [height for _, height in points],
                symbol=palette.marker(index),
                size=11,
                pen=palette.stroke(palette.background),
                brush=palette.brush(index),
            )
            plot.addItem(dots)
            entries.append((dots, escape(labels[index])))
        ticks = [labels[index] for index in present] if single else [symbol_text(name) for name in shown]
        _named_axis(plot).setTicks([[(-place, text) for place, text in enumerate(ticks)]])
        plot.setYRange(0.5 - max(len(ticks), 1), 0.5, padding=0)
        plot.addItem(pg.InfiniteLine(0, angle=90, pen=palette.guide()), ignoreBounds=True)
        for place in range(1, 0 if single else len(shown)):
            plot.addItem(
                pg.InfiniteLine(0.5 - place, angle=0, pen=palette.stroke(palette.muted, width=0.4)), ignoreBounds=True
            )
        if entries and not single:
            add_legend(plot, palette, entries, 5 if max(map(len, labels)) < 15 else 2)

    missing = [label for label, column in zip(labels, columns, strict=True) if column.error]
    samples = {column.design.rows for column in columns if column.fit and column.design}
    note = _WALD + " The samples differ." * (len(samples) > 1)
    note += f" No estimate: {', '.join(missing)}." if missing else ""
    return Figure("Coefficients", draw, symbol_html(shown[0]) if single else "Estimate", note=note)


class _NamedAxis(pg.AxisItem):  # type: ignore[misc]
    """Lowers the subscripts of its ticks' names."""

    def drawPicture(self, painter: QPainter, line: Any, ticks: Any, texts: Any) -> None:
        super().drawPicture(painter, line, ticks, [])
        for place, _, text in texts:
            paint_prose(painter, place.toRect(), text, painter.font(), self.textPen().color())


def _named_axis(plot: pg.PlotItem) -> pg.AxisItem:
    if not isinstance(plain := plot.getAxis("left"), _NamedAxis):
        named = _NamedAxis("left", pen=plain.pen(), textPen=plain.textPen())
        named.setStyle(tickLength=plain.style["tickLength"])
        plot.setAxisItems({"left": named})
    return plot.getAxis("left")


def fit_figure(fit: Fit) -> Figure:
    design = fit.design

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        lines = [
            (plot.plot(_times(fit), values, pen=palette.pen(index)), name)
            for index, (values, name) in enumerate(((design.w[:, 0], "Actual"), (fit.fitted, "Fitted")))
        ]
        add_legend(plot, palette, lines)

    note = "The fit uses realised future values, so a close fit says little." if design.longest_lead else ""
    title = f"Actual and fitted, {ESTIMATORS[design.spec.estimator].title}"
    return Figure(title, draw, y_label=escape(symbol_text(str(design.equation.dependent))), note=note)


def residual_figure(fit: Fit) -> Figure:
    """In the dependent variable's units, whatever the normalisation."""
    residuals = fit.design.w[:, 0] - fit.fitted
    reach = 2 * fit.sigma / abs(fit.design.equation.coefficients(fit.theta)[0])

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        times = _times(fit)
        plot.plot(times, residuals, pen=palette.pen(0))
        for level in (-reach, 0, reach):
            plot.plot(times[[0, -1]], [level, level], pen=palette.guide())

    title = f"Residuals, {ESTIMATORS[fit.design.spec.estimator].title}"
    return Figure(title, draw, y_label="Actual less fitted", note="Dashed lines mark zero and two standard deviations.")


def _times(fit: Fit) -> Array:
    return np.array([fit.design.data.calendar.time(row) for row in fit.design.kept])


def _estimates(column: Column) -> dict[str, Estimate]:
    found = column.fit.estimates | column.fit.derived if column.fit else {}
    return {name: one for name, one in found.items() if one.std_error is not None and np.isfinite(one.value)}


def _usual_names(columns: Sequence[Column]) -> list[str]:
    """Without intercepts and large derived values, such as a duration, which would squeeze the others."""
    left_out = set()
    for column in columns:
        if (fit := column.fit) is None:
            continue
        equation, parameters = fit.design.equation, fit.design.parameters
        slopes = [formula for term, formula in zip(equation.terms, equation.formulas, strict=True) if term != CONSTANT]
        left_out |= set(parameters.names) - parameters.used_by(slopes)
        left_out |= {name for name, found in fit.derived.items() if abs(found.value) > 2 * np.abs(fit.theta).max()}
    names = plotted_names(columns)
    return [name for name in names if name not in left_out] or names
