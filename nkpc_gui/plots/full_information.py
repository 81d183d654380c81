"""The profile likelihood, OI-GMM's iteration path and the solved model's impulse responses."""

from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg

from nkpc_engine.estimation.full_information.optimal_instruments import STOPS, OiSearch
from nkpc_engine.estimation.full_information.profile import LR_95, Profile
from nkpc_engine.formulas.typeset import symbol_html, symbol_text
from nkpc_engine.report.full_information import SolvedColumn, response_note
from nkpc_gui.plots.figure import Figure, Palette, add_legend

_DEPTH = 15.0
"""Log points below the top. The likelihood falls by hundreds further out, which would flatten its peaks."""


def profile_figure(found: SolvedColumn, profile: Profile) -> Figure:
    fit, index = found.column.fit, found.design.parameters.names.index(profile.parameter)
    heights = profile.log_likelihood[np.isfinite(profile.log_likelihood)]

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        if not len(heights):
            return
        curve = plot.plot(profile.values, profile.log_likelihood, pen=palette.pen(0), connect="finite")
        entries: list[tuple[Any, str]] = [(curve, "Profile")]
        top = float(heights.max())
        if fit is not None and fit.log_likelihood is not None:
            cut = plot.plot(profile.values[[0, -1]], [top - LR_95 / 2] * 2, pen=palette.guide())
            entries += [
                (cut, "95% cut-off"),
                (_points(plot, palette, 1, [(fit.theta[index], fit.log_likelihood)]), "Estimate"),
            ]
            if fit.rivals:
                rivals = [(rival.theta[index], rival.objective) for rival in fit.rivals]
                entries.append((_points(plot, palette, 2, rivals), "Rival peak"))
        plot.setXRange(profile.values[0], profile.values[-1], padding=0.02)
        plot.setYRange(max(min(float(heights.min()), top - LR_95), top - _DEPTH), top, padding=0.06)
        add_legend(plot, palette, entries)

    note = "The other parameters are re-estimated at each value."
    if fit is not None:
        note += " An LR test at 5% does not reject values where the curve is above the cut-off."
    if len(heights) < len(profile.values):
        note += " The curve is missing where no unique stable solution was found."
    title = f"Profile likelihood of {symbol_text(profile.parameter)}"
    return Figure(title, draw, symbol_html(profile.parameter), "Log likelihood", note)


def path_figure(found: SolvedColumn, parameter: str) -> Figure:
    assert isinstance(found.search, OiSearch)
    path, fit, index = found.search.path, found.column.fit, found.design.parameters.names.index(parameter)

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        last = len(path.theta) - 1
        marks = {"symbol": "o", "symbolSize": 6, "symbolBrush": palette.brush(0), "symbolPen": None}
        entries = [(plot.plot(path.theta[:, index], pen=palette.pen(0), **marks), "Iterates")]
        if fit is not None:
            entries.append(
                (plot.plot([0, max(last, 1)], [fit.theta[index]] * 2, pen=palette.pen(1, dashed=True)), "Estimate")
            )
        _whole_ticks(plot, last)
        add_legend(plot, palette, entries)

    note = f"The iteration {STOPS[path.stop]}." + ("" if fit else " None of these values is an estimate.")
    return Figure(f"Iteration path of {symbol_text(parameter)}", draw, "Step", symbol_html(parameter), note)


def response_figure(found: SolvedColumn, variable: str) -> Figure:
    """One variable's response to each shock, so that all the lines share its units."""
    assert found.responses is not None
    variables = found.search.var.variables
    paths = found.responses[:, variables.index(variable)].T

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        plot.addLine(y=0, pen=palette.guide())
        entries = [
            (plot.plot(path, pen=palette.pen(index)), f"Shock to {symbol_html(name)}")
            for index, (name, path) in enumerate(zip(variables, paths, strict=True))
        ]
        _whole_ticks(plot, paths.shape[1] - 1)
        add_legend(plot, palette, entries)

    title = f"Impulse responses of {symbol_text(variable)}"
    return Figure(
        title, draw, "Periods after the shock", f"In the units of {escape(symbol_text(variable))}", response_note(found)
    )


def _points(plot: pg.PlotItem, palette: Palette, style: int, points: list[tuple[float, float]]) -> Any:
    marks = {"symbol": palette.marker(style - 1), "symbolBrush": palette.brush(style), "symbolPen": None}
    return plot.plot(np.array(points), pen=None, symbolSize=9, **marks)


def _whole_ticks(plot: pg.PlotItem, last: int) -> None:
    spacing = next(step for step in (1, 2, 4, 10, max(last, 1)) if last <= 8 * step)
    plot.getAxis("bottom").setTicks([[(tick, str(tick)) for tick in range(0, last + 1, spacing)]])
