"""Figures of rolling estimates and of the specification cloud."""

from html import escape
from statistics import NormalDist
from textwrap import shorten

import numpy as np
import pyqtgraph as pg

from nkpc_engine.analysis.robustness import Robustness
from nkpc_engine.arrays import Array
from nkpc_engine.experiments.batches import parameters_of_interest
from nkpc_engine.experiments.rolling import Rolling
from nkpc_engine.experiments.sweep import Sweep
from nkpc_engine.formulas.typeset import symbol_html, symbol_text
from nkpc_engine.report.robustness import robust_name, rolling_description
from nkpc_gui.plots.figure import Figure, Palette, add_legend
from nkpc_gui.plots.simulation import artefact_figure

_MOST_IN_KEY = 12
_FENCE = 4  # interquartile ranges beyond which a point is left outside the first view


def robustness_figures(result: Robustness) -> list[Figure]:
    figures = [rolling_figure(each, name) for each in result.rolling for name in parameters_of_interest(each.model)[:2]]
    for each in result.sweeps:
        names = parameters_of_interest(each.model)
        strongest = each.influences(names[0])[:1]
        figures.append(cloud_figure(each, names[:2][-1], names[0], strongest[0].axis.title if strongest else None))
    return figures + ([artefact_figure(result.artefact)] if result.artefact else [])


def rolling_figure(result: Rolling, name: str) -> Figure:
    level, times = result.request.level, result.ends
    values = result.estimates.column(name)
    reach = NormalDist().inv_cdf((1 + level) / 2) * result.estimates.errors(name)
    robust = result.robust.get(name, ())
    ends = [end for found in robust for piece in found.pieces for end in piece]
    low, high = _view(np.concatenate([values - reach, values, values + reach]), np.array(ends))

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        plot.addItem(pg.InfiniteLine(0, angle=0, pen=palette.guide()), ignoreBounds=True)
        key = []
        if robust:
            step = times[1] - times[0] if len(times) > 1 else 1
            bars = [(time, *piece) for time, found in zip(times, robust, strict=True) for piece in found.pieces]
            x, bottom, top = np.array(bars).reshape(-1, 3).T
            bottom, top = (np.clip(end, 2 * low - high, 2 * high - low) for end in (bottom, top))
            shading = {"brush": palette.brush(1, 0.3), "pen": pg.mkPen(None)}
            plot.addItem(pg.BarGraphItem(x=x, y0=bottom, y1=top, width=0.75 * step, **shading))
            key.append((pg.ScatterPlotItem(symbol="s", size=12, **shading), f"Robust {level:.0%} set"))
        band = [
            plot.plot(times, edge, pen=palette.pen(0, 1, dashed=True), connect="finite")
            for edge in (values - reach, values + reach)
        ]
        known = np.flatnonzero(np.isfinite(reach + values))
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) and not robust else ():
            edges = (pg.PlotCurveItem(times[run], values[run] + sign * reach[run]) for sign in (-1, 1))
            plot.addItem(pg.FillBetweenItem(*edges, brush=palette.brush(0, 0.13)))
        dots = {"symbol": "o", "symbolSize": 4, "symbolBrush": palette.brush(0), "symbolPen": None}
        sparse = len(times) < 10 or result.estimates.failures
        line = plot.plot(times, values, pen=palette.pen(0, 2), connect="finite", **(dots if sparse else {}))
        add_legend(plot, palette, [(line, "Estimate"), (band[0], f"Wald {level:.0%} band"), *key])
        plot.setYRange(low, high)

    note = f"{rolling_description(result)}."
    if robust:
        empty = sum(not found.pieces and not found.fault for found in robust)
        note += f" The set inverts the {robust_name(result)} test, and may go on beyond the plot."
        note += f" It is empty in {empty} of the windows, which rejects the model there." * bool(empty)
    if outside := int(np.sum((values < low) | (values > high))):
        note += f" Far outside this view: {outside} of the estimates."
    if result.estimates.failures:
        note += f" There is no estimate in {result.estimates.failures} of the windows."
    kind = "Recursive" if result.request.recursive else "Rolling"
    return Figure(f"{kind} estimates of {symbol_text(name)}", draw, "End of the sample", symbol_html(name), note)


def cloud_figure(result: Sweep, across: str, up: str, colour_by: str | None) -> Figure:
    """`colour_by` is the title of one of the sweep's choices."""
    x, y = result.estimates.column(across), result.estimates.column(up)
    shown = np.isfinite(x + y)
    groups = [("", shown)]
    for axis, levels in zip(result.axes, result.levels(), strict=True):
        if axis.title == colour_by:
            groups = [(label, shown & (levels == level)) for level, label in enumerate(axis.labels)]
    views = _view(x), _view(y)
    outside = int((shown & ((np.clip(x, *views[0]) != x) | (np.clip(y, *views[1]) != y))).sum())

    def draw(plot: pg.PlotItem, palette: Palette) -> None:
        for angle in (0, 90):
            plot.addItem(pg.InfiniteLine(0, angle=angle, pen=palette.guide()), ignoreBounds=True)
        size, alpha = (8, 0.75) if shown.sum() < 1000 else (4, 0.45)
        key = []
        for index, (label, rows) in enumerate(groups):
            style = {"symbol": palette.marker(index), "pen": None}
            plot.addItem(pg.ScatterPlotItem(x[rows], y[rows], size=size, brush=palette.brush(index, alpha), **style))
            text = escape(shorten(label, 60, placeholder=f"… (no. {index + 1})"))
            key.append((pg.ScatterPlotItem(size=9, brush=palette.brush(index), **style), text))
        if 1 < len(key) <= _MOST_IN_KEY:
            add_legend(plot, palette, key, max(1, 72 // (max(len(text) for _, text in key) + 6)))
        plot.setRange(xRange=views[0], yRange=views[1])

    note = f"{int(shown.sum()):,} estimates"
    note += f"; {outside:,} lie far outside this view" * bool(outside)
    note += f"; {result.estimates.failures:,} of the specifications gave none" * bool(result.estimates.failures)
    note += "; too many alternatives for a key" * (len(groups) > _MOST_IN_KEY)
    title = "The specification cloud" + (f", by {colour_by}" if len(groups) > 1 else "")
    return Figure(title, draw, symbol_html(across), symbol_html(up), note + ".")


def _view(values: Array, optional: Array | None = None) -> tuple[float, float]:
    """A range that a few wild values cannot flatten. Those of `optional` count only if they are near."""
    values = values[np.isfinite(values)]
    if not len(values):
        return -1.0, 1.0
    lower, upper = np.quantile(values, [0.25, 0.75])
    reach = _FENCE * (upper - lower) or np.inf
    values = values if optional is None else np.concatenate([values, optional[np.isfinite(optional)]])
    near = values[(values >= lower - reach) & (values <= upper + reach)]
    margin = 0.03 * float(np.ptp(near)) or 0.1 * abs(float(near[0])) or 1.0
    return float(near.min()) - margin, float(near.max()) + margin
